"""Confidence intervals that still cover when errors are rare."""

import numpy as np
from scipy.special import gammaincinv

_TAIL = 0.025
_Z95 = 1.959964


def mean_interval(losses: np.ndarray, unseen: float = 0.0) -> tuple[float, float, float]:
    """The mean of non-negative `losses`, and the ends of its 95% interval.

    A normal interval fails where a few large losses, or none yet, make up the mean. This is Fay and
    Feuer's gamma interval: its upper end allows for one more loss as large as the largest that was
    seen, or as `unseen`, the largest that is known to be possible. With many similar losses it is
    the normal interval.
    """
    largest = max(float(losses.max()), unseen)
    if not largest:
        return 0.0, 0.0, 0.0
    shares = losses / largest
    total, spread = float(shares.sum()), float(shares.var()) * len(shares)
    low = total
    if total > 1e-100 and spread > 1e-200:
        low = spread / total * gammaincinv(total**2 / spread, _TAIL)
    high = (spread + 1) / (total + 1) * gammaincinv((total + 1) ** 2 / (spread + 1), 1 - _TAIL)
    mean, low, high = (float(end) * largest / len(shares) for end in (total, low, high))
    return mean, low, high


def rate_interval(mistakes: np.ndarray) -> tuple[float, float, float]:
    """The share of true entries, and the ends of Wilson's 95% interval for it."""
    rate, pull = float(mistakes.mean()), _Z95**2 / len(mistakes)
    centre = (rate + pull / 2) / (1 + pull)
    half = float(np.sqrt(pull * rate * (1 - rate) + pull**2 / 4)) / (1 + pull)
    return rate, min(centre - half, rate) * (rate > 0), centre + half
