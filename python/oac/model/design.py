"""A finished design: the task, the lookup tables, and the channel that they were made for."""

import math
from typing import Any

import numpy as np

from ..errors import OacError, whole_number
from ..files import PathLike
from .arrays import as_complex, as_real, finite_array, matmul
from .noise import Noise
from .power import PowerLimit
from .task import Task

MAX_SLOTS = 128
RULES = ("nearest", "ml", "map", "mmse", "median")
CRITERIA = ("mse", "mae", "maxmin")
PAPER_METRICS = ("table1-euclidean", "table1-heavy", "table1-laplace", "table1-gaussian")
METRICS = ("euclidean", "gaussian", "laplace", "gnd", "heavy", "stable", *PAPER_METRICS)
_RULE_OF_CRITERION = {"maxmin": "ml", "mae": "median"}
MAX_LISTED_SUMS = 20_000_000


class Design:
    """`tables` is complex[T, Q, L]: for each table and level, one symbol per slot.

    A single table may be given as [Q] or [Q, L]. `report` holds plain JSON values: what the
    designer was asked for ("criterion", "seed", ...), what it measured, and its "warnings".
    """

    def __init__(
        self,
        task: Task,
        tables: Any,
        noise: Noise,
        power: PowerLimit | None = None,
        report: dict[str, Any] | None = None,
    ) -> None:
        tables = finite_array("the symbols", tables, min(max(np.ndim(tables), 1), 3), complex)
        self.tables = tables if tables.ndim == 3 else tables.reshape(1, len(tables), -1)
        self.task = task
        self.noise = noise
        self.power = power or PowerLimit()
        self.report = dict(report or {})
        if self.tables.shape[:2] != (task.table_count, task.levels):
            raise OacError(
                f"the symbols are {len(self.tables)} table(s) of {self.tables.shape[1]} levels, "
                f"but the task needs {task.table_count} of {task.levels}"
            )
        whole_number("the number of slots", self.slots, 1, MAX_SLOTS)
        if np.abs(self.tables).max() > 1e6 or self.power.load(self.tables) > 1 + 1e-5:
            raise OacError(f"the symbols exceed the power limit, {self.power}")
        if np.abs(self.tables - self.tables[:, :1]).max() < 1e-12:
            raise OacError("the symbols are all the same, so they carry nothing")

    def __repr__(self) -> str:
        return f"<Design: {self.task}, {self.slots} slot(s), {self.noise}>"

    @property
    def nodes(self) -> int:
        return self.task.nodes

    @property
    def values(self) -> np.ndarray:
        return self.task.values

    @property
    def slots(self) -> int:
        return self.tables.shape[2]

    @property
    def symbols(self) -> np.ndarray:
        """The first node's table, complex[Q, L]: every node's, if the function is symmetric."""
        return self.tables[0]

    @property
    def energy(self) -> float:
        """One node's mean energy per value, over the levels of its table."""
        return float((np.abs(self.tables) ** 2).sum(axis=2).mean())

    @property
    def default_rule(self) -> str:
        """The decision rule that suits the criterion that the design was made for."""
        rule = _RULE_OF_CRITERION.get(str(self.report.get("criterion")), "mmse")
        return "mmse" if rule == "ml" and self.task.input_count > MAX_LISTED_SUMS // 10 else rule

    def snr_db(self, scale: float | None = None) -> float:
        scale = self.noise.scale if scale is None else scale
        return 10 * math.log10(self.energy) - 20 * math.log10(scale) if scale else math.inf

    def table(self, node: int) -> np.ndarray:
        """The table of `node`, which counts from 0."""
        return self.tables[whole_number("the node", node, 0, self.nodes - 1) % len(self.tables)]

    def encode(self, readings: np.ndarray, node: int = 0) -> np.ndarray:
        """One node's symbols, complex64[n, L]. For a missing (NaN) reading they are NaN."""
        table = np.vstack([self.table(node), np.full(self.slots, complex(np.nan, np.nan))])
        levels = self.task.quantiser.index(self.task.source_map(node)(np.asarray(readings)))
        return table.astype(np.complex64)[levels]

    def superpose(self, usage: np.ndarray) -> np.ndarray:
        """The noiseless sums, complex128[n, L], for rows of usage (see `Task`)."""
        symbols = as_real(self.tables.reshape(-1, self.slots))
        return as_complex(matmul(usage.astype(float), symbols))

    def save(self, path: PathLike) -> None:
        """Write the design file. If that fails, an existing file stays as it was."""
        from .design_file import save

        save(self, path)
