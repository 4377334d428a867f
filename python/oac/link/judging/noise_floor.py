"""The noise power in a subcarrier, from the symbols in which nobody sends."""

import statistics
from collections import deque

import numpy as np

from ..waveform.frame import Layout, power
from ..waveform.impulses import cleaned

_SYMBOLS = 32
_LEAST = 1e-16


class NoiseFloor:
    """Medians over the last rounds: as the data meet it, and `on_pilots` without its impulses."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._recent: deque[list[float]] = deque(maxlen=_SYMBOLS)
        self.on_data = self.on_pilots = _LEAST

    def measure(self, grid: np.ndarray) -> None:
        quiet = grid[self._layout.quiet]
        powers = power(np.stack([quiet, cleaned(quiet)], axis=1)[..., self._layout.carriers])
        self._recent.extend(powers.mean(axis=2).tolist())
        self.on_data, self.on_pilots = (
            max(statistics.median(column), _LEAST) for column in zip(*self._recent, strict=True)
        )
