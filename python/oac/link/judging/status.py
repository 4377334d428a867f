"""What became of a round. docs/reference/statuses.md says what to do about each status."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from ...schemes.decoder import Decoder


class Status(StrEnum):
    """Of a round or of one node in it. A round takes the first of these that applies."""

    OVERFLOW = "overflow"
    OVERLOAD = "overload"
    ABSENT = "absent"
    MISTUNED = "mistuned"
    STALE = "stale"
    LATE = "late"
    UNHEARD = "unheard"
    DROPOUT = "dropout"
    CLIPPED = "clipped"
    NOISY = "noisy"
    UNSTEADY = "unsteady"
    CHANGED = "changed"
    WEAK = "weak"
    SYNCING = "syncing"
    NO_READING = "no-reading"
    IDLE = "idle"
    LEFT_OUT = "left-out"
    OK = "ok"


@dataclass(frozen=True)
class Round:
    """What the receiver made of one round. `nodes` holds each node's state in it.

    `sums` is complex64[n, L], for the readings from number `first` on.
    They are all NaN unless the round is valid. In a valid round one is NaN if a node lacked its
    reading, or if interference hit its symbol. `position` is where the round's window starts in
    the receiver's stream. `gain`, `used` and `correction` are what the sums were equalised with.

    `senders`, bool[n, K], says whose readings are in each sum, and `counts`, int[n], how many those
    are: 0 where the sum is NaN. Without `counts`, every sum is over all the design's nodes.
    """

    number: int
    status: Status
    nodes: tuple[Status, ...]
    first: int
    sums: np.ndarray
    position: int
    snr_db: float | None = None
    gain: complex = 0
    used: np.ndarray | None = None
    senders: np.ndarray | None = None
    correction: dict[str, Any] | None = None
    counts: np.ndarray | None = None

    @property
    def valid(self) -> bool:
        """Whether the round carried readings and its sums may be trusted."""
        return self.status == Status.OK

    def __str__(self) -> str:
        blamed = [str(node) for node, state in enumerate(self.nodes) if state == self.status]
        named = blamed and len(blamed) < len(self.nodes) and not self.valid
        return f"{self.status} (node {', '.join(blamed)})" if named else str(self.status)


def decode_sums(decoder: Decoder, sums: np.ndarray, counts: np.ndarray | None) -> np.ndarray:
    """float[n]: the value of each of sums[n, L], which is over as many nodes as `counts` says."""
    if counts is None or ((counts == 0) | (counts == decoder.design.nodes)).all():
        return decoder.decode(sums)
    values = np.full(len(sums), np.nan)
    for count in np.unique(counts[counts > 0]):
        values[counts == count] = decoder.for_nodes(int(count)).decode(sums[counts == count])
    return values


def decode_round(decoder: Decoder, result: Round) -> np.ndarray:
    """float[n]: a round's values, each over the nodes that were heard; NaN where one was lost."""
    return decode_sums(decoder, result.sums, result.counts)


def describe_counts(counts: Mapping[str, int]) -> str:
    """Counts of rounds by their status, as one line."""
    return ", ".join(f"{count:,} {status}" for status, count in counts.items())


def _describe_estimates(known: Mapping[str, float | None]) -> str:
    snr = "unknown" if known["pilot_snr_db"] is None else f"{known['pilot_snr_db']:.1f} dB"
    offset, delay = known["offset_hz"], known["delay_samples"]
    return f"; pilot SNR {snr}, offset {offset:+.2f} Hz, delay {delay:g}"


def describe_nodes(
    states: Sequence[str], estimates: Sequence[Mapping[str, float | None] | None]
) -> list[str]:
    """A line for each node, from its state and Receiver.estimates()."""
    return [
        f"node {node}: {state}{_describe_estimates(known) if known else ''}"
        for node, (state, known) in enumerate(zip(states, estimates, strict=True))
    ]
