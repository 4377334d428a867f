"""The subcarriers and the common gain that every node can reach under its peak limit."""

import numpy as np

from ..waveform.frame import Layout, power

# An OFDM sample passes this many times its mean power once in ten million.
_CREST = 16.0


def choose_carriers(layout: Layout, channels: np.ndarray) -> tuple[np.ndarray, float]:
    """bool[C] and the gain, for channels[K, C] that are scaled to a peak limit of 1.

    The node that needs most power sets the gain, so its deepest fade is left out, for all nodes.
    That repeats until the spare subcarriers are gone; the number of values in a round never varies.
    """
    costs = 1 / np.maximum(power(channels), 1e-24)
    used = np.ones(costs.shape[1], bool)
    for _ in range(layout.spare):
        fade = costs[costs.sum(axis=1).argmax()].argmax()
        costs[:, fade], used[fade] = 0, False
    return used, largest_gain(layout, costs.sum(axis=1).max())


def largest_gain(layout: Layout, cost: float) -> float:
    """The gain at which a node just keeps its peak limit, if it must make up for losses of `cost`.

    `cost` is the sum, over the used subcarriers, of one over the channel's power.
    """
    return float(1 / np.sqrt(_CREST * layout.largest_energy * cost / layout.size))
