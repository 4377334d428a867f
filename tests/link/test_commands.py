"""`oac node` and `oac receiver` on the virtual radio, as processes on loopback."""

import csv
import io
import re
import shlex
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.blocks.link.radios import timed
from gnuradio.oac.cli.main import main
from link_support import free_address

from support import OAC, ROOT, assert_refused, qam_sum, run_oac

READINGS = np.random.default_rng(0).integers(0, 4, (4000, 3))


class Lab:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        self.sockets = ["--address", free_address(), "--virtual", free_address()]
        qam_sum(3).save(folder / "sum.json")
        np.savetxt(folder / "r.csv", READINGS, "%d", ",", header="a,b,c", comments="")

    def start(self, *words, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        command = [OAC, *map(str, words), *self.sockets]
        self.processes.append(subprocess.Popen(command, cwd=self.folder, **pipes, **options))
        return self.processes[-1]

    def node(self, number, *words, design="sum.json"):
        return self.start("node", design, "r.csv", "--node", number, *words)

    def receiver(self, *words):
        return self.start("receiver", "sum.json", "--rule", "map", *words)


@pytest.fixture
def heeded_signals():
    """A child inherits what is ignored: SIGHUP under nohup, and SIGINT in a background job."""
    ignored = [n for n in (signal.SIGHUP, signal.SIGINT) if signal.getsignal(n) == signal.SIG_IGN]
    for number in ignored:
        signal.signal(number, lambda *_: None)  # a child gets the default in place of a handler
    yield
    for number in ignored:
        signal.signal(number, signal.SIG_IGN)


@pytest.fixture
def lab(tmp_path, heeded_signals):
    lab = Lab(tmp_path)
    yield lab
    for process in lab.processes:
        process.kill()
        process.communicate()


def checked(row):
    """The row's status. A value that is marked valid must be right."""
    if row["status"] == "ok":
        assert float(row["estimate"]) == READINGS[int(row["reading"]) % len(READINGS)].sum()
    else:
        assert row["estimate"] == "nan"
    return row["status"]


def read_until(rows, wanted, count=1):
    for row in rows:
        count -= checked(row) in wanted
        if not count:
            return row
    raise AssertionError("the receiver ended")


def test_three_nodes_and_a_receiver_with_keys_and_a_recording(lab):
    run_oac("keys", lab.folder)
    nodes = [lab.node(number, "--key", "node.key") for number in (0, 1)]
    receiver = lab.receiver("--count", 4000, "--key", "receiver.key", "--record", "run")
    piped = lab.start(
        "node", "sum.json", "-", "--node", 2, "--key", "node.key", stdin=subprocess.PIPE
    )
    piped.stdin.write("\r\n".join(map(str, READINGS[:, 2])))
    piped.stdin.close()
    piped.stdin = None
    output, log = receiver.communicate(timeout=120)
    rows = list(csv.DictReader(io.StringIO(output)))
    assert [int(row["reading"]) for row in rows] == list(range(4000)), log
    assert [checked(row) for row in rows].count("ok") > 3000
    assert [node.wait(60) for node in (*nodes, piped)] == [0, 0, 0]
    assert run_oac("receiver", "sum.json", "--replay", "run", cwd=lab.folder).stdout == output


def test_either_side_restarts_and_intruders_are_refused(lab):
    receiver = lab.receiver("--values", 20)
    nodes = [lab.node(number, "--repeat") for number in range(3)]
    rows = csv.DictReader(receiver.stdout)
    read_until(rows, ["ok"], 100)

    nodes[1].kill()
    read_until(rows, ["absent", "stale", "unheard"])
    lab.node(1, "--repeat")
    reached = int(read_until(rows, ["ok"], 200)["reading"])

    qam_sum(3, 16).save(lab.folder / "other.json")
    for intruder, reason in (
        (lab.node(0, design="other.json"), "its design differs"),
        (lab.node(2), "another running node has the number 2"),
    ):
        while intruder.poll() is None:
            checked(next(rows))
        refusal = intruder.stderr.readlines()[-1]  # after the notes on its readings
        result = SimpleNamespace(returncode=intruder.returncode, stderr=refusal)
        assert_refused(result, reason)

    receiver.kill()
    receiver = lab.receiver("--values", 20, "--record", "run")
    assert int(read_until(csv.DictReader(receiver.stdout), ["ok"], 100)["reading"]) > reached
    receiver.send_signal(signal.SIGINT)
    assert receiver.communicate(timeout=60)[1].endswith("interrupted\n")
    assert ",ok," in run_oac("receiver", "sum.json", "--replay", "run", cwd=lab.folder).stdout


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGHUP, signal.SIGKILL])
def test_signals_end_both_commands_and_the_recording_survives(ending, lab):
    receiver = lab.receiver("--values", 20, "--record", "run")
    nodes = [lab.node(number, "--repeat") for number in range(3)]
    read_until(csv.DictReader(receiver.stdout), ["ok"], 100)
    if ending == signal.SIGHUP:  # as when a terminal is closed
        receiver.stdout.close(), receiver.stderr.close()
        receiver.stdout = receiver.stderr = None
    for process, pause in zip([receiver, *nodes], [0.003, 0, 0.001, 0.02], strict=True):
        for _ in range(10):
            process.send_signal(ending)
            time.sleep(pause)
        log = process.communicate(timeout=30)[1] or ""
        assert "Traceback" not in log and process.returncode != -signal.SIGALRM
    replayed = run_oac("receiver", "sum.json", "--replay", "run", cwd=lab.folder).stdout
    assert [checked(row) for row in csv.DictReader(io.StringIO(replayed))].count("ok") >= 80
    assert not list(lab.folder.glob(".*"))


def test_a_node_loads_neither_the_designer_nor_plotting():
    code = "import sys, gnuradio.oac.blocks.link.headless; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "zmq" in loaded
    assert not {"cvxpy", "matplotlib"} & set(loaded)


@pytest.mark.parametrize(
    "words", [("node", "sum.json", "r.csv", "--node=0"), ("receiver", "sum.json")]
)
def test_an_empty_virtual_address_never_opens_a_usrp(words, lab, monkeypatch, capsys):
    monkeypatch.chdir(lab.folder)
    monkeypatch.setenv("GR_CONF_LOG_LOG_FILE", "stderr")
    monkeypatch.setattr(timed, "open_usrp", lambda *_, **__: pytest.fail("a USRP was opened"))
    assert main([*words, "--virtual=", "--address", free_address()]) == 1
    assert "an address looks like" in capsys.readouterr().err


def test_values_say_how_many_nodes_they_are_over_and_replay_alike(lab):
    receiver = lab.receiver("--values", 50, "--min-nodes", 2, "--record", "run")
    nodes = [lab.node(number, "--repeat") for number in range(3)]
    rows = []
    for wanted in ("3", "2"):
        for row in csv.DictReader(receiver.stdout, (rows and list(rows[0])) or None):
            rows.append(row)
            if row["nodes"] == wanted:
                break
        nodes[2].kill()
    receiver.terminate()
    receiver.communicate(timeout=60)
    first_full = next(place for place, row in enumerate(rows) if row["nodes"] == "3")
    for row in rows[first_full:]:
        if row["status"] == "ok":
            readings = READINGS[int(row["reading"]) % len(READINGS)]
            assert float(row["estimate"]) == readings[: int(row["nodes"])].sum()
    run_oac("receiver", "sum.json", "--replay", "run", "-o", "again.csv", cwd=lab.folder)
    with (lab.folder / "again.csv").open() as file:
        assert list(csv.DictReader(file))[: len(rows)] == rows
    records = oac.replay(lab.folder / "run", lab.folder / "sum.json")
    assert [str(record["nodes"]) for record in records[: len(rows)]] == [r["nodes"] for r in rows]


def test_the_receiver_says_which_design_would_work(lab):
    for number in range(3):
        lab.node(number, "--repeat")
    receiver = lab.receiver("--values", 20, "--snr", 15)
    advice = next(line for line in receiver.stderr if "oac design" in line)
    assert re.search(r"--function sum --nodes 3 .* --snr 1[345] ", advice)


def test_python_runs_a_node_and_the_receiver(tmp_path):
    design, air, options = qam_sum(1), "inproc://python-air", {"address": "inproc://python"}
    node = oac.RadioNode(design, 0, air, **options)
    receiver = oac.RadioReceiver(design, air, rule="map", record=tmp_path / "run", **options)
    with ThreadPoolExecutor() as pool:
        sent = pool.submit(node.send, [3, np.nan, 1])
        records = receiver.receive(count=3)
    assert [(row["status"], row["nodes"]) for row in records] == [
        ("ok", 1),
        ("missing", 0),
        ("ok", 1),
    ]
    assert [row["estimate"] for row in records[::2]] == [3, 1]
    assert (sent.result()["readings"], sent.result()["missing"]) == (3, 1)
    assert oac.replay(tmp_path / "run", design)[::2] == records[::2]


@pytest.mark.parametrize(
    "words, cause",
    [
        (["receiver", "sum.json"], "either --device"),
        (["receiver", "sum.json", "--virtual", "--reference=internal"], "--channel noncoherent"),
        (["receiver", "sum.json", "--virtual", "--radio=pluto"], "--channel noncoherent"),
        (["learn", "--radio=pluto", "--channel=coherent"], "give --channel noncoherent"),
        (["receiver", "sum.json", "--virtual", "--min-nodes=4"], "from 1 to 3"),
        (["receiver", "sum.json", "--virtual", "-o", "sum.json"], "would overwrite sum.json"),
        (["receiver", "sum.json", "--replay", "r.csv"], "r.csv"),
        (["node", "sum.json", "r.csv", "--node=3", "--virtual"], "--node must be"),
        (["node", "sum.json", "r.csv", "--node=0", "--virtual", "--columns=a,b"], "of 2 nodes"),
        (["node", "sum.json", "r.csv", "--node=0", "--virtual", "--key=r.csv"], "not a whole key"),
    ],
)
def test_bad_options_are_refused(words, cause, lab):
    assert_refused(run_oac(*words, cwd=lab.folder), cause)


@pytest.mark.parametrize("option", ["--radio pluto", "--radio hackrf", "--clocks counted"])
def test_virtual_radios_without_timed_bursts_are_refused_with_a_command_that_works(option, capsys):
    design = str(ROOT / "examples" / "designs" / "max-noncoherent.json")
    assert main(["receiver", design, "--virtual", *option.split()]) == 1
    command = shlex.split(capsys.readouterr().err.split("run: ")[1])
    assert command == ["oac", "link", design, *option.split()]
    assert main([*command[1:], "--rounds=1"]) == 0


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_recording_still_decodes(version):
    stored = ROOT / "tests" / "link" / "stored"
    output = run_oac("receiver", "design.json", "--replay", f"version-{version}", cwd=stored).stdout
    rows = list(csv.DictReader(io.StringIO(output)))
    # In version 2, node 1 lacks the readings from 100 to 199, and the radios have an I/Q image.
    both = [version == 1 or not 100 <= n < 200 for n in range(48 * 19)]
    expected = [n % 4 + n // 4 % 4 * sent for n, sent in enumerate(both)]
    assert [float(row["estimate"]) for row in rows] == expected
    assert [int(row.get("nodes", 2)) for row in rows] == [1 + sent for sent in both]
