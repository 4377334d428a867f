"""Finds the readings in a sheet that has one column per node."""

import re
import shlex
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress, pairwise, takewhile

import numpy as np

from ..errors import OacError
from ..files import naming
from .cells import listing
from .columns import Certainty, Kind, Verdict, judge_columns, names_nodes
from .dialect import Row, is_tagged
from .long_layout import OWN_TIMES, by_row, resample_advice
from .record import Readings, notes_on_cells, notes_on_lines
from .resample import Timing, resample
from .sentinels import sentinel_warnings
from .stamps import clock_columns, find_time_columns, joined, label_columns, read_times
from .table import Table

_LONG_HINT = "for one row per node and time, give --node-column, --value-column and --time-column"
_SUMMER_TIME = 3600  # seconds by which a local clock steps back in autumn


def _option(table: Table, columns: Sequence[int]) -> str:
    """Spell these columns for the command line: by name where that is short and unique."""
    names = [table.name(column) for column in range(table.width)]

    def spelling(column: int) -> str:
        name = names[column]
        if re.fullmatch('(?!-)[^,"]{1,24}', name) and name.isprintable() and names.count(name) == 1:
            return name
        return str(column + 1).zfill(4 if str(column + 1) in (table.header or ()) else 0)

    return shlex.quote(",".join(map(spelling, columns)))


def _reasons(table: Table, verdicts: list[Verdict], columns: Sequence[int]) -> str:
    """List columns with the reason for leaving them out, grouped by that reason."""
    groups: dict[str, list[str]] = {}
    for column in columns:
        kind = verdicts[column].kind
        reason = "not chosen" if kind is Kind.READINGS else kind.value
        groups.setdefault(reason, []).append(table.name(column))
    return "; ".join(f"{listing(names)} ({reason})" for reason, names in groups.items())


def _take_turns(owners: list[str], count: int) -> bool:
    """Whether `count` labels keep coming back, unlike those of one run after another."""
    return sum(earlier != later for earlier, later in pairwise(owners)) > 2 * count


def _column_of_nodes(
    table: Table, verdicts: list[Verdict], clocks: list[int], sensors: list[int]
) -> int | None:
    """Find the column that says which node a row is from, if the sheet has one row per node."""
    for column, verdict in enumerate(verdicts):
        if verdict.kind not in (Kind.IDENTIFIER, Kind.TEXT, Kind.QUANTITIES):
            continue
        if not sensors or column in sensors:
            continue
        owners = [row.cells[column] for row in table.whole_rows()]
        count = len(set(owners) - {""})
        repeated = 1 < count <= len(owners) / 2
        if names_nodes(table.name(column)):
            if repeated or (count > 1 and verdict.certainty is Certainty.SURE):
                return column
        elif repeated and verdict == Verdict(Kind.IDENTIFIER) and _take_turns(owners, count):
            return column
        elif repeated and clocks and "" not in owners:
            stamps = joined(table, clocks)
            pairs = set(zip(stamps, table.text(column), strict=True))
            if len(set(stamps)) < 0.6 * len(stamps) and len(pairs) > 0.95 * len(stamps):
                return column
    return None


def _long_layout_error(
    table: Table, owners: int, sensors: list[int], clocks: list[int], verdicts: list[Verdict]
) -> OacError:
    fullest = max(sensors, key=lambda column: len(set(table.text(column))))
    options = f"--node-column {_option(table, [owners])} --value-column {_option(table, [fullest])}"
    if clocks:
        options += f" --time-column {_option(table, clocks)}"
        whole = table.only(table.whole_rows())
        nodes = np.unique(whole.text(owners), return_inverse=True)[1]
        if len(set(joined(whole, clocks))) > 0.75 * len(nodes):
            options += " " + resample_advice(whole, clocks, verdicts, nodes)
    choice = f" (the value may be any of {table.names(sensors)})" if len(sensors) > 1 else ""
    return OacError(
        f"the column {table.name(owners):.40} seems to name nodes: for one row per node and time, "
        f"give {options}{choice}; else choose with --columns"
    )


def _of_kind(verdicts: list[Verdict], columns: list[int], kind: Kind) -> list[int]:
    return [column for column in columns if verdicts[column].kind is kind]


def _node_columns(
    table: Table, verdicts: list[Verdict], others: list[int], nodes: int | None
) -> list[int]:
    """Choose the sensors' columns. The number of nodes settles those that are in doubt."""
    bare, measured = (_of_kind(verdicts, others, kind) for kind in (Kind.READINGS, Kind.QUANTITIES))
    # Beside bare numbers, a quantity that never changes is likely a setting, such as "10 min".
    varying = [column for column in measured if not bare or len(set(table.text(column))) > 1]
    sensors, settings = sorted(bare + varying), sorted(set(measured) - set(varying))
    toss_ups, likely = (
        [column for column in others if verdicts[column].certainty is certainty]
        for certainty in (Certainty.TOSS_UP, Certainty.LIKELY)
    )
    if nodes is None and toss_ups and sensors:
        raise OacError(
            f"the column {table.names(toss_ups)} may hold readings or be "
            f"{verdicts[toss_ups[0]].kind.value}; give --columns "
            f"{_option(table, sorted(sensors + toss_ups))} or --columns {_option(table, sensors)}"
        )
    doubts = (toss_ups, toss_ups + likely)
    choices = (known + more for known in (sensors, bare) for more in ([], *doubts))
    for found in (sensors, bare, sensors + settings, *choices):
        if found and len(found) == (nodes or len(found)):
            return sorted(found)
    left_out = [column for column in range(table.width) if column not in sensors]
    beside = f" beside {_reasons(table, verdicts, left_out)}" if left_out else ""
    cure = "choose with --columns"
    if nodes and len(sensors) > nodes:
        cure += f", such as --columns {_option(table, sensors[-nodes:]):.200}" * (nodes < 20)
        cure += ", or name the times with --time-column" * (len(sensors) == nodes + 1)
    raise OacError(
        f"it has {len(sensors)} column(s) of readings ({table.names(sensors) or 'none'}){beside}"
        f"{f', but there are {nodes} nodes' if nodes else ''}; {cure}; {_LONG_HINT}"
    )


def _without_tagged_ends(table: Table) -> Table:
    """Drop the settings and summaries around the readings: they have words in place of a time."""

    def is_no_reading(row: Row) -> bool:
        return row.cells[0][:1].isalpha() and is_tagged(row) and row.line not in table.uneven_lines

    first, last = (list(takewhile(is_no_reading, rows)) for rows in (table.rows, table.rows[::-1]))
    if not 0 < 2 * len(first + last) <= len(table.rows):
        return table
    ignored = sorted(table.ignored_lines + [row.line for row in first + last])
    return replace(table, rows=table.rows[len(first) : -len(last) or None], ignored_lines=ignored)


def _time_order(
    table: Table, clocks: list[int], verdicts: list[Verdict], timing: Timing, notes: list[str]
) -> np.ndarray | None:
    """The rows' indices in time order, or None if they are in order or their times do not tell."""
    if not timing.sort or not clocks or verdicts[clocks[0]].kind is Kind.COUNTER:
        return None
    try:
        times = read_times(table.only(table.whole_rows()), clocks, verdicts, timing.date_order)
    except OacError as error:
        notes.append(f"kept the rows in the file's order, as {error}")
        return None
    steps = np.diff(times.values)
    # Plain numbers that step back now and then are a clock that was restarted.
    newest_first = (steps < 0).any() and (steps <= 0).all()
    if not (newest_first or (times.kind == "date" and (steps < -_SUMMER_TIME).any())):
        return None
    notes.append("sorted the rows by time")
    # An uneven row stays with the row before it.
    whole = np.cumsum([row.line not in table.uneven_lines for row in table.rows])
    return np.argsort(times.values[np.maximum(whole - 1, 0)], kind="stable")


def _notes_on_columns(
    table: Table, verdicts: list[Verdict], chosen: list[int], labels: list[int], automatic: bool
) -> list[str]:
    names = [table.name(column) for column in chosen]
    notes = [f"used the column(s) {listing(names, 64)} as {len(names)} node(s)"]
    if labels:
        notes[0] += f", and {table.names(labels)} as the time"
    if unused := sorted(set(range(table.width)) - {*chosen, *labels}):
        notes.append(f"left out the column(s) {_reasons(table, verdicts, unused)}")
    doubted = [column for column in chosen if verdicts[column].certainty is Certainty.LIKELY]
    if automatic and doubted:
        notes.append(
            f"warning: {_reasons(table, verdicts, doubted)} may not hold readings, but was needed "
            "as a node; --columns chooses others"
        )
    return notes


def by_column(
    table: Table,
    nodes: int | None,
    columns: Sequence[str] = (),
    time_column: str | None = None,
    timing: Timing | None = None,
) -> Readings:
    """Read one column per node: those that are named, or else all that seem to hold readings.

    With `timing.resample`, a sheet that plainly has one row per node and time is read as that.
    """
    timing = timing or Timing()
    with naming(table.path):
        chosen = [table.find(name) for name in columns]
        if chosen and len(chosen) != (nodes or len(chosen)):
            raise OacError(f"--columns names {len(chosen)} column(s), but there are {nodes} nodes")
        given = find_time_columns(table, time_column) if time_column else []
        verdicts = judge_columns(table, has_time=bool(given))
        others = [column for column in range(table.width) if column not in chosen + given]
        if not chosen:
            clocks = given or clock_columns(table, verdicts, others)
            sensors = _of_kind(verdicts, others, Kind.READINGS)
            sensors = sensors or _of_kind(verdicts, others, Kind.QUANTITIES)
            if (owners := _column_of_nodes(table, verdicts, clocks, sensors)) is not None:
                if timing.resample is None or len(sensors) > 1:
                    raise _long_layout_error(table, owners, sensors, clocks, verdicts)
                owner, value = table.name(owners), table.name(sensors[0])
                return by_row(table, nodes, owner, value, time_column, timing=timing)
            chosen = _node_columns(table, verdicts, others, nodes)
        others = [column for column in others if column not in chosen]
        clocks = given or clock_columns(table, verdicts, others)
        table = _without_tagged_ends(table) if 0 in clocks else table
        labels = given or label_columns(table, verdicts, others)
        values = table.numbers(chosen)
        notes = _notes_on_columns(table, verdicts, chosen, labels, automatic=not columns)
        notes += notes_on_cells(table, chosen) + notes_on_lines(table)
        notes += sentinel_warnings(list(values.T))
        if timing.resample is None:
            stamps = joined(table, labels) if labels else None
            if (order := _time_order(table, clocks, verdicts, timing, notes)) is not None:
                values, stamps = values[order], stamps and [stamps[row] for row in order]
        else:
            values, stamps = _resampled(table, clocks, verdicts, values, timing)
            notes.append(timing.rule())
        advice = _advice(table, clocks, verdicts, values, timing)
    return Readings(values, [table.name(column) for column in chosen], stamps, notes, advice)


def _timed_readings(table: Table, values: np.ndarray) -> tuple[Table, np.ndarray, np.ndarray]:
    """The rows that have some reading, and for each reading its place among them and its node."""
    filled = ~np.isnan(values).all(axis=1)
    rows, nodes = np.nonzero(~np.isnan(values[filled]))
    return table.only(compress(table.rows, filled)), rows, nodes


def _resampled(
    table: Table, clocks: list[int], verdicts: list[Verdict], values: np.ndarray, timing: Timing
) -> tuple[np.ndarray, list[str]]:
    timed, rows, nodes = _timed_readings(table, values)
    if not len(rows):
        raise OacError("all its readings are missing")
    times = read_times(timed, clocks, verdicts, timing.date_order).at(rows)
    readings = values[~np.isnan(values)]
    return resample(times, nodes, readings, values.shape[1], timing, table.name(clocks[0]))


def _advice(
    table: Table, clocks: list[int], verdicts: list[Verdict], values: np.ndarray, timing: Timing
) -> str:
    """Say what would complete some rows, if none is complete."""
    if timing.resample is not None:
        return timing.advice()
    if not clocks or not np.isnan(values).any(axis=1).all() or np.isnan(values).all():
        return ""
    timed, rows, nodes = _timed_readings(table, values)
    return OWN_TIMES + resample_advice(timed, clocks, verdicts, nodes, rows)
