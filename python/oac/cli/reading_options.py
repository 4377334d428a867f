"""The options that say how to read a CSV file of readings."""

import argparse
import csv
import sys

import numpy as np

from ..errors import OacError
from ..files import PathLike
from ..readings.layout import Readings, by_column, by_row
from ..readings.table import read_table


def _names(text: str) -> list[str]:
    return next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "columns of the readings", "Give a column's name, or its number from 1."
    ).add_argument
    add("--columns", type=_names, default=(), metavar="A,B,...", help="one column per node")
    add("--time-column", metavar="C", help="the column of times")
    add("--node-column", metavar="C", help="with one row per node and time: the node's name")
    add("--value-column", metavar="C", help="with one row per node and time: the reading")
    add("--node-ids", type=_names, default=(), metavar="A,B,...", help="the nodes to use, in order")
    add = parser.add_argument_group(
        "form of the readings", "These are found from the file unless it is ambiguous."
    ).add_argument
    add("--delimiter", metavar="D", help="one character, tab or space")
    add("--decimal", metavar="{point,comma}", help="the decimal mark")
    add("--encoding", metavar="E", help="the text encoding, such as cp1251")
    add("--header", choices=("yes", "no"), help="whether the first row names the columns")
    add("--skip-lines", type=int, default=0, metavar="N", help="lines to skip at the top")
    add("--missing", action="append", metavar="TEXT", help="a mark for no reading; repeatable")


def print_notes(readings: Readings) -> None:
    """Print on standard error which columns and lines were used and left out, and any warnings."""
    for note in readings.notes:
        print(note, file=sys.stderr)


def load_readings(
    path: PathLike,
    args: argparse.Namespace,
    nodes: int | None,
    quiet: bool = True,
    need_complete_row: bool = False,
) -> Readings:
    """Read the readings of `nodes` nodes, or with None of as many as the file has.

    It prints their notes unless `quiet`, for a command that has more to check first.
    """
    readings = _read(path, args, nodes)
    if need_complete_row and np.isnan(readings.values).any(axis=1).all():
        raise OacError(f"{path}: no row is complete")
    if not quiet:
        print_notes(readings)
    return readings


def _read(path: PathLike, args: argparse.Namespace, nodes: int | None) -> Readings:
    one_row_each = args.node_column or args.value_column or args.node_ids
    if one_row_each and (args.columns or not (args.node_column and args.value_column)):
        raise OacError("give either --columns, or both --node-column and --value-column")
    header = None if args.header is None else args.header == "yes"
    table = read_table(
        path,
        args.delimiter,
        args.decimal,
        args.encoding,
        header,
        args.skip_lines,
        args.missing or (),
    )
    if not one_row_each:
        return by_column(table, nodes, args.columns, args.time_column)
    return by_row(
        table, nodes, args.node_column, args.value_column, args.time_column, args.node_ids
    )
