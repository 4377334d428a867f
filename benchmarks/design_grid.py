"""More never hurts: designs over a grid of functions, sizes and channels, beside their rivals.

Run with .venv/bin/python. Prints Markdown tables, and can draw the error against the slots.
"""

import argparse
import itertools
import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from gnuradio import oac
from gnuradio.oac.model.reading_prior import GENERAL_KINDS
from gnuradio.oac.plots.figures import figure_file
from gnuradio.oac.schemes.trials import received
from tables import heading, row

FUNCTIONS, NODES, SLOTS = ("max", "median", "mean"), (4, 12, 100, 1000), (1, 2, 4, 8, 16, 32)
_VARIED = (4, 1), (100, 2), (12, 4), (1000, 4), (1000, 8), (100, 32)  # nodes and slots
_READINGS = 4_000_000  # of each kind of input
_TRIALS, _STRESS = 40_000, 4.0


class Case(NamedTuple):
    function: str
    nodes: int
    slots: int
    snr_db: float = 20
    phase_error: float = 0
    channel: str = "coherent"

    def __str__(self) -> str:
        extras = [
            f"{k}={v}" for k, v in self._asdict().items() if self._field_defaults.get(k, v) != v
        ]
        return ", ".join([f"{self.function} of {self.nodes:,} in {self.slots}", *extras])


def cases() -> Iterator[Case]:
    yield from itertools.starmap(Case, itertools.product(FUNCTIONS, NODES, SLOTS))
    for function, (nodes, slots) in itertools.product(FUNCTIONS, _VARIED):
        usual = Case(function, nodes, slots)
        yield from (usual._replace(snr_db=snr) for snr in (10, 30))
        yield from (usual._replace(phase_error=2), usual._replace(channel="noncoherent"))


def mean_squared_error(
    decoder: oac.Decoder, readings: np.ndarray, rng: np.random.Generator
) -> float:
    """By importance sampling: in half of the trials, the noise on one axis is far stronger.

    A coarse digit errs about once in ten million values, and that still counts towards the MSE.
    """
    design, repeats = decoder.design, _TRIALS // len(readings) + 1
    sums = np.tile(received(design, readings, rng, design.noise.with_scale(0)), (repeats, 1))
    used = np.flatnonzero(np.abs(design.symbols.view(float)).any(axis=0))
    draws, struck = rng.standard_normal((len(sums), 2 * design.slots)), np.arange(len(sums) // 2)
    draws[2 * struck, rng.choice(used, len(struck))] *= _STRESS
    odds = (
        np.exp(np.minimum(draws[:, used] ** 2 * (1 - _STRESS**-2) / 2, 500)).mean(axis=1) / _STRESS
    )
    estimates = decoder.decode(sums + draws.view(complex) * design.noise.scale / 2**0.5)
    errors = estimates - np.tile(design.task.function_of(readings), repeats)
    return float(np.mean(errors**2 * 2 / (1 + odds)))


def measure(case: Case) -> dict:
    """MSE in dB on fresh inputs: over all kinds, on the worst kind, and of the report's rival."""
    design, rng = oac.design(**case._asdict(), range=(0, 1)), np.random.default_rng(77)
    decoder, count = oac.Decoder(design), min(_READINGS // case.nodes, 30_000)
    count //= 1 + 3 * (bool(case.phase_error) or len(design.values) > 260)  # these are slow to send
    inputs = (design.task.sample_unrounded(rng, count, kind) for kind in GENERAL_KINDS)
    errors = [mean_squared_error(decoder, readings, rng) for readings in inputs]
    figures = np.mean(errors), max(errors), design.report["total_mse"], design.report["rival_mse"]
    names = "all kinds", "worst kind", "reported", "rival"
    return dict(zip(names, 10 * np.log10(figures), strict=True)) | {"name": design.report["rival"]}


def has_more(one: Case, other: Case) -> bool:
    """Whether `one` has the same task as `other`, and no less of anything."""
    knows = other.channel == "noncoherent" or (
        one.channel == "coherent" and one.phase_error <= other.phase_error
    )
    more = one.slots >= other.slots and one.snr_db >= other.snr_db
    return one != other and one[:2] == other[:2] and more and knows


def print_tables(results: dict[Case, dict]) -> None:
    heading("Function", "1 slot", *(f"{slots} slots" for slots in SLOTS[1:]))
    for function, nodes in itertools.product(FUNCTIONS, NODES):
        line = [results[Case(function, nodes, slots)] for slots in SLOTS]
        row(f"{function} of {nodes:,}", *(f"{r['all kinds']:.1f} ({r['rival']:.1f})" for r in line))
    pairs = [pair for pair in itertools.permutations(results, 2) if has_more(*pair)]
    heading(f"Of {len(pairs)} pairs, on", "Worst loss, dB", "With more", "With less")
    for key in ("all kinds", "worst kind"):
        more, less = max(pairs, key=lambda pair: results[pair[0]][key] - results[pair[1]][key])
        row(key, f"{results[more][key] - results[less][key]:+.2f}", str(more), str(less))
    closest = max(results, key=lambda case: results[case]["reported"] - results[case]["rival"])
    loss = results[closest]["reported"] - results[closest]["rival"]
    row("against the rival", f"{loss:+.2f}", str(closest), results[closest]["name"])


def draw(results: dict[Case, dict], path: str) -> None:
    with figure_file(path, (11, 4.2)) as figure:
        for axes, function in zip(figure.subplots(1, len(FUNCTIONS)), FUNCTIONS, strict=True):
            for colour, nodes in enumerate(NODES):
                line = [results[Case(function, nodes, slots)] for slots in SLOTS]
                ours, rival = ([each[key] for each in line] for key in ("all kinds", "rival"))
                axes.plot(SLOTS, ours, "o-", color=f"C{colour}", ms=4, label=f"{nodes:,} nodes")
                axes.plot(SLOTS, rival, ":", color=f"C{colour}")
            axes.set_xscale("log", base=2)
            axes.set_xticks(SLOTS, map(str, SLOTS))
            axes.set(title=function, xlabel="slots", ylabel="MSE, dB")
            axes.grid(alpha=0.3)
        axes.plot([], [], ":", color="0.3", label="strongest simple rival")
        figure.legend(*axes.get_legend_handles_labels(), loc="lower center", ncols=5)
        figure.get_layout_engine().set(rect=(0, 0.08, 1, 0.92))
        figure.suptitle("Simulated error at 20 dB SNR, for readings from 0 to 1")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path, help="a JSON file, from which a run goes on")
    parser.add_argument("--plot", metavar="PICTURE")
    args = parser.parse_args()
    known = json.loads(args.results.read_text()) if args.results.exists() else {}
    for case in cases():
        if str(case) not in known:
            known[str(case)] = measure(case)
            args.results.write_text(json.dumps(known, indent=1))
    by_case = {case: known[str(case)] for case in cases()}
    print_tables(by_case)
    if args.plot:
        draw(by_case, args.plot)
