"""Matches the readings of sensors that keep their own times, by dividing time into intervals."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import OacError, one_of
from .times import DATE_ORDERS, DAY, Times, parse_interval, unit_in

MAX_READINGS = 100_000_000
_ROUND_INTERVALS = {"1s": 1, "2s": 2, "5s": 5, "10s": 10, "30s": 30, "1min": 60, "2min": 120}
_ROUND_INTERVALS |= {"5min": 300, "10min": 600, "15min": 900, "30min": 1800, "1h": 3600}
_ROUND_INTERVALS |= {"2h": 7200, "6h": 21_600, "12h": 43_200, "1d": DAY}


@dataclass(frozen=True)
class Timing:
    """What the user asked about times. The fields are those of `read_readings`."""

    resample: Any = None
    hold: Any = None
    date_order: str | None = None
    sort: bool = False

    def __post_init__(self) -> None:
        for option, interval in (("--resample", self.resample), ("--hold", self.hold)):
            if interval is not None:
                parse_interval(option, interval)
        if self.hold is not None and self.resample is None:
            raise OacError("--hold goes with --resample")
        if self.date_order is not None:
            one_of("date order", self.date_order, DATE_ORDERS)

    def rule(self) -> str:
        """Say how the readings were matched."""
        gaps = "is missing there" if self.hold is None else f"keeps its last for up to {self.hold}"
        return (
            f"matched by time: each node's last reading in each interval of {self.resample}; "
            f"a node that has none {gaps}"
        )

    def advice(self) -> str:
        """Say what helps if the matching left no row complete."""
        return (
            f"no interval of {self.resample} has a reading of every node; lengthen --resample, "
            "or let a node's last reading stand for a while with --hold INTERVAL"
        )


def _length(option: str, interval: object, times: Times, column_name: str) -> float:
    """Give an interval in the unit of `times`: seconds, unless their column's name has another."""
    length, has_unit = parse_interval(option, interval)
    if has_unit and times.kind == "number":
        units = filter(None, map(unit_in, re.findall(r"[^\W\d_]+", column_name)))
        return length / next(units, 1)
    return length


def suitable_interval(times: Times, nodes: np.ndarray) -> str:
    """Suggest a round interval in which even the slowest node usually has a reading."""
    order = np.lexsort((times.values, nodes))
    splits = np.flatnonzero(np.diff(nodes[order])) + 1
    steps = [np.diff(np.unique(own)) for own in np.split(times.values[order], splits)]
    periods = [np.median(own) for own in steps if len(own)]
    period = max(periods, default=2 * np.ptp(times.values)) or 1
    if times.kind == "number" or period < 0.5:
        return f"{period:.2g}"
    fitting = (name for name, length in _ROUND_INTERVALS.items() if length >= 0.9 * period)
    return next(fitting, f"{math.ceil(period / DAY)}d")


def _rows_to_fill(starts: np.ndarray, last: float, held: int, width: int) -> np.ndarray:
    """List the intervals that have a reading, and the `held` ones after each, up to `last`."""
    lengths = np.minimum(np.diff(starts, append=last + 1), held + 1).astype(np.int64)
    if lengths.sum() * width > MAX_READINGS:
        raise OacError(f"that makes more than {MAX_READINGS:,} readings; lengthen --resample")
    return np.repeat(starts - (np.cumsum(lengths) - lengths), lengths) + np.arange(lengths.sum())


def resample(
    times: Times,
    nodes: np.ndarray,
    readings: np.ndarray,
    width: int,
    timing: Timing,
    column_name: str,
) -> tuple[np.ndarray, list[str]]:
    """Match readings[m], taken by nodes[m] at times[m], into float[n, width] and n labels.

    Intervals start at whole multiples of their length, so hours start on the hour. One in which no
    node has a reading gives no row. A reading that is NaN ends the holding of the one before it.
    """
    step = _length("--resample", timing.resample, times, column_name)
    hold = 0.0 if timing.hold is None else _length("--hold", timing.hold, times, column_name)
    order = np.lexsort((times.values, nodes))
    ratios, nodes, readings = times.values[order] / step, nodes[order], readings[order]
    if np.abs(ratios).max() > 1e14:
        raise OacError("the interval of --resample is too short for these times")
    # In floating point 0.3 / 0.1 is just below 3, yet 0.3 starts the fourth interval.
    intervals = np.floor(ratios + 4 * np.spacing(np.abs(ratios)))
    valid = ~np.isnan(readings)
    if not valid.any():
        raise OacError("all its readings are missing")
    held = math.floor(hold / step + 1e-9)
    rows = _rows_to_fill(np.unique(intervals[valid]), intervals.max(), held, width)
    values = np.full((len(rows), width), np.nan)
    by_node = np.split(np.arange(len(nodes)), np.searchsorted(nodes, range(1, width)))
    for node, own in enumerate(by_node):
        good = own[valid[own]]
        if len(good):
            latest = good[np.searchsorted(intervals[good], rows, "right") - 1]
            newest = own[np.searchsorted(intervals[own], rows, "right") - 1]
            age = rows - intervals[latest]
            usable = (age == 0) | ((age > 0) & (age <= held) & (newest == latest))
            values[usable, node] = readings[latest[usable]]
    filled = ~np.isnan(values).all(axis=1)
    return values[filled], [times.label(row * step) for row in rows[filled].tolist()]
