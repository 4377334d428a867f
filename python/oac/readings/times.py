"""Turns a column's dates, clock times or numbers into seconds, to sort and match rows by."""

import calendar
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone
from numbers import Real

import numpy as np

from ..errors import OacError
from .cells import MONTHS, is_number, to_number

DATE_ORDERS = ("dmy", "mdy", "ymd")
DAY = 86_400
_EPOCH = datetime(1970, 1, 1)
# Unix times from 1998 to 2039, in seconds. Plain numbers in this range are taken for such.
_UNIX_RANGE = (9e8, 2.2e9)
_MONTHS = MONTHS.split("|")
_UNITS = {
    1e-6: "us|µs|micros|microseconds?",
    1e-3: "ms|msec|millis|milliseconds?",
    1: "s|secs?|seconds?",
    60: "m|mins?|minutes?",
    3600: "h|hrs?|hours?",
    DAY: "d|days?",
}
_STAMP = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
    r"(?:(?P<date>(?:\d{1,4}|[a-z]{3,9})[-/. ]+(?:\d{1,2}|[a-z]{3,9})[-/., ]+\d{1,4})(?![\d:])\.?)?"
    r"(?: at)?[ t,_]*(?:(?P<hour>\d\d?)(?:[:.h -](?P<minute>\d\d?)"
    r"(?:[:. -](?P<second>\d\d?(?:[.,]\d+)?))?)? ?(?P<half>[ap]\.?m\.?)?)?"
    r" ?(?P<zone>z|utc|gmt|[a-z]{1,3}t)? ?(?P<offset>[-+]\d\d?(?::?\d\d)?)?",
    re.ASCII,
)
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_ZONE_HOURS |= {"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}


@dataclass(frozen=True)
class Times:
    """Times as float[n]: seconds since 1970 if `kind` is "date", and since midnight if "clock".

    If it is "number", they are the column's own numbers. Dates that name their zone are counted
    on the clock of the first one, which is `offset` seconds ahead of UTC.
    """

    values: np.ndarray
    kind: str
    offset: float | None = None

    def at(self, places: np.ndarray | slice) -> "Times":
        """The times at these indices."""
        return Times(self.values[places], self.kind, self.offset)

    def label(self, value: float) -> str:
        """Write one time as text: as ISO 8601 if it is a date."""
        if self.kind == "number":
            return f"{value:.15g}"
        moment = _EPOCH + timedelta(seconds=value)
        if self.kind == "clock":
            return moment.time().isoformat()
        zone = None if self.offset is None else timezone(timedelta(seconds=self.offset))
        return moment.replace(tzinfo=zone).isoformat().replace("+00:00", "Z")


def unit_in(text: str) -> float | None:
    """The length in seconds of the unit that `text` is, such as 60 for "min"."""
    return next((size for size, names in _UNITS.items() if re.fullmatch(names, text.lower())), None)


def parse_interval(option: str, interval: object) -> tuple[float, bool]:
    """Read an interval such as "10min" or 600. Gives its length, and whether it had a unit."""
    length, has_unit = 0.0, not isinstance(interval, Real)
    if isinstance(interval, timedelta):
        length = interval.total_seconds()
    elif isinstance(interval, str | Real) and not isinstance(interval, bool):
        found = re.fullmatch(
            r"(\d*\.?\d+(?:e[-+]?\d+)?)? ?([a-zµ]*)", str(interval).strip().lower()
        )
        if found and found[0]:
            has_unit = bool(found[2])
            length = float(found[1] or 1) * ((unit_in(found[2]) or 0) if has_unit else 1)
    if not 1e-9 <= length <= 1e12:
        raise OacError(
            f"{option} must be an interval such as 30s, 10min or 1h, not {interval!r:.40}"
        )
    return length, has_unit


def unix_scale(numbers: np.ndarray) -> float | None:
    """How many of these make a second, if all are Unix times in s, ms, µs or ns."""
    low, high = _UNIX_RANGE
    scales = (1, 1e3, 1e6, 1e9)
    return next((s for s in scales if low * s < numbers.min() and numbers.max() < high * s), None)


def compact_dates(stamps: Sequence[str]) -> list[str] | None:
    """Put separators into dates such as 20300131 or 203001311200, if all are of that kind."""
    pattern = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)([0-2]\d)?([0-5]\d)?([0-5]\d)?")
    dates = []
    for stamp in stamps:
        if not (found := pattern.fullmatch(stamp)):
            return None
        dates.append("{}-{}-{} {}:{}:{}".format(*found.groups("00")))
    return dates


def _numeric_times(stamps: Sequence[str], decimal: str) -> Times:
    values = np.array([to_number(stamp, decimal) for stamp in stamps], float)
    if not np.isfinite(values).all():
        raise OacError("one of its times is infinite, or has another decimal mark")
    scale = unix_scale(values)
    return Times(values / scale, "date", 0) if scale else Times(values, "number")


def _iso_times(stamps: Sequence[str]) -> Times | None:
    """Read the commonest form with the standard library, which is ten times as fast."""
    try:
        moments = list(map(datetime.fromisoformat, stamps))
        ahead = moments[0].utcoffset()
        start = _EPOCH if ahead is None else _EPOCH.replace(tzinfo=UTC) - ahead
        seconds = np.array([(moment - start).total_seconds() for moment in moments])
    except (ValueError, TypeError):  # another form, or a zone on some times only
        return None
    return Times(seconds, "date", None if ahead is None else ahead.total_seconds())


def full_year(year: int) -> int:
    """Take a year of two digits for one from 1970 to 2069."""
    return year + (0 if year > 99 else 2000 if year < 70 else 1900)


def _day_number(text: str, order: str) -> int | None:
    """Count the days from 1970 to a date, or give None if it cannot be in this order."""
    parts = dict(zip(order, re.findall(r"\d+|[a-z]+", text), strict=True))
    try:
        year, day = int(parts["y"]), int(parts["d"])
        month = int(parts["m"]) if parts["m"].isdigit() else _MONTHS.index(parts["m"][:3]) + 1
        if len(parts["y"]) not in (2, 4) or len(parts["d"]) > 2:
            return None
        return calendar.timegm(date(full_year(year), month, day).timetuple()) // DAY
    except ValueError:
        return None


def _day_numbers(dates: set[str], date_order: str | None) -> dict[str, int | None]:
    """Read all dates in the one order of day, month and year that fits them."""
    example = min(dates)
    orders: Sequence[str] = DATE_ORDERS
    if date_order:
        orders = [date_order]
    elif re.fullmatch(r"\d\d?\.\d\d?\.\d{4}|\d\d?[- ][a-z]+[- ]\d\d", example):
        orders = ["dmy"]  # nobody writes these forms in another order
    fitting = {order: {text: _day_number(text, order) for text in dates} for order in orders}
    fitting = {order: days for order, days in fitting.items() if None not in days.values()}
    if not fitting:
        bad = min(text for text in dates if _day_number(text, orders[0]) is None)
        raise OacError(
            f"its dates, such as {bad!r}, are not all in the order {' or '.join(orders)}"
        )
    first, *others = fitting.values()
    if any(days != first for days in others):
        options = " or ".join(f"--date-order {order}" for order in fitting)
        raise OacError(f"the date {example!r} can be read in several ways; give {options}")
    return first


def _seconds_of_day(stamp: re.Match[str]) -> float:
    hour, minute = int(stamp["hour"] or 0), int(stamp["minute"] or 0)
    second = float((stamp["second"] or "0").replace(",", "."))
    if stamp["half"]:
        hour = hour % 12 + 12 * stamp["half"].startswith("p")
    if minute > 59 or second >= 61 or (stamp["date"] and hour > 24):
        raise OacError(f"{stamp[0]!r:.40} is not a time of day")
    return 3600 * hour + 60 * minute + second


def _zone_seconds(stamp: re.Match[str]) -> float | None:
    if offset := stamp["offset"]:
        number = int(offset[1:].replace(":", ""))
        hour, minute = divmod(number, 100) if len(offset) > 3 else (number, 0)
        return int(offset[0] + "60") * (60 * (hour % 24) + minute % 60)
    hours = _ZONE_HOURS.get(stamp["zone"])
    return None if hours is None else 3600 * hours


def _written_times(stamps: Sequence[str], date_order: str | None) -> Times:
    dates, seconds, zones = [], np.zeros(len(stamps)), np.zeros(len(stamps))
    shared: dict[str | None, str | None] = {}
    for place, stamp in enumerate(stamps):
        text = stamp.lower() + "-01" * bool(re.fullmatch(r"\d{4}-\d\d", stamp))
        if text.endswith(")"):  # JavaScript adds the zone's name, in the user's language
            text = re.sub(r"(?<=[-+]\d{4}) \(.*", "", text)
        found = _STAMP.fullmatch(" ".join(text.split())) if len(text) < 80 else None
        if not found or not (found["date"] or found["minute"]):
            raise OacError(f"{stamp!r:.40} is not a time such as 2030-01-31 12:00:00")
        dates.append(shared.setdefault(found["date"], found["date"]))
        zone = _zone_seconds(found)
        seconds[place], zones[place] = _seconds_of_day(found), np.nan if zone is None else zone
    if set(shared) == {None}:
        # A clock that steps back by more than half a day has passed midnight.
        return Times(seconds + DAY * np.r_[0, np.cumsum(np.diff(seconds) < -DAY / 2)], "clock")
    if None in shared:
        raise OacError(f"the time {stamps[dates.index(None)]!r:.40} has no date, as the others do")
    days = _day_numbers({text for text in shared if text}, date_order)
    seconds += DAY * np.array([days[text or ""] for text in dates], float)
    if np.isnan(zones).all():
        return Times(seconds, "date")
    if np.isnan(zones).any():
        raise OacError(
            f"the time {stamps[int(np.isnan(zones).argmax())]!r:.40} lacks the others' zone"
        )
    return Times(seconds - zones + zones[0], "date", zones[0])


def parse_times(stamps: Sequence[str], date_order: str | None = None, decimal: str = ".") -> Times:
    """Read times that are all of one kind. `date_order` settles dates such as 01/02/2030."""
    stamps = compact_dates(stamps) or stamps
    if all(map(is_number, stamps)):
        return _numeric_times(stamps, decimal)
    return _iso_times(stamps) or _written_times(stamps, date_order)
