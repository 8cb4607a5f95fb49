"""Python, the command and the form offer the same inputs, and one means the same in each."""

import dataclasses
import inspect
import json
import shlex

import pytest
from released import cases

import convsf as cs
from convsf import checks
from convsf.calculations import CALCULATIONS, declared_class
from convsf.calculations.inputs import number
from convsf.cli import options
from convsf.cli.main import options_of
from convsf.cli.show import Outputs
from convsf.records.options import Reading as RecordReading
from convsf.web.controls import every
from convsf.web.forms import FORMS, values_of
from convsf.web.forms.layout import NOT_ON_THE_PAGE
from convsf.web.reading import Reading
from convsf.web.saved import complete

SITUATION = cs.DesignSituation
# What each calculation calls, and those of their arguments that it gives in another way.
PYTHON = {
    "factor": ([SITUATION, SITUATION.material_factor, cs.factor_table], "file workers on_miss"),
    "beta": ([SITUATION, SITUATION.reliability, cs.failure_probability], "workers on_miss"),
    "check": ([SITUATION, SITUATION.cross_check], ""),
    "curve": ([SITUATION, cs.load_ratio_curves], ""),
    "limit-state": ([cs.LimitStateFile.analyse], ""),
    "proof-load": ([cs.proof_load, cs.proof_load_reliability], "years"),
    "snow": ([cs.snow_removal, cs.snow_removal_reliability], "years"),
    "service-life": ([SITUATION, cs.service_life], "situation"),
    "fit": ([cs.fit_file, RecordReading], "path as_load"),
    "calibrate": ([cs.Study.run], ""),
    "design-value": ([cs.partial_factors], ""),
    "annex-a": ([cs.annex_a, cs.annex_a_product], "variables"),
    "annex-d": ([cs.annex_d_file], "file"),
    "buckling": ([cs.buckling_table], ""),
    "models": ([cs.published_models], ""),
}
each_calculation = pytest.mark.parametrize("name", CALCULATIONS)


def arguments(name):
    functions, otherwise = PYTHON[name]
    for function in functions:
        for key, each in inspect.signature(function).parameters.items():
            if each.kind != each.VAR_KEYWORD and key not in f"self progress {otherwise}".split():
                yield key, each.default


@each_calculation
def test_every_argument_of_python_is_declared_with_its_default(name):
    declared = declared_class(name).options()
    assert {key for key, _ in arguments(name)} <= set(declared)
    for key, default in arguments(name):
        if declared[key].default is not None and type(default) in (int, float, str, bool):
            assert declared[key].default == default, key


@each_calculation
def test_the_command_and_the_form_have_every_input(name, cli):
    calculation, shown = declared_class(name), cli(name, "--help").out
    for key, each in calculation.options().items():
        assert all(f" {flag}" in shown for flag in options.spellings(key, each))
    assert not calculation.options().keys() & Outputs.options().keys()
    (form,) = (each for each in FORMS.values() if each.calculation is calculation)
    on_form = {control.input for control in every(form.controls) if control.input}
    assert on_form == calculation.options().keys() - set(NOT_ON_THE_PAGE)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("declarations")
    cases.write_files(path)
    return path


REFUSED = ("factor-bad-input", "factor-unknown-option", "fit-no-file")
LINES = {name: line for name, line in cases.COMMANDS.items() if name not in REFUSED} | {
    "rule of 2002": "check --material-cov 0.1 --load-ratio 0.5 --rule 6.10a/b --psi0 0.5",
    "period alone": "snow --snow 1 --resistance 3 --capacity 2*strength --target-years 10",
    "published": "limit-state tie.toml --target en1990_cc2 --target-years 10 --rtol 1e-4",
    "two files": "snow --data daily.csv --family gev --fit-zeros --missing=-99,9 --missing x "
    "--tests cores.csv --tests-family normal --tests-skip-rows 3 --threshold '4 in'",
    "shared by rows": "factor --table cases.csv --delimiter , --solve variable --gamma-m 1.2",
    "mixed loads": "curve --material-cov 0.1 --permanent 1 --variable-cov 0.3 --load-ratio 0.5",
}


@pytest.mark.parametrize("line", LINES.values(), ids=LINES)
def test_the_inputs_of_a_command_are_read_back_from_its_form(line, folder, monkeypatch, tmp_path):
    monkeypatch.chdir(folder)
    name, *words = shlex.split(line)
    declared = declared_class(name).options()
    typed = options.parse(name, "", options_of(name), words)
    inputs = declared_class(name).from_options({k: x for k, x in typed.items() if k in declared})
    expected = inputs.with_contents().as_options()
    form, values = json.loads(json.dumps(values_of(inputs)))
    monkeypatch.chdir(tmp_path)  # where there are no files
    reading = Reading(FORMS[form], complete(FORMS[form].controls, values))
    assert reading.faults == {}
    found = reading.inputs().as_options()
    if expected.get("rule") == "6.10a/b":
        expected["rule"] = "8.13"
    if name == "curve":  # its form names each material, and has the usual three as rows
        assert len(found.pop("material")) == len(expected.pop("material", []))
        found = {key: value for key, value in found.items() if key in expected or key in typed}
    assert found == {k: x for k, x in expected.items() if k in found or x != declared[k].default}


def test_a_new_field_is_an_option_and_is_checked_and_passed_on():
    class Extended(declared_class("buckling")):
        length: float | None = number("Length", unit="m", default=3, check=checks.positive)

    assert options.parse("x", "", Extended.options(), ["--length", "2"]) == {"length": 2.0}
    inputs = dataclasses.replace(Extended(curve=["b"]), length=2.0)
    assert inputs.given_but() == {"curve": ["b"], "length": 2.0}
    with pytest.raises(dataclasses.FrozenInstanceError):
        inputs.length = 1
    with pytest.raises(cs.InputError) as refusal:
        Extended(length=-1.0)
    assert refusal.value.path == ("length",)
