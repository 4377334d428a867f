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
    """What a node does to its reading before encoding it: gain × curve(reading) + offset.

    Source maps turn one function into another. A sum of squares is a sum after ``"square"``, and
    the logarithm of a product is a sum after ``"log"``. Call the map on an array to apply it. A
    reading outside the curve's domain gives NaN.

    Parameters
    ----------
    curve : {"linear", "abs", "square", "sqrt", "log", "exp"}
        The curve. ``"log"`` is the natural logarithm.
    gain : float
        The factor applied after the curve.
    offset : float
        The amount added last, in the units of the mapped reading.

    Examples
    --------
    >>> to_fahrenheit = oac.SourceMap("linear", gain=1.8, offset=32)
    >>> to_fahrenheit(np.array([0, 100]))
    array([ 32., 212.])
    >>> oac.SourceMap.parse("square:0.5")
    SourceMap(curve='square', gain=0.5, offset=0.0)
    """

    curve: str = "linear"
    gain: float = 1.0
    offset: float = 0.0

    def __post_init__(self) -> None:
        one_of("source map", self.curve, CURVES)
        object.__setattr__(self, "gain", real_number("a source map's gain", self.gain))
        object.__setattr__(self, "offset", real_number("a source map's offset", self.offset))

    @classmethod
    def parse(cls, text: str) -> "SourceMap":
        """Read a source map as the command line writes it.

        Parameters
        ----------
        text : str
            ``CURVE[:GAIN[:OFFSET]]``, such as ``"log"`` or ``"linear:1.8:32"``.

        Returns
        -------
        SourceMap
        """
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
