"""What one cell holds: a number, a gap, a date or clock time, or the name of a column of times."""

import math
import re
from collections.abc import Collection, Iterable, Sequence

from ..errors import OacError

_GAPS = {"", "-", "--", "---", ".", "?", "na", "n/a", "n.a.", "null", "none", "nil", "missing"}
_GAPS |= {"<na>", "\\n", "no data", "nodata", "not available"}
_GAPS |= {"unavailable", "unknown", "undef", "undefined", "offline"}  # home automation
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)|#(n/a|nv|div/0!|(value|num|ref|null)!|name\?)")
_PLAIN_SIGNS = str.maketrans(
    "\u2212\u2013\u2014\u00a0\u202f\u2009\u2019", "---   '", "\u200b\ufeff"
)
_PLAIN_SIGNS |= {ord(sign) + 0xFEE0: ord(sign) for sign in "0123456789+-.:%"}  # full-width forms
MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_CLOCK = re.compile(
    r"\d:\d\d|\d[-/.]\w{1,3}[-/.]\d|^\d{4}-\d\d$|\d{8}T\d{4}"
    rf"|^(\w{{3}} \w{{3}}|(?i:{MONTHS})[a-z]*) \d\d? \d{{4}}$"
)
_DOTTED_DATE = re.compile(r"[0-3]?\d\. ?[01]?\d\. ?(19|20)?\d\d\b")
_TIME_NAME = re.compile(
    r"(t|n|no|nr|#|idx|row|step|round|sample|reading|seq|tick|ts|sec|seconds|day|hour|minute)"
    r"(_?[mun]?s|\.| ?[(\[].*)?|unnamed: 0"
    r"|(\D*[ _])?(time|timestamp|date|datetime|index|epoch|elapsed|zeit|datum)([ _(\[/]\D*)?"
)


def _number_pattern(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"(\d*|[1-9]\d{{0,2}}([{group} ']\d{{3}})+)"
    return re.compile(rf"[-+]?(?=[{decimal}]?\d){whole}([{decimal}]\d*)?([eE][-+]?\d+)?")


_NUMBERS = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_NORMALISERS = {".": str.maketrans("", "", ", '"), ",": str.maketrans(",", ".", ". '")}


class Formula(str):
    """A workbook's cell at `place`, such as "B2", whose formula may not have been calculated.

    If it `has_result`, that is its text. If not, a 0 keeps its place among the numbers.
    """

    place: str
    has_result: bool


def check_calculated(cells: Collection[str]) -> None:
    """Fail if one of the cells is a formula whose result the workbook does not hold."""
    if Formula in set(map(type, cells)):
        places = [cell.place for cell in cells if isinstance(cell, Formula) and not cell.has_result]
        if places:
            raise OacError(
                f"{len(places):,} formula(s), the first in {places[0]}, have no stored result or "
                "only a placeholder; open the workbook in a spreadsheet program, recalculate it "
                "(Ctrl+Shift+F9 in LibreOffice), and save it"
            )


def tidy(cell: str) -> str:
    """Remove padding, typographic signs, and the wrappers that make a spreadsheet keep text."""
    cell = (cell if cell.isascii() else cell.translate(_PLAIN_SIGNS)).strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell.strip("'") if cell.startswith("'") else cell


def is_gap(cell: str) -> bool:
    """Whether the cell says that there is no reading."""
    return cell.lower() in _GAPS or bool(_NOT_FINITE.fullmatch(cell.lower()))


def is_number(cell: str) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return bool(_NUMBERS["."].fullmatch(cell) or _NUMBERS[","].fullmatch(cell))


def is_clock(cell: str) -> bool:
    """Whether the cell looks like a date or a time of day."""
    return bool(_CLOCK.search(cell)) and not is_number(cell)


def is_cut_value(cell: str) -> bool:
    """Whether the cell is only the beginning of a number, or of a word for a gap."""
    if is_number(cell) or is_gap(cell):
        return False
    return is_number(cell + "0") or any(word.startswith(cell.lower()) for word in _GAPS)


def inert(text: str) -> str:
    """Quote text that a spreadsheet would otherwise run as a formula."""
    risky = text.lstrip().startswith(("=", "+", "-", "@")) and not is_number(text)
    return f"'{text}" if risky else text


def listing(names: Sequence[object], most: int = 12) -> str:
    """List the first of some names, for a message."""
    shown = ", ".join(" ".join(str(name).split())[:40] for name in names[:most])
    return shown + (f" and {len(names) - most:,} more" if len(names) > most else "")


def is_time_name(cell: str) -> bool:
    """Whether a column of this name might hold times. Only its values can settle that."""
    return len(cell) < 80 and bool(_TIME_NAME.fullmatch(cell.lower()))


def to_number(cell: str, decimal: str) -> float | None:
    """The cell's value with this decimal mark: NaN for a gap, and None for text."""
    if _NUMBERS[decimal].fullmatch(cell):
        number = float(cell.translate(_NORMALISERS[decimal]))
        return number if math.isfinite(number) else math.nan
    return math.nan if is_gap(cell) else None


def rough_number(cell: str) -> float:
    """A lone cell's value, where only a pattern matters: 1,021 counts as 1.021, text as 0."""
    mark = "," if cell.rfind(",") > cell.rfind(".") else "."
    return to_number(cell, mark) or to_number(cell, ",."[mark == ","]) or 0.0


def plain_numbers(cells: Collection[str]) -> list[float] | None:
    """Convert cells quickly if all are plainly numbers with a decimal point, else give None."""
    if re.search(r"[^-+.\deE]", "".join(cells), re.ASCII):
        return None
    if all(map(_NUMBERS[","].fullmatch, cells)) and any("." in cell for cell in cells):
        return None  # such as 1.234, which may be a thousand and more
    try:
        return list(map(float, cells))
    except ValueError:
        return None


def _thousands_or_decimals(column: Collection[str], mark: str) -> str | None:
    """Say what a column's whole numbers make of its likes of 1,021: 942 makes thousands of them."""
    marked = [to_number(cell, mark) or 0 for cell in column if mark in cell]
    whole = [float(cell) for cell in column if re.fullmatch(r"[-+]?\d{1,3}", cell)]
    if min(marked, default=0) >= 0:  # then -999 is a code, and no reading
        whole = [number for number in whole if number >= 0]
    if not marked or not whole:
        return None
    ratio = max(map(abs, whole)) / (max(map(abs, marked)) or 1)
    # A program that writes 2 for 2,000 would also write 1,05 for 1,050.
    padded = any(mark in cell and cell.endswith("0") for cell in column)
    if ratio > (3 if mark == "," else 10) or (mark == "," and (padded or not ratio)):
        return "thousands"
    return "decimals" if ratio > 0.5 else None


def proven_mark(cells: Collection[str]) -> str | None:
    """The decimal mark, if some cells are numbers with that mark only, as 0,125 and 1,021.5 are."""
    fits = {mark: set(filter(pattern.fullmatch, cells)) for mark, pattern in _NUMBERS.items()}
    return None if fits["."] == fits[","] else max(fits, key=lambda mark: len(fits[mark]))


def decimal_mark(
    cells: Collection[str],
    delimiter: str,
    columns: Iterable[tuple[str, Collection[str]]] = (),
    others: Iterable[str] = (),
) -> str:
    """The decimal mark that these cells use. Only the likes of 1,234 can be read both ways.

    `columns` holds the same cells under their columns' names, and `others` the rest of the file's.
    """
    if proven := proven_mark(cells):
        return proven
    numbers = set(filter(is_number, cells))
    marked = sorted(cell for cell in numbers if "." in cell or "," in cell)
    mark, other = ",." if marked and "," in marked[0] else ".,"
    is_uniform = all(mark in cell for cell in marked)
    if not marked or (is_uniform and (delimiter, mark) == (",", ".")):
        return mark
    others = {cell for cell in others if "." in cell or "," in cell} - numbers
    shown = proven_mark([cell for cell in others if mark in cell])
    if is_uniform and shown == other:
        return other
    judged = [
        (_thousands_or_decimals(own, mark), name, example)
        for name, own in columns or [("1", cells)]
        if (example := min(numbers.intersection(own, marked), default=None))
    ]
    doubted = [found for found in judged if found[0] == "thousands"]
    if mark == ".":
        is_usual = delimiter != ";" or len(marked) == len(numbers)
        is_settled = is_usual and proven_mark(others) != ","
    else:  # where dates have dots, numbers have decimal commas
        is_near = delimiter == ";" and any(found[0] == "decimals" for found in judged)
        is_settled = is_near or any(map(_DOTTED_DATE.match, others))
    if is_uniform and (shown or is_settled) and not doubted:
        return mark
    _, name, example = (doubted or judged)[0]
    as_point, as_comma = (f"{to_number(example, sign):g}" for sign in ".,")
    raise OacError(
        f"column {name:.40}: nothing shows how to read {example!r}; give --decimal point if it "
        f"is {as_point}, or --decimal comma if it is {as_comma}"
    )
