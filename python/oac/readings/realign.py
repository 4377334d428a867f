"""Splits a header again when it is spaced differently from the rows below it."""

import re
from collections.abc import Iterator
from itertools import islice, pairwise

from .cells import is_clock, is_number, is_time_name, rough_number, tidy
from .dialect import Row, filled_width, split_lines, usual_width

_MOST_TRIED = 8
_SENTENCE_WORDS = {"of", "the", "from", "for", "and", "with"}  # they mark a title
_REMARK = re.compile(r"(?i)(comment|note|remark)s?")
_COUNTER_NAME = re.compile(r"(?i)id$|rec|entry|count|num|scan")


def _other_splits(line: str, spaced: bool) -> Iterator[list[str]]:
    """Yield other ways to split a line into names. `spaced` if white space delimits the data."""
    line = re.sub(r"^[#%]\s*", "", line.strip())
    for separator in (r"\s*\t\s*", r"\s{2,}|\t", r"\s*;\s*", r"\s*,\s*", r"\s*\|\s*"):
        yield [tidy(name).strip('"') for name in re.split(separator, line)]
    words = [word.strip('"') for word in re.split(r"\s+(?![\s(\[])", line)]  # a unit stays attached
    # Above commas, words with single spaces between them are usually a title.
    plain_words = any(re.fullmatch(r"[A-Za-z]{4,}", word) for word in words)
    if spaced or re.match("(?i)date|time", words[0]) or not plain_words:
        yield words


def _column(data: list[Row], column: int) -> list[str]:
    return [row.cells[column] for row in data if column < len(row.cells)]


def _steps(cells: list[str]) -> list[float]:
    return [later - earlier for earlier, later in pairwise(map(rough_number, cells))]


def _holds_times(cells: list[str]) -> bool:
    return any(map(is_clock, cells)) or all(step >= 0 for step in _steps(cells))


def _with_implied_name(names: list[str], data: list[Row]) -> list[str]:
    """Add the name that a header leaves out, if the rows show which one that is."""
    first = data[0].cells
    for column, name in enumerate(names[: len(first) - 1]):
        if is_time_name(name) and all(map(is_clock, first[column : column + 2])):
            return [*names[: column + 1], "time of day", *names[column + 1 :]]
    # R writes each row's number, and no name for that column.
    numbers = _column(data, 0)
    if len(first) < 2 or not all(map(str.isdecimal, numbers)):
        return names
    if is_clock(first[1]):
        shifted = bool(re.search("(?i)date|time", names[0]))
    else:
        counts = len(data) > 2 and set(_steps(numbers)) == {1}
        shifted = counts and not (is_time_name(names[0]) or _COUNTER_NAME.search(names[0]))
    return ["row number", *names] if shifted else names


def _fitting_names(row: Row, line: str, data: list[Row], spaced: bool) -> list[str] | None:
    widths = {usual_width(data), max(filled_width(row.cells) for row in data)}
    splits = [row.cells, *_other_splits(line, spaced)]
    implied = [_with_implied_name(names, data) for names in splits if len(names) > 1]
    for names in splits[1:] + implied:
        times = [at for at, name in enumerate(names) if len(name) > 2 and is_time_name(name)]
        if (
            len(names) in widths
            and all(names[1:])
            and not _SENTENCE_WORDS.intersection(names)
            and not any(map(is_number, names))
            and all(_holds_times(_column(data, column)) for column in times[:1])
        ):
            return names
    return None


def realign(text: str, delimiter: str, above: list[Row], data: list[Row]) -> list[Row]:
    """Give the rows `above` the data, with the one that can be a header split to fit `data`."""
    width, spaced = usual_width(data), delimiter in " \t"
    filled = max(filled_width(row.cells) for row in data)

    def fits(row: Row) -> bool:
        padded = delimiter == " " and any(cell.startswith(("(", "[")) for cell in row.cells[1:])
        return filled <= len(row.cells) and filled_width(row.cells) <= width and not padded

    longest = max(len(row.cells) for row in data)
    # LabVIEW names a last column for comments, and leaves it off the rows that have none.
    above = [
        Row(line, cells[:-1] if _REMARK.fullmatch(",".join(cells[longest:])) else cells)
        for line, cells in above
    ]
    if not above or any(map(fits, above)):
        # Names that were split at spaces may still end in the commas that stood between them.
        ends = ",;" if delimiter == " " else ""
        return [Row(line, [cell.rstrip(ends) for cell in cells]) for line, cells in above]
    lines = list(islice(split_lines(text), above[-1].line))
    mended = {
        row.line: Row(row.line, names)
        for row in above[-_MOST_TRIED:]
        if (names := _fitting_names(row, lines[row.line - 1], data, spaced))
    }
    # A sentence above rows that are split at spaces has more words than there are columns.
    return [
        mended.get(row.line, row)
        for row in above
        if row.line in mended or delimiter != " " or len(row.cells) <= longest
    ]
