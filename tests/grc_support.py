"""Compiles GNU Radio Companion flowgraphs, and runs them with or without a screen."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml
from gnuradio import oac

DEFINITIONS = Path(oac.__file__).parent / "grc"
# Without its cache, grcc spends ten seconds on reading the stock blocks' definitions.
_BLOCK_CACHE = tempfile.TemporaryDirectory(prefix="oac-grc-cache-")


def home_environment(home):
    """An environment in which GNU Radio neither reads nor writes the user's own settings."""
    cache = Path(home, ".cache", "grc_gnuradio")
    if not cache.exists():
        cache.parent.mkdir(exist_ok=True)
        cache.symlink_to(_BLOCK_CACHE.name)
    dropped = ("XDG_", "GRC_", "GR_", "PYTHONUSERBASE", "PYTHONPATH")
    kept = {name: value for name, value in os.environ.items() if not name.startswith(dropped)}
    return kept | {"HOME": str(home)}


def _run(command, folder, timeout):
    environment = home_environment(folder) | {"GRC_BLOCKS_PATH": str(DEFINITIONS)}
    result = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=timeout
    )
    assert result.returncode == 0, result.stdout + result.stderr
    return result


def compile_flowgraph(path, folder):
    """Compile a .grc file into `folder`, and return the script's path."""
    _run([sys.executable, shutil.which("grcc"), "-o", folder, path], folder, 120)
    name = yaml.safe_load(Path(path).read_text())["options"]["parameters"]["id"]
    script = Path(folder, f"{name}.py")
    compile(script.read_text(), script, "exec")
    return script


def drive_flowgraph(script, code, screen=False, timeout=120):
    """Run `code` in a new process, where `Flowgraph` is the compiled class. Returns its output."""
    start = f"from {script.stem} import {script.stem} as Flowgraph\n"
    if screen:
        start += "from PyQt5 import Qt\napplication = Qt.QApplication([])\n"
    server = ["xvfb-run", "--auto-servernum"] if screen else []
    # `timeout` ends the whole process group, the X server included.
    command = ["timeout", "-k", "5", str(timeout), *server, sys.executable, "-c", start + code]
    return _run(command, script.parent, timeout + 10).stdout
