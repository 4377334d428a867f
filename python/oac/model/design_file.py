"""The design file: JSON, with no code in it. docs/file-format.md describes each field."""

import hashlib
import json
import os
from dataclasses import asdict
from typing import Any

import numpy as np

from ..errors import OacError
from ..files import PathLike, read_text, write_text
from .arrays import as_complex, finite_array
from .design import Design
from .function import Function
from .noise import Noise
from .power import PowerLimit
from .prior import Prior
from .quantiser import Quantiser
from .source_map import SourceMap
from .task import Task

FORMAT = "oac-design"
VERSION = 1


def _pairs(symbols: np.ndarray) -> list[Any]:
    return np.stack([symbols.real, symbols.imag], axis=-1).tolist()


def _given(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _content(design: Design) -> dict[str, Any]:
    task, function = design.task, design.task.function
    described: dict[str, Any] = {"name": function.name, "threshold": function.threshold}
    if function.outputs is not None:
        described |= {"symmetric": function.symmetric, "outputs": function.outputs.tolist()}
    prior = {"weights": task.prior.weights.tolist(), "chances": task.prior.chances.tolist()}
    return _given(
        {
            "format": FORMAT,
            "version": VERSION,
            "nodes": task.nodes,
            "values": task.values.tolist(),
            "function": _given(described),
            "noise": _given(asdict(design.noise)),
            "peak_power": design.power.peak,
            "symbols": _pairs(design.symbols),
            "node_symbols": _pairs(design.tables) if len(design.tables) > 1 else None,
            "source_maps": [asdict(source_map) for source_map in task.source_maps],
            "output_values": task.output.values.tolist() if task.output else None,
            "prior": None if task.prior.is_uniform else prior,
        }
    )


def fingerprint(design: Design) -> str:
    """A digest of all that decides what is sent and decoded, which leaves out the report."""
    return hashlib.sha256(json.dumps(_content(design)).encode()).hexdigest()


def save(design: Design, path: PathLike) -> None:
    fields = _content(design) | {"report": design.report}
    try:
        lines = [f' "{key}": {json.dumps(item, allow_nan=False)}' for key, item in fields.items()]
    except (TypeError, ValueError) as error:
        raise OacError(f"the design's report is not plain JSON: {error}") from None
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def _record(kind: type, name: str, fields: Any, required: set[str], optional: set[str]) -> Any:
    if not isinstance(fields, dict) or not required <= set(fields) <= required | optional:
        raise OacError(f"'{name}' must be an object with {', '.join(sorted(required))}")
    return kind(**fields)


def _symbols(name: str, pairs: Any, ndim: int) -> np.ndarray:
    array = finite_array(f"'{name}'", pairs, ndim)
    if array.shape[-1] != 2:
        raise OacError(f"each symbol in '{name}' must be a pair [re, im]")
    return as_complex(array)[..., 0]


def _task(fields: dict[str, Any]) -> Task:
    maps, prior, output = (fields.get(key) for key in ("source_maps", "prior", "output_values"))
    if not isinstance(maps, list | None):
        raise OacError("'source_maps' must be a list")
    function_extras = {"threshold", "outputs", "symmetric"}
    return Task(
        _record(Function, "function", fields["function"], {"name"}, function_extras),
        fields["nodes"],
        Quantiser(fields["values"]),
        None if prior is None else _record(Prior, "prior", prior, {"weights", "chances"}, set()),
        [_record(SourceMap, "source_maps", m, {"curve"}, {"gain", "offset"}) for m in maps or []],
        None if output is None else Quantiser(output),
    )


def _design(fields: Any) -> Design:
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise OacError(f'not a design file: it lacks "format": "{FORMAT}"')
    version = fields.get("version")
    if type(version) is not int or version < 1:
        raise OacError(f"the version must be a whole number from 1, not {version!r:.40}")
    if version > VERSION:
        raise OacError(f"version {version} is newer than this gr-oac reads ({VERSION}); upgrade it")
    for key in ("nodes", "values", "function", "noise", "symbols"):
        if key not in fields:
            raise OacError(f"the field '{key}' is missing")
    tables = _symbols("symbols", fields["symbols"], 3)[None]
    if "node_symbols" in fields:
        first, tables = tables[0], _symbols("node_symbols", fields["node_symbols"], 4)
        if not np.array_equal(first, tables[0]):
            raise OacError("'symbols' differs from the first table of 'node_symbols'")
    report = fields.get("report", {})
    if not isinstance(report, dict) or not isinstance(report.get("warnings", []), list):
        raise OacError("'report' must be an object, and its 'warnings' a list")
    noise = _record(Noise, "noise", fields["noise"], {"kind", "scale"}, {"shape"})
    return Design(_task(fields), tables, noise, PowerLimit(fields.get("peak_power")), report)


def load(path: PathLike) -> Design:
    """Read a design file. Raises OacError, with the cause, if it is not a whole and sound one."""
    text = read_text(path)
    if not text.strip():
        raise OacError(f"{path}: the file is empty")
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise OacError(f"{path}: cut short, or not JSON ({error})") from None
    try:
        return _design(fields)
    except OacError as error:
        raise OacError(f"{path}: {error}") from None


def as_design(design: Design | PathLike) -> Design:
    """`design` itself, or the one stored at that path."""
    if isinstance(design, str | os.PathLike):
        return load(design)
    if not isinstance(design, Design):
        raise OacError(f"expected a Design or the path of one, not {design!r:.40}")
    return design
