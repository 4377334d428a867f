"""The noise that the data meet, which may be far more than the quiet symbols show.

A converter rounds silence to zero without error, and an amplifier distorts only what it is given.
Their noise comes with the data, and so must be measured among them.
"""

import math
from collections import deque

import numpy as np

from ...loops import _receiver  # type: ignore[attr-defined]
from ..waveform.frame import Layout
from .noise_floor import NoiseFloor

_MOST_FREEDOMS = 2000  # that an average goes back for; they give a power to within 3%
_LIKELY, _SURE, _CHANGED = 1.0, 2.0, 4.0  # standard deviations
_CLEARLY_MORE = 1.1  # times the noise of the quiet symbols, which has an error of its own
_POOLED_SYMBOLS = 32


def _reach(freedoms: float, deviations: float) -> float:
    """A chi-squared variable over its mean, this many deviations up (Wilson and Hilferty)."""
    variance = 2 / (9 * freedoms)
    return max(1 - variance + deviations * math.sqrt(variance), 0) ** 3


class _SteadyPower:
    """A power that is averaged over rounds, until one shows that it has changed.

    `risen` says whether the last round was clearly higher than the `mean` before it.
    """

    def __init__(self) -> None:
        self.mean = self._freedoms = 0.0
        self.risen = False

    def add(self, measured: float, freedoms: int) -> None:
        """Take in a round's mean of so many squared Gaussian numbers."""
        if self._freedoms:
            both = 1 / (1 / freedoms + 1 / self._freedoms)
            self.risen = measured > self.mean * _reach(both, _CHANGED)
            if self.risen or measured < self.mean * _reach(both, -_CHANGED):
                self._freedoms = 0
        self._freedoms = max(min(self._freedoms + freedoms, _MOST_FREEDOMS), freedoms)
        self.mean += (measured - self.mean) * freedoms / self._freedoms

    def bound(self, deviations: float) -> float:
        """The power that lies so many standard deviations above the mean, or below if negative."""
        return self.mean / max(_reach(self._freedoms, -deviations), 1e-3)


class DataNoise:
    """Measures the noise power in a data cell, before it is equalised, in three places.

    The empty subcarriers at the band's edges show the receiver's own noise, but a node's may hardly
    reach them. The spare ones lie within the band, though in a node's fades. The witnesses meet all
    that the data meet, but are few, and overstate errors that grow with a symbol.

    A measurement counts only as far as it is sure, so that chance fails no round of a clean link.
    It counts in full once the spare subcarriers have proven more noise than the quiet symbols have.
    """

    def __init__(self, layout: Layout, floor: NoiseFloor, heavy_tailed: bool) -> None:
        self._layout, self._floor, self._heavy_tailed = layout, floor, heavy_tailed
        self._empty, self._spare, self._witnesses = _SteadyPower(), _SteadyPower(), _SteadyPower()
        self._pooled: deque[float] = deque(maxlen=_POOLED_SYMBOLS)
        self._on_spare: float | None = None
        self._on_empty, self._proven = 0.0, False

    @property
    def least(self) -> float:
        """The noise by the quiet symbols and the unused subcarriers, which may understate it."""
        return max(self._floor.on_data, self._on_empty, self._on_spare or 0)

    @property
    def sudden(self) -> bool:
        """Whether the last round had clearly more noise than those before it."""
        return self._empty.risen or self._spare.risen

    def _counted(self, power: _SteadyPower) -> float:
        return power.mean if self._proven else power.bound(-_SURE)

    def measure_empty(self, spill: np.ndarray, hot: float) -> None:
        """Learn from the spill of data symbols. One above `hot` has erased its symbol."""
        layout, floor = self._layout, self._floor
        if self._heavy_tailed:  # impulses spare some symbols, and a converter spares none
            self._pooled.extend(spill.tolist())
            if len(self._pooled) == _POOLED_SYMBOLS:
                self._on_empty = sorted(self._pooled)[_POOLED_SYMBOLS // 4] - floor.beside
            return
        total, count = _receiver.calm_spill(spill, hot)
        self._empty.add(total / count, 2 * count * (layout.size - len(layout.carriers) - 1))
        self._on_empty = self._counted(self._empty) - floor.beside

    def measure_spare(
        self,
        grid: np.ndarray,
        first: int,
        spill: np.ndarray,
        hot: float,
        used: np.ndarray,
        image: complex,
    ) -> None:
        """Likewise from the subcarriers that are not `used`, in the data symbols from `first` on.

        `image` is the receiver's own. The cells that hold probes are left out.
        """
        if self._heavy_tailed:
            return
        floor, geometry = self._floor, self._layout.geometry
        total, count = _receiver.spare_energy(geometry, grid, first, spill, hot, used, image)
        if count:
            spare, more = self._spare, _CLEARLY_MORE * floor.on_data
            spare.add(total / count, 2 * count)
            self._proven |= spare.bound(-_SURE) > more
            # The first short rounds can prove nothing, so for them a likely excess is enough.
            self._on_spare = spare.mean if spare.bound(-_LIKELY) > more else self._counted(spare)
            if self._on_spare > floor.on_data:  # narrow interference there does the data no harm
                self._on_spare -= max(floor.by_carrier()[~used].mean() - floor.on_data, 0)

    def with_witnesses(self, count: int, scatter: float, explained: float, fade: float) -> float:
        """As `least`, but also by the `scatter` of `count` witnesses, less what is `explained`.

        The nodes' own noise arrives `fade` times stronger on the used subcarriers than on the spare
        ones, which bounds how much of that scatter can be noise.
        """
        if self._heavy_tailed or count < 2:
            return self.least
        self._witnesses.add(scatter, count - 1)
        quiet, most = self._floor.on_data, math.inf
        if self._on_spare is not None:
            doubt = (self._spare.bound(_SURE) - self._spare.mean) * self._proven
            most = quiet + fade * (self._on_spare + doubt - quiet)
        return max(self.least, min(self._counted(self._witnesses) - explained, most))
