"""Asks other Python processes what they can import: a broken import can crash a process."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import OacError

PACKAGE = Path(__file__).absolute().parent.parent
_SECONDS = 120
_COMPANION_SETTINGS = """
import site
from gnuradio import gr
from gnuradio.grc.core.Config import Config
config = Config(version=gr.version(), prefs=gr.prefs())
user_site = site.getusersitepackages() if site.ENABLE_USER_SITE else None
answer = [str(config.hier_block_lib_dir), list(map(str, config.block_paths)), user_site]
"""


class ProbeError(OacError):
    """The code failed in the other process. The message is its last line."""


def ask(python: str, code: str) -> Any:
    """What `code` assigns to `answer` when `python` runs it, away from the current folder."""
    script = f"answer = None\n{code}\nimport json\nprint('\\n' + json.dumps(answer))"
    try:
        result = subprocess.run(
            [python, "-c", script],
            cwd="/",
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_SECONDS,
        )
        if result.returncode == 0:
            return json.loads(result.stdout.strip().rpartition("\n")[2])
    except (OSError, ValueError, subprocess.TimeoutExpired) as error:
        raise ProbeError(str(error)) from None
    raise ProbeError(result.stderr.strip().rpartition("\n")[2] or f"status {result.returncode}")


def answer_or_none(python: str, code: str) -> Any:
    """Do as `ask` does, but give None if the code fails."""
    try:
        return ask(python, code)
    except ProbeError:
        return None


def numpy_of_gnu_radio(python: str) -> str | None:
    """The version of numpy with which `python` imports GNU Radio, if it can."""
    return answer_or_none(
        python, "from gnuradio import gr; import numpy; answer = numpy.__version__"
    )


def other_pythons() -> list[str]:
    """The interpreters that may have GNU Radio, the one under this venv first."""
    folders = [str(Path(sys.base_prefix, "bin")), *os.get_exec_path(), "/usr/bin"]
    found = (shutil.which("python3", path=folder) for folder in folders)
    return [python for python in dict.fromkeys(found) if python and python != sys.executable]


def _interpreter_of(script: str) -> str | None:
    with open(script, "rb") as file:
        line = os.fsdecode(file.readline(4096))
    words = line[2:].split() if line.startswith("#!") else []
    return next((shutil.which(word) for word in words if "python" in Path(word).name), None)


@dataclass(frozen=True)
class Companion:
    """GNU Radio Companion. It evaluates blocks and runs flowgraphs with `python`."""

    python: str
    user_blocks: Path
    block_paths: list[Path]
    user_site: Path | None

    @classmethod
    def find(cls) -> "Companion":
        """Find it on PATH, and ask its interpreter where it looks for blocks and packages."""
        script = shutil.which("gnuradio-companion") or shutil.which("grcc")
        if not script:
            raise OacError("gnuradio-companion is not on PATH; on Debian, 'apt install gnuradio'")
        python = _interpreter_of(script) or sys.executable
        try:
            blocks, paths, site = ask(python, _COMPANION_SETTINGS)
        except ProbeError as error:
            raise OacError(f"{python} cannot load GNU Radio Companion: {error}") from None
        return cls(python, Path(blocks), list(map(Path, paths)), Path(site) if site else None)

    def imports_this_package(self) -> bool:
        """Whether its interpreter finds this installation, and can load the blocks from it."""
        found = answer_or_none(
            self.python, "from gnuradio import oac; oac.encoder_fc; answer = oac.__path__[0]"
        )
        return bool(found) and Path(found).resolve() == PACKAGE.resolve()

    def lists_these_blocks(self) -> bool:
        """Whether the definitions that it would load are this version's."""
        # Where two folders define a block, the later one wins.
        loaded = {file.name: file for path in self.block_paths for file in path.rglob("oac*.yml")}
        return all(
            file.name in loaded
            and loaded[file.name].exists()
            and loaded[file.name].read_bytes() == file.read_bytes()
            for file in definitions()
        )


def definitions() -> list[Path]:
    """List the files that define this installation's blocks for GNU Radio Companion."""
    return sorted((PACKAGE / "grc").glob("*.yml"))
