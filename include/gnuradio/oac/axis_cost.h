// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <vector>

namespace gr::oac
{

/// The negative log-likelihood of a noise deviation along one real axis, less its value at 0.
/// Axes are independent, so their costs add. Every kind grows with the size of the deviation.
struct axis_cost {
    enum class kind {
        squared,  ///< u², for Gaussian noise, where u = |deviation| / width
        absolute, ///< u, for Laplace noise
        cauchy,   ///< ln(1 + u²)
        power,    ///< u^exponent, for generalised normal noise
        table,    ///< knots[ln(1 + u) / knot_step], interpolated and extrapolated linearly
    };

    kind form = kind::squared;
    double width = 1;
    double exponent = 2;
    double knot_step = 1;
    std::vector<double> knots;

    /// Throws std::invalid_argument unless the cost is finite and grows with the deviation.
    void validate() const;

    double operator()(double deviation) const
    {
        const double u = std::abs(deviation) / width;
        switch (form) {
        case kind::squared:
            return u * u;
        case kind::absolute:
            return u;
        case kind::cauchy:
            return std::log1p(u * u);
        case kind::power:
            return std::pow(u, exponent);
        case kind::table:
            break;
        }
        const double place = std::log1p(u) / knot_step;
        const auto below = std::size_t(std::min(double(knots.size() - 2), place));
        return knots[below] + (place - double(below)) * (knots[below + 1] - knots[below]);
    }
};

} // namespace gr::oac
