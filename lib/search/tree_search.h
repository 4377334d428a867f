// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "../box_tree.h"

#include <limits>
#include <utility>

namespace gr::oac
{

/// Searches the k-d tree for one sample, by branch and bound.
///
/// The cost grows with the deviation on each axis, so no point in a box costs less than the box's
/// nearest place does. A box is skipped if that bound cannot beat the best point so far.
/// `total(deviation)` must give the cost, where deviation(axis) is the offset on one axis.
template <class Total>
class tree_search
{
public:
    tree_search(const box_tree& tree, const float* sample, const Total& total)
        : d_tree(tree), d_sample(sample), d_total(total)
    {
    }

    std::int32_t run()
    {
        if (!all_finite(d_sample, d_tree.dims()))
            return -1;
        visit(0);
        return d_best.second;
    }

private:
    /// Bounds carry the lowest id too, so that a sample which ties with everything still prunes.
    using rank = std::pair<double, std::int32_t>;

    rank bound(std::size_t at) const
    {
        return {d_total([&](std::size_t axis) { return d_tree.gap(at, axis, d_sample[axis]); }),
                d_tree.subtrees()[at].lowest_id};
    }

    void visit(std::size_t at)
    {
        const auto& subtree = d_tree.subtrees()[at];
        if (!subtree.second) {
            for (auto place = subtree.begin; place < subtree.end; ++place) {
                const float* row = d_tree.row(place);
                const double cost =
                    d_total([&](std::size_t axis) { return double(d_sample[axis]) - row[axis]; });
                if (cost <= d_best.first)
                    d_best = std::min(d_best, rank{cost, d_tree.id(place)});
            }
            return;
        }
        const std::size_t children[] = {at + 1, subtree.second};
        const rank bounds[] = {bound(children[0]), bound(children[1])};
        const bool nearer = bounds[1] < bounds[0];
        for (const bool side : {nearer, !nearer})
            if (bounds[side] < d_best)
                visit(children[side]);
    }

    const box_tree& d_tree;
    const float* d_sample;
    const Total& d_total;
    rank d_best{std::numeric_limits<double>::infinity(), std::numeric_limits<std::int32_t>::max()};
};

} // namespace gr::oac
