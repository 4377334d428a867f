"""What a learned readout's networks see of the received samples."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...loops import _dense  # type: ignore[attr-defined]
from ...model.channel import Channel
from ...model.design import Design
from ...numerics.arrays import as_real

Pullback = Callable[[np.ndarray], np.ndarray]
_LOG_WEIGHT = 0.35  # brings a logarithm of the samples to about the size of the other inputs
_MARGIN = 6  # in knees, around the sums that can occur


def signed_logs(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The inverse sinh of float32[m, n], weighted as an input of a network, and its derivative."""
    return _dense.signed_logs(values, _LOG_WEIGHT)


class Features:
    """Turns what is received into the `width` inputs of a network."""

    width: int
    of_energies = False

    def with_pullback(self, received: np.ndarray) -> tuple[np.ndarray, Pullback]:
        """float32[n, width], and the map of a gradient in those back to what was received.

        That is the samples, float32[n, 2L]; or the energies [n, L], and the map to their logs.
        """
        raise NotImplementedError

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        """The features of finite samples, complex64[n, L]."""
        axes = np.asfortranarray(rows.view(np.float32))  # numpy is slow along short rows
        if not self.of_energies:
            return self.with_pullback(axes)[0]
        squares = np.square(np.minimum(np.abs(axes), 1e15))
        return self.with_pullback(squares[:, ::2] + squares[:, 1::2])[0]


class CoherentFeatures(Features):
    """Each axis twice: in proportion, and on a signed log scale around `nodes` × `anchor`.

    For a max of many nodes, one high reading among low ones moves the sum by a tiny share of its
    range. The log scale, which turns linear within `knee` of the anchor, resolves that. `table` is
    float[Q, 2L], and `energy` its mean energy. Samples are held within `low` to `high`, a box
    around all possible sums, so that an impulse of noise meets nothing that training has not seen.
    """

    def __init__(
        self, table: np.ndarray, energy: float, nodes: int, anchor: np.ndarray, knee: float
    ) -> None:
        self.width = 2 * table.shape[1]
        room = _MARGIN * knee + 0.05 * nodes * float(np.abs(table).max())
        self.low = (nodes * table.min(axis=0) - room).astype(np.float32)
        self.high = (nodes * table.max(axis=0) + room).astype(np.float32)
        self.centre, self.knee = (nodes * anchor).astype(np.float32), knee
        self._per_unit = float(1 / (nodes * np.sqrt(2 * energy / table.shape[1]) + 2 * knee))

    def with_pullback(self, samples: np.ndarray) -> tuple[np.ndarray, Pullback]:
        held = np.minimum(np.maximum(samples, self.low), self.high)
        distances = (held - self.centre) * np.float32(1 / self.knee)
        logs, slopes = (each.T for each in signed_logs(distances.T))
        axes = samples.shape[1]

        def pull_back(slope: np.ndarray) -> np.ndarray:
            through_logs = slope[:, axes:] * np.float32(1 / self.knee) * slopes
            return (slope[:, :axes] * self._per_unit + through_logs) * (held == samples)

        return np.hstack([held * self._per_unit, logs]), pull_back


class EnergyFeatures(Features):
    """Each slot's received energy twice: its logarithm above the noise, and its root.

    `knee` is the noise scale, and `energy` a node's mean energy over all `slots`.
    """

    def __init__(self, slots: int, energy: float, nodes: int, knee: float) -> None:
        self.width, self.of_energies, self._floor = 2 * slots, True, knee**2
        self._typical = nodes * energy / slots + self._floor

    def with_pullback(self, energies: np.ndarray) -> tuple[np.ndarray, Pullback]:
        shares = np.minimum(energies * np.float32(1 / self._typical), 1e4)
        raised, roots = shares + np.float32(self._floor / self._typical), np.sqrt(shares)
        slots = energies.shape[1]

        def pull_back(slope: np.ndarray) -> np.ndarray:
            return slope[:, :slots] * (_LOG_WEIGHT * shares / raised) + slope[:, slots:] * roots / 4

        return np.hstack([_LOG_WEIGHT * np.log(raised) + 0.5, roots / 2 - 0.3]), pull_back


class Table(Protocol):
    """The table in training. `points` is float32[Q, 2L], or non-coherently the energies [Q, L]."""

    points: np.ndarray
    anchor: np.ndarray
    energy: float
    stride: int  # it moves at every so many steps; at 0, never

    def descend(self, slope: np.ndarray, anchor_slope: np.ndarray, rate: float) -> None:
        """Take a step, given the loss's gradients in `points` and in `anchor`."""


@dataclass
class FixedTable:
    """A finished design's table, for which only the readout is trained."""

    points: np.ndarray
    anchor: np.ndarray
    energy: float
    stride: int = 0

    def descend(self, slope: np.ndarray, anchor_slope: np.ndarray, rate: float) -> None:
        """Stay as it is."""

    @classmethod
    def of(cls, design: Design, anchor: np.ndarray) -> "FixedTable":
        """The table of `design`, in the slots that `anchor` covers, or without one in all."""
        symbols = design.symbols[:, : len(anchor) // 2 or None]
        points = as_real(symbols) if design.channel.coherent else np.abs(symbols) ** 2
        return cls(points.astype(np.float32), anchor, design.energy)


def features_of(table: Table, channel: Channel, nodes: int, knee: float) -> Features:
    """What the networks see of the sums of `table`."""
    if channel.coherent:
        return CoherentFeatures(table.points, table.energy, nodes, table.anchor, knee)
    return EnergyFeatures(table.points.shape[1], table.energy, nodes, knee)


View = Callable[[Table, Channel, int, float], Features]  # as features_of
