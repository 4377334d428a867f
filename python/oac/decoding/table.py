"""A one-slot posterior rule, worked out in advance on a grid. See posterior.h for its layout.

I and Q noise are independent, so the density on the grid is a product of three matrices.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.sparse import csr_matrix

from .._kernel import FIRST_OCTAVE, NODES_PER_OCTAVE
from ..model.arrays import as_real, matmul
from ..model.noise import Noise
from .cloud import Cloud

Share = Callable[[np.ndarray], np.ndarray]
_MAX_CELLS = 6_000_000
_MAX_SIDE = 6000
_MAX_CLASS_WORK = 1.5e10
_MAX_CLASSES_PER_TILE = 1024
_TILE = 64
_RUN = 32
# Past this share of entries, a dense product is quicker than a sparse one.
_CROWDED = 0.04
_LEAST_MASS = 1e-100  # a node with less is left to the exact sum


@dataclass
class Table:
    low: np.ndarray
    step: np.ndarray
    core: np.ndarray
    rim: int
    cells: np.ndarray
    errors: np.ndarray
    offset: float
    unit: float


class _Axis:
    """The likelihood of each node of one axis, given each distinct coordinate of the cloud."""

    def __init__(
        self, coordinates: np.ndarray, low: float, step: float, core: int, rim: int, noise: Noise
    ) -> None:
        octave, place = np.divmod(np.arange(1, rim + 1), NODES_PER_OCTAVE)
        beyond = FIRST_OCTAVE * (2.0**octave * (1 + place / NODES_PER_OCTAVE) - 1)
        nodes = low + step * np.r_[-beyond[::-1], np.arange(core), core - 1 + beyond]
        for grain in (1e-9, step / 8, step / 2, step):
            distinct, self.index = np.unique(np.rint(coordinates / grain), return_inverse=True)
            if len(distinct) * len(nodes) <= 8_000_000:
                break
        # Each group stands at its centre, which keeps a grid of sums where it is.
        centres = np.bincount(self.index, coordinates) / np.bincount(self.index)
        logs = noise.log_density(nodes[:, None] - centres)
        self.likelihood = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -700))
        self.likelihood[self.likelihood < 1e-130] = 0


def _spacing(
    widths: np.ndarray, noise: Noise, rule: str, points: int, classes: int
) -> float | None:
    """The spacing of the nodes, or None if a table of the largest size would be too coarse."""
    bump = min(noise.width, noise.scale) if noise.exponent >= 1 else noise.scale / 4
    step = bump / (6 if rule == "mmse" else 14)
    limit = _MAX_CELLS
    if rule != "mmse" and noise.exponent < 2:  # no point is too far away to matter
        limit = int(np.clip(_MAX_CLASS_WORK / (points + 25 * classes), 40_000, limit))
    while np.prod(widths / step + 2) > limit or widths.max() / step > _MAX_SIDE:
        step *= 1.1
    return step if step <= bump * (1 if points > 20_000 else 0.4) else None


def _share(
    across: np.ndarray,
    down: np.ndarray,
    columns: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    group: np.ndarray,
) -> np.ndarray:
    """The mass that a group of points gives each node of a tile."""
    return matmul(across[columns[group]].T, down[rows[group]] * weights[group, None])


def _likeliest(groups: list[np.ndarray], share: Share, mass: np.ndarray) -> np.ndarray:
    best, place = np.zeros(mass.shape), np.zeros(mass.shape, int)
    for number, group in enumerate(groups):
        own = share(group)
        place[own > best] = number
        np.maximum(best, own, out=best)
    return place


def _median(groups: list[np.ndarray], share: Share, mass: np.ndarray) -> np.ndarray:
    """Goes through the groups in runs, and one by one only where a run holds some node's median."""
    lacking, place = mass / 2, np.zeros(mass.shape, int)
    for first in range(0, len(groups), _RUN):
        run = groups[first : first + _RUN]
        if not (unsettled := lacking > 0).any():
            break
        if len(groups) > _RUN:
            after = lacking - share(np.concatenate(run))
            if (after[unsettled] > 0).all():
                lacking, place = after, place + len(run) * unsettled
                continue
        for group in run:
            lacking -= share(group)
            place += lacking > 0
    return place


def _choose_classes(
    cloud: Cloud, used: np.ndarray, x: _Axis, y: _Axis, mass: np.ndarray, rule: str
) -> np.ndarray:
    """The likeliest or the median class at each node, a tile at a time."""
    order = np.argsort(cloud.classes[used], kind="stable")
    classes, columns, rows = cloud.classes[used][order], x.index[order], y.index[order]
    weights = np.exp(cloud.log_weights[used][order] - cloud.log_weights.max())
    chosen = np.full(mass.shape, np.nan, np.float32)
    for left in range(0, mass.shape[0], _TILE):
        across = x.likelihood[left : left + _TILE].T.copy()
        reach = weights * across.max(axis=1)[columns]
        for top in range(0, mass.shape[1], _TILE):
            tile = np.s_[left : left + _TILE, top : top + _TILE]
            down = y.likelihood[top : top + _TILE].T.copy()
            # Nodes too unlikely to be worth their work are left to the exact sum.
            least = max(mass[tile].min(), mass[tile].max() * 1e-16, _LEAST_MASS)
            near = np.flatnonzero(reach * down.max(axis=1)[rows] > 1e-6 * least)
            if not len(near) or mass[tile].max() < least:
                continue
            starts = np.flatnonzero(np.diff(classes[near], prepend=-1))
            groups = np.split(near, starts[:: 1 + len(starts) // _MAX_CLASSES_PER_TILE][1:])
            names = np.array([classes[group[len(group) // 2]] for group in groups])
            share = partial(_share, across, down, columns, rows, weights)
            place = (_likeliest if rule == "map" else _median)(groups, share, mass[tile])
            known = mass[tile] >= least
            chosen[tile] = np.where(known, names[np.minimum(place, len(names) - 1)], np.nan)
    return chosen


def tabulate(cloud: Cloud, noise: Noise, rule: str) -> Table | None:
    """None if the noise is so fine that the exact sum, over a few near points, serves better."""
    coordinates = as_real(cloud.points)
    weights = np.exp(cloud.log_weights - cloud.log_weights.max())
    likely = coordinates[weights > 1e-10]
    low, high = likely.min(axis=0) - 3 * noise.scale, likely.max(axis=0) + 3 * noise.scale
    used = np.flatnonzero(((coordinates >= low) & (coordinates <= high)).all(axis=1))
    classes = min(len(cloud.values), _MAX_CLASSES_PER_TILE)
    step = _spacing(high - low, noise, rule, len(used), classes)
    if step is None:
        return None
    core = np.ceil((high - low) / step).astype(int) + 1
    # Under light tails the estimate keeps changing with the direction, however far the sample.
    rim = NODES_PER_OCTAVE * (20 if noise.heavy_tailed else 4 if noise.exponent <= 1 else 0)
    x, y = (_Axis(coordinates[used, a], low[a], step, core[a], rim, noise) for a in (0, 1))

    offset = float(np.average(cloud.means, weights=weights))
    unit = float(np.abs(cloud.means - offset).max()) or 1.0
    means = (cloud.means[used] - offset) / unit
    fields = []
    for moment in (1, means, means**2 + cloud.variances[used] / unit**2):
        masses = csr_matrix((weights[used] * moment, (x.index, y.index)))
        crowded = masses.nnz > _CROWDED * np.prod(masses.shape)
        down = matmul(masses.toarray(), y.likelihood.T) if crowded else masses @ y.likelihood.T
        fields.append(matmul(x.likelihood, down))
    mass = fields[0]
    mean, second = (field / np.where(mass > _LEAST_MASS, mass, np.nan) for field in fields[1:])
    cells = estimate = mean
    if rule != "mmse":
        cells = np.where(np.isnan(mean), np.nan, _choose_classes(cloud, used, x, y, mass, rule))
        estimate = (cloud.values[np.nan_to_num(cells).astype(int)] - offset) / unit
    errors = np.sqrt(np.maximum(second - mean**2, 0) + (estimate - mean) ** 2)
    return Table(low, np.full(2, step), core, rim, cells, errors, offset, unit)
