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

/// Keys from `low` up to low + 2^bits, on each axis.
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

/// Maps the plane to integer keys: evenly across the points, and by octaves far from them.
/// The key of an offset u is the bit pattern of the float 1 + |u|, which costs no logarithm.
struct chart {
    static constexpr int key_bits = 28;
    static constexpr int octave_bits = 23;
    static constexpr std::uint32_t middle_key = 1u << (key_bits - 1);
    static constexpr std::uint32_t one = 0x3f800000;
    static constexpr key_box whole{{0, 0}, {key_bits, key_bits}};
    /// Two octaves each way: three times the span that holds most points.
    static constexpr int window_bits = 25;
    static constexpr std::uint32_t window_low = middle_key - (1u << (window_bits - 1));
    static constexpr key_box window{{window_low, window_low}, {window_bits, window_bits}};

    /// With `may_rotate`, points that lie along a slanted line get an axis along it.
    chart(const std::vector<planar_point>& points, bool may_rotate);

    /// At least 2^key_bits if the offset is off the chart or not a number.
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
    /// Holds every sample whose keys fall in `box`, whatever the rounding.
    std::array<span, 2> region(const key_box& box) const;

    float centre_x, centre_y;
    float along, across; ///< The rotation's cosine and sine, over `unit`.
    double cosine, sine, unit;
};

} // namespace gr::oac
