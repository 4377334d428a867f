"""The options of the max-min designer."""

import argparse
from typing import Any

from ..errors import OacError
from ..model.arrays import as_complex
from ..model.design import METRICS
from ..model.fading import Fading
from ..readings.table import read_table


def add_maxmin_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("max-min designs")
    group.add_argument("--metric", choices=METRICS, help="the distance (the noise's own)")
    group.add_argument("--eta", type=float, help="the exponent of heavy and stable (2)")
    group.add_argument("--k-factor", type=float, help="Rician direct over scattered power (10)")
    add = group.add_mutually_exclusive_group().add_argument
    add("--fading", choices=("rician", "rayleigh"), help="design for gains that are not inverted")
    add(
        "--covariance",
        metavar="CSV",
        help="their E[h h*]: K rows of K numbers, or of K re,im pairs",
    )


def maxmin_options(args: argparse.Namespace, nodes: int) -> dict[str, Any]:
    """The keyword arguments that the user gave."""
    fading = None
    if args.k_factor is not None and args.fading != "rician":
        raise OacError("--k-factor goes with --fading rician")
    if args.covariance:
        rows = read_table(args.covariance, args.delimiter, args.decimal, args.encoding).numbers()
        fading = Fading(as_complex(rows) if rows.shape[1] == 2 * len(rows) else rows)
    elif args.fading == "rician":
        fading = Fading.rician(nodes, 10 if args.k_factor is None else args.k_factor)
    elif args.fading:
        fading = Fading.rayleigh(nodes)
    options = {"metric": args.metric, "eta": args.eta, "fading": fading}
    return {name: value for name, value in options.items() if value is not None}
