"""One point of an error curve."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ..decoding.cloud import listed_usage
from ..decoding.decoder import Decoder
from ..model.design import Design
from ..model.fading import Fading
from ..model.noise import Noise
from ..model.task import Task

Row = dict[str, Any]
_PIECE_READINGS = 400_000
_LISTED = 400_000
_Z95 = 1.959964


@dataclass(frozen=True)
class Point:
    """The air adds `noise`, and the decoder assumes `assumed`. Nodes do not invert `fading`, and
    they invert a channel estimate whose error has deviation `estimate_error`."""

    name: str
    design: Design
    noise: Noise
    assumed: Noise
    rule: str | None = None
    trials: int = 100_000
    seed: int = 0
    fading: Fading | None = None
    estimate_error: float = 0.0


def _mistakes(task: Task, estimates: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Whether the true value is not the function value nearest to the estimate."""
    known = [truth]
    if task.input_count <= _LISTED:
        known += [task.evaluate(usage) for usage in listed_usage(task)]
    values, classes = task.classify(np.concatenate(known))
    return np.searchsorted((values[1:] + values[:-1]) / 2, estimates) != classes[: len(truth)]


def summarise(task: Task, estimates: np.ndarray, truth: np.ndarray) -> Row:
    """MSE, MAE and error rate with 95% intervals: normal for the means, Wilson's for the rate."""
    count = len(truth)
    row: Row = {}
    for name, losses in (("mse", (estimates - truth) ** 2), ("mae", np.abs(estimates - truth))):
        size = losses.max() or 1
        mean, half = losses.mean(), _Z95 * size * (losses / size).std() / np.sqrt(count)
        row |= {name: mean, f"{name}_low": max(mean - half, 0), f"{name}_high": mean + half}
    rate, pull = _mistakes(task, estimates, truth).mean(), _Z95**2 / count
    centre = (rate + pull / 2) / (1 + pull)
    half = np.sqrt(pull * rate * (1 - rate) + pull**2 / 4) / (1 + pull)
    row |= {"error_rate": rate, "error_rate_low": min(centre - half, rate) * (rate > 0)}
    return {key: float(value) for key, value in (row | {"error_rate_high": centre + half}).items()}


def _send(point: Point, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The noiseless sums, and the usage that made them."""
    design, task = point.design, point.design.task
    if point.fading is None and not point.estimate_error:
        usage = task.sample_usage(rng, count)
        return design.superpose(usage), usage
    levels = task.prior.sample_levels(rng, count, task.nodes)
    gains = point.fading.sample(rng, count) if point.fading else np.ones(levels.shape)
    gains = gains / (1 + Noise("gaussian", point.estimate_error).sample(rng, levels.shape))
    sent = design.tables[np.arange(task.nodes) % task.table_count, levels]
    return np.einsum("nk,nkl->nl", gains, sent), task.usage(levels)


def measure(point: Point) -> Row:
    """The result depends on `point` alone, not on where or when it runs."""
    design, task, rng = point.design, point.design.task, np.random.default_rng(point.seed)
    piece, estimates, truth = max(_PIECE_READINGS // max(task.nodes, task.levels), 1), [], []
    with threadpool_limits(1):
        decoder = Decoder(design, point.rule, point.assumed)
        for done in range(0, point.trials, piece):
            sums, usage = _send(point, rng, min(piece, point.trials - done))
            estimates.append(decoder.decode(sums + point.noise.sample(rng, sums.shape)))
            truth.append(task.evaluate(usage))
    scale = point.noise.scale
    return {
        "design": point.name,
        "rule": decoder.rule,
        "scale": scale,
        "snr_db": design.snr_db(scale) if scale else None,
        "trials": point.trials,
    } | summarise(task, np.concatenate(estimates), np.concatenate(truth))
