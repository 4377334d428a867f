"""Recordings of complex samples: SigMF, and GNU Radio's raw complex files."""

import json
import math
import re
import shutil
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import numpy as np

from . import __version__
from .errors import OacError, real_number, whole_number
from .files import PathLike, check_writable, read_text, replacing

_META, _DATA = ".sigmf-meta", ".sigmf-data"
_DATATYPE = re.compile(r"c(?:(f32|f64|i32|i16|u32|u16)_(le|be)|(i8|u8)(?:_[lb]e)?)")


@dataclass(frozen=True)
class Recording:
    """`samples` is complex64[n]. `metadata` is SigMF's "global"."""

    samples: np.ndarray
    sample_rate: float | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    captures: list[dict[str, Any]] = field(default_factory=list)
    annotations: list[Any] = field(default_factory=list)


def _sigmf_paths(path: PathLike) -> tuple[Path, Path]:
    """The metadata and data files of a recording that is named by either, or by their stem."""
    stem = re.sub(r"\.sigmf(-meta|-data)?$", "", str(path))
    return Path(stem + _META), Path(stem + _DATA)


def _samples(path: Path, axis: np.dtype, limit: int | None) -> np.ndarray:
    try:
        count, spare = divmod(path.stat().st_size, 2 * axis.itemsize)
        if not path.is_file():
            raise OacError(f"cannot read {path}: it is not a regular file")
        if spare:
            raise OacError(f"{path} is cut short, or not of {2 * axis.itemsize}-byte samples")
        if not count:
            raise OacError(f"{path} holds no samples")
        axes = np.asarray(np.memmap(path, axis, "r", shape=2 * min(count, limit or count)))
    except OSError as error:
        raise OacError(f"cannot read {path}: {error.strerror}") from None
    if axis.kind != "f":
        full_scale = np.float32(2 ** (8 * axis.itemsize - 1))
        axes = axes.astype(np.float32) / full_scale - np.float32(axis.kind == "u")
    with np.errstate(over="ignore"):
        return axes.astype(np.float32, copy=False).view(np.complex64)


def _axis_type(datatype: Any) -> np.dtype:
    match = _DATATYPE.fullmatch(str(datatype))
    if not match:
        raise OacError(f"core:datatype must be complex, as cf32_le is, not {datatype!r:.40}")
    name = match[1] or match[3]
    return np.dtype(f"{'>' if match[2] == 'be' else '<'}{name[0]}{int(name[1:]) // 8}")


def _sections(text: str) -> tuple[dict[str, Any], list[dict[str, Any]], list[Any]]:
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise OacError(f"cut short, or not JSON ({error})") from None
    if not isinstance(fields, dict) or not isinstance(fields.get("global"), dict):
        raise OacError("not SigMF: it has no 'global' object")
    metadata, captures = fields["global"], fields.get("captures", [])
    if not isinstance(captures, list) or not all(isinstance(item, dict) for item in captures):
        raise OacError("'captures' must be a list of objects")
    for capture in captures:
        whole_number("core:sample_start", capture.get("core:sample_start"), 0)
    if metadata.get("core:num_channels", 1) != 1:
        raise OacError("it has several channels; only recordings of one can be read")
    if metadata.get("core:trailing_bytes") or any(c.get("core:header_bytes") for c in captures):
        raise OacError("its data file holds other bytes among the samples")
    annotations = fields.get("annotations")
    return metadata, captures, annotations if isinstance(annotations, list) else []


def read_recording(path: PathLike, limit: int | None = None) -> Recording:
    """Read SigMF, named by either file or their stem, or else a raw complex64 file.

    At most `limit` samples are read. Those in complex64 are mapped, not loaded; integers are
    scaled to ±1.
    """
    given = Path(path)
    meta, data = _sigmf_paths(path)
    if given.is_file() and given.suffix == ".sigmf":
        raise OacError(f"{path} is an archive; unpack it with 'tar xf' and name its {_META} file")
    if given.suffix not in (_META, _DATA) and (given.is_file() or not meta.exists()):
        return Recording(_samples(given, np.dtype(np.float32), limit))
    text = read_text(meta)
    try:
        metadata, captures, annotations = _sections(text)
        axis = _axis_type(metadata.get("core:datatype"))
        rate = metadata.get("core:sample_rate")
        rate = None if rate is None else real_number("core:sample_rate", rate, math.ulp(0))
    except OacError as error:
        raise OacError(f"{meta}: {error}") from None
    if "core:dataset" in metadata:
        data = meta.parent / Path(str(metadata["core:dataset"])).name
    return Recording(_samples(data, axis, limit), rate, metadata, captures, annotations)


class SigmfWriter:
    """Streams samples to a SigMF recording, whose two files appear when it is closed.

    `metadata` holds more global fields, and may be changed until then. In a `with` block an error
    leaves older files as they were, and an interrupt keeps what was recorded.
    """

    def __init__(
        self, path: PathLike, sample_rate: float, metadata: dict[str, Any] | None = None
    ) -> None:
        self.meta_path, self.data_path = _sigmf_paths(path)
        self.metadata = {
            "core:datatype": "cf32_le",
            "core:version": "1.0.0",
            "core:sample_rate": real_number("the sample rate", sample_rate, math.ulp(0)),
            "core:recorder": f"gr-oac {__version__}",
        } | (metadata or {})
        self.count = 0
        self._captures: dict[int, dict[str, Any]] = {0: {}}
        check_writable(self.meta_path)
        with ExitStack() as stack:
            self._file = stack.enter_context(
                stack.enter_context(replacing(self.data_path)).open("wb")
            )
            # On disk, so that a long run's memory stays flat.
            self._annotations = stack.enter_context(
                tempfile.TemporaryFile("w+", dir=self.meta_path.resolve().parent)
            )
            self._pending = stack.pop_all()
        self._separator = ""

    def start_capture(self, fields: dict[str, Any] | None = None) -> None:
        """Begin a capture segment, with these fields, at the next sample to be written."""
        self._captures.setdefault(self.count, {}).update(fields or {})

    def annotate(self, fields: dict[str, Any]) -> None:
        """Add an annotation. They must come in the order of their "core:sample_start"."""
        self._annotations.write(f"{self._separator}\n  {json.dumps(fields)}")
        self._separator = ","

    def write(self, samples: np.ndarray) -> None:
        self._file.write(np.ascontiguousarray(samples, "<c8").data)
        self.count += np.size(samples)

    def _description(self) -> str:
        captures = [{"core:sample_start": at} | more for at, more in self._captures.items()]
        keys = [key for section in (self.metadata, *captures) for key in section]
        extensions = [
            {"name": name, "version": "1.0.0", "optional": True}
            for name in sorted({key.partition(":")[0] for key in keys} - {"core"})
        ]
        metadata = {"core:extensions": extensions} | self.metadata
        return json.dumps({"global": metadata, "captures": captures}, indent=1)

    def close(self) -> None:
        if not self._file.closed:
            with self._pending:
                self._file.close()
                self._annotations.seek(0)
                with replacing(self.meta_path) as scratch, scratch.open("w") as meta:
                    meta.write(self._description().removesuffix("\n}") + ',\n "annotations": [')
                    shutil.copyfileobj(self._annotations, meta)
                    meta.write("\n ]\n}\n")

    def discard(self) -> None:
        """Write nothing, and leave older files as they were."""
        self._pending.__exit__(RuntimeError, RuntimeError("discarded"), None)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        if isinstance(error, Exception):
            self._pending.__exit__(kind, error, trace)
        else:
            self.close()
