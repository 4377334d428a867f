"""How much error the link may add to a round, judged by what it does to the design's values.

Errors are of three kinds, in this order: the nodes' phase errors and their gain errors, each as a
sum of squares in radians or nepers, and added noise, as a power in the equalised sums. Each kind
has a limit, and a round's *load* is the sum of its errors over their limits.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from ...errors import OacError, real_number
from ...model.design import Design
from ...model.noise import Noise
from ...schemes.decoder import Decoder

PHASE, GAIN, ADDED = range(3)
Errors = tuple[float, float, float]
WEAK_NOISE = 4.0  # times the noise power that the decoder assumes
_MOST_TRIALS, _LEAST_TRIALS, _MOST_SYMBOLS = 20_000, 500, 1_000_000
_MOST_POSTERIOR_TRIALS = 4000  # a decoder that weighs every listed sum may be slow
# A rare stray value may be most of a trained design's error, and few trials then give any limit.
_ENOUGH_TRIALS, _MOST_HELD_SYMBOLS = 15_000, 8_200_000
_DOUBLINGS = 14
_LEAST_WRONG_VALUES = 10
_LEAST_SHARE = 0.2  # of the plain limits; the link could not measure errors that are much smaller


class Tolerance:
    """A load of 1 adds `tolerance` times the design's own mean squared error to its values.

    A design on levels may make almost no errors, so that doubling them means little. Its limits are
    never below the `plain` ones, at which the link adds `tolerance` times the noise power `assumed`
    to the sums, and its noise itself is held only to four times that power.
    """

    def __init__(
        self, design: Design, assumed: float, tolerance: float, decoder: Decoder | None = None
    ) -> None:
        self._design, self.assumed, self._decoder = design, assumed, decoder
        self._tolerance = real_number("the tolerance", tolerance, 0.01, 1e6)
        allowed, energy = self._tolerance * assumed, design.energy / design.slots
        self.plain = np.array([allowed / energy, allowed / energy, allowed])
        if not design.channel.coherent:  # no phase matters, and gains matter far less
            self.plain = np.array([math.inf, 0.1 * self._tolerance, allowed])
        self._by_values = design.task.real_valued or not design.channel.coherent
        if decoder or self._by_values or not design.channel.is_ideal:
            self.limits  # noqa: B018 (working them out later would hold up a round)

    @property
    def most_noise(self) -> float:
        """The noise power in the sums above which the link is too weak."""
        return self.assumed + self.least_added if self._by_values else WEAK_NOISE * self.assumed

    @property
    def least_added(self) -> float:
        """An added error that is surely within its limit. It takes no trials to know."""
        return (self.limits if self._by_values else self.plain).item(ADDED)

    def load(self, errors: Errors, noise: float | None = None) -> float:
        """The load of these errors, in sums with this `noise`. Above 1 they are too large."""
        phase, gain, added = errors
        if not self._by_values and (plain := _load(phase, gain, added, self.plain)) <= 1:
            return plain
        if self._by_values and noise is not None:
            added = max(added + noise - self.assumed, 0)
        return _load(phase, gain, added, self.limits)

    @cached_property
    def limits(self) -> np.ndarray:
        """float[3]: the limits, from trials of the design's decoder."""
        try:
            trials = _Trials(self._design, self.assumed, self._decoder)
        except OacError:  # the link may carry sums for which there is no decoder
            return self.plain
        own = trials.squared_errors(trials.own_errors)
        mse, spread = own.mean(), trials.truth.var()
        rare = own.sum() ** 2 < _LEAST_WRONG_VALUES * np.square(own).sum() or mse < 1e-9 * spread
        if rare and not self._by_values:
            return self.plain
        # Even a design that is little better than a guess must stay better than one.
        allowed = mse + min(self._tolerance * mse, self._tolerance * (spread - mse) / 4)

        least = self.plain * (_LEAST_SHARE if self._by_values else 1)

        def limit(kind: int) -> float:
            alone = np.arange(3) == kind
            return _crossing(
                lambda size: trials.squared_errors(size * alone).mean(), least[kind], allowed
            )

        return np.array([limit(kind) for kind in range(3)])


def _load(phase: float, gain: float, added: float, limits: np.ndarray) -> float:
    most_phase, most_gain, most_added = limits.tolist()
    return phase / most_phase + gain / most_gain + added / most_added


def _crossing(mse_at: Callable[[float], float], size: float, allowed: float) -> float:
    """The size of error, from `size` up, at which the mean squared error reaches `allowed`."""
    if size == math.inf or not (below := mse_at(size)) < allowed:
        return size
    for _ in range(_DOUBLINGS):
        if not (above := mse_at(2 * size)) < allowed:
            return size * (1 + np.nan_to_num((allowed - below) / (above - below)))
        size, below = 2 * size, above
    return size


class _Trials:
    """Readings from the design's prior, which meet the same draws at every size of error."""

    def __init__(self, design: Design, assumed: float, decoder: Decoder | None) -> None:
        noise, channel = design.noise.with_scale(math.sqrt(assumed)), design.channel
        decoder = decoder or Decoder(design, noise=noise)
        rng, nodes = np.random.default_rng(0), design.nodes
        most = _MOST_TRIALS if design.needs_readout else _MOST_POSTERIOR_TRIALS
        count = int(np.clip(_MOST_SYMBOLS // (nodes * design.slots), _LEAST_TRIALS, most))
        fitting = (
            _MOST_HELD_SYMBOLS // (count * nodes * design.slots) if design.needs_readout else 1
        )
        batches = max(min(math.ceil(_ENOUGH_TRIALS / count), fitting), 1)
        self._batches = [_Batch(design, decoder, noise, count, rng) for _ in range(batches)]
        self.truth = np.concatenate([batch.truth for batch in self._batches])
        sizes = math.radians(channel.phase_error), channel.gain_error * math.log(10) / 20, 0
        self.own_errors = nodes * np.square(sizes)

    def squared_errors(self, errors: np.ndarray) -> np.ndarray:
        """The squared error of each value, if the link has float[3] errors."""
        return np.concatenate([batch.squared_errors(errors) for batch in self._batches])


class _Batch:
    """`count` trials, which are few enough to be drawn at once."""

    def __init__(
        self, design: Design, decoder: Decoder, noise: Noise, count: int, rng: np.random.Generator
    ) -> None:
        self._decoder, channel, nodes, slots = decoder, design.channel, design.nodes, design.slots
        readings = design.task.sample_values(rng, count)
        self.truth = design.task.function_of(readings)
        self._symbols = design.modulate_all(readings)
        if not channel.coherent:
            gains = channel.sample_gains(rng, count, nodes, slots)
            self._symbols = (self._symbols * gains).astype(np.complex64)
        self._noise = noise.sample(rng, count * slots).reshape(count, slots)
        self._added = rng.standard_normal((count, slots, 2)) @ [1, 1j] / math.sqrt(2)
        self._draws = rng.standard_normal((2, count, 1, nodes)) / math.sqrt(nodes)

    def squared_errors(self, errors: np.ndarray) -> np.ndarray:
        phase, gain, added = np.sqrt(errors)
        exponents = 1j * phase * self._draws[PHASE] + (gain * self._draws[GAIN]).clip(-9, 9)
        sums = (np.exp(exponents).astype(np.complex64) @ self._symbols)[:, 0]
        sums = (sums + self._noise + added * self._added).astype(np.complex64)
        return np.square(self._decoder.decode(sums) - self.truth)
