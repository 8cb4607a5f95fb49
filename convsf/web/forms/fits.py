"""The forms of a file of measurements or tests."""

from convsf.calculations.measurements import FOR_MAXIMA, FOR_STRENGTHS
from convsf.web.controls import Option, at, choice, group, only, section
from convsf.web.forms import variables
from convsf.web.forms.layout import DATA, example_file, file_options, form

_FAMILIES = [
    *(Option(*each, "For annual maxima") for each in FOR_MAXIMA.items()),
    *(Option(*each, "For strengths") for each in FOR_STRENGTHS.items()),
]
_FIT = group(
    "data",
    "File",
    section(
        "Measurements", "data", at("column", width="full"), "unit", "density", file_options("data")
    ),
    section(
        "Fit",
        at("family", options=_FAMILIES),
        "method",
        at("fractile", width="half"),
        at("confidence", default="0.95", width="half"),
        "return_period",
        at("prior", when=only(family=FOR_STRENGTHS)),
    ),
    bare=True,
)
_ANNEX_D = group(
    "data",
    "File",
    choice(
        "question",
        "Evaluate",
        {"property": "A single property (D7)", "model": "A resistance model (D8)"},
        width="full",
    ),
    section(
        "Tests",
        "data",
        "measured",
        at("predicted", when=only(question="model")),
        file_options("data"),
    ),
    section(
        "Property",
        "distribution",
        *(at(name, hint=" ", width="half") for name in ("conversion", "cov", "least_cov")),
        when=only(question="property"),
    ),
    section(
        "Model",
        "covs",
        at(
            "combine",
            options=[Option("", "The sum of V²"), Option("product", "The product of 1 + V²")],
        ),
        at("mean_resistance", width="half"),
        at("nominal", width="half"),
        when=only(question="model"),
    ),
    section(
        "Target",
        *variables.index("Table D2, for β = 3.8"),
        at("alpha", hint=" ", when=only(target=["beta", *variables.TARGETS])),
    ),
    bare=True,
)

_CORES = example_file("made-up-cores.csv")
_OF_CORES = "Strengths of drilled cores (made-up data)"
_DEPTHS = {
    "file": example_file("made-up-snow-depths.csv"),
    "column": "Snow depth (cm)",
    "density": "250",
}
_SHEAR = {
    "question": "model",
    "file": example_file("made-up-shear-tests.csv"),
    "measured": "Test (kN)",
    "predicted": "Model (kN)",
    "covs": "0.07, 0.03",
}

FORMS = (
    form(
        "fit",
        DATA,
        "Fit",
        [_FIT],
        {
            "Annual maxima of snow depth (made-up data)": {"data": _DEPTHS},
            _OF_CORES: {
                "data": {"file": _CORES, "column": "Strength (MPa)", "family": "lognormal"}
            },
        },
    ),
    form(
        "annex-d",
        DATA,
        "Annex D",
        [_ANNEX_D],
        {
            _OF_CORES: {"data": {"file": _CORES, "measured": "Strength (MPa)"}},
            "A model of shear resistance (made-up data)": {"data": _SHEAR},
        },
    ),
)
