"""Saving a figure without a screen."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .errors import one_of
from .files import PathLike, check_writable, replacing


def check_picture_path(path: PathLike) -> str:
    """The picture's format. Fails now, before a long computation, if it could not be saved."""
    check_writable(path)
    return one_of("picture format", Path(path).suffix[1:].lower(), ("png", "pdf", "svg", "jpg"))


@contextmanager
def figure_file(path: PathLike, size: tuple[float, float]) -> Iterator[Any]:
    """Yield a matplotlib figure of `size` inches, which is saved if the block succeeds."""
    from matplotlib.figure import Figure

    kind = check_picture_path(path)
    figure = Figure(figsize=size, layout="constrained")
    yield figure
    with replacing(path) as scratch:
        figure.savefig(scratch, format=kind, dpi=120)
