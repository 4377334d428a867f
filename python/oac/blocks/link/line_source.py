"""The block that takes a node's readings from a pipe."""

import codecs
import io
import os
import select

import numpy as np

from ...readings.cells import is_gap, tidy, to_number
from ...tally import Tally
from ..base import SOURCE_WAIT_SECONDS, WORK_DONE, Block

_LONGEST_LINE = 256


def _decoder_for(start: bytes) -> io.IncrementalNewlineDecoder:
    """Text is UTF-8, unless it starts with UTF-16's mark, as a file from PowerShell does."""
    wide = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    decoder = codecs.getincrementaldecoder("utf-16" if wide else "utf-8-sig")("replace")
    return io.IncrementalNewlineDecoder(decoder, translate=True)


class line_source_f(Block):
    """One reading from each line of the open file `descriptor`. A line with no number gives NaN."""

    def __init__(self, descriptor: int) -> None:
        super().__init__("oac_line_source_f", None, [np.float32])
        self.set_rate(1, 2)  # room for a line that was held back, and for one more
        self._descriptor, self._unfinished = descriptor, ""
        self._decoder: io.IncrementalNewlineDecoder | None = None
        self._unreadable = Tally("sent a line as a missing reading")
        self.count, self.ended = 0, False

    def _reading(self, line: str) -> float:
        text = tidy(line)
        number = to_number(text, ".") if len(line) < _LONGEST_LINE else None
        if number is None and not is_gap(text):
            self._unreadable.add(f"{text!r:.40} is not a number")
        return np.nan if number is None else number

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self.ended:
            return WORK_DONE
        if not select.select([self._descriptor], [], [], SOURCE_WAIT_SECONDS)[0]:
            return 0
        data = os.read(self._descriptor, len(outputs[0]) - 1)  # a line takes at least a byte
        self._decoder = self._decoder or _decoder_for(data)
        *lines, rest = (self._unfinished + self._decoder.decode(data, not data)).split("\n")
        self._unfinished = rest[:_LONGEST_LINE]
        if rest and not data:
            lines.append(rest)
        outputs[0][: len(lines)] = [self._reading(line) for line in lines]
        self.count += len(lines)
        self.ended = not data
        return len(lines)
