"""What noise must not change: integer layers that all nodes share, and a layer's one sign.

The receiver learns of both from the nodes' reports, and never looks at their arrays.
"""

import hashlib
from collections.abc import Iterable, Mapping

import numpy as np

from ..errors import OacError

_DIGEST_BYTES = 8  # one number of side information


def integer_digest(array: np.ndarray) -> str | None:
    """A hash of an integer or Boolean layer's values, whatever their type. None for any other."""
    if array.dtype.kind not in "biu" or not array.size:
        return None
    digest = hashlib.blake2b(array.astype("<i8").tobytes(), digest_size=_DIGEST_BYTES)
    digest.update(b"-" if array.min() < 0 else b"+")  # -1 and 2**64 - 1 have the same bytes
    return digest.hexdigest()


def shared_digest(digests: Iterable[str | None]) -> str | None:
    """The `integer_digest` that all nodes have, if there is one."""
    remaining = iter(digests)
    first = next(remaining)
    return first if first and all(digest == first for digest in remaining) else None


def reference_digest(arrays: Mapping[str, np.ndarray] | None) -> str | None:
    """A hash of a reference's values, by which hosts check that they hold the same one."""
    if arrays is None:
        return None
    digest = hashlib.blake2b(digest_size=_DIGEST_BYTES)
    for path in sorted(arrays):
        digest.update((arrays[path].astype("<f8") + 0).astype("<f8").tobytes())  # -0 + 0 is 0
    return digest.hexdigest()


def check_reference_suits(reference: object, is_vote: bool) -> None:
    """Refuse a reference for a vote, whose result cannot be added to it."""
    if reference is not None and is_vote:
        raise OacError("a vote gives signs and no model; vote on differences, with no reference")


def sign_limits(low: float, high: float, is_vote: bool) -> tuple[float, float]:
    """The range for the aggregate of a layer whose elements, at all nodes, span `low` to `high`.

    A layer of one sign comes no nearer to 0 than any node's element, so that a variance stays
    positive. Nothing else is limited, since a limit is a bias. A vote is a sign whatever the
    elements' size, so it is only kept on their side of 0.
    """
    if is_vote:
        return 0 if low >= 0 else -np.inf, 0 if high <= 0 else np.inf
    return low if low >= 0 else -np.inf, high if high <= 0 else np.inf


def keep_within(layer: np.ndarray, low: float, high: float) -> int:
    """Limit `layer` in place, and count the elements that this changes."""
    if (low, high) == (-np.inf, np.inf):
        return 0
    outside = int(np.count_nonzero((layer < low) | (layer > high)))
    layer.clip(low, high, out=layer)
    return outside
