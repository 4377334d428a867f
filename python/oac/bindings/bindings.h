// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

// No GNU Radio type may appear in these bindings: that would tie them to GNU Radio's own pybind11.

/// An array that pybind11 converts to contiguous T if it has to.
template <class T>
using dense = pybind11::array_t<T, pybind11::array::c_style | pybind11::array::forcecast>;

using sample_rows = dense<std::complex<float>>;

/// A flat copy of the array that a Python object has as its attribute `name`.
template <class T>
std::vector<T> field(const pybind11::object& from, const char* name)
{
    const auto array = from.attr(name).cast<dense<T>>();
    return {array.data(), array.data() + array.size()};
}

/// The number of rows of `array`, which must be a matrix with this many columns.
inline pybind11::ssize_t count_rows(const pybind11::array& array, std::size_t columns)
{
    if (array.ndim() != 2 || std::size_t(array.shape(1)) != columns)
        throw std::invalid_argument("expected an array of shape [n, " + std::to_string(columns) +
                                    "]");
    return array.shape(0);
}

void bind_search(pybind11::module_& module);
void bind_posterior(pybind11::module_& module);
void bind_spectrum(pybind11::module_& module);
