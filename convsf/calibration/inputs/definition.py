"""What a study consists of: design situations, a target, and the factors to choose."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

from convsf import checks
from convsf.calibration.inputs import fields
from convsf.calibration.inputs.alternative import Alternative
from convsf.calibration.inputs.equations import DESIGN_LOAD, DESIGN_PARAMETER
from convsf.calibration.inputs.fields import by_name, check_fields, checked, depending, instance_of
from convsf.calibration.inputs.formula_mode import (
    CODE_FACTORS,
    LOAD_FACTORS,
    LOAD_NAMES,
    FormulaMode,
    check_identifier,
)
from convsf.calibration.inputs.modes_and_loads import (
    FailureMode,
    Fractile,
    LoadPair,
    VariableLoad,
    Weights,
    characteristic,
    published_with_model,
)
from convsf.direct.rules import rule_name
from convsf.document import Source, years_text
from convsf.errors import InputError
from convsf.files.toml_schema import text_of
from convsf.library.typed import as_target, as_variable
from convsf.model import Distribution, Target

OBJECTIVES = {
    "beta": "(β − target)²",
    "asymmetric": "2·(k·d + exp(−k·d) − 1)/k², with d = β − target and k = {k:g}",
    "factor": "(required resistance / resistance of the design − 1)²",
}
RATIO_BASES = ("variables", "characteristic")

_Part = TypeVar("_Part")
Mode = FailureMode | FormulaMode
Grids = dict[str, tuple[Sequence[float], Weights | None]]  # values and weights, by name


@dataclass(frozen=True, kw_only=True, repr=False)
class StudyDefinition:
    """The fields of a `Study`, which describes them. The calculations take this class."""

    modes: Mapping[str, Mode] = checked(by_name(instance_of(FailureMode, FormulaMode)))
    loads: Mapping[str, VariableLoad | LoadPair] = checked(
        by_name(instance_of(VariableLoad, LoadPair)), {}
    )
    target: Target = checked(as_target)
    rule: str = checked(lambda _, text: rule_name(text), "8.12")
    gamma_g: float = checked(fields.partial_factor, 1.35)
    gamma_g_other: float | None = checked(fields.partial_factor, None)
    gamma_q: float = checked(fields.partial_factor, 1.5)
    xi: float = checked(fields.reduction, 0.85)
    k_f: float | None = checked(fields.partial_factor, None)
    named_factors: Mapping[str, float] = checked(by_name(fields.named_factor), {})
    load_model: Distribution | None = checked(fields.variable, None)
    load_years: float | None = checked(checks.positive, None)
    other_permanent: Distribution | None = checked(fields.variable, None)
    pk: float | Fractile | None = checked(characteristic(), None)
    self_weight_shares: Sequence[float] = checked(fields.shares, (1.0,))
    self_weight_share_weights: Sequence[float] | None = depending(
        lambda x: fields.weights_of("self_weight_shares", x.self_weight_shares), None
    )
    ratio_basis: str = checked(partial(checks.choice, options=RATIO_BASES), "variables")
    free: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    objective: str = checked(partial(checks.choice, options=OBJECTIVES), "beta")
    asymmetry: float = checked(fields.asymmetry, 4.35)
    min_beta: float | None = checked(fields.index, None)
    round_to: float = checked(fields.rounding_step, 0.05)
    alternatives: Mapping[str, Alternative] = checked(by_name(instance_of(Alternative)), {})
    title: str = checked(text_of, "")
    description: str = checked(text_of, "")
    # Not an argument, so that a study that was changed does not claim to be its file.
    source: Source | None = field(default=None, init=False, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.modes, Mapping) or not self.modes:
            raise InputError.of("modes", "must have at least one mode, each by its name")
        check_fields(self)
        if not any(mode.weight for mode in self.modes.values()):
            raise InputError.of("modes", "all have weight 0, but at least one must be above 0")
        loads = {
            name: load._for_period(load_period(self)) if isinstance(load, VariableLoad) else load
            for name, load in self.loads.items()
        }
        object.__setattr__(self, "loads", loads)
        _check_permanent_loads(self)
        _check_variable_loads(self)
        _check_formulas(self)
        fields.check_size(self.size)

    def __repr__(self) -> str:
        return (
            f"Study({self.title!r}: {self.size:,} situations, modes {list(self.modes)}, "
            f"loads {list(self.loads)}, rule {self.rule}, free {list(self.free)})"
        )

    @property
    def size(self) -> int:
        """The number of design situations."""
        total = 0
        for mode in self.modes.values():
            loads = [self.loads[name] for name in loads_of(self, mode)]
            cases = sum(len(x.second_shares) if isinstance(x, LoadPair) else 1 for x in loads)
            total += (cases or 1) * math.prod(len(x) for x, _ in grids_of(self, mode).values())
        return total


def load_period(study: StudyDefinition) -> float:
    """Return the years over which the maxima of the study's `loads` are taken."""
    return study.load_years or study.target.years


def has_short_loads(study: StudyDefinition) -> bool:
    """Say whether the variable loads are taken over a shorter period than the target."""
    return bool(study.loads) and load_period(study) < study.target.years


def title_of(group: Mapping[str, Any], name: str) -> str:
    """Return what people see for one of the modes, loads or alternatives."""
    return group[name].title or name.replace("_", " ")


def has_built_in(study: StudyDefinition) -> bool:
    """Say whether any mode is in the built-in format."""
    return any(isinstance(mode, FailureMode) for mode in study.modes.values())


def loads_of(study: StudyDefinition, mode: Mode) -> dict[str, float]:
    """Return the weights of the loads that act on a mode."""
    if isinstance(mode.loads, Mapping):
        return dict(mode.loads)
    return {x: study.loads[x].weight for x in (study.loads if mode.loads is None else mode.loads)}


def grids_of(study: StudyDefinition, mode: Mode) -> Grids:
    """Return a mode's grids. The last one changes fastest in the table of situations."""
    if isinstance(mode, FormulaMode):
        return {name: (values, mode.grid_weights.get(name)) for name, values in mode.grids.items()}
    return {
        "self_weight_share": (study.self_weight_shares, study.self_weight_share_weights),
        "load_ratio": (mode.load_ratios, mode.load_ratio_weights),
    }


def of_kind(group: Mapping[str, Any], kind: type[_Part]) -> dict[str, _Part]:
    """Return those of the modes or of the loads that are of one class."""
    return {name: each for name, each in group.items() if isinstance(each, kind)}


def single_load(study: StudyDefinition, name: str) -> VariableLoad:
    """Return a load that is not a pair."""
    return of_kind(study.loads, VariableLoad)[name]


def _check_permanent_loads(study: StudyDefinition) -> None:
    if not has_built_in(study):
        given = [x for x in ("load_model", "other_permanent") if getattr(study, x) is not None]
        for name in given + (["self_weight_shares"] if min(study.self_weight_shares) < 1 else []):
            raise InputError.of(name, "has no effect: every mode has formulas of its own")
    if study.other_permanent is not None:
        if min(study.self_weight_shares) == 1:
            raise InputError.of("other_permanent", "has no effect: give self_weight_shares below 1")
    elif min(study.self_weight_shares) < 1:
        raise InputError.of("other_permanent", "is missing: a self-weight share is below 1")
    elif study.pk is not None:
        raise InputError.of("pk", "has no effect: there is no other_permanent")


def _check_variable_loads(study: StudyDefinition) -> None:
    used: set[str] = set()
    for name, mode in study.modes.items():
        for load in mode.loads or ():
            if load not in study.loads:
                hint = checks.near_miss(load, study.loads)
                raise InputError.of(
                    f"modes.{name}.loads", f"has {load!r}, which is not a load{hint}"
                )
        loads, key = loads_of(study, mode), "loads" if mode.loads is None else f"modes.{name}.loads"
        if not loads and isinstance(mode, FailureMode):
            raise InputError.of(key, "must have at least one variable load")
        if loads and not any(loads.values()):
            raise InputError.of(key, "all have weight 0, but at least one must be above 0")
        for grid, (_, weights) in grids_of(study, mode).items():
            if isinstance(weights, Mapping) and (not loads or set(weights) != set(loads)):
                key = f"grid_weights.{grid}" if isinstance(mode, FormulaMode) else f"{grid}_weights"
                raise InputError.of(
                    f"modes.{name}.{key}",
                    f"has lists for {list(weights)}, but the loads of this mode are {list(loads)}",
                )
        used |= set(loads)
    for name, pair in of_kind(study.loads, LoadPair).items():
        _check_pair(study, f"loads.{name}", pair)
        used |= {pair.first, pair.second} if name in used else set()
    for name in (name for name in study.loads if name not in used):
        raise InputError.of(f"loads.{name}", "has no effect: no mode lists it among its loads")
    if study.load_years is not None and not study.loads:
        raise InputError.of(
            "load_years", "has no effect: the variables of formulas are taken as given"
        )


def _check_pair(study: StudyDefinition, key: str, pair: LoadPair) -> None:
    singles = of_kind(study.loads, VariableLoad)
    for place, name in (("first", pair.first), ("second", pair.second)):
        if name not in singles:
            hint = checks.near_miss(name, singles)
            raise InputError.of(f"{key}.{place}", f"is {name!r}, but must name a single load{hint}")
        if published := published_with_model(singles[name].maximum):
            raise InputError.of(
                f"{key}.{place}",
                f"has the published load {published}, which includes its model "
                f"uncertainty: give {published}_maximum, and one model for the pair",
            )
        if singles[name].model is not None and pair.model is None:
            raise InputError.of(
                f"{key}.model",
                f"is missing: {name} has a model uncertainty, and a pair takes one "
                "for the sum in place of those of its two loads",
            )
    if pair.interval > load_period(study):
        raise InputError.of(
            f"{key}.interval",
            f"is {years_text(pair.interval)}, but must not be longer than the "
            f"loads' period, {years_text(load_period(study))}",
        )


def _check_formulas(study: StudyDefinition) -> None:
    for name in study.named_factors:
        check_identifier("named_factors", name)
        if name in (*CODE_FACTORS, *LOAD_NAMES, "gamma_m", DESIGN_LOAD):
            raise InputError.of(
                f"named_factors.{name}", "has a name that is built in; choose another"
            )
    for name, mode in of_kind(study.modes, FormulaMode).items():
        with fields.under(f"modes.{name}"):
            _check_names(study, mode)


def _check_names(study: StudyDefinition, mode: FormulaMode) -> None:
    """Check that each name in a mode's formulas has one meaning, and that each one is used."""
    own, equations = mode._names, mode._equations
    for name in own.keys() & {*study.named_factors, *CODE_FACTORS}:
        if own[name] != "loads" and (name in study.named_factors or name in study.free):
            raise InputError.of(f"{own[name]}.{name}", "has the name of one of the study's factors")
    factors = {*study.named_factors, *CODE_FACTORS} - own.keys()
    factors |= {name for name in (*LOAD_FACTORS, "gamma_m") if own.get(name) in ("loads", name)}
    formulas = [equations.margin, equations.left, equations.right]
    formulas += [part for parts in equations.formulas.values() for part in parts]
    for formula in filter(None, formulas):
        formula.require_known([DESIGN_PARAMETER, *own, *sorted(factors - own.keys())])
    for name in equations.margin_inputs.keys() & factors:
        raise InputError.of(
            "margin",
            f"uses the factor {name!r}, but factors belong in the design equation: the "
            "margin describes the real structure",
        )
    used = {name for formula in formulas if formula for name in formula.names}
    for name, group in own.items():
        if group == "variables" and name not in equations.margin_inputs:
            raise InputError.of(f"variables.{name}", "has no effect: the margin does not use it")
        if name not in used and group in ("grids", "combinations", "gamma_m"):
            key = f"grids.{name}" if group == "grids" else group
            raise InputError.of(key, f"has no effect: no formula uses {name}")
    for name, variable in mode.variables.items():
        as_variable(f"variables.{name}", variable, years=study.target.years)
