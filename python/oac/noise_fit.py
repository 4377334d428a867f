"""Fits the noise models to samples of an idle channel."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from .errors import OacError
from .files import PathLike
from .model.noise import KINDS, SHAPE_RANGES, Noise
from .plotting import figure_file

MIN_SAMPLES = 100
_BINS_PER_NEPER = 200
_CHECKED_SAMPLES = 1 << 18


@dataclass(frozen=True)
class Fit:
    """`noise` is in the recording's `unit`. Both figures are in nats per complex sample.

    `score` is the log-likelihood less Schwarz's penalty for a fitted shape. Without that, gnd and
    stable noise would always beat the models that they contain.
    """

    noise: Noise
    log_likelihood: float
    score: float


class IdleChannel:
    """Finite samples, centred on their median `offset`. `unit` is their typical size on an axis."""

    def __init__(self, samples: np.ndarray) -> None:
        finite = samples[np.isfinite(samples)]
        self.count, self.dropped = len(finite), len(samples) - len(finite)
        if self.count < MIN_SAMPLES:
            raise OacError(f"a fit needs {MIN_SAMPLES} finite samples, but there are {self.count}")
        self.offset = complex(np.median(finite.real), np.median(finite.imag))
        centred = finite.astype(complex) - self.offset
        sizes = np.abs(centred.view(float))
        self.unit = float(np.median(sizes))
        if self.unit == 0 or not centred.imag.any():
            raise OacError("half or more of the I and Q values are the same; record with more gain")
        self._start = centred[:_CHECKED_SAMPLES].copy()
        # Narrow bins make a likelihood cheap, and unlike a subsample they keep the rare impulses.
        sizes /= self.unit
        bins = (np.log1p(sizes) * _BINS_PER_NEPER).astype(np.intp)
        counts = np.bincount(bins)
        self._sizes = np.bincount(bins, sizes)[counts > 0] / counts[counts > 0]
        self._shares = counts[counts > 0] / len(sizes)

    def _best_scale(self, kind: str, shape: float | None) -> tuple[float, Noise]:
        def cost(log_scale: float) -> float:
            noise = Noise(kind, math.exp(log_scale), shape)
            with np.errstate(over="ignore"):
                return min(-self._shares @ noise.log_density(self._sizes), 1e300)

        best = minimize_scalar(cost, bounds=(-8, 13.8), method="bounded")
        return best.fun, Noise(kind, math.exp(best.x), shape)

    def _fit(self, kind: str) -> Fit:
        shape, penalty = None, 0.0
        if kind in SHAPE_RANGES:
            best = minimize_scalar(
                lambda shape: self._best_scale(kind, shape)[0],
                bounds=SHAPE_RANGES[kind],
                method="bounded",
                options={"xatol": 1e-3},
            )
            shape, penalty = round(float(best.x), 3), math.log(2 * self.count) / (2 * self.count)
        cost, noise = self._best_scale(kind, shape)
        log_likelihood = -2 * (float(cost) + math.log(self.unit))
        return Fit(noise, log_likelihood, log_likelihood - penalty)

    def fits(self) -> list[Fit]:
        """The most likely noise of each kind, best first."""
        return sorted(map(self._fit, KINDS), key=lambda fit: -fit.score)

    def warnings(self) -> list[str]:
        """Where the samples are unlike every model."""
        # Signs and ranks, as a heavy tail leaves no variance to correlate by.
        signs = np.sign(self._start.real) + 1j * np.sign(self._start.imag)
        large = np.sign(np.abs(self._start.view(float)) - self.unit).reshape(-1, 2)
        limit = 0.05 + 4 / math.sqrt(len(signs))
        checks = {
            f"{self.dropped:,} samples that are not finite were left out": self.dropped,
            "neighbouring samples are correlated: the noise is filtered, or a signal is present": (
                abs((signs[1:] * signs[:-1].conj()).mean()) / 2 > limit
            ),
            "the sizes of I and Q depend on each other, which no model here allows for": (
                abs(large.prod(axis=1).mean()) > limit
            ),
            "the noise spans few converter steps; record with more gain": (
                (self._start.real == 0).mean() > 0.1
            ),
        }
        return [warning for warning, applies in checks.items() if applies]

    def plot(self, path: PathLike, fits: list[Fit]) -> None:
        """The measured tail beside each model's."""
        beyond = self._shares[::-1].cumsum()[::-1] - self._shares / 2
        sizes = np.geomspace(0.3, 1.5 * self._sizes[-1], 300)
        with figure_file(path, size=(7, 4.8)) as figure:
            axes = figure.subplots()
            axes.loglog(self._sizes * self.unit, beyond, ".", color="0.6", label="recording")
            for fit in fits:
                shape = f" ({fit.noise.shape:g})" if fit.noise.shape else ""
                axes.loglog(
                    sizes * self.unit, 2 * fit.noise.tail(sizes), label=fit.noise.kind + shape
                )
            axes.set(xlim=sizes[[0, -1]] * self.unit, ylim=(beyond[-1] / 3, 1.5))
            axes.set(xlabel="size on one axis", ylabel="chance of a larger size")
            axes.set_title("Tails of the noise and of each model, best first")
            axes.legend(loc="lower left")
