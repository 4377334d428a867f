"""The types of sample, and how a file's bytes become complex samples."""

import math
import re
from dataclasses import dataclass, field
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
NEVER_CLOSED = "the recording was never closed, so its last moments may be absent"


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


def format_name(axis: np.dtype) -> str:
    """The name by which `raw_type` gives this type of I and of Q."""
    usual = (name for name in _RAW_FORMATS if raw_type(name) == axis)
    return next(usual, f"c{axis.kind}{8 * axis.itemsize}_{'be' if axis.str[0] == '>' else 'le'}")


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


@dataclass(frozen=True)
class StoredSamples:
    """Where a file's samples lie and of what type they are, as its header or metadata state.

    `chunks` are views of its bytes, uint8[], and `axis` is the type of I and of Q. If `is_packed`,
    the file leaves out their lowest byte. `gain` makes a converter's full scale 1.
    """

    chunks: list[np.ndarray]
    axis: np.dtype
    rate: float | None = None
    notes: list[str] = field(default_factory=list)
    is_packed: bool = False
    gain: int = 1

    @property
    def sample_rate(self) -> float | None:
        """The rate in hertz, unless the file states none or nonsense."""
        return float(self.rate) if self.rate and 0 < self.rate < math.inf else None

    def gather(self, limit: int | None) -> np.ndarray:
        """Join the bytes of at most `limit` samples. Those of a single chunk are not copied."""
        width = self.axis.itemsize - self.is_packed
        parts, left = [], 2 * width * limit if limit else sum(map(len, self.chunks))
        for chunk in self.chunks:
            if len(part := chunk[:left]):
                parts.append(part)
                left -= len(part)
        data = parts[0] if len(parts) == 1 else np.concatenate([np.zeros(0, np.uint8), *parts])
        if not self.is_packed:
            return data
        values = data[: len(data) // width * width].reshape(-1, width)
        return np.pad(values, [(0, 0), (0, 1) if self.axis.str[0] == ">" else (1, 0)]).ravel()

    def samples(self, data: np.ndarray, limit: int | None) -> np.ndarray:
        """Convert the bytes that `gather` gave to at most `limit` of complex64."""
        samples = to_samples(data, self.axis, limit)
        return samples if self.gain == 1 else samples * np.float32(self.gain)
