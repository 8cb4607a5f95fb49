"""Partial factors for a service life other than the code's."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from convsf import checks
from convsf.direct import DesignSituation
from convsf.direct.assumptions import (
    EQUATION,
    numbers_text,
    situation_parts,
    situation_sources,
    situation_warnings,
)
from convsf.direct.results import SituationFactor, gamma_m_field
from convsf.document import (
    Column,
    Document,
    Paragraph,
    Result,
    Section,
    Table,
    data,
    field,
    listed,
    years_text,
)
from convsf.document.parts import Row
from convsf.errors import AccuracyError, InputError
from convsf.library.typed import as_target
from convsf.model import Target
from convsf.model.target import DEFAULT_TARGET
from convsf.numerics.digits import error_text, supported

BASES = {"life": "the same Pf over the whole life", "annual": "the same Pf a year"}
SYMBOLS = {"material": "γM", "variable": "γQ", "permanent": "γG"}
SOLVED_FOR = {"material": "gamma_m", "variable": "gamma_q", "permanent": "gamma_g"}
_KEYS = ("years", "load_years", "beta", "value", "error", "full_period_value", "full_period_error")
_MOST_LISTED = 8  # situations in a cell
_MOST_LIVES = 3  # in a sentence; of more, the shortest and the longest are given


def _factors_text(values: Any, errors: Any) -> str:
    pairs = list(zip(np.ravel(values).tolist(), np.ravel(errors).tolist(), strict=True))
    # The same decimals on both sides of 1, so that a column lines up.
    texts = [
        "none" if np.isnan(value) else supported(value, error, 5 if value >= 1 else 4, "up")
        for value, error in pairs[:_MOST_LISTED]
    ]
    return ", ".join(texts if len(pairs) <= _MOST_LISTED else [*texts, "…"])


def _stacked(values: list[Any], shape: tuple[int, ...]) -> Any:
    array = np.reshape(values, shape + np.shape(values[0]))
    return array if array.ndim else float(array)


@dataclass(frozen=True, eq=False)
class ServiceLife(Result):
    """A partial factor for one service life, or for several.

    Attributes
    ----------
    years : float or array
        The service lives.
    value, error : float or array
        The factor and its estimated absolute error. The axes of `years` come first, then those
        of the situation.
    load_years : float or array
        The period of the variable load that each life was given.
    beta : float or array
        The target β over each whole life.
    factor : {"material", "variable", "permanent"}
    basis : {"life", "annual"}
    target : Target
        As given, for the reference life ``target.years``.
    situation : DesignSituation
    gamma_m : float or None
    other_basis : ServiceLife or None
        The result on the annual basis, if both were asked for.
    """

    years: Any
    value: Any
    error: Any
    load_years: Any
    beta: Any
    factor: str
    basis: str
    target: Target
    situation: DesignSituation = dataclasses.field(kw_only=True, repr=False)
    gamma_m: float | None = dataclasses.field(kw_only=True, repr=False)
    other_basis: "ServiceLife | None" = dataclasses.field(default=None, kw_only=True, repr=False)
    _found: tuple[SituationFactor, ...] = dataclasses.field(kw_only=True, repr=False)

    @property
    def inputs(self) -> Mapping[str, Any]:
        """The arguments that it was computed from, by name."""
        names = ("situation", "years", "target", "basis", "factor", "gamma_m")
        return {name: getattr(self, name) for name in names}

    @property
    def warnings(self) -> tuple[str, ...]:
        """Inputs that look mistaken, and assumptions that decide the answer."""
        found = situation_warnings(self.situation, self.target)
        if self.target.years == DEFAULT_TARGET.years:
            return found
        reference = (
            f"The target's period, {years_text(self.target.years)}, is taken as the reference life "
            "that `load_years` belongs to. Give the service life itself as `years`, and an annual "
            "target over 50 years."
        )
        return (*found, reference) if found else found

    @property
    def full_period(self) -> Any:
        """The factor with the largest load of each whole life; None if `value` has that load."""
        if all(each.full_period is None for each in self._found):
            return None
        values = [(each.full_period or each).value for each in self._found]
        return _stacked(values, np.shape(self.years))

    def _rows(self) -> Iterator[Row]:
        for life, each in zip(np.ravel(self.years).tolist(), self._found, strict=True):
            full = each.full_period or each
            values = (life, each.load_years, each.target.beta, each.value, each.error)
            yield {"basis": self.basis} | dict(
                zip(_KEYS, (*values, full.value, full.error), strict=True)
            )

    def _sentences(self) -> Iterator[str]:
        rows = sorted(self._rows(), key=lambda row: row["years"])
        rows = rows if len(rows) <= _MOST_LIVES else [rows[0], rows[-1]]

        def factors(value: str, error: str) -> str:
            texts = (
                f"{_factors_text(x[value], x[error])} for {years_text(x['years'])}" for x in rows
            )
            return f"{SYMBOLS[self.factor]} is {listed(texts)}"

        yield f"For {BASES[self.basis]}, {factors('value', 'error')}."
        if self.full_period is not None:
            share = numbers_text(100 * self.situation.load_years / self.target.years)
            yield (
                f"That takes the largest load of only {share} % of the life. With the largest load "
                f"of the whole life, {factors('full_period_value', 'full_period_error')}."
            )

    def _table(self, rows: list[Row]) -> Table:
        symbol = SYMBOLS[self.factor]
        columns = [
            Column("basis", "basis", numeric=False),
            Column("life (years)", "years"),
            Column("load period (years)", lambda row: numbers_text(row["load_years"])),
            Column("β over the life", lambda row: f"{row['beta']:.3f}"),
            Column(symbol, lambda row: _factors_text(row["value"], row["error"])),
        ]
        if self.full_period is not None:
            columns.append(
                Column(
                    f"{symbol}, load of the whole life",
                    lambda row: _factors_text(row["full_period_value"], row["full_period_error"]),
                )
            )
        return Table(columns, rows, key="rows", csv=("basis", *_KEYS))

    def document(self) -> Document:
        results = [self, self.other_basis] if self.other_basis else [self]
        rows = [row for result in results for row in result._rows()]
        worst = error_text(max(float(np.max(row["error"])) for row in rows))
        period = (
            f"{numbers_text(self.situation.load_years)} years for a life of {self.target.years:g}"
        )
        assumptions = [
            field("load period", f"{period}, and in proportion for other lives"),
            *(field(f"basis {x.basis}", f"{BASES[x.basis]} as the target") for x in results),
            field("structure", "no deterioration; the code's characteristic values for every life"),
        ]
        without = ["load_years", SOLVED_FOR[self.factor]]
        more = [gamma_m_field(self.gamma_m)]
        _, inputs, usual = situation_parts(self.situation, self.target, without, more=more)
        entries = situation_parts(self.situation, self.target, without[1:])[0]
        assert isinstance(usual, Section)
        parts = [
            data(**(rows[0] if len(rows) == 1 else {}), factor=self.factor, gamma_m=self.gamma_m),
            self._table(rows),
            Paragraph(f"The factors are rounded up; their numerical error is at most {worst}."),
            entries,
            inputs,
            usual._replace(parts=[*assumptions, *usual.parts]),
        ]
        return Document(
            f"Partial factor {SYMBOLS[self.factor]} for a service life",
            [sentence for result in results for sentence in result._sentences()],
            parts,
            self.warnings,
            situation_sources(self.situation, self.target),
            f"{EQUATION}, with the load period and the target of each life",
        )


def service_life(
    situation: DesignSituation,
    years: ArrayLike,
    target: Target | str = DEFAULT_TARGET,
    *,
    basis: str = "life",
    factor: str = "material",
    gamma_m: float | None = None,
    rtol: float = checks.DEFAULT_RTOL,
) -> ServiceLife:
    """Return the partial factor that a design situation needs for a service life of `years`.

    The situation's load period and the target belong to the reference life ``target.years``, 50
    by default. For a life T the load period is scaled by T over that. Characteristic values stay
    those of the code, and the resistance does not deteriorate.

    Parameters
    ----------
    situation : DesignSituation
    years : float or array
        The service lives.
    target : Target or str
        By default β = 4.7 a year, over 50 years.
    basis : {"life", "annual", "both"}
        Hold the target's Pf for the whole life, however long, as Jacinto et al. (2020) read
        EN 1990; or hold its Pf a year. "both" gives the first, with the second as `other_basis`.
    factor : {"material", "variable", "permanent"}
        Solve for γM, γQ or γG.
    gamma_m : float, optional
        The material factor, which is needed to solve for a load factor.
    rtol : float
        The largest relative error of the factor that is accepted.
    """
    if not isinstance(situation, DesignSituation):
        raise InputError.must_be("situation", situation, "a DesignSituation")
    lives = checks.positive.each("years", years)
    if not np.size(lives):
        raise InputError.of("years", "is empty, but must hold at least one service life")
    reference, rtol = as_target("target", target), checks.tolerance("rtol", rtol)
    basis = checks.choice("basis", basis, [*BASES, "both"])
    factor = checks.choice("factor", factor, SYMBOLS)
    if factor == "material" and gamma_m is not None:
        raise InputError.of(
            "gamma_m", "is solved for: leave it out, or set `factor` to variable or permanent"
        )
    if factor != "material" and gamma_m is None:
        raise InputError(f"the {factor} load's factor needs `gamma_m`, the material factor")

    def for_life(life: float, basis: str) -> SituationFactor:
        period = situation.load_years * life / reference.years
        scaled = dataclasses.replace(situation, load_years=period)
        held = (
            reference.over(life) if basis == "annual" else Target(beta=reference.beta, years=life)
        )
        try:
            if gamma_m is None:
                return scaled.material_factor(held, rtol=rtol)
            return scaled.load_factor(factor, gamma_m, held, rtol=rtol)
        except AccuracyError as error:
            raise AccuracyError(f"for a life of {life:g} years, {error}") from None

    def on(basis: str, other: ServiceLife | None = None) -> ServiceLife:
        found = tuple(for_life(life, basis) for life in np.ravel(lives).tolist())
        rows = [(each.value, each.error, each.load_years, each.target.beta) for each in found]
        value, error, periods, beta = (
            _stacked(list(x), np.shape(lives)) for x in zip(*rows, strict=True)
        )
        return ServiceLife(
            lives, value, error, periods, beta, factor, basis, reference,
            situation=situation, gamma_m=gamma_m, other_basis=other, _found=found,
        )  # fmt: skip

    return on("life", on("annual")) if basis == "both" else on(basis)
