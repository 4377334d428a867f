"""Turning a Python callable into numbers, so that a design file never holds code."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import OacError
from . import multisets
from .arrays import one_thread
from .fitted_function import FittedFunction, network_inputs
from .function import EXACT_NAMES, MAX_TABLE_ENTRIES, Function, same_value
from .network import Adam, Network, falling_rate
from .quantiser import Quantiser
from .reading_prior import ReadingPrior

Apply = Callable[[np.ndarray], np.ndarray]
_SYMMETRY_PROBES = 2000
_FORM_PROBES = 300
_TERM_POINTS = 1025
# A form is taken to be the function if it comes this close, against the function's own spread.
_EXACT, _CLOSE = 1e-7, 1e-4
_NETWORK_READINGS, _NETWORK_STEPS, _NETWORK_BATCH = 4_000_000, 4000, 256


def caller(function: Callable[..., Any], nodes: int) -> Apply:
    """Apply `function` to each row, as f(readings) or f(s1, ..., sK) as its signature asks."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        parameters = []
    required = [p for p in parameters if p.default is p.empty and p.kind != p.VAR_KEYWORD]
    starred = bool(parameters) and parameters[0].kind == parameters[0].VAR_POSITIONAL
    spread = nodes > 1 and (starred or len(required) == nodes)

    def call(row: np.ndarray) -> float:
        try:
            result = float(function(*row.tolist()) if spread else function(row.copy()))
        except Exception as error:
            raise OacError(f"the function failed on {row.tolist()!s:.200}: {error}") from error
        if not np.isfinite(result):
            raise OacError(f"the function gives {result} on {row.tolist()!s:.200}")
        return result

    return lambda rows: np.array([call(row) for row in rows])


def tabulate(function: Callable[..., Any], nodes: int, values: np.ndarray) -> Function:
    """List `function` over the levels.

    Where the tuples are too many, the multisets are listed, and symmetry is checked on a sample.
    Where those are too many too, the function is fitted.
    """
    levels = len(values)
    apply = caller(function, nodes)
    if levels**nodes <= MAX_TABLE_ENTRIES:
        shape = (levels,) * nodes
        inputs = np.indices(shape, np.int16).reshape(nodes, -1).T
        return Function.from_grid(apply(values[inputs]).reshape(shape))
    if multisets.count(nodes, levels) <= MAX_TABLE_ENTRIES:
        probes = values[np.random.default_rng(0).integers(levels, size=(_SYMMETRY_PROBES, nodes))]
        if _is_symmetric(apply, probes, apply(probes)):
            return Function("table", outputs=apply(values[multisets.list_all(nodes, levels)]))
    return fit_function(function, nodes, Quantiser(values), rounded=True)


def _is_symmetric(apply: Apply, probes: np.ndarray, results: np.ndarray) -> bool:
    unit = 1e3 * float(np.abs(results).mean())  # the order of a long sum changes its rounding
    return bool(same_value(results, apply(np.sort(probes)), unit).all())


def _linear_form(apply: Apply, base: np.ndarray, step: float) -> tuple[np.ndarray, float]:
    """The slope in each reading at `base`, and the offset of the plane with those slopes."""
    at_base = apply(base[None])[0]
    moved = (base + step * (np.arange(len(base)) == node) for node in range(len(base)))
    slopes = np.array([apply(row[None])[0] - at_base for row in moved]) / step
    return slopes, float(at_base - slopes @ base)


def _fit_network(
    apply: Apply, readings: np.ndarray, span: np.ndarray, rng: np.random.Generator
) -> FittedFunction:
    count, nodes = readings.shape
    results = apply(readings)
    offset, unit = float(results.mean()), float(results.std())
    inputs = network_inputs((readings - span[0]) / np.ptp(span), nodes)
    targets = ((results - offset) / unit).astype(np.float32)[:, None]
    network = Network.random(rng, [inputs.shape[1], 48, 48, 1])
    adam = Adam(network.parameters)
    for step in range(_NETWORK_STEPS):
        batch = rng.integers(count, size=_NETWORK_BATCH)
        layers = network.forward(inputs[batch])
        gradient, _ = network.backward(layers, layers[-1] - targets[batch])
        adam.step(gradient, 0.005 * falling_rate(step, _NETWORK_STEPS))
    return FittedFunction(nodes, span, offset, unit, network=network)


def fit_function(
    function: Callable[..., Any], nodes: int, quantiser: Quantiser, rounded: bool = False
) -> Function:
    """Find the simplest form that gives `function`'s results on readings of all kinds.

    In turn that is a named function, a weighted sum, a weighted sum of the sorted readings, a sum
    of one curve of each reading, and a small network. With `rounded` the readings are levels.
    """
    apply, rng, span = caller(function, nodes), np.random.default_rng(0), quantiser.values[[0, -1]]

    def draw(count: int, present: int = nodes) -> np.ndarray:
        readings = ReadingPrior().sample(rng, count, present, span.tolist())
        return quantiser.round(readings) if rounded else readings

    probes = draw(_FORM_PROBES)
    results = apply(probes)
    spread = float(results.std())
    if not spread > 1e-12 * np.abs(results).max():
        raise OacError("the function is constant, so there is nothing to compute")

    def misfit(form: Apply, readings: np.ndarray = probes, truth: np.ndarray = results) -> float:
        with np.errstate(all="ignore"):
            return float(np.sqrt(np.mean((form(readings) - truth) ** 2)))

    for named in map(Function, EXACT_NAMES):
        if misfit(named.of_readings) < _EXACT * spread:
            return named
    # Each reading can move by half a gap without changing their order.
    gap = float(np.ptp(span)) / (nodes + 1)
    slopes, offset = _linear_form(apply, span[0] + gap * np.arange(1, nodes + 1), gap / 2)
    if not _is_symmetric(apply, probes, results):
        if slopes.any() and misfit(lambda readings: readings @ slopes) < _CLOSE * spread:
            return Function("sum", weights=slopes)
        raise OacError(
            "a function that is neither symmetric nor a weighted sum is listed by its outputs: it "
            f"needs levels, with levels ** nodes within the limit of {MAX_TABLE_ENTRIES:,} entries"
        )
    at_low = offset + span[0] * slopes.sum()
    fit = FittedFunction(nodes, span, at_low, float(np.ptp(span)), rank_weights=slopes)
    if not misfit(fit) < _CLOSE * spread:
        points = np.linspace(span[0], span[1], _TERM_POINTS)
        terms = [apply(np.full((1, nodes), point))[0] for point in points]
        fit = FittedFunction(nodes, span, terms=terms)
    if not misfit(fit) < 10 * _CLOSE * spread:
        count = int(np.clip(_NETWORK_READINGS // nodes, 2000, 30_000))
        with one_thread():
            fit = _fit_network(apply, draw(count), span, rng)
    fewer = draw(_FORM_PROBES, max(2 * nodes // 3, 1))
    try:
        any_count = misfit(fit, fewer, apply(fewer)) < 2 * misfit(fit) + 0.03 * spread
    except OacError:  # the callable takes just so many readings
        any_count = False
    return Function("fitted", fit=replace(fit, error=misfit(fit), any_count=any_count))
