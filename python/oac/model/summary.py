"""A design in words."""

import math

from .design import Design

_FIGURES = {
    "metric": "metric",
    "margin": "margin",
    "bound": "bound of the relaxation",
    "all_pairs_checked": "every pair checked",
    "rule": "decision rule",
    "mse": "mean squared error",
    "mae": "mean absolute error",
    "worst_input_rmse": "worst-case error (RMS, hardest input tried)",
    "agreement_rmse": "error when all nodes agree (RMS)",
}


def describe(design: Design) -> list[str]:
    report = design.report
    lines = [
        f"{design.task}, in {design.slots} slot(s), at {design.power}",
        f"{design.noise}: SNR {design.snr_db():.1f} dB",
    ]
    if "criterion" in report:
        lines.append(f"criterion: {report['criterion']}")
    for key, label in _FIGURES.items():
        value = report.get(key)
        if isinstance(value, bool):
            lines.append(f"{label}: {'yes' if value else 'no'}")
        elif isinstance(value, float):
            decibels = f" ({10 * math.log10(value):.1f} dB)" if key == "mse" and value > 0 else ""
            lines.append(f"{label}: {value:.4g}{decibels}")
        elif value is not None:
            lines.append(f"{label}: {value}")
    return lines + [f"warning: {warning}" for warning in report.get("warnings", [])]
