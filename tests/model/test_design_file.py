import functools
import json
import operator
from pathlib import Path

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.schemes.design_file import fingerprint

from support import qam_sum


def test_a_file_keeps_everything(tmp_path):
    prior = oac.Prior([1.0], [[0.5, 0.3, 0.2]])
    task = oac.Task(lambda a, b: a - b, 2, 3, prior, [oac.SourceMap("abs")], oac.Quantiser([0, 1]))
    tables = np.arange(12).reshape(2, 3, 2) * (0.01 + 0.02j)
    design = oac.Design(task, tables, oac.Noise("stable", 0.1, 1.2), oac.PowerLimit(2), {"seed": 1})
    design.save(tmp_path / "d.json")
    loaded = oac.load(tmp_path / "d.json")
    assert fingerprint(loaded) == fingerprint(design)
    assert (loaded.tables == tables).all() and loaded.report == {"seed": 1}
    assert loaded.task.true_values([[-2, 1]]) == [1]


@pytest.mark.parametrize("junk", [None, "x", -1, 1e300, [], {}, [[1], [1, 2]], {"a": 1}, True])
def test_junk_in_any_field_is_refused_in_one_line(junk, tmp_path):
    path = tmp_path / "d.json"
    qam_sum().save(path)
    fields = json.loads(path.read_text())
    for key in ("format", "version", "nodes", "values", "function", "noise", "symbols"):
        path.write_text(json.dumps(fields | {key: junk}))
        with pytest.raises(oac.OacError, match=r"\A[^\n]+\Z"):
            oac.load(path)


def test_an_unknown_field_is_named(tmp_path):
    path = tmp_path / "d.json"
    qam_sum().save(path)
    path.write_text(path.read_text().replace('"scale"', '"colour": 1, "scale"'))
    with pytest.raises(oac.OacError, match="unknown field 'colour'"):
        oac.load(path)


def test_cut_empty_and_newer_files_name_their_cause(tmp_path):
    path = tmp_path / "d.json"
    qam_sum().save(path)
    text = path.read_text()
    newer = text.replace('"version": 1', '"version": 4')
    for content, cause in [(text[:90], "cut short"), ("", "empty"), (newer, "newer")]:
        path.write_text(content)
        with pytest.raises(oac.OacError, match=cause):
            oac.load(path)


STORED = Path(__file__).with_name("stored")
EXPECTED = json.loads((STORED / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_a_stored_file_of_each_version_decodes_as_when_it_was_written(name, tmp_path):
    design, expected = oac.load(STORED / f"{name}.json"), EXPECTED[name]
    assert fingerprint(design) == expected["fingerprint"]
    received = sum(
        design.encode(column, k) for k, column in enumerate(np.transpose(expected["readings"]))
    )
    assert oac.Decoder(design).decode(received) == pytest.approx(expected["estimates"], abs=2e-3)
    design.save(tmp_path / "again.json")
    assert (tmp_path / "again.json").read_text() == (STORED / f"{name}.json").read_text()


def test_version_1_is_written_where_nothing_new_is_used(tmp_path):
    readings = np.random.default_rng(0).normal(20, 1, (30, 2))
    oac.design("sum", data=readings, levels=4, snr_db=10, effort=0.005).save(tmp_path / "d.json")
    fields = json.loads((tmp_path / "d.json").read_text())
    assert fields["version"] == 1 and set(fields["prior"]) == {"weights", "chances"}


def places_in(value, path=()):
    """The path of every field, and of the first item of every list."""
    items = value.items() if isinstance(value, dict) else []
    for key, item in enumerate(value[:1]) if isinstance(value, list) else items:
        yield (*path, key)
        yield from places_in(item, (*path, key))


@pytest.mark.parametrize("name", [name for name in EXPECTED if not name.startswith("version-1")])
def test_junk_anywhere_in_a_later_version_is_refused_or_harmless(name, tmp_path):
    fields, path, refusals = (
        json.loads((STORED / f"{name}.json").read_text()),
        tmp_path / "d.json",
        0,
    )
    for *parents, last in list(places_in(fields)):
        holder = functools.reduce(operator.getitem, parents, fields)
        kept = holder[last]
        for holder[last] in (None, "x", 1e300, [], {"a": 1}):
            path.write_text(json.dumps(fields))
            try:
                assert oac.describe(oac.load(path))
            except oac.OacError as error:
                refusals += 1
                assert "\n" not in str(error)
        holder[last] = kept
    assert refusals > 100
