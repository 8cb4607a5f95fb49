"""What the results of the approximate methods share."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from convsf.approximate.problem import ApproximatedModel
from convsf.document import Column, Document, Part, Result, field
from convsf.document.exchange import data_frame, tables
from convsf.numerics.digits import supported
from convsf.solver.results import Reliability, Statement

NAME_COLUMN = Column("variable", "name", numeric=False)
VALUE_COLUMN = Column("design value", lambda row: supported(row["design_value"], most=5))
ALPHA_COLUMNS = (
    Column("α", lambda row: f"{row['alpha']:+z.4f}"),
    Column("α²", lambda row: f"{100 * row['alpha'] ** 2:.0f} %"),
)


@dataclass(frozen=True, kw_only=True)
class Approximation(Result):
    """A result with the model that it is for, and its `evaluations` if those were counted."""

    statement: Statement = dataclasses.field(default=Statement(), compare=False, repr=False)
    cautions: tuple[str, ...] = dataclasses.field(default=(), compare=False, repr=False)
    evaluations: int | None = dataclasses.field(default=None, compare=False, repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Inputs that look mistaken, and parts of the failure region that are left out."""
        return tuple(dict.fromkeys([*self.cautions, *self.statement.warnings()]))

    def to_dataframe(self) -> Any:
        """Return the result's table as a pandas DataFrame, or its single values as one row."""
        table = next(tables(self.document().parts), None)
        return super().to_dataframe() if table is None or table.csv else data_frame(table.rows)

    def _document(
        self, title: str, conclusion: Sequence[str], parts: Sequence[Part], assumption: str
    ) -> Document:
        said = self.statement
        said = dataclasses.replace(said, assumptions=(assumption, *said.assumptions))
        if self.evaluations:
            parts = [
                *parts,
                field("evaluations", f"{self.evaluations:,}", evaluations=self.evaluations),
            ]
        return Document(
            title, conclusion, [*parts, *said.parts()], self.warnings, said.sources(), said.equation
        )


def about(problem: ApproximatedModel, *cautions: str, notes: Iterable[str] = ()) -> dict[str, Any]:
    """Return the fields of an `Approximation`. The notes of the search become sentences."""
    sentences = (f"{note[0].upper()}{note[1:]}." for note in notes)
    calls = problem.calls
    cautions = (*problem.cautions, *cautions, *sentences, *(calls.warnings if calls else ()))
    return {
        "statement": problem.statement,
        "cautions": cautions,
        "evaluations": calls and calls.count,
    }


def exact_line(exact: Reliability) -> str:
    """Write the exact result that a method is set beside."""
    beta, pf = supported(exact.beta, exact.beta_error, 5), supported(exact.pf, exact.error, 4)
    return f"exact β = {beta}, Pf = {pf}"


def exact_entries(exact: Reliability) -> dict[str, Any]:
    """Return the exact result as it is given in JSON."""
    keys = ("pf", "beta", "error", "beta_error", "solved", "load_years")
    return {key: getattr(exact, key) for key in keys}
