// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "batch.h"

#include <limits>

namespace gr::oac
{

/// The steps of a query in plain C++. steps_avx2.h gives the same answers, bit for bit.
struct portable_steps {
    /// Looks up the root subgrid for the samples from `first` on.
    static void locate(const cell_index& index, batch& work, std::size_t first = 0)
    {
        std::size_t shorts = work.short_lists.size, deeper = work.subgrids.size;
        std::size_t others = work.rest.size;
        for (std::size_t i = first; i < work.size; ++i) {
            const auto [x, y] = index.map.keys(work.samples + 2 * i);
            work.keys[0][i] = x, work.keys[1][i] = y;
            const std::uint32_t column = x - chart::window_low, row = y - chart::window_low;
            if ((x | y) >> chart::key_bits)
                work.entries[i] = make_entry(entry_kind::ask_tree);
            else if ((column | row) >> chart::window_bits)
                work.entries[i] = index.outside;
            else
                work.entries[i] = index.entries[index.root.cell(column, row)];
            work.route(i, shorts, deeper, others);
        }
        work.short_lists.size = shorts, work.subgrids.size = deeper, work.rest.size = others;
    }

    /// Takes each sample that waits at a subgrid one step deeper.
    static void descend(const cell_index& index, batch& work)
    {
        std::uint32_t cells[queue::batch_size];
        const std::size_t waiting = work.subgrids.size;
        for (std::size_t k = 0; k < waiting; ++k) {
            const std::size_t i = work.subgrids.items[k];
            const subgrid& grid = index.subgrids[place_of(work.entries[i])];
            cells[k] = std::uint32_t(grid.cell(work.keys[0][i], work.keys[1][i]));
            __builtin_prefetch(&index.entries[cells[k]]);
        }
        std::size_t shorts = work.short_lists.size, deeper = 0, others = work.rest.size;
        for (std::size_t k = 0; k < waiting; ++k) {
            const std::size_t i = work.subgrids.items[k];
            work.entries[i] = index.entries[cells[k]];
            work.route(i, shorts, deeper, others);
        }
        work.short_lists.size = shorts, work.subgrids.size = deeper, work.rest.size = others;
    }

    /// The id of the candidate of least cost in `count` groups. The first one wins a tie.
    template <class Metric>
    static std::int32_t pick(const Metric& metric, const float* sample, const group* groups,
                             std::size_t count)
    {
        double least = std::numeric_limits<double>::infinity();
        std::int32_t best = groups[0].id[0];
        for (const group* g = groups; g < groups + count; ++g)
            for (int lane = 0; lane < 4; ++lane) {
                const double cost =
                    metric.cost(double(sample[0]) - g->x[lane], double(sample[1]) - g->y[lane]);
                best = cost < least ? g->id[lane] : best;
                least = std::min(least, cost);
            }
        return best;
    }
};

} // namespace gr::oac
