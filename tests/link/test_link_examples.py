"""Runs the link's GRC examples, with the virtual radio in place of UHD's blocks."""

import numpy as np
import pytest
import yaml
from grc_support import compile_flowgraph, drive_flowgraph

from support import ROOT

EXAMPLES = ROOT / "examples" / "link"
PRELUDE = f"""
import sys, time
sys.path.insert(0, {str(ROOT / "tests")!r})
from gnuradio import blocks, oac
from gnuradio.oac.blocks import find_design
from link_support import virtual_uhd
radios = virtual_uhd(find_design("designs/sum.json"))

def compare(receiving, sensors, others=()):
    sinks = [blocks.vector_sink_f() for _ in range(5)]
    receiving.connect(receiving.receiver, sinks[0])
    for (flowgraph, sensor), sink in zip(sensors, sinks[1:]):
        flowgraph.connect(sensor, sink)
    for flowgraph in (*others, receiving):
        flowgraph.start()
    while len(sinks[0].data()) < 1000:
        application.processEvents()
        time.sleep(0.02)
    for flowgraph in (*others, receiving):
        flowgraph.stop()
        flowgraph.wait()
    for sink in sinks:
        print("column", *sink.data()[:1000])
"""
ONE_HOST = """
flowgraph = Flowgraph()
compare(flowgraph, [(flowgraph, getattr(flowgraph, f"sensor_{k}")) for k in range(4)])
"""
FIVE_HOSTS = """
from oac_usrp_node import oac_usrp_node
nodes = [oac_usrp_node(node=k, address="inproc://lab") for k in range(4)]
compare(Flowgraph(address="inproc://lab"), [(node, node.sensor) for node in nodes], nodes)
"""


@pytest.mark.parametrize(
    "name, code",
    [("virtual_link", ONE_HOST), ("usrp_bench", ONE_HOST), ("usrp_receiver", FIVE_HOSTS)],
    ids=["virtual_link", "usrp_bench", "usrp_node_and_receiver"],
)
def test_an_example_computes_the_sum(name, code, tmp_path):
    if code == FIVE_HOSTS:
        compile_flowgraph(EXAMPLES / "oac_usrp_node.grc", tmp_path)
    script = compile_flowgraph(EXAMPLES / f"oac_{name}.grc", tmp_path)
    lines = drive_flowgraph(script, PRELUDE + code, screen=True).splitlines()
    columns = [line.split()[1:] for line in lines if line.startswith("column")]
    values, *readings = np.array(columns, float)
    assert np.isfinite(values).mean() > 0.7
    assert np.nanmean(np.abs(values - np.rint(readings).sum(axis=0))) < 0.05


def test_the_smaller_blocks_and_the_sliders_work(tmp_path):
    flowgraph = yaml.safe_load((EXAMPLES / "oac_virtual_link.grc").read_text())
    named = {block["name"]: block for block in flowgraph["blocks"]}
    named["node_0"]["id"], named["receiver"]["id"] = "oac_burst_sender_cc", "oac_sum_receiver_cc"
    for name, kind in (("encoder", "oac_encoder_fc"), ("decoder", "oac_decoder_cf")):
        flowgraph["blocks"].append(named["air"] | {"name": name, "id": kind, "parameters": {}})
    for old in ("sensor_0 0 node_0 0", "receiver 0 values 0", "receiver 1 sums 0"):
        flowgraph["connections"].remove(old.split())
    chains = [
        "sensor_0 encoder",
        "encoder node_0",
        "receiver decoder",
        "decoder values",
        "receiver sums",
    ]
    flowgraph["connections"] += [[a, "0", b, "0"] for a, b in map(str.split, chains)]
    (tmp_path / "parts.grc").write_text(yaml.safe_dump(flowgraph))
    code = """
import time
flowgraph = Flowgraph()
flowgraph.start()
for status in ("ok", "weak"):
    while not flowgraph.receiver.statuses[status]:
        time.sleep(0.02)
    print(flowgraph.receiver.summary())
    flowgraph.set_snr_db(10)
flowgraph.stop()
flowgraph.wait()
"""
    output = drive_flowgraph(compile_flowgraph(tmp_path / "parts.grc", tmp_path), code, screen=True)
    assert "node 3: ok; pilot SNR" in output
