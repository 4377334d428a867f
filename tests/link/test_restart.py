"""The link's blocks under lock() and unlock(), and under stop() and start()."""

import secrets
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pmt
import pytest
import sigmf
from gnuradio import blocks, gr, oac
from gnuradio import filter as filters
from gnuradio.oac.link.capture import Replay
from gnuradio.oac.link.control.keys import make_keys
from link_support import free_address

from support import qam_sum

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


def test_a_node_that_cannot_keep_its_readings_ends_with_the_reason():
    def feed(host, node):
        scaled = blocks.multiply_const_ff(1)
        host.connect(source(READINGS[0]), scaled)  # nothing names this source afterwards
        host.connect(scaled, node)

    with Hosts(feed) as link:
        link.await_valid()
        lock(link.hosts[0])
        wait_for(lambda: link.nodes[0].sender.failure)
    assert "could not find vector_source" in str(link.nodes[0].sender.failure)
    link.checked_values()
