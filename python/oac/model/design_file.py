"""The design file: JSON, with no code in it. docs/file-format.md describes each field."""

import hashlib
import json
import os
from dataclasses import asdict
from dataclasses import fields as fields_of
from typing import Any

import numpy as np

from ..errors import OacError
from ..files import PathLike, read_text, write_text
from .arrays import as_complex, finite_array
from .channel import Channel
from .design import Design
from .fitted_function import FittedFunction
from .function import Function
from .network import Network
from .noise import Noise
from .power import PowerLimit
from .prior import Prior
from .quantiser import Quantiser
from .reading_prior import ReadingPrior
from .readout import Digit, DigitReadout, LearnedReadout, Readout
from .source_map import SourceMap
from .task import Task

FORMAT = "oac-design"
VERSION = 2
_VERSION_2_FUNCTIONS = ("variance", "std", "rms", "fitted")


def _pairs(symbols: np.ndarray) -> list[Any]:
    return np.stack([symbols.real, symbols.imag], axis=-1).tolist()


def _given(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}


def _plain(record: Any) -> dict[str, Any]:
    """A dataclass's fields, with arrays and networks as lists."""

    def listed(value: Any) -> Any:
        if isinstance(value, Network):
            return value.to_lists()
        if isinstance(value, Noise):
            return _plain(value)
        return value.tolist() if isinstance(value, np.ndarray) else value

    return _given({field.name: listed(getattr(record, field.name)) for field in fields_of(record)})


def _version_2_content(design: Design) -> dict[str, Any]:
    task, readout = design.task, design.readout
    rows, prior = task.recorded_rows, task.reading_prior
    stored = None
    if isinstance(readout, DigitReadout):
        stored = {"digits": [asdict(digit) for digit in readout.digits]}
    elif readout is not None:
        stored = _plain(readout)
    recorded = (
        {} if prior is None or rows is None else {"rows": rows.tolist(), "drift": prior.drift}
    )
    return _given(
        {
            "real_valued": task.real_valued or None,
            "knots": design.values.tolist() if design.interpolates else None,
            "channel": None if design.channel.is_ideal else asdict(design.channel),
            "reading_prior": None if prior is None else recorded,
            "readout": stored,
        }
    )


def _content(design: Design) -> dict[str, Any]:
    task, function = design.task, design.task.function
    described: dict[str, Any] = {"name": function.name, "threshold": function.threshold}
    if function.outputs is not None:
        described |= {"symmetric": function.symmetric, "outputs": function.outputs.tolist()}
    described["weights"] = None if function.weights is None else function.weights.tolist()
    described["fit"] = function.fit and _plain(function.fit)
    additions = _version_2_content(design)
    prior = {"weights": task.prior.weights.tolist(), "chances": task.prior.chances.tolist()}
    return _given(
        {
            "format": FORMAT,
            "version": 2 if additions or function.name in _VERSION_2_FUNCTIONS else 1,
            "nodes": task.nodes,
            "values": task.values.tolist(),
            "function": _given(described),
            "noise": _plain(design.noise),
            "peak_power": design.power.peak,
            "symbols": _pairs(design.symbols),
            "node_symbols": _pairs(design.tables) if len(design.tables) > 1 else None,
            "source_maps": [asdict(source_map) for source_map in task.source_maps],
            "output_values": task.output.values.tolist() if task.output else None,
            "prior": None if task.prior.is_uniform else prior,
        }
        | additions
    )


def fingerprint(design: Design) -> str:
    """A digest of all that decides what is sent and decoded, which leaves out the report."""
    return hashlib.sha256(json.dumps(_content(design)).encode()).hexdigest()


def save(design: Design, path: PathLike) -> None:
    # The frequencies change nothing that is sent or decoded, so the report is the place for them.
    seen = design.task.prior.frequencies
    report = design.report | ({} if seen is None else {"level_frequencies": seen.tolist()})
    fields = _content(design) | {"report": report}
    try:
        lines = [f' "{key}": {json.dumps(item, allow_nan=False)}' for key, item in fields.items()]
    except (TypeError, ValueError) as error:
        raise OacError(f"the design's report is not plain JSON: {error}") from None
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def _record(kind: type, name: str, fields: Any, required: set[str], optional: set[str]) -> Any:
    if not isinstance(fields, dict) or not required <= set(fields) <= required | optional:
        raise OacError(f"'{name}' must be an object with {', '.join(sorted(required or optional))}")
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
    values, real_valued = Quantiser(fields["values"]), fields.get("real_valued", False)
    if type(real_valued) is not bool or (real_valued and len(values.values) != 2):
        raise OacError("'real_valued' must be true or false, and if true 'values' is the range")
    readings = fields.get("reading_prior")
    if readings is not None:
        readings = _record(ReadingPrior, "reading_prior", readings, set(), {"rows", "drift"})
    if prior is not None:
        prior = _record(Prior, "prior", prior, {"weights", "chances"}, set())
        seen = fields.get("report", {}).pop("level_frequencies", None)
        prior = Prior(prior.weights, prior.chances, seen)
    return Task(
        _function(fields["function"]),
        fields["nodes"],
        None if real_valued else values,
        prior,
        [_record(SourceMap, "source_maps", m, {"curve"}, {"gain", "offset"}) for m in maps or []],
        None if output is None else Quantiser(output),
        range=values.values.tolist() if real_valued else None,
        reading_prior=readings,
    )


def _names(kind: type) -> set[str]:
    return {field.name for field in fields_of(kind)}


def _noise(fields: Any) -> Noise:
    return _record(Noise, "noise", fields, {"kind", "scale"}, {"shape"})


def _function(fields: Any) -> Function:
    if isinstance(fields, dict) and "fit" in fields:
        fit = _record(
            FittedFunction, "fit", fields["fit"], {"nodes", "span"}, _names(FittedFunction)
        )
        fields = fields | {"fit": fit}
    return _record(Function, "function", fields, {"name"}, _names(Function))


def _readout(fields: Any) -> Readout | None:
    if fields is None:
        return None
    if isinstance(fields, dict) and isinstance(fields.get("digits"), list):
        digits = [_record(Digit, "digits", d, _names(Digit), set()) for d in fields["digits"]]
        return DigitReadout(tuple(digits))
    if isinstance(fields, dict):
        fields = fields | {name: Network(fields.get(name, [])) for name in ("mean", "spread")}
        fields["noise"] = _noise(fields.get("noise"))
    return _record(LearnedReadout, "readout", fields, _names(LearnedReadout), set())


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
    noise = _noise(fields["noise"])
    channel = _record(Channel, "channel", fields.get("channel", {}), set(), _names(Channel))
    power, readout = PowerLimit(fields.get("peak_power")), _readout(fields.get("readout"))
    return Design(
        _task(fields), tables, noise, power, report, channel, fields.get("knots"), readout
    )


def load(path: PathLike) -> Design:
    """Read a design file of this or any earlier release.

    Parameters
    ----------
    path
        The file, as `Design.save` or ``oac design`` wrote it.

    Raises
    ------
    OacError
        With the cause, if the file is not a whole and sound design.

    Examples
    --------
    >>> print(oac.load("examples/designs/sum.json").task)
    sum of 4 nodes, 16 levels from 0 to 15
    """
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
