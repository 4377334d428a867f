"""Carries bursts to the virtual radio from other threads and processes, and keeps its time."""

import math
import struct
import time

import numpy as np

from ...errors import OacError
from ...tally import Tally
from ..control.transport import Client, Server, wait
from ..waveform.frame import MAX_ROUND_SAMPLES
from .air import Air

ADDRESS = "inproc://oac-air"
PATIENCE = 1.0
_HEADER = struct.Struct("<Hq")  # a port and a tick
_RETUNE, _TELL_TIME = 0, -1  # the ticks of the requests, which have no samples
_ASKING_SECONDS = 0.2
_MOST_BYTES = _HEADER.size + 8 * MAX_ROUND_SAMPLES
_POLL_SECONDS = 0.01


class RadioClock(Client):
    """The time of a node's virtual radio, which the air sends as long as it is asked to."""

    frequency = None  # the virtual radio has no carrier to be wrong about

    def __init__(self, address: str, port: int) -> None:
        super().__init__(address, newest_only=True)
        self._port, self._asked = port, -math.inf
        self._tick: int | None = None

    def now(self) -> int | None:
        """The radio's present tick, or None until the air has told it."""
        for data in self.receive():
            if len(data) == _HEADER.size:
                self._tick = _HEADER.unpack(data)[1]
        if self._tick is None or time.monotonic() - self._asked > _ASKING_SECONDS:
            self._asked = time.monotonic()
            self.send(_HEADER.pack(self._port, _TELL_TIME))
        return self._tick


class Transmitter(Client):
    """A virtual sink's way to the air."""

    def __init__(self, address: str) -> None:
        super().__init__(address, most_bytes=_MOST_BYTES)
        self._clocks: dict[int, RadioClock] = {}

    def clock(self, port: int) -> RadioClock:
        """A port's clock. It has its own socket, since another block's thread reads it."""
        if port not in self._clocks:
            self._clocks[port] = RadioClock(self.address, port)
        return self._clocks[port]

    def close(self) -> None:
        """Close this socket, and those of the clocks."""
        for clock in self._clocks.values():
            clock.close()
        super().close()

    def transmit(self, port: int, tick: int, samples: np.ndarray) -> None:
        """Send a burst whose first sample leaves at the `tick` of that port's radio."""
        self.send(_HEADER.pack(port, tick) + samples.astype("<c8").tobytes())

    def retune(self, port: int) -> None:
        """Give that port's oscillator a new phase."""
        self.send(_HEADER.pack(port, _RETUNE))

    def late_bursts(self) -> list[tuple[int, int]]:
        """The port and tick of each burst that was late since the last call."""
        return [_HEADER.unpack(data) for data in self.receive() if len(data) == _HEADER.size]


class AirServer(Server):
    """Simulated time runs no faster than real time, and stands still for a slow transmitter.

    So a busy computer changes no result. One that sends nothing for `patience` seconds is no
    longer waited for, until it sends again.
    """

    protection = "the virtual radio takes no key, so anybody who reaches it can transmit"

    def __init__(self, air: Air, address: str, patience: float) -> None:
        if air.scene.streams:
            raise OacError(
                "between processes the virtual radio has only USRPs; "
                "oac.simulate_link and 'oac link' simulate radios without timed bursts"
            )
        super().__init__(address, most_bytes=_MOST_BYTES)
        self._air, self._patience = air, patience
        self._ends: dict[int, int] = {}  # where each awaited port's last burst ends
        self._askers: dict[int, bytes] = {}  # the peer that is told each port's time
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
            elif not len(samples) and tick == _TELL_TIME:
                self._askers[port] = peer
            elif not len(samples):
                air.retune(port)
            else:
                self._ends[port] = air.receiver_tick(port, tick) + len(samples)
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
        for port, peer in self._askers.items():
            self.send(peer, _HEADER.pack(port, air.clock(port)))
        if tick != expected:  # after an overflow, nobody is ordered until a whole round is heard
            resumed = tick + 2 * air.layout.period
            self._ends = {port: max(end, resumed) for port, end in self._ends.items()}
        self._due = max(self._due, now - _POLL_SECONDS) + len(samples) / air.layout.sample_rate
        self._moved = time.monotonic()
        return tick, samples
