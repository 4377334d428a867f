"""Reads recordings of complex samples: SigMF, files with a header, and raw ones."""

import posixpath
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import OacError, one_of, whole_number
from ..file_kinds import HEAD_BYTES, archive_members, kind_of, uncompressed
from ..files import PathLike, check_path, check_size, decode_text, naming, read_text
from .headers import after_header, packet_kind
from .meta_sink import meta_sink_samples, starts_with_header
from .plausibility import TEXT, doubt_about_floats, header_excess, likely_format, starts_with_fields
from .sigmf import DATA, META, Metadata, sigmf_paths
from .stored import FORMATS, StoredSamples, format_name, raw_type, to_samples

_DETACHED = ".hdr"
_JUDGED_SAMPLES = 1 << 16  # however few are wanted
# By what factor a file's first values exceed the rest if they suggest a header, or prove one.
_LIKELY_HEADER, _SURE_HEADER = 1.5, 1e9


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


def mapped(path: Path) -> np.ndarray:
    """Map a file as uint8[], so that only the parts that are used are ever read."""
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise OacError(f"cannot read {path}: it is not a regular file")
        return np.asarray(np.memmap(path, np.uint8, "r")) if size else np.zeros(0, np.uint8)
    except OSError as error:
        raise OacError(f"cannot read {path}: {error.strerror}") from None


def _may_have_header(data: np.ndarray, format: str) -> bool:
    """Whether bytes that look like samples of `format` start with something else."""
    excess = header_excess(data, np.dtype(raw_type(format)))
    return excess > _LIKELY_HEADER or starts_with_fields(data)


def _check_type(data: np.ndarray, axis: np.dtype, insisted: bool = False) -> list[str]:
    """Refuse bytes that do not seem to be of their stated type.

    If the user has `insisted` on it they get a warning, unless they are beyond doubt another type.
    """
    doubt = doubt_about_floats(data, axis) if axis.kind == "f" else None
    if doubt == TEXT and ord("\n") not in data[:HEAD_BYTES]:
        doubt = None  # the bytes of a constant, such as 0.7, may all be letters
    cure = f"; if {format_name(axis)} is right, name it as the format"
    if guess := likely_format(data, axis):
        is_sure = bool(doubt) or axis.itemsize == 8  # the low half of a double gives it away
        doubt, insisted = f"its samples look like {guess}", insisted and not is_sure
        cure = f"{';' if is_sure else cure + ', or else'} give --format {guess}"
        if _may_have_header(data, guess):
            cure = " after a header"
    if doubt and not insisted:
        raise OacError(f"its stated type seems wrong: {doubt}{cure}")
    return [f"its stated type seems wrong: {doubt}"] if doubt else []


def _described(
    stored: StoredSamples, limit: int | None, format: str | None, is_trusted: bool = False
) -> Recording:
    """Read the samples that a header describes. The `format` counts only if they belie its type."""
    data = stored.gather(enough := limit and max(limit, _JUDGED_SAMPLES))
    try:
        doubts = [] if is_trusted else _check_type(data, stored.axis)
    except OacError:
        if (axis := raw_type(format or "")) is None:
            raise
        stored = stored if axis == stored.axis else replace(stored, axis=axis, is_packed=False)
        doubts = _check_type(data := stored.gather(enough), axis, insisted=True)
    return Recording(stored.samples(data, limit), stored.sample_rate, notes=stored.notes + doubts)


def _sigmf(meta: Metadata, data: np.ndarray, limit: int | None, format: str | None) -> Recording:
    stored, annotations = meta.locate(data)
    # The receiver records whatever its radio gave, however wild, and that must replay.
    is_ours = meta.axis == "<f4" and str(meta.fields.get("core:recorder")).startswith("gr-oac")
    recording = _described(stored, limit, format, is_trusted=is_ours)
    return replace(recording, metadata=meta.fields, captures=meta.captures, annotations=annotations)


def _sigmf_pair(path: PathLike, limit: int | None, format: str | None) -> Recording:
    meta_path, data_path = sigmf_paths(path)
    text = read_text(meta_path, fallback="cp1252")  # only a description can be misspelt by this
    with naming(meta_path):
        meta = Metadata.parse(text)
        data_path = data_path.parent / meta.data_name(data_path.name)
        if meta.fields.get("core:metadata_only") and not data_path.exists():
            raise OacError("it is metadata only, and comes without samples")
    data = mapped(data_path)
    with naming(data_path):
        return _sigmf(meta, data, limit, format)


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
    return _sigmf(meta, members[name](), limit, format)


def _check_unnamed_floats(data: np.ndarray) -> None:
    """Refuse a raw file of no stated type unless it can be GNU Radio's complex floats."""
    doubt, guess = doubt_about_floats(data), likely_format(data, np.dtype("<f4"))
    if doubt == TEXT:
        raise OacError("it is text, not samples")
    # A header may also leave the samples at any byte.
    for start in range(4) if doubt or guess else ():
        if found := guess or likely_format(data[start:]):
            if _may_have_header(data[start:], found):
                raise OacError(
                    f"it seems to have a header of an unknown kind, then {found} samples"
                )
            break
    if doubt and starts_with_fields(data):
        raise OacError("it seems to have a header of an unknown kind")
    if doubt or guess:
        cure = f"give --format {guess}, which it looks like" if guess else "give --format"
        raise OacError(
            f"its type of sample is unknown{f', and {doubt}' * bool(doubt)}; if it has no header, "
            f"{cure}, or name the file with that extension ({', '.join(FORMATS[:-2])})"
        )


def _raw(data: np.ndarray, suffix: str, limit: int | None, format: str | None) -> Recording:
    stated = raw_type(format or suffix)
    if stated is None:
        _check_unnamed_floats(data)
        axis, notes = np.dtype("<f4"), []
    else:
        axis, notes = stated, _check_type(data, stated, insisted=bool(format))
    excess, spare = header_excess(data, axis), len(data) % (2 * axis.itemsize)
    if excess > (_LIKELY_HEADER if spare else _SURE_HEADER) and not format:
        raise OacError("it starts with a header of an unknown kind; cut that off")
    if excess > _LIKELY_HEADER:
        notes.append("its first values are far larger than the rest, and may be a header")
    elif starts_with_fields(data):
        notes.append("its first bytes hold text or padding, and may be a header")
    if spare:
        if axis.kind == "f" and not format:
            raise OacError(
                f"it is cut short, has a header, or is not of {2 * axis.itemsize}-byte samples; "
                "give --format if it is only cut short"
            )
        notes.append(f"it ends in {spare} byte(s) of a sample, which were left out")
    return Recording(to_samples(data, axis, limit), notes=notes)


def _single_file(data: np.ndarray, name: str, limit: int | None, format: str | None) -> Recording:
    """Read a file that is not an archive, by its first bytes or else by its extension."""
    if stored := after_header(data):
        return _described(stored, limit, format)
    kind, suffix = kind_of(data) or packet_kind(data), Path(name).suffix[1:].lower()
    if (format or suffix) in ("wav", "sigmf"):
        wanted = "a WAV file" if (format or suffix) == "wav" else "a SigMF archive"
        raise OacError(f"it is {kind or 'something else'}, not {wanted}")
    if suffix == "sdriq" and not format:
        raise OacError("its SDRangel header is damaged or too old; SDRangel's rescuesdriq mends it")
    if kind and not format:
        raise OacError(f"it is {kind}, which cannot be read; convert it to SigMF or WAV")
    recording = _raw(data, suffix, limit, format)
    recording.notes.extend([f"it starts as {kind} does, but was read as raw samples"] * bool(kind))
    return recording


def _detached(path: Path) -> StoredSamples | None:
    """Describe a File Meta Sink's pair of files, if `path` is one of them."""
    samples = path.with_suffix("") if path.suffix == _DETACHED else path
    headers = Path(f"{samples}{_DETACHED}")
    if headers.is_file() and starts_with_header(mapped(headers)):
        return meta_sink_samples(mapped(headers), mapped(samples))
    return None


def read_recording(
    path: PathLike, limit: int | None = None, format: str | None = None
) -> Recording:
    """Read complex samples from SigMF, WAV, NumPy, a File Meta Sink, SDRangel, or a raw file.

    A raw file's type comes from its extension, such as ``.cu8`` for rtl_sdr's bytes. With an
    unknown extension it is taken for GNU Radio's complex floats, and refused if those would be
    absurd. So is any file whose samples are plainly not of the type that it states. A file may be
    compressed, or the only one in an archive.

    Parameters
    ----------
    path : str or path
        The file. A SigMF recording is named by its archive, by either of its files, or by their
        common stem.
    limit : int, optional
        The most samples to read. Complex floats are mapped from the disk, not loaded.
    format : str, optional
        "cu8", "cs8", "cu16", "cs16", "cs32", "cf32", "cf64", "wav", "sigmf", or a SigMF datatype
        such as "ci16_be". It overrides a raw file's extension, and a stated type that is refused.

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
        return _sigmf_pair(path, limit, format)
    data, name = mapped(given), given.name
    with naming(path):
        stands_alone = given.suffix != _DETACHED and (format or starts_with_header(data))
        if not stands_alone and (stored := _detached(given)):
            return _described(stored, limit, format)
        if (content := uncompressed(data)) is not None:
            data, name = content, name if raw_type(given.suffix[1:]) is not None else given.stem
        if (members := archive_members(data)) is not None:
            return _from_archive(members, limit, format)
        return _single_file(data, name, limit, format)
