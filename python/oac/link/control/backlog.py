"""The encoded readings that a node holds until they are ordered."""

import numpy as np

from .messages import ENDLESS

_SYMBOLS = 1 << 19


class Backlog:
    """Numbers the readings from 0, so that reading n of every node goes into value n.

    It holds those from `start` to `end`. One that it does not hold is given as NaN.
    """

    def __init__(self, slots: int) -> None:
        self._ring = np.empty((_SYMBOLS // slots, slots), np.complex64)
        self.start = self.end = 0

    @property
    def room(self) -> int:
        return self.start + len(self._ring) - self.end

    def span(self) -> tuple[int, int]:
        """The readings that the receiver may order."""
        return min(self.start, self.end), self.end

    def add(self, rows: np.ndarray) -> None:
        """Append up to `room` rows of symbols."""
        self.end += len(rows)
        kept = rows[-len(self._ring) :]
        place = (self.end - len(kept)) % len(self._ring)
        fitting = min(len(kept), len(self._ring) - place)
        self._ring[place : place + fitting] = kept[:fitting]
        self._ring[: len(kept) - fitting] = kept[fitting:]

    def take(self, first: int, count: int) -> np.ndarray:
        """Give these readings, and forget them and all before them, even those still to come."""
        rows = self._ring.take(first % len(self._ring) + np.arange(count), axis=0, mode="wrap")
        rows[: max(self.start - first, 0)] = rows[max(self.end - first, 0) :] = np.nan
        self.start = max(self.start, first + count)
        return rows


class LiveBacklog(Backlog):
    """For a sensor with its own pace. It never waits, and is never waited for.

    The readings since the last round are stretched over this one. Without any, the last is held.
    """

    @property
    def room(self) -> int:
        return len(self._ring)

    def span(self) -> tuple[int, int]:
        return 0, ENDLESS

    def take(self, first: int, count: int) -> np.ndarray:
        if not self.end:
            return np.full((count, self._ring.shape[1]), np.nan, np.complex64)
        fresh = int(np.clip(self.end - self.start, 1, len(self._ring)))
        self.start = self.end
        ages = np.arange(count)[::-1] * fresh // max(count, 1)
        return self._ring[(self.end - 1 - ages) % len(self._ring)]
