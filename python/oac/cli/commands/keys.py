"""Make CURVE keys that protect the link's feedback on a network."""

import argparse

EXAMPLE = "oac keys keys"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", metavar="FOLDER", help="where to put receiver.key and node.key")


def run(args: argparse.Namespace) -> None:
    from ...link.control.keys import make_keys

    receiver, node = make_keys(args.folder)
    print(f"Give {receiver} to the receiver, and copy {node} to every node.")
