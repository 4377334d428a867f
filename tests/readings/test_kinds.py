"""Number formats, units, labels, settings and dates: alone, and in random combinations."""

import contextlib
import gzip
from datetime import datetime, timedelta

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.readings.times import parse_times
from hypothesis import given, settings
from hypothesis import strategies as st

VALUES = [[1.5, -2], [3, 4.25]]
NAN = np.nan


@pytest.mark.parametrize(
    "column",
    [["1,021", "942"], ["41,021", "342"], ["1,020", "2"], ["0", "1,021"], ["1.021", "942"]],
)
@pytest.mark.parametrize("unit", ["", " W"])
@pytest.mark.parametrize("delimiter", ";\t")
def test_thousands_beside_whole_numbers_are_not_taken_for_decimals(read, column, unit, delimiter):
    content = "a\n" + "".join(f"{cell}{unit}{delimiter}7\n" for cell in column)
    with pytest.raises(oac.OacError, match="--decimal"):
        read(content)
    option = "--decimal " + ("comma" if "." in content else "point")
    expected = [int(cell.replace(",", "").replace(".", "")) for cell in column]
    assert read(content, option).values[:, 0].tolist() == expected


def test_three_decimal_places_are_still_read(read):
    assert read("a,b\n1.021,1\n942,2\n").values[0, 0] == 1.021
    assert read("a;b\n1,125;2\n-999;2,375\n").values[0, 0] == 1.125
    assert len(read("a;b\n1,021;1,03\n").notes) == 1


@pytest.mark.parametrize(
    "content",
    [
        "a;b\n7;1,021\n7;1,033\n",
        "a\tb\n7\t1,021 W\n7\t1,033 W\n",
        "a:7 b:1,021\na:7 b:1,033\n",
        "a;b\n7;1,021\n7;3\n7;88,456\n",
        "a;b;c\n7;1,021;20.5\n",
        "time;a;b\n31.01.2031;7;1,021\n01.02.2031;7;942\n",
    ],
)
def test_a_comma_that_nothing_settles_is_asked_about(read, content):
    with pytest.raises(
        oac.OacError, match=r"column b: .*point if it is 1021.*comma if it is 1\.021"
    ):
        read(content, "--columns a,b")
    for mark, value in (("point", 1021), ("comma", 1.021)):
        assert read(content, f"--columns a,b --decimal {mark}").values[0, 1] == value


@pytest.mark.parametrize(
    ("content", "value"),
    [
        *((f"a{delimiter}b\n1.021{delimiter}1.033\n", 1.021) for delimiter in ",;\t "),
        ('a,b,note\n1.021,1.033,"1,5"\n', 1.021),
        ("a;b\n1,021;0,033\n", 1.021),
        ("a;b\n1,021;1033,000\n", 1.021),
        ("a;b;c\n1,021;1,033;20,5 °C\n", 1.021),
        ("a;b;c\n1,021;1,033;1,234.5\n", 1021),
        ("a;b;c\n1.021;1.033;1.234,5\n", 1021),
        ("Step;0,5\n\ntime;a;b\n10:00;1,021;1,033\n", 1.021),
        ("Decimal_Separator\t,\n***End_of_Header***\nX_Value\ta\tb\n\t1,021\t1,033\n", 1.021),
    ],
)
def test_the_rest_of_the_file_may_settle_the_mark(read, content, value):
    readings = read(content, "--columns a,b")
    assert readings.values[0, 0] == value
    assert "warning" not in " ".join(readings.notes)


@pytest.mark.parametrize("content", ["Zeit;a;b\n31.01.2031;1,021;1,033\n", "a;b\n1,021;7\n1;7\n"])
def test_a_decimal_comma_that_is_only_likely_gets_a_warning(read, content):
    readings = read(content)
    assert readings.values[0, 0] == 1.021
    assert "--decimal point" in readings.notes[-1]


def test_a_point_is_doubted_beside_decimal_commas(read):
    with pytest.raises(oac.OacError, match=r"column a: .*--decimal"):
        read("a;b;c\n1.021;1.033;20,5\n", "--columns a,b")


def test_thousands_in_the_times(read):
    content = "time (ms);a;b\n500;1;2\n1,000;0;0\n1,500;3;4\n"
    with pytest.raises(oac.OacError, match=r"column time \(ms\): .*--decimal"):
        read(content, "--resample 1s")
    assert read(content, "--resample 1s --decimal point").values.tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    "content",
    [
        "T,RH\n1.5 °C,-2%\n3 °C,4.25%\n",
        "1,5 µg/m³;-2 m/s\n3 µg/m³;4,25 m/s\n",
        "t,10cm,20cm\n0 s,1.5V,-2V\n1 s,3V,4.25V\n",
        "a,b\n1.5 widgets,-2 % RH\n3 widgets,4.25 % RH\n",
        "time,a,b,every\n10:00,1.5,-2,10 min\n10:10,3,4.25,10 min\n",
        "room,a,b\n1A,1.5,-2\n2C,3,4.25\n",
        "a=1.5 b=-2\nb=4.25 a=3\n",
        "Sensor 1: 1.5 C, Heat index: -2 *C\nNo reply!\nSensor 1: 3 C, Heat index: 4.25 *C\n",
        "a = 1.5 V\nb = -2 V\n\na = 3 V\nb = 4.25 V\n",
        "load:0x3fff,len:1184\nentry 0x4008\n[10:00:01] a:1,5;b:-2\n[10:00:02] a:3;b:4,25;OK\n",
        "\x1b[32m>a:1.5\x1b[0m\n>b:-2\n>a:3\n>b:4.25\n",
        "Rate,100,1,1\nGain,2,2,2\nBits,16,16,16\n\na,b\n1.5,-2\n3,4.25\n",
        "Rate: 9 Hz\nGain: 2\nRange: 10 V\nBits: 16\n\ntime,a,b\n10:00,1.5,-2\n10:01,3,4.25\n",
        "Channels\t2\nSamples\t2\t2\nStep\t.5\t.5\nX\ta\tb\n\t1.5\t-2\n\t3\t4.25\n",
        "time,a,b\n1/14/2030, 9:00:00 AM,3,4.25\n1/13/2030, 9:00:00 PM,1.5,-2\n",
        "Wed Jan 02 2030,3,4.25\nTue Jan 01 2030,1.5,-2\n",
        "time,a,b\nJan 14, 2030, 9:00:00 AM,3,4.25\nJan 13, 2030, 9:00:00 PM,1.5,-2\n",
        "May 2, 2030 at 9:00:00 AM GMT+1,3,4.25\nMay 1, 2030 at 9:00:00 PM GMT+1,1.5,-2\n",
        "1.5uS,-2 m s-1\n3uS,4.25 m s-1\n",
        "Node 1 Temp: 1.5\nNode 2 Temp: -2\nNode 1 Temp: 3\nNode 2 Temp: 4.25\n",
        "2030-01-01 10:00:00,123 [INFO] a=1.5 b=-2\n2030-01-01 10:00:01,123 [INFO] a=3 b=4.25\n",
        "{'time': 10:00:00, 'a': 1.5, 'b': -2}\n{'time': 10:00:01, 'a': 3, 'b': 4.25}\n",
        "a:1.5,10:00:00.123 > b:-2\n[  12.5] a:3,b:4.25\n",
        "Temp: 1.5°C -2°F\nTemp: 3°C 4.25°F\n",
        "P:1.5\np:-2\nP:3\np:4.25\n",
        "latitude,longitude,height\n52.5,13.4,38\n\ntime,a,b\n10:00,1.5,-2\n10:01,3,4.25\n",
        "".join(f"Gain{n},{n}\n" for n in range(300)) + "time,a,b\n0,1.5,-2\n1,3,4.25\n",
        "time,a,b\nGain,1,2\n0,1.5,-2\n1,3,4.25\n",
        "time,a,b\n10:00,1.5,-2\n10:01,3,4.25\nStd Dev,1,4\nAvg,2,1\n",
    ],
)
@pytest.mark.parametrize("nodes", [None, 2])
def test_units_labels_settings_and_dates(read, content, nodes):
    assert read(content, nodes=nodes).values.tolist() == VALUES


@pytest.mark.parametrize(
    "content",
    [
        "a,b\n950 mV,1\n1.2 V,2\n1.3 V,3\n",
        "950mV,1V\n2V,2V\n3V,3V\n",
        "a,b\n20,1\n68 °F,2\n21,3\n",
        "a:20 °C b:1\na:68 °F b:2\n",
        "1.2 V 3 V\n950 mV 4 V\n",
        "a,unit,b\n1.2,V,3\n950,mV,4\n",
    ],
)
def test_mixed_units_are_an_error(read, content):
    with pytest.raises(oac.OacError, match="mixes units"):
        read(content)


def test_units_with_one_row_per_node(read):
    content = "t,id,v\n1,x,1.5 V\n1,y,-2 V\n1,z,7 %\n2,x,3 V\n2,y,4.25 V\n"
    options = "--node-column id --value-column v --time-column t"
    assert read(content, f"{options} --node-ids x,y").values.tolist() == VALUES
    with pytest.raises(oac.OacError, match="mixes units"):
        read(content, options, 3)


def test_the_number_of_nodes_can_leave_out_a_column_with_units(read):
    content = "a,b,battery\n1.5,-2,3.3 V\n3,4.25,3.2 V\n"
    assert read(content).node_names == ["a", "b"]
    assert "battery in V" in read(content, nodes=None).notes[1]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("mp:1,b:2\ntemp:3,b:4\ntemp:5\ntemp:7,b:8\n", [[NAN, 2], [3, 4], [5, NAN], [7, 8]]),
        ("a:1\nb:2\nb:4\na:5\nb:6\n", [[1, 2], [NAN, 4], [5, 6]]),
        ("a,b\n1 kPa,2 kPa\n3 kPa,4 k", [[1, 2], [NAN, NAN]]),
    ],
)
def test_what_was_lost_is_a_gap(read, content, expected):
    assert np.array_equal(read(content).values, expected, equal_nan=True)


def test_a_second_log_does_not_make_settings_of_the_first(read):
    for first in ("time,a,b\n0,1,2", "0,1,2\n1,3,2"):
        with pytest.raises(oac.OacError, match="line 4"):
            read(f"{first}\n\ntime,c,d\n0,3,4\n1,5,6\n", "--columns 2,3")
    assert len(read("time,a,b\n0,1,2\n\ntime,a,b\n1,3,4\n2,5,6\n").values) == 3


@pytest.mark.parametrize("line", ["Reading {0}: {1}\n", "Sample {0} T: {1}\n"])
def test_a_label_that_counts_the_lines_is_one_column(read, line):
    content = "".join(line.format(*pair) for pair in enumerate([5, 3, 4]))
    assert read(content, nodes=None).values.tolist() == [[5], [3], [4]]


def test_a_label_whose_case_changed_is_one_column(read):
    readings = read("A:1,B:2\na:3,b:4\na:5,b:6\n", nodes=None)
    assert (readings.node_names, readings.values.tolist()) == (["a", "b"], [[1, 2], [3, 4], [5, 6]])


@pytest.mark.parametrize("name", ["#", "t", "Tick", "Elapsed (s)"])
def test_a_counter_is_no_part_of_the_time(read, name):
    assert read(f"{name},Time,a,b\n1,10:00,1.5,-2\n2,10:01,3,4.25\n").times == ["10:00", "10:01"]


def test_times_that_cannot_be_sorted_are_named(read):
    notes = read("time,a,b\n2.1.2030 klo 10.00,1,2\n1.1.2030 klo 10.00,3,4\n").notes
    assert "kept the rows in the file's order" in notes[-1]


def test_a_log_whose_only_row_is_cut_off(read):
    assert np.isnan(read('t,a,b\n1,2,"3', "--columns a,b --time-column t").values).all()


def test_a_mark_for_a_gap_may_have_a_decimal_comma(read):
    assert np.isnan(read("a;b\n1,50;-99,90\n", "--missing=-99,9").values[0, 1])


def test_labels_that_stand_apart_count_as_columns(read):
    assert read("a: 1.5 b: -2\na: 3 b: 4.25\n", "--columns 2,4").values.tolist() == VALUES
    assert read("a: 1.5, b: -2\na: 3, b: 4.25\n", "--columns 1,2").values.tolist() == VALUES
    options = "--delimiter : --node-column 1 --value-column 2"
    assert read("a:1.5\nb:-2\na:3\nb:4.25\n", options).values.tolist() == VALUES


@given(st.lists(st.sampled_from(["a:", "b = ", "1", "2.5", " V", ",", " ", "\n", "Go", "10:00"])))
def test_any_labelled_text_gives_readings_or_a_clear_error(read, parts):
    with contextlib.suppress(oac.OacError):
        assert read("".join(parts) * 2).values.shape[1] == 2


def test_a_mark_for_a_gap_leaves_the_header_alone(read):
    content = "#YY MM DD hh mm a b\n#yr mo dy hr mn m m\n"
    readings = read(content + "2031 02 01 00 00 MM MM\n2031 01 31 23 00 1 2\n", "--missing MM")
    assert readings.times == ["2031 01 31 23 00", "2031 02 01 00 00"]
    assert np.array_equal(readings.values, [[1, 2], [NAN, NAN]], equal_nan=True)


def test_dates_as_javascript_prints_them():
    stamps = [
        "Sun Oct 26 2031 02:30:00 GMT+0200 (Mitteleuropäische Sommerzeit)",
        "Sun Oct 26 2031 02:00:00 GMT+0100 (Central European Standard Time)",
        "Sun Oct 26 2031 07:00:00 GMT+0530 (India Standard Time)",
        "Oct 26, 2031, 2:00:00 AM UTC",
        "Oct 25, 2031, 9:30:00 PM GMT-5",
    ]
    assert np.diff(parse_times(stamps).values).tolist() == [1800] * 4


def lvm(segments, delimiter="\t", x_columns="One", repeat_settings=True, comments=False):
    """Write segments, each a list of names and then rows, as LabVIEW does."""
    lines, count = [["LabVIEW Measurement", ""], ["X_Columns", x_columns]], 0
    lines += [["Time", "09:00:00.5"], ["***End_of_Header***", ""]]

    def with_times(time, cells):
        if x_columns == "Multi":
            return [part for cell in cells for part in (time, cell)]
        return [time, *cells]

    for names, *rows in segments:
        if repeat_settings or not count:
            lines += [["", ""], ["Channels", str(len(names)), ""], ["Samples"] + ["9"] * len(names)]
            lines += [["***Start_Special***"], ["5", "6"], ["***End_Special***"]]
            lines += [["Delta_X"] + ["1"] * len(names), ["***End_of_Header***", "", ""]]
            lines.append([*with_times("X_Value", names), "Comment"])
        for row in rows:
            count += 1
            time = "" if x_columns == "No" else str(count)
            lines.append(with_times(time, row) + ["fine"] * (comments and count != 2))
    return "".join(delimiter.join(cells) + "\r\n" for cells in lines)


def test_labview_segments_that_do_not_belong_together(read):
    with pytest.raises(oac.OacError, match="other channels"):
        read(lvm([["ab", "12"], ["ba", "34"]]))
    content = lvm([["ab", "56", "78"]], x_columns="Multi").replace("7\t2", "7\t3")
    assert "differ in X_Value" in " ".join(read(content).notes)


CLOCKS = ["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M", "%a %b %d %Y %H:%M:%S GMT+0100 (Paris Time)"]
READING = st.one_of(st.integers(-2000, 30_000), st.integers(-(10**6), 10**7).map(lambda n: n / 100))


@settings(max_examples=200)
@given(st.lists(st.tuples(READING, READING), min_size=2, max_size=7), st.data())
def test_any_combination_gives_the_values_or_asks_for_the_decimal_mark(read, table, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    kind = pick("table", "table", "labelled", "lvm")
    mark, delimiter = pick(*zip("...,,", ",;\t;\t", strict=True))
    group = pick("", {".": ",", ",": "."}[mark]) if kind == "table" and delimiter != "," else ""
    units = [pick("", " °C", "%", " m/s", "V") * (kind != "lvm") for _ in "ab"]
    signs, gap = str.maketrans({".": mark, ",": group}), pick("NaN", "MM")
    rows = [[f"{x:,}".translate(signs) + u for x, u in zip(r, units, strict=True)] for r in table]
    expected = np.array(table, float)
    if pick(False, True):
        place = pick(*range(len(rows)))
        rows[place][1], expected[place, 1] = gap, NAN
    clock, start = pick(*CLOCKS), datetime(2031, 1, 31, 18)
    times = [(start + timedelta(hours=2 * n)).strftime(clock) for n in range(len(rows))]
    if kind == "lvm":
        segments = [[["left", "right"], *part] for part in (rows[:1], rows[1:])]
        forms = pick("No", "One", "Multi"), pick(False, True), pick(False, True)
        text = lvm(segments, delimiter, *forms)
    elif kind == "labelled":
        stamp, sign = pick("", "10:00:01.250 -> "), pick(":", ": ", "=", " = ")
        between = pick(delimiter, " ", " | ")
        lines = [f"{stamp}left{sign}{a}{between}right{sign}{b}\n" for a, b in rows]
        text = pick("", "Starting\n") + "".join(lines)
    else:
        counted = pick(0, 1)
        body = [[str(n + 1)] * counted + [times[n], *row] for n, row in enumerate(rows)]
        top = [["Rate", "100"], ["Gain", "2", "2"], ["Bits", "16"]] * pick(0, 1, 3)
        lines = [*top, ["#"] * counted + ["Date Time", "left", "right"], *body[:: pick(1, -1)]]
        text = "".join(delimiter.join(cells) + "\n" for cells in lines)
    content = pick(bytes, gzip.compress)(text.encode(pick("utf-8", "utf-16", "cp1252")))
    options = f"--missing {gap} " + pick("", "--columns left,right")
    try:
        readings = read(content, options)
        # If every mark may be either, a point is taken for decimal, and a comma never silently.
        is_whole = all(type(x) is int for x in np.array(table, object)[expected == expected])
        in_doubt = is_whole and (group == "." or "--decimal" in " ".join(readings.notes))
    except oac.OacError as error:
        assert group and "--decimal" in str(error)
        in_doubt = True
    if in_doubt:
        readings = read(content, f"{options} --decimal {mark}")
    assert np.array_equal(readings.values, expected, equal_nan=True)
    assert readings.node_names == ["left", "right"]
    assert kind != "table" or readings.times == times
