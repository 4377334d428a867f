import json

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.model.design_file import fingerprint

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


def test_cut_empty_and_newer_files_name_their_cause(tmp_path):
    path = tmp_path / "d.json"
    qam_sum().save(path)
    text = path.read_text()
    newer = text.replace('"version": 1', '"version": 3')
    for content, cause in [(text[:90], "cut short"), ("", "empty"), (newer, "newer")]:
        path.write_text(content)
        with pytest.raises(oac.OacError, match=cause):
            oac.load(path)
