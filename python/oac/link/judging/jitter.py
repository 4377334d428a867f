"""Tells the steady jitter of the radios' phases and gains from a change in one round.

A locked oscillator's phase jitters faster than a round lasts. Two pilots are then only two draws of
it, and say little about that round's data, so the jitter is averaged over many rounds. A round is
charged with its own pilots' errors only as far as the jitter cannot explain them.
"""

import math

import numpy as np

from .audit import Mismatch

_MEMORY = 24
_CLIP = 6.0  # times the average: the most that one round adds to it, so that faults do not count
_SHARED_SPREAD = 14.0  # times its mean; a squared Gaussian passes that once in 5,000


def _parts(errors: np.ndarray) -> np.ndarray:
    """The sums of squares, over the last axis, of phase errors and of gain errors: [2, ...]."""
    return np.stack([np.square(errors.imag).sum(axis=-1), np.square(errors.real).sum(axis=-1)])


class Jitter:
    """`fast` and `steady` are float[2]: one node's mean squared phase error and gain error.

    `fast` is the part that differs between a round's two pilots, and `steady` is all of it.
    `crest` is the strongest symbol's energy over the mean, which errors that last may meet.
    `floor` is an error small enough not to matter.
    """

    def __init__(self, crest: float, floor: float) -> None:
        self._crest, self._floor = crest, floor
        self.fast, self.steady = np.zeros(2), np.zeros(2)
        self._shared = 0.0
        self.rounds = 0

    def charge(self, mismatch: Mismatch) -> tuple[np.ndarray, float]:
        """This round's phase and gain errors, float[2], and its change of all nodes together.

        The first are sums of squares over the nodes. The second is the square of a sum over them.
        """
        factors = mismatch.factors / mismatch.common
        nodes, ends = factors.shape[1], factors.mean(axis=1, keepdims=True)
        own, freedoms = factors - ends, max(nodes - 1, 1)
        shared = abs(complex(ends[0, 0] - ends[1, 0]) / 2) ** 2
        unexplained = max(shared - _SHARED_SPREAD * self._shared, 0) * nodes**2
        each_end = _parts(own)

        self.rounds += 1
        weight, floor = 1 / min(self.rounds, _MEMORY), self._floor / freedoms
        fast, steady = _parts(own[0] - own[1]) / 2 / freedoms, each_end.mean(axis=1) / freedoms
        self.fast += weight * (np.minimum(fast, _CLIP * self.fast + floor) - self.fast)
        self.steady += weight * (np.minimum(steady, _CLIP * self.steady + floor) - self.steady)
        self._shared += weight * (min(shared, _CLIP * self._shared + floor / nodes) - self._shared)

        worst, jitter = each_end.max(axis=1), self.fast * freedoms
        # A chi-squared variable passes this many times its mean about once in a thousand.
        spread = 1 + 3.1 * math.sqrt(2 / freedoms) + 5.7 / freedoms
        beyond = jitter + self._crest * (worst - spread * jitter).clip(0)
        as_usual = np.maximum(self.steady * freedoms, beyond)
        return np.minimum(np.maximum(jitter, self._crest * worst), as_usual), unexplained
