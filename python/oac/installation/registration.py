"""Makes GNU Radio Companion list the blocks, and its interpreter import this installation."""

import sys
from pathlib import Path

from ..errors import OacError
from ..files import write_text
from .interpreters import PACKAGE, Companion, ask, definitions

# Unlike a .pth file, this changes nothing for programs that do not import gnuradio.oac.
_FORWARDER = '''\
"""Written by `oac register`: forwards to one installation of gr-oac."""

import importlib.util
import os
import sys

_START = {start!r}
if not os.path.exists(_START):
    raise ImportError(f"gr-oac is no longer at {{_START}}; run 'oac register' again")
if {folder!r} not in sys.path:
    sys.path.insert(1, {folder!r})
_spec = importlib.util.spec_from_file_location(__name__, _START)
sys.modules[__name__] = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(sys.modules[__name__])
'''


def _forwarder_path(companion: Companion) -> Path | None:
    return companion.user_site / "gnuradio" / "oac.py" if companion.user_site else None


def unregister(companion: Companion) -> list[Path]:
    """Delete the files that `register` wrote, and return them."""
    files = sorted((companion.user_blocks / "oac").glob("oac*.yml"))
    forwarder = _forwarder_path(companion)
    if forwarder and forwarder.exists():
        files.append(forwarder)
    for file in files:
        file.unlink()
    return files


def _check_compatible(companion: Companion) -> None:
    theirs = ask(companion.python, "import sys; answer = sys.implementation.cache_tag")
    if theirs != sys.implementation.cache_tag:
        raise OacError(
            f"GNU Radio Companion runs {theirs}, but this gr-oac is built for "
            f"{sys.implementation.cache_tag}; install it in a venv made with "
            f"'{companion.python} -m venv --system-site-packages'"
        )


def _write_forwarder(companion: Companion) -> Path:
    path = _forwarder_path(companion)
    if path is None:
        raise OacError(
            f"{companion.python} ignores the user's packages (is PYTHONNOUSERSITE set?); "
            f"add {PACKAGE.parent.parent} to PYTHONPATH instead"
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    write_text(
        path,
        _FORWARDER.format(start=str(PACKAGE / "__init__.py"), folder=str(PACKAGE.parent.parent)),
    )
    return path


def register(companion: Companion) -> list[Path]:
    """Write what is still needed into the user's home, and return where."""
    _check_compatible(companion)
    unregister(companion)
    written = []
    if not companion.imports_this_package():
        written.append(_write_forwarder(companion))
    if not companion.lists_these_blocks():
        folder = companion.user_blocks / "oac"
        folder.mkdir(parents=True, exist_ok=True)
        for file in definitions():
            write_text(folder / file.name, file.read_text(encoding="utf-8"))
        written.append(folder)
    if not (companion.imports_this_package() and Companion.find().lists_these_blocks()):
        unregister(companion)
        raise OacError(
            "GNU Radio Companion still does not load this gr-oac: remove any other installation "
            "that hides it, and run 'oac doctor'"
        )
    return written
