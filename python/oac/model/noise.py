"""The noise models. In each, I and Q are independent and alike."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..errors import OacError, one_of, real_number
from . import stable

KINDS = ("gaussian", "laplace", "gnd", "cauchy", "stable")
SHAPE_RANGES = {"gnd": (0.3, 8.0), "stable": (0.5, 2.0)}
DEFAULT_SHAPE = 1.5
MAX_SCALE = 1e6


@dataclass(frozen=True)
class Noise:
    """Complex noise of scale S; scale 0 is no noise.

    Gaussian, Laplace and generalised normal ("gnd", exponent `shape`) noise have power S².
    Cauchy and symmetric stable (alpha `shape`) noise have scale S/2 on each axis.
    """

    kind: str = "gaussian"
    scale: float = 1.0
    shape: float | None = None

    def __post_init__(self) -> None:
        one_of("noise", self.kind, KINDS)
        object.__setattr__(self, "scale", real_number("the noise scale", self.scale, 0, MAX_SCALE))
        if self.kind in SHAPE_RANGES:
            shape = DEFAULT_SHAPE if self.shape is None else self.shape
            shape = real_number(f"the shape of {self.kind} noise", shape, *SHAPE_RANGES[self.kind])
            object.__setattr__(self, "shape", round(shape, 6))
        elif self.shape is not None:
            raise OacError(f"{self.kind} noise has no shape; only gnd and stable noise have one")

    def __str__(self) -> str:
        shape = "" if self.shape is None else f" (shape {self.shape:g})"
        return f"{self.kind} noise{shape} of scale {self.scale:.4g}"

    def with_scale(self, scale: float) -> "Noise":
        return replace(self, scale=scale)

    @property
    def exponent(self) -> float:
        """Alpha if the noise is heavy-tailed; else b, where the density is exp(-|x/width|^b)."""
        return self.shape or (2.0 if self.kind == "gaussian" else 1.0)

    @property
    def heavy_tailed(self) -> bool:
        """Whether the tails fall as a power law, so that the noise has no finite power."""
        return self.kind in ("cauchy", "stable") and self.exponent < 2

    @property
    def is_gaussian(self) -> bool:
        return self.exponent == 2

    @property
    def width(self) -> float:
        """The unit of deviation on one axis, as in `exponent`."""
        if self.heavy_tailed:
            return self.scale / 2
        ratio = math.gamma(1 / self.exponent) / math.gamma(3 / self.exponent)
        return self.scale * math.sqrt(ratio / 2)

    def sample(self, rng: np.random.Generator, size: int | tuple[int, ...]) -> np.ndarray:
        """Draw complex128 noise."""
        axes = (*np.atleast_1d(size), 2)
        if self.is_gaussian:
            draws = rng.standard_normal(axes) * math.sqrt(0.5)
        elif self.kind == "laplace":
            draws = rng.laplace(size=axes)
        elif self.kind == "cauchy":
            draws = rng.standard_cauchy(axes)
        elif self.kind == "stable":
            draws = stable.sample(rng, self.exponent, axes)
        else:
            sizes = rng.standard_gamma(1 + 1 / self.exponent, axes) ** (1 / self.exponent)
            draws = sizes * rng.uniform(-1, 1, axes)
        return (draws * self.width).view(np.complex128)[..., 0]

    def log_density(self, deviation: np.ndarray) -> np.ndarray:
        """The log density on one real axis. The scale must be above 0."""
        u = np.abs(deviation) / self.width
        if not self.heavy_tailed:
            return -(u**self.exponent) - math.log(
                2 * self.width * math.gamma(1 + 1 / self.exponent)
            )
        if self.exponent == 1:
            return -np.log1p(u * u) - math.log(math.pi * self.width)
        return stable.log_density(u, self.exponent) - math.log(self.width)

    def tail(self, deviation: np.ndarray) -> np.ndarray:
        """The chance that the noise on one axis exceeds `deviation`, which is at least 0."""
        from scipy.special import gammaincc

        u = np.asarray(deviation) / self.width
        if not self.heavy_tailed:
            return gammaincc(1 / self.exponent, u**self.exponent) / 2
        return np.arctan2(1, u) / np.pi if self.exponent == 1 else stable.tail(u, self.exponent)


def scale_for_snr(snr_db: float, energy: float) -> float:
    """The scale S at which `energy` per value over S² is `snr_db`."""
    return math.sqrt(energy) * 10 ** (-real_number("the SNR in dB", snr_db, -100, 200) / 20)
