"""The link's blocks under lock() and unlock(), and under stop() and start()."""

import secrets
import time

import numpy as np
import pmt
import pytest
import sigmf
from flowgraph_support import source
from gnuradio import blocks, gr, oac
from gnuradio import filter as filters
from gnuradio.oac.link.capture import Replay
from gnuradio.oac.link.control.keys import make_keys
from link_support import free_address

from support import qam_sum

# More than a node's backlog and all the buffers before it hold, so that they are full at a pause.
COUNT = 800_000
FRAME = oac.Frame(1e7, symbols=1500)
READINGS = np.random.default_rng(0).integers(0, 4, (2, COUNT)).astype(float)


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

    def await_valid(self):
        statuses = self.receiver.sums.statuses
        before = statuses["ok"]
        wait_for(lambda: statuses["ok"] > before)

    def finish(self):
        """Every reading's value is there, in its place, and is right unless it is NaN."""
        wait_for(lambda: self.receiver.sums.last_round.status == "idle")
        wait_for(lambda: len(self.values.data()) >= COUNT)
        values = np.array(self.values.data())
        valid = ~np.isnan(values)
        np.testing.assert_array_equal(values[valid], READINGS.sum(axis=0)[valid])
        assert valid[-100_000:].any()
        return values


@pytest.mark.parametrize("pause", [lock, restart])
def test_a_node_keeps_its_readings_and_their_numbers(pause):
    copy = blocks.vector_sink_f()

    def feed(host, node):
        # Each block here has a buffer. The filter has a history, and the source two readers.
        host.sensor = source(np.r_[READINGS[0, 1:] / 2, 0].repeat(2))
        host.thinned = blocks.keep_one_in_n(gr.sizeof_float, 2)
        host.connect(host.sensor, host.thinned)
        host.connect(host.thinned, filters.fir_filter_fff(1, [0, 2]), node)
        host.connect(host.sensor, copy)

    with Hosts(feed) as link:
        for _ in range(2):
            link.await_valid()
            pause(link.hosts[0])
        wait_for(lambda: link.receiver.sums.last_round.status == "idle")
        wait_for(lambda: len(link.values.data()) >= COUNT)
    values, expected = np.array(link.values.data()), READINGS.sum(axis=0)
    expected[0] = READINGS[1, 0]  # the filter starts from zero
    valid = ~np.isnan(values)
    np.testing.assert_array_equal(values[valid], expected[valid])
    assert valid[-100_000:].any()
    np.testing.assert_array_equal(copy.data()[:-2:2], READINGS[0, 1:] / 2)


@pytest.mark.parametrize(
    "pause, together, tcp", [(lock, False, False), (restart, False, True), (lock, True, False)]
)
def test_the_receiver_and_its_recording_go_on(pause, together, tcp, tmp_path):
    keys, address = make_keys(tmp_path), free_address() if tcp else None
    with Hosts(None, together, address, keys, record=tmp_path / "run") as link:
        link.await_valid()
        pause(link.hosts[2])
        values = link.finish()
    rounds = [result for result in Replay(tmp_path / "run", link.design) if len(result.sums)]
    firsts = [pmt.to_python(tag.value) for tag in link.values.tags() if str(tag.key) == "oac_first"]
    assert firsts == [result.first for result in rounds]
    sums = [result.sums for result in rounds]
    replayed = oac.Decoder(link.design, "map").decode(np.concatenate(sums))
    np.testing.assert_array_equal(replayed, values)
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
        link.finish()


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
    values = np.array(link.values.data())
    assert (np.isnan(values) | (values == READINGS.sum(axis=0)[: len(values)])).all()
