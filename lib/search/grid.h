// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "chart.h"

#include <cstddef>

// The planar index. Nested tables over the chart's keys lead from a sample to an entry, which is
// the answer itself or lists the few points that can win anywhere in that cell.

namespace gr::oac
{

/// An entry of at least 0 is a point's id. Otherwise it is a kind and a place.
enum class entry_kind : std::uint32_t {
    short_list = 4, ///< `grid::short_groups` groups, from this place in `grid::groups`
    table = 5,      ///< a place in `grid::tables`
    long_list = 6,  ///< a place in `grid::long_lists`
    ask_tree = 7,   ///< too many candidates to store, or off the chart
};
constexpr int place_bits = 29;

constexpr std::int32_t make_entry(entry_kind kind, std::size_t place = 0)
{
    return std::int32_t(std::uint32_t(kind) << place_bits | std::uint32_t(place));
}
constexpr entry_kind kind_of(std::int32_t entry)
{
    return entry_kind(std::uint32_t(entry) >> place_bits);
}
constexpr std::size_t place_of(std::int32_t entry) { return entry & ((1 << place_bits) - 1); }

/// Four candidates, in rising order of id. A list is padded with copies of its last.
struct group {
    float x[4], y[4];
    std::int32_t id[4];
};

struct group_range {
    std::uint32_t first, count;
};

/// 2^bits cells on each axis, each 2^shift keys wide.
struct cell_table {
    std::uint32_t first;
    std::uint8_t shift[2], bits[2];

    std::size_t cell(std::uint32_t key_x, std::uint32_t key_y) const
    {
        const auto column = (key_x >> shift[0]) & ((1u << bits[0]) - 1);
        const auto row = (key_y >> shift[1]) & ((1u << bits[1]) - 1);
        return first + (row << bits[0] | column);
    }
};

struct grid {
    explicit grid(const chart& map) : map(map) {}

    chart map;
    cell_table root{};      ///< Covers the chart's window, counting keys from its corner.
    std::int32_t outside{}; ///< The entry for the rest of the chart.
    std::size_t short_groups = 1;
    std::vector<std::int32_t> entries;
    std::vector<cell_table> tables;
    std::vector<group> groups;
    std::vector<group_range> long_lists;

    std::size_t memory_bytes() const
    {
        return 4 * entries.size() + sizeof(cell_table) * tables.size() +
               sizeof(group) * groups.size() + sizeof(group_range) * long_lists.size();
    }
};

/// A binary tree over the chart, in depth-first order, from which the tables are made.
struct split {
    std::int32_t entry;       ///< A leaf's entry, or the axis that is halved.
    std::uint32_t second = 0; ///< The upper half; the lower follows its parent. 0 marks a leaf.
};

/// Fills `index.root`, `outside`, `tables` and `entries`. The root gets up to `root_cells` cells.
void flatten(const std::vector<split>& splits, std::size_t root_cells, grid& index);

/// `points` are distinct, in rising order of id. Defined for the metrics of metrics.h.
template <class Metric>
grid build_grid(std::vector<planar_point> points, const Metric& metric);

} // namespace gr::oac
