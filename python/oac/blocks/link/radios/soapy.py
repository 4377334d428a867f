"""Opens any SoapySDR radio, and asks it for its rates, frequencies, filters and gains."""

import math
from typing import Any

from ....errors import OacError
from ..resampling import Ranges, chosen_rate, describe
from . import soapy_library
from .soapy_drivers import DRIVERS, Driver
from .streaming import Opened, StreamingRadio


def _ends(ranges: Any) -> Ranges:
    return [(one.minimum(), one.maximum()) for one in ranges]


class SoapyRadio(StreamingRadio):
    """A radio under gr-soapy."""

    def open(self, transmit: bool) -> Opened:
        try:
            from gnuradio import soapy
        except ImportError:
            raise OacError("this GNU Radio lacks gr-soapy; install one that has it") from None
        name = soapy_library.driver_of(self.settings.device)
        driver = DRIVERS.get(name or "", Driver())
        try:
            block = self._made(soapy.sink if transmit else soapy.source, driver, transmit)
        except (RuntimeError, ValueError) as error:
            raise OacError(self._refusal(str(error), driver, transmit)) from None
        try:
            return self._tuned(block, driver, transmit)
        except OacError:
            raise
        except (RuntimeError, LookupError, ValueError) as error:
            raise OacError(f"the radio failed: {' '.join(str(error).split())}") from None

    def _made(self, kind: Any, driver: Driver, transmit: bool) -> Any:
        # The buffers are chosen before the radio can be asked for its rates.
        rate = chosen_rate([(0, math.inf)], self.settings.sample_rate, transmit, driver.least_rate)
        device = self.settings.device
        try:
            return kind(device, "fc32", 1, "", driver.buffers(rate, transmit), [""], [""])
        except ValueError as error:
            if "Unsupported stream argument" not in str(error):
                raise
        return kind(device, "fc32", 1, "", "", [""], [""])  # another version of that driver

    def _refusal(self, error: str, driver: Driver, transmit: bool) -> str:
        radio = f"soapy:{self.settings.device}"
        if "Unsupported number of channels" in error:
            other = "the receiver" if transmit else "a node"
            return f"{radio} cannot {'transmit' if transmit else 'receive'}; use it as {other}"
        if "no match" in error or "no driver specified" in error:
            example = "" if "driver=" in radio else ", such as soapy:driver=hackrf,"
            return (
                f"SoapySDR has no driver that finds {radio}; check the arguments{example} and the "
                f"cable, and install its module (on Debian, 'apt install {driver.package}')"
            )
        return (
            f"{radio} does not open ({' '.join(error.split())}); check its cable, and that "
            "'SoapySDRUtil --find' lists it and no other program uses it"
        )

    def _tuned(self, block: Any, driver: Driver, transmit: bool) -> Opened:
        settings = self.settings
        bands = _ends(block.get_frequency_range(0))
        if bands and not any(low <= settings.frequency <= high for low, high in bands):
            raise OacError(
                f"soapy:{settings.device} tunes to {describe(bands, 'Hz')}, not to "
                f"{settings.frequency / 1e6:g}; give every radio a --frequency that all reach"
            )
        rates = _ends(block.get_sample_rate_range(0))
        rate = chosen_rate(rates, settings.sample_rate, transmit, driver.least_rate)
        block.set_sample_rate(0, rate)
        wanted = self.bandwidth()
        filters = _ends(block.get_bandwidth_range(0))
        if widths := [max(low, wanted) for low, high in filters if high >= wanted]:
            block.set_bandwidth(0, min(widths))
        if settings.antenna:
            block.set_antenna(0, settings.antenna)
        block.set_frequency(0, settings.frequency)
        if not transmit and block.has_gain_mode(0):
            block.set_gain_mode(0, False)  # the values lie in the received power
        ((low, high),) = _ends([block.get_gain_range(0)])
        usual = driver.gains[transmit] if driver.gains else (low + high) / 2
        block.set_gain(0, self.gain(low, high, usual))
        if transmit:  # it would warn at every buffer that lasts longer than 0.1 s
            block.set_log_level("error")
        # A driver that cannot say what it has reached gives 0.
        frequency = block.get_frequency(0) or settings.frequency
        return Opened(block, block.get_sample_rate(0) or rate, frequency)
