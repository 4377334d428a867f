"""Decides whether a round's sums may be trusted."""

import math

import numpy as np

from ...errors import real_number
from ...model.design import Design
from ..control.messages import unpack_flags
from ..control.scheduler import WEAK_NOISE, Schedule
from ..waveform.equaliser import equalise
from ..waveform.frame import Layout
from ..waveform.sequences import Mark, Sequences
from .audit import Pilots, has_dropout, measure_mismatch
from .noise_floor import NoiseFloor
from .status import Round, Status

_HOT_SYMBOL = 3.0  # times the usual noise


def failed_round(
    layout: Layout,
    number: int,
    schedule: Schedule | None,
    position: int,
    states: list[Status],
    *causes: Status,
) -> Round:
    status = next(status for status in Status if status in {*states, *causes})
    first, count = (schedule.first, schedule.count) if schedule else (0, 0)
    sums = np.full((count, layout.slots), np.nan, np.complex64)
    return Round(number, status, tuple(states), first, sums, position)


def _gaps(schedule: Schedule, node: int) -> np.ndarray:
    """bool[count]: the readings that a node lacked; all, if its report has not come."""
    member = schedule.members[node]
    packed = member.receipts.get(schedule.number, b"") if member else b""
    gaps = unpack_flags(packed, schedule.count)
    return np.ones(schedule.count, bool) if gaps is None else gaps


class Verifier:
    """For rounds in which every node was heard. `assumed` is the decoder's noise power."""

    def __init__(
        self,
        design: Design,
        layout: Layout,
        sequences: Sequences,
        noise: NoiseFloor,
        assumed: float,
        tolerance: float,
    ) -> None:
        self._design, self._layout, self._sequences, self._noise = design, layout, sequences, noise
        self._assumed = assumed
        self._allowed = real_number("the tolerance", tolerance, 0.01, 1e6) * assumed

    def verify(self, schedule: Schedule, position: int, grid: np.ndarray, pilots: Pilots) -> Round:
        layout, number, used = self._layout, schedule.number, schedule.used
        pilot_noise = self._noise.on_pilots / self._sequences.pilot_power
        mismatch = measure_mismatch(
            layout, pilots.channels, schedule.forecast, schedule.spin, used, pilot_noise
        )
        gain = schedule.gain * mismatch.common
        noise = self._noise.on_data / abs(gain) ** 2
        too_much = max(WEAK_NOISE * self._assumed, _HOT_SYMBOL * noise) * abs(gain) ** 2
        states = [Status.OK] * layout.nodes

        def failed(*causes: Status) -> Round:
            return failed_round(layout, number, schedule, position, states, *causes)

        if not mismatch.power <= self._allowed:
            for node in np.flatnonzero(mismatch.blamed):
                one_was_hit = (pilots.spill[:, node] > too_much).sum() == 1
                states[node] = Status.NOISY if one_was_hit else Status.CHANGED
            return failed(Status.CHANGED)
        if noise > WEAK_NOISE * self._assumed:
            return failed(Status.WEAK)

        sums, witnesses = equalise(
            layout, self._sequences, grid, number, schedule.count, used, gain
        )
        if schedule.count:
            spill = layout.spill(grid[layout.data][: len(witnesses)])
            met = np.maximum(spill / abs(gain) ** 2, noise) + max(mismatch.power, 0)
            if has_dropout(layout, witnesses, met):
                return failed(Status.DROPOUT)
            if not self._erase_struck(sums, spill > too_much):
                return failed(Status.NOISY)
        for node in np.flatnonzero(pilots.marks == Mark.GAPS):
            gaps = _gaps(schedule, int(node))
            sums[gaps] = np.nan
            states[node] = Status.NO_READING if gaps.all() else Status.OK
        if Status.NO_READING in states:
            return failed()
        snr_db = 10 * math.log10(self._design.energy / noise)
        contents = schedule.first, sums, position, snr_db, gain, used
        return Round(number, schedule.outlook, tuple(states), *contents)

    def _erase_struck(self, sums: np.ndarray, struck: np.ndarray) -> bool:
        """Make NaN of the sums in symbols that interference struck. Tells whether most are left."""
        if not struck.any() or self._design.noise.heavy_tailed:  # that decoder expects outliers
            return True
        cells = struck[self._layout.payload[: sums.size] // self._layout.used_count]
        sums[cells.reshape(sums.shape).any(axis=1)] = np.nan
        return bool(struck.mean() <= 0.5)
