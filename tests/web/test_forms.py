"""The forms give what the commands give, and put each refusal beside its control."""

import base64
import json
from importlib import resources
from pathlib import Path

import pytest

import convsf as cs
from convsf.calibration.reading import TABLES, build_study, example_text
from convsf.files.toml_file import parse_toml
from convsf.library.catalogue import catalogue
from convsf.library.tables import target_of
from convsf.web.controls import every
from convsf.web.forms import FORMS
from convsf.web.reading import Reading
from convsf.web.saved import parse_inputs
from convsf.web.tasks import perform

SAVED = Path(__file__).parent / "version_1"
EXAMPLES = resources.files("convsf.web") / "examples"
CONTRADICTING = [
    {"first": first, "second": second, "rho": "-0.9"}
    for first, second in (("As", "fy"), ("fy", "theta_r"), ("As", "theta_r"))
]


def given(inputs):
    reading = Reading(FORMS[inputs.form], inputs.values)
    assert reading.faults == {}
    return reading.inputs()


def answer(inputs, task="answer"):
    return perform(task, inputs, repr(inputs), lambda _: None)


def numbers(content):
    """Return every number of a result's JSON, in order."""
    if isinstance(content, dict | list):
        items = content.values() if isinstance(content, dict) else content
        return [number for item in items for number in numbers(item)]
    return [content] if isinstance(content, float) else []


COMMANDS = {
    "factor": "curve --material-cov 0.08,0.25 --material glulam:characteristic=1 --gamma-m "
    "1.1,1.4,1.25 --target en1990_cc2 --load-years 50 --variable-cov 0.3 --rule 8.13 --psi0 0.5 "
    "--xi 0.9 --gamma-g 1.3 --gamma-q 1.6 --points 3 --ratio-basis design",
    "snow": "snow --data made-up-snow-depths.csv --column 2 --density 300 --skip-rows 4 "
    "--resistance glulam:characteristic=3.4 --permanent normal:mean=0.7,std=0.05 --roof-factor 0.8 "
    "--missed 0.001 --overshoot 10cm --threshold 50cm --annual-beta 4.2 --target-years 30 "
    "--load-unit kN/m²",
    "proof-load": "proof-load --annual-variable gumbel:value=55,fractile=0.98,cov=0.3 --tests "
    "made-up-cores.csv --tests-column 2 --prior ready_mixed_c25 --capacity 7 --permanent 100 "
    "--deterioration 0.1 --load 90 --pf 1e-4 --target-years 15 --load-unit kNm",
    "fit": "fit made-up-snow-depths.csv --column 2 --density 200 --method moments --fractile 0.99 "
    "--confidence 0.9 --return-period 10,100 --record-years 1991-2020 --missing 50",
    "annex-d": "annex-d made-up-shear-tests.csv --measured 2 --predicted 3 --covs 0.07,0.03 "
    "--combine product --mean-resistance 410 --nominal 355 --beta 4.3 --alpha 0.7",
    "limit-state": "limit-state limit-state.toml --sensitivities",
    "calibration": "calibrate calibration.toml",
}


@pytest.mark.parametrize("form", COMMANDS)
def test_saved_inputs_of_version_1_give_the_numbers_of_the_command(form, cli):
    files = {each.name: Path(str(each)) for each in (*EXAMPLES.iterdir(), *SAVED.iterdir())}
    expected = cli(*(files.get(word, word) for word in COMMANDS[form].split()), "--json").json
    inputs = parse_inputs((SAVED / f"{form}.json").read_bytes(), FORMS)
    found = given(inputs).run().to_dict()
    assert len(numbers(expected)) > 5
    assert numbers(found) == pytest.approx(numbers(expected), rel=1e-12)
    assert found["conclusion"] == expected["conclusion"]


@pytest.mark.parametrize(
    ("example", "name"),
    list(enumerate(("eurocode-rules", "direct", "column", "uplift", "lrfd", "two-loads"), start=1)),
)
def test_a_study_in_the_form_is_the_study_that_ships(inputs, example, name):
    content = given(inputs("calibration", example=example)).file
    ours, theirs = build_study(content), build_study(parse_toml(example_text(name)))
    for key in ("free", "factors", "target", "rule", "objective", "load_years", "alternatives"):
        assert getattr(ours, key) == getattr(theirs, key)
    assert repr((ours.modes, ours.loads)) == repr((theirs.modes, theirs.loads))


@pytest.mark.parametrize(
    ("form", "example"),
    [
        ("factor", 1),
        ("snow", 1),
        ("fit", 1),
        ("annex-d", 1),
        ("limit-state", 1),
        ("limit-state", 2),
        ("limit-state", 3),
        ("limit-state", 4),
        *(
            (name, i)
            for name in FORMS
            if name not in COMMANDS
            for i in range(len(FORMS[name].examples))
        ),
    ],
)
def test_the_further_examples_have_an_answer(inputs, form, example):
    assert "conclusion" in answer(inputs(form, example=example))["opening"]


def test_every_published_model_can_be_chosen_and_given_its_numbers(inputs):
    for name, model in catalogue().items():
        typed = {each.name: "30" for each in model.parameters if each.required}
        if model.kind == "target":
            content = given(inputs("limit-state", {"target": {"by": name}})).file
            assert target_of("target", content["target"]) == cs.published_target(name)
        else:
            row = {"name": "X", "distribution": name, **typed}
            content = given(inputs("limit-state", {"variables": [row], "correlation": []})).file
            assert content["variables"]["X"] == {"distribution": name, **dict.fromkeys(typed, 30)}


@pytest.mark.parametrize(
    ("form", "changes", "path", "words"),
    [
        ("factor", {"materials.1.material_cov": "15"}, None, "for 15 % give 0.15"),
        ("factor", {"variable_cov": "40"}, None, "“CoV of one year's variable load” is 40"),
        ("factor", {"variable_cov": "40 %"}, None, "0.2 for 20 %"),
        ("factor", {"gamma_q": "1,500"}, None, "decimal point"),
        ("factor", {"gamma_q": "nan"}, None, "must be a number"),
        ("factor", {"target.beta": " "}, None, "Fill this in"),
        ("factor", {"target.beta": "99"}, None, "“β for one year” is 99"),
        ("factor", {"loads": "9"}, None, "not in this list"),
        ("factor", {"materials": []}, None, "Add a material"),
        ("snow", {"data.density": ""}, None, "“Snow density”"),
        ("snow", {"data.column": ""}, None, "“Column”"),
        ("snow", {"data.file": b""}, None, "mine.txt is empty"),
        ("snow", {"data.file": None}, None, "Choose a file"),
        ("snow", {"data.file": {"name": "a", "base64": "?"}}, None, "damaged"),
        ("snow", {"data.file": b"x,y\n1,2\n"}, "data.decimal", "“Decimal mark” as “Comma”"),
        ("snow", {"resistance.cov": "15"}, None, "“CoV” is 15"),
        ("proof-load", {"survived_years": "-1"}, None, "is -1"),
        ("fit", {"data.return_period": "10, 0.5"}, None, "value 2 of “Further return periods”"),
        ("annex-d", {"data.question": "model"}, "data.predicted", "Choose a column"),
        ("limit-state", {"margin": "__import__('os')"}, None, "“Margin”"),
        ("limit-state", {"formulas.1.formula": "2 * foo"}, "formulas.1", "'foo'"),
        ("limit-state", {"variables.1.name": "theta_r"}, None, "same name"),
        ("limit-state", {"variables.8.distribution": "office"}, "variables.8.area", "Fill this in"),
        (
            "limit-state",
            {"correlation": [{"first": "As", "second": "fy", "rho": "3"}]},
            "correlation.0",
            "-1",
        ),
        ("calibration", {"modes.0.name": "a b.c", "modes.0.resistance.cov": "7"}, None, "is 7"),
        ("calibration", {"alternatives.1.min_beta": "9"}, None, "“Lowest β” is 9"),
        ("limit-state", {"variables.1.name": "a b"}, "variables.1", "a name must begin"),
        (
            "limit-state",
            {"system": "series", "modes": [{"name": "fy", "margin": "As"}]},
            "modes.0",
            "both",
        ),
        (
            "limit-state",
            {"system": "series", "modes": [{"name": "m", "margin": "x"}]},
            "modes.0.margin",
            "'x'",
        ),
        ("limit-state", {"correlation": CONTRADICTING}, None, "contradict"),
        ("limit-state", {"solve": "span", "target.by": ""}, "target", "give “Target”"),
        ("limit-state", {"solve": "span", "target.beta": "30"}, "target", "no value of span"),
        ("beta", {"gamma_g": "135"}, None, "“γG” is very large"),
        ("limit-state", {"solve": "fy"}, "variables.2", "is a random variable"),
        ("annex-d", {"data.skip_rows": "99"}, None, "no such row"),
        ("buckling", {"slenderness": "1,5"}, None, "1.5 for one number, or 1, 5 for two"),
        ("proof-load", {"of_strength": "yes", "capacity": "2 * x"}, None, "'strength' or 'fc'"),
        ("calibration", {"loads.0.years": "50", "loads.0.qk.years": ""}, None, "Give 1 for"),
        ("calibration", {"loads.0.psi0": ""}, None, "8.13"),
        ("calibration", {"source": "file", "file": b"version = 7"}, None, "mine.txt"),
    ],
)
def test_a_refusal_is_placed_at_its_control(inputs, form, changes, path, words):
    ((place, message),) = answer(inputs(form, changes))["faults"].items()
    assert place == (path or list(changes)[-1])
    assert words in message
    assert "`" not in message


@pytest.mark.parametrize(
    ("form", "changes", "path"),
    [
        ("check", {"gamma_g": "135"}, "gamma_g"),
        ("beta", {"gamma_m": "13", "material_cov": "0.5"}, "gamma_m"),
        ("buckling", {"permanent": "1", "variable": "1", "gamma_q": "150"}, "gamma_q"),
        ("snow", {"resistance.mean": "2500"}, "resistance"),
        ("snow", {"permanent.mean": "800"}, "permanent"),
        ("snow", {"overshoot.unit": "load"}, "overshoot"),
    ],
)
def test_a_doubt_is_placed_at_its_control(inputs, form, changes, path):
    reading = Reading(FORMS[form], inputs(form, changes).values)
    doubts = [each for each in reading.inputs().run().warnings if getattr(each, "path", ())]
    assert path in [reading.placed(each)[0] for each in doubts]


@pytest.mark.parametrize(
    ("form", "example", "one", "same"),
    [
        ("fit", 0, {"data.return_period": "10,100"}, {"data.return_period": "10; 100"}),
        ("snow", 0, {"overshoot.value": "10cm", "overshoot.unit": "load"}, {}),
        (
            "proof-load",
            1,
            {"capacity": "80*fc^(1/3)", "deterioration.distribution": ""},
            {"capacity": "80*strength^(1/3)", "deterioration.distribution": ""},
        ),
    ],
)
def test_two_spellings_give_one_answer(inputs, form, example, one, same):
    first, second = (given(inputs(form, each, example)).run().to_dict() for each in (one, same))
    assert numbers(first) == numbers(second)


def test_a_variable_may_be_the_largest_of_several(inputs):
    rows = [{"name": "Q", "distribution": "uniform", "lower": "0", "upper": "1", "maximum": "3"}]
    changes = {"margin": "0.9 - Q", "variables": rows, "formulas": [], "correlation": []}
    found = given(inputs("limit-state", changes)).run()
    assert found.reliability.pf == pytest.approx(1 - 0.9**3)


def test_the_calibration_form_has_the_keys_of_a_study_file():
    names = {control.name for control in every(FORMS["calibration"].controls)}
    assert {key for keys in TABLES.values() for key in keys} - names == {"version"}


def test_an_alternative_may_have_its_own_equation(inputs):
    row = {"name": "b", "design": [{"name": "beam", "design": "phi_beam * z = 1.1 * Ed"}]}
    study = build_study(given(inputs("calibration", {"alternatives": [row]}, 5)).file)
    assert study.alternatives["b"].design == {"beam": "phi_beam * z = 1.1 * Ed"}


def test_a_published_load_works_with_the_defaults_of_its_row(inputs):
    load = {"distribution": "snow", "characteristic": "1"}
    row = {"name": "s", "maximum": load, "qk": {"fractile": "0.98"}}
    changes = {"loads": [row], "alternatives": [], "calibration.free": []}
    assert "mean β" in answer(inputs("calibration", changes))["opening"]


def test_annex_d_leaves_out_rows(inputs):
    whole, fewer = (given(inputs("annex-d", {"data.skip_rows": x})).run() for x in ("", "4-5"))
    assert set(whole.specimens.rows) - set(fewer.specimens.rows) == {4, 5}


def test_all_unreadable_fields_are_named_at_once_and_hidden_ones_are_not_read(inputs):
    faults = answer(inputs("factor", {"gamma_g": "x", "gamma_q": "y", "psi0": "x"}))["faults"]
    assert set(faults) == {"gamma_g", "gamma_q"}


def test_the_columns_are_told_even_if_another_field_is_wrong(inputs):
    events = []
    changed = inputs("snow", {"data.file": b"a;b;b\n1;2;3\n4;5;6\n", "missed": "x"})
    assert "missed" in perform("answer", changed, "", events.append)["faults"]
    assert events == [{"columns": {"data": ["a", "column 2", "column 3"]}}]


def test_the_name_of_a_file_is_only_a_label(inputs, tmp_path):
    other = tmp_path / "other.csv"
    other.write_text("Strength (MPa)\n" + "91\n92\n95\n" * 4)
    content = base64.b64encode((EXAMPLES / "made-up-cores.csv").read_bytes()).decode()
    found = answer(inputs("annex-d", {"data.file": {"name": str(other), "base64": content}}))
    assert found["opening"] == answer(inputs("annex-d"))["opening"]
    assert str(tmp_path) not in found["body"]


def test_a_model_file_is_run_as_it_is_and_is_named_on_the_sheet(inputs):
    text = b'version = 1\nmargin = "R - 1"\n[variables]\nR = "normal:mean=4,std=1"\n'
    chosen = inputs("limit-state", {"source": "file", "file": text})._replace(author="<b>A</b>")
    sheet = answer(chosen, "sheet")["sheet"]
    assert "β = 3.000" in sheet
    assert "mine.txt<br>SHA-256" in sheet
    assert "&lt;b&gt;A" in sheet


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format": "other"}, "nor a file that “Save inputs” wrote"),
        ({"version": 2}, "version is 2"),
        ({"form": ["snow"]}, "must be one of"),
        ({"more": 1}, "unknown key"),
        ({"values": {"gama_q": "1.5"}}, "gama_q is not on this form"),
        ({"values": {"gamma_q": 1.5}}, "gamma_q is 1.5"),
        ({"values": {"target": "en1990_cc2"}}, "target is"),
        ({"values": {"materials": [{}] * 201}}, "at most 200 rows"),
        ({"form": "fit", "values": {"data": {"file": "loads.csv"}}}, "data.file is"),
    ],
)
def test_saved_inputs_that_the_form_cannot_show_are_refused(change, words):
    saved = json.loads((SAVED / "factor.json").read_bytes()) | change
    with pytest.raises(cs.InputError, match=words):
        parse_inputs(json.dumps(saved).encode(), FORMS)


_MEANS = b"mean moment\n" + b"".join(b"%d\n" % (30 + i * 7 % 11) for i in range(31))


@pytest.mark.parametrize(
    ("form", "example", "changes", "path"),
    [
        ("snow", 1, {"characteristic": "2500"}, "characteristic"),
        ("snow", 1, {"roof_factor": {"distribution": "constant", "value": "80"}}, "roof_factor"),
        ("snow", 0, {"data.density": "400", "density": "250"}, "density"),
        ("proof-load", 0, {"data.file": _MEANS, "data.column": ""}, "data.column"),
        ("factor", 0, {"gamma_g": "135"}, "gamma_g"),
    ],
)
def test_the_most_serious_doubt_has_its_field_and_comes_first(inputs, form, example, changes, path):
    if form != "factor":
        changes = changes | {"rtol": "0.01", "record_uncertainty": False}
        changes |= {"deterioration": {}, "resistance_model": {}}
    found = answer(inputs(form, changes, example))
    assert found["doubts"][0][0] == path
    assert found["opening"].startswith('<p class="warning">')


def test_what_a_table_of_cases_gives_may_be_left_blank(inputs):
    changes = {"table.file": b"Q.mean\n16\n20\n"}
    table = given(inputs("limit-state", changes)).run()
    assert (
        table["beta"][0] == given(inputs("limit-state")).run().reliability.beta > table["beta"][1]
    )
    roofs = inputs("snow", example=2)
    assert "In 5 of 5 rows" in answer(roofs)["opening"] and answer(roofs, "plots")["plots"]
    roofs.values["table"]["file"] = None
    assert "characteristic" in str(answer(roofs)["faults"])


def test_a_column_that_is_no_strength_is_refused_at_its_field(inputs):
    found = answer(inputs("proof-load", {"tests.column": "Density (kg/m3)"}, 1))
    ((path, text),) = found["faults"].items()
    assert path.startswith("tests")
    assert "Did you mean the column 'Strength (MPa)'?" in text
