"""Finds the numbers, such as -9999, that a logger writes where it has no reading."""

import re
from collections.abc import Iterator

import numpy as np

# Runs of nines, the ends of 16-bit integers, Campbell's overflow, and a DS18B20's error codes.
_USUAL_CODE = re.compile(r"-?9{2,}(\.9+)?|-?(6999|7999|3276[78])|65535|-(100|200|127|1000)|85")
# How far a code must lie from the nearest other value, in spreads of the other values.
_FAR, _FAR_FOR_USUAL_CODE = 5.0, 1.0
_MOST_CODES = 3
_FEW_VALUES = 6  # too few for quartiles


def _is_code(value: float, count: int, others: np.ndarray, only_usual: bool) -> bool:
    """Judge the least or greatest `value` of a column by the `others`, distinct and sorted."""
    text = f"{value:.12g}"
    usual = bool(_USUAL_CODE.fullmatch(text))
    if (only_usual and not usual) or (count < 2 and not (usual and abs(value) >= 999)):
        return False
    if len(others) < (1 if usual and (value < 0 or value >= 999) else 3):
        return False
    # Twice the quartiles' distance is the whole spread of even values, and ignores other codes.
    low, high = np.quantile(others, [0.25, 0.75], method="nearest")
    spread = 2 * (high - low) if len(others) > _FEW_VALUES else np.ptp(others)
    distance = min(abs(value - others[0]), abs(value - others[-1]))
    return bool(distance > spread * (_FAR_FOR_USUAL_CODE if usual and value < 0 else _FAR))


def _codes(column: np.ndarray, pooled: np.ndarray) -> Iterator[tuple[float, int]]:
    """Yield the codes at the ends of a column, each with its count among all `pooled` readings."""
    distinct = np.unique(column[np.abs(column) < 1e300])
    # Among all nodes together, a sensor of another quantity can be far from the rest too.
    only_usual = column is pooled
    for end in (0, -1) * _MOST_CODES:
        if len(distinct) > 1:
            value, others = float(distinct[end]), np.delete(distinct, end)
            # The count takes a pass over all readings, so it comes last.
            if _is_code(value, 2, others, only_usual):
                count = int((pooled == value).sum())
                if _is_code(value, count, others, only_usual):
                    yield value, count
                    distinct = others


def sentinel_warnings(columns: list[np.ndarray]) -> list[str]:
    """Warn of each repeated value that lies far from all others of some node, or of all nodes."""
    pooled = np.concatenate(columns)
    codes = dict(code for column in (pooled, *columns) for code in _codes(column, pooled))
    return [
        f"warning: {code:.12g} occurs {count:,} time(s), far from all other readings; "
        f"if it marks a missing reading, give --missing={code!r}".removesuffix(".0")
        for code, count in list(codes.items())[:_MOST_CODES]
    ]
