"""The solver's two results: a reliability, and a value that meets a target."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from convsf import checks
from convsf.document import (
    Column,
    Document,
    Paragraph,
    Part,
    Result,
    Section,
    Source,
    Table,
    data,
    field,
)
from convsf.errors import AccuracyError
from convsf.model.target import Target
from convsf.model.words import input_fields, sources_of, warnings_of
from convsf.numerics.digits import error_text, supported, supported_beta, with_error
from convsf.solver.estimate import Estimate

# Factors and loads are quoted to three digits, and β to two decimals.
_ROUGH_VALUE = 1e-3
_ROUGH_INDEX = 0.005
_TIE = 1e-4  # a β that is this close to its target meets it for every purpose


def require_within(name: str, value: float, error: float, rtol: float) -> None:
    """Raise unless `error` is within `rtol` of `value`."""
    if error <= rtol * abs(value) < np.inf:
        return
    if not error < checks.NO_DIGIT * abs(value) < np.inf:
        raise AccuracyError(f"{name} could not be computed: not even its first digit is certain")
    reached = error_text(error / abs(value))
    advice = f"an rtol of {reached} would be met" if float(reached) <= 0.1 else "leave rtol out"
    raise AccuracyError(
        f"{name} is {with_error(value, error)}, which misses rtol = {rtol:g}; {advice}"
    )


def rough_value(name: str, value: Any, error: Any) -> tuple[str, ...]:
    """Warn if the numerical error of a solved value shows in the digits that people use."""
    with np.errstate(all="ignore"):
        share = float(np.fmax.reduce(np.ravel(np.divide(error, np.abs(value))), initial=0.0))
    if not _ROUGH_VALUE < share < np.inf:
        return ()
    return (
        f"The numerical error of {name} is {100 * share:.2g} %, which could change a decision. "
        "Round the value to the safe side by at least its error.",
    )


def rough_index(beta: Any, error: Any, target: Target | None) -> tuple[str, ...]:
    """Warn if the numerical error of β leaves a verdict open, or shows in its second decimal."""
    error = np.where(np.isfinite(beta), error, 0.0)
    if target is not None and np.any((np.abs(beta - target.beta) <= error) & (error > _TIE)):
        return (
            "β differs from the target by less than its numerical error, so it is not certain "
            "whether the target is reached. Give a smaller `rtol` to decide that.",
        )
    if (worst := np.fmax.reduce(np.ravel(error), initial=0.0)) > _ROUGH_INDEX:
        shown = supported(float(worst), most=1, rounding="up")
        return (f"β is known only to ± {shown}. Allow for that in a decision.",)
    return ()


def require_resolved(pf: float, error: float, rtol: float) -> None:
    """Raise unless a failure probability is within `rtol`; say so if it is just too small."""
    if error > rtol * pf and pf + error < 1e-30:
        raise AccuracyError(
            f"Pf is below {max(2 * (pf + error), 1e-300):.0e}, too small to resolve: the limit is "
            "1e-30 for an expression, and about 1e-290 for two plain variables"
        )
    require_within("Pf", pf, error, rtol)


def array_text(values: Any, errors: Any, solved: Any) -> str:
    missed = np.size(solved) - np.count_nonzero(solved)
    worst = error_text(float(np.max(errors, where=solved, initial=0.0)))
    digits = min(6, max(0, int(-np.log10(2 * float(worst) + 1e-9))))
    text = f"{np.array2string(values, precision=digits, threshold=20)} (error {worst} at most)"
    return f"{text}, {missed} not solved" if missed else text


def _period(load_years: Any) -> str:
    if load_years is None:
        return ""
    low, high = np.min(load_years, initial=np.inf), np.max(load_years, initial=0.0)
    return f", {low:g}-year load" if low == high else f", loads of {low:g} to {high:g} years"


@dataclass(frozen=True, kw_only=True)
class Statement:
    """What a result says of its model. All of it is text, or what the caller gave."""

    inputs: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    variables: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    assumptions: tuple[str, ...] = ()
    equation: str | None = None
    rtol: float | None = None

    def warnings(self) -> tuple[str, ...]:
        return warnings_of(*self.inputs.values(), *self.variables.values())

    def sources(self, *others: object) -> tuple[Source, ...]:
        return sources_of(*self.inputs.values(), *self.variables.values(), *others)

    def parts(self) -> list[Part | None]:
        variables = Section("Variables", input_fields(self.variables), key="variables")
        return [
            Section("Inputs", input_fields(self.inputs)),
            variables if self.variables else None,
            Section("Assumptions", [Paragraph(text) for text in self.assumptions]),
        ]


@dataclass(frozen=True, kw_only=True)
class Solved(Result):
    """What both results hold beside their numbers."""

    method: str | None = dataclasses.field(default=None, compare=False)
    evaluations: int = dataclasses.field(default=0, compare=False)
    sampled: bool = dataclasses.field(default=False, compare=False)
    cautions: tuple[str, ...] = dataclasses.field(default=(), compare=False, repr=False)
    statement: Statement = dataclasses.field(default=Statement(), compare=False, repr=False)

    @property
    def inputs(self) -> Mapping[str, Any]:
        """The arguments that it was computed from, by name."""
        variables = self.statement.variables
        return {**self.statement.inputs, **({"variables": variables} if variables else {})}

    @property
    def warnings(self) -> tuple[str, ...]:
        """Inputs that look mistaken, and assumptions that decide the answer."""
        return tuple(dict.fromkeys([*self.cautions, *self.statement.warnings()]))

    def _warnings_with(self, target: Target | None) -> tuple[str, ...]:
        """Return a target's warnings, with those of its conditions against the variables."""
        said = self.statement
        return warnings_of(target, *said.inputs.values(), *said.variables.values())

    def _document(
        self, title: str, conclusion: list[str], parts: list[Part | None], *cited: object
    ) -> Document:
        statement = self.statement
        if self.sampled:
            conclusion.append("The error is a 99.9 % confidence bound, since points were sampled.")
        if self.method:
            parts.append(field("method", self.method, method=self.method, sampled=self.sampled))
        if self.evaluations:
            parts.append(field("evaluations", f"{self.evaluations:,}"))
        parts += [data(evaluations=self.evaluations, rtol=statement.rtol), *statement.parts()]
        sources = statement.sources(*cited)
        return Document(title, conclusion, parts, self.warnings, sources, statement.equation)


class Mode(NamedTuple):
    """One failure mode of a system, taken alone.

    `share` is its Pf over the sum of the Pf of all modes, so the shares add up to 1.
    """

    name: str
    pf: float
    error: float
    beta: float
    beta_error: float
    share: float


def mode_table(modes: tuple[Mode, ...]) -> Table | None:
    """Return the modes of a system as a table."""
    columns = [
        Column("mode", "name", numeric=False),
        Column("β", lambda row: supported_beta(row["beta"], row["beta_error"], 6)),
        Column("Pf", lambda row: with_error(row["pf"], row["error"], 6)),
        Column("share", lambda row: f"{100 * row['share']:.1f} %"),
    ]
    rows = [mode._asdict() for mode in modes]
    return Table(columns, rows, "Each mode alone", "modes") if modes else None


@dataclass(frozen=True)
class Reliability(Solved):
    """A failure probability and its reliability index. For a sweep the numbers are arrays.

    Attributes
    ----------
    pf, beta : float
        Pf = Φ(−β). An impossible failure has Pf = 0 and an infinite β.
    error, beta_error : float
        The estimated absolute errors of `pf` and of `beta`.
    solved : bool
        False where a sweep with ``on_miss="nan"`` gave up a case.
    load_years : float or None
        The period of a design situation's variable load.
    method : str or None
        The route that the solver took.
    evaluations : int
        How many values of the margin, or of an integrand, that took.
    sampled : bool
        True if points were sampled. The errors are then 99.9 % confidence bounds.
    modes : tuple
        For a system: each mode's `name`, `pf`, `error`, `beta`, `beta_error` and `share`.
    target : Target or None
    """

    pf: Any
    beta: Any
    error: Any
    beta_error: Any
    solved: Any = True
    load_years: Any = None
    modes: tuple[Mode, ...] = dataclasses.field(default=(), kw_only=True, repr=False)
    target: Target | None = dataclasses.field(default=None, kw_only=True, repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Inputs that look mistaken, and assumptions that decide the answer."""
        rough = rough_index(self.beta, self.beta_error, self.target)
        return tuple(dict.fromkeys([*rough, *super().warnings, *self._warnings_with(self.target)]))

    @classmethod
    def of(cls, found: Estimate, cautions: tuple[str, ...] = (), **rest: Any) -> "Reliability":
        """Return what the solver found as a result (internal)."""
        rest |= {key: getattr(found, key) for key in ("method", "evaluations", "sampled")}
        cautions = (*found.warnings, *cautions)
        return cls(found.pf, found.beta, found.error, found.beta_error, cautions=cautions, **rest)

    @property
    def reached(self) -> Any:
        """Whether the target is met, to within a small error of β; None if there is no target."""
        if self.target is None:
            return None
        reached = np.asarray(self.beta + np.fmin(self.beta_error, _TIE) >= self.target.beta)
        return reached if reached.ndim else bool(reached)

    @property
    def verdict(self) -> str | None:
        """Whether the target is met, in a sentence."""
        if self.target is None:
            return None
        if np.ndim(self.pf):
            count = f"{np.count_nonzero(self.reached):,} of {np.size(self.pf):,}"
            return f"The target, {self.target}, is reached in {count} cases."
        if abs(self.beta - self.target.beta) <= self.beta_error:
            if self.beta_error > _TIE:
                return f"The target, {self.target}, lies within the numerical error of β."
            return f"The target, {self.target}, is reached to within the numerical error only."
        return f"The target, {self.target}, is {'reached' if self.reached else 'not reached'}."

    def headline(self) -> str:
        """Return the answer in one line."""
        if np.ndim(self.pf):
            text = array_text(self.beta, self.beta_error, self.solved)
        else:
            beta = supported_beta(self.beta, self.beta_error)
            text = f"{beta}, Pf = {with_error(self.pf, self.error, 10)}"
        return f"β = {text}{_period(self.load_years)}"

    def document(self) -> Document:
        numbers = data(beta=self.beta, beta_error=self.beta_error, pf=self.pf, error=self.error)
        parts: list[Part | None] = [
            numbers,
            data(target=self.target, reached=self.reached),
            mode_table(self.modes),
        ]
        conclusion = [self.headline(), *filter(None, [self.verdict])]
        return self._document("Reliability", conclusion, parts, self.target)


@dataclass(frozen=True)
class Factor(Solved):
    """A factor, or another constant, that meets a target. For a sweep the numbers are arrays.

    Attributes
    ----------
    value, error : float
        The factor, and its estimated absolute error.
    target : Target
    solved : bool
        False where a sweep with ``on_miss="nan"`` gave up a case.
    load_years : float or None
        The period of a design situation's variable load.
    name : str or None
        The name of the constant, if it is not a factor on the resistance.
    increasing : bool
        Whether a larger value is safer.
    method, evaluations, sampled
        As in `Reliability`.
    """

    value: Any
    error: Any
    target: Target
    solved: Any = True
    load_years: Any = None
    name: str | None = dataclasses.field(default=None, kw_only=True)
    increasing: bool = dataclasses.field(default=True, kw_only=True, repr=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Inputs that look mistaken, and assumptions that decide the answer."""
        rough = rough_value(self.name or "the factor", self.value, self.error)
        return tuple(dict.fromkeys([*rough, *super().warnings, *self._warnings_with(self.target)]))

    def headline(self) -> str:
        """Return the answer in one line."""
        if np.ndim(self.value):
            text = array_text(self.value, self.error, self.solved)
        else:
            text = with_error(self.value, self.error, 11)
        subject = f"{self.name} = " if self.name else ""
        return f"{subject}{text} for {self.target}{_period(self.load_years)}"

    def document(self) -> Document:
        parts: list[Part | None] = [
            data(factor=self.name or "resistance", value=self.value, error=self.error),
            data(target=self.target),
        ]
        if not np.ndim(self.value):
            rounded = supported(self.value, self.error, 4, "up" if self.increasing else "down")
            parts.append(field("rounded to the safe side", rounded))
        title = f"Required value of {self.name}" if self.name else "Required factor"
        return self._document(title, [self.headline()], parts, self.target)
