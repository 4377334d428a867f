"""Estimates beside the true values of the readings: as CSV, a summary and a picture."""

import csv
from typing import TextIO

import numpy as np

from ..model.design import Design
from ..plotting import figure_file
from .cells import inert
from .layout import Readings

_MOST_PLOTTED_SUMS = 20_000


def _rms(errors: np.ndarray) -> float:
    return float(np.hypot.reduce(errors, initial=0) / np.sqrt(len(errors)))


class Results:
    def __init__(self, design: Design, readings: Readings, estimates: np.ndarray) -> None:
        task = design.task
        self.design, self.readings, self.estimates = design, readings, estimates
        self.truth = task.true_values(readings.values)
        self._mapped = task.mapped(readings.values)
        self._missing = ~np.isfinite(self._mapped)
        self._outside = task.quantiser.outside(self._mapped) & ~self._missing
        self._scored = np.isfinite(self.truth) & np.isfinite(estimates)

    def write_csv(self, file: TextIO) -> None:
        times = self.readings.times
        status = np.select(
            [self._missing.any(axis=1), self._outside.any(axis=1)],
            ["missing", "out-of-range"],
            "ok",
        )
        columns = (
            map(inert, times) if times else range(1, len(status) + 1),
            (f"{value:.12g}" for value in self.truth),
            (str(value).removesuffix(".0") for value in self.estimates),
            status,
        )
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["time" if times else "row", "true", "estimate", "status"])
        writer.writerows(zip(*columns, strict=True))

    def _error_lines(self) -> list[str]:
        task, truth = self.design.task, self.truth[self._scored]
        if not len(truth):
            return ["no row has both a true value and an estimate"]
        errors = np.abs(self.estimates[self._scored] - truth)
        rounded = task.evaluate(task.usage(task.quantiser.index(self._mapped[self._scored])))
        return [
            f"error over {len(truth):,} rows: RMS {_rms(errors):.4g}, "
            f"mean absolute {errors.mean():.4g}, largest {errors.max():.4g}",
            f"RMS error of rounding to the levels alone: {_rms(rounded - truth):.4g}; "
            f"of the best constant guess: {_rms(truth - truth.mean()):.4g}",
        ]

    def summary(self) -> list[str]:
        lines = list(self.readings.notes)
        low, high = self.design.values[[0, -1]]
        for flags, what, outcome in (
            (self._missing, "missing", "which get no estimate"),
            (self._outside, f"out of range ({low:g} to {high:g})", "sent as the end level"),
        ):
            if flags.any():
                rows = flags.any(axis=1).sum()
                lines.append(f"{flags.sum():,} reading(s) {what} in {rows:,} row(s), {outcome}")
        return lines + self._error_lines()

    def plot(self, path: str, received: np.ndarray, title: str) -> None:
        """`received` is complex[n, L]; the first slot is drawn."""
        with figure_file(path, size=(11, 4.2)) as figure:
            plane, course = figure.subplots(1, 2, width_ratios=[1, 1.7])
            figure.suptitle(title, parse_math=False)
            shown = np.flatnonzero(self._scored)[:: 1 + len(received) // _MOST_PLOTTED_SUMS]
            sums = received[shown, 0]
            dots = plane.scatter(sums.real, sums.imag, s=5, c=self.truth[shown], linewidths=0)
            figure.colorbar(dots, label="true value")
            if len(sums):  # a heavy tail must not set the scale
                reach = 1.2 * np.quantile(np.abs(sums), 0.99) or 1
                plane.set(xlim=(-reach, reach), ylim=(-reach, reach))
            plane.set(title="Received sums", xlabel="I", ylabel="Q", aspect="equal")
            rows = np.arange(1, len(self.truth) + 1)
            course.plot(rows, self.estimates, ".", color="C1", markersize=3, label="over the air")
            course.plot(rows, self.truth, color="C0", linewidth=1, label="true")
            course.set(title="The function's value", xlabel="row")
            course.legend(loc="upper right")
