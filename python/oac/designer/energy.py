"""What a table costs in energy, on the readings that its task will meet."""

import math

import numpy as np

from ..model.arrays import matmul
from ..model.design import Design, even_readings
from ..model.encoder import knot_shares
from ..model.power import PowerLimit
from ..model.task import Task
from ..model.terms import weighting

_READINGS = 16_384
# A design for recorded readings spends its stated energy on those. Symbols that they never use
# would then be free, so a search also keeps drifted readings to this many times that energy.
DRIFT_ALLOWANCE = 1.4
# Rare readings are cheap in mean energy too, but a radio's gain is set by its strongest symbol.
_PEAK_ALLOWANCE = 20.0


def table_places(task: Task) -> list[np.ndarray]:
    """Where in the table the usual readings fall; for recorded ones, also those after a drift."""
    samples = [even_readings(task, _READINGS)]
    if task.reading_prior is None:
        samples = [task.sample_values(np.random.default_rng(0), _READINGS // task.nodes + 100)]
    elif task.recorded_rows is not None:
        samples.append(task.sample_values(np.random.default_rng(0), _READINGS // task.nodes + 100))
    samples = [task.as_sent(sample) for sample in samples]
    if task.function.weights is not None:
        pivot, factors = weighting(task)
        samples = [pivot + factors * (sample - pivot) for sample in samples]
    # A prime stride keeps all nodes and all rows in the sample.
    return [sample.T.ravel()[:: 1 if sample.size < 3 * _READINGS else 7] for sample in samples]


class EnergyBudget:
    """The energy that counts against the limit, for tables at `knots`, with its gradient.

    Without a peak limit that is the mean energy. It may be 1 for real-valued readings, and on Q
    levels 1/Q, as for every other design on levels. With a peak limit it is the largest energy.
    """

    def __init__(self, task: Task, knots: np.ndarray, power: PowerLimit) -> None:
        self._peak = power.peak
        self.allowed = allowed_energy(task, power)
        self.stored_knots = knots if task.real_valued or task.function.weights is not None else None
        shares = [knot_shares(knots, places[:, None]) for places in table_places(task)]
        allowances = (1, DRIFT_ALLOWANCE)
        self._chances, self._grams = [], []
        for each, allowance in zip(shares, allowances, strict=False):
            self._chances.append(each.mean(axis=0, dtype=float) / allowance)
            self._grams.append(matmul(each.T, each).astype(float) / (len(each) * allowance))
        self.chances = self._chances[0]

    def _at_the_peak(self, energies: np.ndarray) -> tuple[float, np.ndarray]:
        """The peak's cost, shared softly among the highest knots so that a step sees them all."""
        weights, allowance = (energies / energies.max()) ** 30, 1 if self._peak else _PEAK_ALLOWANCE
        return float(energies.max()) / allowance, weights / (weights.sum() * allowance)

    def of_symbols(self, points: np.ndarray) -> tuple[float, np.ndarray]:
        """For a coherent table, float[Q, 2L]."""
        energies, halves = (points**2).sum(axis=1), [matmul(gram, points) for gram in self._grams]
        means = np.array([(half * points).sum() for half in halves])
        if self._peak or energies.max() > _PEAK_ALLOWANCE * means.max():
            energy, weights = self._at_the_peak(energies)
            return energy, 2 * weights[:, None] * points
        return float(means.max()), 2 * halves[means.argmax()]

    def of_energies(self, energies: np.ndarray) -> tuple[float, np.ndarray]:
        """For a non-coherent table, float[Q, L]. The gradient is the same in every slot."""
        totals = energies.sum(axis=1)
        chances = max(self._chances, key=lambda chances: chances @ totals)
        if self._peak or totals.max() > _PEAK_ALLOWANCE * (chances @ totals):
            return self._at_the_peak(totals)
        return float(chances @ totals), chances


def allowed_energy(task: Task, power: PowerLimit) -> float:
    """The peak limit if there is one, and otherwise the mean energy per value."""
    return power.energy_per_value(1 if task.real_valued else task.levels)


def gain_to_limit(design: Design, power: PowerLimit) -> float:
    """The factor that makes the symbols of a design with a readout spend exactly what they may."""
    if power.peak:
        return 1 / math.sqrt(power.load(design.tables))
    return math.sqrt(allowed_energy(design.task, power) / max(design.energy, 1e-12))
