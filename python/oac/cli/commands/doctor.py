"""Check the installation, and name the cause and the cure of each fault.

The exit status is 1 if something is broken. A note, such as that GNU Radio is absent, leaves it 0.
"""

import argparse

from ...installation.checks import examine

EXAMPLE = "oac doctor"


def configure(parser: argparse.ArgumentParser) -> None:
    """It takes no options."""


def run(args: argparse.Namespace) -> int:
    """Run the command."""
    broken = False
    for finding in examine():
        print(f"{finding.level:6}{finding.cause}", flush=True)
        if finding.cure:
            print(f"      cure: {finding.cure}")
        broken |= finding.level == "fault"
    return int(broken)
