"""The block that turns a node's symbols into timed bursts."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pmt

from ...errors import OacError
from ...files import PathLike
from ...link.control.keys import read_key
from ...link.control.transport import ADDRESS
from ...link.modes.table import mode_of
from ...link.node import Node
from ...link.station import Station, Watcher
from ...link.waveform.frame import PEAK
from ...model.design import Design
from ...schemes.design_file import as_design
from ..restart.run import Run
from ..restart.survey import Graph, Port
from .connected import ONE_AT_A_TIME
from .sender import Sender
from .uhd_contract import ASYNC_PORT, LENGTH_TAG, TX_TIME, reports_lost_burst, time_value
from .usrp_subscriber import UsrpSubscriber, discard_unread_events
from .usrp_watcher import UsrpWatcher


def node_numbers(node: int | Sequence[int]) -> list[Any]:
    """One node number or several, as a list."""
    numbers: list[Any] = list(node) if isinstance(node, Sequence | np.ndarray) else [node]
    if not numbers or any(numbers.count(number) > 1 for number in numbers):
        raise OacError(f"give one node number or several different ones, not {node!r:.40}")
    return numbers


def usual_clocks(design: Design) -> str:
    """What the radios are taken to share by default: all for a coherent design, else nothing."""
    return mode_of(design).usual_clocks


def _downstream(graph: Graph, output: Port) -> Iterator[tuple[Any, int]]:
    """Each known block that this output's items reach, with its input, the nearest first."""
    for port in graph.readers.get(output, []):
        if port.name in graph.blocks:
            yield graph.blocks[port.name], port.number
        for following in graph.readers:
            if following.name == port.name:
                yield from _downstream(graph, following)


class burst_sender_cc(Sender, UsrpSubscriber):
    """Sends an encoder's complex symbols to a USRP sink, in a timed burst for each grant.

    It finds the sink that it feeds, and asks it for its time and its actual frequency. Connect the
    sink's ``async_msgs`` to this block's, so that late bursts are named as such. It sends pilots
    until the flowgraph is stopped, even after its input has ended.

    Parameters
    ----------
    design
        A `Design`, or the path of its file.
    node
        This node's number, from 0. With a list, the block has an input and an output for each
        node, for a sink of several channels.
    sample_rate
        The radio's, in samples a second.
    address
        Where the receiver listens, as ``"tcp://HOST:PORT"`` or ``"inproc://NAME"``.
    key
        The path of ``node.key`` from ``oac keys``, if the receiver uses keys.
    peak
        The samples' largest magnitude, where 1 is full scale.
    live
        Whether to send the newest readings in every round, and never be waited for. Otherwise
        reading n of every node goes into value n.
    length_tag
        The sink's TSB tag name.
    clocks
        What this radio shares with the receiver's: ``"shared"`` (10 MHz and PPS), ``"frequency"``
        (10 MHz only) or ``"free"`` (nothing). The default is the first for a coherent design, and
        the last for a non-coherent one.

    Examples
    --------
    >>> oac.burst_sender_cc("examples/designs/sum.json", [0, 1], address="inproc://feedback")
    <burst_sender_cc: node 0, 1; 0 bursts>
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
        clocks: str | None = None,
    ) -> None:
        design = as_design(design)
        if clocks == "counted":
            raise OacError("a radio without timed bursts needs link_stream_node")
        settings = sample_rate, peak, live, clocks or usual_clocks(design)
        nodes = [Node(design, number, *settings) for number in node_numbers(node)]
        self._length_tag = pmt.intern(length_tag)
        connect = partial(Station, nodes, address, read_key(key, "node") if key else None)
        super().__init__("oac_burst_sender_cc", nodes, live, connect)
        self.on_message(ASYNC_PORT, self._note_radio_event)

    def __repr__(self) -> str:
        numbers = ", ".join(str(node.number) for node in self.nodes)
        return f"<burst_sender_cc: node {numbers}; {self.nodes[0].bursts:,} bursts>"

    def _resume(self, run: Run, previous: Run | None) -> None:
        self.connection.watchers = [self._watcher(run, row) for row in range(len(self.nodes))]

    def _watcher(self, run: Run, row: int) -> Watcher | None:
        node = self.nodes[row]
        for block, channel in _downstream(run.graph, Port(self.identifier(), row)):
            if hasattr(block, "watcher"):
                return block.watcher(channel)
            if hasattr(block, "get_time_now"):
                # A radio's channels may share their synthesiser.
                node.can_detune = node.clocks == "free" and len(self.nodes) == 1
                watcher = UsrpWatcher(block, channel, node.layout.sample_rate)
                watcher.detuning_hz = node.detuning_hz  # the radio keeps it over a restart
                return watcher
        if node.clocks != "shared":
            raise OacError(
                "without a shared PPS the node needs its radio's time, and it found no USRP sink "
                "after it; keep the sink as an attribute of the flowgraph"
            )
        return None

    def stop(self) -> bool:
        """GNU Radio calls this when the flowgraph is stopped or locked."""
        self.connection.watchers = [None] * len(self.nodes)  # they would keep the USRP open
        return super().stop()

    def _note_radio_event(self, message: Any) -> None:
        if reports_lost_burst(message):
            for node in self.nodes:
                node.late_bursts += 1

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        idle = not self._take_symbols(inputs)
        if not self.has_output:
            rate = self.nodes[0].layout.sample_rate
            if idle:
                self.connection.wait()
            with ONE_AT_A_TIME:
                bursts = self.connection.poll()
            if self.nodes[0].can_detune:
                self.connection.watchers[0].detune(self.nodes[0].detuning_hz)
            discard_unread_events()
            for burst in bursts:
                length = self._length_tag, pmt.from_long(burst.samples.shape[1])
                self.queue(burst.samples, [(TX_TIME, time_value(burst.tick, rate)), length])
        return self.flush(outputs)
