"""What a design stores so that its sums can be read without listing them.

A design on levels over a perfect channel needs none of this: its decoder works out the posterior.
docs/designer.md explains the two forms, and docs/file-format.md lists their fields.
"""

from dataclasses import dataclass

import numpy as np

from ..errors import OacError, real_number, whole_number
from .arrays import finite_array
from .network import Network
from .noise import Noise


@dataclass(frozen=True)
class Digit:
    """One part of a node's term, sent on one real `axis` as gain × (part - mean).

    A term is what a node adds to one of the sums that the function is made of. The parts of term
    number `term` add up to it. Each lies from `low` to `high`. One with a `step` takes only the
    values low + i × step, so the receiver can round its sum. The remainder has no step.
    """

    term: int
    axis: int
    gain: float
    mean: float
    low: float
    high: float
    step: float

    def __post_init__(self) -> None:
        whole_number("a digit's term", self.term, 0, 1)
        whole_number("a digit's axis", self.axis, 0)
        real_number("a digit's gain", self.gain, 1e-12, 1e12)
        for name in ("mean", "low", "high", "step"):
            real_number(f"a digit's {name}", getattr(self, name), -1e3, 1e3)
        if self.high <= self.low or not (self.step == 0 or self.step > 1e-7):
            raise OacError("a digit's low, high and step do not fit together")


@dataclass(frozen=True)
class DigitReadout:
    """Reads a function that is made of sums, digit by digit, for any number of nodes."""

    digits: tuple[Digit, ...]


@dataclass(frozen=True, eq=False)
class LearnedReadout:
    """Networks that were trained on simulated samples, under `noise`.

    The conditional mean of the function is offset + unit × `mean`'s output. `spread` gives, in the
    same unit, the conditional median less that mean, and the logarithm of the RMS error.
    `anchor`, float[2L], and `knee` say where and how finely the samples are resolved: see
    decoding/features.py.
    """

    mean: Network
    spread: Network
    anchor: np.ndarray
    offset: float
    unit: float
    knee: float
    noise: Noise

    def __post_init__(self) -> None:
        object.__setattr__(self, "anchor", finite_array("the readout's anchor", self.anchor, 1))
        real_number("the readout's offset", self.offset)
        real_number("the readout's unit", self.unit, 1e-300)
        real_number("the readout's knee", self.knee, 1e-12, 1e9)
        shapes = self.mean.inputs, self.mean.outputs, self.spread.outputs
        if shapes != (self.spread.inputs, 1, 2):
            raise OacError("the readout's two networks do not fit together")


Readout = DigitReadout | LearnedReadout
