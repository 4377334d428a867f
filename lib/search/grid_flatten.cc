// SPDX-License-Identifier: GPL-3.0-or-later
// Turns the binary tree of splits into nested tables, so that a look-up takes one or two steps.

#include "grid.h"

namespace gr::oac
{
namespace
{
constexpr std::size_t cells_per_split = 5;

class flattener
{
public:
    flattener(const std::vector<split>& splits, grid& index) : d_splits(splits), d_index(index) {}

    void run(std::size_t root_cells)
    {
        d_index.root = add_table(0, chart::whole, chart::window, root_cells);
        d_window_done = true;
        d_index.outside = entry_for(0, chart::whole);
        d_index.entries.shrink_to_fit();
    }

private:
    /// How many splits halve a box of each size, on each axis.
    using census = std::array<std::array<std::size_t, chart::key_bits + 1>, 2>;

    bool needed(const key_box& box) const { return !(d_window_done && box.within(chart::window)); }

    std::size_t count_splits(std::size_t at, const key_box& box, const key_box& cover,
                             census& found) const
    {
        const split& here = d_splits[at];
        if (!here.second || !box.meets(cover) || !needed(box))
            return 0;
        ++found[here.entry][box.bits[here.entry]];
        return 1 + count_splits(at + 1, box.half(here.entry, false), cover, found) +
               count_splits(here.second, box.half(here.entry, true), cover, found);
    }

    /// Adds a table over `cover` for the subtree at `at`, which spans `box`.
    cell_table add_table(std::size_t at, const key_box& box, const key_box& cover,
                         std::size_t cell_limit = 0)
    {
        census found{};
        const std::size_t splits = count_splits(at, box, cover, found);
        auto shift = cover.bits;
        std::size_t cells = 1;
        const auto refine = [&](int axis) { --shift[axis], cells *= 2; };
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
        const cell_table table{
            std::uint32_t(d_index.entries.size()),
            {std::uint8_t(shift[0]), std::uint8_t(shift[1])},
            {std::uint8_t(cover.bits[0] - shift[0]), std::uint8_t(cover.bits[1] - shift[1])}};
        d_index.entries.resize(d_index.entries.size() + cells);
        fill(table, cover, at, box);
        return table;
    }

    std::int32_t entry_for(std::size_t at, const key_box& box)
    {
        if (!needed(box))
            return make_entry(entry_kind::ask_tree);
        if (!d_splits[at].second)
            return d_splits[at].entry;
        const cell_table table = add_table(at, box, box);
        d_index.tables.push_back(table);
        return make_entry(entry_kind::table, d_index.tables.size() - 1);
    }

    void fill(const cell_table& table, const key_box& cover, std::size_t at, const key_box& box)
    {
        if (!box.meets(cover))
            return;
        const split& here = d_splits[at];
        if (here.second && needed(box) && box.bits[here.entry] > table.shift[here.entry]) {
            fill(table, cover, at + 1, box.half(here.entry, false));
            fill(table, cover, here.second, box.half(here.entry, true));
            return;
        }
        const std::int32_t entry = entry_for(at, box);
        std::uint32_t from[2], to[2];
        for (int axis : {0, 1}) {
            const std::uint32_t corner = cover.low[axis];
            from[axis] = (std::max(box.low[axis], corner) - corner) >> table.shift[axis];
            to[axis] = (std::min(box.high(axis), cover.high(axis)) - corner) >> table.shift[axis];
        }
        for (auto row = from[1]; row < to[1]; ++row)
            std::fill_n(&d_index.entries[table.first + (row << table.bits[0]) + from[0]],
                        to[0] - from[0], entry);
    }

    const std::vector<split>& d_splits;
    grid& d_index;
    bool d_window_done = false;
};
} // namespace

void flatten(const std::vector<split>& splits, std::size_t root_cells, grid& index)
{
    flattener(splits, index).run(root_cells);
}

} // namespace gr::oac
