"""The options that the link's commands share."""

import argparse
from dataclasses import fields
from typing import Any

from ..errors import OacError, real_number
from ..model.design import RULES
from .options import add_noise_model, add_seed
from .signals import ending_at_once

_VIRTUAL_ADDRESS = "tcp://127.0.0.1:5581"


def add_sample_rate(parser: Any) -> None:
    parser.add_argument("--sample-rate", type=float, metavar="HZ", help="(1e6)")


def add_receiver_options(parser: argparse.ArgumentParser, usual_delay: int) -> None:
    add = parser.add_argument
    add("--rule", choices=RULES, help="the decision rule (the design's)")
    add(
        "--feedback-delay",
        type=int,
        metavar="ROUNDS",
        help=f"from a round's pilots to the round that uses them ({usual_delay})",
    )
    add(
        "--tolerance",
        type=float,
        metavar="T",
        help="the error that the link may add to a valid round, in noise powers (1)",
    )
    group = parser.add_argument_group("the frame")
    add_sample_rate(group)
    group.add_argument("--symbols", type=int, metavar="N", help="data symbols in a round (7.68 ms)")
    group.add_argument("--fft-size", type=int, metavar="N", help="(64)")
    group.add_argument("--prefix", type=int, metavar="N", help="in samples (a quarter of the FFT)")
    group.add_argument("--spare", type=int, metavar="N", help="subcarriers for fades (an eighth)")


def add_scene_options(parser: argparse.ArgumentParser) -> None:
    group: Any = parser.add_argument_group("the virtual radio")
    for flag, kind, metavar, text in (
        ("--snr-db", float, "DB", "the SNR of a link with perfect knowledge (the design's)"),
        ("--spread-db", float, "DB", "from the strongest node to the weakest (10)"),
        ("--taps", int, "N", "echoes of each path, a sample apart (4)"),
        ("--delay", float, "SAMPLES", "the largest of the nodes' own delays (3)"),
        ("--latency", int, "SAMPLES", "a delay that all share (0)"),
        ("--offset-hz", float, "HZ", "the largest frequency offset (3)"),
        ("--phase-noise", float, "DEGREES", "each node's RMS drift over one second (0)"),
        ("--leakage-db", float, "DB", "each node's carrier, against full scale (-50)"),
        ("--overdrive-db", float, "DB", "receiver gain beyond the safe one (0)"),
        ("--bits", int, "N", "the converters' resolution (24)"),
        ("--interference", str, "FILE", "a SigMF or raw recording, played in a loop"),
        ("--interference-db", float, "DB", "its power over the noise's (0)"),
        ("--overflow-rate", float, "PER_SECOND", "(0)"),
    ):
        group.add_argument(flag, type=kind, metavar=metavar, help=text)
    add_noise_model(group, "gaussian")
    add_seed(group)


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Those of these options that the user gave. The others keep the link's own defaults."""
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def chosen(kind: Any, args: argparse.Namespace) -> Any:
    """A Frame or a Scene, from the options that are named as its fields."""
    return kind(**given(args, *(field.name for field in fields(kind))))


def add_radio_options(parser: argparse.ArgumentParser, role: str) -> None:
    add = parser.add_argument
    add(
        "--address",
        metavar="HOST:PORT",
        help="where the receiver listens for nodes (127.0.0.1:5580)",
    )
    add("--key", metavar="FILE", help=f"{role}.key, from 'oac keys'")
    add = parser.add_argument_group("the radio").add_argument
    add("--device", metavar="ARGS", help="a USRP, as serial=... or addr=...; '' is the first found")
    add(
        "--virtual",
        nargs="?",
        const=_VIRTUAL_ADDRESS,
        metavar="HOST:PORT",
        help="use the virtual radio, which the receiver runs (at 127.0.0.1:5581)",
    )
    add("--frequency", type=float, metavar="HZ", help="the USRP's carrier frequency")
    add("--gain", type=float, default=0.0, metavar="DB", help="the USRP's gain (0)")
    add("--antenna", metavar="NAME", help="the USRP's port (its default)")
    add(
        "--reference",
        choices=("external", "gpsdo"),
        default="external",
        help="the source of the USRP's 10 MHz and PPS (external)",
    )


def check_radio_options(args: argparse.Namespace) -> None:
    if (args.device is None) == (args.virtual is None):
        raise OacError("give either --device, for a USRP, or --virtual")
    if args.device is not None:
        if args.frequency is None:
            raise OacError("a USRP needs --frequency")
        real_number("--frequency", args.frequency, 0, 1e12)
        real_number("--gain", args.gain, -200, 200)


def chosen_usrp(args: argparse.Namespace, sample_rate: float, transmit: bool) -> Any:
    from ..blocks.link.usrp import UsrpSettings, open_usrp

    tuning = args.frequency, sample_rate, args.gain, args.antenna, args.reference
    with ending_at_once():  # UHD may take many seconds to load a device
        return open_usrp(UsrpSettings(args.device, *tuning), transmit)
