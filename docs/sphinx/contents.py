"""Makes the site's navigation from the tables of contents that the Markdown pages show."""

import re
from pathlib import Path

from sphinx.application import Sphinx

# In these pages, each list item or table row that begins with a link is in the navigation.
_TABLES_OF_CONTENTS = ("index", "benchmarks")
_ENTRY = re.compile(r"^[-|] \[([^]]+)\]\(([^)#]+)\.md\)", re.M)
# The site needs this page among the others, and a code host at the repository's root.
_CONTRIBUTING, _ITS_COPY = "../CONTRIBUTING.md", "generated/contributing.md"


def _toctree(entries: list[str], *options: str) -> str:
    return "\n".join(["", "```{toctree}", *options, "", *entries, "```", ""])


def _copy_contributing(app: Sphinx) -> None:
    text = Path(app.srcdir, _CONTRIBUTING).read_text()
    Path(app.srcdir, _ITS_COPY).write_text(text.replace("](docs/", "](../"))


def _add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    text = source[0].replace(_CONTRIBUTING, _ITS_COPY)
    if page in _TABLES_OF_CONTENTS:
        for section in text.split("\n## "):
            if entries := [f"{title} <{target}>" for title, target in _ENTRY.findall(section)]:
                caption = [f":caption: {section.splitlines()[0]}"] * (page == "index")
                text += _toctree(entries, ":hidden:", *caption)
    elif page == "reference/api":
        text += _toctree(["/generated/api-*"], ":glob:", ":maxdepth: 2")
    source[0] = text


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", _copy_contributing)
    app.connect("source-read", _add_navigation)
