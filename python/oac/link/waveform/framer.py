"""Cuts a stream of timed samples into rounds."""

from collections.abc import Iterator

import numpy as np

from .frame import Layout


class Framer:
    """Collects each round's window from the stream.

    `tick` is the time of the next sample, and `number` the next round to be completed. `position`
    counts the samples that have been fed, which differs from `tick` once any were lost.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._window = np.empty(layout.window_length, np.complex64)
        self.position = self.tick = self.number = 0

    def seek(self, tick: int) -> None:
        """The next sample has this time. A round that the jump cuts is dropped."""
        if tick != self.tick:
            self.tick = tick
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
            part, samples = samples[: self.missing], samples[self.missing :]
            place = layout.window_length - self.missing  # below 0 before the window begins
            inside = part[max(-place, 0) :]
            self._window[max(place, 0) :][: len(inside)] = inside
            self.tick += len(part)
            self.position += len(part)
            if not self.missing:
                self.number += 1
                yield self.number - 1, self.position - layout.window_length, self._window
