"""A structure over its remaining life, as a model for the solver. A subclass adds a measure."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from convsf import checks
from convsf.assessment.arguments import is_number, level
from convsf.assessment.target_search import FAR_INDEX, ROUGH
from convsf.fitting.predictive import PredictiveMaximum
from convsf.model import Constant, Distribution, max_of
from convsf.model.distribution import require_independent
from convsf.model.evaluation import Variables, limits
from convsf.model.graph import variables_of
from convsf.model.history import MOST_YEARS, History, Observation, Years, one_year_of, year_variable
from convsf.model.periods import basic_period
from convsf.numerics.arrays import Array, quiet
from convsf.numerics.caching import cached_property
from convsf.solver import Reliability
from convsf.solver.dispatch import Solver
from convsf.solver.estimate import Estimate
from convsf.solver.general.route import BUDGET
from convsf.solver.life.product import has_corners, has_table
from convsf.solver.life.route import Chances, first_failures
from convsf.solver.life.rules import GUIDE

_SEARCH_SHARE, _STRICT_SHARE = 0.75, 8.0  # of the solver's budget for one Pf; the last with an rtol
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
        β with the measure, to 1e-6 or better; to 0.001 with deterioration, a trend, past
        service or a record's uncertainty. NaN where it is too far out for that.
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


@quiet
def rough_level(expression: Distribution, score: float) -> float:
    """Return about the value at a normal score, without a table: that along the steepest rise."""
    space = Variables(variables_of([expression], lambda _: False))
    value_at, unit = space.of_scores(expression), np.eye(len(space.variables))
    # Wide differences, so that an atom's flat stretch does not hide its variable.
    rises = np.nan_to_num(value_at(unit) - value_at(-unit))
    return float(value_at(score * rises[None] / (np.linalg.norm(rises) or 1.0))[0])


@dataclass(frozen=True, kw_only=True, eq=False)
class Structure(ABC):
    """It fails in the year t if factor·load·(1 + trend·t/T) > θR·R·(1 − D·t/T) − G.

    `load` is the largest in `load_years`, and T is `years`. All else keeps its value for life.
    """

    load: Distribution
    load_years: float
    years: float
    resistance: Distribution | None
    resistance_model: Distribution
    permanent: Distribution
    deterioration: Distribution
    trend: Distribution
    factor: Distribution
    strict: bool  # whether the caller gave an rtol, which is then worth more work

    # The argument and the words for each field that may be random.
    names: ClassVar[dict[str, tuple[str, str]]] = {
        "resistance": ("resistance", "resistance"),
        "resistance_model": ("resistance_model", "resistance model"),
        "permanent": ("permanent", "permanent load"),
        "deterioration": ("deterioration", "deterioration"),
        "trend": ("trend", "trend"),
    }

    def __post_init__(self) -> None:
        for field in self.names.keys() - {"load"}:
            pair = {self.names[each][0]: getattr(self, each) for each in ("load", field)}
            require_independent(pair)

    def __getstate__(self) -> dict[str, Any]:
        # What has been worked out holds functions, which cannot be pickled.
        return {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}

    @abstractmethod
    def _convolved(self, measure: float | None, rtol: float) -> Estimate | None:
        """Return Pf if it is that of a load against a resistance, with the measure or without."""

    @abstractmethod
    def _margin(self, measure: float | None, load: Distribution) -> Distribution:
        """Return the margin of the year `_year`, in which the load is `load`."""

    def _known(self, measure: float | None) -> list[Observation]:
        """Return what the measure and the past show of the structure."""
        return []

    @abstractmethod
    def chance(self, measure: float) -> float:
        """Return the second probability of a `MeasureCurve`."""

    @abstractmethod
    def span(self, measure: float | None) -> tuple[float, float]:
        """Return the range of measures that is worth showing around one."""

    def survivable(self, measure: float) -> bool:
        """Tell whether the structure can survive the measure, so that it has a reliability."""
        return True

    def _solve(self, measure: float | None, rtol: float) -> Estimate:
        if not self.by_years and (found := self._convolved(measure, rtol)):
            return found
        margin, history = self._over_life(measure, each_year=self.by_years)
        return self._solver.probability(margin, rtol, history)

    def first_failures(self, measure: float | None) -> Chances:
        """Return the probability that the first failure comes in each year."""
        margin, history = self._over_life(measure, each_year=True, coming=Years.of(self.years))
        return first_failures(self._solver.over_life(margin, 10 * ROUGH, history))

    @cached_property
    def costly(self) -> bool:
        """Whether so many variables are integrated year by year that nine digits take seconds."""
        parts = [self.reserve_in(self._year), self.factor, self.trend]
        count = len(variables_of(parts, has_table, self._year.basics)) - self.deteriorates
        count += self.load.posterior.size if isinstance(self.load, PredictiveMaximum) else 0
        return self.by_years and count >= _MANY_VARIABLES

    @property
    def deteriorates(self) -> bool:
        return not is_number(self.deterioration, 0)

    @property
    def changes(self) -> bool:
        """Whether the resistance or the load changes over the years."""
        return self.deteriorates or not is_number(self.trend, 0)

    @property
    def by_years(self) -> bool:
        """Whether the model is one of single years, and not of the period's largest load."""
        return self.changes

    @cached_property
    def on_lines(self) -> bool:
        """Whether the reserve has no cheap table, and is smooth enough to need none."""
        carried = self.reserve / self.factor
        return not has_table(carried) and not has_corners([self.reserve, self.factor])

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
            self._found[measure, rtol] = Reliability.of(self._solve(measure, rtol))
        return self._found[measure, rtol]

    def estimate(self, measure: float | None) -> float:
        """Return β quickly, mostly to 0.1 or better, as a guide. It is always finite."""
        return min(max(self.reliability(measure, GUIDE).beta, -FAR_INDEX), FAR_INDEX)

    @cached_property
    def _solver(self) -> Solver:
        """It keeps the tables, and what the past years show, from one measure to the next."""
        return Solver(budget=int(BUDGET * (_STRICT_SHARE if self.strict else _SEARCH_SHARE)))

    @cached_property
    def _year(self) -> Distribution:
        """The years from today."""
        return year_variable(-MOST_YEARS, self.years)

    def reserve_in(self, year: Any, resistance: Distribution | None = None) -> Distribution:
        """Return the reserve so many years from today, for this resistance or the model's own."""
        resistance = self.whole_resistance if resistance is None else resistance
        if self.deteriorates:
            resistance = resistance * (1 - self.deterioration * (year / self.years))
        return resistance - self.permanent

    @cached_property
    def _one_year(self) -> tuple[Distribution, set[bytes]]:
        """The load of the year `_year`, and the leaves that it draws anew."""
        whole = self.load if self.load.is_leaf else as_one(self.load)
        # A load keeps its value for its basic period, however short its own is.
        period = max(self.load_years, basic_period(self.load))
        load, yearly = one_year_of(whole, period, f"as `{self.names['factor'][0]}`")
        if is_number(self.trend, 0):
            return load, yearly
        growth = 1 + self.trend * (self._year / self.years)
        return load * (growth if limits(growth)[0] >= 0 else max_of(growth, 0.0)), yearly

    def _years(self, length: float, past: bool = False) -> Years:
        """Return the coming years, or the past ones; as one entry if they are all alike."""
        times, counts = Years.of(length) if self.changes else (np.zeros(1), np.array([length]))
        return Years(-times if past else times, counts)

    def _over_life(
        self, measure: float | None, each_year: bool, coming: Years | None = None
    ) -> tuple[Distribution, History]:
        """Return the model for the solver. Without `each_year`, the whole period is one year."""
        if each_year:
            (load, yearly), (times, counts) = self._one_year, coming or self._years(self.years)
            # However few years are left, a load that lasts longer acts in full.
            coming = Years(times, counts * max(basic_period(self.load) / self.years, 1.0))
        else:
            load, coming = self._largest_as_one, Years(np.zeros(1), np.ones(1))
            yearly = set(load.leaves)
        known = tuple(self._known(measure))
        return self._margin(measure, load), History(known, coming, self._year, frozenset(yearly))

    @cached_property
    def _largest_as_one(self) -> Distribution:
        return self.largest if self.largest.is_leaf else as_one(self.largest)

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
