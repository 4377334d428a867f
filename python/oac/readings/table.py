"""A delimited text file as a header and rows."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ..errors import OacError, one_of, whole_number
from ..files import PathLike, read_text
from .cells import decimal_mark, is_number, tidy, to_number
from .dialect import Row, filled_width, find_delimiter, find_header, split_rows

_DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}
_SUMMARY = re.compile(r"((grand )?totals?|sum|mean|average|min|max):?", re.IGNORECASE)
_DECIMAL_NAMES = {"point": ".", "comma": ",", ".": ".", ",": ","}


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Put the file's name before the cause of an error."""
    try:
        yield
    except OacError as error:
        cause = str(error).removeprefix(f"{path}: ")
        raise OacError(f"{path}: {cause}") from None


def _folded(name: str) -> str:
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", name).casefold()).strip()


@dataclass(frozen=True)
class Table:
    """`rows` are of one width. `ignored_lines` held titles, units, comments or a footer."""

    path: PathLike
    header: list[str] | None
    rows: list[Row]
    ignored_lines: list[int]
    delimiter: str
    decimal: str | None
    missing: Sequence[str]

    @property
    def width(self) -> int:
        return len(self.rows[0].cells)

    def name(self, column: int) -> str:
        """The column's name, or else its number from 1."""
        return (self.header and self.header[column]) or str(column + 1)

    def names(self, columns: Sequence[int]) -> str:
        """For a message."""
        return ", ".join(self.name(c)[:30] for c in columns[:12]) + ", ..." * (len(columns) > 12)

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
        return [row.cells[column] for row in self.rows]

    def numbers(self, columns: Sequence[int] | None = None) -> np.ndarray:
        """float[rows, columns], by default of all columns. A gap is NaN; text is an error."""
        columns = range(self.width) if columns is None else columns
        cells = [row.cells[column] for row in self.rows for column in columns]
        distinct = set(cells) - set(self.missing)
        with naming(self.path):
            decimal = self.decimal or decimal_mark(distinct, self.delimiter)
            value_of = {cell: to_number(cell, decimal) for cell in distinct}
            if None in value_of.values():
                place = next(at for at, cell in enumerate(cells) if value_of.get(cell, 0) is None)
                row, column = divmod(place, len(columns))
                cure = (
                    "fix it, or give --decimal"
                    if is_number(cells[place])
                    else "fix it, or give --missing"
                )
                raise OacError(
                    f"line {self.rows[row].line}, column {self.name(columns[column])}: "
                    f"{cells[place]!r:.40} is not a number like 1{decimal}5; {cure}"
                )
        values = np.array([value_of.get(cell, np.nan) for cell in cells], float)
        codes = [to_number(code, ".") for code in self.missing]
        values[np.isin(values, [code for code in codes if code is not None])] = np.nan
        return values.reshape(len(self.rows), len(columns))


def _is_footer(cells: list[str], first: list[str]) -> bool:
    """Whether a last row is a line of text, or sums up the rows above it."""
    if filled_width(cells) == 1 < filled_width(first):
        return bool(re.match(r"[^\W\d]{2}", cells[0]))
    return bool(_SUMMARY.fullmatch(cells[0])) and not _SUMMARY.fullmatch(first[0])


def _data_rows(rows: list[Row], header: Row | None) -> list[Row]:
    """Without comments, repeats of the header, dashes under it, and footers."""
    kept = [row for row in rows if not row.is_comment and (not header or row.cells != header.cells)]
    if header and kept and not "".join(kept[0].cells).strip("-"):
        del kept[0]
    if not kept:
        raise OacError("it has no rows of data")
    while _is_footer(kept[-1].cells, kept[0].cells):
        kept.pop()
    return kept


def _make_even(rows: list[Row]) -> None:
    """Cut off the blank cells that trailing delimiters leave, and refuse any other difference."""
    width = len(rows[0].cells)
    while not any(len(row.cells) >= width and row.cells[width - 1] for row in rows):
        width -= 1
    for row in rows:
        if len(row.cells) < width or any(row.cells[width:]):
            raise OacError(
                f"line {row.line} has {len(row.cells)} column(s), but line {rows[0].line} has "
                f"{width}; fix the line, or give --delimiter or --skip-lines"
            )
        del row.cells[width:]


def read_table(
    path: PathLike,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    skip_lines: int = 0,
    missing: Sequence[str] = (),
) -> Table:
    """Read CSV or the like. What is None is found from the file; `missing` adds marks for a gap."""
    # Digits are the same in all legacy code pages, so the guess can only misspell a name.
    text = read_text(path, encoding, fallback="cp1252").rstrip("\x1a") + "\n"
    skip = whole_number("the number of lines to skip", skip_lines, 0, 1 << 40)
    decimal = decimal and _DECIMAL_NAMES[one_of("decimal mark", decimal, _DECIMAL_NAMES)]
    with naming(path):
        if "\0" in text:
            raise OacError("it is not text; save a spreadsheet as CSV")
        if hint := re.match(r'"?sep=(.)"?[\r\n]', text):
            delimiter, skip = delimiter or hint[1], max(skip, 1)
        delimiter = _DELIMITER_NAMES.get(delimiter or "", delimiter) or find_delimiter(text, skip)
        if len(delimiter) != 1 or delimiter in '"\r\n':
            raise OacError(f"the delimiter must be one character, tab or space, not {delimiter!r}")
        rows = list(split_rows(text, delimiter, skip))
        if not rows:
            raise OacError("the file is empty")
        head, start = find_header(rows, header)
        data = _data_rows(rows[start:], head)
        used = [head, *data] if head else data
        _make_even(used)
    names = head and [tidy(re.sub("^#(?=.)", "", cell)) for cell in head.cells]
    ignored = sorted({row.line for row in rows} - {row.line for row in used})
    return Table(path, names, data, ignored, delimiter, decimal, [tidy(mark) for mark in missing])
