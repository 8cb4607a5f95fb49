import os
import subprocess
import sys

import pytest

from convsf.cli.main import COMMANDS, options_of
from convsf.cli.options import naming
from convsf.errors import Message


def test_the_overview_lists_every_command(cli):
    shown = cli("")
    assert shown.code == 0
    assert all(f"\n  {name} " in shown.out for name in COMMANDS)


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_an_example(cli, name):
    shown = cli(name, "--help")
    assert shown.code == 0
    assert f"convsf {name}" in shown.out.partition("Example")[2]


@pytest.mark.parametrize("line", ["facter", "factor --materal-cov 0.1", "factor --material-cov x"])
def test_a_slip_of_the_hand_gets_one_line(cli, line):
    shown = cli(line)
    assert (shown.code, shown.out, shown.err.count("\n")) == (2, "", 1)


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        (Message.of("rule", "is 'x', but a rule must be"), "--rule is 'x', but a rule must be"),
        (Message.of("material_cov[2]", "is 10"), "value 3 of --material-cov is 10"),
        (Message("give `column`").within("tests"), "give --tests-column"),
        ("give `column='a b'` or `separate_zeros=False`", 'give --column "a b" or --fit-zeros'),
        ("cannot read material_cov.csv", None),
        ("the keys here are min_beta, material_cov", None),
        (Message.of("load_years", "is 0"), None),
    ],
)
def test_messages_name_options_as_they_are_typed(message, expected):
    own = {name: options_of("curve")[name] for name in ("rule", "material_cov")}
    assert naming(own | options_of("snow")).reword(message) == (expected or message)


def start(line, **environment):
    command = [sys.executable, "-m", "convsf", *line.split()]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, env=os.environ | environment, **pipes)


def test_greek_is_spelled_out_in_a_windows_code_page():
    line = "factor --material-cov 0.1 --load-ratio 0.5 --rule 8.13"
    with start(line, PYTHONIOENCODING="cp1252") as process:
        out, err = process.communicate()
    assert (process.returncode, err) == (0, b"")
    assert all(word in out.decode("cp1252") for word in ("gammaM", "±", "beta = 3.826", "psi0"))


def test_a_reader_that_leaves_early_causes_no_traceback():
    with start("curve --points 2001 --csv") as process:
        assert process.stdout.readline().startswith(b"material,")
        process.stdout.close()
        assert process.stderr.read() == b""
