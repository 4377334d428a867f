"""The error of the best decoder for a one-slot table, and its gradient, on a grid."""

import math
from functools import lru_cache

import numpy as np

from ..model.arrays import matmul
from ..model.noise import Noise
from .fields import ListedFields, SpectralFields

_MAX_CELLS = 330_000
_MAX_SIDE = 2048
_SIDES = np.array(sorted({f << n for f in (4, 5, 6, 7) for n in range(2, 10)}))
_SOFTNESS = 0.05


@lru_cache(maxsize=24)
def _channel(noise: Noise, side: int) -> np.ndarray:
    """The chance of each received cell, given each sent cell. The noise is in cells."""
    beyond = np.cumsum(1.5 ** np.arange(16 if noise.heavy_tailed else 6))
    if noise.is_gaussian:
        nodes = np.arange(-6, side + 6)
        chances = np.exp(noise.log_density(nodes[:, None] - np.arange(side)))
        chances[chances < 1e-30] = 0
        return chances / chances.sum(axis=0)
    edges = np.r_[-np.inf, -beyond[::-1], np.arange(side + 1), side + beyond, np.inf] - 0.5
    gaps = edges[:, None] - np.arange(side)
    distances, index = np.unique(np.abs(gaps), return_inverse=True)
    tails = noise.tail(distances)[index].reshape(gaps.shape)
    return np.diff(np.where(gaps < 0, tails, 1 - tails), axis=0)


class GridError:
    """Calling it gives the log of the error and its gradient. `work` counts the cost so far."""

    def __init__(self, fields: ListedFields | SpectralFields, noise: Noise) -> None:
        self._fields, self._noise = fields, noise
        self.work = 0.0
        self._cell = fields.cell
        # The noise that is left after the spreading's own blur.
        blur = 0 if noise.heavy_tailed else 2 * fields.blur
        self._in_cells = noise.with_scale(math.sqrt(max(self._cell**-2 - blur, 0)))

    def resolved_scale(self, coordinates: np.ndarray, scale: float) -> float:
        """`scale`, or the lowest above it at which the grid for this table is affordable."""
        widths = np.diff(self._fields.span(coordinates))[:, 0] / self._cell
        return max(
            scale, math.sqrt(widths.prod() / _MAX_CELLS) * 1.2, widths.max() / _MAX_SIDE * 1.2
        )

    def __call__(self, coordinates: np.ndarray, scale: float) -> tuple[float, np.ndarray]:
        fields = self._fields
        span = fields.span(coordinates)
        widths = span[:, 1] - span[:, 0]
        step = max(
            scale * self._cell, math.sqrt(widths.prod() / _MAX_CELLS / 2), widths.max() / _MAX_SIDE
        )
        low = (np.floor(span[:, 0] / step) - fields.margin) * step
        needed = (span[:, 1] - low) / step + fields.margin + 1
        rows, columns = _SIDES[np.searchsorted(_SIDES, needed)].tolist()
        sent, gradient = fields.spread(coordinates, low, step, (rows, columns))
        self.work += 4e5 + fields.work(rows * columns)
        loss = self._squared if fields.gaps is None else self._absolute
        if self._in_cells.scale < 1e-3:
            error, back = loss(sent)
        else:
            across, down = _channel(self._in_cells, rows), _channel(self._in_cells, columns)
            error, slopes = loss(np.array([matmul(matmul(across, f), down.T) for f in sent]))
            back = np.array([matmul(matmul(across.T, slope), down) for slope in slopes])
            self.work += slopes.size * (12 + 0.12 * (rows + columns))
        error = max(error, 0) + 1e-11 * (
            fields.mean_square if fields.gaps is None else fields.gaps.sum()
        )
        return math.log(error + 1e-300), gradient(back) / (error + 1e-300)

    def _squared(self, received: np.ndarray) -> tuple[float, np.ndarray]:
        density, weighted = received
        # The floor keeps rounding and ringing in empty cells from posing as information.
        floor = 1e-13 * density.max() - 4 * min(density.min(), 0)
        estimate = weighted / (density + floor)
        error = self._fields.mean_square - float((estimate * weighted).sum())
        return error, np.array([estimate**2, -2 * estimate])

    def _absolute(self, received: np.ndarray) -> tuple[float, np.ndarray]:
        """At each threshold the median errs with the lesser side's chance, here a smooth one."""
        assert self._fields.gaps is not None
        density, gaps = received[0], self._fields.gaps[:, None, None]
        lead = 2 * received[1:] - density
        size = np.sqrt((1 - _SOFTNESS) * lead**2 + _SOFTNESS * density**2) + 1e-150
        by_lead = -gaps * (1 - _SOFTNESS) * lead / size
        by_density = (gaps * (1 - _SOFTNESS * density / size) - by_lead).sum(axis=0) / 2
        return float((gaps * (density - size)).sum() / 2), np.vstack([by_density[None], by_lead])
