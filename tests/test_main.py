"""What every subcommand shares: its help, its usage errors, and starting beside a broken one."""

import subprocess
import sys

import pytest
from gnuradio.oac.cli.commands import keys
from gnuradio.oac.cli.main import main


def test_help_ends_with_the_example(capsys):
    with pytest.raises(SystemExit):
        main(["keys", "--help"])
    assert capsys.readouterr().out.splitlines()[-1].strip() == keys.EXAMPLE


@pytest.mark.parametrize("arguments", [["keys"], ["keys", "folder", "--colour"]])
def test_a_usage_error_points_to_the_commands_own_help(arguments, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(arguments)
    assert capsys.readouterr().err.endswith("(see 'oac keys --help')\n")


def test_a_command_that_cannot_be_imported_leaves_the_others_working():
    program = (
        "import sys; sys.modules['gnuradio.oac.cli.commands.design'] = None;"
        "from gnuradio.oac.cli.main import main;"
        "print(main(['design', '--nodes', '4'])); main(['doctor', '--help'])"
    )
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert ended.returncode == 0
    assert ended.stdout.startswith("1\nusage: oac doctor")
    assert ended.stderr.startswith("oac design: it cannot be loaded") and "doctor" in ended.stderr
