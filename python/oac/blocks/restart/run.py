"""One run of a flowgraph's threads, shared by our blocks in it."""

import threading
import weakref
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ...tally import log
from .saving import Saved, groups, refill, save_group
from .survey import Port, Survey, survey
from .threads import await_rest, thread_name

_lock = threading.Lock()
_taking_part: weakref.WeakValueDictionary[int, Any] = weakref.WeakValueDictionary()
_runs: "weakref.WeakSet[Run]" = weakref.WeakSet()


def register(block: Any) -> None:
    """Make a new block known, so that it takes part in its flowgraph's runs."""
    _taking_part[id(block)] = block


@contextmanager
def _logging_failure() -> Iterator[None]:
    """An error that left a block's start() or stop() would hang or abort the process."""
    try:
        yield
    except Exception as error:
        log.warning("the items in the flowgraph's buffers could not be kept: %s", error)


def _threads_elsewhere() -> Counter[str]:
    with _lock:
        going = [block for run in _runs if not run.ending for block in run.survey.blocks.values()]
    return Counter(thread_name(block) for block in going if not block.detail().done())


class Run:
    """The last of our blocks to stop saves the buffers, and the first to start again fills them.

    No block works before every start() has returned, so the buffers are then still empty.
    """

    def __init__(self, found: Survey) -> None:
        self.survey, self.ending = found, False
        # A new block can take over the alias of one that has gone.
        self._identities = {alias: block.unique_id() for alias, block in found.blocks.items()}
        # The next run may be started from code that has no name for these blocks.
        self._found = weakref.WeakValueDictionary(found.blocks)
        self._members: set[str] = set()
        self._running, self._interrupted = 0, False
        self._saved: dict[Port, Saved] = {}
        self._carried: set[Port] = set()
        self._unknown: dict[Port, list[str]] = {}

    @classmethod
    def join(cls, block: Any, previous: "Run | None") -> "Run":
        """The run that `block` is starting in, with the items that were left from `previous`."""
        alias = block.alias()
        with _lock:
            run = next((run for run in _runs if run._expects(alias)), None)
            if run is None:
                known = [*_taking_part.values(), *(previous._found.values() if previous else ())]
                _runs.add(run := cls(survey(alias, known)))
            run._members.add(alias)
            run._running += 1
            if previous:
                with _logging_failure():
                    previous._hand_over(run)
        return run

    def _expects(self, alias: str) -> bool:
        return not self.ending and alias in self.survey.blocks and alias not in self._members

    def leave(self, block: Any) -> None:
        """Call from the stop() of each block that joined."""
        with _lock:
            self._running -= 1
            self._interrupted |= not block.detail().done()  # else its stream ended by itself
            self.ending = self._interrupted or not self._running
            if self._running:
                return
        found = self.survey
        others = [b for alias, b in found.blocks.items() if alias not in self._members]
        with _logging_failure():
            if self._interrupted and await_rest(others, _threads_elsewhere):
                for group in groups(found):
                    unknown = [alias for output in group for alias in found.unknown(output)]
                    self._unknown |= dict.fromkeys(group, unknown)
                    if not unknown:
                        self._saved |= save_group(found, group)
        self.survey = Survey(found.readers, {})  # a USRP or a file must be free to close

    def _shares(self, following: "Run", output: Port) -> bool:
        identities = {run._identities.get(output.alias) for run in (self, following)} - {None}
        return len(identities) < 2 and output in following.survey.readers

    def _hand_over(self, following: "Run") -> None:
        new = following.survey
        while self._saved:
            output, saved = self._saved.popitem()
            reachable = self._shares(following, output) and not new.unknown(output)
            if reachable and refill(new, output, saved):
                self._carried.add(output)

    def loss_before(self, alias: str, following: "Run") -> str | None:
        """Why items on their way to the block `alias` were lost after this run; None if none were.

        A block that was given other sources has lost nothing of theirs.
        """
        before, after = self.survey.upstream(alias), following.survey.upstream(alias)
        if not before or not after:
            return "its flowgraph was not started from Python"
        sources = [output for output in before & after if not self.survey.upstream(output.alias)]
        if before <= self._carried & after or not any(self._shares(following, s) for s in sources):
            return None
        if unknown := sorted({name for output in before for name in self._unknown.get(output, ())}):
            return f"it could not find {', '.join(unknown)} among the flowgraph's attributes"
        return "a block before it was removed, could not be found again, or did not stop"
