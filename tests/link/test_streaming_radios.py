"""`oac node` and `oac receiver`, as separate processes, on the real gr-soapy and gr-iio blocks.

The radios under them are simulated, and run on the real clock. So these tests assert only that the
link comes up and gives no wrong value, and never how many rounds are valid.
"""

import csv
import re
import shlex
import sys
import time
from itertools import islice
from unittest.mock import Mock

import gnuradio
import numpy as np
import pytest
from gnuradio import blocks, oac
from gnuradio.oac.blocks.link.queue_limit import QueueLimit
from gnuradio.oac.blocks.link.radios import pluto
from simulated_radios import HACKRF, RTLSDR, RadioLab
from simulated_usrp.fixtures import opened_lab

from support import OAC, ROOT, qam_sum

DESIGN = ROOT / "examples" / "designs" / "max-noncoherent.json"
# A loaded host keeps up with this rate. The search then covers 25 kHz, or 27 ppm at 915 MHz.
SAMPLE_RATE = 125e3
READINGS = np.random.default_rng(0).uniform(0, 15, (101, 2))


@pytest.fixture(name="lab")
def lab_fixture(tmp_path):
    np.savetxt(tmp_path / "r.csv", READINGS, "%f", ",", header="a,b", comments="")
    yield from opened_lab(RadioLab, tmp_path)


def start(lab, *words):
    return lab.start(OAC, *words, "--sample-rate", SAMPLE_RATE)


def start_link(lab, receiver, *nodes, repeat=True):
    """The receiver's process, and then the nodes'."""
    processes = [start(lab, "receiver", DESIGN, f"--device={receiver}", "--frequency=915e6")]
    for node, device in enumerate(nodes):
        own = [f"--node={node}", f"--device={device}", "--frequency=915e6"] + ["--repeat"] * repeat
        processes.append(start(lab, "node", DESIGN, "r.csv", *own))
    return processes


def valid_rows(rows, count):
    found = list(islice((row for row in rows if row["status"] == "ok"), count))
    assert len(found) == count
    return found


def assert_right_maxima(rows, design, readings):
    """The error is near a perfect channel's, in every round. Medians, as both have outliers."""
    design, rng = oac.load(design), np.random.default_rng(0)
    rows = [row for row in rows if row["status"] == "ok"]
    numbers, rounds, estimates = (
        np.array([float(row[name]) for row in rows]) for name in ("reading", "round", "estimate")
    )
    values = readings[numbers.astype(int) % len(readings)]
    ideal = design.channel.superpose(design.modulate_all(values), rng)
    ideal = oac.Decoder(design).decode(ideal + design.noise.sample(rng, ideal.shape))
    errors, least = abs(estimates - values.max(axis=1)), np.median(abs(ideal - values.max(axis=1)))
    assert np.median(errors) < 1.5 * least
    assert max(np.median(errors[rounds == number]) for number in set(rounds)) < 4 * least


def test_the_guides_two_plutos_and_an_rtl_sdr(lab):
    lab.add_soapy("R", **RTLSDR, ppm=10)
    plutos = [lab.add_pluto("A", ppm=-12), lab.add_pluto("B", ppm=25)]
    section = (ROOT / "docs" / "lab-guide.md").read_text().split("## Two Plutos and an RTL")[1]
    commands = re.search(r"^```console\n(.*?)^```", section, re.M | re.S)[1]
    commands = re.sub(r"pluto:usb:\S+", lambda _: plutos.pop(0), commands)
    commands = commands.replace("pluto.json", shlex.quote(str(DESIGN)))
    commands = commands.replace("pluto.csv", "r.csv")
    commands = commands.replace("--count 3000 -o values.csv", "--record run")
    receiver, *_ = [start(lab, *shlex.split(line)[2:]) for line in commands.splitlines()]
    assert_right_maxima(valid_rows(csv.DictReader(receiver.stdout), 1000), DESIGN, READINGS)
    receiver.terminate()
    assert re.search(r"feedback delay: \d+ rounds \(automatic\)", receiver.communicate()[1])

    pluto, dongle = lab.settings("A"), lab.settings("R")
    assert (pluto["rate"], pluto["gain"], pluto["frequency"]) == (625e3, -20, 915e6)
    assert (dongle["rate"], dongle["automatic_gain"]) == (250e3, 0)
    assert dongle["buffer_samples"] < 0.01 * dongle["rate"]
    assert oac.read_recording(lab.folder / "run").captures[0]["core:frequency"] == 915e6
    assert sum(value["status"] == "ok" for value in oac.replay(lab.folder / "run", DESIGN)) >= 1000


def test_unknown_radios_with_odd_rates_and_a_long_queue_recover_from_slips(lab):
    long_queue = lab.add_soapy("A", ppm=15, bits=8, rates="256e3 256e3", buffers=15)  # of 1 s
    other = lab.add_soapy("B", ppm=-20, gains="-10 50", buffer_samples=8192, buffers=6)
    receiver = lab.add_soapy("R", ppm=-5, bits=8, rates="300e3 300e3", buffers=15)
    rows, seen = csv.DictReader(start_link(lab, receiver, long_queue, other)[0].stdout), []
    for slipping in ("B", "R", None):
        seen += valid_rows(rows, 300)
        if slipping:
            lab.slip(slipping)
            while (row := next(rows))["status"] == "ok":
                seen.append(row)
    assert_right_maxima(seen, DESIGN, READINGS)
    assert [lab.settings(serial)["rate"] for serial in "ABR"] == [256e3, 250e3, 300e3]


def test_a_pluto_receives_and_the_nodes_end_with_their_readings(lab):
    receiver = lab.add_pluto("R", transmits=False, ppm=-12)
    nodes = [lab.add_soapy(serial, buffer_samples=8192, buffers=6) for serial in "AB"]
    np.savetxt(
        lab.folder / "r.csv", np.tile(READINGS, (20, 1)), "%f", ",", header="a,b", comments=""
    )
    receiver, *nodes = start_link(lab, receiver, *nodes, repeat=False)
    rows = list(islice(csv.DictReader(receiver.stdout), 20 * len(READINGS)))
    assert_right_maxima(rows, DESIGN, READINGS)
    assert all("2,020 readings" in node.communicate(timeout=60)[1] for node in nodes)
    assert [lab.settings("R")[name] for name in ("gain", "automatic_gain")] == [30, 0]


# The simulated USRPs have an air of their own, so the receiver adds what it hears on both.
MIXED = f"""
from gnuradio import blocks, gr, oac
from gnuradio.oac.blocks.link.headless import RoundFeed, running
from gnuradio.oac.blocks.link.radios.table import radio_for
from gnuradio.oac.link.values import decoded
design, frame, top = oac.load({str(DESIGN)!r}), oac.Frame({SAMPLE_RATE}), gr.top_block()
tuning, usrp = (300e6, {SAMPLE_RATE}), dict(reference="internal")
radio = radio_for(oac.UsrpSettings("serial=U", *tuning, **usrp))
node = radio.transmitter(design, 0, {SAMPLE_RATE})
node.connect(top, blocks.vector_source_f({READINGS[:, 0].tolist()}, True))
both = gr.hier_block2("both", gr.io_signature(0, 0, 0), gr.io_signature(1, 1, 8))
airs = oac.UsrpSettings("serial=V", *tuning, 20, **usrp), oac.SoapySettings("serial=R", *tuning)
sources, adder = [radio_for(air).receiver(design, frame, None) for air in airs], blocks.add_cc()
for port, source in enumerate(sources):
    both.connect(source, (adder, port))
both.connect(adder, both)
feed = RoundFeed(design, frame=frame, clocks="counted", frequency=300e6)
print("reading,round,status,estimate,tuned")
with running(top), feed.listening(both) as rounds:
    for _, records in decoded(rounds, oac.Decoder(design)):
        tuned = node.sink.get_center_freq(0)
        for record in records:
            print(*list(record.values())[:4], tuned, sep=",", flush=True)
"""


def test_a_usrp_that_is_60_ppm_off_retunes_and_works_beside_a_node_that_streams(lab):
    lab.add("U", ppm=60, loss_db=26), lab.add("V", ppm=0), lab.add_soapy("R")
    device = lab.add_soapy("A", ppm=-20, buffer_samples=8192, buffers=6)
    receiver = lab.start(sys.executable, "-c", MIXED)
    own = "--node=1", "--repeat", f"--device={device}", "--frequency=300e6"
    start(lab, "node", DESIGN, "r.csv", *own)
    rows = valid_rows(csv.DictReader(line for line in receiver.stdout if line.count(",") == 4), 600)
    assert_right_maxima(rows, DESIGN, READINGS)
    assert float(rows[-1]["tuned"]) == pytest.approx(300e6 * (1 - 60e-6), abs=100)


def test_a_hackrf_is_known_by_its_serial_and_gets_its_rate_and_a_short_queue(lab):
    lab.add_soapy("A", **HACKRF)
    own = "--node=0", "--device=soapy:serial=A", "--frequency=915e6"
    node = lab.start(OAC, "node", DESIGN, "r.csv", *own)
    while "buffers" not in (hackrf := lab.settings("A")):
        assert node.poll() is None
        time.sleep(0.05)
    chosen = [hackrf[name] for name in ("rate", "buffers", "bandwidth", "gain")]
    assert chosen == [8e6, 6, 1.75e6, 20]


@pytest.mark.parametrize("capacity", [0.3, 5])
@pytest.mark.parametrize("ppm", [-60, 60])
def test_a_queue_is_limited_only_if_it_is_too_long(capacity, ppm):
    """Three hours of a radio that drains its queue by its own crystal, and blocks when full."""
    limit, step, pace = QueueLimit(), 0.05, 1 + 1e-6 * ppm
    now, empty_at, levels = 1000.0, 1000.0, []
    for _ in range(round(3 * 3600 / step)):
        now = max(now + limit.pause(step, now), empty_at + (step - capacity) / pace)
        empty_at = max(empty_at, now) + step / pace
        levels.append(empty_at - now)
    assert max(levels) < 0.41
    assert min(levels[100:] if capacity < 0.4 else levels[100:10_000]) > 0.29


REFUSALS = {
    "node --device=soapy:driver=rtlsdr": "cannot transmit; use it as the receiver",
    "receiver --device=soapy:driver=rtlsdr --frequency=2.45e9": "tunes to 24 to 1764 MHz",
    "receiver --device=soapy:driver=rtlsdr --gain=60": "from 0 to 49.6 dB",
    "receiver --device=soapy:driver=rtlsdr --antenna=LNAW": "LNAW",
    "receiver --device=soapy:driver=rtlsdr --sample-rate=5e6": "a lower --sample-rate",
    "receiver --device=soapy:driver=rtlsdr --reference=external": "give no --reference",
    "receiver --device=soapy:driver=rtlsdr,serial=X": "does not open",
    "node --device=soapy:driver=lime": "apt install soapysdr-module-lms7",
    "node --device=soapy:serial=X": "no driver that finds soapy:serial=X",
    "node --device=soapy:hackrf,serial=X": "such as soapy:driver=hackrf",
    "node --device=pluto:": "give the Pluto's URI",
    "node --device=pluto:ip:127.0.0.9": "no Pluto could be opened",
    "receiver --device=PLUTO --frequency=100e6": "from 325 to 3800 MHz",
    "node --device=PLUTO --gain=20": "from -89.75 to 0 dB",
    "node --device=PLUTO sum.json": "oac design",
    "receiver --device=soapy:driver=rtlsdr sum.json": "--channel noncoherent",
}
# One process tries them all, since starting Python takes most of the time.
TRY_EACH = """
import sys
import time
from gnuradio.oac.cli.main import main
for line in sys.argv[1:]:
    print("status", main(line.split("|")), file=sys.stderr, flush=True)
"""


def test_a_radio_that_will_not_do_gets_one_line_that_says_why(lab):
    lab.add_soapy("R", **RTLSDR)
    pluto, lines = lab.add_pluto("A"), []
    qam_sum().save(lab.folder / "sum.json")
    for words in REFUSALS:
        command, *options = words.replace("PLUTO", pluto).split()
        design = options.pop() if options[-1] == "sum.json" else str(DESIGN)
        own = ["r.csv", "--node=0"] if command == "node" else ["--record=run"]
        lines.append("|".join([command, design, *own, "--frequency=915e6", *options]))
    ended = lab.run(sys.executable, "-c", TRY_EACH, *lines)
    assert ended.returncode == 0 and "Traceback" not in ended.stderr
    *answers, _ = ended.stderr.split("status 1\n")
    for cause, answer in zip(REFUSALS.values(), answers, strict=True):
        assert re.fullmatch(rf"oac \w+: .*{re.escape(cause)}.*\n", answer)
    assert not [*lab.folder.glob("*run*")]


def test_a_radio_that_is_unplugged_ends_the_command(lab):
    program = f"""
from gnuradio import oac
from gnuradio.oac.blocks.link.radios import streaming
streaming._STALL_SECONDS = 1
receiver = oac.RadioReceiver({str(DESIGN)!r}, oac.SoapySettings("serial=R", 915e6, {SAMPLE_RATE}))
for _ in receiver.listen():
    print("a round", flush=True)
"""
    lab.add_soapy("R")
    process = lab.start(sys.executable, "-c", program)
    assert "a round\n" in process.stdout  # GNU Radio 3.10.12 logs there too
    lab.unplug("R")
    assert "the radio has stopped streaming" in process.communicate(timeout=60)[1]


def test_doctor_lists_the_drivers_and_searches_for_no_device(lab):
    """The simulated module would crash if it were asked to search, with its folder unnamed."""
    program = "from gnuradio.oac.installation import checks; print(*checks._radios())"
    report = lab.run("env", "-u", "SIMULATED_RADIOS", sys.executable, "-c", program).stdout
    assert "USRPs: gr-uhd" in report and "Plutos: gr-iio" in report
    assert re.search(r"gr-soapy, with the modules .*device", report)


def test_clocks_that_do_not_fit_the_kind_of_node_are_refused():
    with pytest.raises(oac.OacError, match="needs link_stream_node"):
        oac.link_node(DESIGN, clocks="counted")
    with pytest.raises(oac.OacError, match="needs radios that share"):
        oac.link_stream_node(qam_sum())


AGGREGATION = f"""
import sys, numpy as np
from gnuradio import oac
serial, updates = sys.argv[1], np.random.default_rng(0).normal(size=(2, 500))
radio = oac.SoapySettings(f"serial={{serial}}", 915e6, {SAMPLE_RATE})
if serial == "R":
    with oac.AggregationReceiver(2, 20, radio, channel="noncoherent") as receiver:
        print(np.corrcoef(receiver.receive(0, timeout=200), updates.mean(axis=0))[0, 1])
else:
    with oac.AggregationNode("AB".index(serial), 2, 20, radio, channel="noncoherent") as node:
        node.send(updates["AB".index(serial)], 0, timeout=200)
"""


def test_updates_are_averaged_on_streaming_radios(lab):
    for serial, ppm in zip("RAB", (0, 15, -20), strict=True):
        lab.add_soapy(serial, ppm=ppm, buffer_samples=8192, buffers=6)
    receiver, *nodes = [lab.start(sys.executable, "-c", AGGREGATION, serial) for serial in "RAB"]
    output, errors = receiver.communicate(timeout=250)
    assert receiver.returncode == 0, errors
    assert float(output.split()[-1]) > 0.75  # one node's update alone would give 0.71
    assert [node.wait(60) for node in nodes] == [0, 0]


def test_a_pluto_that_never_tells_its_tuning_is_refused(monkeypatch):
    iio = Mock(attr_source=lambda *settings: blocks.vector_source_b([], False, 8))
    monkeypatch.setattr(gnuradio, "iio", iio, raising=False)
    monkeypatch.setattr(pluto, "_ANSWER_SECONDS", 0.05)
    with pytest.raises(oac.OacError, match="did not tell its frequency"):
        pluto.Pluto(oac.PlutoSettings("usb:1.2.5", 915e6)).open(transmit=True)
