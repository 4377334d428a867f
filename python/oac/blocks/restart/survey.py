"""Finds the flowgraph that is being started, its connections, and the objects of its blocks.

GNU Radio lists a flowgraph's connections by the blocks' aliases, but gives Python no way from an
alias to its block. So the blocks are looked for wherever a program usually keeps them.
"""

import inspect
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from types import FrameType
from typing import Any, NamedTuple

from gnuradio import gr

_EDGE = re.compile(r"^(.+):(\d+)->(.+):(\d+)$", re.M)
_STARTERS = gr.top_block.start.__code__, gr.top_block.unlock.__code__
_LARGEST_COLLECTION = 2048  # a longer one holds data, not blocks


class Port(NamedTuple):
    """One stream port of the block with this alias."""

    alias: str
    number: int


@dataclass(frozen=True)
class Survey:
    """`readers` gives the inputs that each output feeds. `blocks` may lack some of the aliases."""

    readers: dict[Port, list[Port]]
    blocks: dict[str, Any]

    def upstream(self, alias: str) -> set[Port]:
        """Every output whose items reach this block, directly or through others."""
        found: set[Port] = set()
        reached = {alias}
        while more := {
            output
            for output, inputs in self.readers.items()
            if output not in found and any(port.alias in reached for port in inputs)
        }:
            found |= more
            reached = {output.alias for output in more}
        return found

    def unknown(self, output: Port) -> list[str]:
        """The blocks that write or read this output's buffer, and were not found."""
        return [p.alias for p in (output, *self.readers[output]) if p.alias not in self.blocks]

    def downstream(self, output: Port) -> Iterator[tuple[Any, int]]:
        """Each found block that this output's items reach, with its input, the nearest first."""
        for port in self.readers.get(output, []):
            if port.alias in self.blocks:
                yield self.blocks[port.alias], port.number
            for following in self.readers:
                if following.alias == port.alias:
                    yield from self.downstream(following)


def _callers(frame: FrameType | None) -> Iterator[FrameType]:
    while frame:
        yield frame
        frame = frame.f_back


class Findable:
    """Remembers the blocks named in the same connect() call, which often have no other name.

    List this first among a block's bases.
    """

    def to_basic_block(self: Any) -> Any:
        """As GNU Radio's, which connect() calls."""
        for frame in _callers(inspect.currentframe()):
            if frame.f_globals.get("__name__") == gr.hier_block2.__module__ and (
                points := frame.f_locals.get("points")
            ):
                vars(self).setdefault("neighbours", {}).update({id(p): p for p in points})
                break
        return super().to_basic_block()  # type: ignore[misc]


def _blocks_among(things: Iterable[Any]) -> Iterator[Any]:
    waiting, seen = list(things), {}
    while waiting:
        thing = waiting.pop()
        if id(thing) in seen:
            continue
        seen[id(thing)] = thing
        kind = type(thing)  # isinstance() would run the code of any proxy among the variables
        if issubclass(kind, gr.gr_python.block):
            yield thing
        elif issubclass(kind, gr.gateway.gateway_block):
            if "gateway" in vars(thing):
                yield thing
                waiting.append(vars(thing).get("neighbours"))
        elif issubclass(kind, gr.hier_block2):
            waiting += vars(thing).values()
        elif kind in (list, tuple, set, dict) and len(thing) <= _LARGEST_COLLECTION:
            members = list(thing.values() if kind is dict else thing)
            waiting += (m for m in members if type(m) not in (int, float, complex, str))


def _connections(flowgraph: gr.top_block) -> dict[Port, list[Port]]:
    readers: dict[Port, list[Port]] = {}
    for writer, output, reader, port in _EDGE.findall(flowgraph.edge_list()):
        readers.setdefault(Port(writer, int(output)), []).append(Port(reader, int(port)))
    return readers


def survey(alias: str, known: Iterable[Any]) -> Survey:
    """Survey the flowgraph of the block `alias`. Call it from that block's start().

    The thread that starts the flowgraph is then still inside top_block.start() or unlock(). Blocks
    are looked for in `known`, the flowgraph's attributes and the variables of that thread.
    """
    for innermost in sys._current_frames().values():
        if innermost.f_code not in _STARTERS:
            continue
        readers = _connections(innermost.f_locals["self"])
        aliases = {port.alias for output, inputs in readers.items() for port in (output, *inputs)}
        if alias in aliases:
            variables = [value for f in _callers(innermost) for value in [*f.f_locals.values()]]
            found: dict[str, Any] = {}
            for block in _blocks_among([*known, *variables]):
                if block.alias() in aliases:
                    found[block.alias()] = block
            return Survey(readers, found)
    return Survey({}, {})
