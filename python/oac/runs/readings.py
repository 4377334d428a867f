"""Pushes readings through a simulated GNU Radio flowgraph, and scores what comes out."""

import os
from typing import Any

import numpy as np

from ..errors import OacError, one_of, whole_number
from ..evaluation.simulation import noise_for
from ..files import PathLike
from ..model.design import RULES, Design
from ..model.noise import Noise, scale_for_snr
from ..readings.read import read_readings
from ..readings.record import Readings
from ..schemes.analog import run_analog
from ..schemes.design_file import as_design
from ..schemes.trials import sent_snr_db
from .results import Results

_SAME_SNR_DB = 0.3


def _as_readings(readings: Any, nodes: int) -> Readings:
    if isinstance(readings, str | os.PathLike):
        return read_readings(readings, nodes, sort=False)
    try:
        values = np.asarray(readings)
        values = values if values.dtype.kind == "c" else np.asarray(values, float)
    except (TypeError, ValueError):
        raise OacError(
            f"readings must be numbers, a Readings or a file's name, not {readings!r:.40}"
        ) from None
    if values.ndim != 2 or values.shape[1] != nodes or not len(values) or values.dtype != float:
        raise OacError(
            f"readings must be float[n, {nodes}], not {values.dtype}{list(values.shape)}"
        )
    if isinstance(readings, Readings):
        return readings
    names = getattr(readings, "columns", range(1, nodes + 1))  # a pandas DataFrame has its own
    return Readings(np.where(np.isinf(values), np.nan, values), list(map(str, names)), None, [])


def _channel_noise(design: Design, noise: Any, scale: float | None, snr_db: float | None) -> Noise:
    if scale is not None and snr_db is not None:
        raise OacError("give either scale or snr_db, not both")
    if not isinstance(noise, Noise | str | None):
        raise OacError(f"noise must be an oac.Noise or the name of one, not {noise!r:.40}")
    noise = noise_for(design, noise)
    if snr_db is not None:
        scale = scale_for_snr(snr_db, design.energy)
    return noise if scale is None else noise.with_scale(scale)


def _beside_analog(
    design: Design, readings: np.ndarray, complete: np.ndarray, seed: int
) -> tuple[np.ndarray, list[str], np.ndarray | None]:
    """Analog's estimates, a note on both SNRs, and its estimates at the design's, if that is more.

    The two have equal energy on the design's prior, but other readings may cost the design more.
    `complete` holds the rows that have no gap, after the source maps.
    """
    estimates, its_snr = run_analog(design, readings, seed)
    if not design.noise.scale:
        return estimates, [], None
    own_snr = sent_snr_db(design, complete)
    note = f"these rows were sent at an SNR of {own_snr:.1f} dB, and by analog at {its_snr:.1f} dB"
    if own_snr - its_snr < _SAME_SNR_DB:
        return estimates, [note], None
    quieter = design.noise.with_scale(design.noise.scale * 10 ** ((its_snr - own_snr) / 20))
    return estimates, [note], run_analog(design.with_noise(quieter), readings, seed)[0]


def run_readings(
    design: Design | PathLike,
    readings: Any,
    *,
    snr_db: float | None = None,
    scale: float | None = None,
    noise: Noise | str | None = None,
    rule: str | None = None,
    seed: int = 0,
    analog: bool = False,
) -> Results:
    """Compute a design's function of your readings over a simulated channel, as ``oac run`` does.

    The readings go through a GNU Radio flowgraph: an encoder and a precoder for each node, the
    design's channel, noise, and the decoder. The decoder knows the noise.

    Parameters
    ----------
    design : Design or path
        The design, or its file.
    readings : Readings, float[n, K] or path
        A row for each value and a column for each of the K nodes, with NaN for a missing reading.
        A file is read by `read_readings`.
    snr_db : float, optional
        One node's mean energy per value over the square of the noise's scale, in dB. By default
        the noise is the design's.
    scale : float, optional
        The noise's scale, instead of `snr_db`. 0 is no noise.
    noise : Noise or str, optional
        Another model of noise than the design's, or its name.
    rule : str, optional
        The decision rule, by default the design's.
    seed : int
        The seed of the channel's random draws.
    analog : bool
        Whether to send the unrounded readings by plain analog too, over the same kind of channel
        and noise. Its mean energy on the design's prior equals the design's.

    Returns
    -------
    Results
        A dict with the columns "true", "estimate" and "status", each of length n. Its methods
        measure the errors, and `plot_run` draws it.

    Raises
    ------
    OacError
        If no row has a reading of every node.

    Examples
    --------
    >>> readings = [[1, 2, 3, 4.25], [7, 0, np.nan, 9]]
    >>> results = oac.run_readings("examples/designs/sum.json", readings, snr_db=60)
    >>> results["true"].tolist(), results["estimate"].round(3).tolist()
    ([10.25, nan], [10.0, nan])
    >>> results.errors()["rms"]
    0.25
    """
    design = as_design(design)
    noise = _channel_noise(design, noise, scale, snr_db)
    rule = None if rule is None else one_of("rule", rule, RULES)
    seed = whole_number("seed", seed, 0)
    readings = _as_readings(readings, design.nodes)
    readings.check_some_row_is_complete()
    values = design.task.mapped(readings.values)
    if not len(complete := values[np.isfinite(values).all(axis=1)]):
        raise OacError("no row is complete: each has a reading outside its source map's domain")

    rival, notes, stronger = (
        _beside_analog(design.with_noise(noise), readings.values, complete, seed)
        if analog
        else (None, [], None)
    )

    from ..blocks.chain import run_chain  # only this step needs GNU Radio

    estimates, received = run_chain(design, readings.values, noise, rule, seed)
    channel = f"{noise} (SNR {design.snr_db(noise.scale):.1f} dB)" if noise.scale else "no noise"
    setting = f"{design.task}; {channel}; rule {rule or design.default_rule}"
    return Results(design, readings, estimates, received, rival, setting, notes, stronger)
