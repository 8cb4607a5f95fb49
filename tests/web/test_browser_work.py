"""What can lose the user's work, or mislead: reload, undo, examples, a lost server, a phone."""

import csv
import io
import json

import pytest

import convsf as cs

pytestmark = pytest.mark.filterwarnings("ignore::convsf.fitting.procedure.FitWarning")
CORES = [31.5, 36.0, 40.5, 33.0, 29.5, 38.0]


def answer(page):
    page.wait()
    return page.find(".opening .conclusion").text


def test_inputs_and_files_outlast_a_reload_back_and_the_server(page, record):
    page.load("fit")
    page.enter({"data.file": record, "data.column": "south (cm)", "data.density": "310"})
    page.find("[name=author]").send_keys("Me")
    first = answer(page)
    assert first == cs.fit_file(record, 3, density=310).document().conclusion[0]
    page.driver.get("about:blank")
    page.driver.back()
    assert answer(page) == first

    page.server.close()
    page.enter({"data.density": "320"})
    page.wait("refused")
    assert "does not answer" in page.find(".faults").text
    page.server.start()
    page.press("Try again")
    second = answer(page)
    assert second == cs.fit_file(record, 3, density=320).document().conclusion[0]
    page.reload()
    assert answer(page) == second
    assert page.find("[name=author]").get_property("value") == "Me"

    page.press("Clear what is kept")
    page.press("Remove them")
    page.until(lambda: page.driver.execute_script("return !!document.querySelector('.example')"))
    assert page.value("data.density") == "250"
    assert page.find(".undo").get_attribute("aria-disabled") == "true"


def test_two_tabs_keep_their_own_inputs(page):
    page.load("annex-d")
    page.enter({"data.conversion": "0.9"})
    first = page.driver.current_window_handle
    page.driver.switch_to.new_window("tab")
    page.driver.get(f"{page.server.address}#annex-d")
    page.wait()
    assert page.value("data.conversion") == "0.9"
    page.enter({"data.conversion": "0.8"})
    page.wait()
    page.driver.close()
    page.driver.switch_to.window(first)
    page.reload()
    assert page.value("data.conversion") == "0.9"


def test_whatever_replaces_a_form_is_undone_even_after_a_reload(page):
    page.load("factor")
    saved = page.download("Save inputs", "factor-inputs.json")
    page.enter({"materials.2.material_cov": "0.27"})
    own = answer(page)
    page.find('[data-path="materials.0"] .remove').click()
    assert "example" in page.find('[data-path="materials.0.material_cov"]').get_attribute("class")
    assert not page.all('[data-path="materials.1.material_cov"].example')
    page.example("The same")
    page.open(saved)
    page.press("Empty form")
    page.reload()
    for _ in range(4):
        page.press("Undo")
    assert (page.value("materials.2.material_cov"), answer(page)) == ("0.27", own)
    page.press("Redo")
    assert page.value("materials.1.material_cov") == "0.27"


def test_what_is_left_of_an_example_is_named_beside_the_answer(page, record):
    page.load("snow")
    page.example("A glulam")
    page.enter({"load_from": "file", "data.file": record})
    page.enter({"data.column": "north (cm)", "data.density": "400"})
    page.wait()
    assert "Density for depths in the plan: 250 kg/m³" in page.find(".from-example").text
    assert page.all('[data-path="density"].example.doubted')
    assert "are for 250 kg/m³" in page.find(".opening > :first-child").text
    assert not page.all('[data-path="data.density"].example')
    page.press("Clear them")
    page.wait("refused")
    assert (page.value("density"), page.value("data.density")) == ("", "400")
    assert "Characteristic" in page.find(".to-do").text
    assert not page.all(".fault")

    page.enter({"resistance.distribution": "lognormal", "resistance.mean": "4.6"})
    page.enter({"resistance.distribution": "glulam_strength"})
    assert page.value("resistance.mean") == ""
    page.enter({"resistance.distribution": "lognormal"})
    assert page.value("resistance.mean") == "4.6"


def test_a_new_file_inherits_nothing_of_the_last(page, tmp_path):
    first, second = tmp_path / "first.csv", tmp_path / "corrected.csv"
    for file in (first, second):
        file.write_text("\n".join(["core", *map(str, CORES)]))
    page.load("fit")
    page.enter({"data.file": first})
    assert "Snow density: 250" in page.notice()
    page.press("How the file is read")
    page.enter({"data.family": "lognormal", "data.skip_rows": "3"})
    page.press("How the file is read")
    assert page.find("details.group > summary").text.endswith("Leave out rows: 3")
    page.enter({"data.file": second})
    assert answer(page) == cs.fit_file(second, family="lognormal").document().conclusion[0]


def test_a_new_row_is_not_called_wrong_and_the_examples_title_goes(page):
    page.load("limit-state")
    assert page.value("title")
    page.press("Add variable")
    page.wait("refused")
    assert not page.all(".fault")
    assert len(page.all(".needed")) == len(page.all(".to-do li")) == 3
    assert page.value("title") == ""


@pytest.mark.parametrize("typed", ["31,5\n36\n40,5\n33,0\n29,5\n38,0", "31.5 36, 40.5; 33 29.5 38"])
def test_short_data_is_typed(page, typed):
    page.load("annex-d")
    page.press("Empty form")
    page.press("Type or paste")
    page.driver.switch_to.active_element.send_keys(typed)
    assert answer(page) == cs.annex_d_property(CORES).document().conclusion[0]


def test_a_table_and_a_plot_are_downloaded_alone(page):
    page.load("factor")
    page.wait("drawn")
    assert page.download("PNG", "factor-plot-1.png").read_bytes().startswith(b"\x89PNG")
    assert "CoV 0.2" in page.download("SVG", "factor-plot-1.svg").read_text()
    table = page.download("CSV", "factor-table-1.csv").read_text("utf-8-sig")
    heading, *rows = csv.reader(io.StringIO(table))
    curves = json.loads(page.download("JSON", "factor-results.json").read_text())["curves"]
    assert heading == ["load ratio", "CoV 0.1", "CoV 0.2", "CoV 0.3"]
    assert [float(row[2]) for row in rows] == pytest.approx(curves[1]["value"], abs=1e-4)


def test_a_long_number_is_shown_whole(page):
    page.load("limit-state")
    page.enter({"variables.2.mean": "5.50000e+02"})
    page.wait()
    field = page.control("variables.2.mean")
    assert field.get_property("scrollWidth") <= field.get_property("clientWidth")


_OUTSIDE = """return [...document.querySelectorAll("body *")].filter((each) => {
  const { left, right, width } = each.getBoundingClientRect();
  return width && each.checkVisibility() && !each.closest(".sideways") && (left < 0 || right > 390);
}).map((each) => each.outerHTML.slice(0, 80))"""


def test_nothing_is_off_a_screen_of_390_px(page):
    page.resize(390, 740)
    page.load("annex-d")
    page.example("A model")
    page.wait("drawn")
    assert page.find(".plots img").size["width"] > 400
    page.driver.find_element("css selector", "nav .menu:last-child summary").click()
    assert page.driver.execute_script(_OUTSIDE) == []
    page.driver.switch_to.active_element.send_keys("\ue00c")  # Escape
    page.go("calibration")
    page.example("The Eurocode")
    page.control("sensitivity").send_keys(" ")
    page.until(page.find("progress").is_displayed)
    assert page.find(".bar").size["height"] < 150
    assert page.driver.execute_script(_OUTSIDE) == []
    page.press("Cancel")
