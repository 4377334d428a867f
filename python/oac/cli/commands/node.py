"""Run one node of the link, on a USRP or on the virtual radio.

It waits for the receiver, sends its readings as that orders, and ends when they are all sent.
"""

import argparse
import sys
from typing import Any

from ...errors import OacError, whole_number
from ...model.design_file import load
from ..link_options import (
    add_radio_options,
    add_sample_rate,
    check_radio_options,
    chosen,
    chosen_usrp,
    given,
)
from ..options import log_to_standard_error
from ..reading_options import add_reading_options, load_readings, print_notes


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("design", metavar="DESIGN", help="a design file")
    add("readings", metavar="READINGS", help="a CSV file; or -, for a number on each input line")
    add("--node", type=int, required=True, metavar="K", help="this node's number, from 0")
    add("--repeat", action="store_true", help="send the file again and again")
    add("--live", action="store_true", help="with -: always send the newest readings")
    add("--peak", type=float, metavar="A", help="the samples' largest magnitude (0.7)")
    add_sample_rate(parser)
    add_radio_options(parser, "node")
    add_reading_options(parser)


def _own_readings(args: argparse.Namespace, nodes: int) -> Any:
    if args.readings == "-":
        if args.repeat:
            raise OacError("--repeat needs a file")
        return None
    if args.live:
        raise OacError("--live takes its readings from standard input; give - as READINGS")
    readings = load_readings(args.readings, args, None, quiet=True, need_complete_row=False)
    count = readings.values.shape[1]
    if count not in (1, nodes):
        raise OacError(
            f"{args.readings} has readings of {count} nodes, not of 1 or of all {nodes}; "
            "choose with --columns or --node-ids"
        )
    return readings


def run(args: argparse.Namespace) -> None:
    from ...link.waveform.frame import Frame

    design = load(args.design)
    whole_number("--node", args.node, 0, design.nodes - 1)
    check_radio_options(args)
    readings, rate = _own_readings(args, design.nodes), chosen(Frame, args).sample_rate

    log_to_standard_error()
    from ...blocks.link import link_node, virtual_usrp_sink
    from ...blocks.link.headless import run_node

    node = link_node(design, args.node, rate, **given(args, "address", "key", "peak", "live"))
    if args.device is None:
        radio = virtual_usrp_sink(args.node, rate, args.virtual)
    else:
        radio = chosen_usrp(args, rate, transmit=True)
    own = None
    if readings:
        print_notes(readings)  # only now, so that a refusal stays one line
        own = readings.values[:, args.node % readings.values.shape[1]]
    run_node(design, node, own, args.repeat, radio)
    core, encoder = node.sender.nodes[0], node.encoders[0]
    print(
        f"node {args.node}: {core.backlog.end:,} readings, {encoder.missing:,} missing and "
        f"{encoder.out_of_range:,} out of range; {core.bursts:,} bursts, {core.late_bursts:,} late",
        file=sys.stderr,
    )
