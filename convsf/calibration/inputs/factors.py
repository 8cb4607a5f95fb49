"""The names of a study's factors, their values, and which of them are free.

A load follows "gamma_q" unless "gamma_q.<load>" is among the factors, and other permanent load
follows "gamma_g" unless "gamma_g_other" is.
"""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from convsf import checks
from convsf.calibration.inputs import fields
from convsf.calibration.inputs.definition import (
    StudyDefinition,
    has_built_in,
    loads_of,
    of_kind,
    single_load,
    title_of,
)
from convsf.calibration.inputs.equations import Equations, built_in_equations
from convsf.calibration.inputs.fields import EACH
from convsf.calibration.inputs.formula_mode import CODE_FACTORS, FormulaMode
from convsf.calibration.inputs.modes_and_loads import LoadPair, VariableLoad
from convsf.errors import InputError

MAX_FREE = 60  # the search takes time in proportion to the cube of this
_SYMBOLS = {"xi": "ξ", "k_f": "kF", "psi0": "ψ0"}
_DOMAINS = {"xi": fields.reduction, "psi0": checks.share}


def symbol(study: StudyDefinition, name: str) -> str:
    """Return a factor's name as an engineer writes it: "γQ wind" for "gamma_q.wind"."""
    family, _, member = name.partition(".")
    if found := re.fullmatch(r"(?:gamma_([a-z]\d?)|phi)(?:_(\w+))?", family):
        text = f"γ{found[1].upper()}" if found[1] else "φ"
        text += f" {found[2].replace('_', ' ')}" if found[2] else ""
    else:
        text = _SYMBOLS.get(family, family)
    group = study.modes if family == "gamma_m" else study.loads
    return f"{text} {title_of(group, member)}" if member else text


def equations_of(study: StudyDefinition, mode: str, load: str | None) -> Equations:
    """Return the formulas of a mode under one of its loads."""
    given = study.modes[mode]
    if isinstance(given, FormulaMode):
        return given._equations
    return built_in_equations(study.rule, isinstance(study.loads[load or ""], LoadPair))


def factors_in(study: StudyDefinition, mode: str, load: str | None) -> dict[str, str]:
    """Return the factor that each name in a design equation stands for, if it stands for one."""
    given = study.modes[mode]
    own = given._names if isinstance(given, FormulaMode) else {}
    meanings = {name: name for name in (*CODE_FACTORS, *study.named_factors) if name not in own}
    if given.gamma_m is not None:
        meanings["gamma_m"] = f"gamma_m.{mode}"
    if load is not None:
        pair = study.loads[load]
        members = {"": pair.first, "_2": pair.second} if isinstance(pair, LoadPair) else {"": load}
        for suffix, member in members.items():
            meanings |= {family + suffix: f"{family}.{member}" for family in ("gamma_q", "psi0")}
    needed = equations_of(study, mode, load).design_inputs
    return {name: factor for name, factor in meanings.items() if name in needed}


def used_factors(study: StudyDefinition) -> set[str]:
    """Return the factors that some design equation holds, each by its most particular name."""
    return {
        factor
        for name, mode in study.modes.items()
        for load in loads_of(study, mode) or [None]
        for factor in factors_in(study, name, load).values()
    }


def given_value(study: StudyDefinition, name: str) -> float:
    """Return the present value of any factor."""
    family, _, member = name.partition(".")
    if family == "gamma_m":
        return study.modes[member].gamma_m or 1.0
    if family == "psi0":
        if (psi0 := single_load(study, member).psi0) is None:
            why = "rule 8.13" if study.rule == "8.13" else "the design equation"
            raise InputError.of(f"loads.{member}.psi0", f"is missing: {why} needs it")
        return psi0
    if member:
        return single_load(study, member).gamma_q or study.gamma_q
    if name in study.named_factors:
        return study.named_factors[name]
    return getattr(study, name) or (study.gamma_g if name == "gamma_g_other" else 1.0)


def _common(name: str) -> str | None:
    """Return the factor that stands in for `name` where that has no value of its own."""
    if name == "gamma_g_other":
        return "gamma_g"
    return "gamma_q" if name.startswith("gamma_q.") else None


def governing(name: str, names: Collection[str]) -> str:
    """Return the common factor that stands in for `name` among `names`, or else `name`."""
    common = _common(name)
    return common if common is not None and name not in names and common in names else name


def value_in(study: StudyDefinition, factors: Mapping[str, float], name: str) -> float | None:
    """Return a factor's value in a set, or None if the study's design equations do not hold it."""
    if name not in factors and name not in used_factors(study):
        return None
    name = governing(name, factors)
    return factors[name] if name in factors else given_value(study, name)


def _members(study: StudyDefinition) -> dict[str, list[str]]:
    loads = list(of_kind(study.loads, VariableLoad))
    modes = [name for name, mode in study.modes.items() if mode.gamma_m is not None]
    return {"gamma_q": loads, "psi0": loads, "gamma_m": modes}


def all_names(study: StudyDefinition) -> list[str]:
    """Return every name that a factor of this study can have, in the order of its tables."""
    each = {x: [f"{x}.{name}" for name in names] for x, names in _members(study).items()}
    return [
        *("gamma_g", "gamma_g_other", "gamma_q", *each["gamma_q"], "xi", *each["psi0"], "k_f"),
        *(*each["gamma_m"], *study.named_factors),
    ]


def present_factors(study: StudyDefinition, apart: Collection[str] = ()) -> dict[str, float]:
    """Return the factors that have an effect. Those free or `apart` get entries of their own.

    A kF that is not given is left out, and so is the ψ0 of a load that acts alone.
    """
    own = {*study.free, *apart}
    own |= {name for name in ("gamma_g_other", "k_f") if getattr(study, name) is not None}
    for name, load in study.loads.items():
        if isinstance(load, LoadPair):
            own |= {f"psi0.{load.first}", f"psi0.{load.second}"}
        elif load.gamma_q is not None:
            own.add(f"gamma_q.{name}")
    listed = {
        name if name in own else _common(name) or name
        for name in used_factors(study)
        if name in own or not (name == "k_f" or name.startswith("psi0."))
    }
    return {name: given_value(study, name) for name in all_names(study) if name in listed}


def _no_effect(study: StudyDefinition, name: str) -> str:
    if name == "xi" and has_built_in(study):
        return "rule 8.12 has no ξ"
    if name == "gamma_q" and any(x.startswith("gamma_q.") for x in used_factors(study)):
        return "every load has a factor of its own"
    if name.startswith("psi0") and has_built_in(study):
        return "only rule 8.13 and pairs of loads have ψ0"
    return "no design equation uses it"


def check_given(study: StudyDefinition) -> None:
    """Refuse a factor that is given and not used, or is used and not given."""
    used = used_factors(study)
    for name in sorted(used):
        given_value(study, name)
    if has_built_in(study) and study.other_permanent is None:
        for key, given in (("", study.gamma_g_other), ("free.", study.free.get("gamma_g_other"))):
            if given is not None:
                raise InputError.of(
                    f"{key}gamma_g_other", "has no effect: there is no other_permanent"
                )
    keys = {name: name for name in ("gamma_g_other", "k_f") if getattr(study, name) is not None}
    for name, key in (keys | {x: f"named_factors.{x}" for x in study.named_factors}).items():
        if name not in used:
            raise InputError.of(key, "has no effect: no design equation uses it")


def expanded(study: StudyDefinition, argument: str, given: Any) -> dict[str, tuple[str, Any]]:
    """Return, by factor, the key that was written for it and its entry. A name beats "each"."""
    if not isinstance(given, Mapping):
        raise InputError.must_be(argument, given, "a dictionary by factor name")
    members = _members(study)
    known = [*all_names(study), *(f"{family}.{EACH}" for family in members)]
    entries: dict[str, tuple[str, Any]] = {}
    for key, entry in given.items():
        if key not in known:
            hint = checks.near_miss(f"{key}.{EACH}" if key in members else key, known)
            names = f"{hint}; the factors are {', '.join(all_names(study)):.300}"
            raise InputError.of(f"{argument}.{key}", f"is not a factor of this study{names}")
        family, _, member = key.partition(".")
        if member == EACH:
            entries = {f"{family}.{name}": (key, entry) for name in members[family]} | entries
        else:
            entries[key] = (key, entry)
    return entries


def _effective(study: StudyDefinition, argument: str, given: Any) -> dict[str, tuple[str, Any]]:
    """Return the same as `expanded`, and refuse a key that has no effect."""
    entries = expanded(study, argument, given)
    kept = {name: entries[name] for name in present_factors(study, entries) if name in entries}
    for key in given:
        names = [name for name, (written, _) in entries.items() if written == key]
        overridden = not names and _members(study)[key.partition(".")[0]]
        if not overridden and not kept.keys() & names:
            raise InputError.of(f"{argument}.{key}", f"has no effect: {_no_effect(study, key)}")
    return kept


def domain(study: StudyDefinition, name: str) -> checks.Domain:
    """Return the values that a factor may take."""
    if name in study.named_factors:
        return fields.named_factor
    return _DOMAINS.get(name.partition(".")[0], fields.partial_factor)


def changed_factors(
    study: StudyDefinition, changes: Mapping[str, float] | None
) -> dict[str, float]:
    """Return the present factors with some of them changed."""
    entries = _effective(study, "factors", {} if changes is None else changes)
    values = {name: domain(study, name)(f"factors.{key}", x) for name, (key, x) in entries.items()}
    return present_factors(study, values) | values


def free_bounds(study: StudyDefinition, free: Any) -> dict[str, tuple[float, float]]:
    """Check the free factors' bounds, and return them by factor."""
    bounds = {}
    for name, (key, pair) in _effective(study, "free", free).items():
        values = np.atleast_1d(domain(study, name).each(f"free.{key}", pair))
        if values.shape != (2,) or not values[0] < values[1]:
            raise InputError.must_be(f"free.{key}", pair, "a lower bound and a higher upper bound")
        bounds[name] = (float(values[0]), float(values[1]))
    if len(bounds) > MAX_FREE:
        raise InputError.of("free", f"names {len(bounds)} factors, but the limit is {MAX_FREE}")
    return bounds
