"""Nodes and a receiver as separate programs, on the virtual radio and on simulated USRPs."""

import json
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from subprocess import PIPE

import numpy as np
import pytest
from gnuradio import oac
from simulated_usrp.fixtures import FEEDBACK_DELAY, SAMPLE_RATE, lab_fixture  # noqa: F401

from support import run_oac

SIZE, TRAINING_ROUNDS = 150_000, 4
START = f"""
import json, sys, numpy as np
from gnuradio import oac
port, node = map(int, sys.argv[1:])
places = dict(address=f"127.0.0.1:{{port}}", radio=f"127.0.0.1:{{port + 1}}")
numbers = range({TRAINING_ROUNDS})
def update(node, number):
    return np.random.default_rng([node, number]).normal(size={SIZE}) * 100.0**-number
"""
NODE = """
with oac.AggregationNode(node, 2, key="node.key", **places) as link:
    for number in numbers:
        try:
            link.send({"kernel": update(node, number)}, number, weight=1 + node, timeout=200)
        except oac.OacError as error:
            assert "has moved on" in str(error)  # as a restarted node is told
"""
RECEIVER = """
scene = oac.Scene(overflow_rate=3)
with oac.AggregationReceiver(2, key="receiver.key", scene=scene, **places) as link:
    for number in numbers:
        if number == 2:
            input()  # until the faults have been put in
        mean = link.receive(number, timeout=200)["kernel"]
        error = (mean - (update(0, number) + 2 * update(1, number)) / 3) * 100.0**number
        print(json.dumps(link.report | {"mse": np.mean(error**2)}), flush=True)
"""


def three_free_ports():
    """The first of them."""
    while True:
        with suppress(OSError, OverflowError), ExitStack() as held:
            port = held.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1]
            for other in (port + 1, port + 2):
                held.enter_context(socket.create_server(("127.0.0.1", other)))
            return port


def test_training_goes_on_through_overflows_a_stall_and_a_crash(tmp_path):
    port = three_free_ports()
    assert run_oac("keys", tmp_path).returncode == 0
    with ExitStack() as processes:

        def start(code, node=0):
            command = [sys.executable, "-c", START + code, *map(str, (port, node))]
            process = subprocess.Popen(command, cwd=tmp_path, stdin=PIPE, stdout=PIPE, text=True)
            processes.enter_context(process)
            processes.callback(process.kill)
            return process

        steady, crashing, receiver = start(NODE, 0), start(NODE, 1), start(RECEIVER)
        reports = [json.loads(receiver.stdout.readline())]
        with suppress(subprocess.TimeoutExpired):
            receiver.wait(0.15)  # so that the faults are likely to fall in the midst of an update
        crashing.kill()
        steady.send_signal(signal.SIGSTOP)
        restarted = start(NODE, 1)
        with suppress(subprocess.TimeoutExpired):
            receiver.wait(1.2)
        steady.send_signal(signal.SIGCONT)
        print(file=receiver.stdin, flush=True)
        reports += map(json.loads, receiver.stdout)
        assert [process.wait(60) for process in (receiver, steady, restarted)] == [0, 0, 0]
    assert [report["training_round"] for report in reports] == list(range(TRAINING_ROUNDS))
    assert sum(report["sent_again"] for report in reports) > 0
    analog = (2 / 3) ** 2 * 0.01 / 2  # at the strongest node's energy
    assert max(report["mse"] for report in reports) < analog / 3


def test_time_limits_and_mistakes_end_in_clear_errors(tmp_path):
    places = {"address": f"ipc://{tmp_path}/a", "radio": f"ipc://{tmp_path}/b"}
    with oac.AggregationNode(0, 2, **places) as node:
        with pytest.raises(oac.OacError, match=r"after 0.1 s: the receiver has not answered"):
            node.send([1, 2], 0, timeout=0.1)
        with pytest.raises(oac.OacError, match=r"node 0's update\[1\] is NaN"):
            node.send([1, np.nan], 0)
        with (
            oac.AggregationReceiver(2, snr_db=30, **places),
            pytest.raises(oac.OacError, match="refused"),
        ):
            node.send([1, 2], 0)
    with pytest.raises(oac.OacError, match="is closed"):
        node.send([1, 2], 0)
    with pytest.raises(oac.OacError, match="must share their 10 MHz"):
        oac.AggregationReceiver(2, scene=oac.Scene(clocks="free"), **places)
    with pytest.raises(oac.OacError, match="an address looks like"):
        oac.AggregationReceiver(2, address=places["address"], radio="nowhere")
    oac.AggregationReceiver(2, **places).close()  # the failure has left the addresses free


ON_USRPS = f"""
import sys, numpy as np
from gnuradio import oac
from gnuradio.oac.link.usrp_settings import UsrpSettings
serial, updates = sys.argv[1], np.random.default_rng(0).normal(size=(2, 20_000))
radio = UsrpSettings(f"serial={{serial}}", 2.45e9, {SAMPLE_RATE}, gain=20 * (serial == "A"))
if serial == "A":
    with oac.AggregationReceiver(2, 30, radio, feedback_delay={FEEDBACK_DELAY}) as receiver:
        print(np.mean((receiver.receive(0, timeout=200) - updates.mean(axis=0)) ** 2))
else:
    with oac.AggregationNode("BC".index(serial), 2, 30, radio) as node:
        node.send(updates["BC".index(serial)], 0, timeout=200)
"""


def test_on_the_real_uhd_blocks(lab):
    for serial in "ABC":
        lab.add(serial)
    programs = [lab.start(sys.executable, "-c", ON_USRPS, serial) for serial in "ABC"]
    results = [program.communicate(timeout=250) for program in programs]
    assert [program.returncode for program in programs] == [0, 0, 0], results
    analog = 0.5**2 * 0.001 / 2
    assert float(results[0][0].split()[-1]) < analog / 4
