"""Reads one worksheet of an xlsx workbook into rows of text, as a CSV file would give them."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import Any

from ..errors import OacError
from .cells import decimal_mark, is_number, tidy
from .containers import choose_sheet
from .dialect import SAMPLE_ROWS, Row

_MOST_CELLS = 50_000_000
_FORMULA_WITHOUT_RESULT = re.compile(rb"</f>(<v ?/>|<v></v>)?</c>")


def _load(data: bytes, results: bool) -> Any:
    import openpyxl

    return closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results))


def _values(worksheet: Any) -> Iterator[tuple[Any, ...]]:
    worksheet.reset_dimensions()  # many programs declare a wrong size
    count = 0
    for values in worksheet.iter_rows(values_only=True):
        count += len(values) + 1
        if count > _MOST_CELLS:
            raise OacError(f"its worksheet has more than {_MOST_CELLS:,} cells")
        yield tuple(values)


def _has_numbers(worksheet: Any) -> bool:
    cells = (value for values in islice(_values(worksheet), SAMPLE_ROWS) for value in values)
    return any(is_number(tidy(text)) or re.search(r"\d[,;]-?\d", text) for text in map(str, cells))


def _may_lack_results(data: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/"))
        return any(_FORMULA_WITHOUT_RESULT.search(archive.read(name)) for name in sheets)


def _chosen_values(data: bytes, sheet: str | None) -> list[tuple[Any, ...]]:
    with _load(data, results=True) as workbook:
        worksheets = {worksheet.title: worksheet for worksheet in workbook.worksheets}
        likely = [
            name
            for name, worksheet in worksheets.items()
            if worksheet.sheet_state == "visible" and _has_numbers(worksheet)
        ]
        name = choose_sheet(list(worksheets), likely, sheet, "worksheet")
        rows = list(_values(worksheets[name]))
    if _may_lack_results(data):
        with _load(data, results=False) as workbook:
            for line, (formulas, row) in enumerate(
                zip(_values(workbook[name]), rows, strict=True), 1
            ):
                # A formula that can give "" has no result on purpose.
                for formula, result in zip(formulas, row, strict=True):
                    if result is None and str(formula)[:1] == "=" and '""' not in formula:
                        raise OacError(
                            f"row {line} has a formula with no stored result; "
                            "open the workbook in a spreadsheet program, and save it again"
                        )
    return rows


def _as_cell(value: Any, decimal: str) -> str:
    if type(value) in (int, float):
        return repr(value).replace(".", decimal)
    if isinstance(value, datetime.datetime | datetime.time):
        return re.sub(r"(\.\d\d\d)000$", r"\1", str(value))
    return "" if value is None else tidy(str(value))


def workbook_rows(data: bytes, sheet: str | None, decimal: str | None) -> tuple[list[Row], str]:
    """The rows that are not blank, and the decimal mark with which their numbers are written."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles, which do not matter here
            values = _chosen_values(data, sheet)
    except (OacError, ImportError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise OacError(f"it is a damaged xlsx workbook ({error!s:.100})") from None
    # Numbers that were stored as text have a decimal mark, and the others are written to match.
    texts = {tidy(value) for row in values for value in row if isinstance(value, str)}
    decimal = decimal or decimal_mark(texts, ",")
    rows = [Row(line, [_as_cell(v, decimal) for v in row]) for line, row in enumerate(values, 1)]
    rows = [row for row in rows if any(row.cells)]
    width = max((len(row.cells) for row in rows), default=0)
    if width * len(rows) > _MOST_CELLS:
        raise OacError(f"its worksheet has more than {_MOST_CELLS:,} cells")
    for row in rows:
        row.cells.extend([""] * (width - len(row.cells)))
    # A column of dates alone comes as midnights.
    for column in range(width):
        dates = [
            row for row in rows if re.match(r"\d{4}-\d\d-\d\d \d\d:", row.cells[column], re.ASCII)
        ]
        if all(row.cells[column].endswith(" 00:00:00") for row in dates):
            for row in dates:
                row.cells[column] = row.cells[column].removesuffix(" 00:00:00")
    return rows, decimal
