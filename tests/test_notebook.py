import re

import nbformat
import pytest
from nbclient import NotebookClient

from support import ROOT


def test_the_notebook_runs_and_shows_its_pictures(tmp_path, monkeypatch):
    for name in ("JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    notebook = nbformat.read(ROOT / "examples" / "tour.ipynb", 4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2
    printed = "".join(output.get("text", "") for output in outputs)
    true, decoded = map(float, re.search(r"true (\S+), decoded (\S+)", printed).groups())
    assert decoded == pytest.approx(true, abs=0.003)
