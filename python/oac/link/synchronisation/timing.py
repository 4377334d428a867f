"""Finding a node's delay, which in a real radio is far longer than the prefix.

The node sends a long periodic signal in place of the data. Sixteen nodes can do so at once, each on
its own frequencies, so a strong node does not hide a weak one.
"""

import numpy as np
from scipy import fft

from ..waveform.frame import Layout
from ..waveform.impulses import blanked
from ..waveform.sequences import phasors, words

_GROUPS = 16
_RMS = 0.25
_LEAST_SHARE = 0.35  # of the correlation that a clean signal gives


class Sounding:
    """The timing signal of radios whose clocks agree to within the layout's `reach`."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._length = 32 * layout.size
        half = np.arange(12 * layout.size) + 16
        band = np.r_[-half, half]
        shuffled = band[np.argsort(words(len(band), "sounding"), kind="stable")]
        self._bins = shuffled.reshape(_GROUPS, -1)
        self._start = layout.data.start * layout.symbol_length + 2 * layout.reach

    def has_turn(self, number: int) -> np.ndarray:
        """bool[K]: the nodes that may sound in this round."""
        batch = np.arange(self._layout.nodes) // _GROUPS
        return batch == number % (batch[-1] + 1)

    def _spectrum(self, session: int, number: int, node: int) -> np.ndarray:
        bins = self._bins[node % _GROUPS]
        spectrum = np.zeros(self._length, np.complex64)
        spectrum[bins] = phasors(words(len(bins), "sounding", session, number, node))
        return spectrum

    def window(self, session: int, number: int, node: int) -> np.ndarray:
        """A round's samples, with nothing in them but this node's signal."""
        reach = self._layout.reach
        period = fft.ifft(self._spectrum(session, number, node))
        period *= _RMS * self._length / np.sqrt(self._bins.shape[1])
        window = np.zeros(self._layout.window_length, np.complex64)
        signal = np.pad(period, reach, "wrap")
        window[self._start - reach :][: len(signal)] = signal
        return window

    def delay(self, window: np.ndarray, session: int, number: int, node: int) -> float | None:
        """The centre of the node's echoes, in samples, or None if it is not there."""
        layout = self._layout
        heard = fft.fft(blanked(window[self._start :][: self._length]))
        echoes = np.abs(fft.ifft(heard * self._spectrum(session, number, node).conj())) ** 2
        lags = np.arange(-layout.reach, layout.reach + 1)
        excess = echoes[lags] - echoes.mean()
        span = layout.prefix + 1
        sums = np.convolve(excess, np.ones(span), "valid")
        best = int(sums.argmax())
        if not sums[best] > _LEAST_SHARE * 2 * layout.size * echoes.mean():
            return None
        return float(np.average(lags[best:][:span], weights=excess[best:][:span].clip(0) ** 2))
