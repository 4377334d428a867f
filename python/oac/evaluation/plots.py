"""Pictures of a design and of its error."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..decoding.decoder import Decoder
from ..files import PathLike
from ..model.design import Design
from ..plotting import figure_file
from .trials import Row

_SHOWN_SUMS = 6000
_LABELS = {"mse": "mean squared error", "mae": "mean absolute error", "error_rate": "error rate"}


def _plain(text: str) -> str:
    return text.replace("$", r"\$")


def draw_table(axes: Any, design: Design, title: str) -> Any:
    """The first slot of each node's table, coloured by reading."""
    for table in design.tables[..., 0]:
        axes.plot(table.real, table.imag, color="0.8", linewidth=0.7, zorder=1)
        dots = axes.scatter(table.real, table.imag, c=design.values, zorder=2)
    axes.set(title=title, xlabel="I", ylabel="Q")
    axes.set_aspect("equal", "datalim")
    return dots


def plot_design(design: Design, path: PathLike, rule: str | None = None) -> None:
    task = design.task
    few = task.input_count <= _SHOWN_SUMS
    rng = np.random.default_rng(0)
    usage = task.usage(task.list_levels()) if few else task.sample_usage(rng, _SHOWN_SUMS)
    sums, results = design.superpose(usage), task.evaluate(usage)
    first = sums[:, 0]
    middle = complex(first.real.min() + first.real.max(), first.imag.min() + first.imag.max()) / 2
    reach = 0.55 * max(np.ptp(first.real), np.ptp(first.imag)) + 2 * design.noise.scale + 1e-9
    side = np.linspace(-reach, reach, 400 if design.slots == 1 else 80)
    plane = np.tile(sums.mean(axis=0), (len(side) ** 2, 1))
    plane[:, 0] = (middle + side + 1j * side[:, None]).ravel()
    decoder = Decoder(design, rule)
    regions = decoder.decode(plane).reshape(len(side), -1)
    extent = [centre + end for centre in (middle.real, middle.imag) for end in (-reach, reach)]
    colours = {"cmap": "turbo", "vmin": results.min(), "vmax": results.max()}
    with figure_file(path, (13, 4.2)) as figure:
        left, centre, right = figure.subplots(1, 3)
        figure.colorbar(draw_table(left, design, "A node's symbols"), label="reading")
        centre.scatter(
            first.real, first.imag, c=results, s=np.clip(6000 / len(first), 3, 36), **colours
        )
        centre.set(title="The sums" if few else "A sample of the sums", xlabel="I", aspect=1)
        centre.set(xlim=extent[:2], ylim=extent[2:])
        image = right.imshow(regions, origin="lower", extent=extent, **colours)
        right.set(title=f"Decision regions ({decoder.rule})", xlabel="I")
        figure.colorbar(image, label="function value")
        others = " (first slot; the others at their mean)" if design.slots > 1 else ""
        figure.suptitle(f"{task}; {design.noise}{others}")


def _label_log_axis(axis: Any) -> None:
    low, high = axis.get_view_interval()
    if high < 30 * low:  # powers of ten alone would be too few to read by
        axis.get_major_locator().set_params(subs=(1, 2, 5))
        axis.set_major_formatter("{x:g}")
    axis.set_tick_params(which="minor", label1On=False)


def draw_curves(axes: Any, rows: Sequence[Row], measure: str) -> None:
    for name in dict.fromkeys(row["design"] for row in rows):
        own = sorted((row for row in rows if row["design"] == name), key=lambda row: row["scale"])
        scales, values, lows, highs = (
            np.array([row[key] for row in own])
            for key in ("scale", measure, f"{measure}_low", f"{measure}_high")
        )
        shown = np.where(values > 0, values, np.nan)
        (line,) = axes.plot(scales, shown, "o-", markersize=4, label=_plain(name))
        axes.fill_between(
            scales, np.maximum(lows, shown / 100), highs, color=line.get_color(), alpha=0.2
        )
    axes.set(xlabel="noise scale", ylabel=_LABELS[measure])
    if any(row["scale"] for row in rows):
        axes.set_xscale("log")
        _label_log_axis(axes.xaxis)
    if any(row[measure] for row in rows):
        top = max(row[f"{measure}_high"] for row in rows)
        axes.set_yscale("log")
        axes.set_ylim(max(axes.get_ylim()[0], top * 1e-7), top * 1.5)
        _label_log_axis(axes.yaxis)
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")


def plot_curves(rows: Sequence[Row], path: PathLike) -> None:
    with figure_file(path, (13, 4)) as figure:
        for axes, measure in zip(figure.subplots(1, 3), _LABELS, strict=True):
            draw_curves(axes, rows, measure)
