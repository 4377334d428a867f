"""A design in words."""

import math
from typing import Any

from ..files import PathLike
from ..model.design import Design
from ..model.domain import ON_LEVELS, TOTAL
from ..schemes.design_file import as_design
from ..schemes.table import scheme_of

_SEARCH_FIGURES = {
    "criterion": "criterion",
    "metric": "metric",
    "margin": "margin",
    "bound": "bound of the relaxation",
    "all_pairs_checked": "every pair checked",
    "rule": "decision rule",
}
_LEVEL_FIGURES = {
    "mse": "mean squared error",
    "mae": "mean absolute error",
    "worst_input_rmse": "worst-case error (RMS, hardest input tried)",
    "agreement_rmse": "error when all nodes agree (RMS)",
}
_RIVALS = {"analog_mse": "plain analog", "constant_mse": "a constant guess"}


def _decibels(mse: Any) -> str:
    return (
        f"{10 * math.log10(mse):.1f} dB"
        if isinstance(mse, float) and mse > 0
        else "none seen"
        if mse == 0
        else "-"
    )


def _figures(report: dict[str, Any], labels: dict[str, str], indent: str = "") -> list[str]:
    lines = []
    for key, label in labels.items():
        value = report.get(key)
        if isinstance(value, bool):
            value = "yes" if value else "no"
        elif isinstance(value, float):
            squared = key.split("_")[-1] == "mse" and value > 0
            value = f"{value:.4g}" + f" ({_decibels(value)})" * squared
        if value is not None:
            lines.append(f"{indent}{label}: {value}")
    return lines


def _section(report: dict[str, Any], name: str) -> dict[str, Any]:
    """A part of the report. A file from elsewhere may hold anything there."""
    section = report.get(name)
    return section if isinstance(section, dict) else {}


def _table_lines(design: Design) -> list[str]:
    lines, fit = scheme_of(design).describe(design), design.task.function.fit
    if fit is not None:
        lines.append(f"the function is stored as a fit, with an RMS error of up to {fit.error:.2g}")
    return lines


def describe(design: Design | PathLike) -> list[str]:
    """Summarise a design and its measured errors, with any warnings first.

    Parameters
    ----------
    design
        A `Design`, or the path of its file.

    Returns
    -------
    list of str
        The lines that ``oac design`` and ``oac inspect`` print.

    Examples
    --------
    >>> design = oac.design("mean", nodes=12, range=(0, 1), snr_db=20, effort=0.1)
    >>> print(*oac.describe(design)[:3], sep="\\n")
    mean of 12 nodes, real readings from 0 to 1, in 1 slot(s), at mean energy 1
    gaussian noise of scale 0.1: SNR 20.0 dB
    table: digits of 5 values and 1 unrounded amplitude(s)
    """
    design = as_design(design)
    report, task = design.report, design.task
    limit = design.power if design.is_limited else f"mean energy {design.energy:.3g}"
    lines = [f"warning: {warning}" for warning in report.get("warnings", [])]
    lines += [
        f"{task}, in {design.slots} slot(s), at {limit}",
        f"{design.noise}: SNR {design.snr_db():.1f} dB"
        + f"; {design.channel}" * (not design.channel.is_ideal),
        *_table_lines(design),
        *_figures(report, _SEARCH_FIGURES),
    ]
    errors = {"total_mse": "mean squared error", "total_mae": "mean absolute error"}
    errors |= {key: f"mean squared error of {rival}" for key, rival in _RIVALS.items()}
    if "total_mse" in report:
        rounding = task.domain.measures[TOTAL]
        seen = ", which follows the rows it was fitted to" * ("data" in report)
        lines += [f"on the design's prior{seen}{rounding}:", *_figures(report, errors, "  ")]
        if isinstance(rival := report.get("rival"), str):
            strongest = f"mean squared error of the strongest simple rival, {rival}"
            lines += _figures(report, {"rival_mse": strongest}, "  ")
    if "mse" in report and (which := task.domain.measures.get(ON_LEVELS)):
        lines += [f"{which.removeprefix(', ')}:", *_figures(report, _LEVEL_FIGURES, "  ")]
    if kinds := _section(report, "kinds"):
        columns = {"total_mse": "this design", "analog_mse": "analog"}
        if report.get("rival_mse") not in (None, report.get("analog_mse")):
            rival = str(report.get("rival"))
            columns["rival_mse"] = rival if len(rival) < 12 else "that rival"
        titles = "".join(f"{title:>12}" for title in columns.values())
        lines.append(f"{'mean squared error by kind of input':38}{titles}")
        for kind in kinds:
            cells = (f"{_decibels(_section(kinds, kind).get(key)):>12}" for key in columns)
            lines.append(f"  {kind:36}{''.join(cells)}")
    if later := _section(report, "validation"):
        lines.append(f"on the last {later.get('rows')} rows, when fitted to those before them:")
        sent = {"snr_db": "SNR that was sent, in dB", "analog_snr_db": "the same for plain analog"}
        lines += _figures(later, errors | sent, "  ")
    return lines
