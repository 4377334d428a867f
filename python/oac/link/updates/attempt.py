"""One try at a training round's aggregate, from one set of offers."""

import math

import numpy as np

from ...aggregation.counts import check_possible_counts
from ...aggregation.guarantees import (
    integer_digest,
    keep_within,
    reference_digest,
    shared_digest,
    sign_limits,
)
from ...aggregation.side_information import SideInformation
from ...aggregation.summary import common_unit
from ...aggregation.updates import Form, check_all_alike, check_reference, result_type
from ...errors import OacError
from ...schemes.digits.errors import Disturbance
from ...schemes.digits.vector_plan import allocation
from ..judging.status import Round
from .handover import Handover
from .messages import Description, Instruction, Offer, read_nesting
from .methods import Method
from .sender import indices_of

_PROMISED = 0.5  # every layer's least share of the mean energy per element
_MOST_RUNS = 4096  # in one instruction; any more are asked for afterwards
_MOST_ELEMENTS = 1 << 30
_TYPES = {"float16": np.float16, "float32": np.float32}


def _check_digests(offers: list[Offer], digest: str | None) -> None:
    """Differences from unlike references would add up to a wrong mean that looks right."""
    if odd := [offer for offer in offers if offer.reference != digest]:
        node = odd[0].node
        if digest is None:
            raise OacError(f"node {node} gave a reference, but the receiver gave none")
        if odd[0].reference is None:
            raise OacError(f"node {node} gave no reference, but the receiver gave one")
        nodes = ", ".join(str(offer.node) for offer in odd)
        raise OacError(f"the reference of node {nodes} is not the same as the receiver's")


class Attempt:
    """Agrees on the scale, and then asks for elements, in passes, until it has them all.

    The layers are scaled, joined and rotated into one vector with one code. The energy is such that
    the strongest node's is 1, which is what the link plans its gain for. `number` is random, and
    seeds the rotation. Only sums over exactly the `nodes` that made the offers are kept. Those
    first have the link `skip_to` a number.
    """

    def __init__(
        self,
        number: int,
        offers: list[Offer],
        disturbance: Disturbance,
        reference: dict[str, np.ndarray] | None,
        method: type[Method],
        skip_to: int,
    ) -> None:
        self._skip_to = skip_to
        self.number, self._reference, self._kind = number, reference or {}, method
        self.nodes = [offer.node for offer in offers]
        check_possible_counts(offer.possible_count for offer in offers)
        layers = [{layer[0]: layer for layer in offer.layers or ()} for offer in offers]
        shapes = [{path: tuple(layer[1]) for path, layer in one.items()} for one in layers]
        usual = self.nodes.index(check_all_alike(dict(zip(self.nodes, shapes, strict=True))))
        self._shapes = shapes[usual]
        check_reference(reference, self._shapes, self.nodes[usual])
        _check_digests(offers, reference_digest(reference))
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
        self._weights = weights / weights.sum()
        counted = np.flatnonzero(weights).tolist()
        self._described = {path: [layers[k][path] for k in counted] for path in self._shapes}
        self._find_shared_integers(self.nodes[counted[0]])
        numbers = np.array([[one[path][3:7] for one in layers] for path in self._shapes], float)
        numbers[[path in self._shared for path in self._shapes]] = 0  # they stay off the air
        centres, spreads = numbers[..., 0], numbers[..., 1]
        if not method.averages:  # a vote is as large as any other, unless the layer is all zero
            centres, spreads = 0 * centres, numbers[..., 2:].any(axis=2)
        self._centres = dict(zip(self._shapes, centres @ self._weights, strict=True))
        self._scale(spreads * self._weights, disturbance)
        self._moments: dict[int, Offer] = {}
        self._code: list[float] | None = None
        self._received = np.full(self.size, np.nan)
        self._asked, self._first = np.zeros(0, int), 0
        self._runs: list[tuple[int, int]] = []
        self._lacking: set[int] = set()
        self.sent = 0

    def _find_shared_integers(self, node: int) -> None:
        """Find the layers whose digests agree. `node` hands over those that the reference lacks."""
        self._shared: dict[str, Description] = {
            path: described[0]
            for path, described in self._described.items()
            if self._kind.averages and shared_digest(layer[7] for layer in described)
        }
        unknown = [
            layer
            for path, layer in self._shared.items()
            if not self._reference or integer_digest(self._reference[path]) != layer[7]
        ]
        self.handover = Handover(node, unknown)

    def _scale(self, spreads: np.ndarray, disturbance: Disturbance) -> None:
        """Choose the factors and the step from the weighted `spreads`, float[layers, nodes]."""
        units = np.array([common_unit(row, np.ones(len(row))) for row in spreads])
        sent = units > 0  # the other layers are constant at every node
        self._paths = [path for path, kept in zip(self._shapes, sent, strict=True) if kept]
        self._sizes = np.array([math.prod(self._shapes[path]) for path in self._paths], int)
        self.size = int(self._sizes.sum())
        if not self.size:
            return
        self._gains = np.ones(len(self._paths))
        if self._kind.averages:
            self._gains = np.sqrt(allocation(self._sizes, units[sent], _PROMISED)) / units[sent]
        self._factors = np.where(spreads[sent] > 0, self._gains[:, None] * self._weights, 0)
        powers = self._sizes @ (spreads[sent] * self._gains[:, None]) ** 2
        self._method = self._kind(powers, disturbance)

    @property
    def energy(self) -> float:
        """The nodes' mean energy per element that is sent."""
        return self._method.energy if self.size else 0.0

    @property
    def awaited(self) -> set[int]:
        """The nodes that hold the attempt up, by their messages or on the air."""
        if self.handover.wanted:
            return {self.handover.node}
        return self._lacking if self._code else set(self.nodes) - self._moments.keys()

    @property
    def missing(self) -> int:
        """How many elements are still to come."""
        return int(np.isnan(self._received).sum())

    @property
    def complete(self) -> bool:
        """Whether every element is there."""
        carried = not self.size or (self._code is not None and not self._runs)
        return carried and not self.handover.wanted

    @property
    def unused(self) -> int:
        """The first number after those that this attempt has given out."""
        return self._first + len(self._asked)

    def answer(self, offer: Offer, unused: int) -> Instruction:
        """The instruction for `offer`. No number below `unused` is given out."""
        if offer.node == self.handover.node:
            if offer.handed and offer.handed[0] == self.number:
                self.handover.take(*offer.handed[1:])
            if wanted := self.handover.wanted:
                return Instruction(offer.offer, self.number, wanted=wanted)
        if not self.size:
            return Instruction(offer.offer, self.number)
        method = self._method
        if offer.attempt != self.number or len(offer.moments or ()) != method.moment_count:
            own = self._factors[:, self.nodes.index(offer.node)].tolist()
            scale = list(zip(self._paths, own, strict=True)), method.step
            name = f"{method.channel} {method.function}"
            return Instruction(offer.offer, self.number, *scale, first=self._skip_to, method=name)
        self._moments[offer.node] = offer
        if self._code is None:
            if len(self._moments) < len(self.nodes):
                return Instruction(offer.offer, self.number)
            self._code = method.make_code(np.array([x.moments for x in self._moments.values()]))
            self._first = max(unused, *(one.unused for one in self._moments.values()))
            self._ask_for_missing()
        code = self._code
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
        if low < high and self._code and result.senders is not None:
            part = slice(low - start, high - start)
            senders, wanted = result.senders[part], np.isin(range(len(result.nodes)), self.nodes)
            whole = (senders == wanted).all(axis=1)
            sums = result.sums[part][whole]
            self._received[self._asked[low:high][whole]] = self._kind.decode(sums, self._code)
            self._lacking = set(np.flatnonzero(wanted & ~senders.any(axis=0)).tolist())
        if self._runs and start + len(result.sums) >= len(self._asked):
            self._ask_for_missing()

    @property
    def described(self) -> int:
        """The numbers in a node's offer: four for each layer, its digests and its weight."""
        integers = sum(any(x[7] for x in described) for described in self._described.values())
        return 4 * len(self._shapes) + integers + bool(self._reference) + 1

    def side_information(self) -> SideInformation:
        """The numbers that the messages had to carry, without their text and their repeats."""
        # Each layer has a gain and each node a weight. Then come the code and the seed.
        broadcast = len(self._paths) + len(self.nodes) + self._kind.code_length + 1
        side = SideInformation(
            self.described + self._kind.moment_count, broadcast * bool(self.size)
        )
        for layer in self.handover.layers.values():
            side.add_handed_over(layer)
        for path, described in self._described.items() if self._kind.averages else ():
            if path not in self._shared and (size := math.prod(self._shapes[path])):
                constants = np.array([layer[3] for layer in described])
                side.add_layer(size, None if path in self._paths else constants)
        return side

    def aggregate(self) -> tuple[list[np.ndarray], int]:
        """The flat layers of the aggregate, and how many elements were limited to keep a sign."""
        layers = {p: np.full(math.prod(self._shapes[p]), x) for p, x in self._centres.items()}
        if self._code:
            total = self._kind.conclude(
                self._kind.unmix(self._received, self.number), self._weights
            )
            parts = np.split(total, np.cumsum(self._sizes)[:-1])
            for path, part, gain in zip(self._paths, parts, self._gains, strict=True):
                layers[path] += part / gain
        sign_kept = 0
        for path, described in self._described.items():
            if path in self.handover.layers:
                layers[path] = self.handover.layers[path]
            elif path in self._shared:
                layers[path] = self._reference[path].flatten()
            else:
                if self._reference:
                    layers[path] += self._reference[path].ravel()
                low, high = min(x[5] for x in described), max(x[6] for x in described)
                limits = sign_limits(low, high, not self._kind.averages)
                sign_kept += keep_within(layers[path], *limits)
        return list(layers.values()), sign_kept
