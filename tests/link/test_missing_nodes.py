"""With min_nodes, each value is over the nodes that were heard, and says which those were."""

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.link.virtual.simulation import Simulation
from link_support import energy_design, real_design, run_rounds, value_errors

from support import qam_sum

DESIGN = real_design("mean", 5)
WRONG = 0.02  # a node too many or too few moves a mean by several times this


class Spoilt(Simulation):
    """`spoil(samples)` changes the bursts of node 1."""

    spoil = None

    def to_air(self, node, burst):
        if self.spoil and node.number == 1:
            self.spoil(burst.samples)
        super().to_air(node, burst)


def checked(simulation, count):
    """The next rounds, after making sure that every valid value is right for its senders."""
    rounds = run_rounds(simulation, count)
    for result in rounds:
        if result.valid:
            assert np.mean(np.abs(value_errors(simulation, result)) > WRONG) < 0.005
    return rounds


def senders(result):
    return np.flatnonzero(result.senders[result.counts.argmax()]).tolist()


def running(kind=Simulation, min_nodes=3, **scene):
    simulation = kind(DESIGN, scene=oac.Scene(**scene), min_nodes=min_nodes, values=1500)
    assert checked(simulation, 22)[-1].valid
    return simulation


@pytest.mark.parametrize("clocks", ["shared", "frequency"])
def test_nodes_leave_and_join(clocks):
    simulation = running(clocks=clocks)
    simulation.nodes[1] = simulation.nodes[4] = None
    rounds = checked(simulation, 10)
    assert all(result.valid for result in rounds)
    assert senders(rounds[-1]) == [0, 2, 3]
    assert rounds[-1].nodes[1] == "absent"
    simulation.nodes[0] = None
    assert str(checked(simulation, 8)[-1]) == "absent (node 0, 1, 4)"
    for number in (0, 1, 4):
        simulation.nodes[number] = simulation.new_node(number)
    assert senders(checked(simulation, 14)[-1]) == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("clocks", ["shared", "frequency"])
def test_a_newcomer_is_found_without_spoiling_a_value(clocks):
    simulation = Simulation(DESIGN, scene=oac.Scene(clocks=clocks), min_nodes=3, values=300)
    newcomer, simulation.nodes[2] = simulation.nodes[2], None
    assert senders(checked(simulation, 20)[-1]) == [0, 1, 3, 4]
    simulation.nodes[2] = newcomer
    rounds = checked(simulation, 25)
    assert senders(rounds[-1]) == [0, 1, 2, 3, 4]
    assert all(result.valid or not len(result.sums) for result in rounds)


def test_the_first_values_wait_for_the_nodes_that_are_being_found():
    simulation = Simulation(qam_sum(18), min_nodes=2, values=50)  # they are sounded in two turns
    first = next(result for result in run_rounds(simulation, 12) if result.valid)
    assert (first.first, set(first.counts)) == (0, {18})


@pytest.mark.parametrize(
    "lost, over",
    [
        (slice(None), 4),
        (slice(2000), 5),
        (slice(4000), 4),
        (slice(600), 5),
        (slice(3000, None), 4),
    ],
)
def test_a_burst_that_is_cut_costs_only_the_values_in_doubt(lost, over):
    simulation = running(Spoilt)
    simulation.spoil = lambda samples: samples[lost].fill(0)
    simulation.step()
    simulation.spoil = None
    rounds = checked(simulation, 6)
    assert all(result.valid for result in rounds)
    assert rounds[1].nodes[1] != "ok"
    assert rounds[1].counts.max() == over
    assert np.count_nonzero(rounds[1].counts) > 300


@pytest.mark.parametrize("shift", [40, 700, 1300])
def test_a_burst_at_the_wrong_time_is_not_taken_for_a_missing_one(shift):
    simulation = running(Spoilt)
    simulation.spoil = lambda samples: np.copyto(samples, np.roll(samples, shift))
    assert not checked(simulation, 3)[2].valid


def test_a_very_weak_node_is_left_out_until_it_recovers():
    simulation = running(weak_db=20)
    result = checked(simulation, 1)[0]
    assert (senders(result), result.nodes[4]) == ([0, 1, 2, 3], "left-out")
    assert result.snr_db > 19
    simulation.air.paths[4].amplify(10)
    assert senders(checked(simulation, 12)[-1]) == [0, 1, 2, 3, 4]
    assert oac.simulate_link(DESIGN, 12, weak_db=20)["statuses"].keys() == {"syncing", "weak"}


def test_a_node_that_is_never_heard_takes_few_rounds():
    report = oac.simulate_link(qam_sum(3), 120, weak_db=90, min_nodes=2, values=10)
    assert report["nodes"][2]["state"] == "unheard"
    assert report["valid_rounds"] >= 90


def test_a_missing_reading_lowers_only_its_own_count():
    simulation = running(min_nodes=4)
    first = simulation.nodes[0].backlog.end
    for number, gaps in ((0, [0, 1]), (1, [1])):
        symbols = DESIGN.modulate(simulation.readings(first, 3, number))
        symbols[gaps] = np.nan
        simulation.nodes[number].backlog.add(symbols)
    counts = {
        reading: count
        for result in checked(simulation, 7)
        for reading, count in enumerate(result.counts, result.first)
    }
    assert [counts[first + place] for place in range(-1, 3)] == [5, 4, 0, 5]


def test_a_node_whose_readings_end_is_waited_for_only_once():
    class Ending(Simulation):
        def supply(self, node):
            if node.number or node.backlog.end < 100:
                super().supply(node)

    frame = oac.Frame(sample_rate=1e5)  # so that a second has few rounds
    simulation = Ending(qam_sum(3), frame, oac.Scene(offset_hz=0), min_nodes=2, values=20)
    rounds = run_rounds(simulation, 40)
    assert 9 <= sum(result.status == "idle" for result in rounds) <= 14
    assert all(result.valid and result.nodes[0] == "no-reading" for result in rounds[-8:])


def test_64_nodes_with_late_bursts():
    design = real_design("mean", 64)
    report = oac.simulate_link(design, 36, late_share=0.02, min_nodes=48, symbols=48)
    assert report["valid_rounds"] >= 0.9 * (36 - report["first_valid_round"]) > 15
    assert 62 < report["nodes_per_value"] < 64
    assert report["mse"] < 1.5 * report["ideal_mse"]


def test_energies_add_over_the_nodes_that_are_left():
    design = energy_design("mean", 3)
    simulation = Simulation(design, scene=oac.Scene(clocks="free"), min_nodes=2)
    run_rounds(simulation, 14)
    simulation.nodes[0] = None
    rounds = run_rounds(simulation, 10)
    assert senders(rounds[-1]) == [1, 2]
    errors = np.concatenate([value_errors(simulation, result) for result in rounds])
    assert np.mean(errors**2) < 1.5 * design.report["total_mse"]


def test_only_a_symmetric_function_can_do_without_nodes():
    task = oac.Task(lambda a, b: a - 2 * b, 2, 4)
    tables = oac.PowerLimit().fill(np.array([np.arange(4), 1j * np.arange(4)])[..., None])
    with pytest.raises(oac.OacError, match="needs all nodes"):
        oac.simulate_link(oac.Design(task, tables, oac.Noise("gaussian", 0.02)), min_nodes=1)
    with pytest.raises(oac.OacError, match="from 1 to 5"):
        oac.simulate_link(DESIGN, min_nodes=6)


def test_a_link_that_lacks_a_node_suggests_going_on_without_it():
    simulation = Simulation(qam_sum(3), oac.Frame(symbols=48))
    simulation.nodes[1] = None
    run_rounds(simulation, 50)
    assert "--min-nodes 2" in simulation.receiver.advice()
