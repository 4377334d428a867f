"""Estimates the radios' own flaws, which hardly change: I/Q images and amplifier compression."""

import numpy as np

from ..waveform.frame import power

_MEMORY = 48
_LEAST_COUNT = 3
_SIGNIFICANCE = 3.0  # times the variance of a mean, before any of it is believed
_LARGEST = 0.3
_RIDGE = 0.05


class RunningMean:
    """Means of noisy complex measurements. `believed` leaves out what noise could explain.

    So radios without a flaw are not made worse by correcting it.
    """

    def __init__(self, size: int) -> None:
        self._mean, self.believed = np.zeros((2, size), complex)
        self._variance, self._count = np.zeros((2, size))

    def add(self, values: np.ndarray | complex, places: np.ndarray | slice = slice(None)) -> None:
        """Take in a measurement for each of `places`."""
        self._count[places] = count = np.minimum(self._count[places] + 1, _MEMORY)
        errors = values - self._mean[places]
        self._mean[places] += errors / count
        # The first measurement says nothing of the variance.
        scatter = power(errors) * (count - 1) / count
        self._variance[places] += (scatter - self._variance[places]) / np.maximum(count - 1, 1)
        doubt = _SIGNIFICANCE * self._variance / np.maximum(self._count, 1)
        shares = (1 - doubt / (power(self._mean) + 1e-30)).clip(0) * (self._count >= _LEAST_COUNT)
        self.believed = self._mean * np.minimum(shares, _LARGEST / (np.abs(self._mean) + 1e-30))


class Images:
    """Each transmitter sends x + a·conj(x) for x, and the receiver likewise with its own b.

    The pilots are new in every round, so what they share with their own mirror images shows a and
    b. A node's image passes through its channel and the receiver's does not, so they differ.
    """

    def __init__(self, nodes: int) -> None:
        self._nodes, self._receiver = RunningMean(nodes), RunningMean(1)

    @property
    def of_nodes(self) -> np.ndarray:
        """complex[K]: each node's a."""
        return self._nodes.believed

    @property
    def of_receiver(self) -> complex:
        """The receiver's b."""
        return complex(self._receiver.believed[0])

    def learn(
        self,
        nodes: np.ndarray,
        sent: np.ndarray,
        measured: np.ndarray,
        forecast: np.ndarray,
        cancelled: np.ndarray,
    ) -> None:
        """Learn from the pilots sent[2, n, C] of `nodes`, which gave the channels `measured`.

        The nodes had `cancelled` those images, and the receiver's present one has been taken out.
        """
        energy = power(forecast).sum(axis=1)[:, None]
        channels = forecast * (measured * forecast.conj()).sum(axis=2, keepdims=True) / energy
        scales = 1 / np.sqrt(energy)  # so that every node has the same say
        left = (measured - channels) * sent * scales
        own = channels * sent[..., ::-1].conj() * scales
        receivers = (channels * sent)[..., ::-1].conj() * scales

        def product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
            return np.einsum("enc,enc->n", first.conj(), second)

        # Least squares for all of them at once, with the nodes' images eliminated first.
        size, overlap, seen = product(own, own).real, product(own, receivers), product(own, left)
        free = ((1 + _RIDGE) * size - power(overlap) / size).sum()
        extra = (product(receivers, left) - overlap.conj() * seen / size).sum() / free
        self._nodes.add(cancelled + (seen - overlap * extra) / size, nodes)
        self._receiver.add(self.of_receiver + extra)


class Amplifiers:
    """The pilots are far stronger than the data, so an amplifier gives them another gain and phase.

    `ratios`, complex[K], is the data's gain over the pilots'. The witnesses give its mean over the
    nodes, and the probes each node's difference from that.
    """

    def __init__(self, nodes: int) -> None:
        self._common, self._own = RunningMean(1), RunningMean(nodes)

    @property
    def ratios(self) -> np.ndarray:
        """complex[K]: the data's gain over the pilots'."""
        return 1 + self._common.believed + self._own.believed

    def learn_common(self, ratio: complex) -> None:
        """Take in one round's mean ratio."""
        self._common.add(ratio - 1)

    def learn_own(self, nodes: np.ndarray, expected: np.ndarray, received: np.ndarray) -> None:
        """Learn from the probes received[m], which by the pilots are expected[n, m] summed."""
        ratios = self.ratios[nodes]
        left = received - ratios @ expected
        found = ratios + expected.conj() @ left / power(expected).sum(axis=1)
        self._own.add(found - found.mean(), nodes)
