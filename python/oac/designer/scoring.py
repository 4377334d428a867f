"""Monte Carlo trials of a finished table, through the decoder that users get."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..decoding.cloud import unusual_usage
from ..decoding.decoder import Decoder
from ..files import PathLike
from ..model.arrays import one_thread
from ..model.design import Design
from ..model.design_file import as_design
from ..model.noise import scale_for_snr
from .analog import Analog, has_analog
from .diagnosis import merged_levels, merging_warnings, poor_design_warnings
from .trials import Scheme, errors_of, kinds_of_input, mean_squared_error, scheme_of, trial_count

# Several slots are decoded without a table, which takes far longer per trial.
SLOW_TRIALS = 4000
_REPORT_TRIALS = 100_000
_PIECE = 20_000
_RARE_INPUTS = 1000
_DRAWS_EACH = 16
_MEASURED_WARNINGS = ("this design is poor", "the table merges")
_KINDS_SHARE = 6  # each kind of input gets this many times fewer trials than the prior


def _errors(decoder: Decoder, usage: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    design = decoder.design
    received = design.superpose(usage) + design.noise.sample(rng, (len(usage), design.slots))
    return decoder.decode(received) - design.task.evaluate(usage)


def trial_errors(decoder: Decoder, trials: int, seed: int) -> np.ndarray:
    """Errors on levels from the prior. One seed gives every table the same inputs and noise."""
    inputs, noise = np.random.default_rng([seed, 1]), np.random.default_rng([seed, 2])
    sizes = [min(_PIECE, trials - done) for done in range(0, trials, _PIECE)]
    task = decoder.design.task
    return np.concatenate([_errors(decoder, task.sample_usage(inputs, n), noise) for n in sizes])


def _on_the_levels(decoder: Decoder, trials: int, seed: int) -> dict[str, Any]:
    """The figures of a design on levels that leave rounding out."""
    design, task, rng = decoder.design, decoder.design.task, np.random.default_rng(seed)
    if design.needs_readout:
        values = task.sample_values(rng, trial_count(task, design.slots, trials))
        truth = task.function_of(values, quickly=True)
        errors = errors_of(task, scheme_of(decoder)(values, rng), truth, on_levels=True)
        return {"mse": float(np.mean(errors**2)), "mae": float(np.mean(np.abs(errors)))}
    errors = errors_of(task, trial_errors(decoder, trials, seed), np.zeros(trials), on_levels=True)
    listed = task.input_count <= _RARE_INPUTS
    rare = unusual_usage(task, 0 if listed else min(_RARE_INPUTS, trials // 20))
    rare = np.vstack([rare, task.usage(task.list_levels())]) if listed else rare
    by_input = np.mean([_errors(decoder, rare, rng) ** 2 for _ in range(_DRAWS_EACH)], axis=0)
    return {
        "mse": float(np.mean(errors**2)),
        "mae": float(np.mean(np.abs(errors))),
        "worst_input_rmse": float(np.sqrt(by_input.max())),
        "agreement_rmse": float(np.sqrt(by_input[: task.levels].mean())),
        "merged_levels": merged_levels(design),
    }


def assess(
    design: Design,
    seed: int,
    effort: float = 1.0,
    progress: Callable[[float], None] = lambda share: None,
) -> dict[str, Any]:
    """The entries that every design's report has. A low `effort` takes fewer trials."""
    decoder, task, rng = Decoder(design), design.task, np.random.default_rng([seed, 3])
    quick = design.slots == 1 or design.needs_readout
    trials = int((_REPORT_TRIALS if quick else SLOW_TRIALS) * np.clip(2 * effort, 0.2, 1))
    schemes: dict[str, Scheme] = {"total_mse": scheme_of(decoder)}
    values = task.sample_unrounded(rng, trial_count(task, design.slots, trials))
    truth = task.function_of(values)
    errors = errors_of(task, schemes["total_mse"](values, rng), truth)
    total = {"mse": float(np.mean(errors**2)), "mae": float(np.mean(np.abs(errors)))}
    report: dict[str, Any] = {"rule": decoder.rule, "trials": trials}
    report |= total if task.real_valued else _on_the_levels(decoder, trials, seed)
    report |= {f"total_{name}": figure for name, figure in total.items()}
    report["constant_mse"] = float(truth.var())
    progress(0.4)
    if has_analog(task):
        schemes["analog_mse"] = analog = Analog(design)
        report["analog_mse"] = mean_squared_error(task, analog, values, truth, rng)
        if task.reading_prior is None and task.prior.is_uniform:
            schemes["analog_mse"] = Analog(design, general=True)
    kinds, figures, inputs, truths = kinds_of_input(task), {}, {}, []
    for done, kind in enumerate(kinds):
        progress(0.5 + 0.5 * done / len(kinds))
        inputs[kind] = task.sample_unrounded(rng, len(values) // _KINDS_SHARE + 100, kind)
        truths.append(task.function_of(inputs[kind]))
        figures[kind] = {
            name: mean_squared_error(task, scheme, inputs[kind], truths[-1], rng)
            for name, scheme in schemes.items()
        }
    guess = (np.concatenate(truths) if task.recorded_rows is None else truths[0]).var()
    warnings = poor_design_warnings(decoder, inputs, figures, float(guess), total["mse"])
    warnings += design.report.get("warnings", [])
    warnings += merging_warnings(design, report.get("merged_levels", []))
    return report | {"kinds": figures, "warnings": list(dict.fromkeys(warnings))}


def measured(design: Design | PathLike, snr_db: float | None = None) -> Design:
    """A design with a complete and current report, as ``oac inspect`` shows it.

    A design that you built yourself, or one from an earlier release, is measured now. One whose
    report is complete is returned as it is, unless `snr_db` is given.

    Parameters
    ----------
    design
        A `Design`, or the path of its file.
    snr_db
        Measure it at this SNR, in dB, which becomes the result's own.

    Returns
    -------
    Design

    Examples
    --------
    >>> task = oac.Task("sum", 2, levels=2)
    >>> bpsk = oac.Design(task, [-0.7, 0.7], oac.Noise("gaussian", 0.5))
    >>> round(oac.measured(bpsk).report["mse"], 2)
    0.03
    """
    design = as_design(design)
    if snr_db is None and "total_mse" in design.report:
        return design
    scale = design.noise.scale if snr_db is None else scale_for_snr(snr_db, design.energy)
    design = design.with_noise(design.noise.with_scale(scale))
    # Warnings from the search still hold. Those from measuring are made anew.
    kept = [
        w for w in design.report.get("warnings", []) if not str(w).startswith(_MEASURED_WARNINGS)
    ]
    design.report = design.report | {"warnings": kept}
    with one_thread():
        design.report |= assess(design, 0)
    return design
