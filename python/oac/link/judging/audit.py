"""Reads a round's pilots, and checks them against what the nodes were told.

The data lie between each node's two pilots. If both arrive as forecast, and the node did not fall
silent between them, so did the data.
"""

from dataclasses import dataclass

import numpy as np

from ..waveform.frame import Layout, power
from ..waveform.impulses import cleaned

# Noise alone makes two pilots of 48 subcarriers this alike once in a billion.
_LEAST_COHERENCE = 0.6
_DROPOUT_SYMBOLS = (1, 4, 16, 64)
_DROPOUT_DEVIATIONS = 5.0


@dataclass(frozen=True)
class Pilots:
    """`channels` is complex[2, K, C]: from the head pilots and from the tail pilots.

    `spill`[2, K] is the power in the empty subcarriers of each, which shows the noise that it met.
    """

    channels: np.ndarray
    spill: np.ndarray
    present: np.ndarray
    marks: np.ndarray


def read_pilots(
    layout: Layout, sent: np.ndarray, grid: np.ndarray, forecast: np.ndarray, spin: np.ndarray
) -> Pilots:
    """`sent` is from Sequences.pilots. The forecast only serves to make impulses stand out."""
    kinds = np.minimum(np.arange(sent.shape[1]), 1)  # a head, then a tail for each mark
    places = layout.pilot_places[kinds].T
    turns = np.exp(1j * spin[:, None] * layout.symbol_times[places])
    expected = np.zeros((*places.shape, layout.size), np.complex64)
    expected[..., layout.carriers] = sent * forecast[:, None] * turns[..., None]
    spectra = expected + cleaned(grid[places] - expected)
    channels = spectra[..., layout.carriers] / sent
    likeness = power(np.einsum("kc,kmc->km", channels[:, 0].conj(), channels[:, 1:]))
    marks = likeness.argmax(axis=1)
    chosen = np.arange(layout.nodes), np.stack([0 * marks, 1 + marks])
    energies = power(channels[chosen]).sum(axis=2)
    present = likeness.max(axis=1) > _LEAST_COHERENCE**2 * energies.prod(axis=0)
    return Pilots(channels[chosen], layout.spill(spectra[chosen]), present, marks)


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
    times = layout.symbol_times[layout.pilot_places]
    inverse = 1 / forecast[:, used]
    arrived = measured[..., used] * inverse * np.exp(-1j * spin * times)[..., None]
    noise = pilot_noise * power(inverse).mean(axis=1)
    means = arrived.mean(axis=2)
    common = complex(means.mean()) or 1
    separate = (power(arrived - common).mean(axis=2) - noise).sum(axis=1)
    # Errors that all nodes share add up in amplitude.
    shared = power((means - common).sum(axis=1))
    worst = max(separate.max(), shared.max()) / abs(common) ** 2
    own = (power(arrived - 1).mean(axis=2) - noise).max(axis=0)
    return Mismatch(float(worst * layout.largest_energy), common, own >= own.max() / 2)


def has_dropout(layout: Layout, witnesses: np.ndarray, noise: np.ndarray) -> bool:
    """Whether a node fell silent between its pilots, as when its radio was starved of samples.

    Every node sends its strongest amplitude in each witness cell, so that their sum counts them.
    `noise` is the error power in each.
    """
    lacking = layout.nodes - witnesses.real / np.sqrt(layout.largest_energy)
    weights = 2 * layout.largest_energy / noise
    running = np.zeros((2, len(weights) + 1))
    np.cumsum([lacking * weights, weights], axis=1, out=running[:, 1:])
    spans = {min(span, len(weights)) for span in _DROPOUT_SYMBOLS}
    evidence, weight = np.hstack([running[:, span:] - running[:, :-span] for span in spans])
    return bool(np.any(evidence > np.maximum(weight / 2, _DROPOUT_DEVIATIONS * np.sqrt(weight))))
