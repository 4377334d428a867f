"""Cuts a stream of timed samples into rounds."""

from collections.abc import Iterator

import numpy as np

from .frame import Layout


class Framer:
    """`tick` is the time of the next sample, and `number` the next round to be completed."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._window = np.empty(layout.window_length, np.complex64)
        self.position = self.tick = self.number = self._filled = 0

    def seek(self, tick: int) -> None:
        """The next sample has this time. A round that the jump cuts is dropped."""
        if tick != self.tick:
            self.tick, self._filled = tick, 0
            self.number = -((self._layout.reach - tick) // self._layout.period)

    @property
    def missing(self) -> int:
        """How many more samples complete the round."""
        layout = self._layout
        return self.number * layout.period + layout.reach + layout.window_length - self.tick

    def feed(self, samples: np.ndarray) -> Iterator[tuple[int, int, np.ndarray]]:
        """Each finished round's number, position and window, which lasts until the next."""
        layout = self._layout
        while len(samples):
            wanted = self.number * layout.period + layout.reach + self._filled
            skipped = min(wanted - self.tick, len(samples))
            part = samples[skipped:][: layout.window_length - self._filled]
            self._window[self._filled :][: len(part)] = part
            self._filled += len(part)
            self.tick += skipped + len(part)
            self.position += skipped + len(part)
            samples = samples[skipped + len(part) :]
            if self._filled == layout.window_length:
                self.number, self._filled = self.number + 1, 0
                yield self.number - 1, self.position - layout.window_length, self._window
