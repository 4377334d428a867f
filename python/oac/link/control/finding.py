"""Which nodes' times are known, and the search for the others."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..judging.status import Status
from ..synchronisation.beacon import BeaconSearch, Sighting
from ..synchronisation.timing import Sounding
from ..waveform.frame import Layout
from .deadlines import LONGEST_LAG_SECONDS
from .messages import Duty
from .roster import Member

# A node is lost when these add up to 1. Late bursts are mostly the host's fault, but they never
# end if the receiver has lost samples without knowing it, and so gives its orders too late.
_DOUBTS = {Status.UNHEARD: 0.34, Status.LATE: 0.08}
_SOUNDINGS = 3  # that must fail before a beacon is tried too
_LONGEST_PAUSE_SECONDS = 4.0
_BLIND_STEPS = 4
_RECEIVERS_LAG_SECONDS = 0.2  # the most that a receiver without time tags is behind the air
_LARGEST_DRIFT = 200e-6
_LEAST_BASELINE_SECONDS = 0.25  # between two beacons, for them to show a clock's drift


@dataclass(frozen=True)
class Search:
    """What each node does in a round, and the ticks that it adds to the round's time, if known.

    No data can be sent in a round that is `taken` by timing signals. If it is `disturbed`, a beacon
    may fall anywhere in it, even on another node's pilot.
    """

    duties: list[Duty]
    shifts: list[int | None]
    taken: bool
    disturbed: bool

    @property
    def sending(self) -> np.ndarray:
        """bool[K]: who is to send pilots."""
        return np.array([duty is Duty.SEND for duty in self.duties])


@dataclass(frozen=True)
class Fix:
    """A node's echoes are centred `delay` samples late, and it is `spin` radians a sample off.

    With `moved`, its time has changed, so that nothing known of its channel's phase still holds.
    If it has only `slipped`, because a stream lost or gained samples, its power and crystal do.
    From round `number` on it comes `drift` samples later in each. Its queue has a `lag` in ticks.
    """

    node: int
    delay: float
    spin: float
    moved: bool
    number: int = 0
    drift: float = 0.0
    slipped: bool = False
    lag: int = 0


@dataclass(frozen=True)
class _Attempt:
    """A beacon that is under way. It may fall in any round up to `last`."""

    member: Member
    shift: int | None  # None if the node sends it at once, and reports when that was
    last: int


class Finder:
    """Has the nodes that are not `timed` send timing signals, and reads those.

    A node that should have the receiver's time is *sounded*, which is quick. If that fails, or if
    its clock is its own, it sends a beacon. `failures` counts each node's signals that were missed.
    `clocks` is what the radios share and the mode relies on.

    An underrun delays all that a streaming node has queued, and nobody is told. So a streaming node
    that has sent in time and is not heard is *astray*: its bursts may fall on any round, until its
    pilots are heard again or its beacon, which follows them in the queue, has come.
    """

    def __init__(self, layout: Layout, clocks: str) -> None:
        self._layout = layout
        self._may_sound = clocks == "shared"
        self._sounding, self.beacons = Sounding(layout), BeaconSearch(layout)
        self._guard = math.ceil(self.beacons.span / layout.period)
        self._queue_lag = round(LONGEST_LAG_SECONDS * layout.sample_rate)
        self._own_lag = round(_RECEIVERS_LAG_SECONDS * layout.sample_rate) * (clocks == "counted")
        self._longest_pause = _LONGEST_PAUSE_SECONDS * layout.sample_rate / layout.period
        self.timed = np.zeros(layout.nodes, bool)
        self.failures = np.zeros(layout.nodes, int)
        self.shifts: list[int | None] = [None] * layout.nodes
        self._doubts = [0.0] * layout.nodes
        self._failed_in, self.missed_beacons = np.zeros((2, layout.nodes), np.int64)
        self.first_granted = [-math.inf] * layout.nodes  # the first round after its beacon
        self._attempts: dict[int, _Attempt] = {}
        self._sighted: dict[int, tuple[Member, int, int]] = {}  # a last beacon's round and shift
        self._confirmed = [False] * layout.nodes  # whether pilots were heard after it
        self._astray_until: dict[int, int] = {}
        self._resting_shifts: dict[int, int] = {}  # in the round that was planned last
        self._last_data = -math.inf
        self._finished = self._planned = 0

    def plan(
        self, session: int, number: int, members: Sequence[Member | None], urgent: bool
    ) -> Search:
        """The duties in round `number`. `members` holds only the nodes that may be searched for.

        Unless it is `urgent`, the link runs without them, and a node that was missed waits ever
        longer for its next try.
        """
        self._planned = number
        self.first_granted = [
            number if first == math.inf else first for first in self.first_granted
        ]
        timed = self.timed.tolist()
        duties = [Duty.SEND if known else Duty.REST for known in timed]
        shifts = [shift if timed[node] else None for node, shift in enumerate(self.shifts)]
        wanted = [
            (node, member)
            for node, member in enumerate(members)
            if member and not timed[node] and (urgent or self._is_due(node, number))
        ]
        places: set[int] = set()
        rested, self._resting_shifts = self._resting_shifts, {}
        waiting = False
        for node, member in sorted(wanted, key=lambda pair: self.missed_beacons[pair[0]]):
            place = node % self.beacons.beacon.places
            if member.streams and node not in self._attempts and self._was_followed(node, member):
                self._note_astray(node)  # it may be back from a stall, with old bursts to send
            shared = self._may_sound and member.report.clocks == "shared"
            # A node needs one order before it can say how far its clock is off.
            needs_beacon = self.failures[node] >= _SOUNDINGS if shared else member.report.sent >= 0
            needs_beacon = needs_beacon and node not in self._attempts and place not in places
            if needs_beacon and self._would_spoil_data(number, node, member):
                waiting = True  # an early beacon would spoil those data
            elif needs_beacon:
                places.add(place)
                duties[node], lag = Duty.BEACON, self._queue_lag
                if not member.streams:
                    # If it began before the node's last burst has ended, the beacon would be cut.
                    earliest = rested.get(node, member.report.offset or 0)
                    guess, lag = self._guess(node, members), self._own_lag
                    shifts[node] = guess if shared else max(guess, earliest)
                last = number + self._guard + math.ceil(lag / self._layout.period)
                self._attempts[node] = _Attempt(member, shifts[node], last)
                self.beacons.expect(session, number, node, lag)
            elif shared and self._sounding.has_turn(number)[node]:
                duties[node] = Duty.SOUND
            if duties[node] == Duty.REST and not shared and member.report.sent >= 0:
                shifts[node] = self._resting_shifts[node] = self._guess(node, members)
        under_way = any(number <= attempt.last for attempt in self._attempts.values())
        disturbed = waiting or under_way
        astray = self.is_spoiled(number)
        return Search(duties, shifts, disturbed or astray or Duty.SOUND in duties, disturbed)

    def is_spoiled(self, number: int) -> bool:
        """Whether the bursts of a node that is astray may fall in this round."""
        return any(number <= last for last in self._astray_until.values())

    def _note_astray(self, node: int) -> None:
        self._astray_until[node] = self._planned + self._queue_lag // self._layout.period

    def _was_followed(self, node: int, member: Member) -> bool:
        """Whether this process was heard after its last beacon, and has missed none since."""
        same = node in self._sighted and self._sighted[node][0] is member
        return same and bool(self._confirmed[node]) and not self.missed_beacons[node]

    def _would_spoil_data(self, number: int, node: int, member: Member) -> bool:
        """Whether a beacon that is granted for round `number` might fall on readings."""
        if member.streams:
            astray = self._astray_until.get(node, -1) > self._finished
            return self._finished < self._last_data and not astray
        return number - self._last_data <= self._guard

    def note_data(self, number: int) -> None:
        """Round `number` will carry readings."""
        self._last_data = number

    def _is_due(self, node: int, number: int) -> bool:
        pause = min(2.0 ** min(self.failures[node], 30) * 4, self._longest_pause)
        return not self.failures[node] or number - self._failed_in[node] >= pause

    def _guess(self, node: int, members: Sequence[Member | None]) -> int:
        """The node's own estimate of its shift, less the error of those that have been found."""
        offsets = [member.report.offset if member else None for member in members]
        errors = sorted(
            (offsets[other] or 0) - shift
            for other, shift in enumerate(self.shifts)
            if (known := members[other]) and not known.streams and self.timed[other]
            if shift is not None
        )
        if offsets[node] is None and not self.timed.any():
            # It cannot tell how many samples the receiver has lost, so several amounts are tried.
            return int(self.missed_beacons[node] % _BLIND_STEPS) * 3 * self.beacons.span // 2
        error = errors[len(errors) // 2] if errors else 0
        trusted = offsets[node] is None or abs(error) < self.beacons.span // 2
        return (offsets[node] or 0) - error * trusted

    def read(
        self,
        session: int,
        number: int,
        duties: Sequence[Duty],
        window: np.ndarray,
        carrier_hz: float | None,
    ) -> tuple[list[Fix], list[int]]:
        """The nodes that are found now that round `number` is over, and those sounded in vain."""
        self._finished = number
        fixes, missed = [], []
        for node in [node for node, duty in enumerate(duties) if duty is Duty.SOUND]:
            delay = self._sounding.delay(window, session, number, node)
            if delay is None:
                missed.append(node)
            elif not self.timed[node]:
                fixes.append(Fix(node, delay, 0.0, self.shifts[node] is not None))
                self.shifts[node] = None
        sightings, overdue = self.beacons.scan()
        for sighting in sightings:
            attempt = self._attempts.pop(sighting.node)
            report, tried = attempt.member.report, attempt.shift
            if tried is None and report.sent >= sighting.number:
                tried = report.beacon_shift
            if tried is not None and not self.timed[sighting.node]:
                shift = tried - sighting.delay + self._layout.prefix // 2
                fixes.append(self._fix(number, sighting, attempt.member, shift, carrier_hz))
        for node in overdue:
            del self._attempts[node]
            self.missed_beacons[node] += 1
        for node in missed + overdue:
            self.failures[node] += not self.timed[node]
            self._failed_in[node] = number
        for fix in fixes:
            self.timed[fix.node] = True
            self.failures[fix.node] = self.missed_beacons[fix.node] = self._doubts[fix.node] = 0
        return fixes, missed

    def _fix(
        self, number: int, sighting: Sighting, member: Member, shift: int, carrier_hz: float | None
    ) -> Fix:
        """Take a node's time from its beacon."""
        layout, node = self._layout, sighting.node
        known, then, shift_then = self._sighted.get(node, (None, 0, 0))
        may_slip = member.streams or bool(self._own_lag)
        slipped = may_slip and self._was_followed(node, member)
        error = _crystal_error(sighting.spin * layout.sample_rate / math.tau, carrier_hz, member)
        ticks = (number - then) * layout.period
        in_vain = known is member and not self._confirmed[node]  # so perhaps that error was wrong
        apart = ticks > _LEAST_BASELINE_SECONDS * layout.sample_rate
        if in_vain and apart and abs(shift - shift_then) < _LARGEST_DRIFT * ticks:
            error = (shift - shift_then) / ticks
        self._sighted[node], self._confirmed[node] = (member, number, shift), False
        self.shifts[node], self.first_granted[node] = shift, math.inf
        if node in self._astray_until:
            self._astray_until[node] = number
        offset = member.report.offset
        lag = offset - shift if member.streams and offset is not None and not slipped else 0
        drift = -error * layout.period
        return Fix(node, layout.prefix // 2, sighting.spin, True, number, drift, slipped, lag)

    def doubt(
        self,
        number: int,
        heard: Sequence[bool],
        states: Sequence[Status],
        search: Search,
        members: Sequence[Member | None],
    ) -> None:
        """Give up the time of nodes whose pilots have gone out, and not been found, too often.

        A node that was given up still holds grants for one feedback delay. If its timed bursts are
        heard in those, only its host had stalled, and no search is needed.
        """
        for node, duty in enumerate(search.duties):
            streams = (member := members[node]) is not None and member.streams
            sending = duty is Duty.SEND and number >= self.first_granted[node]
            doubt = _DOUBTS.get(states[node], 0) if sending else 0
            if heard[node]:
                self._doubts[node] = 0
                self._confirmed[node] |= sending
                self.timed[node] |= sending and not streams
            else:
                self._doubts[node] += doubt / 3 if search.disturbed else doubt
            unheard = doubt and self.timed[node] and states[node] == Status.UNHEARD
            if unheard and streams:
                self._note_astray(node)
        self._astray_until = {
            node: last
            for node, last in self._astray_until.items()
            if last >= number and not (heard[node] and self.timed[node])
        }
        if max(self._doubts) >= 1:
            self.timed &= np.less(self._doubts, 1)
        for node, (known, _, _) in self._sighted.items():
            if members[node] is None and known.streams:  # its count has stood still since
                self.timed[node] = False


def _crystal_error(offset_hz: float, carrier_hz: float | None, member: Member) -> float:
    """The share by which a node's clock runs fast, as one crystal drives that and its carrier."""
    tuned = member.report.frequency or carrier_hz
    if not tuned:
        return 0.0
    error = (offset_hz - (tuned - (carrier_hz or tuned))) / tuned
    return error if abs(error) < _LARGEST_DRIFT else 0.0
