"""Run the link's receiver, on a USRP, on the virtual radio, or on its own recording.

Writes each value as CSV, and the link's state on standard error.
"""

import argparse
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from ...errors import OacError, whole_number
from ...link.judging.status import Round, describe_counts
from ...model.design import Design
from ...model.design_file import load
from ..link_options import (
    add_radio_options,
    add_receiver_options,
    add_scene_options,
    check_radio_options,
    chosen,
    chosen_usrp,
    given,
)
from ..options import log_to_standard_error

if TYPE_CHECKING:
    from ...decoding.decoder import Decoder

_VALUES = 256  # more would outrun the writing of CSV
_REPORT_SECONDS = 1.0


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("design", metavar="DESIGN", help="a design file")
    add("--count", type=int, metavar="N", help="stop after this many values")
    add("--rounds", type=int, metavar="N", help="stop after this many rounds")
    add("--values", type=int, metavar="N", help=f"the most in one round ({_VALUES})")
    add("--scale", type=float, metavar="S", help="the noise scale to assume (the design's)")
    add("--record", metavar="FILE", help="record the samples and the rounds as SigMF")
    add("--replay", metavar="FILE", help="decode such a recording, in place of a radio")
    add_radio_options(parser, "receiver")
    add_receiver_options(parser, usual_delay=3)
    add_scene_options(parser)


def _decoder(design: Design, rule: str | None, scale: float | None) -> "Decoder":
    from ...decoding.decoder import Decoder

    return Decoder(design, rule, None if scale is None else design.noise.with_scale(scale))


def _write(
    rounds: Iterable[Round],
    decoder: "Decoder",
    args: argparse.Namespace,
    summary: Callable[[], str] | None = None,
) -> None:
    print("reading,round,status,estimate", flush=True)
    statuses: Counter[str] = Counter()
    written, shown, shown_at = 0, None, 0.0
    try:
        for result in rounds:
            statuses[result.status] += 1
            estimates = decoder.decode(result.sums[: args.count and args.count - written])
            for reading, estimate in enumerate(estimates.tolist(), result.first):
                status = "missing" if result.valid and estimate != estimate else result.status
                sys.stdout.write(f"{reading},{result.number},{status},{estimate:.9g}\n")
            sys.stdout.flush()
            written += len(estimates)
            if summary and result.nodes != shown and time.monotonic() - shown_at > _REPORT_SECONDS:
                shown, shown_at = result.nodes, time.monotonic()
                print(summary(), file=sys.stderr)
            if written == args.count or statuses.total() == args.rounds:
                return
    finally:
        if statuses:
            counts = describe_counts(statuses)
            print(f"{written:,} values in {statuses.total():,} rounds: {counts}", file=sys.stderr)


def _replay(design: Design, args: argparse.Namespace) -> None:
    from ...link.capture import Replay

    if args.record or args.virtual or args.device is not None:
        raise OacError("--replay takes no --record, --device or --virtual")
    replay = Replay(args.replay, design)
    scale = replay.scale if args.scale is None else args.scale
    _write(replay, _decoder(design, args.rule or replay.rule, scale), args)


def _listen(design: Design, args: argparse.Namespace) -> None:
    from ...link.virtual.scene import Scene
    from ...link.waveform.frame import Frame, Layout

    check_radio_options(args)
    frame, scene = chosen(Frame, args), chosen(Scene, args)
    decoder = _decoder(design, args.rule, args.scale)

    log_to_standard_error()
    from ...blocks.link import virtual_usrp_source
    from ...blocks.link.headless import RoundFeed

    passed = "address", "key", "feedback_delay", "scale", "tolerance", "record", "rule"
    values = args.values or min(_VALUES, Layout(frame, design).capacity)
    feed = RoundFeed(design, frame=frame, values=values, **given(args, *passed))
    try:
        if args.device is None:
            radio = virtual_usrp_source(design, frame, scene, args.virtual)
        else:
            radio = chosen_usrp(args, frame.sample_rate, transmit=False)
        with feed.listening(radio) as rounds:
            _write(rounds, decoder, args, feed.block.summary)
    finally:
        feed.block.stop()


def run(args: argparse.Namespace) -> None:
    for name in ("count", "rounds", "values"):
        if getattr(args, name) is not None:
            whole_number(f"--{name}", getattr(args, name), 1)
    (_replay if args.replay else _listen)(load(args.design), args)
