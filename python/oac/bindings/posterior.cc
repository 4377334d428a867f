// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/oac/posterior.h>

namespace py = pybind11;
using namespace gr::oac;

namespace
{
cloud cloud_of(const py::object& sums)
{
    return {sums.attr("slots").cast<std::size_t>(), field<std::complex<float>>(sums, "points"),
            field<double>(sums, "log_weights"),     field<double>(sums, "means"),
            field<double>(sums, "variances"),       field<std::int32_t>(sums, "classes"),
            field<double>(sums, "values")};
}

decision_table table_of(const py::object& table)
{
    if (table.is_none())
        return {};
    const auto low = field<double>(table, "low"), step = field<double>(table, "step");
    const auto core = field<int>(table, "core");
    return {{low.at(0), low.at(1)},
            {step.at(0), step.at(1)},
            {core.at(0), core.at(1)},
            table.attr("rim").cast<int>(),
            field<float>(table, "cells"),
            field<float>(table, "errors"),
            table.attr("offset").cast<double>(),
            table.attr("unit").cast<double>()};
}
} // namespace

void bind_posterior(py::module_& module)
{
    module.attr("NODES_PER_OCTAVE") = decision_table::nodes_per_octave;
    module.attr("FIRST_OCTAVE") = decision_table::first_octave;
    py::enum_<rule>(module, "Rule")
        .value("mmse", rule::mean)
        .value("map", rule::mode)
        .value("median", rule::median);
    py::class_<posterior_decoder>(module, "PosteriorDecoder")
        .def(py::init([](const py::object& sums, const axis_cost& cost, rule choice,
                         const py::object& table) {
            return std::make_unique<posterior_decoder>(cloud_of(sums), cost, choice,
                                                       table_of(table));
        }))
        .def("decode", [](const posterior_decoder& decoder, const sample_rows& samples, bool both) {
            const auto count = count_rows(samples, decoder.slots());
            py::array_t<double> results({py::ssize_t(1 + both), count});
            double* out = results.mutable_data();
            {
                py::gil_scoped_release unlocked;
                decoder.decode(samples.data(), count, out, both ? out + count : nullptr);
            }
            return results;
        });
}
