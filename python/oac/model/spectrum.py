"""The received density, and its product with the function, without listing the inputs.

With φ the characteristic function of one node's symbol, the sum of K nodes has φ^K. Weighting
the levels inside φ gives the density weighted by a sum, a product or an extreme.
"""

import numpy as np

from .task import Task


def has_spectrum(task: Task) -> bool:
    return task.addends is not None or task.function.name in ("max", "min", "product", "geomean")


def power_terms(task: Task, chances: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Level weights A[R, Q] and factors c[R] such that Σ c (A · waves)^K is the transform of the
    density weighted by f^order. For a function that is not a sum."""
    name, values = task.function.name, task.values
    if name in ("product", "geomean"):
        exponent = order if name == "product" else order / task.nodes
        return (chances * values**exponent)[None], np.ones(1)
    up_to = np.tri(task.levels)
    if name == "min":
        up_to, values = up_to[:, ::-1], values[::-1]
    return up_to * chances, -np.diff(values**order, append=0)


def integer_power(base: np.ndarray, exponent: int) -> np.ndarray:
    """By repeated squaring, which is several times quicker than numpy's complex power."""
    result = base.copy() if exponent else np.ones_like(base)
    for bit in bin(exponent)[3:]:
        result *= result
        if bit == "1":
            result *= base
    return result


def likely_span(task: Task, coordinates: np.ndarray, rarity: float) -> np.ndarray:
    """[low, high] for each axis of coordinates[Q, D]: a sum leaves it with a chance below
    exp(-rarity), by Chernoff's bound."""
    centred = coordinates - coordinates.mean(axis=0)
    size = np.abs(centred).max() or 1
    slopes = np.geomspace(0.01, 300, 24)[:, None, None] / size
    ends = []
    for sign in (-1, 1):
        growth = np.log(task.prior.chances @ np.exp(sign * slopes * centred))
        bounds = ((task.nodes * growth + rarity) / slopes).min(axis=0).max(axis=0)
        ends.append(sign * np.minimum(bounds, task.nodes * (sign * centred).max(axis=0)))
    return (np.array(ends) + task.nodes * coordinates.mean(axis=0)).T


class Waves:
    """Each level's symbol as a plane wave over the half spectrum of a periodic grid."""

    def __init__(
        self,
        task: Task,
        coordinates: np.ndarray,
        low: np.ndarray,
        steps: np.ndarray,
        shape: tuple[int, int],
        blur: np.ndarray,
    ) -> None:
        """The grid has `shape` nodes, `steps` apart from `low`. `blur` is the deviation, per axis,
        of the Gaussian that keeps the sums from ringing between the nodes."""
        self.shape = shape
        self.u = 2 * np.pi * np.fft.fftfreq(shape[0], steps[0])
        self.v = 2 * np.pi * np.fft.rfftfreq(shape[1], steps[1])
        shares = coordinates - low / task.nodes
        self.along_x = np.exp(-1j * np.outer(self.u, shares[:, 0]))
        self.along_y = np.exp(-1j * np.outer(shares[:, 1], self.v))
        self.window = np.exp(-np.add.outer((blur[0] * self.u) ** 2, (blur[1] * self.v) ** 2) / 2)

    def mix(self, weights: np.ndarray) -> np.ndarray:
        return (self.along_x * weights) @ self.along_y

    def field(self, spectrum: np.ndarray) -> np.ndarray:
        from scipy.fft import irfft2

        return irfft2(spectrum * self.window, self.shape)

    def adjoint(self, slope: np.ndarray) -> np.ndarray:
        """W such that a change in a spectrum changes Σ slope · field by Re Σ W · change."""
        from scipy.fft import rfft2

        weights = rfft2(slope).conj() * (self.window * (2 / slope.size))
        weights[:, 0] /= 2
        if self.shape[1] % 2 == 0:
            weights[:, -1] /= 2
        return weights

    def gradient(self, adjoint: np.ndarray) -> np.ndarray:
        """[Q, 2]: the slope of Re Σ adjoint · wave, for each level's wave."""
        across = adjoint @ np.vstack([self.along_y, self.along_y * self.v]).T
        plain, tilted = np.split(across, 2, axis=1)
        return np.column_stack(
            [(self.u @ (self.along_x * plain)).imag, (self.along_x * tilted).sum(axis=0).imag]
        )
