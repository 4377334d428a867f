"""The receiver: samples in; equalised sums, their verdict and the next orders out."""

import math
import secrets

import numpy as np

from ..errors import real_number, whole_number
from ..model.design import Design
from .control.messages import Duty, pack
from .control.roster import Roster
from .control.scheduler import Schedule, Scheduler
from .judging.audit import Pilots, read_pilots
from .judging.noise_floor import NoiseFloor
from .judging.status import Round, Status
from .judging.verdict import Verifier, failed_round
from .synchronisation.timing import Sounding
from .synchronisation.tracking import Tracker
from .waveform.frame import Frame, Layout, limited, power
from .waveform.framer import Framer
from .waveform.sequences import Mark, Sequences

FEEDBACK_DELAY = 3
MAX_FEEDBACK_DELAY = 32
_NOISELESS_SNR = 1e4  # what a design for no noise is held to
_FULL_SCALE, _OVERLOADED_SHARE = 0.99, 0.002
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
        assumed = assumed_noise(design, scale)
        self._session = secrets.randbits(63) if session is None else session
        self._sequences, self._sounding = Sequences(layout), Sounding(layout)
        self.framer = Framer(layout)
        self._scheduler = Scheduler(layout, self._sounding, self.values, assumed)
        self._schedules: dict[int, Schedule] = {}
        self._noise = NoiseFloor(layout)
        self._verifier = Verifier(design, layout, self._sequences, self._noise, assumed, tolerance)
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
            failed_round(
                self.layout, number, self._schedules.pop(number, None), framer.position, states
            )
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
        gains = power(tracker.forecast(number, tracker.advance)).mean(axis=1)
        snrs = gains * self._sequences.pilot_power / self._noise.on_data
        return [
            {
                "pilot_snr_db": 10 * math.log10(snrs[node]),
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
            finished, number, self.roster, self.tracker, self._noise.on_data
        )
        self._schedules[number] = schedule
        for node, member in enumerate(schedule.members):
            if member:
                order = schedule.order(node, member.report.instance, self._session, self.layout)
                self.outbox.append((member.peer, pack(order)))

    def _judge(self, number: int, position: int, window: np.ndarray) -> Round:
        layout = self.layout
        schedule = self._schedules.pop(number, None)
        axes = window.view(np.float32)
        if not max(axes.max(), -axes.min()) < _FULL_SCALE:
            if np.mean(~(np.abs(axes) < _FULL_SCALE)) >= _OVERLOADED_SHARE:
                states = [Status.OVERLOAD] * layout.nodes
                return failed_round(layout, number, schedule, position, states)
            window = limited(window)
        grid = layout.demodulate(window)
        self._noise.measure(grid)
        if schedule is None:
            holders = map(self.roster.holder, range(layout.nodes))
            states = [Status.SYNCING if member else Status.ABSENT for member in holders]
            return failed_round(layout, number, None, position, states)

        sent, tracker = self._sequences.pilots(self._session, number), self.tracker
        forecast = tracker.forecast(number, schedule.advance) * tracker.ready(number - 1)[:, None]
        pilots = read_pilots(layout, sent, grid, forecast, tracker.spin)
        states = self._track(schedule, window, pilots)
        if schedule.outlook in (Status.SYNCING, Status.WEAK) or set(states) != {Status.OK}:
            return failed_round(layout, number, schedule, position, states, schedule.outlook)
        return self._verifier.verify(schedule, position, grid, pilots)

    def _track(self, schedule: Schedule, window: np.ndarray, pilots: Pilots) -> list[Status]:
        """Update the estimates, and give each node's state."""
        tracker, number = self.tracker, schedule.number
        sending = schedule.duties == Duty.SEND
        heard = sending & pilots.present
        noise = np.maximum(pilots.spill / 2, self._noise.on_pilots) / self._sequences.pilot_power
        tracker.update(number, heard & tracker.timed, pilots.channels, noise, schedule.advance)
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
        # Only a burst that went out and was not found puts a node's timing in doubt.
        tracker.miss(sending & [state == Status.UNHEARD for state in states])
        return states
