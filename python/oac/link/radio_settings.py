"""Which radio without timed bursts to use, and how it is tuned. This needs no GNU Radio."""

from dataclasses import dataclass
from typing import Any

from ..errors import OacError
from .tuning import Tuning
from .usrp_settings import UsrpSettings


@dataclass(frozen=True)
class StreamSettings(Tuning):
    """What all radios have in common that stream without pause, each on its own crystal."""

    @property
    def clocks(self) -> str:
        """``"counted"``: such radios share nothing, and keep time by counting samples."""
        return "counted"


@dataclass(frozen=True)
class SoapySettings(StreamSettings):
    """The settings of a SoapySDR radio, such as a HackRF, a LimeSDR, a bladeRF or an RTL-SDR.

    Parameters
    ----------
    device
        SoapySDR's device arguments, such as ``"driver=hackrf"``. They are passed on as they are.
    frequency
        The carrier, in Hz.
    sample_rate
        The link's, in samples a second. A radio that lacks it runs faster, and is resampled.
    gain
        In dB, by default the middle of the radio's range.
    antenna
        The name of the port, by default the device's own choice.

    Examples
    --------
    >>> oac.SoapySettings("driver=rtlsdr", 915e6, gain=25).clocks
    'counted'
    """


@dataclass(frozen=True)
class PlutoSettings(StreamSettings):
    """The settings of an ADALM-Pluto, which gr-iio drives.

    Parameters
    ----------
    device
        Its URI, such as ``"usb:1.2.5"`` or ``"ip:192.168.2.1"``. ``iio_info -s`` lists them.
    frequency
        The carrier, in Hz.
    sample_rate
        The link's, in samples a second. Below the Pluto's lowest, the stream is resampled.
    gain
        In dB. A node's is from -89.75 to 0, and by default -20. A receiver's is from 0 to 62, and
        by default 30.
    antenna
        None, since a Pluto has one port for each direction.

    Examples
    --------
    >>> oac.PlutoSettings("usb:1.2.5", 915e6, gain=-30).clocks
    'counted'
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.device:
            raise OacError("give the Pluto's URI, as in pluto:usb:1.2.5; 'iio_info -s' lists them")
        if self.antenna:
            raise OacError("a Pluto has one port for each direction, so give no antenna")


# Where a link takes a radio, it takes one of these. A text is the address of a virtual radio.
RadioSettings = UsrpSettings | SoapySettings | PlutoSettings | str
_PREFIXES: dict[str, Any] = {"soapy": SoapySettings, "pluto": PlutoSettings}


def device_settings(device: str, reference: str | None, usual: str, **tuning: Any) -> RadioSettings:
    """The settings for ``soapy:ARGS``, ``pluto:URI``, or else a USRP's arguments.

    `reference` is the one that the user chose, if any, and `usual` is a USRP's otherwise.
    """
    prefix, _, rest = device.partition(":")
    if prefix not in _PREFIXES:
        return UsrpSettings(device, reference=reference or usual, **tuning)
    if reference not in (None, "internal"):
        raise OacError(f"a {prefix}: radio runs on its own crystal, so give no --reference")
    return _PREFIXES[prefix](rest, **tuning)
