"""Judges from names and values which columns of a sheet hold sensors' readings.

A name alone does not tell: T may be a time or a temperature, and NO a row number or a gas. So a
name only says what to look for in the values, and each verdict says how sure it is.
"""

import re
from collections import Counter
from dataclasses import dataclass
from enum import Enum
from itertools import islice

import numpy as np

from .cells import is_clock, is_gap, is_number, is_time_name, rough_number
from .table import Table
from .times import compact_dates, unix_scale
from .units import holds_quantities

_SAMPLE_CELLS = 2000
# A sensor may rise in even steps by chance, but not for this many rows.
_ROWS_TO_DOUBT, _ROWS_TO_CONVINCE = 4, 10

_UNIT = r"( [mun]?s(ec)?| seconds| utc| local| gmt.*)?"
_TIME = re.compile(
    rf"(unix |epoch |local |utc |elapsed |date )?(time ?(stamp)?|date(time)?|epoch|elapsed){_UNIT}"
    r"|zeit|datum|uhrzeit|fecha|hora|(created|updated|recorded) at|last (changed|updated)|x value"
)
_MAYBE_TIME = re.compile(
    rf"(t|ts|secs?|seconds|millis|micros|uptime|ticks?|days?|hours?|minutes?){_UNIT}|ms"
    r"|(.* )?(time|timestamp|date|datetime|epoch|elapsed|zeit|datum)( \D*)?"
)
_NUMBER_WORD = r"( ?(id|no|nr|num|number|index|count|#))"
_COUNTER = re.compile(
    rf"(record|rec|entry|seq|sequence|row|line|scan){_NUMBER_WORD}?|index|idx|#|unnamed 0"
    r"|(sample|reading|frame|packet|message|msg|obs|observation) ?(id|no|nr|num|number|index|#)"
)
_MAYBE_COUNTER = re.compile(
    r"n|no|nr|i|k|num|number|step|round|sample|reading|frame|packet|obs|cycle|iteration|trial|rn"
    r"|(.* )?(index|count|counter|cnt)"
)
_NODE = re.compile(r"(node|mote|sensor|device|station|entity|site|logger) ?(id|name|no|number)?")
_IDENTIFIER = re.compile(
    r"(.* )?(id|uid|uuid|serial|sn|s n|mac|imei|address)( (no|number))?|(zip|post) ?code"
)
_SETTING = re.compile(r"location|channel|table|(firmware|software)( ver(sion)?)?|version")
_POSITION = re.compile(r"(gps )?(lat|latitude|lon|lng|long|longitude)")
_HEIGHT = re.compile(r"(gps )?(elevation|elev|altitude|alt)")
_FLAG = re.compile(r"(.* )?(label|flags?|status|qc)")
# Each part of a date: its names, the abbreviations that can mean other things too, and its range.
_CALENDAR = {
    "year": ("year|yyyy|yr|jahr", "yy|y", 0, 2200),
    "month": ("month|monat", "mon|mo|mm|m", 1, 12),
    "day of year": ("doy|day of year|dayofyear|julian day|jday|yday", "day", 1, 366),
    "day": ("day|day of month", "dd|dy|da|d|tag", 1, 31),
    "hour": ("hour|hour of day|stunde", "hh|hr|h", 0, 24),
    "minute": ("minute", "min|mn|mi|mm|m", 0, 59),
    "second": ("second", "sec|ss|s", 0, 60),
    "hhmm": ("hhmm|hour minute|hr ?min", "", 0, 2400),
    "week": ("week|weekday|day of week|dayofweek|quarter|season", "dow", 0, 53),
}
_UNNAMED_DATES = (
    ("year", "month", "day", "hour", "minute", "second"),
    ("year", "day of year", "hour", "minute"),
    ("year", "day of year", "hhmm"),
)


class Kind(Enum):
    """What a column holds. The value is the reason that is printed for leaving it out."""

    READINGS = "readings"
    QUANTITIES = "numbers with a unit"
    TIME = "times"
    CALENDAR = "part of the date"
    COUNTER = "a counter"
    IDENTIFIER = "an identifier"
    POSITION = "a position"
    FLAG = "a flag"
    TEXT = "text"
    EMPTY = "empty"


class Certainty(Enum):
    """A LIKELY verdict yields to the number of nodes. A TOSS_UP needs that number or an option."""

    SURE = 0
    LIKELY = 1
    TOSS_UP = 2


@dataclass(frozen=True)
class Verdict:
    """A column's kind. `part` is the part of a date that it holds, if it is of kind CALENDAR."""

    kind: Kind
    certainty: Certainty = Certainty.SURE
    part: str | None = None


_SENSOR = Verdict(Kind.READINGS)


def plain_name(name: str) -> str:
    """Reduce a name to lower-case words without its unit: "SensorID (hex)" is "sensor id"."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-zD])", " ", re.split(r"(?<=.)[(\[,]", name[:200])[0])
    return " ".join(re.findall(r"[^\W_]+|#", name.lower()))


def names_nodes(name: str) -> bool:
    """Whether a column of this name would say which node each row is from."""
    return bool(_NODE.fullmatch(plain_name(name)))


class _Sample:
    """The first cells of a column that are not gaps, and the pattern of their numbers."""

    def __init__(self, table: Table, column: int) -> None:
        self.name = table.header[column] if table.header else ""
        self.words = plain_name(self.name)
        cells = (row.cells[column] for row in table.whole_rows())
        filled = (c for c in cells if c and c not in table.missing and not is_gap(c))
        self.cells = list(islice(filled, _SAMPLE_CELLS))
        numbers = map(rough_number, filter(is_number, self.cells))
        self.numbers = np.array([number for number in numbers if abs(number) < 1e300])
        self.steps = np.diff(self.numbers)
        self.whole = bool((self.numbers % 1 == 0).all())

    def within(self, low: float, high: float) -> bool:
        """Whether all are whole numbers from `low` to `high`."""
        numbers = self.numbers
        return bool(len(numbers) and self.whole and low <= numbers.min() <= numbers.max() <= high)

    @property
    def even(self) -> bool:
        """Whether nearly all steps are the same, and not 0. A rare gap or restart is allowed."""
        if not len(self.steps) or not (usual := np.median(self.steps)):
            return False
        share = np.isclose(self.steps, usual, rtol=1e-6, atol=0).mean()
        return bool(share >= (0.8 if (np.sign(self.steps) == np.sign(usual)).all() else 0.98))

    @property
    def rising(self) -> bool:
        """Whether the numbers grow, but for a rare restart."""
        ups, downs = (self.steps > 0).sum(), (self.steps < 0).sum()
        return bool(ups and downs <= (ups + 1) // 5)

    @property
    def ticking(self) -> bool:
        """Whether the numbers rise by nearly the same step, as a clock with jitter does."""
        usual = np.median(self.steps) if len(self.steps) else 0
        return bool((self.steps > 0).all() and (np.abs(self.steps - usual) < usual / 4).sum() > 20)


def _is_text(table: Table, column: int, sample: _Sample) -> bool:
    if not len(sample.numbers):
        cells = {row.cells[column] for row in table.whole_rows()}
        return not any(is_number(cell) and cell not in table.missing for cell in cells)
    # A few words among numbers are a sensor's errors, and a few numbers among words are notes.
    words = [cell for cell in sample.cells if not is_number(cell)]
    return len(words) > len(sample.numbers) and len(set(words)) > 2


def _by_contents(table: Table, column: int, sample: _Sample) -> Verdict | None:
    """Judge a column that does not hold numbers."""
    if not sample.cells:
        return Verdict(Kind.EMPTY)
    if 2 * sum(map(is_clock, sample.cells)) > len(sample.cells) and not names_nodes(sample.name):
        return Verdict(Kind.IDENTIFIER if _IDENTIFIER.fullmatch(sample.words) else Kind.TIME)
    if not _is_text(table, column, sample):
        return None
    if is_time_name(sample.name) or _TIME.fullmatch(sample.words):
        is_sensor = holds_quantities(sample.cells, durations=False)  # such as T in °C
        return Verdict(Kind.QUANTITIES if is_sensor else Kind.TIME)
    is_measured = holds_quantities(sample.cells) and not _POSITION.fullmatch(sample.words)
    if _IDENTIFIER.fullmatch(sample.words) or (names_nodes(sample.name) and not is_measured):
        return Verdict(Kind.IDENTIFIER)
    return Verdict(Kind.QUANTITIES if is_measured else Kind.TEXT)


def _named_dates(samples: dict[int, _Sample]) -> dict[int, Verdict]:
    """Find the parts of a date by name. An abbreviation such as mm counts only beside others."""
    parts: dict[int, str] = {}
    spelt_out = set()
    for column, sample in samples.items():
        after_hour = "hour" in parts.values()
        fitting = [
            part
            for part, (names, short, low, high) in _CALENDAR.items()
            if sample.words
            and re.fullmatch(f"{names}|{short}", sample.words)
            and sample.within(low, high)
            and part not in parts.values()
            and not (part == "month" and after_hour and len(sample.words) < 3)
            and not (part == "day of year" and sample.words == "day" and sample.within(1, 31))
        ]
        if fitting:
            parts[column] = fitting[0]
            if re.fullmatch(_CALENDAR[fitting[0]][0], sample.words):
                spelt_out.add(column)
    dated = {"year", "month", "day"} <= set(parts.values()) or len(spelt_out) > 1
    return {
        column: Verdict(Kind.CALENDAR, part=part)
        for column, part in parts.items()
        if column in spelt_out or (dated and {column - 1, column + 1} & parts.keys())
    }


def _unnamed_dates(samples: dict[int, _Sample]) -> dict[int, Verdict]:
    """Find a year, and after it the fewest parts of a date that rise from each row to the next."""
    years = [c for c, sample in samples.items() if not sample.name and sample.within(1970, 2100)]
    for first in years[:1]:
        count = len(samples[first].numbers)
        for parts in _UNNAMED_DATES:
            key = np.zeros(count)
            for column, part in enumerate(parts, first):
                sample = samples.get(column)
                low, high = _CALENDAR[part][2:]
                if not sample or len(sample.numbers) != count or not sample.within(low, high):
                    break
                key = key * (high + 1) + sample.numbers
                if column > first and count > 2 and (np.diff(key) > 0).mean() > 0.95:
                    found = enumerate(parts[: column - first + 1], first)
                    return {c: Verdict(Kind.CALENDAR, part=name) for c, name in found}
    return {}


def _by_doubtful_name(sample: _Sample, kind: Kind, is_first: bool, has_clock: bool) -> Verdict:
    """Judge a column such as T, n or "UV index", whose name might be a sensor's too."""
    count = len(sample.numbers)
    # T and Ts are temperatures, N and NO gases, and "heat index" is measured.
    suits_sensor = bool(re.match(r"(T|Ts|N|NO|I|K)(\b|_)", sample.name)) or (
        " " in sample.words and not re.fullmatch(rf"\w+{_UNIT}", sample.words)
    )
    if kind is Kind.COUNTER and not sample.whole and not sample.even:
        return _SENSOR
    if count > 1 and not (sample.rising or sample.even):
        shuffled = sample.whole and is_first and not (suits_sensor or has_clock)
        return Verdict(kind, Certainty.TOSS_UP) if shuffled else _SENSOR
    if count >= _ROWS_TO_CONVINCE and (sample.even or sample.ticking):
        return Verdict(kind)
    if has_clock and not (kind is Kind.COUNTER and sample.even):
        return _SENSOR if suits_sensor else Verdict(kind, Certainty.TOSS_UP)
    if not suits_sensor and is_first:
        return Verdict(kind)
    from_start = (is_first or sample.even) and sample.numbers[0] in (0, 1)
    if not suits_sensor or from_start or (is_first and (sample.steps > 0).sum() > 20):
        return Verdict(kind, Certainty.LIKELY)
    return Verdict(kind, Certainty.TOSS_UP)


def _by_name(sample: _Sample, is_first: bool, has_clock: bool, has_place: bool) -> Verdict | None:
    words = sample.words
    if _TIME.fullmatch(words):
        return Verdict(Kind.TIME)
    if _COUNTER.fullmatch(words) and (sample.whole or sample.rising):
        return Verdict(Kind.COUNTER)
    if _IDENTIFIER.fullmatch(words) and sample.whole:
        return Verdict(Kind.IDENTIFIER)
    if names_nodes(sample.name) and sample.whole:
        bare = words in ("sensor", "node")  # which may also head that sensor's readings
        return Verdict(Kind.IDENTIFIER, Certainty.LIKELY if bare else Certainty.SURE)
    if _SETTING.fullmatch(words) and 2 * len(set(sample.cells)) <= len(sample.cells):
        return Verdict(Kind.IDENTIFIER, Certainty.LIKELY) if len(set(sample.cells)) < 17 else None
    if has_place and (_POSITION.fullmatch(words) or _HEIGHT.fullmatch(words)):
        return Verdict(Kind.POSITION)
    if _FLAG.fullmatch(words) and (sample.whole or words == "status"):
        return Verdict(Kind.FLAG)
    if _MAYBE_COUNTER.fullmatch(words):
        return _by_doubtful_name(sample, Kind.COUNTER, is_first, has_clock)
    if _MAYBE_TIME.fullmatch(words) or is_time_name(sample.name):
        return _by_doubtful_name(sample, Kind.TIME, is_first, has_clock)
    return None


def _by_values(sample: _Sample, is_first: bool, beside_fractions: bool) -> Verdict:
    """Judge a column whose name, if it has one, gives no hint."""
    count = len(sample.numbers)
    if count > 2 and sample.rising and (unix_scale(sample.numbers) or compact_dates(sample.cells)):
        return Verdict(Kind.TIME, Certainty.SURE if is_first else Certainty.LIKELY)
    counts = sample.even and sample.whole and abs(np.median(sample.steps)) == 1
    if counts or (is_first and (sample.even or sample.ticking)):
        kind = Kind.COUNTER if counts else Kind.TIME
        if count >= _ROWS_TO_CONVINCE:
            sure = counts and is_first and beside_fractions and len(sample.name) != 1
            return Verdict(kind, Certainty.SURE if sure else Certainty.LIKELY)
        if count >= _ROWS_TO_DOUBT and is_first and not sample.name:
            return Verdict(kind, Certainty.TOSS_UP)
    return _SENSOR


def _leads_the_time(sample: _Sample) -> bool:
    """Whether a column before the time is like a logger's own number, or its count of rows."""
    is_steady = sample.even or not sample.steps.any()
    return not sample.name and len(sample.steps) > 1 and sample.whole and is_steady


def judge_columns(table: Table, has_time: bool = False) -> list[Verdict]:
    """Give a verdict on each column. `has_time` says that the user has named the time's column."""
    samples = [_Sample(table, column) for column in range(table.width)]
    verdicts = {
        column: verdict
        for column, sample in enumerate(samples)
        if (verdict := _by_contents(table, column, sample))
    }
    numeric = {column: sample for column, sample in enumerate(samples) if column not in verdicts}
    verdicts |= _named_dates(numeric) or _unnamed_dates(numeric)
    times = [c for c, verdict in verdicts.items() if verdict.kind in (Kind.TIME, Kind.CALENDAR)]
    times += [column for column, sample in numeric.items() if _TIME.fullmatch(sample.words)]
    has_place = sum(bool(_POSITION.fullmatch(sample.words)) for sample in samples) > 1
    has_fractions = not all(sample.whole for sample in numeric.values())
    # Names such as T1, T2 and T3 belong to a row of sensors.
    stems = [re.sub(r"\d+", "0", sample.name) for sample in samples]
    numbered = {stem for stem, count in Counter(stems).items() if count > 1 and "0" in stem}
    by_values = {}
    for column, sample in numeric.items():
        is_first, count = column == min(numeric), len(sample.numbers)
        if column in verdicts:
            continue
        if not count or stems[column] in numbered:
            verdicts[column] = _SENSOR
        elif column == 0 and table.header and not sample.name:  # pandas and R leave it unnamed
            verdicts[column] = Verdict(Kind.COUNTER)
        elif verdict := _by_name(sample, is_first, has_time or bool(times), has_place):
            verdicts[column] = verdict
        elif column < min(times, default=0) < max(numeric) and _leads_the_time(sample):
            certainty = Certainty.LIKELY if count < _ROWS_TO_CONVINCE else Certainty.SURE
            verdicts[column] = Verdict(Kind.COUNTER if sample.even else Kind.IDENTIFIER, certainty)
        else:
            by_values[column] = _by_values(sample, is_first and not times, has_fractions)
    # If every column that could be a sensor rises evenly, the sheet is a made-up ramp.
    if {_SENSOR, Verdict(Kind.QUANTITIES)}.isdisjoint([*verdicts.values(), *by_values.values()]):
        by_values = dict.fromkeys(by_values, _SENSOR)
    return [(verdicts | by_values)[column] for column in range(table.width)]
