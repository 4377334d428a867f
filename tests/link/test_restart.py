"""The link's blocks under lock() and unlock(), and under stop() and start()."""

import gc
import secrets
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pmt
import pytest
import sigmf
from gnuradio import blocks, channels, gr, oac
from gnuradio import filter as filters
from gnuradio.oac.link.capture import Replay
from gnuradio.oac.link.control.keys import make_keys
from link_support import free_address

from support import ROOT, qam_sum

HELD = 750_000  # more readings than a node's backlog and all the buffers before it hold
FRAME = oac.Frame(1e7, symbols=1500)
READINGS = np.random.default_rng(0).integers(0, 4, (2, 100_003)).astype(float)


def source(readings):
    return blocks.vector_source_f(readings.tolist(), True)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def lock(host):
    host.lock()
    host.unlock()


def restart(host):
    host.stop()
    host.wait()
    host.start()


class Hosts:
    """Two nodes and a receiver, in three flowgraphs or in one. `feed` connects node 0's source."""

    def __init__(self, feed=None, together=False, address=None, keys=(None, None), **options):
        self.design, air = qam_sum(), f"inproc://{secrets.token_hex(4)}"
        address = address or f"{air}-feedback"
        self.hosts = [gr.top_block()] * 3 if together else [gr.top_block() for _ in range(3)]
        self.nodes = [
            oac.link_node(self.design, k, FRAME.sample_rate, address=address, key=keys[1])
            for k in range(2)
        ]
        for k, (host, node) in enumerate(zip(self.hosts, self.nodes, strict=False)):
            host.connect(node, oac.virtual_usrp_sink(k, FRAME.sample_rate, air))
            if feed and not k:
                feed(host, node)
            else:
                host.connect(source(READINGS[k]), node)
        self.rounds = []
        options["on_round"] = self.rounds.append
        self.receiver = oac.link_receiver(
            self.design, FRAME, "map", address=address, key=keys[0], **options
        )
        self.values = blocks.vector_sink_f()
        radio = oac.virtual_usrp_source(self.design, FRAME, oac.Scene(snr_db=50), air)
        self.hosts[2].connect(radio, self.receiver, self.values)

    def __enter__(self):
        for host in dict.fromkeys(self.hosts):
            host.start()
        return self

    def __exit__(self, *error):
        for host in self.hosts:
            host.stop()
            host.wait()

    def await_valid(self, further=0):
        """Wait for a valid round whose readings lie so much further on than the last round's."""
        reached = max((result.first for result in self.rounds), default=0) + further
        wait_for(lambda: any(result.valid and result.first >= reached for result in self.rounds))
        self.reached = next(r.first for r in self.rounds if r.valid and r.first >= reached)
        wait_for(lambda: len(self.values.data()) > self.reached)

    def checked_values(self, first=0):
        """Each value is in its reading's place, and is right unless it is NaN."""
        values = np.array(self.values.data())
        wrong = ~np.isnan(values) & (values != np.resize(READINGS.sum(axis=0), len(values)))
        assert not wrong[first:].any() and not np.isnan(values[self.reached + first])
        return values


@pytest.mark.parametrize("pause", [lock, restart])
def test_a_node_keeps_its_readings_and_their_numbers(pause):
    copy, halves = blocks.vector_sink_f(), np.roll(READINGS[0], -1).repeat(2) / 2

    def feed(host, node):
        # Each block here has a buffer. The filter has a history, and the source two readers.
        host.sensor, host.thinned = source(halves), blocks.keep_one_in_n(gr.sizeof_float, 2)
        host.connect(host.sensor, host.thinned)
        host.connect(host.thinned, filters.fir_filter_fff(1, [0, 2]), node)
        host.connect(host.sensor, copy)

    with Hosts(feed) as link:
        for _ in range(2):
            link.await_valid(1)
            pause(link.hosts[0])
        link.await_valid(HELD)
    link.checked_values(first=1)  # the filter starts from zero
    copied = np.array(copy.data())
    np.testing.assert_array_equal(copied, np.resize(halves, len(copied)))


@pytest.mark.parametrize(
    "pause, together, tcp", [(lock, False, False), (restart, False, True), (lock, True, False)]
)
def test_the_receiver_and_its_recording_go_on(pause, together, tcp, tmp_path):
    keys, address = make_keys(tmp_path), free_address() if tcp else None
    with Hosts(None, together, address, keys, record=tmp_path / "run") as link:
        link.await_valid()
        pause(link.hosts[2])
        link.await_valid(300_000)
    values = link.checked_values()
    rounds = [result for result in Replay(tmp_path / "run", link.design) if len(result.sums)]
    firsts = [pmt.to_python(tag.value) for tag in link.values.tags() if str(tag.key) == "oac_first"]
    assert firsts == [result.first for result in rounds if result.first < len(values)]
    sums = [result.sums for result in rounds]
    replayed = oac.Decoder(link.design, "map").decode(np.concatenate(sums))
    np.testing.assert_array_equal(replayed[: len(values)], values)
    sigmf.sigmffile.fromfile(str(tmp_path / "run.sigmf-meta")).validate()


def test_a_block_that_is_put_in_while_locked_gets_the_waiting_readings():
    def feed(host, node):
        host.sensor = source(READINGS[0])
        host.connect(host.sensor, node)

    with Hosts(feed) as link:
        host, node = link.hosts[0], link.nodes[0]
        link.await_valid()
        host.lock()
        host.disconnect(host.sensor, node)
        host.connect(host.sensor, blocks.multiply_const_ff(1), node)
        host.unlock()
        link.await_valid(HELD)
    link.checked_values()


def test_a_thread_that_has_no_name_for_the_source_may_lock():
    sensor, scaled = source(READINGS[0]), blocks.multiply_const_ff(1)

    def feed(host, node):
        host.connect(sensor, scaled)
        host.connect(scaled, node)

    with Hosts(feed) as link, ThreadPoolExecutor() as pool:
        link.await_valid()
        pool.submit(lock, link.hosts[0]).result()
        link.await_valid(HELD)
    link.checked_values()


def test_a_node_that_cannot_keep_its_readings_sends_them_as_missing(caplog):
    def feed(host, node):
        host.sensor, host.scaled = source(READINGS[0]), blocks.multiply_const_ff(1)
        host.connect(host.sensor, host.scaled, node)

    with Hosts(feed) as link:
        host, node = link.hosts[0], link.nodes[0]
        link.await_valid()
        wait_for(lambda: node.sender.nodes[0].backlog.room < 100_000)
        host.lock()
        host.disconnect(host.sensor, host.scaled, node)  # the readings between them are lost
        host.connect(host.sensor, node)
        host.unlock()
        held = node.sender.nodes[0].backlog.end
        wait_for(lambda: len(link.values.data()) > held + 20_000)
    assert np.isnan(link.checked_values()[held:]).all()
    assert caplog.text.count("NaN from here on") == 1


def test_a_node_may_be_freed_and_replaced_between_two_runs():
    top, sensor, sink = gr.top_block(), source(READINGS[0]), oac.virtual_usrp_sink(0)
    for _ in range(2):
        top.connect(sensor, node := oac.link_node(qam_sum(), 0, address="inproc://nobody"), sink)
        top.start()
        wait_for(lambda: node.sender.nodes[0].backlog.end)  # noqa: B023
        top.stop()
        top.wait()
        top.disconnect(sensor, node, sink)
        assert node.sender.failure is None
        node = None
        gc.collect()


def test_a_live_node_needs_no_buffer_before_it(caplog):
    design, top, address = qam_sum(1), gr.top_block(), f"inproc://{secrets.token_hex(4)}"
    node = oac.link_node(design, 0, FRAME.sample_rate, address=address, live=True)
    sink = oac.virtual_usrp_sink(0, FRAME.sample_rate, f"{address}-air")
    # The blocks inside a channel model are connected in C++, out of Python's reach.
    zeros = blocks.null_source(8), channels.channel_model(), blocks.complex_to_real()
    top.connect(*zeros, blocks.add_const_ff(2), blocks.throttle(4, 1e6), node, sink)
    radio = oac.virtual_usrp_source(design, FRAME, oac.Scene(snr_db=50), f"{address}-air")
    receiver = oac.link_receiver(design, FRAME, "map", address=address)
    values = blocks.vector_sink_f()
    top.connect(radio, receiver, values)
    top.start()
    lock(top)
    before = len(values.data())
    wait_for(lambda: 2 in values.data()[before:])
    top.stop()
    top.wait()
    assert "NaN from here on" not in caplog.text


def test_a_live_node_that_streams_needs_no_buffer_before_it_either(caplog):
    top, design = gr.top_block(), ROOT / "examples" / "designs" / "max-noncoherent.json"
    node = oac.link_stream_node(design, 0, address="inproc://nobody", live=True)
    zeros = blocks.null_source(8), channels.channel_model(), blocks.complex_to_real()
    top.connect(*zeros, blocks.throttle(4, 1e4), node, blocks.throttle(8, 2e6), blocks.null_sink(8))
    top.start()
    wait_for(lambda: node.sender.nodes[0].backlog.end)
    lock(top)
    before = node.sender.nodes[0].backlog.end
    wait_for(lambda: node.sender.nodes[0].backlog.end > before + 2000)
    top.stop()
    top.wait()
    assert "NaN from here on" not in caplog.text
