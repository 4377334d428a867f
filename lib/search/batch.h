// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "grid.h"

namespace gr::oac
{

/// The samples of a batch that wait for one kind of step, by their place in the batch.
struct queue {
    static constexpr std::size_t batch_size = 1024;

    std::size_t size = 0;
    /// The spare room takes a vector store past the end.
    std::uint16_t items[batch_size + 8];
};

/// Samples pass through the index a step at a time, all together. No step then branches on one
/// sample's luck, and the cache misses of many samples overlap.
struct batch {
    const float* samples;
    std::size_t size;
    std::int32_t* entries; ///< Each sample's entry so far, and in the end its answer.
    alignas(32) std::uint32_t keys[2][queue::batch_size];
    queue short_lists, tables, rest;

    /// Queues sample `i` by the kind of its entry, unless that is the answer.
    void route(std::size_t i, std::size_t& shorts, std::size_t& deeper, std::size_t& others)
    {
        const entry_kind kind = kind_of(entries[i]);
        short_lists.items[shorts] = tables.items[deeper] = rest.items[others] = std::uint16_t(i);
        shorts += kind == entry_kind::short_list;
        deeper += kind == entry_kind::table;
        others += kind >= entry_kind::long_list;
    }
};

} // namespace gr::oac
