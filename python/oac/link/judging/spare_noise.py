"""The noise within the band that comes only with the data, without channel knowledge.

Many nodes' 8-bit converters add up to a noise that the quiet symbols lack, and that the radios'
filters keep out of the empty subcarriers at the band's edges. Only the spare subcarriers show it.
"""

import math

import numpy as np

from ...loops import _leaks  # type: ignore[attr-defined]
from ..waveform.frame import PEAK, Layout, power

# What the coarsest radios add to a cell, over their channel's power: 8 bits at the link's own rate.
COARSEST_CONVERTER = (2**-7 / PEAK) ** 2 / 6
_LEAST_SYMBOLS = 32  # in one measurement, for which short rounds are pooled
_MOST_CELLS = 4000  # that the average goes back for
_INTERFERED, _CALM = 2.0, 1.6  # times the usual noise in the quiet symbols
_SURE = 2.0  # deviations


class SpareNoise:
    """`excess` is the noise power beyond that of the quiet symbols, or 0 if that may be chance.

    It says nothing until it is `known`. That takes some data symbols, and spare subcarriers that
    nothing interferes with.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.excess = self._mean = self._cells = 0.0
        self._senders: set[int] = set()
        self._pooled: list[np.ndarray] = []
        self._pooled_used = b""

    @property
    def known(self) -> bool:
        """Whether it has been measured since the last node joined."""
        return self._cells > 0

    @property
    def awaited(self) -> bool:
        """Whether it is unknown only because the rounds so far have been short."""
        return not self.known and bool(self._pooled)

    def note_senders(self, senders: list[int]) -> None:
        """Start afresh if one of these nodes is new, since it brings its own noise."""
        if not self._senders.issuperset(senders):
            self._senders.update(senders)
            self._cells, self._pooled = 0.0, []

    def measure(
        self, grid: np.ndarray, count: int, used: np.ndarray, quiet: np.ndarray, floor: float
    ) -> None:
        """Learn from a round's `count` data symbols.

        The quiet symbols of earlier rounds had powers quiet[C], mostly `floor`.
        """
        layout = self._layout
        if not layout.spare or (data := self._pool(grid[layout.data][:count], used)) is None:
            return
        spare = data, layout.carriers, used, quiet
        level, cells = _leaks.noise_beside(*spare, _INTERFERED * floor)
        if not cells and self._quiet_now(grid, used) < _CALM * floor:
            # What interfered has gone, as the nodes' carrier leaks do once they are cancelled.
            level, cells = _leaks.noise_beside(*spare, math.inf)
        if not cells:
            return
        self._cells = min(self._cells + cells, max(_MOST_CELLS, cells))
        self._mean += (level - floor - self._mean) * cells / self._cells
        # The floor has an error too, of about as much as a thousand cells leave.
        doubt = (floor + self._mean) * math.sqrt(1.3 / self._cells + 1e-3)
        self.excess = self._mean if self._mean > _SURE * doubt else 0.0

    def _quiet_now(self, grid: np.ndarray, used: np.ndarray) -> float:
        """The power on the spare subcarriers in this round's own quiet symbols."""
        return power(grid[self._layout.quiet][:, self._layout.carriers[~used]]).mean()

    def _pool(self, data: np.ndarray, used: np.ndarray) -> np.ndarray | None:
        """These symbols with those that were held back, or None while they are too few."""
        if used.tobytes() != self._pooled_used:
            self._pooled, self._pooled_used = [], used.tobytes()
        self._pooled.append(data)
        if sum(map(len, self._pooled)) < _LEAST_SYMBOLS:
            return None
        pooled, self._pooled = self._pooled, []
        return np.concatenate(pooled) if len(pooled) > 1 else data
