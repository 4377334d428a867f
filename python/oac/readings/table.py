"""Reads a sheet, which is a CSV file or a worksheet, as a header and rows of text."""

import re
import shlex
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import starmap, takewhile, zip_longest
from typing import Any

import numpy as np

from ..errors import OacError, one_of, whole_number
from ..files import PathLike, naming, read_bytes
from .cells import (
    MONTHS,
    check_calculated,
    decimal_mark,
    is_gap,
    is_number,
    listing,
    plain_numbers,
    proven_mark,
    tidy,
    to_number,
)
from .containers import as_text, unpack
from .dialect import (
    SAMPLE_ROWS,
    Row,
    filled_width,
    find_delimiter,
    find_header,
    split_rows,
    usual_width,
)
from .labelled import labelled_rows
from .labview import DECIMAL_COMMA, labview_rows
from .realign import realign
from .uneven import make_even
from .units import holds_quantities, is_unit, split_unit
from .workbook import workbook_rows

_DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_SUMMARY = re.compile(r"(?i)((grand )?totals?|sum|mean|average|avg|(min|max)(imum)?):?")
_RULES = ("```", "====", "****")  # lines that frame pasted or printed text
# Arduino's serial monitor puts this before each line, whatever the line's own delimiter.
_MONITOR_TIME = re.compile(r"^(\d\d:\d\d:\d\d[.:]\d+) -> ", re.MULTILINE)
# JavaScript's "Jan 31, 2030" comes without quotes from a script that joins cells with commas.
_SPLIT_DATE = re.compile(rf"(?<![^,\n])((?i:{MONTHS})[a-z]* \d\d?),(?= (19|20)\d\d\b)")
_LABEL_JOINED = re.compile(r"\b[^\W\d]\w* ?[:=](\S|\s+[-+.\d]+[^\s.\d])")  # "a:1" or "a: 1,"
_DECIMAL_NAMES = {"point": ".", "comma": ",", ".": ".", ",": ","}


def _folded(name: str) -> str:
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip()


def _is_remark(cells: list[str]) -> bool:
    return not any(map(is_number, cells)) and not all(map(is_gap, cells))


@dataclass(frozen=True)
class Table:
    """A sheet: the names in its `header`, if it has one, and `rows` that are all of one width.

    `ignored_lines` held titles, units, comments or a footer. `missing` holds the user's marks for
    a gap. `uneven_lines` are those of rows that were short, too long or cut off, and so give no
    numbers. `has_line_end` is false if the file stops in the middle of a line. `all_rows` includes
    the lines of text, whose numbers may show the decimal mark.
    """

    path: PathLike
    header: list[str] | None
    rows: list[Row]
    ignored_lines: list[int]
    delimiter: str
    decimal: str | None
    missing: Sequence[str]
    uneven_lines: frozenset[int] = field(default_factory=frozenset)
    has_line_end: bool = True
    all_rows: Sequence[Row] = ()

    def __repr__(self) -> str:
        return f"<Table of {self.path}: {len(self.rows):,} rows of {self.width} columns>"

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.rows[0].cells)

    def name(self, column: int) -> str:
        """The column's name, or else its number from 1."""
        return (self.header and self.header[column]) or str(column + 1)

    def names(self, columns: Sequence[int]) -> str:
        """List the first of these columns' names, for a message."""
        return listing([self.name(column) for column in columns])

    def find(self, name: str) -> int:
        """The index of the column with this name, or else this number from 1."""
        header = self.header or []
        found = [place for place, known in enumerate(header) if known == name] or [
            place for place, known in enumerate(header) if _folded(known) == _folded(name)
        ]
        if len(found) > 1:
            raise OacError(f"{len(found)} columns are named {name!r}; give its number instead")
        if found:
            return found[0]
        if name.isdecimal() and len(name) < 10 and 1 <= int(name) <= self.width:
            return int(name) - 1
        raise OacError(
            f"it has no column {name!r}; its columns are {self.names(range(self.width))}"
        )

    def text(self, column: int) -> list[str]:
        """The column's cells."""
        return [row.cells[column] for row in self.rows]

    def whole_rows(self) -> Iterator[Row]:
        """Iterate over the rows that are not uneven."""
        return (row for row in self.rows if row.line not in self.uneven_lines)

    def only(self, rows: Iterable[Row]) -> "Table":
        """The same sheet with only these rows."""
        return replace(self, rows=list(rows))

    def data_columns(self) -> list[int]:
        """List the columns that are neither remarks nor the unnamed index that pandas writes."""
        return [
            column
            for column in range(self.width)
            if not (column == 0 and self.header and not self.header[0])
            and not _is_remark(self.text(column))
        ]

    def numbers(self, columns: Sequence[int] | None = None) -> np.ndarray:
        """Convert columns, by default all, to float[rows, columns].

        A gap is NaN, and so is every cell of an uneven row. A number may have a unit, if all in its
        column have the same. Other text is an error.
        """
        columns = range(self.width) if columns is None else columns
        blank, uneven = [""] * self.width, self.uneven_lines
        rows = (blank if line in uneven else cells for line, cells in self.rows)
        cells = [row[column] for row in rows for column in columns]
        with naming(self.path):
            check_calculated(cells)
            self._check_units_apart(columns)
            if (numbers := None if self.decimal == "," else plain_numbers(cells)) is None:
                value_of = self._value_of_each(cells, columns)
                numbers = [value_of.get(cell, np.nan) for cell in cells]
        values = np.array(numbers, float)
        codes = [to_number(code, proven_mark([code]) or ".") for code in self.missing]
        values[np.isin(values, [code for code in codes if code is not None])] = np.nan
        values[np.isinf(values)] = np.nan
        return values.reshape(len(self.rows), len(columns))

    def decimal_mark(
        self, cells: Collection[str], columns: Iterable[tuple[int, Collection[str]]]
    ) -> str:
        """The user's decimal mark, or else that of these cells, which are also given by column."""
        named = ((self.name(column), own) for column, own in columns)
        return self.decimal or decimal_mark(cells, self.delimiter, named, self.all_cells())

    def all_cells(self) -> Iterator[str]:
        """Iterate over the cells of `all_rows`, without their units."""
        cells = (cell for row in self.all_rows for cell in row.cells)
        return (cell if cell[-1:].isdigit() else split_unit(cell)[0] for cell in cells)

    def _check_units_apart(self, columns: Sequence[int]) -> None:
        """A number's unit may be the next column. Single letters may be flags."""
        for column in columns:
            first = (row.cells[column + 1 :][:1] for row in self.whole_rows())
            if not any(map(is_unit, next(first, ()))):
                continue
            after = {row.cells[column + 1] for row in self.whole_rows()}
            # A column of its own may list different quantities, but not both mV and V.
            bases = {re.sub(r"^[pnuµμmkMG](?=.)|[CF]$", "", unit) for unit in after}
            is_mixed = len(after) > (1 if self.delimiter == " " else len(bases))
            if is_mixed and all(map(is_unit, after)) and max(map(len, after)) > 1:
                units = ", ".join(sorted(after))
                raise OacError(f"column {self.name(column)} mixes units: {units}; use one in all")

    def _check_one_unit(self, column: int, cells: list[str], unit_of: dict[str, str]) -> None:
        units = [(unit_of[cell], row) for row, cell in enumerate(cells) if cell in unit_of]
        if other := next((found for found in units if found[0] != units[0][0]), None):
            first, second = (
                f"{cells[row]!r:.40} on line {self.rows[row].line}" for _, row in (units[0], other)
            )
            raise OacError(
                f"column {self.name(column)} mixes units: {first}, and {second}; use one in all"
            )

    def _value_of_each(self, cells: list[str], columns: Sequence[int]) -> dict[str, Any]:
        distinct = [c for c in set(cells) - set(self.missing) if c[-1:].isdigit() or not is_gap(c)]
        if self.decimal != "," and (numbers := plain_numbers(distinct)) is not None:
            return dict(zip(distinct, numbers, strict=True))
        parts = {cell: split_unit(cell) for cell in distinct}
        by_column = [cells[place :: len(columns)] for place in range(len(columns))]
        if any(unit for _, unit in parts.values()):
            unit_of = {cell: unit for cell, (bare, unit) in parts.items() if is_number(bare)}
            for column, own in zip(columns, by_column, strict=True):
                self._check_one_unit(column, own, unit_of)
        bare_columns = ({parts[cell][0] for cell in own if cell in parts} for own in by_column)
        decimal = self.decimal_mark(
            [bare for bare, _ in parts.values()], zip(columns, bare_columns, strict=True)
        )
        value_of = {cell: to_number(bare, decimal) for cell, (bare, _) in parts.items()}
        if None in value_of.values():
            place = next(at for at, cell in enumerate(cells) if value_of.get(cell, 0) is None)
            (row, column), cell = divmod(place, len(columns)), cells[place]
            cure = "fix it"
            if cell.isprintable() and len(cell) < 60:
                cure += f", or give --missing={shlex.quote(cell)} if it marks a gap"
            if is_number(parts[cell][0]):
                other = "comma" if decimal == "." else "point"
                cure = (
                    f"give --decimal {other}" if self.decimal else "use one --decimal mark in all"
                )
            raise OacError(
                f"line {self.rows[row].line}, column {self.name(columns[column])}: "
                f"{cell!r:.40} is not a number like 1{decimal}5; {cure}"
            )
        return value_of


def _is_footer(cells: list[str], first: list[str]) -> bool:
    """Whether a last row is a line of text, or sums up the rows above it."""
    if filled_width(cells) == 1 < filled_width(first):
        return bool(re.match(r"[^\W\d]{2}", cells[0]))
    return bool(_SUMMARY.fullmatch(cells[0])) and not _SUMMARY.fullmatch(first[0])


def _is_message(cells: list[str]) -> bool:
    """Whether a row that is too short is a sentence, such as "Logger restarted"."""
    has_data = any(map(is_number, cells)) or any(map(is_gap, cells))
    return bool(re.match(r"\W*[^\W\d]{2,}\W* +[^\W\d]", " ".join(cells))) and not has_data


def _data_rows(rows: list[Row], above: list[Row], header: Row | None) -> list[Row]:
    """Drop comments, messages, footers, dashes under the header, and repeats of the rows above."""
    repeats = {tuple(row.cells) for row in above}
    starts = {cells[0] for cells in repeats}
    width = usual_width(rows[:SAMPLE_ROWS]) if rows else 0

    def is_text(row: Row) -> bool:
        first = row.cells[0]
        return (
            row.is_comment
            or first.startswith(_RULES)
            or (first in starts and tuple(row.cells) in repeats)
            or (len(row.cells) < width and _is_message(row.cells))
        )

    kept = [row for row in rows if not is_text(row)]
    if header and kept and not "".join(kept[0].cells).strip("-"):
        del kept[0]
    if not kept:
        raise OacError("it has no rows of data")
    while _is_footer(kept[-1].cells, kept[0].cells):
        kept.pop()
    return kept


def _plainly(rows: list[Row], missing: list[str]) -> list[Row]:
    """Spell the user's marks as NaN, and leave off units, in the rows that show a sheet's form.

    Such cells would otherwise pass for names.
    """
    marks = {mark for mark in missing if not is_number(mark)}
    last = [[cell * (cell not in marks) for cell in row.cells] for row in rows[-SAMPLE_ROWS:]]
    # In a short sheet, the rows below the names may be outnumbered by settings above them.
    below = list(takewhile(lambda cells: re.search(r"\d", "".join(cells)), reversed(last)))
    measured = {
        column
        for sample in (last, below)
        for column, cells in enumerate(zip_longest(*sample, fillvalue=""))
        if holds_quantities(cells)
    }

    def spelt(column: int, cell: str) -> str:
        return "NaN" if cell in marks else split_unit(cell)[0] if column in measured else cell

    plain = rows.copy()
    for place in {*range(len(rows))[: 2 * SAMPLE_ROWS], *range(len(rows))[-SAMPLE_ROWS:]}:
        line, cells = rows[place]
        plain[place] = Row(line, list(starmap(spelt, enumerate(cells))))
    return plain


def _text_rows(text: str, delimiter: str | None, skip: int) -> tuple[list[Row], str]:
    if hint := re.match(r'"?sep=(.)"?[\r\n]', text):
        delimiter, skip = delimiter or hint[1], max(skip, 1)
    monitored = bool(_MONITOR_TIME.match(text))
    delimiter = _DELIMITER_NAMES.get(delimiter or "", delimiter) or find_delimiter(
        _MONITOR_TIME.sub("", text) if monitored else text, skip
    )
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise OacError(f"the delimiter must be one character, tab or space, not {delimiter!r}")
    if monitored:
        text = _MONITOR_TIME.sub(lambda found: found[1] + delimiter, text)
    if delimiter == "," and _SPLIT_DATE.search(text[-1000:]):
        text = _SPLIT_DATE.sub(r"\1", text)
    return list(split_rows(text, delimiter, skip)), delimiter


def _lines_in_one_cell(rows: list[Row]) -> str | None:
    """Recover the text of a CSV file that a spreadsheet opened with the wrong delimiter.

    Each of its lines then stands whole in the first cell of a row.
    """
    sample = [row.cells for row in rows[-SAMPLE_ROWS:]]
    if any(any(cells[1:]) or is_number(cells[0]) for cells in sample):
        return None
    if 2 * sum(bool(re.search(r"[,;\t] ?-?\d", cells[0])) for cells in sample) < len(sample):
        return None
    lines = [""] * rows[-1].line
    for line, cells in rows:
        lines[line - 1] = " ".join(cells[0].splitlines())
    return "\n".join(lines) + "\n"


def read_table(
    path: PathLike,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip_lines: int = 0,
    missing: Sequence[str] = (),
    sheet: str | None = None,
    allow_uneven: bool = False,
    by_number: bool = False,
) -> Table:
    """Read a sheet from delimited text or xlsx, which may be compressed or in an archive.

    What is None is found from the file. `missing` adds marks for a gap, and `sheet` chooses a
    worksheet or an archive's file. A row of another length is an error unless `allow_uneven`.
    With `by_number`, columns will be chosen by their numbers, so a label that spaces set apart from
    its value stays a column.
    """
    skip = whole_number("the number of lines to skip", skip_lines, 0, 1 << 40)
    decimal = decimal and _DECIMAL_NAMES[one_of("decimal mark", decimal, _DECIMAL_NAMES)]
    marks = [tidy(mark) for mark in missing]
    data = read_bytes(path)
    with naming(path):
        data, is_workbook, sheet = unpack(data, sheet)
        text, mark, separator = "", decimal, ","
        if is_workbook:
            rows, mark = workbook_rows(data, sheet, decimal)
            rows = [row for row in rows if row.line > skip]
        elif sheet is not None:
            raise OacError("it is neither a workbook nor an archive, so leave out --sheet")
        else:
            text = as_text(data, encoding)
        del data
        labels_are_cells = delimiter in (":", "=") or (
            by_number and not _LABEL_JOINED.search(text[-1000:])
        )
        named = None if labels_are_cells or header is not None else labelled_rows(text, skip)
        if not (named or is_workbook):
            rows, separator = _text_rows(text, delimiter, skip)
        if not (rows := named or rows):
            raise OacError("the file is empty")
        if not named and (inner := _lines_in_one_cell(rows)):
            text, mark = inner, decimal
            rows, separator = _text_rows(text, delimiter, 0)
        head: Row | None
        all_rows = rows
        if not mark and any(row.cells[:2] == DECIMAL_COMMA for row in rows[:SAMPLE_ROWS]):
            mark = ","
        if named := named or (labview_rows(rows) if header is None else None):
            rows, head, start = named, named[0], 1
        else:
            refit = partial(realign, text, separator) if text else lambda above, data: above
            between_commas = bool(text) and separator == ","
            head, start = find_header(rows, header, refit, between_commas, _plainly(rows, marks))
        kept = _data_rows(rows[start:], rows[:start], head)
        has_line_end = is_workbook or text.endswith(("\n", "\r")) or kept[-1] is not rows[-1]
        uneven = make_even(head, kept, separator, has_line_end, allow_uneven)
    names = head and [tidy(re.sub("^#(?=.)", "", cell)) for cell in head.cells]
    ignored = []
    if len(kept) + bool(head) < len(rows):
        used = {row.line for row in kept} | {head.line if head else 0}
        ignored = [row.line for row in rows if row.line not in used]
    uneven_lines = frozenset(kept[place].line for place in uneven)
    form = (separator, mark, marks, uneven_lines, has_line_end)
    return Table(path, names, kept, ignored, *form, all_rows)
