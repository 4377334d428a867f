"""Counting a fault that may repeat without end."""

import logging

log = logging.getLogger("gnuradio.oac")


class Tally:
    """Counts, and logs ever more seldom so as not to flood."""

    def __init__(self, what: str) -> None:
        self._what = what
        self.count = 0

    def add(self, cause: object) -> None:
        self.count += 1
        if self.count.bit_count() == 1:
            log.warning("%s (%d so far): %s", self._what, self.count, cause)
