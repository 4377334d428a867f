"""Finds the columns of a sheet that say when a row was measured, and reads them."""

from collections.abc import Sequence
from datetime import datetime, timedelta

from ..errors import OacError
from .cells import check_calculated, is_clock, is_number, is_time_name, proven_mark
from .columns import Kind, Verdict
from .dialect import SAMPLE_ROWS
from .table import Table
from .times import Times, full_year, parse_times


def find_time_columns(table: Table, names: str) -> list[int]:
    """The column of this name, or else several such as "Date,Time", which are then joined."""
    try:
        return [table.find(names)]
    except OacError:
        if "," not in names:
            raise
        return [table.find(name.strip()) for name in names.split(",")]


def label_columns(table: Table, verdicts: Sequence[Verdict], unused: Sequence[int]) -> list[int]:
    """Choose those of the `unused` columns that label a row in the results."""
    counters = [column for column in unused if verdicts[column].kind is Kind.COUNTER]
    labels = [
        column
        for column in unused
        if verdicts[column].kind in (Kind.TIME, Kind.CALENDAR)
        or (
            column in counters
            and table.header
            and (is_time_name(table.header[column]) or not table.header[column])
        )
    ]
    # Clocks among the sensors, such as the time of a maximum, do not say when the row was taken.
    first_sensor = min(set(range(table.width)) - set(unused), default=0)
    leading = [c for c in labels if c < first_sensor or is_time_name(table.name(c))]
    # Beside a time of day, a time that is a plain number only counts the rows or the seconds.
    first = next(table.whole_rows(), table.rows[0]).cells
    if any(":" in first[column] and is_clock(first[column]) for column in leading):
        counters += [c for c in labels if verdicts[c].kind is Kind.TIME and is_number(first[c])]
    clocks = [column for column in labels if column not in counters]
    return [column for column in leading if column in clocks] or clocks or labels or counters[:1]


def clock_columns(table: Table, verdicts: Sequence[Verdict], unused: Sequence[int]) -> list[int]:
    """Choose those of the `unused` columns that together give the time of a row, just once."""
    first = next(table.whole_rows(), table.rows[0]).cells
    times = [column for column in unused if verdicts[column].kind is Kind.TIME]
    clocks = [column for column in times if is_clock(first[column])]
    parts = [column for column in unused if verdicts[column].part not in (None, "week")]
    # Of several whole dates, such as a query's start and each row's time, the row's varies most.
    varied = sorted(clocks, key=lambda c: -len({row.cells[c] for row in table.rows[:SAMPLE_ROWS]}))
    for columns in (clocks[:2], clocks[:2][::-1], varied[:1]):
        try:
            if columns and parse_times([" ".join(first[column] for column in columns)]):
                return columns
        except OacError as error:
            if "--date-order" in str(error):
                return columns
    counters = [column for column in unused if verdicts[column].kind is Kind.COUNTER]
    return clocks[:2] or times[:1] or parts or counters[:1]


def joined(table: Table, columns: Sequence[int]) -> list[str]:
    """Join each row's cells in these columns."""
    texts = [table.text(column) for column in columns]
    for cells in texts:
        check_calculated(cells)
    return [" ".join(row).strip() for row in zip(*texts, strict=True)] if texts[1:] else texts[0]


def _from_parts(cells: Sequence[str], parts: Sequence[str | None]) -> str:
    try:
        numbers = (int(float(cell.replace(",", "."))) for cell in cells)
        given = dict(zip(parts, numbers, strict=True))
        year = full_year(given.get("year", 2000))  # a leap year, so that every day exists
        hours, minutes = divmod(given.get("hhmm", 0), 100)
        moment = datetime(year, given.get("month", 1), given.get("day", 1)) + timedelta(
            days=given.get("day of year", 1) - 1,
            hours=given.get("hour", hours),
            minutes=given.get("minute", minutes),
            seconds=given.get("second", 0),
        )
    except (ValueError, OverflowError):
        raise OacError(f"{' '.join(cells)!r:.40} is not a date") from None
    return moment.isoformat()


def read_times(
    table: Table, columns: Sequence[int], verdicts: Sequence[Verdict], date_order: str | None
) -> Times:
    """Read the time of every row from these columns."""
    if not columns:
        raise OacError("--resample needs times; give --time-column")
    if not table.rows:
        raise OacError("no whole row has a time")
    parts = [verdicts[column].part for column in columns]
    if len(columns) > 1 and all(parts):
        rows = zip(*map(table.text, columns), strict=True)
        return parse_times([_from_parts(cells, parts) for cells in rows])
    stamps, decimal = joined(table, columns), "."
    if is_number(stamps[0]):
        decimal = proven_mark(stamps) or table.decimal_mark(stamps, {columns[0]: stamps}.items())
    return parse_times(stamps, date_order, decimal)
