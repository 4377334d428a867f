"""Train a classifier by federated learning, with the gradients averaged over the air.

The data are scikit-learn's handwritten digits. It prints how each scheme ends at the first SNR, and
the lowest SNR at which it stays within 2 points of exact averaging. Side information takes
side_uses channel uses more, and with_side_db is that lowest SNR with its energy counted.
"""

import argparse
import math

from ...errors import OacError
from ...evaluation.output import render
from ...link.control.clocks import OWN_CRYSTALS
from ...link.virtual.scene import PRESETS, Scene
from ...plots.figures import save_figure
from ..options import add_seed, check_outputs, write_results

EXAMPLE = "oac learn --plot learning.png"
_SCHEMES_HELP = (
    "of exact, digits, analog, vote, turns (all those); or non-coherent: energy, energy-vote, and "
    "over the link link-energy, link-vote"
)
# For each channel: the schemes by default, those shown beside the link, and those over the link.
_SCHEMES = {
    "coherent": (None, ["exact", "digits"], ["link"]),
    "noncoherent": (
        ["exact", "energy", "energy-vote"],
        ["exact", "energy", "energy-vote"],
        ["link-energy", "link-vote"],
    ),
}


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's options."""
    add = parser.add_argument
    add("--snr", type=float, nargs="+", metavar="DB", help="the SNRs (20, and down to -40)")
    add("--schemes", nargs="+", metavar="NAME", help=_SCHEMES_HELP)
    add("--splits", nargs="+", metavar="NAME", help="of even and label (both)")
    add("--nodes", type=int, metavar="K", help="the number of nodes (20)")
    add("--training-rounds", type=int, metavar="N", help="the steps of one run (60)")
    add("--seeds", type=int, metavar="N", help="the runs of each case (3)")
    add("--link", action="store_true", help="train over the virtual radio link: one run a split")
    add("--radio", choices=PRESETS, help="the link's virtual radio (clean); implies --link")
    add("--channel", choices=_SCHEMES, help="noncoherent suits free-running radios (by --radio)")
    add("--slots", type=int, metavar="L", help="channel uses for a non-coherent element (2)")
    add("--absence", type=float, metavar="P", help="the chance that a node misses a step (0)")
    add_seed(parser)
    add("-o", "--output", metavar="FILE", help="save every training round's record as CSV")
    add("--plot", metavar="FILE", help="save the accuracy against rounds, channel uses and SNR")


def run(args: argparse.Namespace) -> None:
    """Train, and print the summary."""
    from ...evaluation.learning.training import learn, summarise
    from ...plots.learning import plot_learning

    check_outputs(args)
    free = Scene.preset(args.radio or "clean").clocks in OWN_CRYSTALS
    if free and args.channel == "coherent":
        raise OacError(f"--radio {args.radio} shares no 10 MHz, so give --channel noncoherent")
    usual, beside, over_link = _SCHEMES[args.channel or ("noncoherent" if free else "coherent")]
    names = "splits", "nodes", "training_rounds", "seeds", "seed", "radio", "slots", "absence"
    given = {name: getattr(args, name) for name in names}
    given |= {"snr_db": args.snr, "schemes": args.schemes or usual}
    options = {name: value for name, value in given.items() if value is not None}
    if args.link or args.radio:
        options = {"snr_db": 20, "seeds": 1} | options
        chosen = args.schemes or beside
        options["schemes"] = chosen if set(chosen) & set(over_link) else [*chosen, *over_link]
    records = learn(**options, progress=True)
    print(render([_blanked(row) for row in summarise(records)], "table"), end="")
    if args.output:
        write_results(render(records, "csv"), args.output)
    if args.plot:
        save_figure(plot_learning(records), args.plot)


def _blanked(row: dict) -> dict:
    """The row without the figures that do not apply, and with whole channel uses."""
    shown = {
        k: None if isinstance(x, float) and not math.isfinite(x) else x for k, x in row.items()
    }
    return shown | {k: shown[k] and f"{row[k]:,.0f}" for k in ("channel_uses", "side_uses")}
