"""Reads a WAV file whose two channels are I and Q, as SDR programs record them.

The standard library reads no floats and no RF64, and SciPy refuses the unfinished sizes that a
recorder leaves when it is killed, so the few fields that matter are read here.
"""

import struct

import numpy as np

from ..errors import OacError
from .samples import to_samples

_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_AXES = {(_INTEGER, 8): "u1", (_INTEGER, 16): "i2", (_INTEGER, 24): "i4", (_INTEGER, 32): "i4"}
_AXES |= {(_FLOAT, 32): "f4", (_FLOAT, 64): "f8"}
_UNKNOWN_SIZES = (0, 0xFFFFFFFF)


def _format_and_data(file: np.ndarray, order: str) -> tuple[bytes, np.ndarray]:
    """Walk the chunks up to the samples, and give the format chunk and the samples' bytes."""
    position, form, long_size = 12, b"", 0
    while position + 8 <= len(file):
        name, size = struct.unpack(order + "4sI", file[position : position + 8].tobytes())
        body = file[position + 8 :]
        if name == b"fmt ":
            form = body[: min(size, 40)].tobytes()
        elif name == b"ds64":  # RF64 keeps sizes of over 4 GiB here
            long_size = int.from_bytes(body[8:16].tobytes(), "little")
        elif name == b"data" and len(form) >= 16:
            return form, body[: (long_size or None) if size in _UNKNOWN_SIZES else size]
        position += 8 + size + size % 2
    raise OacError("it is a WAV file that is cut short, or has no samples")


def read_wav(file: np.ndarray, limit: int | None) -> tuple[np.ndarray, float | None]:
    """Give at most `limit` samples of the file's bytes, uint8[], and its sample rate in hertz."""
    order = ">" if file[:4].tobytes() == b"RIFX" else "<"
    form, data = _format_and_data(file, order)
    coding, channels, rate, _, frame_bytes = struct.unpack(order + "HHIIH", form[:14])
    if coding == _EXTENSIBLE and len(form) >= 26:
        (coding,) = struct.unpack(order + "H", form[24:26])
    if channels != 2:
        raise OacError(f"it is a WAV file of {channels} channel(s), but I and Q take two")
    bits = 8 * frame_bytes // channels
    if (coding, bits) not in _AXES:
        raise OacError("it is a compressed WAV file; only integer and float samples can be read")
    if bits == 24:  # widened with a low byte of 0
        count = len(data) // frame_bytes
        triples = data[: frame_bytes * min(count, limit or count)].reshape(-1, 3)
        data = np.pad(triples, [(0, 0), (1, 0) if order == "<" else (0, 1)]).ravel()
    return to_samples(data, np.dtype(order + _AXES[coding, bits]), limit), float(rate) or None
