import subprocess
import sys

import pytest
import yaml
from grc_support import DEFINITIONS, compile_flowgraph, drive_flowgraph

from support import ROOT

EXAMPLE = ROOT / "examples" / "oac_sum.grc"
MOVE_THE_SLIDER = """
import time
flowgraph = Flowgraph()
flowgraph.start()
flowgraph.show()
for scale in (0.002, 0.15):
    flowgraph.set_scale(scale)
    flowgraph.meter.reset()
    while flowgraph.meter.count < 2000:
        application.processEvents()
        time.sleep(0.01)
    print("error", flowgraph.meter.mse())
flowgraph.stop()
flowgraph.wait()
"""


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/**/*.grc")), ids=lambda path: path.name)
def test_every_example_compiles(path, tmp_path):
    assert "oac." in compile_flowgraph(path, tmp_path).read_text()


@pytest.mark.parametrize(
    "path", sorted(DEFINITIONS.glob("*.block.yml")), ids=lambda path: path.name
)
def test_every_definition_has_help_and_a_category(path):
    definition = yaml.safe_load(path.read_text())
    assert path.name == f"{definition['id']}.block.yml"
    assert definition["category"].startswith("[OAC]")
    assert definition["documentation"]


def test_the_slider_changes_the_error(tmp_path):
    output = drive_flowgraph(compile_flowgraph(EXAMPLE, tmp_path), MOVE_THE_SLIDER, screen=True)
    quiet, loud = (float(line[6:]) for line in output.splitlines() if line.startswith("error "))
    assert quiet == pytest.approx(4 / 12, rel=0.5)  # four readings, each rounded to a step of 1
    assert loud > 3 * quiet


def test_the_other_choices_of_each_definition_run(tmp_path):
    flowgraph = yaml.safe_load(EXAMPLE.read_text())
    changes = {
        "air": {"model": "random", "k_factor": "3", "coherence": "samp_rate", "seed": "1"},
        "noise": {"kind": "gnd", "shape": "0.8"},
        "decoder": {"rule": "'median'", "design": repr(str(EXAMPLE.parent / "designs/sum.json"))},
    }
    for block in flowgraph["blocks"]:
        block["parameters"] |= changes.get(block["name"], {})
    flowgraph["connections"] += [
        ["air", "gains", "precoder_1", "gain"],
        ["decoder", "1", "error", "0"],
    ]
    flowgraph["connections"].remove(["meter", "0", "error", "0"])
    (tmp_path / "other.grc").write_text(yaml.safe_dump(flowgraph))
    code = "f = Flowgraph(); f.set_gains([1] * 4); print(f.decoder.decoder.rule, f.noise.noise)"
    output = drive_flowgraph(compile_flowgraph(tmp_path / "other.grc", tmp_path), code, screen=True)
    assert "median gnd noise (shape 0.8)" in output


def test_the_headless_app(tmp_path):
    command = [sys.executable, ROOT / "apps" / "oac_headless.py", "--scale=0", "--values=500"]
    output = subprocess.check_output(command, cwd=tmp_path, text=True, timeout=120)
    assert "500 values" in output
    assert float(output.split()[-1]) < 1e-8
