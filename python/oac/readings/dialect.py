"""Splits text into rows of cells, and finds where the data begins."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain, islice, pairwise, takewhile
from typing import NamedTuple

from ..errors import OacError
from .cells import is_clock, is_gap, is_number, is_time_name, tidy
from .units import is_value, split_unit

_DELIMITERS = "\t;|, "  # the later ones also occur inside cells
SAMPLE_ROWS, _MOST_SETTINGS, _MOST_TABLED_SETTINGS = 200, 2000, 20
_SAMPLE_CHARACTERS = 1 << 20
_MOST_SHARED_CELLS = 100_000
_CAMPBELL_TITLES = ("TOA5", "TOACI1")  # the next row has the names
_SETTING = re.compile(r"([^\W\d][^,;\t|:=]*[:=] [^:=]*)?\n")  # such as "Rate: 100 Hz"
_UNIT = re.compile(
    r"[(\[].*[)\]]|\S{0,4}[°%/²³]\S{0,3}|(?i:deg.*|volts?|celsius|kelvin|yy.*|dd.*|hh.*|sec|secs|utc)"
    r"|[kmµunhM]?(s|m|g|l|L|V|A|W|Wh|Pa|Hz|bar|Ohm|lx)|[CFK]|yr|mo|dy|h|hr|mn|min|pp[mb]|lux|dBm?|psi|mph|rpm"
    r"|TS|RN|Avg|Smp|Min|Max|Tot|Std|-"
)


class Row(NamedTuple):
    """The cells of one row, and the line of the file, from 1, on which it starts."""

    line: int
    cells: list[str]

    @property
    def is_comment(self) -> bool:
        """Whether the row starts with #, and is not a spreadsheet's error such as #N/A."""
        return self.cells[0].startswith("#") and not is_gap(self.cells[0])


class _TidyCells(dict[str, str]):
    """Tidies each cell once. A log repeats itself, so its rows then share most of their strings."""

    def __missing__(self, cell: str) -> str:
        tidied = tidy(cell)
        if len(self) < _MOST_SHARED_CELLS:
            self[cell] = tidied
        return tidied


def split_lines(text: str) -> Iterator[str]:
    """Iterate over the lines, each with the line end "\\n", without a copy of the whole text."""
    return (found[1] + "\n" for found in re.finditer(r"(?!\Z)([^\r\n]*)(?:\r\n?|\n|\Z)", text))


def split_rows(text: str, delimiter: str, skip: int = 0, strict: bool = True) -> Iterator[Row]:
    """Yield the rows that are not blank, after the first `skip` lines.

    A quote that is never closed is an error if `strict`, unless it is on the last line. That line
    was cut off, and the cell's text then ends in a line end.
    """
    lines: Iterator[str] = islice(split_lines(text), skip, None)
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    # The reader only asks for a line beyond the last within a row if a quote is still open.
    ran_out: list[bool] = []
    lines = chain(lines, iter(lambda: ran_out.append(True), None))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    tidied = _TidyCells().__getitem__
    line = skip + 1
    try:
        for raw in reader:
            cells = list(map(tidied, raw))
            if strict and ran_out:
                if "\n" in raw[-1].rstrip():
                    raise OacError(f"line {line} opens a quote that is never closed")
                cells[-1] += "\n"
            if any(cells):
                yield Row(line, cells)
            line = skip + reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise OacError(f"line {line} is not CSV, or opens a quote ({error})") from None


def find_delimiter(text: str, skip: int) -> str:
    """Choose the first delimiter that sets numbers apart in most of the rows where any does."""

    def splits_well(cells: list[str]) -> bool:
        dangling = any(cell[-1:] in (",", ";") and is_number(cell[:-1]) for cell in cells)
        has_number = any(is_number(split_unit(cell)[0]) for cell in cells)
        return len(cells) > 1 and has_number and not dangling

    def joins_numbers(cell: str) -> bool:
        return " " in cell and all(map(is_number, cell.split())) and not is_number(cell)

    top = list(islice(split_lines(text[:_SAMPLE_CHARACTERS]), skip, skip + SAMPLE_ROWS))
    settings = len(list(takewhile(_SETTING.fullmatch, top)))
    skip += settings if re.search(r"\n[^A-Za-z]*\d", "".join(top[settings:])) else 0
    scores = {}
    for delimiter in _DELIMITERS:
        rows = split_rows(text[:_SAMPLE_CHARACTERS], delimiter, skip, strict=False)
        sample = [row.cells for row in islice(rows, SAMPLE_ROWS)]
        if delimiter == "\t":  # rows that mix tabs and spaces are split at both
            sample = [cells for cells in sample if not any(map(joins_numbers, cells))]
        scores[delimiter] = sum(map(splits_well, sample))
    if not any(scores[delimiter] for delimiter in _DELIMITERS[:-1]):
        # With one column, the spaces are those of a title.
        lines = text[:_SAMPLE_CHARACTERS].splitlines()[:SAMPLE_ROWS]
        return " " if scores[" "] > sum(is_value(tidy(line)) for line in lines) else ","
    return next(key for key, score in scores.items() if 2 * score > max(scores.values()))


def filled_width(cells: list[str]) -> int:
    """Count the cells up to the last that is not blank."""
    return max((place + 1 for place, cell in enumerate(cells) if cell), default=0)


def usual_width(rows: list[Row]) -> int:
    """The commonest number of cells in a row; of several, the one that comes first."""
    return Counter(len(row.cells) for row in rows).most_common(1)[0][0]


def _tally(cells: list[str]) -> tuple[int, int]:
    """Count the cells that hold numbers, and those that hold text."""
    numbers = sum(map(is_number, cells))
    return numbers, len(cells) - numbers - sum(map(is_gap, cells))


def _shape(cell: str) -> str:
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", cell))


def _column_kinds(rows: list[Row]) -> tuple[list[int], dict[int, str]]:
    """Find the columns of numbers, and those of dates with their shapes, from the last rows."""
    numeric = (row for row in reversed(rows) if any(map(is_number, row.cells)))
    sample = list(islice(numeric, SAMPLE_ROWS))[::-1]
    if not sample:
        raise OacError("it holds no numbers; if it should, give --delimiter")
    # In a short file, a title's numbers or a cut-off last line must not set the width.
    widths = Counter(len(row.cells) for row in sample + sample[-2:])
    width = max(widths, key=lambda width: (widths[width], width))
    whole = [row.cells for row in sample if len(row.cells) == width]
    columns = [list(cells) for cells in zip(*whole, strict=True)]
    tallies = [_tally(cells) for cells in columns]
    some = [place for place, (numbers, _) in enumerate(tallies) if numbers]
    dated = {
        place: _shape(cells[-2:][0])  # the very last may be cut off
        for place, cells in enumerate(columns)
        if is_clock(cells[-2:][0])
    }
    numbers = [place for place in some if tallies[place][0] >= tallies[place][1]]
    return numbers or some, dated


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


def is_tagged(row: Row) -> bool:
    """Whether the row starts with words, as a setting or a summary does."""
    return bool(_tally(row.cells[:1])[1]) and not is_clock(row.cells[0])


def _end_of_small_table(rows: list[Row]) -> int:
    """Find the end of settings that are a table without times, above a blank line and a log."""
    top = rows[:_MOST_TABLED_SETTINGS][:-1]
    at = next((at for at, row in enumerate(top) if is_time_name(row.cells[0])), 0)
    if at < 2 or len(top[at].cells[0]) < 3 or top[at].line == top[at - 1].line + 1:
        return 0
    numbers = [_tally(row.cells)[0] for row in (top[0], top[at - 1], top[at])]
    is_table = not numbers[0] and numbers[1] and not is_clock(top[at - 1].cells[0])
    return at if is_table and not numbers[2] else 0


def _end_of_settings(rows: list[Row]) -> int:
    """Find the end of rows such as "Channels, 2", if names and then rows of numbers follow."""
    top = list(takewhile(is_tagged, rows[:_MOST_SETTINGS]))
    end = max((at + 1 for at, row in enumerate(top) if _tally(row.cells)[0]), default=0)
    below = rows[len(top) : len(top) + SAMPLE_ROWS]
    has_table = 2 * sum(bool(_tally(row.cells)[0]) and not is_tagged(row) for row in below)
    return end if end < len(top) and has_table > len(below) else 0


def _first_data_row(rows: list[Row], columns: list[int], dated: dict[int, str], named: bool) -> int:
    """Find the first row that is not a title, names or units. `named` if names came before."""
    for place, row in enumerate(rows):
        first = row.cells[0]
        if row.is_comment or first in _CAMPBELL_TITLES:
            continue
        cells = [row.cells[column] for column in columns if column < len(row.cells)]
        numbers, texts = _tally(cells)
        whole = len(cells) == len(columns)
        # Above a log that starts with dates, a row such as "serial number, 1234" is a setting.
        setting = 0 in dated and first[:1].isalpha() and not (is_clock(first) or is_gap(first))
        if whole and (numbers or not texts) and named and not (setting or is_time_name(first)):
            return place
        is_rule = not "".join(row.cells).strip("-")
        if not _tally(row.cells)[1] and not is_rule:
            return place
        if whole and numbers > texts and not is_time_name(first) and not setting:
            return place
        # The first row of a log may be short, or hold only words, but it has its date.
        if named and any(_shape(cell) == dated.get(at) for at, cell in enumerate(row.cells)):
            return place
        named = named or (whole and texts == len(columns))
    raise OacError("it has no row of numbers below its names")


def _names_the_time(names: list[str], cells: list[str]) -> bool:
    """Whether a name such as "Date" stands above a date or a clock time."""
    pairs = zip(names, cells, strict=False)
    return any(re.search("(?i)date|time", name) and is_clock(cell) for name, cell in pairs)


def _splits_decimals(names: list[str], data: list[Row]) -> bool:
    """Whether these are the names of a log whose numbers were split at their decimal commas."""
    timed = _names_the_time(names, data[0].cells)
    has_points = any("." in cell and is_number(cell) for row in data for cell in row.cells)
    return timed and len(names) > 1 and not has_points and not re.match(r"\W*\d", names[-1])


def _best_header(
    above: list[Row], data: list[Row], columns: list[int], between_commas: bool
) -> Row | None:
    """Of titles, names and units, choose the names: they fit the data and are the most varied."""
    for title, row in pairwise(above):
        if title.cells[0] in _CAMPBELL_TITLES:
            return row
    longest = max(len(row.cells) for row in data)
    filled = max(filled_width(row.cells) for row in data)

    def merit(row: Row) -> tuple[bool, bool, bool, int]:
        names = set(row.cells[:filled]) - {""}
        fits = filled_width(row.cells) <= longest
        units = sum(bool(_UNIT.fullmatch(name)) for name in names)
        return fits, _names_the_time(row.cells, data[0].cells), 2 * units <= len(names), len(names)

    candidates = [row for row in above if filled_width(row.cells) > columns[-1]]
    if above and not candidates and between_commas and _splits_decimals(above[-1].cells, data):
        return above[-1]  # which is then refused for its width
    return max(reversed(candidates), key=merit, default=None)


def _comment_as_header(row: Row, width: int, dated: dict[int, str]) -> Row | None:
    """A comment is a header only if it fits, with or without a cell for its mark."""
    mark, *names = row.cells
    if mark == "#" and 1 in dated and names and re.search("(?i)date|time", names[0]):
        return row  # no comment: HOBO loggers name their counter #
    if mark == "#" and len(row.cells) > width:
        row = Row(row.line, names)
    return row if len(row.cells) == width else None


def find_header(
    rows: list[Row],
    header: bool | None,
    realign: Callable[[list[Row], list[Row]], list[Row]] = lambda above, data: above,
    between_commas: bool = False,
    plain: list[Row] | None = None,
) -> tuple[Row | None, int]:
    """Find the header, if there is one, and the index of the first row of data.

    `header` says whether the first row is the header, or is None. `realign` takes the rows above
    the data and the first rows of data, and splits the former so that they fit the latter. `plain`
    holds the rows with their gaps and numbers spelt plainly, which shows where the data begins.
    """
    plain = plain or rows
    if header is False or (header and len(rows) == 1):
        return (rows[0], 1) if header else (None, 0)
    if header:
        top = 1 + _end_of_settings(plain[1:])
        start = top + _first_data_row(plain[top:], *_column_kinds(plain[top:]), named=True)
        return (realign(rows[:1], plain[start : start + SAMPLE_ROWS]) or rows)[0], start
    top = _end_of_settings(plain) or _end_of_small_table(plain)
    columns, dated = _column_kinds(plain[top:])
    start = top + _first_data_row(plain[top:], columns, dated, named=False)
    above = {tuple(row.cells) for row in plain[:start]}  # a second download repeats these rows
    data = [row for row in plain[start : start + SAMPLE_ROWS] if tuple(row.cells) not in above]
    data = data or plain[start : start + 1]
    head = _best_header(realign(rows[:start], data), data, columns, between_commas)
    if head:
        vouched = head.is_comment or is_time_name(head.cells[0])
        names = [cell for column, cell in enumerate(head.cells) if column in columns]
        doubtful = not vouched and any(map(is_number, names))
    else:
        doubtful = _could_be_numbered_header(data[0], data[1:])
    if doubtful:
        line = (head or data[0]).line
        skip = f"--skip-lines {line - 1} " * (line > rows[0].line)
        raise OacError(
            f"line {line} may name the columns or hold data; give {skip}--header yes or "
            f"{skip}--header no, or leave it out with --skip-lines {line}"
        )
    if head and head.is_comment:
        head = _comment_as_header(head, usual_width(data), dated)
    return head, start
