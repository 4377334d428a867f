"""Gives the bytes of a recording's files: mapped from the disk, or taken out of an archive."""

import io
import re
import tarfile
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from ..errors import OacError
from ..file_kinds import DAMAGE, HEAD_BYTES, binary_kind, decompress, unzip

_EMPTY = np.zeros(0, np.uint8)


def kind_of(data: np.ndarray) -> str | None:
    """Name the format of a file's bytes, uint8[], if they start with a known mark."""
    return binary_kind(data[:HEAD_BYTES].tobytes())


def mapped(path: Path) -> np.ndarray:
    """Map a file as uint8[], so that only the parts that are used are ever read."""
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise OacError(f"cannot read {path}: it is not a regular file")
        return np.asarray(np.memmap(path, np.uint8, "r")) if size else _EMPTY
    except OSError as error:
        raise OacError(f"cannot read {path}: {error.strerror}") from None


class _View(io.RawIOBase):
    """A file over an array of bytes. Unlike BytesIO it makes no copy of a large mapped file."""

    def __init__(self, data: np.ndarray) -> None:
        self._data, self._position = data, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(0, offset + (0, self._position, len(self._data))[whence])
        return self._position

    def readinto(self, buffer: memoryview) -> int:  # type: ignore[override]
        part = self._data[self._position : self._position + len(buffer)]
        buffer[: len(part)] = part.data
        self._position += len(part)
        return len(part)


def uncompressed(data: np.ndarray) -> np.ndarray | None:
    """Unpack gzip, bzip2 or xz, or give None if the bytes are none of these."""
    content = decompress(io.BufferedReader(_View(data)), kind_of(data))
    return None if content is None else np.frombuffer(content, np.uint8)


def archive_members(data: np.ndarray) -> dict[str, Callable[[], np.ndarray]] | None:
    """List the files of a tar or zip archive, each with a call that gives its bytes."""
    kind, file = kind_of(data), io.BufferedReader(_View(data))
    members: dict[str, Callable[[], np.ndarray]] = {}
    try:
        if kind == "a tar archive":
            with tarfile.open(fileobj=file, mode="r:") as tar:
                for item in tar:
                    if item.issparse():
                        raise OacError("it is a sparse tar archive; unpack it with 'tar xf'")
                    if item.isfile():
                        members[item.name] = partial(
                            np.asarray, data[item.offset_data :][: item.size]
                        )
        elif kind == "a zip archive":
            archive = zipfile.ZipFile(file)
            for name in archive.namelist():
                members[name] = partial(_unzipped, archive, name)
        else:
            return None
    except DAMAGE as error:
        raise OacError(f"it is {kind} that is damaged or cut short ({error})") from None
    # macOS adds a hidden twin of each file to an archive.
    return {name: read for name, read in members.items() if not re.search(r"(^|/)\._|/$", name)}


def _unzipped(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    return np.frombuffer(unzip(archive, name), np.uint8)
