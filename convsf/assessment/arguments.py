"""The arguments that describe a structure, as checked variables. A fit may stand for one."""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from convsf import checks
from convsf.document import years_text
from convsf.errors import InputError
from convsf.fitting import Fit
from convsf.fitting.predictive import PredictiveMaximum, PredictiveStrength
from convsf.library.typed import as_target, as_variable
from convsf.model import Distribution, Target
from convsf.model.distribution import as_distribution
from convsf.model.formula import parse_formula
from convsf.model.words import describe
from convsf.numerics.arrays import quiet
from convsf.records.record import Record

Variable = Distribution | Fit | float | str
Capacity = Distribution | float | str | Callable[[Distribution], Any]

_SELDOM = 1e-3  # a normal variable with a CoV of up to 0.32 is below zero less often
_STRENGTH = re.compile(r"\b(strength|f_?[cmtuy])\b")  # its name in `capacity`, or a code's symbol
_MOST_TREND = 5.0  # a load that grows sixfold; a larger number is a per cent
_LOSS = checks.Domain(
    "from 0 to below 1: the share of the resistance that is lost by the end of the period",
    lambda x: (x >= 0) & (x < 1),
    True,
)


@quiet
def level(variable: Distribution, score: float) -> float:
    """Return the value at a normal score, as a guide for a search: far out it may be rough."""
    return variable.law.quantile_at(score)


@quiet
def chance_above(variable: Distribution, value: float) -> float:
    """Return P(X > value), with no check of its error."""
    return float(variable.law.tail(np.array([value]), -1.0)[0])


def is_number(variable: Distribution, value: float) -> bool:
    """Tell whether a variable is certain to be this value."""
    return not variable.basics and variable.support[0] == value


def positive_factor(name: str, factor: Distribution) -> Distribution:
    """Return a multiplier, unless it is zero or less in more than its far tail."""
    if not factor.basics and factor.mean <= 0:
        raise InputError.of(name, f"is {factor.mean:g}, but must be above 0")
    if factor.support[0] <= 0 and (chance := 1 - chance_above(factor, 0.0)) > _SELDOM:
        raise InputError.of(
            name,
            f"is {describe(factor):.80}, which is 0 or less with probability {chance:.2g}, "
            "but must be a positive factor, such as a lognormal one",
        )
    return factor


def share_lost(variable: Distribution) -> Distribution:
    """Return the deterioration, unless it is outside 0 to 1 in more than its far tail."""
    if not variable.basics:
        _LOSS("deterioration", variable.mean)
        return variable
    whole, gain = chance_above(variable, 1 - 1e-12), 1 - chance_above(variable, -1e-12)
    # A normal share with a CoV of 0.6 passes the second limit, and gets a warning instead.
    if whole > _SELDOM or gain > 0.05:
        fault = "1 or more" if whole > _SELDOM else "below 0"
        raise InputError.of(
            "deterioration",
            f"is {describe(variable):.80}, which is {fault} with probability "
            f"{whole if whole > _SELDOM else gain:.2g}, but must be {_LOSS.allowed}. Give 0.1 for "
            "10 %, and a distribution within these limits, such as uniform:lower=0.05,upper=0.15",
        )
    return variable


def share_gained(variable: Distribution) -> Distribution:
    """Return the trend, unless it is −1 or less, or looks like per cent, in more than its tail."""
    if 1 - chance_above(variable, -1.0) > _SELDOM or level(variable, 0.0) >= _MOST_TREND:
        raise InputError.of(
            "trend",
            f"is {describe(variable):.80}, but must be above -1 and below {_MOST_TREND:g}: the "
            "share by which the load grows by the end of the period. Give 0.2 for 20 %",
        )
    return variable


def fit_of(value: object) -> Fit | None:
    """Return the fit that an argument is, or is the variable of."""
    found = getattr(value, "fit", None) if isinstance(value, Distribution) else value
    return found if isinstance(found, Fit) else None


def is_predictive(variable: object) -> bool:
    """Tell whether a variable includes the uncertainty of the data that it was fitted to."""
    return isinstance(variable, PredictiveMaximum | PredictiveStrength)


class Arguments:
    """Reads a caller's arguments, and notes the fits among them.

    `uncertain` is given for the answer that stands beside the main one. With True every fit gives
    its predictive variable, and with False its fitted one.
    """

    def __init__(self, given: Mapping[str, Any], uncertain: bool | None = None) -> None:
        self.given, self.for_comparison = dict(given), uncertain is not None
        # None leaves a variable as it is, and takes a fit as exact.
        self.uncertain = True if uncertain is None and given["record_uncertainty"] else uncertain
        self.fits: dict[str, Fit] = {}
        self.exact: list[str] = []  # the names of the fits that are taken as exact
        self.notes: list[str] = []  # warnings
        self.load_unit = ""  # that the variable load's file or published model states
        self.strength: Distribution | None = None  # the argument `resistance`, before `capacity`

    def _of_fit(self, name: str, fit: Fit) -> Distribution:
        value = self.given[name]
        if isinstance(value, Fit) or self.uncertain not in (None, is_predictive(value)):
            value = fit.predictive() if self.uncertain else fit.distribution
        self.fits[name] = fit
        if not is_predictive(value):
            self.exact.append(name)
        return value

    def variable(self, name: str) -> Distribution:
        """Return an argument that keeps its value for life."""
        value = self.given[name]
        fit = fit_of(value)
        if fit is not None and fit.kind == "strengths":
            return self._of_fit(name, fit)
        if isinstance(value, Fit):
            raise InputError(
                f"`{name}` is a fit of annual maxima, but must be one of test results, such as "
                'fit(values, "lognormal")'
            )
        return as_variable(name, value)

    def _load(self, name: str, years: float) -> tuple[Distribution, float]:
        value = self.given[name]
        fit = fit_of(value)
        if isinstance(value, Fit) and value.kind != "maxima":
            raise InputError(
                f"`{name}` is a fit of strengths, but must be one of annual maxima, such as "
                'fit(maxima, "gumbel")'
            )
        if not isinstance(value, Fit):
            variable = as_variable(name, value, years=years)
            if fit is None or fit.kind != "maxima":
                return variable, years
            if years != 1 and not is_predictive(value):
                self.notes.append(
                    f"`{name}` is taken as the largest load in {years_text(years)}, but it was "
                    "fitted to annual maxima. Give the fit itself, or give it as `annual_variable`."
                )
                return variable, years
        assert fit is not None
        load = self._of_fit(name, fit)
        return load, load.years if isinstance(load, PredictiveMaximum) else 1.0

    def _resistance(self) -> Distribution | None:
        """Return the resistance: the argument itself, or the `capacity` that follows from it."""
        capacity = self.given["capacity"]
        if self.given["resistance"] is None:
            if capacity is not None:
                raise InputError("`capacity` needs the strength: give `resistance` or tests too")
            return None
        strength = self.strength = self.variable("resistance")
        if capacity is None:
            return strength
        if isinstance(capacity, str) and (named := _STRENGTH.search(capacity)):
            found = parse_formula("`capacity`", capacity).evaluate({named[0]: strength})
        elif callable(capacity):
            found = capacity(strength)
        else:
            try:
                found = positive_factor("capacity", as_variable("capacity", capacity)) * strength
            except InputError as error:
                raise InputError(
                    "`capacity` must be a factor on the strength, or a formula with the name "
                    f"'strength' or 'fc' in it, such as '25 * strength^(2/3)'. As a factor, {error}"
                ) from None
        return as_distribution("the value of `capacity`", found)

    def structure(self, load_name: str, load_years: float, factor_name: str) -> dict[str, Any]:
        """Return the fields that every `Structure` has, except for its period.

        The argument `load_name` is the largest load in `load_years`, or in one year if it is a fit.
        """
        load, load_years = self._load(load_name, load_years)
        self.load_unit = self.unit_of(load_name) or getattr(load.source, "unit", None) or ""
        return {
            "load": load,
            "load_years": load_years,
            "factor": positive_factor(factor_name, self.variable(factor_name)),
            "resistance": self._resistance(),
            "resistance_model": positive_factor(
                "resistance_model", self.variable("resistance_model")
            ),
            "strict": self.given["rtol"] is not None,
            "permanent": self.variable("permanent"),
            "deterioration": share_lost(self.variable("deterioration")),
            "trend": share_gained(self.variable("trend")),
        }

    @property
    def records(self) -> list[Record]:
        """The accounts of the files that the fits come from."""
        return [fit.record for fit in self.fits.values() if fit.record]

    def unit_of(self, name: str) -> str:
        """Return the unit that an argument's file states, or "" if there is none."""
        record = self.fits[name].record if name in self.fits else None
        if record is None:
            return ""
        # A load takes its unit only from a plain statement, since every result is labelled with it.
        plain = record.unit or record.kind == "strengths" or record.column.endswith((")", "]"))
        return record.stated_unit if plain else ""


def period_and_target(given: Mapping[str, Any]) -> tuple[float, Target | None]:
    """Return the period and the target. Only a measure that is given has `years`, or no target."""
    years, target = given.get("years"), given["target"]
    if target is None and "years" in given:
        return 50.0 if years is None else checks.positive("years", years), None
    target = as_target("target", target)
    if years is not None and checks.positive("years", years) != target.years:
        raise InputError(
            f"`years` is {years:g}, but the target is for {target.years:g} years; give one period"
        )
    return target.years, target
