"""The limit on what a node may transmit."""

from dataclasses import dataclass

import numpy as np

from ..errors import real_number


@dataclass(frozen=True)
class PowerLimit:
    """Each node's table has a squared norm of at most 1, over all levels and slots.

    With `peak`, each level's energy over all slots is at most `peak` instead.
    """

    peak: float | None = None

    def __post_init__(self) -> None:
        if self.peak is not None:
            object.__setattr__(self, "peak", real_number("the peak power", self.peak, 1e-6, 1e6))

    def __str__(self) -> str:
        return "squared norm 1" if self.peak is None else f"peak power {self.peak:g}"

    def energy_per_value(self, levels: int) -> float:
        """The mean energy of a table that spends all it may."""
        return self.peak or 1 / levels

    def load(self, tables: np.ndarray) -> float:
        """The share of the limit that the hungriest of tables[T, Q, ...] uses."""
        energies = (np.abs(tables) ** 2).sum(axis=-1)
        return float(energies.max() / self.peak if self.peak else energies.sum(axis=-1).max())

    def fill(self, tables: np.ndarray) -> np.ndarray:
        """`tables`, scaled together to meet the limit exactly."""
        return tables / np.sqrt(self.load(tables) or 1)
