// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/oac/nearest_point.h>

namespace py = pybind11;
using namespace gr::oac;

void bind_search(py::module_& module)
{
    py::class_<nearest_point>(module, "NearestPoint")
        .def(py::init([](const sample_rows& points, const axis_cost& cost, bool portable) {
            const auto count = points.shape(0), slots = points.shape(1);
            py::gil_scoped_release unlocked;
            return nearest_point(points.data(), count, slots, cost, portable);
        }))
        .def("query",
             [](const nearest_point& index, const sample_rows& samples, unsigned threads) {
                 const auto count = count_rows(samples, index.slots());
                 py::array_t<std::int32_t> indices(count);
                 std::int32_t* out = indices.mutable_data();
                 {
                     py::gil_scoped_release unlocked;
                     index.query(samples.data(), count, out, threads);
                 }
                 return indices;
             })
        .def_property_readonly("memory_bytes", &nearest_point::memory_bytes)
        .def_property_readonly("instruction_set", &nearest_point::instruction_set);
}
