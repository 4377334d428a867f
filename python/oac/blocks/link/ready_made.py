"""The node and the receiver, each joined from two smaller blocks."""

from collections.abc import Sequence
from typing import Any

from gnuradio import gr

from ...files import PathLike
from ...link.waveform.frame import Frame
from ...model.design import Design
from ...model.design_file import as_design
from ..decoder import decoder_cf
from ..encoder import encoder_fc
from ..lifetime import KeptAlive
from ..restart.survey import Findable
from .burst_sender import burst_sender_cc, node_numbers
from .sum_receiver import STATUS_PORT, sum_receiver_cc
from .uhd_contract import ASYNC_PORT


class link_node(Findable, KeptAlive, gr.hier_block2):
    """Readings in, bursts for a USRP sink out: encoder_fc, then burst_sender_cc.

    `options` are that block's, which is `sender`.
    """

    def __init__(
        self,
        design: Design | PathLike,
        node: int | Sequence[int] = 0,
        sample_rate: float = 1e6,
        **options: Any,
    ) -> None:
        design, numbers = as_design(design), node_numbers(node)
        encoders = [encoder_fc(design, number) for number in numbers]
        sender = burst_sender_cc(design, numbers, sample_rate, **options)
        count = len(numbers)
        readings = gr.io_signature(count, count, gr.sizeof_float)
        bursts = gr.io_signature(count, count, gr.sizeof_gr_complex)
        gr.hier_block2.__init__(self, "oac_link_node", readings, bursts)
        self.encoders, self.sender = encoders, sender
        for port, encoder in enumerate(encoders):
            self.connect((self, port), encoder, (sender, port))
            self.connect((sender, port), (self, port))
        self.message_port_register_hier_in(ASYNC_PORT)
        self.msg_connect(self, ASYNC_PORT, sender, ASYNC_PORT)


class link_receiver(Findable, KeptAlive, gr.hier_block2):
    """A USRP source's stream in, function values out: sum_receiver_cc, then decoder_cf.

    `options` are that block's, which is `sums`. `show_sums` adds the sums as a second output.
    """

    def __init__(
        self,
        design: Design | PathLike,
        frame: Frame | None = None,
        rule: str | None = None,
        scale: float | None = None,
        show_sums: bool = False,
        **options: Any,
    ) -> None:
        design = as_design(design)
        decoder = decoder_cf(design, rule, scale=scale)
        sums = sum_receiver_cc(design, frame, rule=rule, scale=scale, **options)
        samples = gr.io_signature(1, 1, gr.sizeof_gr_complex)
        sizes = [gr.sizeof_float, gr.sizeof_gr_complex][: 2 if show_sums else 1]
        outputs = gr.io_signature.makev(len(sizes), len(sizes), sizes)
        gr.hier_block2.__init__(self, "oac_link_receiver", samples, outputs)
        self.sums, self.decoder = sums, decoder
        self.connect(self, sums, decoder, (self, 0))
        if show_sums:
            self.connect(sums, (self, 1))
        self.message_port_register_hier_out(STATUS_PORT)
        self.msg_connect(sums, STATUS_PORT, self, STATUS_PORT)

    def summary(self) -> str:
        return self.sums.summary()
