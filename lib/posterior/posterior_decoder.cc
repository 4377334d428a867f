// SPDX-License-Identifier: GPL-3.0-or-later
#include "../cpu.h"
#include "exact_sum.h"
#include "strip_index.h"

#include <cstring>
#include <optional>
#include <stdexcept>

namespace gr::oac
{
namespace
{
constexpr std::size_t batch_size = 512;
/// How many samples ahead their points are prefetched. It divides the batch size.
constexpr std::size_t ahead = strip_index::group_size;

/// Turns a coordinate into a fractional index along one axis of a decision grid.
struct axis_map {
    float low, per_step, last_core, rim, end;

    axis_map(const decision_table& table, int axis)
        : low(float(table.low[axis])), per_step(float(1 / table.step[axis])),
          last_core(float(table.core[axis] - 1)), rim(float(table.rim)), end(last_core + 2 * rim)
    {
    }

    /// Gives the grid point, after adding `rounding`, and the share of the way to the next one.
    /// The share is NaN if the coordinate is off the grid.
    void locate(const floats& coordinate, float rounding, ints& point, floats& share) const
    {
        const floats place = (coordinate - low) * per_step, zero = {};
        const floats raised = place > 0 ? place : zero;
        const floats core = raised < last_core ? raised : zero + last_core;
        const ints excess = ints(place - core), magnitude = excess & 0x7fffffff;
        // The bit pattern of a float is a piecewise linear logarithm.
        const ints pattern =
            ints(1 + floats(magnitude) / decision_table::first_octave) - 0x3f800000;
        const floats beyond = __builtin_convertvector(pattern, floats) *
                              (decision_table::nodes_per_octave / 8388608.0f);
        const floats at = rim + core + floats(ints(beyond) | (excess ^ magnitude));
        const ints inside = (at >= 0) & (at < end) & (magnitude < 0x7f800000);
        point = __builtin_convertvector(floats(ints(at) & inside) + rounding, ints);
        share = floats(ints(at - __builtin_convertvector(point, floats)) | ~inside);
    }
};

void check(const cloud& sums, rule choice, const decision_table& table)
{
    const std::size_t count = sums.means.size();
    const auto is_class = [&](auto c) { return c >= 0 && double(c) < double(sums.values.size()); };
    const auto fits = [&](float c) { return std::isnan(c) || choice == rule::mean || is_class(c); };
    const auto side = [&](int axis) { return std::size_t(table.core[axis] + 2 * table.rim); };
    const bool table_ok =
        table.cells.empty() ||
        (sums.slots == 1 && table.rim >= 0 && table.core[0] > 1 && table.core[1] > 1 &&
         table.cells.size() == side(0) * side(1) && table.errors.size() == table.cells.size() &&
         std::all_of(table.cells.begin(), table.cells.end(), fits));
    if (!count || !sums.slots || sums.points.size() != count * sums.slots || !table_ok ||
        sums.log_weights.size() != count || sums.variances.size() != count ||
        sums.classes.size() != count ||
        !std::all_of(sums.classes.begin(), sums.classes.end(), is_class) ||
        !all_finite(reinterpret_cast<const float*>(sums.points.data()), 2 * sums.points.size()))
        throw std::invalid_argument("the cloud or its decision grid is inconsistent");
}
} // namespace

struct posterior_decoder::impl {
    exact_sum exact;
    rule choice;
    decision_table table;
    bool avx2;
    std::optional<strip_index> strips; ///< Only where there is no decision grid.

    /// Decides from the decision grid. Writes NaN where that has no answer, and returns whether
    /// it did.
    bool look_up(const float* samples, std::size_t count, double* estimates, double* errors) const
    {
        const axis_map map_x(table, 0), map_y(table, 1);
        const std::int32_t stride = table.core[1] + 2 * table.rim;
        const float rounding = choice == rule::mean ? 0.0f : 0.5f;
        std::int32_t cells[batch_size];
        float shares_x[batch_size], shares_y[batch_size], found[batch_size];
        float xs[batch_size] = {}, ys[batch_size] = {};
        for (std::size_t i = 0; i < count; ++i)
            xs[i] = samples[2 * i], ys[i] = samples[2 * i + 1];
        for (std::size_t i = 0; i < count; i += lanes) {
            floats x, y, share_x, share_y;
            ints column, row;
            std::memcpy(&x, xs + i, sizeof x), std::memcpy(&y, ys + i, sizeof y);
            map_x.locate(x, rounding, column, share_x);
            map_y.locate(y, rounding, row, share_y);
            const ints cell = column * stride + row;
            std::memcpy(cells + i, &cell, sizeof cell);
            std::memcpy(shares_x + i, &share_x, sizeof x),
                std::memcpy(shares_y + i, &share_y, sizeof y);
        }
        const auto read = [&](const float* field) {
            if (choice != rule::mean) {
                for (std::size_t i = 0; i < count; ++i)
                    found[i] = field[cells[i]] + 0 * (shares_x[i] + shares_y[i]);
                return;
            }
            float near[batch_size][2], far[batch_size][2];
            for (std::size_t i = 0; i < count; ++i) {
                std::memcpy(near[i], field + cells[i], sizeof near[i]);
                std::memcpy(far[i], field + cells[i] + stride, sizeof far[i]);
            }
            for (std::size_t i = 0; i < count; ++i) {
                const float a = near[i][0] + shares_y[i] * (near[i][1] - near[i][0]);
                const float b = far[i][0] + shares_y[i] * (far[i][1] - far[i][0]);
                found[i] = a + shares_x[i] * (b - a);
            }
        };
        const double offset = table.offset, unit = table.unit;
        if (errors) {
            read(table.errors.data());
            for (std::size_t i = 0; i < count; ++i)
                errors[i] = unit * found[i];
        }
        read(table.cells.data());
        int gaps = 0;
        for (std::size_t i = 0; i < count; ++i)
            gaps |= found[i] != found[i];
        const double* values = exact.sums().values.data();
        if (choice == rule::mean)
            for (std::size_t i = 0; i < count; ++i)
                estimates[i] = offset + unit * found[i];
        else
            for (std::size_t i = 0; i < count; ++i)
                estimates[i] = found[i] >= 0 ? values[std::int32_t(found[i])] : found[i];
        return gaps;
    }

    /// As `look_up`, from the points near each sample.
    bool sum_near(const float* samples, std::size_t count, double* estimates, double* errors) const
    {
        strip_index::run runs[batch_size + ahead] = {};
        for (std::size_t i = 0; i < count; ++i)
            runs[i] = strips->locate(samples + 2 * i);
        if (errors || choice != rule::mean)
            conclude_near(samples, runs, count, estimates, errors);
        if (choice == rule::mean)
            for (std::size_t first = 0; first < count; first += ahead) {
                for (std::size_t i = first; i < first + ahead; ++i)
                    strips->prefetch(runs[i + ahead]);
                strips->means(samples + 2 * first, runs + first, std::min(ahead, count - first),
                              estimates + first);
            }
        bool gaps = false;
        for (std::size_t i = 0; i < count; ++i)
            gaps |= std::isnan(estimates[i]) || (errors && std::isnan(errors[i]));
        return gaps;
    }

    /// Applies any rule to the points near each sample. Most samples have only one that matters.
    void conclude_near(const float* samples, const strip_index::run* runs, std::size_t count,
                       double* estimates, double* errors) const
    {
        constexpr float lead = exact_sum::negligible;
        std::int32_t sole[batch_size];
        for (std::size_t i = 0; i < count; ++i) {
            strips->prefetch(runs[i + ahead]);
            sole[i] = strips->sole_point(samples + 2 * i, runs[i], lead);
        }
        std::vector<exact_sum::term> terms;
        const auto take = [&](float score, std::int32_t id) { terms.push_back({score, id}); };
        for (std::size_t i = 0; i < count; ++i) {
            terms.clear();
            const auto [estimate, error] =
                sole[i] >= 0
                    ? exact.conclude_from_one(sole[i], choice)
                    : exact.conclude(terms, strips->gather(samples + 2 * i, runs[i], lead, take),
                                     choice);
            estimates[i] = estimate;
            if (errors)
                errors[i] = error;
        }
    }

    bool decide_quickly(const float* samples, std::size_t count, double* estimates,
                        double* errors) const
    {
        return strips ? sum_near(samples, count, estimates, errors)
                      : look_up(samples, count, estimates, errors);
    }

    OAC_AVX2 bool decide_quickly_avx2(const float* samples, std::size_t count, double* estimates,
                                      double* errors) const
    {
        return decide_quickly(samples, count, estimates, errors);
    }
};

posterior_decoder::posterior_decoder(cloud sums, axis_cost cost, rule choice, decision_table table)
{
    cost.validate();
    check(sums, choice, table);
    std::optional<strip_index> strips;
    if (table.cells.empty() && strip_index::suits(sums, cost))
        strips.emplace(sums, cost);
    d_impl.reset(new impl{{std::move(sums), std::move(cost)},
                          choice,
                          std::move(table),
                          use_avx2(),
                          std::move(strips)});
}

posterior_decoder::~posterior_decoder() = default;

std::size_t posterior_decoder::slots() const { return d_impl->exact.sums().slots; }

void posterior_decoder::decode(const std::complex<float>* samples, std::size_t count,
                               double* estimates, double* errors) const
{
    const auto* rows = reinterpret_cast<const float*>(samples);
    const bool has_quick_way = !d_impl->table.cells.empty() || d_impl->strips;
    const auto quick_way = d_impl->avx2 ? &impl::decide_quickly_avx2 : &impl::decide_quickly;
    std::vector<exact_sum::term> terms;
    for (std::size_t first = 0; first < count; first += batch_size) {
        const std::size_t size = std::min(batch_size, count - first);
        if (has_quick_way && !(*d_impl.*quick_way)(rows + 2 * first, size, estimates + first,
                                                   errors ? errors + first : nullptr))
            continue;
        for (std::size_t i = first; i < first + size; ++i) {
            if (has_quick_way && !std::isnan(estimates[i]) && !(errors && std::isnan(errors[i])))
                continue;
            const auto result = d_impl->exact.decide(rows + 2 * slots() * i, d_impl->choice, terms);
            if (!has_quick_way || std::isnan(estimates[i]))
                estimates[i] = result.first;
            if (errors)
                errors[i] = result.second;
        }
    }
}

} // namespace gr::oac
