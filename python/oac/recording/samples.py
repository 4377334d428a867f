"""Turns bytes into complex samples, and tells when bytes cannot be 32-bit floats."""

import re
from typing import Any

import numpy as np

from ..errors import OacError

_DATATYPE = re.compile(r"c(?:(f32|f64|i32|i16|u32|u16)_(le|be)|(i8|u8)(?:_[lb]e)?)")
# Each raw format, its name in SigMF, and the other names that it has as a file's extension.
_RAW_FORMATS = {
    "cu8": ("cu8", "complex16u"),
    "cs8": ("ci8", "sc8", "complex16s"),
    "cu16": ("cu16_le", "complex32u"),
    "cs16": ("ci16_le", "ci16", "sc16", "complex32s"),
    "cs32": ("ci32_le", "ci32", "sc32"),
    "cf32": ("cf32_le", "fc32", "cfile", "complex", "complex64"),
    "cf64": ("cf64_le", "fc64", "complex128"),
}
FORMATS = (*_RAW_FORMATS, "wav", "sigmf")
_JUDGED_FLOATS = 1 << 16


def axis_type(datatype: Any) -> np.dtype:
    """The type of I and of Q for one of SigMF's datatypes, such as ci16_le."""
    match = _DATATYPE.fullmatch(str(datatype))
    if not match:
        raise OacError(f"core:datatype must be complex, as cf32_le is, not {datatype!r:.40}")
    name = match[1] or match[3]
    return np.dtype(f"{'>' if match[2] == 'be' else '<'}{name[0]}{int(name[1:]) // 8}")


def raw_type(name: str) -> np.dtype | None:
    """The type of I and of Q for a raw format, by any of its names, or None if it is unknown."""
    for usual, others in _RAW_FORMATS.items():
        if name == usual or name in others:
            return axis_type(others[0])
    return axis_type(name) if _DATATYPE.fullmatch(name) else None


def to_samples(data: np.ndarray, axis: np.dtype, limit: int | None) -> np.ndarray:
    """Convert uint8[] to at most `limit` of complex64, with integers scaled to ±1.

    Native 32-bit floats are not copied. Bytes after the last whole sample are ignored.
    """
    count = len(data) // (2 * axis.itemsize)
    if not count:
        raise OacError("it holds no samples")
    axes = data[: 2 * axis.itemsize * min(count, limit or count)].view(axis)
    if axis.kind != "f":
        full_scale = np.float32(2 ** (8 * axis.itemsize - 1))
        axes = axes.astype(np.float32) / full_scale - np.float32(axis.kind == "u")
    with np.errstate(over="ignore", invalid="ignore"):
        return np.require(axes, np.float32, "A").view(np.complex64)


def doubt_about_floats(data: np.ndarray) -> str | None:
    """Say why these bytes, uint8[], are unlikely to be a signal in 32-bit floats, if they are.

    The top byte of an integer becomes a float's exponent. Negative and offset integers then look
    huge or like NaNs with odd payloads, and small positive ones vanishingly small.
    """
    if len(data) >= 16 and re.fullmatch(rb"(\xef\xbb\xbf)?[\t\r\n -}]*", data[:4096].tobytes()):
        return "it is text"
    words = data[: len(data) // 4 * 4].view("<u4")
    # An odd step visits both I and Q all through the file.
    sizes = words[:: len(words) // _JUDGED_FLOATS | 1] & 0x7FFFFFFF
    sizes = sizes[~np.isin(sizes, (0, 0x7F800000, 0x7FC00000))]  # zero, infinity and plain NaN
    # Positive floats are in the same order as their bits.
    tiny, huge = np.array([1e-20, 1e15], "<f4").view("<u4")
    if len(sizes) and (sizes > huge).mean() > 0.02:
        return f"as 32-bit floats, {(sizes > huge).mean():.0%} of its values are absurdly large"
    if len(sizes) and (sizes < tiny).mean() > 0.98:
        return "as 32-bit floats, its values are absurdly small"
    return None


def likely_format(data: np.ndarray) -> str | None:
    """Guess the raw format in which these bytes are the weakest signal, if one stands out."""
    head = data[: min(len(data), 1 << 16) // 16 * 16]
    if not len(head):
        return None
    # Noise in a wrong format fills the whole range, but for narrow integers within wide ones.
    sizes = {
        name: float(np.abs(to_samples(head, axis_type(_RAW_FORMATS[name][0]), None)).mean())
        for name in ("cu8", "cs8", "cs16")
    }
    if sizes["cu8"] < 0.4:
        return "cu8"
    if sizes["cs16"] < 0.4:
        return "cs8" if sizes["cs8"] < 1.5 * sizes["cs16"] else "cs16"
    return None
