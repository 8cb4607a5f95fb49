"""The factor and the reliability of a design situation, each beside that of the full period."""

import dataclasses
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from convsf import checks
from convsf.direct.arrays import solve
from convsf.direct.assumptions import (
    EQUATION,
    numbers_text,
    situation_parts,
    situation_sources,
    situation_warnings,
)
from convsf.direct.model import SituationModel
from convsf.direct.periods import load_text, over_full_period, shorter_text
from convsf.direct.unknowns import (
    SYMBOLS,
    FailureProbability,
    KnownValues,
    MaterialFactor,
    Unknown,
)
from convsf.document import Document, Field, Part, Table, data, field
from convsf.model import Target
from convsf.numerics.caching import cached_property
from convsf.numerics.digits import supported, with_error
from convsf.solver import Factor, Reliability
from convsf.solver.estimate import Estimate, Root
from convsf.solver.results import Solved, array_text, rough_index, rough_value
from convsf.solver.sweep import SweepOptions

KEEP_GOING = SweepOptions(on_miss="nan")  # a figure beside the answer must never cost the answer
_SHORT_DIGITS = 4  # of a figure in a sentence


class ColumnRows(Sequence[dict[str, Any]]):
    """Columns that broadcast, seen as rows. A row is made only when it is read."""

    def __init__(self, columns: Mapping[str, Any]) -> None:
        self.columns = dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))

    def __len__(self) -> int:
        return next(iter(self.columns.values())).size

    def __getitem__(self, index: Any) -> Any:
        return {name: values.flat[index] for name, values in self.columns.items()}


def short_text(symbol: str, value: Any, error: Any, solved: Any) -> str:
    """Write a figure for a sentence, as in "γM = 1.160"."""
    if np.ndim(value):
        return f"{symbol} = {array_text(value, error, solved)}"
    if not solved:
        return f"no {symbol} could be found"
    return f"{symbol} = {supported(value, error, _SHORT_DIGITS)}"


def range_text(symbol: str, values: Any) -> str:
    """Write the range of many figures for a sentence, as in "γM runs from 1.047 to 1.279"."""
    if np.isnan(values).all():
        return f"no {symbol} could be found"
    low, high = (supported(float(end(values)), most=4) for end in (np.nanmin, np.nanmax))
    return f"{symbol} = {low}" if low == high else f"{symbol} runs from {low} to {high}"


def gamma_m_field(gamma_m: Any) -> Field | None:
    """Return the input line of a material factor that was given."""
    return None if gamma_m is None else field("γM", numbers_text(gamma_m), gamma_m=gamma_m)


@dataclass(frozen=True, kw_only=True)
class _OfSituation(Solved):
    """What the factor and the reliability of a design situation have in common."""

    situation: SituationModel = dataclasses.field(repr=False, compare=False)
    gamma_m: Any = dataclasses.field(repr=False, compare=False)
    _unknown: Any = dataclasses.field(repr=False, compare=False)

    if TYPE_CHECKING:  # each result has these as fields, in its own order
        target: Target
        load_years: Any

    @abstractmethod
    def figures(self) -> dict[str, Any]: ...

    @abstractmethod
    def _beside(self, full: Self) -> str:
        """Write the figure of the `full` period for a sentence."""

    @property
    def inputs(self) -> Mapping[str, Any]:
        """The arguments that it was computed from, by name."""
        given = {} if self.gamma_m is None else {"gamma_m": self.gamma_m}
        return {"situation": self.situation, **given, "target": self.target}

    @cached_property
    def full_period(self) -> Self | None:
        """The same result with the load of the target's whole period; None if that was used."""
        if (longer := over_full_period(self.situation, self.target)) is None:
            return None
        return result_for(self._unknown, longer, self.gamma_m, self.target, KEEP_GOING)

    def period_lines(self) -> list[str]:
        """Return the sentences that give the figure for the full period, if that is longer."""
        if (full := self.full_period) is None:
            return []
        shorter = shorter_text(self.load_years, self.target)
        return [f"{shorter} With {load_text(full.load_years)}, {self._beside(full)}."]

    def _warnings(self, rough: tuple[str, ...]) -> tuple[str, ...]:
        doubts = checks.factor_doubts(gamma_m=self.gamma_m)
        return (*doubts, *rough, *self.cautions, *situation_warnings(self.situation, self.target))

    def _method_field(self) -> Field | None:
        if self.method is None:
            return None
        bound = "; points were sampled, so the error is a 99.9 % confidence bound" * self.sampled
        return field("method", self.method + bound, method=self.method, sampled=self.sampled)

    def _csv_table(self) -> Table:
        """Return the fields that vary, the figures, and the figures for the full period."""
        columns = {**self.situation.arrays, "target_beta": self.target.beta, **self.figures()}
        if self.gamma_m is not None:
            columns = {"gamma_m": self.gamma_m, **columns}
        if self.full_period is not None:
            columns |= {f"full_period_{key}": x for key, x in self.full_period.figures().items()}
        return Table((), ColumnRows(columns), csv=list(columns))

    def described(
        self, title: str, conclusion: list[str], parts: list[Part | None], without: str = ""
    ) -> Document:
        """Add the full period, the inputs, the warnings and the sources to these (internal)."""
        s, target, more = self.situation, self.target, [gamma_m_field(self.gamma_m)]
        return Document(
            title,
            [*conclusion, *self.period_lines()],
            [*parts, *situation_parts(s, target, [without], more=more)],
            self.warnings,
            situation_sources(s, target),
            EQUATION,
        )


@dataclass(frozen=True)
class SituationFactor(_OfSituation, Factor):
    """A partial factor of a design situation. It has all the attributes of `Factor`.

    Attributes
    ----------
    name : {"gamma_m", "gamma_q", "gamma_g"}
    situation : DesignSituation
    gamma_m : float, array or None
        The material factor that was given, if a load factor was sought.
    """

    @property
    def warnings(self) -> tuple[str, ...]:
        """Inputs that look mistaken, and assumptions that decide the answer."""
        return self._warnings(rough_value(SYMBOLS[self._unknown.name], self.value, self.error))

    def headline(self) -> str:
        """Return the answer in one line."""
        if np.ndim(self.value):
            value = array_text(self.value, self.error, self.solved)
        else:
            value = with_error(self.value, self.error)
        symbol, load = SYMBOLS[self._unknown.name], load_text(self.load_years)
        return f"{symbol} = {value} with {load}, for the target {self.target}."

    def _beside(self, full: Self) -> str:
        return short_text(SYMBOLS[self._unknown.name], full.value, full.error, full.solved)

    def figures(self) -> dict[str, Any]:
        """Return the numbers by their JSON keys."""
        return {"load_years": self.load_years, "value": self.value, "error": self.error}

    def document(self) -> Document:
        name, equation, full = self._unknown.name, self._unknown.equation, self.full_period
        parts: list[Part | None] = [data(factor=name, value=self.value, error=self.error)]
        for each in filter(None, (self, full)):
            if not np.ndim(each.value) and each.solved:
                label = f"{SYMBOLS[name]} with {load_text(each.load_years)}, rounded up"
                parts.append(field(label, supported(each.value, each.error, _SHORT_DIGITS, "up")))
        parts += [
            self._method_field(),
            self._csv_table(),
            data(
                full_period=full and full.figures(), equation=equation, rtol=self._unknown.rtol.aim
            ),
        ]
        return self.described(f"Partial factor {SYMBOLS[name]}", [self.headline()], parts, name)


@dataclass(frozen=True)
class SituationReliability(_OfSituation, Reliability):
    """The reliability of a design situation. It has all the attributes of `Reliability`.

    Attributes
    ----------
    reached : bool or array
        Whether the target is met with the load of `load_years`. See also `full_period`.
    situation : DesignSituation
    gamma_m : float or array
    """

    target: Target = dataclasses.field(kw_only=True, repr=False, compare=False)

    @property
    def rtol(self) -> float:
        """The relative error that was aimed at."""
        return self._unknown.rtol.aim

    @cached_property
    def _needed(self) -> SituationFactor | None:
        """The material factor that one case needs, if it misses the target in the full period."""
        full = self.full_period
        if full is None or np.ndim(self.pf) or full.reached or not full.solved:
            return None
        unknown = MaterialFactor(self._unknown.rtol)
        return result_for(unknown, full.situation, None, self.target, KEEP_GOING)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Inputs that look mistaken, and assumptions that decide the answer."""
        found = self._warnings(rough_index(self.beta, self.beta_error, self.target))
        full = self.full_period
        if full is None or not np.any(np.logical_and(self.reached, np.logical_not(full.reached))):
            return found
        return (
            *found,
            "The load's period decides whether the target is reached. To design for the largest "
            f"load of the target's whole period, give `load_years={self.target.years:g}`.",
        )

    @property
    def verdict(self) -> str:
        """Whether the target is met, in a sentence that names the load's period."""
        plain, full = str(super().verdict), self.full_period
        if full is None:
            return plain
        own, whole = load_text(self.load_years), load_text(full.load_years)
        if np.ndim(self.pf):
            return (
                f"{plain[:-1]} with {own}, and in {np.count_nonzero(full.reached):,} with {whole}."
            )
        if not self.reached:
            return f"The target, {self.target}, is not reached, even with {own}."
        if full.reached:
            return f"The target, {self.target}, is reached with {own}, and also with {whole}."
        return f"The target, {self.target}, is reached only with {own}."

    def headline(self) -> str:
        """Return the answer in one line."""
        if np.ndim(self.pf):
            text = array_text(self.beta, self.beta_error, self.solved)
        else:
            beta, pf = with_error(self.beta, self.beta_error), with_error(self.pf, self.error)
            text = f"{beta} and Pf = {pf}"
        return f"β = {text} with {load_text(self.load_years)}."

    def _beside(self, full: Self) -> str:
        figure = short_text("β", full.beta, full.beta_error, full.solved)
        if (needed := self._needed) is not None:
            factor = short_text("γM", needed.value, needed.error, needed.solved)
            figure += f", and the target needs {factor}" if needed.solved else f", and {factor}"
        return figure

    def figures(self) -> dict[str, Any]:
        """Return the numbers by their JSON keys."""
        names = ("load_years", "beta", "beta_error", "pf", "error", "reached")
        return {name: getattr(self, name) for name in names}

    def document(self) -> Document:
        full, needed = self.full_period, self._needed
        beside = full and full.figures()
        if beside and needed:
            beside["required_gamma_m"] = needed.value
        parts: list[Part | None] = [
            self._method_field(),
            self._csv_table(),
            data(**self.figures(), full_period=beside, rtol=self.rtol),
        ]
        conclusion = [self.headline(), self.verdict]
        return self.described("Reliability of a design situation", conclusion, parts)


def result_for(
    unknown: Unknown, situation: SituationModel, gamma_m: Any, target: Target, options: SweepOptions
) -> Any:
    """Return the reliability or the factor that is sought. `gamma_m` is None if that is γM."""
    given = KnownValues(1.0 if gamma_m is None else gamma_m, target.beta)
    found, solved, _ = solve(unknown, situation, given, options)
    common: dict[str, Any] = {"situation": situation, "gamma_m": gamma_m, "_unknown": unknown}
    common |= {"target": target, "solved": solved, "load_years": situation.load_years}
    if isinstance(found, Estimate | Root):  # of one case, the solver says how it solved it
        common |= {"method": found.method, "evaluations": found.evaluations}
        common |= {"sampled": found.sampled, "cautions": found.warnings}
    if isinstance(unknown, FailureProbability):
        pf, error, beta, beta_error = found[:4]
        return SituationReliability(pf, beta, error, beta_error, **common)
    return SituationFactor(value=found[0], error=found[1], name=unknown.name, **common)
