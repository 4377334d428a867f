// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/oac/spectrum.h>

namespace py = pybind11;
using namespace gr::oac;
using complex = std::complex<double>;

namespace
{
plane_waves waves_of(const py::object& waves)
{
    return {field<double>(waves, "u"), field<double>(waves, "v"), field<complex>(waves, "along_x"),
            field<complex>(waves, "along_y")};
}

spectrum_terms terms_of(const py::object& terms)
{
    using kind = spectrum_terms::kind;
    return {terms.attr("additive").cast<bool>() ? kind::additive : kind::partial_powers,
            terms.attr("nodes").cast<unsigned>(),
            std::size_t(terms.attr("chances").cast<dense<double>>().shape(1)),
            terms.attr("count").cast<std::size_t>(),
            field<double>(terms, "weights"),
            field<double>(terms, "chances"),
            field<double>(terms, "scores")};
}
} // namespace

void bind_spectrum(py::module_& module)
{
    module.def("spectra", [](const py::object& given_terms, const py::object& given_waves) {
        const auto terms = terms_of(given_terms);
        const auto waves = waves_of(given_waves);
        py::array_t<complex> spectra({terms.spectra, waves.u.size(), waves.v.size()});
        complex* out = spectra.mutable_data();
        {
            py::gil_scoped_release unlocked;
            terms.evaluate(waves, out);
        }
        return spectra;
    });
    module.def("spectra_gradient", [](const py::object& given_terms, const py::object& given_waves,
                                      const dense<complex>& adjoint) {
        const auto terms = terms_of(given_terms);
        const auto waves = waves_of(given_waves);
        if (std::size_t(adjoint.size()) != terms.spectra * waves.u.size() * waves.v.size())
            throw std::invalid_argument("the adjoint must have the shape of the spectra");
        py::array_t<double> slopes({terms.levels, std::size_t(2)});
        double* out = slopes.mutable_data();
        {
            py::gil_scoped_release unlocked;
            terms.gradient(waves, adjoint.data(), out);
        }
        return slopes;
    });
}
