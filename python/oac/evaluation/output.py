"""Rows of results as a table, CSV or JSON."""

import csv
import io
import json
from collections.abc import Sequence
from typing import Any

from ..readings.cells import inert

FORMATS = ("table", "csv", "json")


def _readable(row: dict[str, Any]) -> dict[str, str]:
    cells = {}
    for key, value in row.items():
        if f"{key}_high" in row and value is None:
            cells[f"{key} (95%)"] = "-"
        elif f"{key}_high" in row:
            cells[f"{key} (95%)"] = (
                f"{value:.3g} ({row[key + '_low']:.3g} to {row[key + '_high']:.3g})"
            )
        elif not key.endswith(("_low", "_high")):
            cells[key] = (
                f"{value:.4g}" if isinstance(value, float) else "-" if value is None else str(value)
            )
    return cells


def for_reading(rows: Sequence[dict[str, Any]], on_levels: bool) -> list[dict[str, Any]]:
    """The rows for a printed table: the total errors, and then any on the levels, named as such."""
    shown = []
    for row in rows:
        levels = {key for key in row if key.startswith(("mse", "mae", "error_rate"))}
        kept = {key: row[key] for key in row if key not in levels and key != "design_scale"}
        extra = {f"on_levels_{key}": row[key] for key in row if key in levels and "mae" not in key}
        if row.get("error_rate", 0) is None:  # a real-valued design among designs on levels
            extra = dict.fromkeys(extra)
        shown.append(kept | (extra if on_levels else {}))
    return shown


def render(rows: Sequence[dict[str, Any]], form: str) -> str:
    if form == "json":
        return json.dumps(rows, indent=1) + "\n"
    if form == "csv":
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(rows[0])
        for row in rows:
            writer.writerow(inert(cell) if isinstance(cell, str) else cell for cell in row.values())
        return text.getvalue()
    cells = [_readable(row) for row in rows]
    lines = [list(cells[0]), *(list(row.values()) for row in cells)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "".join("  ".join(map(str.ljust, line, widths)).rstrip() + "\n" for line in lines)
