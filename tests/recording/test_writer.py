import json
import signal
import subprocess
import sys

import numpy as np
import pytest
import sigmf
from gnuradio import oac
from gnuradio.oac.recording import SigmfWriter, read_recording

SAMPLES = np.array([0.5 - 0.25j, -1 + 0.75j, 0.125j], np.complex64)
ENDED_BY_A_SIGNAL = """
import os, sys
import numpy as np
from gnuradio.oac.recording import SigmfWriter
writer = SigmfWriter("a", 1e6)
for start in range(0, 600, 3):
    writer.start_capture({"core:global_index": 2 * start})
    writer.write(np.arange(start, start + 3))
    writer.annotate({"core:sample_start": start, "core:sample_count": 3})
os.kill(os.getpid(), int(sys.argv[1]))
"""


def add_round(writer):
    start = writer.count
    writer.write(SAMPLES)
    writer.annotate({"core:sample_start": start, "core:sample_count": 3})


def validated(path):
    """The recording as the reference library reads it."""
    recording = sigmf.sigmffile.fromfile(str(path))
    recording.validate()
    return recording


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_what_is_written_is_valid_sigmf_and_reads_back(tmp_path):
    with SigmfWriter(tmp_path / "a.b", 1e6) as writer:
        writer.write(SAMPLES[:1])
        writer.start_capture({"core:global_index": 1000})
        writer.start_capture({"core:global_index": 10})
        assert validated(writer.meta_path).get_captures()[1]["core:global_index"] == 10
        writer.write(SAMPLES[1:])
        writer.metadata["oac:nodes"] = 2
    assert np.array_equal(validated(writer.meta_path).read_samples(), SAMPLES)
    for name in ("a.b", "a.b.sigmf-meta", "a.b.sigmf-data"):
        ours = read_recording(tmp_path / name)
        assert np.array_equal(ours.samples, SAMPLES)
        assert (ours.sample_rate, ours.metadata["oac:nodes"]) == (1e6, 2)
        assert ours.captures[1] == {"core:sample_start": 1, "core:global_index": 10}
        assert "oac:unfinished" not in ours.metadata


@pytest.mark.parametrize(("error", "files"), [(RuntimeError, 0), (KeyboardInterrupt, 2)])
def test_an_error_leaves_nothing_and_an_interrupt_keeps_all(tmp_path, error, files):
    with pytest.raises(error), SigmfWriter(tmp_path / "a", 1) as writer:
        writer.write(SAMPLES)
        raise error
    assert len(list(tmp_path.iterdir())) == files


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGHUP])
def test_a_killed_writer_leaves_valid_sigmf_and_no_other_file(tmp_path, ending):
    command = [sys.executable, "-c", ENDED_BY_A_SIGNAL, str(ending.value)]
    default = signal.signal(signal.SIGHUP, signal.SIG_DFL)  # nohup would have it ignored
    try:
        assert subprocess.run(command, cwd=tmp_path).returncode == -ending
    finally:
        signal.signal(signal.SIGHUP, default)
    assert sorted(contents(tmp_path)) == ["a.sigmf-data", "a.sigmf-meta"]
    theirs = validated(tmp_path / "a.sigmf-meta")
    assert np.array_equal(theirs.read_samples(), np.arange(600))
    assert [capture["core:global_index"] for capture in theirs.get_captures()] == [
        *range(0, 1200, 6)
    ]
    assert len(theirs.get_annotations()) == len(read_recording(tmp_path / "a").annotations) == 200


def test_a_power_cut_at_any_byte_keeps_every_whole_annotation(tmp_path):
    with SigmfWriter(tmp_path / "a", 1) as writer:
        for _ in range(3):
            add_round(writer)
        text, data = writer.meta_path.read_text(), writer.data_path.read_bytes()
    first = text.index('"annotations"')
    for end in range(first, len(text)):
        writer.meta_path.write_text(text[:end] + "\0" * (end % 2 * 50))
        assert len(read_recording(tmp_path / "a").annotations) == min(3, text[first:end].count("}"))
    writer.data_path.write_bytes(data[:-3])
    recovered = read_recording(tmp_path / "a")
    assert (len(recovered.samples), len(recovered.annotations)) == (8, 2)


def test_a_finished_recording_that_is_cut_short_is_refused(tmp_path):
    with SigmfWriter(tmp_path / "a", 1) as writer:
        add_round(writer)
    writer.meta_path.write_text(writer.meta_path.read_text()[:-9])
    with pytest.raises(oac.OacError, match="cut short"):
        read_recording(tmp_path / "a")


def test_writing_goes_on_after_closing(tmp_path):
    writer = SigmfWriter(tmp_path / "a", 1)
    writer.discard()  # a flowgraph that stopped before its first sample
    for rounds in (1, 2, 3):
        writer.start_capture({"core:global_index": 100 * rounds})
        add_round(writer)
        writer.close()
        theirs = validated(writer.meta_path)
        assert np.array_equal(theirs.read_samples(), np.tile(SAMPLES, rounds))
        assert len(theirs.get_annotations()) == len(theirs.get_captures()) == rounds
    writer.discard()
    assert len(contents(tmp_path)) == 2
    writer.data_path.unlink()
    with pytest.raises(oac.OacError, match="moved or changed"):
        writer.write(SAMPLES)


def test_an_older_recording_is_kept_until_the_new_one_is_closed(tmp_path):
    with SigmfWriter(tmp_path / "a", 1) as older:
        older.write(SAMPLES[:1])
    before = contents(tmp_path)
    with SigmfWriter(tmp_path / "a", 1) as writer:
        add_round(writer)
        assert len(read_recording(tmp_path / "a.previous").samples) == 1
        with pytest.raises(oac.OacError, match="being recorded"):
            SigmfWriter(tmp_path / "a", 1)
        writer.discard()
    assert contents(tmp_path) == before
    with SigmfWriter(tmp_path / "a", 1) as writer:
        add_round(writer)
    assert contents(tmp_path).keys() == before.keys()
    assert len(read_recording(tmp_path / "a").samples) == 3


def test_a_full_disk_is_named_and_leaves_valid_metadata(tmp_path):
    (tmp_path / "a.sigmf-data").symlink_to("/dev/full")
    writer = SigmfWriter(tmp_path / "a", 1)
    with pytest.raises(oac.OacError, match="No space"):
        writer.write(SAMPLES)
    writer.close()
    assert json.loads(writer.meta_path.read_text())["annotations"] == []
