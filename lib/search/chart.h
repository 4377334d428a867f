// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "metrics.h"

#include <array>
#include <cstdint>
#include <cstring>
#include <vector>

namespace gr::oac
{

struct planar_point {
    float x, y;
    std::int32_t id;
};

/// A rectangle of the chart: on each axis, the keys from `low` up to, but not with, low + 2^bits.
struct key_box {
    std::array<std::uint32_t, 2> low;
    std::array<int, 2> bits;

    key_box half(int axis, bool upper) const
    {
        key_box part = *this;
        part.low[axis] += std::uint32_t(upper) << --part.bits[axis];
        return part;
    }
    std::uint32_t high(int axis) const { return low[axis] + (1u << bits[axis]); }
    bool within(const key_box& outer) const
    {
        return low[0] >= outer.low[0] && high(0) <= outer.high(0) && low[1] >= outer.low[1] &&
               high(1) <= outer.high(1);
    }
    bool meets(const key_box& other) const
    {
        return low[0] < other.high(0) && high(0) > other.low[0] && low[1] < other.high(1) &&
               high(1) > other.low[1];
    }
};

/// Maps the plane to a pair of integer keys: almost evenly across the points, and ever more
/// coarsely far from them, so that even a wild sample of heavy-tailed noise has a cell.
///
/// A sample's offset u on one axis is its distance from the points' median, in a unit that holds
/// most of the points. Its key is middle_key ± (bits(1 + |u|) - bits(1)), where bits() reads a
/// float as an integer. That grows by 2^23 each time 1 + |u| doubles, and linearly in between: a
/// rough logarithm that costs one addition.
struct chart {
    static constexpr int key_bits = 28;
    static constexpr int octave_bits = 23;
    static constexpr std::uint32_t middle_key = 1u << (key_bits - 1);
    static constexpr std::uint32_t one = 0x3f800000; ///< bits(1)
    static constexpr key_box whole{{0, 0}, {key_bits, key_bits}};
    /// The *window* is the middle of the chart, where |u| < 3 and nearly all samples fall.
    static constexpr int window_bits = 25;
    static constexpr std::uint32_t window_low = middle_key - (1u << (window_bits - 1));
    static constexpr key_box window{{window_low, window_low}, {window_bits, window_bits}};

    /// With `may_rotate`, points that lie along a slanted line get an axis along it.
    chart(const std::vector<planar_point>& points, bool may_rotate);

    /// The key of an offset. It is at least 2^key_bits if the offset is off the chart or NaN.
    static std::uint32_t key(float offset)
    {
        const float size = std::abs(offset) + 1;
        std::uint32_t pattern;
        std::memcpy(&pattern, &size, sizeof pattern);
        return middle_key + ((pattern - one) ^ (std::signbit(offset) ? ~0u : 0u));
    }

    std::array<std::uint32_t, 2> keys(const float* sample) const
    {
        const float dx = sample[0] - centre_x, dy = sample[1] - centre_y;
        return {key(dx * along + dy * across), key(dy * along - dx * across)};
    }

    bool rotated() const { return across != 0; }
    /// A point in the coordinates of `region`: turned as the chart is, but not moved or scaled.
    std::array<double, 2> turn(double x, double y) const
    {
        return {x * cosine + y * sine, y * cosine - x * sine};
    }
    /// The part of the plane that holds every sample whose keys fall in `box`, however they round.
    std::array<span, 2> region(const key_box& box) const;

    float centre_x, centre_y;
    float along, across; ///< The rotation's cosine and sine, over `unit`.
    double cosine, sine, unit;
};

} // namespace gr::oac
