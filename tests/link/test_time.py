"""Nodes take the time from the receiver, whatever their radios' clocks say."""

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.link.control.bursts import Burst, BurstMerger
from gnuradio.oac.link.node import Node
from gnuradio.oac.link.receiver import Receiver
from gnuradio.oac.link.synchronisation.beacon import BeaconSearch
from gnuradio.oac.link.virtual.simulation import Simulation
from gnuradio.oac.link.waveform.frame import Layout
from hypothesis import given
from hypothesis import strategies as st
from link_support import error_power, run_rounds

from support import ROOT, assert_refused, qam_sum, run_oac

DESIGN = qam_sum(3, 16)
SECOND = 10**6


def settles(simulation, count):
    """Run, and make sure that nothing wrong passes and that the last rounds are valid."""
    rounds = run_rounds(simulation, count)
    assert all(error_power(simulation, result) < 1.5 for result in rounds if result.valid)
    assert [str(result) for result in rounds[-3:]] == ["ok"] * 3


class Watched(Simulation):
    """Notes how far ahead of its radio's time any burst was, since that blocks a USRP's queue."""

    furthest = 0

    def __init__(self, scene=None):
        super().__init__(DESIGN, scene=scene, values=200)
        self.air.now = 100 * SECOND

    def to_air(self, node, burst):
        self.furthest = max(self.furthest, burst.tick - self.air.clock(node.number))
        super().to_air(node, burst)


def test_radios_that_are_whole_seconds_apart_start_as_quickly():
    simulation = Watched()
    simulation.air.clocks.ahead[:] = [SECOND, 0, -37 * SECOND]
    settles(simulation, 10)
    assert simulation.furthest < 0.02 * SECOND


@pytest.mark.parametrize("clocks", ["shared", "frequency"])
@pytest.mark.parametrize("step", [SECOND, -SECOND])
def test_a_clock_that_is_set_in_mid_run(clocks, step):
    simulation = Watched(oac.Scene(clocks=clocks))
    settles(simulation, 18)
    simulation.air.clocks.ahead[1] += step
    settles(simulation, 40)
    assert simulation.furthest < 0.03 * SECOND


def test_radios_that_share_only_their_frequency_lose_nothing():
    report = oac.simulate_link(DESIGN, 30, clocks="frequency", latency=900, delay=500)
    assert report["first_valid_round"] <= 14
    assert report["valid_rounds"] == 30 - report["first_valid_round"]
    assert report["snr_loss_db"] < 0.3


@pytest.mark.parametrize(
    "lost, knows_time", [(100, True), (3000, True), (200_000, True), (3000, False), (70_000, False)]
)
def test_samples_lost_without_a_new_time(lost, knows_time):
    class Untagged(Watched):
        hidden = 0

        def from_air(self, count):
            tick, samples = super().from_air(count)
            return tick - self.hidden, samples

        def to_node(self, number, data):
            if knows_time:
                super().to_node(number, data)
            else:
                self.to_air(self.nodes[number], self.nodes[number].hear(data))

    simulation = Untagged()
    settles(simulation, 10)
    simulation.air.overflow(lost)
    simulation.hidden = lost
    settles(simulation, 130 if lost > 100_000 else 50)
    simulation.hidden = 0  # a time tag comes at last
    settles(simulation, 45)


def test_a_node_on_another_frequency_is_named():
    simulation = Simulation(DESIGN, values=200)
    simulation.receiver.frequency = 2.45e9
    simulation.nodes[0].frequency = 2.45e9 + 1.19  # as a B210 tunes
    simulation.nodes[2].frequency = 2.45e9 - 12e3
    simulation.air.paths[2].detuning = -4e3
    assert str(run_rounds(simulation, 10)[-1]) == "mistuned (node 2)"
    assert "Node 2 is tuned to 2,449,988,000 Hz" in simulation.receiver.advice()
    assert "Node 0" not in simulation.receiver.advice()
    simulation.nodes[2].frequency, simulation.air.paths[2].detuning = 2.45e9, 0
    settles(simulation, 12)


def test_a_coherent_design_is_refused_on_free_clocks():
    command = "oac design --function sum --nodes 3 --range 0 15 --levels 16 --snr 22 --channel nonc"
    with pytest.raises(oac.OacError, match=command):
        Node(DESIGN, 0, 1e6, clocks="free")
    with pytest.raises(oac.OacError, match=command):
        Receiver(DESIGN, oac.Frame(), clocks="free")
    design = ROOT / "examples" / "designs" / "sum.json"
    assert_refused(run_oac("link", design, "--clocks", "free"), "--channel noncoherent")


@pytest.mark.parametrize("delay, hertz", [(-30_000, -31e3), (123, 0), (25_001, 12_345)])
def test_a_beacon_shows_its_time_and_frequency_under_the_noise(delay, hertz):
    layout = Layout(oac.Frame(), DESIGN)
    search, rng = BeaconSearch(layout), np.random.default_rng(0)
    stream = oac.Noise("gaussian", 1).sample(rng, 12 * layout.period).astype(np.complex64)
    start = 5 * layout.period + layout.reach + delay
    turns = np.exp(2j * np.pi * hertz / 1e6 * np.arange(layout.window_length))
    stream[start:][: len(turns)] += search.beacon.window(7, 5, 1) * turns  # at -6 dB
    for node in range(3):
        search.expect(7, 5, node)
    sightings, overdue = [], []
    for tick in range(0, len(stream), 5000):
        search.feed(tick, stream[tick:][:5000])
        found, missed = search.scan()
        sightings, overdue = sightings + found, overdue + missed
    assert [(one.node, one.delay) for one in sightings] == [(1, delay)]
    assert sightings[0].spin * 1e6 / (2 * np.pi) == pytest.approx(hertz, abs=100)
    assert sorted(overdue) == [0, 2]


@given(st.lists(st.tuples(st.integers(0, 60), st.integers(0, 60)), min_size=1, max_size=6))
def test_merged_bursts_never_overlap_and_no_sample_moves(shifts):
    merger, wanted, sent = BurstMerger(2), *np.zeros((2, 2, 1000), np.complex64)
    end = 0
    for number, pair in enumerate(shifts + [shifts[-1]] * 2):
        bursts = {}
        for row, shift in enumerate(pair):
            samples = np.zeros(100, np.complex64)
            samples[65:95] = (number + 1) * (number < len(shifts))
            bursts[row] = Burst(105 * number + shift, samples, number)
            wanted[row, bursts[row].tick :][:100] += samples
        merged = merger.merge(bursts)
        assert merged.tick >= end
        end = merged.tick + merged.samples.shape[1]
        sent[:, merged.tick : end] = merged.samples
    assert np.array_equal(sent, wanted)
