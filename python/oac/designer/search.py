"""The search for a one-slot table of least error: many starts, then hops from the best."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from ..model.arrays import as_complex, as_real
from ..model.noise import Noise
from ..model.power import PowerLimit
from ..model.spectrum import has_spectrum
from ..model.task import Task
from . import starts
from .fields import ListedFields, SpectralFields, weighted_inputs
from .grid_error import GridError
from .limits import centred, onto_limit, within_limit

Scored = tuple[float, np.ndarray]
_FEW_INPUTS = 5000
_SAMPLED_INPUTS = 20_000
_FINALISTS = 3
# Beyond this many nodes, the error of a sum on a lattice hardly changes.
_LATTICE_NODES = 16


def _error_for(task: Task, noise: Noise, criterion: str, rng: np.random.Generator) -> GridError:
    many = task.input_count > _FEW_INPUTS * len(task.prior.weights)
    if many and has_spectrum(task) and criterion == "mse":
        return GridError(SpectralFields(task, noise), noise)
    return GridError(
        ListedFields(task, *weighted_inputs(task, _SAMPLED_INPUTS, rng), criterion, noise), noise
    )


class OneSlotSearch:
    """`budget` is counted work, not time, so that a seed gives one result on any load."""

    def __init__(
        self,
        task: Task,
        noise: Noise,
        power: PowerLimit,
        rng: np.random.Generator,
        budget: float,
        report: Callable[[float], None],
    ) -> None:
        self._task, self._noise, self._power, self._rng = task, noise, power, rng
        self._budget, self._report = budget, report
        self._error = _error_for(task, noise, "mse", rng)

    def _spent(self) -> float:
        return self._error.work / self._budget

    def _descend(
        self, error: GridError, tables: np.ndarray, steps: int, boost: float = 1
    ) -> Scored:
        start = as_real(onto_limit(self._power, tables))
        scale = error.resolved_scale(start.reshape(-1, 2), self._noise.scale * boost)
        # The first trial step has length 1, which should be a small move.
        unit = 0.03 * float(np.linalg.norm(start)) + 1e-12

        def loss(free: np.ndarray) -> tuple[float, np.ndarray]:
            table, pull_back = within_limit(self._power, unit * free.reshape(start.shape))
            value, slope = error(table.reshape(-1, 2), scale)
            return value, unit * pull_back(slope.reshape(start.shape)).ravel()

        options = {"maxfun": steps, "maxiter": steps, "maxls": 6, "ftol": 1e-5, "maxcor": 20}
        found = minimize(loss, start.ravel() / unit, jac=True, method="L-BFGS-B", options=options)
        self._report(min(self._spent(), 1))
        return found.fun, onto_limit(self._power, as_complex(unit * found.x.reshape(start.shape)))

    def _stretched_lattices(self) -> list[Scored]:
        """Each grid at its best aspect. It stays a lattice, which any number of nodes needs."""
        task = self._task
        error = GridError(
            SpectralFields(
                Task(task.function, min(task.nodes, _LATTICE_NODES), task.quantiser), self._noise
            ),
            self._noise,
        )

        def stretch(grid: np.ndarray, aspect: float) -> np.ndarray:
            return centred(self._power, grid.real + 1j * aspect * grid.imag)

        def loss(aspect: float, grid: np.ndarray) -> float:
            return error(as_real(stretch(grid, aspect)).reshape(-1, 2), self._noise.scale)[0]

        found = []
        for grid in starts.lattices(task):
            best = minimize_scalar(loss, bounds=(0.4, 2.5), args=(grid,), options={"xatol": 0.02})
            found.append((best.fun, stretch(grid, best.x)))
        return sorted(found, key=lambda pair: pair[0])

    def _hop(self, tables: np.ndarray) -> np.ndarray:
        """Shake the table, move a few of its symbols, or mirror part of it."""
        rng, moved = self._rng, tables.copy()
        shake = Noise("gaussian", float(np.abs(tables).std() + np.abs(tables).mean()))
        kind, level = rng.integers(4), rng.integers(self._task.levels)
        if kind == 0:
            moved += rng.uniform(0.05, 0.3) * shake.sample(rng, tables.shape)
        elif kind == 1:
            moved[:, level] = shake.sample(rng, moved[:, level].shape)
        elif kind == 2:
            other = (level + rng.integers(1, 3)) % self._task.levels
            moved[:, [level, other]] = tables[:, [other, level]]
        else:
            part = np.s_[:, :level] if rng.random() < 0.5 else np.s_[:, level:]
            offsets = tables[part] - tables[:, level, None]
            offsets = offsets.conj() if rng.random() < 0.5 else offsets
            moved[part] = tables[:, level, None] + offsets * np.exp(2j * np.pi * rng.random())
        return moved

    def _try(self, tables: np.ndarray, pool: list[Scored], anneal: bool) -> None:
        """Descend, and go on only while the table keeps up with the best ones."""
        if anneal:
            tables = self._descend(self._error, tables, 25, self._rng.uniform(1.3, 3))[1]
        value, tables = self._descend(self._error, tables, 20)
        if not pool or value < pool[0][0] + 0.35:
            value, tables = self._descend(self._error, tables, 50)
        if all(abs(value - other) > 2e-3 for other, _ in pool) or value < pool[0][0]:
            pool.append((value, tables))
            pool.sort(key=lambda pair: pair[0])

    def run(self, criterion: str, seeds: list[np.ndarray]) -> list[np.ndarray]:
        """A few good tables, for an independent trial to choose from."""
        task, rng = self._task, self._rng
        finalists: list[np.ndarray] = []
        if task.function.name in ("sum", "mean") and task.nodes > 1:
            finalists = [tables for _, tables in self._stretched_lattices()[:2]]
        pool: list[Scored] = []
        for tables in [*finalists[:1], *seeds, *finalists[1:]]:
            if self._spent() < 0.4:
                # A line or a lattice is a saddle, which the descent cannot leave unaided.
                nudge = Noise("gaussian", 0.01 * np.abs(tables).std() / task.nodes)
                self._try(tables + nudge.sample(rng, tables.shape), pool, anneal=False)
        while self._spent() < 0.5:
            self._try(centred(self._power, starts.curve(task, rng)), pool, rng.random() < 0.7)
        while self._spent() < 0.88:
            parent = pool[min(rng.geometric(0.4), len(pool)) - 1][1]
            self._try(self._hop(parent), pool, rng.random() < 0.3)
        finalists.append(self._descend(self._error, pool[0][1], 60)[1])
        finalists += [tables for _, tables in pool[1:_FINALISTS]]
        if criterion == "mae":
            absolute = _error_for(task, self._noise, "mae", rng)
            for _, tables in pool:
                if absolute.work < self._budget / 3:
                    finalists.append(self._descend(absolute, tables, 40)[1])
        return finalists[:10]
