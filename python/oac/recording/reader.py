"""Recordings of complex samples: SigMF, and GNU Radio's raw complex files."""

import json
import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import OacError, real_number, whole_number
from ..files import PathLike, read_text
from .live_metadata import UNFINISHED, salvage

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


def sigmf_paths(path: PathLike) -> tuple[Path, Path]:
    """The metadata and data files of a recording that is named by either, or by their stem."""
    stem = re.sub(r"\.sigmf(-meta|-data)?$", "", str(path))
    return Path(stem + _META), Path(stem + _DATA)


def _samples(path: Path, axis: np.dtype, limit: int | None, unfinished: bool = False) -> np.ndarray:
    try:
        count, spare = divmod(path.stat().st_size, 2 * axis.itemsize)
        if not path.is_file():
            raise OacError(f"cannot read {path}: it is not a regular file")
        if spare and not unfinished:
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
        if not (fields := salvage(text)):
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
    meta, data = sigmf_paths(path)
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
    unfinished = bool(metadata.get(UNFINISHED))
    samples = _samples(data, axis, limit, unfinished)
    if unfinished:
        count = data.stat().st_size // (2 * axis.itemsize)
        annotations = [
            a
            for a in annotations
            if a["core:sample_start"] + a.get("core:sample_count", 0) <= count
        ]
    return Recording(samples, rate, metadata, captures, annotations)
