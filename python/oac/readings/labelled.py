"""Makes a table of lines that label their values, as a serial monitor's "a:21.5,b:22.5" do."""

import re
from collections import Counter, deque
from itertools import islice, pairwise

from ..errors import OacError
from .cells import MONTHS, is_clock, tidy
from .dialect import SAMPLE_ROWS, Row, split_lines
from .resample import MAX_READINGS
from .units import UNIT, is_value

_CLOCK = r"(?:\d[-\d/.T ]{0,11})?\d:\d\d[\d:.]*(?:,\d{3}\b)?(?: ?[AP]M|Z|[-+]\d\d:?\d\d)?"
_STAMP = re.compile(rf"(?:\[ *|#)?({_CLOCK}|\d+(?:\.\d+(?=\]))?)\]?(?: -?>|[\s,;|])+")
_WORD = r"[^\s\d,;|:=][^\s,;|:=]{0,40}"
_DATE_WORD = rf"(?i:mon|tue|wed|thu|fri|sat|sun|{MONTHS})"
_NUMBER, _END = r"[-+.\d]+(?:,\d+)?(?:[eE][-+]?\d+)?", r"(?:[\s,;|]+|$)"
_PAIR = re.compile(
    rf"(?!{_DATE_WORD}\w* \d+:)(?=[^\W\d])"
    rf"({_WORD}(?: \d+(?= {_WORD}))?(?: {_WORD}){{0,4}}(?: \d+)?)"
    # A word after a number is its unit if it is a known one, or cannot begin the next label.
    rf" *[:=](?: *|\t)({_CLOCK}|{_NUMBER}(?: ?(?:{UNIT})(?! *[:=])| {_WORD}(?= *(?:[,;|\t]|$)))?"
    rf"|[^\s,;|:=]*){_END}"
)
_OTHER_UNIT = re.compile(rf"({_NUMBER} ?(°[CF]|\*[CF])){_END}")  # as in "T: 21.5°C 70.7°F"
# Teleplot's mark, quotes and braces, and a log's level such as [INFO].
_DECORATION = re.compile(r"""^[>{]|\}$|"|'(?=:)|(?<![^ {,])'|(?<![^ \]])\[[A-Z]{4,}\] """)
_COUNT = re.compile(r" \d+\b")
_LINES_PER_RARE_LABEL, _MOST_RESPELT = 20, 64


def _parse(line: str) -> tuple[str, dict[str, str]]:
    """Give the time among a line's labels, and their values: none if it is any other line."""
    line, stamp, position, values = _DECORATION.sub("", tidy(line)), "", 0, dict[str, str]()
    while position < len(line):
        if found := _PAIR.match(line, position):
            name = found[1] if found[1] not in values else f"{found[1]} ({len(values) + 1})"
            values[name] = found[2]
        elif values and (found := _OTHER_UNIT.match(line, position)):
            values[f"{name} ({found[2]})"] = found[1]
        elif (
            not stamp
            and (found := _STAMP.match(line, position))
            and (":" in found[1] or not values)
        ):
            stamp = found[1]
        else:
            break
        position = found.end()
    return stamp, {} if re.search(r"[\d:=]", line[position:]) else values


def _respelt(lines: list[dict[str, str]]) -> dict[str, str]:
    """Give one name to a label that counts its lines, as "Reading 7" does, or whose case changed.

    Labels that share a line or take turns, as T and t or "Node 1" and "Node 2" do, stay apart.
    """
    names = {name for values in lines for name in values}
    stem_of = {name: _COUNT.sub("", name).casefold() for name in names}
    renamed: dict[str, str] = {}
    for stem, count in Counter(stem_of.values()).most_common(_MOST_RESPELT):
        if count == 1:
            break
        uses = [[name for name in values if stem_of[name] == stem] for values in lines]
        order = [name for names in uses for name in names]
        changes = sum(earlier != later for earlier, later in pairwise(order))
        is_recased = len(set(map(str.casefold, order))) == 1 and changes < min(3, len(order) / 2)
        if max(map(len, uses)) == 1 and (is_recased or count == len(order) > 2):
            renamed |= dict.fromkeys(order, order[-1] if is_recased else _COUNT.sub("", order[-1]))
    return renamed


def _usual_labels(lines: list[dict[str, str]]) -> set[str]:
    """Find the labels of numbers that keep coming back, unlike those of settings or messages."""
    counts = Counter(name for values in lines for name in values if is_value(values[name]))
    most = max(counts.values(), default=0)
    least = max(most / _LINES_PER_RARE_LABEL, 2 if most > 2 or not all(lines) else 1)
    return {name for name, count in counts.items() if count >= least}


def _is_labelled(text: str, skip: int) -> bool:
    """Whether the last lines are labelled, but for some messages. A table's settings are not."""
    tail = text[-1 << 16 :] if text.count("\n") > skip + (1 << 16) else text
    lines = deque(islice(split_lines(tail), skip * (tail is text), None), SAMPLE_ROWS)
    sample = [(line, _parse(line)[1]) for line in lines if re.search(r"\d", line)]
    usual = _usual_labels([values for _, values in sample])
    others = [line for line, values in sample if usual.isdisjoint(values)]
    plain = sum(not re.search("[A-Za-z]{2}", line) for line in others)
    return len(sample) - len(others) > max(2 * plain, len(others) / 2)


def labelled_rows(text: str, skip: int) -> list[Row] | None:
    """Give a row of names and then the rows, with other lines as comments; or None if unlabelled.

    A label that a line lacks is a gap. If each line has one value, a row lasts until the labels
    start again.
    """
    if not _is_labelled(text, skip):
        return None
    numbered = islice(enumerate(split_lines(text), 1), skip, None)
    lines = [(number, *_parse(line)) for number, line in numbered if line.strip(' \t\n,;"')]
    if new := _respelt([values for *_, values in lines]):
        lines = [
            (number, stamp, {new.get(name, name): value for name, value in values.items()})
            for number, stamp, values in lines
        ]
    usual = _usual_labels([values for *_, values in lines])
    if not (data := [line for line in lines if not usual.isdisjoint(line[2])]):
        return None
    if len(data) > 2 and (first := next(iter(data[0][2]))) not in usual | data[1][2].keys():
        del data[0][2][first]  # the monitor was opened in the middle of this label
    # The order is that of the fullest line, which the first may not be.
    every = [max((values for *_, values in data), key=len), *(values for *_, values in data)]
    names = list(dict.fromkeys(name for values in every for name in values))
    if len(names) * len(data) > MAX_READINGS:
        raise OacError(f"its lines have {len(names):,} different labels, too many for a table")
    column_of = {name: column for column, name in enumerate(names, 1)}
    rows, last_column = list[Row](), len(names)
    for number, stamp, values in data:
        if len(every[0]) > 1 or column_of[next(iter(values))] <= last_column:
            rows.append(Row(number, [stamp] + [""] * len(names)))
        for name, value in values.items():
            last_column = column_of[name]
            rows[-1].cells[last_column] = value
    rows.insert(0, Row(0, ["time" if is_clock(data[-1][1]) else "t", *names]))
    if not any(stamp for _, stamp, _ in data):
        rows = [Row(number, cells[1:]) for number, cells in rows]
    used = {number for number, *_ in data}
    return sorted(rows + [Row(number, ["#"]) for number, *_ in lines if number not in used])
