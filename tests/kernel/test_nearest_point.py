import subprocess

import numpy as np
import pytest
from gnuradio import oac
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import cKDTree

from support import ROOT

NOISES = [None, oac.Noise("laplace", 0.3), oac.Noise("cauchy", 0.3), oac.Noise("gnd", 0.3, 0.7)]


def normal(rng, size):
    return oac.Noise().sample(rng, size)


SHAPES = {
    "cloud": normal,
    "lattice": lambda rng, n: np.round(8 * normal(rng, n)) / 4,
    "line": lambda rng, n: rng.uniform(-1, 1, n) + 0j,
    "slanted": lambda rng, n: rng.uniform(-1, 1, n) * np.exp(0.6j),
    "clumps": lambda rng, n: rng.choice(normal(rng, 5), n) + 1e-5 * normal(rng, n),
    "ring": lambda rng, n: np.exp(2j * np.pi * rng.random(n)),
    "outliers": lambda rng, n: oac.Noise("stable", 1, 0.6).sample(rng, n),
}


def costs(points, samples, noise):
    gaps = samples.astype(complex).reshape(len(samples), 1, -1) - points.reshape(len(points), -1)
    parts = np.abs(gaps.view(float))
    if noise is not None and noise.kind == "cauchy":
        return np.log1p((parts / noise.width) ** 2).sum(axis=2)
    return (parts ** (2 if noise is None else noise.exponent)).sum(axis=2)


@given(
    st.sampled_from(list(SHAPES)),
    st.sampled_from([1, 2, 5, 17, 300]),
    st.sampled_from([1e-35, 1e-6, 1, 1e9, 1e28]),
    st.sampled_from(NOISES),
    st.integers(0, 2**32),
)
def test_both_paths_match_brute_force(shape, count, scale, noise, seed):
    rng = np.random.default_rng(seed)
    points = (scale * SHAPES[shape](rng, count)).astype(np.complex64)
    midway = (rng.choice(points, 200) + rng.choice(points, 200)) / 2
    others = scale * np.r_[SHAPES[shape](rng, 301), oac.Noise("cauchy", 5).sample(rng, 300)]
    samples = np.r_[points, midway, others].astype(np.complex64)
    noise = noise and noise.with_scale(min(noise.scale * scale, 1e6))
    found = oac.NearestPoint(points, noise).query(samples)
    assert (found == oac.NearestPoint(points, noise, portable=True).query(samples)).all()
    table = costs(points, samples, noise)
    chosen = table[np.arange(len(samples)), found]
    slack = 1e-15 if noise and noise.kind == "cauchy" else 0
    np.testing.assert_allclose(chosen, table.min(axis=1), rtol=1e-14, atol=slack)


@pytest.mark.parametrize("noise", NOISES[:2])
@pytest.mark.parametrize("slots", [1, 3])
def test_ties_go_to_the_lowest_index(noise, slots):
    rng = np.random.default_rng(0)
    points = np.round(4 * normal(rng, (400, slots))).astype(np.complex64)
    samples = (np.round(16 * normal(rng, (3001, slots))) / 2).astype(np.complex64)
    expected = costs(points, samples, noise).argmin(axis=1)
    assert (oac.NearestPoint(points, noise).query(samples) == expected).all()


@pytest.mark.parametrize("shape", SHAPES)
def test_a_large_index_matches_scipy_in_bounded_memory(shape):
    rng = np.random.default_rng(1)
    points = SHAPES[shape](rng, 30_000).astype(np.complex64)
    samples = (SHAPES[shape](rng, 9001) + 0.01 * normal(rng, 9001)).astype(np.complex64)
    index = oac.NearestPoint(points)
    pairs = [np.column_stack([z.real, z.imag]) for z in (points, samples)]
    found = np.abs(samples.astype(complex) - points[index.query(samples, threads=2)])
    np.testing.assert_allclose(found, cKDTree(pairs[0]).query(pairs[1])[0], rtol=1e-12)
    assert index.memory_bytes < 60e6


def test_strided_empty_and_non_finite_samples():
    index = oac.NearestPoint(np.array([0, 9, 1, 9, 1j], np.complex64)[::2])
    samples = np.tile(np.array([1j, np.nan, 3, np.inf, -2, complex(0, -np.inf)], np.complex64), 5)
    assert index.query(samples[::-1]).tolist() == [-1, 0, -1, 1, -1, 2] * 5
    assert index.query(samples[:0]).shape == (0,)


@pytest.mark.parametrize("points", [[], [np.nan], [1, np.inf], ["a"], np.zeros((2, 2, 2))])
def test_bad_points_are_refused(points):
    with pytest.raises(oac.OacError):
        oac.NearestPoint(points)


def test_the_environment_forces_the_portable_path(monkeypatch):
    monkeypatch.setenv("OAC_PORTABLE", "1")
    assert oac.NearestPoint([0, 1]).instruction_set == "portable"


def test_the_cpp_example_builds_against_the_installed_header(tmp_path):
    library = next((ROOT / ".venv").glob("lib*/**/libgnuradio-oac.a"))
    source, program = ROOT / "examples/cpp/nearest.cc", tmp_path / "nearest"
    flags = ["-std=c++17", "-pthread", "-I", ROOT / ".venv/include"]
    subprocess.run(["c++", *flags, source, library, "-o", program], check=True)
    assert subprocess.check_output([program], text=True).split() == ["0", "2", "3"]
