"""Additive noise."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..model.noise import Noise
from .base import BUFFER_ITEMS, StreamBlock, message_value
from .draws import Draws, generator

_BATCH = 16_384


def _draw(unit: Noise, rng: np.random.Generator) -> np.ndarray:
    if not unit.is_gaussian:
        return unit.sample(rng, _BATCH).astype(np.complex64)
    # Box and Muller's method, as numpy vectorises its float32 functions and not its normal draws.
    # The radius starts from float64, or the tail would end at 5.8 deviations.
    radius = np.sqrt(-np.log((1 - rng.random(_BATCH)).astype(np.float32)))
    angle = rng.random(_BATCH, np.float32) * np.float32(2 * np.pi)
    noise = np.empty(_BATCH, np.complex64)
    np.multiply(radius, np.cos(angle), out=noise.real)
    np.multiply(radius, np.sin(angle), out=noise.imag)
    return noise


class noise_cc(StreamBlock):
    """Adds noise of the given kind, scale and shape (see Noise). `kind` may be a whole Noise.

    The same `seed` gives the same noise; blocks without one are independent. The message port
    "scale" takes a number.
    """

    def __init__(
        self,
        kind: str | Noise = "gaussian",
        scale: float | None = None,
        seed: int | None = None,
        shape: float | None = None,
        buffer_items: int = BUFFER_ITEMS,
    ) -> None:
        super().__init__("oac_noise_cc", [np.complex64], [np.complex64], buffer_items)
        base = kind if isinstance(kind, Noise) else Noise(kind)
        self.noise = Noise(
            base.kind,
            base.scale if scale is None else scale,
            base.shape if shape is None else shape,
        )
        self._draws = Draws(partial(_draw, self.noise.with_scale(1), generator(seed)))
        self.on_message("scale", self._receive_scale)

    def set_scale(self, scale: float) -> None:
        self.noise = self.noise.with_scale(scale)

    def _receive_scale(self, message: Any) -> None:
        self.set_scale(message_value(message))

    def process(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> None:
        scale, noisy = np.float32(self.noise.scale), outputs[0]
        if scale == 0:
            noisy[:] = inputs[0]
            return
        unit = self._draws.take(len(noisy))
        np.multiply(unit.view(np.float32), scale, out=noisy.view(np.float32))
        noisy += inputs[0]
