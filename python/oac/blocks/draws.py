"""The blocks' random streams."""

import numpy as np

from ..errors import whole_number
from ..model.draws import Draws

__all__ = ["Draws", "generator"]


def generator(seed: int | None) -> np.random.Generator:
    """Seeded, or without a seed independent of every other stream."""
    return np.random.default_rng(None if seed is None else whole_number("the seed", seed, 0))
