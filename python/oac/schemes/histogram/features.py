"""What the decoder of a histogram sees: the few bins around each place where the answer lies.

For a max that place is the highest bin that stands out from the noise, and for a median the bin at
which the count from the top passes half. The bins look alike wherever that place is, so one small
network serves all of the range, and has to resolve only the width of a bin.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...errors import OacError, real_number, whole_number
from ...loops import _focus  # type: ignore[attr-defined]
from ...model.channel import Channel
from ...numerics.arrays import finite_array
from ..curves.features import Features, Pullback, Table, signed_logs

_EDGE_BINS = 3  # how many bins from an end of the range the network is told of it
_LARGEST = 1e9  # in knees: an impulse of noise must not overflow the sums


@dataclass(frozen=True)
class Focus:
    """The first bin, from the last one down, at which the latest `reach` add up to `threshold`.

    With `upwards` the scan starts from the first bin. A bin under `dead_zone` counts as empty. Both
    levels are in knees. The network sees `ahead` bins that the scan did not reach, the bin itself,
    and `behind` that it passed. If `node` says what one node adds, the sum is rounded to whole
    nodes at every empty bin, so that noise does not build up from one cluster of readings to the
    next.
    """

    reach: int
    threshold: float
    dead_zone: float
    upwards: bool = False
    ahead: int = 3
    behind: int = 2
    node: float = 0.0

    def __post_init__(self) -> None:
        for name in ("reach", "ahead", "behind"):
            whole_number(f"a focus's {name}", getattr(self, name), 1, 1024)
        for name in ("threshold", "dead_zone", "node"):
            real_number(f"a focus's {name}", getattr(self, name), -_LARGEST, _LARGEST)
        if not isinstance(self.upwards, bool):
            raise OacError("a focus's 'upwards' must be true or false")

    def look(self, bins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """As `look` in loops/focus.cc, for bins[D, n]. Its places are in the order of the scan."""
        settings = self.reach, self.threshold, self.dead_zone, self.node, self.ahead, self.behind
        return _focus.look(bins[::-1] if self.upwards else bins, *settings)


@dataclass(frozen=True, eq=False)
class Layout:
    """Bin j is on the real axis `axes[j]`, or without channel knowledge in that slot.

    `centres` has the reading at which each bin peaks, as a share of the range, with one more before
    the first bin and one after the last. With `whole` the network also sees all bins.
    """

    axes: Any
    centres: Any
    foci: tuple[Focus, ...]
    whole: bool = False

    def __post_init__(self) -> None:
        axes = finite_array("a histogram's axes", self.axes, 1)
        centres = finite_array("a histogram's centres", self.centres, 1)
        sound = len(centres) == len(axes) + 2 and np.abs(centres).max() < 10
        sound = sound and np.array_equal(axes, np.rint(axes.clip(0, 1024)))
        if not (sound and self.foci and isinstance(self.whole, bool)):
            raise OacError("a histogram's axes, centres and foci do not fit together")
        object.__setattr__(self, "axes", axes.astype(int))
        object.__setattr__(self, "centres", centres)

    def counts_ranks(self, focus: Focus) -> bool:
        """Whether `focus` counts nodes through the whole histogram, as for a median."""
        return focus.reach > len(self.axes)

    @property
    def width(self) -> int:
        """How many inputs the network has."""
        each = (5 + 2 * (f.ahead + f.behind) + 3 * self.counts_ranks(f) for f in self.foci)
        return sum(each) + 2 * len(self.axes) * self.whole

    @cached_property
    def places(self) -> list[np.ndarray]:
        """For each focus, float32[3, D + 1]: each place's reading, and how near the ends are."""
        steps = np.arange(len(self.axes) + 1)
        nearness = [np.maximum(1 - ends / _EDGE_BINS, 0) for ends in (steps, steps[::-1])]
        return [
            np.array(
                [2 * self.centres[:: -1 if focus.upwards else 1][:-1] - 1, *nearness], np.float32
            )
            for focus in self.foci
        ]

    def view(self, table: Table, channel: Channel, nodes: int, knee: float) -> "HistogramFeatures":
        """As `features_of`."""
        return HistogramFeatures(self, table, channel, nodes, knee)


class HistogramFeatures(Features):
    """Around each focus, the bins on a signed log scale and in proportion to each other.

    A bin may hold one node or a thousand, hence the logarithms. An empty bin is at `nodes` times
    the table's anchor.
    """

    def __init__(
        self, layout: Layout, table: Table, channel: Channel, nodes: int, knee: float
    ) -> None:
        self.width, self.of_energies, self._layout = layout.width, not channel.coherent, layout
        self._per_knee = np.float32(knee ** (-1 if channel.coherent else -2))
        empty = nodes * table.anchor[layout.axes] if table.anchor.any() else np.zeros(1)
        self._empty = empty[:, None].astype(np.float32)
        one_node = table.energy ** (0.5 if channel.coherent else 1) * self._per_knee
        self._per_all = 1.5 / (nodes * one_node + 2)

    def bins(self, received: np.ndarray) -> np.ndarray:
        """The histogram, float32[D, n], in knees."""
        return _focus.scaled(received.T[self._layout.axes] - self._empty, self._per_knee, _LARGEST)

    def _around(self, number: int, bins: np.ndarray, rows: list[np.ndarray]) -> Pullback:
        """Add one focus's inputs to `rows`, and return the map of their gradient to the bins."""
        focus, first = self._layout.foci[number], sum(map(len, rows))
        places, seen = focus.look(bins)
        window = seen[2:]
        logs, log_slopes = signed_logs(window)
        scales = 1 / np.sqrt(np.einsum("wn,wn->n", window, window) + 4)
        shapes = window * scales
        rows += [logs, shapes, self._layout.places[number].take(places + 1, axis=1)]
        if self._layout.counts_ranks(focus):
            gaps = np.abs(seen[:2] - np.float32(focus.threshold))
            rows += [signed_logs(gaps)[0], gaps[:1] / (gaps[0] + gaps[1] + 1)]

        def pull_back(slope: np.ndarray) -> np.ndarray:
            size, count = window.shape
            in_logs, in_shapes = slope[first : first + size], slope[first + size : first + 2 * size]
            along = np.einsum("wn,wn->n", in_shapes, shapes)
            padded = np.zeros((len(bins) + size, count), np.float32)
            padded[places + 1 + np.arange(size)[:, None], np.arange(count)] = (
                in_logs * log_slopes + scales * (in_shapes - along * shapes)
            )
            return padded[focus.ahead + 1 :][: len(bins)][:: -1 if focus.upwards else 1]

        return pull_back

    def with_pullback(self, received: np.ndarray) -> tuple[np.ndarray, Pullback]:
        layout, bins = self._layout, self.bins(received)
        rows: list[np.ndarray] = []
        pullbacks = [self._around(number, bins, rows) for number in range(len(layout.foci))]
        if layout.whole:
            logs, log_slopes = signed_logs(bins)
            rows += [logs, _focus.scaled(bins, self._per_all, 3)]

        def pull_back(slope: np.ndarray) -> np.ndarray:
            total = sum(each(slope.T) for each in pullbacks)
            if layout.whole:
                in_logs, in_bins = np.split(slope.T[-2 * len(bins) :], 2)
                total = total + in_logs * log_slopes + in_bins * np.float32(self._per_all)
            result = np.zeros(received.shape[::-1], np.float32)
            result[layout.axes] = total * (bins if self.of_energies else self._per_knee)
            return result.T

        return np.concatenate(rows).T, pull_back
