"""Designs that are fitted to recorded readings, judged on later ones."""

import csv
from collections import defaultdict

import numpy as np
import pytest
from gnuradio import oac

from support import MOTE_DATA, decibels, over_the_air


def room_temperatures(day, warmer=0.0):
    """Six rooms that follow the sun, each with its own offset, swing and slow wander."""
    rng, hours = np.random.default_rng(day), np.linspace(0, 24, 480)[:, None]
    own = np.array([0, 0.4, -0.6, 0.9, -0.2, 0.3]), np.array([1, 0.7, 1.2, 0.8, 0.5, 1.1])
    wander = np.cumsum(rng.normal(0, 0.015, (480, 6)), axis=0)
    return 21 + warmer + own[0] + own[1] * np.sin((hours - 9) * np.pi / 12) + wander


def gain_over_a_guess(design, readings, guess):
    readings = np.tile(readings, (10, 1))
    truth = readings.max(axis=1)
    estimates = oac.Decoder(design).decode(over_the_air(design, readings)[0])
    return decibels(truth - guess) - decibels(estimates - truth)


@pytest.mark.parametrize(("levels", "effort", "most_db"), [(None, 0.15, 24.5), (16, 0.03, 25.5)])
def test_a_fit_survives_a_warmer_day(levels, effort, most_db):
    """On levels the SNR sent that day runs up to 25 dB, with the seed and a machine's rounding."""
    seen = np.vstack([room_temperatures(0), room_temperatures(1)])
    design = oac.design("max", data=seen, levels=levels, snr_db=20, effort=effort)
    assert over_the_air(design, seen)[1] == pytest.approx(20, abs=0.05)
    guess = seen.max(axis=1).mean()
    today = gain_over_a_guess(design, seen, guess)
    assert today > 10
    tomorrow = room_temperatures(2, warmer=1)
    assert gain_over_a_guess(design, tomorrow, guess) > max(today - 5, 15)
    assert over_the_air(design, tomorrow)[1] < most_db  # it does not get there by shouting
    later = design.report["validation"]
    assert later["rows"] == 240 and later["total_mse"] < later["constant_mse"] / 10


def test_validation_uses_rows_that_the_fit_never_saw():
    rng = np.random.default_rng(0)
    readings = np.vstack([rng.normal(20, 0.2, (150, 3)), rng.normal(30, 0.2, (50, 3))])
    design = oac.design("mean", data=readings, snr_db=20, effort=0.02)
    assert design.report["validation"]["total_mse"] > 50 > 1 > design.report["total_mse"]
    assert "hardly beats a constant guess on the last 50" in oac.describe(design)[0]


@pytest.mark.parametrize("levels", [None, 8])
def test_the_energy_of_a_fit_survives_its_file(levels, tmp_path):
    readings = room_temperatures(0)
    readings[5, 2] = np.nan
    design = oac.design(
        "mean", data=readings, levels=levels, range=(10, 30), snr_db=15, effort=0.01
    )
    design.save(tmp_path / "d.json")
    loaded = oac.load(tmp_path / "d.json")
    assert loaded.snr_db() == pytest.approx(15)
    assert over_the_air(loaded, np.delete(readings, 5, axis=0))[1] == pytest.approx(15, abs=0.02)
    assert loaded.report["data"] == {"rows": 480, "incomplete_rows": 1, "readings_out_of_range": 0}


def measured_motes():
    if not MOTE_DATA.exists():
        pytest.skip("the TelosB data is not beside this checkout")
    by_time = defaultdict(list)
    with MOTE_DATA.open(newline="") as file:
        for line in csv.DictReader(file):
            by_time[int(line["reading"])].append(float(line["temperature"]))
    return np.array([by_time[time] for time in sorted(by_time)])


def generated_motes():
    """Like the measured motes: two pairs that cool slowly, and one that is heated for a while."""
    rng, time = np.random.default_rng(0), np.linspace(0, 1, 4690)[:, None]
    readings = np.array([30, 30.2, 27.6, 27.7]) - np.array([3.5, 3.4, 0.6, 0.7]) * time
    readings += np.cumsum(rng.normal(0, 0.004, readings.shape), axis=0)
    readings[2400:2460, 2] += 20 * np.exp(-np.arange(60) / 12)
    return readings.round(2)


@pytest.mark.parametrize("motes", [generated_motes, measured_motes])
def test_motes_split_by_time(motes):
    earlier, later = np.split(motes(), [3300])
    design = oac.design("max", data=earlier, snr_db=20, effort=0.15)
    assert gain_over_a_guess(design, later, earlier.max(axis=1).mean()) > 12


def test_a_wide_range_costs_a_fitted_mean_nothing():
    figures = [
        oac.design("mean", data=room_temperatures(0), range=span, snr_db=20, effort=0.02).report
        for span in (None, (-40, 125))
    ]
    fitted, wide = (report["kinds"]["recorded"]["total_mse"] for report in figures)
    assert wide < 1.5 * fitted < figures[0]["kinds"]["recorded"]["analog_mse"] / 3
