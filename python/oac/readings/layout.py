"""Finds each node's readings in a table: one column per node, or one row per node and time."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import OacError
from .cells import is_gap, is_number, is_time_name, to_number
from .table import Table, naming

_MAX_READINGS = 100_000_000
_NODE_NAME = re.compile(r"(node|mote|sensor|device|station)([ _]?(id|name))?", re.IGNORECASE)
_CLOCK = re.compile(r"\d:\d\d|\d[-/.]\w{1,3}[-/.]\d")
_LONG_HINT = "for one row per node and time, give --node-column, --value-column and --time-column"


@dataclass(frozen=True)
class Readings:
    """`values` is float[n, K], NaN where missing. `notes` say what in the file was left out."""

    values: np.ndarray
    node_names: list[str]
    times: list[str] | None
    notes: list[str]


def _notes(table: Table, unused: Sequence[int] = ()) -> list[str]:
    notes = [f"left out the column(s) {table.names(unused)}"] if unused else []
    if lines := table.ignored_lines:
        notes.append(f"left out {len(lines)} line(s) of text, the first at line {lines[0]}")
    return notes


def _is_text(table: Table, column: int) -> bool:
    cells = [cell for cell in table.text(column) if cell not in table.missing]
    return not any(map(is_number, cells)) and not all(map(is_gap, cells))


def _is_time(table: Table, column: int) -> bool:
    name = table.header[column] if table.header else "?"
    if is_time_name(name) or (column == 0 and not name):  # pandas leaves its index unnamed
        return True
    return bool(_CLOCK.search(table.rows[0].cells[column])) and _is_text(table, column)


def _node_columns(table: Table, nodes: int | None, times: list[int]) -> list[int]:
    others = [column for column in range(table.width) if column not in times]
    for name in (table.name(column) for column in others if len(others) > 1):
        if _NODE_NAME.fullmatch(name):
            raise OacError(f"the column {name} seems to name nodes: {_LONG_HINT}; else --columns")
    found = others if len(others) == nodes else [c for c in others if not _is_text(table, c)]
    if not found or len(found) != (nodes or len(found)):
        beside = f" beside the time ({table.names(times)})" if times else ""
        raise OacError(
            f"it has {len(found)} column(s) of readings ({table.names(found)}){beside}, but there "
            f"are {nodes or 'no'} nodes; choose with --columns or --time-column; {_LONG_HINT}"
        )
    return found


def by_column(
    table: Table, nodes: int | None, columns: Sequence[str] = (), time_column: str | None = None
) -> Readings:
    """One column per node: those named, or else all that hold neither times nor text."""
    with naming(table.path):
        chosen = [table.find(name) for name in columns]
        if chosen and len(chosen) != (nodes or len(chosen)):
            raise OacError(f"--columns names {len(chosen)} column(s), but there are {nodes} nodes")
        times = [c for c in range(table.width) if c not in chosen and _is_time(table, c)]
        times = [table.find(time_column)] if time_column else times
        chosen = chosen or _node_columns(table, nodes, times)
    unused = [] if columns else sorted(set(range(table.width)) - {*chosen, *times})
    stamps = [" ".join(row.cells[c] for c in times) for row in table.rows] if times else None
    names = [table.name(column) for column in chosen]
    return Readings(table.numbers(chosen), names, stamps, _notes(table, unused))


def _keys(cells: list[str]) -> list[str]:
    """Labels, where 1, 01 and 1.0 are the same."""
    return [re.sub(r"^0*(\d+)([.,]0?0?)?$", r"\1", cell) for cell in cells]


def _natural_order(label: str) -> list[tuple[int, str]]:
    return [(len(part) * part.isdecimal(), part) for part in re.split(r"(\d+)", label)]


def _in_time_order(stamps: list[str]) -> list[str]:
    """The distinct times: sorted if they are numbers or ISO dates, else as they first appear."""
    distinct = list(dict.fromkeys(stamps))
    if all(map(is_number, distinct)):
        return sorted(distinct, key=lambda stamp: to_number(stamp.replace(",", "."), ".") or 0)
    is_iso = all(re.match(r"\d{4}-\d\d-\d\d($|.\d\d)", stamp) for stamp in distinct)
    return sorted(distinct) if is_iso else distinct


def _labels(table: Table, name: str) -> list[str]:
    labels = _keys(table.text(table.find(name)))
    if "" in labels:
        raise OacError(f"line {table.rows[labels.index('')].line} has nothing in column {name}")
    return labels


def _turns(owners: list[str]) -> list[str]:
    """Stand-ins for times: every node's first row, then its second, and so on."""
    seen: Counter[str] = Counter()
    turns = []
    for owner in owners:
        seen[owner] += 1
        turns.append(str(seen[owner]))
    if len(set(seen.values())) > 1:
        raise OacError("the nodes have unequal numbers of rows; match them up with --time-column")
    return turns


def _node_names(owners: list[str], nodes: int | None, node_ids: Sequence[str]) -> list[str]:
    present = sorted(set(owners), key=_natural_order)
    names, listed = _keys(list(node_ids)) or present, ", ".join(present[:12])
    if len(set(names) & set(present)) != len(names):
        raise OacError(f"--node-ids must name different nodes from among {listed:.200}")
    if len(names) != (nodes or len(names)):
        raise OacError(
            f"it gives readings of {len(names)} node(s), but there are {nodes} nodes; "
            f"choose with --node-ids from {listed:.200}"
        )
    return names


def by_row(
    table: Table,
    nodes: int | None,
    node_column: str,
    value_column: str,
    time_column: str | None = None,
    node_ids: Sequence[str] = (),
) -> Readings:
    """One row per node and time. The nodes are `node_ids`, or else all, in natural order."""
    with naming(table.path):
        owners = _labels(table, node_column)
        names = _node_names(owners, nodes, node_ids)
        stamps = _labels(table, time_column) if time_column else _turns(owners)
        column_of = {name: place for place, name in enumerate(names)}
        row_at: dict[tuple[str, str], int] = {}
        for row, key in enumerate(zip(stamps, owners, strict=True)):
            if key[1] in column_of and row_at.setdefault(key, row) != row:
                raise OacError(
                    f"lines {table.rows[row_at[key]].line} and {table.rows[row].line} both give "
                    f"node {key[1]:.40} at time {key[0]:.40}; remove one, or check --time-column"
                )
        times = _in_time_order([stamp for stamp, _ in row_at])
        if len(times) * len(names) > _MAX_READINGS:
            raise OacError(f"its nodes and times make more than {_MAX_READINGS:,} readings")
        numbers = table.numbers([table.find(value_column)])[:, 0]
    place_of = {stamp: place for place, stamp in enumerate(times)}
    values = np.full((len(times), len(names)), np.nan)
    for (stamp, owner), row in row_at.items():
        values[place_of[stamp], column_of[owner]] = numbers[row]
    return Readings(values, names, times if time_column else None, _notes(table))
