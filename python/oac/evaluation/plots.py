"""Pictures of a design, of its error against noise, and of a comparison."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..decoding.decoder import Decoder
from ..designer.trials import received
from ..errors import OacError, one_of
from ..files import PathLike
from ..model.design import Design
from ..model.design_file import as_design
from ..plotting import panels, save_figure
from .trials import Row

_SHOWN_SUMS = 6000
_CURVE_POINTS = 4000
_MOST_LABELS = 17
_LABELS = {
    "total_mse": "mean squared error",
    "total_mae": "mean absolute error",
    "mse": "mean squared error",
    "mae": "mean absolute error",
    "error_rate": "error rate",
}


def _plain(text: str) -> str:
    return text.replace("$", r"\$")


def _finished(figure: Any, title: str, path: PathLike | None, ax: Any) -> Any:
    if ax is None:  # a caller's figure has a title of its own
        figure.suptitle(_plain(title), wrap=True)
    if path is not None:
        save_figure(figure, path)
    return figure


def draw_table(axes: Any, design: Design, title: str) -> Any:
    """The first slot of each node's table, coloured and labelled by reading."""
    if design.interpolates:
        readings, marked = (np.linspace(*design.task.span, n) for n in (_CURVE_POINTS, 11))
        curve, marks = (design.modulate(each)[:, 0] for each in (readings, marked))
        dots = axes.scatter(curve.real, curve.imag, c=readings, s=4, zorder=2)
        axes.scatter(marks.real, marks.imag, color="black", s=8, zorder=3)
    else:
        for table in design.tables[..., 0]:
            axes.plot(table.real, table.imag, color="0.8", linewidth=0.7, zorder=1)
            dots = axes.scatter(table.real, table.imag, c=design.values, zorder=2)
        every = slice(None, None, 1 + len(design.values) // _MOST_LABELS)
        marked, marks = design.values[every], design.symbols[every, 0]
    room, taken = 0.07 * max(np.ptp(marks.real), np.ptp(marks.imag)), np.zeros(0)
    for reading, mark in zip(marked, marks, strict=True):
        if not (np.abs(taken - mark) < room).any():  # merged symbols share one label
            offset = {"xytext": (4, 4), "textcoords": "offset points", "fontsize": "x-small"}
            axes.annotate(f"{reading:.3g}", (mark.real, mark.imag), **offset)
            taken = np.append(taken, mark)
    axes.set(title=title, xlabel="I", ylabel="Q", box_aspect=1)
    axes.margins(0.1)
    axes.set_aspect("equal", "datalim")
    return dots


def _draw_slots(axes: Any, design: Design) -> None:
    """What each reading puts on each real axis, or without channel knowledge into each slot."""
    symbols, coherent = (
        design.modulate(np.linspace(*design.task.span, 1000)),
        design.channel.coherent,
    )
    picture = symbols.view(np.float32) if coherent else np.abs(symbols) ** 2
    if not coherent:  # in the order of the readings that use them, so that a pattern shows
        picture = picture[:, np.argsort(picture.argmax(axis=0), kind="stable")]
    top = np.abs(picture).max()
    image = axes.imshow(
        picture.T,
        aspect="auto",
        origin="lower",
        extent=(*design.task.span, 0.5, picture.shape[1] + 0.5),
        interpolation="nearest",
        **({"cmap": "RdBu_r", "vmin": -top, "vmax": top} if coherent else {"cmap": "magma"}),
    )
    rows = "axis (I and Q of each slot)" if coherent else "slot, sorted by its peak"
    axes.set(title="What a node sends", xlabel="reading", ylabel=rows)
    axes.figure.colorbar(image, ax=axes, label="amplitude" if coherent else "energy")


def _draw_plane(centre: Any, right: Any, decoder: Decoder, values: np.ndarray) -> None:
    """The noiseless sums of one slot, and the value that each received sample is decoded to."""
    design, few = decoder.design, len(values) < _SHOWN_SUMS // 4
    sums, results = design.modulate_all(values).sum(axis=1)[:, 0], design.task.function_of(values)
    middle = complex(sums.real.min() + sums.real.max(), sums.imag.min() + sums.imag.max()) / 2
    reach = 0.55 * max(np.ptp(sums.real), np.ptp(sums.imag)) + 2 * design.noise.scale + 1e-9
    side = np.linspace(-reach, reach, 400)
    regions = decoder.decode((middle + side + 1j * side[:, None]).ravel()).reshape(len(side), -1)
    extent = [place + end for place in (middle.real, middle.imag) for end in (-reach, reach)]
    colours = {"cmap": "turbo", "vmin": results.min(), "vmax": results.max()}
    centre.scatter(sums.real, sums.imag, c=results, s=np.clip(6000 / len(sums), 2, 36), **colours)
    centre.set(title="The sums" if few else "A sample of the sums", xlabel="I", aspect=1)
    centre.set(xlim=extent[:2], ylim=extent[2:])
    image = right.imshow(regions, origin="lower", extent=extent, **colours)
    right.set(title=f"Decision regions ({decoder.rule})", xlabel="I")
    right.figure.colorbar(image, ax=right, label="function value")


def _draw_estimates(centre: Any, right: Any, decoder: Decoder, values: np.ndarray) -> None:
    """Several slots have no plane to draw, so this shows what comes out of the decoder."""
    truth = decoder.design.task.function_of(values)
    estimates = decoder.decode(received(decoder.design, values, np.random.default_rng(0)))
    centre.scatter(truth, estimates, s=3, alpha=0.4)
    centre.set(title=f"Estimates ({decoder.rule})", xlabel="true value", ylabel="estimate")
    right.hist(estimates - truth, 60, log=True)
    right.set(title="Their errors", xlabel="estimate less true value", ylabel="trials")


def plot_design(
    design: Design | PathLike, path: PathLike | None = None, rule: str | None = None, ax: Any = None
) -> Any:
    """Draw what a node sends, and what the receiver makes of the sums.

    One coherent slot shows the constellation, the sums and the decision regions. Any other design
    shows what goes into each slot, and its estimates against the truth.

    Parameters
    ----------
    design
        A `Design`, or the path of its file.
    path
        Where to save the picture, if anywhere: png, pdf, svg or jpg.
    rule
        The decision rule to draw; by default the design's.
    ax
        Three matplotlib axes to draw on, or one for the first panel alone.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> figure = oac.plot_design("examples/designs/sum.json")
    >>> figure.axes[0].get_title()
    "A node's symbols"
    """
    design = as_design(design)
    task, planar = design.task, design.slots == 1 and design.channel.coherent
    figure, (left, *others) = panels(ax, 1 if ax is not None and np.size(ax) == 1 else 3, (13, 4.4))
    if planar:
        figure.colorbar(draw_table(left, design, "A node's symbols"), ax=left, label="reading")
    else:
        _draw_slots(left, design)
    if others:
        if planar and not design.needs_readout and task.input_count < _SHOWN_SUMS:
            values = task.values[task.list_levels()]
        else:
            count = _SHOWN_SUMS if planar and task.nodes <= 1000 else _SHOWN_SUMS // 4
            values = task.sample_values(np.random.default_rng(0), count)
        (_draw_plane if planar else _draw_estimates)(
            others[0], others[1], Decoder(design, rule), values
        )
    channel = "" if design.channel.is_ideal else f"; {design.channel}"
    return _finished(figure, f"{task}; SNR {design.snr_db():.1f} dB{channel}", path, ax)


def _label_log_axis(axis: Any) -> None:
    low, high = axis.get_view_interval()
    if high < 30 * low:  # powers of ten alone would be too few to read by
        axis.get_major_locator().set_params(subs=(1, 2, 5))
        axis.set_major_formatter("{x:g}")
    axis.set_tick_params(which="minor", label1On=False)


def draw_curves(axes: Any, rows: Sequence[Row], measure: str, against: str = "scale") -> None:
    """One curve of `measure` for each design, with its interval, against "scale" or "snr_db"."""
    colours = {name: f"C{at}" for at, name in enumerate(dict.fromkeys(r["design"] for r in rows))}
    rows = [row for row in rows if row[measure] is not None and row[against] is not None]
    for name in dict.fromkeys(row["design"] for row in rows):
        own = sorted((row for row in rows if row["design"] == name), key=lambda row: row[against])
        places, values, lows, highs = (
            np.array([row[key] for row in own])
            for key in (against, measure, f"{measure}_low", f"{measure}_high")
        )
        seen = values > 0
        shown = np.where(seen, values, np.nan)
        colour, made_for = colours[name], own[0].get("design_scale")
        axes.plot(places, shown, "o-", color=colour, markersize=4, label=_plain(name))
        if made_for and against == "snr_db":
            own_snr = own[0]["snr_db"] + 20 * np.log10(own[0]["scale"] / made_for)
            axes.axvline(own_snr, color=colour, linestyle=":", linewidth=1)
        elif made_for:
            axes.axvline(made_for, color=colour, linestyle=":", linewidth=1)
        axes.fill_between(places, np.maximum(lows, shown / 100), highs, color=colour, alpha=0.2)
        # A point with no error at all stays in the frame, as the upper end of its interval.
        axes.plot(places[~seen], highs[~seen], "v", color=colour, fillstyle="none")
    axes.set(xlabel="noise scale" if against == "scale" else "SNR, dB", ylabel=_LABELS[measure])
    if against == "scale" and any(row["scale"] for row in rows):
        axes.set_xscale("log")
        _label_log_axis(axes.xaxis)
    if shown_values := [value for row in rows if (value := row[measure] or row[f"{measure}_high"])]:
        axes.set_yscale("log")
        axes.set_ylim(min(shown_values) / 2, 1.5 * max(row[f"{measure}_high"] for row in rows))
        _label_log_axis(axes.yaxis)
    axes.grid(alpha=0.3)
    if rows:
        axes.legend(fontsize="small")


def _records(rows: Any, key: str, source: str) -> list[Row]:
    """`rows` as a list, also from a data frame."""
    if hasattr(rows, "to_dict"):
        rows = rows.astype(object).where(rows.notna(), None).to_dict("records")
    if not (
        isinstance(rows, list | tuple)
        and rows
        and all(isinstance(r, dict) and key in r for r in rows)
    ):
        raise OacError(f"rows must be the records that {source} returns, not {rows!r:.40}")
    return list(rows)


def plot_curves(
    rows: Sequence[Row], path: PathLike | None = None, against: str = "snr_db", ax: Any = None
) -> Any:
    """Draw error against noise, with 95% intervals.

    The panels are the total MSE and MAE, and for designs on levels the error rate on those levels.
    A dotted line marks the noise that a design was made for.
    A hollow triangle marks a point without any error, at the upper end of its interval.

    Parameters
    ----------
    rows
        What `simulate` returns.
    path
        Where to save the picture, if anywhere: png, pdf, svg or jpg.
    against
        ``"snr_db"`` or ``"scale"``.
    ax
        One to three matplotlib axes, which take the panels in order.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> rows = oac.simulate("examples/designs/sum.json", snr_db=[10, 15, 20], trials=2000)
    >>> oac.plot_curves(rows).axes[0].get_xlabel()
    'SNR, dB'
    """
    rows = _records(rows, "trials", "simulate")
    one_of("axis", against, ("snr_db", "scale"))
    titles = {"total_mse": "Against the unrounded function", "total_mae": "The same, as MAE"}
    if any(row["error_rate"] is not None for row in rows):
        titles["error_rate"] = "Wrong values, on readings that lie on the levels"
    count = len(titles) if ax is None else int(np.clip(np.size(ax), 1, len(titles)))
    figure, axes = panels(ax, count, (4.4 * count + 0.5, 4.2))
    for each, (measure, title) in zip(axes, titles.items(), strict=False):
        draw_curves(each, rows, measure, against)
        each.set_title(title, fontsize="medium")
    return _finished(
        figure,
        "Error against noise, with 95% intervals (dotted: what each design was made for)",
        path,
        ax,
    )


def plot_comparison(rows: Sequence[Row], path: PathLike | None = None, ax: Any = None) -> Any:
    """Draw each scheme's total MSE on the design's prior, and its span over the kinds of input.

    Parameters
    ----------
    rows
        What `compare` returns.
    path
        Where to save the picture, if anywhere: png, pdf, svg or jpg.
    ax
        The matplotlib axes to draw on.

    Returns
    -------
    matplotlib.figure.Figure

    Examples
    --------
    >>> design = oac.design("mean", nodes=3, range=(0, 1), snr_db=20, effort=0.1)
    >>> figure = oac.plot_comparison(oac.compare(design, trials=500, effort=0.01))
    >>> figure.axes[0].get_yticklabels()[0].get_text()
    'this design (1)'
    """
    rows = _records(rows, "scheme", "compare")
    figure, (axes,) = panels(ax, 1, (8, 1.6 + 0.4 * len(rows)))
    for place, row in enumerate(rows):
        kinds = [v for key, v in row.items() if key.endswith("_db") and "mse" not in key and v]
        colour = "C3" if row["scheme"] == "this design" else "C0"
        axes.plot(kinds, [place] * len(kinds), "|-", color=colour, alpha=0.5)
        axes.plot(row["total_mse_db"] or np.nan, place, "o", color=colour)
    axes.plot([], [], "o", color="0.3", label="on the design's prior")
    axes.plot([], [], "|-", color="0.6", label="on each kind of input")
    axes.set_yticks(range(len(rows)), [f"{r['scheme']} ({r['channel_uses']})" for r in rows])
    axes.set(xlabel="MSE against the unrounded function, dB", ylabel="scheme (channel uses)")
    axes.set(title="Error at equal energy", ylim=(len(rows) - 0.5, -0.5))
    axes.grid(alpha=0.3, axis="x")
    axes.legend(fontsize="small", loc="upper right")
    if path is not None:
        save_figure(figure, path)
    return figure
