"""Exact search for the nearest or the likeliest point."""

from typing import Any

import numpy as np

from .. import _kernel
from ..errors import OacError, whole_number
from ..model.noise import Noise
from .cost import axis_cost


def sample_rows(samples: Any, slots: int | None, name: str = "samples") -> np.ndarray:
    """`samples` as contiguous complex64[n, L]. A flat array stands for one slot."""
    array = np.asarray(samples)
    if array.dtype.kind not in "iufc":
        raise OacError(f"the {name} must be complex numbers, not {array.dtype}")
    rows = array.reshape(-1, 1) if array.ndim < 2 else array
    if rows.ndim != 2 or rows.shape[1] != (slots or rows.shape[1]):
        wanted = "[n] or [n, 1]" if slots == 1 else f"[n, {slots or 'L'}]"
        raise OacError(f"the {name} must have shape {wanted}, not {list(array.shape)}")
    if rows.dtype == np.complex64 and rows.flags.c_contiguous and rows.flags.aligned:
        return rows
    with np.errstate(over="ignore"):
        return np.array(rows, np.complex64, order="C")


class NearestPoint:
    """An index over `points`, complex64[m] or [m, L].

    With `noise`, it finds the point of greatest likelihood under that noise instead of the nearest.
    `portable` turns vector instructions off; the answers are the same.
    """

    def __init__(self, points: Any, noise: Noise | None = None, portable: bool = False) -> None:
        rows = sample_rows(points, None, "points")
        self.slots: int = rows.shape[1]
        try:
            self._index = _kernel.NearestPoint(rows, axis_cost(noise), portable)
        except ValueError as error:
            raise OacError(str(error)) from None

    def query(self, samples: Any, threads: int = 1) -> np.ndarray:
        """Each sample's point, int32[n]: the lowest index in a tie, and -1 for NaN or infinity."""
        threads = whole_number("the number of threads", threads, 1, 1024)
        return self._index.query(sample_rows(samples, self.slots), threads)

    @property
    def memory_bytes(self) -> int:
        return self._index.memory_bytes

    @property
    def instruction_set(self) -> str:
        """Which path answers queries: "avx2" or "portable"."""
        return self._index.instruction_set
