// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/axis_cost.h>

#include <complex>
#include <cstddef>
#include <cstdint>
#include <memory>

namespace gr::oac
{

/// An index that finds, for each sample, the point of least cost.
///
/// Costs are compared in double precision, and a tie goes to the lowest index. A sample that is
/// NaN or infinite gets -1. Any number of threads may query one index at once.
class nearest_point
{
public:
    static constexpr std::size_t max_points = 50'000'000;

    /// Copies `count` points of `slots` complex numbers each. `portable`, or OAC_PORTABLE=1 in the
    /// environment, turns vector instructions off. Throws std::invalid_argument on bad points.
    nearest_point(const std::complex<float>* points, std::size_t count, std::size_t slots = 1,
                  const axis_cost& cost = {}, bool portable = false);
    nearest_point(nearest_point&&) noexcept;
    nearest_point& operator=(nearest_point&&) noexcept;
    ~nearest_point();

    /// Writes one index for each of `count` samples of `slots()` complex numbers.
    void query(const std::complex<float>* samples, std::size_t count, std::int32_t* indices,
               unsigned threads = 1) const;

    std::size_t slots() const;
    std::size_t memory_bytes() const;
    /// "avx2" or "portable".
    const char* instruction_set() const;

private:
    struct impl;
    std::unique_ptr<const impl> d_impl;
};

} // namespace gr::oac
