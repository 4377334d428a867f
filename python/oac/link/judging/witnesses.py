"""What the witness cells show: who was sending, and the gain and phase that the data met."""

import math

import numpy as np

from ..waveform.equaliser import TURN_UNIT
from ..waveform.frame import middle

_DROPOUT_SYMBOLS = (1, 4, 16, 64)
_DROPOUT_DEVIATIONS = 5.0
_AMPLIFIER_SHARE = 0.12  # by which the data's gain may differ from the pilots', for all nodes alike
_COUNTING_NOISE = 0.05  # the most error power, in squared nodes, at which one symbol counts them
_SMOOTHING = 5
_MEMORY = 16
_WORTH_TURNING = 0.3
_MOST_EVIDENCE, _ENOUGH_EVIDENCE = 8.0, 15.0  # log-likelihood ratios, of one cell and of a run


def _run_sums(values: np.ndarray, spans: tuple[int, ...]) -> np.ndarray:
    """Along the last axis, the sum of every run that is as long as one of `spans`."""
    length = values.shape[-1]
    running = np.zeros((*values.shape[:-1], length + 1))
    np.cumsum(values, axis=-1, out=running[..., 1:])
    lengths = {min(span, length) for span in spans}
    return np.concatenate([running[..., n:] - running[..., :-n] for n in lengths], axis=-1)


def has_dropout(counted: np.ndarray, nodes: int, noise: np.ndarray) -> bool:
    """Whether a node fell silent between its pilots, as when its radio was starved of samples.

    `counted` are the witnesses, scaled so that each of the `nodes` adds 1, and `noise` is the error
    power in each.
    """
    usual, weights = middle(counted.real), 2 / noise
    if abs(usual - nodes) > max(0.5, _AMPLIFIER_SHARE * nodes, 6.3 / math.sqrt(weights.sum())):
        return True
    # Among many nodes, an amplifier's effect on all outweighs one node, so only changes count.
    expected = nodes if _AMPLIFIER_SHARE * nodes < 0.5 or len(counted) < 3 else usual
    errors = np.stack([(expected - counted.real) * weights, weights])
    evidence, weight = _run_sums(errors, _DROPOUT_SYMBOLS)
    return bool(np.any(abs(evidence) > np.maximum(weight / 2, _DROPOUT_DEVIATIONS * weight**0.5)))


def steady_run(counted: np.ndarray, nodes: int, noise: float) -> int:
    """For how many symbols from the first on the witnesses surely count `nodes`."""
    if noise > _COUNTING_NOISE:
        return 0
    wrong = np.flatnonzero(np.abs(counted.real - nodes) > 0.5)
    run = max(int(wrong[0]) - 1, 0) if len(wrong) else len(counted)  # one may be cut in its middle
    return run if run and abs(counted.real[:run].mean() - nodes) < 0.35 else 0


def missed_roll_call(
    heard: np.ndarray, expected: np.ndarray, doubt: np.ndarray, noise: np.ndarray
) -> np.ndarray:
    """bool[n]: the nodes that were silent for a while, if each has witness cells to itself.

    The arguments are float[n, turns]: the magnitude in each of a node's cells, what it should be,
    the variance of that forecast, and the noise power. A turn that does not exist is expected as 0.
    """
    spread = noise / 2 + doubt + np.square(0.2 * expected)
    evidence = np.square((expected - heard).clip(0)) / (2 * spread) - np.square(heard) / noise
    evidence = evidence.clip(-_MOST_EVIDENCE, _MOST_EVIDENCE) * (expected > 0)
    return _run_sums(evidence, (2, 4, 16, 1 << 20)).max(axis=1) > _ENOUGH_EVIDENCE


class CommonPhase:
    """Estimates the factor that all nodes' data share, and its phase from symbol to symbol.

    The witnesses' noise is as large along them as across them, while oscillators move them only
    across. So the excess across tells how far the measured phases may be believed.
    """

    def __init__(self) -> None:
        self._powers = np.zeros((2, 2))  # of the slow and the fast part; along and across
        self._rounds = 0

    def estimate(self, factors: np.ndarray, noise: float) -> tuple[complex, np.ndarray | None]:
        """The round's factor, and each symbol's turn from it in TURN_UNIT, if that is worth it.

        `factors` are the witnesses over what they should be, with an error power of `noise`.
        """
        centre = complex(middle(factors.real), middle(factors.imag))
        errors = factors.astype(complex) - centre
        sizes = np.abs(errors)
        errors *= np.minimum(4 * middle(sizes) / (sizes + 1e-30), 1)  # impulses do not count
        mean, count = centre + complex(errors.mean()), len(errors)
        errors += centre - mean
        doubt = max(noise, 2 * self._powers[:, 0].sum()) / count
        common = 1 + (mean - 1) * max(1 - 2 * doubt / (abs(mean - 1) ** 2 + 1e-30), 0)
        if count < _SMOOTHING:
            return common, None
        window = np.ones(_SMOOTHING)
        slow = np.convolve(errors, window, "same") / np.convolve(np.ones(count), window, "same")
        parts = np.stack([slow, errors - slow])
        powers = np.square(parts.view(float).reshape(2, count, 2)).mean(axis=1)
        self._rounds += 1
        self._powers += (powers - self._powers) / min(self._rounds, _MEMORY)
        weights = (1 - self._powers[:, 0] / (self._powers[:, 1] + 1e-30)).clip(0)
        if weights.max() < _WORTH_TURNING:
            return common, None
        return common, np.rint(weights @ parts.imag / TURN_UNIT).astype(int)
