"""The noiseless sums on a grid, as fields that can be differentiated with respect to the table.

`spread` gives the density, then the density times each target, and a function that turns the
slope of a loss with respect to those into its slope with respect to the symbols.
`cell` is the grid's spacing as a share of the noise scale, and `margin` its border in cells.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_matrix

from ..model.noise import Noise
from ..model.spectrum import Waves, integer_power, likely_span, power_terms
from ..model.task import Task

Spread = tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]
_MAX_THRESHOLDS = 24
_RARITY = 13
# A cubic B-spline's four weights, as polynomials in the place within a cell.
_SPLINE = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6


def weighted_inputs(
    task: Task, limit: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Usage and chances: of all inputs if there are at most `limit`, else of a sample."""
    if task.input_count <= limit:
        usage = task.usage(task.list_levels())
        return usage, np.exp(task.log_chances(usage))
    usage, repeats = np.unique(task.sample_usage(rng, limit), axis=0, return_counts=True)
    return usage, repeats / limit


class ListedFields:
    """Spreads listed or sampled inputs. For "mae" the targets are f <= each of some thresholds."""

    blur = 1 / 3  # variance, in cells
    margin = 3

    def __init__(
        self, task: Task, usage: np.ndarray, chances: np.ndarray, criterion: str, noise: Noise
    ) -> None:
        self.cell = 0.5 if noise.is_gaussian else 0.25
        results = task.evaluate(usage)
        self._usage = csr_matrix(usage.astype(float))
        self._transposed = self._usage.T.tocsr()
        self.gaps: np.ndarray | None = None
        targets = (results - chances @ results)[None]
        self.mean_square = float(chances @ targets[0] ** 2)
        values = task.classify(results)[0]
        if criterion == "mae" and len(values) > 1:
            if len(values) > _MAX_THRESHOLDS + 1:
                order = np.argsort(results)
                shares = np.linspace(0, 1 - 1e-9, _MAX_THRESHOLDS + 1)
                places = np.searchsorted(np.cumsum(chances[order])[:-1], shares)
                values = np.unique(np.r_[values[[0, -1]], results[order][places]])
            self.gaps = np.diff(values)
            targets = results < (values[:-1] + self.gaps / 2)[:, None]
        self._weights = np.vstack([chances, chances * targets])

    def work(self, cells: int) -> float:
        """Roughly the nanoseconds that `spread` and its slope take."""
        return len(self._weights) * self._weights.shape[1] * 170.0

    def span(self, coordinates: np.ndarray) -> np.ndarray:
        sums = self._usage @ coordinates
        return np.column_stack([sums.min(axis=0), sums.max(axis=0)])

    def spread(
        self, coordinates: np.ndarray, low: np.ndarray, step: float, shape: tuple[int, int]
    ) -> Spread:
        places = (self._usage @ coordinates - low) / step
        cells = places.astype(int)
        powers = (places - cells).T[..., None] ** np.arange(4)
        along, slopes = powers @ _SPLINE, (powers[..., :3] * [1, 2, 3]) @ _SPLINE[1:] / step
        offsets = np.add.outer(np.arange(-1, 3) * shape[1], np.arange(-1, 3)).ravel()
        touched = (cells[:, :1] * shape[1] + cells[:, 1:]) + offsets
        shares = (along[0][:, :, None] * along[1][:, None, :]).reshape(-1, 16)
        size = shape[0] * shape[1]
        fields = [
            np.bincount(touched.ravel(), (shares * w[:, None]).ravel(), size) for w in self._weights
        ]

        def gradient(field_slopes: np.ndarray) -> np.ndarray:
            pairs = zip(self._weights, field_slopes, strict=True)
            local = sum(w[:, None] * slope.ravel()[touched] for w, slope in pairs)
            patches = np.reshape(local, (-1, 4, 4))
            by_x = np.einsum("mi,mij,mj->m", slopes[0], patches, along[1])
            by_y = np.einsum("mi,mij,mj->m", along[0], patches, slopes[1])
            return self._transposed @ np.column_stack([by_x, by_y])

        return np.reshape(fields, (-1, *shape)), gradient


class SpectralFields:
    """Spreads all inputs at once, through the characteristic function. The target is f."""

    gaps = None

    def __init__(self, task: Task, noise: Noise) -> None:
        self._task = task
        # Gaussian noise is all applied here, as blur, which leaves no ringing.
        self.cell = 0.37 if noise.is_gaussian else 0.2
        self.blur = 0.5 / self.cell**2 if noise.is_gaussian else 1.0
        self.margin = math.ceil(4.5 * math.sqrt(self.blur))
        prior, nodes = task.prior, task.nodes
        self._addends = task.addends
        # Rows of level weights, each raised to the power K, and their share in the two fields.
        rows, factors = list(prior.chances), [[weight, 0.0] for weight in prior.weights]
        if self._addends is not None:
            self._addends = self._addends - prior.weights @ prior.chances @ self._addends
            first, second = (prior.chances @ self._addends**n for n in (1, 2))
            self.mean_square = float(nodes * prior.weights @ (second + (nodes - 1) * first**2))
        else:
            self.mean_square = 0.0
            for weight, chances in zip(prior.weights, prior.chances, strict=True):
                levels, scales = power_terms(task, chances, 2)
                self.mean_square += weight * scales @ levels.sum(axis=1) ** nodes
                for row, scale in zip(*power_terms(task, chances, 1), strict=True):
                    rows.append(row)
                    factors.append([0.0, weight * scale])
        self._rows, self._factors = np.array(rows), np.array(factors)

    def work(self, cells: int) -> float:
        terms = len(self._rows) * (1 if self._addends is None else 2)
        return cells * (30 + terms * (12 + self._task.levels * 0.6)) + terms * 60e3

    def span(self, coordinates: np.ndarray) -> np.ndarray:
        return likely_span(self._task, coordinates, _RARITY)

    def spread(
        self, coordinates: np.ndarray, low: np.ndarray, step: float, shape: tuple[int, int]
    ) -> Spread:
        nodes, addends = self._task.nodes, self._addends
        blur = np.full(2, step * math.sqrt(self.blur))
        waves = Waves(self._task, coordinates, low, np.full(2, step), shape, blur)
        spectra, kept = np.zeros((2, *waves.window.shape), complex), []
        for row, factors in zip(self._rows, self._factors, strict=True):
            plain = waves.mix(row)
            all_but_two = integer_power(plain, nodes - 2)
            all_but_one = all_but_two * plain
            field = int(factors[0] == 0)
            spectra[field] += factors[field] * all_but_one * plain
            cross = None
            if addends is not None:
                cross = factors[0] * nodes * all_but_two * waves.mix(row * addends)
                spectra[1] += cross * plain
            kept.append((field, factors[field] * nodes * all_but_one, cross))

        def gradient(field_slopes: np.ndarray) -> np.ndarray:
            adjoints = [waves.adjoint(slope) for slope in field_slopes]
            total = np.zeros(coordinates.shape)
            for row, (field, slope, cross) in zip(self._rows, kept, strict=True):
                adjoint = adjoints[field] * slope
                if cross is not None:
                    adjoint += (nodes - 1) * adjoints[1] * cross
                    total += (row * addends)[:, None] * waves.gradient(adjoints[1] * slope)
                total += row[:, None] * waves.gradient(adjoint)
            return total

        return np.array([waves.field(spectrum) for spectrum in spectra]), gradient
