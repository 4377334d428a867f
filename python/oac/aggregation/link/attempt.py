"""One try at a training round's aggregate, from one set of offers."""

import math
from dataclasses import astuple

import numpy as np

from ...errors import OacError
from ...link.judging.status import Round
from ..code import Code, common_unit
from ..plan import Disturbance, Planner, allocation
from ..updates import Form, check_all_alike, result_type
from .messages import Instruction, Offer, read_nesting
from .rotation import rotate_back
from .sender import indices_of

_PROMISED = 0.5  # every layer's least share of the mean energy per element
_MOST_RUNS = 4096  # in one instruction; any more are asked for afterwards
_MOST_ELEMENTS = 1 << 30
_TYPES = {"float16": np.float16, "float32": np.float32}


class Attempt:
    """Agrees on the scale, and then asks for elements, in passes, until it has them all.

    The layers are scaled, joined and rotated into one vector with one code. The energy is such that
    the strongest node's is 1, which is what the link plans its gain for. `number` is random, and
    seeds the rotation.
    """

    def __init__(self, number: int, offers: list[Offer], disturbance: Disturbance) -> None:
        self.number = number
        layers = [{layer[0]: layer for layer in offer.layers or ()} for offer in offers]
        shapes = [{path: tuple(layer[1]) for path, layer in one.items()} for one in layers]
        usual = check_all_alike(dict(enumerate(shapes)))
        self._shapes = shapes[usual]
        if sum(map(math.prod, self._shapes.values())) > _MOST_ELEMENTS:
            raise OacError(f"the link takes updates of at most {_MOST_ELEMENTS:,} elements")
        dtypes = [
            result_type(*(_TYPES.get(x[path][2], float) for x in layers)) for path in self._shapes
        ]
        tree = read_nesting(offers[usual].nesting, len(dtypes))
        self.form = Form(tree, list(self._shapes.values()), dtypes)
        weights = np.array([offer.weight for offer in offers])
        if not weights.sum() > 0:
            raise OacError("the nodes' weights are all zero")
        weights /= weights.sum()
        numbers = np.array([[one[path][3:] for one in layers] for path in self._shapes], float)
        self._centres = dict(zip(self._shapes, numbers[..., 0] @ weights, strict=True))
        self.energy = 0.0
        self._scale(numbers[..., 1] * weights, weights, disturbance)
        self._moments: dict[int, Offer] = {}
        self._code: Code | None = None
        self._received = np.full(self.size, np.nan, np.complex64)
        self._asked, self._first = np.zeros(0, int), 0
        self._runs: list[tuple[int, int]] = []
        self.sent = 0

    def _scale(self, spreads: np.ndarray, weights: np.ndarray, disturbance: Disturbance) -> None:
        """Choose the factors and the step from the weighted `spreads`, float[layers, nodes]."""
        units = np.array([common_unit(row, np.ones(len(row))) for row in spreads])
        sent = units > 0  # the other layers are constant at every node
        self._paths = [path for path, kept in zip(self._shapes, sent, strict=True) if kept]
        self._sizes = np.array([math.prod(self._shapes[path]) for path in self._paths], int)
        self.size = int(self._sizes.sum())
        if not self.size:
            return
        self._gains = np.sqrt(allocation(self._sizes, units[sent], _PROMISED)) / units[sent]
        self._factors = np.where(spreads[sent] > 0, self._gains[:, None] * weights, 0)
        powers = self._sizes @ (spreads[sent] * self._gains[:, None]) ** 2
        self.energy = float(powers.mean() / powers.max())
        self._planner = Planner(np.ones(1), np.ones(1), disturbance, self.energy)
        self._step = float(self._planner.steps()[0])

    @property
    def missing(self) -> int:
        """How many elements are still to come."""
        return int(np.isnan(self._received).sum())

    @property
    def complete(self) -> bool:
        """Whether every element is there."""
        return not self.size or (self._code is not None and not self._runs)

    @property
    def unused(self) -> int:
        """The first number after those that this attempt has given out."""
        return self._first + len(self._asked)

    def answer(self, offer: Offer, unused: int) -> Instruction:
        """The instruction for `offer`. No number below `unused` is given out."""
        if offer.attempt != self.number or not offer.moments:
            factors = list(zip(self._paths, self._factors[:, offer.node].tolist(), strict=True))
            return Instruction(offer.offer, self.number, factors, self._step)
        self._moments[offer.node] = offer
        if self._code is None:
            if len(self._moments) < self._factors.shape[1]:
                return Instruction(offer.offer, self.number)
            moments = np.mean([one.moments or () for one in self._moments.values()], axis=0)
            (self._code,) = self._planner.codes(np.array([self._step]), moments[:, None])
            self._first = max(unused, *(one.unused for one in self._moments.values()))
            self._ask_for_missing()
        code = astuple(self._code)
        return Instruction(offer.offer, self.number, code=code, first=self._first, runs=self._runs)

    def _ask_for_missing(self) -> None:
        """Begin the next pass."""
        edges = np.flatnonzero(np.diff(np.isnan(self._received), prepend=False, append=False))
        spans = edges[: 2 * _MOST_RUNS].reshape(-1, 2).tolist()
        self._first, self._runs = self.unused, [(start, end - start) for start, end in spans]
        self._asked = indices_of(self._runs) if spans else np.zeros(0, int)
        self.sent += len(self._asked)

    def take(self, result: Round) -> None:
        """Keep the sums of a round of the link. Those of a failed round are NaN."""
        start = result.first - self._first
        low, high = max(start, 0), min(start + len(result.sums), len(self._asked))
        if low < high:
            self._received[self._asked[low:high]] = result.sums[low - start : high - start, 0]
        if self._runs and start + len(result.sums) >= len(self._asked):
            self._ask_for_missing()

    def mean(self) -> list[np.ndarray]:
        """The flat layers of the aggregate."""
        layers = {p: np.full(math.prod(self._shapes[p]), x) for p, x in self._centres.items()}
        if self._code:
            total = rotate_back(self._code.decode(self._received.astype(complex)), self.number)
            parts = np.split(total, np.cumsum(self._sizes)[:-1])
            for path, part, gain in zip(self._paths, parts, self._gains, strict=True):
                layers[path] += part / gain
        return list(layers.values())
