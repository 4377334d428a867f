// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdlib>
#include <string_view>

#if defined(__x86_64__)
#define OAC_X86 1
/// Marks a function that may be called only where use_avx2() holds.
#define OAC_AVX2 __attribute__((target("avx2,bmi,popcnt"), flatten))
#else
#define OAC_AVX2
#endif

namespace gr::oac
{

inline bool use_avx2()
{
    const char* portable = std::getenv("OAC_PORTABLE");
    if (portable && *portable && std::string_view(portable) != "0")
        return false;
#ifdef OAC_X86
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
           __builtin_cpu_supports("popcnt");
#else
    return false;
#endif
}

} // namespace gr::oac
