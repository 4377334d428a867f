"""Runs arrays through blocks."""

import time

import numpy as np
import pmt
from gnuradio import blocks, gr


def source(items, tags=()):
    items = np.asarray(items)
    if np.iscomplexobj(items):
        return blocks.vector_source_c(items.tolist(), tags=list(tags))
    return blocks.vector_source_f(items.tolist(), tags=list(tags))


def tag_at(offset):
    """A tag whose value is the offset that it started at."""
    return gr.tag_utils.python_to_tag((offset, pmt.intern("mark"), pmt.from_long(offset)))


def run_block(block, *inputs, outputs=1, tags=(), chunk=10_000_000):
    """The sinks on the first `outputs` ports, after all inputs have gone through."""
    top = gr.top_block()
    for port, items in enumerate(inputs):
        top.connect(source(items, tags), (block, port))
    is_complex = block.output_signature().sizeof_stream_item(0) == gr.sizeof_gr_complex
    sinks = [
        (blocks.vector_sink_c if is_complex else blocks.vector_sink_f)() for _ in range(outputs)
    ]
    for port, sink in enumerate(sinks):
        top.connect((block, port), sink)
    top.run(chunk)
    assert block.failure is None
    return sinks


def through(block, *inputs, **options):
    return np.array(run_block(block, *inputs, **options)[0].data())


def run_until(top, condition, seconds=60):
    top.start()
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.01)
    top.stop()
    top.wait()
