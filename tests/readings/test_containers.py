import bz2
import gzip
import io
import lzma
import tarfile
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pytest
from gnuradio import oac
from gnuradio.oac import files

CSV, VALUES = b"a,b\n1.5,-2\n3,4.25\n", [[1.5, -2], [3, 4.25]]
ROWS = [["a", "b"], *VALUES]


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def tarred(content):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode="w:gz") as archive:
        member = tarfile.TarInfo("log.csv")
        member.size = len(content)
        archive.addfile(member, io.BytesIO(content))
    return file.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


GOOD = {
    "gzip": gzip.compress(CSV),
    "gzip of UTF-16": gzip.compress(CSV.decode().encode("utf-16")),
    "bzip2": bz2.compress(CSV),
    "xz": lzma.compress(CSV),
    "tar": tarred(CSV),
    "zip": zipped({"d/": "", "d/log.csv": CSV, "__MACOSX/d/._log.csv": "x", "README.txt": "x"}),
    "xlsx": workbook(About=[["Made in March"]], Data=[["Title"], [], *ROWS]),
    "xlsx in a zip": zipped({"log.xlsx": workbook(Data=ROWS)}),
    "xlsx with numbers as text": workbook(Data=[["a", "b"], ["1,5", -2], [3, 4.25]]),
    "xlsx with lines in one column": workbook(Data=[[line] for line in CSV.decode().split()]),
}


@pytest.mark.parametrize("kind", GOOD)
def test_containers_give_the_same_readings(read, kind):
    assert read(GOOD[kind]).values.tolist() == VALUES


@pytest.mark.parametrize("kind", ["gzip", "xz", "tar", "zip", "xlsx"])
def test_a_container_that_is_cut_short_is_refused(read, kind):
    with pytest.raises(oac.OacError, match="damaged or cut short"):
        read(GOOD[kind][:-20])


def test_dates_gaps_and_errors_in_a_workbook(read):
    rows = [["when", "a", "b"], [datetime(2031, 1, 1), 1.125], [datetime(2031, 1, 1, 6), "#N/A", 2]]
    readings = read(workbook(Data=rows))
    assert readings.times == ["2031-01-01 00:00:00", "2031-01-01 06:00:00"]
    assert np.array_equal(readings.values, [[1.125, np.nan], [np.nan, 2]], equal_nan=True)


def test_several_sheets_need_the_option(read):
    for content in (workbook(A=[[7, 8]], B=ROWS), zipped({"A": "7,8", "d/B": CSV})):
        with pytest.raises(oac.OacError, match="--sheet"):
            read(content)
        for name in ("B", "2"):
            assert read(content, f"--sheet {name}").values.tolist() == VALUES


def test_the_size_limit_holds_for_what_is_unpacked(read, monkeypatch):
    large = CSV + b"1,2\n" * 30_000
    contents = [gzip.compress(large), zipped({"a.csv": large}), workbook(Data=[[1, 2]] * 2000)]
    monkeypatch.setattr(files, "MAX_TEXT_BYTES", 100_000)
    for content in contents:
        with pytest.raises(oac.OacError, match="unpacked, it is larger"):
            read(content)


REFUSED = {
    "Excel workbook": b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + bytes(600),
    "Parquet": b"PAR1\x15\x04",
    "SQLite": b"SQLite format 3\0",
    "Campbell": b'"TOB1","Roof"\n\x01\x02',
    "OpenDocument": zipped({"mimetype": "", "content.xml": ""}),
    "JSON": b'[{"a": 1, "b": 2}]',
    "unknown kind": np.random.default_rng(0).bytes(3000),
    "no stored result": workbook(Data=[*ROWS, [1, "=A4*2"]]),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_read_is_named(read, cause):
    with pytest.raises(oac.OacError, match=cause):
        read(REFUSED[cause])


def test_a_zip_archive_whose_index_points_outside_it_is_refused(read):
    content = zipped({"a.csv": CSV})
    with pytest.raises(oac.OacError, match="damaged"):
        read(content[:-6] + b"\xff\xff\0\0" + content[-2:])
