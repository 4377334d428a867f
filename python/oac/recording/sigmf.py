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
from .samples import axis_type, to_samples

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


def _shifted(entries: list[Any], offset: int) -> list[Any]:
    return [
        entry | {_START: entry[_START] - offset}
        if 0 < offset <= _position(entry, _START)
        else entry
        for entry in entries
    ]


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
        if fields.get("core:num_channels", 1) != 1:
            raise OacError("it has several channels; only recordings of one can be read")
        axis, rate = axis_type(fields.get("core:datatype")), fields.get("core:sample_rate")
        rate = None if rate is None else real_number("core:sample_rate", rate, math.ulp(0))
        annotations = sections.get("annotations")
        annotations = annotations if isinstance(annotations, list) else []
        # Positions should include the offset, but some programs count from the file's start.
        offset = whole_number("core:offset", fields.get("core:offset") or 0, 0)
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
        size = 2 * self.axis.itemsize
        trailing = whole_number(
            "core:trailing_bytes", self.fields.get("core:trailing_bytes") or 0, 0
        )
        headers = [
            (capture[_START], whole_number("core:header_bytes", capture["core:header_bytes"], 0))
            for capture in self.captures
            if capture.get("core:header_bytes")
        ]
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

    def read(self, data: np.ndarray, limit: int | None) -> tuple[np.ndarray, list[Any]]:
        """Give at most `limit` samples of the data file's bytes, uint8[], and the annotations."""
        size, chunks = 2 * self.axis.itemsize, self._chunks(data)
        count, spare = divmod(sum(map(len, chunks)), size)
        if spare and not self.unfinished:
            raise OacError(f"it is cut short, or not of {size}-byte samples")
        wanted, left = [], size * (limit or count)
        for chunk in chunks:
            if len(part := chunk[:left]):
                wanted.append(part)
                left -= len(part)
        whole = wanted[0] if len(wanted) == 1 else np.concatenate([data[:0], *wanted])
        annotations = self.annotations
        if self.unfinished:  # a power cut can keep an annotation and lose its samples
            annotations = [
                entry
                for entry in annotations
                if _position(entry, _START) + _position(entry, _COUNT) <= count
            ]
        return to_samples(whole, self.axis, limit), annotations
