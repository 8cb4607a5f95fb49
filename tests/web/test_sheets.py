"""A sheet shows every input, holds them as data, and gives the same numbers again."""

import base64
import html
import json
import re
import shlex
import zlib
from pathlib import Path

import pytest
from released import cases

from convsf.calculations import CALCULATIONS
from convsf.errors import InputError
from convsf.report import sheet
from convsf.web import sheets
from convsf.web.forms import FORMS
from convsf.web.tasks import perform

VERSION_1 = Path(__file__).parent / "version_1" / "snow-sheet.html"
# One of the recorded command lines for each calculation, and those that read files otherwise.
LINES = {name: name for name in CALCULATIONS} | {
    "snow": "snow-data",
    "proof-load": "proof-load-tests",
    "curve": "curve-beta",
    "fit": "fit-daily",
    "annex-d": "annex-d-model",
    "table of cases": "factor-table",
}
SAME = "The result is the same as on the sheet"


@pytest.fixture(autouse=True)
def without_plots(monkeypatch):
    """Drawing takes most of the time. A plot is counted by the name of its result's type."""
    monkeypatch.setattr(sheet, "all_plots", lambda result: [type(result).__name__])
    monkeypatch.setattr(
        sheet, "_picture", lambda name, *_: {"source": name, "width": 1, "shape": ""}
    )


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("sheets")
    cases.write_files(path)
    return path


@pytest.fixture
def report(cli, folder, tmp_path, monkeypatch):
    """Write a command's sheet.html into an empty folder, go there, and return the JSON."""

    def write(line):
        monkeypatch.chdir(folder)
        done = cli(
            *shlex.split(line.replace(" --csv", "")), "--json --report", tmp_path / "sheet.html"
        )
        assert done.code == 0, done.err
        monkeypatch.chdir(tmp_path)
        return done.json

    return write


def shown(page):
    return " ".join(html.unescape(re.sub(r"<[^<>]*>", " ", page.partition("</main>")[0])).split())


def page_sheet(inputs):
    return perform("sheet", inputs, repr(inputs), lambda _: None)["sheet"]


def edited(change, page=None):
    """Return a sheet with a change in the data that it holds."""
    page = page or VERSION_1.read_text("utf-8")
    text = re.search(r"hidden>([^<]*)</pre>", page)[1]
    stored = json.loads(html.unescape(text))
    change(stored)
    return page.replace(text, html.escape(json.dumps(stored)))


@pytest.mark.parametrize("case", LINES.values(), ids=LINES)
def test_a_commands_sheet_gives_the_same_json_in_an_empty_folder(case, cli, report):
    first = report(cases.COMMANDS[case])
    again = cli("run sheet.html --json")
    assert (again.code, SAME in again.err) == (0, True), again.err
    assert again.json == first


def test_a_table_of_roofs_is_run_again_with_its_shared_record(cli, report, folder):
    (folder / "roofs.csv").write_text("name,roof_factor\nhall,0.8\nshed,1.1\n")
    first = report(f"{cases.COMMANDS['snow-data']} --table roofs.csv")
    again = cli("run sheet.html --json")
    assert (again.code, SAME in again.err, again.json) == (0, True, first)
    assert "Annual maxima of winters.csv" in shown(Path("sheet.html").read_text("utf-8"))


@pytest.mark.parametrize("form", FORMS)
def test_the_page_opens_its_own_sheet_and_finds_it_the_same(form, inputs):
    first = inputs(form)._replace(project="</pre><b>", from_example=["a.b"])
    opened = sheets.read_inputs(page_sheet(first).encode(), 1)
    assert (opened.form, opened.project, opened.from_example) == (form, "</pre><b>", ["a.b"])
    same, text = perform("answer", opened, "again" + form, lambda _: None)["repeated"]
    assert same and text.startswith(SAME)


def test_a_sheet_of_version_1_is_run_and_written_anew(cli, tmp_path):
    done = cli("run", VERSION_1, "--author Checker --report", tmp_path / "new.html")
    assert (done.code, SAME in done.out) == (0, True), done.err
    text = shown((tmp_path / "new.html").read_text("utf-8"))
    assert "Project: Hall 2" in text and "by Checker" in text


def test_saved_inputs_are_run(cli):
    done = cli("run", VERSION_1.with_name("annex-d.json"))
    assert (done.code, "By Annex D" in done.out, "sheet" in done.out) == (0, True, False)


def _weaker(stored):
    stored["inputs"]["values"]["resistance"]["mean"] = "4.5"


@pytest.mark.parametrize(
    ("page", "words"),
    [
        (lambda: edited(_weaker), "numbers differ from those of the sheet: value was 1.953"),
        (lambda: VERSION_1.read_text("utf-8").replace("of 1.95 kN", "of 2.95 kN"), "was changed"),
    ],
)
def test_a_sheet_that_does_not_show_its_own_result_fails(page, words, cli, tmp_path):
    (tmp_path / "a.html").write_text(page(), "utf-8")
    done = cli("run", tmp_path / "a.html")
    assert (done.code, words in done.err, SAME in done.out) == (1, True, False), done.err


def _bomb(stored):
    packed = base64.b64encode(zlib.compress(bytes(2_000_000))).decode()
    stored["inputs"]["values"]["data"]["file"] = {"name": "a", "zlib": packed}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda stored: stored.update(version=2), "its version is 2"),
        (lambda stored: stored.pop("printed"), "damaged"),
        (lambda stored: stored["printed"].update(numbers={"value": "1"}), "damaged"),
        (lambda stored: stored["inputs"]["values"]["data"].update(file="loads.csv"), "not write"),
        (_bomb, "over 1 MB"),
    ],
)
def test_data_that_convsf_does_not_write_is_refused(change, words):
    with pytest.raises(InputError, match=words):
        sheets.read_inputs(edited(change).encode(), 1)


def test_a_sheet_without_inputs_is_refused(cli, tmp_path):
    (tmp_path / "old.html").write_text("<!DOCTYPE html><p>β = 3.8</p>", "utf-8")
    done = cli("run", tmp_path / "old.html")
    assert done.code == 2 and "holds no inputs" in done.err


def test_saved_inputs_that_are_cut_short_are_called_damaged():
    with pytest.raises(InputError, match="damaged in line 1"):
        sheets.read_inputs(VERSION_1.with_name("annex-d.json").read_bytes()[:99], 1)


def test_a_large_file_is_compressed_and_an_unused_one_is_left_out(inputs):
    long = b"load\n" + b"".join(b"%d\n" % (20 + i * 7 % 11) for i in range(40)) + b"\n" * 10**5
    changes = {"data.file": long, "data.column": "load", "tests.file": b"another client"}
    given = inputs("proof-load", changes)
    page = page_sheet(given)
    assert len(page) < 30_000
    opened = sheets.read_inputs(page.encode(), 1).values
    assert (opened["data"], opened["tests"]["file"]) == (given.values["data"], None)


def test_a_sheet_has_each_input_as_typed_and_the_data_in_full(inputs):
    changes = {
        "resistance_from": "tests",
        "tests.file": ("fc\n" + "".join(f"{30 + i / 10}\n" for i in range(60))).encode(),
        "tests.skip_rows": "2,4,6,8,10,12,14",
        "capacity": "0.150",
        "target.by": "annual",
        "target.beta": "4.20",
        "density": "400",
    }
    page = page_sheet(inputs("snow", changes)._replace(from_example=["permanent.mean"]))
    for words in (
        "Snow density: 250 kg/m³",
        "Density for depths in the plan 400 kg/m³",
        "Leave out rows: 2,4,6,8,10,12,14",
        "From strength to resistance 0.150",
        "β for one year; ",
        ": 4.20; Period: 15 years",
        "Mean: 0.8 kN/m² ◆; CoV: 0.1 ",
        "60 35.8 61 35.9",
        "with loc 1.071377, scale 0.3499988",
        "a whole copy of",
    ):
        assert words in shown(page)
    assert page.count('src="Fit"') == 2


def test_a_solved_constant_has_its_unit(report):
    first = report("limit-state tie.toml --solve area")["conclusion"][0]
    assert re.match(r"area = [^a-z]+(e-\d+)? m2 for β", first), first


def test_a_study_is_on_its_sheet_with_every_factor_and_bound(inputs, report):
    text = shown(page_sheet(inputs("calibration", {"code.k_f": "1.05"})))
    for words in (
        "kF 1.05",
        "From: 1; To: 2.5",
        "Present γM: 1.3",
        "Rule: 8.13",
        "load effect Lognormal; Mean: 1",
    ):
        assert words in text
    report("calibrate study.toml")
    assert " ".join(cases.STUDY.split()) in shown(Path("sheet.html").read_text("utf-8"))
