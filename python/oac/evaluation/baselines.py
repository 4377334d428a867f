"""A design beside its rivals, all at its energy per node, and each with its best decoder."""

from collections.abc import Iterator

import numpy as np
from scipy.special import softmax

from ..designer import starts
from ..errors import OacError
from ..model import layouts
from ..model.design import PAPER_METRICS, Design
from ..model.noise import Noise
from ..model.power import PowerLimit
from ..model.task import Task
from .trials import Point, Row, measure, summarise

_DRAWS = 64
_TDMA_WORK = 4e6


def _at_energy(design: Design, tables: np.ndarray) -> Design:
    tables = tables - tables.mean(axis=1, keepdims=True)
    tables = tables * np.sqrt(design.energy / (np.abs(tables) ** 2).sum(axis=2).mean())
    return Design(design.task, tables, design.noise, PowerLimit(1e6))


def _analog_tables(task: Task) -> list[np.ndarray]:
    """Amplitudes whose sum the receiver maps back: the usual choices for each function."""
    values, name = task.values, task.function.name
    share = (values - values[0]) / np.ptp(values)
    if name in ("max", "min"):
        base = share if name == "max" else 1 - share
        return [starts.for_all_nodes(task, base**power) for power in (2, 4, 8, 16)]
    tables = [starts.level_effects(task, np.random.default_rng(0))]
    if name in ("product", "geomean") and values[0] > 0:
        tables.append(starts.for_all_nodes(task, np.log(values)))
    return [table for table in tables if np.abs(table).max() > 1e-9]


def _tdma(design: Design, table: np.ndarray, trials: int, seed: int, median: bool) -> Row:
    """Each node sends in its own slot. The estimate is taken over draws from the posterior."""
    task, prior, rng = design.task, design.task.prior, np.random.default_rng(seed)
    noise = design.noise if design.noise.scale else Noise("gaussian", 1e-6)
    table = table * np.sqrt(design.energy / np.mean(np.abs(table) ** 2))
    count = int(min(trials, max(_TDMA_WORK / task.nodes / task.levels, 100)))
    levels = prior.sample_levels(rng, count, task.nodes)
    gaps = (table[levels] + noise.sample(rng, levels.shape))[..., None] - table
    fits = softmax(noise.log_density(gaps.real) + noise.log_density(gaps.imag), axis=2)
    evidence = np.column_stack([np.log(fits @ chances).sum(axis=1) for chances in prior.chances])
    mixture = softmax(evidence + np.log(prior.weights), axis=1).cumsum(axis=1)
    draws = []
    for _ in range(_DRAWS):
        components = (mixture < rng.random((count, 1)) * mixture[:, -1:]).sum(axis=1)
        ladder = (fits * prior.chances[components, None]).cumsum(axis=2)
        drawn = (ladder < rng.random((*levels.shape, 1)) * ladder[..., -1:]).sum(axis=2)
        draws.append(task.evaluate(task.usage(drawn)))
    estimates = np.median(draws, axis=0) if median else np.mean(draws, axis=0)
    return summarise(task, estimates, task.evaluate(task.usage(levels)))


def _rival_tables(
    design: Design, seed: int, effort: float
) -> Iterator[tuple[str, list[np.ndarray]]]:
    from ..designer.maxmin import design_maxmin

    task = design.task
    for metric in PAPER_METRICS:
        try:
            rival = design_maxmin(task, design.noise, metric=metric, seed=seed, effort=effort)
        except OacError:  # past that designer's limits
            yield f"paper: {metric}", []
        else:
            yield f"paper: {metric}", [rival.tables]
    yield "PAM", [starts.for_all_nodes(task, layouts.pam(task.levels))]
    yield "square QAM", [starts.for_all_nodes(task, layouts.square_qam(task.levels))]
    yield "analog", _analog_tables(task)


def goal_of(design: Design) -> str:
    return "mae" if design.report.get("criterion") == "mae" else "mse"


def compare(
    design: Design, trials: int, seed: int, effort: float
) -> Iterator[tuple[str, int, Row | None]]:
    """Each scheme's name, channel uses and errors; None where it cannot be made."""
    task, noise, goal = design.task, design.noise, goal_of(design)

    def best(rivals: list[Design]) -> Row | None:
        rule = "median" if goal == "mae" else "mmse"
        rows = [measure(Point("", rival, noise, noise, rule, trials, seed)) for rival in rivals]
        return min(rows, key=lambda row: row[goal], default=None)

    yield "this design", design.slots, best([design])
    for name, tables in _rival_tables(design, seed, effort):
        yield name, 1, best([_at_energy(design, table) for table in tables])
    shapes = (layouts.pam, layouts.square_qam)
    rows = [_tdma(design, shape(task.levels), trials, seed, goal == "mae") for shape in shapes]
    yield "TDMA", task.nodes, min(rows, key=lambda row: row[goal])
    truth = task.evaluate(task.sample_usage(np.random.default_rng(seed), trials))
    guess = np.median(truth) if goal == "mae" else truth.mean()
    yield "ignore the channel", 0, summarise(task, np.full(trials, guess), truth)
