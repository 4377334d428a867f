"""Readings to symbols."""

from collections.abc import Sequence

import numpy as np

from ..files import PathLike
from ..model.design import Design
from ..model.design_file import as_design
from ._encode import encode
from .base import BUFFER_ITEMS, StreamBlock


class encoder_fc(StreamBlock):
    """Turns each reading of node number `node` into the design's L consecutive symbols.

    A reading beyond the range is sent as the end level, and counted in `out_of_range`. One that is
    NaN or infinite is sent as NaN, and counted in `missing`.
    """

    def __init__(
        self, design: Design | PathLike, node: int = 0, buffer_items: int = BUFFER_ITEMS
    ) -> None:
        design = as_design(design)
        table = design.table(node).astype(np.complex64)
        super().__init__("oac_encoder_fc", [np.float32], [np.complex64], buffer_items)
        self.set_rate(1, design.slots)
        self.design = design
        self.missing = self.out_of_range = 0
        self._table = table
        self._source_map = design.task.source_map(node)
        self._edges = np.r_[-np.inf, design.task.quantiser.borders, np.inf]
        # A reading at an end level is in range, though float32 may have rounded it outwards.
        low, high = design.values[[0, -1]]
        slack = 1e-6 * (high - low) + 1e-7 * max(abs(low), abs(high))
        self._range = low - slack, high + slack

    def process(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> None:
        readings = self._source_map(inputs[0])
        missing, outside = encode(readings, self._edges, *self._range, self._table, outputs[0])
        self.missing += missing
        self.out_of_range += outside
