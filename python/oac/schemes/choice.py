"""Trying the schemes that suit a task, and keeping the best design."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..model.design import Design, Readout
from ..model.reading_prior import GENERAL_KINDS
from ..progress import Progress, part_of
from . import table
from .curves.race import TrainedScheme, best_trained
from .decoder import Decoder
from .specification import Specification
from .trials import through, trial_count

_RANKING_TRIALS = 30_000
_CLEARLY_BETTER = 0.93


class _Contest:
    """The same inputs and noise for every design: from the prior, and of each general kind."""

    def __init__(self, wanted: Specification) -> None:
        self._wanted, task, rng = wanted, wanted.task, np.random.default_rng(wanted.seed)
        count = trial_count(task, wanted.slots, _RANKING_TRIALS)
        self._inputs = [task.sample_values(rng, count)]
        if task.recorded_rows is None and task.reading_prior is not None:
            self._inputs += [
                task.as_sent(task.sample_unrounded(rng, count // 3, kind)) for kind in GENERAL_KINDS
            ]
        self._truths = [task.function_of(values, quickly=True) for values in self._inputs]

    def _errors(self, design: Design) -> Iterator[np.ndarray]:
        design.report["criterion"] = self._wanted.criterion
        compute = through(Decoder(design))
        for values, truth in zip(self._inputs, self._truths, strict=True):
            yield compute(values, np.random.default_rng(self._wanted.seed)) - truth

    def relative_error(self, design: Design) -> float:
        """The design's MSE on the prior, over the function's variance."""
        return float(np.mean(next(self._errors(design)) ** 2) / (self._truths[0].var() + 1e-300))

    def wins(self, challenger: Design, holder: Design) -> bool:
        """A challenger must not win on average by losing on some kind of input."""
        new, old = (
            np.array([*map(self._wanted.loss, self._errors(d))]) for d in (challenger, holder)
        )
        return new[0] < _CLEARLY_BETTER * old[0] and bool((_CLEARLY_BETTER * new <= old).all())


def _best_under_its_noise(wanted: Specification, progress: Progress) -> Design:
    suited = [scheme for scheme in table.SCHEMES if scheme.suits(wanted)]
    trained = [scheme for scheme in suited if isinstance(scheme, TrainedScheme)]
    designs = (scheme.design(wanted, progress) for scheme in suited if scheme not in trained)
    if (best := next(designs, None)) is None:
        return best_trained(trained, wanted, progress)
    if len(suited) == 1:
        return best
    contest = _Contest(wanted)
    for challenger in designs:
        best = challenger if contest.wins(challenger, best) else best
    error = contest.relative_error(best) if trained else 0
    if trained := [scheme for scheme in trained if error >= scheme.error_floor]:
        challenger = best_trained(trained, replace(wanted, effort=wanted.effort / 2), progress)
        best = challenger if contest.wins(challenger, best) else best
    return best


def best_design(wanted: Specification, progress: Progress) -> Design:
    """The best design of all schemes that suit, with no report yet."""
    if wanted.snr_db is None or not (wanted.power.peak and wanted.needs_readout):
        return _best_under_its_noise(wanted, progress)
    # Under a peak limit the mean energy, and with it the noise, is known only from a draft.
    quick = replace(wanted, effort=wanted.effort / 8)
    draft = wanted.at_its_snr(_best_under_its_noise(quick, part_of(progress, 0, 0.1)))
    final = _best_under_its_noise(replace(wanted, noise=draft.noise), part_of(progress, 0.1, 0.9))
    return table.scheme_of(final).refitted(wanted.at_its_snr(final))


def in_place_of(design: Design, rival: Design, wanted: Specification) -> Design | None:
    """The table of a simple `rival` as the design, if the report shows it to be clearly better.

    It is not bound by levels, a peak limit or the energy of drifted readings, so where the design
    is, the rival is no choice.
    """
    task, report = design.task, design.report
    free = task.real_valued and task.recorded_rows is None and not wanted.power.peak
    if (
        not free
        or wanted.criterion != "mse"
        or report["rival_mse"] >= _CLEARLY_BETTER * report["total_mse"]
    ):
        return None

    def sending(tables: np.ndarray, readout: Readout | None) -> Design:
        rest = None, design.channel, rival.values, readout
        return Design(task, tables, design.noise, design.power, *rest)

    chosen = sending(rival.tables, rival.readout)
    chosen = table.scheme_of(chosen).refitted(chosen, 4 * wanted.effort)
    silent = [(0, 0), (0, 0), (0, design.slots - chosen.slots)]
    return sending(np.pad(chosen.tables, silent), chosen.readout)
