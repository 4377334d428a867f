"""Reads one worksheet of an xlsx workbook into rows of text, as a CSV file would give them."""

import datetime
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import Any

from ..errors import OacError
from .cells import Formula, decimal_mark, tidy
from .containers import choose_sheet
from .dialect import SAMPLE_ROWS, Row
from .units import is_value, split_unit
from .xlsx import prepare

_MOST_CELLS, _MOST_ROWS = 50_000_000, 1_048_576
_TOO_LARGE = f"its worksheet has more than {_MOST_CELLS:,} cells or {_MOST_ROWS:,} rows"
_DATE = re.compile(r"\d{4}-\d\d-\d\d \d\d:", re.ASCII)
# How openpyxl gives a 0 or an empty cell, whatever its format.
_PLACEHOLDERS = {"0", "0.0", "00:00:00", "0:00:00", "", "None"}
# For a formula's line and column, both from 1: whether it has a result, which may yet be stale.
_Doubts = dict[tuple[int, int], bool]


def _load(data: bytes, results: bool) -> Any:
    import openpyxl

    return closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=results))


def _rows(worksheet: Any, values_only: bool = True) -> Iterator[tuple[Any, ...]]:
    worksheet.reset_dimensions()  # many programs declare a wrong size
    count = 0
    for line, row in enumerate(worksheet.iter_rows(values_only=values_only), 1):
        count += len(row)
        if count > _MOST_CELLS or line > _MOST_ROWS:
            raise OacError(_TOO_LARGE)
        yield row


def _has_numbers(worksheet: Any) -> bool:
    cells = (value for values in islice(_rows(worksheet), SAMPLE_ROWS) for value in values)
    return any(is_value(tidy(text)) or re.search(r"\d[,;]-?\d", text) for text in map(str, cells))


def _doubtful_formulas(formulas: Any, results: Any, recalculate: bool) -> _Doubts:
    """Find the formulas whose stored results are absent, or may be stale.

    A library that writes a formula cannot calculate it. It stores no result or, as XlsxWriter
    does, a 0, and asks for a recalculation. LibreOffice may keep the zeros and drop the request.
    """
    from openpyxl.utils import range_boundaries

    stored: dict[int, dict[int, Any]] = {}
    for row, values in zip(_rows(formulas, False), _rows(results, False), strict=True):
        for cell, result in zip(row, values, strict=True):
            if cell.data_type == "f":
                is_empty_text = result.value is None and result.data_type == "str"
                # An array formula stands in its first cell only.
                first, _, last, _ = range_boundaries(getattr(cell.value, "ref", cell.coordinate))
                for column in range(first, last + 1):
                    stored.setdefault(column, {})[cell.row] = "" if is_empty_text else result.value
    doubts = {}
    for column, result_of in stored.items():
        only_zeros = all(str(result) in _PLACEHOLDERS for result in result_of.values())
        for line, result in result_of.items():
            if result is None or recalculate or (only_zeros and result != ""):
                doubts[line, column] = result is not None and not (recalculate and only_zeros)
    return doubts


def _chosen_values(data: bytes, sheet: str | None) -> tuple[list[tuple[Any, ...]], _Doubts]:
    data, has_formulas, recalculate = prepare(data)
    with _load(data, results=True) as workbook:
        worksheets = {worksheet.title: worksheet for worksheet in workbook.worksheets}
        likely = [
            name
            for name, worksheet in worksheets.items()
            if worksheet.sheet_state == "visible" and _has_numbers(worksheet)
        ]
        name = choose_sheet(list(worksheets), likely, sheet, "worksheet")
        rows = list(_rows(worksheets[name]))
        if not has_formulas:
            return rows, {}
        with _load(data, results=False) as formulas:
            return rows, _doubtful_formulas(formulas[name], worksheets[name], recalculate)


def _mark(rows: list[Row], doubts: _Doubts) -> None:
    from openpyxl.utils import get_column_letter

    for (line, column), has_result in doubts.items():
        cells = rows[line - 1].cells
        cells.extend([""] * (column - len(cells)))
        cells[column - 1] = formula = Formula(cells[column - 1] if has_result else "0")
        formula.place, formula.has_result = f"{get_column_letter(column)}{line}", has_result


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
            values, doubts = _chosen_values(data, sheet)
    except (OacError, ImportError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise OacError(f"it is a damaged xlsx workbook ({error!s:.100})") from None
    # Numbers that were stored as text have a decimal mark, and the others are written to match.
    texts: dict[int, set[str]] = {}
    for column, value in (cell for row in values for cell in enumerate(row, 1)):
        if isinstance(value, str):
            texts.setdefault(column, set()).add(split_unit(tidy(value))[0])
    named = [(str(column), cells) for column, cells in texts.items()]
    decimal = decimal or decimal_mark(set().union(*texts.values()), "", named)
    rows = [Row(line, [_as_cell(v, decimal) for v in row]) for line, row in enumerate(values, 1)]
    _mark(rows, doubts)
    rows = [row for row in rows if any(row.cells)]
    width = max((len(row.cells) for row in rows), default=0)
    if width * len(rows) > _MOST_CELLS:
        raise OacError(_TOO_LARGE)
    for row in rows:
        row.cells.extend([""] * (width - len(row.cells)))
    # A column of dates alone comes as midnights.
    for column in range(width):
        dates = [row for row in rows if _DATE.match(row.cells[column])]
        if all(row.cells[column].endswith(" 00:00:00") for row in dates):
            for row in dates:
                row.cells[column] = row.cells[column].removesuffix(" 00:00:00")
    return rows, decimal
