"""Tells when the threads of a stopped flowgraph have ended.

GNU Radio stops all blocks at once, and one of them may still be at work while another's stop()
runs. It names each thread after its block, and Linux lists the names.
"""

import time
from collections import Counter
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path
from typing import Any

_LONGEST_WAIT_SECONDS = 5.0
_POLL_SECONDS = 0.01


def thread_name(block: Any) -> str:
    """The name of a block's thread. Its end is cut off, so several blocks can share it."""
    name = f"{block.name()}{block.unique_id()}"
    text = name.rstrip("0123456789")
    digits = name[len(text) :]
    return (text[: max(16 - len(digits), 0)] + digits)[:15]


def _living_threads() -> Counter[str]:
    names: Counter[str] = Counter()
    for task in Path("/proc/self/task").glob("*"):
        with suppress(OSError):
            names[(task / "comm").read_text(errors="replace").removesuffix("\n")] += 1
    return names


def _items_written(blocks: Collection[Any]) -> list[int]:
    return [b.nitems_written(port) for b in blocks for port in range(b.detail().noutputs())]


def await_rest(blocks: Collection[Any], elsewhere: Callable[[], Counter[str]]) -> bool:
    """Wait until these blocks' threads have ended, and tell whether they did.

    `elsewhere` counts the thread names of the flowgraphs that go on running.
    """
    names, deadline = set(map(thread_name, blocks)), time.monotonic() + _LONGEST_WAIT_SECONDS
    while time.monotonic() < deadline:
        ended = names.isdisjoint(_living_threads() - elsewhere())
        written = _items_written(blocks)
        time.sleep(_POLL_SECONDS)
        if ended and written == _items_written(blocks):
            return True
    return False
