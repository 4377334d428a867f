"""Progress bars, on standard error."""

import sys

from tqdm import tqdm


def progress_bar(label: str, total: int, shown: bool) -> tqdm:
    """A bar to use in a `with` block. In a log file it is redrawn seldom."""
    return tqdm(
        desc=label,
        total=total,
        disable=not shown,
        mininterval=0.2 if sys.stderr.isatty() else 5,
        bar_format="{desc}: {percentage:3.0f}%|{bar:24}| {elapsed}{postfix}",
    )
