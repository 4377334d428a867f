"""Designs on levels: how the time follows the effort, and how soon and how fast they decode.

Run with .venv/bin/python. Prints Markdown tables of processor time.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from gnuradio import oac
from scipy.special import softmax
from tables import heading, row
from threadpoolctl import threadpool_limits

LEVELS = 16
# The function, the nodes, the prior's components and the effort.
DESIGNS = [
    ("max", 20, 1, 0.02),
    ("max", 20, 1, 0.5),
    ("max", 12, 17, 0.02),
    ("max", 12, 17, 0.5),
    ("max", 12, 64, 0.5),
    ("sum", 100, 1, 0.1),
]
# The function, the nodes, the prior's components, the kind of noise, the SNR and the criterion.
DECODERS = [
    ("max", 4, 1, "gaussian", 20, "mse"),
    ("max", 4, 1, "gaussian", 50, "mse"),
    ("max", 20, 1, "gaussian", 20, "mse"),
    ("max", 12, 64, "gaussian", 20, "mse"),
    ("max", 12, 1, "cauchy", 20, "mae"),
    ("median", 12, 1, "gaussian", 20, "mse"),
    ("sum", 100, 1, "gaussian", 20, "mse"),
    ("sum", 1000, 1, "gaussian", 20, "mse"),
    ("max", 9, 1, "gaussian", 20, "maxmin"),
]
# Run in a fresh process, so that the imports which a decoder needs are counted.
TIME_TO_READY = """
import sys, time
from gnuradio import oac
design = oac.load(sys.argv[1])
start = time.process_time()
oac.Decoder(design).decode([0j])
print(time.process_time() - start)
"""


def task_of(function: str, nodes: int, components: int) -> oac.Task:
    """Several components stand for nodes that agree, more or less closely, on some level."""
    if components == 1:
        return oac.Task(function, nodes, LEVELS)
    centres = np.linspace(0, LEVELS - 1, components)[:, None]
    widths = np.random.default_rng(0).uniform(0.3, 2.5, (components, 1))
    chances = softmax(-(((np.arange(LEVELS) - centres) / widths) ** 2) / 2, axis=1)
    prior = oac.Prior(np.full(components, 1 / components), 0.998 * chances + 0.002 / LEVELS)
    return oac.Task(function, nodes, LEVELS, prior)


def noise_of(kind: str, snr_db: float) -> oac.Noise:
    return oac.Noise(kind, LEVELS**-0.5 * 10 ** (-snr_db / 20))


def designing() -> None:
    heading("Function", "K", "Components", "Effort", "Time, s", "Longest stall, s", "MSE, dB")
    for function, nodes, components, effort in DESIGNS:
        ticks = [time.process_time()]
        design = oac.make_design(
            task_of(function, nodes, components),
            noise_of("gaussian", 20),
            effort=effort,
            progress=lambda _, ticks=ticks: ticks.append(time.process_time()),
        )
        steps = np.diff([*ticks, time.process_time()])
        figures = float(steps.sum()), float(steps.max()), 10 * np.log10(design.report["mse"])
        row(function, nodes, components, f"{effort:g}", *figures)


def seconds_for(decode, samples: np.ndarray) -> float:
    times = []
    for _ in range(5):
        start = time.process_time()
        decode(samples)
        times.append(time.process_time() - start)
    return min(times)


def decoding() -> None:
    """The peer is the hard decision of the design's own 16 symbols, on the same samples."""
    columns = "Noise", "SNR, dB", "Rule", "Ready, s", "Msample/s", "Time over the peer's"
    heading("Function", "K", "Components", *columns)
    rng = np.random.default_rng(0)
    for function, nodes, components, kind, snr_db, criterion in DECODERS:
        task, noise = task_of(function, nodes, components), noise_of(kind, snr_db)
        design = oac.make_design(task, noise, criterion=criterion, effort=0.05)
        with tempfile.TemporaryDirectory() as folder:
            design.save(path := Path(folder) / "design.json")
            ready = float(subprocess.check_output([sys.executable, "-c", TIME_TO_READY, path]))
        sums = design.superpose(task.sample_usage(rng, 500_000))
        samples = (sums + noise.sample(rng, sums.shape)).astype(np.complex64)
        decoder = oac.Decoder(design)
        ours = seconds_for(decoder.decode, samples)
        peer = seconds_for(oac.NearestPoint(nodes * design.symbols).query, samples)
        figures = f"{ready:.2f}", f"{len(samples) / ours / 1e6:.0f}", ours / peer
        row(function, nodes, components, kind, snr_db, decoder.rule, *figures)


if __name__ == "__main__":
    parts = {"designing": designing, "decoding": decoding}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    with threadpool_limits(1):
        parts[parser.parse_args().part]()
