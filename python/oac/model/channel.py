"""What the air does to each node's symbols before it adds them."""

import math
from dataclasses import dataclass

import numpy as np

from ..errors import OacError, one_of, real_number

CHANNELS = ("coherent", "noncoherent")
_NEPERS_PER_DB = math.log(10) / 20


@dataclass(frozen=True)
class Channel:
    """The gains between the nodes and the receiver, as far as the nodes cannot undo them.

    Parameters
    ----------
    kind
        ``"coherent"``: each node inverts its channel, so its gain is 1 but for the errors below.
        ``"noncoherent"``: nobody knows the channel. Each node's gain is Rayleigh, of mean power 1,
        and new in every slot, so the receiver can use only the energy that it receives.
    phase_error
        The RMS phase error that inversion leaves, in degrees.
    gain_error
        The RMS gain error that inversion leaves, in dB. Both errors are Gaussian, drawn anew for
        each node and value, and the same in all slots of that value.

    Examples
    --------
    >>> channel = oac.Channel(phase_error=2)
    >>> print(channel)
    coherent channel with 2 degrees of phase error
    >>> gains = channel.sample_gains(np.random.default_rng(0), 10_000, 4, 1)
    >>> round(np.angle(gains, deg=True).std(), 1)
    2.0
    """

    kind: str = "coherent"
    phase_error: float = 0.0
    gain_error: float = 0.0

    def __post_init__(self) -> None:
        one_of("channel", self.kind, CHANNELS)
        phase = real_number("the phase error in degrees", self.phase_error, 0, 60)
        gain = real_number("the gain error in dB", self.gain_error, 0, 6)
        object.__setattr__(self, "phase_error", phase)
        object.__setattr__(self, "gain_error", gain)
        if not self.coherent and (phase or gain):
            raise OacError(
                "a noncoherent channel already has any phase and a Rayleigh gain, so it takes no "
                "phase error or gain error"
            )

    def __str__(self) -> str:
        errors = [f"{self.phase_error:g} degrees of phase error"] * bool(self.phase_error)
        errors += [f"{self.gain_error:g} dB of gain error"] * bool(self.gain_error)
        return f"{self.kind} channel" + f" with {' and '.join(errors)}" * bool(errors)

    @property
    def coherent(self) -> bool:
        """Whether the nodes invert their channels, so that their symbols add up as sent."""
        return self.kind == "coherent"

    @property
    def is_ideal(self) -> bool:
        """Whether every gain is exactly 1."""
        return self == Channel()

    @property
    def moments(self) -> tuple[float, float, float]:
        """A coherent gain's mean, and the variances of its real and its imaginary part."""
        phase, gain = math.radians(self.phase_error) ** 2, (self.gain_error * _NEPERS_PER_DB) ** 2
        mean, power = math.exp((gain - phase) / 2), math.exp(2 * gain)
        across = -power * math.expm1(-2 * phase) / 2
        return mean, max(power - across - mean**2, 0.0), across

    def sample_gains(
        self, rng: np.random.Generator, count: int, nodes: int, slots: int
    ) -> np.ndarray:
        """Draw the gains that multiply the nodes' symbols.

        Parameters
        ----------
        rng
            The source of randomness.
        count, nodes, slots
            How many values, nodes and slots to draw for.

        Returns
        -------
        numpy.ndarray
            complex64[count, nodes, slots], or [count, nodes, 1] on a coherent channel.
        """
        shape = count, nodes, 1 if self.coherent else slots
        if self.is_ideal:
            return np.ones(shape, np.complex64)
        first, second = rng.standard_normal((2, *shape), np.float32)
        gains = np.empty(shape, np.complex64)
        if self.coherent:
            sizes = np.exp(first * (self.gain_error * _NEPERS_PER_DB))
            phases = second * math.radians(self.phase_error)
            gains.real, gains.imag = sizes * np.cos(phases), sizes * np.sin(phases)
        else:
            gains.real, gains.imag = first * math.sqrt(0.5), second * math.sqrt(0.5)
        return gains

    def superpose(self, symbols: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Add the nodes' symbols as this channel does, without noise.

        Parameters
        ----------
        symbols
            complex[n, K, L]: what each of K nodes sends in each of L slots, for n values.
        rng
            The source of the gains.

        Returns
        -------
        numpy.ndarray
            complex128[n, L].
        """
        count, nodes, slots = symbols.shape
        if not self.coherent:
            # A sum of independent Rayleigh terms is Rayleigh, with the sum of their energies.
            axes = symbols.real, symbols.imag
            energies = sum(np.einsum("nkl,nkl->nl", axis, axis).astype(float) for axis in axes)
            return np.sqrt(energies) * self.sample_gains(rng, count, 1, slots)[:, 0]
        if not self.is_ideal:
            symbols = symbols * self.sample_gains(rng, count, nodes, slots)
        return np.einsum("nkl->nl", symbols, dtype=complex)
