"""Score a design beside the paper's metrics, PAM, QAM, analog computation, TDMA and a guess."""

import argparse
import math
import sys

from ...errors import real_number, whole_number
from ...evaluation.output import FORMATS, render
from ...model.design import PAPER_METRICS, Design
from ...model.design_file import load
from ...progress import progress_bar
from ..options import add_noise_model, add_seed, chosen_noise


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("design", metavar="DESIGN")
    add_noise_model(parser, "the design's")
    add("--scale", type=float, metavar="S", help="the noise scale (the design's)")
    add("--trials", type=int, default=50_000, metavar="N", help="per scheme (50,000)")
    add(
        "--effort", type=float, default=0.2, help="of the paper's designs, as in 'oac design' (0.2)"
    )
    add_seed(parser)
    add("--format", choices=FORMATS, default="table")


def run(args: argparse.Namespace) -> None:
    from threadpoolctl import threadpool_limits

    from ...evaluation.baselines import compare, goal_of
    from ...evaluation.trials import Row

    given = load(args.design)
    noise = chosen_noise(args, given.noise, args.scale)
    design = Design(given.task, given.tables, noise, given.power, given.report)
    trials = whole_number("--trials", args.trials, 2, 10**7)
    effort, goal = real_number("--effort", args.effort, 0.001, 1000), goal_of(design)
    rows: list[Row] = []
    absent = []
    with progress_bar("comparing", len(PAPER_METRICS) + 6, True) as bar, threadpool_limits(1):
        for name, uses, errors in compare(design, trials, args.seed, effort):
            bar.update()
            if errors is None:
                absent.append(name)
                continue
            decibels = 10 * math.log10(errors["mse"]) if errors["mse"] else None
            measured = {key: errors[key] for key in errors if key.startswith(("mse", "mae"))}
            rows.append({"scheme": name, "channel_uses": uses, "mse_db": decibels} | measured)
    sys.stdout.write(render(sorted(rows, key=lambda row: row[goal]), args.format))
    winners = [row["scheme"] for row in rows if row[f"{goal}_high"] < rows[0][f"{goal}_low"]]
    print(f"{design.task}; {noise}; equal energy per node and value", file=sys.stderr)
    print(f"lower {goal} than this design: {', '.join(winners) or 'none'}", file=sys.stderr)
    if absent:
        print(f"cannot be made for this task: {', '.join(absent)}", file=sys.stderr)
