"""A lock, or a stop and a start, must leave every output exactly as it would have been."""

import gc
import os
import re
import subprocess
import sys
import threading
import time
import weakref
from pathlib import Path

import numpy as np
import pytest
from flowgraph_support import source, tag_at
from gnuradio import blocks, channels, gr, oac

from support import qam_sum

COUNT = 30_000
LONG = 300_000  # more than all buffers hold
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


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.002)


class Marker(gr.sync_block):
    """Tags items by its own count, and notes by that count where tags arrive."""

    def __init__(self, marks=()):
        super().__init__("marker", [np.float32], [np.float32])
        self.marks, self.seen, self.passed = marks, [], 0

    def work(self, inputs, outputs):
        count, first = len(outputs[0]), self.nitems_read(0) - self.passed
        outputs[0][:] = inputs[0][:count]
        self.seen += [tag.offset - first for tag in self.get_tags_in_window(0, 0, count)]
        for mark in self.marks:
            if 0 <= mark - self.passed < count:
                self.add_item_tag(0, tag_at(self.nitems_written(0) + mark - self.passed))
        self.passed += count
        return count


class Series(gr.hier_block2):
    """Blocks in a row, which it does not keep as attributes."""

    def __init__(self, size, *row):
        super().__init__("series", gr.io_signature(1, 1, size), gr.io_signature(1, 1, size))
        self.connect(self, *row, self)


class Added(gr.top_block):
    """Encoders and a stock adder, started and held up in mid-stream. Only node 0 has names."""

    def __init__(self, *air, count=COUNT):
        super().__init__()
        self.design = design = three_slots()
        self.readings = np.random.default_rng(1).integers(0, 4, (design.nodes, count))
        self.gate, self.adder = Gate(np.float32, 1001), blocks.add_cc()
        self.first, self.last = Marker(TAGGED), Marker()
        self.gain, self.encoder = blocks.multiply_const_ff(1), oac.encoder_fc(design, 0, 256)
        self.connect(source(self.readings[0]), self.first, self.gain, self.encoder, self.adder)
        for node in range(1, design.nodes):
            between = self.gate if node == 1 else blocks.multiply_const_ff(1)
            sender = Series(4, Series(4, between), blocks.copy(4)), oac.encoder_fc(design, node)
            self.connect(source(self.readings[node]), *sender, (self.adder, node))
        self.decoder, self.values = oac.decoder_cf(design, "map"), blocks.vector_sink_f()
        self.connect(self.adder, *air, self.decoder, self.last, self.values)
        self.start()
        wait_for(lambda: len(self.values.data()) > 500)

    def finish(self):
        self.gate.limit = LONG
        self.wait()
        return np.array(self.values.data())

    def check_right(self):
        assert np.array_equal(self.finish(), self.readings.sum(axis=0))
        assert sorted(self.last.seen) == TAGGED

    def check_nan_from_there_on(self, log, cause):
        values = self.finish()
        valid = np.count_nonzero(~np.isnan(values))
        assert 0 < valid <= 1001 < len(values)
        assert np.array_equal(values[:valid], self.readings.sum(axis=0)[:valid])
        assert len(log.records) == 1 and cause in log.text


def restart_without_waiting(top):
    top.stop()
    top.start()


def lock_twice(top):
    for step in top.lock, top.lock, top.unlock, top.unlock:
        step()


def stop_while_locked(top):
    for step in top.lock, top.stop, top.unlock, top.wait, top.start:
        step()


@pytest.mark.parametrize(
    "interrupt", [relock, restart, restart_without_waiting, lock_twice, stop_while_locked]
)
def test_unnamed_and_hierarchical_blocks_go_on_beside_other_flowgraphs(interrupt, caplog, capfd):
    stock = gr.top_block()
    slow = blocks.throttle(4, 1e4), blocks.multiply_const_ff(1)
    stock.connect(blocks.null_source(4), *slow, blocks.null_sink(4))
    stock.start()
    top, other = Added(), Added()
    gc.collect()
    for flowgraph in top, other, top:
        flowgraph.gate.limit += 7000
        interrupt(flowgraph)
    stock.stop()
    stock.wait()
    top.check_right()
    other.check_right()
    # Any running thread can take the address that GNU Radio has chosen for a new buffer. It then
    # logs that, and chooses another (vmcircbuf_sysv_shm.cc).
    printed = re.sub(r".*vmcircbuf.* shmat \([2-5]\).*\n", "", "".join(capfd.readouterr()))
    assert (caplog.text, printed) == ("", "")


def test_a_waiting_thread_waits_on_while_others_lock():
    tops = Added(), Added()
    waiters = [threading.Thread(target=top.wait) for top in tops]
    lockers = [threading.Thread(target=relock, args=[top]) for top in tops * 3]
    for thread in *waiters, *lockers:
        thread.start()
    for thread in lockers:
        thread.join()
    assert all(thread.is_alive() for thread in waiters)
    for top, waiter in zip(tops, waiters, strict=True):
        top.check_right()
        waiter.join()


def test_calls_out_of_turn_are_refused_and_harm_nothing():
    top = Added()
    for call in top.start, top.unlock:
        with pytest.raises(RuntimeError):
            call()
    top.stop()
    relock(top)
    top.start()
    top.check_right()


def test_another_thread_may_stop_and_start():
    top = Added()
    thread = threading.Thread(target=restart, args=[top])
    thread.start()
    thread.join()
    top.check_right()


def insert_a_block(top):
    top.disconnect(top.gain, top.encoder)
    top.connect(top.gain, blocks.copy(4), top.encoder)


def replace_a_block(top):
    top.disconnect(top.first, top.gain, top.encoder)
    del top.gain
    top.connect(top.first, blocks.add_const_ff(0), top.encoder)


def replace_an_encoder(top):
    top.disconnect(top.gain, top.encoder, top.adder)
    top.connect(top.gain, oac.encoder_fc(three_slots(), 0), top.adder)


def replace_the_decoder(top):
    top.disconnect(top.adder, top.decoder, top.last)
    top.connect(top.adder, oac.decoder_cf(top.design, "ml"), top.last)


def add_a_reader(top):
    top.connect(top.gain, blocks.null_sink(4))


@pytest.mark.parametrize(
    "change",
    [insert_a_block, replace_a_block, replace_an_encoder, replace_the_decoder, add_a_reader],
)
def test_reconnecting_keeps_values_and_tags(change, caplog):
    top = Added()
    top.lock()
    change(top)
    top.unlock()
    top.gate.limit += 5000
    relock(top)
    top.check_right()
    assert caplog.text == ""


def remove_a_block(top):
    top.disconnect(top.first, top.gain, top.encoder)
    top.connect(top.first, top.encoder)


def change_the_design(top):
    other = oac.Design(top.design.task, -top.design.tables, top.design.noise)
    top.disconnect(top.adder, top.decoder, top.last)
    top.connect(top.adder, oac.decoder_cf(other, "map"), top.last)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (remove_a_block, "no place to go"),
        (change_the_design, "unknown place"),
    ],
)
def test_a_change_that_may_shift_a_stream_gives_nan(change, cause, caplog):
    top = Added(count=LONG)
    top.lock()
    change(top)
    top.unlock()
    top.check_nan_from_there_on(caplog, cause)


def test_a_decoder_that_joins_in_mid_stream_gives_nan_and_harms_no_other(caplog):
    top, late = Added(), blocks.vector_sink_f()
    top.lock()
    top.connect(top.adder, oac.decoder_cf(top.design), late)  # which slot comes first is unknown
    top.unlock()
    top.check_right()
    assert late.data() and np.isnan(late.data()).all() and len(caplog.records) == 1


def test_buffers_out_of_reach_give_nan_and_one_warning(caplog):
    top = Added(channels.channel_model(), count=LONG)  # its blocks are connected in C++
    relock(top)
    restart(top)
    values = top.finish()
    assert np.isnan(values[1001:]).all() and len(values) > 1001
    assert len(caplog.records) == 1 and "out of Python's reach" in caplog.text


def test_a_block_that_minds_no_gap_goes_on_without_its_buffers(caplog):
    top, gate, sink = gr.top_block(), Gate(np.complex64, 100), blocks.vector_sink_c()
    ones = blocks.vector_source_c([1], True)
    top.connect(ones, channels.channel_model(), oac.noise_cc(), gate, blocks.head(8, 200), sink)
    top.start()
    relock(top)
    gate.limit = 10**9
    top.wait()
    assert np.isfinite(sink.data()).sum() == 200 and caplog.text == ""


def test_a_restart_behind_the_top_blocks_back_gives_nan(caplog):
    top = Added(count=LONG)
    for step in "stop", "wait":
        getattr(gr, f"top_block_{step}_unlocked")(top._impl)
    gr.top_block_start_unlocked(top._impl, 10**7)
    relock(top)
    top.check_nan_from_there_on(caplog, "methods of gr.top_block")


def test_a_gnu_radio_that_hides_its_buffers_gives_nan(caplog, monkeypatch):
    def detail(block):
        raise TypeError("Unregistered type")

    monkeypatch.setattr(gr.gr_python.block, "detail", detail)
    top = Added(count=LONG)
    relock(top)
    top.check_nan_from_there_on(caplog, "cannot be read")


def test_a_later_gnu_radio_is_refused(monkeypatch):
    monkeypatch.delattr(gr, "block_detail")
    with pytest.raises(oac.OacError, match=r"need GNU Radio 3\.10"):
        oac.noise_cc()


def test_streams_that_ended_begin_afresh():
    design, top, adder, values = qam_sum(2), gr.top_block(), blocks.add_cc(), blocks.vector_sink_f()
    sources = source([1, 2, 3, 0] * 4), source([0, 1, 0, 3] * 9)
    for node, readings in enumerate(sources):
        top.connect(readings, oac.encoder_fc(design, node), (adder, node))
    top.connect(adder, oac.decoder_cf(design, "map"), values)
    for _ in range(3):
        top.run()
        for readings in sources:
            readings.rewind()
    assert values.data() == [1, 3, 3, 3] * 12


@pytest.mark.parametrize("interrupt", [relock, restart])
def test_a_stock_branch_replays_nothing_and_keeps_its_buffer_size(interrupt):
    top, gate, sink = gr.top_block(), Gate(np.float32, 1), blocks.vector_sink_f()
    stock = blocks.vector_source_f([1], True)
    stock.set_min_output_buffer(1 << 16)
    top.connect(stock, gate, sink)
    top.connect(blocks.null_source(8), blocks.throttle(8, 1e5), oac.noise_cc(), blocks.null_sink(8))
    top.start()
    wait_for(lambda: stock.nitems_written(0) > 60_000 and sink.data())
    stock.set_data([2])
    interrupt(top)
    gate.limit = 3
    wait_for(lambda: len(sink.data()) == 3 and stock.nitems_written(0) > 60_000)
    top.stop()
    top.wait()
    assert sink.data() == [1, 2, 2]


def test_a_flowgraph_keeps_no_block_that_it_no_longer_has():
    top, unrelated = Added(), blocks.null_sink(4)
    watched = weakref.ref(unrelated), weakref.ref(top.gain), weakref.ref(top.decoder)
    top.lock()
    replace_a_block(top)
    top.unlock()
    top.check_right()
    del unrelated
    assert [block() is None for block in watched] == [True, True, False]
    del top
    gc.collect()
    assert watched[2]() is None


FIRST_USE = """
import time
from gnuradio import blocks, gr, oac
top, values = gr.top_block(), blocks.vector_sink_f()
top.connect(
    blocks.vector_source_f(list(range(16)) * 6000),
    blocks.throttle(4, 2e5),
    oac.encoder_fc("examples/designs/sum.json"),
    oac.decoder_cf("examples/designs/sum.json", "map", nodes=1),
    values,
)
top.start()
time.sleep(0.1)
top.lock()
top.unlock()
top.wait()
assert values.data() == list(range(16)) * 6000
"""


def test_blocks_that_are_connected_before_any_of_ours_are_found():
    head = "    blocks.throttle(4, 2e5),\n"
    script = FIRST_USE.replace(head, "    slow := blocks.throttle(4, 2e5),\n)\ntop.connect(slow,\n")
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[2], check=True)


@pytest.mark.parametrize("without_proc", [False, True])
def test_a_program_whose_connect_imports_the_blocks(without_proc):
    hide = [
        "unshare",
        "-rm" if os.geteuid() else "-m",
        "sh",
        "-c",
        'mount -t tmpfs none /proc && exec "$@"',
        "-",
    ]
    if without_proc and subprocess.run([*hide, "true"], capture_output=True).returncode:
        pytest.skip("no mount namespace can be made here")
    command = [*hide * without_proc, sys.executable, "-c", FIRST_USE]
    result = subprocess.run(command, cwd=Path(__file__).parents[2], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")
