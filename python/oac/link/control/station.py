"""The nodes that share one radio, with their sockets."""

import time
from collections.abc import Sequence

import numpy as np

from ...tally import log
from ..node import Burst, Node
from .keys import Key
from .transport import Client, wait

HEARTBEAT_SECONDS = 0.01
_SILENCE_SECONDS = 5.0


class Station:
    """A radio with several channels takes their bursts together, so each node gets a row."""

    def __init__(self, nodes: Sequence[Node], address: str, key: Key | None) -> None:
        self._nodes = nodes
        self._clients = [Client(address, key) for _ in nodes]
        self._gathering: dict[int, dict[int, np.ndarray]] = {}
        self._reported = 0.0
        self._answered: float | None = time.monotonic()

    def poll(self, patient: bool) -> list[Burst]:
        """The bursts that are due, each complex64[nodes, n]. If `patient`, it waits a little."""
        if patient:
            wait(self._clients, HEARTBEAT_SECONDS)
        now = time.monotonic()
        for row, (node, client) in enumerate(zip(self._nodes, self._clients, strict=True)):
            for data in client.receive():
                if burst := node.hear(data):
                    self._gathering.setdefault(burst.tick, {})[row] = burst.samples
                    client.send(node.report())
                    self._reported = self._answered = now
        if now - self._reported >= HEARTBEAT_SECONDS:
            self._reported = now
            for node, client in zip(self._nodes, self._clients, strict=True):
                client.send(node.report())
        if self._answered is not None and now - self._answered > _SILENCE_SECONDS:
            self._answered = None
            text = "no orders from a receiver at %s; check that it runs, the address and the keys"
            log.warning(text, self._clients[0].address)
        return self._due()

    def _due(self) -> list[Burst]:
        bursts = []
        for tick, rows in list(self._gathering.items()):
            if len(rows) == len(self._nodes) or len(self._gathering) > 1:
                del self._gathering[tick]
                samples = np.zeros((len(self._nodes), max(map(len, rows.values()))), np.complex64)
                for row, burst in rows.items():
                    samples[row, : len(burst)] = burst
                bursts.append(Burst(tick, samples))
        return bursts

    def close(self) -> None:
        for client in self._clients:
            client.close()
