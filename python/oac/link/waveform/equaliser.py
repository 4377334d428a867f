"""From a round's subcarriers to its sums."""

import numpy as np

from .frame import Layout
from .sequences import Sequences


def equalise(
    layout: Layout,
    sequences: Sequences,
    grid: np.ndarray,
    number: int,
    count: int,
    used: np.ndarray,
    gain: complex,
) -> tuple[np.ndarray, np.ndarray]:
    """The sums, complex64[count, L], and the witness of each symbol that holds any."""
    symbols = layout.symbols_for(count)
    cells = grid[layout.data][:symbols].take(layout.carriers[used], axis=1).ravel()
    cells *= sequences.scramble(number, len(cells)).conj()
    cells *= np.complex64(1 / gain)
    sums = cells.take(layout.payload[: count * layout.slots]).reshape(count, layout.slots)
    return sums, cells.take(layout.witnesses[:symbols])
