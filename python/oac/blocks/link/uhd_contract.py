"""The tags and messages of UHD's blocks."""

from typing import Any

import pmt

from ...link.waveform.frame import tick_of, time_of

LENGTH_TAG = "packet_len"
TX_TIME, RX_TIME, RX_RATE, RX_FREQ = map(pmt.intern, ("tx_time", "rx_time", "rx_rate", "rx_freq"))
ASYNC_PORT = "async_msgs"
_ASYNC_KEY, _EVENTS = pmt.intern("uhd_async_msg"), pmt.intern("event_code")
_BURST_ACK = "burst_ack"


def time_value(tick: int, sample_rate: float) -> Any:
    """The value of a tx_time or rx_time tag for this tick."""
    seconds, fraction = time_of(tick, sample_rate)
    return pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))


def tag_tick(value: Any, sample_rate: float) -> int:
    """The tick in the value of a tx_time or rx_time tag."""
    seconds, fraction = pmt.tuple_ref(value, 0), pmt.tuple_ref(value, 1)
    return tick_of(pmt.to_uint64(seconds), pmt.to_double(fraction), sample_rate)


def dictionary(**fields: Any) -> Any:
    """A PMT dictionary of PMT values."""
    result = pmt.make_dict()
    for key, value in fields.items():
        result = pmt.dict_add(result, pmt.intern(key), value)
    return result


def time_error_message(tick: int, sample_rate: float, channel: int) -> Any:
    """What UHD's sink posts when a packet comes after its time."""
    seconds, fraction = time_of(tick, sample_rate)
    fields = dictionary(
        event_code=pmt.list1(pmt.intern("time_error")),
        time_spec=pmt.cons(pmt.from_long(seconds), pmt.from_double(fraction)),
        channel=pmt.from_uint64(channel),
    )
    return pmt.cons(_ASYNC_KEY, fields)


def overflow_message() -> Any:
    """What UHD's source posts when it has lost samples."""
    return pmt.cons(_ASYNC_KEY, dictionary(overflows=pmt.from_uint64(1)))


def reports_lost_burst(message: Any) -> bool:
    """Whether a sink's message tells of a late, starved or broken burst."""
    events = pmt.dict_ref(pmt.cdr(message), _EVENTS, pmt.PMT_NIL)
    return any(str(pmt.nth(place, events)) != _BURST_ACK for place in range(pmt.length(events)))


def commanded_frequency(message: Any) -> float | None:
    """What a command, as a pair or a dictionary, tunes to; None if it is about something else."""
    key = pmt.intern("freq")
    if pmt.is_pair(message) and pmt.is_symbol(pmt.car(message)):
        message = pmt.dict_add(pmt.make_dict(), pmt.car(message), pmt.cdr(message))
    if not pmt.dict_has_key(message, key):
        return None
    return pmt.to_double(pmt.dict_ref(message, key, pmt.PMT_NIL))
