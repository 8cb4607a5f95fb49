"""The options of a design situation, declared once, and the assumptions printed with a result.

A command takes them by two decorators::

    @situation_options
    @target_options
    def command(given: Given, target: Target, json: options.Json = False) -> None:
        situation = build_situation(given)
        ...
        print_assumptions(situation, target)  # or, in JSON, | assumptions_json(situation, target)
"""

import dataclasses
from collections.abc import Iterable
from typing import Annotated, Any

import numpy as np
import typer

from convsf.cli import output
from convsf.cli.options import flag, option_group
from convsf.cli.target import target_json, target_options, target_text, years_text
from convsf.cli.variables import parse_distribution
from convsf.direct import DesignSituation
from convsf.errors import InputError
from convsf.probability import Distribution, Target

__all__ = [
    "DISTRIBUTIONS", "Given", "assumptions", "assumptions_json", "build_situation",
    "print_assumptions", "situation_options", "target_options",
]  # fmt: skip

Given = dict[str, Any]  # the options that were typed, by their Python names
DISTRIBUTIONS = ("material", "permanent", "variable", "resistance_model", "load_model")
_RULES = {
    "8.12": "8.12 (6.10)",
    "8.13": "8.13 (6.10a/b), ψ0 = {psi0}, ξ = {xi}",
    "8.14": "8.14 (6.10a/b, a without Q), ξ = {xi}",
}


def _option(metavar: str, help: str, name: str | None = None) -> Any:
    """Declare an option; its help ends with the library's default for the field `name`."""
    if name:
        help += f" Default: {DesignSituation.__dataclass_fields__[name].default}."
    return typer.Option(metavar=metavar, help=help)


def _read_options(
    material_cov: Annotated[
        float | None, _option("X", "CoV of the material: 0.1 steel, 0.2 timber, 0.3 concrete.")
    ] = None,
    load_ratio: Annotated[
        float | None, _option("X", "The variable load's share α of the whole, from 0 to 1.")
    ] = None,
    load_years: Annotated[
        float | None, _option("X", "Period of the variable load's maximum.", "load_years")
    ] = None,
    permanent_cov: Annotated[
        float | None, _option("X", "CoV of the permanent load.", "permanent_cov")
    ] = None,
    variable_cov: Annotated[
        float | None, _option("X", "CoV of the one-year variable load.", "variable_cov")
    ] = None,
    gamma_g: Annotated[float | None, _option("X", "Permanent load factor.", "gamma_g")] = None,
    gamma_q: Annotated[float | None, _option("X", "Variable load factor.", "gamma_q")] = None,
    rule: Annotated[
        str | None, _option("NAME", "8.12, 8.13 or 8.14 of EN 1990, or its 2002 name.", "rule")
    ] = None,
    psi0: Annotated[float | None, _option("X", "ψ0 of rule 8.13.", "psi0")] = None,
    xi: Annotated[float | None, _option("X", "ξ of rules 8.13 and 8.14.", "xi")] = None,
    ratio_basis: Annotated[
        str | None,
        _option("NAME", "α is of characteristic, design or mean values.", "ratio_basis"),
    ] = None,
    dependent: Annotated[
        bool, typer.Option("--dependent", help="Take both loads at the same fractile.")
    ] = False,
    material: Annotated[
        str | None,
        _option(
            "DIST",
            "In place of --material-cov, scaled to characteristic value 1: "
            "weibull:value=1,fractile=0.05,cov=0.2.",
        ),
    ] = None,
    permanent: Annotated[
        str | None, _option("DIST", "In place of --permanent-cov, scaled likewise.")
    ] = None,
    variable: Annotated[
        str | None, _option("DIST", "In place of --variable-cov: one year's load, scaled likewise.")
    ] = None,
    resistance_model: Annotated[
        str | None,
        _option("DIST", "Model uncertainty of the resistance: lognormal:mean=1,cov=0.1."),
    ] = None,
    load_model: Annotated[
        str | None, _option("DIST", "Model uncertainty of the load effect.")
    ] = None,
) -> Given:
    typed = dict(locals())
    given = {name: v for name, v in typed.items() if v is not None and v is not False}
    for name in DISTRIBUTIONS:
        if name in given:
            if f"{name}_cov" in given:
                raise InputError(f"give {flag(name)} or {flag(name)}-cov, not both")
            given[name] = parse_distribution(name, given[name])
    return given


# Decorates a command that has a parameter `given: Given`.
situation_options = option_group("given", _read_options)


def build_situation(given: Given, **fields: Any) -> DesignSituation:
    """Return the situation of the options that were typed, with any further `fields`."""
    fields = given | fields
    if "material_cov" not in fields and "material" not in fields:
        raise InputError("give --material-cov (0.1 steel, 0.2 timber, 0.3 concrete) or --material")
    if "load_ratio" not in fields:
        raise InputError("give --load-ratio: 0 is permanent load alone, 1 variable load alone")
    situation = DesignSituation(**fields)
    for name, symbol in (("psi0", "ψ0"), ("xi", "ξ")):
        if name in given and symbol not in _RULES[situation.rule]:
            output.warn(f"{flag(name)} has no effect under rule {situation.rule}")
    return situation


def _numbers(value: Any) -> str:
    distinct = np.unique(value)
    if len(distinct) > 5:
        return f"{distinct[0]:.10g} to {distinct[-1]:.10g}"
    return ", ".join(f"{number:.10g}" for number in distinct)


def _variable_text(situation: DesignSituation, name: str, family: str, point: str) -> str:
    own: Distribution | None = getattr(situation, name)
    if own is None:
        cov = _numbers(getattr(situation, f"{name}_cov"))
        return f"{family}, CoV {cov}; characteristic value at the {point}"
    return f"{own!r}; characteristic value 1, at the {own.cdf(1.0):.4g} fractile"


def _model_text(model: Distribution | None) -> str | None:
    return None if model is None else repr(model)


def assumptions(
    situation: DesignSituation, target: Target | None, without: Iterable[str] = ()
) -> list[tuple[str, str]]:
    """Return the assumptions as labels and texts.

    `without` names those to leave out, because they were solved for or are varied: "material",
    "load_ratio", "load_years", "gamma_g" or "gamma_q".
    """
    s = situation
    years = s.load_years
    period = years_text(float(years)) if np.ndim(years) == 0 else f"{_numbers(years)} years"
    ratio = "α" if "load_ratio" in (without := set(without)) else _numbers(s.load_ratio)
    fields = {
        "target": ("target", target and target_text(target)),
        "load_years": ("load period", f"the variable load's maximum over {period}"),
        "load_ratio_basis": ("load ratio", f"{ratio}, of {s.ratio_basis} values"),
        "material": ("material", _variable_text(s, "material", "lognormal", "0.05 fractile")),
        "permanent": ("permanent load", _variable_text(s, "permanent", "normal", "mean")),
        "variable": ("one-year load", _variable_text(s, "variable", "Gumbel", "0.98 fractile")),
        "resistance_model": ("resistance model", _model_text(s.resistance_model)),
        "load_model": ("load model", _model_text(s.load_model)),
        "dependent": ("loads", "fully dependent" if s.dependent else "independent"),
        "rule": ("rule", _RULES[s.rule].format(psi0=_numbers(s.psi0), xi=_numbers(s.xi))),
        "gamma_g": ("γG", _numbers(s.gamma_g)),
        "gamma_q": ("γQ", _numbers(s.gamma_q)),
    }
    return [(label, text) for name, (label, text) in fields.items() if text and name not in without]


def print_assumptions(
    situation: DesignSituation,
    target: Target | None,
    more: Iterable[tuple[str, str]] = (),
    without: Iterable[str] = (),
) -> None:
    """Print the `assumptions` under their title, followed by the command's own `more`."""
    output.print_fields([*assumptions(situation, target, without), *more], "Assumptions")


def assumptions_json(
    situation: DesignSituation, target: Target | None, without: Iterable[str] = ()
) -> dict[str, Any]:
    """Return the keys "situation" and "target" of a command's JSON, less the fields `without`."""
    names = [field.name for field in dataclasses.fields(situation) if field.init]
    fields = {name: getattr(situation, name) for name in names if name not in without}
    for name in DISTRIBUTIONS:
        if fields.get(name) is None:
            fields.pop(name, None)
        else:
            fields[name] = repr(fields[name])
            fields.pop(f"{name}_cov", None)
    return {"situation": fields, "target": target and target_json(target)}
