// SPDX-License-Identifier: GPL-3.0-or-later
// Chooses the cells of the index. It begins with the whole chart, in which every point is a
// candidate, and halves a part for as long as it has many candidates and its share of the memory
// budget lasts. Each half sifts its parent's candidates, so the work falls with the depth.

#include "cell_index.h"
#include "sieve.h"

#include <memory>
#include <unordered_map>

namespace gr::oac
{
namespace
{
/// Up to this many points the index fits the processor's cache, so fine cells with short lists are
/// quickest. With more, each read is a cache miss, and coarser cells with longer lists are.
constexpr std::size_t small_index = 20'000;
/// The memory budget is this much for each point, and up to `spare_bytes` more.
constexpr double bytes_per_point = 125;
constexpr double spare_bytes = 12e6;
/// A cell with more candidates than this leaves its samples to the k-d tree.
constexpr std::size_t longest_list = 4096;
/// A cell of 2^finest_bits keys is no wider than their rounding, so it is never halved.
constexpr int finest_bits = 3;

template <class Metric, bool rotated>
class builder
{
public:
    builder(cell_index& index, const Metric& metric) : d_index(index), d_metric(metric) {}

    void run(std::vector<planar_point> points)
    {
        const std::size_t count = points.size();
        const bool small = count <= small_index;
        const int side_bits = std::min(10, 7 + int(std::log2(double(count)) / 4));
        d_short_list_bits =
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
                  everything.survey_of(points.data(), count)},
             budget, 0);
        points = {};
        d_scratch.clear();
        flatten(d_splits, std::size_t(1) << (small ? 2 * side_bits : 14), d_index);
    }

private:
    /// A rectangle of the chart, with its candidates.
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

    /// The number of candidates that a short list holds.
    std::size_t short_size() const { return 4 * d_index.short_groups; }

    std::size_t groups_for(std::size_t count) const
    {
        return std::max(d_index.short_groups, (count + 3) / 4);
    }

    /// Room for the candidates of one half at one depth.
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

    /// The part for `box`, which lies within `parent`.
    part narrow(const part& parent, const key_box& box, std::size_t slot)
    {
        const sieve<Metric, rotated> filter(d_index.map, d_metric, box, d_largest);
        const auto [x, y] = filter.sides;
        planar_point* kept = scratch(slot, parent.count);
        std::size_t count = filter.keep_close(parent.candidates, parent.count, kept);
        if (!count) {
            count =
                filter.keep_unbeaten(parent.candidates, parent.count, kept, x.middle(), y.middle());
            // Pivots at the corners drop more points, at four times the cost. That pays where a
            // list is nearly short, is very long, or lies mostly outside the cell.
            const bool nearly_done = count <= 2 * short_size();
            if (nearly_done || parent.found.inside < count / 4 || count > 1024)
                for (int corner : {0, 3, 1, 2})
                    if (count > short_size())
                        count = filter.keep_unbeaten(kept, count, kept, corner & 1 ? x.high : x.low,
                                                     corner & 2 ? y.high : y.low);
        }
        if (count < parent.count)
            return {box, kept, count, filter.sides, filter.survey_of(kept, count)};
        release(slot);
        return {box, parent.candidates, count, filter.sides,
                filter.survey_of(parent.candidates, count)};
    }

    /// The axis whose halving best separates the candidates, or -1 if the part is to be a cell.
    int axis_to_halve(const part& here) const
    {
        const bool short_enough = here.count <= short_size();
        if (here.count == 1 || (short_enough && !here.box.meets(chart::window)))
            return -1;
        int best = -1;
        double most = 0;
        for (int axis : {0, 1}) {
            if (here.box.bits[axis] <= (short_enough ? d_short_list_bits : finest_bits))
                continue;
            const double sensitivity =
                d_metric.sensitivity(here.sides[axis], here.found.ends[axis]);
            if (sensitivity > most)
                best = axis, most = sensitivity;
        }
        if (rotated && best >= 0 && halves_overlap(here, best))
            return here.box.bits[1 - best] > chart::octave_bits ? 1 - best : -1;
        return best;
    }

    /// On a rotated chart, a large offset on one axis adds rounding to the key of the other, so the
    /// regions of two halves can mostly overlap. Halving would then only double the work.
    bool halves_overlap(const part& here, int axis) const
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
        // Where the candidates lie inside, halving shares them out and needs little more memory.
        // Where they lie outside, both halves keep most of them.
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
        const double share = claim(lower) / (claim(lower) + claim(upper));
        double spent = split_bytes + grow(lower, share * (budget - split_bytes), depth + 1);
        release(2 * depth);
        d_splits[at].second = std::uint32_t(d_splits.size());
        spent += grow(upper, budget - spent, depth + 1);
        release(2 * depth + 1);
        return spent;
    }

    /// A part's weight when the budget is shared. Points inside it count most, since that is where
    /// most samples fall.
    double claim(const part& here) const
    {
        const double remote = here.box.meets(chart::window) ? 0.3 : 0.1;
        return double(here.found.inside) + remote * double(here.count - 1) + 1e-3;
    }

    /// Stores a cell's list of candidates, if it needs one, and returns its entry.
    std::int32_t store(const part& here, bool affordable)
    {
        if (here.count == 1)
            return here.candidates[0].id;
        if (here.count > longest_list || (!affordable && here.count > 4 * short_size()))
            return make_entry(entry_kind::ask_tree);
        const auto first = std::uint32_t(d_index.groups.size());
        const auto groups = std::uint32_t(groups_for(here.count));
        if (here.count <= 4 && d_index.short_groups == 1) {
            // Fine cells along one border have the same list, which is stored once. Its four ids,
            // of 16 bits in a small index, make its name.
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

    /// Roughly the memory that each split adds to the subgrids.
    static constexpr double split_bytes = 12;

    cell_index& d_index;
    const Metric d_metric;
    double d_largest = 0;
    /// Short lists are halved down to this size, so that most cells have a single winner.
    int d_short_list_bits = 0;
    std::vector<split> d_splits;
    std::vector<buffer> d_scratch;
    std::unordered_map<std::uint64_t, std::uint32_t> d_shared;
};
} // namespace

template <class Metric>
cell_index build_index(std::vector<planar_point> points, const Metric& metric)
{
    constexpr bool circular = std::is_same_v<Metric, euclidean>;
    cell_index index(chart(points, circular));
    if (index.map.rotated())
        builder<Metric, circular>(index, metric).run(std::move(points));
    else
        builder<Metric, false>(index, metric).run(std::move(points));
    return index;
}

template cell_index build_index(std::vector<planar_point>, const euclidean&);
template cell_index build_index(std::vector<planar_point>, const manhattan&);
template cell_index build_index(std::vector<planar_point>, const cauchy&);

} // namespace gr::oac
