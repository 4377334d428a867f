"""Saves what waits in a flowgraph's buffers, and puts it into those of the next run.

A block passes tags on by their position in the stream: position n of its input becomes position
n times its rate in its output. So buffers on the two sides of such a block form a group, whose
positions must keep their relation. A group is saved whole or not at all.
"""

import math
import mmap
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from gnuradio import gr

from .buffers import Waiting, read_waiting, write_waiting
from .survey import Port, Survey


@dataclass(frozen=True)
class Saved:
    """A buffer's items, the position of the first, and how many each input had still to take."""

    waiting: Waiting
    position: int
    unread: dict[Port, int]


def _crossings(found: Survey) -> Iterator[tuple[Port, Port, Fraction]]:
    """Each pair of buffers between which tags pass, and the rate from the first to the second."""
    for before, inputs in found.readers.items():
        for alias in {port.alias for port in inputs}:
            block, rate = found.blocks.get(alias), Fraction(1)
            if block is not None:
                if block.tag_propagation_policy() == gr.TPP_DONT:
                    continue
                rate = Fraction(block.relative_rate_i(), block.relative_rate_d())
            for after in found.readers:
                if after.alias == alias:
                    yield before, after, rate
                    yield after, before, 1 / rate


def groups(found: Survey) -> Iterator[dict[Port, Fraction]]:
    """The groups of buffers, each with the relative rates of its streams."""
    crossings, left = list(_crossings(found)), set(found.readers)
    while left:
        rates = {left.pop(): Fraction(1)}
        while more := {b: rates[a] * rate for a, b, rate in crossings if a in rates and b in left}:
            rates |= more
            left -= more.keys()
        yield rates


def _save(found: Survey, output: Port) -> Saved:
    views = {p: read_waiting(found.blocks[p.alias], p.number) for p in found.readers[output]}
    longest = max(views.values(), key=lambda waiting: len(waiting.items))
    position = found.blocks[output.alias].nitems_written(output.number) - len(longest.items)
    return Saved(longest, position, {port: len(view.items) for port, view in views.items()})


def save_group(found: Survey, rates: dict[Port, Fraction]) -> dict[Port, Saved]:
    """Save a group's buffers, with their positions moved back together as far as they can be."""
    saved = {output: _save(found, output) for output in rates}
    grain = math.lcm(*(rate.denominator for rate in rates.values()))
    shift = min(saved[output].position / rate for output, rate in rates.items()) // grain * grain
    return {
        output: replace(saved[output], position=saved[output].position - int(shift * rate))
        for output, rate in rates.items()
    }


def refill(found: Survey, output: Port, saved: Saved) -> bool:
    """Put saved items into the new buffer of `output`, and tell whether they fitted."""
    writer, inputs = found.blocks[output.alias], found.readers[output]
    count, item_size = saved.waiting.items.shape
    room = writer.max_output_buffer(output.number) - 1
    if room < 0:
        # GNU Radio 3.10.12 does not tell a buffer's size. It is a page at least, and as a rule that
        # of the old one. If it is smaller, writing the items fails.
        room = max(count, mmap.PAGESIZE // item_size - 1, 1)
    if count > room:
        return False
    readers = [(found.blocks[port.alias], port) for port in inputs]
    for reader, port in readers:
        if reader.history() > 1:  # a new buffer starts with zeros in place of the true history
            reader.consume(port.number, len(read_waiting(reader, port.number).items))
    for skipped in range(0, saved.position, room):
        step = min(room, saved.position - skipped)
        writer.detail().produce(output.number, step)
        for reader, port in readers:
            reader.consume(port.number, step)
    if count:
        write_waiting(writer, output.number, saved.waiting)
    # A block that was put in place of another goes on where that one stopped.
    replaced = max((n for port, n in saved.unread.items() if port not in inputs), default=0)
    for reader, port in readers:
        reader.consume(port.number, count - saved.unread.get(port, replaced))
    return True
