"""The forms of a design situation."""

from convsf import checks
from convsf.calculations.declaration import Options
from convsf.calculations.shared import STRENGTHS
from convsf.direct.curves import USUAL_COVS
from convsf.direct.rules import rule_name
from convsf.errors import InputError
from convsf.library.typed import as_variable
from convsf.web.controls import Given, at, choice, group, number, only, rest, rows, section, text
from convsf.web.forms import variables
from convsf.web.forms.layout import DESIGN, by_moments, data_file, form

_TARGET = variables.declared_target(default="beta")
_MEMBER = section(
    "Member",
    choice("strength", "Strength", {"cov": "Lognormal", "own": "Another"}, width="full"),
    at("material_cov", slider=(0.02, 0.4, 0.01), when=only(strength="cov")),
    at("material", bare=True, when=only(strength="own")),
    at("load_ratio", slider=(0, 1, 0.01)),
)
_LOADS = (
    section("Loads", "variable_cov", "permanent_cov", "load_years"),
    section("Design code", at("rule", spread=rule_name), "gamma_g", "gamma_q", "psi0", "xi"),
    section(
        "Other loads and model uncertainties",
        *("permanent", "variable", "resistance_model", "load_model", "ratio_basis", "dependent"),
        folded=True,
    ),
)
_MODELS = {"situation": "A design situation", "own": "Any load and resistance"}
_OWN_MODEL = section("", "load", "resistance", when=only(model="own"))
_LOAD_FACTORS = ["variable", "permanent"]

_ANNUAL = {"by": "annual", "beta": "4.7", "years": "50"}
_TIMBER = {"material_cov": "0.2", "load_ratio": "0.5", "load_years": "50", "target": _ANNUAL}
_EXAMPLE = "Timber, with half of its load variable"
_BEAM = {
    "A load and a resistance (made-up data)": {
        "model": "own",
        "load": by_moments("gumbel", 150, 0.2),
        "resistance": by_moments("lognormal", 380, 0.1),
        "target": {"beta": "3.8"},
    }
}

_SHARED = ("material_cov", "load_ratio", "gamma_m", "material")
_FACTOR = (
    choice("model", "For", _MODELS | {"table": "A table of situations"}, width="full"),
    at("solve", when=only(model=["situation", "table"])),
    at("gamma_m", needed=True, when=only(model="situation", solve=_LOAD_FACTORS)),
    section("", _MEMBER, when=only(model="situation")),
    section(
        "Table",
        data_file("table"),
        *(at(name, blank="from the table") for name in _SHARED),
        when=only(model="table"),
    ),
    section("", *_LOADS, when=only(model=["situation", "table"])),
    _OWN_MODEL,
    _TARGET,
)
_BETA = (
    choice("model", "For", _MODELS, width="full"),
    section(
        "", at("gamma_m", slider=(0.8, 2, 0.01)), _MEMBER, *_LOADS, when=only(model="situation")
    ),
    _OWN_MODEL,
    _TARGET,
    section("Also show", "sensitivities", "compare"),
)
_LIFE = (
    section("Service life", at("years", width="full"), "basis", "factor"),
    at("gamma_m", needed=True, when=only(factor=_LOAD_FACTORS)),
    _MEMBER,
    *_LOADS,
    _TARGET,
)

_GAMMA_M = number(
    "gamma_m", "γM", input="gamma_m", default="1.3", slider=(0.8, 2, 0.01), check=checks.positive,
    when=only(question="beta"),
)  # fmt: skip
_BY_COV, _BY_DISTRIBUTION = only(loads=["usual", "mixed"]), only(loads=["own", "mixed"])
_CURVE = (
    choice(
        "question",
        "Find",
        {"factor": "The material factor γM that meets the target", "beta": "β for a given γM"},
        width="full",
    ),
    rows(
        "materials",
        "Materials",
        "material",
        number("material_cov", "CoV", default="0.15", slider=(0.02, 0.4, 0.01), check=checks.cov),
        _GAMMA_M,
        hint="The coefficient of variation (CoV) of each lognormal strength.",
        input="material_cov",
    ),
    _TARGET,
    section(
        "Loads",
        at("variable_cov", default="0.4", slider=(0.05, 0.8, 0.01), when=_BY_COV),
        at("permanent_cov", default="0.1", slider=(0.01, 0.3, 0.01), when=_BY_COV),
        at("load_years", default="50", slider=(1, 100, 1)),
        choice(
            "loads",
            "Distributions",
            {
                "usual": "Normal permanent load, Gumbel variable load",
                "own": "Others",
                "mixed": "One of these, and one other",
            },
            width="full",
        ),
        at("permanent", default="normal", when=_BY_DISTRIBUTION),
        at("variable", default="normal", when=_BY_DISTRIBUTION),
    ),
    section(
        "Design code",
        at("rule", spread=rule_name),
        at("gamma_g", default="1.35"),
        at("gamma_q", default="1.5"),
        at("psi0", default="0.7", when=only(rule="8.13")),
        at("xi", default="0.85", when=only(rule=["8.13", "8.14"])),
    ),
    section(
        "Published materials, model uncertainties and more",
        rows(
            "other_materials",
            "Other materials",
            "material",
            text("name", "Name"),
            group(
                "material",
                "Strength",
                *variables.variable_parts(STRENGTHS),
                convert=variables.variable_text,
                spread=variables.variable_values,
            ),
            _GAMMA_M,
            hint="Scale each strength so that its characteristic value is 1.",
            input="material",
        ),
        at("points", default="11", when=only(ratios="even")),
        choice("ratios", "Load ratios", {"even": "Even steps", "own": "A list"}),
        at("load_ratio", needed=True, hint=" ", when=only(ratios="own")),
        rest(),
        folded=True,
    ),
)


def _from_rows(options: Options, _: Given) -> Options:
    """Make the curves' lists of the rows, in which each material has its own γM."""
    usual, others = options.get("material_cov", []), options.get("material", {})
    if not (usual or others):
        raise InputError("Add a material.", path="material_cov")
    return options | {
        "material_cov": [row["material_cov"] for row in usual],
        "material": [
            as_variable(f"material.{name}.material", row["material"]).named(name)
            for name, row in others.items()
        ],
        "gamma_m": [row["gamma_m"] for row in (*usual, *others.values()) if "gamma_m" in row],
    }


def _as_rows(options: Options) -> Options:
    covs, typed = options.get("material_cov", []), options.get("material", [])
    both = [{"material_cov": x} for x in covs or (() if typed else USUAL_COVS.values())]
    both += ({"material": each} for each in typed)
    if factors := options.get("gamma_m"):  # one of the two lists may have one entry for all
        count = max(len(both), len(factors))
        both = [both[i % len(both)] | {"gamma_m": factors[i % len(factors)]} for i in range(count)]
    others = [row for row in both if "material" in row]
    names = (f"material {i + 1}" if len(others) > 1 else "material" for i in range(len(others)))
    usual = [row for row in both if "material_cov" in row]
    return options | {"material_cov": usual, "material": dict(zip(names, others, strict=True))}


_THREE = {
    "materials": [
        {"material_cov": cov, "gamma_m": factor}
        for cov, factor in (("0.1", "1.0"), ("0.2", "1.3"), ("0.3", "1.4"))
    ],
    "target": _ANNUAL,
}

FORMS = (
    form(
        "curve",
        DESIGN,
        "Material factor",
        _CURVE,
        {
            "Steel, timber and concrete, with the 50-year load": _THREE,
            "The same with the 5-year load, as in Poutanen et al. (2021)": _THREE
            | {"load_years": "5"},
        },
        name="factor",
        adjust=_from_rows,
        restate=_as_rows,
    ),
    form("factor", DESIGN, "One factor", _FACTOR, {_EXAMPLE: _TIMBER} | _BEAM, name="one-factor"),
    form("beta", DESIGN, "β of a design", _BETA, {_EXAMPLE: _TIMBER | {"gamma_m": "1.3"}} | _BEAM),
    form("service-life", DESIGN, "Service life", _LIFE, {_EXAMPLE: _TIMBER}),
    form("check", DESIGN, "Check of a factor", (_MEMBER, *_LOADS, _TARGET), {_EXAMPLE: _TIMBER}),
)
