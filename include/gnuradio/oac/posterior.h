// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/oac/axis_cost.h>

#include <complex>
#include <cstdint>
#include <memory>
#include <vector>

namespace gr::oac
{

/// Which statistic of the function's posterior is the estimate.
enum class rule { mean, mode, median };

/// Noiseless sums, each with a prior weight and a function value.
struct cloud {
    std::size_t slots;
    std::vector<std::complex<float>> points;
    std::vector<double> log_weights;
    std::vector<double> means, variances; ///< Of the function, over the inputs at that point.
    std::vector<std::int32_t> classes;    ///< Each point's place in `values`.
    std::vector<double> values;           ///< Rising.
};

/// A decision grid: the estimates for one slot, worked out in advance at the points of a grid.
///
/// The grid points are evenly spaced in a *core* that holds the likely sums. In the *rim* round it,
/// the spacing doubles after every `nodes_per_octave` points, to reach heavy-tailed noise's far
/// samples. The mean is interpolated between grid points; the other rules take the nearest one.
struct decision_table {
    static constexpr int nodes_per_octave = 8;
    static constexpr float first_octave = 8; ///< In cells, so the spacing starts at one cell.

    double low[2], step[2]; ///< The core's first grid point, and its spacing.
    int core[2], rim;       ///< Grid points in the core, and beyond it on each side.
    /// Indexed [x][y]. For rule::mean, the estimate less `offset`, over `unit`; else the class.
    /// NaN sends a sample to the exact sum.
    std::vector<float> cells;
    std::vector<float> errors; ///< The root of the expected squared error, over `unit`.
    double offset, unit;
};

/// Decodes by the posterior over a cloud: from the decision grid where it has an answer, and
/// otherwise by adding up the points near the sample.
class posterior_decoder
{
public:
    /// `table` may be empty. Throws std::invalid_argument if the sizes disagree.
    posterior_decoder(cloud sums, axis_cost cost, rule choice, decision_table table = {});
    ~posterior_decoder();

    /// `errors` may be null. A NaN or infinite sample gives NaN.
    void decode(const std::complex<float>* samples, std::size_t count, double* estimates,
                double* errors) const;
    std::size_t slots() const;

private:
    struct impl;
    std::unique_ptr<const impl> d_impl;
};

} // namespace gr::oac
