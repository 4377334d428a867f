"""The air: every node's stream through its own gain, and all added up."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pmt

from ..errors import OacError, whole_number
from ..model.arrays import finite_array
from ..model.fading import Fading
from ..model.task import MAX_NODES
from .base import BUFFER_ITEMS, StreamBlock
from .draws import Draws, generator

_BATCH = 256
_PORT = pmt.intern("gains")


class fading_channel_cc(StreamBlock):
    """Adds `nodes` inputs, each times its own complex gain.

    The gains are Rician with `k_factor` (0 is Rayleigh) and power 1, or come from `fading`, or are
    the fixed `gains`. Random ones are drawn anew every `coherence` samples; 0 keeps the first draw.
    The message port "gains" gives the latest as a vector, at most once a buffer.
    """

    def __init__(
        self,
        nodes: int,
        k_factor: float = 0.0,
        coherence: int = 0,
        seed: int | None = None,
        gains: Sequence[complex] | np.ndarray | None = None,
        fading: Fading | None = None,
        buffer_items: int = BUFFER_ITEMS,
    ) -> None:
        self._nodes = nodes = whole_number("the number of nodes", nodes, 1, MAX_NODES)
        super().__init__(
            "oac_fading_channel_cc", [np.complex64] * nodes, [np.complex64], buffer_items
        )
        self._coherence = whole_number("the coherence", coherence, 0, 1 << 60)
        self._age = 0  # how many samples the present gains have served
        self._announced: np.ndarray | None = None
        self.message_port_register_out(_PORT)
        if gains is None:
            fading = fading or Fading.rician(nodes, k_factor)
            self._draws = Draws(partial(fading.sample, generator(seed), _BATCH))
            gains = self._draws.take(1)[0]
        elif coherence or fading:
            raise OacError("fixed gains take neither a coherence nor a fading model")
        self.set_gains(gains)

    def gains(self) -> np.ndarray:
        """The present gains, complex[K]."""
        return self._gains

    def set_gains(self, gains: Sequence[complex] | np.ndarray) -> None:
        checked = finite_array("the gains", gains, 1, complex)
        if len(checked) != self._nodes:
            raise OacError(f"{self._nodes} nodes need {self._nodes} gains, not {len(checked)}")
        self._gains = checked

    def _advance(self, count: int) -> tuple[np.ndarray, np.ndarray | int]:
        """The sets of gains that serve the next `count` samples, and which serves each sample."""
        changes = (self._age + count - 1) // self._coherence if self._coherence else 0
        if not changes:
            self._age += count
            return self._gains[None], 0
        sets = np.vstack([self._gains, self._draws.take(changes)])
        which = (self._age + np.arange(count)) // self._coherence
        self._age += count - changes * self._coherence
        self._gains = sets[-1]
        return sets, which

    def process(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> None:
        received = outputs[0]
        sets, which = self._advance(len(received))
        tracks = sets.T.astype(np.complex64)
        np.multiply(inputs[0], tracks[0][which], out=received)
        total, arriving = received.view(np.float32), np.empty_like(received)
        for sent, track in zip(inputs[1:], tracks[1:], strict=True):
            np.multiply(sent, track[which], out=arriving)
            total += arriving.view(np.float32)  # numpy adds floats faster than complex numbers
        if self._announced is not self._gains:
            self._announced = latest = self._gains
            self.message_port_pub(_PORT, pmt.init_c32vector(len(latest), latest.tolist()))
