// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "chart.h"

#include <cstddef>

// The cell index finds the point of least cost for a one-slot sample in a few memory reads.
//
// The plane is cut into rectangular *cells*. A cell's *candidates* are the points that may have the
// least cost somewhere in it. Its *entry* is the answer itself if there is only one candidate, and
// otherwise leads to their list, which is then compared exactly. A query takes three steps:
//
//  1. chart.h turns the sample into two integer keys.
//  2. The keys' high bits select a cell of the root *subgrid*. Where the points are dense, that
//     cell's entry is a finer subgrid, which the next bits select from, and so on.
//  3. The candidates of the last cell are compared in double precision.
//
// split_plane.cc chooses the cells, with sieve.h to find their candidates, and flatten.cc lays them
// out as subgrids. planar_search.h runs the queries, in the batches of batch.h.

namespace gr::oac
{

/// An entry of at least 0 is a point's id. Otherwise its top three bits are one of these kinds, and
/// the other bits are a place in one of the index's arrays.
enum class entry_kind : std::uint32_t {
    short_list = 4, ///< `cell_index::short_groups` groups, from this place in `cell_index::groups`
    subgrid = 5,    ///< a place in `cell_index::subgrids`
    long_list = 6,  ///< a place in `cell_index::long_lists`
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

/// Four candidates, in rising order of id, laid out for vector instructions. A list is a run of
/// groups, padded with copies of its last candidate.
struct group {
    float x[4], y[4];
    std::int32_t id[4];
};

struct group_range {
    std::uint32_t first, count;
};

/// An even grid with 2^bits cells on each axis, each of them 2^shift keys wide.
struct subgrid {
    std::uint32_t first; ///< Where its cells begin in `cell_index::entries`, row by row.
    std::uint8_t shift[2], bits[2];

    std::size_t cell(std::uint32_t key_x, std::uint32_t key_y) const
    {
        const auto column = (key_x >> shift[0]) & ((1u << bits[0]) - 1);
        const auto row = (key_y >> shift[1]) & ((1u << bits[1]) - 1);
        return first + (row << bits[0] | column);
    }
};

struct cell_index {
    explicit cell_index(const chart& map) : map(map) {}

    chart map;
    subgrid root{};         ///< Covers the chart's window, counting keys from its corner.
    std::int32_t outside{}; ///< The entry for the rest of the chart.
    /// Most lists are padded to this many groups, so that comparing them takes no branch.
    std::size_t short_groups = 1;
    std::vector<std::int32_t> entries;
    std::vector<subgrid> subgrids;
    std::vector<group> groups;
    std::vector<group_range> long_lists;

    std::size_t memory_bytes() const
    {
        return 4 * entries.size() + sizeof(subgrid) * subgrids.size() +
               sizeof(group) * groups.size() + sizeof(group_range) * long_lists.size();
    }
};

/// One element of a binary tree that halves the chart again and again, in depth-first order. The
/// leaves are the cells.
struct split {
    std::int32_t entry;       ///< A leaf's entry, or the axis that is halved.
    std::uint32_t second = 0; ///< The upper half; the lower follows its parent. 0 marks a leaf.
};

/// Fills `index.root`, `outside`, `subgrids` and `entries`. The root gets up to `root_cells` cells.
void flatten(const std::vector<split>& splits, std::size_t root_cells, cell_index& index);

/// Indexes `points`, which must be distinct and in rising order of id, for a metric of metrics.h.
template <class Metric>
cell_index build_index(std::vector<planar_point> points, const Metric& metric);

} // namespace gr::oac
