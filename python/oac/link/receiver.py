"""The receiver: samples in; equalised sums, their verdict and the next orders out."""

import math
import secrets
import statistics
from collections import deque

import numpy as np

from ..errors import real_number, whole_number
from ..model.design import Design
from .audit import Pilots, equalised_sums, measure_mismatch, read_pilots
from .frame import Frame, Layout, limited
from .framer import Framer
from .messages import Duty, pack
from .roster import Roster
from .scheduler import WEAK_NOISE, Schedule, Scheduler
from .sequences import Mark, Sequences
from .status import Round, Status
from .timing import Sounding
from .tracking import Tracker, power

FEEDBACK_DELAY = 2
MAX_FEEDBACK_DELAY = 32
_NOISELESS_SNR = 1e4  # what a design for no noise is held to
_LEAST_NOISE = 1e-14
_QUIET_SYMBOLS = 32
_HOT_SYMBOL = 3.0  # times the usual noise
_FULL_SCALE, _OVERLOADED_SAMPLES = 0.99, 8
_MOST_LOST_ROUNDS = 2 * MAX_FEEDBACK_DELAY


def assumed_noise(design: Design, scale: float | None) -> float:
    """The noise power that the link's errors are weighed against."""
    scale = design.noise.scale if scale is None else real_number("the noise scale", scale, 0, 1e6)
    return scale**2 or design.energy / _NOISELESS_SNR


class Receiver:
    """Pass each node's message to hear() and the samples to feed(), and then send `outbox`.

    What round r shows is used in round r + `feedback_delay`. `values` limits the values in a
    round. `scale` is the noise scale that the decoder assumes. A round is valid if the link adds
    no more error than `tolerance` times that noise's power.
    """

    def __init__(
        self,
        design: Design,
        frame: Frame,
        feedback_delay: int = FEEDBACK_DELAY,
        values: int | None = None,
        scale: float | None = None,
        tolerance: float = 1.0,
        session: int | None = None,
    ) -> None:
        self.design = design
        self.layout = layout = Layout(frame, design)
        self._delay = whole_number("the feedback delay", feedback_delay, 1, MAX_FEEDBACK_DELAY)
        self.values = whole_number(
            "the values in a round",
            layout.capacity if values is None else values,
            1,
            layout.capacity,
        )
        self._assumed = assumed_noise(design, scale)
        self._tolerance = real_number("the tolerance", tolerance, 0.01, 1e6)
        self._session = secrets.randbits(63) if session is None else session
        self._sequences, self._sounding = Sequences(layout), Sounding(layout)
        self.framer = Framer(layout)
        self._scheduler = Scheduler(layout, self._sounding, self.values, self._assumed)
        self._schedules: dict[int, Schedule] = {}
        self._quiet: deque[float] = deque(maxlen=_QUIET_SYMBOLS)
        self._noise = _LEAST_NOISE
        self.roster = Roster(design, layout.sample_rate)
        self.tracker = Tracker(layout)
        self.outbox: list[tuple[bytes, bytes]] = []

    def hear(self, peer: bytes, data: bytes) -> None:
        if refusal := self.roster.hear(peer, data):
            self.outbox.append((peer, pack(refusal)))

    def seek(self, tick: int) -> list[Round]:
        """Say what time the next sample has. Returns the rounds that were lost before it."""
        framer = self.framer
        before, backwards = framer.number, tick < framer.tick
        framer.seek(tick)
        if not framer.position:
            return []
        lost = range(before, min(framer.number, before + _MOST_LOST_ROUNDS))
        if backwards:  # the radio's clock was set, so round numbers start again
            lost = range(before, max(self._schedules, default=before) + 1)
            self._session += 1
            self.tracker = Tracker(self.layout)
        states = [Status.OVERFLOW] * self.layout.nodes
        return [
            self._failed(number, self._schedules.pop(number, None), framer.position, states)
            for number in lost
        ]

    def feed(self, samples: np.ndarray) -> list[Round]:
        rounds = []
        for number, position, window in self.framer.feed(samples):
            rounds.append(self._judge(number, position, window))
            self.roster.clock += 1
            self._order(number)
        return rounds

    def estimates(self) -> list[dict[str, float] | None]:
        """For each node that is being tracked: its pilots' SNR, frequency offset and delay."""
        layout, tracker = self.layout, self.tracker
        number = self.framer.number
        levels = power(tracker.forecast(number)).mean(axis=1) * self._sequences.pilot_power
        return [
            {
                "pilot_snr_db": 10 * math.log10(levels[node] / self._noise),
                "offset_hz": float(tracker.spin[node]) * layout.sample_rate / (2 * math.pi),
                "delay_samples": float(tracker.advance[node] + layout.prefix / 2),
            }
            if ready
            else None
            for node, ready in enumerate(tracker.ready(number - 1))
        ]

    def _order(self, finished: int) -> None:
        number = finished + self._delay
        schedule = self._scheduler.schedule(
            finished, number, self.roster, self.tracker, self._noise
        )
        self._schedules[number] = schedule
        for node, member in enumerate(schedule.members):
            if member:
                order = schedule.order(node, member.report.instance, self._session, self.layout)
                self.outbox.append((member.peer, pack(order)))

    def _failed(
        self,
        number: int,
        schedule: Schedule | None,
        position: int,
        states: list[Status],
        *causes: Status,
    ) -> Round:
        status = next(status for status in Status if status in {*states, *causes})
        first, count = (schedule.first, schedule.count) if schedule else (0, 0)
        sums = np.full((count, self.layout.slots), np.nan, np.complex64)
        return Round(number, status, tuple(states), first, sums, position)

    def _judge(self, number: int, position: int, window: np.ndarray) -> Round:
        layout = self.layout
        schedule = self._schedules.pop(number, None)
        axes = window.view(np.float32)
        if not max(axes.max(), -axes.min()) < _FULL_SCALE:
            if np.count_nonzero(~(np.abs(axes) < _FULL_SCALE)) >= _OVERLOADED_SAMPLES:
                states = [Status.OVERLOAD] * layout.nodes
                return self._failed(number, schedule, position, states)
            window = limited(window)
        grid = layout.demodulate(window)
        self._quiet.extend(power(grid[layout.quiet][:, layout.carriers]).mean(axis=1).tolist())
        self._noise = max(statistics.median(self._quiet), _LEAST_NOISE)
        if schedule is None:
            holders = map(self.roster.holder, range(layout.nodes))
            states = [Status.SYNCING if member else Status.ABSENT for member in holders]
            return self._failed(number, None, position, states)

        # The empty subcarriers show the noise that each single symbol met.
        spill = power(grid[:, layout.unused_bins[0] : layout.unused_bins[-1] + 1]).mean(axis=1)
        pilots = read_pilots(layout, self._sequences, grid, self._session, number)
        states = self._track(schedule, window, pilots, spill)
        if schedule.outlook in (Status.SYNCING, Status.WEAK) or set(states) != {Status.OK}:
            return self._failed(number, schedule, position, states, schedule.outlook)
        return self._verified(schedule, position, grid, pilots, spill)

    def _track(
        self, schedule: Schedule, window: np.ndarray, pilots: Pilots, spill: np.ndarray
    ) -> list[Status]:
        """Update the estimates, and give each node's state."""
        layout, tracker, number = self.layout, self.tracker, schedule.number
        sending = schedule.duties == Duty.SEND
        heard = sending & pilots.present
        met = np.stack([spill[layout.heads], spill[layout.tails]])
        noise = np.maximum(met / 2, self._noise) / self._sequences.pilot_power
        tracker.update(number, heard & tracker.timed, pilots.channels, noise, schedule.advance)
        tracker.miss(sending & ~heard)
        ready, states = tracker.ready(number), []
        for node, member in enumerate(schedule.members):
            found = heard[node] or (member and schedule.duties[node] == Duty.REST)
            if member and schedule.duties[node] == Duty.SOUND:
                delay = self._sounding.delay(window, self._session, number, node)
                found = delay is not None
                if delay is not None and not tracker.timed[node]:
                    tracker.set_delay(node, delay)
            if not found:
                states.append(self.roster.excuse(member, number, schedule.ordered))
            elif heard[node] and pilots.marks[node] == Mark.CLIPPED:
                states.append(Status.CLIPPED)
            else:
                usable = heard[node] and (ready[node] or schedule.count)
                states.append(Status.OK if usable else Status.SYNCING)
        return states

    def _verified(
        self, schedule: Schedule, position: int, grid: np.ndarray, pilots: Pilots, spill: np.ndarray
    ) -> Round:
        """The round of nodes that all sent as ordered."""
        layout, number, used = self.layout, schedule.number, schedule.used
        pilot_noise = self._noise / self._sequences.pilot_power
        mismatch = measure_mismatch(
            layout, pilots.channels, schedule.forecast, schedule.spin, used, pilot_noise
        )
        gain = schedule.gain * mismatch.common
        expected = self._assumed * abs(gain) ** 2
        hot = spill > max(WEAK_NOISE * expected, _HOT_SYMBOL * self._noise)
        states = [Status.OK] * layout.nodes
        if not mismatch.power <= self._tolerance * self._assumed:
            hit = hot[layout.heads] | hot[layout.tails]
            for node in np.flatnonzero(mismatch.blamed):
                states[node] = Status.NOISY if hit[node] else Status.CHANGED
            return self._failed(number, schedule, position, states, Status.CHANGED)
        if self._noise > WEAK_NOISE * expected:
            return self._failed(number, schedule, position, states, Status.WEAK)

        sums = equalised_sums(layout, self._sequences, grid, number, schedule.count, used, gain)
        for node in np.flatnonzero(pilots.marks == Mark.GAPS):
            gaps = self._gaps(schedule, int(node))
            sums[gaps] = np.nan
            if gaps.all():
                states[node] = Status.NO_READING
        causes = []
        if hot[layout.data].any() and not self.design.noise.heavy_tailed:
            struck = hot[layout.data].repeat(layout.used_count)[: sums.size].reshape(sums.shape)
            sums[struck.any(axis=1)] = np.nan
            causes = [Status.NOISY] if struck.sum() > struck.size / 2 else []
        if causes or Status.NO_READING in states:
            return self._failed(number, schedule, position, states, *causes)
        snr_db = 10 * math.log10(self.design.energy * abs(gain) ** 2 / self._noise)
        contents = schedule.first, sums, position, snr_db, gain, used
        return Round(number, schedule.outlook, tuple(states), *contents)

    def _gaps(self, schedule: Schedule, node: int) -> np.ndarray:
        """bool[count]: the readings that a node lacked; all, if its report has not come."""
        member = schedule.members[node]
        packed = member.receipts.get(schedule.number, b"") if member else b""
        if len(packed) != -(-schedule.count // 8):
            return np.ones(schedule.count, bool)
        return np.unpackbits(np.frombuffer(packed, np.uint8), count=schedule.count).view(bool)
