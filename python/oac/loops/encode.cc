// The loops that look a reading up in a symbol table. model/encoder.py prepares their arrays.

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <limits>
#include <stdexcept>
#include <utility>

namespace py = pybind11;

namespace
{

template <typename T>
using Array = py::array_t<T, py::array::c_style>;

/// Finds the segment that holds a reading: segment s is edges[s] < reading <= edges[s + 1].
/// The range is cut into even buckets, each of which names the segment that is most likely right.
class segment_finder
{
public:
    segment_finder(const Array<double>& edges, const Array<std::int32_t>& buckets, double low,
                   double high)
        : d_edges(edges.data()), d_buckets(buckets.data()), d_segments(edges.size() - 1),
          d_low(low), d_last_bucket(double(buckets.size() - 1)),
          d_per_unit(double(buckets.size()) / (high - low))
    {
        if (d_segments < 1 || buckets.size() < 1)
            throw std::invalid_argument("there must be a segment and a bucket");
    }

    py::ssize_t operator()(double reading) const
    {
        const double place = std::min(d_last_bucket, std::max(0.0, (reading - d_low) * d_per_unit));
        const py::ssize_t guess = d_buckets[py::ssize_t(place)];
        if (d_edges[guess] < reading && reading <= d_edges[guess + 1])
            return guess;
        return std::lower_bound(d_edges + 1, d_edges + d_segments, reading) - (d_edges + 1);
    }

private:
    const double* d_edges;
    const std::int32_t* d_buckets;
    py::ssize_t d_segments;
    double d_low, d_last_bucket, d_per_unit;
};

/// Writes base + slope * (reading - origin) for each axis, with the reading held from `low` to
/// `high`. Without slopes it writes the base, and with `root` the square root of the result.
/// Returns how many readings are not finite, and how many others lie over `slack` out of range.
template <typename Reading>
std::pair<py::ssize_t, py::ssize_t>
encode(const Array<Reading>& readings, const Array<double>& edges,
       const Array<std::int32_t>& buckets, double low, double high, double slack,
       const Array<double>& origins, const Array<float>& bases, const Array<double>& slopes,
       bool root, Array<float> symbols)
{
    const py::ssize_t count = readings.size(), segments = bases.shape(0), axes = bases.shape(1);
    const bool sloped = slopes.size() > 0;
    if (edges.size() != segments + 1 || origins.size() != segments ||
        (sloped && slopes.size() != bases.size()) || symbols.size() != count * axes)
        throw std::invalid_argument("the arrays' sizes do not match");
    const segment_finder find(edges, buckets, low, high);
    const Reading* in = readings.data();
    const double *origin = origins.data(), *all_slopes = slopes.data();
    const float* all_bases = bases.data();
    float* out = symbols.mutable_data();

    py::gil_scoped_release unlocked;
    py::ssize_t missing = 0, outside = 0;
    const auto run = [&](auto width) {
        for (py::ssize_t i = 0; i < count; ++i, out += width) {
            const double reading = in[i];
            if (!std::isfinite(reading)) {
                ++missing;
                std::fill_n(out, py::ssize_t(width), std::numeric_limits<float>::quiet_NaN());
                continue;
            }
            outside += (reading < low - slack) | (reading > high + slack);
            const double held = std::min(high, std::max(low, reading));
            const py::ssize_t segment = find(held);
            const float* base = all_bases + segment * width;
            if (sloped) {
                const double* slope = all_slopes + segment * width;
                const double offset = held - origin[segment];
                for (py::ssize_t axis = 0; axis < width; ++axis)
                    out[axis] = float(base[axis] + slope[axis] * offset);
            } else {
                for (py::ssize_t axis = 0; axis < width; ++axis)
                    out[axis] = base[axis];
            }
            if (root)
                for (py::ssize_t axis = 0; axis < width; ++axis)
                    out[axis] = std::sqrt(std::max(out[axis], 0.0f));
        }
    };
    // One slot is the usual case, and much quicker when the compiler knows its width.
    axes == 2 ? run(std::integral_constant<py::ssize_t, 2>()) : run(axes);
    return {missing, outside};
}

/// For each row of readings[n, K], how much of each knot's symbol their sum holds: a reading
/// between two knots is shared between them as linear interpolation shares it.
Array<float> knot_shares(const Array<double>& readings, const Array<double>& knots,
                         const Array<double>& edges, const Array<std::int32_t>& buckets)
{
    const py::ssize_t rows = readings.shape(0), nodes = readings.shape(1), width = knots.size();
    if (width < 2 || edges.size() != width)
        throw std::invalid_argument("the arrays' sizes do not match");
    const double *in = readings.data(), *knot = knots.data();
    const segment_finder find(edges, buckets, knot[0], knot[width - 1]);
    Array<float> shares({rows, width});
    float* out = shares.mutable_data();

    py::gil_scoped_release unlocked;
    std::fill_n(out, rows * width, 0.0f);
    for (py::ssize_t row = 0; row < rows; ++row, out += width)
        for (py::ssize_t node = 0; node < nodes; ++node) {
            const double held = std::min(knot[width - 1], std::max(knot[0], *in++));
            const py::ssize_t left = find(held);
            const auto share = float((held - knot[left]) / (knot[left + 1] - knot[left]));
            out[left] += 1 - share;
            out[left + 1] += share;
        }
    return shares;
}

} // namespace

PYBIND11_MODULE(_encode, module)
{
    module.def("encode", encode<float>);
    module.def("encode", encode<double>);
    module.def("knot_shares", knot_shares);
}
