// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

// No GNU Radio type may appear in these bindings: that would tie them to GNU Radio's own pybind11.

/// An array that pybind11 converts to contiguous T if it has to.
template <class T>
using dense = pybind11::array_t<T, pybind11::array::c_style | pybind11::array::forcecast>;

void bind_search(pybind11::module_& module);
void bind_posterior(pybind11::module_& module);
