"""Scores a run of the link over the virtual radio against one with perfect knowledge."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..decoding.decoder import Decoder
from ..link.judging.status import Round, Status
from ..link.virtual.scene import Scene
from ..link.virtual.simulation import FEEDBACK_DELAY, Simulation
from ..link.waveform.equaliser import equalise
from ..link.waveform.frame import Frame, limited, power
from ..link.waveform.sequences import Sequences
from ..model.design import Design


@dataclass(frozen=True)
class Trial:
    design: Design
    frame: Frame = field(default_factory=Frame)
    scene: Scene = field(default_factory=Scene)
    rounds: int = 200
    feedback_delay: int = FEEDBACK_DELAY
    tolerance: float = 1.0


class _ScoredSimulation(Simulation):
    """Keeps the noise that the last rounds met, which is all the error that a perfect link has."""

    def __init__(self, trial: Trial) -> None:
        super().__init__(
            trial.design, trial.frame, trial.scene, trial.feedback_delay, trial.tolerance
        )
        self._sequences = Sequences(self.air.layout)
        self._noise = np.zeros(0, np.complex64)
        self._received = 0

    def from_air(self, count: int) -> tuple[int, np.ndarray]:
        tick, samples = super().from_air(count)
        self._noise = np.concatenate(
            [self._noise[-self.air.layout.period :], limited(self.air.last_noise)]
        )
        self._received += len(samples)
        return tick, samples

    def ideal_errors(self, result: Round) -> np.ndarray:
        air, layout = self.air, self.air.layout
        grid = layout.demodulate(
            self._noise[result.position - self._received :][: layout.window_length]
        )
        ideal = len(result.sums), air.ideal_used, air.ideal_gain
        return equalise(layout, self._sequences, grid, result.number, *ideal)[0]


class _Totals:
    """Sums over the values that the link marked valid."""

    def __init__(self, simulation: _ScoredSimulation, decoder: Decoder | None) -> None:
        self._simulation, self._decoder = simulation, decoder
        self.sums: Counter[str] = Counter()

    def add(self, result: Round) -> None:
        design = self._simulation.design
        kept = np.isfinite(result.sums).all(axis=1)
        levels = self._simulation.levels(result.first, len(kept))[kept]
        usage = design.task.usage(levels)
        true_sums, ideal_errors = design.superpose(usage), self._simulation.ideal_errors(result)
        sums, ideal_errors = result.sums[kept], ideal_errors[kept]
        terms = {"values": kept, "link": power(sums - true_sums), "ideal": power(ideal_errors)}
        if self._decoder:
            truth = design.task.evaluate(usage)
            errors = self._decoder.decode(sums) - truth
            ideal = self._decoder.decode((true_sums + ideal_errors).astype(np.complex64)) - truth
            terms |= {"mse": errors**2, "mae": np.abs(errors), "ideal_mse": ideal**2}
        self.sums.update({name: term.sum().item() for name, term in terms.items()})

    def figures(self) -> dict[str, Any]:
        count, sums = self.sums["values"], self.sums
        if not count:
            return dict.fromkeys(["snr_loss_db", "snr_db", "mse", "mae", "ideal_mse"])
        design = self._simulation.design
        return {
            "snr_loss_db": 10 * math.log10(sums["link"] / sums["ideal"]),
            "snr_db": 10 * math.log10(design.energy * count * design.slots / sums["link"]),
        } | {name: sums[name] / count for name in ("mse", "mae", "ideal_mse")}


def run_trial(
    trial: Trial,
    rule: str | None = None,
    decode: bool = True,
    on_round: Callable[[], Any] = lambda: None,
) -> dict[str, Any]:
    """The report that `oac link --json` prints. Without `decode`, the values' errors are 0."""
    design, simulation = trial.design, _ScoredSimulation(trial)
    layout, noise = simulation.air.layout, design.noise.with_scale(simulation.air.scale)
    totals = _Totals(simulation, Decoder(design, rule, noise) if decode else None)
    statuses: Counter[str] = Counter()
    states: list[Counter[str]] = [Counter() for _ in range(design.nodes)]
    while statuses.total() < trial.rounds:
        for result in simulation.step()[: trial.rounds - statuses.total()]:
            statuses[result.status.value] += 1
            for counts, state in zip(states, result.nodes, strict=True):
                counts[state.value] += 1
            if result.valid:
                totals.add(result)
            last = result
            on_round()
    nodes = [
        {"node": node, "state": last.nodes[node].value, "rounds": dict(states[node])}
        | (estimates or {})
        for node, estimates in enumerate(simulation.receiver.estimates())
    ]
    return {
        "rounds": trial.rounds,
        "valid_rounds": statuses[Status.OK],
        **totals.figures(),
        "values": totals.sums["values"],
        "values_per_round": layout.capacity,
        "round_seconds": layout.period / layout.sample_rate,
        "pilot_overhead": layout.overhead,
        "statuses": dict(statuses),
        "nodes": nodes,
    }
