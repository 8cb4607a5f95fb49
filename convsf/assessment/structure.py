"""A structure over its remaining life, as a model for the solver. A subclass adds a measure."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from convsf import checks
from convsf.assessment.inputs import is_number, level
from convsf.assessment.outcome import FAR_INDEX, ROUGH, as_reliability
from convsf.errors import InputError
from convsf.fitting.predictive import PredictiveMaximum
from convsf.laws.extremes import GumbelLaw
from convsf.model import Constant, Distribution
from convsf.model.distribution import require_independent
from convsf.model.graph import in_order
from convsf.model.periods import basic_period
from convsf.numerics.arrays import Array
from convsf.solver import Reliability
from convsf.solver.estimate import Estimate
from convsf.solver.yearly.events import Years
from convsf.solver.yearly.route import ESTIMATE, Chances, Lifetime, has_corners, has_table

MOST_YEARS = 300  # that are followed one by one; with a cap the work grows as their square
_MANY_VARIABLES = 4
_CURVE_POINTS = 81
_YEARLY_CURVE_POINTS, _COSTLY_CURVE_POINTS = 33, 11  # each takes an integral over several variables


@dataclass(frozen=True, eq=False)
class MeasureCurve:
    """A result along a range of test loads or thresholds.

    Attributes
    ----------
    loads : array
    beta : array
        β with the measure, to 1e-6 or better; to 0.001 with deterioration, past service or a
        record's uncertainty. NaN where it is too far out for that.
    chance : array
        The chance of breaking the structure in the test (NaN without a resistance), or the
        chance a year that snow removal is due.
    """

    loads: Array
    beta: Array
    chance: Array


def as_one(variable: Distribution) -> Distribution:
    """Return an expression as one variable, so that its table serves every load that is tried."""
    return variable.independent_copy(name=repr(variable)[:60]) if variable.basics else variable


def year_ends(years: float) -> tuple[Array, Array]:
    """Return the end of each year of a period, and its length: the last may be a part of one."""
    if years > MOST_YEARS:
        raise InputError(
            f"a period of {years:g} years is too long to follow year by year; the limit is "
            f"{MOST_YEARS} years"
        )
    ends = np.minimum(np.arange(1.0, math.ceil(years) + 1), years)
    return ends, np.diff(ends, prepend=0.0)


@dataclass(frozen=True, kw_only=True, eq=False)
class Structure(ABC):
    """It fails in the year t if factor·load > θR·R·(1 − D·t/T) − G.

    `load` is the largest in `load_years`, and T is `years`. All else keeps its value for life.
    """

    load: Distribution
    load_years: float
    years: float
    resistance: Distribution | None
    resistance_model: Distribution
    permanent: Distribution
    deterioration: Distribution
    factor: Distribution
    strict: bool  # whether the caller gave an rtol, which is then worth more work

    # The argument and the words for each field that may be random.
    names: ClassVar[dict[str, tuple[str, str]]] = {
        "resistance": ("resistance", "resistance"),
        "resistance_model": ("resistance_model", "resistance model"),
        "permanent": ("permanent", "permanent load"),
        "deterioration": ("deterioration", "deterioration"),
    }

    def __post_init__(self) -> None:
        for field in self.names.keys() - {"load"}:
            pair = {self.names[each][0]: getattr(self, each) for each in ("load", field)}
            require_independent(pair)

    def __getstate__(self) -> dict[str, Any]:
        # What has been worked out holds functions, which cannot be pickled.
        return {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}

    @abstractmethod
    def _solve(self, measure: float | None, rtol: float) -> Estimate:
        """Return Pf with the measure, or without one."""

    @abstractmethod
    def _yearly(self, event: str, measure: float | None, rtol: float) -> Chances:
        """Return the probability of an event of `Years`, with the measure or without one."""

    @property
    @abstractmethod
    def _lifetime(self) -> Lifetime:
        """The variables that keep their values."""

    @abstractmethod
    def chance(self, measure: float) -> float:
        """Return the second probability of a `MeasureCurve`."""

    @abstractmethod
    def span(self, measure: float | None) -> tuple[float, float]:
        """Return the range of measures that is worth showing around one."""

    def survivable(self, measure: float) -> bool:
        """Tell whether the structure can survive the measure, so that it has a reliability."""
        return True

    def first_failures(self, measure: float | None) -> Chances:
        """Return the probability that the first failure comes in each year."""
        return self._yearly("first failure", measure, 10 * ROUGH)

    @property
    def costly(self) -> bool:
        """Whether so many variables are integrated year by year that one Pf takes seconds."""
        return self.by_years and self._lifetime.dimension >= _MANY_VARIABLES

    @property
    def deteriorates(self) -> bool:
        return not is_number(self.deterioration, 0)

    @property
    def by_years(self) -> bool:
        """Whether the model is one of single years, and not of the period's largest load."""
        return self.deteriorates

    @cached_property
    def on_lines(self) -> bool:
        """Whether the reserve has no cheap table, and is smooth enough to need none."""
        return not has_table(self.reserve / self.factor) and not has_corners(
            [self.reserve, self.factor]
        )

    @cached_property
    def plain(self) -> bool:
        """Whether convolution solves it, so that every digit is cheap."""
        return not self.by_years and all(map(has_table, (self.load, self.reserve / self.factor)))

    @cached_property
    def whole_resistance(self) -> Distribution:
        """θR·R. It is 0 if no resistance is given."""
        if self.resistance is None:
            return Constant(0.0)
        if is_number(self.resistance_model, 1):
            return self.resistance
        return self.resistance_model * self.resistance

    @cached_property
    def reserve(self) -> Distribution:
        """Today's reserve, θR·R − G."""
        return self.whole_resistance - self.permanent

    @cached_property
    def largest(self) -> Distribution:
        """The largest load of the whole period."""
        return self.load.maximum(self.years / self.load_years)

    @cached_property
    def usual_load(self) -> float:
        """A load that is seldom passed: the 50-year level, or the median of a longer period's."""
        sizes = (level(self.load, score) for score in (2.05 if self.load_years <= 1 else 0.0, 4.0))
        return next((size for size in sizes if size > 0), 0.0)

    @cached_property
    def _found(self) -> dict[tuple[float | None, float], Reliability]:
        return {}

    def reliability(self, measure: float | None, rtol: float) -> Reliability:
        """Return the reliability with a measure, or without one. Its error may miss `rtol`."""
        if (measure, rtol) not in self._found:
            self._found[measure, rtol] = as_reliability(self._solve(measure, rtol))
        return self._found[measure, rtol]

    def estimate(self, measure: float | None) -> float:
        """Return β quickly, mostly to 0.1 or better, as a guide. It is always finite."""
        return min(max(self.reliability(measure, ESTIMATE).beta, -FAR_INDEX), FAR_INDEX)

    def lifetime(
        self, resistance: Distribution, permanent: Distribution, factor: Distribution
    ) -> Lifetime:
        """Return these variables, with the deterioration and the load's parameters."""
        parameters = self.load.posterior if isinstance(self.load, PredictiveMaximum) else None
        parts = in_order([self.load], lambda _: False)
        if not parameters and any(isinstance(each, PredictiveMaximum) for each in parts):
            raise InputError(
                "the years of a predictive load share its parameters, which an expression hides; "
                f"give the load alone, and any factor on it as `{self.names['factor'][0]}`"
            )
        effort = 20.0 if self.strict else 1.0
        return Lifetime(resistance, permanent, self.deterioration, factor, parameters, effort)

    def run_of_years(self, years: float, event: Any, *, past: bool = False, **cap: float) -> Years:
        """Return the coming `years` as an event, or those that are `past`."""
        if not self.by_years and event == "failed" and not cap.get("missed"):
            return Years(self.largest.law, 1.0, np.zeros(1), np.ones(1), event, False, False, **cap)
        if self.deteriorates or event == "first failure":
            ends, counts = year_ends(years)
            times = ends / self.years * (-1 if past else 1) if self.deteriorates else 0 * ends
        else:
            times, counts = np.zeros(1), np.array([years])
        if isinstance(self.load, PredictiveMaximum):
            has_zeros = bool(self.load.posterior.zeros)
            return Years(GumbelLaw(0.0, 1.0), 1.0, times, counts, event, True, has_zeros, **cap)
        # A load keeps its value for its basic period, however short its own or the coming one is.
        lasting = basic_period(self.load)
        counts = counts if past else counts * max(lasting / years, 1.0)
        period = max(self.load_years, lasting)
        return Years(self.load.law, period, times, counts, event, False, False, **cap)

    def curve(self, measures: ArrayLike | None, around: float | None) -> MeasureCurve:
        """Return β and the second probability at `measures`, or on a range `around` one."""
        if measures is None:
            count = _YEARLY_CURVE_POINTS if self.by_years else _CURVE_POINTS
            count = _COSTLY_CURVE_POINTS if self.costly else count
            measures = np.linspace(*self.span(around), count)
            if self.by_years and around:  # with so few points, the line could pass beside it
                measures = np.union1d(measures, around)
        points = np.ravel(checks.non_negative.each("loads", measures))
        rtol, most = (10 * ROUGH, 1e-3) if not self.plain else (checks.DEFAULT_RTOL, 1e-6)

        def beta(measure: float) -> float:
            if not self.survivable(measure):
                return math.nan
            found = self._solve(measure, rtol)
            return found.beta if found.beta_error <= most else math.nan

        columns = [[function(x) for x in points.tolist()] for function in (beta, self.chance)]
        return MeasureCurve(points, np.array(columns[0]), np.array(columns[1]))

    def variations(self) -> Iterator[tuple[str, str, Self]]:
        """Yield an argument, a change to it in words, and the structure with that change."""
        for field, (argument, words) in self.names.items():
            variable = getattr(self, field)
            if field == "load" and isinstance(variable, PredictiveMaximum):
                exact = dataclasses.replace(self, load=variable.fit.distribution, load_years=1.0)
                yield argument, f"a very long record of the {words}", exact
            elif variable is not None and variable.basics:
                narrower = 0.5 * variable + 0.5 * level(variable, 0.0)
                changed = dataclasses.replace(self, **{field: narrower})
                yield argument, f"half the scatter of the {words}", changed
        if self.deteriorates:
            slower = dataclasses.replace(self, deterioration=0.5 * self.deterioration)
            yield "deterioration", "half the deterioration", slower
