"""Judges whether bytes can be samples of a given type, and which type they look like.

Read in a wrong type, a signal has absurd floats, or I unlike Q, or low bytes that are no random
digits. A rare signal may show one of these, so a stated type is only refused if its floats are
absurd, or if another type shows none of them.
"""

import re

import numpy as np

from .stored import raw_type

_CANDIDATES = ("cf32", "cf64", "cu8", "cs8", "cs16", "cu16", "cs32", "ci16_be", "cf32_be")
_JUDGED_FLOATS, _JUDGED_ROWS, _LEAST_ROWS = 1 << 16, 1 << 12, 64
_ROW_BYTES = 16  # a whole number of samples of every type
_HEADER_BYTES = 1 << 16
_WINDOW_BYTES, _JUDGED_WINDOWS, _LEAST_WINDOWS = 128, 256, 16
# Words, and the padding or high bytes of a field. A signal that rises from silence has neither.
_HEADER_RUNS = (re.compile(rb"[ -~]+"), 8), (re.compile(rb"(?<=[\x09-\xf6])\0+"), 3)
TEXT = "it is text"


def doubt_about_floats(data: np.ndarray, axis: np.dtype | str = "<f4") -> str | None:
    """Say why these bytes, uint8[], are unlikely to be a signal in floats, if they are.

    The top byte of an integer becomes a float's exponent. Negative and offset integers then look
    huge or like NaNs with odd payloads, and small positive ones vanishingly small.
    """
    if len(data) >= 16 and re.fullmatch(rb"(\xef\xbb\xbf)?[\t\r\n -}]*", data[:4096].tobytes()):
        return TEXT
    axis = np.dtype(axis)
    bits = axis.str.replace("f", "u")
    # Positive floats are in the same order as their bits.
    tiny, huge, *plain = np.array([1e-20, 1e15, 0, np.inf, np.nan], axis).view(bits)
    words = data[: len(data) // axis.itemsize * axis.itemsize].view(bits)
    # An odd step visits both I and Q all through the file.
    sizes = words[:: len(words) // _JUDGED_FLOATS | 1] << 1 >> 1
    sizes = sizes[~np.isin(sizes, plain)]
    start = f"as {8 * axis.itemsize}-bit floats, "
    if len(sizes) and (sizes > huge).mean() > 0.02:
        return f"{start}{(sizes > huge).mean():.0%} of its values are absurdly large"
    if len(sizes) and (sizes < tiny).mean() > 0.98:
        return f"{start}its values are absurdly small"
    return None


def _excerpt(data: np.ndarray) -> np.ndarray:
    """Take rows of bytes from all through the data, but for silent ones."""
    rows = data[: len(data) // _ROW_BYTES * _ROW_BYTES].reshape(-1, _ROW_BYTES)
    rows = rows[:: len(rows) // _JUDGED_ROWS | 1]
    return rows[rows.any(axis=1)]


def _pairs(data: np.ndarray, axis: np.dtype) -> np.ndarray:
    """Give float[n, 2] of I and Q, in the converter's steps about zero if they are integers."""
    with np.errstate(invalid="ignore"):
        values = data.ravel().view(axis).astype(float).reshape(-1, 2)
    middle = 2.0 ** (8 * axis.itemsize - 1) * (axis.kind == "u")
    return np.nan_to_num(values).clip(-1e99, 1e99) - middle


def _has_random_low_half(rows: np.ndarray, axis: np.dtype) -> bool:
    """Whether the values' low halves are unused or evenly spread, and so no signal of their own."""
    halves = rows.view(f"{axis.str[0]}i{axis.itemsize // 2}").reshape(-1, 2)
    low = halves[:, int(axis.str[0] == ">")].astype(np.int64)
    if axis.itemsize == 8:  # random digits make absurd floats
        return not low.any() or bool(doubt_about_floats(rows.ravel(), axis.str[0] + "f4"))
    sizes = np.quantile(np.abs(low), [0.1, 0.5, 0.9]) / 2 ** (4 * axis.itemsize - 1)
    if axis.kind == "f":  # which hold only a converter's few digits, if they came from one
        return bool(sizes[2] - sizes[0] > 0.3 or not (low & 255).any())
    return bool(np.abs(sizes - [0.1, 0.5, 0.9]).max() < 0.04 + len(low) ** -0.5 or not low.any())


def _is_bell(sizes: np.ndarray) -> bool:
    """Whether distances from the centre are spread as noise's are, from Gaussian to Cauchy."""
    small, usual, large, rare = np.quantile(sizes, [0.1, 0.5, 0.9, 0.97])
    has_peak = 0.08 * usual < small < 0.35 * usual
    return bool(has_peak and 2 * usual < large < 8 * usual and rare < 40 * usual)


def _is_signal(rows: np.ndarray, axis: np.dtype, lenient: bool = False) -> bool:
    """Whether the bytes are plainly noise of this type.

    If `lenient`, I and Q may differ in size, floats may be any varied signal, and integers may
    have any offset.
    """
    values, is_float = _pairs(rows, axis), axis.kind == "f"
    gaps = np.diff(np.unique(values))
    if len(gaps) < 2 or (is_float and doubt_about_floats(rows.ravel(), axis)):
        return False
    # Undoing the rounding lets quantiles tell of noise that spans few steps.
    values += gaps.min() * np.random.default_rng(0).uniform(-0.5, 0.5, values.shape)
    sizes = np.abs(values - np.quantile(values, [0.25, 0.75], axis=0).mean(axis=0))
    small, usual, large = np.quantile(sizes, [0.1, 0.5, 0.9])
    weaker, stronger = np.sort(np.quantile(sizes, [0.3, 0.5, 0.7], axis=0)).T
    is_varied = lenient and is_float and len(gaps) > 7 and large < 999 * small
    fits = (stronger <= 1.5 * weaker).all() and (is_varied or _is_bell(sizes))
    if not (fits or (lenient and all(map(_is_bell, sizes.T)))) or usual < 0.35 * gaps.min():
        return False
    if is_float:
        return _has_random_low_half(rows, axis)
    full_scale = 2.0 ** (8 * axis.itemsize - 1)
    # With the wrong sign, values near zero wrap round to both ends of the range.
    is_offset = lenient and sizes.max() < full_scale / 2
    if not is_offset and np.abs(values).mean() > 0.26 * full_scale:
        return False
    return axis.itemsize == 1 or usual < full_scale**0.5 or _has_random_low_half(rows, axis)


def likely_format(data: np.ndarray, stated: np.dtype | None = None) -> str | None:
    """Name the raw format that the bytes, uint8[], look like, unless they fit a `stated` type."""
    rows, is_float = _excerpt(data), stated is not None and stated.kind == "f"
    if len(rows) < _LEAST_ROWS or (rows == rows[0]).all():
        return None
    if stated is not None and _is_signal(rows, stated, lenient=True):
        return None
    axes = [(name, np.dtype(raw_type(name))) for name in _CANDIDATES]
    if not is_float and stated is not None:
        low, high = np.quantile(_pairs(rows, stated), [0.05, 0.95], axis=0)
        if (low == high).any():  # where I or Q is silent, the other looks like a wider integer
            axes = [(name, axis) for name, axis in axes if axis.kind == "f"]
    found = (name for name, axis in axes if _is_signal(rows, axis, is_float and axis.kind == "f"))
    return next(found, None)


def header_excess(data: np.ndarray, axis: np.dtype) -> float:
    """How many times the file's first values exceed all later noise, as a header's bytes would."""
    rows = _excerpt(data[min(_HEADER_BYTES, len(data) // 64 * _ROW_BYTES) :])
    if len(rows) < _LEAST_ROWS or not _is_signal(rows, axis, lenient=True):
        return 0
    first, later = _pairs(data[:64], axis), _pairs(rows, axis)
    if axis.kind == "f" and (np.abs(first[first != 0]) < 1e-30 * np.abs(later).max()).any():
        return np.inf  # a header's whole numbers, read as floats
    centre = np.median(later, axis=0)
    return float(np.abs(first - centre).max() / np.abs(later - centre).max())


def starts_with_fields(data: np.ndarray) -> bool:
    """Whether the first bytes hold a run of text or of zeros far longer than any later one.

    This shows a header even where loud noise hides it from `header_excess`.
    """
    windows = data[: len(data) // _WINDOW_BYTES * _WINDOW_BYTES].reshape(-1, _WINDOW_BYTES)
    later = windows[len(windows) // 2 :: len(windows) // (2 * _JUDGED_WINDOWS) + 1]
    if len(later) < _LEAST_WINDOWS or not later.any(axis=1).all():
        return False  # beside silence, any burst is unlike the rest
    for pattern, least in _HEADER_RUNS:
        own, usual = (
            max(map(len, pattern.findall(part.tobytes())), default=0)
            for part in (windows[0], later)
        )
        if own >= max(least, 1.5 * usual + 1):
            return True
    return False
