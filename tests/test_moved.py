from importlib import import_module

import pytest
from gnuradio.oac.moved import MOVED


@pytest.mark.parametrize(("old", "new"), MOVED.items())
def test_a_released_import_path_gives_the_same_module(old, new):
    module = import_module(f"gnuradio.oac.{old}")
    if isinstance(new, str):
        assert module is import_module(f"gnuradio.oac.{new}")
    else:
        parts = [import_module(f"gnuradio.oac.{part}") for part in new]
        assert {name for part in parts for name in vars(part) if name[0] != "_"} <= set(dir(module))


def test_a_moved_module_is_still_an_attribute_of_its_old_package():
    from gnuradio import oac
    from gnuradio.oac.link import frame

    assert frame.Frame is oac.Frame
