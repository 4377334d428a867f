"""Functions that are made of sums: f = combine(Σ t₁(s), Σ t₂(s)), over the nodes' readings s.

The air forms those sums by itself, whatever the readings and however many nodes there are, so such
a function can be sent as digits (see designer/digits.py). Every term t runs from 0 to 1.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .task import Task

_CURVE_POINTS = 1025
_LOG_FLOOR = 1e-4  # of the highest reading: the logarithm of anything smaller is held there


@dataclass(frozen=True)
class Terms:
    """Term j is `curves[j]` at the readings `knots`, and straight between them.

    `combine` takes the sums of the terms, float[n] each, and gives the function. `weights[j]` is
    the relative cost of an error in sum j. `steps[j]` is not zero if term j takes only multiples
    of it.
    """

    knots: np.ndarray
    curves: np.ndarray
    combine: Callable[[Sequence[np.ndarray]], np.ndarray]
    weights: tuple[float, ...] = (1.0,)
    steps: tuple[float, ...] = (0.0,)


def weighting(task: Task) -> tuple[float, np.ndarray]:
    """A weighted task's pivot p, and each node's factor r, from -1 to 1.

    A node looks up p + r (s - p) in place of its reading s, so all nodes can share one table.
    """
    assert task.function.coefficients is not None
    factors = task.function.coefficients / np.abs(task.function.coefficients).max()
    return sum(task.span) / 2 if (factors < 0).any() else task.centre, factors


def _linear(task: Task) -> Terms:
    (low, high), nodes, coefficients = task.span, task.nodes, task.function.coefficients
    unit, offset, step = high - low, nodes * low, 0.0
    knots = task.values
    if coefficients is not None:
        largest, pivot = np.abs(coefficients).max(), weighting(task)[0]
        unit, offset = unit * largest, pivot * coefficients.sum() + largest * nodes * (low - pivot)
        knots = knots[[0, -1]]
    else:
        if task.function.name == "mean":
            unit, offset = unit / nodes, low
        if not task.real_valued and np.ptp(np.diff(knots)) < 1e-9 * (high - low):
            step = 1 / (task.levels - 1)
    curve = (knots - low) / (high - low)
    return Terms(knots, curve[None], lambda sums: offset + unit * sums[0], steps=(step,))


def _count(task: Task) -> Terms:
    knots, threshold = task.values, task.function.threshold
    assert threshold is not None
    if task.real_valued:
        knots = np.unique([*knots, threshold, np.nextafter(threshold, np.inf)])
    return Terms(knots, 1.0 * (knots > threshold)[None], lambda sums: sums[0], steps=(1.0,))


def _of_a_mean(
    task: Task, knots: np.ndarray, curve: np.ndarray, outer: Callable[[np.ndarray], np.ndarray]
) -> Terms | None:
    """The function outer(mean of curve)."""
    least, width = curve.min(), np.ptp(curve)
    if not width:
        return None
    unit = width / task.nodes
    return Terms(knots, (curve[None] - least) / width, lambda sums: outer(least + unit * sums[0]))


def _variance(task: Task, knots: np.ndarray) -> Terms:
    """The mean square less the squared mean, both taken about a typical reading."""
    (low, high), nodes, rows = task.span, task.nodes, task.recorded_rows
    shares, centre = (knots - low) / (high - low), (task.centre - low) / (high - low)
    widest = max(centre, 1 - centre) ** 2

    def combine(sums: Sequence[np.ndarray]) -> np.ndarray:
        spread = np.maximum(sums[1] * (widest / nodes) - (sums[0] / nodes - centre) ** 2, 0)
        return (high - low) * np.sqrt(spread) if is_std else (high - low) ** 2 * spread

    is_std = task.function.name == "std"
    # An error in the mean counts by how far the mean lies from the centre: most if all nodes agree.
    wander = 1 / 12 if rows is None else max(float(rows.var()) / (high - low) ** 2, 1e-4)
    curves = np.array([shares, (shares - centre) ** 2 / widest])
    return Terms(knots, curves, combine, (4 * wander, widest**2), (0.0, 0.0))


def terms_of(task: Task) -> Terms | None:
    """The task's function as sums of terms, or None if it has no such form."""
    function, (low, high) = task.function, task.span
    knots = np.linspace(low, high, _CURVE_POINTS) if task.real_valued else task.values
    if function.name in ("sum", "mean"):
        return _linear(task)
    if function.name == "count":
        return _count(task)
    if function.name in ("variance", "std"):
        return _variance(task, knots)
    if function.name == "rms":
        return _of_a_mean(task, knots, knots**2, lambda mean: np.sqrt(np.maximum(mean, 0)))
    if function.name in ("geomean", "product") and low >= 0:
        floor, power = low or _LOG_FLOOR * high, task.nodes if function.name == "product" else 1
        if task.real_valued:
            knots = np.unique([low, *np.geomspace(floor, high, _CURVE_POINTS)[:-1], high])
        logs = np.log(np.maximum(knots, floor))
        return _of_a_mean(task, knots, logs, lambda mean: np.exp(power * mean))
    if function.fit is not None and function.fit.terms is not None:
        return _of_a_mean(task, knots, function.fit(knots[:, None]), lambda mean: mean)
    return None
