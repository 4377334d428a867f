"""The function that the air computes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import OacError, one_of, real_number
from . import multisets
from .arrays import finite_array
from .fitted_function import FittedFunction

MAX_TABLE_ENTRIES = 2_000_000
RELATIVE_ROUNDING = 1e-12


def symbol_counts(symbols: np.ndarray, width: int) -> np.ndarray:
    """Count how many nodes send each of `width` symbols: int[n, width] from indices int[n, K]."""
    places = symbols + width * np.arange(len(symbols))[:, None]
    return np.bincount(places.ravel(), minlength=len(symbols) * width).reshape(-1, width)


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


def _mean(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return _sum(values, counts) / counts.sum(axis=-1)


def _variance(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return _mean((values - _mean(values, counts)[..., None]) ** 2, counts)


# Each takes rising values and how many nodes hold each, so its cost need not grow with the nodes.
_RULES: dict[str, Callable[[np.ndarray, np.ndarray], np.ndarray]] = {
    "sum": _sum,
    "mean": _mean,
    "product": lambda values, counts: (values**counts).prod(axis=-1),
    "geomean": lambda values, counts: (values ** (counts / _total(counts))).prod(axis=-1),
    "max": lambda values, counts: _ranked(values, counts, _total(counts) - 1),
    "min": lambda values, counts: _ranked(values, counts, 0),
    "median": _median,
    "majority": lambda values, counts: values[counts.argmax(axis=-1)],
    "variance": _variance,
    "std": lambda values, counts: np.sqrt(_variance(values, counts)),
    "rms": lambda values, counts: np.sqrt(_mean(values**2, counts)),
}
# The same functions of readings[n, K], one for each node and in any order.
_OF_READINGS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "sum": lambda readings: readings.sum(axis=1),
    "mean": lambda readings: readings.mean(axis=1),
    "product": lambda readings: readings.prod(axis=1),
    "geomean": lambda readings: np.exp(np.log(readings).mean(axis=1)),
    "max": lambda readings: readings.max(axis=1),
    "min": lambda readings: readings.min(axis=1),
    "median": lambda readings: np.median(readings, axis=1),
    "variance": lambda readings: readings.var(axis=1),
    "std": lambda readings: readings.std(axis=1),
    "rms": lambda readings: np.sqrt(np.square(readings).mean(axis=1)),
}
NAMES = (*_RULES, "count")
EXACT_NAMES = tuple(_OF_READINGS)


@dataclass(frozen=True, eq=False)
class Function:
    """The function of the nodes' readings that the receiver is to read off.

    A plain name or a callable usually serves in its place: see `Task`.

    Parameters
    ----------
    name
        ``sum``, ``mean``, ``product``, ``geomean``, ``max``, ``min``, ``median``, ``variance``
        (over K, not K - 1), ``std``, ``rms``, ``majority`` (the commonest level, the lowest in a
        tie) or ``count``. A user's own function is ``"table"`` if it is listed by its `outputs`,
        and ``"fitted"`` if it is given by a `fit`.
    threshold
        ``count`` is the number of readings above this. By default it is the middle of the range.
    outputs
        Of a listed function: one output for each input. A symmetric one has one for each rising
        tuple of levels, in lexicographic order. Any other has one for each tuple, with the last
        node varying fastest.
    symmetric
        Whether the order of the nodes makes no difference.
    weights
        float[K], for a weighted ``sum``, or a weighted ``mean``, which divides by their sum.
    fit
        The stand-in that `Task` fits to a callable with too many inputs to list.

    Examples
    --------
    >>> function = oac.Function("mean", weights=[3, 1])
    >>> print(function)
    weighted mean
    >>> function.of_readings(np.array([[20.0, 24.0]]))
    array([21.])
    """

    name: str
    threshold: float | None = None
    outputs: np.ndarray | None = None
    symmetric: bool = True
    weights: Any = None
    fit: FittedFunction | None = None

    def __post_init__(self) -> None:
        one_of("function", self.name, (*NAMES, "table", "fitted"))
        if self.name == "count" and self.threshold is not None:
            object.__setattr__(self, "threshold", real_number("the threshold", self.threshold))
        elif self.threshold is not None:
            raise OacError(f"only the function count has a threshold; {self.name} has none")
        if not isinstance(self.symmetric, bool):
            raise OacError("a function's 'symmetric' must be true or false")
        if (self.name == "fitted") != isinstance(self.fit, FittedFunction):
            raise OacError("a fitted function needs a fit, and no other function takes one")
        if self.name == "table":
            object.__setattr__(
                self, "outputs", finite_array("the function's outputs", self.outputs, 1)
            )
        elif self.outputs is not None or not (self.symmetric or self.weights is not None):
            raise OacError(f"the function {self.name} is symmetric and takes no table of outputs")
        if self.weights is not None:
            self._check_weights()

    def _check_weights(self) -> None:
        if self.name not in ("sum", "mean"):
            raise OacError(f"only a sum or a mean takes weights; {self.name} takes none")
        weights = finite_array("the weights", self.weights, 1)
        if not 1e-100 < np.abs(weights).max() < 1e100:
            raise OacError("the weights must not all be zero, and must lie within ±1e100")
        if self.name == "mean" and abs(weights.sum()) <= 1e-9 * np.abs(weights).sum():
            raise OacError("a weighted mean divides by the sum of its weights, which is zero")
        object.__setattr__(self, "weights", weights)
        object.__setattr__(self, "symmetric", False)

    def __repr__(self) -> str:
        return f"<Function: {self}>"

    def __str__(self) -> str:
        if self.threshold is not None:
            return f"count above {self.threshold:g}"
        if self.weights is not None:
            return f"weighted {self.name}"
        return {"table": "a tabulated function", "fitted": "a fitted function"}.get(
            self.name, self.name
        )

    @property
    def coefficients(self) -> np.ndarray | None:
        """What each node's reading is multiplied by, if the function is weighted."""
        if self.weights is None:
            return None
        return self.weights / (self.weights.sum() if self.name == "mean" else 1)

    def of_readings(self, readings: np.ndarray) -> np.ndarray:
        """Evaluate any function but a listed one.

        Parameters
        ----------
        readings
            float[n, K]: one row for each input.

        Returns
        -------
        numpy.ndarray
            float[n].
        """
        if self.fit is not None:
            return self.fit(readings)
        if self.coefficients is not None:
            return np.einsum("nk,k->n", readings, self.coefficients)
        if self.name == "count":
            return (readings > self.threshold).sum(axis=1).astype(float)
        if self.name == "majority":
            values, places = np.unique(readings, return_inverse=True)
            counts = symbol_counts(places.reshape(readings.shape), len(values))
            return self.of_counts(values, counts)
        with np.errstate(all="ignore"):
            return _OF_READINGS[self.name](readings)

    @classmethod
    def from_grid(cls, outputs: np.ndarray) -> "Function":
        """List a function by its outputs, and find out whether it is symmetric.

        Parameters
        ----------
        outputs
            float[Q, ..., Q], indexed by the level of node 0, the level of node 1, and so on.
        """
        grid = finite_array("the function's outputs", outputs, np.ndim(outputs))
        levels = len(grid)
        if len(set(grid.shape)) != 1:
            raise OacError(f"the function's outputs need one length on all axes, not {grid.shape}")
        swaps = (grid.swapaxes(0, axis) for axis in range(1, grid.ndim))
        if all(same_value(grid, swapped).all() for swapped in swaps):
            return cls("table", outputs=grid[tuple(multisets.list_all(grid.ndim, levels).T)])
        return cls("table", outputs=grid.ravel(), symmetric=False)

    def of_counts(self, values: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """Evaluate a symmetric function from how many nodes hold each reading.

        Parameters
        ----------
        values
            float[Q] or [n, Q]: rising readings.
        counts
            int[n, Q]: how many nodes hold each.
        """
        if self.fit is not None:
            held = np.repeat(np.broadcast_to(values, counts.shape).ravel(), counts.ravel())
            return self.fit(held.reshape(len(counts), -1))
        if self.name == "count":
            return _sum((values > self.threshold).astype(float), counts)
        with np.errstate(invalid="ignore", over="ignore"):
            return _RULES[self.name](values, counts)

    def of_table(self, inputs: np.ndarray, levels: int) -> np.ndarray:
        """Evaluate a listed function.

        Parameters
        ----------
        inputs
            int[..., K]: each node's level, counted from 0.
        levels
            How many levels there are.
        """
        assert self.outputs is not None
        if self.symmetric:
            return self.outputs[multisets.rank(inputs, levels)]
        return self.outputs[inputs @ levels ** np.arange(inputs.shape[-1])[::-1]]


def same_value(first: np.ndarray, second: np.ndarray, unit: float = 0.0) -> np.ndarray:
    """Whether two function values differ only by rounding, in numbers of their size or `unit`."""
    size = np.maximum(np.maximum(np.abs(first), np.abs(second)), unit)
    return np.abs(first - second) <= RELATIVE_ROUNDING * size
