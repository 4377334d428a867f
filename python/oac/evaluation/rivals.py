"""The schemes that a design is compared with. All spend its mean energy per node and value."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import softmax

from ..decoding.decoder import Decoder
from ..decoding.training import fit_readout
from ..designer import starts
from ..designer.analog import Analog, has_analog
from ..designer.curves import design_curves
from ..designer.digits import design_digits
from ..designer.fitting import prior_like
from ..designer.trials import Scheme, received, scheme_of
from ..errors import OacError
from ..model import layouts
from ..model.design import PAPER_METRICS, Design
from ..model.noise import Noise
from ..model.power import PowerLimit
from ..model.reading_prior import ReadingPrior
from ..model.task import Task
from ..model.terms import terms_of

_DRAWS = 64
_TDMA_WORK = 4e6
_USUAL_LEVELS = 16
_NO_LIMIT = PowerLimit(1e6)


@dataclass(frozen=True)
class Rival:
    """A scheme that takes `uses` channel uses per value.

    `on_other_inputs` stands in for it away from the design's prior, if it should not be held to
    that prior. `decoder` is its decoder, if it is a design. Slow schemes set `most_trials`.
    """

    uses: int
    scheme: Scheme
    on_other_inputs: Scheme | None = None
    decoder: Decoder | None = None
    most_trials: int = 10**9


def goal_of(design: Design) -> str:
    """The error that the design was made to minimise: "mse" or "mae"."""
    return "mae" if design.report.get("criterion") == "mae" else "mse"


def _rule_of(design: Design) -> str:
    return "median" if goal_of(design) == "mae" else "mmse"


def _itself(design: Design) -> Rival:
    decoder = Decoder(design, _rule_of(design))
    return Rival(design.slots, scheme_of(decoder), decoder=decoder)


def _level_task(design: Design) -> Task:
    """The task as the paper would pose it: on levels, and by default with independent nodes."""
    task = design.task
    if not design.needs_readout:
        return task
    if task.function.weights is not None:
        raise OacError("a weighted function has no design on shared levels")
    if task.real_valued:
        return Task(task.function, task.nodes, levels=_USUAL_LEVELS, range=task.span)
    return task.with_prior(None if task.reading_prior else task.prior)


def _on_levels(design: Design, task: Task, tables: np.ndarray) -> Rival:
    """`tables` at the design's energy and over its channel, decoded by their exact posterior."""
    usual = design.task.recorded_rows
    chances = task.prior.level_chances
    if usual is not None:
        chances = (
            np.bincount(task.quantiser.index(usual).ravel(), minlength=task.levels) / usual.size
        )
    tables = tables - (chances @ tables)[:, None]
    energy = (np.abs(tables) ** 2).sum(axis=2).mean(axis=0) @ chances
    tables = tables * np.sqrt(design.energy / max(energy, 1e-6))
    if design.task.reading_prior:  # its decoder may know as much of the readings as ours does
        task = task.with_prior(prior_like(task, design.task.reading_prior))
    sender = Design(task, tables, design.noise, _NO_LIMIT, None, design.channel)
    decoder = Decoder(Design(task, tables, design.noise, _NO_LIMIT), _rule_of(design))
    return Rival(
        1, lambda values, rng: decoder.decode(received(sender, values, rng)), decoder=decoder
    )


def _paper(design: Design, metric: str, seed: int, effort: float) -> Rival:
    from ..designer.maxmin import design_maxmin

    task = _level_task(design)
    noise = design.noise.with_scale(design.noise.scale / np.sqrt(design.energy * task.levels))
    found = design_maxmin(task, noise, metric=metric, seed=seed, effort=effort)
    return _on_levels(design, task, found.tables)


def _laid_out(design: Design, layout: Callable[[int], np.ndarray]) -> Rival:
    task = _level_task(design)
    return _on_levels(design, task, starts.for_all_nodes(task, layout(task.levels)))


def _analog(design: Design) -> Rival:
    if not has_analog(design.task):
        raise OacError("the function is defined on levels only")
    uses = 1 if design.channel.coherent else design.slots
    return Rival(uses, Analog(design), Analog(design, general=True))


def _tdma_on_levels(design: Design, layout: Callable[[int], np.ndarray]) -> Rival:
    """Each node sends its level in its own slot. The estimate averages draws from the posterior."""
    task, prior, table = design.task, design.task.prior, layout(design.task.levels)
    noise = design.noise if design.noise.scale else Noise("gaussian", 1e-6)
    table = table - prior.level_chances @ table
    table = table * np.sqrt(design.energy / max(prior.level_chances @ np.abs(table) ** 2, 1e-6))

    def scheme(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        levels, count = task.quantiser.index(values), len(values)
        gaps = (table[levels] + noise.sample(rng, levels.shape))[..., None] - table
        fits = softmax(noise.log_density(gaps.real) + noise.log_density(gaps.imag), axis=2)
        evidence = np.column_stack([np.log(fits @ row).sum(axis=1) for row in prior.chances])
        mixture = softmax(evidence + np.log(prior.weights), axis=1).cumsum(axis=1)
        draws = []
        for _ in range(_DRAWS):
            components = (mixture < rng.random((count, 1)) * mixture[:, -1:]).sum(axis=1)
            ladder = (fits * prior.chances[components, None]).cumsum(axis=2)
            drawn = (ladder < rng.random((*levels.shape, 1)) * ladder[..., -1:]).sum(axis=2)
            draws.append(task.evaluate(task.usage(drawn)))
        return np.median(draws, axis=0) if goal_of(design) == "mae" else np.mean(draws, axis=0)

    most = int(max(_TDMA_WORK / task.nodes / task.levels, 100))
    return Rival(task.nodes, scheme, most_trials=most)


def _one_at_a_time(design: Design, seed: int, effort: float) -> Rival:
    """Each node has the design's slots to itself, with a design of ours for its one reading."""
    task, given = design.task, design.task.reading_prior
    prior = None
    if given is not None and given.rows is not None:
        prior = ReadingPrior(given.rows.reshape(-1, 1)[:: 1 + given.rows.size // 4000], given.drift)
    alone = Task("mean", 1, range=task.span, reading_prior=prior)
    noise = design.noise.with_scale(max(design.noise.scale / np.sqrt(design.energy), 1e-6))
    terms, channel, slots = terms_of(alone), design.channel, design.slots
    if terms and channel.coherent:
        single = design_digits(alone, terms, noise, channel, slots, PowerLimit())
    else:
        settings = "mse", slots, PowerLimit(), seed, effort
        single = design_curves(alone, noise, channel, *settings, lambda share: None)
    send = scheme_of(Decoder(single))

    def scheme(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        heard = send(values.reshape(-1, 1), rng).reshape(values.shape)
        return task.function_of(heard, quickly=True)

    return Rival(task.nodes * slots, scheme, most_trials=int(_TDMA_WORK / task.nodes / slots) + 300)


def _slot_for_each_cell(design: Design, cells: int, effort: float) -> Rival:
    """A node puts all of its energy into one of `cells` slots, chosen by its reading."""
    task, knots = design.task, None
    if design.interpolates:
        borders = np.linspace(*task.span, cells + 1)[1:-1]
        knots = np.sort(np.r_[task.span, borders, np.nextafter(borders, np.inf)])
    count = task.levels if knots is None else len(knots)
    table = np.sqrt(design.energy) * np.eye(cells)[np.arange(count) * cells // count]
    rival = Design(task, table, design.noise, None, None, design.channel, knots)
    rival.readout = fit_readout(rival, task, design.noise, 0.5 + 5 * effort)
    return Rival(cells, scheme_of(Decoder(rival, _rule_of(design))))


def _guess(design: Design, seed: int) -> Rival:
    task = design.task
    count = 2_000_000 // task.nodes // 10 + 500
    truth = task.function_of(task.sample_unrounded(np.random.default_rng(seed), count), True)
    guess = np.median(truth) if goal_of(design) == "mae" else truth.mean()
    return Rival(0, lambda values, rng: np.full(len(values), guess))


Maker = Callable[[], Rival]


def rivals_of(design: Design, seed: int, effort: float) -> Iterator[tuple[str, list[Maker]]]:
    """Each scheme's name, and how to make its variants, of which the best one counts.

    A maker raises OacError if its scheme cannot be made for this task.
    """
    task = design.task
    yield "this design", [lambda: _itself(design)]
    if design.channel.coherent:
        rounded = f", {_USUAL_LEVELS} levels" * task.real_valued
        for metric in PAPER_METRICS[:1] if design.needs_readout else PAPER_METRICS:
            yield f"paper: {metric}{rounded}", [partial(_paper, design, metric, seed, effort)]
        yield f"PAM{rounded}", [partial(_laid_out, design, layouts.pam)]
        yield f"square QAM{rounded}", [partial(_laid_out, design, layouts.square_qam)]
        yield "analog", [partial(_analog, design)]
    else:
        cells = max(design.slots, 2) if task.real_valued else task.levels
        yield "one energy (analog)", [partial(_analog, design)]
        yield "one slot per level", [partial(_slot_for_each_cell, design, cells, effort)]
        yield "two-slot vote", [partial(_slot_for_each_cell, design, 2, effort)]
    if design.needs_readout:
        name = "TDMA" if design.channel.coherent else "one node at a time"
        yield name, [partial(_one_at_a_time, design, seed, effort)]
    else:
        shapes = layouts.pam, layouts.square_qam
        yield "TDMA", [partial(_tdma_on_levels, design, shape) for shape in shapes]
    yield "ignore the channel", [partial(_guess, design, seed)]
