// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::oac
{

inline bool all_finite(const float* values, std::size_t count)
{
    return std::all_of(values, values + count, [](float value) { return std::isfinite(value); });
}

/// A k-d tree that keeps the bounding box of each subtree. Its users walk it with their own bounds.
class box_tree
{
public:
    struct subtree {
        std::uint32_t begin, end; ///< The places of its rows.
        std::uint32_t second;     ///< The first child follows its parent. 0 marks a leaf.
        std::int32_t lowest_id;
    };

    /// Takes one row of `dims` coordinates for each id.
    box_tree(std::vector<float> rows, std::vector<std::int32_t> ids, std::size_t dims);

    std::size_t dims() const { return d_dims; }
    const std::vector<subtree>& subtrees() const { return d_subtrees; }
    const float* row(std::size_t place) const { return &d_rows[place * d_dims]; }
    std::int32_t id(std::size_t place) const { return d_ids[place]; }
    std::size_t memory_bytes() const;

    /// The distance along `axis` from `coordinate` to the box of the subtree `at`.
    double gap(std::size_t at, std::size_t axis, double coordinate) const
    {
        const float* side = &d_boxes[2 * (at * d_dims + axis)];
        return std::max(0.0, std::max(side[0] - coordinate, coordinate - side[1]));
    }

private:
    void grow(std::uint32_t begin, std::uint32_t end, int depth);
    std::uint32_t partition(std::uint32_t begin, std::uint32_t end, std::size_t axis, double cut);
    double median(std::uint32_t begin, std::uint32_t end, std::size_t axis) const;

    std::size_t d_dims;
    std::vector<float> d_rows;
    std::vector<std::int32_t> d_ids;
    std::vector<subtree> d_subtrees;
    std::vector<float> d_boxes;
};

} // namespace gr::oac
