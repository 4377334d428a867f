"""The options that the link's commands share."""

import argparse
from dataclasses import fields
from typing import Any

from ..errors import OacError
from ..link.radio_settings import RadioSettings, device_settings
from ..link.usrp_settings import REFERENCES
from ..model.design import RULES, Design

_VIRTUAL_ADDRESS = "tcp://127.0.0.1:5581"


def add_sample_rate(parser: Any) -> None:
    """Add --sample-rate to a parser or to one of its groups."""
    parser.add_argument("--sample-rate", type=float, metavar="HZ", help="(1e6)")


def add_receiver_options(parser: argparse.ArgumentParser, usual_delay: int | str) -> None:
    """Add the options of the receiver and of the frame. `usual_delay` is for the help."""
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
        help="the error that the link may add to a valid round, in units of the design's own (1)",
    )
    add(
        "--min-nodes",
        type=int,
        metavar="N",
        help="give values over the nodes that were heard, if there are this many (all)",
    )
    group = parser.add_argument_group("the frame")
    add_sample_rate(group)
    group.add_argument("--symbols", type=int, metavar="N", help="data symbols in a round (7.68 ms)")
    group.add_argument("--fft-size", type=int, metavar="N", help="(64)")
    group.add_argument("--prefix", type=int, metavar="N", help="in samples (a quarter of the FFT)")
    group.add_argument("--spare", type=int, metavar="N", help="subcarriers for fades (an eighth)")
    group.add_argument(
        "--warm-up", type=int, metavar="N", help="samples of silence that open each burst (0)"
    )


def given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """Those of these options that the user gave. The others keep the link's own defaults."""
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def chosen(kind: Any, args: argparse.Namespace) -> Any:
    """A Frame or a Scene, from the options that are named as its fields."""
    return kind(**given(args, *(field.name for field in fields(kind))))


def add_radio_options(parser: argparse.ArgumentParser, role: str) -> None:
    """Add the options that choose the sockets and the radio of a "node" or a "receiver"."""
    add = parser.add_argument
    add(
        "--address",
        metavar="HOST:PORT",
        help="where the receiver listens for nodes (127.0.0.1:5580)",
    )
    add("--key", metavar="FILE", help=f"{role}.key, from 'oac keys'")
    add = parser.add_argument_group("the radio").add_argument
    add(
        "--device",
        metavar="ARGS",
        help="soapy:ARGS for a SoapySDR radio, such as soapy:driver=hackrf; pluto:URI for an "
        "ADALM-Pluto, such as pluto:usb:1.2.5; or a USRP, as serial=... or addr=... ('' is the "
        "first found)",
    )
    add(
        "--virtual",
        nargs="?",
        const=_VIRTUAL_ADDRESS,
        metavar="HOST:PORT",
        help="use the virtual radio, which the receiver runs (at 127.0.0.1:5581)",
    )
    add("--frequency", type=float, metavar="HZ", help="the radio's carrier frequency")
    add("--gain", type=float, metavar="DB", help="the radio's gain (a moderate one; 0 for a USRP)")
    add("--antenna", metavar="NAME", help="the radio's port (its default)")
    add(
        "--reference",
        choices=REFERENCES,
        help="external or gpsdo give the USRP 10 MHz and PPS; 10mhz is a cable with 10 MHz alone; "
        "internal needs no cable (external; internal for a non-coherent design)",
    )


def _reference(args: argparse.Namespace, design: Design) -> str:
    from ..link.modes.table import mode_of

    clocks = mode_of(design).usual_clocks
    return args.reference or next(name for name in REFERENCES if REFERENCES[name][2] == clocks)


def chosen_clocks(args: argparse.Namespace, design: Design, radio: RadioSettings) -> str:
    """What the radios share, by the `chosen_radio` and --reference."""
    return REFERENCES[_reference(args, design)][2] if isinstance(radio, str) else radio.clocks


def chosen_radio(args: argparse.Namespace, design: Design) -> RadioSettings:
    """The settings of the radio, or the address of the virtual radio."""
    if (args.device is None) == (args.virtual is None):
        raise OacError("give either --device, for a radio, or --virtual")
    if args.device is None:
        return args.virtual
    if args.frequency is None:
        raise OacError("a radio needs --frequency")
    tuning = given(args, "frequency", "sample_rate", "gain", "antenna")
    return device_settings(args.device, args.reference, _reference(args, design), **tuning)
