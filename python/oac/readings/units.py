"""Numbers that carry their unit in the cell, such as 12.5 °C or 45%."""

import re
from collections.abc import Collection

from .cells import is_gap, is_number

UNIT = (
    r"(?:[°º*%]|deg(?:rees?)?) ?(?:[CFK]|RH|rH|r\.?F\.?)"
    r"|[^\s\d,;|:=]{0,5}[%‰°℃℉/²³^€$£][^\s\d,;|:=]{0,5}[23]?"
    r"|[pnuµμmcdhkKMGT]?(?:[smglLVAWJNKFTBS]|V[AD]C|Wh|Ah|VA|var|Pa|Hz|bar|[Oo]hm|[\u03a9\u2126]|lx|iB|bps|m[23])"
    r"|[Chdk]|deg|rad|sec|min|pp[mbt]|lux|dB[mAi]?|dBFS|psi|mph|kph|kts?|rpm|in|ft|lbs?"
    r"|(?:in|mm)Hg|NTU|[A-Za-zµμ]{1,4}(?: [a-zA-Z]{1,3}-[123])+"
)
_KNOWN = re.compile(UNIT)
# After a space any word may be a unit. Without one, 3rd and 7E would pass for quantities.
_QUANTITY = re.compile(rf"([-+.,\d][-+.,\deE' ]{{0,40}}?)(?: ?({UNIT})| (?![AaPp][Mm])([^\W\d]+))")
_TIME_UNIT = re.compile(r"[nuµμm]?s|sec|min|h|d")


def split_unit(cell: str) -> tuple[str, str]:
    """Part a quantity into its number and its unit. Any other cell comes whole, with no unit."""
    found = _QUANTITY.fullmatch(cell)
    if found and is_number(found[1]):
        return found[1], found[2] or found[3]
    return cell, ""


def is_unit(text: str) -> bool:
    """Whether the text is a well-known unit."""
    return bool(_KNOWN.fullmatch(text))


def is_value(cell: str) -> bool:
    """Whether the cell is a number, alone or with a well-known unit."""
    return is_number(cell) or is_unit(split_unit(cell)[1])


def holds_quantities(cells: Collection[str], durations: bool = True) -> bool:
    """Whether a column is mostly of numbers with units, unlike labels such as 1A, 2C and 3 West."""
    parts = {cell: split_unit(cell) for cell in set(cells) if not is_gap(cell)}
    units = {unit for _, unit in parts.values() if unit}
    filled = [parts[cell][1] for cell in cells if cell in parts]
    if 2 * sum(map(bool, filled)) < len(filled):
        return False
    if not durations and all(map(_TIME_UNIT.fullmatch, units)):
        return False
    return any(
        re.search("[.,]", number)
        or (is_unit(unit) and (len(units) == 1 or not re.fullmatch(r"\d+[A-Za-z]", cell)))
        for cell, (number, unit) in parts.items()
        if unit
    )
