"""β in each year of the remaining life, and the year in which a target is first missed."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from convsf.document import Column, Document, Paragraph, Part, Result, Section, Table, data
from convsf.document.parts import Row
from convsf.model.target import Target
from convsf.numerics.arrays import Array, quiet
from convsf.solver.estimate import index_and_error
from convsf.solver.life.route import Chances

_BETA_ERROR = 0.01  # a β with a larger error is not shown
_SHORT_TABLE = 6  # rows, within the document of an assessment


class Label(NamedTuple):
    """What a structure with or without a measure is called in a sentence, and above a column."""

    words: str
    heading: str


@dataclass(frozen=True, eq=False)
class YearlyReliability:
    """The reliability in each year, with or without a measure.

    Attributes
    ----------
    yearly : array
        β of failing in that year, given that no earlier year has failed.
    cumulative : array
        β of failing at any time up to the end of that year. Both are NaN where they are not
        known to 0.01, which is mostly because β is above 13.
    first_missed : int or None
        The first year by whose end the probability of failure exceeds the target's.
    first_missed_yearly : int or None
        The first year whose own β is below that of the target converted to one year.
    """

    yearly: Array
    cumulative: Array
    first_missed: int | None
    first_missed_yearly: int | None


def shown_index(pf: Array, error: Array) -> Array:
    """Return β, with NaN where it is not known well enough to be shown."""
    beta, beta_error = index_and_error(np.minimum(pf, 1.0), error)
    return np.where(beta_error <= _BETA_ERROR, beta, np.nan)


def _first(missed: Array) -> int | None:
    return int(missed.argmax()) + 1 if missed.any() else None


@quiet
def yearly_reliability(first: Chances, target: Target | None, met: bool) -> YearlyReliability:
    """Return β from the chances of a first failure. `met` is the verdict on the whole period."""
    total, total_error = first.values.cumsum(), first.errors.cumsum()
    rate, rate_error, *_ = first.given_survival()
    missed = missed_yearly = None
    if target is not None:
        # These figures are rough, so the exact verdict decides whether the last year is missed.
        missed = None if met else _first(total > target.pf) or len(total)
        missed_yearly = _first(rate > target.over(1).pf)
    return YearlyReliability(
        shown_index(rate, rate_error), shown_index(total, total_error), missed, missed_yearly
    )


def _beta_column(heading: str, key: str) -> Column:
    return Column(heading, lambda row: "–" if math.isnan(row[key]) else f"{row[key]:.2f}")


@dataclass(frozen=True, eq=False)
class RemainingLife(Result):
    """β over the remaining life of an assessed structure, or of a limit state that has years.

    Attributes
    ----------
    years : array
        The end of each year, counted from today.
    before, after : YearlyReliability or None
        Without the test, the plan or the observations, and with them. Each has the arrays `yearly`
        and `cumulative`, and the years `first_missed` and `first_missed_yearly`. `before` is None
        without a resistance, and `after` is None if there is no measure and no observation.
    target : Target or None
    inspected : array or None
        The yearly β with the inspections that were planned, as far as the plan holds.
    """

    years: Array
    before: YearlyReliability | None
    after: YearlyReliability | None
    target: Target | None
    _labels: tuple[Label, Label] = dataclasses.field(repr=False)
    _assessment: Callable[[list[Part | None]], Document] = dataclasses.field(repr=False)
    inspected: Array | None = None
    _age: float = dataclasses.field(default=0.0, repr=False)  # today's `year` in the formulas

    @property
    def warnings(self) -> tuple[str, ...]:
        """Those of the assessment."""
        return tuple(self._assessment([]).warnings)

    def cases(self) -> list[tuple[str, Label, YearlyReliability]]:
        """Return the key, the label and the reliability of each case that there is."""
        cases = zip(("before", "after"), self._labels, (self.before, self.after), strict=True)
        return [(key, label, each) for key, label, each in cases if each is not None]

    def year_text(self, year: float) -> str:
        """Name a year that is counted from today, and as the formulas count it."""
        return f"year {year:g}" + f" from today (year = {year + self._age:g})" * bool(self._age)

    def sentences(self) -> list[str]:
        """Say in which year the target is first missed."""
        if self.target is None:
            return []
        return [
            f"{label.words.capitalize()}, the target is first missed in "
            f"{self.year_text(each.first_missed)}."
            if each.first_missed
            else f"{label.words.capitalize()}, the target holds to the end of the period."
            for _, label, each in self.cases()
        ]

    def yearly_sentences(self) -> list[str]:
        """Say in which year the yearly β is first below the target for one year."""
        if self.target is None:
            return []
        sentences, goal = [], f"{self.target.over(1).beta:.2f}"
        for _, label, each in self.cases():
            year = each.first_missed_yearly
            finding = (
                f"first below {goal} in {self.year_text(year)}" if year else f"never below {goal}"
            )
            sentences.append(f"{label.words.capitalize()}, the yearly β is {finding}.")
        return sentences

    def _yearly_sentence(self) -> Paragraph | None:
        if self.target is None:
            return None
        opening = (
            "The target applies to the cumulative β. For information, the same target over one "
            f"year is β = {self.target.over(1).beta:.2f}."
        )
        return Paragraph(" ".join([opening, *self.yearly_sentences()]))

    def section(self, whole: bool, csv: bool = False) -> Section:
        """Return the table of years: `whole`, or a few rows of it for people."""
        series = {"year": self.years}
        columns = [Column("years from today" if self._age else "year", "year")]
        for key, label, each in self.cases():
            for kind in ("yearly", "cumulative"):
                heading = ", ".join(filter(None, [f"{kind} β", label.heading]))
                series[f"beta_{kind}_{key}"] = getattr(each, kind)
                columns.append(_beta_column(heading, f"beta_{kind}_{key}"))
        if self.inspected is not None:
            series["beta_yearly_inspected"] = self.inspected
            columns.append(_beta_column("yearly β, inspected", "beta_yearly_inspected"))
        values = zip(*(column.tolist() for column in series.values()), strict=True)
        rows: list[Row] = [dict(zip(series, row, strict=True)) for row in values]
        few = np.unique(np.linspace(-1, len(rows) - 1, _SHORT_TABLE).round().clip(0).astype(int))
        missed = {
            f"{name}_{key}": getattr(each, name)
            for key, _, each in self.cases()
            for name in ("first_missed", "first_missed_yearly")
        }
        parts = [
            self._yearly_sentence(),
            data(**missed),
            Table((), rows, key="years", csv=list(series) if whole or csv else None),
            Table(columns, rows if whole else [rows[index] for index in few]),
        ]
        return Section("Over the remaining life", parts, "remaining_life")

    def document(self) -> Document:
        document = self._assessment([self.section(whole=True)])
        conclusion = list(dict.fromkeys([*document.conclusion, *self.sentences()]))
        return dataclasses.replace(document, conclusion=conclusion)
