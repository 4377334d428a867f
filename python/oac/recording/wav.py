"""Reads a WAV file whose two channels are I and Q, as SDR programs record them.

libsndfile reads neither BW64 nor a KiwiSDR's chunks, and finds no samples behind the size of 0 that
a killed recorder leaves. So the few fields that matter are read here.
"""

import re
import struct
from collections.abc import Iterator

import numpy as np

from ..errors import OacError
from .stored import StoredSamples

_INTEGER, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_AXES = {(_INTEGER, 8): "u1", (_INTEGER, 16): "i2", (_INTEGER, 24): "i4", (_INTEGER, 32): "i4"}
_AXES |= {(_FLOAT, 32): "f4", (_FLOAT, 64): "f8"}
_UNKNOWN_SIZE = 0xFFFFFFFF


def _chunks(file: np.ndarray, order: str, notes: list[str]) -> Iterator[tuple[bytes, np.ndarray]]:
    """Yield each chunk's name and body, and add to the `notes` what is amiss."""
    # Wave64 has long names and sizes, counts them in a chunk's size, and aligns to 8 bytes.
    is_long = file[:4].tobytes() == b"riff"
    head = struct.Struct("<4s12xQ" if is_long else order + "4sI")
    position, long_size, has_data = 40 if is_long else 12, 0, False
    while position + head.size <= len(file):
        name, size = head.unpack_from(file.data, position)
        body, size = file[position + head.size :], max(size - head.size * is_long, 0)
        is_named = re.fullmatch(rb"\w[\w ]{3}", name) and size <= len(body)
        if has_data and not (is_named or name in (b"data", b"RIFF")):
            if file[position:][:4096].any():
                rest = len(file) - position
                notes.append(f"it ends in {rest:,} bytes that no chunk claims, which were left out")
            return
        if name == b"RIFF":  # another file was appended
            size = 4
        elif name == b"ds64":  # RF64 and BW64 keep sizes of over 4 GiB here
            long_size = int.from_bytes(body[8:16].tobytes(), "little")
        elif name == b"data":
            is_empty = not size and re.match(rb"data|kiwi|LIST", body[:4].tobytes())
            if size in (0, _UNKNOWN_SIZE) and not is_empty:
                # Into a pipe, libsndfile repeats its header before and after the samples.
                start, mark = len(file) - len(body), file[:4].tobytes()
                if is_long and body[:4].tobytes() == body[-start:][:4].tobytes() == mark:
                    body, position = body[start:-start], position + 2 * start
                size = long_size or len(body)
            notes += ["it is cut short"] * (size > len(body))
            has_data = True
        yield name, body[:size]
        position += head.size + size + -size % (8 if is_long else 2)


def wav_samples(file: np.ndarray) -> StoredSamples:
    """Find the samples in a file's bytes, uint8[]: RIFF, RIFX, RF64, BW64 or Wave64."""
    order = ">" if file[:4].tobytes() == b"RIFX" else "<"
    forms, chunks, notes = set(), [], list[str]()
    for name, body in _chunks(file, order, notes):
        if name == b"fmt " and len(body) >= 16:
            forms.add(body[:40].tobytes())
        elif name == b"data":
            chunks.append(body)
    if not forms or not chunks:
        raise OacError("it is a WAV file that is cut short, or has no samples")
    if len(forms) > 1:
        raise OacError("it is a WAV file whose parts differ in their format or rate")
    (form,) = forms
    coding, channels, rate, _, frame_bytes = struct.unpack(order + "HHIIH", form[:14])
    if coding == _EXTENSIBLE and len(form) >= 26:
        (coding,) = struct.unpack(order + "H", form[24:26])
    if channels != 2:
        raise OacError(f"it is a WAV file of {channels} channel(s), but I and Q take two")
    bits = 8 * frame_bytes // channels
    if (coding, bits) not in _AXES:
        raise OacError("it is a compressed WAV file; only integer and float samples can be read")
    return StoredSamples(
        chunks, np.dtype(order + _AXES[coding, bits]), rate, notes, is_packed=bits == 24
    )


def read_wav(file: np.ndarray, limit: int | None) -> tuple[np.ndarray, float | None]:
    """Give at most `limit` samples of the file's bytes, uint8[], and its sample rate in hertz."""
    stored = wav_samples(file)
    return stored.samples(stored.gather(limit), limit), stored.sample_rate
