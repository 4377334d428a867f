"""What the link costs in accuracy on the virtual radio: clean, flawed, incomplete, free-running."""

import argparse
import math
from collections.abc import Callable
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from gnuradio import oac
from gnuradio.oac.schemes.levels import layouts
from tables import heading, row

Simulate = Callable[..., dict[str, Any]]

_SEEDS = 5
_FREE: dict[str, Any] = {"clocks": "free", "doppler_hz": 10}
_COARSE = {"taps": [1, 4, 8], "overdrive_db": [-6, -3, 0, 3], "spread_db": [0, 10]}
_HOLD_SECONDS = 600
_HOLD: dict[str, Any] = _FREE | {"sample_rate": 5e5, "values": 8}  # which makes the run shorter


def sum_design(nodes: int) -> oac.Design:
    """A sum of 16-QAM at 22 dB."""
    table = oac.PowerLimit().fill(layouts.square_qam(16).reshape(1, 16, 1))
    return oac.Design(oac.Task("sum", nodes, 16), table, oac.Noise("gaussian", 0.02))


def _mean_design(nodes: int) -> oac.Design:
    return oac.design("mean", nodes=nodes, range=(0, 1), snr_db=20, phase_error=3)


def _energy_design(folder: Path | None, function: str, nodes: int, effort: float) -> oac.Design:
    """Kept in `folder`, if there is one, as each takes a while to find."""
    path = folder and folder / f"{function}-{nodes}-{effort:g}.json"
    if path and path.exists():
        return oac.load(path)
    design = oac.design(
        function,
        nodes=nodes,
        range=(0, 1),
        snr_db=20,
        channel="noncoherent",
        slots=32,
        effort=effort,
    )
    if path:
        design.save(path)
    return design


def _over_ideal(report: dict[str, Any]) -> str:
    if not report["values"]:
        return "none"
    return f"{10 * math.log10(report['mse'] / report['ideal_mse']):+.1f}"


def _share_once_found(report: dict[str, Any]) -> str:
    return f"{report['valid_rounds'] / (report['rounds'] - (report['first_valid_round'] or 0)):.1%}"


def _seconds_to_find(report: dict[str, Any]) -> str:
    return f"{report['first_valid_round'] * report['round_seconds']:.2f}"


def loss(simulate: Simulate, _: Path | None) -> None:
    heading("Nodes", "Mean loss, dB", "Worst loss, dB", "Fewest valid of 200", "Pilot overhead")
    for nodes in (2, 4, 16):
        reports = [simulate(sum_design(nodes), seed=seed) for seed in range(_SEEDS)]
        losses = [report["snr_loss_db"] for report in reports]
        valid = min(report["valid_rounds"] for report in reports)
        overhead = reports[0]["pilot_overhead"]
        row(nodes, f"{np.mean(losses):.2f}", f"{max(losses):.2f}", valid, f"{overhead:.0%}")


def flaws(simulate: Simulate, _: Path | None) -> None:
    heading("Nodes", "Radio", "Valid of 300", "`mse` over `ideal_mse`, dB")
    cases: list[tuple[int, str, int, dict[str, Any]]] = [
        (4, "`--radio lab`, five seeds", 5, {"radio": "lab"}),
        (4, "`--image-db -30`", 1, {"image_db": -30}),
        (4, "`--amplifier`", 1, {"amplifier": True}),
        (4, "`--jitter 2`", 1, {"jitter": 2}),
        (4, "`--radio lab --receiver-jitter 2`", 1, {"radio": "lab", "receiver_jitter": 2}),
        (16, "`--radio lab`", 1, {"radio": "lab"}),
        (16, "`--radio lab --min-nodes 12`", 1, {"radio": "lab", "min_nodes": 12}),
        (16, "`--radio lab --receiver-jitter 2`", 1, {"radio": "lab", "receiver_jitter": 2}),
    ]
    for nodes, name, seeds, settings in cases:
        design = _mean_design(nodes)
        reports = [simulate(design, 300, seed=seed, **settings) for seed in range(seeds)]
        valid = ", ".join(str(report["valid_rounds"]) for report in reports)
        row(nodes, name, valid, ", ".join(map(_over_ideal, reports)))


def missing(simulate: Simulate, _: Path | None) -> None:
    heading("`--min-nodes`", "Valid of 300", "Nodes in a value", "Values lost", "Over ideal, dB")
    for least in (64, 48):
        report = simulate(_mean_design(64), 300, late_share=0.02, min_nodes=least)
        lost = report["lost_values"] / (report["lost_values"] + report["values"])
        nodes = f"{report['nodes_per_value']:.1f}"
        row(least, report["valid_rounds"], nodes, f"{lost:.0%}", _over_ideal(report))


def free(simulate: Simulate, folder: Path | None) -> None:
    heading("Function", "Nodes", "Found in, s", "Valid since", "Over ideal, dB", "Values a second")
    for function in ("mean", "max"):
        for nodes in (4, 16, 64):
            report = simulate(_energy_design(folder, function, nodes, 0.5), 400, **_FREE)
            figures = _seconds_to_find(report), _share_once_found(report), _over_ideal(report)
            rate = report["values_per_round"] / report["round_seconds"]
            row(function, nodes, *figures, f"{rate:,.0f}")


def queues(simulate: Simulate, folder: Path | None) -> None:
    figures = "Feedback delay", "Found in, s", "Underruns", "Valid of 1,500", "Over ideal, dB"
    heading("Radio", "Nodes", *figures)
    for nodes in (4, 16):
        for radio in ("pluto", "hackrf"):
            report = simulate(_energy_design(folder, "max", nodes, 0.5), 1500, radio=radio)
            found = report["feedback_delay"], _seconds_to_find(report), report["underruns"]
            row(f"`{radio}`", nodes, *found, f"{report['valid_rounds']:,}", _over_ideal(report))


def converters(simulate: Simulate, _: Path | None) -> None:
    heading("Values a round", "Scenes", "With valid rounds", "Of those above 2", "Worst error")
    designs = [oac.design("mean", nodes=nodes, range=(0, 1), snr_db=20) for nodes in (1, 4)]
    for values in (256, None):
        scenes, errors = list(product(designs, (7, 8, 9, 10), (21, 23, 40), range(_SEEDS))), []
        for seed, (design, bits, snr_db, _seed) in enumerate(scenes):
            rng = np.random.default_rng(seed)
            drawn = {name: rng.choice(choices).item() for name, choices in _COARSE.items()}
            report = simulate(
                design, 40, values=values, bits=bits, snr_db=snr_db, seed=seed, **drawn
            )
            if report["values"]:
                errors.append(report["mse"] / design.report["total_mse"])
        above = sum(error > 2 for error in errors)
        row(values or "As many as fit", len(scenes), len(errors), above, f"{max(errors):.1f}")


def hold(simulate: Simulate, folder: Path | None) -> None:
    heading("Rounds", "Found in, s", "Valid since", "Over ideal, dB", "Largest drift, ms")
    design = _energy_design(folder, "max", 16, 1)
    start = simulate(design, 60, **_HOLD)
    rounds = math.ceil(_HOLD_SECONDS / start["round_seconds"])
    end = simulate(design, rounds, progress=True, **_HOLD)
    drifts = [
        abs(after["delay_samples"] - before["delay_samples"]) / _HOLD["sample_rate"]
        for before, after in zip(start["nodes"], end["nodes"], strict=True)
    ]
    figures = _seconds_to_find(end), _share_once_found(end), _over_ideal(end)
    row(f"{rounds:,}", *figures, f"{1e3 * max(drifts):.1f}")
    print(f"\nRounds by status: {end['statuses']}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parts = {part.__name__: part for part in (loss, flaws, missing, free, queues, converters, hold)}
    parser.add_argument("part", choices=parts)
    parser.add_argument("--designs", type=Path, help="a folder to keep the slow designs in")
    parser.add_argument("--feedback-delay", type=int, help="in rounds (2; automatic for queues)")
    args = parser.parse_args()
    parts[args.part](partial(oac.simulate_link, feedback_delay=args.feedback_delay), args.designs)
