"""The receiver: samples in; equalised sums, their verdict and the next orders out."""

import math
import secrets
from itertools import compress

import numpy as np

from ..errors import real_number, whole_number
from ..model.design import Design
from ..schemes.decoder import Decoder
from .adviser import Adviser
from .control.deadlines import FEEDBACK_DELAY as FEEDBACK_DELAY
from .control.deadlines import MAX_FEEDBACK_DELAY as MAX_FEEDBACK_DELAY
from .control.deadlines import Deadlines
from .control.finding import Finder
from .control.messages import Duty, pack
from .control.roster import Roster
from .control.scheduler import Schedule, Scheduler
from .control.selection import Selection
from .judging.audit import Pilots
from .judging.noise_floor import NoiseFloor
from .judging.status import Round, Status
from .judging.tolerance import Tolerance
from .modes.interface import Rejected
from .modes.table import check_clocks, mode_of
from .modes.verdict import concluded_round, failed_round
from .waveform.frame import Frame, Layout, limited, peak
from .waveform.framer import Framer
from .waveform.sequences import Mark

_NOISELESS_SNR = 1e4  # what a design for no noise is held to
_FULL_SCALE, _OVERLOADED_SHARE = 0.99, 0.002
_MOST_LOST_ROUNDS = 64
_PATIENCE_SECONDS = 1.0  # for a node that a round could do without


def assumed_noise(design: Design, scale: float | None) -> float:
    """The noise power that the link's errors are weighed against."""
    scale = design.noise.scale if scale is None else real_number("the noise scale", scale, 0, 1e6)
    return scale**2 or design.energy / _NOISELESS_SNR


def checked_min_nodes(design: Design, min_nodes: int | None) -> int:
    """The fewest nodes that a value may be over: by default all."""
    if min_nodes is None:
        return design.nodes
    least = whole_number("the least number of nodes", min_nodes, 1, design.nodes)
    design.task.with_nodes(least)  # refuses a function that needs all its readings
    return least


class Receiver:
    """Pass each node's message to hear() and the samples to feed(), and then send `outbox`.

    What round r shows is used in round r + `feedback_delay`. With None, the receiver sets that from
    how early the nodes' bursts are. `values` limits the values in a round. `scale` is the noise
    scale that the decoder assumes. A round is valid if the link adds no more than `tolerance` times
    the design's own error (see judging.tolerance), for which the `decoder` is tried out. Each value
    is over at least `min_nodes` nodes, by default all. `clocks` and `frequency` are as for a Node.
    If the radio gives no time tags, `clocks` is "counted", and seek() is never called. The design's
    channel chooses the mode.
    """

    def __init__(
        self,
        design: Design,
        frame: Frame,
        feedback_delay: int | None = None,
        values: int | None = None,
        scale: float | None = None,
        tolerance: float = 1.0,
        session: int | None = None,
        min_nodes: int | None = None,
        clocks: str = "shared",
        frequency: float | None = None,
        decoder: Decoder | None = None,
    ) -> None:
        self.design, self.clocks = design, check_clocks(design, clocks)
        self.layout = layout = Layout(frame, design)
        self._deadlines = Deadlines(layout, feedback_delay)
        self.values = whole_number(
            "the values in a round",
            layout.capacity if values is None else values,
            1,
            layout.capacity,
        )
        self.min_nodes = checked_min_nodes(design, min_nodes)
        self._session = secrets.randbits(63) if session is None else session
        self._tolerance = Tolerance(design, assumed_noise(design, scale), tolerance, decoder)
        self._noise = NoiseFloor(layout)
        self._kind = mode_of(design)
        self.framer = Framer(layout)
        largest_offset_hz = self._kind.largest_offset_hz(layout)
        self.roster = Roster(design, layout.sample_rate, largest_offset_hz, self._deadlines)
        self.frequency = frequency
        patience = _PATIENCE_SECONDS * layout.sample_rate / layout.period
        selection = Selection(layout.nodes, self.min_nodes, self.values, patience)
        self._scheduler = Scheduler(self.roster, selection)
        self._schedules: dict[int, Schedule] = {}
        self._adviser = Adviser(design, self.min_nodes, self._deadlines.fixed)
        self._forget_nodes()
        self.outbox: list[tuple[bytes, bytes]] = []

    def __repr__(self) -> str:
        return f"<Receiver: {self.design.task}, at round {self.framer.number:,}>"

    def _forget_nodes(self) -> None:
        self.finder = Finder(self.layout, self._kind.relied_on(self.design, self.clocks))
        self.mode = self._kind(self.design, self.layout, self._noise, self._tolerance)

    @property
    def feedback_delay(self) -> int:
        """The present one, in rounds."""
        return self._deadlines.delay

    def describe_delay(self) -> str:
        """A line on the feedback delay, and on the time that the grants need."""
        return str(self._deadlines)

    @property
    def frequency(self) -> float | None:
        """The carrier in Hz that the receiver's radio has actually tuned to, if that is known."""
        return self.roster.frequency

    @frequency.setter
    def frequency(self, hertz: float | None) -> None:
        self.roster.frequency = hertz and real_number("the frequency", hertz, 0, 1e12)

    def hear(self, peer: bytes, data: bytes) -> None:
        """Take in a message from the node whose socket is `peer`."""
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
            self._deadlines.restart()
            self._forget_nodes()
        states = [Status.OVERFLOW] * self.layout.nodes
        rounds = [
            failed_round(
                self.layout, number, self._schedules.pop(number, None), framer.position, states
            )
            for number in lost
        ]
        for result in rounds:
            self._adviser.note(result)
        self._schedules = {n: plan for n, plan in self._schedules.items() if n >= framer.number}
        return rounds

    def feed(self, samples: np.ndarray) -> list[Round]:
        """Take in the next samples. Returns the rounds that they complete."""
        rounds, framer = [], self.framer
        while len(samples):
            part, samples = samples[: framer.missing], samples[framer.missing :]
            self.finder.beacons.feed(framer.tick, part)
            for number, position, window in framer.feed(part):
                rounds.append(self._judge(number, position, window))
                self._adviser.note(rounds[-1])
                self.roster.clock += 1
                for coming in self._deadlines.due(number):
                    self._order(number, coming)
        return rounds

    def estimates(self) -> list[dict[str, float | None] | None]:
        """For each node that is being tracked: its pilots' SNR, frequency offset and delay.

        The delay includes the difference between the node's clock and the receiver's, unless that
        is a whole number of seconds. The SNR is None if the quiet symbols show no noise at all.
        """
        layout, number = self.layout, self.framer.number
        gains, spins, advances = self.mode.estimates(number)
        snrs = gains * self.mode.sequences.pilot_power / self._noise.on_data
        tracked = self.finder.timed & self.mode.prospects(number - 1, number).ready
        return [
            {
                "pilot_snr_db": 10 * math.log10(snrs[node]) if self._noise.is_measurable else None,
                "offset_hz": float(spins[node]) * layout.sample_rate / (2 * math.pi),
                "delay_samples": float(advances[node] + layout.prefix / 2 - (shift or 0)),
            }
            if tracked[node]
            else None
            for node, shift in enumerate(self.finder.shifts)
        ]

    def advice(self) -> str | None:
        """If rounds keep failing: what was measured, and what would work on this link."""
        return self._adviser.advice(self.mode.measured(), self.roster.mistunings())

    def _order(self, finished: int, number: int) -> None:
        schedule = self._scheduler.schedule(self._session, finished, number, self.finder, self.mode)
        self._schedules[number] = schedule
        for node, member in enumerate(schedule.members):
            if member:
                order = schedule.order(node, member.report.instance, self.layout, self.framer.tick)
                self.outbox.append((member.peer, pack(order)))

    def _judge(self, number: int, position: int, window: np.ndarray) -> Round:
        layout = self.layout
        schedule = self._schedules.pop(number, None)
        overloaded = False
        if not peak(window) < _FULL_SCALE:
            axes = window.view(np.float32)
            overloaded = float(np.mean(~(np.abs(axes) < _FULL_SCALE))) >= _OVERLOADED_SHARE
            window = limited(window)
        duties = schedule.search.duties if schedule and not overloaded else []
        fixes, missed = self.finder.read(self._session, number, duties, window, self.frequency)
        for fix in fixes:
            self.mode.place(fix)
            if fix.lag:
                self._deadlines.note_queue(fix.lag)
        if overloaded:
            return failed_round(
                layout, number, schedule, position, [Status.OVERLOAD] * layout.nodes
            )
        grid = layout.demodulate(self.mode.clean(number, window))
        if not self.finder.is_spoiled(number):
            self._noise.measure(grid)
        if schedule is None:
            holders = map(self.roster.holder, range(layout.nodes))
            states = [Status.SYNCING if member else Status.ABSENT for member in holders]
            return failed_round(layout, number, None, position, states)
        pilots = self.mode.observe(schedule, grid, self.finder.timed)
        states = self._states(schedule, pilots, missed)
        try:
            self._check_attendance(schedule, states)
            reception = self.mode.receive(schedule, grid, pilots)
            contents = states, pilots.marks, reception, self.min_nodes
            return concluded_round(self.design, schedule, position, *contents)
        except Rejected as rejection:
            causes = [rejection.cause] if rejection.cause else self._causes(schedule, states)
            states = [rejection.blamed.get(node, state) for node, state in enumerate(states)]
            return failed_round(layout, number, schedule, position, states, *causes)

    def _states(self, schedule: Schedule, pilots: Pilots, missed: list[int]) -> list[Status]:
        """Each node's state in a round. `missed` are those whose timing signal was not found."""
        number, finder, states = schedule.number, self.finder, []
        sending = [duty is Duty.SEND for duty in schedule.search.duties]
        present, marks = pilots.present.tolist(), pilots.marks.tolist()
        heard = [sent and found for sent, found in zip(sending, present, strict=True)]
        for node, member in enumerate(schedule.members):
            tuned = self.roster.is_tuned(member)
            if heard[node] and tuned:
                clipped = marks[node] == Mark.CLIPPED
                states.append(Status.CLIPPED if clipped else schedule.benched.get(node, Status.OK))
                continue
            excuse = self.roster.excuse(member, number, schedule.ordered)
            # A node whose time has just been moved forward cuts its first burst short.
            settled = number > finder.first_granted[node]
            in_vain = (sending[node] and settled) or node in missed or finder.failures[node]
            on_its_way = excuse in (Status.UNHEARD, Status.LATE) and not in_vain
            states.append(Status.SYNCING if on_its_way else excuse)
        finder.doubt(number, heard, states, schedule.search, schedule.members)
        return states

    def _check_attendance(self, schedule: Schedule, states: list[Status]) -> None:
        """Raise Rejected unless the round was to carry sums, and enough nodes sent them whole."""
        own = list(compress(states, schedule.senders.tolist()))
        enough = own.count(Status.OK) >= self.min_nodes and Status.CLIPPED not in own
        if schedule.outlook not in (Status.OK, Status.IDLE) or not enough:
            raise Rejected(None)
        if self.finder.is_spoiled(schedule.number):
            raise Rejected(Status.UNHEARD)

    def _causes(self, schedule: Schedule, states: list[Status]) -> list[Status]:
        """What may have failed a round. Nodes that it could do without are not to blame."""
        if schedule.senders.sum() >= self.min_nodes:
            states = [states[node] for node in np.flatnonzero(schedule.senders)]
        return [*states, schedule.outlook]
