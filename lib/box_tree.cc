// SPDX-License-Identifier: GPL-3.0-or-later
#include "box_tree.h"

#include <cstring>

namespace gr::oac
{
namespace
{
constexpr std::uint32_t leaf_size = 24;
/// Cuts halve the box, which is quick. Past this depth they halve the points, which ends soon.
constexpr int midpoint_depth = 48;
} // namespace

box_tree::box_tree(std::vector<float> rows, std::vector<std::int32_t> ids, std::size_t dims)
    : d_dims(dims), d_rows(std::move(rows)), d_ids(std::move(ids))
{
    grow(0, std::uint32_t(d_ids.size()), 0);
    d_subtrees.shrink_to_fit();
    d_boxes.shrink_to_fit();
}

std::size_t box_tree::memory_bytes() const
{
    return 4 * (d_rows.size() + d_ids.size() + d_boxes.size()) +
           sizeof(subtree) * d_subtrees.size();
}

void box_tree::grow(std::uint32_t begin, std::uint32_t end, int depth)
{
    const std::size_t at = d_subtrees.size();
    d_subtrees.push_back({begin, end, 0, 0});
    std::size_t widest = 0;
    double from = 0, to = 0;
    for (std::size_t axis = 0; axis < d_dims; ++axis) {
        float low = row(begin)[axis], high = low;
        for (auto place = begin; place < end; ++place) {
            low = std::min(low, row(place)[axis]);
            high = std::max(high, row(place)[axis]);
        }
        d_boxes.insert(d_boxes.end(), {low, high});
        if (double(high) - low > to - from)
            widest = axis, from = low, to = high;
    }
    if (end - begin <= leaf_size || from == to) {
        d_subtrees[at].lowest_id = *std::min_element(d_ids.data() + begin, d_ids.data() + end);
        return;
    }
    double cut = depth < midpoint_depth ? (from + to) / 2 : median(begin, end, widest);
    if (cut <= from)
        cut = std::nextafter(from, to);
    const auto middle = partition(begin, end, widest, cut);
    grow(begin, middle, depth + 1);
    const auto second = d_subtrees[at].second = std::uint32_t(d_subtrees.size());
    grow(middle, end, depth + 1);
    d_subtrees[at].lowest_id = std::min(d_subtrees[at + 1].lowest_id, d_subtrees[second].lowest_id);
}

std::uint32_t box_tree::partition(std::uint32_t begin, std::uint32_t end, std::size_t axis,
                                  double cut)
{
    // Swapping every row costs less than mispredicting which ones need it.
    auto middle = begin;
    for (auto place = begin; place < end; ++place) {
        float* mine = &d_rows[place * d_dims];
        const bool below = mine[axis] < cut;
        float* other = &d_rows[middle * d_dims];
        if (d_dims == 2)
            std::swap_ranges(mine, mine + 2, other);
        else
            std::swap_ranges(mine, mine + d_dims, other);
        std::swap(d_ids[place], d_ids[middle]);
        middle += below;
    }
    return middle;
}

double box_tree::median(std::uint32_t begin, std::uint32_t end, std::size_t axis) const
{
    std::vector<float> values;
    for (auto place = begin; place < end; ++place)
        values.push_back(row(place)[axis]);
    const auto middle = values.begin() + std::ptrdiff_t(values.size() / 2);
    std::nth_element(values.begin(), middle, values.end());
    return *middle;
}

} // namespace gr::oac
