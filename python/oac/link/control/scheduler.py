"""Decides what each node does in a coming round."""

from dataclasses import dataclass

import numpy as np

from ..judging.status import Status
from ..synchronisation.plan import choose_carriers
from ..synchronisation.timing import Sounding
from ..synchronisation.tracking import Tracker
from ..waveform.frame import Layout, power
from .messages import Duty, Order
from .roster import Member, Roster

WEAK_NOISE = 4.0  # times the noise power that the decoder assumes
_SETTLED = 0.6  # of that power, for the error of the channel estimates


@dataclass(frozen=True)
class Schedule:
    """One round's orders. `outlook` is OK if it carries readings, and else says why not."""

    number: int
    ordered: int
    outlook: Status
    members: list[Member | None]
    duties: np.ndarray
    advance: np.ndarray
    forecast: np.ndarray
    spin: np.ndarray
    used: np.ndarray
    gain: float
    first: int
    count: int

    def order(self, node: int, instance: int, session: int, layout: Layout) -> Order:
        frame = layout.data_symbols, layout.size, layout.prefix, layout.spare
        # A node forgets the readings before `first`, so that is withheld until all are there.
        first = self.first if self.outlook in (Status.OK, Status.IDLE) else 0
        duty, advance = Duty(self.duties[node]), int(self.advance[node])
        precoding = self.gain, float(self.spin[node]), self.forecast[node], self.used
        return Order(
            session, instance, self.number, frame, duty, advance, first, self.count, *precoding
        )


class Scheduler:
    """Orders readings only when every node holds them and can be heard, so few are ever lost."""

    def __init__(
        self, layout: Layout, sounding: Sounding, most_values: int, assumed_noise: float
    ) -> None:
        self._layout, self._sounding = layout, sounding
        self._most_values, self._assumed_noise = most_values, assumed_noise
        self._next_reading = 0
        self._numbered: set[int] = set()

    def schedule(
        self, finished: int, number: int, roster: Roster, tracker: Tracker, noise: float
    ) -> Schedule:
        layout = self._layout
        members = [roster.holder(node) for node in range(layout.nodes)]
        waiting = np.where(self._sounding.has_turn(number), Duty.SOUND, Duty.REST)
        duties = np.where(tracker.timed, Duty.SEND, waiting)
        advance = tracker.advance * tracker.timed
        forecast = tracker.forecast(number, advance)
        used, gain = choose_carriers(layout, forecast)
        present = [member for member in members if member]
        outlook, count = Status.SYNCING, 0
        if len(present) == layout.nodes and tracker.ready(finished).all():
            doubt = (tracker.variance * (1 / power(forecast[:, used])).mean(axis=1)).sum()
            if noise / gain**2 > WEAK_NOISE * self._assumed_noise:
                outlook = Status.WEAK
            elif doubt * layout.largest_energy <= _SETTLED * self._assumed_noise:
                count = self._agree_on_readings(present)
                outlook = Status.OK if count else Status.IDLE
        first = self._next_reading
        self._next_reading += count
        tracks = advance, forecast, tracker.spin.copy()
        return Schedule(
            number, roster.clock, outlook, members, duties, *tracks, used, gain, first, count
        )

    def _agree_on_readings(self, members: list[Member]) -> int:
        reports = [member.report for member in members]
        instances = {report.instance for report in reports}
        if not instances & self._numbered:  # every node has been restarted: it is a new run
            self._next_reading = 0
        self._numbered = instances
        self._next_reading = max(self._next_reading, *(report.start for report in reports))
        held = min(report.end for report in reports) - self._next_reading
        return min(max(held, 0), self._most_values)
