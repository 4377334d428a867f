"""Gives a plot function its axes: the caller's, or those of a new figure."""

from typing import Any

import numpy as np

from .errors import OacError
from .files import PathLike, replacing
from .plotting import check_picture_path


def panels(
    ax: Any, layout: str, size: tuple[float, float], **options: Any
) -> tuple[Any, list[Any]]:
    """The figure, and an axes for each letter of a matplotlib mosaic such as "AB;AC".

    A new figure is `size` inches large and needs no screen. `options` go to `subplot_mosaic`.
    """
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    letters = sorted(set(layout) - {";"})
    if ax is None:
        figure = Figure(figsize=size, layout="constrained")
        mosaic = figure.subplot_mosaic(layout, **options)
        return figure, [mosaic[letter] for letter in letters]
    given = list(np.ravel(ax))
    if len(given) != len(letters) or not all(isinstance(axes, Axes) for axes in given):
        raise OacError(f"ax must be {len(letters)} matplotlib axes, not {ax!r:.60}")
    return given[0].figure, given


def save_figure(figure: Any, path: PathLike) -> None:
    """Save a figure in the format that the extension names, whole or not at all."""
    kind = check_picture_path(path)
    with replacing(path) as scratch:
        figure.savefig(scratch, format=kind, dpi=120)
