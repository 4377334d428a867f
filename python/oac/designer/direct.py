"""Designs that minimise the computation error itself."""

from importlib.util import find_spec

import numpy as np

from ..decoding.decoder import Decoder
from ..errors import OacError
from ..model import layouts
from ..model.design import Design
from ..model.noise import Noise
from ..model.power import PowerLimit
from ..model.task import Task
from ..progress import progress_bar
from . import several_slots, starts
from .limits import centred
from .scoring import SLOW_TRIALS, trial_errors
from .search import OneSlotSearch

_BUDGET = 2e10
_TRIALS = 200_000
_MAXMIN_INPUTS = 5000
_PROBES = 50_000
_SLOT_STEPS = 500
_CLEARLY_BETTER = 2.0


def _maxmin_tables(
    task: Task, noise: Noise, slots: int, power: PowerLimit, seed: int, effort: float
) -> list[np.ndarray]:
    if task.input_count > _MAXMIN_INPUTS or effort < 0.2 or not find_spec("cvxpy"):
        return []
    from .maxmin import design_maxmin

    try:
        rival = design_maxmin(task, noise, slots=slots, power=power, seed=seed, effort=effort / 5)
    except OacError:  # past that designer's limits
        return []
    return [rival.tables]


def _losses(design: Design, trials: int, seed: int) -> np.ndarray:
    errors = np.abs(trial_errors(Decoder(design), trials, seed))
    return errors if design.report["criterion"] == "mae" else errors**2


def _best(designs: list[Design], trials: int, seed: int) -> Design:
    """The design of least error. Among those with no error, the one that best bears more noise."""
    task = designs[0].task
    if np.ptp(task.evaluate(task.sample_usage(np.random.default_rng(seed), _PROBES))) == 0:
        return designs[0]  # the prior all but fixes the result, as for the max of very many nodes
    for boost in (1, 1.5, 2.5):
        harder = [
            Design(d.task, d.tables, d.noise.with_scale(d.noise.scale * boost), d.power, d.report)
            for d in designs
        ]
        losses = [_losses(design, trials, seed) for design in harder]
        means = np.array([loss.mean() for loss in losses])
        # Where a handful of trials make up the whole error, it is too rare to rank by.
        rare = [loss.max() > loss.sum() / 10 or not loss.any() for loss in losses]
        if not rare[means.argmin()]:
            break
        floor = (
            max(loss.max() for loss, seldom in zip(losses, rare, strict=True) if seldom)
            * 5
            / trials
        )
        close = means <= means.min() + min(floor, 3 * means.min() + 1e-9 * means.max())
        if close.sum() == 1 or boost == 2.5:
            break
        designs = [design for design, kept in zip(designs, close, strict=True) if kept]
    return designs[int(means.argmin())]


def design_direct(
    task: Task,
    noise: Noise,
    criterion: str,
    slots: int,
    power: PowerLimit,
    seed: int,
    effort: float,
    progress: bool,
) -> Design:
    """Search, then rank the finalists and the classical tables by an independent trial."""
    rng = np.random.default_rng(seed)

    def designs(candidates: list[np.ndarray]) -> list[Design]:
        report = {"criterion": criterion, "seed": seed}
        return [
            Design(task, t, noise, power, report) for t in candidates if np.ptp(t, axis=1).any()
        ]

    with progress_bar("designing", 100, progress) as bar:
        share = 85 if slots == 1 else 50
        classical = [layouts.pam(task.levels), layouts.square_qam(task.levels)]
        seeds = [centred(power, starts.for_all_nodes(task, table)) for table in classical]
        effects = starts.level_effects(task, rng)
        if task.function.name not in ("sum", "mean") and np.abs(effects).max() > 1e-9:
            seeds.insert(0, centred(power, effects))
        seeds += _maxmin_tables(task, noise, 1, power, seed, effort)
        budget = _BUDGET * effort * min(1, (task.levels * task.table_count / 16) ** 1.5)
        search = OneSlotSearch(
            task, noise, power, rng, budget, lambda done: bar.update(int(share * done) - bar.n)
        )
        trials = int(_TRIALS * min(max(effort, 0.1), 2))
        best = _best(designs(seeds + search.run(criterion, seeds)), trials, seed)
        if slots > 1:
            padded = starts.widened(best.tables, slots)
            shapes = [starts.simplex(task, slots), starts.digits(task, slots)]
            wide = [centred(power, shape) for shape in shapes if shape is not None]
            wide += _maxmin_tables(task, noise, slots, power, seed, effort)
            shake = Noise("gaussian", 0.2 * float(np.abs(padded).max()))
            steps = int(_SLOT_STEPS * effort) + 20
            for start in [padded + shake.sample(rng, padded.shape), wide[0]]:
                wide.append(several_slots.descend(task, noise, power, criterion, start, steps, rng))
                bar.update(15)
            trials = trials // 10 if task.input_count <= _MAXMIN_INPUTS else SLOW_TRIALS
            single, rival = designs([padded])[0], _best(designs(wide), trials, seed)
            gains = _losses(single, trials, seed + 1) - _losses(rival, trials, seed + 1)
            best = (
                rival if gains.mean() > _CLEARLY_BETTER * gains.std() / np.sqrt(trials) else single
            )
        bar.update(100 - bar.n)
    return best
