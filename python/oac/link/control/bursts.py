"""Timed bursts, and the joining of those that one radio must send together."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Burst:
    """The samples of round `number`, of which the first leaves at the node's radio's `tick`."""

    tick: int
    samples: np.ndarray
    number: int = 0


def _sounds(samples: np.ndarray) -> bool:
    return bool((samples.view(np.float32) != 0).any())


class BurstMerger:
    """Makes one burst a round for a radio with `rows` channels, and none that overlaps the last.

    The receiver corrects each node's time on its own, so the nodes of one radio may be told to
    start apart. Every sample keeps its time: what outlasts a burst opens the next one.
    """

    def __init__(self, rows: int) -> None:
        self._rows = rows
        self._end: int | None = None
        self._left: list[tuple[int, Burst]] = []

    def merge(self, bursts: Mapping[int, Burst]) -> Burst | None:
        """One round's bursts, by their rows, as complex64[rows, n]; None if no time is left."""
        # Only a node that has something to send has a say in the time.
        audible = {row: burst for row, burst in bursts.items() if _sounds(burst.samples)}
        leader = min((audible or bursts).values(), key=lambda burst: burst.tick)
        length = len(leader.samples)
        start, end = leader.tick, leader.tick + length
        # Further from the last burst than this, the clock has been set, and nothing carries over.
        if self._end is not None and -8 * length < start - self._end < length:
            start = self._end if self._left else max(start, self._end)
        if start >= end:
            return None
        samples = np.zeros((self._rows, end - start), np.complex64)
        pieces, self._left = [*self._left, *audible.items()], []
        for row, burst in pieces:
            place = burst.tick - start
            part = burst.samples[max(-place, 0) : max(end - burst.tick, 0)]
            samples[row, max(place, 0) :][: len(part)] += part
            if burst.tick < end + length and _sounds(burst.samples[max(end - burst.tick, 0) :]):
                self._left.append((row, burst))
        self._end = end
        return Burst(start, samples, leader.number)
