"""The controls of a random variable and of a target."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import partial
from typing import Any

from convsf import checks
from convsf.calculations.inputs import as_text, titled
from convsf.library.catalogue import KINDS, catalogue
from convsf.library.entry import Parameter, PublishedModel
from convsf.web.controls import Control, Given, Option, at, choice, group, number, only, text

ANY_KIND = tuple(kind for kind in KINDS if kind != "target")
_BY_MOMENTS = {
    "normal": "Normal",
    "lognormal": "Lognormal",
    "gumbel": "Gumbel",
    "frechet": "Fréchet",
    "weibull": "Weibull",
    "gamma": "Gamma",
}
_OTHERS = {"uniform": "Uniform", "gev": "Generalised extreme value", "constant": "Fixed number"}
_TYPED = Option(
    "typed", "Typed as text", "Your own numbers", "As in: 1.1 * gumbel:mean=60,cov=0.25 + 20"
)
_OWN_TARGETS = {
    "beta": "Reliability index β",
    "annual": "β for one year",
    "pf": "Failure probability Pf",
}
_WAYS = {"cov": "Mean, CoV", "std": "Mean, SD", "fractile": "Fractile, CoV"}


def published(kinds: Collection[str]) -> list[PublishedModel]:
    return [model for model in catalogue().values() if model.kind in kinds]


TARGETS = [model.name for model in published(["target"])]


def model_options(kinds: Collection[str]) -> list[Option]:
    """Return the published models of these kinds as the entries of a list."""
    return [
        Option(
            model.name,
            f"{model.title} ({model.name})",
            f"Published: {model.kind}",
            f"{model.definition}. Source: {model.source}.",
        )
        for model in published(kinds)
    ]


def _model_numbers(kinds: Collection[str], unit: str) -> Iterator[Control]:
    users: dict[tuple[Parameter, str], list[str]] = defaultdict(list)
    for model in published(kinds):
        for each in model.parameters:
            blank = "optional" if each.default is None else f"{each.default:g}"
            if each.required:
                others = [other.name for other in model.parameters if other.instead_of == each.name]
                blank = f"or give the {others[0]}" if others else ""
            if each.name == "years":  # a load's period may follow from its use
                blank = "as needed here"
            users[each, blank].append(model.name)
    for (parameter, blank), names in sorted(users.items(), key=lambda x: not x[0][0].required):
        name, label = parameter.name, parameter.name.replace("_", " ").capitalize()
        hint = f"{parameter.meaning[0].upper()}{parameter.meaning[1:]}."
        own: Any = {"hint": hint, "when": only(distribution=names)}
        if parameter.choices:
            yield choice(name, label, {"": "Not given", **titled(parameter.choices)}, **own)
        else:
            own_unit = unit if name in ("characteristic", "mean", "nominal") else ""
            yield number(name, label, unit=parameter.unit or own_unit, blank=blank, **own)


def variable_parts(
    kinds: Collection[str], unit: str = "", blank: str = "", *others: Option, **more: Any
) -> list[Control]:
    """Return a list of families and of published models, and the numbers that each one needs."""
    options = [Option("", blank)] if blank else []
    options += (Option(*each, "Your own numbers") for each in (_BY_MOMENTS | _OTHERS).items())
    options += (_TYPED, *others, *model_options(kinds))

    def given_by(*ways: str) -> Any:
        return only(distribution=_BY_MOMENTS, by=ways)

    return [
        choice("distribution", "Distribution", options, **more),
        choice("by", "Given by", _WAYS, when=only(distribution=_BY_MOMENTS), width="short"),
        number("mean", "Mean", unit=unit, when=given_by("cov", "std")),
        number(
            "value", "Value", unit=unit, when=given_by("fractile") + only(distribution="constant")
        ),
        number("fractile", "Its fractile", when=given_by("fractile")),
        number("cov", "CoV", when=given_by("cov", "fractile")),
        number("std", "SD", unit=unit, when=given_by("std")),
        number("lower", "Lower limit", unit=unit, when=only(distribution="uniform")),
        number("upper", "Upper limit", unit=unit, when=only(distribution="uniform")),
        number("loc", "Location", unit=unit, when=only(distribution="gev")),
        number("scale", "Scale", unit=unit, when=only(distribution="gev")),
        number("shape", "Shape", "Above 0: a heavy tail.", when=only(distribution="gev")),
        *_model_numbers(kinds, unit),
        text("text", "Text", unit=unit, width="full", when=only(distribution="typed")),
    ]


MAXIMUM = number(
    "maximum",
    "Largest of",
    "So many independent values, such as 50 annual maxima.",
    blank="1",
    when=only(distribution=[*_BY_MOMENTS, "uniform", "gev"]),
)


def variable_table(given: Given) -> Any:
    """Return what a file would hold for the values of `variable_parts`."""
    if given.get("distribution") in ("constant", "typed"):
        return given.get("text", given.get("value"))
    return {name: value for name, value in given.items() if name != "by"} or None


def variable_text(given: Given) -> Any:
    """Return what would be typed in a terminal for the values of `variable_parts`."""
    table = variable_table(given)
    if not isinstance(table, dict):
        return table
    name, numbers = table.pop("distribution"), table.items()
    return f"{name}:{','.join(f'{key}={as_text(x)}' for key, x in numbers)}".rstrip(":")


def variable_values(table: Mapping[str, Any] | float | str) -> Given:
    """Return the inverse of `variable_table`, and of `variable_text`."""
    if isinstance(table, str):
        return {"distribution": "typed", "text": table}
    if not isinstance(table, Mapping):
        return {"distribution": "constant", "value": table}
    way = next((way for way in ("fractile", "std") if way in table), "cov")
    return {"distribution": "constant", "by": way, **table}


def variable(
    name: str, label: str, kinds: Collection[str], unit: str = "", blank: str = "", **more: Any
) -> Control:
    """Return the controls of one variable. With `blank`, it may be left out."""
    parts = variable_parts(kinds, unit, blank)
    return group(name, label, *parts, convert=variable_table, spread=variable_values, **more)


def _target_table(given: Given) -> Given | None:
    way = given.pop("by", None)
    if way == "annual":
        return {"beta": given["beta"], "years": 1, "over": given["years"]}
    return given if way in ("beta", "pf") else way and {"name": way, **given}


def _target_values(table: Mapping[str, Any]) -> Given:
    if "over" in table and table["years"] == 1:
        return {"by": "annual", "beta": table["beta"], "years": table["over"]}
    return {"by": "beta", **table}


def _target_options(blank: str) -> list[Option]:
    own = [Option(*each, "Your own numbers") for each in _OWN_TARGETS.items()]
    return [*([Option("", blank)] if blank else []), *own, *model_options(["target"])]


def published_only(way: str) -> str | None:
    """Return the entry of a target's list if it is the name of a published one."""
    return None if way in (*_OWN_TARGETS, "class") else way


def declared_target(blank: str = "β = 4.7 for one year", years: str = "50", **more: Any) -> Control:
    """Return the controls of the inputs of `Targeted`."""
    options, usual = _target_options(blank), years or "as in the file"
    period = partial(at, "target_years", label="Period")
    return group(
        "target",
        "Target",
        choice("by", "Given as", options, input="target", convert=published_only, **more),
        at("beta", needed=True, hint=" ", when=only(by="beta")),
        at("annual_beta", name="beta", hint=" ", when=only(by="annual")),
        at("pf", hint=" ", when=only(by="pf")),
        period(name="over", blank="as published", when=only(by=TARGETS)),
        period(name="years", default=years, blank=usual, when=only(by=["", *_OWN_TARGETS])),
    )


def index(blank: str, *others: Option) -> list[Control]:
    """Return the controls of the inputs of `Indexed`."""
    options = [Option("", blank), Option("beta", _OWN_TARGETS["beta"]), *others]
    options += model_options(["target"])
    return [
        choice("target", "Given as", options, input="target", convert=published_only),
        at("beta", label="β", default="3.8", when=only(target="beta")),
    ]


def target(blank: str = "", **more: Any) -> Control:
    """Return the controls of the target of a model's file, which `target_of` reads."""
    return group(
        "target",
        "Target",
        choice("by", "Given as", _target_options(blank)),
        number("beta", "β", when=only(by=["beta", "annual"])),
        number("pf", "Pf", when=only(by="pf")),
        number(
            "years",
            "Period",
            unit="years",
            default="50",
            check=checks.positive,
            when=only(by=_OWN_TARGETS),
        ),
        number(
            "over",
            "Period",
            unit="years",
            blank="as published",
            check=checks.positive,
            when=only(by=TARGETS),
        ),
        convert=_target_table,
        spread=_target_values,
        **more,
    )
