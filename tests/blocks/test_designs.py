"""The chain with real-valued, imperfect and non-coherent designs."""

import numpy as np
import pytest
from flowgraph_support import through
from gnuradio import oac
from gnuradio.oac.blocks.chain import run_chain
from scipy import stats

ONES = np.ones(12_000, complex)
NONCOHERENT = oac.Channel("noncoherent")


def analog(nodes, slots=1, channel=None, span=(0, 1)):
    table = np.outer([0 if channel == NONCOHERENT else -1, 1], np.ones(slots))
    return oac.Design(
        oac.Task("mean", nodes, range=span), table, oac.Noise(scale=0.1), channel=channel
    )


def test_errors_are_new_for_each_node_and_value_whatever_the_buffers():
    design = analog(2, 3, oac.Channel(phase_error=10, gain_error=1))

    def gains(*inputs, chunk=100_000):
        air = oac.fading_channel_cc(2, coherence=3000, k_factor=1e9, seed=4, design=design)
        return through(air, *inputs, chunk=chunk).reshape(-1, 3)

    first, second = gains(ONES, 0 * ONES), gains(0 * ONES, ONES)
    assert np.array_equal(first, gains(ONES, 0 * ONES, chunk=100))
    assert (first == first[:, :1]).all()
    phases, sizes = np.angle(first[:, 0], deg=True), 20 * np.log10(abs(first[:, 0]))
    assert min(stats.kstest(x, "norm").pvalue for x in (phases / 10, sizes)) > 0.001
    assert abs(np.corrcoef(phases, np.angle(second[:, 0]))[0, 1]) < 0.05


def test_noncoherent_gains_are_rayleigh_new_in_each_slot_and_not_announced():
    air = oac.fading_channel_cc(2, seed=1, design=analog(2, 4, NONCOHERENT))
    energies = abs(through(air, ONES, 2 * ONES)) ** 2
    assert stats.kstest(energies / 5, "expon").pvalue > 0.001
    assert abs(np.corrcoef(energies[1:], energies[:-1])[0, 1]) < 0.03
    assert air.gains().tolist() == [1, 1]
    with pytest.raises(oac.OacError, match="takes no K-factor"):
        oac.fading_channel_cc(2, 5, channel=NONCOHERENT)


@pytest.mark.parametrize(
    ("function", "options"),
    [
        ("mean", {}),
        ("mean", {"phase_error": 8, "gain_error": 0.5, "slots": 2}),
        ("max", {"channel": "noncoherent", "slots": 8, "effort": 0.02}),
    ],
    ids=str,
)
def test_the_chain_has_the_error_that_the_designer_reports(function, options):
    design = oac.design(function, nodes=4, range=(10, 20), snr_db=20, **options)
    readings = design.task.sample_values(np.random.default_rng(0), 6000)
    estimates, _ = run_chain(design, readings, design.noise, None, 1)
    mse = np.mean((estimates - getattr(np, function)(readings, axis=1)) ** 2)
    assert 10 * np.log10(mse / design.report["total_mse"]) == pytest.approx(0, abs=1)


def test_the_gains_of_all_nodes_and_seeds_are_independent():
    design = analog(64, channel=oac.Channel(phase_error=5))  # more than one flowgraph holds
    design = design.with_noise(oac.Noise(scale=0))
    first, other = (
        run_chain(design, np.ones((2000, 64)), design.noise, None, s)[1] for s in (1, 2)
    )
    assert first.imag.var() == pytest.approx(64 * np.radians(5) ** 2, rel=0.1)
    assert abs(np.corrcoef(first.imag[:, 0], other.imag[:, 0])[0, 1]) < 0.1


def test_a_range_that_floats_cannot_resolve_is_refused():
    design = analog(2, span=(1e7, 1e7 + 100))
    with pytest.raises(oac.OacError, match="cannot tell readings"):
        run_chain(design, np.full((1, 2), 1e7), design.noise, None, 0)
