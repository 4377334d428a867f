"""A node: turns the receiver's orders into bursts.

It has no clock of its own. It sends one burst for each order, and so falls silent without them.
"""

import secrets
from dataclasses import dataclass

import numpy as np

from ..errors import OacError, real_number, whole_number
from ..model.design import Design
from ..model.design_file import fingerprint
from ..tally import Tally
from .control.backlog import Backlog, LiveBacklog
from .control.messages import Duty, Order, Refusal, Report, pack, unpack
from .synchronisation.timing import Sounding
from .waveform.frame import Frame, Layout
from .waveform.sequences import Mark, Sequences

PEAK = 0.7


class Refused(OacError):
    """The receiver will not have this node."""


@dataclass(frozen=True)
class Burst:
    tick: int
    samples: np.ndarray


class Node:
    """Node `number` of `design`. No sample's magnitude passes `peak`.

    Put encoded readings into `backlog`, pass each message to hear(), and send report() after each
    burst and whenever orders fail to come.
    """

    def __init__(
        self,
        design: Design,
        number: int,
        sample_rate: float,
        peak: float = PEAK,
        live: bool = False,
    ) -> None:
        self.design = design
        self.number = whole_number("the node", number, 0, design.nodes - 1)
        self.peak = real_number("the peak", peak, 1e-4, 1)
        self.backlog = (LiveBacklog if live else Backlog)(design.slots)
        self.bursts = self.late_bursts = 0
        self.ignored = Tally(f"node {number} ignored a message")
        self._instance = secrets.randbits(64)
        self._fingerprint = bytes.fromhex(fingerprint(design))
        self._session, self._sent, self._gaps = -1, -1, b""
        self._adopt(Layout(Frame(sample_rate), design))

    def _adopt(self, layout: Layout) -> None:
        self.layout = layout
        self._sequences, self._sounding = Sequences(layout), Sounding(layout)

    def report(self) -> bytes:
        identity = self.number, self._instance, self._fingerprint, self.layout.sample_rate
        late = self.late_bursts % (1 << 32)
        return pack(Report(*identity, *self.backlog.span(), self._sent, late, self._gaps))

    def hear(self, data: bytes) -> Burst | None:
        """The burst that a message asks for. A bad one is counted; a refusal raises Refused."""
        try:
            message = unpack(data)
            if not isinstance(message, Refusal):
                order = self._checked(message)
        except OacError as error:
            self.ignored.add(error)
            return None
        if isinstance(message, Refusal):
            raise Refused(f"the receiver refused node {self.number}: {message.reason}")
        self._session, self._sent, self._gaps = order.session, order.number, b""
        self.bursts += 1
        return self._burst(order)

    def _checked(self, order: Order | Report) -> Order:
        if not isinstance(order, Order) or order.instance != self._instance:
            raise OacError("it is not an order for this node")
        if order.session == self._session and order.number <= self._sent:
            raise OacError(f"the order for round {order.number} is repeated or out of turn")
        frame, layout = Frame(self.layout.sample_rate, *order.frame), self.layout
        if frame != layout.frame:
            layout = Layout(frame, self.design)
        fits = len(order.used) == len(layout.carriers) and order.used.sum() == layout.used_count
        if not fits or order.count > layout.capacity or abs(order.advance) > layout.reach:
            raise OacError("the order does not fit its own frame")
        if layout is not self.layout:
            self._adopt(layout)
        return order

    def _burst(self, order: Order) -> Burst:
        layout = self.layout
        samples = np.zeros(layout.burst_length, np.complex64)
        window = samples[layout.reach - order.advance :][: layout.window_length]
        if order.duty == Duty.SOUND:
            window[:] = self._sounding.window(order.session, order.number, self.number)
            _limit(window)
        elif order.duty == Duty.SEND:
            self._fill(window.reshape(-1, layout.symbol_length), order)
        samples.view(np.float32)[:] *= self.peak
        return Burst(order.number * layout.period, samples)

    def _fill(self, symbols: np.ndarray, order: Order) -> None:
        layout, mark = self.layout, Mark.WHOLE
        rows = self.backlog.take(order.first, order.count)
        if order.count:
            if np.isnan(rows.view(np.float32).sum()):
                gaps = np.isnan(rows).any(axis=1)
                rows[gaps], self._gaps, mark = 0, np.packbits(gaps).tobytes(), Mark.GAPS
            data = self._precoded(rows.ravel(), order)
            if _limit(data):
                mark = Mark.CLIPPED
            symbols[layout.data.start :].ravel()[: len(data)] = data
        own = slice(self.number, self.number + 1)
        pilots = self._sequences.pilots(order.session, order.number, own)[0]
        grid = np.zeros((2, layout.size), np.complex64)
        grid[:, layout.carriers] = pilots[[0, 1 + mark]]
        symbols[layout.pilot_places[:, self.number]] = layout.modulate(grid).reshape(2, -1)
        # An offset left within a symbol would leak into the next subcarrier.
        times = np.arange(layout.symbol_length) - layout.symbol_length / 2
        symbols *= np.exp(-1j * order.spin * times).astype(np.complex64)

    def _precoded(self, symbols: np.ndarray, order: Order) -> np.ndarray:
        layout = self.layout
        count = layout.symbols_for(order.count)
        flat = np.zeros(count * layout.used_count, np.complex64)
        flat[layout.payload[: len(symbols)]] = symbols
        flat[layout.witnesses[:count]] = np.sqrt(layout.largest_energy)
        cells = (flat * self._sequences.scramble(order.number, len(flat))).reshape(count, -1)
        cells *= (order.gain / order.channel[order.used]).astype(np.complex64)
        times = layout.symbol_times[layout.data][:count, None]
        cells *= np.exp(-1j * order.spin * times).astype(np.complex64)
        grid = np.zeros((count, layout.size), np.complex64)
        grid[:, layout.carriers[order.used]] = cells
        return layout.modulate(grid)


def _limit(samples: np.ndarray) -> bool:
    """Cut magnitudes to 1, in place. Tells whether any was above."""
    axes = samples.view(np.float32)
    if max(axes.max(), -axes.min()) < 0.7:
        return False
    sizes = np.abs(samples)
    over = sizes > 1
    samples[over] /= sizes[over]
    return bool(over.any())
