"""Design the modulation for a function, and write it to a file."""

import argparse
import sys

import numpy as np

from ...errors import OacError
from ...files import check_writable
from ...model.design import CRITERIA
from ...model.function import NAMES, Function
from ...model.noise import Noise, scale_for_snr
from ...model.power import PowerLimit
from ...model.quantiser import Quantiser
from ...model.source_map import CURVES, SourceMap
from ...model.summary import describe
from ...model.task import Task
from ...readings.function_table import read_function
from ..maxmin_options import add_maxmin_options, maxmin_options
from ..options import add_noise_model, add_seed, chosen_noise
from ..reading_options import add_reading_options, load_readings


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    function = parser.add_mutually_exclusive_group(required=True)
    function.add_argument("--function", choices=NAMES, help="what to compute")
    function.add_argument("--table", metavar="CSV", help="your own: readings, then output, per row")
    add("--threshold", type=float, help="count the readings above this (mid-range)")
    add("--nodes", type=int, metavar="K", help="how many nodes transmit")
    add("--levels", type=int, metavar="Q", help="how many levels a reading is rounded to")
    add("--range", type=float, nargs=2, metavar=("LO", "HI"), help="the end levels (0 and Q-1)")
    add(
        "--source-map",
        action="append",
        default=[],
        metavar="CURVE[:GAIN[:OFFSET]]",
        help=f"applied to readings first; once, or once per node: {', '.join(CURVES)}",
    )
    add("--output-levels", type=int, metavar="P", help="round the result to P even levels")
    add_noise_model(parser, "gaussian")
    strength = parser.add_mutually_exclusive_group(required=True)
    strength.add_argument("--scale", type=float, metavar="S", help="the noise scale")
    strength.add_argument("--snr", type=float, metavar="DB", help="energy per value over S²")
    add("--peak", type=float, metavar="POWER", help="limit each symbol's energy, not the norm")
    add("--criterion", choices=CRITERIA, help="what to optimise (mse; maxmin with --metric)")
    add("--slots", type=int, default=1, metavar="L", help="channel uses per value (1)")
    add("--data", metavar="CSV", help="readings to fit the prior to, and the range unless given")
    add("--effort", type=float, default=1.0, help="scales the work of the search (1)")
    add_seed(parser)
    add("-o", "--output", required=True, metavar="FILE", help="the design file to write")
    add_maxmin_options(parser)
    add_reading_options(parser)


def _task(args: argparse.Namespace) -> Task:
    from ...designer.fitting import fit_prior, fit_range

    maps = [SourceMap.parse(text) for text in args.source_map]
    nodes, quantiser = args.nodes, None
    if args.table:
        form = {"delimiter": args.delimiter, "decimal": args.decimal, "encoding": args.encoding}
        function, nodes, quantiser = read_function(args.table, **form)
        levels = len(quantiser.values)
        if args.range or args.nodes not in (None, nodes) or args.levels not in (None, levels):
            raise OacError(f"{args.table} sets the range, {nodes} nodes and {levels} levels")
    elif args.levels is None or (nodes is None and not args.data):
        raise OacError("--function needs --nodes and --levels")
    else:
        function = Function(args.function, args.threshold)
    readings = load_readings(args.data, args, nodes).values if args.data else None
    span = args.range
    if readings is not None:
        nodes = readings.shape[1]
        mapped = Task("sum", nodes, 2, source_maps=maps).mapped(readings)
        span = span or (None if quantiser else fit_range(mapped))
    task = Task(function, nodes, quantiser or Quantiser.uniform(args.levels, span), None, maps)
    if readings is not None:
        task = task.with_prior(fit_prior(task, readings))
        gaps, outside = ~np.isfinite(mapped).all(axis=1), task.quantiser.outside(mapped)
        print(
            f"fitted to {len(mapped):,} rows: {gaps.sum():,} left out for a missing reading, "
            f"{outside.sum():,} readings out of range",
            file=sys.stderr,
        )
    if args.output_levels is not None:
        task.output = Quantiser.uniform(args.output_levels, task.result_range())
    return task


def run(args: argparse.Namespace) -> None:
    check_writable(args.output)
    task, power = _task(args), PowerLimit(args.peak)
    energy = power.energy_per_value(task.levels)
    scale = args.scale if args.snr is None else scale_for_snr(args.snr, energy)
    noise, options = chosen_noise(args, Noise(), scale), maxmin_options(args, task.nodes)

    from ...designer.make import make_design

    design = make_design(
        task,
        noise,
        criterion=args.criterion or ("maxmin" if options else "mse"),
        slots=args.slots,
        power=power,
        seed=args.seed,
        effort=args.effort,
        progress=True,
        **options,
    )
    design.save(args.output)
    print(*describe(design), f"wrote {args.output}", sep="\n", file=sys.stderr)
