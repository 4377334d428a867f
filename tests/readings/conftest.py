import argparse
import shlex

import pytest
from gnuradio.oac.cli.reading_options import add_reading_options, load_readings


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Reads text or bytes as a command would, with its options."""

    def read(content, options="", nodes=2, complete=False):
        path = folder / "readings.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        args = parser.parse_args(shlex.split(options))
        return load_readings(path, args, nodes, quiet=True, need_complete_row=complete)

    folder, parser = tmp_path_factory.mktemp("forms"), argparse.ArgumentParser()
    add_reading_options(parser)
    return read
