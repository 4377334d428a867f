// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/oac/axis_cost.h>

#include <functional>
#include <stdexcept>

namespace gr::oac
{

void axis_cost::validate() const
{
    for (const double value : {width, exponent, knot_step})
        if (!(value > 0) || !std::isfinite(value))
            throw std::invalid_argument("a cost's width, exponent and step must be positive");
    if (form != kind::table)
        return;
    const auto rises = [](double a, double b) { return std::isfinite(a + b) && a < b; };
    if (knots.size() < 2 ||
        std::adjacent_find(knots.begin(), knots.end(), std::not_fn(rises)) != knots.end())
        throw std::invalid_argument("a cost table needs two or more finite, rising knots");
}

} // namespace gr::oac
