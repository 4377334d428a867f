"""Rank the noise models on a recording of the idle channel.

Prints the options to design with.
"""

import argparse
import json
import sys
from typing import Any

from ...errors import real_number, whole_number
from ...plotting import check_picture_path
from ...recording import read_recording

_SAMPLES = 10_000_000


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("recording", metavar="RECORDING", help="SigMF, or a raw complex64 file")
    parser.add_argument(
        "--gain",
        type=float,
        default=1.0,
        metavar="G",
        help="the amplitude that a symbol of size 1 would have in the recording (1)",
    )
    parser.add_argument(
        "--samples", type=int, default=_SAMPLES, metavar="N", help=f"the most to read ({_SAMPLES})"
    )
    parser.add_argument("--plot", metavar="FILE", help="save a picture of the tails")
    parser.add_argument("--json", action="store_true", help="print JSON")


def _print_table(models: list[dict[str, Any]]) -> None:
    print(f"{'noise':10}{'scale':>11}{'shape':>8}{'log-likelihood':>17}{'behind best':>14}")
    for model in models:
        print(
            f"{model['noise']:10}{model['scale']:11.4g}{model['shape'] or '-':>8}"
            f"{model['log_likelihood']:17.6g}{models[0]['score'] - model['score']:14.2g}"
        )


def run(args: argparse.Namespace) -> None:
    from ...noise_fit import MIN_SAMPLES, IdleChannel

    gain = real_number("--gain", args.gain, 1e-30)
    limit = whole_number("--samples", args.samples, MIN_SAMPLES)
    if args.plot:
        check_picture_path(args.plot)
    channel = IdleChannel(read_recording(args.recording, limit).samples)
    fits = channel.fits()
    models: list[dict[str, Any]] = [
        {
            "noise": fit.noise.kind,
            "scale": fit.noise.scale * channel.unit / gain,
            "shape": fit.noise.shape,
            "log_likelihood": fit.log_likelihood,
            "score": fit.score,
        }
        for fit in fits
    ]
    best = models[0]
    options = f"--noise {best['noise']} --scale {best['scale']:.4g}"
    options += f" --shape {best['shape']:g}" if best["shape"] else ""
    print(f"{channel.count:,} samples, less an offset of {channel.offset:.3g}", file=sys.stderr)
    for warning in channel.warnings():
        print(f"warning: {warning}", file=sys.stderr)
    if args.json:
        print(json.dumps({"samples": channel.count, "models": models, "options": options}))
    else:
        _print_table(models)
        print(f"design with: {options}")
    if args.plot:
        channel.plot(args.plot, fits)
