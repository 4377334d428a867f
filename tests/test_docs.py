"""Runs the sh and python blocks of each page, in order, in a scratch folder."""

import os
import re
import subprocess
import sys

import pytest
from grc_support import home_environment

from support import OAC, ROOT

BLOCK = re.compile(r"^```(sh|python)\n(.*?)^```", re.M | re.S)
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=name_of)
def test_documented_commands_run(page, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    environment = home_environment(tmp_path) | {"PATH": f"{OAC.parent}:{os.environ['PATH']}"}
    for language, code in BLOCK.findall(page.read_text()):
        runner = ["bash", "-euc"] if language == "sh" else [sys.executable, "-c"]
        result = subprocess.run(
            [*runner, code], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert result.returncode == 0, f"{code}\n{result.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[)#]", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
