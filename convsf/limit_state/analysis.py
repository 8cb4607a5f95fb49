"""What is asked of a limit-state file: its reliability, or the constant that meets its target."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass

from convsf import checks
from convsf.approximate.comparison import CONFIDENCE, Comparison, comparison_of
from convsf.approximate.problem import ApproximatedModel
from convsf.approximate.sampling import SAMPLES, check_sampling
from convsf.approximate.sensitivity import Sensitivities, require_no_condition, sensitivities_of
from convsf.document import (
    Document,
    Field,
    Paragraph,
    Part,
    Result,
    Section,
    Source,
    data,
    years_text,
)
from convsf.errors import AccuracyError, InputError
from convsf.library.entry import periods
from convsf.library.typed import as_target
from convsf.model.history import History
from convsf.model.limit_state import LimitStateModel
from convsf.model.target import Target
from convsf.numerics.chunks import Progress
from convsf.solver import LifeReliability, LifeValue
from convsf.solver.estimate import WORST_RTOL
from convsf.solver.public import solve_model, solve_model_for
from convsf.solver.results import Factor, Reliability, mode_table, rough_index
from convsf.solver.value_by_form import METHODS

# Pf moves about this many times as much as the constant that is solved for, both relatively.
_PF_PER_VALUE = 100


@dataclass(frozen=True)
class LimitStateFile:
    """A limit state as a file describes it. `read_limit_state` and `parse_limit_state` make one.

    Attributes
    ----------
    title, description : str
    target : Target or None
    unknown : str or None
        The constant that the file asks to solve for.
    units : dict
        The unit that the file gives as a label, by the variable's name.
    """

    _model: LimitStateModel = dataclasses.field(repr=False)
    title: str
    description: str
    target: Target | None
    unknown: str | None
    units: Mapping[str, str]
    _source: Source | None = dataclasses.field(default=None, repr=False)
    _steps: tuple[float, ...] = dataclasses.field(default=(), repr=False)

    @property
    def years(self) -> float | None:
        """The years that the margin is followed through, if it is."""
        return self._model.life.years

    @property
    def constants(self) -> dict[str, float]:
        """The numbers that can be solved for, by name."""
        return {k: x for k, x in self._model.values.items() if k not in self._model.random}

    def analyse(
        self,
        *,
        solve: str | None = None,
        target: Target | str | None = None,
        compare: bool = False,
        sensitivities: bool = False,
        seed: int = 0,
        rtol: float | None = None,
        method: str = "exact",
        progress: Progress = None,
    ) -> "LimitStateResult":
        """Return the reliability, or the value of a constant that meets the target.

        Parameters
        ----------
        solve : str, optional
            The constant to find, in place of the file's `solve`. The search starts at its value.
        target : Target or str, optional
            In place of the file's.
        compare, sensitivities : bool
            Add what `compare_methods` and `sensitivities` give. If a constant is solved for, they
            are for the value that was found.
        seed : int
            Of the sampling in the comparison.
        rtol : float, optional
            The largest relative error of Pf, or of the constant, as in `reliability`.
        method : {"exact", "form"}
            Of the search for a constant, as in `required_value`.
        progress : function, optional
            Gets the work that is done, and about how much there is in all.
        """
        samples, seed, _ = check_sampling(SAMPLES, seed, CONFIDENCE)
        goal = self.target if target is None else as_target("target", target)
        model, name, required = self._model, solve or self.unknown, None
        if isinstance(model.given, History) and (sensitivities or compare):
            raise InputError.of(
                "compare" if compare else "sensitivities",
                "cannot be used with years, a reading or several observations",
            )
        if sensitivities:
            require_no_condition(model.given)
        if self._steps and name is None:
            raise InputError.of("steps", "goes with `solve`, the test load to find")
        if name is None:
            if checks.choice("method", method, METHODS) == "form":
                raise InputError.of("method", "goes with `solve`; `compare` gives FORM's β")
            reliability = solve_model(model, rtol, goal)
        elif goal is None:
            raise InputError(f"a target is needed to solve for {name}: give `target`")
        else:
            required = solve_model_for(
                model, name, goal, rtol, method=method, steps=self._steps, progress=progress
            )
            model = model.with_constant(name, required.value)
            if isinstance(required, LifeValue):
                reliability = required.reliability
            else:
                reliability = solve_model(model, rtol and min(_PF_PER_VALUE * rtol, WORST_RTOL))
        if progress is not None and isinstance(reliability, LifeReliability):
            reliability._complete(progress)
        problem = ApproximatedModel.of_model(model) if sensitivities or compare else None
        cautions, found = [*self._period_warnings(goal)], None
        try:
            found = sensitivities_of(problem, reliability) if problem and sensitivities else None
        except AccuracyError as error:  # the exact answer stands without them
            cautions.append(f"There are no sensitivity factors: {error}.")
        comparison = (
            comparison_of(problem, reliability, samples, seed) if problem and compare else None
        )
        return LimitStateResult(self, reliability, required, comparison, found, tuple(cautions))

    def _period_warnings(self, goal: Target | None) -> list[str]:
        """Say where the loads are not the maxima of the period that the target holds for."""
        if goal is None or self.years:
            return []
        model, period = self._model, years_text(goal.years)
        in_margin = model.names_in(model.definition)
        warnings = [
            f"{name} is the largest load in {years_text(years)}, but the target holds for {period}."
            for name, variable in model.random.items()
            for _, years in periods(variable)
            if name in in_margin and years != goal.years
        ]
        if self.target is not None and self.target.years != goal.years and not warnings:
            warnings.append(
                f"The target holds for {period}, but the file's own is for "
                f"{years_text(self.target.years)}. The loads were not changed to the new period."
            )
        return warnings


@dataclass(frozen=True)
class LimitStateResult(Result):
    """The answer to a limit-state file.

    Attributes
    ----------
    file : LimitStateFile
    reliability : Reliability
        With `pf`, `beta`, `error`, `method` and `modes`. If a constant was solved for, it is for
        the value that was found.
    required : Factor or None
        That constant's `name`, `value` and `error`.
    comparison : Comparison or None
    sensitivities : Sensitivities or None
    """

    file: LimitStateFile
    reliability: Reliability
    required: Factor | None
    comparison: Comparison | None
    sensitivities: Sensitivities | None
    _cautions: tuple[str, ...] = dataclasses.field(repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Inputs that look mistaken, and assumptions that decide the answer."""
        sides = (
            self.required,
            self.reliability,
            self.comparison,
            self.sensitivities,
            self.file._source,
        )
        found = [text for each in sides if each is not None for text in each.warnings]
        if self.required is not None:  # its β is the target's, so no verdict is left open
            own = self.reliability
            found = [x for x in found if x not in rough_index(own.beta, own.beta_error, own.target)]
        return tuple(dict.fromkeys([*self._cautions, *found]))

    def _model(self) -> LimitStateModel:
        if self.required is None:
            return self.file._model
        return self.file._model.with_constant(str(self.required.name), self.required.value)

    def sensitivity_factors(self) -> dict[str, float]:
        """Return α by name, even if it was not asked for; nothing if there is no design point."""
        model, found = self._model(), self.sensitivities
        try:
            if found is None and model.given is None:
                found = sensitivities_of(ApproximatedModel.of_model(model), self.reliability)
        except AccuracyError:
            return {}
        return {row.name: row.alpha for row in found.rows} if found else {}

    def beta_at(self, value: float) -> float:
        """Return β, to about three decimals, at another value of the constant solved for."""
        if self.required is None:
            raise InputError("no constant was solved for; give `solve`")
        model = self.file._model.with_constant(
            str(self.required.name), checks.finite("value", value)
        )
        return solve_model(model, WORST_RTOL, self.required.target).beta

    def _with_unit(self, part: Part | None) -> Part | None:
        if isinstance(part, Section) and part.key == "variables":
            return part._replace(parts=[*map(self._with_unit, part.parts)])
        if isinstance(part, Field) and part.label in self.file.units:
            return part._replace(text=f"{part.text} [{self.file.units[str(part.label)]}]")
        return part

    def _more(self) -> list[Part | None]:
        """Return what is shown between the solver's figures and its inputs."""
        parts: list[Part | None] = []
        if self.required is not None:
            found = self.reliability
            keys = ("beta", "beta_error", "pf", "error", "method")
            numbers = data(**{key: getattr(found, key) for key in keys})
            parts.append(Section(None, [numbers, mode_table(found.modes)], key="reliability"))
        if (comparison := self.comparison) is not None:
            numbers = data(
                comparison=comparison.rows, samples=comparison.samples, seed=comparison.seed
            )
            parts.append(Section("Other methods", [numbers, *comparison.methods()]))
        if (factors := self.sensitivities) is not None:
            numbers = data(form_beta=factors.form_beta, notes=factors.notes)
            inner = [numbers, *factors.design_values()]
            parts.append(Section("Sensitivities", inner, key="sensitivities"))
        return parts

    def document(self) -> Document:
        file, main = self.file, (self.required or self.reliability).document()
        first = next(i for i, part in enumerate(main.parts) if isinstance(part, Section))
        about = [Paragraph(text) for text in (file.title, file.description) if text]
        parts = [
            data(title=file.title, description=file.description, units=file.units),
            *main.parts[:first],
            *self._more(),
            Section("Model", about),
            *(self._with_unit(x) if isinstance(x, Section) else x for x in main.parts[first:]),
        ]
        conclusion = list(main.conclusion)
        if self.required and (unit := file.units.get(self.required.name or "")):
            line = self.required.headline()
            with_unit = line.replace(" for ", f" {unit} for ", 1)
            conclusion = [with_unit if each == line else each for each in conclusion]
        return dataclasses.replace(
            main,
            conclusion=conclusion,
            title=file.title or main.title,
            parts=parts,
            warnings=self.warnings,
            sources=[*filter(None, [file._source]), *main.sources],
        )
