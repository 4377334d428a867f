// SPDX-License-Identifier: GPL-3.0-or-later
// Turns the binary tree of splits into nested subgrids, so that a look-up takes one or two reads
// and not one for each split. A subgrid stands for the top of a subtree: a leaf that is larger than
// its cells fills several of them, and a cell that the tree splits further gets a subgrid of its
// own.

#include "cell_index.h"

namespace gr::oac
{
namespace
{
/// A subgrid has at most this many cells for each split of its subtree, which bounds the memory.
constexpr std::size_t cells_per_split = 5;

class flattener
{
public:
    flattener(const std::vector<split>& splits, cell_index& index)
        : d_splits(splits), d_index(index)
    {
    }

    void run(std::size_t root_cells)
    {
        d_index.root = add_subgrid(0, chart::whole, chart::window, root_cells);
        d_window_done = true;
        d_index.outside = entry_for(0, chart::whole);
        d_index.entries.shrink_to_fit();
    }

private:
    /// How many splits halve a box of each size, on each axis.
    using split_counts = std::array<std::array<std::size_t, chart::key_bits + 1>, 2>;

    /// The root subgrid answers within the window, so the subgrids made after it can skip that.
    bool needed(const key_box& box) const { return !(d_window_done && box.within(chart::window)); }

    std::size_t count_splits(std::size_t at, const key_box& box, const key_box& cover,
                             split_counts& found) const
    {
        const split& here = d_splits[at];
        if (!here.second || !box.meets(cover) || !needed(box))
            return 0;
        ++found[here.entry][box.bits[here.entry]];
        return 1 + count_splits(at + 1, box.half(here.entry, false), cover, found) +
               count_splits(here.second, box.half(here.entry, true), cover, found);
    }

    /// Adds a subgrid over `cover` for the subtree at `at`, which spans `box`.
    subgrid add_subgrid(std::size_t at, const key_box& box, const key_box& cover,
                        std::size_t cell_limit = 0)
    {
        split_counts found{};
        const std::size_t splits = count_splits(at, box, cover, found);
        auto shift = cover.bits;
        std::size_t cells = 1;
        const auto refine = [&](int axis) { --shift[axis], cells *= 2; };
        // How much the splits that the cells are still too coarse for call for refining an axis.
        const auto deeper = [&](int axis) {
            // Coarse splits count most: the finer ones can be reached only through them.
            double weight = 0;
            for (int bits = 1; bits <= shift[axis]; ++bits)
                weight = weight / 4 + double(found[axis][bits]);
            return weight;
        };
        if (cell_limit)
            refine(0), refine(1); // the window straddles the chart's first splits
        else
            refine(d_splits[at].entry), cell_limit = cells_per_split * splits;
        while (2 * cells <= cell_limit && deeper(0) + deeper(1) > 0) {
            const double lead =
                deeper(1) * double(1 << shift[1]) - deeper(0) * double(1 << shift[0]);
            refine(lead > 0);
        }
        const subgrid grid{
            std::uint32_t(d_index.entries.size()),
            {std::uint8_t(shift[0]), std::uint8_t(shift[1])},
            {std::uint8_t(cover.bits[0] - shift[0]), std::uint8_t(cover.bits[1] - shift[1])}};
        d_index.entries.resize(d_index.entries.size() + cells);
        fill(grid, cover, at, box);
        return grid;
    }

    std::int32_t entry_for(std::size_t at, const key_box& box)
    {
        if (!needed(box))
            return make_entry(entry_kind::ask_tree);
        if (!d_splits[at].second)
            return d_splits[at].entry;
        const subgrid grid = add_subgrid(at, box, box);
        d_index.subgrids.push_back(grid);
        return make_entry(entry_kind::subgrid, d_index.subgrids.size() - 1);
    }

    /// Writes the entries of those cells of `grid` that the subtree at `at` spans.
    void fill(const subgrid& grid, const key_box& cover, std::size_t at, const key_box& box)
    {
        if (!box.meets(cover))
            return;
        const split& here = d_splits[at];
        if (here.second && needed(box) && box.bits[here.entry] > grid.shift[here.entry]) {
            fill(grid, cover, at + 1, box.half(here.entry, false));
            fill(grid, cover, here.second, box.half(here.entry, true));
            return;
        }
        const std::int32_t entry = entry_for(at, box);
        std::uint32_t from[2], to[2];
        for (int axis : {0, 1}) {
            const std::uint32_t corner = cover.low[axis];
            from[axis] = (std::max(box.low[axis], corner) - corner) >> grid.shift[axis];
            to[axis] = (std::min(box.high(axis), cover.high(axis)) - corner) >> grid.shift[axis];
        }
        for (auto row = from[1]; row < to[1]; ++row)
            std::fill_n(&d_index.entries[grid.first + (row << grid.bits[0]) + from[0]],
                        to[0] - from[0], entry);
    }

    const std::vector<split>& d_splits;
    cell_index& d_index;
    bool d_window_done = false;
};
} // namespace

void flatten(const std::vector<split>& splits, std::size_t root_cells, cell_index& index)
{
    flattener(splits, index).run(root_cells);
}

} // namespace gr::oac
