"""Channel inversion."""

import math
from collections.abc import Sequence
from numbers import Complex
from typing import Any

import numpy as np

from ..errors import OacError, real_number, whole_number
from .base import BUFFER_ITEMS, StreamBlock, message_value

_SMALLEST_GAIN = 1e-30  # the inverse of anything less overflows float32 symbols


class precoder_cc(StreamBlock):
    """Divides by `gain`, the channel's complex gain, so that the symbols arrive as they came in.

    A sample whose power would pass `peak` keeps its phase, is cut to that power, and is counted in
    `clipped`. In a deep fade, when |gain| is at most `min_gain`, the block sends zeros and counts
    them in `muted`. The message port "gain" takes a number, or a vector whose entry `node` is used.
    """

    _gain: complex

    def __init__(
        self,
        gain: complex = 1,
        peak: float | None = None,
        min_gain: float = 0.0,
        node: int = 0,
        buffer_items: int = BUFFER_ITEMS,
    ) -> None:
        super().__init__("oac_precoder_cc", [np.complex64], [np.complex64], buffer_items)
        self.clipped = self.muted = 0
        self._node = whole_number("the node", node, 0)
        self._min_gain = max(real_number("min_gain", min_gain, 0), _SMALLEST_GAIN)
        self.set_gain(gain)
        self.set_peak(peak)
        self.on_message("gain", self._receive_gain)

    def gain(self) -> complex:
        return self._gain

    def set_gain(self, gain: complex) -> None:
        if not isinstance(gain, Complex) or isinstance(gain, bool) or not abs(gain) < 1e30:
            raise OacError(f"the gain must be a finite number, not {gain!r:.40}")
        self._gain = complex(gain)

    def set_peak(self, peak: float | None) -> None:
        power = None if peak is None else real_number("the peak power", peak, 1e-30, 1e30)
        self._largest = None if power is None else math.sqrt(power)

    def _receive_gain(self, message: Any) -> None:
        gain = message_value(message)
        if np.ndim(gain) and len(gain) <= self._node:
            raise OacError(f"its {len(gain)} gain(s) hold none for node {self._node}")
        self.set_gain(gain[self._node] if np.ndim(gain) else gain)

    def process(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> None:
        gain, largest, sent = self._gain, self._largest, outputs[0]
        if abs(gain) <= self._min_gain:
            sent[:] = 0
            self.muted += len(sent)
            return
        np.multiply(inputs[0], np.complex64(1 / gain), out=sent)
        if largest is None:
            return
        axes = sent.view(np.float32)
        if max(axes.max(), -axes.min()) <= largest * math.sqrt(0.5):  # false if any is NaN
            return
        over = np.flatnonzero(np.abs(sent) > largest)
        sent[over] = largest * np.exp(1j * np.angle(inputs[0][over].astype(complex) / gain))
        self.clipped += len(over)
