"""A stand-in for UHD's USRP sink."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pmt

from ...errors import OacError, whole_number
from ...link.virtual.remote import ADDRESS, RadioClock, Transmitter
from ...link.waveform.frame import MAX_LINK_NODES, MAX_ROUND_SAMPLES, Frame
from ...tally import Tally
from ..restart.run import Run
from .burst_sender import node_numbers
from .connected import ConnectedBlock
from .uhd_contract import (
    ASYNC_PORT,
    LENGTH_TAG,
    TX_TIME,
    commanded_frequency,
    tag_tick,
    time_error_message,
)


class virtual_usrp_sink(ConnectedBlock):
    """Stands in for UHD's USRP sink, and transmits to a `virtual_usrp_source`.

    As with UHD, a burst needs ``tx_time`` and the length tag on its first sample, on input 0, and
    other samples are dropped. The late part of a burst is dropped too, which gives a ``time_error``
    on the port ``async_msgs``. A ``freq`` on the port ``command`` gives a new random phase.

    Parameters
    ----------
    node
        Whose place in the scene it has; or a list, for a sink of several channels.
    sample_rate
        In samples a second.
    address
        That of the source: ``"inproc://NAME"`` within one process, or ``"tcp://HOST:PORT"``.
    length_tag
        The key of the tag that holds a burst's length.

    Examples
    --------
    >>> oac.virtual_usrp_sink([0, 1])
    <virtual_usrp_sink: node 0, 1 at inproc://oac-air>
    """

    def __init__(
        self,
        node: int | Sequence[int] = 0,
        sample_rate: float = 1e6,
        address: str = ADDRESS,
        length_tag: str = LENGTH_TAG,
    ) -> None:
        self._ports = [
            whole_number("the node", k, 0, MAX_LINK_NODES - 1) for k in node_numbers(node)
        ]
        self._rate, self._length_tag = Frame(sample_rate).sample_rate, pmt.intern(length_tag)
        inputs = [np.complex64] * len(self._ports)
        super().__init__("oac_virtual_usrp_sink", inputs, None, partial(Transmitter, address))
        self.dropped = Tally("the virtual sink dropped samples")
        self._burst = np.empty((len(self._ports), 0), np.complex64)
        self._tick = self._filled = 0
        self.message_port_register_out(pmt.intern(ASYNC_PORT))
        self.on_message("command", self._obey)

    def __repr__(self) -> str:
        numbers = ", ".join(map(str, self._ports))
        return f"<virtual_usrp_sink: node {numbers} at {self.connection.address}>"

    def watcher(self, channel: int) -> RadioClock:
        """Gives a node this radio's time, as ``get_time_now`` of UHD's sink does.

        Parameters
        ----------
        channel
            The number of the sink's input.
        """
        return self.connection.clock(self._ports[channel])

    def _resume(self, run: Run, previous: Run | None) -> None:
        self._filled = self._burst.shape[1]  # as UHD's sink, it gives up a burst that was cut short

    def _obey(self, command: Any) -> None:
        if commanded_frequency(command) is not None:
            for port in self._ports:
                self.connection.retune(port)

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        count = self._follow_tags(min(map(len, inputs)))
        if wanted := self._burst.shape[1] - self._filled:
            count = min(count, wanted)
            for row, samples in zip(self._burst, inputs, strict=True):
                row[self._filled :][:count] = samples[:count]
            self._filled += count
            if count == wanted:
                for port, row in zip(self._ports, self._burst, strict=True):
                    self.connection.transmit(port, self._tick, row)
        else:
            self.dropped.add("they belong to no burst with a time and a length tag")
        for port, tick in self.connection.late_bursts():
            message = time_error_message(tick, self._rate, self._ports.index(port))
            self.message_port_pub(pmt.intern(ASYNC_PORT), message)
        self.consume_each(count)
        return 0

    def _follow_tags(self, count: int) -> int:
        """Begin a burst if the first sample has the tags. Gives the samples before the next one."""
        start, tick, length = self.nitems_read(0), None, None
        for tag in self.get_tags_in_window(0, 0, count):
            if pmt.eq(tag.key, self._length_tag):
                if tag.offset > start:
                    count = min(count, tag.offset - start)
                elif not pmt.is_integer(tag.value):
                    raise OacError("the length tag must be made with pmt.from_long, as for UHD")
                else:
                    length = whole_number("a burst", pmt.to_long(tag.value), 1, MAX_ROUND_SAMPLES)
            elif pmt.eq(tag.key, TX_TIME) and tag.offset == start:
                tick = tag_tick(tag.value, self._rate)
        if length and tick is not None:
            self._burst = np.empty((len(self._ports), length), np.complex64)
            self._tick, self._filled = tick, 0
        return count
