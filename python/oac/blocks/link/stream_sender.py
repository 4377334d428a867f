"""The block that turns a node's symbols into a stream without pause."""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from ...files import PathLike
from ...link.control.keys import read_key
from ...link.control.transport import ADDRESS
from ...link.node import Node
from ...link.station import StreamStation
from ...link.waveform.frame import PEAK
from ...model.design import Design
from ..restart.run import Run
from .connected import ONE_AT_A_TIME
from .queue_limit import QueueLimit
from .sender import Sender

# Whatever waits in the output buffer lengthens the feedback delay, so that holds only a few steps.
_STEP_SECONDS, _BUFFERED_STEPS = 0.004, 4
_GRAIN = 512  # samples in a page of memory


class stream_sender_cc(Sender):
    """Sends a burst for each grant, and zeros between them, as fast as the radio takes them.

    It calls `detune` with the hertz by which the blocks after it must move the signal. The other
    arguments are those of `link_stream_node`.
    """

    def __init__(
        self,
        design: Design,
        node: int,
        sample_rate: float,
        frequency: float | None,
        detune: Callable[[float], None],
        address: str = ADDRESS,
        key: PathLike | None = None,
        peak: float = PEAK,
        live: bool = False,
    ) -> None:
        nodes = [Node(design, node, sample_rate, peak, live, "counted", frequency)]
        self._detune, self._detuning_hz = detune, 0.0
        self._step = _GRAIN * math.ceil(_STEP_SECONDS * sample_rate / _GRAIN)
        secret = read_key(key, "node") if key else None
        connect = partial(StreamStation, nodes[0], address, secret)
        super().__init__("oac_stream_sender_cc", nodes, live, connect, _BUFFERED_STEPS * self._step)
        self.set_rate(self._step, self._step)

    def _resume(self, run: Run, previous: Run | None) -> None:
        self._limit = QueueLimit()

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        seconds = self._step / self.nodes[0].layout.sample_rate
        if pause := self._limit.pause(seconds, time.monotonic()):
            time.sleep(pause)
        self._take_symbols(inputs)
        with ONE_AT_A_TIME:
            outputs[0][: self._step] = self.connection.read(self._step)
        if (hertz := self.nodes[0].detuning_hz) != self._detuning_hz:
            self._detuning_hz = hertz
            self._detune(hertz)
        return self._step
