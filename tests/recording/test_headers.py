"""Files whose headers describe their samples, and samples that belie their stated type."""

import gzip
import itertools
import json
import struct
import zlib

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, oac
from gnuradio.oac.recording import SigmfWriter, read_recording
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import wavfile
from sigmf.convert.wav import wav_to_sigmf

RNG = np.random.default_rng(0)
NOISE = RNG.normal(0, 0.05, 6000)
TYPES = {"cu8": "u1", "cs8": "i1", "cs16": "<i2", "cu16": "<u2", "cs32": "<i4", "cf32": "<f4"}
TYPES |= {"cf64": "<f8", "ci16_be": ">i2"}


def encoded(dtype, axes=NOISE):
    dtype = np.dtype(dtype)
    if dtype.kind == "f":
        return axes.astype(dtype)
    return ((axes + (dtype.kind == "u")) * 2 ** (8 * dtype.itemsize - 1)).round().astype(dtype)


def assert_holds(recording, axes=NOISE, step=2**-15):
    assert np.allclose(recording.samples.view(np.float32), axes, rtol=0, atol=step)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    def read(content, name="a.dat", **options):
        (folder / name).write_bytes(content)
        return read_recording(folder / name, **options)

    folder = tmp_path_factory.mktemp("recordings")
    return read


def wav(container, dtype, blocks, extra=b"", is_packed=False):
    """Write a WAV file with a data chunk for each block of bytes, and `extra` around each."""
    order, width = ">" if container == "RIFX" else "<", np.dtype(dtype).itemsize - is_packed
    form = (3 if "f" in dtype else 1, 2, 8000, 16_000 * width, 2 * width, 8 * width)
    chunks = [(b"fmt ", struct.pack(order + "HHIIHH", *form))]
    for block in blocks:
        chunks += [(b"kiwi", extra)] * bool(extra) + [(b"data", block)]
    chunks += [(b"LIST", extra)] * bool(extra)
    if container == "W64":
        tail = bytes.fromhex("f3acd3118cd100c04f8edb8a")
        body = b"wave" + tail
        for name, data in chunks:
            body += name + tail + struct.pack("<Q", 24 + len(data)) + data + bytes(-len(data) % 8)
        start = b"riff" + bytes.fromhex("2e91cf11a5d628db04c10000")
        return start + struct.pack("<Q", 24 + len(body)) + body
    is_long, body = container.endswith("64"), b"WAVE"
    if is_long:
        chunks.insert(0, (b"ds64", struct.pack("<QQQI", 0, len(blocks[0]), 0, 0)))
    for name, data in chunks:
        size = 0xFFFFFFFF if is_long and data is blocks[0] else len(data)
        body += name + struct.pack(order + "I", size) + data + bytes(len(data) % 2)
    return container.encode() + struct.pack(order + "I", len(body)) + body


def sdriq(bits, axes=NOISE):
    head = struct.pack("<IQQII", 8000, 433_000_000, 1_900_000_000, bits, 0)
    samples = (axes * 2 ** (bits - 1)).round().astype("<i2" if bits == 16 else "<i4")
    return head + struct.pack("<I", zlib.crc32(head)) + samples.tobytes()


@settings(max_examples=100)
@given(
    st.sampled_from(["RIFF", "RIFX", "RF64", "BW64", "W64", "sdriq"]),
    st.sampled_from(["u1", "i2", "i3", "i4", "f4", "f8"]),
    st.sampled_from([0.001, 0.3, 1, 4]),
    st.lists(st.integers(1, 2999), max_size=4, unique=True),
    st.binary(max_size=5),
    st.sampled_from([None, 1, 700]),
    st.sampled_from([bytes, gzip.compress]),
)
def test_any_combination_gives_the_signal(read, container, kind, gain, cuts, extra, limit, pack):
    axes, order = NOISE * gain, ">" if container == "RIFX" else "<"
    dtype = order + kind.replace("3", "4")
    frames = encoded(dtype, axes).view("u1").reshape(len(axes), -1)
    if kind == "i3":
        frames = frames[:, 1:] if order == "<" else frames[:, :3]
    if container == "sdriq":
        content = sdriq(16 if kind == "i2" else 24, axes)
    else:
        parts = [part.tobytes() for part in np.split(frames, 2 * np.sort(cuts).astype(int))]
        content = wav(container, dtype, parts, extra, kind == "i3")
    recording = read(pack(content), limit=limit)
    assert_holds(recording, axes[: limit and 2 * limit], 2**-8 if kind == "u1" else 2**-15)
    assert (recording.sample_rate, recording.notes) == (8000, [])


DATA = encoded("<i2").tobytes()


def test_what_is_amiss_in_a_wav_file_is_named(read):
    whole = wav("RIFF", "<i2", [DATA])
    assert read(whole[:-400]).notes == ["it is cut short"]
    assert "12,000 bytes that no chunk claims" in read(whole + DATA).notes[0]
    assert len(read(whole + whole).samples) == 6000
    with pytest.raises(oac.OacError, match="differ in their format"):
        read(whole + wav("RIFF", "u1", [DATA]))
    with pytest.raises(oac.OacError, match="look like cf32"):
        read(wav("RIFF", "<i4", [encoded("<f4").tobytes()]))


@pytest.mark.parametrize("form", [{}, {"create_archive": True}, {"create_ncd": True}])
@pytest.mark.parametrize("dtype", ["u1", "<i2", "<i4"])
def test_sigmfs_conversion_of_a_wav_file(tmp_path, dtype, form):
    wavfile.write(tmp_path / "a.wav", 8000, encoded(dtype).reshape(-1, 2))
    wav_to_sigmf(tmp_path / "a.wav", tmp_path / "b", **form)
    name = "b.sigmf" if "create_archive" in form else "b.sigmf-meta"
    assert_holds(read_recording(tmp_path / name), step=2**-8)


def record(path, kind="complex", detached=False, segment=10**6, tags=()):
    """Record the noise with GNU Radio's own block."""
    marks = [
        gr.python_to_tag({"offset": at, "key": pmt.intern(key), "value": pmt.from_double(value)})
        for at, key, value in tags
    ]
    source, size, axis = {
        "complex": (blocks.vector_source_c(NOISE.view(complex), tags=marks), 8, "FLOAT"),
        "pairs": (blocks.vector_source_s(encoded("i2").tolist(), False, 2, marks), 4, "SHORT"),
        "real": (blocks.vector_source_f(NOISE), 4, "FLOAT"),
    }[kind]
    form = getattr(blocks, f"GR_FILE_{axis}"), kind == "complex", segment, pmt.make_dict()
    sink, top = blocks.file_meta_sink(size, str(path), 8000, 1, *form, detached), gr.top_block()
    top.connect(source, sink)
    top.run()
    sink.close()
    return path


@pytest.mark.parametrize("kind", ["complex", "pairs"])
@pytest.mark.parametrize("detached", [False, True])
@pytest.mark.parametrize("segment", [1000, 10**6])
@pytest.mark.parametrize("tags", [(), [(0, "rx_rate", 5e4), (0, "rx_freq", 1e9), (77, "size2", 1)]])
def test_the_file_meta_sink(tmp_path, kind, detached, segment, tags):
    path = record(tmp_path / "a.dat", kind, detached, segment, tags)
    for name in [path, f"{path}.hdr"][: 1 + detached]:
        recording = read_recording(name)
        assert_holds(recording)
        assert (recording.sample_rate, recording.notes) == (5e4 if tags else 8000, [])


def test_what_is_amiss_in_a_file_meta_sink_is_named(tmp_path, read):
    content = record(tmp_path / "a").read_bytes()
    unclosed = read(content.replace(struct.pack(">Q", 4 * len(NOISE)), bytes(8), 1))
    assert_holds(unclosed)
    assert "never closed" in unclosed.notes[0]
    assert read(content[:-80]).notes == ["it is cut short"]
    changing = read_recording(record(tmp_path / "b", tags=[(500, "rx_rate", 1e6)]))
    assert (changing.sample_rate, changing.notes) == (None, ["its sample rate changes"])
    with pytest.raises(oac.OacError, match="real samples"):
        read_recording(record(tmp_path / "c", "real"))
    for damaged in (content[:60], content.replace(b"cplx", b"xxxx", 1)):
        with pytest.raises(oac.OacError, match="damaged"):
            read(damaged)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.sdriq", b"\1" + sdriq(16)[1:], "SDRangel"),
        ("a.dat", b"\1" + sdriq(16)[1:], "header of an unknown kind"),
        ("a.dat", b"RadioCapture v2\0" + DATA, "header of an unknown kind"),
        ("a.dat", b"RadioCapture v2\0" + encoded("<f4").tobytes(), "header of an unknown kind"),
        ("a.dat", b"RadioCapture\0" + encoded("<f4").tobytes(), "header of an unknown kind"),
        ("a.dat", b"RadioCapture v2\0" + encoded("u1").tobytes(), "header of an unknown kind"),
        ("a.dat", struct.pack("<I", 8000) + encoded("<f4").tobytes(), "header of an unknown kind"),
        ("a.dat", b'{"rate": 8000.0}\n' + encoded("<f4").tobytes(), "header of an unknown kind"),
        ("a.dat", b"RTL0\0\0\0\5\0\0\0\x1d" + encoded("<f4").tobytes(), "header of an unknown"),
        ("a.cs16", b"BLUEEEEIEEEI".ljust(512, b"\0") + DATA, "BLUE"),
        ("a.dat", b"fLaC" + DATA, "FLAC"),
    ],
    ids=range(11),
)
def test_another_header_is_named_and_no_format_is_advised(read, name, content, cause):
    with pytest.raises(oac.OacError, match=cause) as refusal:
        read(content, name)
    assert "--format" not in str(refusal.value)


def vita_packets(samples, order=">", words=250):
    """Signal data with a stream ID and a time, and a context packet before each tenth."""
    packets = []
    for number, start in enumerate(range(0, len(samples), 4 * words)):
        if number % 10 == 0:
            packets.append(struct.pack(f"{order}3I", 4 << 28 | number // 10 % 16 << 16 | 3, 7, 0))
        payload = samples[start : start + 4 * words]
        header = 1 << 28 | 1 << 22 | (number + 5) % 16 << 16 | len(payload) // 4 + 3
        packets.append(struct.pack(f"{order}3I", header, 7, 1_900_000_000) + payload)
    return b"".join(packets)


@pytest.mark.parametrize("name", ["a.dat", "a.cs16", "a.cf32"])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("words", [50, 750])
def test_vita_packets_are_named(read, name, order, words):
    content = vita_packets(encoded(f"{order}i2", 4 * NOISE).tobytes(), order, words)
    with pytest.raises(oac.OacError, match="VITA 49") as refusal:
        read(content, name)
    assert "--format" not in str(refusal.value)


QUIET_HEADERS = {
    "text": b"recorded at 433.92 MHz with 2.048 MS/s, gain 40\n",
    "fields": struct.pack("<4sIQQ", b"IQ01", 2_048_000, 433_920_000, 0),
    "padding": b"IQ01".ljust(256, b"\0"),
}


@pytest.mark.parametrize("header", QUIET_HEADERS)
@pytest.mark.parametrize("held", ["cu8", "cs8", "cs16", "ci16_be"])
def test_a_header_no_larger_than_the_noise_is_noticed(read, header, held):
    samples = encoded(TYPES[held], (5 * NOISE).clip(-0.99, 0.99)).tobytes()
    assert read(samples, f"a.{held}").notes == []
    with pytest.raises(oac.OacError, match="header of an unknown kind") as refusal:
        read(QUIET_HEADERS[header] + samples)
    assert "--format" not in str(refusal.value)
    assert "may be a header" in read(QUIET_HEADERS[header] + samples, f"a.{held}").notes[0]


def test_a_signal_that_rises_from_silence_has_no_header(read):
    rising = NOISE * np.minimum(np.arange(6000) / 200, 1) ** 4
    for name, dtype in TYPES.items():
        assert read(encoded(dtype, rising).tobytes(), f"a.{name}").notes == []


@pytest.mark.parametrize("gain", [0.3, 3])
def test_every_wrong_type_is_refused_and_the_right_one_named(read, gain):
    for held, stated in itertools.permutations(TYPES, 2):
        with pytest.raises(oac.OacError, match=f"give --format {held}$"):
            read(encoded(TYPES[held], gain * NOISE).tobytes(), f"a.{stated}")


@pytest.mark.parametrize("size", [1e-3, 1, 100])
def test_metadata_are_not_believed_against_the_samples(tmp_path, size):
    encoded("<f4", size * NOISE).tofile(tmp_path / "a.sigmf-data")
    (tmp_path / "a.sigmf-meta").write_text(json.dumps({"global": {"core:datatype": "cf64_le"}}))
    with pytest.raises(oac.OacError, match="look like cf32"):
        read_recording(tmp_path / "a", limit=10)


def test_absurd_floats_are_no_result_but_a_constant_is(read):
    with pytest.raises(oac.OacError, match="absurdly small"):
        read(encoded("<f4", NOISE * 1e-25).tobytes(), "a.cf32")
    assert read(np.full(600, 0.7, "<f4").tobytes(), "a.cf32").notes == []


def test_a_format_overrules_a_doubt_about_integers(read):
    assert "look like cu8" in read(encoded("u1").tobytes(), format="cs8").notes[0]


def test_a_refused_type_yields_to_a_format_whatever_states_it(tmp_path, read):
    (tmp_path / "a.sigmf-data").write_bytes(DATA)
    (tmp_path / "a.sigmf-meta").write_text(json.dumps({"global": {"core:datatype": "ci16_be"}}))
    (tmp_path / "a.wav").write_bytes(wav("RIFX", ">i2", [DATA]))
    for path in (tmp_path / "a.sigmf-meta", tmp_path / "a.wav"):
        with pytest.raises(oac.OacError, match=r"if ci16_be is right.*give --format cs16$"):
            read_recording(path)
        assert_holds(read_recording(path, format="cs16"))
        insisted = read_recording(path, format="ci16_be")
        assert_holds(insisted, np.frombuffer(DATA, ">i2") / 2**15)
        assert "look like cs16" in insisted.notes[0]
    assert_holds(read(wav("RIFF", "<i2", [DATA]), format="cf32"))


def in_steps(axes, bits):
    return (axes * 2 ** (bits - 1)).round() / 2 ** (bits - 1)


HONEST = {
    "an 8-bit converter": in_steps(NOISE / 4 - 0.03, 8),
    "an offset near full scale": NOISE / 5 + 0.8,
    "clipped noise": (25 * NOISE).clip(-1, 0.99),
    "symbols of few digits": in_steps(np.sign(NOISE) * (0.1 + 0.2 * (NOISE[::-1] > 0)), 12),
    "a short burst": NOISE * (np.arange(6000) < 60),
    "a weak Q": NOISE * np.resize([1, 0.01], 6000),
    "a constant": np.ones(6000) / 2,
}


@pytest.mark.parametrize("signal", HONEST)
def test_an_honest_file_that_resembles_another_type_is_read(read, signal):
    for name, dtype in TYPES.items():
        recording = read(encoded(dtype, HONEST[signal]).tobytes(), f"a.{name}")
        assert_holds(recording, HONEST[signal], 2**-8)


@pytest.mark.parametrize(("held", "stated"), [("cu8", "cs8"), ("cs8", "cs16"), ("cf32", "cf64")])
def test_noise_of_a_single_step_shows_its_type(read, held, stated):
    with pytest.raises(oac.OacError, match=f"give --format {held}$"):
        read(encoded(TYPES[held], in_steps(NOISE / 8, 8)).tobytes(), f"a.{stated}")


def test_a_long_header_is_no_signal(read):
    content = b"<key>value</key>" * 400 + DATA * 3
    assert "may be a header" in read(content, "a.cs16").notes[0]


def test_a_wave64_file_from_a_pipe_repeats_its_header(read):
    header = wav("W64", "<i2", [b""])
    recording = read(2 * header + DATA + header)
    assert_holds(recording)
    assert recording.notes == []


@pytest.mark.parametrize("size", [0.002, 0.1, 0.7, 0.9])
def test_signals_other_than_noise_fit_their_type(read, size):
    noise, steps = NOISE.view(complex), np.arange(3000)
    symbols = np.sign(NOISE).view(complex)
    signals = [np.exp(0.37j * steps), symbols, symbols + noise[::-1] / 3, symbols.real + 0j]
    signals += [4j * noise.real, 4 * noise.real + 0j, 4 * noise * (steps % 400 < 60), 0 * noise]
    for signal, (name, dtype) in itertools.product(signals, TYPES.items()):
        axes = (size * signal).view(float)
        assert_holds(read(encoded(dtype, axes).tobytes(), f"a.{name}"), axes, 2**-8)


def test_our_own_recording_opens_however_wild(tmp_path):
    writer = SigmfWriter(tmp_path / "a", 8000)
    writer.write(np.full(500, 1e30, np.complex64))
    writer.close()
    assert len(read_recording(tmp_path / "a").samples) == 500
