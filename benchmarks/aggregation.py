#!/usr/bin/env python3
"""Measures oac.aggregate against analog at equal energy, and its speed. Prints Markdown tables."""

import argparse
import time
import tracemalloc

import numpy as np
from gnuradio import oac
from tables import heading, row

NODES = 20
SNRS_DB = (0, 5, 10, 15, 20, 30, 40)
RNG = np.random.default_rng(0)


def gaussian(size):
    return RNG.standard_normal((NODES, size))


def cases(size):
    """Each case's name and layers, float[nodes, n]."""
    yield "Gaussian", [gaussian(size)]
    yield "Student's t, 3 degrees", [RNG.standard_t(3, (NODES, size))]
    yield "Laplace", [RNG.laplace(size=(NODES, size))]
    yield "Sparse, 1% not zero", [gaussian(size) * (RNG.random((NODES, size)) < 0.01)]
    yield "Nodes correlated by 0.99", [gaussian(size)[0] + 0.1 * gaussian(size)]
    yield "Nodes' sizes from 1 to 100", [gaussian(size) * np.geomspace(1, 100, NODES)[:, None]]
    yield "Layers of size 1e-4, 1 and 100", [x * gaussian(size // 3) for x in (1e-4, 1, 100)]


def analog_error(layers, snr_db):
    """From theory, for centred amplitudes and the best share of the energy for each layer."""
    deviation = np.mean([np.sqrt(layer.var(axis=1).mean()) for layer in layers]) / NODES
    return deviation**2 * 10 ** (-snr_db / 10) / 2


def accuracy():
    heading("Updates", *(f"{snr} dB" for snr in SNRS_DB))
    for name, layers in cases(900_000):
        gains = []
        for snr_db in SNRS_DB:
            found = oac.aggregate(zip(*layers, strict=True), snr_db, seed=snr_db)
            error = np.mean((np.array(found) - [layer.mean(axis=0) for layer in layers]) ** 2)
            gains.append(round(10 * np.log10(analog_error(layers, snr_db) / error), 1) + 0.0)
        row(name, *gains)


def settings():
    updates = gaussian(100_000) + gaussian(100_000)[0]
    heading("Settings", "Error, dB", "Analog's, dB", "Channel uses per element")
    for options in (
        {},
        {"noise": "laplace"},
        {"phase_error": 1},
        {"phase_error": 3},
        {"fading": "fast", "k_factor": 10},
        {"fading": "fast"},
        {"channel": "noncoherent"},
        {"channel": "noncoherent", "slots": 32},
        {"function": "median"},
    ):
        schemes = ["digits"] if {"channel", "function"} & set(options) else ["digits", "analog"]
        aggregators = [oac.Aggregator(scheme=scheme, **options) for scheme in schemes]
        for aggregator in aggregators:
            aggregator(updates)
        errors = [aggregator.report["error_db"] for aggregator in aggregators]
        name = ", ".join(f"`{key}={value!r}`" for key, value in options.items()) or "The defaults"
        row(name, *[*errors, ""][:2], aggregators[0].report["channel_uses"] // updates.shape[1])


def link():
    heading("Nodes", "Radio", "Gain over analog, dB", "Sent again", "Elements a second of air time")
    lab = {"scene": oac.Scene.preset("lab"), "phase_error": 3}
    for nodes, name, options in ((4, "default", {}), (20, "default", {}), (4, "lab", lab)):
        aggregator, updates = oac.LinkAggregator(nodes, **options), gaussian(200_000)[:nodes]
        aggregator(updates[:, :10])  # finds the nodes
        start = aggregator.air_time
        error = np.mean((aggregator(updates) - updates.mean(axis=0)) ** 2)
        gain = 10 * np.log10(0.01 / 2 / nodes**2 / error)
        again = f"{aggregator.report['sent_again'] / updates.shape[1]:.1%}"
        row(nodes, name, gain, again, int(round(200_000 / (aggregator.air_time - start), -3)))


def seconds(function, *arguments):
    start = time.process_time()
    function(*arguments)
    return time.process_time() - start


def speed():
    heading("Elements", "Seconds", "Over numpy's mean", "Peak memory, MB", "The updates' own, MB")
    for size in (1_000_000, 10_000_000):
        updates = [RNG.standard_normal(size, np.float32) for _ in range(NODES)]
        ours, peer = (
            min(seconds(function, updates) for _ in range(3))
            for function in (oac.aggregate, lambda rows: np.mean(rows, axis=0))
        )
        tracemalloc.start()
        oac.aggregate(updates)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        row(size, f"{ours:.2f}", ours / peer, peak // 10**6, 4 * NODES * size // 10**6)


def main():
    parts = {part.__name__: part for part in (accuracy, settings, link, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", choices=parts, help="one table (all)")
    chosen = parser.parse_args().part
    for part in [parts[chosen]] if chosen else parts.values():
        part()


if __name__ == "__main__":
    main()
