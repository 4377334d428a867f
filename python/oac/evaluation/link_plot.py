"""The link's loss against frequency offset and feedback delay, which show the clocks it needs."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..files import PathLike
from ..plotting import figure_file
from .link_trial import Trial, run_trial
from .sweep import run_all

_OFFSETS = (1, 3, 10, 30, 100, 300, 500, 1000)
_DELAYS = (1, 2, 4, 8, 16)
_PHASE_NOISES = (0, 2, 5, 10)
_MOST_ROUNDS = 200
_EVERY_ROUND = 1e6  # a tolerance that lets the loss be seen where the link would flag the round


def _measure(trial: Trial) -> tuple[float, float]:
    """The loss in dB with no round held back, and the percentage that the link marks valid."""
    loss = run_trial(replace(trial, tolerance=_EVERY_ROUND), decode=False)["snr_loss_db"]
    valid = run_trial(trial, decode=False)["valid_rounds"]
    return np.nan if loss is None else loss, 100 * valid / trial.rounds


def _draw(column: Any, steps: tuple[int, ...], curves: dict[str, Any], label: str) -> None:
    for name, points in curves.items():
        for axes, heights in zip(column, np.transpose(points), strict=True):
            axes.semilogx(steps, heights, "o-", label=name)
    column[0].axhline(1, color="0.5", linestyle=":")
    column[0].legend()
    column[1].set_xticks(steps, map(str, steps))
    column[1].set(xlabel=label, ylim=(-3, 103))
    for axes in column:
        axes.minorticks_off()
        axes.grid(alpha=0.3)


def plot_losses(trial: Trial, path: PathLike) -> None:
    trial = replace(trial, rounds=min(trial.rounds, _MOST_ROUNDS))
    by_offset = [replace(trial, scene=replace(trial.scene, offset_hz=hz)) for hz in _OFFSETS]
    by_delay = [
        replace(trial, feedback_delay=delay, scene=replace(trial.scene, phase_noise=degrees))
        for degrees in _PHASE_NOISES
        for delay in _DELAYS
    ]
    results: dict[int, tuple[float, float]] = {}
    run_all(_measure, by_offset + by_delay, results, "sweeping")
    points = np.array([results[place] for place in sorted(results)])
    delay_curves = points[len(by_offset) :].reshape(len(_PHASE_NOISES), -1, 2)
    with figure_file(path, (11, 6)) as figure:
        grid = figure.subplots(2, 2, sharex="col", sharey="row", height_ratios=[2, 1])
        figure.suptitle(str(trial.design.task), parse_math=False)
        offset_curve = {f"feedback delay {trial.feedback_delay}": points[: len(by_offset)]}
        _draw(grid[:, 0], _OFFSETS, offset_curve, "largest frequency offset, Hz")
        names = [f"phase drifts {degrees}° in a second" for degrees in _PHASE_NOISES]
        _draw(
            grid[:, 1],
            _DELAYS,
            dict(zip(names, delay_curves, strict=True)),
            "feedback delay, rounds",
        )
        grid[0, 0].set(ylabel="SNR loss, dB")
        grid[1, 0].set(ylabel="valid rounds, %")
