"""How accurate designs are beside their rivals, on made and on recorded readings, and how fast.

Run with .venv/bin/python. Prints Markdown tables.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import oac
from gnuradio.oac.model.noise import scale_for_snr
from gnuradio.oac.schemes.analog import run_analog
from gnuradio.oac.schemes.levels import layouts
from gnuradio.oac.schemes.table import scheme_of
from gnuradio.oac.schemes.trials import received, sent_snr_db
from tables import heading, row

USUAL = {"range": (0, 1), "snr_db": 20}
NONCOHERENT = {"channel": "noncoherent", "slots": 32}
CASES: list[tuple[str, int, dict[str, Any]]] = [
    ("mean", 12, {}),  # the peer for the time
    ("mean", 12, {"snr": 30}),
    ("mean", 12, {"snr": 30, "phase_error": 2}),
    ("variance", 20, {}),
    ("median", 9, {}),
    ("max", 12, {}),
    ("max", 1000, {}),
    ("max", 12, {"slots": 4}),
    ("max", 12, {"slots": 4, "snr": 40}),
    ("max", 1000, {"slots": 8}),
    ("max", 1000, {"slots": 32}),
    ("median", 1000, {"slots": 32, "phase_error": 2}),
    ("max", 100, NONCOHERENT),
    ("max", 1000, NONCOHERENT),
    ("mean", 12, NONCOHERENT),
    ("mean", 12, {"levels": 16, "effort": 0.2}),
    ("max", 12, {"levels": 16, "effort": 0.2}),
]


def decibels(mse: float) -> str:
    return f"{10 * np.log10(mse):.1f}"


def seconds(work: Callable[[], Any]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def designed(function: str, nodes: int, options: dict[str, Any]) -> tuple[dict, float, int]:
    """The report, and the processor seconds and peak MiB of the whole command."""
    with tempfile.TemporaryDirectory() as folder:
        path, oac_command = Path(folder, "design.json"), Path(sys.executable).with_name("oac")
        given = {"function": function, "nodes": nodes, "snr": 20, "output": path} | options
        words = [f"--{name.replace('_', '-')}={value}" for name, value in given.items()]
        command = [oac_command, "design", "--range", "0", "1", *words]
        with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
            usage = os.wait4(process.pid, 0)[2]
        return oac.load(path).report, usage.ru_utime + usage.ru_stime, usage.ru_maxrss >> 10


def accuracy(_: argparse.Namespace) -> None:
    errors = "Ours", "On its worst kind", "Analog", "Strongest simple rival"
    heading("Function", "Options", *errors, "Time, s", "Over the first", "MiB")
    peer = 0.0
    for function, nodes, options in CASES:
        report, spent, peak = designed(function, nodes, options)
        peer = peer or spent
        row(
            f"{function} of {nodes:,}",
            ", ".join(f"{name}={value}" for name, value in options.items()),
            decibels(report["total_mse"]),
            decibels(max(kind["total_mse"] for kind in report["kinds"].values())),
            decibels(report["analog_mse"]),
            f"{decibels(report['rival_mse'])}, {report['rival']}",
            f"{spent:.1f}",
            f"{spent / peer:.1f}",
            peak,
        )


def speed(_: argparse.Namespace) -> None:
    """The peer is the least that analog's receiver does: one np.interp through 200 points."""
    heading(
        "Function",
        "Options",
        "Table",
        "Ready, s",
        "For fewer nodes, s",
        "Mslot/s",
        "Over np.interp",
    )
    cases = [("mean", {}), ("variance", {}), ("max", {}), ("max", NONCOHERENT)]
    cases += [("max", {"slots": slots}) for slots in (4, 8, 32)] + [("median", {"slots": 8})]
    for function, options in cases:
        design = oac.design(function, 100, **USUAL | options, effort=0.03)
        rng = np.random.default_rng(0)
        samples = received(design, design.task.sample_values(rng, 20_000), rng).astype("c8")
        samples = np.tile(samples, (200 // design.slots, 1))
        ready, fewer = (seconds(partial(oac.Decoder, design, nodes=n)) for n in (100, 75))
        ours = min(seconds(partial(oac.Decoder(design).decode, samples)) for _ in range(3))
        curve = np.linspace(samples.real.min(), samples.real.max(), 200)
        peer = seconds(partial(np.interp, samples.real.ravel(), curve, curve))
        row(
            function,
            ", ".join(f"{name}={value}" for name, value in options.items()),
            type(scheme_of(design)).__name__.removesuffix("Scheme").lower(),
            f"{ready:.2f}",
            f"{fewer:.2f}",
            f"{samples.size / ours / 1e6:.0f}",
            f"{peer / ours:.1f}",
        )


def pam_like(fitted: oac.Design) -> oac.Design:
    """PAM at the same SNR, with the decoder of the same fitted prior."""
    table = layouts.pam(fitted.task.levels)
    table = oac.PowerLimit().fill((table - fitted.task.prior.level_chances @ table)[None, :, None])
    pam = oac.Design(fitted.task, table, fitted.noise)
    return pam.with_noise(pam.noise.with_scale(scale_for_snr(fitted.snr_db(), pam.energy)))


def motes(args: argparse.Namespace) -> None:
    """Fits on the first half of the rows, and scores on the second, with its events apart."""
    layout = {"node_column": "mote_id", "time_column": "reading"}
    readings, labels = (
        oac.read_readings(args.file, value_column=column, **layout).values
        for column in ("temperature", "label")
    )
    later, event = np.arange(len(readings)) >= len(readings) // 2, labels.any(axis=1)
    fitted, scored = readings[~later & ~event], (readings[later & ~event], readings[event])
    heading("Function", "Scheme", "Later rows", "Event rows", "SNR on later rows")
    repeated, rng = [np.tile(rows, (20, 1)) for rows in scored], np.random.default_rng(0)

    def sent_by(design: oac.Design, rows: np.ndarray) -> tuple[np.ndarray, float]:
        return oac.Decoder(design).decode(received(design, rows, rng)), sent_snr_db(design, rows)

    for function in ("max", "mean"):
        fit = partial(oac.design, function, data=fitted, snr_db=20)
        real, levels = fit(), fit(levels=16, effort=0.2)
        guess = real.task.true_values(fitted).mean()
        extra_db = sent_snr_db(real, scored[0]) - run_analog(real, scored[0])[1]
        quieter = real.with_noise(real.noise.with_scale(real.noise.scale / 10 ** (extra_db / 20)))
        schemes = {
            "real-valued": partial(sent_by, real),
            "real-valued, range 20 to 55": partial(sent_by, fit(range=(20, 55))),
            "16 levels": partial(sent_by, levels),
            "PAM, fitted decoder": partial(sent_by, pam_like(levels)),
            "analog": partial(run_analog, real),
            "analog, as strong on the later rows": partial(run_analog, quieter),
            "constant guess": lambda rows, guess=guess: (guess, None),
        }
        for name, send in schemes.items():
            (usual, snr), (rare, _) = map(send, repeated)
            errors = [
                decibels(np.mean((estimates - real.task.true_values(rows)) ** 2))
                for estimates, rows in zip((usual, rare), repeated, strict=True)
            ]
            row(function, name, *errors, "-" if snr is None else f"{snr:.1f}")


if __name__ == "__main__":
    choices = {"accuracy": accuracy, "speed": speed, "motes": motes}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=choices)
    parser.add_argument("file", nargs="?", help="for motes: the TelosB data's CSV")
    arguments = parser.parse_args()
    choices[arguments.part](arguments)
