"""A node's symbols to timed bursts."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pmt

from ...errors import OacError
from ...files import PathLike
from ...link.control.keys import read_key
from ...link.control.station import Station
from ...link.control.transport import ADDRESS
from ...link.node import PEAK, Node
from ...model.design import Design
from ...model.design_file import as_design
from ..restart.run import Run
from .connected import ConnectedBlock
from .uhd_contract import ASYNC_PORT, LENGTH_TAG, TX_TIME, reports_lost_burst, time_value


def node_numbers(node: int | Sequence[int]) -> list[Any]:
    """One number or several, as a list."""
    numbers: list[Any] = list(node) if isinstance(node, Sequence | np.ndarray) else [node]
    if not numbers or any(numbers.count(number) > 1 for number in numbers):
        raise OacError(f"give one node number or several different ones, not {node!r:.40}")
    return numbers


class burst_sender_cc(ConnectedBlock):
    """Sends an encoder's symbols as the receiver at `address` orders, in bursts for a USRP sink.

    With a list as `node` it has an input and an output for each, for a sink of several channels.
    `peak` limits the samples' magnitude. With `live`, it sends the newest readings, and is never
    waited for. `key` is the path of node.key. The message port "async_msgs" takes the sink's.
    It sends pilots until the flowgraph is stopped, even after its input has ended.
    """

    def __init__(
        self,
        design: Design | PathLike,
        node: int | Sequence[int] = 0,
        sample_rate: float = 1e6,
        address: str = ADDRESS,
        key: PathLike | None = None,
        peak: float = PEAK,
        live: bool = False,
        length_tag: str = LENGTH_TAG,
    ) -> None:
        design = as_design(design)
        self.nodes = [Node(design, k, sample_rate, peak, live) for k in node_numbers(node)]
        self._slots, self._length_tag = design.slots, pmt.intern(length_tag)
        connect = partial(Station, self.nodes, address, read_key(key, "node") if key else None)
        ports = [np.complex64] * len(self.nodes)
        super().__init__("oac_burst_sender_cc", ports, ports, connect)
        self.on_message(ASYNC_PORT, self._note_radio_event)
        self._live, self._loss = live, ""

    def resume(self, run: Run, previous: Run | None) -> None:
        """Check that no reading was lost while the flowgraph was locked or stopped."""
        if previous and not self._live:
            self._loss = self._loss or previous.loss_before(self.alias(), run) or ""

    def _note_radio_event(self, message: Any) -> None:
        if reports_lost_burst(message):
            for node in self.nodes:
                node.late_bursts += 1

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0] * ninputs  # orders must be answered, with readings or without

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self._loss:
            raise OacError(
                "GNU Radio dropped readings when the flowgraph was restarted, so their numbers "
                f"are no longer known. The node could not keep them, as {self._loss}"
            )
        idle = True
        for port, (node, symbols) in enumerate(zip(self.nodes, inputs, strict=True)):
            if count := min(len(symbols) // self._slots, node.backlog.room) * self._slots:
                node.backlog.add(symbols[:count].reshape(-1, self._slots))
                self.consume(port, count)
                idle = False
        if not self.has_output:
            rate = self.nodes[0].layout.sample_rate
            for burst in self.connection.poll(idle):
                length = self._length_tag, pmt.from_long(burst.samples.shape[1])
                self.queue(burst.samples, [(TX_TIME, time_value(burst.tick, rate)), length])
        return self.flush(outputs)
