// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "steps_avx2.h"
#include "tree_search.h"

namespace gr::oac
{

/// Answers one-slot queries from the cell index, and from the k-d tree where a cell has no list.
template <class Metric>
class planar_search
{
public:
    planar_search(std::vector<planar_point> points, const Metric& metric)
        : d_metric(metric), d_index(build_index(std::move(points), metric))
    {
    }

    std::size_t memory_bytes() const { return d_index.memory_bytes(); }

    void query(const box_tree& tree, const float* samples, std::size_t count, std::int32_t* ids,
               bool avx2) const
    {
        batch work;
        for (std::size_t done = 0; done < count; done += work.size) {
            work.samples = samples + 2 * done;
            work.entries = ids + done;
            work.size = std::min(queue::batch_size, count - done);
            work.short_lists.size = work.subgrids.size = work.rest.size = 0;
            avx2 ? answer_avx2(tree, work) : answer<portable_steps>(tree, work);
        }
    }

private:
    OAC_AVX2 void answer_avx2(const box_tree& tree, batch& work) const
    {
        answer<avx2_steps>(tree, work);
    }

    template <class Steps>
    void answer(const box_tree& tree, batch& work) const
    {
        Steps::locate(d_index, work);
        while (work.subgrids.size)
            Steps::descend(d_index, work);
        d_index.short_groups == 1 ? settle_short<Steps, 1>(work) : settle_short<Steps, 2>(work);
        settle_rest<Steps>(tree, work);
    }

    /// Compares the short lists, of `length` groups each, and prefetches those that come next.
    template <class Steps, std::size_t length>
    void settle_short(batch& work) const
    {
        constexpr std::size_t ahead = 24;
        const Metric metric = d_metric;
        const group* groups = d_index.groups.data();
        const float* samples = work.samples;
        std::int32_t* entries = work.entries;
        const std::size_t waiting = work.short_lists.size;
        const auto fetch = [&](std::size_t k) {
            const group* list = groups + place_of(entries[work.short_lists.items[k]]);
            __builtin_prefetch(list);
            __builtin_prefetch(&list[length - 1].id[3]);
        };
        for (std::size_t k = 0; k < std::min(ahead, waiting); ++k)
            fetch(k);
        for (std::size_t k = 0; k < waiting; ++k) {
            if (k + ahead < waiting)
                fetch(k + ahead);
            const std::size_t i = work.short_lists.items[k];
            entries[i] =
                Steps::pick(metric, samples + 2 * i, groups + place_of(entries[i]), length);
        }
    }

    /// Compares the long lists, and asks the k-d tree about the samples that have none.
    template <class Steps>
    void settle_rest(const box_tree& tree, batch& work) const
    {
        for (std::size_t k = 0; k < work.rest.size; ++k)
            if (const auto entry = work.entries[work.rest.items[k]];
                kind_of(entry) == entry_kind::long_list) {
                const group* list = &d_index.groups[d_index.long_lists[place_of(entry)].first];
                for (const float* line : {list[0].x, list[1].y})
                    __builtin_prefetch(line);
            }
        for (std::size_t k = 0; k < work.rest.size; ++k) {
            const std::size_t i = work.rest.items[k];
            const float* sample = work.samples + 2 * i;
            std::int32_t& entry = work.entries[i];
            if (kind_of(entry) == entry_kind::ask_tree) {
                entry = ask_tree(tree, sample);
                continue;
            }
            const group_range list = d_index.long_lists[place_of(entry)];
            entry = Steps::pick(d_metric, sample, &d_index.groups[list.first], list.count);
        }
    }

    [[gnu::noinline]] std::int32_t ask_tree(const box_tree& tree, const float* sample) const
    {
        const auto total = [&](auto deviation) {
            return d_metric.cost(deviation(0), deviation(1));
        };
        return tree_search(tree, sample, total).run();
    }

    Metric d_metric;
    cell_index d_index;
};

} // namespace gr::oac
