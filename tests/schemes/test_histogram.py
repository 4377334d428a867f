"""The histogram scheme, and the simple rivals that every design is measured against."""

import functools
import json
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.designer import make
from gnuradio.oac.evaluation.comparison import verdict
from gnuradio.oac.numerics.network import Network
from gnuradio.oac.schemes.curves.correction import Correction
from gnuradio.oac.schemes.curves.features import FixedTable
from gnuradio.oac.schemes.histogram.aiming import Ranks
from gnuradio.oac.schemes.histogram.features import Focus, Layout
from gnuradio.oac.schemes.histogram.readout import HistogramReadout
from gnuradio.oac.schemes.histogram.scheme import HistogramScheme
from gnuradio.oac.schemes.specification import Specification
from hypothesis import given
from hypothesis import strategies as st

from support import decibels, over_the_air, readings_of_each_kind


@functools.cache
def quick(function="max", nodes=100, slots=8, snr_db=20, **options):
    return oac.design(
        function, nodes, range=(0, 1), snr_db=snr_db, slots=slots, effort=0.03, **options
    )


def worst_db(design, function, count=1500, **decoding):
    decoder = oac.Decoder(design, **decoding)
    return max(
        decibels(decoder.decode(over_the_air(design, rows)[0]) - [*map(function, rows)])
        for rows in readings_of_each_kind(decoder.nodes, count).values()
    )


def rounding_db(bins):
    """The error of a noiseless textbook histogram, which knows a reading to within its bin."""
    return 10 * np.log10(1 / (12 * bins**2))


def upper_quartile(row):
    return np.sort(row)[3 * len(row) // 4]


def spread(row):
    return row.max() - row.min()


def rms(row):
    return np.sqrt(np.mean(row**2))


@pytest.mark.parametrize(
    ("function", "truth", "nodes", "gain"),
    [
        ("max", np.max, 1000, 3),
        ("min", np.min, 100, 4),
        ("median", np.median, 101, 0),
        (upper_quartile, upper_quartile, 40, 2),
        (spread, spread, 30, -3),  # each of its two ends has a bin's error
        ("rms", rms, 30, 8),
    ],
)
def test_it_reads_any_symmetric_function_finer_than_its_bins(function, truth, nodes, gain):
    task, noise = oac.Task(function, nodes, range=(0, 1)), oac.Noise(scale=0.1)
    wanted = Specification(task, noise, oac.Channel(), "mse", 8, oac.PowerLimit(), 0, 0.1)
    design = HistogramScheme().design(wanted, lambda share: None)
    assert worst_db(design, truth) < rounding_db(16) - gain
    sent_db = over_the_air(design, np.random.default_rng(0).random((200, nodes)))[1]
    assert sent_db == pytest.approx(20, abs=0.15)


@pytest.mark.parametrize(
    ("name", "truth", "nodes"), [("max", np.max, 100), ("median", np.median, 101)]
)
def test_it_follows_absent_nodes(name, truth, nodes):
    assert worst_db(quick(name, nodes), truth, nodes=60) < rounding_db(16) - 3


def test_a_phase_error_does_not_raise_a_false_max():
    assert worst_db(quick(phase_error=2), np.max) < rounding_db(16)


@pytest.mark.parametrize("kind", ["laplace", "gnd", "cauchy", "stable"])
def test_it_serves_every_noise_model(kind):
    design = quick(nodes=30, snr_db=50, noise=kind)
    rng = np.random.default_rng(0)
    readings = readings_of_each_kind(30, 4000)["stray"]
    received = over_the_air(design, readings, noise=False)[0] + design.noise.sample(rng, (4000, 8))
    errors = oac.Decoder(design).decode(received) - readings.max(axis=1)
    assert np.median(np.abs(errors)) < 0.015 and decibels(errors) < -20


def test_without_channel_knowledge_it_beats_fsk():
    design = quick(slots=32, channel="noncoherent")
    assert isinstance(design.readout, HistogramReadout) and design.report["rival"] == "FSK"
    assert worst_db(design, np.max) < -29
    assert design.report["total_mse"] < design.report["rival_mse"] / 1.5


def test_its_file_is_version_3_and_its_uncertainty_is_calibrated(tmp_path):
    quick().save(tmp_path / "d.json")
    assert json.loads((tmp_path / "d.json").read_text())["version"] == 3
    readings = quick().task.sample_values(np.random.default_rng(0), 5000)
    received = over_the_air(quick(), readings)[0]
    received[:2, -1], received[2] = [np.nan, np.inf], 1e30
    estimates, errors = oac.Decoder(tmp_path / "d.json").decode_with_uncertainty(received)
    assert np.array_equal(estimates, oac.Decoder(quick()).decode(received), equal_nan=True)
    assert np.isnan(estimates[:2]).all() and 0 <= estimates[2] <= 1 + 1e-6
    misses = (estimates - readings.max(axis=1))[3:]
    assert decibels(errors[3:]) == pytest.approx(decibels(misses), abs=3)


@pytest.mark.parametrize(
    ("function", "ranks"),
    [("max", [9]), ("min", [0]), ("median", [4, 5]), (spread, [0, 9]), (upper_quartile, [7])],
)
def test_the_readings_that_decide_a_function_are_found(function, ranks):
    found = Ranks.of(oac.Task(function, 10, range=(0, 1)))
    assert (sorted(found.ranks), found.enough) == (ranks, True)


@given(st.lists(st.integers(-2, 6), min_size=2, max_size=9), st.integers(1, 10), st.booleans())
def test_a_focus_equals_a_plain_scan(column, reach, upwards):
    places, seen = Focus(reach, 7.5, 1.5, upwards, 2, 1).look(np.float32(column)[:, None])
    bins = column[::-1] if upwards else column
    sums = [sum(x for x in bins[j : j + reach] if x > 1.5) for j in range(len(bins))]
    place = max([j for j, total in enumerate(sums) if total > 7.5], default=-1)
    assert places[0] == place
    assert list(seen[2:, 0]) == [0, 0, 0, *bins, 0][place + 1 : place + 5]


@pytest.mark.parametrize("upwards", [False, True])
def test_the_features_gradient_matches_finite_differences(upwards):
    rng = np.random.default_rng(0)
    layout = Layout([0, 1, 2, 3, 5], np.linspace(0, 1, 7), (Focus(2, 6, -1e9, upwards),), True)
    features = layout.view(FixedTable(np.eye(6), np.zeros(1), 1), oac.Channel(), 3, 0.1)
    samples = np.float32(rng.choice([0.02, 0.9], (50, 6)) + rng.uniform(0, 0.05, (50, 6)))
    slope, way = (np.float32(rng.normal(size=(50, n))) for n in (layout.width, 6))
    sides = [(features.with_pullback(samples + s * way)[0] * slope).sum() for s in (1e-3, -1e-3)]
    found = (features.with_pullback(samples)[1](slope) * way).sum()
    assert (sides[0] - sides[1]) / 2e-3 == pytest.approx(found, rel=0.02)


def test_the_report_and_compare_name_the_strongest_rival_at_equal_slots():
    design = quick()
    assert design.report["rival"] == "TBMA"
    # A fitted decoder also learns from the counts in the top bins, so it beats the bin's middle.
    assert rounding_db(16) - 5 < 10 * np.log10(design.report["rival_mse"]) < rounding_db(16) + 1
    assert any("strongest simple rival, TBMA" in line for line in oac.describe(design))
    small = quick(nodes=4, slots=2)
    rows = oac.compare(small, trials=1000, effort=0.02)
    uses = {row["scheme"]: row["channel_uses"] for row in rows}
    assert uses["cosines"] == uses["TBMA"] == 2
    assert "strongest simple rival at equal slots is cosines" in verdict(small, rows)[0]


def test_a_design_that_loses_to_a_simple_rival_is_replaced_by_it(monkeypatch):
    def folded_line(wanted, progress):
        """It cannot tell a reading from its mirror image."""
        return oac.Design(wanted.task, [[3**0.5, 0], [-(3**0.5), 0], [3**0.5, 0]], wanted.noise)

    monkeypatch.setattr(make, "best_design", folded_line)
    design = oac.design("max", 4, range=(0, 1), snr_db=20, slots=2, effort=0.1)
    assert design.slots == 2 and design.report["total_mse"] < 1.1 * design.report["rival_mse"]
    assert worst_db(design, np.max) < -24


def test_a_count_is_rounded_between_clusters_so_that_noise_does_not_build_up():
    column = np.float32([10, 0, 13, 0, 13, 0])[:, None]  # three nodes, of which two seem larger
    found = [Focus(9, 25, 1, node=node).look(column)[0][0] for node in (0, 10)]
    assert found == [2, 0]


def test_two_inputs_that_nearly_always_agree_get_no_huge_slopes():
    """The two middle ranks of many nodes are such inputs. A rare gap between them cost 5 dB."""
    rng = np.random.default_rng(0)
    common, gap, noise = rng.standard_normal((3, 5000))
    inputs = np.float32([common, common + 1e-4 * gap]).T
    trainer = SimpleNamespace(
        batches=lambda table, count: [(inputs, slice(None))],
        examples=SimpleNamespace(targets=common + 0.03 * noise),
    )
    network = Correction(Network.random(rng, [2, 8, 1]), trainer, None).folded()
    assert network(np.float32([[1, 1], [0, 1], [1, 0]]))[:, 0] == pytest.approx(
        [1, 0.5, 0.5], abs=0.1
    )
