"""The compiled kernel, as bindings/ exposes it. The headers in include/ describe each class."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

NODES_PER_OCTAVE: int
FIRST_OCTAVE: int

class CostKind:
    __members__: ClassVar[dict[str, CostKind]]
    squared: ClassVar[CostKind]
    absolute: ClassVar[CostKind]
    cauchy: ClassVar[CostKind]
    power: ClassVar[CostKind]
    table: ClassVar[CostKind]

class AxisCost:
    def __init__(
        self,
        kind: CostKind,
        width: float = 1.0,
        exponent: float = 2.0,
        knot_step: float = 1.0,
        knots: Sequence[float] | NDArray[np.float64] = ...,
    ) -> None: ...

class NearestPoint:
    def __init__(self, points: ArrayLike, cost: AxisCost, portable: bool, /) -> None: ...
    def query(self, samples: ArrayLike, threads: int, /) -> NDArray[np.int32]: ...
    @property
    def memory_bytes(self) -> int: ...
    @property
    def instruction_set(self) -> str: ...

class Rule:
    __members__: ClassVar[dict[str, Rule]]
    mmse: ClassVar[Rule]
    map: ClassVar[Rule]
    median: ClassVar[Rule]

class PosteriorDecoder:
    def __init__(self, cloud: Any, cost: AxisCost, rule: Rule, grid: Any | None, /) -> None: ...
    def decode(self, samples: ArrayLike, with_errors: bool, /) -> NDArray[np.float64]: ...

def spectra(terms: Any, waves: Any, /) -> NDArray[np.complex128]: ...
def spectra_gradient(terms: Any, waves: Any, adjoint: ArrayLike, /) -> NDArray[np.float64]: ...
