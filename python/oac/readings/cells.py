"""What one cell holds: a number, a gap, or the name of a column of times."""

import math
import re
from collections.abc import Collection

from ..errors import OacError

_GAPS = {"", "-", "--", ".", "?", "na", "n/a", "n.a.", "null", "none", "nil", "missing", "<na>"}
_NOT_FINITE = re.compile(r"[-+]?(nan|inf|infinity)|#(n/a|nv|div/0!|(value|num|ref|null)!|name\?)")
_PLAIN_SIGNS = str.maketrans(
    "\u2212\u2013\u2014\u00a0\u202f\u2009\u2019", "---   '", "\u200b\ufeff"
)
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


def tidy(cell: str) -> str:
    """Without padding, typographic signs, and the wrappers that make a spreadsheet keep text."""
    cell = (cell if cell.isascii() else cell.translate(_PLAIN_SIGNS)).strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    return cell.strip("'") if cell.startswith("'") else cell


def is_gap(cell: str) -> bool:
    return cell.lower() in _GAPS or bool(_NOT_FINITE.fullmatch(cell.lower()))


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in _NUMBERS.values())


def inert(text: str) -> str:
    """As text that a spreadsheet will not run as a formula."""
    risky = text.lstrip().startswith(("=", "+", "-", "@")) and not is_number(text)
    return f"'{text}" if risky else text


def is_time_name(cell: str) -> bool:
    return len(cell) < 80 and bool(_TIME_NAME.fullmatch(cell.lower()))


def to_number(cell: str, decimal: str) -> float | None:
    """The cell's value with this decimal mark: NaN for a gap, and None for text."""
    if _NUMBERS[decimal].fullmatch(cell):
        number = float(cell.translate(_NORMALISERS[decimal]))
        return number if math.isfinite(number) else math.nan
    return math.nan if is_gap(cell) else None


def decimal_mark(cells: Collection[str], delimiter: str) -> str:
    """The decimal mark that these cells use. Only the likes of 1,234 can be read both ways."""
    fits = {mark: set(filter(pattern.fullmatch, cells)) for mark, pattern in _NUMBERS.items()}
    if fits["."] != fits[","]:
        return max(fits, key=lambda mark: len(fits[mark]))
    marked = sorted(cell for cell in fits["."] if "." in cell or "," in cell)
    if not marked:
        return "."
    mark = "." if "." in marked[0] else ","
    usual = "," if delimiter == ";" else "."
    fixed_places = len(marked) == len(fits["."]) and delimiter != mark
    if all(mark in cell for cell in marked) and (mark == usual or fixed_places):
        return mark
    raise OacError(
        f"{marked[0]!r} may have a decimal mark or a thousands separator; "
        "give --decimal point or --decimal comma"
    )
