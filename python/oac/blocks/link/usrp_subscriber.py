"""Lets a USRP sink post its events at any moment, even to a node that restarts or is gone.

UHD's sink posts to ``async_msgs`` from a thread of its own, which runs until the sink is destroyed
and not only until it is stopped (usrp_sink_impl.cc). It knows a subscriber by name alone, and GNU
Radio keeps that name when the flowgraph ends (flat_flowgraph.cc). If the block of that name has
gone, the next event throws in that thread, and the process aborts (block_registry.cc).

Unsubscribing is no cure: a block is not told who posts to it, and the list of subscribers has no
lock. So the C++ half of a subscriber is never destroyed. It takes an event without calling Python,
and is small once its buffers are freed.
"""

import weakref
from typing import Any

import pmt

from ..lifetime import never_free
from .connected import ConnectedBlock
from .uhd_contract import ASYNC_PORT

_PORT = pmt.intern(ASYNC_PORT)
_retired: list[Any] = []  # the C++ halves of the blocks that are gone


def _retire(gateway: Any) -> None:
    if detail := gateway.detail():  # the detail itself stays, since posting reads it
        for port in range(detail.ninputs()):
            detail.set_input(port, None)
        for port in range(detail.noutputs()):
            detail.set_output(port, None)
    _retired.append(gateway)


def discard_unread_events() -> None:
    """A sink that serves a new node still posts to its earlier ones, whose queues have no limit."""
    for gateway in _retired:
        while gateway.delete_head_nowait(_PORT) is not None:
            pass


class UsrpSubscriber(ConnectedBlock):
    """A block of the link that may take the messages of a USRP sink."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        never_free(self.gateway)
        weakref.finalize(self, _retire, self.gateway).atexit = False

    def stop(self) -> bool:
        """GNU Radio calls this when the flowgraph is stopped or locked."""
        # The next start replaces the detail, to which posting copies a pointer without a lock.
        # An event that came while the old one was being destroyed would destroy it a second time.
        self._last_detail = self.detail()
        return super().stop()

    def set_block_alias(self, alias: str) -> None:
        """Give the block another name, as GNU Radio's method does.

        Parameters
        ----------
        alias
            A name that no other block has. A node that is gone gives its name up.
        """
        for gateway in _retired:
            if gateway.alias_set() and gateway.alias() == alias:
                gateway.set_block_alias(f"oac_retired{gateway.unique_id()}")
        self.gateway.set_block_alias(alias)
