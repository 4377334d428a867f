"""SigMF's file names and metadata, and the place of the samples in its data file."""

import json
import math
import re
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import OacError, real_number, whole_number
from ..files import PathLike
from .live_metadata import UNFINISHED, salvage
from .stored import NEVER_CLOSED, StoredSamples, axis_type

META, DATA = ".sigmf-meta", ".sigmf-data"
_START, _COUNT = "core:sample_start", "core:sample_count"
_COUNTS = {_START, _COUNT, "core:offset", "core:header_bytes", "core:trailing_bytes"}


def sigmf_paths(path: PathLike) -> tuple[Path, Path]:
    """The metadata and data files of a recording that is named by either, or by their stem."""
    stem = re.sub(r"\.sigmf(-meta|-data)?$", "", str(path))
    return Path(stem + META), Path(stem + DATA)


def _with_whole_counts(entry: dict[str, Any]) -> dict[str, Any]:
    """Make integers of the counts that some programs, such as MATLAB, write as 1e+06."""
    for key in _COUNTS & entry.keys():
        if isinstance(entry[key], float) and entry[key].is_integer():
            entry[key] = int(entry[key])
    return entry


def _position(entry: Any, key: str) -> int:
    """An annotation's whole number, or 0. A user's own annotations may be of any form."""
    value = entry.get(key) if isinstance(entry, dict) else None
    return value if isinstance(value, int) else 0


def _count(entry: dict[str, Any], key: str) -> int:
    """A whole number of the metadata, which is 0 if it is absent."""
    return whole_number(key, entry.get(key) or 0, 0)


def _shifted(entries: list[Any], offset: int) -> list[Any]:
    return [
        entry | {_START: entry[_START] - offset}
        if 0 < offset <= _position(entry, _START)
        else entry
        for entry in entries
    ]


def _axis(fields: dict[str, Any]) -> np.dtype:
    """The type of I and of Q. SigMF's conversion of a WAV file has them as two real channels."""
    datatype, channels = fields.get("core:datatype"), fields.get("core:num_channels", 1)
    if channels == 2 and str(datatype).startswith("r"):
        # A WAV file's bytes are unsigned, though the converter calls them signed.
        is_bytes = datatype == "ri8" and "WAV converter" in str(fields.get("core:recorder"))
        return axis_type("cu8" if is_bytes else f"c{str(datatype)[1:]}")
    if channels != 1:
        raise OacError("it has several channels; only one complex or two real ones can be read")
    return axis_type(datatype)


@dataclass(frozen=True)
class Metadata:
    """A metadata file's three sections. Positions count from the first sample of the data file."""

    fields: dict[str, Any]
    captures: list[dict[str, Any]]
    annotations: list[Any]
    axis: np.dtype
    sample_rate: float | None

    @classmethod
    def parse(cls, text: str) -> "Metadata":
        """Check the text of a metadata file. An unfinished recording's may be cut short."""
        try:
            sections = json.loads(text, object_hook=_with_whole_counts)
        except (ValueError, RecursionError) as error:
            if not (sections := salvage(text)):
                raise OacError(f"cut short, or not JSON ({error})") from None
        if not isinstance(sections, dict) or not isinstance(sections.get("global"), dict):
            raise OacError("not SigMF: it has no 'global' object")
        fields, captures = sections["global"], sections.get("captures", [])
        if not isinstance(captures, list) or not all(isinstance(item, dict) for item in captures):
            raise OacError("'captures' must be a list of objects")
        starts = [whole_number(_START, capture.get(_START), 0) for capture in captures]
        axis, rate = _axis(fields), fields.get("core:sample_rate")
        rate = None if rate is None else real_number("core:sample_rate", rate, math.ulp(0))
        annotations = sections.get("annotations")
        annotations = annotations if isinstance(annotations, list) else []
        # Positions should include the offset, but some programs count from the file's start.
        offset = _count(fields, "core:offset")
        offset = offset if min(starts, default=offset) >= offset else 0
        return cls(fields, _shifted(captures, offset), _shifted(annotations, offset), axis, rate)

    @property
    def unfinished(self) -> bool:
        """Whether the writer never closed the recording."""
        return bool(self.fields.get(UNFINISHED))

    def data_name(self, usual: str) -> str:
        """The data file's name: that of a dataset in another format, or else `usual`."""
        return Path(str(self.fields.get("core:dataset") or usual)).name

    def _chunks(self, data: np.ndarray) -> list[np.ndarray]:
        """Cut the headers and the trailing bytes out of the data file."""
        size, trailing = 2 * self.axis.itemsize, _count(self.fields, "core:trailing_bytes")
        sizes = ((part[_START], _count(part, "core:header_bytes")) for part in self.captures)
        headers = [(start, header_bytes) for start, header_bytes in sizes if header_bytes]
        if any(later[0] < earlier[0] for earlier, later in pairwise(headers)):
            raise OacError("its captures are not in the order of core:sample_start")
        chunks, position, skipped = [], 0, 0
        for start, header_bytes in headers:
            chunks.append(data[position : start * size + skipped])
            skipped += header_bytes
            position = start * size + skipped
        if position + trailing > len(data):
            raise OacError("it is cut short: the metadata places headers beyond its end")
        return [*chunks, data[position : len(data) - trailing]]

    def locate(self, data: np.ndarray) -> tuple[StoredSamples, list[Any]]:
        """Find the samples in the data file's bytes, uint8[], and give their annotations."""
        size, chunks = 2 * self.axis.itemsize, self._chunks(data)
        count, spare = divmod(sum(map(len, chunks)), size)
        if spare and not self.unfinished:
            raise OacError(f"it is cut short, or not of {size}-byte samples")
        notes = [NEVER_CLOSED] * self.unfinished
        if self.fields.get("core:num_channels") == 2:
            notes.append("its two real channels were taken for I and Q")
        # A power cut can keep an annotation and lose its samples.
        annotations = [
            entry
            for entry in self.annotations
            if not self.unfinished or _position(entry, _START) + _position(entry, _COUNT) <= count
        ]
        return StoredSamples(chunks, self.axis, self.sample_rate, notes), annotations

    def read(self, data: np.ndarray, limit: int | None) -> tuple[np.ndarray, list[Any]]:
        """Give at most `limit` samples of the data file's bytes, uint8[], and the annotations."""
        stored, annotations = self.locate(data)
        return stored.samples(stored.gather(limit), limit), annotations
