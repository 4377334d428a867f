"""Channel inversion."""

import math
from collections.abc import Sequence
from numbers import Complex
from typing import Any

import numpy as np

from ..errors import OacError, real_number, whole_number
from ._channel_loops import weighted_sum
from .base import BUFFER_ITEMS, StreamBlock, message_value

_SMALLEST_GAIN = 1e-30  # the inverse of anything less overflows float32 symbols


class precoder_cc(StreamBlock):
    """Divides a complex stream by the channel's gain, so that the symbols arrive as they came in.

    The message port ``gain`` takes a number, a (key, number) pair, or a vector of all nodes' gains.

    Parameters
    ----------
    gain
        The complex gain from this node to the receiver.
    peak
        A sample whose power would pass this keeps its phase, and is cut to this power.
    min_gain
        In a deep fade, when the gain's magnitude is at most this, the block sends zeros.
    node
        Which entry of a vector of gains is this node's, from 0.
    buffer_items
        The size of the buffers: large for speed, or a few hundred for low latency.

    Attributes
    ----------
    clipped, muted : int
        How many samples were cut to `peak`, and how many were replaced by zeros.

    Examples
    --------
    >>> from gnuradio import blocks, gr
    >>> top, sent = gr.top_block(), blocks.vector_sink_c()
    >>> precoder = oac.precoder_cc(gain=0.5, peak=9)
    >>> top.connect(blocks.vector_source_c([1, 2]), precoder, sent)
    >>> top.run()
    >>> sent.data(), precoder.clipped
    ([(2+0j), (3+0j)], 1)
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

    def __repr__(self) -> str:
        return f"<precoder_cc: gain {self._gain:.4g}>"

    def gain(self) -> complex:
        """The channel's gain that is being inverted."""
        return self._gain

    def set_gain(self, gain: complex) -> None:
        """Change the gain that is inverted.

        Parameters
        ----------
        gain
            The complex gain from this node to the receiver.
        """
        if not isinstance(gain, Complex) or isinstance(gain, bool) or not abs(gain) < 1e30:
            raise OacError(f"the gain must be a finite number, not {gain!r:.40}")
        self._gain = complex(gain)

    def set_peak(self, peak: float | None) -> None:
        """Change the limit on a sample's power.

        Parameters
        ----------
        peak
            The new limit; None is no limit.
        """
        power = None if peak is None else real_number("the peak power", peak, 1e-30, 1e30)
        self._largest = None if power is None else math.sqrt(power)

    def _receive_gain(self, message: Any) -> None:
        gain = message_value(message)
        if np.ndim(gain) and len(gain) <= self._node:
            raise OacError(f"its {len(gain)} gain(s) hold none for node {self._node}")
        self.set_gain(gain[self._node] if np.ndim(gain) else gain)

    def process(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> None:
        """Invert the channel, within the limits."""
        gain, largest, sent = self._gain, self._largest, outputs[0]
        if abs(gain) <= self._min_gain:
            sent[:] = 0
            self.muted += len(sent)
            return
        weighted_sum(inputs, [1 / gain], sent)
        if largest is None:
            return
        axes = sent.view(np.float32)
        if max(axes.max(), -axes.min()) <= largest * math.sqrt(0.5):  # false if any is NaN
            return
        over = np.flatnonzero(np.abs(sent) > largest)
        sent[over] = largest * np.exp(1j * np.angle(inputs[0][over].astype(complex) / gain))
        self.clipped += len(over)
