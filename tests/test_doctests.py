"""Runs the examples in the package's docstrings, each docstring in its own scratch folder.

`oac` and `np` are predefined, and the folder has `examples/`. To run one module's examples:

    .venv/bin/python -m pytest tests/test_doctests.py -k model.noise
"""

import doctest
import importlib
import shutil

import numpy as np
import pytest
from gnuradio import oac
from matplotlib import pyplot

from support import ROOT

PACKAGE = ROOT / "python" / "oac"
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
# Without this, numpy 2 prints a scalar as np.float64(1.5) where numpy 1 prints 1.5.
PRINT_OPTIONS = {"legacy": "1.25"} if int(np.__version__.split(".")[0]) >= 2 else {}


def modules_with_examples():
    for path in sorted(PACKAGE.rglob("*.py")):
        if ">>> " in path.read_text():
            parts = path.relative_to(PACKAGE.parent).with_suffix("").parts
            yield ".".join(parts).removesuffix(".__init__")


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_docstring_examples_run(name, tmp_path, monkeypatch):
    module = importlib.import_module(f"gnuradio.{name}")
    # Examples see none of the module's own names, since a user who copies them would not either.
    found = doctest.DocTestFinder().find(module, globs={"oac": oac, "np": np})
    docstrings = [docstring for docstring in found if docstring.examples]
    assert docstrings, "the module has >>> lines, but not where doctest looks for them"

    runner, complaints = doctest.DocTestRunner(verbose=False, optionflags=FLAGS), []
    for docstring in docstrings:
        folder = tmp_path / docstring.name
        shutil.copytree(ROOT / "examples", folder / "examples")
        monkeypatch.chdir(folder)
        with np.printoptions(**PRINT_OPTIONS):
            runner.run(docstring, out=complaints.append)
        pyplot.close("all")
    if complaints:
        pytest.fail("".join(complaints), pytrace=False)
