"""The map that a node applies to its reading before the quantiser."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..errors import OacError, one_of, real_number

CURVES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "linear": np.asarray,
    "abs": np.abs,
    "square": np.square,
    "sqrt": np.sqrt,
    "log": np.log,
    "exp": np.exp,
}


@dataclass(frozen=True)
class SourceMap:
    """gain × curve(reading) + offset. A reading outside the curve's domain gives NaN."""

    curve: str = "linear"
    gain: float = 1.0
    offset: float = 0.0

    def __post_init__(self) -> None:
        one_of("source map", self.curve, CURVES)
        object.__setattr__(self, "gain", real_number("a source map's gain", self.gain))
        object.__setattr__(self, "offset", real_number("a source map's offset", self.offset))

    @classmethod
    def parse(cls, text: str) -> "SourceMap":
        """Read CURVE[:GAIN[:OFFSET]]."""
        curve, *rest = text.split(":", 2)
        try:
            numbers = [float(part) for part in rest]
        except ValueError:
            raise OacError(f"source map {text!r} is not CURVE[:GAIN[:OFFSET]]") from None
        return cls(curve, *numbers)

    def __call__(self, readings: np.ndarray) -> np.ndarray:
        if self == SourceMap():
            return readings
        with np.errstate(all="ignore"):
            return self.gain * CURVES[self.curve](np.asarray(readings, float)) + self.offset
