"""The limit on what a node may transmit."""

from dataclasses import dataclass

import numpy as np

from ..errors import real_number


@dataclass(frozen=True)
class PowerLimit:
    """The limit on what a node may transmit.

    By default it is the paper's: the energies of a node's symbols, added over all Q levels and L
    slots, come to at most 1. A node whose levels are equally likely then sends 1/Q per value.

    Parameters
    ----------
    peak : float, optional
        Limit each level instead: its energy, added over the slots, is at most `peak`. This suits
        an amplifier that must not clip. The unit is the square of the symbols' amplitude.

    Examples
    --------
    >>> pam = np.array([-3, -1, 1, 3]).reshape(1, 4, 1)  # one table, four levels, one slot
    >>> oac.PowerLimit().load(pam)
    20.0
    >>> oac.PowerLimit(peak=1).fill(pam).ravel().round(2)
    array([-1.  , -0.33,  0.33,  1.  ])
    """

    peak: float | None = None

    def __post_init__(self) -> None:
        if self.peak is not None:
            object.__setattr__(self, "peak", real_number("the peak power", self.peak, 1e-6, 1e6))

    def __str__(self) -> str:
        return "squared norm 1" if self.peak is None else f"peak power {self.peak:g}"

    def energy_per_value(self, levels: int) -> float:
        """Return the mean energy per value of a symbol table that spends all that it may.

        Parameters
        ----------
        levels : int
            The number of levels, taken to be equally likely.

        Returns
        -------
        float
            `peak` if there is one, and otherwise 1 / `levels`.
        """
        return self.peak or 1 / levels

    def load(self, tables: np.ndarray) -> float:
        """Return the share of the limit that the most demanding symbol table uses.

        Parameters
        ----------
        tables : complex[T, Q, L]
            T symbol tables, each of Q levels and L slots.

        Returns
        -------
        float
            A ratio of energies: 1 meets the limit exactly, and more breaks it.
        """
        energies = (np.abs(tables) ** 2).sum(axis=-1)
        return float(energies.max() / self.peak if self.peak else energies.sum(axis=-1).max())

    def fill(self, tables: np.ndarray) -> np.ndarray:
        """Scale symbol tables by one common factor, so that they meet the limit exactly.

        Parameters
        ----------
        tables : complex[T, Q, L]
            T symbol tables, each of Q levels and L slots.

        Returns
        -------
        complex[T, Q, L]
            The scaled tables. Tables that are all zero stay so.
        """
        return tables / np.sqrt(self.load(tables) or 1)
