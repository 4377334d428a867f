// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lanes.h"

#include <gnuradio/oac/posterior.h>

#include <algorithm>
#include <limits>
#include <utility>

namespace gr::oac
{

/// Finds the few points that carry weight in a one-slot sample's posterior, when Gaussian or
/// Laplace noise is too fine for a decision grid. It is over ten times as quick as the k-d tree.
///
/// The plane is cut into square cells whose side is the *reach*: a distance at which the noise's
/// density is negligible. Each row of cells has a *strip*, which holds the points of that row and
/// of the two beside it, sorted by cell from left to right. All the points within reach of a
/// sample are then one short run of one strip, which is scored eight points at a time. A point's
/// *score* is its log prior weight plus its log-likelihood.
class strip_index
{
public:
    struct alignas(64) block {
        floats x, y, log_weight;
        ints id;
        half_doubles means[2];
    };

    /// The blocks that hold the points within reach of one sample.
    struct run {
        std::uint32_t begin, end;
    };

    static constexpr std::size_t group_size = 16;

    static bool suits(const cloud& sums, const axis_cost& cost)
    {
        const auto is_finite = [](double weight) { return std::isfinite(weight); };
        return sums.slots == 1 &&
               std::all_of(sums.log_weights.begin(), sums.log_weights.end(), is_finite) &&
               (cost.form == axis_cost::kind::squared || cost.form == axis_cost::kind::absolute);
    }

    strip_index(const cloud& sums, const axis_cost& cost)
        : d_squared(cost.form == axis_cost::kind::squared), d_per_width(float(1 / cost.width)),
          d_heaviest(*std::max_element(sums.log_weights.begin(), sums.log_weights.end()))
    {
        std::vector<std::size_t> ids;
        for (std::size_t id = 0; id < sums.points.size(); ++id)
            if (sums.log_weights[id] >= d_heaviest - left_out)
                ids.push_back(id);
        choose_cells(sums, ids, cost);
        fill_strips(sums, ids);
    }

    /// A sample that is far from every point, NaN or infinite gets blocks that hold no points.
    run locate(const float* sample) const
    {
        const double column = (sample[0] - d_low[0]) * d_per_reach;
        const double row = (sample[1] - d_low[1]) * d_per_reach;
        if (!(column >= 1 && column < d_columns - 1 && row >= 0 && row < d_rows))
            return {0, least_blocks};
        const auto* start = &d_starts[std::size_t(int(row)) * (d_columns + 1) + int(column)];
        const std::uint32_t begin = start[-1] / lanes;
        return {begin, std::max(begin + least_blocks, (start[2] + lanes - 1) / lanes)};
    }

    void prefetch(run near) const
    {
        for (auto at = near.begin; at < near.begin + least_blocks; ++at) {
            __builtin_prefetch(&d_blocks[at].x);
            __builtin_prefetch(&d_blocks[at].log_weight);
            __builtin_prefetch(&d_blocks[at].means);
        }
    }

    /// The one point that outweighs all the others by `lead` in score, or -1 if there is none.
    std::int32_t sole_point(const float* sample, run near, float lead) const
    {
        floats best = floats{} - infinity, second = best, scores;
        ints id = {};
        for (auto at = near.begin; at < near.end; ++at) {
            score(sample, d_blocks[at], scores);
            const floats lower = scores < best ? scores : best;
            second = lower > second ? lower : second;
            id = scores > best ? d_blocks[at].id : id;
            best = scores > best ? scores : best;
        }
        const float top = largest(best);
        const ints close = best > top - lead; // A true comparison gives -1.
        const bool alone = total(close + (second > top - lead)) == -1;
        return alone && top > trusted ? total(id & close) : -1;
    }

    /// Calls take(score, id) for each point within `lead` of the best score, and returns that
    /// score. It calls nothing if a point out of reach might matter.
    template <class Take>
    float gather(const float* sample, run near, float lead, Take take) const
    {
        floats best = floats{} - infinity, scores;
        for (auto at = near.begin; at < near.end; ++at) {
            score(sample, d_blocks[at], scores);
            best = scores > best ? scores : best;
        }
        const float top = largest(best);
        for (auto at = near.begin; at < near.end && top > trusted; ++at) {
            score(sample, d_blocks[at], scores);
            if (largest(scores) > top - lead)
                for (std::uint32_t lane = 0; lane < lanes; ++lane)
                    if (scores[lane] > top - lead)
                        take(scores[lane], d_blocks[at].id[lane]);
        }
        return top;
    }

    /// Writes the posterior mean of each of up to `group_size` samples, or NaN if a point out of
    /// reach might matter. Each step goes over all the samples, so that its work on them overlaps.
    void means(const float* samples, const run* runs, std::size_t count, double* out) const
    {
        floats weights[group_size][least_blocks];
        for (std::size_t i = 0; i < count; ++i)
            for (std::uint32_t n = 0; n < least_blocks; ++n)
                score(samples + 2 * i, d_blocks[runs[i].begin + n], weights[i][n]);
        for (std::size_t i = 0; i < count; ++i)
            for (std::uint32_t n = 0; n < least_blocks; ++n)
                exponentiate(weights[i][n]);
        double masses[group_size];
        for (std::size_t i = 0; i < count; ++i) {
            half_doubles mass = {}, moment = {};
            for (std::uint32_t n = 0; n < least_blocks; ++n)
                add(weights[i][n], d_blocks[runs[i].begin + n], mass, moment);
            for (auto at = runs[i].begin + least_blocks; at < runs[i].end; ++at) {
                floats more;
                score(samples + 2 * i, d_blocks[at], more);
                exponentiate(more);
                add(more, d_blocks[at], mass, moment);
            }
            masses[i] = total(mass), out[i] = total(moment);
        }
        for (std::size_t i = 0; i < count; ++i)
            out[i] /= masses[i] > std::exp(double(trusted)) ? masses[i] : std::nan("");
    }

private:
    /// Most runs fill one block or two. Always reading two saves a mispredicted branch.
    static constexpr std::uint32_t least_blocks = 2;
    static constexpr float infinity = std::numeric_limits<float>::infinity();
    /// Scores count from that of the heaviest point at no distance. A point is left out, as too
    /// light or as out of reach, only if it must score this much below 0.
    static constexpr float left_out = 30;
    /// A best score above this leads all those points by so much that they do not matter.
    static constexpr float trusted = 12 - left_out;

    void score(const float* sample, const block& points, floats& scores) const
    {
        const floats x = (points.x - sample[0]) * d_per_width;
        const floats y = (points.y - sample[1]) * d_per_width;
        scores =
            points.log_weight - (d_squared ? x * x + y * y : (x < 0 ? -x : x) + (y < 0 ? -y : y));
    }

    static void add(const floats& weights, const block& points, half_doubles& mass,
                    half_doubles& moment)
    {
        using doubles = double __attribute__((vector_size(8 * lanes)));
        const auto wide = __builtin_convertvector(weights, doubles);
        const half_doubles lower = {wide[0], wide[1], wide[2], wide[3]};
        const half_doubles upper = {wide[4], wide[5], wide[6], wide[7]};
        mass += lower + upper;
        moment += lower * points.means[0] + upper * points.means[1];
    }

    void choose_cells(const cloud& sums, const std::vector<std::size_t>& ids, const axis_cost& cost)
    {
        double low[] = {infinity, infinity}, high[] = {-infinity, -infinity};
        for (const auto id : ids)
            for (const int axis : {0, 1}) {
                const double coordinate = axis ? sums.points[id].imag() : sums.points[id].real();
                low[axis] = std::min(low[axis], coordinate);
                high[axis] = std::max(high[axis], coordinate);
            }
        // Two cells of border on each side keep a sample's three columns on the grid.
        const auto cells = [&](int axis, double side) {
            return (high[axis] - low[axis]) / side + 5;
        };
        double reach = cost.width * (d_squared ? std::sqrt(double(left_out)) : left_out);
        while (cells(0, reach) * cells(1, reach) > 16 * double(ids.size()) + 500'000)
            reach *= 1.2;
        d_columns = int(cells(0, reach)), d_rows = int(cells(1, reach));
        d_low[0] = low[0] - 2 * reach, d_low[1] = low[1] - 2 * reach;
        d_per_reach = 1 / reach;
    }

    /// A counting sort of three copies of each point, by strip and then by cell.
    void fill_strips(const cloud& sums, const std::vector<std::size_t>& ids)
    {
        const std::size_t stride = std::size_t(d_columns) + 1;
        const auto for_each_copy = [&](auto visit) {
            for (const auto id : ids) {
                const auto column = std::size_t((sums.points[id].real() - d_low[0]) * d_per_reach);
                const auto row = std::size_t((sums.points[id].imag() - d_low[1]) * d_per_reach);
                for (const std::size_t strip : {row - 1, row, row + 1})
                    visit(id, strip * stride + column);
            }
        };
        d_starts.assign(std::size_t(d_rows) * stride, 0);
        for_each_copy([&](std::size_t, std::size_t cell) { ++d_starts[cell]; });
        std::uint32_t filled = 0;
        for (std::size_t cell = 0; cell < d_starts.size(); ++cell) {
            // Empty blocks lie between the strips, or a run could hold two copies of one point.
            if (cell % stride == 0)
                filled = ((filled + lanes - 1) / lanes + least_blocks) * lanes;
            filled += std::exchange(d_starts[cell], filled);
        }
        d_blocks.assign(filled / lanes + least_blocks, block{{}, {}, floats{} - infinity, {}, {}});
        auto next = d_starts;
        for_each_copy([&](std::size_t id, std::size_t cell) {
            const auto place = next[cell]++, lane = place % lanes;
            block& points = d_blocks[place / lanes];
            points.x[lane] = sums.points[id].real(), points.y[lane] = sums.points[id].imag();
            points.log_weight[lane] = float(sums.log_weights[id] - d_heaviest);
            points.id[lane] = std::int32_t(id);
            points.means[lane / (lanes / 2)][lane % (lanes / 2)] = sums.means[id];
        });
    }

    bool d_squared;
    float d_per_width;
    double d_heaviest;
    double d_low[2] = {}, d_per_reach = 0;
    int d_columns = 0, d_rows = 0;
    std::vector<std::uint32_t> d_starts; ///< Where each cell's points begin, counted in points.
    std::vector<block> d_blocks;
};

} // namespace gr::oac
