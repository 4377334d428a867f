"""Measures estimates against true values."""

import math
from collections.abc import Sequence

import numpy as np
from gnuradio import gr

from ..errors import whole_number
from .base import BUFFER_ITEMS, StreamBlock


def _window_sums(terms: np.ndarray, window: int) -> np.ndarray:
    """The sum of every `window` consecutive terms.

    Each is the end of one segment plus the start of the next. Differences of one running sum
    would let a huge error swamp the small ones long after it has left the window.
    """
    segments = np.r_[terms, np.zeros(window - len(terms) % window)].reshape(-1, window)
    sums = segments[:-1, ::-1].cumsum(axis=1)[:, ::-1]
    sums[:, 1:] += segments[1:, :-1].cumsum(axis=1)
    return sums.ravel()[: len(terms) - window + 1]


class error_meter_f(StreamBlock):
    """Compares a float stream of true values (input 0) with one of estimates (input 1).

    The output, if connected, is the mean squared error over the latest pairs.

    Parameters
    ----------
    window
        How many pairs the output covers.
    buffer_items
        The size of the buffers: large for speed, or a few hundred for low latency.

    Attributes
    ----------
    count : int
        How many pairs `mse`, `mae` and `max_error` cover: all since `reset`.
    skipped : int
        How many pairs were left out, because they were not finite.

    Examples
    --------
    >>> from gnuradio import blocks, gr
    >>> top, meter = gr.top_block(), oac.error_meter_f()
    >>> top.connect(blocks.vector_source_f([1, 2]), (meter, 0))
    >>> top.connect(blocks.vector_source_f([2, 5]), (meter, 1))
    >>> top.run()
    >>> meter.mse(), meter.mae(), meter.max_error()
    (5.0, 2.0, 3.0)
    """

    def __init__(self, window: int = 1000, buffer_items: int = BUFFER_ITEMS) -> None:
        output = gr.py_io_signature(0, 1, [np.float32])
        super().__init__("oac_error_meter_f", [np.float32] * 2, output, buffer_items)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._window = whole_number("the window", window, 1, 1 << 20)
        self.reset()

    def __repr__(self) -> str:
        return f"<error_meter_f: mean squared error {self.mse():.4g} over {self.count:,} pairs>"

    def reset(self) -> None:
        """Forget all pairs so far."""
        self.count = self.skipped = 0
        self._squares = self._sizes = self._largest = 0.0
        self._recent: np.ndarray = np.zeros((2, self._window - 1))

    def mse(self) -> float:
        """The mean squared error; NaN before the first pair."""
        return self._squares / self.count if self.count else math.nan

    def mae(self) -> float:
        """The mean absolute error; NaN before the first pair."""
        return self._sizes / self.count if self.count else math.nan

    def max_error(self) -> float:
        """The largest absolute error; NaN before the first pair."""
        return self._largest if self.count else math.nan

    def process(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> None:
        """Add these pairs to the totals, and give the running error."""
        sizes = np.abs(np.subtract(inputs[0], inputs[1], dtype=float))
        valid = np.isfinite(sizes)
        sizes[~valid] = 0
        squares, count = sizes * sizes, int(np.count_nonzero(valid))
        self._squares += float(squares.sum())
        self._sizes += float(sizes.sum())
        self._largest = max(self._largest, float(sizes.max()))
        self.count += count
        self.skipped += len(sizes) - count
        if outputs:
            terms = np.hstack([self._recent, [squares, valid]])
            total, counted = (_window_sums(row, self._window) for row in terms)
            outputs[0][:] = total / counted
            self._recent = terms[:, len(sizes) :]
