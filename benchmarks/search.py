"""Time the search and the decoders beside their peers, on the same samples and one thread.

Run with .venv/bin/python. Name sections to run only those. Prints Markdown tables.
"""

import argparse
import ctypes
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np
import search_cases as cases
from gnuradio import oac
from scipy.spatial import cKDTree
from tables import heading, row

SAMPLES = 1_000_000
PEER_SECONDS = 0.5


def seconds(job: Callable[[], object], repeats: int = 3) -> float:
    """The least processor time of a few runs."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    return min(times)


def nanoseconds(job: Callable[[np.ndarray], object], samples: np.ndarray) -> float:
    """Time per sample. A slow job gets only the first samples, and a quick one more runs."""
    trial = seconds(partial(job, samples[:2000]), 1) / 2000
    part = samples[: max(2000, int(PEER_SECONDS / max(trial, 1e-9)))]
    return 1e9 * seconds(partial(job, part), 9 if len(part) == len(samples) else 2) / len(part)


def make(maker: cases.Maker, size: int) -> cases.Case:
    points, samples = maker(np.random.default_rng(1), size, SAMPLES)
    return points.astype(np.complex64), samples.astype(np.complex64)


def pairs(values: np.ndarray) -> np.ndarray:
    return values.view(np.float32).reshape(-1, 2).astype(float)


@cache
def nanoflann() -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(__file__).with_name("nanoflann_peer.cc")
        built = f"{folder}/peer.so"
        if subprocess.run(["c++", "-O3", "-shared", "-fPIC", source, "-o", built]).returncode:
            sys.exit("nanoflann did not compile; 'scripts/setup test' installs it")
        library = ctypes.CDLL(built)
    library.peer_build.restype = ctypes.c_void_p
    return library


def time_nanoflann(points: np.ndarray, samples: np.ndarray) -> float:
    library = nanoflann()
    index = ctypes.c_void_p(library.peer_build(points.ctypes, ctypes.c_size_t(len(points))))
    found = np.empty(len(samples), np.uint32)

    def query(part: np.ndarray) -> None:
        library.peer_query(index, part.ctypes, ctypes.c_size_t(len(part)), found.ctypes)

    taken = nanoseconds(query, samples)
    library.peer_free(index)
    return taken


def time_gr_digital(points: np.ndarray, samples: np.ndarray) -> float:
    from gnuradio import blocks, digital, gr

    unscaled = digital.constellation.NO_NORMALIZATION
    constellation = digital.constellation_calcdist(points.tolist(), [], 1, 1, unscaled)
    graph = gr.top_block()
    source = blocks.vector_source_c(samples)
    graph.connect(source, digital.constellation_decoder_cb(constellation), blocks.null_sink(1))
    return 1e9 * seconds(graph.run, 1) / len(samples)


def race(name: str, maker: cases.Maker, size: int) -> None:
    points, samples = make(maker, size)
    index, tree = oac.NearestPoint(points), cKDTree(pairs(points))
    distances = np.abs(samples[:2000].astype(complex) - points[index.query(samples[:2000])])
    np.testing.assert_allclose(distances, tree.query(pairs(samples[:2000]))[0], rtol=1e-12)
    ours = nanoseconds(index.query, samples)
    peers = [nanoseconds(tree.query, pairs(samples)), time_nanoflann(points, samples)]
    stock = f"{time_gr_digital(points, samples) / ours:.0f}×" if len(points) <= 256 else "-"
    ratios = [f"{peer / ours:,.0f}×" for peer in peers]
    row(name, len(points), ours, nanoseconds(np.copy, samples), *ratios, stock)


def search(makers: dict[str, cases.Maker], sizes: list[int]) -> None:
    heading("Points", "Count", "Ours, ns", "Copy, ns", "cKDTree", "nanoflann", "gr-digital")
    for name, maker in makers.items():
        for size in sizes:
            race(name, maker, size)


def likelihood() -> None:
    heading("Noise", "Count", "Nearest, ns", "Likeliest, ns", "Ratio")
    for kind in ("laplace", "cauchy"):
        for size in cases.SUMMED_SIZES:
            points, samples = make(partial(cases.summed, kind=kind), size)
            nearest, likeliest = (
                nanoseconds(oac.NearestPoint(points, noise).query, samples)
                for noise in (None, oac.Noise(kind, 0.05))
            )
            row(kind, len(points), nearest, likeliest, likeliest / nearest)


def rules() -> None:
    heading("Noise", "Function", "NearestPoint, ns", "nearest", "mmse", "map", "median")
    rng = np.random.default_rng(1)
    table = oac.PowerLimit().fill(cases.normal(rng, 16).reshape(1, 16, 1))
    for kind in ("gaussian", "laplace", "cauchy"):
        for function in ("max", "product"):
            design = oac.Design(oac.Task(function, 4, 16), table, oac.Noise(kind, 0.05))
            points = design.superpose(design.task.usage(design.task.list_levels()))[:, 0]
            samples = cases.around(rng, points, SAMPLES, design.noise)[1].astype(np.complex64)
            jobs = [oac.Decoder(design, r).decode for r in ("nearest", "mmse", "map", "median")]
            jobs.insert(0, oac.NearestPoint(points).query)
            row(kind, function, *(nanoseconds(job, samples) for job in jobs))


def peak_memory() -> int:
    lines = Path("/proc/self/status").read_text().splitlines()
    return 1024 * int(next(line for line in lines if line.startswith("VmHWM")).split()[1])


def build() -> None:
    heading("Count", "Ours, s", "cKDTree, s", "Ratio", "Bytes a point", "At the peak", "Query, ns")
    for size in (1_000_000, 10_000_000):
        points, samples = make(cases.cloud, size)
        ctypes.CDLL(None).malloc_trim(0)
        Path("/proc/self/clear_refs").write_text("5")  # resets the peak
        before = peak_memory()
        index = oac.NearestPoint(points)
        peak, kept = (peak_memory() - before) // size, index.memory_bytes // size
        query = nanoseconds(index.query, samples)
        del index
        repeats = 3 if size <= 1_000_000 else 1
        ours = seconds(partial(oac.NearestPoint, points), repeats)
        theirs = seconds(partial(cKDTree, pairs(points)), repeats)
        row(size, f"{ours:.2f}", f"{theirs:.2f}", ours / theirs, kept, peak, query)


SECTIONS: dict[str, Callable[[], None]] = {
    "ordinary": partial(search, cases.ORDINARY, list(cases.SUMMED_SIZES)),
    "awkward": partial(search, cases.AWKWARD, [256, 4096, 100_000]),
    "likelihood": likelihood,
    "rules": rules,
    "build": build,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", choices=[[], *SECTIONS])
    for section in parser.parse_args().sections or SECTIONS:
        SECTIONS[section]()
