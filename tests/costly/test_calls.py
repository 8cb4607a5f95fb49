"""No call is wasted or lost: batches, failed calls, progress, and the file of evaluations."""

import logging
import math
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from scipy import stats

import convsf as cs

VARIABLES = {"r": cs.Normal(30, std=4), "e": cs.Normal(10, std=3)}
VERSION_1 = Path(__file__).with_name("version_1.jsonl")
# A program of its own. It notes each run, and prints five digits.
PROGRAM = """
import sys
r, e = map(float, sys.argv[2:])
with open(sys.argv[1], "a") as log:
    print(r, e, file=log)
print(f"{e / r:.5g}")
"""
STUDY = """
import os, subprocess, sys
import convsf as cs

def margin(r, e):
    command = [sys.executable, "-SI", "program.py", "runs.txt", repr(r), repr(e)]
    return 1 - float(subprocess.run(command, capture_output=True, check=True).stdout)

def kill(done, limit):
    if done == int(sys.argv[1]):
        os._exit(9)

variables = {"r": cs.Normal(30, std=4), "e": cs.Normal(10, std=3)}
result = cs.reliability(
    margin, variables, max_evaluations=44, evaluations_file="kept.jsonl", progress=kill
)
print(result.beta, result.beta_error)
"""


def difference(r, e):
    return r - e


def form(function, path=None, variables=VARIABLES, **options):
    return cs.form(function, variables, max_evaluations=30, evaluations_file=path, **options)


def test_a_separate_program_survives_being_killed_halfway(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    (tmp_path / "study.py").write_text(STUDY)
    options = {"cwd": tmp_path, "capture_output": True, "text": True}
    first, second = (
        subprocess.run([sys.executable, "study.py", x], **options) for x in ("22", "0")
    )
    assert (first.returncode, second.returncode) == (9, 0), second.stderr
    beta, error = map(float, second.stdout.split())
    assert abs(beta - 4) <= error < 0.05
    runs = (tmp_path / "runs.txt").read_text().splitlines()
    assert len(set(runs)) == len(runs) == 44


def test_a_higher_limit_begins_with_the_same_points(tmp_path):
    path = tmp_path / "kept.jsonl"
    for limit in (33, 45):
        result = cs.reliability(difference, VARIABLES, max_evaluations=limit, evaluations_file=path)
    assert "33 of the 45 evaluations come from kept.jsonl" in " ".join(result.warnings)
    assert path.read_text().count('"inputs"') == 45


def test_the_points_go_out_in_batches():
    sizes = []

    def spread(function, points):
        sizes.append(len(points))
        return map(function, points)

    cs.reliability(difference, VARIABLES, max_evaluations=41, workers=spread)
    assert [size for size in sizes if size] == [1, 4, 12, 12, 12]


def test_workers_change_nothing():
    with ThreadPoolExecutor(2) as pool:
        results = [form(difference, workers=each).beta for each in (1, pool, pool.map)]
    assert results == [pytest.approx(4)] * 3


def test_other_processes_need_a_function_that_can_be_sent():
    assert cs.fosm(complex_margin, {"real": cs.Normal(3, std=1)}, workers=2).beta == pytest.approx(
        3
    )
    with pytest.raises(cs.InputError, match="cannot be sent to other processes"):
        form(lambda r, e: r - e, workers=2)


def complex_margin(real):
    return real


def test_progress(caplog, monkeypatch):
    shown = []
    form(difference, progress=lambda *counts: shown.append(counts))
    assert shown == [(done, 30) for done in range(1, 7)]
    monkeypatch.setattr("convsf.model.calls._NOTICE_SECONDS", -1.0)
    with caplog.at_level(logging.WARNING, "convsf"):
        form(difference)
    assert caplog.messages[-1] == "convsf has made 6 of at most 30 calls."


@pytest.mark.parametrize("fault", ["is NaN", "raised RuntimeError: no convergence"])
def test_a_failed_call_is_reported_with_its_inputs_and_widens_the_error(fault):
    def margin(r, e):
        if not 20 < e < 21.5:
            return r - e
        if fault == "is NaN":
            return math.nan
        raise RuntimeError("no convergence")

    result = cs.reliability(margin, VARIABLES, max_evaluations=60)
    (warning,) = (each for each in result.warnings if "gave no margin" in each)
    assert fault in warning and 20 < float(warning.split("e = ")[1].split(",")[0]) < 21.5
    assert 0.08 < result.error / stats.norm.sf(4) < 0.6


@pytest.mark.parametrize(
    ("margin", "message", "most"),
    [
        (lambda r, e: math.nan, "at the medians.*at r = 30, e = 10, margin is NaN", 1),
        (lambda r, e: r - e if r > 25 else math.nan, r"\d+ of \d+ calls gave no margin", 20),
        (lambda r, e: r - e if r == 30 or e == 10 else {}["u"], "in a row failed.*KeyError", 10),
    ],
)
def test_a_broken_model_is_not_called_on_and_on(recorded, margin, message, most):
    with pytest.raises(cs.InputError, match=message):
        cs.reliability(margin := recorded(margin), VARIABLES, max_evaluations=300)
    assert len(margin.points) <= most


def test_a_call_that_raised_is_tried_again_in_the_next_run(tmp_path):
    with pytest.raises(cs.InputError, match="OSError: no licence"):
        form(lambda r, e: (_ for _ in ()).throw(OSError("no licence")), tmp_path / "kept")
    assert form(difference, tmp_path / "kept").beta == pytest.approx(4)


def test_a_file_of_version_1(tmp_path, recorded):
    path, margin = shutil.copy(VERSION_1, tmp_path), recorded(difference)
    assert cs.fosm(margin, VARIABLES, evaluations_file=path).beta == pytest.approx(4)
    assert len(margin.points) == 1  # the code is not the one that wrote it, so one call checks it


@pytest.mark.parametrize("cut", [1, 2, 30])
def test_a_stop_in_the_middle_of_a_line(tmp_path, cut):
    form(difference, path := tmp_path / "kept")
    whole = path.read_bytes()
    path.write_bytes(whole[:-cut])
    form(difference, path)
    assert path.read_bytes() == whole


SETTINGS = {"factor": 1.0}


def scaled(r, e):
    return r - SETTINGS["factor"] * e


def test_another_model_is_refused(tmp_path, monkeypatch):
    form(scaled, path := tmp_path / "kept")
    kept = path.read_bytes()
    monkeypatch.setitem(SETTINGS, "factor", 1.001)
    for other in (scaled, lambda r, e: r - 2 * e):
        with pytest.raises(cs.InputError, match=r"another model: at .* margin was"):
            form(other, path)
    with pytest.raises(cs.InputError, match="another model: its margin takes e, r"):
        form(lambda r: r - 10, path)
    assert path.read_bytes() == kept


def test_a_constant_is_one_of_the_inputs(tmp_path):
    for k, beta in ((0, 4), (5, 3)):
        result = form(lambda r, e, k: r - e - k, tmp_path / "kept", VARIABLES | {"k": k})
        assert result.beta == pytest.approx(beta)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"year,load\n2001,3.5", "is not a file of evaluations"),
        (b"\xff\xfe[", "is not a file of evaluations"),
        (b'{"format": "convsf evaluations", "version": 2}\n', "has version 2"),
        (VERSION_1.read_bytes().replace(b'"value": 20.0}', b'"value": "20"}'), "damaged in line 3"),
    ],
)
def test_another_file_is_refused_and_left_as_it_is(tmp_path, content, message):
    (path := tmp_path / "kept").write_bytes(content)
    with pytest.raises(cs.InputError, match=message):
        form(difference, path)
    assert path.read_bytes() == content
