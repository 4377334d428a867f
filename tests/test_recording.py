import json

import numpy as np
import pytest
import sigmf
from gnuradio import oac
from gnuradio.oac.recording import SigmfWriter, read_recording

SAMPLES = np.array([0.5 - 0.25j, -1 + 0.75j, 0.125j], np.complex64)


def store(folder, axes, fields):
    axes.tofile(folder / "a.sigmf-data")
    (folder / "a.sigmf-meta").write_text(json.dumps({"global": fields}))
    return folder / "a.sigmf-meta"


def test_what_is_written_is_valid_sigmf_and_reads_back(tmp_path):
    with SigmfWriter(tmp_path / "a.b", 1e6, {"oac:nodes": 2}) as writer:
        writer.write(SAMPLES[:1])
        writer.start_capture({"core:global_index": 10})
        writer.write(SAMPLES[1:])
    theirs = sigmf.sigmffile.fromfile(str(writer.meta_path))
    theirs.validate()
    assert np.array_equal(theirs.read_samples(), SAMPLES)
    for name in ("a.b", "a.b.sigmf-meta", "a.b.sigmf-data"):
        ours = read_recording(tmp_path / name)
        assert np.array_equal(ours.samples, SAMPLES)
        assert (ours.sample_rate, ours.metadata["oac:nodes"]) == (1e6, 2)
        assert ours.captures[1] == {"core:sample_start": 1, "core:global_index": 10}


@pytest.mark.parametrize(("error", "files"), [(RuntimeError, 0), (KeyboardInterrupt, 2)])
def test_an_error_leaves_nothing_and_an_interrupt_keeps_all(tmp_path, error, files):
    with pytest.raises(error), SigmfWriter(tmp_path / "a", 1) as writer:
        writer.write(SAMPLES)
        raise error
    assert len(list(tmp_path.iterdir())) == files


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
