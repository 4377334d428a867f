// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

// The three costs that the planar grid serves. Each has
//   cost(dx, dy)            which orders points as the noise's likelihood does;
//   worst(span, p, c)       the most that p can cost against c along one axis, over a span;
//   beats(wx, wy, first)    whether, given those, p wins everywhere (`first`: p wins ties);
//   sway(span, ends)        how much the choice between two ends depends on the place in the span.

namespace gr::oac
{

struct span {
    double low, high;

    double middle() const { return (low + high) / 2; }
    double width() const { return high - low; }
    double clamp(double x) const { return std::min(std::max(x, low), high); }
};

struct euclidean {
    /// Covers the rounding of coordinates that were rotated.
    double slack = 0;

    double cost(double dx, double dy) const { return dx * dx + dy * dy; }
    double worst(span s, double p, double c) const
    {
        return std::max((c - p) * (2 * s.low - (p + c)), (c - p) * (2 * s.high - (p + c)));
    }
    bool beats(double wx, double wy, bool) const { return wx + wy < -slack; }
    double sway(span s, span ends) const { return s.width() * ends.width(); }
};

struct manhattan {
    double cost(double dx, double dy) const { return std::abs(dx) + std::abs(dy); }
    double worst(span s, double p, double c) const
    {
        const double lead = c > p ? 2 * s.high - (p + c) : (p + c) - 2 * s.low;
        return span{-std::abs(c - p), std::abs(c - p)}.clamp(lead);
    }
    // Whole quadrants can tie under this cost, so ties have to be settled here too.
    bool beats(double wx, double wy, bool first) const
    {
        return (wx + wy < 0) | (first & (wx + wy == 0));
    }
    double sway(span s, span ends) const { return ends.clamp(s.high) - ends.clamp(s.low); }
};

struct cauchy {
    double width_squared;

    double cost(double dx, double dy) const
    {
        return (dx * dx + width_squared) * (dy * dy + width_squared);
    }
    double ratio(double x, double p, double c) const
    {
        return ((x - p) * (x - p) + width_squared) / ((x - c) * (x - c) + width_squared);
    }
    double worst(span s, double p, double c) const
    {
        const double half = (c - p) / 2;
        const double peak = p + half + std::copysign(std::sqrt(width_squared + half * half), half);
        return std::max({ratio(s.low, p, c), ratio(s.high, p, c), ratio(s.clamp(peak), p, c)});
    }
    bool beats(double wx, double wy, bool) const { return wx * wy < 1 - 1e-13; }
    double sway(span s, span ends) const
    {
        return worst(s, ends.low, ends.high) * worst(s, ends.high, ends.low) - 1;
    }
};

} // namespace gr::oac
