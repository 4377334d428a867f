"""Opens a USRP as the link needs it: on the chosen reference, exactly tuned, with its time set."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ...errors import OacError
from ...link.usrp_settings import UsrpSettings, is_same_rate, odd_factor_warning
from ...tally import log
from .uhd_contract import LENGTH_TAG

_WAIT_SECONDS = 3.0
# Several models start with a master clock made for cellular rates, and offer a round one too.
_ROUND_MASTER_CLOCKS = {122.88e6: 125e6, 184.32e6: 200e6, 245.76e6: 250e6, 491.52e6: 500e6}


@dataclass
class _RateMissed(Exception):
    nearest: float
    master_clock: float


def _wait_for(condition: Callable[[], bool], complaint: str) -> None:
    deadline = time.monotonic() + _WAIT_SECONDS
    while not condition():
        if time.monotonic() > deadline:
            raise OacError(complaint)
        time.sleep(0.02)


def _is_set(usrp: Any, sensor: str) -> bool:
    return usrp.get_mboard_sensor(sensor, 0).to_bool()


def _choose_reference(usrp: Any, settings: UsrpSettings) -> None:
    clock, pps = settings.sources
    try:
        usrp.set_clock_source(clock, 0)
        if pps:
            usrp.set_time_source(pps, 0)
    except (RuntimeError, ValueError) as error:
        if "both" not in str(error):
            raise
        raise OacError(
            "this USRP has one input for the 10 MHz or the PPS; connect the 10 MHz, and give "
            "--reference 10mhz"
        ) from None
    sensors = usrp.get_mboard_sensor_names(0)
    if clock != "internal" and "ref_locked" in sensors:
        cure = "check the cable, or see --reference"
        if clock == "external" and "gps_locked" in sensors:
            cure += "; a B200 or B210 takes none while a GPSDO is fitted"
        complaint = f"the USRP does not lock to its {clock} 10 MHz; {cure}"
        _wait_for(partial(_is_set, usrp, "ref_locked"), complaint)
    if clock == "gpsdo" and "gps_locked" in sensors:
        complaint = "the USRP's GPS has no fix; check its antenna, and give it some minutes"
        _wait_for(partial(_is_set, usrp, "gps_locked"), complaint)


def _set_time(uhd: Any, usrp: Any, pps: str | None) -> None:
    """Set the radio's time to GPS's or the host's. The link itself corrects a wrong second."""
    if not pps:
        usrp.set_time_now(uhd.time_spec(time.time()), 0)
        return
    last = usrp.get_time_last_pps().get_real_secs()
    _wait_for(
        lambda: usrp.get_time_last_pps().get_real_secs() != last,
        f"the USRP sees no {pps} PPS; check the cable, or give --reference 10mhz",
    )
    gps = pps == "gpsdo"
    second = usrp.get_mboard_sensor("gps_time", 0).to_int() if gps else round(time.time())
    usrp.set_time_next_pps(uhd.time_spec(second + 1.0))
    time.sleep(1.1)


def _opened(uhd: Any, settings: UsrpSettings, transmit: bool) -> Any:
    stream = uhd.stream_args(cpu_format="fc32", args="", channels=[0])
    if transmit:
        usrp = uhd.usrp_sink(settings.device, stream, LENGTH_TAG)
    else:
        usrp = uhd.usrp_source(settings.device, stream)
    _choose_reference(usrp, settings)  # first, since it can reset an X410's clocks and tuning
    usrp.set_samp_rate(settings.sample_rate)
    if not is_same_rate(actual := usrp.get_samp_rate(), settings.sample_rate):
        raise _RateMissed(actual, usrp.get_clock_rate(0))
    if warning := odd_factor_warning(usrp.get_clock_rate(0), actual):
        log.warning(warning)
    # The digital oscillator restarts at every burst, so a phase would not hold for the next.
    manual = uhd.tune_request.POLICY_MANUAL
    usrp.set_center_freq(
        uhd.tune_request(settings.frequency, dsp_freq=0, dsp_freq_policy=manual), 0
    )
    usrp.set_gain(settings.gain, 0)
    if settings.antenna:
        usrp.set_antenna(settings.antenna, 0)
    _set_time(uhd, usrp, settings.sources[1])
    return usrp


def _opened_at_its_rate(uhd: Any, settings: UsrpSettings, transmit: bool) -> Any:
    try:
        return _opened(uhd, settings, transmit)
    except _RateMissed as missed:
        nearest, better = missed.nearest, _ROUND_MASTER_CLOCKS.get(missed.master_clock)
    # The device is closed by now, as it must be: it takes its master clock only when it is opened.
    if better and not better % settings.sample_rate and "master_clock_rate" not in settings.device:
        device = f"{settings.device},master_clock_rate={better:.0f}"
        return _opened_at_its_rate(uhd, replace(settings, device=device), transmit)
    raise OacError(
        f"the USRP cannot sample at {settings.sample_rate:.12g}; its nearest is {nearest:.12g}. "
        "Choose a rate that divides its master clock, or add master_clock_rate=... to --device"
    )


def open_usrp(settings: UsrpSettings, transmit: bool) -> Any:
    """UHD's sink block if `transmit`, or else its source block, ready for the link."""
    try:
        from gnuradio import uhd
    except ImportError:
        raise OacError("this GNU Radio was built without UHD, which USRPs need") from None
    try:
        return _opened_at_its_rate(uhd, settings, transmit)
    except OacError:
        raise
    except (RuntimeError, LookupError, ValueError) as error:
        if "No devices found" in str(error):
            raise OacError(
                f"no USRP was found for --device '{settings.device}'; check its cable and power "
                "with uhd_find_devices, or try the link with --virtual. Another kind of radio "
                "needs its prefix, as in soapy:driver=hackrf or pluto:usb:1.2.5"
            ) from None
        raise OacError(f"the USRP failed: {error}") from None
