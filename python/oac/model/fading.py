"""Random channel gains that the nodes do not invert."""

from typing import Any

import numpy as np

from ..errors import OacError, real_number
from .arrays import finite_array


class Fading:
    """Complex Gaussian gains h, one per node, with E[h hᴴ] = `covariance` and E[h] = `mean`."""

    def __init__(self, covariance: Any, mean: Any = None) -> None:
        self.covariance = finite_array("the fading covariance", covariance, 2, complex)
        self.nodes = len(self.covariance)
        given = np.zeros(self.nodes) if mean is None else mean
        self.mean = finite_array("the fading mean", given, 1, complex)
        if self.covariance.shape != (self.nodes, self.nodes) or len(self.mean) != self.nodes:
            raise OacError("the fading covariance must be K x K, and its mean K long")
        size = np.abs(self.covariance).max()
        if not size or np.abs(self.covariance - self.covariance.conj().T).max() > 1e-6 * size:
            raise OacError("the fading covariance must be Hermitian and not zero")
        powers, axes = np.linalg.eigh(self.covariance - np.outer(self.mean, self.mean.conj()))
        if powers[0] < -1e-6 * size:
            raise OacError("the fading covariance, less its mean's share, must be semidefinite")
        self._spread = axes * np.sqrt(np.maximum(powers, 0))

    @classmethod
    def rician(cls, nodes: int, k_factor: float) -> "Fading":
        """Independent gains of power 1. `k_factor` is direct over scattered power, not in dB."""
        direct = 1 - 1 / (1 + real_number("the Rician K-factor", k_factor, 0))
        return cls(direct + (1 - direct) * np.eye(nodes), np.full(nodes, np.sqrt(direct)))

    @classmethod
    def rayleigh(cls, nodes: int) -> "Fading":
        return cls.rician(nodes, 0)

    def sample(self, rng: np.random.Generator, count: int) -> np.ndarray:
        """Draw complex128[count, K]."""
        white = rng.standard_normal((count, 2 * self.nodes)).view(np.complex128) * np.sqrt(0.5)
        return self.mean + white @ self._spread.T
