"""The forms that loggers write: which columns are sensors, headers, damaged rows and codes."""

import re

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.readings.table import read_table

A, B = np.random.default_rng(0).normal(20, 3, (2, 30)).round(2)
ROWS = np.arange(30)
CLOCK = [f"2031-03-01 {row // 6:02}:{row % 6}0:00" for row in ROWS]


def sheet(header, *columns, delimiter=","):
    lines = [delimiter.join(map(str, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header, *lines] if header else lines) + "\n"


def advised(read, content, pattern, options="", nodes=2):
    """Follow the advice that the refusal of a file gives."""
    with pytest.raises(oac.OacError) as refusal:
        read(content, options, nodes, complete=True)
    advice = re.search(pattern, str(refusal.value))[0]
    return read(content, f"{options} {advice}", nodes, complete=True)


@pytest.mark.parametrize(
    ("header", "labels"),
    [
        ("TIMESTAMP,RECORD", [CLOCK, ROWS + 700]),
        ("created_at,entry_id,latitude,longitude", [CLOCK, ROWS * 3, [48.1] * 30, [11.6] * 30]),
        ("time,field7,field8", [CLOCK, [""] * 30, ["NaN"] * 30]),
        ("No,year,month,day,hour", [ROWS, [2031] * 30, [3] * 30, 1 + ROWS // 24, ROWS % 24]),
        ("#YY,MM,DD,hh,mm", [[2031] * 30, [3] * 30, [1] * 30, ROWS // 6, ROWS % 6 * 10]),
        ("time,StationID,serial,status", [CLOCK, [7] * 30, [123456] * 30, ROWS % 2]),
        ("millis", [1000 * ROWS + ROWS % 3]),
        ("T (s)", [ROWS / 4]),
        ("when", [1_900_000_000 + ROWS**2]),
        ("Messung", [ROWS + 1]),
        ("", [ROWS + 5, CLOCK]),
        ("", [[101] * 30, [2031] * 30, [60] * 30, ROWS // 2 * 100 + ROWS % 2 * 30]),
    ],
)
@pytest.mark.parametrize("nodes", [None, 2])
def test_labels_are_no_nodes(read, header, labels, nodes):
    readings = read(sheet(header and f"{header},a,b", *labels, A, B), nodes=nodes)
    assert np.array_equal(readings.values, np.c_[A, B])
    for name in filter(None, header.lstrip("#").split(",")):
        assert name in " ".join(readings.notes)


@pytest.mark.parametrize("name", ["T", "t", "Ts", "NO", "UV index", "count", "min", "mm", "day"])
def test_a_sensor_may_have_a_name_like_a_label(read, name):
    readings = read(sheet(f"time,{name},b", CLOCK, A, B), nodes=None)
    assert readings.node_names == [name, "b"]
    assert read(sheet(f"{name},b", A, B), nodes=None).node_names == [name, "b"]


def test_a_counter_is_not_pressed_into_service_as_a_node(read):
    with pytest.raises(oac.OacError, match=r"RECORD \(a counter\).*3 nodes"):
        read(sheet("time,RECORD,a,b", CLOCK, ROWS, A, B), nodes=3)


def test_a_toss_up_is_settled_by_the_nodes_or_by_an_option(read):
    content = "T,a\n20.1,5\n20.4,3\n21.5,4\n"
    assert read(content, nodes=2).node_names == ["T", "a"]
    assert read(content, nodes=1).node_names == ["a"]
    assert advised(read, content, r"--columns T\S+", nodes=None).node_names == ["T", "a"]


def test_a_ramp_can_be_a_node(read):
    assert read(sheet("", ROWS), nodes=None).values.shape == (30, 1)
    assert "warning" in read(sheet("a,b", ROWS, B)).notes[-1]


def test_nodes_named_in_a_column_are_not_read_as_one(read):
    content = sheet("time,room,value", np.repeat(CLOCK[:15], 2), ["attic", "hall"] * 15, A)
    readings = advised(read, content, r"--node-column[^;]*", nodes=None)
    assert np.array_equal(readings.values, A.reshape(15, 2))


@pytest.mark.parametrize("sensors", [1, 3, 6, 9])
@pytest.mark.parametrize("title", ["TOA5", "Weather"])
def test_title_units_and_processing_rows(read, sensors, title):
    names = [f"probe{n}" for n in range(sensors)]
    top = f"{title},Roof,CR6,4410,OS9,CPU:x.CR6,815,Main\nTIMESTAMP,RECORD,{','.join(names)}\n"
    top += "TS,RN" + ",Deg C" * sensors + "\n," + ",Avg" * sensors
    half = sheet(top, CLOCK, ROWS, *[A] * sensors)
    for options in ("", "--skip-lines 1 --header yes")[: 1 + (sensors == 3)]:
        assert read(half, options, None).node_names == names
    assert len(read(half + half, nodes=None).values) == 60  # two downloads in one file


@pytest.mark.parametrize(
    ("header", "delimiter"),
    [
        ("time roof yard", "\t"),
        ("time\t\troof\t\tyard", "\t"),
        ("time, roof, yard", " "),
        ("time,roof,yard", "   "),
        ("time (s) roof (C) yard (C)", " "),
        ("time in s   roof top   yard", " "),
        ("time;roof;yard", ","),
        ("roof,yard", ","),
        ("time,roof,yard\ns,V,A", ","),
    ],
)
def test_a_header_that_is_spaced_differently(read, header, delimiter):
    readings = read(sheet(header, ROWS, A, B, delimiter=delimiter), nodes=None)
    assert [name[:4] for name in readings.node_names] == ["roof", "yard"]
    assert np.array_equal(readings.values, np.c_[A, B])


def test_one_name_for_a_date_and_a_clock_that_a_space_parts(read):
    readings = read(sheet("timestamp a b", CLOCK, A, B, delimiter=" "))
    assert (readings.node_names, readings.times) == (["a", "b"], CLOCK)


def test_settings_above_the_header_are_no_readings(read):
    top = "device,Probe\nserial number,4410\ninterval,600\ntime,a"
    assert np.array_equal(read(sheet(top, CLOCK, A), nodes=1).values[:, 0], A)


def test_a_log_that_is_cut_off_anywhere_keeps_its_whole_rows(read):
    stamps = [f'"{clock}"' for clock in CLOCK]
    content = sheet("time,a,b", stamps, *([f"{x:.2f}" for x in column] for column in (A, B)))
    for end in range(content.rindex("\n", 0, -1) + 2, len(content) - 1):
        readings = read(content[:end])
        assert np.array_equal(readings.values[:29], np.c_[A, B][:29])
        assert np.isnan(readings.values[29]).any() or "line 31, may be cut" in readings.notes[-1]


@pytest.mark.parametrize("place", [1, 9, 30])
@pytest.mark.parametrize("delimiter", [",", " "])
def test_a_short_row_is_missing_and_named(read, place, delimiter):
    lines = sheet(f"t{delimiter}a{delimiter}b", ROWS, A, B, delimiter=delimiter).splitlines()
    lines[place] = lines[place].rpartition(delimiter)[0]
    readings, expected = read("\n".join(lines)), np.c_[A, B]
    expected[place - 1] = np.nan
    assert np.array_equal(readings.values, expected, equal_nan=True)
    assert re.search(rf"1 row.*line {place + 1}$", readings.notes[-1])


def test_a_rare_long_row_is_missing_too(read):
    assert np.isnan(read("a,b\n" + "1,2\n" * 200 + "1,1,2\n3,4\n").values).sum() == 2


def test_a_short_row_brings_in_no_node(read):
    content = "1 7 20.5 2.7\n1 8 21.5 2.7\n2 7 22.5 2.7\n2 8 2.6\n3 2.6\n"
    readings = read(content, "--time-column 1 --node-column 2 --value-column 3")
    assert np.array_equal(readings.values, [[20.5, 21.5], [22.5, np.nan]], equal_nan=True)
    assert readings.notes[-1].endswith("line 4, 5")


def test_other_sheets_than_readings_must_be_whole(tmp_path):
    (tmp_path / "f.csv").write_text("1,2\n3\n")
    with pytest.raises(oac.OacError, match="line 2 has 1 column"):
        read_table(tmp_path / "f.csv")


@pytest.mark.parametrize(
    ("content", "pattern"),
    [
        ("a,b\n1,2\n3,no signal\n", r"--missing='.*'"),
        ("a,b,c\n1,2\n3,4\n", r"--skip-lines.*"),
        ("Run\n1,x\n3,4\n", r"--skip-lines 1 --header yes"),
        ("a,b,c\n1,5,2\n3,4,7\n", r"--columns \w,\w"),
    ],
)
def test_advice_works_when_followed(read, content, pattern):
    assert advised(read, content, pattern).values.shape[1] == 2


def test_a_first_row_of_the_users_marks_is_not_taken_for_units(read):
    assert read("a,b\nERR,ERR\n1,2\n", "--missing ERR").values.shape == (2, 2)


@pytest.mark.parametrize(("code", "times"), [(-200, 2), (-200, 25), (-9999, 1), (85, 3), (0, 4)])
def test_a_code_far_from_the_readings_gets_a_warning_whose_advice_works(read, code, times):
    content = sheet("a,b", np.where(times > ROWS, code, A / 10 + 20), B)
    advice = re.search(r"--missing\S+", read(content).notes[-1])[0]
    assert advice == f"--missing={code}"
    readings = read(content, advice)
    assert np.isnan(readings.values).sum() == times
    assert "warning" not in " ".join(readings.notes)


@pytest.mark.parametrize(
    "column", [ROWS % 2 * 100, np.maximum(A - 20, 0), np.minimum(A, 21), [1013] * 30, np.exp(A)]
)
def test_ordinary_repeats_get_no_warning(read, column):
    assert "warning" not in " ".join(read(sheet("a,b", column, B)).notes)


def test_a_serial_number_on_the_first_row_alone_makes_no_row_short(read):
    lines = sheet("time,a,b,Serial Number", CLOCK, A, B).splitlines()
    lines[1] += ",010123456"
    assert np.array_equal(read("\n".join(lines)).values, np.c_[A, B])


def test_radios_that_take_turns_under_an_id_are_not_one_sensor(read):
    content = sheet("time,id,channel,celsius", CLOCK, 100 + ROWS % 2, 1 + ROWS % 2, A)
    readings = advised(read, content, r"--node-column[^;]*", nodes=None)
    assert readings.node_names == ["100", "101"]
    assert set(readings.values[:, 0]) <= set(A[::2])
