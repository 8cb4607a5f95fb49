"""The study that an alternative makes of another."""

from dataclasses import replace
from typing import Any

from convsf import checks
from convsf.calibration.inputs.alternative import Alternative
from convsf.calibration.inputs.definition import StudyDefinition, has_built_in, single_load
from convsf.calibration.inputs.factors import changed_factors, domain, expanded, present_factors
from convsf.calibration.inputs.formula_mode import CODE_FACTORS, FormulaMode
from convsf.errors import InputError
from convsf.model import Target

_SETTINGS = ("rule", "objective", "asymmetry", "min_beta", "round_to", "target", "load_years")


def changed(study: StudyDefinition, **changes: Any) -> StudyDefinition:
    """Return a study with changed fields and no alternatives, which still names its file."""
    new = replace(study, alternatives={}, **changes)
    object.__setattr__(new, "source", study.source)
    return new


def _modes(study: StudyDefinition, alternative: Alternative) -> dict[str, Any]:
    modes = dict(study.modes)
    formula_modes = [name for name, mode in modes.items() if isinstance(mode, FormulaMode)]
    for name in {**alternative.design, **alternative.combinations}:
        given = {x: getattr(alternative, x) for x in ("design", "combinations")}
        changes = {key: by_mode[name] for key, by_mode in given.items() if name in by_mode}
        if name not in formula_modes:
            hint = checks.near_miss(name, formula_modes)
            raise InputError(f"{next(iter(changes))}.{name} is not a mode with formulas{hint}")
        modes[name] = replace(modes[name], **changes)
    return modes


def overridden(study: StudyDefinition, alternative: Alternative) -> StudyDefinition:
    """Return the study with the alternative's code as its present one."""
    changes = {x: value for x in _SETTINGS if (value := getattr(alternative, x)) is not None}
    if alternative.rule is not None and not has_built_in(study):
        raise InputError.of("rule", "has no effect: every mode has a design equation of its own")
    if alternative.beta is not None:
        years = changes.get("target", study.target).years
        changes["target"] = Target(beta=alternative.beta, years=years)

    # Another design equation may bring factors of its own, and leave some of the study's out.
    modes, loads = _modes(study, alternative), dict[str, Any](study.loads)
    formula_modes = [mode for mode in modes.values() if isinstance(mode, FormulaMode)]
    needed = {x for mode in formula_modes for x in mode._equations.design_inputs}
    named = {name: x for name, x in study.named_factors.items() if name in needed}
    new = {x: y for x, y in alternative.factors.items() if x in needed and x not in CODE_FACTORS}
    new = {x: y for x, y in new.items() if not any(x in mode._names for mode in formula_modes)}
    rest = {name: x for name, x in alternative.factors.items() if name not in new}
    fixed = expanded(study, "factors", rest)
    for name, (key, given) in fixed.items():
        value, (family, _, member) = (
            domain(study, name)(f"factors.{key}", given),
            name.partition("."),
        )
        if family == "gamma_m":
            modes[member] = replace(modes[member], gamma_m=value)
        elif member:
            loads[member] = replace(loads[member], **{family: value})
        elif name in CODE_FACTORS:
            changes[name] = value
    fixed_code = changed(
        study, modes=modes, loads=loads, named_factors=named | new, free={}, **changes
    )
    changed_factors(fixed_code, alternative.factors)  # refuses one that has no effect
    if alternative.free is not None:
        return changed(fixed_code, free=alternative.free)

    held = {*fixed, *new}
    if "gamma_q" in held:
        following = (x for x in study.free if x.startswith("gamma_q."))
        held |= {x for x in following if single_load(study, x.partition(".")[2]).gamma_q is None}
    free = {name: bounds for name, bounds in study.free.items() if name not in held}
    effective = present_factors(fixed_code, free)
    return changed(fixed_code, free={x: bounds for x, bounds in free.items() if x in effective})
