"""Reads and fills the buffers of a flowgraph whose blocks are at rest.

Python can reach a buffer's items only as a block's work. So each function runs a small flowgraph
of its own, whose one Python block borrows the buffer.
"""

import threading
from dataclasses import dataclass
from typing import Any

import numpy as np
from gnuradio import blocks, gr

_LONGEST_SECONDS = 20


@dataclass(frozen=True)
class Waiting:
    """`items` is uint8[n, item size]. Each tag is an item's index, a key, a value and a source."""

    items: np.ndarray
    tags: list[tuple[int, Any, Any, Any]]


class _Borrower(gr.basic_block):
    """It is stopped from outside, since ending its stream would mark the borrowed buffer done."""

    def __init__(self, item_size: int) -> None:
        item = [(np.uint8, (item_size,))]
        super().__init__("oac_borrower", item, item)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._item_size, self._finished = item_size, threading.Event()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0]

    def _run_flowgraph(self) -> None:
        flowgraph, size = gr.top_block("oac_borrower"), self._item_size
        nothing = blocks.head(size, 0)
        flowgraph.connect(blocks.null_source(size), nothing, self, blocks.null_sink(size))
        flowgraph.start()
        self._finished.wait(_LONGEST_SECONDS)
        flowgraph.stop()
        flowgraph.wait()

    def run(self) -> None:
        # GNU Radio may interrupt the calling thread, which belongs to a block, at any moment.
        thread = threading.Thread(target=self._run_flowgraph)
        thread.start()
        thread.join()
        if not self._finished.is_set():
            raise RuntimeError("a buffer could not be reached")


class _Reader(_Borrower):
    def __init__(self, block: Any, port: int) -> None:
        super().__init__(block.input_signature().sizeof_stream_item(port))
        self._borrowed = block.detail().input(port)

    def start(self) -> bool:
        self._own = self.detail().input(0)  # kept, since its buffer's writer is about to use it
        self.detail().set_input(0, self._borrowed)
        return True

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not self._finished.is_set():
            first, tags = self.nitems_read(0), self.get_tags_in_window(0, 0, len(inputs[0]))
            places = [(tag.offset - first, tag.key, tag.value, tag.srcid) for tag in tags]
            self.waiting = Waiting(inputs[0].copy(), places)
            self._finished.set()
        return 0

    def stop(self) -> bool:
        self.detail().set_input(0, self._own)
        return True


class _Writer(_Borrower):
    def __init__(self, block: Any, port: int, waiting: Waiting) -> None:
        super().__init__(waiting.items.shape[1])
        self._borrowed, self._waiting = block.detail().output(port), waiting

    def start(self) -> bool:
        self._own = self.detail().output(0)
        self.detail().set_output(0, self._borrowed)
        self._first = self.nitems_written(0)
        return True

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        left = self._waiting.items[self.nitems_written(0) - self._first :]
        count = min(len(left), len(outputs[0]))
        outputs[0][:count] = left[:count]
        if count == len(left) and not self._finished.is_set():
            for place, *tag in self._waiting.tags:
                self.add_item_tag(0, self._first + place, *tag)
            self._finished.set()
        return count

    def stop(self) -> bool:
        self.detail().set_output(0, self._own)
        return True


def read_waiting(block: Any, port: int) -> Waiting:
    """What `block` has not yet taken from its input `port`, with the items of its history."""
    reader = _Reader(block, port)
    reader.run()
    return reader.waiting


def write_waiting(block: Any, port: int, waiting: Waiting) -> None:
    """Put items into the new, empty buffer of `block`'s output `port`. They must fit."""
    _Writer(block, port, waiting).run()
