"""Tells a node the time and the actual frequency of the USRP that it feeds."""

import math
import time
from typing import Any

from ...link.waveform.frame import tick_of

_SECONDS_BETWEEN_QUERIES = 0.25


class UsrpWatcher:
    """Watches one `channel` of a UHD sink. A query crosses the cable, so it is made seldom."""

    def __init__(self, usrp: Any, channel: int, sample_rate: float) -> None:
        self._usrp, self._channel, self._rate = usrp, channel, sample_rate
        self._asked, self._tick = -math.inf, 0
        self.frequency: float | None = None

    def now(self) -> int:
        """The radio's present tick. A slow answer makes it too high, as a slow order does."""
        if (moment := time.monotonic()) - self._asked > _SECONDS_BETWEEN_QUERIES:
            shown = self._usrp.get_time_now()
            self._asked = moment
            self._tick = tick_of(shown.get_full_secs(), shown.get_frac_secs(), self._rate)
            self.frequency = self._usrp.get_center_freq(self._channel)
        return self._tick + round((time.monotonic() - self._asked) * self._rate)
