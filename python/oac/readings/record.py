"""The readings that a file gave, and the notes on how it was read."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import OacError
from .cells import Formula, is_number, listing, proven_mark
from .labview import TIME_NAME
from .table import Table
from .units import split_unit

_ROWS_TO_SHOW_FIXED_PLACES = 10


@dataclass(frozen=True)
class Readings:
    """The readings of K nodes at n times, as `read_readings` gives them.

    NumPy takes it as the array of its values.

    Parameters
    ----------
    values : float[n, K]
        One column per node, in the file's units. A missing reading is NaN.
    node_names : list of str
        The name of each node's column, or its label in the file.
    times : list of str, or None
        Each row's time as text, if the file has times.
    notes : list of str
        Sentences on which columns and lines were used and left out, and warnings.
    advice : str
        What would help if no row has every node's reading.

    Examples
    --------
    >>> readings = oac.Readings(np.array([[1.5, 2.0]]), ["roof", "yard"], ["10:00"], [])
    >>> readings
    <Readings: 1 row(s) of 2 node(s) (roof, yard), 0 missing>
    >>> readings.records()
    [{'time': '10:00', 'roof': 1.5, 'yard': 2.0}]
    """

    values: np.ndarray
    node_names: list[str]
    times: list[str] | None
    notes: list[str]
    advice: str = ""

    def __repr__(self) -> str:
        rows, nodes = self.values.shape
        return (
            f"<Readings: {rows:,} row(s) of {nodes} node(s) ({listing(self.node_names)}), "
            f"{np.isnan(self.values).sum():,} missing>"
        )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.values, dtype) if copy else np.asarray(self.values, dtype)

    def records(self) -> list[dict[str, Any]]:
        """List the rows as dicts, which ``pandas.DataFrame`` accepts.

        Returns
        -------
        list of dict
            For each row, "time" if there are times, and each node's reading under its name. A
            name that occurs twice gets the node's number from 1 added.
        """
        taken = self.node_names + ["time"] * bool(self.times)
        names = [
            name if taken.count(name) == 1 else f"{name} ({number})"
            for number, name in enumerate(self.node_names, 1)
        ]
        rows = [dict(zip(names, row, strict=True)) for row in self.values.tolist()]
        if self.times:
            return [{"time": time} | row for time, row in zip(self.times, rows, strict=True)]
        return rows

    def check_some_row_is_complete(self) -> None:
        """Fail, and say why, if no row has a reading of every node.

        Raises
        ------
        OacError
            If there is no such row.
        """
        missing = ~np.isfinite(self.values)
        if missing.any(axis=1).all():
            silent = [self.node_names[node] for node in np.flatnonzero(missing.all(axis=0))]
            cause = self.advice or "each lacks some node's reading"
            if silent:
                cause = f"there is no reading at all of {listing(silent)}"
            raise OacError(f"no row is complete: {cause}")


def _may_end_in_a_cut_number(table: Table) -> bool:
    """Whether the last number has no line end after it, and fewer places than all before it."""
    cells = [row.cells[-1] for row in table.rows[-100:]]
    if table.has_line_end or len(cells) < _ROWS_TO_SHOW_FIXED_PLACES or not is_number(cells[-1]):
        return False
    *before, last = (len(re.sub(r"^[^.,]*", "", cell)) for cell in cells)
    return min(before) == max(before) > last


def notes_on_cells(table: Table, columns: Sequence[int]) -> list[str]:
    """Name the units of these columns, and warn of cells that may not mean what they seem to."""
    notes, units, formulas, marked = [], [], [], []
    for column in columns:
        name, cells = table.name(column), table.text(column)
        first = next((cell for cell in cells if split_unit(cell)[1] or is_number(cell)), "")
        units += [f"{name} in {unit}"] if (unit := split_unit(first)[1]) else []
        formulas += [cell.place for cell in cells if isinstance(cell, Formula)]
        marked += [] if table.decimal else [cell for cell in cells if "," in cell or "." in cell]
    # Dates and whole numbers only make a decimal comma likely, where another number proves it.
    is_unsure = marked and all(re.fullmatch(r"[-+]?[1-9]\d?\d?,\d{3}\D*", cell) for cell in marked)
    if is_unsure and not proven_mark({cell for cell in table.all_cells() if "," in cell}):
        notes.append(
            f"warning: took the comma in {marked[0]!r} for a decimal mark; "
            "if it parts thousands, give --decimal point"
        )
    if units:
        notes.append(f"read the numbers without their units: {listing(units)}")
    if formulas:
        notes.append(
            f"warning: the stored results of the formula(s) in {listing(formulas, 4)} may be "
            "stale; if so, recalculate the workbook and save it"
        )
    clocks = [table.text(c) for c in range(table.width) if table.name(c) == TIME_NAME]
    if any(times != clocks[0] for times in clocks):
        notes.append(f"warning: its channels differ in {TIME_NAME}, but were matched row by row")
    return notes


def notes_on_lines(table: Table) -> list[str]:
    """Count and name the lines that gave no readings."""
    notes = []
    if lines := table.ignored_lines:
        notes.append(f"left out {len(lines):,} line(s) of text, the first at line {lines[0]}")
    if lines := sorted(table.uneven_lines):
        notes.append(
            f"warning: {len(lines):,} row(s) are short, cut off or damaged, so their readings are "
            f"missing: line {listing(lines, 8)}"
        )
    if _may_end_in_a_cut_number(table):
        notes.append(f"warning: the last number, on line {table.rows[-1].line}, may be cut off")
    return notes
