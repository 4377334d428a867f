"""Reads recordings of complex samples: SigMF, WAV, NumPy and the raw files of SDR programs."""

import io
import posixpath
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import OacError, one_of, whole_number
from ..file_kinds import HEAD_BYTES
from ..files import PathLike, check_path, check_size, decode_text, naming, read_text
from .samples import FORMATS, doubt_about_floats, likely_format, raw_type, to_samples
from .sigmf import DATA, META, Metadata, sigmf_paths
from .storage import archive_members, kind_of, mapped, uncompressed
from .wav import read_wav


@dataclass(frozen=True)
class Recording:
    """Complex samples from a file, as `read_recording` gives them.

    Parameters
    ----------
    samples : complex64[n]
        The samples. A converter's full scale is 1 on each axis.
    sample_rate : float, optional
        In hertz, if the file states it.
    metadata : dict
        SigMF's global fields.
    captures, annotations : list of dict
        SigMF's segments. Their "core:sample_start" is an index into `samples`, whatever the
        file's "core:offset".
    notes : list of str
        Warnings about the file, such as that its writer never closed it.

    Examples
    --------
    >>> oac.Recording(np.zeros(2000, np.complex64), 1e6)
    <Recording: 2,000 samples at 1e+06 Hz>
    """

    samples: np.ndarray
    sample_rate: float | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    captures: list[dict[str, Any]] = field(default_factory=list)
    annotations: list[Any] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        rate = f" at {self.sample_rate:g} Hz" if self.sample_rate else ""
        marks = f", {len(self.annotations):,} annotation(s)" if self.annotations else ""
        return f"<Recording: {len(self.samples):,} samples{rate}{marks}>"


def _sigmf(meta: Metadata, data: np.ndarray, limit: int | None) -> Recording:
    samples, annotations = meta.read(data, limit)
    notes = []
    if meta.unfinished:
        notes.append("the recording was never closed, so its last moments may be absent")
    return Recording(samples, meta.sample_rate, meta.fields, meta.captures, annotations, notes)


def _sigmf_pair(path: PathLike, limit: int | None) -> Recording:
    meta_path, data_path = sigmf_paths(path)
    text = read_text(meta_path, fallback="cp1252")  # only a description can be misspelt by this
    with naming(meta_path):
        meta = Metadata.parse(text)
        data_path = data_path.parent / meta.data_name(data_path.name)
        if meta.fields.get("core:metadata_only") and not data_path.exists():
            raise OacError("it is metadata only, and comes without samples")
    data = mapped(data_path)
    with naming(data_path):
        return _sigmf(meta, data, limit)


def _from_archive(
    members: dict[str, Callable[[], np.ndarray]], limit: int | None, format: str | None
) -> Recording:
    metas = [name for name in members if name.endswith(META)]
    if len(members) == 1 and not metas:
        ((name, read),) = members.items()
        return _single_file(read(), name, limit, format)
    if len(metas) != 1:
        listed = ", ".join(map(posixpath.basename, metas or members))
        raise OacError(
            f"the archive holds {len(metas)} SigMF recordings ({listed:.200}); "
            "unpack it, and name one file"
        )
    text = members[metas[0]]()
    check_size(metas[0], len(text))
    meta = Metadata.parse(decode_text(text.tobytes(), metas[0], fallback="cp1252"))
    folder, usual = posixpath.split(metas[0].removesuffix(META) + DATA)
    name = posixpath.join(folder, meta.data_name(usual))
    if name not in members:
        raise OacError(f"the archive lacks the samples, {name:.100}")
    return _sigmf(meta, members[name](), limit)


def _from_numpy(data: np.ndarray, limit: int | None) -> Recording:
    header, npy = io.BytesIO(data[:HEAD_BYTES].tobytes()), np.lib.format
    try:
        is_old = npy.read_magic(header) == (1, 0)
        shape, _, kind = (npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0)(
            header
        )
    except Exception as error:  # NumPy lets through whatever Python's parser raises
        raise OacError(f"it is a damaged NumPy file ({error!s:.100})") from None
    if kind.kind != "c" or sum(length > 1 for length in shape) > 1:
        raise OacError(f"it is a NumPy array of {kind}{list(shape)}, not a row of complex samples")
    return Recording(to_samples(data[header.tell() :], np.zeros(0, kind).real.dtype, limit))


def _raw(data: np.ndarray, suffix: str, limit: int | None, format: str | None) -> Recording:
    axis = raw_type(format or suffix)
    notes = []
    floats = axis is None or axis == np.dtype("<f4")
    if not format and floats and (doubt := doubt_about_floats(data)):
        if doubt == "it is text":
            raise OacError(f"it is text, not samples; --format takes {', '.join(FORMATS)}")
        guess = likely_format(data)
        cure = f"give --format {guess}, which it looks like," if guess else "give --format,"
        cure += f" or name the file with that extension ({', '.join(FORMATS[:-2])})"
        if axis is None:
            raise OacError(f"its type of sample is unknown, and {doubt}; {cure}")
        notes.append(f"{doubt}; if it is of another type, {cure}")
    declared, axis = axis is not None, np.dtype("<f4") if axis is None else axis
    if spare := len(data) % (2 * axis.itemsize):
        if axis.kind == "f" and not format:
            cure = "if it is only cut short" if declared else "to say which type they are"
            raise OacError(
                f"it is cut short, or not of {2 * axis.itemsize}-byte samples; give --format {cure}"
            )
        notes.append(f"it ends in {spare} byte(s) of a sample, which were left out")
    return Recording(to_samples(data, axis, limit), notes=notes)


def _single_file(data: np.ndarray, name: str, limit: int | None, format: str | None) -> Recording:
    """Read a file that is not an archive, by its first bytes or else by its extension."""
    kind, suffix = kind_of(data), Path(name).suffix[1:].lower()
    if kind == "a WAV file":
        return Recording(*read_wav(data, limit))
    if kind == "a NumPy file (npy)":
        return _from_numpy(data, limit)
    if (format or suffix) in ("wav", "sigmf"):
        wanted = "a WAV file" if (format or suffix) == "wav" else "a SigMF archive"
        raise OacError(
            f"it is {kind or 'something else'}, not {wanted}; --format reads raw samples"
        )
    if kind and not format and raw_type(suffix) is None:
        raise OacError(f"it is {kind}, not a recording; --format takes {', '.join(FORMATS)}")
    return _raw(data, suffix, limit, format)


def read_recording(
    path: PathLike, limit: int | None = None, format: str | None = None
) -> Recording:
    """Read complex samples from SigMF, a WAV or NumPy file, or an SDR program's raw file.

    A raw file's type comes from its extension, such as ``.cu8`` for rtl_sdr's bytes. With an
    unknown extension it is taken for GNU Radio's complex floats, and refused if those would be
    absurd. Any of these files may be compressed, or the only one in an archive.

    Parameters
    ----------
    path : str or path
        The file. A SigMF recording is named by its archive, by either of its files, or by their
        common stem.
    limit : int, optional
        The most samples to read. Complex floats are mapped from the disk, not loaded.
    format : str, optional
        "cu8", "cs8", "cu16", "cs16", "cs32", "cf32", "cf64", "wav", "sigmf", or a SigMF datatype
        such as "ci16_be". It overrides a raw file's extension.

    Returns
    -------
    Recording
        Its ``samples`` are complex64[n], with integers scaled to ±1.

    Examples
    --------
    >>> np.array([192, 128, 0, 160], np.uint8).tofile("idle.cu8")
    >>> oac.read_recording("idle.cu8").samples.tolist()
    [(0.5+0j), (-1+0.25j)]
    """
    check_path(path)
    limit = None if limit in (None, 0) else whole_number("limit", limit, 1)
    if format is not None and (not isinstance(format, str) or raw_type(format) is None):
        one_of("format", format, FORMATS)
    given, (meta_path, _) = Path(path), sigmf_paths(path)
    alone = given.suffix == DATA and format not in (None, "sigmf")
    if (given.suffix in (META, DATA) and not alone) or (not given.is_file() and meta_path.exists()):
        return _sigmf_pair(path, limit)
    data, name = mapped(given), given.name
    with naming(path):
        if (content := uncompressed(data)) is not None:
            data, name = content, name if raw_type(given.suffix[1:]) is not None else given.stem
        if (members := archive_members(data)) is not None:
            return _from_archive(members, limit, format)
        return _single_file(data, name, limit, format)
