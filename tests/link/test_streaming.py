"""Nodes without timed bursts and a receiver without time tags, on the virtual radio."""

import json
import shutil

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.link.capture import Capture, Replay
from gnuradio.oac.link.judging.spare_noise import SpareNoise
from gnuradio.oac.link.judging.status import decode_round
from gnuradio.oac.link.synchronisation.beacon import BeaconSearch
from gnuradio.oac.link.virtual.hardware import Clocks
from gnuradio.oac.link.virtual.simulation import Simulation
from gnuradio.oac.link.waveform.frame import Layout
from link_support import decoder_of, run_rounds, value_errors

from support import ROOT

EXAMPLES, STORED = ROOT / "examples" / "designs", ROOT / "tests" / "link" / "stored"
DESIGN = oac.load(EXAMPLES / "max-noncoherent.json")
SHORT = {"queue_ms": 30, "buffer_ms": 10}


def link(radio="pluto", ppms=None, min_nodes=None, **settings):
    scene = oac.Scene.preset(radio, underrun_rate=0, **settings)
    simulation = Simulation(DESIGN, scene=scene, min_nodes=min_nodes, decoder=decoder_of(DESIGN))
    if ppms:
        clocks = simulation.air.clocks
        simulation.air.clocks = Clocks(clocks.ahead, np.array(ppms) * 1e-6, clocks.warming)
    return simulation


def until_valid(simulation, seconds):
    """The rounds up to the end of a buffer whose last round is valid and has every node."""
    rounds, end = [], simulation.air.now + seconds * 1e6
    while not (rounds and rounds[-1].valid and rounds[-1].senders.all()):
        assert simulation.air.now < end
        rounds += simulation.step()
    return rounds


def assert_right(simulation, rounds):
    """No valid round is far off, and together they are within 3 dB of the design's own error."""
    errors = [np.mean(value_errors(simulation, one) ** 2) for one in rounds if one.valid]
    assert np.mean(errors) < 2 * DESIGN.report["total_mse"]
    assert max(errors) < 6 * DESIGN.report["total_mse"]


@pytest.mark.parametrize("min_nodes", [None, 1])
def test_a_slip_spoils_no_valid_round_and_is_over_in_a_second_and_a_half(min_nodes):
    simulation = link(ppms=[60, -60], min_nodes=min_nodes, queue_ms=300, buffer_ms=30)
    rounds = until_valid(simulation, 2.5)
    for slip in (simulation.radios[0].underrun, lambda: simulation.air.overflow(30_000)):
        simulation._run_queues(30_000)
        slip()
        rounds += run_rounds(simulation, 11)
        assert not rounds[-1].valid
        rounds += until_valid(simulation, 1.5 - 0.15)
    rounds += run_rounds(simulation, 20)
    assert all(result.valid for result in rounds[-20:])
    assert_right(simulation, rounds)
    assert [node.detuning_hz for node in simulation.nodes] == pytest.approx([-147e3, 147e3], 0.02)


def test_a_fast_warm_up_is_followed_across_a_long_queue():
    simulation = link(warming_ppm=60, queue_ms=300)  # 2.4 kHz a second
    rounds = until_valid(simulation, 2) + run_rounds(simulation, 120)
    assert all(result.valid for result in rounds[-80:])
    assert_right(simulation, rounds)


def test_two_beacons_show_the_drift_if_the_carrier_is_not_known():
    simulation = link(ppms=[60, -60], queue_ms=200)
    simulation.receiver.frequency = None
    assert_right(simulation, until_valid(simulation, 2.5) + run_rounds(simulation, 10))


def test_a_usrp_works_beside_a_node_that_streams_and_either_may_restart():
    simulation = link("hackrf", usrp_nodes=1, queue_ms=100, buffer_ms=50)
    rounds = until_valid(simulation, 1.5)
    assert [node.clocks for node in simulation.nodes] == ["free", "counted"]
    for number in range(2):
        simulation.nodes[number] = simulation.new_node(number)
        rounds += run_rounds(simulation, 25) + until_valid(simulation, 2)
    assert_right(simulation, rounds)


def test_the_first_valid_round_comes_after_a_few_queues():
    report = oac.simulate_link(DESIGN, 90, radio="pluto")
    assert report["valid_rounds"] == 90 - report["first_valid_round"] > 20
    assert 0.131 < report["feedback_delay"] * report["round_seconds"] < 0.2
    assert report["mse"] < 2 * report["ideal_mse"]


@pytest.mark.parametrize("excess", [0, 0.4, 2])
def test_noise_that_comes_only_with_the_data_is_measured_beside_a_tone(excess):
    layout, rng = Layout(oac.Frame(), DESIGN), np.random.default_rng(0)
    noise, used, quiet = SpareNoise(layout), np.abs(layout.carriers) > 4, np.ones(48)
    quiet[24] = 100
    for _ in range(10):
        grid = np.zeros((len(layout.symbol_times), 64), complex)
        grid[layout.data] = rng.standard_normal((96, 64, 2)) @ [1, 1j] * np.sqrt((1 + excess) / 2)
        grid[:, 1] += 10
        noise.measure(grid, 96, used, quiet, 1.0)
    assert 1 + noise.excess == pytest.approx(1 + excess, rel=0.06)


def record(path):
    """Record one round with strong leaks. Returns the link, and its rounds."""
    simulation = link("hackrf", leakage_db=-20, **SHORT)
    receiver, samples, from_air = simulation.receiver, [], simulation.from_air

    def keep(count):
        tick, received = from_air(count)
        samples.append(received)
        return tick, received

    simulation.from_air = keep
    rounds = until_valid(simulation, 1) + run_rounds(simulation, 30)
    capture = Capture(path, DESIGN, receiver.layout, None, None)
    capture.write(np.concatenate(samples))
    capture.add_round(rounds[-1])
    capture.close()
    return simulation, rounds


def test_strong_carrier_leaks_are_cancelled_and_so_they_are_in_a_replay(tmp_path):
    simulation, rounds = record(tmp_path / "leaky")
    assert all(result.valid for result in rounds[-20:])
    assert_right(simulation, rounds)
    (replayed,) = Replay(tmp_path / "leaky", DESIGN)
    assert replayed.sums == pytest.approx(rounds[-1].sums, abs=1e-3)


def test_a_stored_recording_with_leaks_still_decodes():
    design = oac.load(STORED / "noncoherent.json")
    (result,) = Replay(STORED / "version-3", design)
    expected = np.loadtxt(STORED / "version-3.txt")
    assert decode_round(oac.Decoder(design), result) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("leaks", ["x", [], [[0.1]], [[None] * 7], [[1e99] * 7], [[0] * 7] * 3])
def test_damaged_leaks_are_refused(leaks, tmp_path):
    shutil.copy(STORED / "version-3.sigmf-data", tmp_path)
    meta = json.loads((STORED / "version-3.sigmf-meta").read_text())
    meta["annotations"][0]["oac:correction"]["leaks"] = leaks
    (tmp_path / "version-3.sigmf-meta").write_text(json.dumps(meta))
    with pytest.raises(oac.OacError, match="leaks are damaged"):
        list(Replay(tmp_path / "version-3", oac.load(STORED / "noncoherent.json")))


def test_beacons_whose_chirps_peak_together_are_both_found():
    layout = Layout(oac.Frame(), DESIGN)
    search, samples = BeaconSearch(layout), np.zeros(30_000, np.complex64)
    truth = {0: (9000, 150), 1: (9000 - 300, -150)}  # a start, and a frequency in the chirp's bins
    for node, (start, bins) in truth.items():
        search.expect(1, 0, node)
        beacon = search.beacon.window(1, 0, node)[search.beacon.start(node) :][:2048]
        samples[start:][:2048] += beacon * np.exp(2j * np.pi * bins / 1024 * np.arange(2048))
    search.feed(0, samples)
    found = {
        one.node: (one.delay + layout.reach + search.beacon.start(one.node), one.spin * 512 / np.pi)
        for one in search.scan()[0]
    }
    assert found == {node: pytest.approx(pair, abs=0.1) for node, pair in truth.items()}


@pytest.mark.parametrize("radio", ["pluto", "hackrf"])
def test_a_coherent_design_is_refused_with_the_command_that_would_work(radio):
    with pytest.raises(oac.OacError, match=r"oac design --function sum .* --channel noncoherent"):
        oac.simulate_link(EXAMPLES / "sum.json", radio=radio)


@pytest.mark.parametrize(
    "settings, cause",
    [({"underrun_rate": 1}, "counted clocks"), ({"queue_ms": 40}, "queue's length")],
)
def test_impossible_queues_are_refused(settings, cause):
    with pytest.raises(oac.OacError, match=cause):
        oac.Scene(**settings)
