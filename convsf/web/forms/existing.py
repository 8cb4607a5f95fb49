"""The forms of an existing structure."""

from typing import Any

from convsf.web.controls import Control, Given, at, choice, group, only, rest, section, text
from convsf.web.forms import variables
from convsf.web.forms.layout import EXISTING, by_moments, data_file, example_file, form

_STRENGTH = {"variable": "A distribution or a published model", "tests": "A file of test results"}
_TARGET = variables.declared_target(default="beta")
_MORE = section("Uncertainties and more", rest(), folded=True)


def _structure(**other_sources: str) -> tuple[Control | str, ...]:
    resistance = section(
        "Resistance",
        choice("resistance_from", "Taken from", _STRENGTH | other_sources, width="full"),
        at("resistance", bare=True, when=only(resistance_from="variable")),
        data_file(
            "tests", "tests_column", "tests_family", "prior", when=only(resistance_from="tests")
        ),
        at("capacity", when=only(resistance_from="tests")),
        choice(
            "of_strength",
            "This is",
            {"": "The resistance itself", "yes": "A strength"},
            when=only(resistance_from="variable"),
        ),
        at("capacity", when=only(resistance_from="variable", of_strength="yes")),
    )
    return resistance, "permanent", "deterioration", "trend"


def _load(name: str, source: str) -> Control:
    return at(name, bare=True, when=only(load_from=source))


def _ground_load(name: str, label: str, blank: str = "", **more: Any) -> Control:
    def as_typed(given: Given) -> Any:
        amount = given.get("value")
        return (
            f"{amount} cm" if amount and given["unit"] == "cm" and amount[-1].isdigit() else amount
        )

    return group(
        name,
        label,
        text("value", "Amount", blank=blank),
        choice("unit", "Unit", {"load": "Load on the ground", "cm": "cm of snow"}),
        input=name,
        convert=as_typed,
        spread=lambda typed: {"value": typed},
        **more,
    )


_SNOW = (
    choice(
        "question",
        "Find",
        {"threshold": "The snow load at which to clear the roof", "beta": "β for a given plan"},
        width="full",
    ),
    _ground_load("threshold", "Clear the roof at", when=only(question="beta")),
    section(
        "Snow on the ground",
        choice(
            "load_from",
            "Taken from",
            {
                "file": "A file of measurements",
                "characteristic": "The characteristic load",
                "variable": "A distribution of the winter's largest load",
            },
            width="full",
        ),
        data_file("data", "column", "family", "unit", "density", when=only(load_from="file")),
        section("", "characteristic", "snow_cov", when=only(load_from="characteristic")),
        _load("snow", "variable"),
    ),
    "roof_factor",
    *_structure(),
    _TARGET,
    section(
        "The plan",
        at("missed", width="half"),
        at("clearing_density", name="density", width="half"),
        _ground_load("overshoot", "Snow that falls before the roof is cleared", "0"),
    ),
    section("Uncertainties and more", rest(), at("load_unit", default="kN/m²"), folded=True),
)
_PROOF_LOAD = (
    choice(
        "question",
        "Find",
        {"load": "The test load that meets the target", "beta": "β after a given test load"},
    ),
    at("load_unit", width="short"),
    at("load", width="full", when=only(question="beta")),
    section(
        "Variable load",
        choice(
            "load_from",
            "Taken from",
            {
                "file": "A file of measurements",
                "annual": "A distribution of one year's largest load",
                "period": "A distribution of the largest load in the target's period",
            },
            width="full",
        ),
        data_file("data", "column", "family", when=only(load_from="file")),
        _load("annual_variable", "annual"),
        _load("variable", "period"),
    ),
    *_structure(unknown="Nothing: it is unknown"),
    at("survived_years", width="full"),
    _TARGET,
    _MORE,
)

_ROOF = {
    "data": {
        "file": example_file("made-up-snow-depths.csv"),
        "column": "Snow depth (cm)",
        "density": "250",
    },
    "roof_factor": by_moments("lognormal", 0.8, 0.15),
    "resistance": by_moments("lognormal", 4.6, 0.07),
    "resistance_model": {"distribution": "typed", "text": "jcss_steel_model / load_effect_model"},
    "permanent": by_moments("normal", 0.8, 0.1),
    "target": {"beta": "3.3", "years": "15"},
    "record_uncertainty": True,
    "missed": "0.01",
    "overshoot": {"value": "10", "unit": "cm"},
}
_GLULAM = {
    "load_from": "characteristic",
    "characteristic": "2.5",
    "snow_cov": "0.4",
    "density": "250",
    "record_uncertainty": False,
    "resistance": {"distribution": "glulam", "characteristic": "5.0", "kmod": "0.8"},
    "resistance_model": {"distribution": "typed", "text": "1 / load_effect_model"},
}
_ROOFS = {
    "table": {"file": example_file("made-up-roofs.csv")},
    "resistance": {"distribution": "glulam", "kmod": "0.8"},
}
_GIRDER = {
    "load_unit": "kNm",
    "data": {"file": example_file("made-up-moments.csv"), "column": "Largest moment (kNm)"},
    "load_model": {"distribution": "load_effect_model"},
    "resistance": by_moments("lognormal", 300, 0.15),
    "resistance_model": {"distribution": "concrete_bending_model"},
    "record_uncertainty": True,
    "permanent": by_moments("normal", 100, 0.1),
    "target": {"beta": "3.8"},
}
_CORES = {
    "resistance_from": "tests",
    "tests": {"file": example_file("made-up-cores.csv"), "column": "Strength (MPa)"},
    "capacity": "8.5",
    "resistance_model": {"distribution": "concrete_compression_model"},
    "deterioration": {"distribution": "constant", "value": "0.1"},
}

FORMS = (
    form(
        "snow",
        EXISTING,
        "Snow removal",
        _SNOW,
        {
            "A roof and a record of snow depths (made-up data)": _ROOF,
            "A glulam roof and a characteristic snow load (made-up data)": _ROOF | _GLULAM,
            "A table of glulam roofs (made-up data)": _ROOF | _GLULAM | _ROOFS,
        },
    ),
    form(
        "proof-load",
        EXISTING,
        "Proof load",
        _PROOF_LOAD,
        {
            "A girder and a record of its moments (made-up data)": _GIRDER,
            "The girder with drilled cores and deterioration (made-up data)": _GIRDER | _CORES,
        },
        purpose="The test load, on top of the permanent load, that proves a structure safe enough.",
    ),
)
