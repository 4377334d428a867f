"""Fitting the levels and a prior to recorded readings."""

import numpy as np
from scipy.special import softmax

from ..errors import OacError
from ..model.prior import Prior
from ..model.task import Task

_HEADROOM = 0.25
_COMPONENTS = 24
_MAX_ROWS = 20_000
_ROUNDS = 60
# What the fit keeps for inputs that it never saw: one stray node, a shift of all, and anything.
_STRAY, _SHIFTED, _ANYTHING = 0.02, 0.03, 0.02


def fit_range(readings: np.ndarray) -> tuple[float, float]:
    """The span of the finite readings, with room on both sides for those yet to come."""
    seen = readings[np.isfinite(readings)]
    if not seen.size or seen.min() == seen.max():
        raise OacError("the readings do not vary, so their range is empty; give --range")
    low, high = float(seen.min()), float(seen.max())
    room = _HEADROOM * (high - low)
    return max(low - room, low / 2) if low >= 0 else low - room, high + room


def fit_prior(task: Task, readings: np.ndarray) -> Prior:
    """A mixture fitted by expectation maximisation to the complete rows of readings[n, K]."""
    mapped = task.mapped(readings)
    mapped = mapped[np.isfinite(mapped).all(axis=1)]
    if not len(mapped):
        raise OacError("no row of the readings is complete, so there is nothing to fit")
    levels = task.quantiser.index(mapped[:: 1 + len(mapped) // _MAX_ROWS])
    counts = task.usage(levels).reshape(len(levels), -1, task.levels).sum(axis=1)
    counts, repeats = np.unique(counts, axis=0, return_counts=True)
    places = np.arange(task.levels)
    order = np.argsort(counts @ places, kind="stable")
    shares = np.zeros((len(counts), min(_COMPONENTS, len(counts))))
    shares[order, np.arange(len(counts)) * shares.shape[1] // len(counts)] = 1
    for _ in range(_ROUNDS):
        weights = repeats @ shares + 1e-6
        chances = (shares.T * repeats) @ counts + 1e-6
        chances /= chances.sum(axis=1, keepdims=True)
        shares = softmax(counts @ np.log(chances).T + np.log(weights), axis=1)

    centres = np.linspace(0, task.levels - 1, 8)[:, None]
    shifted = softmax(-(((places - centres) / (task.levels / 8)) ** 2), axis=1)
    stray = _STRAY / task.nodes
    rows = np.vstack([chances, shifted, np.full(task.levels, 1 / task.levels)])
    seen = weights / weights.sum() * (1 - _SHIFTED - _ANYTHING)
    weights = np.r_[seen, np.full(len(shifted), _SHIFTED / len(shifted)), _ANYTHING]
    return Prior(weights, (1 - stray) * rows + stray / task.levels)
