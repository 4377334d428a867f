"""Each node's channel, frequency offset and delay, from its pilots alone."""

import numpy as np

from ..waveform.echo_space import EchoSpace
from ..waveform.frame import Layout, power
from .moving import MovingShapes, aligned

_MEMORY = 32  # rounds of the frequency's average, and pilots of the channel's
_OUTLIER = 6.0  # deviations
_CHANGE = 1.6  # a pilot that misses by this many times its noise shows a changed channel
_STRUCK = 4.0  # times the usual noise, in a pilot that another node's timing signal has hit
_COASTING_ROUNDS = 1
_STILL_INTERVAL = 4  # rounds from one look for moving echoes to the next, while none seem to move
# The shares of a pilot's phase that the forecast may take: all of it if the phase wanders, and
# little if it jitters about a steady course, as that of a locked oscillator does.
_PHASE_GAINS = np.array([1, 0.5, 0.25, 0.125])
_SLACK = 1.5  # samples that the echoes may drift from the middle of the prefix


def _overlap(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The inner product of each node's two channels, whose angle is the turn between them."""
    return np.einsum("kc,kc->k", first.conj(), second)


def _wrapped(angles: np.ndarray) -> np.ndarray:
    return (angles + np.pi) % (2 * np.pi) - np.pi


class Tracker:
    """Takes each channel as a slowly changing shape that turns at a steady rate.

    The shape is averaged over many pilots, and `spin`, in radians a sample, is the mean of the
    phase steps. Several filters follow the phase, and the one that has missed least is believed.
    If the echoes move, a filter that follows their slope takes the average's place.
    `pilot_noise` is the usual error power of a pilot, its own distortion included.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout, self._echoes = layout, EchoSpace(layout)
        nodes = layout.nodes
        self._slip = layout.prefix / 2  # pilots that are further off overlap their neighbours
        self.advance = np.zeros(nodes, int)
        self.spin = np.zeros(nodes)
        self.variance = np.full(nodes, np.inf)  # of each subcarrier of the shape
        self._shape = np.ones((nodes, len(layout.carriers)), complex)  # as with no advance
        self._last = np.zeros(nodes, np.int64)  # the round whose tail pilot gave its phase
        self._evidence = np.zeros(nodes)  # the samples of time that `spin` is a mean over
        self._wander = np.zeros(nodes)  # the mean squared phase error of one round's forecast
        self._suspect = np.zeros(nodes, bool)
        self._lags = np.zeros((nodes, len(_PHASE_GAINS)))  # each filter's phase, less the shape's
        self._misses = np.zeros_like(self._lags)  # the mean squared error of each
        self.pilot_noise = np.zeros(nodes)
        self._moving = MovingShapes(nodes, len(layout.carriers))
        self._head_times, self._tail_times = layout.symbol_times[layout.pilot_places]

    def set_delay(self, node: int, delay: float, afresh: bool = False) -> None:
        """Take the delay that a timing signal showed. A new one starts the node afresh too."""
        reach = self._layout.reach
        advance = np.clip(round(delay - self._layout.prefix / 2), -reach, reach)
        if afresh or abs(advance - self.advance[node]) > _SLACK:
            self.variance[node], self._evidence[node] = np.inf, 0
        self.advance[node] = advance

    @property
    def powers(self) -> np.ndarray:
        """float[K, C]: the power of each node's channel."""
        return power(self._shape)

    @property
    def doubt(self) -> np.ndarray:
        """float[K]: the variance of each subcarrier of a forecast, as far as noise causes it."""
        share = self._echoes.inside / (self._echoes.inside + self._echoes.outside)
        return self.variance * np.where(self._moving.moving, share, 1)

    def ready(self, number: int) -> np.ndarray:
        """bool[K]: whose channel can be forecast, now that round `number` is over."""
        return (self._evidence > 0) & (number - self._last <= _COASTING_ROUNDS)

    def forecast(self, number: int, advance: np.ndarray) -> np.ndarray:
        """complex[K, C]: the channels at the start of that round."""
        ahead = (number - self._last) * float(self._layout.period) - self._tail_times
        lags = self._lags[np.arange(len(ahead)), self._misses.argmin(axis=1)]
        shape = self._moving.forecast(self._shape, number)
        turned = shape * np.exp(1j * (self.spin * ahead + lags))[:, None]
        return turned * self._layout.turn(advance)

    def update(
        self,
        number: int,
        heard: np.ndarray,
        pilots: np.ndarray,
        noise: np.ndarray,
        advance: np.ndarray,
    ) -> None:
        """Learn from the head and tail estimates, pilots[2, K, C], of variance noise[2, K]."""
        heard = heard & (np.abs(advance - self.advance) <= self._slip)
        back = self._layout.turn(-advance)
        head, tail = pilots * back
        # A strong pilot's own distortion outweighs the noise. It shows as a difference between the
        # two pilots that no change of the echoes could make.
        turned = pilots[0] * aligned(head, tail)
        change, mean = pilots[1] - turned, (pilots[1] + turned) / 2
        explained = self._echoes.explained(np.stack([change, mean]))
        differ = power(change - explained[0]).sum(axis=1)
        differ /= 2 * self._echoes.outside
        usual = np.where(self.variance < np.inf, self.pilot_noise, differ)
        step = (np.minimum(differ, 2 * usual + noise.min(axis=0)) - usual) / 8
        self.pilot_noise[heard] = np.minimum(usual + step, 1.5 * differ)[heard]
        struck = differ > _STRUCK * np.maximum(self.pilot_noise, noise.min(axis=0))
        noise = np.maximum(noise, np.where(struck, 2 * differ, self.pilot_noise))
        self._follow_phase(number, heard, head, tail, noise)
        unsettled = self._moving.moving | (self.variance > noise[0] / 8)
        if number % _STILL_INTERVAL == 0 or unsettled[heard].any():
            seen = heard, self.variance < np.inf, mean * back, explained[1] * back, self._shape
            self._moving.update(number, *seen)
        shape, variance = _merged(self._shape, self.variance, head, noise[0])
        shape, variance = _merged(shape, variance, tail, noise[1])
        self._shape[heard], self.variance[heard] = shape[heard], variance[heard]
        self._last[heard] = number
        self._recentre(heard)

    def _follow_phase(
        self, number: int, heard: np.ndarray, head: np.ndarray, tail: np.ndarray, noise: np.ndarray
    ) -> None:
        """Refine each node's frequency from its phase steps, unless they show a jump."""
        period = float(self._layout.period)
        within = self._tail_times - self._head_times
        between = np.maximum(number - self._last, 1) * period - within
        step = np.angle(_overlap(self._shape, head))
        # The short step between two rounds gives a rough frequency, free of ambiguity.
        starting = heard & (self._evidence == 0) & (between < period) & (self.variance < np.inf)
        self.spin[starting] = (step / between)[starting]
        errors = _wrapped(
            np.stack([step, np.angle(_overlap(head, tail))]) - self.spin * [between, within]
        )
        total, elapsed = errors.sum(axis=0), between + within

        running = heard & (self._evidence > 0)
        thermal = noise.sum(axis=0) / np.maximum(power(tail).sum(axis=1), 1e-30)
        growth = (1 + elapsed / np.maximum(self._evidence, period)) ** 2
        limit = _OUTLIER**2 * (thermal * growth + self._wander * elapsed / period) + 1e-6
        jumped = running & ((errors**2).max(axis=0) > limit)
        largest = np.maximum(total**2, (errors**2).mean(axis=0))
        self._wander += running * (np.minimum(largest, limit) - self._wander) / 10
        self._smooth_phase(errors, running & ~jumped, heard)

        # One jump is of the phase. A second in a row is of the frequency, which starts afresh.
        steady = starting | (running & ~jumped)
        self._evidence += starting * within + (steady & running) * elapsed
        self.spin[steady] += total[steady] / self._evidence[steady]
        np.minimum(self._evidence, _MEMORY * period, out=self._evidence)
        self._evidence[jumped & self._suspect] = 0
        self._suspect[heard] = jumped[heard]

    def _smooth_phase(self, steps: np.ndarray, smooth: np.ndarray, heard: np.ndarray) -> None:
        """Run the phase filters over steps[2, K], by which head and tail were off course."""
        lags, misses = self._lags, self._misses
        for step in steps:
            surprise = step[:, None] - lags
            lags = (_PHASE_GAINS - 1) * surprise
            misses = misses + (surprise**2 - misses) / _MEMORY
        self._lags[heard] = (lags * smooth[:, None])[heard]
        self._misses[smooth] = misses[smooth]

    def _recentre(self, heard: np.ndarray) -> None:
        """Move the nodes whose echoes have drifted from the middle of the prefix."""
        layout = self._layout
        halves = self._shape.reshape(layout.nodes, 2, -1)  # either side of DC
        slope = np.angle((halves[..., :-1] * halves[..., 1:].conj()).sum(axis=(1, 2)))
        per_sample = 2 * np.pi / layout.size
        drift = _wrapped(slope - (self.advance + layout.prefix / 2) * per_sample) / per_sample
        moved = self.advance + (heard & (np.abs(drift) > _SLACK)) * np.rint(drift).astype(int)
        moved = moved.clip(-layout.reach, layout.reach)
        slipped = np.abs(moved - self.advance) > self._slip
        self.advance, self.variance[slipped], self._evidence[slipped] = moved, np.inf, 0


def _merged(
    shape: np.ndarray, variance: np.ndarray, pilot: np.ndarray, noise: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """One step of a Kalman filter, after turning the shape to the pilot's phase."""
    turned = shape * aligned(shape, pilot)
    change = power(pilot - turned).mean(axis=1) - _CHANGE * (noise + variance)
    prior = variance + change.clip(0) + noise / _MEMORY**2
    weight = 1 / (1 + noise / prior)
    return turned + weight[:, None] * (pilot - turned), weight * noise
