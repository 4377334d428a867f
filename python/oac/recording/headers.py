"""Finds the samples in a file that starts with a header: one reader for each kind of header."""

import io
import struct
import zlib

import numpy as np

from ..errors import OacError
from ..file_kinds import HEAD_BYTES, kind_of
from .meta_sink import meta_sink_samples, starts_with_header
from .stored import StoredSamples
from .wav import wav_samples

# Its rate, centre frequency, time, bits, a filler, and the checksum of these.
_SDRANGEL = struct.Struct("<I16xI4xI")
_JUDGED_PACKETS, _LEAST_STEPS = 32, 6  # noise passes a step once in 16 times at most


def _numpy_samples(data: np.ndarray) -> StoredSamples:
    header, npy = io.BytesIO(data[:HEAD_BYTES].tobytes()), np.lib.format
    try:
        is_old = npy.read_magic(header) == (1, 0)
        read = npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0
        shape, _, kind = read(header)
    except Exception as error:  # NumPy lets through whatever Python's parser raises
        raise OacError(f"it is a damaged NumPy file ({error!s:.100})") from None
    if kind.kind != "c" or sum(length > 1 for length in shape) > 1:
        raise OacError(f"it is a NumPy array of {kind}{list(shape)}, not a row of complex samples")
    return StoredSamples([data[header.tell() :]], np.zeros(0, kind).real.dtype)


def _sdrangel_samples(data: np.ndarray) -> StoredSamples | None:
    head = data[: _SDRANGEL.size].tobytes().ljust(_SDRANGEL.size)
    rate, bits, checksum = _SDRANGEL.unpack(head)
    if bits not in (16, 24) or checksum != zlib.crc32(head[:-4]):
        return None
    # Its 24 bits are the low ones of 32.
    axis, gain = ("<i2", 1) if bits == 16 else ("<i4", 256)
    return StoredSamples([data[_SDRANGEL.size :]], np.dtype(axis), rate, gain=gain)


def _packets_count_up(words: np.ndarray) -> bool:
    """Whether the first words, uint32[], are packets whose counts rise by one in each stream."""
    counts: dict[tuple[int, int], int] = {}
    start = 0
    for packet in range(_JUDGED_PACKETS):
        if start + 1 >= len(words):
            return start == len(words) and packet - len(counts) >= _LEAST_STEPS // 2
        header = int(words[start])
        kind, count, length = header >> 28, header >> 16 & 15, header & 0xFFFF
        stream = kind, 0 if kind in (0, 2) else int(words[start + 1])  # those two have no stream ID
        if kind > 7 or length < 2 or count != (counts.get(stream, count - 1) + 1) % 16:
            return False
        counts[stream], start = count, start + length
        if packet + 1 - len(counts) >= _LEAST_STEPS:
            return True
    return False


def packet_kind(data: np.ndarray) -> str | None:
    """Name the packets that a file's bytes, uint8[], consist of. They have no fixed first bytes."""
    whole = data[: len(data) // 4 * 4]
    is_vita = any(_packets_count_up(whole.view(f"{order}u4")) for order in "><")
    return "a stream of VITA 49 packets" if is_vita else None


def after_header(data: np.ndarray) -> StoredSamples | None:
    """Read the header of a file's bytes, uint8[], or give None if they start with no known one."""
    readers = {"a WAV file": wav_samples, "a NumPy file (npy)": _numpy_samples}
    other = meta_sink_samples if starts_with_header(data) else _sdrangel_samples
    return readers.get(kind_of(data) or "", other)(data)
