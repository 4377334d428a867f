"""`oac node` and `oac receiver`, as separate processes, on the real gr-uhd blocks.

The USRPs under them are simulated, and run on the real clock. So these tests assert only that the
link comes up and gives no wrong value; benchmarks/usrp.py measures how many rounds are valid.
"""

import csv
import re
import shlex
import sys
import time
from itertools import islice

import numpy as np
import pytest
from gnuradio import oac
from simulated_usrp.fixtures import FEEDBACK_DELAY, SAMPLE_RATE, lab_fixture  # noqa: F401

from support import OAC, ROOT, qam_sum, run_oac

GUIDE = (ROOT / "docs" / "lab-guide.md").read_text()
READINGS = np.random.default_rng(0).integers(0, 4, (101, 2))


def start(lab, *words):
    slow = ["--feedback-delay", FEEDBACK_DELAY] if words[0] == "receiver" else []
    return lab.start(OAC, *words, "--sample-rate", SAMPLE_RATE, *slow)


def follow_the_guide(lab, heading):
    """Run a section's preparation, and start its commands. Returns the receiver's rows."""
    section = GUIDE.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    preparation, commands = re.findall(r"^```(?:sh|console)\n(.*?)^```", section, re.M | re.S)[:2]
    prepared = lab.run("bash", "-euc", f'PATH="{OAC.parent}:$PATH"\n{preparation}')
    assert prepared.returncode == 0, prepared.stderr
    (lab.folder / "node.key").symlink_to("keys/node.key")
    commands = commands.replace("\\\n", "").replace("192.0.2.1", "127.0.0.1")
    commands = re.sub(r"--count \d+|-o values.csv", "", commands)
    processes = [start(lab, *shlex.split(line)[2:]) for line in commands.splitlines()]
    return csv.DictReader(processes[0].stdout)


def valid_rows(rows, count):
    """The numbers and the estimates of the next `count` valid values."""
    valid = (row for row in rows if row["status"] == "ok")
    found = [(int(row["reading"]), float(row["estimate"])) for row in islice(valid, count)]
    assert len(found) == count
    return map(np.array, zip(*found, strict=True))


def start_link(lab, *options):
    """Two nodes on the USRPs B and C, and the receiver on A."""
    qam_sum().save(lab.folder / "sum.json")
    np.savetxt(lab.folder / "r.csv", READINGS, "%d", ",", header="a,b", comments="")
    radio = ["--frequency=2.45e9", *options]
    for node, serial in enumerate("BC"):
        own = f"--node={node}", f"--device=serial={serial}"
        start(lab, "node", "sum.json", "r.csv", "--repeat", *own, *radio)
    own = "--rule=map", "--gain=20", "--device=serial=A"
    return start(lab, "receiver", "sum.json", *own, *radio)


def assert_right_sums(receiver):
    numbers, estimates = valid_rows(csv.DictReader(receiver.stdout), 2000)
    np.testing.assert_array_equal(estimates, READINGS.sum(axis=1)[numbers % len(READINGS)])


def test_the_guides_first_run_with_radios_that_are_seconds_apart(lab):
    for serial, host_error in (("AAA", 0), ("BBB", 1), ("CCC", -3)):
        lab.add(serial, host_error=host_error)
    rows = follow_the_guide(lab, "A first run")
    numbers, estimates = valid_rows(rows, 3000)
    assert estimates == pytest.approx(np.array([1, 6, 2])[numbers % 3], abs=0.1)

    with lab.unplugged("CCC"):
        for row in rows:
            if row["status"] == "unheard":
                break
            if row["status"] == "ok":
                expected = [1, 6, 2][int(row["reading"]) % 3]
                assert float(row["estimate"]) == pytest.approx(expected, abs=0.1)
    assert (row["status"], row["estimate"]) == ("unheard", "nan")
    replayed = run_oac("receiver", "first.json", "--replay", "first", cwd=lab.folder)
    assert replayed.stdout.count(",ok,") >= 2500


def test_the_guides_run_with_no_clock_cables(lab):
    for serial, ppm, host_error in (("AAA", -2.4, 0), ("BBB", 2.4, 7.31), ("CCC", -0.3, -2.68)):
        lab.add(serial, clock_cable=0, pps_cable=0, ppm=ppm, host_error=host_error)
    rows = follow_the_guide(lab, "Three USRPs and no clock cables")
    valid_rows(rows, 100)
    with lab.unplugged("BBB"):  # for long enough that the receiver gives up this node's time
        next(row for row in rows if row["status"] == "unheard")
        time.sleep(1)
    numbers, estimates = valid_rows(rows, 1500)
    truth = np.array([1, 3, 2])[numbers % 3]
    design = oac.load(lab.folder / "free.json")
    values = np.array([[0, 1], [3, 3], [2, 0]], float)[numbers % 3]
    rng = np.random.default_rng(0)
    ideal = design.channel.superpose(design.modulate_all(values), rng)
    ideal = oac.Decoder(design).decode(ideal + design.noise.sample(rng, ideal.shape))
    assert np.mean((estimates - truth) ** 2) < 2 * np.mean((ideal - truth) ** 2)


def test_b200minis_need_only_10_mhz(lab):
    for serial, host_error in zip("ABC", (0, 4.37, -0.52), strict=True):
        lab.add(serial, model="B200mini", pps_cable=0, host_error=host_error)
    assert_right_sums(start_link(lab, "--reference=10mhz"))


def test_x410s_get_a_master_clock_that_fits_and_keep_their_tuning(lab):
    for serial in "ABC":
        lab.add(serial, model="X410")
    assert_right_sums(start_link(lab))


def test_a_node_that_tunes_elsewhere_is_named(lab):
    lab.add("A"), lab.add("B"), lab.add("C", model="X310", tuning_error=6100)
    said = next(line for line in start_link(lab).stderr if "2,450,006,100" in line)
    assert "ode 1" in said


@pytest.mark.parametrize(
    "settings, options, cause",
    [
        ({}, ["--device=serial=NONE"], "no USRP was found for --device 'serial=NONE'"),
        ({"pps_cable": 0}, [], "no external PPS"),
        ({"clock_cable": 0}, [], "does not lock"),
        ({"model": "B200mini"}, [], "give --reference 10mhz"),
        ({}, ["--sample-rate=1.03e6"], "its nearest is 1032258"),
    ],
)
def test_a_badly_set_up_usrp_is_named(settings, options, cause, lab):
    lab.add("A", **settings)
    qam_sum().save(lab.folder / "sum.json")
    words = "receiver sum.json --record=run -o values.csv --device=serial=A --frequency=2.45e9"
    ended = lab.run(OAC, *words.split(), *options)
    # UHD logs from a thread of its own, so its warnings may come before, after or around our line.
    assert ended.returncode == 1 and "Traceback" not in ended.stderr
    assert any("oac receiver: " in line and cause in line for line in ended.stderr.splitlines())
    assert not [*lab.folder.glob("*run*"), *lab.folder.glob("*.csv")]


def test_usrp_flowgraphs_go_on_after_a_lock_and_a_restart(lab):
    lab.add("A"), lab.add("B")
    qam_sum(1).save(lab.folder / "one.json")
    program = f"""
import time
import numpy as np
from gnuradio import blocks, gr, oac
from gnuradio.oac.blocks.link.usrp import UsrpSettings, open_usrp
readings, values = np.random.default_rng(0).integers(0, 4, 1009).tolist(), blocks.vector_sink_f()
tuning = 2.45e9, {SAMPLE_RATE}, 10, None, "10mhz"
sink = open_usrp(UsrpSettings("serial=B", *tuning), transmit=True)
source = open_usrp(UsrpSettings("serial=A", *tuning), transmit=False)
top, shared = gr.top_block(), dict(address="inproc://lab", clocks="frequency")
node = oac.link_node("one.json", 0, {SAMPLE_RATE}, **shared)
frame = oac.Frame({SAMPLE_RATE})
receiver = oac.link_receiver("one.json", frame, "map", feedback_delay={FEEDBACK_DELAY}, **shared)
top.connect(blocks.vector_source_f(readings, True), node, sink)
top.connect(source, receiver, values)
for steps in ([top.start], [top.lock, top.unlock], [top.stop, top.wait, top.start]):
    for step in steps:
        step()
    enough = receiver.sums.statuses["ok"] + 10
    while receiver.sums.statuses["ok"] < enough:
        time.sleep(0.05)
top.stop()
top.wait()
got = np.array(values.data())
print((~np.isnan(got)).sum(), (~np.isnan(got) & (got != np.resize(readings, len(got)))).sum())
"""
    valid, wrong = map(int, lab.run(sys.executable, "-c", program).stdout.split()[-2:])
    assert valid > 25 * 3000 and wrong == 0
