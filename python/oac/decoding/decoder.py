"""From received sums to function values."""

import numpy as np

from ..errors import one_of
from ..files import PathLike
from ..model.design import RULES, Design
from ..model.design_file import as_design
from ..model.noise import Noise


class Decoder:
    """Decodes `design` by `rule`, by default the design's own, assuming `noise`, likewise."""

    def __init__(
        self, design: Design | PathLike, rule: str | None = None, noise: Noise | None = None
    ) -> None:
        self.design = design = as_design(design)
        self.rule = one_of("rule", rule or design.default_rule, RULES)
        self.noise = noise or design.noise
        usage = design.task.usage(design.task.list_levels())
        self._points = design.superpose(usage)
        self._values, self._classes = design.task.classify(design.task.evaluate(usage))
        self._log_chances = design.task.log_chances(usage)

    def decode(self, samples: np.ndarray) -> np.ndarray:
        """complex64[n] or [n, L] to float64[n]. A NaN or infinite sample gives NaN."""
        return self.decode_with_uncertainty(samples)[0]

    def decode_with_uncertainty(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The estimates, and the root of each one's expected squared error."""
        rows = np.asarray(samples).reshape(-1, self.design.slots)
        results = np.full((2, len(rows)), np.nan)
        finite = np.flatnonzero(np.isfinite(rows).all(axis=1))
        for part in np.array_split(finite, 1 + len(finite) * self._points.size // 2_000_000):
            results[:, part] = self._scan(rows[part])
        return results[0], results[1]

    def _scan(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        gaps = rows[:, None] - self._points
        noise = self.noise.with_scale(self.noise.scale or 1e-6)
        fit = (noise.log_density(gaps.real) + noise.log_density(gaps.imag)).sum(axis=2)
        joint = fit + self._log_chances
        weights = np.exp(joint - joint.max(axis=1, keepdims=True))
        chances = np.zeros((len(rows), len(self._values)))
        np.add.at(chances.T, self._classes, weights.T)
        chances /= chances.sum(axis=1, keepdims=True)
        choices = {
            "nearest": self._classes[(np.abs(gaps) ** 2).sum(axis=2).argmin(axis=1)],
            "ml": self._classes[fit.argmax(axis=1)],
            "map": chances.argmax(axis=1),
            "median": (chances.cumsum(axis=1) >= 0.5).argmax(axis=1),
        }
        mean = chances @ self._values
        estimates = mean if self.rule == "mmse" else self._values[choices[self.rule]]
        return estimates, np.sqrt((chances * (self._values - estimates[:, None]) ** 2).sum(axis=1))
