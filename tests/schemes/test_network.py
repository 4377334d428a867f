"""The network's loops against plain numpy, and what its optimiser is for."""

import numpy as np
import pytest
from gnuradio.oac.numerics.network import Network
from gnuradio.oac.numerics.optimisers import Adam, RotatedAdam, falling_rate
from gnuradio.oac.schemes.curves.features import signed_logs


@pytest.mark.parametrize("portable", ["0", "1"])
@pytest.mark.parametrize("count", [1, 7, 8, 23, 24, 61])
def test_both_paths_equal_plain_numpy_at_any_size(count, portable, monkeypatch):
    monkeypatch.setenv("OAC_PORTABLE", portable)
    rng = np.random.default_rng(0)
    network = Network.random(rng, [5, 7, 2])
    network.parameters += rng.normal(0, 0.3, network.parameters.size)
    first, biases, second, offsets, linear = network.arrays
    inputs, slope = (np.float32(rng.normal(size=(count, width))) for width in (5, 2))
    hidden = np.maximum(inputs @ first + biases, 0)
    assert network(inputs) == pytest.approx(hidden @ second + offsets + inputs @ linear, abs=1e-4)
    back = slope @ second.T * (hidden > 0)
    parts = inputs.T @ back, back.sum(axis=0), hidden.T @ slope, slope.sum(axis=0), inputs.T @ slope
    gradient, to_inputs = network.backward(network.forward(inputs), slope)
    assert gradient == pytest.approx(np.concatenate([part.ravel() for part in parts]), abs=1e-4)
    assert to_inputs == pytest.approx(back @ first.T + slope @ linear.T, abs=1e-4)


def test_rotating_finds_a_result_that_lies_in_the_small_differences_of_the_inputs():
    def error(optimiser_of):
        rng = np.random.default_rng(0)
        network = Network.random(rng, [4, 8, 1])
        optimiser = optimiser_of(network)
        for step in range(600):
            own = np.float32(rng.normal(size=(96, 4)))
            layers = network.forward(np.float32(rng.normal(size=(96, 1))) + 0.3 * own)
            misses = layers[-1] - 0.5 * (layers[0][:, :1] - layers[0][:, 1:2])
            optimiser.step(network.backward(layers, misses)[0], 0.01 * falling_rate(step, 600))
        return np.mean(misses**2)

    assert error(RotatedAdam) < error(lambda network: Adam(network.parameters)) / 2


@pytest.mark.parametrize("portable", ["0", "1"])
def test_the_signed_logarithm_is_the_inverse_sinh(portable, monkeypatch):
    monkeypatch.setenv("OAC_PORTABLE", portable)
    values = np.float32(np.r_[0, np.geomspace(1e-3, 1e15, 999)] * [[1], [-1]])
    logs, slopes = signed_logs(values)
    weight, exact = slopes[0, 0], values.astype(float)
    assert logs / weight == pytest.approx(np.arcsinh(exact), rel=1e-6, abs=2e-7)
    assert slopes / weight == pytest.approx(1 / np.hypot(exact, 1), rel=1e-6)
