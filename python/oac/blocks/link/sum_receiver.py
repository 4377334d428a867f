"""The block that turns a radio's stream into equalised sums."""

import math
import re
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pmt

from ...errors import OacError
from ...files import PathLike
from ...link.capture import Capture, count_runs
from ...link.control.keys import read_key
from ...link.control.transport import ADDRESS, Server
from ...link.judging.status import Round, Status, describe_counts, describe_nodes
from ...link.receiver import Receiver
from ...link.usrp_settings import is_same_rate
from ...link.waveform.frame import Frame
from ...model.design import Design
from ...schemes.decoder import Decoder
from ...schemes.design_file import as_design
from .burst_sender import usual_clocks
from .connected import ONE_AT_A_TIME, ConnectedBlock
from .uhd_contract import RX_FREQ, RX_RATE, RX_TIME, dictionary, tag_tick

STATUS_PORT = "status"
_ROUND, _STATUS, _FIRST, _NODES = (
    pmt.intern(f"oac_{name}") for name in ("round", "status", "first", "nodes")
)
_MOST_LISTED_NODES = 16
_PREPARED_DECODERS = 3  # for one, two and three missing nodes
_MOST_AWAITED = 16_384  # well within the input buffer


class sum_receiver_cc(ConnectedBlock):
    """Directs the nodes, and turns a radio's stream into L complex sums for each reading.

    The sums of a round that is not valid are NaN. A round's first sum has the tags ``oac_round``,
    ``oac_status`` and ``oac_first``. The tag ``oac_nodes`` says how many nodes are in the sums from
    there on. Every round, with sums or without, gives a message on the port ``status``.

    Parameters
    ----------
    design
        A `Design`, or the path of its file. Its channel chooses the link's mode.
    frame
        A `Frame`, which holds the sample rate. The nodes learn the rest of it from the receiver.
    address
        Where to listen for nodes, as ``"tcp://HOST:PORT"`` or ``"inproc://NAME"``.
    key
        The path of ``receiver.key`` from ``oac keys``. Only nodes with its partner then get in.
    feedback_delay
        Rounds from a measurement to its use. By default the receiver sets it, from how early the
        nodes' bursts are.
    values
        The most values in a round, by default as many as fit.
    scale
        The noise scale that the decoder assumes, by default the design's.
    tolerance
        The error that the link may add to a valid round, in units of the design's own error.
    record
        The path of a SigMF recording of the samples and rounds, which `replay` decodes.
    rule
        The decision rule to note in that recording.
    on_round
        Called, in the block's thread, with each round as it ends.
    min_nodes
        Give the sums of the nodes that were heard, if there are this many. By default all must be.
    clocks
        What the radios share, as for `burst_sender_cc`. With ``"counted"``, the tags of time and
        rate are ignored: some SoapySDR drivers' are stale, and a resampler leaves them as they are.
    decoder
        The `Decoder` that the sums will meet, by which the rounds are judged. If none is given, one
        is made when it is needed.
    frequency
        The carrier in Hz, for a source that does not tag it, as a Pluto's does not.

    Examples
    --------
    >>> design = oac.load("examples/designs/sum.json")
    >>> oac.sum_receiver_cc(design, address="inproc://sums", min_nodes=3)
    <sum_receiver_cc: 0 of 0 rounds valid>
    """

    listens = True
    mends_gaps = True  # a USRP tags its time at every start, and other radios' gaps are detected
    repeated_tags = (_NODES,)

    def __init__(
        self,
        design: Design | PathLike,
        frame: Frame | None = None,
        address: str = ADDRESS,
        key: PathLike | None = None,
        feedback_delay: int | None = None,
        values: int | None = None,
        scale: float | None = None,
        tolerance: float = 1.0,
        record: PathLike | None = None,
        rule: str | None = None,
        on_round: Callable[[Round], Any] | None = None,
        min_nodes: int | None = None,
        clocks: str | None = None,
        decoder: Decoder | None = None,
        frequency: float | None = None,
    ) -> None:
        design = as_design(design)
        self.receiver = Receiver(
            design,
            frame or Frame(),
            feedback_delay,
            values,
            scale,
            tolerance,
            min_nodes=min_nodes,
            clocks=clocks or usual_clocks(design),
            frequency=frequency,
            decoder=decoder,
        )
        if decoder:  # some take a second to make, which would stall a running link
            for nodes in range(self.receiver.min_nodes, design.nodes)[-_PREPARED_DECODERS:]:
                decoder.for_nodes(nodes)
        self.statuses: Counter[Status] = Counter()
        self.last_round: Round | None = None
        self._on_round = on_round
        layout = self.receiver.layout
        self._capture = Capture(record, design, layout, rule, scale, min_nodes) if record else None
        connect = partial(Server, address, read_key(key, "receiver") if key else None)
        super().__init__("oac_sum_receiver_cc", [np.complex64], [np.complex64], connect)
        self.set_rate(design.slots, design.slots)  # so a buffer never holds a part of a value
        self._port = pmt.intern(STATUS_PORT)
        self.message_port_register_out(self._port)

    def __repr__(self) -> str:
        counts = self.statuses.copy()
        return f"<sum_receiver_cc: {counts[Status.OK]:,} of {counts.total():,} rounds valid>"

    def summary(self) -> str:
        """The last round, each node's state and the feedback delay; and advice if rounds fail."""
        last, counts = self.last_round, self.statuses.copy()
        if last is None:
            return "no round yet"
        snr = "" if last.snr_db is None else f", SNR {last.snr_db:.1f} dB"
        head = (
            f"round {last.number}: {last}{snr}; {counts[Status.OK]:,} of {counts.total():,} valid"
        )
        lines = describe_nodes(last.nodes, self.receiver.estimates())
        if len(lines) > _MOST_LISTED_NODES:
            others = [line for line, state in zip(lines, last.nodes, strict=True) if state != "ok"]
            lines = [f"nodes: {describe_counts(Counter(last.nodes))}", *others[:_MOST_LISTED_NODES]]
        sentences = re.split(r"(?<=\.) (?=[A-Z])", self.receiver.advice() or "")
        return "\n".join(filter(None, [head, *lines, self.receiver.describe_delay(), *sentences]))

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
        return [0 if self.has_output else 1]

    def step(self, inputs: list[np.ndarray], outputs: list[np.ndarray]) -> int:
        if self.has_output:
            return self.flush(outputs)
        called = time.monotonic()
        with ONE_AT_A_TIME:
            taken, rounds = self._take(inputs[0])
        for result in rounds:
            self._publish(result)
        if taken == len(inputs[0]) and not self.has_output:
            # A USRP gives small packets. A forecast that asked for more would be called a dozen
            # times for each of them, so the block sleeps until the round's samples are due.
            missing = min(self.receiver.framer.missing, _MOST_AWAITED)
            due = called + missing / self.receiver.layout.sample_rate
            time.sleep(max(due - time.monotonic(), 0))
        return self.flush(outputs)

    def _take(self, available: np.ndarray) -> tuple[int, list[Round]]:
        """Hear the nodes, consume samples that end at most one round, and send the next orders."""
        receiver, server = self.receiver, self.connection
        for peer, data in dict.fromkeys(server.receive()):  # a waiting node repeats itself
            receiver.hear(peer, data)
        count, rounds = self._follow_tags(len(available))
        # What has come of the next round is taken too, which saves it a call of its own.
        samples = available[: min(count, receiver.framer.missing + receiver.layout.period - 1)]
        rounds += receiver.feed(samples)
        for peer, data in receiver.outbox:
            server.send(peer, data)
        receiver.outbox.clear()
        if self._capture:
            self._capture.write(samples)
        self.consume(0, len(samples))
        return len(samples), rounds

    def _follow_tags(self, count: int) -> tuple[int, list[Round]]:
        """Obey the first sample's tags. Returns how far its time holds, and the rounds lost."""
        start, rate = self.nitems_read(0), self.receiver.layout.sample_rate
        lost, fields = [], dict[str, Any]()
        if self.receiver.frequency and not self.receiver.framer.position:
            fields["core:frequency"] = self.receiver.frequency
        counted = self.receiver.clocks == "counted"
        for tag in self.get_tags_in_window(0, 0, count):
            if counted and not (pmt.eq(tag.key, RX_FREQ) and pmt.to_double(tag.value)):
                continue
            if tag.offset > start:
                count = min(count, tag.offset - start) if pmt.eq(tag.key, RX_TIME) else count
            elif pmt.eq(tag.key, RX_TIME):
                fields["core:global_index"] = tick = tag_tick(tag.value, rate)
                lost += self.receiver.seek(tick)
            elif pmt.eq(tag.key, RX_FREQ):
                fields["core:frequency"] = hertz = pmt.to_double(tag.value)
                self.receiver.frequency = hertz or None
            elif pmt.eq(tag.key, RX_RATE):
                actual = pmt.to_double(tag.value)
                if not is_same_rate(actual, rate):
                    raise OacError(
                        f"the radio's sample rate is {actual:.12g}, not {rate:.12g}; "
                        "choose a rate that divides its master clock, or set master_clock_rate"
                    )
        if self._capture and fields:
            self._capture.start_capture(fields)
        return count, lost

    def _publish(self, result: Round) -> None:
        self.last_round = result
        self.statuses[result.status] += 1
        number, first = pmt.from_uint64(result.number), pmt.from_uint64(result.first)
        status = pmt.intern(result.status.value)
        tags = [(_ROUND, number), (_STATUS, status), (_FIRST, first)]
        for part, nodes in count_runs(result):
            self.queue(result.sums[part].reshape(1, -1), [*tags, (_NODES, pmt.from_long(nodes))])
            tags = []
        # A message is slow to make, so there is none unless a block listens.
        if not pmt.is_null(self.message_subscribers(self._port)):
            message = dictionary(
                round=number,
                status=status,
                first=first,
                values=pmt.from_long(len(result.sums)),
                nodes=pmt.to_pmt([state.value for state in result.nodes]),
                feedback_delay=pmt.from_long(self.receiver.feedback_delay),
                snr_db=pmt.from_double(math.nan if result.snr_db is None else result.snr_db),
            )
            self.message_port_pub(self._port, message)
        if self._capture:
            self._capture.add_round(result)
        if self._on_round:
            self._on_round(result)
