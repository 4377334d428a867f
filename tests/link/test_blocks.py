"""The link's blocks in flowgraphs, over the virtual USRPs."""

import gc
import json
import secrets

import numpy as np
import pmt
import pytest
import sigmf
from flowgraph_support import run_until, source
from gnuradio import blocks, gr, oac
from gnuradio.oac.blocks.link.line_source import line_source_f
from gnuradio.oac.blocks.link.uhd_contract import reports_lost_burst
from gnuradio.oac.link.capture import Replay

from support import ROOT, design_of, qam_sum

UNIX_TIME = 1_800_000_000


def address():
    return f"inproc://{secrets.token_hex(4)}"


def tag(offset, key, value):
    return gr.tag_utils.python_to_tag((offset, pmt.intern(key), value))


def tags_of(sink, key):
    return [(tag.offset, pmt.to_python(tag.value)) for tag in sink.tags() if str(tag.key) == key]


class Bench(gr.top_block):
    def __init__(self, design, readings, groups, scene=None, **options):
        super().__init__()
        feedback, air = address(), address()
        self.bursts, self.values = blocks.vector_sink_c(), blocks.vector_sink_f()
        for group in groups:
            node = oac.link_node(design, group, address=feedback)
            radio = oac.virtual_usrp_sink(group, address=air)
            for port, number in enumerate(group):
                self.connect(source(readings[:, number]), (node, port))
                self.connect((node, port), (radio, port))
            self.msg_connect(radio, "async_msgs", node, "async_msgs")
        self.connect(node, self.bursts)
        self.statuses = blocks.message_debug()
        receiver = oac.link_receiver(design, address=feedback, **options)
        radio = oac.virtual_usrp_source(design, None, scene, air, UNIX_TIME, patience=5)
        self.connect(radio, receiver, self.values)
        self.msg_connect(receiver, "status", self.statuses, "store")
        self.count = len(readings)

    def results(self):
        gc.collect()
        run_until(self, lambda: len(self.values.data()) >= self.count)
        return np.array(self.values.data())


def test_every_reading_gives_its_value_with_tags_and_messages():
    readings = np.random.default_rng(0).integers(0, 4, (2345, 3)).astype(float)
    readings[700, 1] = np.nan
    bench = Bench(
        qam_sum(3), readings, [[2], [0, 1]], oac.Scene(latency=90), rule="map", values=500
    )
    np.testing.assert_array_equal(bench.results(), readings.sum(axis=1))
    assert tags_of(bench.values, "oac_first") == [(n, n) for n in range(0, 2345, 500)]
    assert {status for _, status in tags_of(bench.values, "oac_status")} == {"ok"}
    statuses = bench.statuses
    said = [pmt.to_python(statuses.get_message(n)) for n in range(statuses.num_messages())]
    valid = [message["round"] for message in said if message["status"] == "ok"]
    assert valid[:4] == [number for _, number in tags_of(bench.values, "oac_round")][:4]
    assert said[0]["round"] * 9e-3 == pytest.approx(UNIX_TIME, rel=0.02)

    lengths, times = tags_of(bench.bursts, "packet_len"), tags_of(bench.bursts, "tx_time")
    length = lengths[0][1]
    assert lengths == [(n * length, length) for n in range(len(lengths))]
    assert [offset for offset, _ in times] == [offset for offset, _ in lengths]
    assert all(0 <= seconds - UNIX_TIME < 60 and 0 <= part < 1 for _, (seconds, part) in times)


def test_with_min_nodes_tags_say_how_many_nodes_each_value_is_over():
    readings = np.random.default_rng(0).integers(0, 4, (1000, 3)).astype(float)
    readings[300:310, 1] = readings[305:320, 2] = np.nan
    bench = Bench(qam_sum(3), readings, [[0, 1, 2]], rule="map", values=500, min_nodes=2)
    expected = np.nansum(readings, axis=1)
    expected[305:310] = np.nan
    np.testing.assert_array_equal(bench.results(), expected)
    counts = [(0, 3), (300, 2), (305, 0), (310, 2), (320, 3), (500, 3)]
    assert tags_of(bench.values, "oac_nodes") == counts


@pytest.mark.parametrize("clocks", ["frequency", "free"])
def test_virtual_radios_without_a_shared_time_are_found(clocks):
    design = oac.load(ROOT / "examples" / "designs" / "max-noncoherent.json")
    readings = np.random.default_rng(0).uniform(0, 15, (1000, 2))
    values = Bench(design, readings, [[0], [1]], oac.Scene(clocks=clocks)).results()
    truth = readings.max(axis=1)
    assert np.isfinite(values).mean() > 0.7
    assert np.nanmean((values - truth) ** 2) < 0.03 * truth.var()


def test_a_node_without_a_shared_time_needs_its_radio():
    top, node = gr.top_block(), oac.link_node(qam_sum(), address=address(), clocks="frequency")
    top.connect(source([1.0]), node, blocks.null_sink(gr.sizeof_gr_complex))
    top.run()
    assert "found no USRP sink" in str(node.sender.failure)


def test_a_recording_with_overflows_decodes_to_the_same_values(tmp_path):
    design = design_of(np.eye(3) + 0j, "max", 2)
    readings = np.random.default_rng(0).integers(0, 3, (20_000, 2)).astype(float)
    readings[::997, 0] = np.nan
    scene = oac.Scene(overflow_rate=8, seed=1)
    bench = Bench(design, readings, [[0, 1]], scene, record=tmp_path / "run", values=200)
    live = bench.results()
    lost = np.isnan(live)
    assert "overflow" in {status for _, status in tags_of(bench.values, "oac_status")}
    assert 0.01 < lost.mean() < 0.5
    assert live[~lost] == pytest.approx(readings.max(axis=1)[~lost], abs=1e-3)
    sums = np.concatenate([result.sums for result in Replay(tmp_path / "run", design)])
    np.testing.assert_array_equal(oac.Decoder(design).decode(sums).astype(np.float32), live)
    sigmf.sigmffile.fromfile(str(tmp_path / "run.sigmf-meta")).validate()

    with pytest.raises(oac.OacError, match="another design"):
        Replay(tmp_path / "run", qam_sum())
    meta = json.loads((tmp_path / "run.sigmf-meta").read_text())
    next(note for note in meta["annotations"] if "oac:gain" in note)["oac:gain"] = [0, 0]
    (tmp_path / "run.sigmf-meta").write_text(json.dumps(meta))
    with pytest.raises(oac.OacError, match=r"annotation \d+: its gain"):
        list(Replay(tmp_path / "run", design))


def test_the_virtual_usrps_keep_uhd_s_contract():
    def burst(offset, seconds):
        time = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(0.001))
        return [tag(offset, "tx_time", time), tag(offset, "packet_len", pmt.from_long(100))]

    air, top = address(), gr.top_block()
    scene = oac.Scene(snr_db=80, taps=1, delay=0, leakage_db=-99)
    receiving = oac.virtual_usrp_source(qam_sum(1), None, scene, air, 9.7, patience=0.05)
    sink, heard, events = (
        oac.virtual_usrp_sink(0, address=air),
        blocks.vector_sink_c(),
        blocks.message_debug(),
    )
    # A late burst, untagged samples, a burst on time, and more untagged ones without end.
    pulses = source(np.full(400, 0.5 + 0j), burst(0, 9) + burst(300, 10))
    endless = blocks.stream_mux(gr.sizeof_gr_complex, [400, 1 << 30])
    top.connect(pulses, endless, blocks.throttle(gr.sizeof_gr_complex, 1e5), sink)
    top.connect(blocks.null_source(gr.sizeof_gr_complex), (endless, 1))
    top.connect(receiving, heard)
    top.msg_connect(sink, "async_msgs", events, "store")
    receiving.to_basic_block()._post(pmt.intern("command"), pmt.to_pmt({"freq": 2e9}))
    run_until(top, lambda: receiving.air.now > 10.01e6 and events.num_messages())

    assert tags_of(heard, "rx_time") == [(0, (9, pytest.approx(0.7)))]
    assert tags_of(heard, "rx_rate") + tags_of(heard, "rx_freq") == [(0, 1e6), (0, 2e9)]
    assert list(np.flatnonzero(np.abs(heard.data()) > 0.01)) == list(range(301_003, 301_103))
    message = events.get_message(0)
    assert str(pmt.car(message)) == "uhd_async_msg"
    assert "time_error" in str(message) and reports_lost_burst(message)
    assert sink.dropped.count


def test_a_wrong_sample_rate_ends_the_stream_with_the_cause():
    top, receiver = gr.top_block(), oac.sum_receiver_cc(qam_sum(), address=address())
    samples = source(np.zeros(50_000, complex), [tag(0, "rx_rate", pmt.from_double(1.2e6))])
    top.connect(samples, receiver, blocks.null_sink(gr.sizeof_gr_complex))
    top.run()
    assert "sample rate is 1200000" in str(receiver.failure)


def test_nan_and_silence_are_flagged():
    top, receiver = gr.top_block(), oac.sum_receiver_cc(qam_sum(), address=address())
    samples = source(np.r_[np.zeros(30_000), np.full(30_000, np.nan)] + 0j)
    top.connect(samples, receiver, blocks.null_sink(gr.sizeof_gr_complex))
    top.run()
    assert receiver.failure is None
    assert receiver.statuses == {"absent": 3, "overload": 3}


@pytest.mark.parametrize(
    "make, cause",
    [
        (lambda: oac.link_node(qam_sum(), 2), "node must be"),
        (lambda: oac.link_node(qam_sum(), [0, 0]), "different ones"),
        (lambda: oac.link_node(qam_sum(), address="nowhere"), "looks like"),
        (lambda: oac.link_node(qam_sum(), peak=2), "peak"),
        (lambda: oac.sum_receiver_cc(qam_sum(), values=10**6), "values in a round"),
        (lambda: oac.sum_receiver_cc(qam_sum(300)), "up to 256 nodes"),
        (lambda: oac.sum_receiver_cc(qam_sum(), record="/no/such/folder/x"), "no folder"),
    ],
)
def test_bad_arguments_fail_in_the_constructor(make, cause):
    with pytest.raises(oac.OacError, match=cause):
        make()


@pytest.mark.parametrize(
    "ending, encoding", [("\n", "utf-8"), ("\r\n", "utf-16-le"), ("\r", "utf-8")]
)
def test_lines_from_a_pipe(ending, encoding, tmp_path):
    lines = ["\ufeff1.5", " -2 ", "", "error", "9" * 100_000, *map(str, range(30_000))]
    (tmp_path / "lines").write_bytes(ending.join(lines).encode(encoding))
    top, sink = gr.top_block(), blocks.vector_sink_f()
    with (tmp_path / "lines").open("rb") as file:
        top.connect(line_source_f(file.fileno()), sink)
        top.run()
    np.testing.assert_array_equal(sink.data(), [1.5, -2, *[np.nan] * 3, *range(30_000)])
