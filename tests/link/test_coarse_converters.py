"""Noise that only the data meet, as from coarse converters, must not leave a round valid."""

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.link.judging.spare_noise import SpareNoise
from gnuradio.oac.link.judging.status import describe_nodes
from gnuradio.oac.link.virtual.simulation import Simulation
from gnuradio.oac.link.waveform.frame import Layout
from link_support import decoder_of, energy_design, real_design, run_rounds

from support import qam_sum


def valid_rounds(design, values=None, frame=None, **scene):
    """Of the first 13 that carry data, each with its error power over the design's noise."""
    decoder = decoder_of(design)
    simulation = Simulation(design, frame, oac.Scene(**scene), values=values, decoder=decoder)

    def noise(result):
        readings = simulation.readings(result.first, len(result.sums))
        errors = result.sums - design.modulate_all(readings).sum(axis=1)
        return np.nanmean(np.abs(errors) ** 2) / design.noise.scale**2

    return [(result, noise(result)) for result in run_rounds(simulation, 20) if result.valid]


@pytest.mark.parametrize("snr_db", [20, 30])
@pytest.mark.parametrize("values", [None, 100])
def test_six_bits_are_too_few_for_one_nodes_digits(snr_db, values):
    """These rounds have four times the design's noise, and 30 to 60 times its error."""
    report = oac.simulate_link(real_design("mean", 1), 20, bits=6, snr_db=snr_db, values=values)
    assert report["valid_rounds"] == 0


def test_noise_that_is_rounded_away_gives_no_pilot_snr():
    nodes = oac.simulate_link(real_design("mean", 4), 20, bits=6)["nodes"]
    assert {node["pilot_snr_db"] for node in nodes if "offset_hz" in node} == {None}
    assert "pilot SNR unknown" in describe_nodes(["ok"], [nodes[1]])[0]


@pytest.mark.parametrize("seed", range(24))
def test_no_valid_round_has_far_more_noise_than_its_design_tolerates(seed):
    rng = np.random.default_rng(seed)
    design, tolerated = [
        (real_design("mean", 1), 1.4),
        (real_design("mean", 4), 1.4),
        (qam_sum(2, 16), 4),
    ][seed % 3]
    scene = {
        "bits": int(rng.integers(5, 10)),
        "overdrive_db": int(rng.choice([-6, 0, 3])),
        "snr_db": design.snr_db() + int(rng.choice([3, 20])),
        "taps": int(rng.choice([1, 4, 8])),
        "spread_db": int(rng.choice([0, 10])),
    }
    for result, noise in valid_rounds(design, [None, 256][seed % 2], seed=seed, **scene):
        assert noise < 1.5 * tolerated, (result, scene)


@pytest.mark.parametrize("values", [None, 100])
@pytest.mark.parametrize("spare", [0, 1, 8])
def test_fine_enough_converters_cost_no_round(values, spare):
    frame, scene = oac.Frame(spare=spare), {"bits": 12, "snr_db": 21, "taps": 1}
    assert len(valid_rounds(real_design("mean", 4), values, frame, **scene)) == 13


def test_a_rounds_snr_counts_the_converters_noise():
    design = real_design("mean", 1)
    result, noise = valid_rounds(design, bits=8, snr_db=50)[-1]
    assert noise > 0.1  # and the quiet symbols, which round to zero, show none
    assert result.snr_db == pytest.approx(design.snr_db() - 10 * np.log10(noise), abs=1.5)


def test_a_design_for_impulses_is_held_to_the_converters_noise_too():
    plain = qam_sum(1, 16)
    design = oac.Design(plain.task, plain.tables, oac.Noise("cauchy", 0.01))
    settings = {"noise": "cauchy", "snr_db": 70}
    assert oac.simulate_link(design, 20, bits=12, **settings)["valid_rounds"] >= 12
    assert oac.simulate_link(design, 20, bits=6, **settings)["valid_rounds"] == 0


def test_a_neighbouring_channel_is_not_taken_for_noise_in_the_data(tmp_path):
    np.resize(np.complex64([1, -1]), 4096).tofile(tmp_path / "edge.cf32")
    scene = {"interference": tmp_path / "edge.cf32", "interference_db": -6}
    assert len(valid_rounds(real_design("mean", 4), **scene)) >= 12


def test_the_advice_counts_the_converters_noise():
    advice = oac.simulate_link(real_design("mean", 1), 56, bits=6, snr_db=30)["advice"]
    assert "mostly as 'unsteady'" in advice
    assert 13 <= int(advice.split("--snr ")[1].split()[0]) <= 15  # the sums have 14.3 dB


@pytest.mark.parametrize(
    "scene",
    [
        {"snr_db": 21, "seed": 3, "overdrive_db": 3},
        {"snr_db": 23, "seed": 3, "taps": 1, "overdrive_db": -6},
        {"snr_db": 23, "seed": 1, "taps": 8, "overdrive_db": -6, "spread_db": 0},
    ],
)
def test_short_rounds_get_no_benefit_of_the_doubt_from_coarse_converters(scene):
    """These rounds have half as much noise again as the design, and five times its error."""
    assert not valid_rounds(real_design("mean", 4), 256, bits=9, **scene)


def streamed_noise(values, rounds, frame=None, **scene):
    """The statuses of 16 nodes' rounds with data, and the noise in the valid ones' silent slots."""
    design = energy_design("max", 16)
    scene = oac.Scene.preset("hackrf", queue_ms=20, buffer_ms=10, **scene)
    simulation = Simulation(design, frame, scene, values=values, decoder=decoder_of(design))
    results, noise = [one for one in run_rounds(simulation, rounds) if len(one.sums)], []
    for result in filter(lambda one: one.valid, results):
        sent = design.modulate_all(simulation.readings(result.first, len(result.sums)))
        silent = (np.abs(sent) ** 2).sum(axis=1) < 0.02 * design.noise.scale**2
        noise.append(np.abs(result.sums[silent] / design.noise.scale) ** 2)
    return [result.status for result in results], noise


@pytest.mark.parametrize("spare", [8, 0])
def test_many_8_bit_nodes_first_rounds_are_not_valid_with_their_converters_noise(spare):
    """It is half as much again as the design's. Without spare subcarriers it is never known."""
    statuses, noise = streamed_noise(None, 31, oac.Frame(spare=spare))
    assert "noisy" in statuses and max(one.mean() for one in noise) < 1.4
    assert statuses[-1] == ("ok" if spare else "noisy")


def test_short_rounds_wait_until_the_converters_noise_is_known():
    statuses, noise = streamed_noise(2, 46, leakage_db=-70)
    assert statuses[:12] == ["syncing"] * 12 and statuses[-1] == "ok"
    assert np.mean(np.concatenate(noise)) < 1.4


def test_a_node_that_joins_makes_the_converters_noise_unknown_again():
    layout = Layout(oac.Frame(), energy_design("max", 16))
    noise, used = SpareNoise(layout), np.abs(layout.carriers) > 4
    grid = np.ones((len(layout.symbol_times), layout.size), np.complex64)
    for senders, known in (([0, 1], False), ([1], True), ([0, 1], True), ([0, 2], False)):
        noise.note_senders(senders)
        assert noise.known == known
        noise.measure(grid, 40, used, np.ones(48), 1.0)
