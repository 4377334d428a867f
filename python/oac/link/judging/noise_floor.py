"""The noise power in a subcarrier, from the symbols in which nobody sends."""

import math

import numpy as np

from ...loops import _receiver  # type: ignore[attr-defined]
from ..waveform.frame import Layout

_LEAST = 1e-16


class NoiseFloor:
    """The noise power over the last rounds.

    `on_data` is its median as the data meet it, and `on_pilots` the same without its impulses.
    Only the subcarriers in `counted` go into `on_data`. `beside` is how much more there is in the
    empty subcarriers, as from a neighbouring channel, which does the data no harm.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._recent = _receiver.QuietSymbols(layout.geometry)
        self.on_data = self.on_pilots = _LEAST
        self.beside = 0.0
        self.counted = np.ones(len(layout.carriers), bool)

    @property
    def is_measurable(self) -> bool:
        """False where the quiet symbols are all zero, as a coarse converter leaves weak noise."""
        return self.on_data > _LEAST

    def by_carrier(self) -> np.ndarray:
        """float[C]: the noise power in each subcarrier, which shows narrow interference."""
        return self._recent.by_carrier() / math.log(2)  # the mean of an exponential distribution

    def measure(self, grid: np.ndarray) -> None:
        """Learn from the quiet symbols of a round's subcarriers, complex[symbols, FFT size]."""
        on_data, on_pilots, empty = self._recent.measure(grid, *self._layout.quiet, self.counted)
        self.on_data, self.on_pilots = max(on_data, _LEAST), max(on_pilots, _LEAST)
        self.beside = max(empty - self.on_data, 0)
