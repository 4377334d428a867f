"""Finds the readings in a sheet that has one row per node and time."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import compress

import numpy as np

from ..errors import OacError
from ..files import naming
from .cells import listing
from .columns import Verdict, judge_columns
from .record import Readings, notes_on_cells, notes_on_lines
from .resample import MAX_READINGS, Timing, resample, suitable_interval
from .sentinels import sentinel_warnings
from .stamps import clock_columns, find_time_columns, joined, read_times
from .table import Table
from .times import DATE_ORDERS
from .units import is_value

OWN_TIMES = "the nodes have readings at different times; match them with "
_FEW_COMPLETE = 0.25


def _keys(cells: list[str]) -> list[str]:
    """Spell labels so that 1, 01 and 1.0 are the same."""
    whole = re.compile(r"^0*(\d+)([.,]0?0?)?$")
    key_of = {cell: whole.sub(r"\1", cell) for cell in set(cells)}
    return [key_of[cell] for cell in cells]


def _natural_order(label: str) -> list[tuple[int, str]]:
    return [(len(part) * part.isdecimal(), part) for part in re.split(r"(\d+)", label)]


def resample_advice(
    table: Table,
    clocks: list[int],
    verdicts: list[Verdict],
    nodes: np.ndarray,
    rows: np.ndarray | slice = slice(None),
) -> str:
    """Spell --resample with an interval that suits the readings of `nodes` in these `rows`."""
    for date_order in (None, *DATE_ORDERS):
        with suppress(OacError):
            times = read_times(table, clocks, verdicts, date_order).at(rows)
            return f"--resample {suitable_interval(times, nodes)}"
    return "--resample INTERVAL"


def _labelled_rows(table: Table, owner: int, clocks: list[int]) -> Table:
    """Keep the rows whose node and time can be trusted, and count the others as uneven.

    A short row's cells may have shifted, so it brings in no node of its own.
    """
    known = {row.cells[owner] for row in table.whole_rows()} - {""}
    rows, damaged = [], set(table.uneven_lines)
    for row in table.rows:
        if row.cells[owner] in known and all(row.cells[column] for column in clocks):
            rows.append(row)
        else:
            damaged.add(row.line)
    if not known or not rows:
        raise OacError("no row has both a node and a time; check --node-column and --time-column")
    return replace(table, rows=rows, uneven_lines=frozenset(damaged))


def _node_names(
    present: list[str], numeric: list[str], nodes: int | None, node_ids: Sequence[str]
) -> list[str]:
    """Choose the nodes: those asked for, or else those of the `present` ones that give numbers."""
    names = _keys(list(node_ids)) or (present if len(present) == nodes else numeric or present)
    if len(set(names) & set(present)) != len(names):
        raise OacError(f"--node-ids must name different nodes from among {listing(present)}")
    if len(names) != (nodes or len(names)):
        raise OacError(
            f"it gives readings of {len(names)} node(s), but there are {nodes} nodes; "
            f"choose with --node-ids from {listing(numeric or present)}"
        )
    return names


def _turns(nodes: np.ndarray) -> np.ndarray:
    """Stand in for times: every node's first row, then its second, and so on."""
    counts = np.bincount(nodes)
    if counts.min() != counts.max():
        raise OacError("the nodes have unequal numbers of rows; match them up with --time-column")
    turns = np.empty(len(nodes), int)
    turns[np.argsort(nodes, kind="stable")] = np.arange(len(nodes)) % counts[0]
    return turns


def _distinct_times(
    table: Table, clocks: list[int], verdicts: list[Verdict], timing: Timing
) -> tuple[list[str], np.ndarray]:
    """The distinct times, sorted if they can be read, and each row's place among them."""
    stamps = _keys(joined(table, clocks))
    row_of = dict(zip(stamps, table.rows, strict=True))
    distinct = list(row_of)
    with suppress(OacError):  # otherwise they stay in the order in which they first appear
        times = read_times(table.only(row_of.values()), clocks, verdicts, timing.date_order)
        distinct = [distinct[place] for place in np.argsort(times.values, kind="stable")]
    place_of = {stamp: place for place, stamp in enumerate(distinct)}
    return distinct, np.array([place_of[stamp] for stamp in stamps])


def _spread(
    table: Table, places: np.ndarray, nodes: np.ndarray, readings: np.ndarray, names: list[str]
) -> np.ndarray:
    """Put each reading at its place in time and its node. Two that differ there are an error."""
    if (places.max() + 1) * len(names) > MAX_READINGS:
        raise OacError(
            f"its nodes and times make more than {MAX_READINGS:,} readings; "
            "match them by time with --resample INTERVAL"
        )
    values = np.full((places.max() + 1, len(names)), np.nan)
    given = np.flatnonzero(~np.isnan(readings))
    cells = places[given] * len(names) + nodes[given]
    values.flat[cells] = readings[given]
    if (clashes := np.flatnonzero(values.flat[cells] != readings[given])).size:
        cell = cells[clashes[0]]
        first, second = sorted(given[[clashes[0], np.flatnonzero(cells == cell)[-1]]])
        raise OacError(
            f"lines {table.rows[first].line} and {table.rows[second].line} both give node "
            f"{names[nodes[first]]:.40} at one time; check --time-column, remove one, "
            "or keep the last with --resample 1"
        )
    return values


def by_row(
    table: Table,
    nodes: int | None,
    node_column: str,
    value_column: str,
    time_column: str | None = None,
    node_ids: Sequence[str] = (),
    timing: Timing | None = None,
) -> Readings:
    """Read one row per node and time. The nodes are `node_ids`, or else all, in natural order."""
    timing = timing or Timing()
    with naming(table.path):
        owner, value = table.find(node_column), table.find(value_column)
        others = [column for column in range(table.width) if column not in (owner, value)]
        verdicts = judge_columns(table)
        clocks = find_time_columns(table, time_column) if time_column else []
        if timing.resample is not None and not clocks:
            clocks = clock_columns(table, verdicts, others)
        sheet = _labelled_rows(table, owner, clocks)
        owners = _keys(joined(sheet, [owner]))
        present = sorted(set(owners), key=_natural_order)
        # A node that measures something has numbers, unlike a switch whose states are on and off.
        numeric = set()
        for name, cell in zip(owners, sheet.text(value), strict=True):
            if name not in numeric and is_value(cell):
                numeric.add(name)
        names = _node_names(present, [name for name in present if name in numeric], nodes, node_ids)
        number_of = {name: number for number, name in enumerate(names)}
        numbers = np.array([number_of.get(name, -1) for name in owners])
        used = numbers >= 0
        if timing.resample is not None:  # a short row's time may be cut off, and is not needed
            used &= [row.line not in sheet.uneven_lines for row in sheet.rows]
        sheet, numbers = sheet.only(compress(sheet.rows, used)), numbers[used]
        readings = sheet.numbers([value])[:, 0]

        notes = [
            f"used the column {table.name(value)} for the {len(names)} node(s) in "
            f"{table.name(owner)} ({listing(names, 64)})"
            + (f", and {table.names(clocks)} as the time" if clocks else ", row by row in turn")
        ]
        if unused := [table.name(column) for column in others if column not in clocks]:
            notes.append(f"left out the column(s) {listing(unused)} (not chosen)")
        if unused := [name for name in present if name not in number_of]:
            reason = "not chosen" if node_ids else "no numbers"
            notes.append(f"left out the node(s) {listing(unused)} ({reason})")
        notes += notes_on_cells(sheet, [value])
        notes += notes_on_lines(replace(table, uneven_lines=sheet.uneven_lines))
        by_node = np.split(readings[np.argsort(numbers)], np.bincount(numbers).cumsum()[:-1])
        notes += sentinel_warnings(by_node)

        times, advice = None, ""
        if timing.resample is not None:
            taken = read_times(sheet, clocks, verdicts, timing.date_order)
            values, times = resample(
                taken, numbers, readings, len(names), timing, table.name(clocks[0])
            )
            notes, advice = [*notes, timing.rule()], timing.advice()
        elif clocks:
            times, places = _distinct_times(sheet, clocks, verdicts, timing)
            values = _spread(sheet, places, numbers, readings, names)
            complete = np.isfinite(values).all(axis=1).mean()
            if complete < _FEW_COMPLETE and values.size > len(readings):
                advice = OWN_TIMES + resample_advice(sheet, clocks, verdicts, numbers)
                notes += [f"warning: few rows are complete, as {advice}"] if complete else []
        else:
            values = _spread(sheet, _turns(numbers), numbers, readings, names)
    return Readings(values, names, times, notes, advice)
