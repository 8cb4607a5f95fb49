"""`convsf factor --table`. The factors are from nested quadrature that shares no code with it."""

import csv
import io
import json
import math
from statistics import NormalDist

import pytest

import convsf as cs
from convsf.direct import table as case_table
from convsf.files import case_table as cases
from convsf.solver import sweep
from convsf.solver.hermite.rule import attempt

HALF, PERMANENT, FIFTY_YEARS = 1.032304453998307, 1.047425291046863, 1.5078479679439851


@pytest.fixture
def table(cli, tmp_path):
    def solve(text, options="--json", encoding="utf-8"):
        path = tmp_path / "cases.csv"
        path.write_text(text, encoding=encoding)
        return cli("factor --table", path, options)

    return solve


def values(outcome):
    return [row["value"] for row in json.loads(outcome.out)["rows"]]


def close(expected):
    return [None if value is None else pytest.approx(value, rel=1e-9) for value in expected]


def test_a_bad_row_is_reported_by_number_and_loses_no_other(table):
    text = (
        "material_cov,load_ratio,rule\n0.1,0.5,8.12\n10,0.5,8.12\n0.1,,8.12\n0.1,half,8.12\n"
        "0.1,0.5,9\n0,1,0,5,8.12\n0.1,NA,8.12\n0.1,1.2,8.12\n0.1,0,8.13\n"
    )
    shown = table(text)
    assert shown.code == 2
    assert values(shown) == close([HALF, *[None] * 7, PERMANENT])
    causes = ("is 10", "blank", "'half'", "'9'", "5 cells", "'NA'", "is 1.2")
    for row, (line, cause) in enumerate(zip(shown.err.splitlines(), causes, strict=False), start=3):
        assert f"row {row}:" in line
        assert cause in line
    assert "no result for 7 of 9 rows" in shown.err
    assert "row 3: material_cov is 10" in table(text, "").out


def test_a_row_with_no_solution_is_exit_1(table):
    shown = table("load_ratio,beta\n0.5,1\n0.5,4\n1,4\n", "--material normal:mean=2,cov=0.3 --json")
    assert shown.code == 1
    assert [value is None for value in values(shown)] == [False, True, True]


def test_a_spreadsheets_spelling(table):
    text = "My cases\n\nMaterial CoV;load-ratio;γQ;Rule\n0,1;0,5;1,5;6,1\n0,1;0;1,5;8,12\n"
    assert values(table(text, encoding="utf-16")) == close([HALF, PERMANENT])


def test_options_stand_in_for_absent_columns_and_blank_cells(table):
    shown = table("load_ratio,load_years\n0.5,5\n1,\n", "--material-cov 0.1 --load-years 50 --json")
    assert (shown.code, values(shown)) == (0, close([HALF, FIFTY_YEARS]))
    assert "load_years is taken as 50" in shown.err


def test_each_row_has_its_own_words_and_target(table, cli):
    text = "rule,dependent,beta\n8.13,no,3\n8.12,yes,3\n8.13,no,\n8.14,FALSE,4\n8.13,0,3\n"
    alone = ("8.13 --beta 3", "8.12 --dependent --beta 3", "8.13", "8.14 --beta 4", "8.13 --beta 3")
    common = "--material-cov 0.2 --load-ratio 0.3 --json"
    expected = [cli("factor", common, "--rule", each).json["value"] for each in alone]
    assert values(table(text, common)) == close(expected)


def test_a_load_factor_for_each_row(table):
    text = f"load_ratio,load_years,gamma_m\n0.5,5,{HALF}\n1,50,1\n1,50,-1\n"
    shown = table(text, "--material-cov 0.1 --solve variable --json")
    assert values(shown) == close([1.5, 1.5 * FIFTY_YEARS, None])


def test_rows_keep_their_order_and_labels_across_blocks(table, monkeypatch):
    for module in (cases, case_table):
        monkeypatch.setattr(module, "BLOCK", 7)
    monkeypatch.setattr(case_table, "_MOST_AT_ONCE", 40)
    lines = [f"=case {i},{10 if i == 33 else 0.1},{i % 2 / 2}" for i in range(100)]
    shown = table("\n".join(["value,material_cov,load_ratio", *lines]), "--csv")
    rows = list(csv.DictReader(shown.out.splitlines()))
    assert [row["input value"] for row in rows] == [f"'=case {i}" for i in range(100)]
    expected = [0 if i == 33 else HALF if i % 2 else PERMANENT for i in range(100)]
    assert [float(row["value"] or 0) for row in rows] == close(expected)


@pytest.mark.parametrize(
    ("text", "options", "said"),
    [
        ("material_cov,load_ratio,load_year\n0.1,0.5,50", "", "did you mean 'load_years'"),
        ("material_cov,load_ratio,target\n0.1,0.5,3.8", "", "did you mean 'beta' or 'pf'"),
        ("material_cov\n0.1\n0.2", "", "no column 'load_ratio'"),
        ("material_cov,load_ratio (%)\n0.1,1", "", "per cent"),
        ("material_cov,load_ratio,Load ratio\n0.1,0.5,1", "", "already"),
        ("material_cov,load_ratio,load_model\n0.1,0.5,1.1", "", "give it as --load-model"),
        ("material_cov,load_ratio\n0.1,0.5", "--gamma-g -1", "--gamma-g is -1"),
        ("material_cov,load_ratio\n0.1,0.5", "--workers 0", "--workers is 0"),
    ],
)
def test_a_fault_of_the_whole_table_gets_one_line(table, text, options, said):
    shown = table(text, options)
    assert (shown.code, shown.out, shown.err.count("\n")) == (2, "", 1)
    assert said in shown.err


def test_likely_mistakes_are_pointed_out(table):
    text = "material_cov,load_ratio,psi0,beta\n0.1,0.5,0.5,1e-4\n10%,0.5,0.5,3.8"
    said = table(text, "--target-years 100").err
    for words in ("psi0 has no effect", "stays at 5", "first in row 2", "0.2 for 20 %"):
        assert words in said


def test_a_closing_mean_is_left_out_but_a_case_named_max_is_not(table):
    text = "name,material_cov,load_ratio\nbeam,0.1,0.5\njoist,0.1,0\n{},0.1,0.5\n"
    shown = table(text.format("Mean"))
    assert values(shown) == close([HALF, PERMANENT]) and "Row 4 is left out" in shown.err
    assert values(table(text.format("max"))) == close([HALF, PERMANENT, HALF])


def test_a_guessed_code_page_is_pointed_out(table):
    text = "name,material_cov,load_ratio\nБалка,0.1,0.5\n"
    assert "--encoding" in table(text, encoding="cp1251").err
    named = table(text, "--json --encoding cp1251", encoding="cp1251")
    assert named.json["rows"][0]["name"] == "Балка" and "--encoding" not in named.err


def test_the_papers_spelling_of_a_rule(table):
    text = "material_cov;load_ratio;rule\n0,2;0,1;8.13a,b\n0,2;0,1;8,14a,b\n"
    assert values(table(text)) == close([1.2181697410459655, 1.3234436692845057])


def test_rows_with_a_short_load_also_get_the_full_period(table):
    text = "material_cov,load_ratio,load_years\n0.1,1,5\n0.1,1,50\n"
    rows = list(csv.DictReader(table(text, "--csv").out.splitlines()))
    assert float(rows[0]["full_period_value"]) == pytest.approx(FIFTY_YEARS, rel=1e-9)
    assert rows[1]["full_period_value"] == ""
    assert "50-year load in those rows, γM = 1.508" in table(text, "").out.splitlines()[1]


def test_a_target_in_each_row_is_one_sweep(monkeypatch):
    betas, calls = [2 + row / 20 for row in range(60)], []
    lines = [
        f"{beta}," if row % 2 else f",{NormalDist().cdf(-beta)}" for row, beta in enumerate(betas)
    ]
    file = io.BytesIO("\n".join(["beta,pf", *lines, "3,0.001", "99,"]).encode())
    monkeypatch.setattr(sweep, "attempt", lambda *given: calls.append(1) or attempt(*given))
    result = cs.factor_table(file, material_cov=0.1, load_ratio=0, permanent_cov=0, load_years=50)
    log_std = math.sqrt(math.log(1.01))  # a lognormal material against a constant load
    expected = [math.exp((beta + NormalDist().inv_cdf(0.05)) * log_std) / 1.35 for beta in betas]
    assert list(result.value[:60]) == close(expected) and len(calls) == 1
    assert (list(result.problems), result.bad_rows) == ([62, 63], 2)
    assert result.rows[-2]["problem"] == "give either beta or pf, not both"
