// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/oac/axis_cost.h>
#include <pybind11/stl.h>

namespace py = pybind11;
using gr::oac::axis_cost;

PYBIND11_MODULE(_kernel, module)
{
    py::enum_<axis_cost::kind>(module, "CostKind")
        .value("squared", axis_cost::kind::squared)
        .value("absolute", axis_cost::kind::absolute)
        .value("cauchy", axis_cost::kind::cauchy)
        .value("power", axis_cost::kind::power)
        .value("table", axis_cost::kind::table);
    py::class_<axis_cost>(module, "AxisCost")
        .def(py::init([](axis_cost::kind form, double width, double exponent, double knot_step,
                         std::vector<double> knots) {
                 axis_cost cost{form, width, exponent, knot_step, std::move(knots)};
                 cost.validate();
                 return cost;
             }),
             py::arg("kind"), py::arg("width") = 1.0, py::arg("exponent") = 2.0,
             py::arg("knot_step") = 1.0, py::arg("knots") = std::vector<double>{});
    bind_search(module);
    bind_posterior(module);
    bind_spectrum(module);
}
