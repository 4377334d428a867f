"""Which USRP to use, and how it is tuned and clocked. This needs no GNU Radio."""

import math
from dataclasses import dataclass

from ..errors import one_of
from .tuning import Tuning

# For each reference: UHD's clock source, its time source, and what the radios then share.
REFERENCES = {
    "external": ("external", "external", "shared"),
    "gpsdo": ("gpsdo", "gpsdo", "shared"),
    "10mhz": ("external", None, "frequency"),
    "internal": ("internal", None, "free"),
}
# The fractional synthesiser of a B200's or E320's master clock misses by up to 1.4e-8. The link
# follows the slow drift of the delay that this causes.
_RATE_TOLERANCE = 2e-8


def is_same_rate(actual: float, wanted: float) -> bool:
    """Whether a radio's `actual` sample rate is near enough to the link's."""
    return math.isclose(actual, wanted, rel_tol=_RATE_TOLERANCE)


def odd_factor_warning(master_clock: float, sample_rate: float) -> str | None:
    """Why this rate is a poor choice and which is better, if it bypasses the half-band filters."""
    factor = round(master_clock / sample_rate)
    if factor % 2 == 0 or factor == 1:
        return None
    even = next((n for n in range(factor - 1, 0, -2) if round(master_clock) % n == 0), factor - 1)
    return (
        f"the USRP divides its master clock by {factor}, and an odd factor weakens the outer "
        f"subcarriers; give every radio a sample rate such as {master_clock / even:.9g}"
    )


@dataclass(frozen=True)
class UsrpSettings(Tuning):
    """The settings of a USRP, for a `RadioNode` or a `RadioReceiver`.

    Parameters
    ----------
    device
        UHD's device arguments, such as ``"serial=31A2B3C"``. An empty text is the first found.
    frequency
        The carrier, in Hz.
    sample_rate
        In samples a second. Every radio of a link must have the same.
    gain
        In dB.
    antenna
        The name of the port, by default the device's own choice.
    reference
        ``"external"`` takes 10 MHz and PPS from cables, and ``"gpsdo"`` takes both from GPS.
        ``"10mhz"`` takes only the 10 MHz from a cable. ``"internal"`` needs no cable, and a
        non-coherent design.

    Examples
    --------
    >>> oac.UsrpSettings("serial=31A2B3C", 2.45e9, gain=20, reference="10mhz").clocks
    'frequency'
    """

    gain: float = 0.0
    reference: str = "external"

    def __post_init__(self) -> None:
        super().__post_init__()
        one_of("reference", self.reference, REFERENCES)

    @property
    def sources(self) -> tuple[str, str | None]:
        """UHD's names for the source of the 10 MHz and of the PPS; None if no PPS is used."""
        return REFERENCES[self.reference][:2]

    @property
    def clocks(self) -> str:
        """What such radios share: ``"shared"``, ``"frequency"`` or ``"free"``."""
        return REFERENCES[self.reference][2]
