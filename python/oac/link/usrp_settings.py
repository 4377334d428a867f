"""Which USRP to use, and how it is tuned and clocked. This needs no GNU Radio."""

from dataclasses import dataclass

from ..errors import OacError, one_of, real_number

# For each reference: UHD's clock source, its time source, and what the radios then share.
REFERENCES = {
    "external": ("external", "external", "shared"),
    "gpsdo": ("gpsdo", "gpsdo", "shared"),
    "10mhz": ("external", None, "frequency"),
    "internal": ("internal", None, "free"),
}


@dataclass(frozen=True)
class UsrpSettings:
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

    device: str
    frequency: float
    sample_rate: float = 1e6
    gain: float = 0.0
    antenna: str | None = None
    reference: str = "external"

    def __post_init__(self) -> None:
        if not isinstance(self.device, str):
            raise OacError(
                f"the device must be a text, such as serial=..., not {self.device!r:.40}"
            )
        real_number("the frequency", self.frequency, 0, 1e12)
        real_number("the sample rate", self.sample_rate, 1e3, 1e9)
        real_number("the gain", self.gain, -200, 200)
        one_of("reference", self.reference, REFERENCES)

    @property
    def sources(self) -> tuple[str, str | None]:
        """UHD's names for the source of the 10 MHz and of the PPS; None if no PPS is used."""
        return REFERENCES[self.reference][:2]

    @property
    def clocks(self) -> str:
        """What such radios share: ``"shared"``, ``"frequency"`` or ``"free"``."""
        return REFERENCES[self.reference][2]
