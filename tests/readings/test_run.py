import csv

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.blocks.chain import run_chain
from gnuradio.oac.model import layouts
from scipy.stats import norm

from support import MOTE_DATA, assert_refused, design_of, qam_sum, run_oac


def run(folder, text, *options, design=None):
    (design or qam_sum()).save(folder / "d.json")
    (folder / "r.csv").write_text(text)
    return run_oac("run", "d.json", "r.csv", *options, cwd=folder)


def test_rows_statuses_summary_and_picture(tmp_path):
    text = "time,a,b\n=1+1,1,2\n-2,0.2,3\n3,,1\n4,1e60,1\n"
    result = run(tmp_path, text, "--scale", 0, "--plot", "p.png")
    assert result.stdout.splitlines() == [
        "time,true,estimate,status",
        "'=1+1,3,3,ok",
        "-2,3.2,3,ok",
        "3,nan,nan,missing",
        "4,1e+60,4,out-of-range",
    ]
    assert "1 reading(s) missing" in result.stderr
    assert "1 reading(s) out of range" in result.stderr
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("1,2,3\n", [], "3 column"),
        ("1,2\n", ["--scale=-1"], "scale"),
        ("1,2\n", ["--plot", "p.doc"], "format"),
    ],
)
def test_bad_input_is_refused(tmp_path, text, options, cause):
    result = run(tmp_path, text, *options)
    assert_refused(result, cause)
    assert not result.stdout


def test_the_error_rate_follows_theory_and_the_seed():
    design, noise = design_of(layouts.pam(2)), oac.Noise("gaussian", 1)
    readings = np.tile([0.0, 1.0], (20_000, 1))
    first, again, other = (run_chain(design, readings, noise, "nearest", s)[0] for s in (1, 1, 2))
    assert (first != 1).mean() == pytest.approx(2 * norm.sf(1), abs=0.01)
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_many_nodes_and_two_slots_are_exact_without_noise():
    design = design_of(np.outer(layouts.pam(2), [1, 1j]), nodes=70)
    readings = np.random.default_rng(0).integers(2, size=(50, 70)).astype(float)
    estimates, _ = run_chain(design, readings, oac.Noise(scale=0), None, 0)
    assert np.allclose(estimates, readings.sum(axis=1), atol=1e-4)


def test_levels_that_float32_merges_are_refused():
    design = design_of(layouts.pam(2), quantiser=oac.Quantiser([1e9, 1e9 + 1]))
    with pytest.raises(oac.OacError, match="32-bit"):
        run_chain(design, np.zeros((1, 2)), design.noise, None, 0)


@pytest.mark.skipif(not MOTE_DATA.exists(), reason="the mote data is not here")
def test_the_mote_data(tmp_path):
    quantiser = oac.Quantiser.uniform(16, (25, 55))
    design = design_of(layouts.square_qam(16), "mean", 4, quantiser=quantiser)
    options = "--node-column mote_id --value-column temperature --time-column reading --scale 0"
    result = run(tmp_path, MOTE_DATA.read_text(), *options.split(), design=design)
    rows = list(csv.DictReader(result.stdout.splitlines()))
    truth = np.loadtxt(MOTE_DATA, delimiter=",", skiprows=1)[:, 4].reshape(4, -1).mean(axis=0)
    assert np.allclose([float(row["true"]) for row in rows], truth)
    assert np.abs([float(row["estimate"]) for row in rows] - truth).max() <= 1
