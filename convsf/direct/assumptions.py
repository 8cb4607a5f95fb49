"""What every result of a design situation says of its inputs and its assumptions."""

import dataclasses
from collections.abc import Collection, Iterable
from typing import Any

import numpy as np

from convsf import checks
from convsf.direct.fields import DISTRIBUTIONS
from convsf.direct.model import SituationModel
from convsf.direct.periods import period_warnings
from convsf.document import Field, Part, Section, Source, data, field
from convsf.library.conditions import place_warnings
from convsf.model import Distribution, Target
from convsf.model.words import describe, sources_of, warnings_of
from convsf.solver.structure import convolvable

EQUATION = "Pf = P(θE·(Gk·G + Qk·Q) > γM·Ed·θR·M)"
_BY_ROW = "as in the table"
_MOST_LISTED = 5  # values of an array; of more, the range is given
_FAMILIES = {
    "material": ("Lognormal", "0.05 fractile"),
    "permanent": ("Normal", "mean"),
    "variable": ("Gumbel", "0.98 fractile"),
}
_RULES = {
    "8.12": "8.12 (6.10)",
    "8.13": "8.13 (6.10a/b), ψ0 {psi0}, ξ {xi}",
    "8.14": "8.14 (6.10a/b, a without Q), ξ {xi}",
    _BY_ROW: _BY_ROW + "; ψ0 {psi0}, ξ {xi}",
}
_RULES_WITH = {"psi0": ["8.13"], "xi": ["8.13", "8.14"]}


def numbers_text(value: Any) -> str:
    """Write a number; or the few values of an array, or else their range."""
    distinct = np.unique(value)
    if len(distinct) > _MOST_LISTED:
        return f"{distinct[0]:.10g} to {distinct[-1]:.10g}"
    return ", ".join(f"{number:.10g}" for number in distinct)


def variable_text(s: SituationModel, name: str, by_row: Collection[str] = ()) -> str:
    """Write the "material", the "permanent" load or one year's "variable" load in words."""
    own: Distribution | None = getattr(s, name)
    if own is not None:
        where = f", at the {own.cdf(1.0):.4g} fractile" if convolvable(own) else ""
        return f"{describe(own)}; characteristic value 1{where}"
    family, point = _FAMILIES[name]
    cov = _BY_ROW if f"{name}_cov" in by_row else numbers_text(getattr(s, f"{name}_cov"))
    return f"{family}, CoV {cov}; characteristic value 1, at the {point}"


def _json_fields(s: SituationModel, without: Collection[str]) -> dict[str, Any]:
    names = (each.name for each in dataclasses.fields(s))
    fields = {name: getattr(s, name) for name in names if name not in without}
    for name in DISTRIBUTIONS:
        if fields.get(name) is None:
            fields.pop(name, None)
        else:
            fields[name] = repr(fields[name])
            fields.pop(f"{name}_cov", None)
    return fields


def situation_parts(
    s: SituationModel,
    target: Target,
    without: Collection[str] = (),
    by_row: Collection[str] = (),
    more: Iterable[Field | None] = (),
) -> list[Part | None]:
    """Return the sections "Inputs" and "Assumptions", and the JSON's "situation" and "target".

    `without` names the fields that are left out because they are solved for or varied, and
    `by_row` those that a table's columns give. `more` are further inputs.
    """

    def text(name: str) -> str:
        value = getattr(s, name)
        if name in by_row:
            return _BY_ROW
        if isinstance(value, Distribution):
            return describe(value)
        return value if isinstance(value, str) else "" if value is None else numbers_text(value)

    def section(title: str, lines: dict[str, tuple[str, str]], *rest: Field | None) -> Section:
        shown = [field(*line) for name, line in lines.items() if line[1] and name not in without]
        return Section(title, [*shown, *rest])

    aim = f"{_BY_ROW}, or else {target}" if {"beta", "pf"} & {*by_row} else str(target)
    inputs = {
        "target": ("target", aim),
        "load_ratio": ("load ratio", text("load_ratio")),
        "material": ("material M", variable_text(s, "material", by_row)),
        "permanent": ("permanent load G", variable_text(s, "permanent", by_row)),
        "variable": ("one year's load Q", variable_text(s, "variable", by_row)),
        "resistance_model": ("resistance model θR", text("resistance_model")),
        "load_model": ("load model θE", text("load_model")),
        "rule": ("rule", _RULES[text("rule")].format(psi0=text("psi0"), xi=text("xi"))),
        "gamma_g": ("γG", text("gamma_g")),
        "gamma_q": ("γQ", text("gamma_q")),
    }
    period = text("load_years")
    if period != _BY_ROW:
        period = f"the variable load's maximum over {period} {'year' if period == '1' else 'years'}"
    basis = f"the variable load's share of the {s.ratio_basis} loads"
    loads = "fully dependent: both are at the same fractile" if s.dependent else "independent"
    if s.permanent and s.variable and s.permanent.basics & s.variable.basics:
        loads = "dependent through the variables that they share"
    assumptions = {
        "load_years": ("load period", period),
        "ratio_basis": ("load ratio", f"basis {_BY_ROW}" if "ratio_basis" in by_row else basis),
        "dependent": ("loads", f"dependence {_BY_ROW}" if "dependent" in by_row else loads),
        "design": ("design", "the design resistance equals the design load Ed"),
        "units": (
            "units",
            "each variable is divided by its characteristic value, so it has no unit",
        ),
    }
    return [
        data(situation=_json_fields(s, {*without, *by_row}), target=target),
        section("Inputs", inputs, *more),
        section("Assumptions", assumptions),
    ]


def situation_sources(s: SituationModel, target: Target) -> tuple[Source, ...]:
    """Return the sources of the situation's distributions and of the target."""
    return sources_of(*s.distributions, target, design=True)


def _not_scaled_to_one(s: SituationModel) -> Iterable[str]:
    source = s.material and s.material.source
    if (kmod := getattr(source, "kmod", None)) and getattr(
        source, "characteristic", 0
    ) == kmod != 1:
        yield (
            f"`material` is multiplied by kmod = {kmod:g}, but the member is designed to a "
            "characteristic value of 1. The factor here is therefore γM/kmod."
        )


def situation_warnings(
    s: SituationModel, target: Target, by_row: Collection[str] = ()
) -> tuple[str, ...]:
    """Return warnings of inputs that are allowed, but are probably not what was meant."""
    unused = [
        f"`{name}` has no effect under rule {s.rule}."
        for name, rules in _RULES_WITH.items()
        if s.rule not in rules and "rule" not in by_row
        if name in by_row or np.any(getattr(s, name) != getattr(SituationModel, name))
    ]
    misplaced = place_warnings(
        resistance=s.material,
        resistance_model=s.resistance_model,
        permanent=s.permanent,
        load=s.variable,
        load_model=s.load_model,
    )
    doubts = checks.factor_doubts(gamma_g=s.gamma_g, gamma_q=s.gamma_q)
    own = (*doubts, *misplaced, *_not_scaled_to_one(s), *unused, *period_warnings(s, target))
    return tuple(dict.fromkeys((*warnings_of(*s.distributions, target, design=True), *own)))
