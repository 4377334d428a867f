import numpy as np
import pytest
from gnuradio import oac
from scipy.stats import norm


def draw(nodes, size=2000):
    return np.random.default_rng(nodes).normal(size=(nodes, size))


@pytest.mark.parametrize("nodes", [1, 6, 7])
def test_the_median_is_numpys(nodes):
    updates, aggregator = 50 + draw(nodes), oac.Aggregator(40, function="median", bits=14)
    error = aggregator(updates) - np.median(updates, axis=0)
    assert np.abs(error).max() < 1e-3
    assert aggregator.report["mse"] == pytest.approx(np.mean(error**2))
    assert aggregator.report["channel_uses"] == 2000 * 14 * (2 - nodes % 2)


def test_a_weight_counts_as_that_many_nodes():
    updates, weights = draw(4), [1, 2, 3, 3]
    repeated = np.repeat(updates, weights, axis=0)
    median = oac.aggregate(updates, 60, weights, function="median", bits=14)
    assert np.allclose(median, np.median(repeated, axis=0), atol=1e-3)
    vote = oac.aggregate(updates, 60, weights, function="vote")
    assert np.array_equal(vote, np.sign(np.sign(repeated).sum(axis=0)))


def test_a_minority_of_wild_nodes_costs_the_median_no_accuracy():
    updates = draw(15)
    updates[:3] = 1e12 * (updates[:3] + 1)
    error = oac.aggregate(updates, function="median") - np.median(updates, axis=0)
    assert np.sqrt(np.mean(error**2)) < 0.01


def test_ties_and_abstentions():
    updates = draw(6).round()
    found = oac.aggregate(updates, 30, function="vote")
    assert np.array_equal(found, np.sign(np.sign(updates).sum(axis=0)))


def test_votes_are_lost_as_often_as_theory_says():
    found = oac.aggregate(np.ones((1, 40_000)), 3, function="vote")
    assert np.mean(found != 1) == pytest.approx(norm.sf(0.5 * np.sqrt(2 * 10**0.3)), rel=0.05)
    # Two exponential energies, of means 3 + 1 and 1 + 1: the weaker wins a third of the time.
    votes = np.tile([[1], [1], [1], [-1]], 40_000)
    found = oac.aggregate(votes, 0, function="vote", channel="noncoherent")
    assert np.mean(found == -1) == pytest.approx(np.exp(-0.5 / 2) / 3, rel=0.05)
