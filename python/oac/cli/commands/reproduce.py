"""Rerun the paper's experiments, as figures and data, and say which of its rankings hold."""

import argparse
from pathlib import Path

from ...errors import whole_number
from ..options import add_seed


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", default="reproduction", metavar="FOLDER", help="(reproduction)")
    add("--quick", action="store_true", help="far smaller sizes than the paper's, as a check")
    add("--workers", type=int, metavar="N", help="processes to use (one per core)")
    add_seed(parser)


def run(args: argparse.Namespace) -> None:
    from ...evaluation.paper import reproduce

    workers = None if args.workers is None else whole_number("--workers", args.workers, 1, 1024)
    print(*reproduce(Path(args.output), args.quick, args.seed, workers), sep="\n")
