"""The feedback messages. docs/link.md gives their layout."""

import math
import struct
import zlib
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from ...errors import OacError

VERSION = 1
MAX_BYTES = 1 << 18
_MAGIC = b"OACL"
_HEADER = struct.Struct("<4sBBI")
_CHECKSUM = struct.Struct("<I")
_REFUSAL, _REPORT, _ORDER = range(3)
_REPORT_FIELDS = struct.Struct("<HQ32sdqqqI")
_ORDER_FIELDS = struct.Struct("<QQq4HBhqIdd")
_CARRIER = np.dtype([("channel", "<c8"), ("used", "u1")])
_MAX_REASON = 300
ENDLESS = 1 << 62


class WrongVersion(OacError):
    """A sound message from a release that speaks another version."""


class Duty(IntEnum):
    REST = 0
    SOUND = 1
    SEND = 2


@dataclass(frozen=True)
class Report:
    """From a node: who it is, which readings it holds, and what it sent last.

    Each one is a whole greeting, so a restarted receiver needs no other. `instance` is drawn when
    the node starts. `sent` is a round, or -1. `gaps` has a bit for each value of that round that
    had no reading, and is empty if all had one.
    """

    node: int
    instance: int
    fingerprint: bytes
    sample_rate: float
    start: int
    end: int
    sent: int
    late_bursts: int
    gaps: bytes = b""


@dataclass(frozen=True)
class Order:
    """To a node: what to send in round `number`.

    `frame` is (symbols, FFT size, prefix, spare). The node sends its pilots, and readings `first`
    to `first` + `count` on the `used` subcarriers, so that they arrive times `gain`. `channel` is
    the forecast for the round's start, and turns by `spin` radians a sample.
    """

    session: int
    instance: int
    number: int
    frame: tuple[int, int, int, int]
    duty: Duty
    advance: int
    first: int
    count: int
    gain: float
    spin: float
    channel: np.ndarray
    used: np.ndarray


@dataclass(frozen=True)
class Refusal:
    """To a node. Its layout is the same in every version, so that the reason gets through."""

    reason: str


Message = Report | Order | Refusal


def unpack_flags(packed: bytes, count: int) -> np.ndarray | None:
    """The inverse of numpy's packbits, bool[count]; None if the length does not fit."""
    if len(packed) != -(-count // 8):
        return None
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=count).view(bool)


def _body(message: Message) -> tuple[int, bytes]:
    if isinstance(message, Refusal):
        return _REFUSAL, message.reason.encode()[:_MAX_REASON]
    if isinstance(message, Report):
        *fields, gaps = vars(message).values()
        return _REPORT, _REPORT_FIELDS.pack(*fields) + gaps
    session, instance, number, frame, *fields, channel, used = vars(message).values()
    carriers = np.empty(len(channel), _CARRIER)
    carriers["channel"], carriers["used"] = channel, used
    head = _ORDER_FIELDS.pack(session, instance, number, *frame, *fields)
    return _ORDER, head + carriers.tobytes()


def pack(message: Message) -> bytes:
    kind, body = _body(message)
    data = _HEADER.pack(_MAGIC, VERSION, kind, len(body)) + body
    return data + _CHECKSUM.pack(zlib.crc32(data))


def _report(body: bytes) -> Report:
    fields = (*_REPORT_FIELDS.unpack_from(body), body[_REPORT_FIELDS.size :])
    report = Report(*fields)
    if not 0 <= report.start <= report.end <= ENDLESS:
        raise OacError("its range of readings is impossible")
    return report


def _order(body: bytes) -> Order:
    session, instance, number, *frame, duty, advance, first, count, gain, spin = (
        _ORDER_FIELDS.unpack_from(body)
    )
    carriers = np.frombuffer(body, _CARRIER, offset=_ORDER_FIELDS.size)
    channel, used = carriers["channel"], carriers["used"] != 0
    if not (0 <= number < ENDLESS and 0 <= first < ENDLESS and abs(spin) <= math.pi):
        raise OacError("its round, first reading or frequency is impossible")
    if count:
        sizes = np.abs(channel[used])
        if not (1e-12 < gain < 1e12 and np.all((sizes > 1e-12) & (sizes < 1e12))):
            raise OacError("its gain or channel is zero or not finite")
    rest = Duty(duty), advance, first, count, gain, spin, channel, used
    return Order(session, instance, number, tuple(frame), *rest)


def unpack(data: bytes) -> Message:
    """Raises OacError, with the cause, unless `data` is one whole and sound message."""
    if not _HEADER.size + _CHECKSUM.size <= len(data) <= MAX_BYTES or not data.startswith(_MAGIC):
        raise OacError("it is not a gr-oac message")
    _, version, kind, length = _HEADER.unpack_from(data)
    body = data[_HEADER.size : -_CHECKSUM.size]
    if len(body) != length:
        raise OacError(f"it has {len(body)} bytes of the {length} that it announces")
    if _CHECKSUM.pack(zlib.crc32(data[: -_CHECKSUM.size])) != data[-_CHECKSUM.size :]:
        raise OacError("its checksum is wrong")
    if kind == _REFUSAL:
        text = body[:_MAX_REASON].decode(errors="replace")
        return Refusal("".join(filter(str.isprintable, text)))
    if version != VERSION:
        raise WrongVersion(f"it speaks version {version} of the link, not version {VERSION}")
    try:
        if kind in (_REPORT, _ORDER):
            return _report(body) if kind == _REPORT else _order(body)
    except OacError:
        raise
    except (ValueError, struct.error):
        pass
    raise OacError("its fields do not fit its kind")
