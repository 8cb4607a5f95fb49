"""Made-up files that are easy to misread, from the command line and from Python."""

import hashlib
import io
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import convsf as cs

FILES = Path(__file__).parent / "files"
pytestmark = pytest.mark.filterwarnings("ignore::convsf.fitting.procedure.FitWarning")


def flags(options):
    return " ".join(
        f"--{name.replace('_', '-')} {value}" for name, value in options.items()
    ).removesuffix(" True")


# The expected figures are SciPy's fits to the rows that should count.
@pytest.mark.parametrize(
    ("name", "options", "printed", "said"),
    [
        ("two_stations.csv", {"where": "STATION=HIGHPASS"}, "characteristic 192.0", "606 rows"),
        ("two_stations.csv", {"where": "STATION=LOWMEAD"}, "characteristic 69.1", "606 rows"),
        ("flagged.csv", {"column": "SNWD"}, "characteristic 156.4", "quality check: row 202"),
        ("flagged.csv", {"keep_flagged": True}, "characteristic 203", "isolated spike in row 202"),
        ("spike.csv", {}, "characteristic 25.3", r"38.5 in row 19 .* 1 in 400.* would be 23.4"),
        ("spike.csv", {"skip_rows": 19}, "characteristic 23.4", "skipped as asked: row 19"),
        ("spike.csv", {"skip_years": 2002}, "characteristic 23.4", "was skipped: row 19"),
        ("water.txt", {"column": "WASH_6", "unit": "mm"}, "characteristic 1.985", "of water"),
        ("cover_codes.txt", {"density": 250}, "characteristic 0.6615", "998 .KNMI: broken"),
        (
            "cover_codes.txt", {"column": "SX", "unit": "cm", "density": 250, "missing": 999},
            "characteristic 0.6615", "code 999: row 201",
        ),
        ("offseason.csv", {"column": "SNWD"}, "n 11 characteristic 220.7", "left out +none"),
        ("zero_above.csv", {"column": "SNWD"}, "n 11 zeros 3", "left out +none"),
        ("blank_years.csv", {}, "n 10", "1975 to 1989: no data"),
        ("station.dly", {"column": "SNWD"}, "n 4 loc 438.48 scale 56.98", "snow, in mm\n"),
        ("wide.csv", {"column": "Dec,Jan,Feb,Mar"}, "n 8 loc 43.18 scale 7.403", "row's largest"),
        ("wide.csv", {"column": "dec:mar"}, "n 8 loc 43.18 scale 7.403", "row's largest"),
        ("wide.csv", {"column": "2:5", "combine": "pool"}, "n 32", "pooled"),
        ("titles.dat", {"column": "GUST"}, "n 6 loc 50.96 scale 6.879", "6 read"),
        ("download.zip", {}, "n 4", "product.txt"),
        ("cores.csv", {"family": "lognormal"}, "n 6 characteristic 29.0", "0.05 fractile"),
    ],
)  # fmt: skip
def test_the_right_answer(cli, name, options, printed, said):
    result = cs.fit_file(FILES / name, **options)
    found = cli("fit", FILES / name, flags(options), "--json").json
    assert found == result.to_dict()
    words = printed.split()
    for key, text in zip(words[::2], words[1::2], strict=True):
        assert f"{found[key]:.{len(text.partition('.')[2])}f}" == text
    assert re.search(said, str(result))
    assert "--" not in str(result)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("cores.csv", {"column": "fc"}, "seems to hold strengths.*family.{1,2}lognormal"),
        ("two_stations.csv", {"column": "SNWD"}, "2 stations.*where.{1,2}STATION=HIGHPASS"),
        ("uncalculated.xlsx", {"column": "load"}, "row 4.*formula with no result"),
        ("water.txt", {"column": "WASH_6", "unit": "mm", "density": 250}, "is water equivalent"),
        ("two_winters.csv", {"kind": "maxima"}, "730 rows cannot be annual maxima"),
    ],
)
def test_the_right_refusal(cli, name, options, message):
    with pytest.raises(cs.InputError, match=message) as caught:
        cs.fit_file(FILES / name, **options)
    assert "--" not in str(caught.value)
    outcome = cli("fit", FILES / name, flags(options))
    assert (outcome.code, outcome.err.count("\n"), "`" in outcome.err) == (2, 1, False)
    assert re.search(message, outcome.err)


def test_a_merged_label_covers_its_rows(cli):
    result = cs.annex_d_file(FILES / "merged.xlsx", "strength", where="series=A")
    found = cli("annex-d", FILES / "merged.xlsx", "--measured strength --where series=A --json")
    assert found.json == result.to_dict()
    assert (result.n, round(result.design, 3)) == (15, 21.684)


def test_close_tests_show_the_design_value_for_a_larger_scatter(cli):
    result = cs.annex_d_file(FILES / "close_tests.csv", "strength")
    assert (round(result.design, 3), round(result.floor_design, 2)) == (30.655, 18.28)
    assert "design value 18.28" in cli("annex-d", FILES / "close_tests.csv", "--column 2").out


def test_tables_of_cases(cli):
    shown = cli("factor --table", FILES / "cases_cp1251.csv").out
    assert "Балка" in shown and "--encoding" in shown
    shown = cli("factor --table", FILES / "cases_mean.csv").out
    assert "joist" in shown and "Mean" not in shown and "Row 4 is left out" in shown


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux keeps to a limit on memory")
def test_a_file_too_large_for_the_memory_gives_one_line(tmp_path):
    path = tmp_path / "large.csv"
    path.write_text("time,gust,remark\n" + f"2001-01-01 00:00,12.5,{'word ' * 30}\n" * 900_000)
    limited = ["sh", "-c", 'ulimit -v 500000 && exec "$@"', "sh", sys.executable, "-m", "convsf"]
    done = subprocess.run(
        [*limited, "fit", path, "--column", "gust"], capture_output=True, text=True, timeout=120,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"}, check=False,
    )  # fmt: skip
    path.unlink()
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (1, "", 1)
    assert "not enough memory" in done.stderr


def test_a_cyrillic_name_is_read_and_the_guess_is_named():
    table = cs.read_table(FILES / "cases_cp1251.csv")
    assert table.text("name") == ["Балка"]
    assert "`encoding`" in table.warnings[0]
    assert cs.read_table(FILES / "cases_cp1251.csv", encoding="cp1251").warnings == ()


def test_a_closing_mean_is_left_out_but_a_case_called_max_may_stay():
    text = (FILES / "cases_mean.csv").read_bytes()
    assert cs.read_table(io.BytesIO(text), summaries="plain").text(1) == ["beam", "joist"]
    assert len(cs.read_table(io.BytesIO(text.replace(b"Mean", b"max")), summaries="plain")) == 3


def test_an_upload_is_read_without_a_path_and_is_cited():
    content = (FILES / "cover_codes.txt").read_bytes()
    upload = io.BytesIO(content)
    upload.name = "/no/such/folder/station.txt"
    assert cs.read_table(upload).columns == ("STN", "YYYYMMDD", "SX")
    result = cs.fit_snow(upload, density=250)
    assert "folder" not in str(result.to_dict())
    for variable in (result.distribution, result.predictive(years=50)):
        source = variable.source
        assert (source.file, source.sha256) == ("station.txt", hashlib.sha256(content).hexdigest())
        assert source.warnings == result.warnings != ()
        assert variable.fit is result
    assert "2922 read" in result.record._repr_html_()
    assert result.record.maxima.to_dict()["maxima"][0]["year"] == "2000/01"
    with pytest.raises(cs.InputError, match="mode 'rb'"):
        cs.read_table(io.StringIO("x\n1\n"))
