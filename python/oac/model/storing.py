"""Turning the model's records into the fields of a design file, and back."""

import json
from dataclasses import asdict, is_dataclass
from dataclasses import fields as fields_of
from typing import Any

import numpy as np

from ..errors import OacError
from ..numerics.network import Network
from .noise import Noise
from .task import Task

Fields = dict[str, Any]
FORMAT = "oac-design"
VERSION = 3
# Hosts compare a digest of the fields, so their order is part of the format.
_VERSION_1_FIELDS = (
    *("nodes", "values", "function", "noise", "peak_power", "symbols", "node_symbols"),
    *("source_maps", "output_values", "prior"),
)
_VERSION_2_FIELDS = "real_valued", "knots", "channel", "reading_prior", "readout"


def pairs(symbols: np.ndarray) -> list[Any]:
    """Complex numbers as lists [re, im]."""
    return np.stack([symbols.real, symbols.imag], axis=-1).tolist()


def _given(fields: Fields) -> Fields:
    return {key: value for key, value in fields.items() if value is not None}


def plain(record: Any) -> Any:
    """A dataclass as its fields, with arrays and networks as lists."""
    if isinstance(record, Network):
        return record.to_lists()
    if is_dataclass(record):
        return _given({each.name: plain(getattr(record, each.name)) for each in fields_of(record)})
    if isinstance(record, tuple):
        return [plain(item) for item in record]
    return record.tolist() if isinstance(record, np.ndarray) else record


def record_from(
    kind: type,
    name: str,
    fields: Any,
    needed: set[str] | None = None,
    others: set[str] | None = None,
) -> Any:
    """A `kind` from the file's object `name`, which has the `needed` fields and may have `others`.

    By default the others are all fields of the dataclass, and all of them are needed.
    """
    others = {each.name for each in fields_of(kind)} if others is None else others
    needed = others if needed is None else needed
    shape = f"'{name}' must be an object with {', '.join(sorted(needed or others))}"
    if not isinstance(fields, dict) or not needed <= set(fields):
        raise OacError(shape)
    if unknown := set(fields) - needed - others:
        raise OacError(f"{shape}, but has the unknown field {min(unknown)!r:.40}")
    return kind(**fields)


def noise_from(fields: Any) -> Noise:
    """The noise that a file's object describes."""
    return record_from(Noise, "noise", fields, {"kind", "scale"})


def _task_fields(task: Task) -> Fields:
    function, prior, readings, rows = (
        task.function,
        task.prior,
        task.reading_prior,
        task.recorded_rows,
    )
    described: Fields = {"name": function.name, "threshold": function.threshold}
    if function.outputs is not None:
        described |= {"symmetric": function.symmetric, "outputs": function.outputs.tolist()}
    described |= {"weights": plain(function.weights), "fit": plain(function.fit)}
    mixture = {"weights": prior.weights.tolist(), "chances": prior.chances.tolist()}
    return {
        "nodes": task.nodes,
        "values": task.values.tolist(),
        "function": _given(described),
        "source_maps": [asdict(source_map) for source_map in task.source_maps],
        "output_values": task.output.values.tolist() if task.output else None,
        "prior": None if prior.is_uniform else mixture,
        "real_valued": task.real_valued or None,
        "reading_prior": readings
        and ({} if rows is None else {"rows": rows.tolist(), "drift": readings.drift}),
    }


def file_fields(task: Task, own: Fields, version: int) -> Fields:
    """A design's `own` fields and its task's, in the earliest version that holds both."""
    fields = _given(_task_fields(task) | own)
    version = max(
        version, task.function.file_version, 1 + any(key in fields for key in _VERSION_2_FIELDS)
    )
    ordered = {key: fields.get(key) for key in (*_VERSION_1_FIELDS, *_VERSION_2_FIELDS)}
    return {"format": FORMAT, "version": version} | _given(ordered)


def file_text(fields: Fields) -> str:
    """The fields as JSON, one to a line."""
    try:
        lines = [f' "{key}": {json.dumps(item, allow_nan=False)}' for key, item in fields.items()]
    except (TypeError, ValueError) as error:
        raise OacError(f"the design's report is not plain JSON: {error}") from None
    return "{\n" + ",\n".join(lines) + "\n}\n"
