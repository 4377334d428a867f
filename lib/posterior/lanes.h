// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::oac
{

// The compiler lowers these to whatever vectors the calling function may use.
constexpr std::uint32_t lanes = 8;
using floats = float __attribute__((vector_size(4 * lanes)));
using ints = std::int32_t __attribute__((vector_size(4 * lanes)));
using half_doubles = double __attribute__((vector_size(4 * lanes))); ///< Half as many lanes.

inline float largest(const floats& all)
{
    floats most = all, other = __builtin_shufflevector(all, all, 4, 5, 6, 7, 0, 1, 2, 3);
    most = other > most ? other : most;
    other = __builtin_shufflevector(most, most, 2, 3, 0, 1, 6, 7, 4, 5);
    most = other > most ? other : most;
    other = __builtin_shufflevector(most, most, 1, 0, 3, 2, 5, 4, 7, 6);
    most = other > most ? other : most;
    return most[0];
}

/// The sum of the lanes, which wraps round if it overflows.
inline std::int32_t total(const ints& all)
{
    using wrapping = std::uint32_t __attribute__((vector_size(4 * lanes)));
    auto sum = wrapping(all);
    sum += __builtin_shufflevector(sum, sum, 4, 5, 6, 7, 0, 1, 2, 3);
    sum += __builtin_shufflevector(sum, sum, 2, 3, 0, 1, 6, 7, 4, 5);
    return std::int32_t(sum[0] + sum[1]);
}

inline double total(const half_doubles& all) { return (all[0] + all[2]) + (all[1] + all[3]); }

/// Replaces each x, which is at most 0, by exp(x) to five digits, or by 0 if x is below -45 or NaN.
inline void exponentiate(floats& x)
{
    constexpr float ln_2 = 0.69314718f;
    const ints kept = x > -45;
    x = floats(ints(x) & kept);
    // exp(x) = 2^n exp(r). The small r suits Taylor's series, and n is added to the exponent's
    // bits.
    const ints n = __builtin_convertvector(x * (1 / ln_2) - 0.5f, ints);
    const floats r = x - __builtin_convertvector(n, floats) * ln_2, square = r * r;
    const floats series =
        (1 + r) + square * ((0.5f + r * (1.0f / 6)) + square * (1.0f / 24 + r * (1.0f / 120)));
    x = floats((ints(series) + n * (1 << 23)) & kept);
}

} // namespace gr::oac
