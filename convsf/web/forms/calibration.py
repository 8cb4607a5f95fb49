"""The form of `convsf calibrate`. Its controls are the keys of a study file."""

from collections.abc import Mapping
from typing import Any

from convsf.calculations.models import OBJECTIVES
from convsf.calculations.shared import (
    PERMANENT_LOADS,
    RULES,
    STRENGTHS,
    UNCERTAINTIES,
    VARIABLE_LOADS,
)
from convsf.calibration.reading import example_text
from convsf.files.toml_file import parse_toml
from convsf.web.controls import (
    Control,
    Given,
    Members,
    Values,
    choice,
    group,
    number,
    only,
    rows,
    section,
    text,
    texts,
    tick,
)
from convsf.web.forms import variables
from convsf.web.forms.layout import MODELS, form
from convsf.web.forms.limit_state import (
    FORMULAS,
    HEADING,
    MARGIN,
    NAME,
    as_model,
    by_name,
    model_file,
)
from convsf.web.forms.variables import variable
from convsf.web.writing import filled

_FACTOR = choice(
    "name",
    "Factor",
    {
        "": "Choose",
        "gamma_g": "γG",
        "gamma_g_other": "γG of other permanent load",
        "gamma_q": "γQ, one for all loads",
        "gamma_q.each": "γQ, one for each load",
        "psi0.each": "ψ0, one for each load",
        "gamma_m.each": "γM, one for each mode",
        "xi": "ξ",
        "k_f": "kF",
    },
    members=[
        Members("loads", "gamma_q.{}", "γQ of {}"),
        Members("loads", "psi0.{}", "ψ0 of {}"),
        Members("modes", "gamma_m.{}", "γM of {}"),
        Members("code.factors"),
    ],
)
_MEMBER = (NAME, text("title", "Title", blank="the name"), number("weight", "Weight", blank="1"))


def _numbers(name: str, label: str, **more: Any) -> Control:
    return Control("numbers", name, label, **more)


def _free(label: str, hint: str) -> Control:
    return rows(
        "free",
        label,
        "factor",
        _FACTOR,
        number("lower", "From", default="1.0"),
        number("upper", "To", default="2.0"),
        hint=hint,
        convert=lambda row: [row["lower"], row["upper"]],
        spread=lambda bounds: {"lower": bounds[0], "upper": bounds[1]},
    )


def _without_way(given: Given) -> Any:
    """Return the one value that a group holds, or else its table."""
    given.pop("by", None)
    return given.get("value", given or None)


def _with_way(way: str) -> Any:
    return lambda x: {"by": way, **x} if isinstance(x, Mapping) else {"by": "value", "value": x}


def _characteristic_parts(*more: Control, blank: str = "", **first: str) -> list[Control]:
    ways = ({"": blank} if blank else {}) | {"fractile": "A fractile", "value": "A number"}
    return [
        choice("by", "Given as", ways, **first),
        number("value", "Value", when=only(by="value")),
        section("", number("fractile", "Fractile"), *more, when=only(by="fractile")),
    ]


def _characteristic(name: str, label: str, *more: Control, blank: str = "") -> Control:
    return group(name, label, *_characteristic_parts(*more, blank=blank), **_AS_FRACTILE)


def _one_of(rows: str, name: str, label: str) -> Control:
    return choice(name, label, {"": "Choose"}, members=[Members(rows)])


def _by_kind(key: str, other: str, marker: str, usual: str) -> Any:
    """Return the conversions of rows whose list `key` is not in the file, where `marker` tells."""
    return {
        "convert": lambda row: {name: value for name, value in row.items() if name != key},
        "spread": lambda row: {key: other if marker in row else usual, **row},
    }


_AS_FRACTILE: Any = {"convert": _without_way, "spread": _with_way("fractile")}
_AS_RANGE: Any = {"convert": _without_way, "spread": _with_way("range")}
_GRID = (
    choice("by", "Given as", {"range": "Even steps", "value": "A list"}, width="short"),
    _numbers("value", "Values", when=only(by="value")),
    *(
        number(name, label, when=only(by="range"))
        for name, label in (("from", "From"), ("to", "To"), ("count", "How many"))
    ),
)
_ONE_LOAD = section(
    "",
    variable("maximum", "Largest load", VARIABLE_LOADS),
    number("years", "It is the largest in", unit="years", default="1"),
    number("basic_period", "It keeps its value for", unit="years", blank="not stated"),
    number("psi0", "ψ0", "Rule 8.13 and pairs need it.", blank="not used"),
    number("gamma_q", "Its own γQ", blank="the code's"),
    _characteristic(
        "qk",
        "Characteristic value",
        number("years", "Of the largest in", unit="years", blank="1, if the load is annual"),
        tick("with_model", "With the model uncertainty"),
    ),
    when=only(acts="alone"),
)
_PAIR = section(
    "",
    _one_of("loads", "first", "Load that holds its value"),
    number("interval", "It holds it for", unit="years"),
    _one_of("loads", "second", "Load that is added"),
    _numbers("second_shares", "Shares of the added load", blank="0.5"),
    _numbers("second_share_weights", "Weights of these shares", blank="equal"),
    when=only(acts="pair"),
)
_LOADS = rows(
    "loads",
    "Variable loads",
    "load",
    *_MEMBER,
    choice("acts", "It is", {"alone": "One load", "pair": "Two of the others together"}),
    _ONE_LOAD,
    _PAIR,
    variable("model", "Model uncertainty of this load", UNCERTAINTIES, blank="None"),
    folded=True,
    **_by_kind("acts", "pair", "first", "alone"),
)
_BUILT_IN = section(
    "",
    variable("resistance", "Resistance", STRENGTHS),
    _characteristic("rk", "Characteristic resistance"),
    variable("resistance_model", "Model uncertainty", UNCERTAINTIES, blank="None"),
    variable("self_weight", "Self-weight", PERMANENT_LOADS),
    _characteristic("gk", "Characteristic self-weight", blank="The mean"),
    group("load_ratios", "Load ratios", *_GRID, **_AS_RANGE),
    _numbers("load_ratio_weights", "Weights of the load ratios", blank="equal"),
    texts("loads", "Loads that act on it", "By their names.", blank="all"),
    variable("load_model", "Its own uncertainty of the load effect", UNCERTAINTIES, blank="None"),
    when=only(equations="built-in"),
)
_DESIGN = Control("formula", "design", "Design equation", "It gives z.", width="full")
_COMBINATIONS = texts(
    "combinations", "Load combinations", "Ed is the largest.", blank="none", width="full"
)
_OWN_FORMULAS = section(
    "",
    MARGIN,
    _DESIGN,
    _COMBINATIONS,
    texts("loads", "Variable loads that act on it as Q", "By their names.", blank="none"),
    FORMULAS,
    rows(
        "variables",
        "Variables",
        "variable",
        NAME,
        *variables.variable_parts(variables.ANY_KIND),
        convert=variables.variable_table,
        spread=variables.variable_values,
    ),
    rows(
        "constants",
        "Constants",
        "constant",
        NAME,
        *_characteristic_parts(text("of", "Of the variable"), default="value"),
        **_AS_FRACTILE,
    ),
    rows(
        "grids",
        "Grids",
        "grid",
        NAME,
        *_GRID,
        hint="Each combination of their values is one design situation.",
        **_AS_RANGE,
    ),
    by_name(
        "grid_weights", "Weights of a grid's values", "grid's weights", _numbers("value", "Weights")
    ),
    when=only(equations="formulas"),
)
_MODES = rows(
    "modes",
    "Failure modes",
    "mode",
    *_MEMBER,
    choice(
        "equations",
        "Limit state",
        {"built-in": "A resistance against the loads above", "formulas": "Your own formulas"},
    ),
    number("gamma_m", "Present γM", when=only(equations="built-in")),
    number("gamma_m", "Present γM", blank="not used", when=only(equations="formulas")),
    _BUILT_IN,
    _OWN_FORMULAS,
    needed=True,
    folded=True,
    **_by_kind("equations", "formulas", "margin", "built-in"),
)
_VALUE, _MODE = number("value", "Value"), _one_of("modes", "name", "Mode")
_ALTERNATIVES = rows(
    "alternatives",
    "Alternatives",
    "alternative",
    NAME,
    text("title", "Title", blank="the name"),
    choice("rule", "Rule", {"": "The same", **RULES}),
    choice("objective", "Minimise", {"": "The same", **OBJECTIVES}),
    number("beta", "Target β", blank="the same"),
    number("min_beta", "Lowest β", blank="the same"),
    number("load_years", "Period of the loads", unit="years", blank="the same"),
    by_name("factors", "Factors with a fixed value", "factor", _VALUE, _FACTOR),
    by_name("design", "Other design equations", "equation", _DESIGN, _MODE),
    by_name("combinations", "Other load combinations", "mode's combinations", _COMBINATIONS, _MODE),
    _free("Factors to calibrate", "With none here, they are the same as above."),
    hint="Each is calibrated, and compared with the present code.",
    folded=True,
)
_STUDY = (
    variables.target(),
    group(
        "code",
        "The present code",
        choice("rule", "Rule of EN 1990", {**RULES, "": "Not stated: 8.12, if one is needed"}),
        number("gamma_g", "γG", "Leave it out only if no equation has it.", blank="not used"),
        number("gamma_q", "γQ", "Likewise.", blank="not used"),
        section(
            "Other factors",
            number("xi", "ξ", blank="0.85 in the built-in rules"),
            number("k_f", "kF", blank="1"),
            number("gamma_g_other", "γG of other permanent load", blank="γG", width="half"),
            by_name("factors", "Factors in your own formulas", "factor", _VALUE),
            folded=True,
        ),
    ),
    group(
        "calibration",
        "Calibration",
        choice("objective", "Minimise", OBJECTIVES),
        number("min_beta", "Lowest β", blank="no limit"),
        number("asymmetry", "Asymmetry k", blank="4.35", when=only(objective="asymmetric")),
        number("round_to", "Round to", blank="0.05"),
        _free("Factors to calibrate", "With none, the present code is only evaluated."),
    ),
    _ALTERNATIVES,
    _LOADS,
    _MODES,
    group(
        "model",
        "What all modes share",
        choice(
            "ratio_basis",
            "A load ratio is of",
            {"": "The variables as they are given", "characteristic": "Characteristic values"},
        ),
        number("load_years", "Period of the loads", unit="years", blank="the target's"),
        variable("load_model", "Model uncertainty of the load effect", UNCERTAINTIES, blank="None"),
        variable("other_permanent", "Other permanent load", PERMANENT_LOADS, blank="None"),
        _characteristic("pk", "Its characteristic value", blank="The mean"),
        _numbers("self_weight_shares", "Self-weight's shares of the permanent load", blank="1"),
        _numbers("self_weight_share_weights", "Weights of these shares", blank="equal"),
        folded=True,
    ),
    HEADING,
)
_LAYOUT = (
    *model_file("study", "alternative", "rule", "beta", "k_f", "objective", "min_beta"),
    section("", *_STUDY, when=only(source="form")),
    section("Also show", "sensitivity"),
)


def _example(name: str, **more: Any) -> Values:
    content = parse_toml(example_text(name))
    del content["version"]
    content["code"].setdefault("rule", "")
    free = content["calibration"]["free"]
    for family in [name for name in free if isinstance(free[name], dict)]:  # TOML's dotted keys
        free |= {f"{family}.{member}": bounds for member, bounds in free.pop(family).items()}
    return filled(_STUDY, content | more)


_TWO_RULES = {f"Rule {rule}": {"rule": rule} for rule in ("8.12", "8.13")}

FORM = form(
    "calibrate",
    MODELS,
    "Calibration",
    _LAYOUT,
    {
        "Steel and timber under two rules (made-up data)": _example(
            "small", alternatives=_TWO_RULES
        ),
        "The Eurocode model of 2021 under three rules": _example("eurocode-rules"),
        "Material factors, as in Poutanen et al. (2021)": _example("direct"),
        "A column with two material factors (made-up data)": _example("column"),
        "Wind uplift (made-up data)": _example("uplift"),
        "Resistance factors in the American format (made-up data)": _example("lrfd"),
        "Two variable loads together (made-up data)": _example("two-loads"),
    },
    name="calibration",
    purpose="The partial factors that bring a code's design situations closest to a target.",
    adjust=as_model,
    wide=True,
)
