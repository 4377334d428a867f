"""`oac node` and `oac receiver`: as processes on loopback, and with stand-ins for UHD."""

import csv
import io
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest
from gnuradio import uhd
from gnuradio.oac.blocks.link import usrp
from gnuradio.oac.cli.main import main
from link_support import free_address, virtual_uhd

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
def lab(tmp_path):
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
        result = SimpleNamespace(returncode=intruder.returncode, stderr=intruder.stderr.read())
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


@pytest.fixture
def on_usrp(lab, monkeypatch, capsys):
    """Runs a command in this process, where UHD's blocks are replaced."""
    monkeypatch.chdir(lab.folder)
    monkeypatch.setattr(signal, "signal", lambda *arguments: None)
    monkeypatch.setattr(usrp, "_WAIT_SECONDS", 0.3)
    monkeypatch.setenv("GR_CONF_LOG_LOG_FILE", "stderr")

    def run(*words):
        radio = ["--device", "serial=NONE", "--frequency", "2.45e9", *lab.sockets[:2]]
        status = main([*words, *radio])
        return SimpleNamespace(returncode=status, stderr=capsys.readouterr().err)

    return run


@pytest.mark.parametrize(
    "words", [("node", "sum.json", "r.csv", "--node=0"), ("receiver", "sum.json", "--record=run")]
)
def test_no_device_is_said_clearly(words, on_usrp, lab, monkeypatch):
    def not_found(*arguments):
        raise RuntimeError("LookupError: KeyError: No devices found for ----->\nDevice Address:")

    monkeypatch.setattr(uhd, "usrp_sink", not_found)
    monkeypatch.setattr(uhd, "usrp_source", not_found)
    assert_refused(on_usrp(*words), "no USRP was found for --device 'serial=NONE'")
    assert sorted(path.name for path in lab.folder.iterdir()) == ["r.csv", "sum.json"]


@pytest.mark.parametrize(
    "answers, cause",
    [
        ({"get_time_last_pps": SimpleNamespace(get_real_secs=lambda: 0)}, "no external PPS"),
        ({"get_mboard_sensor": SimpleNamespace(to_bool=lambda: False)}, "does not lock"),
        ({"get_samp_rate": 1.04e6}, "its nearest is 1040000"),
    ],
)
def test_a_badly_set_up_usrp_is_named(answers, cause, on_usrp, monkeypatch):
    virtual_uhd(qam_sum(3), monkeypatch.setattr, **answers)
    assert_refused(on_usrp("node", "sum.json", "r.csv", "--node=0"), cause)


@pytest.mark.parametrize(
    "words", [("node", "sum.json", "r.csv", "--node=0"), ("receiver", "sum.json")]
)
def test_an_empty_virtual_address_never_opens_a_usrp(words, on_usrp, monkeypatch, capsys):
    made = virtual_uhd(qam_sum(3), monkeypatch.setattr)
    assert main([*words, "--virtual=", "--address", free_address()]) == 1
    assert "an address looks like" in capsys.readouterr().err
    assert not made


def test_a_usrp_is_set_up_as_the_link_needs(on_usrp, monkeypatch):
    made = virtual_uhd(qam_sum(3), monkeypatch.setattr)
    result = on_usrp("receiver", "sum.json", "--rounds=3", "--gain=20")
    assert result.stderr.endswith("0 values in 3 rounds: 3 absent\n")
    calls = made[0].calls
    request = calls["set_center_freq"][0]
    assert (request.target_freq, request.dsp_freq) == (2.45e9, 0)
    assert request.dsp_freq_policy == uhd.tune_request.POLICY_MANUAL
    assert calls["set_clock_source"] == calls["set_time_source"] == ("external", 0)
    assert calls["set_gain"] == (20, 0)
    assert calls["set_time_next_pps"][0].get_frac_secs() == 0


@pytest.mark.parametrize(
    "words, cause",
    [
        (["receiver", "sum.json"], "either --device"),
        (["receiver", "sum.json", "--replay", "r.csv"], "r.csv"),
        (["node", "sum.json", "r.csv", "--node=3", "--virtual"], "--node must be"),
        (["node", "sum.json", "r.csv", "--node=0", "--virtual", "--columns=a,b"], "of 2 nodes"),
        (["node", "sum.json", "r.csv", "--node=0", "--virtual", "--key=r.csv"], "not a whole key"),
    ],
)
def test_bad_options_are_refused(words, cause, lab):
    assert_refused(run_oac(*words, cwd=lab.folder), cause)


def test_a_stored_recording_still_decodes():
    stored = ROOT / "tests" / "link" / "stored"
    output = run_oac("receiver", "design.json", "--replay", "version-1", cwd=stored).stdout
    estimates = [float(row["estimate"]) for row in csv.DictReader(io.StringIO(output))]
    assert estimates == [n % 4 + n // 4 % 4 for n in range(48 * 19)]
