import gzip
import json
import os
import shutil
import wave

import numpy as np
import pytest
import sigmf
from gnuradio import oac
from gnuradio.oac.recording import read_recording
from scipy.io import wavfile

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


NOISE = np.random.default_rng(0).normal(0, 0.08, 4000)


def as_type(dtype, axes=NOISE):
    dtype = np.dtype(dtype)
    if dtype.kind == "f":
        return axes.astype(dtype)
    return ((axes + (dtype.kind == "u")) * 2 ** (8 * dtype.itemsize - 1)).round().astype(dtype)


def assert_is_the_noise(recording):
    assert np.allclose(recording.samples.view(np.float32), NOISE, rtol=0, atol=1 / 256)


@pytest.mark.parametrize(
    ("name", "dtype"), [("cu8", "u1"), ("cs8", "i1"), ("cs16", "<i2"), ("cf64", "<f8")]
)
def test_raw_types_by_extension_or_format_and_never_as_floats(tmp_path, name, dtype):
    data = as_type(dtype).tobytes()
    for path, content in ((f"a.{name.upper()}", data), (f"a.{name}.gz", gzip.compress(data))):
        (tmp_path / path).write_bytes(content)
        assert_is_the_noise(read_recording(tmp_path / path))
    (tmp_path / "a.bin").write_bytes(data)
    assert_is_the_noise(read_recording(tmp_path / "a.bin", format=name))
    with pytest.raises(oac.OacError, match=f"--format{f' {name}' * (name != 'cf64')}"):
        read_recording(tmp_path / "a.bin")


@pytest.mark.parametrize("size", [1e-3, 0.02, 0.3])
@pytest.mark.parametrize("offset", [0, 0.1])
@pytest.mark.parametrize("dtype", ["u1", "i1", "<i2", ">i2", "<u2", "<i4", ">f4"])
def test_integers_of_any_level_are_not_taken_for_floats(tmp_path, dtype, size, offset):
    as_type(
        dtype, (NOISE / 0.08 * max(size, 0.01 * ("1" in dtype)) + offset).clip(-0.9, 0.9)
    ).tofile(tmp_path / "a")
    with pytest.raises(oac.OacError, match="--format"):
        read_recording(tmp_path / "a")


@pytest.mark.parametrize("size", [1e-12, 1, 3e4])
def test_floats_of_any_level_need_no_format(tmp_path, size):
    axes = size * np.random.default_rng(0).standard_cauchy(4000).astype(np.float32)
    axes[:3000], axes[3000:3200] = 0, np.nan
    axes.tofile(tmp_path / "a.dat")
    assert len(read_recording(tmp_path / "a.dat").samples) == 2000


@pytest.mark.parametrize("dtype", ["u1", "<i2", "<i4", "<f4", "<f8"])
def test_wav_files_as_scipy_writes_them(tmp_path, dtype):
    wavfile.write(tmp_path / "a.wav", 48_000, as_type(dtype).reshape(-1, 2))
    recording = read_recording(tmp_path / "a.wav")
    assert_is_the_noise(recording)
    assert recording.sample_rate == 48_000


def test_a_24_bit_wav_file_whose_sizes_were_never_filled_in(tmp_path):
    with wave.open(str(tmp_path / "a"), "wb") as file:
        file.setparams((2, 3, 8000, 0, "NONE", ""))
        file.writeframes(as_type("<i4").view("u1").reshape(-1, 4)[:, 1:].tobytes())
    data = (tmp_path / "a").read_bytes()
    (tmp_path / "a").write_bytes(data[:40] + bytes(4) + data[44:] + b"\1")
    assert_is_the_noise(read_recording(tmp_path / "a"))


def test_a_numpy_file(tmp_path):
    np.save(tmp_path / "a.npy", NOISE.view(complex))
    assert_is_the_noise(read_recording(tmp_path / "a.npy"))


def test_what_is_no_recording_is_named(tmp_path):
    wavfile.write(tmp_path / "mono.wav", 8000, as_type("<i2"))
    np.save(tmp_path / "real.npy", NOISE)
    np.savetxt(tmp_path / "a.csv", NOISE.reshape(-1, 2))
    (tmp_path / "a.h5").write_bytes(b"\x89HDF\r\n\x1a\n" + bytes(800))
    causes = {"mono.wav": "1 channel", "real.npy": "float64", "a.csv": "text", "a.h5": "HDF5"}
    for name, cause in causes.items():
        with pytest.raises(oac.OacError, match=cause):
            read_recording(tmp_path / name)


@pytest.mark.parametrize("packing", ["tar", "gztar", "xztar", "zip"])
def test_sigmf_archives(tmp_path, packing):
    (tmp_path / "a").mkdir()
    store(tmp_path / "a", as_type("<i2"), {"core:datatype": "ci16_le"})
    os.rename(shutil.make_archive(tmp_path / "b", packing, tmp_path, "a"), tmp_path / "b.sigmf")
    assert_is_the_noise(read_recording(tmp_path / "b.sigmf"))


def test_an_archive_that_the_reference_library_wrote(tmp_path):
    theirs = sigmf.SigMFFile(global_info={"core:datatype": "cf32_le"})
    as_type("<f4").tofile(tmp_path / "data")
    theirs.set_data_file(tmp_path / "data")
    theirs.add_capture(0)
    theirs.archive(str(tmp_path / "a.sigmf"))
    assert_is_the_noise(read_recording(tmp_path / "a.sigmf"))


@pytest.mark.parametrize(("offset", "first"), [(0, 0), (7000, 7000), (7000, 0)])
def test_headers_trailing_bytes_and_an_offset(tmp_path, offset, first):
    data = as_type("<i2").tobytes()
    (tmp_path / "x.dat").write_bytes(b"abc" + data[:2000] + b"defgh" + data[2000:] + b"ij")
    fields = {"core:datatype": "ci16_le", "core:dataset": "x.dat", "core:trailing_bytes": 2}
    captures = [
        {"core:sample_start": first + start, "core:header_bytes": size}
        for start, size in ((0, 3), (500, 5))
    ]
    sections = {"global": fields | {"core:offset": offset}, "captures": captures}
    sections["annotations"] = [{"core:sample_start": first + 9}]
    (tmp_path / "a.sigmf-meta").write_text(json.dumps(sections))
    recording = read_recording(tmp_path / "a")
    assert_is_the_noise(recording)
    assert recording.annotations == [{"core:sample_start": 9}]
    assert np.array_equal(read_recording(tmp_path / "a", 600).samples, recording.samples[:600])
