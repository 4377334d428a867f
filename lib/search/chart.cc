// SPDX-License-Identifier: GPL-3.0-or-later
#include "chart.h"

namespace gr::oac
{
namespace
{
/// Quantiles are estimated from about this many points.
constexpr std::size_t survey_size = 4096;
/// The chart's unit holds this share of the points on each axis.
constexpr double held_share = 0.9;
/// Points count as lying along a line if their width is below this share of their length.
constexpr double flatness = 0.05;
/// A bound on the rounding in a sample's offset u, as a share of 1 + |u|.
constexpr double key_error = 4e-7;

template <class Measure>
double quantile(const std::vector<planar_point>& points, double share, Measure measure)
{
    std::vector<double> values;
    for (std::size_t i = 0; i < points.size(); i += 1 + 2 * (points.size() / survey_size / 2))
        values.push_back(measure(points[i]));
    const auto place = values.begin() + std::ptrdiff_t(share * double(values.size()));
    std::nth_element(values.begin(), place, values.end());
    return *place;
}

/// The inverse of chart::key.
double offset_of(std::uint32_t key)
{
    const bool negative = key < chart::middle_key;
    const std::uint32_t pattern =
        chart::one + (negative ? chart::middle_key - key : key - chart::middle_key);
    float size;
    std::memcpy(&size, &pattern, sizeof size);
    return negative ? 1.0 - size : size - 1.0;
}
} // namespace

chart::chart(const std::vector<planar_point>& points, bool may_rotate)
{
    centre_x = float(quantile(points, 0.5, [](auto p) { return p.x; }));
    centre_y = float(quantile(points, 0.5, [](auto p) { return p.y; }));
    const auto dx = [&](planar_point p) { return double(p.x) - centre_x; };
    const auto dy = [&](planar_point p) { return double(p.y) - centre_y; };
    double xy = 0, xx_less_yy = 0;
    for (const auto p : points) {
        xy += dx(p) * dy(p);
        xx_less_yy += dx(p) * dx(p) - dy(p) * dy(p);
    }
    const auto extent = [&](int axis) {
        return quantile(points, held_share,
                        [&](auto p) { return std::abs(turn(dx(p), dy(p))[axis]); });
    };
    // The direction in which the points spread most.
    const double angle = std::atan2(2 * xy, xx_less_yy) / 2;
    cosine = std::cos(angle), sine = std::sin(angle);
    if (!may_rotate || xy == 0 || extent(1) >= flatness * extent(0))
        cosine = 1, sine = 0;
    const double size = std::max(extent(0), extent(1));
    unit = span{1e-30, 1e30}.clamp(size > 0 ? size : 1);

    // The stored floats define the chart, so the doubles follow them.
    along = float(cosine / unit), across = float(sine / unit);
    unit = 1 / std::hypot(double(along), double(across));
    cosine = rotated() ? along * unit : 1, sine = across * unit;
}

std::array<span, 2> chart::region(const key_box& box) const
{
    std::array<span, 2> sides;
    double sizes[2];
    for (int axis : {0, 1}) {
        sides[axis] = {offset_of(box.low[axis]), offset_of(box.high(axis))};
        sizes[axis] = std::max(-sides[axis].low, sides[axis].high);
    }
    const auto centre = turn(centre_x, centre_y);
    for (int axis : {0, 1}) {
        const double error = key_error * (1 + sizes[axis] + (rotated() ? sizes[1 - axis] : 0));
        const double pad = error * unit + 1e-15 * std::abs(centre[axis]);
        sides[axis] = {centre[axis] + sides[axis].low * unit - pad,
                       centre[axis] + sides[axis].high * unit + pad};
    }
    return sides;
}

} // namespace gr::oac
