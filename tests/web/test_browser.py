"""Each form, used in a headless browser, against the library's own results."""

import base64

import pytest

import convsf as cs
from convsf.calibration.reading import example_text
from convsf.document.exchange import tables

pytestmark = pytest.mark.filterwarnings("ignore::convsf.fitting.procedure.FitWarning")
TARGET = cs.Target(beta=3.8, years=50)
MARKUP = "<img src=x onerror=alert(1)>"


def check(page, result):
    """Compare the conclusion and every table with the library's."""
    page.wait()
    document = result.document()
    shown = [each.text for each in page.all(".opening .conclusion")]
    assert len(shown) == len(document.conclusion), page.find(".result").text
    for text, expected in zip(shown, document.conclusion, strict=True):
        assert text.startswith(expected.partition("`")[0])  # a label takes an argument's place
    cells = page.driver.execute_script(
        "return [...arguments[0].querySelectorAll('.rows td')].map((cell) => cell.textContent)",
        page.find(".body"),
    )
    assert cells == [
        c.text(row) for t in tables(document.parts) for row in t.rows for c in t.columns
    ]
    unlabelled = page.driver.execute_script(
        "return [...arguments[0].elements].filter((each) => each.labels?.length === 0"
        " && !each.hidden && !each.ariaLabel && !each.textContent).length",
        page.find("form"),
    )
    assert unlabelled == 0


def check_sheet(page, form, result):
    """Check the plot, and that the sheet is of the same result."""
    page.wait("drawn")
    assert page.find(".plots img").get_property("naturalWidth") > 100
    sheet = page.download("Download sheet", f"{form}-sheet.html").read_text("utf-8")
    assert result.document().conclusion[0] in sheet
    assert "Checked by" in sheet
    return sheet


def test_the_material_factor_follows_the_keyboard_and_keeps_a_wrong_input(page):
    page.load("factor")
    check(page, cs.load_ratio_curves(material_cov=[0.1, 0.2, 0.3], load_years=50))
    page.wait("drawn")
    first_plot = page.find(".plots img").get_attribute("src")
    page.control("materials.0.material_cov").send_keys("\t")
    page.driver.switch_to.active_element.send_keys("\ue014" * 3)  # the right arrow, on the slider
    page.enter({"rule": "8.13", "target.by": "en1990_cc3", "variable_cov": "30"})
    page.wait("refused")
    field = page.control("variable_cov")
    message = page.driver.find_element("id", field.get_attribute("aria-errormessage"))
    assert "for 30 % give 0.3" in message.text
    assert 0 < message.location["y"] - field.location["y"] < 60
    assert field.get_property("value") == "30"
    assert not page.all(".conclusion, .plots img")
    assert not page.find(".sheet").is_enabled()
    page.enter({"variable_cov": "0.3"})
    result = cs.load_ratio_curves(
        material_cov=[0.13, 0.2, 0.3],
        load_years=50,
        rule="8.13",
        target="en1990_cc3",
        variable_cov=0.3,
    )
    check(page, result)
    check_sheet(page, "factor", result)
    plot = page.find(".plots img").get_attribute("src")
    assert plot != first_plot
    assert b"CoV 0.13" in base64.b64decode(plot.partition(",")[2])
    assert not page.all(".fault")


def test_snow_removal_from_an_empty_form_and_again_from_its_sheet(page, record):
    page.load("snow")
    assert "Clear the roof" in page.find(".opening").text
    page.press("Empty form")
    page.enter({"data.file": record})
    assert page.state() == "refused"
    assert page.control("data.column").text.split("\n")[1:] == ["year", "north (cm)", "south (cm)"]
    page.enter({"data.column": "south (cm)", "data.density": "250", "target.beta": "3.8"})
    page.enter({"resistance.distribution": "steel_bending_strength"})
    page.enter({"resistance.characteristic": "1.5"})
    result = cs.snow_removal(
        snow=cs.fit_snow(record, 3, density=250),
        resistance="steel_bending_strength:characteristic=1.5",
        target=TARGET,
    )
    assert result.value > 0
    check(page, result)
    assert "row 7" in page.find('[data-path="data"] .account').text
    page.find("[name=project]").send_keys(MARKUP)
    sheet = check_sheet(page, "snow", result)
    assert "&lt;img src=x" in sheet
    assert cs.read_table(record).sha256 in sheet
    page.press("Empty form")
    page.go("annex-d")
    page.open(page.downloads / "snow-sheet.html")
    check(page, result)
    assert page.find(".faults").text.startswith("The result is the same as on the sheet")


def test_a_proof_load_from_two_uploads(page, record, tmp_path):
    cores = tmp_path / "cores.txt"
    cores.write_text("strength\n31.5\n36.0\n40.5\n33.0\n29.5\n38.0\n35.5\n42.0\n")
    page.load("proof-load")
    assert "kNm" in page.find(".opening").text
    page.press("Empty form")
    page.enter({"resistance_from": "tests", "data.file": record, "tests.file": cores})
    page.enter({"capacity": "3 * strength", "load_unit": "kN", "data.column": "north (cm)"})
    page.enter({"permanent.distribution": "constant", "permanent.value": "20"})
    page.enter({"target.beta": "3.8"})
    result = cs.proof_load(
        annual_variable=cs.fit_file(record, 2),
        resistance=cs.fit_file(cores, family="lognormal"),
        capacity="3 * strength",
        permanent=20,
        load_unit="kN",
        target=TARGET,
    )
    assert result.value > 0
    check(page, result)
    assert page.find('[data-path="permanent.value"] label').text == "Value (kN)"
    check_sheet(page, "proof-load", result)


def test_a_fit_at_the_width_of_a_tablet(page, record):
    page.resize(768, 1024)
    page.load("fit")
    page.enter({"data.file": record, "data.column": "north (cm)", "data.return_period": "10, 100"})
    page.enter({"data.density": "250"})
    result = cs.fit_file(record, 2, density=250, return_period=[10, 100])
    check(page, result)
    assert result.document().conclusion[0] in page.find(".brief").text
    assert page.driver.execute_script("return document.documentElement.scrollWidth") <= 768
    page.press("Go to the result")
    check_sheet(page, "fit", result)


def test_annex_d_shows_the_text_of_a_file_as_text(page, tmp_path):
    tests = tmp_path / "tests.csv"
    pairs = [(105, 100), (230, 200), (290, 300), (450, 400), (540, 500), (610, 600)]
    tests.write_text(f"{MARKUP},model\n" + "".join(f"{a},{b}\n" for a, b in pairs))
    page.load("annex-d")
    page.enter({"data.question": "model", "data.file": tests})
    page.enter({"data.measured": MARKUP, "data.predicted": "model", "data.covs": "0.05"})
    result = cs.annex_d_file(tests, 1, 2, covs=[0.05])
    check(page, result)
    assert MARKUP in page.find(".body").text
    assert not page.all("img[src=x]")
    check_sheet(page, "annex-d", result)


def test_a_limit_state_with_a_new_variable_and_a_correlation(page):
    page.load("limit-state")
    check(page, cs.example_limit_state("beam").analyse())
    page.press("Add variable")
    page.driver.switch_to.active_element.send_keys("X")
    page.press("Add correlation")
    page.enter(
        {
            "variables.10.distribution": "gumbel",
            "variables.10.mean": "20",
            "variables.10.cov": "0.2",
            "margin": "resistance - effect - X",
            "correlation.0.first": "X",
            "correlation.0.second": "Q",
        }
    )
    page.enter({"correlation.0.rho": "0.5"})
    text = cs.limit_state.reading.example_text("beam").replace(' - effect"', ' - effect - X"')
    text = text.replace("[formulas]", 'X = "gumbel:mean=20,cov=0.2"\n[formulas]')
    result = cs.parse_limit_state(f"{text}\n[correlation]\nX.Q = 0.5").analyse()
    check(page, result)
    check_sheet(page, "limit-state", result)


def test_a_calibration_compares_its_alternatives(page):
    page.load("calibration")
    page.press("Rule 8.13")
    page.enter({"alternatives.1.beta": "4"})
    alternatives = """
        [alternatives]
        "Rule 8.12" = { rule = "8.12" }
        "Rule 8.13" = { rule = "8.13", beta = 4 }"""
    result = cs.parse_study(example_text("small") + alternatives).run()
    check(page, result)
    check_sheet(page, "calibration", result)


def test_long_work_shows_progress_blocks_nothing_and_is_cancelled(page):
    page.load("calibration")
    page.example("The Eurocode")
    page.control("sensitivity").click()
    page.until(lambda: page.find("progress").get_property("position") > 0)
    page.go("annex-d")
    page.wait("answered", "drawn")
    page.go("calibration")
    assert page.state() == "working"
    page.press("Cancel")
    assert page.state() == "cancelled"
    assert not page.find("progress").is_displayed()
    assert not page.all(".conclusion")
    page.driver.switch_to.active_element.send_keys("\n")  # on "Try again"
    assert page.state() == "working"
    assert page.driver.switch_to.active_element == page.find(".result")
    page.example("Wind")
    check(page, cs.example_study("uplift").run())


def test_a_file_that_is_not_saved_inputs_changes_nothing(page, record):
    page.load("annex-d")
    page.open(record)
    assert page.notice().startswith("Cannot open record.csv")
    assert page.all(".conclusion")
