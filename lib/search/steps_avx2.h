// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "../cpu.h"
#include "steps_portable.h"

#ifndef OAC_X86
namespace gr::oac
{
using avx2_steps = portable_steps;
}
#else
#include <immintrin.h>

namespace gr::oac
{

/// For each mask of eight bits, the places of the bits that are set, in rising order.
inline constexpr auto set_lanes = [] {
    std::array<std::array<std::uint16_t, 8>, 256> table{};
    for (std::size_t mask = 0; mask < table.size(); ++mask)
        for (std::uint16_t lane = 0, found = 0; lane < 8; ++lane)
            if (mask >> lane & 1)
                table[mask][found++] = lane;
    return table;
}();

/// The steps of portable_steps, eight samples or four candidates at a time.
struct avx2_steps : portable_steps {
    OAC_AVX2 static void locate(const cell_index& index, batch& work)
    {
        const chart map = index.map;
        const std::int32_t* root = &index.entries[index.root.first];
        const __m256i shift_x = all(index.root.shift[0]), shift_y = all(index.root.shift[1]);
        const __m256i row_bits = all(index.root.bits[0]), outside = all(index.outside);
        const __m256 centre_x = _mm256_set1_ps(map.centre_x),
                     centre_y = _mm256_set1_ps(map.centre_y);
        const __m256 along = _mm256_set1_ps(map.along), across = _mm256_set1_ps(map.across);
        const float* samples = work.samples;
        std::int32_t* entries = work.entries;
        const std::size_t whole = work.size / 8 * 8;
        for (std::size_t i = 0; i < whole; i += 8) {
            const float* at = samples + 2 * i;
            __builtin_prefetch(at + 512);
            const __m256 first = _mm256_loadu2_m128(at + 8, at);
            const __m256 second = _mm256_loadu2_m128(at + 12, at + 4);
            const __m256 dx = _mm256_shuffle_ps(first, second, 0x88) - centre_x;
            const __m256 dy = _mm256_shuffle_ps(first, second, 0xdd) - centre_y;
            const __m256i x = key(dx * along + dy * across), y = key(dy * along - dx * across);
            _mm256_store_si256(reinterpret_cast<__m256i*>(work.keys[0] + i), x);
            _mm256_store_si256(reinterpret_cast<__m256i*>(work.keys[1] + i), y);
            const __m256i column = _mm256_sub_epi32(x, all(chart::window_low));
            const __m256i row = _mm256_sub_epi32(y, all(chart::window_low));
            const __m256i cell = _mm256_sllv_epi32(_mm256_srlv_epi32(row, shift_y), row_bits) |
                                 _mm256_srlv_epi32(column, shift_x);
            const __m256i elsewhere = _mm256_blendv_epi8(all(make_entry(entry_kind::ask_tree)),
                                                         outside, fits(x | y, chart::key_bits));
            const __m256i found = _mm256_mask_i32gather_epi32(
                elsewhere, root, cell, fits(column | row, chart::window_bits), 4);
            _mm256_storeu_si256(reinterpret_cast<__m256i*>(entries + i), found);
        }
        std::size_t shorts = 0, deeper = 0, others = 0;
        for (std::size_t i = 0; i < whole; i += 8) {
            const __m256i found = _mm256_loadu_si256(reinterpret_cast<__m256i*>(entries + i));
            const __m128i first = _mm_set1_epi16(short(i));
            // The top three bits of an entry are its kind; see entry_kind.
            const unsigned pending = bit(found, 31), slow = bit(found, 30), odd = bit(found, 29);
            append(work.short_lists, shorts, pending & ~slow & ~odd, first);
            append(work.subgrids, deeper, pending & ~slow & odd, first);
            append(work.rest, others, pending & slow, first);
        }
        work.short_lists.size = shorts, work.subgrids.size = deeper, work.rest.size = others;
        portable_steps::locate(index, work, whole);
    }

    template <class Metric>
    OAC_AVX2 static std::int32_t pick(const Metric& metric, const float* sample,
                                      const group* groups, std::size_t count)
    {
        const __m256d x = _mm256_cvtps_pd(_mm_broadcast_ss(sample));
        const __m256d y = _mm256_cvtps_pd(_mm_broadcast_ss(sample + 1));
        __m256d least = costs(metric, groups[0], x, y);
        if (count == 1)
            return groups[0].id[__builtin_ctz(equal(least, lowest(least)))];
        if (count == 2) {
            const __m256d second = costs(metric, groups[1], x, y);
            const __m256d best = lowest(_mm256_min_pd(least, second));
            const int lane = __builtin_ctz(equal(least, best) | equal(second, best) << 4);
            return groups[lane / 4].id[lane % 4];
        }
        __m256d ids = _mm256_cvtepi32_pd(ids_of(groups[0]));
        for (const group* g = groups + 1; g < groups + count; ++g) {
            const __m256d cost = costs(metric, *g, x, y);
            ids = _mm256_blendv_pd(ids, _mm256_cvtepi32_pd(ids_of(*g)),
                                   _mm256_cmp_pd(cost, least, _CMP_LT_OQ));
            least = _mm256_min_pd(least, cost);
        }
        const __m256d lost = _mm256_cmp_pd(least, lowest(least), _CMP_GT_OQ);
        return std::int32_t(lowest(_mm256_blendv_pd(ids, _mm256_set1_pd(1e10), lost))[0]);
    }

private:
    OAC_AVX2 static __m256i all(std::uint32_t value) { return _mm256_set1_epi32(int(value)); }

    OAC_AVX2 static __m256i key(__m256 offset)
    {
        const __m256 size = _mm256_andnot_ps(_mm256_set1_ps(-0.0f), offset) + 1.0f;
        const __m256i steps = _mm256_sub_epi32(_mm256_castps_si256(size), all(chart::one));
        const __m256i sign = _mm256_srai_epi32(_mm256_castps_si256(offset), 31);
        return _mm256_add_epi32(steps ^ sign, all(chart::middle_key));
    }

    OAC_AVX2 static __m256i fits(__m256i keys, int bits)
    {
        return _mm256_cmpeq_epi32(_mm256_srli_epi32(keys, bits), _mm256_setzero_si256());
    }

    /// One bit of each lane, as a mask of eight bits.
    OAC_AVX2 static unsigned bit(__m256i lanes, int place)
    {
        return _mm256_movemask_ps(_mm256_castsi256_ps(_mm256_slli_epi32(lanes, 31 - place)));
    }

    /// Queues the samples first + n for each bit n of `mask`.
    OAC_AVX2 static void append(queue& to, std::size_t& size, unsigned mask, __m128i first)
    {
        const __m128i lanes = _mm_loadu_si128(reinterpret_cast<const __m128i*>(&set_lanes[mask]));
        _mm_storeu_si128(reinterpret_cast<__m128i*>(to.items + size), _mm_add_epi16(lanes, first));
        size += __builtin_popcount(mask);
    }

    OAC_AVX2 static __m128i ids_of(const group& g)
    {
        return _mm_loadu_si128(reinterpret_cast<const __m128i*>(g.id));
    }

    template <class Metric>
    OAC_AVX2 static __m256d costs(const Metric& metric, const group& g, __m256d x, __m256d y)
    {
        const __m256d dx = x - _mm256_cvtps_pd(_mm_loadu_ps(g.x));
        const __m256d dy = y - _mm256_cvtps_pd(_mm_loadu_ps(g.y));
        const __m256d sign = _mm256_set1_pd(-0.0);
        if constexpr (std::is_same_v<Metric, manhattan>)
            return _mm256_andnot_pd(sign, dx) + _mm256_andnot_pd(sign, dy);
        else if constexpr (std::is_same_v<Metric, cauchy>)
            return (dx * dx + metric.width_squared) * (dy * dy + metric.width_squared);
        else
            return dx * dx + dy * dy;
    }

    /// The least lane, in every lane.
    OAC_AVX2 static __m256d lowest(__m256d lanes)
    {
        const __m256d pairs = _mm256_min_pd(lanes, _mm256_permute_pd(lanes, 5));
        return _mm256_min_pd(pairs, _mm256_permute2f128_pd(pairs, pairs, 1));
    }

    OAC_AVX2 static unsigned equal(__m256d a, __m256d b)
    {
        return _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_EQ_OQ));
    }
};

} // namespace gr::oac
#endif
