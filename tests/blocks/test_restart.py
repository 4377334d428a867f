"""A lock, or a stop and a start, must leave every output exactly as it would have been."""

import time

import numpy as np
import pytest
from flowgraph_support import source, tag_at
from gnuradio import blocks, gr, oac

from support import qam_sum

COUNT = 30_000
TAGGED = list(range(0, COUNT, 997))


def three_slots():
    design = qam_sum()
    return oac.Design(design.task, np.repeat(design.tables, 3, axis=2) / 3**0.5, design.noise)


class Gate(gr.sync_block):
    """Passes items only up to `limit`, so that all buffers before it fill and stay full."""

    def __init__(self, dtype, limit):
        super().__init__("gate", [dtype], [dtype])
        self.limit, self.passed = limit, 0

    def work(self, inputs, outputs):
        count = min(len(outputs[0]), self.limit - self.passed)
        outputs[0][:count] = inputs[0][:count]
        self.passed += count
        time.sleep(0.002 * (not count))
        return count


class Chain(gr.top_block):
    """Every stream block. One node's readings are held up, so the others' wait in the buffers."""

    def __init__(self, design, limit, buffer_items):
        super().__init__()
        sized = {"buffer_items": buffer_items}
        readings = np.random.default_rng(0).integers(0, 4, (design.nodes, COUNT))
        self.truth = readings.sum(axis=0)
        air = oac.fading_channel_cc(design.nodes, 1e5, coherence=7, seed=1, **sized)
        self.gate = Gate(np.float32, limit)
        for node, row in enumerate(readings):
            first = [source(row), self.gate] if node == 1 else [source(row, map(tag_at, TAGGED))]
            sender = oac.encoder_fc(design, node, **sized), oac.precoder_cc(**sized)
            self.connect(*first, *sender, (air, node))
        decoder = oac.decoder_cf(design, "map", **sized)
        self.meter = oac.error_meter_f(50, **sized)
        self.sums, self.values = blocks.vector_sink_c(), blocks.vector_sink_f()
        self.errors = blocks.vector_sink_f()
        noise = oac.noise_cc(scale=1e-3, seed=2, **sized)
        self.connect(air, noise, decoder, self.values)
        self.connect(noise, self.sums)
        self.connect(source(self.truth), self.meter, self.errors)
        self.connect(decoder, (self.meter, 1))

    def outputs(self):
        tags = sorted(tag.offset for tag in self.values.tags())
        return self.values.data(), self.errors.data(), len(tags)


def relock(top):
    top.lock()
    top.unlock()


def restart(top):
    top.stop()
    top.wait()
    top.start()


@pytest.mark.parametrize("interrupt", [relock, restart])
@pytest.mark.parametrize(("design", "buffer_items"), [(qam_sum, 65_536), (three_slots, 256)])
def test_the_chain_loses_and_changes_nothing(design, buffer_items, interrupt, caplog):
    undisturbed = Chain(design(), COUNT, buffer_items)
    undisturbed.run()
    top = Chain(design(), 0, buffer_items)
    top.start()
    for limit in (1001, 12_345, 29_000):
        top.gate.limit = limit
        while top.gate.passed < limit:  # the later blocks are then still at work
            time.sleep(0.001)
        interrupt(top)
    top.gate.limit = COUNT
    top.wait()
    assert np.array_equal(top.values.data(), top.truth)
    assert np.allclose(top.sums.data(), undisturbed.sums.data(), rtol=0, atol=1e-6)
    assert top.outputs() == undisturbed.outputs()
    assert (top.meter.count, top.meter.max_error(), caplog.text) == (COUNT, 0, "")


def test_a_shift_that_cannot_be_prevented_is_logged(caplog):
    class Hidden(gr.hier_block2):
        def __init__(self):
            super().__init__("hidden", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, 4))
            self.connect(blocks.null_source(4), blocks.throttle(4, 1e5), self)

    top, meter = gr.top_block(), oac.error_meter_f()
    top.connect(Hidden(), meter)
    top.connect(Hidden(), (meter, 1))
    top.start()
    restart(top)
    top.stop()
    top.wait()
    assert "a restart has shifted its input" in caplog.text
