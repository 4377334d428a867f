"""What became of a round. docs/lab-guide.md says what to do about each status."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np


class Status(StrEnum):
    """Of a round or of one node in it. A round takes the first of these that applies."""

    OVERFLOW = "overflow"
    OVERLOAD = "overload"
    ABSENT = "absent"
    STALE = "stale"
    LATE = "late"
    UNHEARD = "unheard"
    DROPOUT = "dropout"
    CLIPPED = "clipped"
    NOISY = "noisy"
    CHANGED = "changed"
    WEAK = "weak"
    SYNCING = "syncing"
    NO_READING = "no-reading"
    IDLE = "idle"
    OK = "ok"


@dataclass(frozen=True)
class Round:
    """`sums` is complex64[n, L], for the readings from number `first` on.

    They are all NaN unless the round is valid. In a valid round one is NaN if a node lacked its
    reading, or if interference hit its symbol. `position` is where the round's window starts in
    the receiver's stream. `gain` and `used` are what the sums were equalised with.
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

    @property
    def valid(self) -> bool:
        return self.status == Status.OK

    def __str__(self) -> str:
        blamed = [str(node) for node, state in enumerate(self.nodes) if state == self.status]
        named = blamed and len(blamed) < len(self.nodes) and not self.valid
        return f"{self.status} (node {', '.join(blamed)})" if named else str(self.status)


def describe_counts(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{count:,} {status}" for status, count in counts.items())


def describe_nodes(
    states: Sequence[str], estimates: Sequence[dict[str, float] | None]
) -> list[str]:
    """A line for each node, from its state and Receiver.estimates()."""
    form = "; pilot SNR {pilot_snr_db:.1f} dB, offset {offset_hz:+.2f} Hz, delay {delay_samples:g}"
    return [
        f"node {node}: {state}{form.format(**known) if known else ''}"
        for node, (state, known) in enumerate(zip(states, estimates, strict=True))
    ]
