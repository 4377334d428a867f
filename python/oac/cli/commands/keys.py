"""Make CURVE keys that protect the link's feedback on a network."""

import argparse

EXAMPLE = "oac keys keys"


def configure(parser: argparse.ArgumentParser) -> None:
    """Add this command's options."""
    parser.add_argument("folder", metavar="FOLDER", help="where to put receiver.key and node.key")


def run(args: argparse.Namespace) -> None:
    """Write the two key files, and say where each belongs."""
    from ...link.control.keys import make_keys

    receiver, node = make_keys(args.folder)
    print(f"Give {receiver} to the receiver, and copy {node} to every node.")
