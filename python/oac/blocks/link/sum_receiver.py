"""A USRP source's stream to equalised sums."""

import math
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pmt

from ...errors import OacError
from ...files import PathLike
from ...link.capture import Capture
from ...link.control.keys import read_key
from ...link.control.transport import ADDRESS, Server
from ...link.judging.status import Round, Status, describe_nodes
from ...link.receiver import FEEDBACK_DELAY, Receiver
from ...link.waveform.frame import Frame
from ...model.design import Design
from ...model.design_file import as_design
from .connected import ConnectedBlock
from .uhd_contract import RX_FREQ, RX_RATE, RX_TIME, dictionary, tag_tick

STATUS_PORT = "status"
_ROUND, _STATUS, _FIRST = map(pmt.intern, ("oac_round", "oac_status", "oac_first"))
_MOST_AWAITED = 16_384  # well within the input buffer


class sum_receiver_cc(ConnectedBlock):
    """Listens for nodes on `address`, directs them, and gives L sums for each of their readings.

    The sums of a round that is not valid are NaN. Each round's first sum has the tags oac_round,
    oac_status and oac_first. Every round, with sums or without, gives a message on "status" and a
    call of `on_round`. `key` is the path of receiver.key, and `record` that of a SigMF recording,
    in which `rule` is noted. The other arguments are those of link.receiver.Receiver.
    """

    listens = True

    def __init__(
        self,
        design: Design | PathLike,
        frame: Frame | None = None,
        address: str = ADDRESS,
        key: PathLike | None = None,
        feedback_delay: int = FEEDBACK_DELAY,
        values: int | None = None,
        scale: float | None = None,
        tolerance: float = 1.0,
        record: PathLike | None = None,
        rule: str | None = None,
        on_round: Callable[[Round], Any] | None = None,
    ) -> None:
        design = as_design(design)
        self.receiver = Receiver(design, frame or Frame(), feedback_delay, values, scale, tolerance)
        self.statuses: Counter[Status] = Counter()
        self.last_round: Round | None = None
        self._on_round = on_round
        layout = self.receiver.layout
        self._capture = Capture(record, design, layout, rule, scale) if record else None
        connect = partial(Server, address, read_key(key, "receiver") if key else None)
        super().__init__("oac_sum_receiver_cc", [np.complex64], [np.complex64], connect)
        self._port = pmt.intern(STATUS_PORT)
        self.message_port_register_out(self._port)

    def summary(self) -> str:
        """The last round, and a line for each node."""
        last, counts = self.last_round, self.statuses.copy()
        if last is None:
            return "no round yet"
        snr = "" if last.snr_db is None else f", SNR {last.snr_db:.1f} dB"
        head = (
            f"round {last.number}: {last}{snr}; {counts[Status.OK]:,} of {counts.total():,} valid"
        )
        return "\n".join([head, *describe_nodes(last.nodes, self.receiver.estimates())])

    def stop(self) -> bool:
        capture = self._capture  # it goes on with the same recording after a restart
        try:
            if capture and capture.count:
                capture.close()
            elif capture:
                capture.discard()
        except (OacError, OSError) as error:
            self.fail(error)
        return super().stop()

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        # A USRP gives small packets, and each call of Python costs as much as many of them.
        return [0 if self.has_output else min(self.receiver.framer.missing, _MOST_AWAITED)]

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if not self.has_output:
            receiver, server = self.receiver, self.connection
            for peer, data in dict.fromkeys(server.receive()):  # a waiting node repeats itself
                receiver.hear(peer, data)
            count, rounds = self._follow_tags(len(inputs[0]))
            samples = inputs[0][: min(count, receiver.framer.missing)]
            rounds += receiver.feed(samples)
            for peer, data in receiver.outbox:
                server.send(peer, data)
            receiver.outbox.clear()
            if self._capture:
                self._capture.write(samples)
            self.consume(0, len(samples))
            for result in rounds:
                self._publish(result)
        return self.flush(outputs)

    def _follow_tags(self, count: int) -> tuple[int, list[Round]]:
        """Obey the tags on the first sample. Gives the samples before the next time, and losses."""
        start, rate = self.nitems_read(0), self.receiver.layout.sample_rate
        lost, fields = [], {}
        for tag in self.get_tags_in_window(0, 0, count):
            if tag.offset > start:
                count = min(count, tag.offset - start) if pmt.eq(tag.key, RX_TIME) else count
            elif pmt.eq(tag.key, RX_TIME):
                fields["core:global_index"] = tick = tag_tick(tag.value, rate)
                lost += self.receiver.seek(tick)
            elif pmt.eq(tag.key, RX_FREQ):
                fields["core:frequency"] = pmt.to_double(tag.value)
            elif pmt.eq(tag.key, RX_RATE):
                actual = pmt.to_double(tag.value)
                if not math.isclose(actual, rate, rel_tol=1e-9):
                    raise OacError(
                        f"the radio's sample rate is {actual:.12g}, not {rate:.12g}; "
                        "choose one that it can reach exactly"
                    )
        if self._capture and fields:
            self._capture.start_capture(fields)
        return count, lost

    def _publish(self, result: Round) -> None:
        self.last_round = result
        self.statuses[result.status] += 1
        number, first = pmt.from_uint64(result.number), pmt.from_uint64(result.first)
        status = pmt.intern(result.status.value)
        self.queue(
            result.sums.reshape(1, -1), [(_ROUND, number), (_STATUS, status), (_FIRST, first)]
        )
        message = dictionary(
            round=number,
            status=status,
            first=first,
            values=pmt.from_long(len(result.sums)),
            nodes=pmt.to_pmt([state.value for state in result.nodes]),
            snr_db=pmt.from_double(math.nan if result.snr_db is None else result.snr_db),
        )
        self.message_port_pub(self._port, message)
        if self._capture:
            self._capture.add_round(result)
        if self._on_round:
            self._on_round(result)
