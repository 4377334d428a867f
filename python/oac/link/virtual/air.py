"""The virtual radio: timed bursts in, one stream of samples out, on simulated time."""

import math
from collections import deque
from functools import partial

import numpy as np

from ...errors import OacError
from ...model.design import Design
from ...model.noise import Noise, scale_for_snr
from ...numerics.draws import Draws
from ...recording import read_recording
from ..modes.table import mode_of
from ..receiver import assumed_noise
from ..waveform.frame import PEAK, Frame, Layout, limited, power, ramp
from .echoes import propagate
from .hardware import BandFilter, Clocks, FrontEnd
from .scene import Scene, draw_paths

_BATCH = 16_384
_HEADROOM = 0.8
_OVERFLOW_SECONDS = 0.015
_MOST_QUEUED = 64
_PACKET = 1000  # samples, which a radio sends or drops together
_FADE_PEAK = 3.0  # the most that moving echoes add up to, over their RMS
_MOST_INTERFERENCE = 1 << 24


def _converted(samples: np.ndarray, bits: int) -> np.ndarray:
    """Through a converter, which clips I and Q at ±1."""
    steps = np.float32(2 ** (bits - 1))
    return (np.rint(limited(samples).view(np.float32) * steps) / steps).view(np.complex64)


def _draw(noise: Noise, rng: np.random.Generator) -> np.ndarray:
    return noise.sample(rng, _BATCH).astype(np.complex64)


def _steps(rng: np.random.Generator) -> np.ndarray:
    return rng.standard_normal(_BATCH)


def noise_scale(design: Design, scene: Scene) -> float:
    """The scale of the noise that a link with perfect knowledge has in this scene."""
    if scene.snr_db is None:
        return math.sqrt(assumed_noise(design, None))
    return scale_for_snr(scene.snr_db, design.energy)


def perfect_scale(design: Design, scene: Scene, assumed: float | None) -> float:
    """The noise scale in a perfect link's sums, if the real one's decoder assumes `assumed`.

    Without channel knowledge the link steers the nodes' power to give the noise that is assumed.
    A perfect one has the same power in hand for that, and leaves no more noise than the scene's.
    """
    scale, margin = noise_scale(design, scene), mode_of(design).yardstick.fade_margin
    return min(max(math.sqrt(assumed_noise(design, assumed)), scale / margin), scale)


class Air:
    """`now` is the tick of the next sample to be received.

    The design and the frame only set the levels: the receiver's gain leaves room for the largest
    sum, and a link with perfect knowledge would see the scene's SNR. That link's subcarriers and
    gain are `ideal_used` and `ideal_gain`. `last_noise` is the noise in the last samples received.
    `scene` may be replaced at any time by one with another SNR, offset, phase noise or share of
    late bursts. Each node's radio has its own time, which `clocks` keeps. Radios that stream do so
    in buffers of `buffer` samples.
    """

    def __init__(self, design: Design, frame: Frame, scene: Scene, now: int = 0) -> None:
        self.layout = layout = Layout(frame, design)
        self._design, self.scene, self.now = design, scene, now
        seeds, nodes, rate = np.random.SeedSequence(scene.seed), design.nodes, layout.sample_rate
        placing, noise_rng, self._events, *walks = map(
            np.random.default_rng, seeds.spawn(3 + nodes)
        )
        self._chance, *radios = map(np.random.default_rng, seeds.spawn(2 + nodes))
        self.paths = draw_paths(scene, nodes, placing, rate)
        self.clocks = Clocks.draw(scene, nodes, rate, self._chance)
        self.transmitters = [FrontEnd(scene, scene.jitter, rate, rng) for rng in radios[:-1]]
        self.front_end = FrontEnd(scene, scene.receiver_jitter, rate, radios[-1])
        self._walks = [Draws(partial(_steps, rng)) for rng in walks]
        self._queues: list[deque[tuple[int, np.ndarray]]] = [deque() for _ in self.paths]
        self._busy_until = [0] * design.nodes
        self.buffer = math.ceil(scene.buffer_ms * 1e-3 * rate)
        self._band = BandFilter() if scene.streams else None
        self._set_levels()
        noise = Noise(scene.noise, self.ideal_gain, scene.shape)
        if noise.heavy_tailed:  # the FFT gathers impulses faster than it spreads them
            noise = noise.with_scale(noise.scale / layout.size ** (1 / noise.exponent - 0.5))
        self._noise = Draws(partial(_draw, noise, noise_rng))
        self._interference = self._load_interference()
        self._overflow_at = self._next_overflow()
        self.last_noise: np.ndarray = np.zeros(0, np.complex64)

    @property
    def scale(self) -> float:
        """The scale of the noise on a perfectly equalised sum."""
        return noise_scale(self._design, self.scene)

    def _set_levels(self) -> None:
        layout, paths = self.layout, self.paths
        frequencies = layout.carriers / layout.size
        powers = np.array([path.mean_power(frequencies) for path in paths])
        channels = np.array([path.response(frequencies) for path in paths])
        yardstick = mode_of(self._design).yardstick
        self.ideal_used, gain, largest_sum = yardstick.plan(layout, PEAK, channels, powers)
        pilot = PEAK * max(np.abs(path.taps).sum() for path in paths)
        if self.scene.doppler_hz:
            pilot = PEAK * _FADE_PEAK * math.sqrt(powers.max())
        peak = max(pilot, 3.5 * gain * largest_sum) + 4 * gain * self.scale
        level = _HEADROOM / peak * 10 ** (self.scene.overdrive_db / 20)
        for path in paths:
            path.amplify(level)
        paths[-1].amplify(10 ** (-self.scene.weak_db / 20))
        self.ideal_gain = gain * level

    def _load_interference(self) -> np.ndarray | None:
        if not self.scene.interference:
            return None
        path, kind = self.scene.interference, self.scene.interference_format
        samples = read_recording(path, _MOST_INTERFERENCE, kind).samples
        level = math.sqrt(power(samples.astype(complex)).mean())
        if not 0 < level < math.inf:
            raise OacError(f"{self.scene.interference} is silent, or holds NaN or infinity")
        wanted = self.ideal_gain * self.scale * 10 ** (self.scene.interference_db / 20)
        return (samples * (wanted / level)).astype(np.complex64)

    def _next_overflow(self) -> float:
        rate = self.scene.overflow_rate / self.layout.sample_rate
        return self.now + 1 + int(self._events.exponential(1 / rate)) if rate else math.inf

    def clock(self, port: int) -> int:
        """The present tick of a node's radio."""
        return self.now + math.floor(self.clocks.ahead[port])

    def receiver_tick(self, port: int, tick: int) -> int:
        """The air's tick at which a node's radio reaches its own `tick`."""
        return self.now + math.floor(self._ticks_until(port, tick))

    def _ticks_until(self, port: int, tick: int) -> float:
        return float((tick - self.now - self.clocks.ahead[port]) / (1 + self.clocks.errors[port]))

    def transmit(self, port: int, tick: int, samples: np.ndarray) -> bool:
        """Queue a burst for that node's `tick`. Returns False if it is late.

        As in a USRP, the packets whose time has passed are then dropped, and the rest is sent.
        """
        queue, busy_until = self._queues[port], self._busy_until[port]
        start = self.receiver_tick(port, tick)
        late = max(self.now, busy_until) - start
        if self.scene.late_share and self._chance.random() < self.scene.late_share:
            late = max(late, int(self._chance.integers(1, 2 * len(samples) + 1)))
        dropped = max(-(-late // _PACKET) * _PACKET, 0)
        if dropped >= len(samples) or len(queue) >= _MOST_QUEUED:
            return False
        self._busy_until[port] = start + len(samples)
        sent = _converted(samples[dropped:], self.scene.bits)
        sent = self.transmitters[port].transmitted(sent, start + dropped > busy_until)
        queue.append(self._propagated(port, tick + dropped, sent))
        return not dropped

    def play(self, port: int, tick: int, samples: np.ndarray, detuning_hz: float) -> None:
        """Queue a buffer of a node's stream, moved up by `detuning_hz`, for that node's `tick`."""
        if samples.view(np.float32).any():
            sent = self.transmitters[port].transmitted(_converted(samples, self.scene.bits), False)
            place, arriving = self._propagated(port, tick, sent)
            spin = 2 * np.pi * detuning_hz / self.layout.sample_rate
            self._queues[port].append((place, arriving * ramp(spin, len(arriving), spin * place)))

    def _propagated(self, port: int, tick: int, sent: np.ndarray) -> tuple[int, np.ndarray]:
        """The air's tick at which samples begin to arrive, and what arrives."""
        path, wait, error = (
            self.paths[port],
            self._ticks_until(port, tick),
            self.clocks.errors[port],
        )
        if path.motion or error or wait % 1:
            place, arriving = propagate(sent, path.taps, path.motion, self.now, wait, -error)
        else:
            place, arriving = self.now + int(wait), np.convolve(sent, path.taps)
        return place + path.lag, arriving

    def retune(self, port: int | None) -> None:
        """Give a node's oscillator, or with None the receiver's, a new random phase."""
        turn = self._events.uniform(0, 2 * np.pi)
        for path in self.paths if port is None else [self.paths[port]]:
            path.phase += turn

    def overflow(self, count: int) -> None:
        """Lose `count` samples."""
        while count > 0:
            count -= len(self._samples(min(count, _BATCH)))

    def receive(self, count: int) -> tuple[int, np.ndarray]:
        """The tick of the first sample, and `count` samples; fewer if an overflow follows."""
        if self.now >= self._overflow_at:
            lost = 1 + int(self._events.exponential(_OVERFLOW_SECONDS) * self.layout.sample_rate)
            self.overflow(self.buffer if self.scene.streams else lost)
            self._overflow_at = self._next_overflow()
        return self.now, self._samples(int(min(count, self._overflow_at - self.now)))

    def _samples(self, count: int) -> np.ndarray:
        self.last_noise = self._noise.take(count) * np.float32(self.scale)
        total = np.zeros(count, np.complex64)
        for port in range(len(self.paths)):
            arriving = self._arriving(port, count)
            arriving *= self._oscillator(port, count)
            self.transmitters[port].add_jitter(arriving)
            total += arriving
        total = (self._band(total) if self._band else total) + self.last_noise
        if self._interference is not None:
            start = self.now % len(self._interference)
            total += self._interference[(start + np.arange(count)) % len(self._interference)]
        self.now += count
        self.clocks.run(self.scene, count, self.layout.sample_rate, self._chance)
        self.front_end.add_jitter(total)
        return _converted(self.front_end.mixed(total), self.scene.bits)

    def _arriving(self, port: int, count: int) -> np.ndarray:
        leakage = 10 ** (self.scene.leakage_db / 20) * self.paths[port].taps.sum()
        arriving = np.full(count, leakage, np.complex64)
        queue = self._queues[port]
        for tick, burst in queue:
            place = min(max(tick - self.now, 0), count)
            part = burst[max(self.now - tick, 0) :][: count - place]
            arriving[place : place + len(part)] += part
        while queue and queue[0][0] + len(queue[0][1]) <= self.now + count:
            queue.popleft()
        return arriving

    def _oscillator(self, port: int, count: int) -> np.ndarray:
        path, rate = self.paths[port], self.layout.sample_rate
        hertz = path.detuning * self.scene.offset_hz
        spin = 2 * np.pi * (hertz + self.clocks.errors[port] * self.scene.carrier_hz) / rate
        if not self.scene.phase_noise:
            first, path.phase = path.phase + spin, (path.phase + spin * count) % (2 * np.pi)
            return ramp(spin, count, first)
        step = math.radians(self.scene.phase_noise) / math.sqrt(rate)
        phases = path.phase + (spin + step * self._walks[port].take(count)).cumsum()
        path.phase = float(phases[-1] % (2 * np.pi))
        angles, turns = phases.astype(np.float32), np.empty(count, np.complex64)
        turns.real, turns.imag = np.cos(angles), np.sin(angles)
        return turns
