"""Measure the error of designs against the noise scale."""

import argparse
import sys

from ...errors import real_number, whole_number
from ...evaluation.output import FORMATS, render
from ...files import check_writable, write_text
from ...model.design import RULES
from ...model.design_file import load
from ...plotting import check_picture_path
from ..maxmin_options import add_fading_options, chosen_fading
from ..options import add_noise_model, add_seed, chosen_noise


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("designs", nargs="+", metavar="DESIGN")
    add("--scales", type=float, nargs="+", metavar="S", help="(1/2 to 4 times the first design's)")
    add_noise_model(parser, "the design's; the decoder still assumes the design's")
    add("--matched", action="store_true", help="tell the decoder the true noise model")
    add("--rule", choices=RULES, help="the decision rule (each design's own)")
    add_fading_options(parser)
    add("--estimate-error", type=float, default=0.0, metavar="E", help="relative, of the channel")
    add("--trials", type=int, metavar="N", help="per point (100,000; 10,000 with several slots)")
    add_seed(parser)
    add("--format", choices=FORMATS, default="table")
    add("-o", "--output", metavar="FILE", help="write the results here, not to standard output")
    add("--plot", metavar="PICTURE", help="draw the curves")
    add("--workers", type=int, metavar="N", help="processes to use (one per core)")
    add("--cluster", metavar="ADDRESS", help="run on this Dask scheduler")


def run(args: argparse.Namespace) -> None:
    from ...evaluation.plots import plot_curves
    from ...evaluation.sweep import run_all
    from ...evaluation.trials import Point, Row, measure

    if args.plot:
        check_picture_path(args.plot)
    if args.output:
        check_writable(args.output)
    if args.workers is not None:
        whole_number("--workers", args.workers, 1, 1024)
    designs = {path: load(path) for path in args.designs}
    first = designs[args.designs[0]]
    scales = args.scales or [(first.noise.scale or 0.05) * 2 ** (n / 2) for n in range(-2, 5)]
    usual = 100_000 if all(design.slots == 1 for design in designs.values()) else 10_000
    trials = whole_number("--trials", usual if args.trials is None else args.trials, 2, 10**8)
    error = real_number("--estimate-error", args.estimate_error, 0, 10)
    points = []
    for name, design in designs.items():
        fading = chosen_fading(args, design.nodes)
        for scale in scales:
            noise = chosen_noise(args, design.noise, scale)
            assumed = noise if args.matched else design.noise.with_scale(scale)
            points.append(
                Point(name, design, noise, assumed, args.rule, trials, args.seed, fading, error)
            )
    results: dict[int, Row] = {}
    try:
        run_all(measure, points, results, "simulating", args.workers, args.cluster)
    finally:  # finished points outlive an interruption
        if rows := [results[place] for place in sorted(results)]:
            text = render(rows, args.format)
            write_text(args.output, text) if args.output else sys.stdout.write(text)
            if args.plot:
                plot_curves(rows, args.plot)
