"""From received sums to function values."""

from functools import cached_property
from typing import Any

import numpy as np

from ..errors import OacError, one_of
from ..files import PathLike
from ..model.design import MAX_LISTED_SUMS, RULES, Design
from ..model.design_file import as_design
from ..model.noise import Noise
from .cloud import listed_usage
from .nearest import NearestPoint, sample_rows
from .posterior import posterior_decoder

_SEARCH_RULES = ("nearest", "ml")
_CHUNK = 1 << 15


class Decoder:
    """Decodes `design` by `rule`, by default the design's own, assuming `noise`, likewise.

    "nearest" and "ml" give the value of the nearest and the likeliest sum. The others use the
    prior: "map" is the likeliest value, "mmse" the conditional mean and "median" the median.
    """

    def __init__(
        self, design: Design | PathLike, rule: str | None = None, noise: Noise | None = None
    ) -> None:
        self.design = design = as_design(design)
        self.rule = one_of("rule", rule or design.default_rule, RULES)
        self.noise = noise or design.noise
        # A slot that no level uses holds only noise.
        self._busy = np.abs(design.tables).any(axis=(0, 1))
        self._active = Design(design.task, design.tables[..., self._busy], self.noise, design.power)
        if self.rule in _SEARCH_RULES:
            self._index_sums()
        else:
            self._posterior = posterior_decoder(self._active, self.noise, self.rule)

    def _index_sums(self) -> None:
        task = self.design.task
        if task.input_count * max(self._active.slots, task.nodes // 16) > MAX_LISTED_SUMS:
            raise OacError(
                f"the rule {self.rule} lists every sum, and {task.nodes} nodes at {task.levels} "
                f"levels are past its limit of {MAX_LISTED_SUMS:,}; use map, mmse or median"
            )
        parts = [
            (self._active.superpose(usage).astype(np.complex64), task.evaluate(usage))
            for usage in listed_usage(task)
        ]
        points, results = map(np.concatenate, zip(*parts, strict=True))
        values, classes = task.classify(results)
        self._results = np.append(values[classes], np.nan)  # index -1 is no answer
        self._search = NearestPoint(points, self.noise if self.rule == "ml" else None)

    @cached_property
    def _mean_decoder(self) -> Any:
        return posterior_decoder(self._active, self.noise, "mmse")

    def _rows(self, samples: np.ndarray) -> np.ndarray:
        rows = sample_rows(samples, self.design.slots)
        if self._busy.all():
            return rows
        sound = np.isfinite(rows).all(axis=1, keepdims=True)
        return np.where(sound, rows[:, self._busy], np.complex64(np.nan))

    def _estimate(self, rows: np.ndarray) -> np.ndarray:
        if self.rule in _SEARCH_RULES:
            return self._rounded(self._results.take(self._search.query(rows)))
        return self._rounded(self._posterior.decode(rows, False)[0])

    def _rounded(self, estimates: np.ndarray) -> np.ndarray:
        output = self.design.task.output
        return output.round(estimates) if output else estimates

    def decode(self, samples: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
        """complex64[n] or [n, L] to float64[n], or into `out`. NaN or infinity gives NaN."""
        rows = self._rows(samples)
        if out is None and self.rule not in _SEARCH_RULES:
            return self._estimate(rows)
        out = np.empty(len(rows)) if out is None else out
        if out.shape != (len(rows),) or out.dtype.kind != "f":
            raise OacError(f"out must be an array of {len(rows)} floats")
        for start in range(0, len(rows), _CHUNK):  # pieces that stay in the cache
            out[start : start + _CHUNK] = self._estimate(rows[start : start + _CHUNK])
        return out

    def decode_with_uncertainty(self, samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The estimates, and the root of each one's expected squared error."""
        rows = self._rows(samples)
        searching = self.rule in _SEARCH_RULES
        centres, errors = (self._mean_decoder if searching else self._posterior).decode(rows, True)
        estimates = self._estimate(rows) if searching else self._rounded(centres)
        return estimates, np.hypot(errors, estimates - centres)
