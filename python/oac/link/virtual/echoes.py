"""The echoes between a node and the receiver: their profiles, their motion, and their effect."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

# The tapped delay lines of 3GPP TS 38.101-4, annex B: each echo's delay in ns, and power in dB.
# A name ends in the RMS delay spread.
PROFILES = {
    "tdl-a30": (
        (0, 10, 15, 20, 25, 50, 65, 75, 105, 135, 150, 290),
        (-15.5, 0, -5.1, -5.1, -9.6, -8.2, -13.1, -11.5, -11.0, -16.2, -16.6, -26.2),
    ),
    "tdl-b100": (
        (0, 10, 20, 30, 35, 45, 55, 120, 170, 245, 330, 480),
        (0, -2.2, -0.6, -0.6, -0.3, -1.2, -5.9, -2.2, -0.8, -6.3, -7.5, -7.1),
    ),
    "tdl-c300": (
        (0, 65, 70, 190, 195, 200, 240, 325, 520, 1045, 1510, 2595),
        (-6.9, 0, -7.7, -2.5, -2.4, -9.9, -8.0, -6.6, -7.1, -13.0, -14.2, -16.0),
    ),
}
_RAYS = 24
_CLOCK_REACH = 12
_BLOCK_CYCLES = 0.005  # of the Doppler shift, during which the echoes are held still
_BLOCK_SIZES = (64, 512)


def delay_taps(delays: np.ndarray, reach: int) -> np.ndarray:
    """float[n, taps]: a filter for each of `delays`, in samples, to which it adds `reach` - 1."""
    times = np.arange(1 - reach, reach + 1 + int(delays.max())) - delays[:, None]
    return np.sinc(times) * np.cos(np.pi / 2 * (times / reach).clip(-1, 1)) ** 2


@dataclass
class Motion:
    """Echoes that fade as in Clarke's model: each is many rays, from all directions.

    `responses`, [echoes, taps], are their impulse responses at mean strength. `shifts`, in cycles
    a sample, and `phases` are those of the rays, [echoes, rays].
    """

    responses: np.ndarray
    shifts: np.ndarray
    phases: np.ndarray

    @classmethod
    def draw(cls, responses: np.ndarray, doppler: float, rng: np.random.Generator) -> "Motion":
        """With a largest Doppler shift of `doppler` cycles a sample."""
        shape = len(responses), _RAYS
        directions = np.pi / _RAYS * (np.arange(_RAYS) + rng.random(shape))
        return cls(responses, doppler * np.cos(directions), rng.uniform(0, 2 * np.pi, shape))

    def taps(self, ticks: np.ndarray) -> np.ndarray:
        """complex[n, taps]: the impulse response at each of `ticks`, which lie close together."""
        starts = (2 * np.pi * (self.shifts * ticks[0] % 1) + self.phases).astype(np.float32)
        turns = np.multiply.outer(ticks - ticks[0], 2 * np.pi * self.shifts).astype(np.float32)
        gains = np.cos(turns + starts).sum(axis=2) + 1j * np.sin(turns + starts).sum(axis=2)
        return gains / math.sqrt(_RAYS) @ self.responses


def propagate(
    samples: np.ndarray,
    taps: np.ndarray,
    motion: Motion | None,
    now: int,
    start: float,
    stretch: float,
) -> tuple[int, np.ndarray]:
    """What arrives of a burst, and its first tick, if the echoes move or the clocks differ.

    The burst starts `start` ticks after `now`, and each of its samples lasts 1 + `stretch` ticks.
    It is filtered in short blocks, each with its own echoes and its own fraction of a sample.
    """
    doppler = float(np.abs(motion.shifts).max()) if motion else 0
    length = len(taps) + 2 * _CLOCK_REACH + 1 + math.ceil(abs(stretch) * len(samples))
    wanted = np.clip(_BLOCK_CYCLES / (doppler + 1e-12), *_BLOCK_SIZES)
    size = 1 << math.ceil(math.log2(max(wanted, 2 * length)))
    step = size - length
    blocks = np.zeros((-(-len(samples) // step), size), np.complex64)
    blocks[:, :step] = np.append(samples, blocks[0, : -len(samples) % step]).reshape(-1, step)
    arriving = np.zeros((len(blocks) + 1, step), np.complex64)
    whole = math.floor(start + min(stretch * len(blocks) * step, 0))
    if len(busy := np.flatnonzero((blocks.view(np.float32) != 0).any(axis=1))):
        middles = (busy + 0.5) * step
        shifts = delay_taps(start - whole + stretch * middles, _CLOCK_REACH).astype(np.float32)
        echoes = motion.taps(now + whole + middles) if motion else taps[None]
        filters = fft.fft(echoes.astype(np.complex64), size) * fft.fft(shifts, size)
        filtered = fft.ifft(fft.fft(blocks[busy]) * filters, overwrite_x=True)
        arriving[busy] = filtered[:, :step]
        arriving[busy + 1, :length] += filtered[:, step:]
    return now + whole + 1 - _CLOCK_REACH, arriving.ravel()
