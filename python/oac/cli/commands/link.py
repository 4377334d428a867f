"""Run nodes and a receiver over the virtual radio, and report what the link costs."""

import argparse
import json
import sys
from typing import Any

from ...errors import whole_number
from ...link.judging.status import describe_counts, describe_nodes
from ...model.design_file import load
from ...plotting import check_picture_path
from ...progress import progress_bar
from ..link_options import add_receiver_options, add_scene_options, chosen, given


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("design", metavar="DESIGN", help="a design file")
    add("--rounds", type=int, default=200, metavar="N", help="(200)")
    add("--json", action="store_true", help="print the report as JSON")
    add("--plot", metavar="PICTURE", help="draw the loss against offset and feedback delay")
    add_receiver_options(parser, usual_delay=2)
    add_scene_options(parser)


def _lines(report: dict[str, Any]) -> list[str]:
    nodes = report["nodes"]
    lines = [
        f"valid rounds: {report['valid_rounds']:,} of {report['rounds']:,} "
        f"({describe_counts(report['statuses'])})",
        f"a round: {report['values_per_round']:,} values "
        f"in {report['round_seconds'] * 1e3:.3g} ms; pilot overhead {report['pilot_overhead']:.1%}",
    ]
    if report["values"]:
        lines += [
            f"SNR loss: {report['snr_loss_db']:.2f} dB, leaving {report['snr_db']:.1f} dB",
            f"error over {report['values']:,} values: mean squared {report['mse']:.4g} "
            f"({report['ideal_mse']:.4g} on a perfect link), mean absolute {report['mae']:.4g}",
        ]
    else:
        lines.append("SNR loss: unknown, as no round was valid; the lab guide explains each status")
    states = [f"{node['state']} ({describe_counts(node['rounds'])})" for node in nodes]
    return lines + describe_nodes(states, [node if "offset_hz" in node else None for node in nodes])


def run(args: argparse.Namespace) -> None:
    from ...evaluation.link_trial import Trial, run_trial
    from ...link.virtual.scene import Scene
    from ...link.waveform.frame import Frame

    design = load(args.design)
    rounds = whole_number("--rounds", args.rounds, 1, 10**9)
    frame, scene = chosen(Frame, args), chosen(Scene, args)
    trial = Trial(design, frame, scene, rounds, **given(args, "feedback_delay", "tolerance"))
    if args.plot:
        check_picture_path(args.plot)
    with progress_bar("rounds", rounds, sys.stderr.isatty()) as bar:
        report = run_trial(trial, args.rule, on_round=bar.update)
    print(
        json.dumps(report, indent=1)
        if args.json
        else "\n".join([str(design.task), *_lines(report)])
    )
    if args.plot:
        from ...evaluation.link_plot import plot_losses

        sys.stdout.flush()
        plot_losses(trial, args.plot)
