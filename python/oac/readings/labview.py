"""Finds the table in a LabVIEW measurement file (lvm), among its blocks of settings."""

from itertools import pairwise

from ..errors import OacError
from .cells import is_clock, is_gap, is_number
from .dialect import SAMPLE_ROWS, Row, filled_width

TIME_NAME = "X_Value"
DECIMAL_COMMA = ["Decimal_Separator", ","]  # the setting that states it


def labview_rows(rows: list[Row]) -> list[Row] | None:
    """Give the row of names and then the rows, with settings as comments; or None if it is no lvm.

    Each segment may have settings and names of its own. A setting starts with its tag, and a row
    of data with its time or an empty cell.
    """
    heads = (
        row
        for above, row in pairwise(rows[:SAMPLE_ROWS])
        if above.cells[0].startswith("***End_") and row.cells[0] == TIME_NAME
    )
    if not (head := next(heads, None)):
        return None
    names, table, is_special = head.cells[: filled_width(head.cells)], [], False
    for row in rows:
        tag = row.cells[0]
        if tag == TIME_NAME and row.cells[: filled_width(row.cells)] != names:
            raise OacError(
                f"the segment at line {row.line} has other channels than that at line "
                f"{head.line}; save each segment as a file of its own"
            )
        is_special = tag == "***Start_Special***" or (is_special and tag != "***End_Special***")
        if not is_special and (is_gap(tag) or is_number(tag) or is_clock(tag)):
            table.append(row)
        elif row is not head:
            table.append(Row(row.line, ["#"]))
    # A row that has no comment ends before that column.
    if all(len(row.cells) < len(names) for row in table):
        names.pop()
    elif names[-1].lower() == "comment":
        for row in table:
            row.cells.extend([""] * (len(row.cells) == len(names) - 1))
    return [Row(head.line, names), *table]
