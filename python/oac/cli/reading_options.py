"""The options that say how to read a file of readings."""

import argparse
import csv
import sys

from ..files import PathLike, naming
from ..readings.read import read_readings
from ..readings.record import Readings
from ..readings.times import DATE_ORDERS


def _names(text: str) -> list[str]:
    return next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Add the options that `load_readings` reads."""
    add = parser.add_argument_group(
        "columns of the readings", "Give a column's name, or its number from 1."
    ).add_argument
    add("--columns", type=_names, default=(), metavar="A,B,...", help="one column per node")
    add("--time-column", metavar="C", help="the column of times, or two such as Date,Time")
    add("--node-column", metavar="C", help="with one row per node and time: the node's name")
    add("--value-column", metavar="C", help="with one row per node and time: the reading")
    add("--node-ids", type=_names, default=(), metavar="A,B,...", help="the nodes to use, in order")
    add = parser.add_argument_group(
        "times of the readings", "Give an interval such as 30s, 10min, 1h or 1d."
    ).add_argument
    add("--resample", metavar="INTERVAL", help="match nodes by their last reading in each interval")
    add(
        "--hold",
        metavar="INTERVAL",
        help="how long a node's last reading fills its gaps (not at all)",
    )
    add("--date-order", choices=DATE_ORDERS, help="how to read a date such as 01/02/2030")
    add = parser.add_argument_group(
        "form of the readings", "These are found from the file unless it is ambiguous."
    ).add_argument
    add("--sheet", metavar="NAME", help="the worksheet of a workbook, or the file in an archive")
    add("--delimiter", metavar="D", help="one character, tab or space")
    add("--decimal", metavar="{point,comma}", help="the decimal mark")
    add("--encoding", metavar="E", help="the text encoding, such as cp1251")
    add("--header", choices=("yes", "no"), help="whether the first row names the columns")
    add("--skip-lines", type=int, default=0, metavar="N", help="lines to skip at the top")
    add("--missing", action="append", metavar="TEXT", help="a mark for no reading; repeatable")


# These options are passed on under their own names.
_ARGUMENTS = (
    *("columns", "time_column", "node_column", "value_column", "node_ids"),
    *("resample", "hold", "date_order"),
    *("sheet", "delimiter", "decimal", "encoding", "skip_lines", "missing"),
)


def print_notes(readings: Readings) -> None:
    """Print on standard error which columns and lines were used and left out, and any warnings."""
    print(*readings.notes, sep="\n", file=sys.stderr)


def load_readings(
    path: PathLike,
    args: argparse.Namespace,
    nodes: int | None,
    quiet: bool = False,
    need_complete_row: bool = True,
    sort: bool = True,
) -> Readings:
    """Read the readings of `nodes` nodes, or with None of as many as the file has.

    It prints their notes unless `quiet`, for a command that has more to check first.
    """
    options = {name: getattr(args, name) for name in _ARGUMENTS if hasattr(args, name)}
    header = None if args.header is None else args.header == "yes"
    readings = read_readings(path, nodes, header=header, sort=sort, **options)
    if need_complete_row:
        with naming(path):
            readings.check_some_row_is_complete()
    if not quiet:
        print_notes(readings)
    return readings
