"""Keeps a Python block alive while a flowgraph uses it.

GNU Radio's C++ side does not own the Python object, and crashes if that is collected.
"""

import atexit
import inspect
import weakref
from typing import Any

from gnuradio import gr

# By the ids of both: a block, and the flowgraph that it was connected in. None holds it for good.
_held: dict[tuple[int, int], tuple[Any, weakref.ref | None]] = {}


def _connecting_flowgraph() -> Any:
    """The flowgraph whose connect() is running. GNU Radio does not tell the block."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        if (
            frame.f_globals.get("__name__") == gr.hier_block2.__module__
            and "self" in frame.f_locals
        ):
            return frame.f_locals["self"]
    return None


def _release_unused() -> None:
    # Not done from a finaliser, which would run before the dying flowgraph has stopped.
    for key, (_, flowgraph) in list(_held.items()):
        if flowgraph is not None and flowgraph() is None:
            _held.pop(key, None)


@atexit.register
def _stop_flowgraphs() -> None:
    """A block's thread that calls into Python while Python shuts down aborts the process."""
    flowgraphs = [held and held() for _, held in list(_held.values())]
    for flowgraph in {id(x): x for x in flowgraphs if isinstance(x, gr.top_block)}.values():
        flowgraph.stop()
        flowgraph.wait()


class KeptAlive:
    """List this before gr.basic_block or gr.hier_block2 among a block's bases.

    The block lives as long as the flowgraph that connects it, and is freed at the first connection
    after that. In a plain hierarchical block, whose end cannot be seen, it lives for good.
    """

    def to_basic_block(self: Any) -> Any:
        """GNU Radio's connect() calls this, which is when the block starts to be held."""
        _release_unused()
        flowgraph = _connecting_flowgraph()
        if flowgraph is not self:
            watched = isinstance(flowgraph, gr.top_block | KeptAlive)
            _held[id(self), id(flowgraph)] = self, weakref.ref(flowgraph) if watched else None
        return (self._impl if isinstance(self, gr.hier_block2) else self.gateway).to_basic_block()
