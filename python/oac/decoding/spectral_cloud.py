"""The cloud of a one-slot design with too many inputs to list, from its characteristic function."""

from collections.abc import Iterator

import numpy as np
from scipy.fft import next_fast_len

from ..model.arrays import as_real
from ..model.design import Design
from ..model.noise import Noise
from ..model.spectrum import Waves, integer_power, likely_span, power_terms
from ..model.task import Task
from .cloud import Cloud, unusual_usage

_RARITY = 20
_MAX_CELLS = 3_000_000
_MAX_CELL_TERMS = 100_000_000
_FLOOR = 1e-9


def _lattice_step(coordinates: np.ndarray) -> float | None:
    """The spacing of an even lattice that holds all `coordinates`, if there is one."""
    gaps = np.diff(np.sort(coordinates))
    gaps = gaps[gaps > 1e-9]
    if not len(gaps):
        return 1.0
    multiples = gaps / gaps.min()
    return float(gaps.min()) if np.abs(multiples - multiples.round()).max() < 1e-7 else None


def _grid(
    design: Design, noise: Noise
) -> tuple[np.ndarray, np.ndarray, tuple[int, int], np.ndarray]:
    """The first node, the spacing, the shape and the blur. Sums on a lattice need no blur."""
    task, coordinates = design.task, as_real(design.symbols)
    span = likely_span(task, coordinates, _RARITY)
    terms = len(task.prior.weights) * (task.levels if task.function.name in ("max", "min") else 3)
    cells = min(_MAX_CELLS, _MAX_CELL_TERMS / terms)
    widths = span[:, 1] - span[:, 0]
    lattice = [_lattice_step(axis) for axis in coordinates.T]
    if None not in lattice and np.prod(widths / np.array(lattice) + 2) <= cells:
        steps, blur = np.array(lattice), np.zeros(2)
        origin = task.nodes * coordinates[0]
        low = origin + np.floor((span[:, 0] - origin) / steps) * steps
    else:
        step = noise.scale * (0.3 if noise.is_gaussian else 0.08)
        while np.prod(widths / step + 20) > cells:
            step *= 1.1
        steps, blur = np.full(2, step), np.full(2, 1.8 * step)
        low = span[:, 0] - 5 * blur
    rows, columns = np.ceil((span[:, 1] + 5 * blur - low) / steps).astype(int) + 1
    return low, steps, (next_fast_len(rows), next_fast_len(columns, True)), blur


def _moments(task: Task, waves: Waves) -> tuple[list[np.ndarray], float]:
    """The density times 1, f - offset and (f - offset)², and that offset."""
    nodes, spectra = task.nodes, np.zeros((3, *waves.window.shape), complex)
    addends = task.addends
    centre = 0.0 if addends is None else float(task.prior.weights @ task.prior.chances @ addends)
    for weight, chances in zip(task.prior.weights, task.prior.chances, strict=True):
        plain = waves.mix(chances)
        others = weight * integer_power(plain, nodes - 2)
        spectra[0] += others * plain * plain
        if addends is not None:
            first, second = (waves.mix(chances * (addends - centre) ** n) for n in (1, 2))
            spectra[1] += nodes * others * plain * first
            spectra[2] += nodes * others * (plain * second + (nodes - 1) * first * first)
            continue
        for order in (1, 2):
            (levels,), (factor,) = power_terms(task, chances, order)
            spectra[order] += weight * factor * integer_power(waves.mix(levels), nodes)
    return [waves.field(spectrum) for spectrum in spectra], nodes * centre


def _extreme_masses(task: Task, waves: Waves) -> Iterator[tuple[float, np.ndarray]]:
    """Each value of a max or min, with the density of the inputs that give it."""
    values = task.values if task.function.name == "max" else task.values[::-1]
    terms = [power_terms(task, chances, 1)[0] for chances in task.prior.chances]
    before: np.ndarray | float = 0.0
    for place, value in enumerate(values):
        parts = zip(task.prior.weights, terms, strict=True)
        up_to = sum(w * integer_power(waves.mix(levels[place]), task.nodes) for w, levels in parts)
        yield value, waves.field(up_to - before)
        before = up_to


def _attainable(task: Task, means: np.ndarray) -> np.ndarray:
    """`means`, rounded to values that the function takes where those are evenly spaced."""
    addends = task.addends
    step = None if addends is None else _lattice_step(addends / np.ptp(addends))
    if addends is None or step is None:
        return means.astype(np.float32).astype(float)
    step, lowest = step * np.ptp(addends), task.nodes * addends.min()
    return lowest + np.rint((means - lowest) / step) * step


def _split(task: Task, part: tuple[np.ndarray, ...]) -> list[tuple[np.ndarray, ...]]:
    """Each point of uncertain value as three values with its mean and variance."""
    cells, masses, means, variances = part
    reach = np.sqrt(3 * variances)
    wide = _attainable(task, means + reach) > _attainable(task, means - reach)
    sides = [(cells[wide], masses[wide] / 6, (means + sign * reach)[wide]) for sign in (-1, 1)]
    atoms = [(cells, masses * np.where(wide, 2 / 3, 1), means), *sides]
    return [(*atom, np.zeros(len(atom[0]))) for atom in atoms]


def spectral_cloud(design: Design, noise: Noise, discrete: bool) -> Cloud:
    """With `discrete`, each point has one function value, as the map and median rules need."""
    task = design.task
    low, steps, shape, blur = _grid(design, noise)
    waves = Waves(task, as_real(design.symbols), low, steps, shape, blur)
    parts: list[tuple[np.ndarray, ...]] = []
    if task.function.name in ("max", "min"):
        for value, field in _extreme_masses(task, waves):
            floor = max(_FLOOR / field.size, -4 * field.min())
            cells = np.flatnonzero(field > floor)
            parts.append((cells, field.flat[cells], np.full(len(cells), value), 0.0 * cells))
    else:
        (mass, first, second), offset = _moments(task, waves)
        cells = np.flatnonzero(mass > max(_FLOOR * mass.max(), -4 * mass.min()))
        masses = mass.flat[cells]
        means = first.flat[cells] / masses
        part = cells, masses, means + offset, np.maximum(second.flat[cells] / masses - means**2, 0)
        parts = _split(task, part) if discrete else [part]
    cells, masses, means, variances = map(np.concatenate, zip(*parts, strict=True))
    points = (low + np.column_stack(np.divmod(cells, shape[1])) * steps) @ np.array([[1], [1j]])

    # The grid ends where the prior does. These carry the decoder on to the extremes.
    anchors = unusual_usage(task)
    results = task.evaluate(anchors)
    means = np.clip(np.r_[means, results], results.min(), results.max())
    values, classes = task.classify(_attainable(task, means))
    return Cloud(
        np.vstack([points, design.superpose(anchors)]),
        np.r_[np.log(masses), np.full(len(anchors), np.log(masses.max() * _FLOOR) - 10)],
        means,
        np.r_[variances, np.zeros(len(anchors))],
        classes,
        values,
        float(blur @ blur),
    )
