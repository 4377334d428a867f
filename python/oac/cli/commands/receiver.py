"""Run the link's receiver, on a radio, on the virtual radio, or on its own recording.

Writes each value as CSV, and the link's state on standard error.
"""

import argparse
import shlex
import sys
import time
from collections import Counter
from collections.abc import Generator
from contextlib import AbstractContextManager, closing, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, TextIO

from ...errors import OacError, real_number, whole_number
from ...files import check_writable
from ...link.judging.status import Round, describe_counts
from ...model.design import Design
from ...model.noise import scale_for_snr
from ...schemes.design_file import load
from ..driver_output import opening, private_standard_output
from ..link_options import (
    add_radio_options,
    add_receiver_options,
    chosen,
    chosen_clocks,
    chosen_radio,
    given,
)
from ..options import log_to_standard_error
from ..scene_options import add_scene_options, chosen_scene

if TYPE_CHECKING:
    from ...blocks.link.programs import RadioReceiver

EXAMPLE = "oac receiver mean.json --device serial=AAA --frequency 2.45e9 --count 1000 -o values.csv"

Rounds = Generator[tuple[Round, list[dict[str, Any]]], None, None]

_VALUES = 256  # more would outrun the writing of CSV
_CHANGE_SECONDS, _ADVICE_SECONDS = 1.0, 10.0  # the least time between two reports of each kind


def configure(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    add = parser.add_argument
    add("design", metavar="DESIGN", help="a design file")
    add("-o", "--output", metavar="FILE", help="write the CSV here, not to standard output")
    add("--count", type=int, metavar="N", help="stop after this many values")
    add("--rounds", type=int, metavar="N", help="stop after this many rounds")
    add("--values", type=int, metavar="N", help=f"the most in one round ({_VALUES})")
    add(
        "--scale",
        type=float,
        metavar="S",
        help="the noise scale to assume (the design's); unless --virtual, --snr sets it too",
    )
    add("--record", metavar="FILE", help="record the samples and the rounds as SigMF")
    add("--replay", metavar="FILE", help="decode such a recording, in place of a radio")
    add_radio_options(parser, "receiver")
    add_receiver_options(parser, usual_delay="automatic; 3 with --virtual")
    add_scene_options(parser)


def _assumed_scale(design: Design, args: argparse.Namespace) -> float | None:
    if args.snr_db is None or args.virtual is not None:  # there it is the virtual radio's SNR
        return args.scale
    if args.scale is not None:
        raise OacError("give either --scale or --snr")
    return scale_for_snr(real_number("--snr", args.snr_db, -50, 200), design.energy)


def _output(args: argparse.Namespace) -> AbstractContextManager[TextIO]:
    """Rows are written as they come, so that a run that is cut short keeps them."""
    if args.output:
        return open(args.output, "w", encoding="utf-8")
    return nullcontext(sys.stdout) if args.device is None else private_standard_output()


def _write(rounds: Rounds, args: argparse.Namespace, with_nodes: bool) -> None:
    header = "reading,round,status,estimate" + ",nodes" * with_nodes
    row = "%(reading)d,%(round)d,%(status)s,%(estimate).9g" + ",%(nodes)d" * with_nodes + "\n"
    statuses: Counter[str] = Counter()
    written = 0
    try:
        with _output(args) as file, closing(rounds):
            print(header, file=file, flush=True)
            for result, records in rounds:
                statuses[result.status] += 1
                file.write("".join([row % record for record in records]))
                file.flush()
                written += len(records)
    finally:
        if statuses:
            counts = describe_counts(statuses)
            print(f"{written:,} values in {statuses.total():,} rounds: {counts}", file=sys.stderr)


def _reported(receiver: "RadioReceiver", args: argparse.Namespace) -> Rounds:
    """The receiver's rounds, with its state on standard error whenever that is worth telling."""
    shown, shown_at = None, 0.0
    with closing(receiver.listen(args.count, args.rounds)) as rounds:
        for result, records in rounds:
            yield result, records
            state = result.status, result.nodes, receiver.feedback_delay
            waited = time.monotonic() - shown_at
            changed = state != shown and waited > _CHANGE_SECONDS
            if changed or (waited > _ADVICE_SECONDS and not result.valid and receiver.advice()):
                shown, shown_at = state, time.monotonic()
                print(receiver.summary(), file=sys.stderr)
    print(f"feedback delay at the end: {receiver.feedback_delay} rounds", file=sys.stderr)
    if advice := receiver.advice():
        print(advice, file=sys.stderr)


def _replay(design: Design, args: argparse.Namespace) -> None:
    from ...link.capture import Replay
    from ...link.values import decoded, replay_decoder

    if args.record or args.virtual or args.device is not None:
        raise OacError("--replay takes no --record, --device or --virtual")
    recording = Replay(args.replay, design)
    decoder = replay_decoder(recording, args.rule, _assumed_scale(design, args))
    for note in recording.notes:
        print(note, file=sys.stderr)
    rounds = decoded(recording, decoder, args.count, args.rounds)
    _write(rounds, args, with_nodes=recording.min_nodes is not None)


def _refuse_virtual_queues(design: Design, args: argparse.Namespace, by_preset: bool) -> NoReturn:
    from ...link.modes.table import check_clocks

    check_clocks(design, "counted")  # or the command below would be refused too
    option = ["--radio", args.radio] if by_preset else ["--clocks", "counted"]
    raise OacError(
        "--virtual has only USRPs; to simulate radios without timed bursts, with their nodes, run: "
        + shlex.join(["oac", "link", args.design, *option])
    )


def _listen(design: Design, args: argparse.Namespace) -> None:
    from ...link.virtual.scene import PRESETS
    from ...link.waveform.frame import Frame, Layout

    radio, frame = chosen_radio(args, design), chosen(Frame, args)
    if args.clocks and (args.reference or args.device is not None):
        raise OacError("--clocks is the virtual radio's word for --reference; give only that")
    preset = PRESETS.get(args.radio, {})
    args.clocks = args.clocks or preset.get("clocks") or chosen_clocks(args, design, radio)
    options = given(
        args, "address", "key", "feedback_delay", "tolerance", "record", "rule", "min_nodes"
    )
    options["values"] = args.values or min(_VALUES, Layout(frame, design).capacity)
    scene, scale = chosen_scene(args), _assumed_scale(design, args)
    if scene.streams and args.virtual is not None:
        _refuse_virtual_queues(design, args, by_preset="clocks" in preset)

    log_to_standard_error()
    from ...blocks.link.programs import RadioReceiver

    with opening(radio):
        receiver = RadioReceiver(design, radio, frame, scene, scale=scale, **options)
    _write(_reported(receiver, args), args, with_nodes=args.min_nodes is not None)


def _check_output(args: argparse.Namespace) -> None:
    from ...recording.sigmf import sigmf_paths

    check_writable(args.output)
    recordings = [path for name in (args.record, args.replay) if name for path in sigmf_paths(name)]
    for other in filter(None, (args.design, args.key, *recordings)):
        if Path(other).resolve() == Path(args.output).resolve():
            raise OacError(f"-o would overwrite {other}")


def run(args: argparse.Namespace) -> None:
    """Listen or replay, and write the values."""
    for name in ("count", "rounds", "values"):
        if getattr(args, name) is not None:
            whole_number(f"--{name}", getattr(args, name), 1)
    if args.output:
        _check_output(args)
    (_replay if args.replay else _listen)(load(args.design), args)
