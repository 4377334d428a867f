"""Nodes and a receiver over the virtual radio, in one thread. The same seed gives the same run."""

from functools import lru_cache

import numpy as np

from ...model.design import Design
from ..judging.status import Round
from ..node import Burst, Node
from ..receiver import Receiver
from ..waveform.frame import Frame
from .air import Air
from .scene import Scene

FEEDBACK_DELAY = 2  # a round less than for radios, whose hosts need the time
_CHUNK = 4096


class Simulation:
    """The readings are drawn from the design's prior. A node that is None is switched off."""

    def __init__(
        self,
        design: Design,
        frame: Frame | None = None,
        scene: Scene | None = None,
        feedback_delay: int = FEEDBACK_DELAY,
        tolerance: float = 1.0,
    ) -> None:
        self.design, self.frame, self.scene = design, frame or Frame(), scene or Scene()
        self.air = Air(design, self.frame, self.scene)
        self._delay, self._tolerance, self._sessions = feedback_delay, tolerance, 0
        self._chunk = lru_cache(maxsize=128)(self._draw_chunk)
        self._frontier = 0
        self.restart_receiver()
        self.nodes: list[Node | None] = [self.new_node(number) for number in range(design.nodes)]

    def new_node(self, number: int) -> Node:
        return Node(self.design, number, self.frame.sample_rate)

    def restart_receiver(self) -> None:
        self._sessions += 1
        self.receiver = Receiver(
            self.design,
            self.frame,
            self._delay,
            scale=self.air.scale,
            tolerance=self._tolerance,
            session=self._sessions << 32,
        )

    def _draw_chunk(self, index: int) -> np.ndarray:
        rng = np.random.default_rng([self.scene.seed, 1, index])
        return self.design.task.prior.sample_levels(rng, _CHUNK, self.design.nodes).astype(np.uint8)

    def levels(self, first: int, count: int, nodes: slice | int = slice(None)) -> np.ndarray:
        """int[count, K]: the level of each reading from number `first` on."""
        indices = range(first // _CHUNK, (first + count) // _CHUNK + 1)
        parts = [self._chunk(index)[:, nodes] for index in indices]
        return np.concatenate(parts)[first % _CHUNK :][:count].astype(int)

    def _top_up(self, node: Node) -> None:
        backlog = node.backlog
        self._frontier = max(self._frontier, backlog.start)
        count = min(self._frontier + 3 * self.receiver.values - backlog.end, backlog.room)
        if count > 0:
            levels = self.levels(backlog.end, count, node.number)
            backlog.add(self.design.table(node.number).astype(np.complex64)[levels])

    def to_receiver(self, number: int, data: bytes) -> None:
        self.receiver.hear(bytes([number]), data)

    def to_node(self, number: int, data: bytes) -> None:
        node = self.nodes[number]
        if node and (burst := node.hear(data)):
            self.to_air(node, burst)

    def to_air(self, node: Node, burst: Burst) -> None:
        node.late_bursts += not self.air.transmit(node.number, burst.tick, burst.samples)

    def from_air(self, count: int) -> tuple[int, np.ndarray]:
        return self.air.receive(count)

    def step(self) -> list[Round]:
        """Run to the end of the present round, or to an overflow."""
        for node in filter(None, self.nodes):
            self._top_up(node)
            self.to_receiver(node.number, node.report())
        period, receiver = self.air.layout.period, self.receiver
        tick, samples = self.from_air(period - self.air.now % period)
        rounds = receiver.seek(tick) + receiver.feed(samples)
        for peer, data in receiver.outbox:
            self.to_node(peer[0], data)
        receiver.outbox.clear()
        return rounds
