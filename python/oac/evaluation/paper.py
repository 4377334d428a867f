"""The paper's experiments, at its stated power, with our direct design beside its four metrics."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from threadpoolctl import threadpool_limits

from ..designer.make import make_design
from ..designer.maxmin import design_maxmin
from ..files import write_text
from ..model.design import PAPER_METRICS, Design
from ..model.noise import Noise
from ..model.quantiser import Quantiser
from ..model.task import Task
from ..plotting import figure_file
from .output import render
from .plots import draw_curves, draw_table
from .sweep import run_all
from .trials import Point, Row, measure

_EUCLIDEAN, _HEAVY, _LAPLACE, _GAUSSIAN = PAPER_METRICS
_METHODS = (*PAPER_METRICS, "direct")
_CURVES = {"sum": "gaussian", "max": "gaussian", "mean": "cauchy", "geomean": "cauchy"}
_SCALES = {"gaussian": (0.05, 0.15, 0.5, 2.0, 5.0), "cauchy": (0.05, 0.1, 0.3, 1.0)}
# The paper gives no noise level for its constellations.
_CONSTELLATION_NOISE = Noise("gaussian", 0.05)
# What the paper says: in this experiment and at these scales, these metrics beat those.
_CLAIMS = [
    ("sum", (0, 1), [_EUCLIDEAN], [_HEAVY, _LAPLACE, _GAUSSIAN]),
    ("sum", (1, 9), [_GAUSSIAN], [_EUCLIDEAN, _HEAVY, _LAPLACE]),
    ("sum", (1, 9), [_HEAVY, _LAPLACE, _GAUSSIAN], [_EUCLIDEAN]),
    ("max", (0, 9), [_LAPLACE, _GAUSSIAN], [_EUCLIDEAN, _HEAVY]),
    ("mean", (0, 9), [_EUCLIDEAN, _HEAVY], [_LAPLACE, _GAUSSIAN]),
    ("geomean", (0, 9), [_EUCLIDEAN, _HEAVY], [_LAPLACE, _GAUSSIAN]),
]


@dataclass(frozen=True)
class _Job:
    function: str
    method: str
    quick: bool
    seed: int
    scales: tuple[float, ...] = ()


def _adapts(method: str) -> bool:
    """Three of the paper's metrics do not depend on the noise."""
    return method in (_GAUSSIAN, "direct")


def _goal(function: str) -> str:
    return "mae" if _CURVES.get(function) == "cauchy" else "mse"


def _design(job: _Job, nodes: int, levels: int, noise: Noise) -> Design:
    first = int(job.function == "geomean")
    task = Task(job.function, nodes, Quantiser.uniform(levels, (first, first + levels - 1)))
    effort = 0.02 if job.quick else 0.2
    if job.method == "direct":
        return make_design(task, noise, criterion=_goal(job.function), seed=job.seed, effort=effort)
    with threadpool_limits(1):
        return design_maxmin(task, noise, metric=job.method, seed=job.seed, effort=effort)


def _constellation(job: _Job) -> Design:
    return _design(job, 2, 8 if job.quick else 32, _CONSTELLATION_NOISE)


def _curve(job: _Job) -> list[Row]:
    kind, rows = _CURVES[job.function], []
    nodes, levels = (3, 6) if job.quick else (12 if kind == "gaussian" else 6, 16)
    design = _design(job, nodes, levels, Noise(kind, job.scales[0] if _adapts(job.method) else 1))
    for scale in job.scales:
        noise = Noise(kind, scale)
        rule = "mmse" if kind == "gaussian" else "median"
        point = Point(
            job.method, design, noise, noise, rule, 4000 if job.quick else 50_000, job.seed
        )
        rows.append({"function": job.function, "nodes": nodes, "levels": levels} | measure(point))
    return rows


def _curve_jobs(quick: bool, seed: int) -> Iterator[_Job]:
    """One for each design."""
    for function, kind in _CURVES.items():
        scales = _SCALES[kind][:: 3 if quick else 1]
        for method in _METHODS:
            for served in zip(scales) if _adapts(method) else [scales]:
                yield _Job(function, method, quick, seed, served)


def verdicts(rows: list[Row]) -> list[str]:
    """For each of the paper's rankings, at how many scales it holds beyond the intervals."""
    lines = []
    for function, (low, high), better, worse in [
        *_CLAIMS,
        *((function, (0, 9), ["direct"], list(PAPER_METRICS)) for function in _CURVES),
    ]:
        goal = _goal(function)
        own = [row for row in rows if row["function"] == function and low < row["scale"] <= high]
        outcomes = []
        for scale in sorted({row["scale"] for row in own}):
            at = {row["design"]: row for row in own if row["scale"] == scale}
            pairs = [(at[a], at[b]) for a in better for b in worse]
            holds = all(a[f"{goal}_high"] < b[f"{goal}_low"] for a, b in pairs)
            fails = any(a[f"{goal}_low"] > b[f"{goal}_high"] for a, b in pairs)
            outcomes.append(f"{scale:g} {'holds' if holds else 'fails' if fails else 'ties'}")
        claim = f"{' and '.join(better)} below {', '.join(worse)}".replace("table1-", "")
        lines.append(f"{function}, {goal}: {claim}: {'; '.join(outcomes)}")
    return lines


def reproduce(folder: Path, quick: bool, seed: int, workers: int | None) -> list[str]:
    """Write the figures and their data into `folder`, and return the verdicts."""
    folder.mkdir(parents=True, exist_ok=True)
    jobs = [_Job(f, metric, quick, seed) for f in ("sum", "product") for metric in _METHODS]
    designs: dict[int, Design] = {}
    run_all(_constellation, jobs, designs, "constellations", workers)
    with figure_file(folder / "constellations.png", (16, 6.5)) as figure:
        for place, axes in enumerate(figure.subplots(2, len(_METHODS)).flat):
            name = f"{jobs[place].function}-{jobs[place].method}"
            draw_table(axes, designs[place], name)
            designs[place].save(folder / f"{name}.json")

    jobs = list(_curve_jobs(quick, seed))
    curves: dict[int, list[Row]] = {}
    run_all(_curve, jobs, curves, "error curves", workers)
    rows = [row for place in sorted(curves) for row in curves[place]]
    write_text(folder / "errors.csv", render(rows, "csv"))
    with figure_file(folder / "errors.png", (11, 8)) as figure:
        for axes, function in zip(figure.subplots(2, 2).flat, _CURVES, strict=True):
            own = [row for row in rows if row["function"] == function]
            draw_curves(axes, own, _goal(function))
            size = f"K={own[0]['nodes']}, q={own[0]['levels']}"
            axes.set_title(f"{function}, {size}, {_CURVES[function]} noise")
    lines = verdicts(rows)
    write_text(folder / "rankings.txt", "\n".join(lines) + "\n")
    return lines
