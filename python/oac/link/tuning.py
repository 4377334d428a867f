"""The settings that every radio has. This needs no GNU Radio."""

from dataclasses import dataclass

from ..errors import OacError, real_number


@dataclass(frozen=True)
class Tuning:
    """Which device to open, and how to tune it. Each kind of radio says what its fields hold."""

    device: str
    frequency: float
    sample_rate: float = 1e6
    gain: float | None = None
    antenna: str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.device, str) or "\0" in self.device:
            raise OacError(f"the device must be a text that names it, not {self.device!r:.40}")
        real_number("the frequency", self.frequency, 0, 1e12)
        real_number("the sample rate", self.sample_rate, 1e3, 1e9)
        if self.gain is not None or type(self).gain is not None:  # None only as the default
            real_number("the gain", self.gain, -200, 200)
