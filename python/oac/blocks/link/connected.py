"""What the link's blocks share: a socket, and output that comes a round at a time."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gnuradio import gr

from ...errors import OacError
from ..base import WORK_DONE, Block

Tags = Sequence[tuple[Any, Any]]


class ConnectedBlock(Block):
    """`connect` makes `connection`: at once, to show a bad address early, and at each restart."""

    def __init__(self, name: str, in_sig: Any, out_sig: Any, connect: Callable[[], Any]) -> None:
        super().__init__(name, in_sig, out_sig)
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._connect = connect
        self.connection: Any = connect()
        self._pending: deque[tuple[np.ndarray, Tags]] = deque()

    def start(self) -> bool:
        try:
            self.connection = self.connection or self._connect()
        except OacError as error:
            self.fail(error)
        return super().start()

    def stop(self) -> bool:
        if self.connection:
            self.connection.close()
            self.connection = None
        return super().stop()

    def general_work(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        return super().general_work(inputs, outputs) if self.connection else WORK_DONE

    def queue(self, rows: np.ndarray, tags: Tags) -> None:
        """Add a row of items for each output. The tags go on the first item of each."""
        if rows.size:
            self._pending.append((rows, tags))

    @property
    def has_output(self) -> bool:
        return bool(self._pending)

    def flush(self, outputs: list[np.ndarray]) -> int:
        """Write what fits of the queue, and return its length."""
        written, room = 0, len(outputs[0])
        while self._pending and written < room:
            rows, tags = self._pending.popleft()
            count = min(rows.shape[1], room - written)
            for port, output in enumerate(outputs):
                output[written : written + count] = rows[port, :count]
                for key, value in tags:
                    self.add_item_tag(port, self.nitems_written(port) + written, key, value)
            if count < rows.shape[1]:
                self._pending.appendleft((rows[:, count:], ()))
            written += count
        return written
