"""Progress bars, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from tqdm import tqdm

# It is told the share of some work that is done, from 0 to 1.
Progress = Callable[[float], None]


def progress_bar(label: str, total: int, shown: bool) -> tqdm:
    """A bar to use in a `with` block. In a log file it is redrawn seldom."""
    return tqdm(
        desc=label,
        total=total,
        disable=not shown,
        mininterval=0.2 if sys.stderr.isatty() else 5,
        bar_format="{desc}: {percentage:3.0f}%|{bar:24}| {elapsed}{postfix}",
    )


@contextmanager
def showing(label: str, progress: bool | Progress) -> Iterator[Progress]:
    """`progress` itself if it is a callable, and otherwise a bar, which is shown if it is true."""
    if callable(progress):
        yield progress
        return
    bars: list[tqdm] = []
    with ExitStack() as stack:

        def advance(share: float) -> None:
            if not bars:  # only now, so that a request which is refused shows nothing but why
                bars.append(stack.enter_context(progress_bar(label, 100, bool(progress))))
            if int(100 * share) > bars[0].n:
                bars[0].update(int(100 * share) - bars[0].n)

        yield advance
        advance(1)


def part_of(progress: Progress, start: float, end: float) -> Progress:
    """The progress of one step, which takes up the shares `start` to `end` of the whole."""
    return lambda share: progress(start + (end - start) * share)
