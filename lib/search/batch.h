// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "cell_index.h"

namespace gr::oac
{

/// The samples of a batch that wait for one kind of step, by their place in the batch.
struct queue {
    static constexpr std::size_t batch_size = 1024;

    std::size_t size = 0;
    /// The spare room takes a vector store past the end.
    std::uint16_t items[batch_size + 8];
};

/// A batch of samples on its way through the index.
///
/// All the samples take each step before any takes the next, and wait in a queue for the kind of
/// step that they need. No step then has a branch that depends on one sample, and the cache misses
/// of many samples overlap.
struct batch {
    const float* samples;
    std::size_t size;
    std::int32_t* entries; ///< Each sample's entry so far, and in the end its answer.
    alignas(32) std::uint32_t keys[2][queue::batch_size];
    queue short_lists, subgrids, rest; ///< `rest` is for long lists and for the k-d tree.

    /// Queues sample `i` by the kind of its entry, unless that is the answer. To avoid a branch, it
    /// writes to all three queues and advances the length of only one.
    void route(std::size_t i, std::size_t& shorts, std::size_t& deeper, std::size_t& others)
    {
        const entry_kind kind = kind_of(entries[i]);
        short_lists.items[shorts] = subgrids.items[deeper] = rest.items[others] = std::uint16_t(i);
        shorts += kind == entry_kind::short_list;
        deeper += kind == entry_kind::subgrid;
        others += kind >= entry_kind::long_list;
    }
};

} // namespace gr::oac
