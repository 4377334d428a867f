"""Run one node of the link, on a radio or on the virtual radio.

It waits for the receiver, sends its readings in the rounds that are granted, and then ends.
"""

import argparse
import sys
from typing import Any

from ...errors import OacError, whole_number
from ...schemes.design_file import load
from ..driver_output import opening
from ..link_options import add_radio_options, add_sample_rate, chosen_clocks, chosen_radio, given
from ..options import log_to_standard_error
from ..reading_options import add_reading_options, load_readings, print_notes

EXAMPLE = "oac node mean.json readings.csv --node 0 --device serial=BBB --frequency 2.45e9"


def configure(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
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


def _readings_in_file(args: argparse.Namespace, nodes: int) -> Any:
    """The file's readings, of one node or of all; None if they come from standard input."""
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
    """Send the readings, and report the counts on standard error."""
    design = load(args.design)
    whole_number("--node", args.node, 0, design.nodes - 1)
    radio, readings = chosen_radio(args, design), _readings_in_file(args, design.nodes)
    options = given(args, "sample_rate", "address", "key", "peak", "live")
    clocks = chosen_clocks(args, design, radio)

    log_to_standard_error()
    from ...blocks.link.programs import RadioNode

    with opening(radio):
        node = RadioNode(design, args.node, radio, clocks=clocks, **options)
    own = None
    if readings is not None:
        print_notes(readings)  # only now, so that a refusal stays one line
        own = readings.values[:, args.node % readings.values.shape[1]]
    report = (
        "node {node}: {readings:,} readings, {missing:,} missing and {out_of_range:,} out of "
        "range; {bursts:,} bursts, {late:,} late"
    )
    print(report.format(node=args.node, **node.send(own, args.repeat)), file=sys.stderr)
