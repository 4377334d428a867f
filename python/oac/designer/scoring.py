"""Monte Carlo trials of a finished table, through the decoder that users get."""

from typing import Any

import numpy as np

from ..decoding.cloud import unusual_usage
from ..decoding.decoder import Decoder
from ..model.design import Design

# Several slots are decoded without a table, which takes far longer per trial.
SLOW_TRIALS = 4000
_REPORT_TRIALS = 100_000
_PIECE = 20_000
_RARE_INPUTS = 1000
_DRAWS_EACH = 16


def _errors(decoder: Decoder, usage: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    design = decoder.design
    received = design.superpose(usage) + design.noise.sample(rng, (len(usage), design.slots))
    return decoder.decode(received) - design.task.evaluate(usage)


def trial_errors(decoder: Decoder, trials: int, seed: int) -> np.ndarray:
    """Errors on inputs from the prior. One seed gives every table the same inputs and noise."""
    inputs, noise = np.random.default_rng([seed, 1]), np.random.default_rng([seed, 2])
    sizes = [min(_PIECE, trials - done) for done in range(0, trials, _PIECE)]
    task = decoder.design.task
    return np.concatenate([_errors(decoder, task.sample_usage(inputs, n), noise) for n in sizes])


def merged_levels(design: Design) -> list[list[float]]:
    """Runs of neighbouring levels that the function tells apart but the table hardly does."""
    task = design.task
    gaps = np.linalg.norm(np.diff(design.tables, axis=1), axis=2).max(axis=0)
    spacing = np.sqrt(design.energy) / task.levels
    merged = gaps < min(spacing, design.noise.scale or spacing) / 2
    if task.addends is not None:
        merged &= np.diff(task.addends) != 0
    edges = np.flatnonzero(np.diff(np.r_[0, merged, 0]))
    return [[float(low), float(high)] for low, high in task.values[edges].reshape(-1, 2)]


def assess(design: Design, seed: int) -> dict[str, Any]:
    """The entries that every design's report has."""
    decoder, task = Decoder(design), design.task
    trials = _REPORT_TRIALS if design.slots == 1 else SLOW_TRIALS
    errors = trial_errors(decoder, trials, seed)
    listed = task.input_count <= _RARE_INPUTS
    rare = unusual_usage(task, 0 if listed else min(_RARE_INPUTS, trials // 20))
    rare = np.vstack([rare, task.usage(task.list_levels())]) if listed else rare
    rng = np.random.default_rng(seed)
    by_input = np.mean([_errors(decoder, rare, rng) ** 2 for _ in range(_DRAWS_EACH)], axis=0)
    runs = merged_levels(design)
    spans = ", ".join(f"{low:.4g} to {high:.4g}" for low, high in runs)
    warning = f"the table merges levels {spans}: this noise hides the difference"
    return {
        "rule": decoder.rule,
        "trials": trials,
        "mse": float(np.mean(errors**2)),
        "mae": float(np.mean(np.abs(errors))),
        "worst_input_rmse": float(np.sqrt(by_input.max())),
        "agreement_rmse": float(np.sqrt(by_input[: task.levels].mean())),
        "merged_levels": runs,
        "warnings": design.report.get("warnings", []) + [warning] * bool(runs),
    }
