"""The function that the air computes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..errors import OacError, one_of, real_number
from . import multisets
from .arrays import finite_array

MAX_TABLE_ENTRIES = 2_000_000
RELATIVE_ROUNDING = 1e-12


def _ranked(values: np.ndarray, counts: np.ndarray, place: np.ndarray | int) -> np.ndarray:
    """The value at `place` when every value is repeated by its count."""
    index = (np.cumsum(counts, axis=-1) <= place).sum(axis=-1, keepdims=True)
    return np.take_along_axis(np.broadcast_to(values, counts.shape), index, -1)[..., 0]


def _total(counts: np.ndarray) -> np.ndarray:
    return counts.sum(axis=-1, keepdims=True)


def _median(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    nodes = _total(counts)
    return (_ranked(values, counts, (nodes - 1) // 2) + _ranked(values, counts, nodes // 2)) / 2


def _sum(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return np.einsum("...l,...l->...", values, counts)


# Each takes rising values and how many nodes hold each, so its cost need not grow with the nodes.
_RULES: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "sum": _sum,
    "mean": lambda values, counts: _sum(values, counts) / counts.sum(axis=-1),
    "product": lambda values, counts: (values**counts).prod(axis=-1),
    "geomean": lambda values, counts: (values ** (counts / _total(counts))).prod(axis=-1),
    "max": lambda values, counts: _ranked(values, counts, _total(counts) - 1),
    "min": lambda values, counts: _ranked(values, counts, 0),
    "median": _median,
    "majority": lambda values, counts: values[counts.argmax(axis=-1)],
}
NAMES = (*_RULES, "count")


@dataclass(frozen=True, eq=False)
class Function:
    """One of NAMES, or "table": a user's own, listed over the levels.

    "majority" is the commonest level, the lowest if several are. "count" is the number of
    readings above `threshold`. A `symmetric` table has one output per multiset of levels, in
    lexicographic order; any other has one per tuple, with the last node varying fastest.
    """

    name: str
    threshold: float | None = None
    outputs: np.ndarray | None = None
    symmetric: bool = True

    def __post_init__(self) -> None:
        one_of("function", self.name, (*NAMES, "table"))
        if self.name == "count" and self.threshold is not None:
            object.__setattr__(self, "threshold", real_number("the threshold", self.threshold))
        elif self.threshold is not None:
            raise OacError(f"only the function count has a threshold; {self.name} has none")
        if not isinstance(self.symmetric, bool):
            raise OacError("a function's 'symmetric' must be true or false")
        if self.name == "table":
            object.__setattr__(
                self, "outputs", finite_array("the function's outputs", self.outputs, 1)
            )
        elif self.outputs is not None or not self.symmetric:
            raise OacError(f"the function {self.name} is symmetric and takes no table of outputs")

    def __str__(self) -> str:
        if self.threshold is not None:
            return f"count above {self.threshold:g}"
        return "a tabulated function" if self.name == "table" else self.name

    @classmethod
    def from_grid(cls, outputs: np.ndarray) -> "Function":
        """Tabulate outputs[level of node 0, level of node 1, ...], and detect symmetry."""
        grid = finite_array("the function's outputs", outputs, np.ndim(outputs))
        levels = len(grid)
        if len(set(grid.shape)) != 1:
            raise OacError(f"the function's outputs need one length on all axes, not {grid.shape}")
        swaps = (grid.swapaxes(0, axis) for axis in range(1, grid.ndim))
        if all(same_value(grid, swapped).all() for swapped in swaps):
            return cls("table", outputs=grid[tuple(multisets.list_all(grid.ndim, levels).T)])
        return cls("table", outputs=grid.ravel(), symmetric=False)

    def of_counts(self, values: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """A named function, where `counts[..., j]` nodes hold `values[..., j]`, which rise."""
        if self.name == "count":
            return _sum((values > self.threshold).astype(float), counts)
        with np.errstate(invalid="ignore", over="ignore"):
            return _RULES[self.name](values, counts)

    def of_table(self, inputs: np.ndarray, levels: int) -> np.ndarray:
        """A tabulated function of level indices, int[..., K]."""
        assert self.outputs is not None
        if self.symmetric:
            return self.outputs[multisets.rank(inputs, levels)]
        return self.outputs[inputs @ levels ** np.arange(inputs.shape[-1])[::-1]]


def same_value(first: np.ndarray, second: np.ndarray, unit: float = 0.0) -> np.ndarray:
    """Whether two function values differ only by rounding, in numbers of their size or `unit`."""
    size = np.maximum(np.maximum(np.abs(first), np.abs(second)), unit)
    return np.abs(first - second) <= RELATIVE_ROUNDING * size
