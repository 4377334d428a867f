"""Classical one-slot tables, complex[Q], centred on 0 and not yet scaled to a power limit."""

import math

import numpy as np


def grid(levels: int, columns: int) -> np.ndarray:
    """Level i at column i mod `columns` and row i div `columns`, so that sums stay sums."""
    rows, places = np.divmod(np.arange(levels), columns)
    symbols = places + 1j * rows
    return symbols - symbols.mean()


def pam(levels: int) -> np.ndarray:
    return grid(levels, levels)


def square_qam(levels: int) -> np.ndarray:
    return grid(levels, math.isqrt(levels - 1) + 1)
