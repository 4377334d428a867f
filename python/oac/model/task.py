"""What is to be computed: the function, the nodes, their levels and how likely those are.

An input has two forms. *Levels* are int[n, K]: each node's level index. *Usage* is int[n, T·Q]:
how many nodes send each symbol of the T tables. The received sums are linear in the usage.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..errors import OacError, whole_number
from . import multisets
from .function import Function, same_value
from .prior import Prior
from .quantiser import MAX_VALUE, Quantiser
from .source_map import SourceMap
from .user_function import tabulate

MAX_NODES = 10_000
MAX_LEVELS = 256


class Task:
    """`function` of `nodes` readings, each passed through its source map and `quantiser`.

    `function` is a name, a Function or a callable. `quantiser` may be a number of levels.
    `source_maps` holds one map for all nodes, or one each. `output` rounds the decoded value.
    """

    def __init__(
        self,
        function: str | Function | Callable[..., Any],
        nodes: int,
        quantiser: Quantiser | int,
        prior: Prior | None = None,
        source_maps: Sequence[SourceMap] = (),
        output: Quantiser | None = None,
    ) -> None:
        self.nodes = whole_number("the number of nodes", nodes, 1, MAX_NODES)
        levels = len(quantiser.values) if isinstance(quantiser, Quantiser) else quantiser
        self.levels = whole_number("the number of levels", levels, 2, MAX_LEVELS)
        self.quantiser = (
            quantiser if isinstance(quantiser, Quantiser) else Quantiser.uniform(self.levels)
        )
        self.values = self.quantiser.values
        self.function = self._resolve(function)
        self.prior = prior or Prior.uniform(self.levels)
        self.source_maps = tuple(source_maps) or (SourceMap(),)
        self.output = output
        if self.prior.chances.shape[1] != self.levels:
            raise OacError(f"the prior has {self.prior.chances.shape[1]} levels, not {self.levels}")
        if len(self.source_maps) not in (1, self.nodes):
            raise OacError(f"give one source map or {self.nodes}, not {len(self.source_maps)}")
        self._check_function()

    def __str__(self) -> str:
        return (
            f"{self.function} of {self.nodes} nodes, "
            f"{self.levels} levels from {self.values[0]:g} to {self.values[-1]:g}"
        )

    def _resolve(self, function: str | Function | Callable[..., Any]) -> Function:
        if callable(function):
            return tabulate(function, self.nodes, self.values)
        named = function if isinstance(function, Function) else Function(function)
        if named.name == "count" and named.threshold is None:
            return Function("count", float(self.values[0] + self.values[-1]) / 2)
        return named

    def _check_function(self) -> None:
        function, (low, high) = self.function, self.values[[0, -1]]
        largest = max(abs(low), abs(high))
        if function.name == "geomean" and low < 0:
            raise OacError(f"a geometric mean takes no negative values, but a level is {low:g}")
        digits = self.nodes * math.log10(largest)
        if function.name == "product" and abs(digits) > math.log10(MAX_VALUE):
            raise OacError(
                f"the product {'overflows' if digits > 0 else 'underflows'}: it reaches "
                f"1e{digits:.0f}; use geomean, or the sum of a log source map"
            )
        if function.threshold is not None and not low <= function.threshold < high:
            raise OacError(
                f"the threshold {function.threshold:g} does not divide the levels, "
                f"{low:g} to {high:g}, so the count never changes"
            )
        if function.outputs is None:
            return
        if len(function.outputs) != self.input_count:
            raise OacError(
                f"the function's table has {len(function.outputs):,} outputs, which does not fit "
                f"{self.nodes} nodes at {self.levels} levels"
            )
        if np.abs(function.outputs).max() > MAX_VALUE:
            raise OacError(f"the function overflows: its values must lie within ±{MAX_VALUE:g}")
        if np.ptp(function.outputs) == 0:
            raise OacError("the function is constant, so there is nothing to compute")

    def with_prior(self, prior: Prior | None) -> "Task":
        return Task(self.function, self.nodes, self.quantiser, prior, self.source_maps, self.output)

    @property
    def table_count(self) -> int:
        """T: one table shared by all nodes if the function is symmetric, else one each."""
        return 1 if self.function.symmetric else self.nodes

    @property
    def input_count(self) -> int:
        """How many inputs the receiver could tell apart."""
        if self.function.symmetric:
            return multisets.count(self.nodes, self.levels)
        return self.levels**self.nodes

    @property
    def addends(self) -> np.ndarray | None:
        """What each level adds to the function, if the function is a sum of such terms."""
        if self.function.name == "count":
            return (self.values > self.function.threshold).astype(float)
        share = {"sum": 1, "mean": 1 / self.nodes}.get(self.function.name)
        return None if share is None else self.values * share

    def source_map(self, node: int) -> SourceMap:
        return self.source_maps[node % len(self.source_maps)]

    def mapped(self, readings: np.ndarray) -> np.ndarray:
        """readings[n, K] after each node's source map."""
        readings = np.asarray(readings, float)
        if readings.ndim != 2 or readings.shape[1] != self.nodes:
            raise OacError(f"readings must have shape [n, {self.nodes}], not {readings.shape}")
        return np.column_stack([self.source_map(k)(readings[:, k]) for k in range(self.nodes)])

    def true_values(self, readings: np.ndarray) -> np.ndarray:
        """The function of readings[n, K], unquantised where it can be; NaN if one is missing."""
        mapped = self.mapped(readings)
        missing = ~np.isfinite(mapped).all(axis=1)
        mapped[missing] = self.values[0]
        if self.function.name in ("majority", "table"):
            results = self.evaluate(self.usage(self.quantiser.index(mapped)))
        else:
            results = self.function.of_counts(np.sort(mapped), np.ones(mapped.shape, int))
        return np.where(missing, np.nan, results)

    def list_levels(self) -> np.ndarray:
        """All `input_count` inputs. The caller checks that they are few enough."""
        if self.function.symmetric:
            return multisets.list_all(self.nodes, self.levels)
        return np.indices((self.levels,) * self.nodes, np.int16).reshape(self.nodes, -1).T

    def usage(self, levels: np.ndarray) -> np.ndarray:
        """Levels as usage."""
        width = self.table_count * self.levels
        columns = levels + self.levels * (np.arange(self.nodes) % self.table_count)
        places = columns + width * np.arange(len(levels))[:, None]
        return np.bincount(places.ravel(), minlength=len(levels) * width).reshape(-1, width)

    def sample_usage(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Draw inputs from the prior."""
        if self.function.symmetric and self.nodes > self.levels:
            return self.prior.sample_counts(rng, count, self.nodes)
        return self.usage(self.prior.sample_levels(rng, count, self.nodes))

    def evaluate(self, usage: np.ndarray) -> np.ndarray:
        """The function's value for each row of usage."""
        if self.function.name != "table":
            return self.function.of_counts(self.values, usage)
        columns = np.tile(np.arange(self.levels), len(usage) * self.table_count)
        levels = np.repeat(columns, usage.ravel()).reshape(-1, self.nodes)
        return self.function.of_table(levels, self.levels)

    def result_range(self) -> tuple[float, float]:
        """The function's least and greatest value."""
        results = self.function.outputs
        if results is None:
            # A product's extremes may mix the two end levels; other functions' do not need to.
            usage = np.zeros((self.nodes + 1, self.levels), int)
            usage[:, 0], usage[:, -1] = np.arange(self.nodes + 1), np.arange(self.nodes, -1, -1)
            results = self.evaluate(usage)
        return float(results.min()), float(results.max())

    def log_chances(self, usage: np.ndarray) -> np.ndarray:
        """The log prior of each row of usage."""
        from scipy.special import gammaln, logsumexp

        counts = usage.reshape(len(usage), -1, self.levels).sum(axis=1)
        each = counts @ np.log(self.prior.chances).T + np.log(self.prior.weights)
        log_factorial = gammaln(np.arange(self.nodes + 1) + 1)
        orders = log_factorial[-1] - log_factorial[counts].sum(axis=1)
        return logsumexp(each, axis=1) + (orders if self.function.symmetric else 0)

    @property
    def rounding_unit(self) -> float:
        """The size of the terms whose rounding a result near 0 may still carry."""
        if self.function.outputs is not None:
            return float(np.median(np.abs(self.function.outputs)))
        multiplies = self.function.name in ("product", "geomean", "count")
        return 0.0 if multiplies else float(np.abs(self.values).max())

    def classify(self, results: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The distinct function values, rising, and each result's index among them.

        Results that differ only by rounding are one value.
        """
        distinct, index = np.unique(results, return_inverse=True)
        is_new = np.r_[True, ~same_value(distinct[1:], distinct[:-1], self.rounding_unit)]
        return distinct[is_new], (np.cumsum(is_new) - 1)[index]
