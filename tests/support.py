"""Small designs and a way to run the command, for tests in every folder."""

import subprocess
import sys
from pathlib import Path

from gnuradio import oac
from gnuradio.oac.model import layouts

ROOT = Path(__file__).resolve().parent.parent
MOTE_DATA = ROOT.parent / "shared" / "data" / "telosb_multihop.csv"
OAC = Path(sys.executable).with_name("oac")


def design_of(symbols, function="sum", nodes=2, noise=None, **task_options):
    """A design with the given [Q] or [Q, L] table, scaled to the power limit."""
    table = oac.PowerLimit().fill(symbols.reshape(1, len(symbols), -1))
    task = oac.Task(function, nodes, task_options.pop("quantiser", len(symbols)), **task_options)
    return oac.Design(task, table, noise or oac.Noise("gaussian", 0.02))


def qam_sum(nodes=2, levels=4, noise=None):
    return design_of(layouts.square_qam(levels), "sum", nodes, noise)


def run_oac(*words, timeout=200, **options):
    command = [OAC, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=timeout, **options)


def assert_refused(result, cause):
    """The command failed with one line that holds `cause`."""
    assert result.returncode != 0
    assert len(result.stderr.strip().splitlines()) == 1, result.stderr
    assert cause in result.stderr
