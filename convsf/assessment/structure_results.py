"""What the results of a proof load and of snow removal share. Each extra is found on first use."""

import dataclasses
import re
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from convsf.assessment.arguments import is_number
from convsf.assessment.drivers import Driver, drivers_section, find_drivers
from convsf.assessment.plausibility import DoubtOfTests
from convsf.assessment.structure import MeasureCurve
from convsf.assessment.structure_case import Case
from convsf.assessment.target_search import Answer, meets
from convsf.assessment.wording import beta_text, figures
from convsf.document import (
    Document,
    Field,
    Paragraph,
    Part,
    Result,
    Section,
    Table,
    counted,
    data,
    field,
    listed,
    years_text,
)
from convsf.document.parts import Row
from convsf.errors import AccuracyError, InputError
from convsf.model import Distribution, Target
from convsf.model.history import Years
from convsf.model.words import describe, sources_of, warnings_of
from convsf.numerics.caching import cached_property
from convsf.solver import Reliability
from convsf.solver.life.remaining_life import Label, RemainingLife, yearly_reliability
from convsf.solver.results import rough_index, rough_value

_UNITS_IN_DOUBT = "Check the units before you use this answer: the inputs do not fit each other."
_DATA_IN_DOUBT = "Check the data before you use this answer: they may not be what is needed here."
_SIZES = {"maxima": ("year of data", "years of data"), "strengths": ("test", "tests")}


class _CurveRows(Sequence[Row]):
    """The rows of the plot's curve, which only a CSV asks for."""

    def __init__(self, curve: Callable[[], MeasureCurve], keys: Sequence[str]) -> None:
        self._curve, self._keys = curve, keys

    @cached_property
    def _rows(self) -> list[Row]:
        found = self._curve()
        values = np.column_stack([found.loads, found.beta, found.chance]).tolist()
        return [dict(zip(self._keys, row, strict=True)) for row in values]

    def __len__(self) -> int:
        return len(self._rows)

    def __getitem__(self, index: Any) -> Any:
        return self._rows[index]


@dataclass(frozen=True, kw_only=True)
class Assessed(Result):
    """A structure with a test or a plan, solved for or given."""

    _case: Case = dataclasses.field(repr=False, compare=False)

    _title: ClassVar[str]
    _subject: ClassVar[str]  # what is solved for
    _labels: ClassVar[tuple[Label, Label]]  # for the structure without the measure, and with it
    _curve_keys: ClassVar[tuple[str, str, str]]

    @property
    @abstractmethod
    def _measure(self) -> float | None:
        """The test load or the threshold that β belongs to."""

    @abstractmethod
    def _answer(self) -> list[str]:
        """Return the first lines."""

    @abstractmethod
    def _figures(self) -> list[Part | None]:
        """Return the lines of the section "Result"."""

    @abstractmethod
    def _own_inputs(self) -> list[Field]:
        """Return the inputs other than those of the resistance and the permanent load."""

    @abstractmethod
    def _assumptions(self) -> Iterator[str]: ...

    @abstractmethod
    def _equation(self) -> str: ...

    @property
    def _reliability(self) -> Reliability:
        if isinstance(self, Answer):
            return self.after
        assert isinstance(self, Reliability)
        return self

    @property
    def _compared(self) -> Reliability | None:
        """The reliability with `_measure`."""
        return vars(self)["before"] if self._measure is None else self._reliability

    @property
    def inputs(self) -> Mapping[str, Any]:
        """The arguments, by name, as they were given."""
        return self._case.arguments.given

    @property
    def unit(self) -> str:
        """The unit of all loads, or "" if it is not known."""
        return self._case.unit

    @property
    def deteriorates(self) -> bool:
        """Whether the resistance falls over the years."""
        return self._case.model.deteriorates

    @property
    def changes(self) -> bool:
        """Whether the resistance or the load changes over the years."""
        return self._case.model.changes

    @property
    def units_in_doubt(self) -> bool:
        """Whether the sizes of the inputs do not fit each other; `warnings` says which."""
        return bool(self._case.doubts)

    @property
    def reached(self) -> bool | None:
        """Whether the target holds with this answer; None if no target was given."""
        if isinstance(self, Answer):
            return self.outcome != "not enough"
        target = self._case.target
        return None if target is None else meets(self._reliability, target)

    def _variables(self) -> list[Distribution | Target | None]:
        model = self._case.model
        return [*(getattr(model, name) for name in model.names), self._case.target]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Inputs that look mistaken, and assumptions that decide the answer."""
        own = [*self._case.doubts, *self._case.cautions, *self._reliability.cautions]
        return tuple(dict.fromkeys([*own, *self._rough(), *warnings_of(*self._variables())]))

    def _rough(self) -> tuple[str, ...]:
        """Warn if the numerical error could change the decision."""
        found = self._reliability
        if isinstance(self, Answer) and self.value is not None:
            return rough_value(self._subject, self.value, self.error)
        # A β that is far out is given as a bound, and needs no more words.
        far = found.pf + found.error < 1e-12 or found.pf - found.error > 0.5
        return () if far else rough_index(found.beta, found.beta_error, self._case.target)

    def curve(self, loads: ArrayLike | None = None) -> MeasureCurve:
        """Return `.beta` and `.chance` at the test loads or thresholds `.loads`."""
        return self._usual_curve if loads is None else self._case.model.curve(loads, None)

    @cached_property
    def _usual_curve(self) -> MeasureCurve:
        """The curve around the measure, which a plot, a sheet and a CSV may all ask for."""
        return self._case.model.curve(None, self._measure)

    @cached_property
    def with_record_uncertainty(self) -> Self | None:
        """The same assessment with the uncertainty of every fit; None if there is no fit.

        Unless it is this result itself, it has about three digits.
        """
        arguments = self._case.arguments
        if not arguments.fits:
            return None
        return self._case.again(True) if arguments.exact else self

    @cached_property
    def without_record_uncertainty(self) -> Self | None:
        """The same assessment with every fit taken as exact; None if there is no fit."""
        arguments = self._case.arguments
        if not arguments.fits:
            return None
        return self._case.again(False) if len(arguments.exact) < len(arguments.fits) else self

    @cached_property
    def drivers(self) -> tuple[Driver, ...]:
        """What β would be with half the scatter of each input, the largest `gain` first.

        Each has the argument's name `input`, the `change` in words, `beta` and `gain`. These are
        quick estimates, to about 0.1, and a `beta` above 10 is given as 10.
        """
        now = self._compared
        return () if now is None else find_drivers(self._case.model, self._measure, now)

    @cached_property
    def remaining_life(self) -> RemainingLife:
        """β in each year and up to each year, and the year in which the target is first missed."""
        model, target = self._case.model, self._case.target
        ends = Years.of(model.years).times
        before = after = None
        if model.resistance is not None:
            met = target is not None and meets(vars(self)["before"], target)
            before = yearly_reliability(model.first_failures(None), target, met)
        if self._measure is not None:
            first = model.first_failures(self._measure)
            after = yearly_reliability(first, target, bool(self.reached))
        return RemainingLife(ends, before, after, target, self._labels, self._assessment)

    def _verdict(self) -> list[str]:
        if self._case.target is None:
            return []
        return [f"The target, {self._case.target}, is {'met' if self.reached else 'NOT met'}."]

    def _summary(self) -> str:
        """Return the answer as a clause, to stand beside another. This is for a given measure."""
        summary = f"the structure has {beta_text(self._reliability)}"
        if self._case.target is None:
            return summary
        return f"{summary}, which {'meets' if self.reached else 'does NOT meet'} the target"

    def _entries(self) -> dict[str, Any]:
        """Return the answer as the first keys of the JSON."""
        entries: dict[str, Any]
        if isinstance(self, Answer):
            entries = {key: getattr(self, key) for key in ("value", "error", "outcome", "beta")}
            entries["after"] = figures(self.after)
        else:
            entries = figures(self._reliability) | {"meets_target": self.reached}
        before = vars(self)["before"]
        return entries | {"before": before and figures(before)}

    def _comparison(self, brief: bool) -> tuple[list[str], Field]:
        """Return the answer with the uncertainty of the fits beside the one without."""
        fits, exact = self._case.arguments.fits, self._case.arguments.exact
        if not fits:
            return [], data(record_uncertainty=None)
        basis = listed(counted(fits[name].n, *_SIZES[fits[name].kind]) for name in exact or fits)
        verb = "leaves out" if exact else "includes"
        lines = [f"This answer {verb} the uncertainty that comes from having only {basis}."]
        entries: dict[str, Any] = {"included": not exact, "with": None, "without": None}
        for key in () if brief else ("with", "without"):
            opening = f"{key.capitalize()} that uncertainty"
            try:
                other = getattr(self, f"{key}_record_uncertainty")
            except (InputError, AccuracyError) as error:
                lines.append(f"{opening}, no answer could be computed: {error}.")
                continue
            entries[key] = other._entries()
            if other is not self:
                advice = (
                    " `record_uncertainty=True` makes this the main answer."
                    if key == "with"
                    else ""
                )
                lines.append(f"{opening}, {other._summary()}.{advice}")
        return lines, data(record_uncertainty=entries)

    def _drivers_section(self) -> Part:
        if not self.drivers or self._compared is None:
            return data(drivers=[])
        words = self._labels[self._measure is not None].words.capitalize()
        return drivers_section(self.drivers, f"{words}, {beta_text(self._compared)}.")

    def _input(self, label: str, name: str, variable: Distribution, unit: str = "") -> Field:
        """Return a line for a variable, with its Python in the JSON."""
        text = describe(variable)
        if unit:
            text += f", in {unit}" if variable.basics else f" {unit}"
        return field(label, text, **{name: variable})

    def _load_input(self, unit: str) -> str:
        """Return the variable load in words, with its unit and its period."""
        model = self._case.model
        period = f"largest of {years_text(model.load_years)}"
        words = describe(model.load).removesuffix(f", {period}")  # a predictive load names it too
        return f"{words}, in {unit}: the {period}" if unit else f"{words}: the {period}"

    def _optional(self, label: str, name: str, variable: Distribution) -> Field:
        """Return a line for a factor, unless it is 1."""
        return (
            data(**{name: variable})
            if is_number(variable, 1)
            else self._input(label, name, variable)
        )

    def _inputs_section(self) -> Section:
        model, target = self._case.model, self._case.target
        lines = [field("target", str(target))] if target else []
        strength, formula = self._case.arguments.strength, self.inputs["capacity"]
        if model.resistance is None or strength is None:
            lines.append(field("resistance", "not given", resistance=None))
        elif isinstance(formula, str) and re.search(r"\bstrength\b", formula):
            text = f"{formula}, in {self.unit}" if self.unit else formula
            lines.append(self._input("strength", "strength", strength))
            lines.append(field("resistance", text, resistance=model.resistance))
        else:
            lines.append(self._input("resistance", "resistance", model.resistance, self.unit))
        lines.append(self._optional("resistance model", "resistance_model", model.resistance_model))
        if model.resistance is not None or model.deteriorates:
            lines.append(self._input("permanent load", "permanent", model.permanent, self.unit))
        lost = f"{describe(model.deterioration)}: the share lost in {years_text(model.years)}"
        lines.append(
            field(
                "deterioration",
                lost if model.deteriorates else "none",
                deterioration=model.deterioration,
            )
        )
        if is_number(model.trend, 0):
            lines.append(data(trend=model.trend))
        else:
            gained = f"the share by which the load grows in {years_text(model.years)}"
            lines.append(field("trend", f"{describe(model.trend)}: {gained}", trend=model.trend))
        return Section("Inputs", [*lines, *self._own_inputs()], "model")

    def _data_sections(self) -> Iterator[Part]:
        yield data(fit=None)
        for name, fit in self._case.arguments.fits.items():
            if fit.kind == "maxima":
                yield fit.section("Record of the load", "fit")
            else:
                yield fit.section(f"Tests of the {name.replace('_', ' ')}", f"{name}_fit")

    def _growth(self) -> str:
        """Return the factor of a trend, for an equation."""
        return "" if is_number(self._case.model.trend, 0) else "·(1 + trend·t/T)"

    def _general_assumptions(self) -> Iterator[str]:
        fits, exact = self._case.arguments.fits, self._case.arguments.exact
        if self.deteriorates:
            yield (
                "The resistance falls in a straight line from today's value. Each year's largest "
                "load acts on the resistance at the end of that year."
            )
        else:
            yield "The resistance does not deteriorate."
        if not is_number(self._case.model.trend, 0):
            yield (
                "The given load is today's. The year t has that load times 1 + trend·t/T, and so "
                "has a past year, with t below 0."
            )
        if any(fit.kind == "maxima" for name, fit in fits.items() if name not in exact):
            yield "The uncertain parameters of the load keep their values through all the years."
        if "resistance" in fits:
            yield "The strength that governs the structure varies as much as one test result does."
        if any(fits[name].prior for name in exact):
            yield "The prior is used only in the answer that includes the uncertainty of the data."

    def _assessment(self, years: list[Part | None], brief: bool = False) -> Document:
        case, after = self._case, self._reliability
        comparison, entries = self._comparison(brief)
        method = (
            f"{after.method}; errors are 99.9 % confidence bounds"
            if after.sampled
            else after.method
        )
        assumptions = [*self._general_assumptions(), *self._assumptions()]
        parts: list[Part | None] = [
            data(**self._entries(), unit=self.unit or None, target=case.target),
            Section(
                "Result", [*self._figures(), field("method", method or "", method=after.method)]
            ),
            entries,
            *years,
            Table((), _CurveRows(self.curve, self._curve_keys), csv=self._curve_keys),
            data(drivers=[]) if brief else self._drivers_section(),
            self._inputs_section(),
            *self._data_sections(),
            Section("Assumptions", [*map(Paragraph, assumptions), data(assumptions=assumptions)]),
        ]
        records = case.arguments.records
        doubt = _DATA_IN_DOUBT if any(each.doubts for each in records) else _UNITS_IN_DOUBT
        answer = self._answer()
        for each in case.doubts:
            if isinstance(each, DoubtOfTests):  # no verdict stands on such tests
                answer[0] = f"If {each.condition}, then {answer[0][0].lower()}{answer[0][1:]}"
        selections = [f"{each.origin}: {each.selection}" for each in records if each.selection]
        conclusion = [*([doubt] if case.doubts else []), *answer, *selections, *comparison]
        sources = sources_of(*self._variables())
        return Document(self._title, conclusion, parts, self.warnings, sources, self._equation())

    def brief_document(self) -> Document:
        return self._assessment([], brief=True)

    def document(self) -> Document:
        if not self.changes:
            return self._assessment([])
        life = self.remaining_life
        document = self._assessment([life.section(whole=False)])
        return dataclasses.replace(document, conclusion=[*document.conclusion, *life.sentences()])
