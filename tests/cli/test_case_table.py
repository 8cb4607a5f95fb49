"""`--table`: each row gives what that case gives alone, and a bad row loses no other."""

import csv
import io
import json
import math
from statistics import NormalDist

import openpyxl
import pytest

import convsf as cs
from convsf.calculations import measurements
from convsf.records import reading

DEPTHS = [23, 41, 20, 69, 35, 52, 18, 44, 30, 27] * 3  # made up, in cm
SNOW = "snow --snow gumbel:mean=0.9,cov=0.45 --beta 3.3 --target-years 15"
ROOF = {"snow": "gumbel:mean=0.9,cov=0.45", "resistance": "lognormal:cov=0.15", "threshold": 1.0}
TIE = """version = 1
margin = "R - k * S"
[target]
beta = 3
years = 50
[variables]
R = { distribution = "normal", mean = 10, std = 1, unit = "kN" }
S = "normal:mean=5,std=1"
k = 1
"""


@pytest.fixture
def run(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    lines = [f"{1990 + i},{depth},{2 * depth}" for i, depth in enumerate(DEPTHS)]
    (tmp_path / "depths.csv").write_text("\n".join(["winter,south (cm),north (cm)", *lines]))
    (tmp_path / "tie.toml").write_text(TIE)

    def solve(line, text, more="--json"):
        (tmp_path / "cases.csv").write_text(text, encoding="utf-8")
        return cli(line, "--table cases.csv", more)

    return solve


def rows_of(shown):
    return json.loads(shown.out)["rows"]


def test_a_table_of_roofs_gives_the_numbers_of_the_roofs_one_by_one(run, cli, monkeypatch):
    shared = "snow --data depths.csv --density 250 --target nen8700_renovation_cc2"
    text = (
        "Name;column;Resistance characteristic (kN/m²);Permanent load;overshoot (cm);beta\n"
        "School;2;3,2;0,6;10;\nHall;3;2,0;normal:mean=0.9,cov=0.1;20;\nStore;2;9;0,6;5;3,8\n"
    )
    reads = []
    monkeypatch.setattr(
        reading, "read_table", lambda *a, f=reading.read_table, **k: reads.append(1) or f(*a, **k)
    )
    measurements._fit.cache_clear()
    rows = rows_of(run(shared + " --resistance glulam:kmod=0.8", text))
    assert len(reads) == 2  # once for each of the two columns
    assert [row["outcome"] for row in rows] == ["solved", "not enough", "not needed"]
    beam = "--resistance glulam:kmod=0.8,characteristic="
    alone = (
        f"{shared} --column 2 {beam}3.2 --permanent 0.6 --overshoot 10cm",
        f"{shared} --column 3 {beam}2 --permanent normal:mean=0.9,cov=0.1 --overshoot 20cm",
        f"{shared.partition(' --target')[0]} --column 2 {beam}9 --permanent 0.6 --overshoot 5cm "
        "--beta 3.8 --target-years 15",
    )
    for row, line in zip(rows, alone, strict=True):
        one = cli(line, "--json").json
        assert one.keys() <= row.keys()
        for key in ("value", "error", "beta", "before", "depth_cm", "target", "warnings"):
            assert row[key] == one[key], key


def test_a_bad_row_has_its_message_and_a_warning_stays_with_its_row(run):
    text = (
        "resistance,permanent,missed\n2.4,0.6,0\n2.4,0.6,7\nstrong,0.6,0\n2400,0.6,0\n2.4,,0\n"
        "2.4,NA,0\n2.4,0.6,0,1\n"
    )
    shown = run(SNOW, text)
    rows = rows_of(shown)
    assert shown.code == 2 and [row["row"] for row in rows] == [2, 3, 4, 5, 6, 7, 8]
    assert rows[0]["value"] == pytest.approx(1.8) and rows[1]["value"] is None
    causes = (None, "is 7", "strong", None, None, "'NA'", "4 cells")
    for row, cause in zip(rows, causes, strict=True):
        assert cause in row["problem"] if cause else row["problem"] is None
    assert not rows[0]["warnings"] and "same unit" in rows[3]["warnings"][0]
    assert rows[4]["warnings"] == ["permanent is blank, and is taken as none."]
    assert run(SNOW, text, "").out.startswith("Check the inputs of 2 rows (5-6)")
    saved = list(csv.DictReader(run(SNOW, text, "--csv").out.splitlines()))
    assert "same unit" in saved[3]["warnings"] and "is 7" in saved[1]["problem"]


@pytest.mark.parametrize(
    ("text", "more", "said"),
    [
        ("resistance,roof_facter\n2,1\n", "--roof-factor 0.8", "did you mean 'roof_factor'"),
        ("name,size\na,1\n", "", "no column that names an input"),
        ("resistance,data\n2,depths.csv\n", "", "cannot differ by row"),
        ("resistance,missed (%)\n2,1\n", "", "per cent"),
        ("resistance (kN/m2),permanent (kg/m2)\n2,60\n", "", "Nothing is converted"),
        ("resistance.mean\n2\n3\n", "--resistance 2*glulam_model", "one distribution or model"),
        ("resistance\n2\n3\n", "--permanent heavy", "--permanent"),
        ("resistance\n2\n3\n", "--by-year", "for one structure"),
    ],
)
def test_a_fault_of_the_whole_table_gets_one_line(run, text, more, said):
    shown = run(SNOW, text, more)
    assert (shown.code, shown.out, shown.err.count("\n")) == (2, "", 1)
    assert said in shown.err


def test_a_row_has_its_own_density(run):
    rows = rows_of(run(SNOW + " --resistance 2 --density 250", "name,density\na,400\nb,\n"))
    assert [row["depth_cm"] for row in rows] == pytest.approx(
        [2 / (density * 9.80665e-5) for density in (400, 250)]
    )


def test_the_sheet_of_a_table_draws_the_shared_fit_once(run, tmp_path):
    shared = "snow --data depths.csv --column 2 --density 250 --target nen8700_renovation_cc2"
    assert run(shared, "resistance\n1.2\n1.5\n", "--report t.html").code == 0
    assert (tmp_path / "t.html").read_text().count("<img") == 2  # the fit, and the rows


def test_a_fragility_curve_of_a_limit_state(run, tmp_path):
    text = "S.mean,k,R (kN)\n4,1,\n6,1.5,\n5,1,9\n"
    rows = rows_of(run("limit-state tie.toml", text))
    assert [row["beta"] for row in rows] == pytest.approx([6 / 2**0.5, 1 / 3.25**0.5, 4])
    assert [row["reached"] for row in rows] == [True, False, True]
    assert "R is random in the file" in rows[2]["warnings"][0]
    assert "Nothing is converted" in run("limit-state tie.toml", "R.mean (MN)\n1\n").err
    solved = rows_of(run("limit-state tie.toml --solve k", "beta,S\n2,5\n,4\n"))
    assert [row["value"] for row in solved] == pytest.approx([8 / 5, 7 / 4])


def test_proof_loads_go_to_a_workbook_a_plot_and_a_sheet(run, cli, tmp_path):
    files = "--xlsx t.xlsx --plot t.svg --report t.html"
    shown = run("proof-load --variable normal:cov=0.2 --beta 3", "variable.mean\n10\n20\n", files)
    assert shown.code == 0 and "from 16.0" in shown.out
    header, *rows = openpyxl.load_workbook(tmp_path / "t.xlsx")["Data"].values
    assert [row[header.index("value")] for row in rows] == pytest.approx([16, 32])
    assert "variable.mean" in (tmp_path / "t.svg").read_text()
    (tmp_path / "cases.csv").unlink()
    again = cli("run t.html")
    assert again.code == 0 and "the same as on the sheet" in again.out + again.err


@pytest.mark.parametrize(
    ("line", "column", "value", "key"),
    [
        ("beta --material-cov 0.1 --load-ratio 0.5", "gamma_m", 1.2, "beta"),
        ("annex-a", "depth", 300, "exact_gamma_m"),
        (
            "design-value --resistance lognormal:mean=1,cov=0.1",
            "resistance_alpha",
            0.5,
            "resistance",
        ),
    ],
)
def test_the_other_calculations(run, cli, line, column, value, key):
    (row,) = rows_of(run(line, f"{column}\n{value}\n"))
    assert row[key] == cli(line, f"--{column.replace('_', '-')} {value} --json").json[key]


def test_in_python():
    pandas = pytest.importorskip("pandas")
    steps = []
    frame = pandas.DataFrame({"name": ["a", "b", "c"], "resistance.mean": [2.0, 3.0, math.nan]})
    table = cs.solve_table("snow", frame, **ROOF, progress=lambda *step: steps.append(step))
    log_std = math.sqrt(math.log(1.0225))
    # The cap is reached in one of 50 winters all but surely, so only the resistance counts.
    assert table["beta"][:2] == pytest.approx([math.log(x) / log_std - log_std / 2 for x in (2, 3)])
    assert list(table.problems) == [4] and steps == [(1, 3), (2, 3), (3, 3)]
    assert list(table.to_dataframe()["name"]) == ["a", "b", "c"]
    assert table.rows[0]["pf"] == pytest.approx(NormalDist().cdf(-table["beta"][0]))


def test_other_processes_give_the_same_rows():
    cases = b"resistance.mean,permanent\n2,0.5\n3,x\n3,\n"
    one, two = (cs.solve_table("snow", io.BytesIO(cases), **ROOF, workers=n) for n in (1, 2))
    assert one.to_dict() == two.to_dict() and str(two).startswith("Check the inputs of row 4")


def test_a_row_is_kept_in_a_few_hundred_bytes():
    table = cs.solve_table("snow", {"resistance.mean": [2.0, 2.1, 2.2]}, **ROOF)
    assert max(map(len, table._tally._packed)) < 600


def test_a_row_has_its_own_life(run, tmp_path):
    life = TIE.replace("[target]\nbeta = 3\nyears = 50", 'years = 5\nyearly = ["S"]')
    (tmp_path / "tie.toml").write_text(life)
    rows = rows_of(run("limit-state tie.toml", "years,R\n1,8\n10,8\n"))
    assert [row["pf"] for row in rows] == pytest.approx(
        [1 - NormalDist().cdf(3) ** n for n in (1, 10)]
    )


def test_a_table_of_factors_is_drawn_for_both_periods():
    table = cs.factor_table(io.BytesIO(b"load_ratio\n0\n0.5\n1\n"), material_cov=0.1)
    short, full = cs.report.plot(table).axes
    assert list(short.lines[0].get_xdata()) == [0, 0.5, 1] and "5-year" in short.get_ylabel()
    assert list(full.lines[0].get_ydata()) == list(table.full_period_value)
