// The encoder block's loop. In numpy it takes a dozen passes, each of which hands over the GIL.

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>
#include <stdexcept>
#include <utility>

namespace py = pybind11;

namespace
{

using Symbol = std::complex<float>;
template <typename T>
using Array = py::array_t<T, py::array::c_style>;

// `edges` are the borders between the levels, with an infinity at each end.
py::ssize_t find_level(double reading, const double* edges, py::ssize_t levels, double guess)
{
    const auto level = py::ssize_t(std::min(double(levels - 1), std::max(0.0, guess)));
    if (edges[level] < reading && reading <= edges[level + 1])
        return level;
    return std::lower_bound(edges + 1, edges + levels, reading) - (edges + 1);
}

// Returns how many readings are not finite, and how many others lie outside `low` to `high`.
template <typename Reading>
std::pair<py::ssize_t, py::ssize_t> encode(const Array<Reading>& readings,
                                           const Array<double>& edges, double low, double high,
                                           const Array<Symbol>& table, Array<Symbol> symbols)
{
    const py::ssize_t count = readings.size(), levels = table.shape(0), slots = table.shape(1);
    if (levels < 1 || edges.size() != levels + 1 || symbols.size() != count * slots)
        throw std::invalid_argument("the arrays' sizes do not match");
    const Reading* in = readings.data();
    const double* edge = edges.data();
    const Symbol* rows = table.data();
    Symbol* out = symbols.mutable_data();

    py::gil_scoped_release unlocked;
    constexpr float nan = std::numeric_limits<float>::quiet_NaN();
    const double per_unit = double(levels - 1) / (high - low); // right for evenly spaced levels
    py::ssize_t missing = 0, outside = 0;
    for (py::ssize_t i = 0; i < count; ++i, out += slots) {
        const double reading = in[i];
        if (!std::isfinite(reading)) {
            ++missing;
            std::fill_n(out, slots, Symbol(nan, nan));
            continue;
        }
        outside += (reading < low) | (reading > high);
        const py::ssize_t level =
            find_level(reading, edge, levels, (reading - low) * per_unit + 0.5);
        if (slots == 1)
            *out = rows[level];
        else
            std::copy_n(rows + level * slots, slots, out);
    }
    return {missing, outside};
}

} // namespace

PYBIND11_MODULE(_encode, module)
{
    module.def("encode", encode<float>);
    module.def("encode", encode<double>);
}
