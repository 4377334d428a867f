"""Estimates beside the true values of the readings: as columns, as CSV and as a summary."""

import csv
from collections.abc import Sequence
from typing import Any, TextIO

import numpy as np

from ..model.design import Design
from ..model.domain import ON_LEVELS
from ..plots.figures import save_figure
from ..plots.run import draw_run
from ..readings.cells import inert
from ..readings.record import Readings


def _rms(errors: np.ndarray) -> float:
    return float(np.hypot.reduce(errors, initial=0) / np.sqrt(len(errors)))


class Results(dict[str, Any]):
    """What `run_readings` gives: a dict of columns, which ``pandas.DataFrame`` accepts.

    The columns are "time" (or "row", from 1), "true", "estimate", "status" and, if it was asked
    for, "analog". "true" is the function of the unrounded readings. A status is "ok", "missing"
    (the row lacks a reading, and has no estimate) or "out-of-range".

    Parameters
    ----------
    design : Design
        The design that was run.
    readings : Readings
        Its n rows of readings.
    estimates : float[n]
        The decoder's values.
    received : complex[n, L], optional
        The samples that the decoder saw.
    analog : float[n], optional
        The values that plain analog transmission gave.
    setting : str
        A line that describes the task, the noise and the rule.
    notes : list of str
        Further lines for the summary.
    stronger_analog : float[n], optional
        Analog's values with as much energy as the design spent on these rows, if it had less.

    Examples
    --------
    >>> design = oac.load("examples/designs/sum.json")
    >>> results = oac.run_readings(design, [[1, 2, 3, 4.25], [0, 0, 0, 4.75]], scale=0)
    >>> results
    <Results: 2 row(s), RMS error 0.25>
    >>> list(results)
    ['row', 'true', 'estimate', 'status']
    """

    def __init__(
        self,
        design: Design,
        readings: Readings,
        estimates: np.ndarray,
        received: np.ndarray | None = None,
        analog: np.ndarray | None = None,
        setting: str = "",
        notes: Sequence[str] = (),
        stronger_analog: np.ndarray | None = None,
    ) -> None:
        task = design.task
        self.design, self.readings, self.estimates = design, readings, estimates
        self.received, self.setting = received, setting or str(task)
        self._notes, self._stronger_analog = [*readings.notes, *notes], stronger_analog
        self.truth = task.true_values(readings.values)
        self.scored = np.isfinite(self.truth) & np.isfinite(estimates)
        self._mapped = task.mapped(readings.values)
        self._missing = ~np.isfinite(self._mapped)
        self._outside = task.domain.outside(self._mapped) & ~self._missing
        worst = np.where(self._missing.any(axis=1), 2, self._outside.any(axis=1))
        label = {"time": readings.times} if readings.times else {"row": np.arange(len(worst)) + 1}
        status = np.array(["ok", "out-of-range", "missing"], object)[worst]
        super().__init__(label, true=self.truth, estimate=estimates, status=status)
        if analog is not None:
            self["analog"] = analog

    def __repr__(self) -> str:
        error = f", RMS error {self._rms_of(self.estimates):.4g}" if self.scored.any() else ""
        return f"<Results: {len(self.truth):,} row(s){error}>"

    def write_csv(self, file: TextIO) -> None:
        """Write the columns as CSV, in which a spreadsheet finds no formula.

        Parameters
        ----------
        file : text file
            An open file, such as ``sys.stdout``.
        """
        spellings: dict[str, Any] = {
            "time": inert,
            "true": "{:.12g}".format,
            "estimate": lambda value: str(value).removesuffix(".0"),
            "analog": "{:.8g}".format,
        }
        columns = (map(spellings.get(name, str), column) for name, column in self.items())
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(self)
        writer.writerows(zip(*columns, strict=True))

    def _rms_of(self, estimates: np.ndarray) -> float:
        return _rms(estimates[self.scored] - self.truth[self.scored])

    def errors(self) -> dict[str, float]:
        """Measure the errors against the true values, over the rows that have an estimate.

        Returns
        -------
        dict
            "rows" counts those rows. If there are any, the rest is in the function's units: "rms",
            "mean_absolute" and "largest" for the estimates, and the RMS errors "constant_rms" of
            the best constant guess, "rounding_rms" of rounding to the levels alone (unless the
            design is real-valued) and "analog_rms" (if analog was run).
        """
        task, truth = self.design.task, self.truth[self.scored]
        if not len(truth):
            return {"rows": 0}
        sizes = np.abs(self.estimates[self.scored] - truth)
        errors = {"rows": len(truth), "rms": _rms(sizes), "mean_absolute": float(sizes.mean())}
        errors |= {"largest": float(sizes.max()), "constant_rms": _rms(truth - truth.mean())}
        if ON_LEVELS in task.domain.measures:
            rounded = task.function_of(task.as_sent(self._mapped[self.scored]))
            errors["rounding_rms"] = _rms(rounded - truth)
        if "analog" in self:
            errors["analog_rms"] = self._rms_of(self["analog"])
        return errors

    def _error_lines(self) -> list[str]:
        errors = self.errors()
        if not errors["rows"]:
            return ["no row has both a true value and an estimate"]
        rivals = f"the best constant guess: {errors['constant_rms']:.4g}"
        if "rounding_rms" in errors:
            rivals = f"rounding to the levels alone: {errors['rounding_rms']:.4g}; of {rivals}"
        lines = [
            f"error over {errors['rows']:,} rows: RMS {errors['rms']:.4g}, "
            f"mean absolute {errors['mean_absolute']:.4g}, largest {errors['largest']:.4g}",
            f"RMS error of {rivals}",
        ]
        if "analog_rms" not in errors:
            return lines
        rival = errors["analog_rms"]
        if self._stronger_analog is not None:
            lines.append(f"RMS error of plain analog at its lower SNR: {rival:.4g}")
            rival = self._rms_of(self._stronger_analog)
        lines.append(f"RMS error of plain analog at equal energy: {rival:.4g}")
        if errors["rms"] > 0 and rival > 0:
            gain = 20 * np.log10(rival / errors["rms"])
            lines[-1] += f"; the design is {abs(gain):.1f} dB {'better' if gain > 0 else 'worse'}"
        return lines

    def summary(self) -> list[str]:
        """Describe the run, as ``oac run`` does on standard error.

        Returns
        -------
        list of str
            The notes on the readings, the counts of missing and out-of-range ones, and the errors.
        """
        lines = list(self._notes)
        low, high = self.design.task.span
        end = self.design.task.domain.end
        for flags, what, outcome in (
            (self._missing, "missing", "which get no estimate"),
            (self._outside, f"out of range ({low:g} to {high:g})", f"sent as the {end}"),
        ):
            if flags.any():
                rows = flags.any(axis=1).sum()
                lines.append(f"{flags.sum():,} reading(s) {what} in {rows:,} row(s), {outcome}")
        return lines + self._error_lines() + self._seen_rows_lines()

    def _seen_rows_lines(self) -> list[str]:
        """A caution if the errors are on rows that the design was fitted to."""
        task, advice = self.design.task, "the errors flatter it; score it on later rows"
        if task.recorded_rows is None:  # a design on levels keeps no rows to recognise
            return [f"if the design was fitted to these rows, {advice}"] * (
                "data" in self.design.report
            )
        run = {row.tobytes() for row in np.clip(self._mapped[self.scored], *task.span)}
        kept = {row.tobytes() for row in task.recorded_rows}
        # The design keeps only a sample of its rows, and a few may recur by chance.
        seen = len(run & kept) > min(len(run), len(kept)) / 5
        return [f"the design was fitted to these rows, or to many of them, so {advice}"] * seen

    def plot(self, path: str, received: np.ndarray | None = None, title: str | None = None) -> None:
        """Save the picture that `plot_run` draws.

        Parameters
        ----------
        path : str
            A PNG, PDF, SVG or JPG file.
        received : complex[n, L], optional
            Samples to draw instead of the run's own.
        title : str, optional
            A title to use instead of the run's setting.
        """
        received = self.received if received is None else received
        save_figure(draw_run(self, received, title or self.setting, None), path)
