"""Non-coherent designs on radios that have their own crystals, against ideal Rayleigh slots."""

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.link.judging.tolerance import GAIN, Tolerance
from gnuradio.oac.link.synchronisation.power_forecast import PowerForecast
from gnuradio.oac.link.virtual.echoes import Motion
from gnuradio.oac.link.virtual.simulation import Simulation
from gnuradio.oac.link.waveform.frame import Layout
from hypothesis import given
from hypothesis import strategies as st
from link_support import decoder_of, energy_design, run_rounds, value_errors

DESIGN = energy_design("mean", 3)


@pytest.mark.parametrize("function, nodes, rounds", [("max", 4, 150), ("mean", 16, 70)])
def test_moving_nodes_on_their_own_clocks(function, nodes, rounds):
    design = energy_design(function, nodes)
    report = oac.simulate_link(design, rounds, clocks="free", doppler_hz=10)
    assert report["first_valid_round"] * report["round_seconds"] < 0.5
    assert report["valid_rounds"] >= 0.95 * (rounds - report["first_valid_round"])
    # Rare fades cause much of a max's error, and a quick design's report meets too few.
    (simulated,) = oac.simulate(design, design.snr_db(), trials=200_000)
    assert report["ideal_mse"] == pytest.approx(simulated["total_mse"], rel=0.3)
    assert 10 * np.log10(report["mse"] / report["ideal_mse"]) < 2


def test_drifting_clocks_are_followed_far_beyond_the_padding():
    """Crystals 160 ppm apart drift as far in a second as ordinary ones do in half a minute."""
    scene = oac.Scene(clocks="free", ppm=80, carrier_hz=1e8, wander_ppm=0.3, taps=1, delay=0)
    simulation = Simulation(DESIGN, scene=scene, values=10)
    clocks, receiver = simulation.air.clocks, simulation.receiver
    before = clocks.ahead.copy()
    rounds = run_rounds(simulation, 250)
    assert (clocks.ahead - before).max() > 1.2 * receiver.layout.reach
    assert sum(result.valid for result in rounds[-150:]) >= 148
    for found, ahead, error in zip(receiver.estimates(), clocks.ahead, clocks.errors, strict=True):
        assert found["delay_samples"] == pytest.approx(3 - ahead, abs=3)
        assert found["offset_hz"] == pytest.approx(error * 1e8, abs=40)


@pytest.mark.parametrize(
    "settings",
    [
        {"clocks": "shared"},
        {"clocks": "free", "sample_rate": 5e6, "carrier_hz": 5.8e9},
        {"clocks": "free", "fft_size": 256, "symbols": 48, "taps": 20, "snr_db": 20},
        {"clocks": "free", "radio": "lab", "late_share": 0, "profile": "tdl-c300"},
    ],
)
def test_other_frames_and_radios(settings):
    report = oac.simulate_link(DESIGN, 30, values=100, **settings)
    assert report["valid_rounds"] >= 15
    assert report["mse"] < 1.4 * report["ideal_mse"]


@pytest.mark.parametrize("lost", range(3))
def test_a_node_is_found_again_while_the_others_stay(lost):
    """The others show how late a node's own estimate is, so its beacon is ordered earlier."""
    simulation = Simulation(DESIGN, scene=oac.Scene(clocks="free"), values=10)
    simulation._transits = [3000] * 3
    assert run_rounds(simulation, 14)[-1].valid
    simulation.air.paths[lost].amplify(1e-4)
    assert not run_rounds(simulation, 20)[-1].valid
    simulation.air.paths[lost].amplify(1e4)
    assert run_rounds(simulation, 18)[-1].valid


def test_spare_power_is_not_used():
    """The decoder weighs energies against its own noise, so that is the noise which it must get."""
    simulation = Simulation(DESIGN, scene=oac.Scene(clocks="free"))
    for path in simulation.air.paths:
        path.amplify(1.3)
    rounds = run_rounds(simulation, 30)[-15:]
    sent = [DESIGN.modulate_all(simulation.readings(one.first, len(one.sums))) for one in rounds]
    energy = np.mean(np.abs(sent) ** 2) * DESIGN.nodes + DESIGN.noise.scale**2
    assert np.mean([np.abs(one.sums) ** 2 for one in rounds]) == pytest.approx(energy, rel=0.05)
    assert rounds[-1].snr_db == pytest.approx(20, abs=0.5)


def test_too_little_power_is_named():
    report = oac.simulate_link(DESIGN, 60, clocks="free", weak_db=15, spread_db=0, symbols=48)
    assert report["statuses"]["weak"] > 40
    assert "--channel noncoherent" in report["advice"]


def test_narrow_interference_is_left_out(tmp_path):
    np.exp(2j * np.pi * 15 / 64 * np.arange(640)).astype(np.complex64).tofile(tmp_path / "tone")
    scene = oac.Scene(clocks="free", interference=tmp_path / "tone", interference_db=0)
    simulation = Simulation(DESIGN, scene=scene)
    result = run_rounds(simulation, 25)[-1]
    assert 15 not in simulation.receiver.layout.carriers[result.used]
    assert np.mean(value_errors(simulation, result) ** 2) < 1.5 * DESIGN.report["total_mse"]


@given(st.integers(1, 117))
def test_a_values_slots_are_spread_over_subcarriers_and_symbols(count):
    layout = Layout(oac.Frame(), DESIGN)
    cells, symbols = layout.cells_for(count), layout.symbols_for(count)
    assert len(set(cells) - set(layout.witnesses)) == count * 32
    rows, columns = np.divmod(cells.reshape(count, 32), layout.used_count)
    assert rows.max() < symbols
    assert np.abs(np.diff(columns)).min() >= 12
    assert min(len(set(own)) for own in rows) >= min(symbols, 32) / 8


def test_fades_are_forecast_better_than_by_the_last_pilot_or_the_mean():
    layout = Layout(oac.Frame(), DESIGN)
    motion, forecast = (
        Motion.draw(np.eye(9), 10e-6, np.random.default_rng(0)),
        PowerForecast(layout),
    )

    def powers(tick):
        return (np.abs(motion.taps(np.array([tick]))) ** 2).reshape(3, 3).mean(axis=1)

    errors = []
    for number in range(250):
        pilots = np.array([powers((number + share) * layout.period) for share in (0.03, 0.92)])
        forecast.update(number, np.ones(3, bool), pilots)
        guesses = forecast.forecast(number + 2), pilots[1], forecast.mean
        errors.append(np.log(guesses / powers((number + 2.47) * layout.period)) ** 2)
    ours, *rivals = np.mean(errors[50:], axis=(0, 2))
    assert ours < min(rivals) / 3


def test_the_tolerated_gain_error_of_many_nodes_doubles_a_long_simulations_error():
    """A stray value or two among few trials once made it five times too small."""
    design, rng = energy_design("max", 16), np.random.default_rng(1)
    limit = Tolerance(design, design.noise.scale**2, 1, decoder_of(design)).limits[GAIN]
    errors = np.zeros(2)
    for _ in range(10):
        readings = design.task.sample_values(rng, 3000)
        symbols, truth = design.modulate_all(readings), readings.max(axis=1)
        gains = np.exp(np.sqrt(limit / 16) * rng.standard_normal((3000, 16, 1))).astype("f4")
        for place, sent in enumerate((symbols, symbols * gains)):
            sums = design.channel.superpose(sent, rng) + design.noise.sample(rng, (3000, 32))
            errors[place] += np.sum((decoder_of(design).decode(sums) - truth) ** 2)
    assert 1.35 < errors[1] / errors[0] < 2.7  # a fifth of the limit would give 1.2
