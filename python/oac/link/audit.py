"""Reads a round's pilots, and checks them against what the nodes were told.

The data lie between each node's two pilots. If both arrive as forecast, so did the data.
"""

from dataclasses import dataclass

import numpy as np

from .frame import Layout
from .sequences import Sequences
from .tracking import power

# Noise alone makes two pilots of 48 subcarriers this alike once in a billion.
_LEAST_COHERENCE = 0.6


@dataclass(frozen=True)
class Pilots:
    """`channels` is complex[2, K, C]: from the head pilots and from the tail pilots."""

    channels: np.ndarray
    present: np.ndarray
    marks: np.ndarray


def read_pilots(
    layout: Layout, sequences: Sequences, grid: np.ndarray, session: int, number: int
) -> Pilots:
    known = sequences.pilots(session, number).conj() / sequences.pilot_power
    head = grid[layout.heads][:, layout.carriers] * known[:, 0]
    tails = grid[layout.tails][:, None, layout.carriers] * known[:, 1:]
    likeness = power(np.einsum("kc,kmc->km", head.conj(), tails))
    marks = likeness.argmax(axis=1)
    channels = np.stack([head, tails[np.arange(layout.nodes), marks]])
    present = likeness.max(axis=1) > _LEAST_COHERENCE**2 * power(channels).sum(axis=2).prod(axis=0)
    return Pilots(channels, present, marks)


@dataclass(frozen=True)
class Mismatch:
    """`power` is the error that wrong forecasts add to a sum of the strongest symbols.

    `common` is the factor that all nodes arrived with, which the receiver takes out itself.
    `blamed`, bool[K], are the nodes that were furthest off.
    """

    power: float
    common: complex
    blamed: np.ndarray


def measure_mismatch(
    layout: Layout,
    measured: np.ndarray,
    forecast: np.ndarray,
    spin: np.ndarray,
    used: np.ndarray,
    pilot_noise: float,
) -> Mismatch:
    times = np.stack([layout.symbol_times[layout.heads], layout.symbol_times[layout.tails]])
    inverse = 1 / forecast[:, used]
    arrived = measured[..., used] * inverse * np.exp(-1j * spin * times)[..., None]
    noise = pilot_noise * power(inverse).mean(axis=1)
    means = arrived.mean(axis=2)
    common = complex(means.mean()) or 1
    separate = (power(arrived - common).mean(axis=2) - noise).sum(axis=1)
    # Errors that all nodes share add up in amplitude.
    shared = power((means - common).sum(axis=1))
    # A node that turns within a symbol leaks into the next subcarrier, which no pilot undoes.
    leakage = ((spin * layout.size) ** 2).sum() / 12
    worst = max(separate.max(), shared.max()) / abs(common) ** 2 + leakage
    own = (power(arrived - 1).mean(axis=2) - noise).max(axis=0)
    return Mismatch(float(worst * layout.largest_energy), common, own >= own.max() / 2)


def equalised_sums(
    layout: Layout,
    sequences: Sequences,
    grid: np.ndarray,
    number: int,
    count: int,
    used: np.ndarray,
    gain: complex,
) -> np.ndarray:
    """complex64[count, L]."""
    cells = grid[layout.data].take(layout.carriers[used], axis=1).ravel()[: count * layout.slots]
    cells *= sequences.scramble(number, len(cells)).conj()
    cells *= np.complex64(1 / gain)
    return cells.reshape(count, layout.slots)
