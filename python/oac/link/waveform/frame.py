"""Where everything lies in a round, in time and in frequency.

A round's symbols are: a head pilot per node, a quiet symbol, the data, a quiet symbol, and a tail
pilot per node. Times are whole ticks of the sample clock.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft

from ...errors import OacError, real_number, whole_number
from ...loops import _receiver  # type: ignore[attr-defined]
from ...model.design import Design
from .placement import LEAST_SYMBOLS, InOrder, SpreadOut

MAX_LINK_NODES = 256
MAX_ROUND_SAMPLES = 1 << 20
PEAK = 0.7  # the usual largest magnitude of a node's samples, where 1 is full scale
_FFT_SIZES = (32, 64, 128, 256, 512, 1024)
_USUAL_SYMBOLS = 96
_RAMP_BLOCK = 128
_USUAL_SECONDS = 0.00768  # so that the hosts have as long to answer at any sample rate


@dataclass(frozen=True)
class Frame:
    """The format of a round on the air. The receiver tells the nodes all of it but the sample rate.

    Parameters
    ----------
    sample_rate
        In samples a second. Every radio must have the same.
    symbols
        The number of OFDM symbols of data in a round. By default it is the most of 96, two for
        each node, and as many as last 7.68 ms. For a non-coherent design with many nodes it falls
        to one for each node, to keep the round near 15 ms.
    fft_size
        The length of a symbol without its prefix, in samples: a power of two from 32 to 1024.
        Three quarters of the subcarriers carry signals.
    prefix
        The cyclic prefix in samples, which must outlast the echoes. By default it is a quarter of
        `fft_size`.
    spare
        How many subcarriers are left out, for fades or interference. By default it is an eighth of
        `fft_size`.
    warm_up
        Samples of silence that each burst starts early with, for transmitters that take long to
        settle after they switch on.

    Examples
    --------
    >>> frame = oac.Frame(sample_rate=2e6, fft_size=128)
    >>> report = oac.simulate_link("examples/designs/sum.json", rounds=1, frame=frame)
    >>> report["values_per_round"]
    7584
    """

    sample_rate: float = 1e6
    symbols: int | None = None
    fft_size: int = 64
    prefix: int | None = None
    spare: int | None = None
    warm_up: int = 0

    def __post_init__(self) -> None:
        rate = real_number("the sample rate", self.sample_rate, 1e3, 1e9)
        object.__setattr__(self, "sample_rate", rate)
        size = whole_number("the FFT size", self.fft_size, _FFT_SIZES[0], _FFT_SIZES[-1])
        if size not in _FFT_SIZES:
            raise OacError(f"the FFT size must be a power of two, not {size}")
        for name, value, low, high in (
            ("the number of data symbols", self.symbols, LEAST_SYMBOLS, 30_000),
            ("the prefix", self.prefix, 4, size // 2),
            ("the number of spare subcarriers", self.spare, 0, size // 2),
        ):
            if value is not None:
                whole_number(name, value, low, high)
        whole_number("the warm-up", self.warm_up, 0, 60_000)


def tick_of(seconds: int, fraction: float, sample_rate: float) -> int:
    """A UHD time in ticks. The arithmetic is exact, as a double cannot hold a Unix time in them."""
    return round((seconds + Fraction(fraction)) * Fraction(sample_rate))


def time_of(tick: int, sample_rate: float) -> tuple[int, float]:
    """The inverse of `tick_of`."""
    seconds, fraction = divmod(tick / Fraction(sample_rate), 1)
    return seconds, float(fraction)


def power(values: np.ndarray) -> np.ndarray:
    """The squared magnitude of each complex value."""
    return values.real**2 + values.imag**2


def middle(values: np.ndarray) -> float:
    """The median, or the upper of the two middle values. It takes a tenth of numpy's time."""
    return float(np.sort(values)[len(values) // 2])


def ramp(spin: float, count: int, phase: float = 0.0) -> np.ndarray:
    """complex64[count]: a tone that starts at `phase` and turns by `spin` radians a sample."""
    fine = np.exp(1j * spin * np.arange(_RAMP_BLOCK)).astype(np.complex64)
    coarse = np.exp(1j * (phase + spin * np.arange(0, count, _RAMP_BLOCK))).astype(np.complex64)
    return (coarse[:, None] * fine).ravel()[:count]


def peak(samples: np.ndarray) -> float:
    """The largest magnitude of any I or Q, or NaN if one is that."""
    return _receiver.peak(samples)


def limited(samples: np.ndarray) -> np.ndarray:
    """With I and Q cut to a converter's full scale, ±1. NaN counts as full scale."""
    axes = np.ascontiguousarray(samples, np.complex64).view(np.float32)
    return np.fmax(np.fmin(axes, 1), -1).view(np.complex64)


class Layout:
    """A frame, worked out for a design.

    Round r's burst starts at tick r·`period` and has `burst_length` samples. The receiver reads
    `window_length` samples from `reach` ticks later. The padding lets a node move its symbols by
    up to `reach` either way while its burst keeps the time and length of every other node's. A
    frame's `warm_up` comes before all that. A *cell* is one used subcarrier of one data symbol.
    """

    def __init__(self, frame: Frame, design: Design) -> None:
        if design.nodes > MAX_LINK_NODES:
            raise OacError(f"the link takes up to {MAX_LINK_NODES} nodes, not {design.nodes:,}")
        self.nodes, self.slots = nodes, slots = design.nodes, design.slots
        self.coherent = design.channel.coherent
        self.placement = InOrder() if self.coherent else SpreadOut()
        self.sample_rate, self.warm_up = frame.sample_rate, frame.warm_up
        self.size = size = frame.fft_size
        self.prefix = frame.prefix or size // 4
        self.spare = size // 8 if frame.spare is None else frame.spare
        self.symbol_length = size + self.prefix
        self.data_symbols = frame.symbols or self._usual_symbols()
        self.frame = replace(frame, symbols=self.data_symbols, prefix=self.prefix, spare=self.spare)
        self.outline = self.data_symbols, size, self.prefix, self.spare, self.warm_up  # for orders

        edge = 3 * size // 8
        self.carriers = np.r_[-edge:0, 1 : edge + 1]  # DC holds the transmitters' leakage
        self._turns = np.exp(2j * math.pi / size * np.outer(np.arange(size), self.carriers))
        self.used_count = len(self.carriers) - self.spare
        # Cells count along the used subcarriers, symbol by symbol. In each symbol one is a witness.
        rows = np.arange(self.data_symbols)
        self.witnesses = rows * self.used_count + rows % self.used_count
        self.payload = np.delete(np.arange(self.data_symbols * self.used_count), self.witnesses)
        self.capacity = len(self.payload) // slots
        self._last_cells = 0, self.payload[:0]

        self.data = slice(nodes + 1, nodes + 1 + self.data_symbols)
        self.pilot_places = np.arange(nodes) + np.array([[0], [self.data.stop + 1]])  # head, tail
        self.quiet = [nodes, self.data.stop]
        self.symbol_times = (np.arange(self.data.stop + 1 + nodes) + 0.5) * self.symbol_length
        self.window_length = len(self.symbol_times) * self.symbol_length
        self.reach = 4 * size
        self.burst_length = self.window_length + 2 * self.reach
        self.period = self.burst_length + self.symbol_length + self.warm_up
        if self.period > MAX_ROUND_SAMPLES:
            raise OacError(
                f"a round of {self.period:,} samples is past the limit of {MAX_ROUND_SAMPLES:,}; "
                "use fewer symbols or a smaller FFT"
            )
        # Readings that change slowly put the strongest symbol on every subcarrier at once.
        energies = (np.abs(design.tables) ** 2).sum(axis=2)
        self.largest_energy = float(energies.max()) / min(slots, self.used_count)

    def _usual_symbols(self) -> int:
        samples = round(min(_USUAL_SECONDS * self.sample_rate, MAX_ROUND_SAMPLES / 2))
        usual = max(_USUAL_SYMBOLS, samples // self.symbol_length)
        return self.placement.symbols(usual, self.nodes, self.sample_rate, self.symbol_length)

    @cached_property
    def geometry(self) -> Any:
        """The layout as the receiver's loops in C++ take it."""
        places = self.carriers, self.pilot_places, self.data.start
        return _receiver.Geometry(self.size, self.prefix, self.reach, self.period, *places)

    @property
    def overhead(self) -> float:
        """The share of the air time that carries no data symbol."""
        return 1 - self.data_symbols * self.symbol_length / self.period

    def symbols_for(self, count: int) -> int:
        """How many data symbols `count` values take."""
        return -(-count * self.slots // (self.used_count - 1))

    def cells_for(self, count: int) -> np.ndarray:
        """The cell of each slot of `count` values, int[count · L]."""
        known, cells = self._last_cells  # most rounds hold as many values as the one before
        if count != known:
            width = self.used_count - 1
            cells = self.placement.cells(self.payload, count * self.slots, width, self.slots)
            self._last_cells = count, cells
        return cells

    def turn(self, samples: np.ndarray) -> np.ndarray:
        """What arriving whole `samples` earlier does to each subcarrier, complex[..., C]."""
        return self._turns[samples % self.size]

    def data_spill(self, grid: np.ndarray, count: int) -> np.ndarray:
        """The mean power in the empty subcarriers of each of a round's first data symbols."""
        return self.geometry.data_spill(grid, count)

    def modulate(self, grid: np.ndarray) -> np.ndarray:
        """complex64[n, size] bins as n symbols with their prefixes, flat."""
        bodies = fft.ifft(grid, norm="ortho")
        return np.hstack([bodies[:, -self.prefix :], bodies]).ravel()

    def demodulate(self, window: np.ndarray) -> np.ndarray:
        """The inverse of `modulate`."""
        return self.geometry.demodulate(window)
