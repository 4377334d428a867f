// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/nearest_point.h>

#include "planar_search.h"

#include <future>
#include <optional>
#include <stdexcept>
#include <variant>

namespace gr::oac
{
namespace
{
/// A thread gets at least this many samples, since fewer are done before it would have started.
constexpr std::size_t samples_per_thread = 4096;

/// The first index of each distinct row, in rising order, found with a hash set. A later copy of a
/// point could never win, since a tie goes to the lowest index.
std::vector<std::int32_t> distinct_rows(const float* rows, std::size_t count, std::size_t dims)
{
    int bits = 4;
    while ((std::size_t(1) << bits) < 2 * count)
        ++bits;
    const auto home = [&](std::size_t i) {
        std::uint64_t hash = 0;
        for (std::size_t axis = 0; axis < dims; ++axis) {
            const float value = rows[i * dims + axis] + 0.0f; // -0 becomes 0
            std::uint32_t pattern;
            std::memcpy(&pattern, &value, sizeof pattern);
            hash = (hash ^ hash >> 29 ^ pattern) * 0x9e3779b97f4a7c15;
        }
        return hash >> (64 - bits);
    };
    std::vector<std::int32_t> seen(std::size_t(1) << bits, -1), kept;
    kept.reserve(count);
    for (std::size_t i = 0; i < count; ++i) {
        __builtin_prefetch(&seen[home(std::min(i + 16, count - 1))]);
        const float* row = rows + i * dims;
        auto slot = home(i);
        while (seen[slot] >= 0 && !std::equal(row, row + dims, rows + seen[slot] * dims))
            slot = (slot + 1) & (seen.size() - 1);
        if (seen[slot] < 0)
            kept.push_back(seen[slot] = std::int32_t(i));
    }
    return kept;
}

using any_planar_search =
    std::variant<planar_search<euclidean>, planar_search<manhattan>, planar_search<cauchy>>;

/// The cell index for one-slot points, or nothing if it does not serve this cost.
std::optional<any_planar_search> planar_for(const axis_cost& cost, const float* rows,
                                            const std::vector<std::int32_t>& ids)
{
    std::vector<planar_point> points;
    points.reserve(ids.size());
    for (const auto id : ids)
        points.push_back({rows[2 * id], rows[2 * id + 1], id});
    if (cost.form == axis_cost::kind::squared)
        return planar_search(std::move(points), euclidean{});
    if (cost.form == axis_cost::kind::absolute)
        return planar_search(std::move(points), manhattan{});
    // Outside this range the product form overflows or underflows.
    if (cost.form == axis_cost::kind::cauchy && cost.width > 1e-60 && cost.width < 1e60)
        return planar_search(std::move(points), cauchy{cost.width * cost.width});
    return std::nullopt;
}

box_tree tree_for(const float* rows, std::vector<std::int32_t> ids, std::size_t dims)
{
    std::vector<float> kept(ids.size() * dims);
    for (std::size_t i = 0; i < ids.size(); ++i)
        std::copy_n(rows + ids[i] * dims, dims, &kept[i * dims]);
    return box_tree(std::move(kept), std::move(ids), dims);
}
} // namespace

struct nearest_point::impl {
    axis_cost cost;
    bool avx2;
    std::optional<any_planar_search> planar;
    box_tree tree;

    template <class Cost>
    void search_tree(const float* samples, std::size_t count, std::int32_t* ids, Cost each) const
    {
        const auto total = [&](auto deviation) {
            double sum = 0;
            for (std::size_t axis = 0; axis < tree.dims(); ++axis)
                sum += each(deviation(axis));
            return sum;
        };
        for (std::size_t i = 0; i < count; ++i)
            ids[i] = tree_search(tree, samples + i * tree.dims(), total).run();
    }

    void query(const float* samples, std::size_t count, std::int32_t* ids) const
    {
        if (planar)
            std::visit([&](auto& search) { search.query(tree, samples, count, ids, avx2); },
                       *planar);
        else if (cost.form == axis_cost::kind::squared)
            search_tree(samples, count, ids, [](double d) { return d * d; });
        else if (cost.form == axis_cost::kind::absolute)
            search_tree(samples, count, ids, [](double d) { return std::abs(d); });
        else
            search_tree(samples, count, ids, std::cref(cost));
    }
};

nearest_point::nearest_point(const std::complex<float>* points, std::size_t count,
                             std::size_t slots, const axis_cost& cost, bool portable)
{
    cost.validate();
    if (count == 0 || count > max_points || slots == 0)
        throw std::invalid_argument("the search needs from 1 to 50,000,000 points");
    const auto* rows = reinterpret_cast<const float*>(points);
    if (!all_finite(rows, 2 * slots * count))
        throw std::invalid_argument("the points must be finite");
    auto ids = distinct_rows(rows, count, 2 * slots);
    auto planar = slots == 1 ? planar_for(cost, rows, ids) : std::nullopt;
    const bool avx2 = planar && !portable && use_avx2();
    d_impl.reset(
        new impl{cost, avx2, std::move(planar), tree_for(rows, std::move(ids), 2 * slots)});
}

nearest_point::nearest_point(nearest_point&&) noexcept = default;
nearest_point& nearest_point::operator=(nearest_point&&) noexcept = default;
nearest_point::~nearest_point() = default;

void nearest_point::query(const std::complex<float>* samples, std::size_t count,
                          std::int32_t* indices, unsigned threads) const
{
    const std::size_t parts =
        std::max<std::size_t>(1, std::min<std::size_t>(threads, count / samples_per_thread));
    const auto run = [=](std::size_t part) {
        const std::size_t begin = count * part / parts, end = count * (part + 1) / parts;
        d_impl->query(reinterpret_cast<const float*>(samples + begin * slots()), end - begin,
                      indices + begin);
    };
    std::vector<std::future<void>> others;
    for (std::size_t part = 1; part < parts; ++part)
        others.push_back(std::async(std::launch::async, run, part));
    run(0);
    for (auto& other : others)
        other.get();
}

std::size_t nearest_point::slots() const { return d_impl->tree.dims() / 2; }

std::size_t nearest_point::memory_bytes() const
{
    const auto bytes = [](const auto& search) { return search.memory_bytes(); };
    return d_impl->tree.memory_bytes() + (d_impl->planar ? std::visit(bytes, *d_impl->planar) : 0);
}

const char* nearest_point::instruction_set() const { return d_impl->avx2 ? "avx2" : "portable"; }

} // namespace gr::oac
