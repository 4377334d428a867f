"""Splits text into rows of cells, and finds where the data begins."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from ..errors import OacError
from .cells import is_gap, is_number, is_time_name, tidy

_DELIMITERS = "\t;|, "  # the later ones also occur inside cells
_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 1 << 20


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#") and not is_gap(self.cells[0])


def split_rows(text: str, delimiter: str, skip: int = 0, strict: bool = True) -> Iterator[Row]:
    """The rows that are not blank, after the first `skip` lines."""
    lines: Iterator[str] = islice(io.StringIO(text, newline=None), skip, None)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    line = skip + 1
    try:
        for cells in reader:
            if strict and cells and cells[-1].endswith("\n") and next(lines, None) is None:
                raise OacError(f"line {line} opens a quote that is never closed")
            if any(cells := [tidy(cell) for cell in cells]):
                yield Row(line, cells)
            line = skip + reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise OacError(f"line {line} is not CSV, or opens a quote ({error})") from None


def find_delimiter(text: str, skip: int) -> str:
    """The first delimiter that sets numbers apart in most of the rows where any does."""

    def splits_well(cells: list[str]) -> bool:
        dangling = any(cell[-1:] in (",", ";") and is_number(cell[:-1]) for cell in cells)
        return len(cells) > 1 and any(map(is_number, cells)) and not dangling

    scores = {}
    for delimiter in _DELIMITERS:
        rows = split_rows(text[:_SAMPLE_CHARACTERS], delimiter, skip, strict=False)
        scores[delimiter] = sum(splits_well(row.cells) for row in islice(rows, _SAMPLE_ROWS))
    if not any(scores[delimiter] for delimiter in _DELIMITERS[:-1]):
        # With one column, the spaces are those of a title.
        lines = text[:_SAMPLE_CHARACTERS].splitlines()[:_SAMPLE_ROWS]
        return " " if scores[" "] > sum(is_number(tidy(line)) for line in lines) else ","
    return next(key for key, score in scores.items() if 2 * score > max(scores.values()))


def filled_width(cells: list[str]) -> int:
    return max((place + 1 for place, cell in enumerate(cells) if cell), default=0)


def _tally(cells: list[str]) -> tuple[int, int]:
    """How many cells hold numbers, and how many text."""
    numbers = sum(map(is_number, cells))
    return numbers, len(cells) - numbers - sum(map(is_gap, cells))


def _numeric_columns(rows: list[Row]) -> list[int]:
    numeric = (row.cells for row in reversed(rows) if any(map(is_number, row.cells)))
    sample = list(islice(numeric, _SAMPLE_ROWS))
    if not sample:
        raise OacError("it holds no numbers; if it should, give --delimiter")
    width = Counter(map(len, sample)).most_common(1)[0][0]
    columns = zip(*(cells for cells in sample if len(cells) == width), strict=True)
    tallies = [_tally(list(cells)) for cells in columns]
    some = [place for place, (numbers, _) in enumerate(tallies) if numbers]
    return [place for place in some if tallies[place][0] >= tallies[place][1]] or some


def _could_be_numbered_header(first: Row, rest: list[Row]) -> bool:
    """Whether the first row counts 0, 1, 2... above columns that all have decimal places."""
    labels = {column: cell for column, cell in enumerate(first.cells) if cell}
    counting = ([str(start + step) for step in range(len(labels))] for start in (0, 1))
    below = [cell for row in rest for column, cell in enumerate(row.cells) if column in labels]
    return (
        min(len(labels), len(rest)) > 2
        and list(labels.values()) in counting
        and all(re.search("[.,]", cell) for cell in below if cell)
    )


def _first_data_row(rows: list[Row], columns: list[int]) -> int:
    named = False
    for place, row in enumerate(rows):
        if row.is_comment:
            continue
        cells = [row.cells[column] for column in columns if column < len(row.cells)]
        numbers, texts = _tally(cells)
        whole = len(cells) == len(columns)
        if whole and (numbers or not texts) and named:
            return place
        if not _tally(row.cells)[1]:
            return place
        if whole and numbers > texts and not is_time_name(row.cells[0]):
            return place
        named = named or (whole and texts == len(columns))
    raise OacError("it has no row of numbers; --skip-lines and --header say where they begin")


def find_header(rows: list[Row], header: bool | None) -> tuple[Row | None, int]:
    """The header, if there is one, and the index of the first row of data."""
    if header is not None:
        return (rows[0], 1) if header else (None, 0)
    columns = _numeric_columns(rows)
    start = _first_data_row(rows, columns)
    # Of a title, the names and their units, the names are the most varied.
    candidates = [row for row in rows[:start] if filled_width(row.cells) > columns[-1]]
    head = max(reversed(candidates), key=lambda row: len(set(row.cells) - {""}), default=None)
    if head:
        vouched = head.is_comment or is_time_name(head.cells[0])
        doubtful = not vouched and any(is_number(head.cells[column]) for column in columns)
    else:
        doubtful = _could_be_numbered_header(rows[start], rows[start + 1 : start + _SAMPLE_ROWS])
    if doubtful:
        raise OacError(
            f"line {(head or rows[start]).line} may name the columns or hold data; "
            "give --header yes, --header no or --skip-lines"
        )
    # A comment is a header only if it fits, with or without a cell for its mark.
    if head and head.is_comment:
        if head.cells[0] == "#" and len(head.cells) > len(rows[start].cells):
            del head.cells[0]
        head = head if len(head.cells) == len(rows[start].cells) else None
    return head, start
