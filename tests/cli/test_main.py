import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from convsf.cli.main import COMMANDS, options_of
from convsf.cli.options import naming
from convsf.cli.output import command_line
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


def test_csv_is_utf_8_whatever_the_code_page(tmp_path):
    table = tmp_path / "cases.csv"
    table.write_text("name,material_cov,load_ratio\nsłup,0.1,0.5\n", encoding="utf-8")
    with start(f"factor --table {table} --csv", PYTHONIOENCODING="cp1252") as process:
        assert "słup" in process.communicate()[0].decode("utf-8")


def test_a_file_in_use_does_not_cost_the_result(cli, tmp_path, monkeypatch):
    def held_open(*_):
        raise PermissionError(13, "Access is denied")  # as on Windows

    (plot := tmp_path / "open.svg").write_text("old")
    monkeypatch.setattr(Path, "replace", held_open)
    shown = cli("buckling --curve b --plot", plot)
    assert (shown.code, plot.read_text(), list(tmp_path.iterdir())) == (2, "old", [plot])
    assert "γM runs from" in shown.out
    assert "open.svg: the file is in use" in shown.err


def test_a_terminal_shows_a_warning_once(cli, tmp_path, monkeypatch):
    (record := tmp_path / "snow.csv").write_text("load (kN/m2)\n1\n1.4\n0.8\n1.1\n1.7\n0.9\n")
    for stream in (sys.stdout, sys.stderr):
        monkeypatch.setattr(stream, "isatty", lambda: True)
    monkeypatch.setattr(os.path, "sameopenfile", lambda *_: False)
    shown = cli("snow --resistance lognormal:mean=3,cov=0.1 --data", record)
    assert (shown.out + shown.err).count("A short record") == 1


def test_a_sheets_command_has_only_the_quotes_that_every_shell_knows():
    words = ["fit", "my data.csv", "--where", "d>=200", "--load", "gumbel:mean=1,cov=0.2", "-0.7"]
    line = command_line(words)
    assert line == 'fit "my data.csv" --where "d>=200" --load "gumbel:mean=1,cov=0.2" "-0.7"'
    assert shlex.split(line) == words


@pytest.mark.parametrize("name", COMMANDS)
def test_no_example_needs_a_unix_shell(cli, name):
    assert not re.search(r"&&|\\$| '", cli(name, "--help").out, re.MULTILINE)


def test_a_value_may_begin_with_a_minus_and_a_file_is_named_plainly(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.csv").write_text("No;MPa\n1;31,2\n2;35,5\n3;-7,5\n4;38,1\n5;33,0\n6;29,4\n")
    found = cli("fit ./a.csv --column 2 --family normal --missing -7,5 --json").json
    assert (found["file"], found["n"]) == ("a.csv", 5)
