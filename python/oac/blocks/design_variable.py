"""What GNU Radio Companion's design variable calls."""

import sys
from pathlib import Path

from ..errors import OacError
from ..files import PathLike
from ..model.design import Design
from ..model.design_file import load

_EXAMPLES = Path(__file__).parent.parent / "examples"


def find_design(path: PathLike) -> Design:
    """Load a design from the current folder, the running script's, or the installed examples."""
    if not str(path):
        raise OacError("choose a design file; 'oac design' makes one")
    places = (folder / path for folder in (Path(), Path(sys.argv[0]).parent, _EXAMPLES))
    return load(next((place for place in places if place.exists()), path))
