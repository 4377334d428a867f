"""The receiver's side: gathers the offers of one training round at a time, and their aggregate."""

import math
from collections import Counter, deque
from dataclasses import replace
from typing import Any

import numpy as np

from ...aggregation.guarantees import check_reference_suits
from ...aggregation.side_information import NUMBER_BITS
from ...aggregation.updates import read_reference
from ...errors import OacError, whole_number
from ...tally import Tally
from ..judging.status import Round, describe_counts
from .attempt import Attempt
from .attendance import Attendance
from .carrier import Carrier
from .messages import (
    PROBE,
    PROTOCOL,
    Instruction,
    Offer,
    mismatch,
    other_protocol,
    pack,
    pack_refusal,
    unpack,
)

_REMEMBERED_OFFERS = 4096


class Collector:
    """Begin a training round, then pass on each message and each round until `complete`.

    A node that the carrier can do without is waited for during `patience` rounds of the link.
    """

    def __init__(
        self, carrier: Carrier, seed: int | None = None, patience: float = math.inf
    ) -> None:
        self._attendance = Attendance(carrier.nodes, carrier.least_nodes, patience)
        self._carrier, self._rng = carrier, np.random.default_rng(seed)
        self.ignored = Tally("the receiver ignored a message about an update")
        self._finished: deque[tuple[int, int]] = deque(maxlen=_REMEMBERED_OFFERS)
        self._attempt: Attempt | None = None
        self._unused = self._wasted_elements = self._wasted_numbers = 0
        self._snr_db: float | None = None
        self._last_round: Round | None = None
        self.begin(0)

    def begin(self, training_round: int, reference: Any = None) -> None:
        """Collect for this training round, and give up any other."""
        number = whole_number("the training round", training_round, 0, 1 << 62)
        check_reference_suits(reference, not self._carrier.method.averages)
        self._training_round, self._reference = number, read_reference(reference)
        self._other_protocol: str | None = None
        self._attendance.begin()
        self._statuses: Counter[str] = Counter()
        self._failure: OacError | None = None
        self.unconfirmed: set[tuple[int, int]] = set()
        self._drop_attempt()
        self._wasted_elements = self._wasted_numbers = 0  # by the attempts that were given up

    def _drop_attempt(self) -> None:
        if attempt := self._attempt:
            unsent = max(attempt.unused - self._unused, 0)
            self._wasted_elements += max(attempt.sent - unsent, 0)
            self._wasted_numbers += attempt.side_information().broadcast
            self._wasted_numbers += len(attempt.nodes) * self._carrier.method.moment_count
            self._unused = max(self._unused, attempt.unused)
        self._attempt = None

    def stop_waiting(self) -> None:
        """Go on with the offers that have come, if they are enough."""
        self._attendance.stop_waiting()
        if not self._attempt and not self._failure:
            self._restart()

    @property
    def complete(self) -> bool:
        """Whether result() is ready to return the aggregate, or to say why there is none."""
        return bool(self._failure or (self._attempt and self._attempt.complete))

    def hear(self, data: bytes) -> bytes | None:
        """The answer to a sender's message. A bad one is counted, and gets none."""
        if data == PROBE:
            return None
        try:
            offer = unpack(data, Offer)
        except OacError as error:
            self.ignored.add(error)
            return self._refuse_other_protocol(data)
        if offer.finished:
            self.unconfirmed.discard((offer.node, offer.offer))
            return None
        instruction = self._answer(offer)
        if instruction.refusal:
            self.unconfirmed.discard((offer.node, offer.offer))
        return pack(instruction)

    def _refuse_other_protocol(self, data: bytes) -> bytes | None:
        match other_protocol(data):
            case protocol, {"node": int(node), "offer": int(offer)}:
                self._other_protocol = f"node {node} was refused: {mismatch(protocol, PROTOCOL)}"
                return pack_refusal(protocol, offer)
        return None

    def _refusal(self, offer: Offer) -> str | None:
        if offer.node >= self._carrier.nodes:
            return f"the receiver has only {self._carrier.nodes} nodes"
        if offer.training_round < self._training_round:
            return (
                f"it is for training round {offer.training_round}, "
                f"and the receiver has moved on to {self._training_round}"
            )
        if offer.offer < self._attendance.offers.get(offer.node, offer).offer:
            return "another process has since offered an update under the same node number"
        if self._failure and offer.training_round == self._training_round:
            return str(self._failure)
        if self.complete and offer.training_round == self._training_round and self._is_left(offer):
            return f"training round {offer.training_round} has gone on without it"
        return None

    def _is_left(self, offer: Offer) -> bool:
        return self._attempt is not None and offer.node not in self._attempt.nodes

    def _answer(self, offer: Offer) -> Instruction:
        wait = Instruction(offer.offer)
        if (offer.node, offer.offer) in self._finished:
            return replace(wait, finished=True)
        if refusal := self._refusal(offer):
            return replace(wait, refusal=refusal)
        if offer.training_round > self._training_round or self.complete:
            return wait
        known = self._attendance.offers.get(offer.node)
        if not known or known.offer != offer.offer:
            if not offer.layers:
                return wait  # which makes the sender describe its update again
            self._attendance.add(offer)
            if not self._is_left(offer):  # a latecomer waits, in case the attempt is given up
                self._restart()
        if not self._attempt or self._attempt.complete or self._is_left(offer):
            return wait
        try:
            return self._attempt.answer(offer, self._unused)
        except OacError as error:
            self._failure = error
            return wait

    def _restart(self) -> None:
        """Agree on the scale anew, once enough nodes have made an offer."""
        self._drop_attempt()
        if offers := self._attendance.chosen():
            number, carrier = int(self._rng.integers(1 << 63)), self._carrier
            disturbance = carrier.disturbance(self._snr_db, len(offers))
            # The link waits for any node whose next number is due, so one is skipped if some lack.
            sending = carrier.method, self._unused + (len(offers) < carrier.nodes)
            try:
                self._attempt = Attempt(number, offers, disturbance, self._reference, *sending)
            except OacError as error:
                self._failure = error

    def take(self, result: Round) -> None:
        """Take in a round of the link."""
        self._last_round, attempt = result, self._attempt
        self._snr_db = self._snr_db if result.snr_db is None else result.snr_db
        self._unused = max(self._unused, result.first + len(result.sums))
        if attempt and not attempt.complete:
            self._statuses[str(result.status)] += 1
            attempt.take(result)
        awaited = attempt.awaited if attempt and not self.complete else set()
        if self._attendance.note_round(result.nodes, awaited) or not (attempt or self._failure):
            self._restart()

    def result(self) -> tuple[Any, dict[str, Any]]:
        """The aggregate and its report. From now on, the senders are told that they are done."""
        offers, carrier = self._attendance.offers, self._carrier
        self.unconfirmed = {(offer.node, offer.offer) for offer in offers.values()}
        if self._failure or not self._attempt:
            raise self._failure or OacError(self._progress())
        attempt, slots = self._attempt, carrier.design.slots
        self._finished.extend((node, offers[node].offer) for node in attempt.nodes)
        layers, sign_kept = attempt.aggregate()
        side, sent = attempt.side_information(), attempt.sent + self._wasted_elements
        unused_offers = (len(offers) - len(attempt.nodes)) * attempt.described
        side.other_bits += NUMBER_BITS * (self._wasted_numbers + unused_offers)
        return attempt.form.rebuild(layers), {
            "training_round": self._training_round,
            "nodes": len(attempt.nodes),
            "missing_nodes": sorted(set(range(carrier.nodes)) - set(attempt.nodes)),
            "elements": sum(int(np.prod(shape)) for shape in attempt.form.shapes),
            "energy": attempt.energy,
            "channel_uses": sent * slots,
            "sent_again": (sent - attempt.size) * slots,
            **side.figures(len(attempt.nodes), carrier.snr_db),
            "sign_kept": sign_kept,
            "rounds": self._statuses.total(),
            "snr_db": self._snr_db,
        }

    def overdue(self, seconds: float) -> OacError:
        """The error for a training round that has run out of time."""
        late = f"training round {self._training_round} was not complete after {seconds:g} s"
        return OacError(f"{late}: {self._progress()}")

    def _progress(self) -> str:
        if not self._attempt:
            text = f"node {', '.join(map(str, self._attendance.silent))} offered no update for it"
            return f"{text}; {self._other_protocol}" if self._other_protocol else text
        if self._attempt.handover.wanted:
            return f"node {self._attempt.handover.node} has not handed over its integer layers"
        text = f"{self._attempt.missing:,} of {self._attempt.size:,} elements are missing"
        if not self._last_round:
            return f"{text}, and the radio has given no samples"
        if self._carrier.least_nodes < self._carrier.nodes and (awaited := self._attempt.awaited):
            text += f", for want of node {', '.join(map(str, sorted(awaited)))}"
        counts = describe_counts(self._statuses) or "none"
        return f"{text}; the link's rounds were {counts}, and the last was {self._last_round}"
