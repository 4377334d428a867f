"""Turning a Python callable into a table, so that a design file never holds code."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import OacError
from . import multisets
from .function import MAX_TABLE_ENTRIES, Function, same_value

_SYMMETRY_PROBES = 2000


def _caller(function: Callable[..., Any], nodes: int) -> Callable[[np.ndarray], np.ndarray]:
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
            result = float(function(*row.tolist()) if spread else function(row))
        except Exception as error:
            raise OacError(f"the function failed on {row.tolist()}: {error}") from error
        if not np.isfinite(result):
            raise OacError(f"the function gives {result} on {row.tolist()}")
        return result

    return lambda rows: np.array([call(row) for row in rows])


def tabulate(function: Callable[..., Any], nodes: int, values: np.ndarray) -> Function:
    """List `function` over the levels.

    Where the tuples are too many, the multisets are listed, and symmetry is checked on a sample.
    """
    levels = len(values)
    apply = _caller(function, nodes)
    if levels**nodes <= MAX_TABLE_ENTRIES:
        shape = (levels,) * nodes
        inputs = np.indices(shape, np.int16).reshape(nodes, -1).T
        return Function.from_grid(apply(values[inputs]).reshape(shape))
    rng = np.random.default_rng(0)
    probes = values[rng.integers(levels, size=(_SYMMETRY_PROBES, nodes))]
    results = apply(probes)
    symmetric = same_value(results, apply(np.sort(probes)), float(np.abs(results).mean())).all()
    if not symmetric or multisets.count(nodes, levels) > MAX_TABLE_ENTRIES:
        raise OacError(
            f"a function of your own is stored as a table, and {nodes} nodes at {levels} levels "
            f"need more than the limit of {MAX_TABLE_ENTRIES:,} entries"
        )
    return Function("table", outputs=apply(values[multisets.list_all(nodes, levels)]))
