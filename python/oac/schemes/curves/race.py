"""Training several tables, each with its network, and dropping the poor ones early."""

import copy
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...model.design import Design
from ...model.power import PowerLimit
from ...model.task import Task
from ...numerics.network import Network
from ...progress import Progress, part_of
from ..energy import NO_LIMIT, EnergyBudget, gain_to_limit
from ..interface import Scheme
from ..specification import Specification
from .examples import Examples, leaning_of, resolves_groups
from .features import FixedTable, Table
from .readout import LearnedReadout
from .training import Trainer, knee_for, step_cost

# The work at an effort of 1, in the unit of `step_cost`.
_WORK_OF_ONE_SLOT, _WORK = 2.7e6, 5.4e6
_READINGS, _MOST_EXAMPLES = 70_000_000, 200_000
_KNOTS_OF_ONE_SLOT, _KNOTS = 33, 64
# For each heat: its share of the work, how much of an entrant's headroom is then still to come, and
# by what factor the entrant's forecast may trail the best. One slot has many local minima, which a
# short heat cannot tell apart.
_HEATS, _HEATS_OF_ONE_SLOT = ((0.035, 1.0, 2.0), (0.08, 0.5, 1.0)), ((0.13, 0.0, 1.0),)
_RATE, _MOST_HEADROOM = 2.0, 5.0
_READOUT_SHARE, _SPREAD_STEPS = 0.05, 700


def choose_knots(task: Task, slots: int, intervals: int = 1) -> np.ndarray:
    """The levels if there are any. Otherwise even knots, drawn in towards any recorded readings.

    They divide the range into a multiple of `intervals`.
    """
    if not task.real_valued and task.function.weights is None:
        return task.values
    count = (
        _KNOTS_OF_ONE_SLOT if slots == 1 else intervals * math.ceil(_KNOTS / intervals - 0.25) + 1
    )
    if task.recorded_rows is None:
        return np.linspace(*task.span, count)
    readings = task.sample_unrounded(np.random.default_rng(0), 20_000 // task.nodes + 200)
    fine = np.linspace(*task.span, 2000)
    below = np.searchsorted(np.sort(readings, axis=None), fine) / readings.size
    blend = 0.5 * below + 0.5 * np.linspace(0, 1, len(fine))
    return np.interp(np.linspace(0, 1, count), (blend - blend[0]) / np.ptp(blend), fine)


class Course:
    """What all entrants for one specification are trained on. Their mean energy is 1 throughout."""

    def __init__(self, wanted: Specification, knots: np.ndarray, progress: Progress) -> None:
        self.wanted, self.knots, task = wanted, knots, wanted.task
        self.rng, self.leaning = np.random.default_rng(wanted.seed), leaning_of(task)
        self.budget = EnergyBudget(task, knots, wanted.power)
        self.noise = wanted.noise.with_scale(wanted.noise.scale / math.sqrt(self.budget.allowed))
        most = min(
            _READINGS // task.nodes // (1 + (wanted.slots == 1)),
            65 * _MOST_EXAMPLES // max(len(knots), 65),
        )
        count = int(most * np.clip(wanted.effort, 0.05, 3))
        groups = resolves_groups(wanted.channel, wanted.slots)
        self.examples = Examples(task, knots, count, self.rng, progress, groups)
        self._trainer = Trainer(
            self.examples, wanted.channel, self.noise, knee_for(self.noise, 1), self.rng
        )

    def trainer(self) -> Trainer:
        """A trainer of an entrant's own, whose view it may change."""
        return copy.copy(self._trainer)


class MovingTable(Table, Protocol):
    """A table in training, which may have fewer slots than the design will."""

    def symbols(self) -> np.ndarray:
        """complex[Q, L], as it is to be sent."""

    def empty_sum(self) -> np.ndarray:
        """The `anchor` of those symbols."""


@dataclass(eq=False)
class Entrant:
    """A table and its network. `readout` makes its scheme's readout from a plain one.

    `headroom` is how many dB its family usually gains after the first heat. An entrant with little
    of it is given less of the main training.
    """

    trainer: Trainer
    table: MovingTable
    network: Network
    family: str
    readout: Callable[[LearnedReadout], LearnedReadout] = lambda plain: plain
    headroom: float = _MOST_HEADROOM
    score: float = math.inf

    def forecast(self, share: float) -> float:
        """Its score after gaining `share` of its headroom."""
        return self.score * 10 ** (-share * self.headroom / 10)

    def train(self, work: float, absolute: bool, progress: Progress) -> None:
        """Train for `work`, in the unit of `step_cost`."""
        steps = int(work / step_cost(self.network, self.table)) + 25
        done = itertools.count(1)
        self.score = self.trainer.train(
            self.table, self.network, steps, _RATE, absolute, lambda: progress(next(done) / steps)
        )


def _finished(course: Course, winner: Entrant, work: float) -> Design:
    """The winner at the energy that it may spend, with its readout trained under the true noise."""
    wanted, knots, symbols = course.wanted, course.budget.stored_knots, winner.table.symbols()

    def design(gain: float, limit: PowerLimit, readout: LearnedReadout | None = None) -> Design:
        return Design(
            wanted.task, gain * symbols, wanted.noise, limit, None, wanted.channel, knots, readout
        )

    gain, network = gain_to_limit(design(1, NO_LIMIT), wanted.power), winner.network
    table = FixedTable.of(design(gain, NO_LIMIT), gain * winner.table.empty_sum())
    knee, view = gain * winner.trainer.knee, winner.trainer.view
    trainer = Trainer(course.examples, wanted.channel, wanted.noise, knee, course.rng, view)
    steps, effort = int(work / step_cost(network, table)) + 30, min(wanted.effort, 3)
    score = trainer.train(table, network, steps, 0.5 if wanted.criterion == "mae" else 0.05)
    spread = trainer.new_spread(table, score)
    trainer.train_spread(table, network, spread, int(_SPREAD_STEPS * math.sqrt(effort)) + 30)
    symbols = np.pad(symbols, [(0, 0), (0, wanted.slots - symbols.shape[1])])
    return design(gain, wanted.power, winner.readout(trainer.readout(table, network, spread)))


def race(course: Course, entrants: list[Entrant], progress: Progress) -> Design:
    """The design of the entrant that leads after some short heats, and gets the rest of the work.

    Families learn at different speeds, so the best of each goes on if it is not far behind.
    """
    wanted, spent = course.wanted, 0.0
    work = _WORK_OF_ONE_SLOT if wanted.slots == 1 else _WORK
    # A low effort still has to get through the first, steep part of the descent.
    work *= max(wanted.effort, wanted.effort**0.6)
    if wanted.channel.coherent and not wanted.channel.is_ideal:
        work *= 0.75  # drawing the nodes' gains makes each step slower

    def run(entrant: Entrant, share: float) -> None:
        nonlocal spent
        advance = part_of(progress, min(spent, 0.9), min(spent + share, 0.9))
        entrant.train(share * work, wanted.criterion == "mae", advance)
        spent += share

    for share, to_come, margin in _HEATS_OF_ONE_SLOT if wanted.slots == 1 else _HEATS:
        for entrant in entrants if len(entrants) > 1 else ():
            run(entrant, share)
        entrants = sorted(entrants, key=lambda entrant: entrant.forecast(to_come))
        bound = margin * entrants[0].forecast(to_come)
        leaders = {entrant.family: entrant for entrant in reversed(entrants)}.values()
        entrants = [
            each for each in entrants if each in leaders and each.forecast(to_come) <= bound
        ]
    appetite = float(np.clip(entrants[0].headroom / 3.5, 0.4, 1))
    run(entrants[0], appetite * max(1 - _READOUT_SHARE - spent, 0.4))
    design = _finished(course, entrants[0], _READOUT_SHARE * work)
    progress(1)
    return design


class TrainedScheme(Scheme):
    """A scheme whose tables are trained with their networks. All such schemes run in one race."""

    # It is not tried where another scheme's MSE is below this share of the function's variance.
    error_floor = 1e-3

    def intervals(self, wanted: Specification) -> int:
        """The knots must divide the range into a multiple of this many parts."""
        return 1

    def entrants(self, course: Course) -> Iterator[Entrant]:
        """Its starts."""
        raise NotImplementedError

    def design(self, wanted: Specification, progress: Progress) -> Design:
        return best_trained([self], wanted, progress)


def best_trained(schemes: list[TrainedScheme], wanted: Specification, progress: Progress) -> Design:
    """The winner among the entrants of all `schemes`."""
    intervals = math.lcm(*(scheme.intervals(wanted) for scheme in schemes))
    drawing = 0.15 * min(wanted.task.nodes / 300, 1)
    knots = choose_knots(wanted.task, wanted.slots, intervals)
    course = Course(wanted, knots, part_of(progress, 0, drawing))
    entrants = [entrant for scheme in schemes for entrant in scheme.entrants(course)]
    return race(course, entrants, part_of(progress, drawing, 1))
