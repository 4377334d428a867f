"""CURVE keys for the feedback: one file for the receiver, and one that all nodes share."""

import json
import os
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import zmq
from zmq.utils import z85

from ...errors import OacError
from ...files import PathLike, read_text, replacing

_FORMAT, _VERSION = "oac-key", 1
_ROLES = ("receiver", "node")


@dataclass(frozen=True)
class Key:
    """Our secret key and the other side's public one, in ZeroMQ's Z85 text."""

    secret: bytes
    peer: bytes


def make_keys(folder: PathLike) -> list[Path]:
    """Write the keys that protect the link's messages on a network, as ``oac keys`` does.

    Only their owner may read the files. Existing keys are never overwritten.

    Parameters
    ----------
    folder
        Where to put them. It is made if need be.

    Returns
    -------
    list of pathlib.Path
        ``receiver.key``, for the receiver, and ``node.key``, of which every node gets a copy.

    Examples
    --------
    >>> [path.name for path in oac.make_keys("keys")]
    ['receiver.key', 'node.key']
    """
    paths = [Path(folder, f"{role}.key") for role in _ROLES]
    if existing := [path for path in paths if path.exists()]:
        raise OacError(f"{existing[0]} exists, and keys are never overwritten")
    Path(folder).mkdir(parents=True, exist_ok=True)
    pairs = [[z85.decode(key).hex() for key in zmq.curve_keypair()] for _ in _ROLES]
    with ExitStack() as stack:
        for role, path, own, other in zip(_ROLES, paths, pairs, pairs[::-1], strict=True):
            fields = {"format": _FORMAT, "version": _VERSION, "role": role}
            scratch = stack.enter_context(replacing(path))
            with open(os.open(scratch, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
                print(
                    json.dumps(fields | {"secret": own[1], "peer": other[0]}, indent=1), file=file
                )
    return paths


def read_key(path: PathLike, role: str) -> Key:
    """Read the key file of a "receiver" or a "node"."""
    text = read_text(path)
    try:
        fields = json.loads(text)
        keys = [bytes.fromhex(fields[name]) for name in ("secret", "peer")]
        sound = fields["format"] == _FORMAT and all(len(key) == 32 for key in keys)
    except (ValueError, TypeError, KeyError, RecursionError):
        sound = False
    if not sound:
        raise OacError(f"{path} is not a whole key file; 'oac keys' makes them")
    if fields.get("version") != _VERSION:
        raise OacError(f"{path} is not of version {_VERSION}, which this gr-oac reads; upgrade it")
    if fields.get("role") != role:
        raise OacError(f"{path} is not the {role}'s key; use {role}.key")
    return Key(*map(z85.encode, keys))
