"""Carries bursts to the virtual radio from other threads and processes, and keeps its time."""

import struct
import time

import numpy as np

from ...tally import Tally
from ..control.transport import Client, Server, wait
from ..waveform.frame import MAX_ROUND_SAMPLES
from .air import Air

ADDRESS = "inproc://oac-air"
PATIENCE = 1.0
_HEADER = struct.Struct("<Hq")  # port and tick; with no samples after it, a retune
_MOST_BYTES = _HEADER.size + 8 * MAX_ROUND_SAMPLES
_POLL_SECONDS = 0.01


class Transmitter(Client):
    def __init__(self, address: str) -> None:
        super().__init__(address, most_bytes=_MOST_BYTES)

    def transmit(self, port: int, tick: int, samples: np.ndarray) -> None:
        self.send(_HEADER.pack(port, tick) + samples.astype("<c8").tobytes())

    def retune(self, port: int) -> None:
        self.send(_HEADER.pack(port, 0))

    def late_bursts(self) -> list[tuple[int, int]]:
        """The port and tick of each that was dropped since the last call."""
        return [_HEADER.unpack(data) for data in self.receive() if len(data) == _HEADER.size]


class AirServer(Server):
    """Simulated time runs no faster than real time, and stands still for a slow transmitter.

    So a busy computer changes no result. One that sends nothing for `patience` seconds is no
    longer waited for, until it sends again.
    """

    def __init__(self, air: Air, address: str, patience: float) -> None:
        super().__init__(address, most_bytes=_MOST_BYTES)
        self._air, self._patience = air, patience
        self._ends: dict[int, int] = {}  # where each awaited port's last burst ends
        self._due = self._moved = time.monotonic()
        self._ignored = Tally("the virtual radio ignored a burst")

    def _take_bursts(self) -> None:
        air = self._air
        for peer, data in self.receive():
            if len(data) % 8 != _HEADER.size % 8 or len(data) < _HEADER.size:
                self._ignored.add("it is cut short")
                continue
            port, tick = _HEADER.unpack_from(data)
            samples = np.frombuffer(data, "<c8", offset=_HEADER.size)
            if port >= len(air.paths):
                self._ignored.add(f"it has no port {port}")
            elif not len(samples):
                air.retune(port)
            else:
                self._ends[port] = tick + len(samples)
                if not air.transmit(port, tick, samples):
                    self.send(peer, data[: _HEADER.size])

    def read(self, most: int, seconds: float) -> tuple[int, np.ndarray] | None:
        """As Air.receive, or None if no sample falls due in that time."""
        air, deadline = self._air, time.monotonic() + seconds
        time.sleep(min(max(self._due - time.monotonic(), 0), seconds))
        while True:
            self._take_bursts()
            now = time.monotonic()
            if now - self._moved > self._patience:
                self._ends = {port: end for port, end in self._ends.items() if end > air.now}
            count = min([most, air.layout.period, *(end - air.now for end in self._ends.values())])
            if count > 0:
                break
            if now > deadline:
                return None
            wait([self], _POLL_SECONDS)
        expected = air.now
        tick, samples = air.receive(count)
        if tick != expected:  # after an overflow, nobody is ordered until a whole round is heard
            resumed = tick + 2 * air.layout.period
            self._ends = {port: max(end, resumed) for port, end in self._ends.items()}
        self._due = max(self._due, now - _POLL_SECONDS) + len(samples) / air.layout.sample_rate
        self._moved = time.monotonic()
        return tick, samples
