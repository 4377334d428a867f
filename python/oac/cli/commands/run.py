"""Push readings from a CSV file through a simulated GNU Radio flowgraph.

Writes the true value and the estimate for each row as CSV, and sums up the error on standard error.
"""

import argparse
import sys

from ...model.design import RULES
from ...model.design_file import load
from ...plotting import check_picture_path
from ...readings.results import Results
from ..options import add_noise_model, add_seed, chosen_noise, log_to_standard_error
from ..reading_options import add_reading_options, load_readings


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("design", metavar="DESIGN", help="a design file")
    parser.add_argument("readings", metavar="READINGS", help="a CSV file")
    parser.add_argument(
        "--scale", type=float, metavar="S", help="the noise scale; 0 is none (the design's)"
    )
    add_noise_model(parser, "the design's")
    parser.add_argument("--rule", choices=RULES, help="the decision rule (the design's)")
    add_seed(parser)
    parser.add_argument("--plot", metavar="FILE", help="save a picture of the sums and estimates")
    add_reading_options(parser)


def run(args: argparse.Namespace) -> None:
    design = load(args.design)
    noise = chosen_noise(args, design.noise, args.scale)
    if args.plot:
        check_picture_path(args.plot)
    readings = load_readings(args.readings, args, design.nodes)

    log_to_standard_error()
    from ...blocks.chain import run_chain

    estimates, received = run_chain(design, readings.values, noise, args.rule, args.seed)
    results = Results(design, readings, estimates)
    channel = f"{noise} (SNR {design.snr_db(noise.scale):.1f} dB)" if noise.scale else "no noise"
    setting = f"{design.task}; {channel}; rule {args.rule or design.default_rule}"
    results.write_csv(sys.stdout)
    sys.stdout.flush()
    print(setting, *results.summary(), sep="\n", file=sys.stderr)
    if args.plot:
        results.plot(args.plot, received, setting)
