// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "chart.h"

#include <limits>
#include <type_traits>

namespace gr::oac
{

/// Finds a cell's candidates, by dropping points that cannot have the least cost anywhere in it.
///
/// It never drops a possible winner, but may keep a point that cannot win. Each `keep_` pass copies
/// the points that it keeps from `from` to `to`, which may be the same, and returns their number.
template <class Metric, bool rotated>
class sieve
{
public:
    sieve(const chart& map, const Metric& metric, const key_box& box, double largest_coordinate)
        : sides(map.region(box)), d_map(map), d_metric(metric)
    {
        if constexpr (rotated) {
            const double reach =
                std::max({-sides[0].low, sides[0].high, -sides[1].low, sides[1].high});
            d_metric.slack = 1e-14 * largest_coordinate * (largest_coordinate + reach);
        }
    }

    /// A quick pass for a cell that is full of points. The cell is cut into tiles. If each tile
    /// holds a point, every sample has one within a tile's diagonal, so any point further than that
    /// from the cell is dropped. If a tile is empty, it copies nothing and returns 0.
    std::size_t keep_close(const planar_point* from, std::size_t count, planar_point* to) const
    {
        const int tiles = std::min(max_tiles, int(std::sqrt(double(count) / points_per_tile)));
        if (tiles < 3 || rotated)
            return 0;
        const double width = sides[0].width() / tiles, height = sides[1].width() / tiles;
        const double per_width = 1 / width, per_height = 1 / height;
        const span rim{0, tiles + 1.0};
        char taken[max_tiles + 2][max_tiles + 2] = {};
        const std::size_t stride = 1 + count / (2 * points_per_tile * tiles * tiles);
        for (std::size_t i = 0; i < count; i += stride)
            taken[int(rim.clamp((from[i].y - sides[1].low) * per_height + 1))]
                 [int(rim.clamp((from[i].x - sides[0].low) * per_width + 1))] = 1;
        for (int row = 1; row <= tiles; ++row)
            if (std::memchr(&taken[row][1], 0, std::size_t(tiles)))
                return 0;
        const double reach = d_metric.cost(width * 1.001, height * 1.001) * (1 + 1e-12);
        return keep(from, count, to, [&](planar_point p) {
            return d_metric.cost(p.x - sides[0].clamp(p.x), p.y - sides[1].clamp(p.y)) <= reach;
        });
    }

    /// Takes the best point for (x, y) as the pivot, and drops those that it beats all over the
    /// cell.
    std::size_t keep_unbeaten(const planar_point* from, std::size_t count, planar_point* to,
                              double x, double y) const
    {
        double least = std::numeric_limits<double>::infinity();
        std::size_t nearest = 0;
        for (std::size_t i = 0; i < count; ++i) {
            const auto at = place(from[i]);
            const double cost = d_metric.cost(at[0] - x, at[1] - y);
            nearest = cost < least ? i : nearest;
            least = std::min(least, cost);
        }
        const auto pivot = place(from[nearest]);
        const auto pivot_id = from[nearest].id;
        return keep(from, count, to, [&](planar_point p) {
            const auto at = place(p);
            return !d_metric.beats(d_metric.most_excess(sides[0], pivot[0], at[0]),
                                   d_metric.most_excess(sides[1], pivot[1], at[1]),
                                   pivot_id < p.id);
        });
    }

    struct survey {
        std::array<span, 2> ends; ///< The points' bounding box.
        std::size_t inside;       ///< How many of them lie in the cell.
    };

    survey survey_of(const planar_point* points, std::size_t count) const
    {
        const auto first = place(points[0]);
        span x{first[0], first[0]}, y{first[1], first[1]};
        std::size_t inside = 0;
        for (std::size_t i = 0; i < count; ++i) {
            const auto at = place(points[i]);
            x = {std::min(x.low, at[0]), std::max(x.high, at[0])};
            y = {std::min(y.low, at[1]), std::max(y.high, at[1])};
            inside += (at[0] >= sides[0].low) & (at[0] <= sides[0].high) & (at[1] >= sides[1].low) &
                      (at[1] <= sides[1].high);
        }
        return {{x, y}, inside};
    }

    const std::array<span, 2> sides; ///< The cell, in the plane.

private:
    static constexpr int max_tiles = 16;
    static constexpr std::size_t points_per_tile = 24;

    std::array<double, 2> place(planar_point p) const
    {
        return rotated ? d_map.turn(p.x, p.y) : std::array<double, 2>{p.x, p.y};
    }

    template <class Test>
    static std::size_t keep(const planar_point* from, std::size_t count, planar_point* to,
                            Test test)
    {
        std::size_t kept = 0;
        for (std::size_t i = 0; i < count; ++i) {
            const planar_point p = from[i];
            to[kept] = p;
            kept += test(p);
        }
        return kept;
    }

    const chart& d_map;
    Metric d_metric;
};

} // namespace gr::oac
