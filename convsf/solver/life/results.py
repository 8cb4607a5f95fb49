"""The results of a limit state that has years or observations. Each extra is found on first use."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from convsf.document import (
    Column,
    Document,
    Part,
    Section,
    Table,
    data,
    field,
    listed,
    years_text,
)
from convsf.errors import InputError, Message
from convsf.model.distribution import Distribution
from convsf.model.graph import in_order
from convsf.model.history import History
from convsf.model.limit_state import LimitStateModel
from convsf.model.target import Target
from convsf.numerics.caching import cached_property
from convsf.numerics.digits import supported_beta, with_error
from convsf.solver.dispatch import Solver
from convsf.solver.life import decisions
from convsf.solver.life.decisions import BY_YEAR, SHOWN, Plan, Step, Update, history_of, without
from convsf.solver.life.remaining_life import (
    Label,
    RemainingLife,
    YearlyReliability,
    shown_index,
    yearly_reliability,
)
from convsf.solver.life.route import first_failures
from convsf.solver.results import Factor, Reliability

_LABELS = Label("without the observations", "before"), Label("with the observations", "after")
_NO_LABELS = (Label("as it is", ""),) * 2


def inputs_of(model: LimitStateModel) -> dict[str, Any]:
    """Return the inputs that a model has beside its margin and its variables."""
    life, texts = model.life, []
    for written, found in zip(model.comparisons, model.observations, strict=True):
        texts.append(written.text if hasattr(written.left, "text") else repr(found.margin))
    inputs = {
        "given": "; ".join(texts),
        "years": life.years,
        "survived_years": life.survived_years,
        "yearly": ", ".join(life.yearly),
        "inspection": "; ".join(each.text for each in life.inspections),
    }
    return {name: value for name, value in inputs.items() if value}


def assumptions_of(model: LimitStateModel) -> Iterator[str]:
    """Yield what a Pf of this model holds for."""
    life = model.life
    if life.years is None:
        yield "Pf holds for the period of which the loads are the maxima."
    else:
        first, last = life.survived_years + min(life.years, 1), life.survived_years + life.years
        yield f"Pf is that of a failure in the years {first:g} to {last:g}, each taken at its end."
        if life.yearly:
            yield f"Each year has a new, independent value of {listed(life.yearly)} only."
        if life.survived_years:
            yield (
                "The structure carried the loads of the model for "
                f"{years_text(life.survived_years)}. If the real loads were lower, Pf is too low."
            )
    if any(each.sign == "=" for each in model.comparisons):
        yield "A reading is as accurate as the variables on its left side say."
    if life.inspections:
        yield "Each planned inspection finds nothing, and errs independently of the others."


def equation_of(model: LimitStateModel) -> str:
    """Return the equation of a model's Pf."""
    if not isinstance(model.given, History):
        return "Pf = P(margin < 0)" if model.given is None else "Pf = P(margin < 0 | given > 0)"
    known = ["given"] * bool(model.observations) + ["no failure so far"] * bool(
        model.life.survived_years
    )
    event = "margin < 0" + " in some year" * bool(model.life.years)
    return f"Pf = P({' | '.join(filter(None, [event, ', '.join(known)]))})"


def target_for(model: LimitStateModel, target: Target | None) -> tuple[Any, tuple[str, ...]]:
    """Return the target for a model's years, and a warning if it was stated for others."""
    years = model.life.years
    if target is None and model.life.inspections:
        raise InputError.of("inspection", "needs a `target`, which the yearly β is kept at")
    if target is None or years in (None, target.years):
        return target, ()
    assert years is not None
    if target.years == 1:
        return target.over(years), ()
    text = (
        f"The target was given for {years_text(target.years)}, but its β is used for the "
        f"{years_text(years)} that are followed. The same Pf a year would be β = "
        f"{target.over(years).beta:.2f}."
    )
    same = Target(beta=target.beta, years=years)
    return same.with_source(target.source) if target.source else same, (Message(text, "target"),)


def _spread_column(heading: str, mean: str, std: str) -> Column:
    return Column(heading, lambda row: f"{row[mean]:.4g} ± {row[std]:.3g}")


def _inserted(document: Document, parts: Sequence[Part | None], lines: Sequence[str]) -> Document:
    """Put these parts before the inputs, and these lines after the conclusion."""
    first = next(i for i, part in enumerate(document.parts) if isinstance(part, Section))
    return dataclasses.replace(
        document,
        conclusion=[*document.conclusion, *lines],
        parts=[*document.parts[:first], *parts, *document.parts[first:]],
    )


@dataclass(frozen=True)
class LifeReliability(Reliability):
    """The `Reliability` of a limit state that has years or observations."""

    _model: LimitStateModel = dataclasses.field(kw_only=True, repr=False, compare=False)

    @cached_property
    def before(self) -> Reliability | None:
        """The reliability without `given`, to four digits; None if nothing is given."""
        model = self._model
        if not model.observations:
            return None
        rest = without(history_of(model), model.observations) if model.life.years else None
        found = Solver(model.correlation).probability(model.margin, SHOWN, rest)
        return Reliability.of(found, target=self.target)

    @cached_property
    def updates(self) -> tuple[Update, ...]:
        """How the observations and the survived years have moved the variables.

        Each has `name`, `mean_before`, `std_before`, `mean` and `std`, to about three digits.
        """
        return decisions.updates_of(self._model)

    @cached_property
    def _surprises(self) -> tuple[str, ...]:
        return tuple(decisions.surprises(self._model, lambda: self.updates))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Inputs that look mistaken, and assumptions that decide the answer."""
        return (*self._surprises, *super().warnings)

    def _by_year(self, history: History, whole: Reliability) -> YearlyReliability:
        problem = Solver(self._model.correlation).over_life(self._model.margin, BY_YEAR, history)
        return yearly_reliability(first_failures(problem), self.target, bool(whole.reached))

    @cached_property
    def remaining_life(self) -> RemainingLife:
        """β in each year and up to each year, and the year in which the target is first missed."""
        model, history = self._model, history_of(self._model)
        if history.years is None:
            raise InputError.of("years", "was not given, so there are no years to follow")
        age, known, inspected = model.life.survived_years, self._by_year(history, self), None
        cases: tuple[Any, Any] = known, None
        labels = _NO_LABELS
        if self.before is not None:
            unobserved = self._by_year(without(history, model.observations), self.before)
            cases, labels = (unobserved, known), _LABELS
        if model.life.inspections:
            waiting = labels[1]._replace(words="with no further inspection")
            labels = (waiting if self.before is None else labels[0]), waiting
        if self._plan is not None and self._plan.years:
            inspected = np.full(history.years.times.size, np.nan)
            inspected[: self._plan.rates.values.size] = shown_index(*self._plan.rates[:2])
        ends = history.years.times - age
        return RemainingLife(ends, *cases, self.target, labels, self._with, inspected, age)

    @cached_property
    def _plan(self) -> Plan | None:
        if not self._model.life.inspections or self.target is None:
            return None
        return decisions.plan_inspections(self._model, self.target)

    @property
    def inspections(self) -> tuple[float, ...]:
        """The latest years for inspections that keep the yearly β at its target.

        They are counted from today, and each is at the end of its year, so 0 is at once.
        """
        return self._plan.years if self._plan else ()

    @property
    def next_inspection(self) -> float | None:
        """The first of `inspections`; None if none is needed, or if none is enough."""
        return next(iter(self.inspections), None)

    def _complete(self, progress: Callable[[int, int], None]) -> None:
        """Work out all that the document shows, with `progress` as a sign of life."""
        names = ["before", "updates", "_surprises"]
        names += ["_plan", "remaining_life"] if self._model.life.years else []
        for done, name in enumerate(names, 1):
            getattr(self, name)
            progress(done, len(names))

    def _plan_lines(self) -> list[str]:
        if (plan := self._plan) is None or self.target is None:
            return []
        named, goal = self.remaining_life.year_text, f"{self.target.over(1).beta:.2f}"
        lines = []
        if plan.years:
            when = f"by the end of {named(plan.years[0])}" if plan.years[0] else "now"
            lines.append(f"Inspect {when}, to keep the yearly β at {goal} or more.")
        if later := [f"{year:g}" for year in plan.years[1:]]:
            lines.append(f"If nothing is found, inspect again {listed(later)} years from today.")
        if not plan.complete:
            year = named(plan.rates.values.size + 1)
            lines.append(f"Such inspections do NOT keep the yearly β at {goal} from {year} on.")
        return lines or [f"No inspection is needed: the yearly β stays at {goal} or more."]

    def _evidence(self) -> Section | None:
        rows = [each._asdict() for each in self.updates]
        columns = [
            Column("variable", "name", numeric=False),
            _spread_column("mean ± std before", "mean_before", "std_before"),
            _spread_column("after", "mean", "std"),
        ]
        numbers = ("beta", "beta_error", "pf", "error")
        before = self.before and {key: getattr(self.before, key) for key in numbers}
        table = Table(columns, rows, key="updates")
        return Section("What was learnt", [data(before=before), table]) if rows or before else None

    def lines(self) -> list[str]:
        """Return what the conclusion says beside β."""
        lines = []
        if (before := self.before) is not None:
            beta = supported_beta(before.beta, before.beta_error, 4)
            lines.append(f"Without the observations, β is {beta}.")
        if self._model.life.years:
            annual = self.target is not None and self.target.given[2] == 1
            lines += self.remaining_life.sentences()[-1:]
            lines += self.remaining_life.yearly_sentences()[-1:] if annual else []
        return [*lines, *self._plan_lines()]

    def sections(self, years: list[Part | None] | None = None) -> list[Part | None]:
        """Return the parts that the history adds to a document."""
        if years is None and self._model.life.years:
            years = [self.remaining_life.section(whole=False, csv=True)]
        plan = self._plan and data(
            next_inspection=self.next_inspection,
            inspections=self.inspections,
            inspections_suffice=self._plan.complete,
        )
        missed = years and data(first_missed=self.remaining_life.cases()[-1][2].first_missed)
        return [missed or None, plan, self._evidence(), *(years or [])]

    def _with(self, years: list[Part | None] | None) -> Document:
        return _inserted(super().document(), self.sections(years), self.lines())

    def document(self) -> Document:
        return self._with(None)


def steps_table(steps: Sequence[Step], heading: str) -> Table | None:
    """Return the steps of a test as a table, if there are several."""
    columns = [
        Column(heading, lambda row: f"{row['load']:.5g}"),
        Column("chance of breaking at this step", lambda row: f"{row['pf']:.2g}"),
    ]
    rows = [each._asdict() for each in steps]
    return Table(columns, rows, "The test in steps", "steps") if len(rows) > 1 else None


@dataclass(frozen=True, kw_only=True)
class LifeValue(Factor):
    """The `Factor` of a limit state that has years or observations.

    Attributes
    ----------
    reliability : LifeReliability
        With the value that was found.
    pf_during_test, pf_during_test_error : float or None
        If the constant stands in one inequality of `given` alone, as a test load does: the chance
        that this does not hold, given all else that is known.
    steps : tuple
        For each step of such a test: its `load`, and `pf` and `error` given the step before.
    """

    reliability: LifeReliability = dataclasses.field(repr=False)
    pf_during_test: float | None = None
    pf_during_test_error: float | None = dataclasses.field(default=None, repr=False)
    steps: tuple[Step, ...] = dataclasses.field(default=(), repr=False)

    @property
    def remaining_life(self) -> RemainingLife:
        """That of `reliability`."""
        return self.reliability.remaining_life

    @property
    def warnings(self) -> tuple[str, ...]:
        """Inputs that look mistaken, and assumptions that decide the answer."""
        return (*self.reliability._surprises, *super().warnings)

    def document(self) -> Document:
        lines, parts = self.reliability.lines(), self.reliability.sections()
        if (chance := self.pf_during_test) is not None:
            error = self.pf_during_test_error or 0.0
            lines.insert(0, f"The chance of breaking the structure in that test is {chance:.2g}.")
            text = with_error(chance, error, 4)
            own = field(
                "chance of breaking", text, pf_during_test=chance, pf_during_test_error=error
            )
            parts = [own, steps_table(self.steps, str(self.name)), *parts]
        return _inserted(super().document(), parts, lines)


def _has_history(model: LimitStateModel) -> bool:
    """The extras would take many more calls of a Python function, so only a history gets them."""
    if not isinstance(model.given, Distribution):
        return model.given is not None
    return not any(each.node.function for each in in_order([model.margin, model.given]))


def _fields(result: Any) -> dict[str, Any]:
    return {each.name: getattr(result, each.name) for each in fields(result)}


def with_history(found: Reliability, model: LimitStateModel) -> Reliability:
    """Return a model's reliability with all that its years and observations add."""
    return LifeReliability(**_fields(found), _model=model) if _has_history(model) else found


def checked_steps(model: LimitStateModel, name: str, steps: Any) -> list[float]:
    """Return the loads of a test in steps."""
    if (loads := decisions.step_loads(steps)) and decisions.tested_by(model, name) is None:
        raise InputError.of(
            "steps", f"goes with a test load, but {name} is not in one inequality of `given` alone"
        )
    return loads


def value_with_history(
    found: Factor, model: LimitStateModel, loads: Sequence[float], solve: Callable[..., Any]
) -> Factor:
    """Return a solved constant with the same extras. `solve` gives the model's reliability."""
    if not _has_history(model):
        return found
    name, solver, test = str(found.name), Solver(model.correlation), dict[str, Any]()
    if (number := decisions.tested_by(model, name)) is not None:

        def breaking(load: float) -> tuple[float, float]:
            return decisions.breaking(model.with_constant(name, load), number, solver)

        (low, doubt), (high, other) = (breaking(found.value + x * found.error) for x in (-1, 1))
        test = {
            "pf_during_test": (low + high) / 2,
            "pf_during_test_error": abs(high - low) / 2 + max(doubt, other),
            "steps": decisions.in_steps(loads, found.value, breaking),
        }
    # The value meets the target by its definition, whichever way its last digit falls.
    reached = solve(model, None, found.target)
    slack = abs(reached.beta - found.target.beta) + reached.beta_error
    reached = dataclasses.replace(reached, beta_error=max(reached.beta_error, slack))
    return LifeValue(**_fields(found), reliability=reached, **test)
