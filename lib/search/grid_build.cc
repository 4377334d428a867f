// SPDX-License-Identifier: GPL-3.0-or-later
// Halves the chart until each part has few candidates, within a memory budget.

#include "grid.h"
#include "sieve.h"

#include <memory>
#include <unordered_map>

namespace gr::oac
{
namespace
{
/// Up to this size the index fits a cache, and finer cells pay. Past it, fewer cache lines do.
constexpr std::size_t small_index = 20'000;
constexpr double bytes_per_point = 125;
constexpr double spare_bytes = 12e6;
constexpr std::size_t longest_list = 4096;
/// Below this, a cell is no wider than the rounding of its keys.
constexpr int finest_bits = 3;

template <class Metric, bool rotated>
class builder
{
public:
    builder(grid& index, const Metric& metric) : d_index(index), d_metric(metric) {}

    void run(std::vector<planar_point> points)
    {
        const std::size_t count = points.size();
        const bool small = count <= small_index;
        const int side_bits = std::min(10, 7 + int(std::log2(double(count)) / 4));
        d_settled_bits =
            count <= small_index / 2 ? chart::window_bits - side_bits : chart::key_bits;
        d_index.short_groups = small ? 1 : 2;
        for (const auto p : points)
            d_largest = std::max(d_largest, std::abs(double(p.x)) + std::abs(double(p.y)));

        const double spare = spare_bytes * std::min(1.0, double(count) / 1024);
        const double budget = bytes_per_point * double(count) + spare + 1e6;
        d_index.groups.reserve(std::size_t(budget / sizeof(group)));
        d_splits.reserve(2 * count);
        const sieve<Metric, rotated> everything(d_index.map, d_metric, chart::whole, d_largest);
        grow(part{chart::whole, points.data(), count, everything.sides,
                  everything.look_over(points.data(), count)},
             budget, 0);
        points = {};
        d_scratch.clear();
        flatten(d_splits, std::size_t(1) << (small ? 2 * side_bits : 14), d_index);
    }

private:
    struct part {
        key_box box;
        const planar_point* candidates;
        std::size_t count;
        std::array<span, 2> sides;
        typename sieve<Metric, rotated>::survey found;
    };

    struct buffer {
        std::unique_ptr<planar_point[]> points;
        std::size_t size = 0;
    };

    std::size_t short_size() const { return 4 * d_index.short_groups; }

    std::size_t groups_for(std::size_t count) const
    {
        return std::max(d_index.short_groups, (count + 3) / 4);
    }

    planar_point* scratch(std::size_t slot, std::size_t count)
    {
        d_scratch.resize(std::max(d_scratch.size(), slot + 1));
        if (d_scratch[slot].size < count)
            d_scratch[slot] = {std::unique_ptr<planar_point[]>(new planar_point[count]), count};
        return d_scratch[slot].points.get();
    }

    /// Large buffers are given back at once, or every depth would keep one.
    void release(std::size_t slot)
    {
        if (d_scratch[slot].size > 1 << 14)
            d_scratch[slot] = {};
    }

    part narrow(const part& parent, const key_box& box, std::size_t slot)
    {
        const sieve<Metric, rotated> filter(d_index.map, d_metric, box, d_largest);
        const auto [x, y] = filter.sides;
        planar_point* kept = scratch(slot, parent.count);
        std::size_t count = filter.keep_close(parent.candidates, parent.count, kept);
        if (!count) {
            count =
                filter.keep_rivals(parent.candidates, parent.count, kept, x.middle(), y.middle());
            // The corners' pivots pay in the last steps, and where the candidates lie outside.
            const bool nearly_done = count <= 2 * short_size();
            if (nearly_done || parent.found.inside < count / 4 || count > 1024)
                for (int corner : {0, 3, 1, 2})
                    if (count > short_size())
                        count = filter.keep_rivals(kept, count, kept, corner & 1 ? x.high : x.low,
                                                   corner & 2 ? y.high : y.low);
        }
        if (count < parent.count)
            return {box, kept, count, filter.sides, filter.look_over(kept, count)};
        release(slot);
        return {box, parent.candidates, count, filter.sides,
                filter.look_over(parent.candidates, count)};
    }

    /// The axis whose halving best parts the candidates, or -1 if this is to be a leaf.
    int axis_to_halve(const part& here) const
    {
        const bool short_enough = here.count <= short_size();
        if (here.count == 1 || (short_enough && !here.box.meets(chart::window)))
            return -1;
        int best = -1;
        double most = 0;
        for (int axis : {0, 1}) {
            if (here.box.bits[axis] <= (short_enough ? d_settled_bits : finest_bits))
                continue;
            const double sway = d_metric.sway(here.sides[axis], here.found.ends[axis]);
            if (sway > most)
                best = axis, most = sway;
        }
        if (rotated && best >= 0 && blurred(here, best))
            return here.box.bits[1 - best] > chart::octave_bits ? 1 - best : -1;
        return best;
    }

    /// On a turned chart, distance along one axis blurs the keys of the other. Halves that mostly
    /// overlap would only double the work.
    bool blurred(const part& here, int axis) const
    {
        const auto width = [&](bool upper) {
            return d_index.map.region(here.box.half(axis, upper))[axis].width();
        };
        return width(false) + width(true) > 1.05 * here.sides[axis].width();
    }

    /// Adds the subtree for `here`, and returns the bytes that it took of `budget`.
    double grow(const part& here, double budget, std::size_t depth)
    {
        const std::size_t at = d_splits.size();
        const double list_bytes = double(groups_for(here.count) * sizeof(group));
        const bool dense = here.count <= short_size() || here.found.inside > here.count / 8;
        const bool affordable = budget >= (dense ? 0.25 : 1.7) * list_bytes;
        const int axis = affordable ? axis_to_halve(here) : -1;
        if (axis < 0) {
            const std::size_t before = d_index.groups.size();
            d_splits.push_back({store(here, budget >= list_bytes)});
            return double((d_index.groups.size() - before) * sizeof(group));
        }
        d_splits.push_back({axis});
        const part lower = narrow(here, here.box.half(axis, false), 2 * depth);
        const part upper = narrow(here, here.box.half(axis, true), 2 * depth + 1);
        const double share = need(lower) / (need(lower) + need(upper));
        double spent = split_bytes + grow(lower, share * (budget - split_bytes), depth + 1);
        release(2 * depth);
        d_splits[at].second = std::uint32_t(d_splits.size());
        spent += grow(upper, budget - spent, depth + 1);
        release(2 * depth + 1);
        return spent;
    }

    /// A part's claim on the budget. Most samples fall where the points are.
    double need(const part& here) const
    {
        const double remote = here.box.meets(chart::window) ? 0.3 : 0.1;
        return double(here.found.inside) + remote * double(here.count - 1) + 1e-3;
    }

    std::int32_t store(const part& here, bool affordable)
    {
        if (here.count == 1)
            return here.candidates[0].id;
        if (here.count > longest_list || (!affordable && here.count > 4 * short_size()))
            return make_entry(entry_kind::ask_tree);
        const auto first = std::uint32_t(d_index.groups.size());
        const auto groups = std::uint32_t(groups_for(here.count));
        if (here.count <= 4 && d_index.short_groups == 1) {
            // Fine cells along one border share a list. A small index has ids of 16 bits.
            std::uint64_t name = 0;
            for (std::size_t i = 0; i < here.count; ++i)
                name = name << 16 | std::uint64_t(here.candidates[i].id + 1);
            if (here.candidates[here.count - 1].id < 0xffff)
                if (const auto [known, is_new] = d_shared.try_emplace(name, first); !is_new)
                    return make_entry(entry_kind::short_list, known->second);
        }
        for (std::size_t start = 0; start < 4 * groups; start += 4) {
            group& added = d_index.groups.emplace_back();
            for (std::size_t lane = 0; lane < 4; ++lane) {
                const planar_point p = here.candidates[std::min(start + lane, here.count - 1)];
                added.x[lane] = p.x, added.y[lane] = p.y, added.id[lane] = p.id;
            }
        }
        if (groups == d_index.short_groups)
            return make_entry(entry_kind::short_list, first);
        d_index.long_lists.push_back({first, groups});
        return make_entry(entry_kind::long_list, d_index.long_lists.size() - 1);
    }

    /// A split's share of the tables.
    static constexpr double split_bytes = 12;

    grid& d_index;
    const Metric d_metric;
    double d_largest = 0;
    /// Short lists are halved down to this size, so that most cells have a single winner.
    int d_settled_bits = 0;
    std::vector<split> d_splits;
    std::vector<buffer> d_scratch;
    std::unordered_map<std::uint64_t, std::uint32_t> d_shared;
};
} // namespace

template <class Metric>
grid build_grid(std::vector<planar_point> points, const Metric& metric)
{
    constexpr bool circular = std::is_same_v<Metric, euclidean>;
    grid index(chart(points, circular));
    if (index.map.rotated())
        builder<Metric, circular>(index, metric).run(std::move(points));
    else
        builder<Metric, false>(index, metric).run(std::move(points));
    return index;
}

template grid build_grid(std::vector<planar_point>, const euclidean&);
template grid build_grid(std::vector<planar_point>, const manhattan&);
template grid build_grid(std::vector<planar_point>, const cauchy&);

} // namespace gr::oac
