"""How the direct designer scales, what it makes of recorded data, and what more slots buy.

Run with .venv/bin/python. Prints Markdown tables.
"""

import argparse
import csv
import resource
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from gnuradio import oac
from gnuradio.oac.designer.fitting import fit_prior, fit_range
from gnuradio.oac.model import layouts
from tables import heading, row

NOISE = oac.Noise("gaussian", 0.05)
SIZES = [(10, 16), (100, 16), (1000, 16), (100, 64)]


def decibels(errors: np.ndarray) -> float:
    return float(10 * np.log10(np.mean(errors**2)))


def timed(function: str, nodes: int, levels: int) -> tuple[float, int, str]:
    design = oac.make_design(oac.Task(function, nodes, levels), NOISE)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    return time.process_time(), peak, f"{design.report['mse']:.2g}"


def scale(args: argparse.Namespace) -> None:
    heading("Function", "K", "q", "Processor time, s", "Peak memory, MiB", "MSE")
    for function in args.inputs or ("sum", "max", "count"):
        for nodes, levels in SIZES:
            with ProcessPoolExecutor(1) as fresh:
                row(function, nodes, levels, *fresh.submit(timed, function, nodes, levels).result())


def slots(_: argparse.Namespace) -> None:
    heading("Function", "Slots", "MSE", "RMS error, hardest input", "SNR, dB")
    for count in (1, 8):
        task = oac.Task("median", 12, 16)
        design = oac.make_design(task, NOISE.with_scale(0.04), slots=count, effort=0.3)
        figures = (f"{design.report[key]:.2g}" for key in ("mse", "worst_input_rmse"))
        row("median", count, *figures, design.snr_db())


def motes(args: argparse.Namespace) -> None:
    """Fits on alternate runs of 100 rows, less their events, and scores on the rest."""
    by_time = defaultdict(list)
    with open(args.inputs[0], newline="") as file:
        for line in csv.DictReader(file):
            by_time[int(line["reading"])].append([float(line["temperature"]), int(line["label"])])
    data = np.array([by_time[reading] for reading in sorted(by_time)])
    readings, event = data[..., 0], data[..., 1].any(axis=1)
    fitted = (np.arange(len(data)) // 100 % 2 == 0) & ~event
    heading("Function", "Range", "Design", "Unseen rows, dB", "Event rows, dB")
    for function in ("max", "mean"):
        for span in ((20, 55), fit_range(readings[fitted])):
            plain = oac.Task(function, 4, oac.Quantiser.uniform(16, span))
            task = plain.with_prior(fit_prior(plain, readings[fitted]))
            pam = oac.PowerLimit().fill(layouts.pam(16).reshape(1, 16, 1))
            for name, design in {
                "fitted": oac.make_design(task, NOISE, effort=args.effort),
                "uniform prior": oac.make_design(plain, NOISE, effort=args.effort),
                "PAM, fitted decoder": oac.Design(task, pam, NOISE),
            }.items():
                sums = np.tile(sum(design.encode(column) for column in readings.T), (20, 1))
                sums = sums + NOISE.sample(np.random.default_rng(0), sums.shape)
                errors = oac.Decoder(design).decode(sums).reshape(20, -1) - task.true_values(
                    readings
                )
                figures = (f"{decibels(errors[:, rows]):.2f}" for rows in (~fitted & ~event, event))
                row(function, f"{span[0]:.1f} to {span[1]:.1f}", name, *figures)


if __name__ == "__main__":
    parts = {"scale": scale, "slots": slots, "motes": motes}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("inputs", nargs="*", help="scale: functions; motes: the TelosB data's CSV")
    parser.add_argument("--effort", type=float, default=0.15, help="for motes")
    arguments = parser.parse_args()
    parts[arguments.part](arguments)
