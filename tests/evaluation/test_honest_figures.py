"""`simulate` and `compare` give the error that a user gets, with intervals that cover it."""

import json
import re

import numpy as np
import pandas
import pytest
from gnuradio import oac
from gnuradio.oac.evaluation.comparison import verdict
from gnuradio.oac.evaluation.intervals import mean_interval
from gnuradio.oac.schemes.levels import layouts
from matplotlib.figure import Figure
from scipy import stats

from support import design_of, run_oac


@pytest.fixture(scope="module")
def mean():
    return oac.design("mean", 4, range=(0, 1), snr_db=20, effort=0.05)


def test_an_interval_over_many_similar_losses_is_the_normal_one():
    losses = np.random.default_rng(0).chisquare(1, 100_000)
    _, low, high = mean_interval(losses)
    assert (low, high) == pytest.approx(
        stats.norm.interval(0.95, losses.mean(), stats.sem(losses)), rel=1e-3
    )


@pytest.mark.parametrize("deviations", [2.5, 3.7, 4.5, 7])
def test_intervals_cover_however_rare_errors_are(deviations):
    """One BPSK node: the MSE of the nearest point is the Gaussian tail, from 6e-3 down to 1e-12."""
    design = design_of(layouts.pam(2), "sum", 1, oac.Noise(scale=1 / deviations))
    truth = stats.norm.sf(deviations)
    rows = [
        oac.simulate(design, scales=1 / deviations, rule="nearest", trials=3000, seed=seed)[0]
        for seed in range(40)
    ]
    assert sum(row["mse_low"] <= truth <= row["mse_high"] for row in rows) >= 37


def test_intervals_cover_the_rare_errors_of_a_digit(mean):
    [truth] = oac.simulate(mean, 20, trials=1_000_000)
    rows = [oac.simulate(mean, 20, trials=1000, seed=seed)[0] for seed in range(1, 41)]
    assert sum(r["total_mse_low"] <= truth["total_mse"] <= r["total_mse_high"] for r in rows) >= 37


def test_intervals_allow_for_inputs_that_no_trial_drew():
    table = np.r_[np.zeros(6), 0.3j, 1]  # fails if no node is at one of the two top levels
    design = design_of(table - table.mean(), "max", 40, oac.Noise(scale=0.01))
    [row] = oac.simulate(design, scales=0.01, trials=500)
    least = stats.binom.pmf(0, 40, 1 / 4) * (5 / 6) ** 40  # ... and the max is not 5 either
    assert row["mse"] < least < row["mse_high"]


def test_compare_has_true_analog_and_does_not_rank_residue():
    quantiser = oac.Quantiser.uniform(4, (0, 1))
    design = design_of(
        layouts.square_qam(4), "mean", 3, oac.Noise(scale=0.005), quantiser=quantiser
    )
    rows = oac.compare(design, trials=4000, effort=0.005)
    frame = pandas.DataFrame(rows).set_index("scheme")
    assert frame.index[0] == "analog"
    assert frame.total_mse["analog"] == pytest.approx(
        10 ** (-design.snr_db() / 10) / 24 / 9, rel=0.1
    )
    assert frame.total_mse["this design"] == pytest.approx(1 / 9 / 12 / 3, rel=0.1)
    assert frame.agree_exactly_db["this design"] == pytest.approx(
        10 * np.log10(1 / 9 / 12), abs=0.5
    )
    _, total, on_levels, note = verdict(design, rows)
    assert total.endswith("rounding included: analog") and on_levels.endswith("levels: none")
    assert "two values in one channel use" in note


def test_a_noncoherent_design_beats_the_usual_schemes():
    design = oac.design(
        "max", 6, range=(0, 1), snr_db=20, slots=8, channel="noncoherent", effort=0.05
    )
    rows = {row["scheme"]: row for row in oac.compare(design, trials=2000)}
    uses = {"one energy (analog)": 8, "one slot per level": 8, "two-slot vote": 2}
    for name, count in uses.items():
        assert rows[name]["channel_uses"] == count
        assert (
            rows["this design"]["total_mse"]
            < rows[name]["total_mse"]
            < rows["ignore the channel"]["total_mse"]
        )
    assert rows["one node at a time"]["channel_uses"] == 48
    assert oac.plot_design(design).axes[0].get_title() == "What a node sends"


def test_plots_draw_on_given_axes_and_keep_the_operating_point(mean):
    figure = Figure()
    first, second = figure.subplots(1, 2)
    rows = pandas.DataFrame(oac.simulate(mean, [0, 5], trials=500))
    assert oac.plot_curves(rows, ax=first) is figure is oac.plot_design(mean, ax=second)
    assert first.get_xlim()[1] >= 20 and first.get_title()
    assert {"0", "0.5", "1"} <= {text.get_text() for text in second.texts}
    with pytest.raises(oac.OacError, match="ax must be"):
        oac.plot_design(mean, ax="left")


def test_the_commands_take_snr_output_and_plot(mean, tmp_path):
    mean.save(tmp_path / "d.json")
    words = "compare d.json --snr 10 --trials 500 --effort 0.005 -o c.txt --plot c.png"
    assert "analog" in run_oac(*words.split(), cwd=tmp_path).stderr
    assert "\none stray " in (tmp_path / "c.txt").read_text() and (tmp_path / "c.png").exists()
    words = "simulate d.json --snr 10 25 --trials 500 --workers 1 --format json"
    rows = json.loads(run_oac(*words.split(), cwd=tmp_path).stdout)
    assert [row["snr_db"] for row in rows] == pytest.approx([10, 25])
    assert (
        "SNR 5.0 dB"
        in run_oac("inspect", "d.json", "--snr", 5, "--export", "t.csv", cwd=tmp_path).stdout
    )
    assert (
        run_oac("inspect", "d.json", "--import", "t.csv", "-o", "e.json", cwd=tmp_path).returncode
        == 0
    )
    assert oac.load(tmp_path / "e.json").readout == mean.readout


def test_an_exact_count_reports_no_error_but_keeps_an_upper_bound():
    design = oac.design("count", 6, range=(0, 1), snr_db=20, effort=0.01)
    assert design.report["total_mse"] == design.report["analog_mse"] == 0
    [row] = oac.simulate(design, 20, trials=1000)
    assert row["total_mse"] == 0 and row["total_mse_high"] == pytest.approx(3.69 / 1000, rel=0.01)


def test_a_decoder_that_holds_a_sample_of_the_prior_is_not_tried_on_that_sample():
    table = np.random.default_rng(0).normal(size=(32, 2, 2)) @ [1, 1j]
    design = design_of(table, "median", 9, oac.Noise(scale=1e-3))
    first, second = (oac.simulate(design, scales=1e-3, trials=300, seed=s)[0] for s in (0, 7))
    assert first["mse"] == pytest.approx(second["mse"], rel=0.5)


def test_rivals_get_the_effort_that_the_design_had(mean):
    rows = oac.compare(mean, trials=300)
    assert rows == oac.compare(mean, trials=300, effort=0.05)
    assert "effort of 0.005, and this design 0.05" in verdict(mean, rows, 0.005)[-1]


def test_a_run_on_the_rows_of_the_fit_says_so():
    rows = np.random.default_rng(0).normal(20, 1, (60, 3))
    design = oac.design("mean", data=rows[:30], snr_db=20, effort=0.01)
    assert "flatter" in oac.run_readings(design, rows[:30]).summary()[-1]
    assert "flatter" not in oac.run_readings(design, rows[30:]).summary()[-1]


def test_analog_is_also_given_the_energy_that_the_rows_cost_the_design(mean):
    rows = np.random.default_rng(0).uniform(0.4, 0.6, (4000, mean.nodes))  # where analog is faint
    results = oac.run_readings(mean, rows, analog=True)
    note, *_, lower, equal = results.summary()
    own_snr, its_snr = map(float, re.findall(r"(\S+) dB", note))
    errors = [float(re.search(r": ([^;]+)", line)[1]) for line in (lower, equal)]
    assert own_snr > its_snr + 3 and "at equal energy" in equal
    assert errors[0] == pytest.approx(results.errors()["analog_rms"], rel=1e-3)
    assert 20 * np.log10(errors[0] / errors[1]) == pytest.approx(own_snr - its_snr, abs=0.3)
