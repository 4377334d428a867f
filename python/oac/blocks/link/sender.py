"""What the blocks that send for nodes share, with timed bursts or without."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...link.node import Node
from ..base import BUFFER_ITEMS
from .connected import ConnectedBlock

_LEAST_ROOM = 16_384  # symbols


class Sender(ConnectedBlock):
    """A block with an input of symbols and an output of samples for each of its `nodes`."""

    feed = None  # an aggregation's Feed, which then gives the symbols in place of the input

    def __init__(
        self,
        name: str,
        nodes: list[Node],
        live: bool,
        connect: Callable[[], Any],
        buffer_items: int = BUFFER_ITEMS,
    ) -> None:
        self.nodes, ports = nodes, [np.complex64] * len(nodes)
        super().__init__(name, ports, ports, connect, buffer_items)
        # Live readings have no numbers, but a reading's symbols must stay together.
        self.live, self.minds_gaps = bool(live), not live or nodes[0].design.slots > 1

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0] * ninputs  # orders must be answered, with readings or without

    def _take_symbols(self, inputs: list[np.ndarray]) -> bool:
        """Move what fits of the inputs into the nodes' backlogs. Tells whether any did."""
        if self.feed:
            self.feed.fill(self.nodes[0].backlog)
            return False
        taken = False
        for port, (node, symbols) in enumerate(zip(self.nodes, inputs, strict=True)):
            slots, room = node.design.slots, node.backlog.room
            count = min(len(symbols) // slots, room) * slots
            # A backlog that is all but full can wait, and spare the encoder a call in every round.
            if count and room * slots >= _LEAST_ROOM:
                node.backlog.add(symbols[:count].reshape(-1, slots))
                self.consume(port, count)
                taken = True
        return taken
