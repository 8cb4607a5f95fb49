"""A calibration from end to end: evaluate, optimise and round."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from convsf.calibration.inputs.alternative import Alternative
from convsf.calibration.inputs.changed_study import changed, overridden
from convsf.calibration.inputs.definition import StudyDefinition, load_period
from convsf.calibration.inputs.factors import present_factors
from convsf.calibration.inputs.modes_and_loads import FailureMode
from convsf.calibration.optimiser.design_space import DesignSpace
from convsf.calibration.optimiser.optimum import Optimiser, planned_sweeps
from convsf.calibration.optimiser.penalties import FactorPenalty, beta_penalty
from convsf.calibration.results import cautions, description
from convsf.calibration.results.calibration import Calibration
from convsf.calibration.results.comparison import AlternativeComparison
from convsf.calibration.results.evaluation import Evaluation, statistics
from convsf.calibration.situations.design_equations import DesignEquations
from convsf.calibration.situations.layout import Situations
from convsf.calibration.situations.sweeps import SituationIndices, Solving, StudySweep
from convsf.document import years_text
from convsf.errors import AccuracyError, InputError
from convsf.solver.results import rough_index

_MEASURES = ("target", "load_years", "objective", "asymmetry")  # what a code is judged by


class _Evaluator:
    """Turns sets of factors into evaluations."""

    def __init__(self, study: StudyDefinition, solving: Solving) -> None:
        self.situations = situations = Situations(study)
        self.sweep = StudySweep(situations, solving)
        self.present_z = DesignEquations(situations, present_factors(study)).z()
        cautions.check_margins(situations, self.present_z)
        inherited = (text for source in description.sources(study) for text in source.warnings)
        self.warnings = tuple(dict.fromkeys([*cautions.input_cautions(situations), *inherited]))
        self.required: FactorPenalty | None = None
        self._full_period = self._exact = None
        if solving.method == "form":
            self._exact = _Evaluator(study, solving.exactly().silent())
        if cautions.has_short_loads(study):
            self._full_period = _Evaluator(changed(study, load_years=None), solving.silent())

    def expect(self, sweeps: int) -> None:
        """Say how many evaluations and other sweeps are to come."""
        self.sweep.expect(sweeps + (self.situations.study.objective == "factor"))

    def __call__(
        self, factors: dict[str, float], indices: SituationIndices | None = None
    ) -> Evaluation:
        situations, study = self.situations, self.situations.study
        z, weight = DesignEquations(situations, factors).z(), situations.weight
        try:
            beta, beta_error, pf, error, solver_warnings = indices or self.sweep.checked_indices(z)
        except AccuracyError as refusal:  # a doubtful input is its likely cause
            raise AccuracyError(
                ". ".join([str(refusal), *self.warnings[:1]]).rstrip("."), path=refusal.path
            ) from None
        if study.objective != "factor":
            penalty, rate = beta_penalty(study, beta)
            penalty_error, needed = (np.abs(rate) + beta_error) * beta_error, None
        else:
            if self.required is None:
                self.required = FactorPenalty(
                    *self.sweep.required(study.target.beta, self.present_z)
                )
            penalty, rate = self.required(np.log(z))
            penalty_error = (np.abs(rate) + self.required.error) * self.required.error
            gamma_m = [
                factors[f"gamma_m.{name}"] if isinstance(mode, FailureMode) else math.nan
                for name, mode in study.modes.items()
            ]
            needed = np.array(gamma_m)[situations.mode] * self.required.required / z
        exact = None
        notes = [*self.warnings, *solver_warnings, *cautions.level_cautions(situations, beta)]
        notes += rough_index(beta, beta_error, None)
        try:
            exact = self._exact(factors) if self._exact else None
        except AccuracyError as refusal:
            notes.append(f"FORM's β could not be checked against the exact one: {refusal}.")
        return Evaluation(
            factors=factors,
            **statistics(beta, weight),
            beta_error=float(beta_error.max()),
            penalty=float(weight @ penalty),
            penalty_error=float(weight @ penalty_error),
            beta=beta,
            pf=pf,
            error=error,
            z=z,
            required_gamma_m=needed,
            _situations=situations,
            full_period=self._full_period(factors) if self._full_period else None,
            warnings=tuple(dict.fromkeys([*notes, *(exact.warnings if exact else ())])),
            method=self.sweep.solving.method,
            exact=exact,
        )


def evaluate(study: StudyDefinition, factors: dict[str, float], solving: Solving) -> Evaluation:
    """Return the reliability of every situation with these factors."""
    evaluator = _Evaluator(study, solving)
    evaluator.expect(1)
    return evaluator(factors)


def _rounded(value: float, step: float, bounds: tuple[float, float], up: bool | None) -> float:
    """Return the next multiple of `step` within the bounds, if any: up, down, or the nearest."""
    below = round(math.floor(value / step + 1e-9) * step, 12)
    above = round(math.ceil(value / step - 1e-9) * step, 12)
    choices = {None: [above, below], True: [above], False: [below]}[up]
    inside = [choice for choice in choices if bounds[0] <= choice <= bounds[1]]
    return min(inside, key=lambda choice: abs(choice - value), default=value)


def _optimised(study: StudyDefinition, solving: Solving) -> Calibration:
    evaluator = _Evaluator(study, solving)
    designs = DesignSpace(evaluator.situations) if study.free else None
    evaluator.expect(1 if designs is None else 2 + planned_sweeps(designs))
    before = evaluator(present_factors(study))
    notes = list(before.warnings)
    if designs is None:
        notes += cautions.lowest_beta_cautions(before, "these factors")
        return Calibration(study, before.factors, {}, before, None, None, {}, (), tuple(notes))

    optimiser = Optimiser(evaluator.sweep, designs, later=1)
    optimum = optimiser.run(before.beta, before.beta_error, evaluator.required)
    factors = optimum.factors
    ends = {
        name: ("lower", "upper")[bounds.index(factors[name])]
        for name, bounds in study.free.items()
        if factors[name] in bounds
    }
    notes += cautions.optimum_cautions(evaluator.situations, optimum, ends)

    def round_all(ups: list) -> Evaluation:
        free = zip(study.free.items(), ups, strict=True)
        values = {x: _rounded(factors[x], study.round_to, bounds, up) for (x, bounds), up in free}
        return evaluator(factors | values)

    rounded = round_all([None] * len(study.free))
    if study.min_beta is not None and rounded.min_beta + rounded.beta_error < study.min_beta:
        rounded = round_all(designs.raises_z(designs.present).tolist())
        notes.append(
            "The factors are rounded to the safe side, because the nearest values would give a β "
            "below the lowest allowed one."
        )
    notes += cautions.lowest_beta_cautions(rounded, "the rounded factors")
    after = evaluator(factors, optimum.indices)
    notes += optimum.indices.warnings
    return Calibration(
        study, factors, optimum.errors, before, after, rounded, ends, optimum.undetermined,
        tuple(dict.fromkeys(notes)),
    )  # fmt: skip


def _with_others(study: StudyDefinition, solving: Solving) -> Calibration:
    """Calibrate; and again, with the loads of the target's whole period or with the exact β."""
    others = {}
    if study.free and cautions.has_short_loads(study):
        full = changed(study, load_years=None)
        others["full_period"] = "With the loads of the full period", full, solving
    if study.free and solving.method == "form":
        others["exact"] = "With the exact β", study, solving.exactly()
    result = _optimised(study, solving.part(0, 1 + len(others)))
    for index, (name, (words, other, how)) in enumerate(others.items(), 1):
        try:
            found: dict[str, Any] = {name: _optimised(other, how.part(index, 1 + len(others)))}
        except AccuracyError as error:
            found = {"notes": (*result.notes, f"{words}, the calibration fails: {error}.")}
        result = replace(result, **found)
    return result


def _baseline(
    study: StudyDefinition,
    result: Calibration,
    solving: Solving,
    known: Evaluation | None,
) -> Evaluation | None:
    """Evaluate the study's present code by the alternative's measures, unless that is `before`.

    `known` is its evaluation by its own measures, if that has been made.
    """
    measures = {name: getattr(result.study, name) for name in _MEASURES}
    present = changed(study, free={}, **measures)
    factors = present_factors(present)
    if np.array_equal(DesignEquations(Situations(present), factors).z(), result.before.z):
        return None
    if known and all(getattr(study, name) == value for name, value in measures.items()):
        return known
    return evaluate(present, factors, solving.silent())


def calibrate(
    study: StudyDefinition,
    alternative: Alternative | None,
    solving: Solving,
    known: Evaluation | None = None,
) -> Calibration:
    """Calibrate the study as it is, or an alternative to its present code."""
    if alternative is None:
        return _with_others(study, solving)
    new = overridden(study, alternative)
    result = _with_others(new, solving)
    notes = result.notes
    given_loads = [name for name, mode in new.modes.items() if mode.loads in ((), {})]
    if new.target.years != study.target.years and given_loads:
        notes += (
            f"The target now holds for {years_text(new.target.years)}, but the variables of "
            f"modes.{given_loads[0]} stay as given, for {years_text(study.target.years)}.",
        )
    baseline = _baseline(study, result, solving, known)
    return replace(result, notes=notes, alternative=alternative, _baseline=baseline)


def compare(study: StudyDefinition, solving: Solving) -> AlternativeComparison:
    """Calibrate each of the study's alternatives."""
    if not study.alternatives:
        raise InputError("the study has no alternatives to compare")
    present = changed(study, free={})
    baseline = evaluate(present, present_factors(present), solving.silent())
    results = {}
    for index, (name, alternative) in enumerate(study.alternatives.items()):
        try:
            results[name] = calibrate(
                study, alternative, solving.part(index, len(study.alternatives)), baseline
            )
        except (AccuracyError, InputError) as error:
            raise type(error)(
                error.message.after(f"alternatives.{name}", "alternatives", name)
            ) from None
    periods = {load_period(each.study) for each in results.values()} | {load_period(study)}
    notes = list(baseline.warnings)
    if len(periods) > 1:
        notes.append(
            "The loads are not taken over the same period in every column, so the values of β "
            "cannot be compared directly. The required resistances can be compared."
        )
    return AlternativeComparison(study, baseline, results, tuple(notes))
