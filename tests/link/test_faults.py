"""Each fault is flagged with its cause, no wrong value passes, and the link recovers.

Run with -s to see how many rounds each recovery took.
"""

import tracemalloc

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.link.virtual.air import noise_scale
from gnuradio.oac.link.virtual.simulation import Simulation
from hypothesis import given, settings
from hypothesis import strategies as st
from link_support import decoder_of, energy_design, error_power, run_rounds, value_errors

from support import qam_sum

DESIGN = qam_sum(3, 16)
VICTIM = 1
FAULT_ROUNDS = 8


class Faulty(Simulation):
    """The fault lasts from begin() to end(), or is over at once if it is `instant`."""

    active = False

    def begin(self):
        self.active = True

    def end(self):
        self.active = False

    def hits(self, number):
        return self.active and number == VICTIM


class Killed(Faulty):
    cause = "absent"

    def begin(self):
        self.nodes[VICTIM] = None

    def end(self):
        self.nodes[VICTIM] = self.new_node(VICTIM)


class RestartedAtOnce(Killed):
    def begin(self):
        pass


class CutOffMidBurst(Faulty):
    cause = "unheard"

    def to_air(self, node, burst):
        if self.hits(node.number):
            burst.samples[4000:] = 0
        super().to_air(node, burst)


class Starved(Faulty):
    cause = "dropout"

    def to_air(self, node, burst):
        if self.hits(node.number):
            burst.samples[4000:4300] = 0
        super().to_air(node, burst)


class Late(Faulty):
    cause = "late"

    def to_air(self, node, burst):
        behind = 4 * self.air.layout.period * self.hits(node.number)
        self.air.now += behind  # as the radio's clock reads when the burst reaches it
        super().to_air(node, burst)
        self.air.now -= behind


class ClockARoundAhead(Faulty):
    cause = "unheard"

    def to_air(self, node, burst):
        shift = self.air.layout.period * self.hits(node.number)
        self.air.transmit(node.number, burst.tick + shift, burst.samples)


class StaleFeedback(Faulty):
    cause, held = "stale", ()

    def to_node(self, number, data):
        if number != VICTIM:
            return super().to_node(number, data)
        self.held = (*self.held, data)
        while len(self.held) > (4 if self.active else 0):
            data, *self.held = self.held
            super().to_node(number, data)


class GarbageFeedback(Faulty):
    cause = "stale"

    def spoil(self, data):
        return np.random.default_rng(len(data)).bytes(len(data))

    def to_node(self, number, data):
        super().to_node(number, self.spoil(data) if self.hits(number) else data)


class CutFeedback(GarbageFeedback):
    def spoil(self, data):
        return data[:-100]


class FeedbackStuckOnRepeat(GarbageFeedback):
    first = None

    def spoil(self, data):
        self.first = self.first or data
        return self.first


class GarbageReports(GarbageFeedback):
    """The bursts go on while the receiver knows of readings, and then it has none to order."""

    cause = "idle"
    to_node = Simulation.to_node

    def to_receiver(self, number, data):
        super().to_receiver(number, self.spoil(data) if self.hits(number) else data)


class PhaseJump(Faulty):
    cause, instant, place = "changed", True, 0

    def strike(self):
        self.air.paths[VICTIM].phase += 0.5

    def from_air(self, count):
        if not self.active:
            return super().from_air(count)
        self.active = False
        tick, before = super().from_air(self.place + 1)
        self.strike()
        return tick, np.r_[before, super().from_air(count - len(before))[1]]


class PhaseJumpInTheData(PhaseJump):
    place = 5000


class ReceiverPhaseJumpInTheData(PhaseJumpInTheData):
    def strike(self):
        for path in self.air.paths:
            path.phase += 0.2


class FrequencyStep(PhaseJump):
    def strike(self):
        self.air.paths[VICTIM].detuning += 20


class NewEchoes(PhaseJump):
    def strike(self):
        self.air.paths[VICTIM].taps = self.air.paths[VICTIM].taps[::-1].copy()


class TimingSlip(PhaseJump):
    def strike(self):
        self.air.paths[VICTIM].lag += 14


class Jammed(Faulty):
    cause = "noisy"

    def from_air(self, count):
        tick, samples = super().from_air(count)
        if self.active:
            jammer = oac.Noise("gaussian", 10 * self.air.scale * self.air.ideal_gain)
            samples[1000:8000] += jammer.sample(np.random.default_rng(tick), 7000)
        return tick, samples


class Overflow(Faulty):
    cause, instant = "overflow", True

    def begin(self):
        self.receiver.feed(self.from_air(3000)[1])
        self.air.overflow(25_000)


class ReceiverRestarted(Faulty):
    cause, instant = "syncing", True

    def begin(self):
        self.restart_receiver()


class ClockSetBack(Faulty):
    cause, instant = "overflow", True

    def begin(self):
        self.air = type(self.air)(self.design, self.frame, self.scene)


FAULTS = [
    Killed,
    RestartedAtOnce,
    CutOffMidBurst,
    Starved,
    Late,
    ClockARoundAhead,
    StaleFeedback,
    GarbageFeedback,
    CutFeedback,
    FeedbackStuckOnRepeat,
    GarbageReports,
    PhaseJump,
    PhaseJumpInTheData,
    ReceiverPhaseJumpInTheData,
    FrequencyStep,
    NewEchoes,
    TimingSlip,
    Jammed,
    Overflow,
    ReceiverRestarted,
    ClockSetBack,
]


def assert_nothing_wrong_passes(simulation, rounds, limit):
    for result in rounds:
        if result.valid:
            assert error_power(simulation, result) < limit
        else:
            assert np.isnan(result.sums).all()


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.__name__)
def test_a_fault_is_named_and_the_link_recovers(fault):
    recoveries = []
    for seed, delay in enumerate([2, 2, 3]):
        simulation = fault(DESIGN, scene=oac.Scene(seed=seed), feedback_delay=delay)
        assert run_rounds(simulation, 15)[-1].valid
        simulation.begin()
        during = [] if hasattr(fault, "instant") else run_rounds(simulation, FAULT_ROUNDS)
        if during:
            simulation.end()
        after = run_rounds(simulation, 25)
        assert_nothing_wrong_passes(simulation, during + after, 1.3)
        flagged = [result for result in during + after if not result.valid]
        assert flagged[0].status == fault.cause
        if fault.cause in ("absent", "late", "stale", "unheard"):
            assert str(flagged[0]) == f"{fault.cause} (node {VICTIM})"
        after = [result for result in after if result.status != "overflow"]
        recoveries.append(max(n * (not result.valid) for n, result in enumerate(after, 1)))
    print(f"\n{fault.__name__}: {fault.cause}, recovered after {recoveries} rounds")
    assert max(recoveries) <= 10


class StarvedForLong(Faulty):
    cause = "dropout"

    def to_air(self, node, burst):
        if self.hits(node.number):
            burst.samples[2500:6500] = 0
        super().to_air(node, burst)


class GainStep(PhaseJump):
    def strike(self):
        self.air.paths[VICTIM].amplify(0.2)


class TimingSlipOfEnergies(TimingSlip):
    cause = "unheard"


# Energies do not depend on these, or a value has few of its slots in the symbols that they spoil.
HARMLESS = PhaseJump, PhaseJumpInTheData, ReceiverPhaseJumpInTheData, FrequencyStep, NewEchoes
HARMLESS += (Starved,)
FREE_FAULTS = [TimingSlipOfEnergies if fault is TimingSlip else fault for fault in FAULTS]


@pytest.mark.parametrize(
    "fault", [*FREE_FAULTS, StarvedForLong, GainStep], ids=lambda fault: fault.__name__
)
def test_no_fault_makes_a_wrong_value_valid_on_free_clocks(fault):
    design = energy_design("mean", 3)
    simulation = fault(design, scene=oac.Scene(clocks="free"), decoder=decoder_of(design))
    assert run_rounds(simulation, 14)[-1].valid
    simulation.begin()
    during = [] if hasattr(fault, "instant") else run_rounds(simulation, FAULT_ROUNDS)
    if during:
        simulation.end()
    rounds = during + run_rounds(simulation, 20)
    for result in rounds:
        if result.valid:
            assert np.mean(value_errors(simulation, result) ** 2) < 2.5 * design.report["total_mse"]
        else:
            assert np.isnan(result.sums).all()
    flagged = [result.status for result in rounds if not result.valid]
    assert flagged[:1] == ([] if fault in HARMLESS else [fault.cause])
    assert rounds[-1].valid


class Stalled(Faulty):
    def to_air(self, node, burst):
        if not self.hits(node.number):
            super().to_air(node, burst)


@pytest.mark.parametrize("clocks", ["shared", "frequency", "free"])
def test_a_node_that_is_heard_again_after_a_stall_needs_no_search(clocks):
    """A search would cost two feedback delays."""
    design, delay = energy_design("mean", 3) if clocks == "free" else DESIGN, 20
    scene, decoder = oac.Scene(clocks=clocks), decoder_of(design)
    simulation = Stalled(design, scene=scene, feedback_delay=delay, decoder=decoder)
    assert run_rounds(simulation, 7 * delay)[-1].valid
    simulation.begin()
    rounds = run_rounds(simulation, 4)
    simulation.end()
    rounds += run_rounds(simulation, 5 * delay)
    assert 4 <= sum(not result.valid for result in rounds) < delay
    if clocks == "free":
        errors = np.concatenate([value_errors(simulation, r) for r in rounds if r.valid])
        assert np.mean(errors**2) < 1.5 * design.report["total_mse"]
    else:
        assert_nothing_wrong_passes(simulation, rounds, 1.3)


def test_feedback_that_comes_twice_costs_nothing():
    class Twice(Simulation):
        def to_node(self, number, data):
            super().to_node(number, data)
            super().to_node(number, data)

    simulation = Twice(DESIGN)
    assert all(result.valid for result in run_rounds(simulation, 30)[7:])
    assert simulation.nodes[0].ignored.count == simulation.nodes[0].bursts == 30


def test_every_reading_keeps_its_place_through_faults():
    simulation = Killed(DESIGN, scene=oac.Scene(overflow_rate=3))
    rounds = run_rounds(simulation, 40)
    simulation.begin()
    rounds += run_rounds(simulation, 20)
    simulation.end()
    rounds = [result for result in rounds + run_rounds(simulation, 60) if len(result.sums)]
    assert {"ok", "overflow"} <= {result.status for result in rounds}
    ends = np.cumsum([len(result.sums) for result in rounds])
    assert [result.first for result in rounds] == [0, *ends[:-1]]


@settings(max_examples=25)
@given(
    st.builds(
        oac.Scene,
        snr_db=st.floats(5, 45),
        taps=st.integers(1, 40),
        delay=st.floats(0, 300),
        offset_hz=st.floats(0, 600),
        phase_noise=st.floats(0, 40),
        overdrive_db=st.floats(0, 14),
        overflow_rate=st.floats(0, 10),
        seed=st.integers(0, 1000),
    ),
    st.booleans(),
)
def test_no_scene_makes_a_wrong_round_valid(scene, told):
    scale = noise_scale(DESIGN, scene)
    simulation = Simulation(DESIGN, scene=scene, scale=scale if told else None)
    # Untold, the receiver accepts up to three more of the design's noise powers as noise.
    limit = 5 if told else 8 * (DESIGN.noise.scale / scale) ** 2
    assert_nothing_wrong_passes(simulation, run_rounds(simulation, 30), limit)


def test_memory_stays_flat():
    simulation = Simulation(qam_sum(2), oac.Frame(symbols=48), oac.Scene(overflow_rate=5))
    tracemalloc.start()
    held = []
    for _ in range(2):
        for _ in range(500):
            simulation.step()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] - held[0] < 200_000  # a round's samples alone are 38,000 bytes
