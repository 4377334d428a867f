"""Readings to symbols."""

from collections.abc import Sequence

import numpy as np

from ..files import PathLike
from ..model.design import Design
from ..model.design_file import as_design
from ..model.quantiser import Quantiser
from .base import BUFFER_ITEMS, StreamBlock


class _EvenLevels:
    """Quantiser.index for float32 readings and evenly spaced levels, without a search.

    Arithmetic finds the two levels around a reading, and the true border decides between them,
    so rounding cannot change the result.
    """

    def __init__(self, quantiser: Quantiser) -> None:
        values, borders = quantiser.values, quantiser.borders
        with np.errstate(all="ignore"):
            self._low = np.float32(values[0])
            self._per_unit = np.float32(len(borders) / (values[-1] - values[0]))
            rounded = borders.astype(np.float32)
            below = np.nextafter(rounded, np.float32(-np.inf))
            self._borders = np.where(rounded > borders, below, rounded)
            # The first guess rises with the reading, so it is right everywhere if it is right on
            # both sides of each border.
            sides = np.r_[self._borders, np.nextafter(self._borders, np.float32(np.inf))]
            self.exact = bool(np.isfinite([*sides, self._low, self._per_unit]).all()) and (
                np.array_equal(self._lower_level(sides), np.tile(np.arange(len(borders)), 2))
            )

    def _lower_level(self, readings: np.ndarray) -> np.ndarray:
        places = readings - self._low
        places *= self._per_unit
        return places.clip(0, len(self._borders) - 1, out=places).astype(np.intp)

    def index(self, readings: np.ndarray) -> np.ndarray:
        levels = self._lower_level(readings)
        levels += readings > self._borders.take(levels, mode="clip")
        return levels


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
        self._quantiser = design.task.quantiser
        self._even_levels = _EvenLevels(self._quantiser)

    def process(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> None:
        readings = self._source_map(inputs[0])
        symbols = outputs[0].reshape(len(readings), -1)
        quick = self._even_levels.exact and readings.dtype == np.float32
        levels = (self._even_levels if quick else self._quantiser).index(readings)
        self._table.take(levels, axis=0, out=symbols, mode="clip")
        ends = np.array([readings.min(), readings.max()])
        if not np.isfinite(ends).all() or self._quantiser.outside(ends).any():
            missing = ~np.isfinite(readings)
            symbols[missing] = complex(np.nan, np.nan)
            self.missing += np.count_nonzero(missing)
            self.out_of_range += np.count_nonzero(self._quantiser.outside(readings) & ~missing)
