"""The settings of a virtual radio, and the paths that they give."""

from dataclasses import dataclass

import numpy as np

from ...errors import real_number, whole_number
from ...files import PathLike
from ...model.noise import Noise

_SINC_REACH = 4
_TAP_DECAY_DB = 3.0


@dataclass(frozen=True)
class Scene:
    """What lies between the nodes and the receiver. docs/link.md has the units of each setting."""

    snr_db: float | None = None
    noise: str = "gaussian"
    shape: float | None = None
    spread_db: float = 10.0
    taps: int = 4
    delay: float = 3.0
    latency: int = 0
    offset_hz: float = 3.0
    phase_noise: float = 0.0
    leakage_db: float = -50.0
    overdrive_db: float = 0.0
    bits: int = 24
    interference: PathLike | None = None
    interference_db: float = 0.0
    overflow_rate: float = 0.0
    seed: int = 0

    def __post_init__(self) -> None:
        Noise(self.noise, 1, self.shape)
        if self.snr_db is not None:
            real_number("the SNR in dB", self.snr_db, -50, 200)
        real_number("the spread in dB", self.spread_db, 0, 100)
        whole_number("the number of taps", self.taps, 1, 256)
        real_number("the delay", self.delay, 0, 10_000)
        whole_number("the latency", self.latency, 0, 10_000)
        real_number("the frequency offset", self.offset_hz, 0, 1e6)
        real_number("the phase noise", self.phase_noise, 0, 1e5)
        real_number("the leakage in dB", self.leakage_db, -300, 0)
        real_number("the overdrive in dB", self.overdrive_db, -100, 100)
        whole_number("the number of bits", self.bits, 2, 24)
        real_number("the interference in dB", self.interference_db, -100, 100)
        real_number("the overflow rate", self.overflow_rate, 0, 1000)
        whole_number("the seed", self.seed, 0)


@dataclass
class Path:
    """From one node. The first of `taps` comes `lag` samples late. `detuning` is from -1 to 1."""

    taps: np.ndarray
    lag: int
    detuning: float
    phase: float

    def response(self, frequencies: np.ndarray) -> np.ndarray:
        """At frequencies in cycles a sample, leaving out the lag and the oscillator."""
        return np.exp(-2j * np.pi * np.outer(frequencies, np.arange(len(self.taps)))) @ self.taps


def draw_paths(scene: Scene, nodes: int, rng: np.random.Generator) -> list[Path]:
    """Rayleigh taps. The gains and the offsets are evenly spread, and dealt out at random."""
    gains = rng.permutation(10 ** (np.linspace(0, -scene.spread_db, nodes) / 20))
    offsets = rng.permutation(np.linspace(1, -1, nodes))
    profile = 10 ** (-_TAP_DECAY_DB * np.arange(scene.taps) / 20)
    paths = []
    for gain, offset in zip(gains, offsets, strict=True):
        echoes = profile * (rng.standard_normal((scene.taps, 2)) @ [1, 1j])
        whole, fraction = divmod(rng.uniform(0, scene.delay), 1)
        times = np.arange(1 - _SINC_REACH, _SINC_REACH + 1) - fraction
        delay = np.sinc(times) * np.cos(np.pi / 2 * times / _SINC_REACH) ** 2
        taps = np.convolve(echoes * gain / np.linalg.norm(echoes), delay)
        paths.append(Path(taps, scene.latency + int(whole), offset, rng.uniform(0, 2 * np.pi)))
    return paths
