"""Keeping a table within the power limit while a search moves it."""

from collections.abc import Callable

import numpy as np

from ..model.arrays import as_complex, as_real
from ..model.power import PowerLimit


def within_limit(
    power: PowerLimit, free: np.ndarray
) -> tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]:
    """Map free[T, Q, D] onto the power limit. Also returns the map's action on a gradient."""
    if power.peak is None:
        free = free - free.mean(axis=1, keepdims=True)  # a shift costs power and carries nothing
    axes = (1, 2) if power.peak is None else (2,)
    sizes = np.sqrt((free**2).sum(axis=axes, keepdims=True))
    radius = np.sqrt(power.peak or 1)
    limited = (sizes >= radius) | (power.peak is None and len(free) == 1)
    factors = np.where(limited, radius / np.maximum(sizes, 1e-30), 1)
    table = free * factors

    def pull_back(slope: np.ndarray) -> np.ndarray:
        outward = (slope * table).sum(axis=axes, keepdims=True) * table / radius**2
        slope = (slope - limited * outward) * factors
        return slope - slope.mean(axis=1, keepdims=True) if power.peak is None else slope

    return table, pull_back


def onto_limit(power: PowerLimit, tables: np.ndarray) -> np.ndarray:
    return as_complex(within_limit(power, as_real(tables))[0])


def centred(power: PowerLimit, tables: np.ndarray) -> np.ndarray:
    return power.fill(tables - tables.mean(axis=1, keepdims=True))
