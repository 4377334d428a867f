"""Finds the subcommands, and turns their failures into one line and an exit status."""

import argparse
import os
import pkgutil
import signal
import sys
import textwrap
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any, NoReturn

from .. import __version__
from ..errors import OacError
from . import commands
from .signals import check_interrupt, interrupt_once

_INTERRUPTED = 128 + signal.SIGINT


class _Parser(argparse.ArgumentParser):
    """Reports a usage error in one line that points to its own help, which ends with `example`."""

    example = ""

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see '{self.prog} --help')\n")

    def format_help(self) -> str:
        # argparse would wrap an epilog, and a wrapped command cannot be pasted.
        ending = f"\nexample:\n{textwrap.indent(self.example, '  ')}\n" if self.example else ""
        return super().format_help() + ending


def _add_command(subparsers: Any, module_name: str) -> None:
    name = module_name.replace("_", "-")
    try:
        module = import_module(f"{commands.__name__}.{module_name}")
    except Exception as error:
        # The other commands must still start, above all `oac doctor`, which names the cure.
        cause = f"it cannot be loaded: {error}; 'oac doctor' checks the installation"
        parser = subparsers.add_parser(name, help="(cannot be loaded)", add_help=False)
        parser.set_defaults(unavailable=cause)
        return
    about = module.__doc__ or ""
    parser = subparsers.add_parser(name, help=about.splitlines()[0], description=about)
    parser.example = getattr(module, "EXAMPLE", "").strip()
    module.configure(parser)
    parser.set_defaults(run=module.run, parser=parser)


def build_parser() -> argparse.ArgumentParser:
    """The parser of `oac`, with a subcommand for each module in `commands`."""
    parser = _Parser(prog="oac", description="Digital over-the-air computation.")
    parser.add_argument("--version", action="version", version=f"gr-oac {__version__}")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(commands.__path__):
        _add_command(subparsers, found.name)
    return parser


def _complain(who: str, cause: str) -> None:
    with suppress(OSError):  # the terminal may have been closed
        print(f"{who}: {' '.join(cause.split())}", file=sys.stderr)


def _run(argv: Sequence[str] | None) -> int:
    args, unknown = build_parser().parse_known_args(argv)
    check_interrupt()
    if hasattr(args, "unavailable"):
        _complain(f"oac {args.command}", args.unavailable)
        return 1
    parser = vars(args).pop("parser")
    if unknown:  # argparse would blame these on `oac` itself
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    status = 1
    try:
        status = args.run(args) or 0
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        cause, status = "interrupted", _INTERRUPTED
    except OacError as error:
        cause = str(error)
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    except ImportError as error:
        cause = f"{error}; 'oac doctor' checks the installation"
    except MemoryError:
        cause = "out of memory"
    _complain(f"oac {args.command}", cause)
    return status or 1


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command in `argv`, and return its exit status.

    Without `argv` this is the program itself: it takes the process's arguments and its signals.
    """
    if argv is not None:
        return _run(argv)
    try:
        interrupt_once()
        return _run(None)
    except KeyboardInterrupt:
        _complain("oac", "interrupted")
        return _INTERRUPTED
