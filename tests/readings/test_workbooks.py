"""Formulas, the strict form, and worksheets that claim too much."""

import io
import subprocess
import sys
import zipfile

import openpyxl
import pytest
from gnuradio import oac
from hypothesis import given
from hypothesis import strategies as st

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
STRICT = {
    MAIN: "http://purl.oclc.org/ooxml/spreadsheetml/main",
    "http://schemas.openxmlformats.org/officeDocument/2006/relationships": (
        "http://purl.oclc.org/ooxml/officeDocument/relationships"
    ),
}
SHEET = "xl/worksheets/sheet1.xml"
ZERO = "<c><f>A2*2</f><v>0</v></c>"


def cell(value):
    if isinstance(value, str):
        return value if value[0] == "<" else f'<c t="inlineStr"><is><t>{value}</t></is></c>'
    return f"<c><v>{value}</v></c>"


def book(rows, recalculate=False, strict=False):
    """Write a workbook from values, or from the XML of cells or of all its rows."""
    if not isinstance(rows, str):
        rows = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
    openpyxl.Workbook().save(empty := io.BytesIO())
    with zipfile.ZipFile(empty) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    parts[SHEET] = f'<worksheet xmlns="{MAIN}"><sheetData>{rows}</sheetData></worksheet>'
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as copy:
        for name, text in parts.items():
            for old, new in STRICT.items() if strict else ():
                text = text.replace(old, new)
            copy.writestr(name, text if recalculate else text.replace('fullCalcOnLoad="1"', ""))
    return file.getvalue()


@given(
    st.lists(st.integers(1, 99), min_size=2, max_size=5),
    st.sampled_from(["right", "zero", "empty", "absent"]),
    st.sampled_from(["<f>A2*2</f>", '<f t="shared" si="0"/>', '<f>IF(A2,A2*2,"")</f>']),
    st.booleans(),
    st.booleans(),
)
def test_a_formula_gives_its_result_or_is_named(read, inputs, stored, formula, flag, strict):
    results = {"right": "<v>{}</v>", "zero": "<v>0</v>", "empty": "<v/>", "absent": ""}
    rows = [[a, f"<c>{formula}{results[stored].format(2 * a)}</c>"] for a in inputs]
    content = book([["a", "b"], *rows], flag, strict)
    if stored == "right":
        readings = read(content)
        assert readings.values.tolist() == [[a, 2 * a] for a in inputs]
        assert ("may be stale" in " ".join(readings.notes)) == flag
    elif stored == "zero" and not flag:
        assert "formula(s) in B2, B3" in " ".join(read(content).notes)
    else:
        with pytest.raises(oac.OacError, match=rf"{len(inputs)} formula\(s\), the first in B2"):
            read(content)


def test_a_formula_that_gave_no_text_is_a_gap(read):
    content = book([["a", "b"], [1, 2], [3, '<c t="str"><f>""</f><v></v></c>']])
    assert str(read(content).values.tolist()) == "[[1.0, 2.0], [3.0, nan]]"


def test_only_the_formulas_that_are_used_matter(read):
    rows = [["a", "b", "c"], [1, 2, ZERO], [3, 4, ZERO], ["Total", ZERO, ZERO]]
    assert read(book(rows, True), "--columns a,b").values.tolist() == [[1, 2], [3, 4]]
    with pytest.raises(oac.OacError, match="C2"):
        read(book(rows, True), "--time-column c")


def test_an_array_formula_is_named_in_all_its_columns(read):
    first = '<c><f t="array" ref="A2:B3">D2:E3</f><v>0</v></c>'
    with pytest.raises(oac.OacError, match="B2"):
        read(book([["a", "b"], [first, 0], [0, 0]], True), "--columns b", 1)


def test_dates_in_the_strict_form(read):
    stamps = ["2031-01-01T10:14:59.99999979045242400", "2031-01-01T10:30:00"]
    rows = [[f'<c t="d"><v>{stamp}</v></c>', 1.5, "2 V"] for stamp in stamps]
    readings = read(book([["time", "a", "b"], *rows], strict=True))
    assert readings.times == ["2031-01-01 10:15:00", "2031-01-01 10:30:00"]
    assert readings.values.tolist() == [[1.5, 2]] * 2


@pytest.mark.parametrize(("text", "mark"), [("1,021", "point"), ("1.021", "comma")])
def test_thousands_in_cells_of_text(read, text, mark):
    content = book([["a", "b"], [1.5, text], [2.5, "942"]])
    with pytest.raises(oac.OacError, match=r"column 2: .*--decimal"):
        read(content)
    assert read(content, f"--decimal {mark}").values.tolist() == [[1.5, 1021], [2.5, 942]]


CAPPED = """
import resource, sys, openpyxl
from gnuradio.oac import OacError, read_readings
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + (400 << 20),) * 2)
for path in sys.argv[1:]:
    try:
        read_readings(path)
    except OacError as error:
        print(error)
"""


def test_absurd_sizes_are_refused_under_a_cap_on_memory(tmp_path):
    wide, tall = tmp_path / "wide.xlsx", tmp_path / "tall.xlsx"
    wide.write_bytes(book(f"<row>{'<c/>' * 55_000_000}</row>"))
    tall.write_bytes(book(f'<row r="55000000">{cell(1)}</row>'))
    command = [sys.executable, "-c", CAPPED, wide, tall]
    first, second = subprocess.check_output(command, text=True).splitlines()
    assert "more than 16,384 cells" in first
    assert "1,048,576 rows" in second
