"""Reading times, and matching by them the readings of sensors that keep their own."""

import re
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from gnuradio import oac
from gnuradio.oac.readings.read import read_readings
from gnuradio.oac.readings.times import parse_times

HISTORY = """entity_id,state,last_changed
light.hall,on,2031-05-01T08:00:00.000Z
sensor.bath,21.5,2031-05-01T08:00:03.100Z
sensor.bath,22,2031-05-01T08:10:02.000Z
sensor.bath,unavailable,2031-05-01T08:21:00.000Z
sensor.hall,19,2031-05-01T08:00:41.900Z
sensor.hall,unknown,2031-05-01T08:05:00.000Z
sensor.hall,18.5,2031-05-01T08:10:40.000Z
sensor.hall,18,2031-05-01T08:30:40.000Z
"""
LONG = "--node-column entity_id --value-column state --time-column last_changed"


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%d %H:%M:%S UTC",
        "%Y/%m/%d %H:%M:%S +0000",
        "%d.%m.%Y %H:%M:%S",
        "%d/%m/%Y %H.%M.%S",
        "%m/%d/%Y %I:%M:%S %p",
        "%d-%b-%y %H:%M:%S",
        "%a, %d %b %Y %H:%M:%S GMT",
        "%B %d, %Y %H:%M:%S",
        "%Y%m%d%H%M%S",
    ],
)
def test_written_times(form):
    moments = [datetime(2031, 1, 31) + timedelta(seconds=45_296 * step) for step in range(9)]
    expected = [(moment - datetime(1970, 1, 1)).total_seconds() for moment in moments]
    assert parse_times([moment.strftime(form) for moment in moments]).values.tolist() == expected


def test_zones_and_midnight():
    autumn = parse_times(["2031-10-26T02:30:00+02:00", "2031-10-26T02:00:00+01:00"])
    assert np.diff(autumn.values) == 1800
    assert np.diff(parse_times(["23:50", "00:10"]).values) == 1200
    assert np.diff(parse_times(["1900000000000", "1900000000500"]).values) == 0.5


def test_an_ambiguous_date_names_the_option(read):
    content = "time,a,b\n01/02/2031 10:00,1,2\n02/01/2031 10:00,3,4\n"
    with pytest.raises(oac.OacError, match="--date-order dmy or --date-order mdy"):
        read(content, "--resample 1h")
    assert read(content, "--resample 1h --date-order dmy").values.tolist() == [[3, 4], [1, 2]]
    assert read(content).values.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize("options", ["", LONG])
def test_own_times_name_an_option_that_works(read, options):
    with pytest.raises(oac.OacError, match="--resample") as refusal:
        read(HISTORY, options, complete=True)
    advice = re.search(r"--[^;]*", str(refusal.value))[0]
    assert np.isfinite(read(HISTORY, f"{options} {advice}", complete=True).values[0]).all()


def test_the_rule_for_gaps(read):
    readings = read(HISTORY, "--resample 10min")
    assert readings.times == [f"2031-05-01T08:{tens}0:00Z" for tens in (0, 1, 3)]
    assert np.array_equal(readings.values, [[21.5, 19], [22, 18.5], [np.nan, 18]], equal_nan=True)
    assert "left out the node(s) light.hall (no numbers)" in readings.notes
    held = read(HISTORY, "--resample 10min --hold 1h").values
    assert np.array_equal(held[2:], [[np.nan, 18.5], [np.nan, 18]], equal_nan=True)
    with pytest.raises(oac.OacError, match=r"no row is complete.*--hold"):
        read(HISTORY, "--resample 10s", complete=True)


@pytest.mark.parametrize("layout", ["long", "wide"])
@pytest.mark.parametrize("held", [0, 2])
def test_resampling_agrees_with_pandas(tmp_path, layout, held):
    rng = np.random.default_rng(1)
    times = pd.Timestamp("2031-01-01") + pd.to_timedelta(rng.permutation(9000)[:300], "s")
    log = pd.DataFrame({"time": times, "node": rng.choice([*"abc"], 300), "x": rng.random(300)})
    wide = log.pivot(index="time", columns="node", values="x")
    (log.set_index("time") if layout == "long" else wide).to_csv(tmp_path / "log.csv")
    expected = wide.resample("1min").last()
    expected = (expected.ffill(limit=held) if held else expected).dropna(how="all")
    readings = read_readings(tmp_path / "log.csv", resample="1min", hold=60 * held or None)
    assert np.array_equal(readings.values, expected, equal_nan=True)
    assert readings.times == [time.isoformat() for time in expected.index]


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("t,a,b\n0.2,1,\n0.25,,2\n0.3,3,4\n", "--resample 0.1"),
        ("time (ms),a,b\n100,1,\n900,,2\n1100,3,4\n", "--resample 1s"),
        ("year,month,day,a,b\n2031,1,30,1,2\n2031,2,1,3,4\n", "--resample 1d"),
        ("Date,Time,a,b\n31.01.2031,23:10,1,2\n01.02.2031,0:10,3,4\n", "--resample 1h"),
        ("time,a,b\n2031-01-02,3,4\n2031-01-01,1,2\n", ""),
        ("t,n,x\n1/13/2031,a,3\n1/13/2031,b,4\n1/9/2031,a,1\n1/9/2031,b,2\n", "--time-column t"),
    ],
)
def test_rows_come_in_time_order(read, content, options):
    options += " --node-column n --value-column x" * (",n," in content)
    assert read(content, options).values.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--resample soon", "an interval"),
        ("--hold 1h", "goes with"),
        ("--resample 1", "needs times"),
    ],
)
def test_bad_options(read, options, cause):
    with pytest.raises(oac.OacError, match=cause):
        read("a,b\n1,2\n", options)
