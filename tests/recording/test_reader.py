import json

import numpy as np
import pytest
from gnuradio import oac
from gnuradio.oac.recording import read_recording

SAMPLES = np.array([0.5 - 0.25j, -1 + 0.75j, 0.125j], np.complex64)


def store(folder, axes, fields):
    axes.tofile(folder / "a.sigmf-data")
    (folder / "a.sigmf-meta").write_text(json.dumps({"global": fields}))
    return folder / "a.sigmf-meta"


@pytest.mark.parametrize(
    ("datatype", "dtype", "scale", "offset"),
    [
        ("cf64_be", ">f8", 1, 0),
        ("ci16_le", "<i2", 32768, 0),
        ("ci8", "i1", 128, 0),
        ("cu8", "u1", 128, 128),
    ],
)
def test_other_datatypes(tmp_path, datatype, dtype, scale, offset):
    axes = (SAMPLES.view(np.float32) * scale + offset).astype(dtype)
    path = store(tmp_path, axes, {"core:datatype": datatype})
    assert np.array_equal(read_recording(path).samples, SAMPLES)


def test_a_raw_file(tmp_path):
    SAMPLES.tofile(tmp_path / "idle.cfile")
    assert np.array_equal(read_recording(tmp_path / "idle.cfile", limit=2).samples, SAMPLES[:2])


@pytest.mark.parametrize(
    ("count", "fields", "cause"),
    [
        (0, {}, "no samples"),
        (3, {}, "cut short"),
        (2, {"core:datatype": "rf32_le"}, "must be complex"),
        (2, {"core:sample_rate": "fast"}, "core:sample_rate"),
        (4, {"core:num_channels": 2}, "several channels"),
    ],
)
def test_bad_recordings_name_their_cause(tmp_path, count, fields, cause):
    path = store(tmp_path, np.zeros(count, np.float32), {"core:datatype": "cf32_le"} | fields)
    with pytest.raises(oac.OacError, match=cause):
        read_recording(path)
