"""How likely each set of readings is."""

from typing import Any

import numpy as np

from ..errors import OacError
from .arrays import finite_array

MAX_COMPONENTS = 512


class Prior:
    """A mixture. Component c is drawn with chance `weights[c]`, and then every node draws its
    level from `chances[c]` on its own. Several components make the nodes move together."""

    def __init__(self, weights: Any, chances: Any) -> None:
        self.weights = finite_array("the prior's weights", weights, 1)
        self.chances = finite_array("the prior's chances", chances, 2)
        if len(self.weights) != len(self.chances) or len(self.weights) > MAX_COMPONENTS:
            raise OacError(
                f"the prior needs one row of chances per weight, and at most {MAX_COMPONENTS} rows"
            )
        for part in (self.weights, self.chances):
            if (part <= 0).any() or np.abs(part.sum(axis=-1) - 1).max() > 1e-9:
                raise OacError("the prior's weights and chances must be above 0 and add up to 1")

    @classmethod
    def uniform(cls, levels: int) -> "Prior":
        return cls([1.0], np.full((1, levels), 1 / levels))

    @property
    def is_uniform(self) -> bool:
        return bool(np.ptp(self.chances) < 1e-12)

    def sample_levels(self, rng: np.random.Generator, count: int, nodes: int) -> np.ndarray:
        """Level indices, int[count, nodes]."""
        components = rng.choice(len(self.weights), count, p=self.weights)
        levels = np.empty((count, nodes), np.int16)
        for component, chances in enumerate(self.chances):
            rows = np.flatnonzero(components == component)
            levels[rows] = rng.choice(len(chances), (len(rows), nodes), p=chances)
        return levels

    def sample_counts(self, rng: np.random.Generator, count: int, nodes: int) -> np.ndarray:
        """How many nodes hold each level, int[count, Q], at a cost independent of `nodes`."""
        components = rng.choice(len(self.weights), count, p=self.weights)
        return rng.multinomial(nodes, self.chances[components])
