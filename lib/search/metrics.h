// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>

// The three metrics that the cell index serves: those of Gaussian, Laplace and Cauchy noise.
//
// In each, the cost of a point p for a sample s splits over the two axes: it is a sum of two terms,
// or for Cauchy noise a product. Whether p beats another point c all over a rectangle can therefore
// be settled one axis at a time. Each metric has these members:
//
//   cost(dx, dy)             Orders the points as the noise's likelihood does, the likeliest first.
//   most_excess(s, p, c)     The largest, for a sample in the span s of one axis, of p's term less
//                            c's term; for Cauchy noise, of p's term over c's.
//   beats(ex, ey, p_first)   Whether, given that excess on each axis, p beats c everywhere in the
//                            rectangle. `p_first` says that p has the lower id, and so wins ties.
//   sensitivity(s, ends)     How much the choice between points at the two `ends` changes as a
//                            sample crosses the span s. The index halves the more sensitive axis.

namespace gr::oac
{

/// An interval of one axis.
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
    double most_excess(span s, double p, double c) const
    {
        // (x - p)² - (x - c)² = (c - p)(2x - p - c) is linear in x, so it peaks at an end.
        return std::max((c - p) * (2 * s.low - (p + c)), (c - p) * (2 * s.high - (p + c)));
    }
    bool beats(double ex, double ey, bool) const { return ex + ey < -slack; }
    double sensitivity(span s, span ends) const { return s.width() * ends.width(); }
};

struct manhattan {
    double cost(double dx, double dy) const { return std::abs(dx) + std::abs(dy); }
    double most_excess(span s, double p, double c) const
    {
        // |x - p| - |x - c| rises towards c, and is level outside the two points.
        const double lead = c > p ? 2 * s.high - (p + c) : (p + c) - 2 * s.low;
        return span{-std::abs(c - p), std::abs(c - p)}.clamp(lead);
    }
    // Whole quadrants can tie under this cost, so ties have to be settled here too.
    bool beats(double ex, double ey, bool p_first) const
    {
        return (ex + ey < 0) | (p_first & (ex + ey == 0));
    }
    double sensitivity(span s, span ends) const { return ends.clamp(s.high) - ends.clamp(s.low); }
};

/// The likelihood is 1 / ((dx² + w²)(dy² + w²)), up to a factor, for noise of width w.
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
    double most_excess(span s, double p, double c) const
    {
        // The ratio has one maximum, a little beyond c as seen from p.
        const double half = (c - p) / 2;
        const double peak = p + half + std::copysign(std::sqrt(width_squared + half * half), half);
        return std::max({ratio(s.low, p, c), ratio(s.high, p, c), ratio(s.clamp(peak), p, c)});
    }
    bool beats(double ex, double ey, bool) const { return ex * ey < 1 - 1e-13; }
    double sensitivity(span s, span ends) const
    {
        return most_excess(s, ends.low, ends.high) * most_excess(s, ends.high, ends.low) - 1;
    }
};

} // namespace gr::oac
