"""A node: turns the receiver's orders into bursts.

It keeps no time of its own. It sends one burst for each order, and so falls silent without them.
"""

import math
import secrets
from dataclasses import replace

import numpy as np

from ..errors import OacError, real_number, whole_number
from ..model.design import Design
from ..schemes.design_file import fingerprint
from ..tally import Tally
from .control.backlog import Backlog, LiveBacklog
from .control.bursts import Burst
from .control.clocks import offset_for
from .control.messages import ENDLESS, Duty, Order, Refusal, Report, pack, unpack
from .modes.table import check_clocks, mode_of
from .synchronisation.beacon import Beacon
from .synchronisation.timing import Sounding
from .waveform.frame import PEAK, Frame, Layout, power, ramp
from .waveform.sequences import Mark, Sequences

# The subcarriers reach 0.375 of the sample rate, and a radio's filters pass 0.4.
_LARGEST_OWN_SHIFT = 0.025


class Refused(OacError):
    """The receiver will not have this node."""


class Node:
    """Node `number` of `design`. No sample's magnitude passes `peak`.

    Put encoded readings into `backlog`, pass each message to hear(), and send report() after each
    burst and whenever orders fail to come. `clocks` says what its radio shares with the receiver's:
    "shared" (10 MHz and PPS), "frequency" (10 MHz only), "free", or "counted" (see Stream).
    `frequency` is the carrier in Hz that the radio has actually tuned to, if that is known, and may
    be set at any time.

    A large frequency correction would push the signal over the edge of the radio's filters. So a
    node that `can_detune`, as a counted one must, leaves most of it to whoever drives its radio:
    they move the signal up by `detuning_hz` after those filters. That seldom changes.
    """

    def __init__(
        self,
        design: Design,
        number: int,
        sample_rate: float,
        peak: float = PEAK,
        live: bool = False,
        clocks: str = "shared",
        frequency: float | None = None,
    ) -> None:
        self.design, self._mode = design, mode_of(design)
        self.number = whole_number("the node", number, 0, design.nodes - 1)
        self.peak = real_number("the peak", peak, 1e-4, 1)
        self.clocks = check_clocks(design, clocks)
        self.frequency = frequency and real_number("the frequency", frequency, 0, 1e12)
        self.backlog = (LiveBacklog if live else Backlog)(design.slots)
        self.can_detune, self.detuning_hz = clocks == "counted", 0.0
        self.bursts = self.late_bursts = 0
        self._lead: int | None = None
        self._beacon_shift: int | None = None
        self.ignored = Tally(f"node {number} ignored a message")
        self._instance = secrets.randbits(64)
        self._fingerprint = bytes.fromhex(fingerprint(design))
        self._session, self._sent, self._gaps = -1, -1, b""
        self._adopt(Layout(Frame(sample_rate), design))
        self._offset = offset_for(self.layout.sample_rate, clocks)

    def __repr__(self) -> str:
        return f"<Node {self.number} of {self.design.nodes}: {self.bursts:,} bursts>"

    def _adopt(self, layout: Layout) -> None:
        self.layout, self._sequences = layout, Sequences(layout)
        self._beacon = Beacon(layout)
        self._timing_signals: dict[Duty, Sounding | Beacon] = {
            Duty.SOUND: Sounding(layout),
            Duty.BEACON: self._beacon,
        }

    def report(self) -> bytes:
        """The message that tells the receiver of this node's state."""
        start, end = self.backlog.span()
        report = Report(
            node=self.number,
            instance=self._instance,
            fingerprint=self._fingerprint,
            sample_rate=self.layout.sample_rate,
            start=start,
            end=end,
            sent=self._sent,
            late_bursts=self.late_bursts % (1 << 32),
            gaps=self._gaps,
            clocks=self.clocks,
            offset=self._offset.ticks,
            frequency=self.frequency,
            lead=self._lead,
            beacon_shift=self._beacon_shift,
        )
        return pack(report)

    def hear(self, data: bytes, now: int | None = None) -> Burst | None:
        """The burst that a message asks for. A bad one is counted; a refusal raises Refused.

        `now` is the present tick of the node's own radio, to within a millisecond or two. Without
        it, that radio's time must be the receiver's to within some tens of milliseconds.
        """
        try:
            message = unpack(data)
            if not isinstance(message, Refusal):
                order = self._checked(message)
        except OacError as error:
            self.ignored.add(error)
            return None
        if isinstance(message, Refusal):
            raise Refused(f"the receiver refused node {self.number}: {message.reason}")
        if order.session != self._session:
            self._offset.forget()
        if now is not None:
            self._offset.note(order.issued, now)
        self._session, self._sent, self._gaps = order.session, order.number, b""
        self.bursts += 1
        burst = self._burst(order)
        self._lead = None if now is None else burst.tick - now
        if order.duty == Duty.BEACON:
            if now is not None:
                soonest = now + self._beacon.turn(self.number) * self.layout.period
                burst = replace(burst, tick=self._offset.beacon_tick(burst.tick, soonest))
            self._beacon_shift = burst.tick - self._unshifted_tick(order)
        return burst

    def _checked(self, order: Order | Report) -> Order:
        if not isinstance(order, Order) or order.instance != self._instance:
            raise OacError("it is not a grant for this node")
        if order.session == self._session and order.number <= self._sent:
            raise OacError(f"the grant for round {order.number} is repeated or out of turn")
        layout = self.layout
        if order.frame != layout.outline:
            layout = Layout(Frame(layout.sample_rate, *order.frame), self.design)
        fits = len(order.used) == len(layout.carriers) and order.used.sum() == layout.used_count
        fits = fits and order.number * layout.period < ENDLESS
        if not fits or order.count > layout.capacity or abs(order.advance) > layout.reach:
            raise OacError("the grant does not fit its own frame")
        if layout is not self.layout:
            self._adopt(layout)
        return order

    def _burst(self, order: Order) -> Burst:
        layout, duty, shift = self.layout, order.duty, order.shift
        if shift is not None and self._offset.contradicts(shift):  # the radio's clock was set
            duty, shift = Duty.REST, None
        samples = np.zeros(layout.warm_up + layout.burst_length, np.complex64)
        window = samples[layout.warm_up + layout.reach - order.advance :][: layout.window_length]
        if duty == Duty.SEND:
            self._fill(window.reshape(-1, layout.symbol_length), order)
        elif duty != Duty.REST:
            window[:] = self._timing_signals[duty].window(order.session, order.number, self.number)
            if self.detuning_hz:  # the signal is to show the radio's own frequency
                window *= ramp(-self._detuning, len(window))
            _limit(window)
        if order.image:
            window -= np.complex64(order.image) * window.conj()
            _limit(window)
        samples.view(np.float32)[:] *= self.peak
        shift = self._offset.own_shift() if shift is None else shift
        return Burst(max(self._unshifted_tick(order) + shift, 0), samples, order.number)

    def _unshifted_tick(self, order: Order) -> int:
        return order.number * self.layout.period - self.layout.warm_up

    @property
    def _detuning(self) -> float:
        """In radians a sample."""
        return 2 * math.pi * self.detuning_hz / self.layout.sample_rate

    def _own_spin(self, spin: float) -> float:
        """The part of a frequency correction that goes into the samples. The rest is detuning."""
        if self.can_detune and abs(spin + self._detuning) > 2 * math.pi * _LARGEST_OWN_SHIFT:
            self.detuning_hz = -spin * self.layout.sample_rate / (2 * math.pi)
        return spin + self._detuning

    def _fill(self, symbols: np.ndarray, order: Order) -> None:
        layout, mark = self.layout, Mark.WHOLE
        rows = self.backlog.take(order.first, order.count)
        if order.count:
            if np.isnan(rows.view(np.float32).sum()):
                gaps = np.isnan(rows).any(axis=1)
                rows[gaps], self._gaps, mark = 0, np.packbits(gaps).tobytes(), Mark.GAPS
            grid = self._mode.precode(layout, self._sequences, order, self.number, rows.ravel())
            data = layout.modulate(grid)
            if _limit(data) > self._mode.harmless_clipping:
                mark = Mark.CLIPPED
            symbols[layout.data.start :].ravel()[: len(data)] = data
        own = slice(self.number, self.number + 1)
        pilots = self._sequences.pilots(order.session, order.number, own)[0]
        grid = np.zeros((2, layout.size), np.complex64)
        grid[:, layout.carriers] = pilots[[0, 1 + mark]]
        symbols[layout.pilot_places[:, self.number]] = layout.modulate(grid).reshape(2, -1)
        # An offset left within a symbol would leak into the next subcarrier.
        times = np.arange(layout.symbol_length) - layout.symbol_length / 2
        symbols *= np.exp(-1j * self._own_spin(order.spin) * times).astype(np.complex64)


def _limit(samples: np.ndarray) -> float:
    """Cut magnitudes to 1, in place. Returns the energy that was cut over what is left."""
    axes = samples.view(np.float32)
    if max(axes.max(), -axes.min()) < 0.7:
        return 0.0
    sizes = np.abs(samples)
    over = np.flatnonzero(sizes > 1)
    if not len(over):
        return 0.0
    samples[over] /= sizes[over]
    return float(np.square(sizes[over] - 1, dtype=float).sum() / power(samples).sum())
