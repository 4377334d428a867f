"""Opens a USRP as the link needs it: locked to a shared reference, and on a shared clock."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from ...errors import OacError
from ...tally import log
from .uhd_contract import LENGTH_TAG

_WAIT_SECONDS = 3.0


@dataclass(frozen=True)
class UsrpSettings:
    """`reference` is UHD's name for the source of the 10 MHz and the PPS."""

    device: str
    frequency: float
    sample_rate: float
    gain: float
    antenna: str | None
    reference: str


def _wait_for(condition: Callable[[], bool], complaint: str) -> None:
    deadline = time.monotonic() + _WAIT_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise OacError(complaint)
        time.sleep(0.02)


def _set_clock(uhd: Any, usrp: Any, reference: str) -> None:
    """To GPS time, or else to the host's, as GNU Radio Companion does, but with a time limit."""
    usrp.set_clock_source(reference, 0)
    usrp.set_time_source(reference, 0)
    sensors = usrp.get_mboard_sensor_names(0)
    for sensor, complaint in (
        ("ref_locked", f"the USRP does not lock to its {reference} 10 MHz; check the cable"),
        ("gps_locked", "the USRP's GPS has no fix; check its antenna, and give it some minutes"),
    ):
        if sensor in sensors and (sensor == "ref_locked" or reference == "gpsdo"):
            _wait_for(partial(_is_set, usrp, sensor), complaint)
    last = usrp.get_time_last_pps().get_real_secs()
    _wait_for(
        lambda: usrp.get_time_last_pps().get_real_secs() != last,
        f"the USRP sees no {reference} PPS; check the cable",
    )
    gps = reference == "gpsdo"
    second = usrp.get_mboard_sensor("gps_time", 0).to_int() if gps else int(time.time())
    usrp.set_time_next_pps(uhd.time_spec(second + 1.0))
    time.sleep(1.1)


def _is_set(usrp: Any, sensor: str) -> bool:
    return usrp.get_mboard_sensor(sensor, 0).to_bool()


def _configure(uhd: Any, usrp: Any, settings: UsrpSettings) -> None:
    usrp.set_samp_rate(settings.sample_rate)
    if not math.isclose(actual := usrp.get_samp_rate(), settings.sample_rate, rel_tol=1e-9):
        raise OacError(
            f"the USRP cannot sample at {settings.sample_rate:.12g}; its nearest is {actual:.12g}"
        )
    # The digital oscillator restarts at every burst, so a phase would not hold for the next.
    manual = uhd.tune_request.POLICY_MANUAL
    usrp.set_center_freq(
        uhd.tune_request(settings.frequency, dsp_freq=0, dsp_freq_policy=manual), 0
    )
    if abs((tuned := usrp.get_center_freq(0)) - settings.frequency) > 1:
        log.warning("the USRP tuned to %.1f Hz; the other radios must reach the same", tuned)
    usrp.set_gain(settings.gain, 0)
    if settings.antenna:
        usrp.set_antenna(settings.antenna, 0)
    _set_clock(uhd, usrp, settings.reference)


def open_usrp(settings: UsrpSettings, transmit: bool) -> Any:
    """UHD's sink or source block."""
    try:
        from gnuradio import uhd
    except ImportError:
        raise OacError("this GNU Radio was built without UHD, which USRPs need") from None
    stream = uhd.stream_args(cpu_format="fc32", args="", channels=[0])
    try:
        if transmit:
            usrp = uhd.usrp_sink(settings.device, stream, LENGTH_TAG)
        else:
            usrp = uhd.usrp_source(settings.device, stream)
        _configure(uhd, usrp, settings)
    except OacError:
        raise
    except (RuntimeError, LookupError, ValueError) as error:
        if "No devices found" in str(error):
            raise OacError(
                f"no USRP was found for --device '{settings.device}'; check its cable and power "
                "with uhd_find_devices, or try the link with --virtual"
            ) from None
        raise OacError(f"the USRP failed: {error}") from None
    return usrp
