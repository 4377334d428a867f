"""Counting a fault that may repeat without end."""

import logging

log = logging.getLogger("gnuradio.oac")


class Tally:
    """Counts a fault, and logs it the 1st, 2nd, 4th, 8th... time, so as not to flood the log."""

    def __init__(self, what: str) -> None:
        self._what = what
        self.count = 0

    def add(self, cause: object) -> None:
        """Count one more, with its cause."""
        self.count += 1
        if self.count.bit_count() == 1:
            log.warning("%s (%d so far): %s", self._what, self.count, cause)
