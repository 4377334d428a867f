"""Received sums to function values."""

from collections.abc import Sequence

import numpy as np
from gnuradio import gr

from ..decoding.decoder import Decoder
from ..files import PathLike
from ..model.design import Design
from ..model.design_file import as_design
from ..model.noise import Noise
from .base import BUFFER_ITEMS, StreamBlock

_BUFFER_ITEMS = 4 * BUFFER_ITEMS  # the search is so quick that the calls would cost as much


class decoder_cf(StreamBlock):
    """Turns every L consecutive samples into one function value; NaN if one is not finite.

    `rule` and `noise` are as for Decoder, and `scale` replaces that noise's scale. The second
    output, if connected, gives the root of each estimate's expected squared error.
    """

    def __init__(
        self,
        design: Design | PathLike,
        rule: str | None = None,
        noise: Noise | None = None,
        scale: float | None = None,
        buffer_items: int = _BUFFER_ITEMS,
    ) -> None:
        self.design = design = as_design(design)
        noise = noise or design.noise
        self.decoder = Decoder(design, rule, noise if scale is None else noise.with_scale(scale))
        outputs = gr.py_io_signature(1, 2, [np.float32])
        super().__init__("oac_decoder_cf", [np.complex64], outputs, buffer_items)
        self.set_rate(design.slots, 1)
        if design.slots > 1:
            # The scheduler would round a tag in a value's later slots up to the next value.
            self.set_tag_propagation_policy(gr.TPP_DONT)

    def set_rule(self, rule: str | None) -> None:
        """Change the rule. The stream goes on with the old one while the tables are built."""
        self.decoder = Decoder(self.design, rule, self.decoder.noise)

    def set_scale(self, scale: float | None) -> None:
        """Change the noise scale that the rule assumes; None is the design's."""
        noise = self.decoder.noise.with_scale(self.design.noise.scale if scale is None else scale)
        if noise != self.decoder.noise:
            self.decoder = Decoder(self.design, self.decoder.rule, noise)

    def process(self, inputs: Sequence[np.ndarray], outputs: Sequence[np.ndarray]) -> None:
        slots = self.design.slots
        samples = inputs[0].reshape(-1, slots)
        if len(outputs) == 1:
            self.decoder.decode(samples, out=outputs[0])
        else:
            outputs[0][:], outputs[1][:] = self.decoder.decode_with_uncertainty(samples)
        if slots > 1:
            for tag in self.get_tags_in_window(0, 0, samples.size):
                offset = self.nitems_written(0) + (tag.offset - self.nitems_read(0)) // slots
                for port in range(len(outputs)):
                    self.add_item_tag(port, offset, tag.key, tag.value, tag.srcid)
