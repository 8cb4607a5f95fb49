import hashlib
import io
import math

import numpy as np
import openpyxl
import pytest

import convsf as cs

# Made-up tests.
HEADER = "series,test,model"
ROWS = ["A,212,190", "A,251,240", "A,305,262", "B,338,320", "B,431,365", "B,447,420"]
MEASURED, PREDICTED = np.array([row.split(",")[1:] for row in ROWS], dtype=float).T
B = MEASURED @ PREDICTED / (PREDICTED @ PREDICTED)
MODEL = "--measured test --predicted model"


@pytest.fixture
def run(cli, tmp_path):
    def call(words, *more, lines=(HEADER, *ROWS), encoding="utf-8"):
        (tmp_path / "tests.csv").write_text("\n".join(lines), encoding)
        return cli("annex-d", tmp_path / "tests.csv", words, *more)

    return call


def test_punching_tests(cli, published_data):
    """Siburg's compilation; the expected values were computed with SciPy alone."""
    words = "--measured V_test --predicted V_Rd --json"
    outcome = cli("annex-d", published_data / "punching-tests.xlsx", words)
    found = outcome.json
    assert found["n"] == 336 and "unsafe for large members" in outcome.err
    assert (found["b"], found["v_delta"]) == pytest.approx((1.90447, 0.20023), abs=5e-6)


def test_model(run, tmp_path):
    words = f"{MODEL} --covs 0.03,0.04 --mean-resistance 410 --nominal 355"
    found = run(words, "--json").json
    v_delta = math.sqrt(math.expm1(np.log(MEASURED / PREDICTED).var(ddof=1)))
    assert [found[key] for key in ("n", "b", "v_delta", "v_rt")] == pytest.approx(
        [6, B, v_delta, 0.05]
    )
    shown = run(words, "--plot", tmp_path / "model.svg").out
    assert f"{found['design']:.2f}  {found['exact']['design']:.2f}" in shown
    ratio, mean = found["exact"]["design"] / found["design"], np.mean(MEASURED / PREDICTED) / B
    assert f"{ratio:.3f} times that of Annex D. A factor of {mean:.3f} comes" in shown
    assert "few tests" in shown and "<svg" in (tmp_path / "model.svg").read_text("utf-8")
    assert f"design,{found['design']},{found['exact']['design']}" in run(words, "--csv").out
    assert "model's error alone" in run(MODEL).out


def test_property(run, tmp_path):
    words = "--column test --distribution normal --cov 0.1 --where series=b"
    found = run(words, "--json").json
    assert found["characteristic"] == pytest.approx(MEASURED[3:].mean() * 0.81007, rel=1e-5)
    assert found["left_out"] == {"series is not b": [2, 3, 4]}
    assert "known beforehand" in run(words, "--plot", tmp_path / "cores.svg").out
    assert "<svg" in (tmp_path / "cores.svg").read_text("utf-8")


def test_a_spreadsheets_file(run):
    rows = [row.replace(",", ";") + ",0" for row in ROWS]
    lines = ["Prüfbericht", "", HEADER.replace(",", ";"), *rows]
    assert run(MODEL, "--json", lines=lines, encoding="cp1252").json["b"] == pytest.approx(B)


def test_a_gap_in_either_column_leaves_out_the_whole_test(run):
    outcome = run(MODEL, "--json", lines=[HEADER, "A,,900", *ROWS, "B,5,-999"])
    assert (outcome.json["n"], outcome.json["b"]) == pytest.approx((6, B))
    assert "row 2 (test: blank)" in outcome.err and "row 9 (model: code -999)" in outcome.err


@pytest.mark.parametrize(
    ("words", "lines", "message"),
    [
        (MODEL, ["# made up", HEADER, *ROWS, "B,0,400"], "measured in row 9 is 0"),
        (MODEL, [HEADER, "A,200,-1", *ROWS], "predicted in row 2 is -1"),
        (MODEL, [HEADER, *ROWS[:2]], "too few tests: measured has 2 (rows 2, 3)"),
        (MODEL, [HEADER, *ROWS, "B,400 kN,400"], "row 8"),
        ("", [HEADER, *ROWS], "2 'test'"),
        ("--measured series", [HEADER, *ROWS], "the numbers are in 2 'test', 3"),
        ("--measured test --predicted 2", [HEADER, *ROWS], "same column"),
        ("--measured test --covs 0.1", [HEADER, *ROWS], "give --predicted"),
        (f"{MODEL} --cov 0.1", [HEADER, *ROWS], "--cov goes with a property"),
        (f"{MODEL} --where series=C", [HEADER, *ROWS], "never 'C'"),
    ],
)
def test_refusals(run, words, lines, message):
    outcome = run(words, lines=lines)
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err


def test_an_open_file_gives_what_the_command_gives(run):
    content = "\n".join([HEADER, "A,,900", *ROWS]).encode()
    upload = io.BytesIO(content)
    upload.name = "tests.csv"
    result = cs.annex_d_file(upload, "test", "model", covs=[0.1])
    printed = run(MODEL, "--covs 0.1 --json", lines=[HEADER, "A,,900", *ROWS]).json
    assert result.to_dict() == printed | {"file": "tests.csv"}
    assert result.specimens.source.sha256 == hashlib.sha256(content).hexdigest()
    assert "row 2 (test: blank)" in result.warnings[0]


def test_merged_cells(cli, tmp_path):
    """A merged label or prediction covers its rows."""
    book = openpyxl.Workbook()
    book.active.append(HEADER.split(","))
    for row in ROWS:
        book.active.append([row[0], *map(float, row.split(",")[1:])])
    for cells in ("A2:A4", "A5:A7", "C2:C4"):
        book.active.merge_cells(cells)
    path = tmp_path / "merged.xlsx"
    book.save(path)
    series = cs.annex_d_file(path, "test", where={"series": "B"}, cov=0.15)
    assert series.results.tolist() == [338, 431, 447]
    assert cli("annex-d", path, MODEL, "--json").json["n"] == 6


def test_a_property_of_several_series_is_questioned():
    content = io.BytesIO(b"Serie;fc\nA;31\nA;37\nA;29\nB;52\nB;47\nB;44\n")
    assert "`where='Serie=A'`" in cs.annex_d_file(content, "fc").warnings[0]
    assert not cs.annex_d_file(content, "fc", where="Serie=A", cov=0.15).warnings
