"""What surviving a test load θ·q, and years of service, says about failure in the years to come."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from convsf.assessment.arguments import is_number, level
from convsf.assessment.structure import Structure, as_one, rough_level
from convsf.assessment.target_search import ROUGH, finite_beta, meets
from convsf.errors import InputError
from convsf.model import Distribution, Target
from convsf.model.distribution import require_independent
from convsf.model.evaluation import limits
from convsf.model.history import History, Observation
from convsf.numerics.arrays import quiet
from convsf.numerics.caching import cached_property
from convsf.numerics.roots import Measured
from convsf.solver import Reliability
from convsf.solver.dispatch import probability
from convsf.solver.estimate import Estimate
from convsf.solver.life.route import chance_of

# A test that is survived less often than this is not considered.
LEAST_SURVIVAL = 1e-30
_LAST_SCORE = -float(special.ndtri(LEAST_SURVIVAL))
CLEAR_GAP = 0.5  # an `estimate` of β this far from the target needs no closer look
# Multiples of a strong structure's reserve: from 1/64 to 1024, four to each doubling.
_MULTIPLES = 2.0 ** (np.arange(-24, 41) / 4)
_NEAR_END = 1 - 1e-6  # closer to the largest reserve, rounding decides which structures survive


@dataclass(frozen=True, kw_only=True, eq=False)
class LoadTest(Structure):
    """The measure is the nominal test load q, whose true effect is `theta`·q."""

    theta: Distribution
    survived_years: float

    names: ClassVar = Structure.names | {
        "load": ("variable", "variable load"),
        "factor": ("load_model", "load model"),
        "theta": ("test_uncertainty", "test load"),
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        for field in self.names.keys() - {"theta"}:
            pair = {self.names[each][0]: getattr(self, each) for each in ("theta", field)}
            require_independent(pair)

    @abstractmethod
    def search(self, target: Target, rtol: float) -> tuple[float, Reliability | None]:
        """Return the first load that is found to meet the target, and None.

        If there may be no such load, return the best survivable one, and its reliability.
        """

    def breaking(self, load: float, rtol: float) -> Measured | None:
        """Return the chance of failure in the test, and its error, if it can be known."""
        return None

    def chance(self, measure: float) -> float:
        return (self.breaking(measure, ROUGH if self.by_years else 1e-9) or (math.nan,))[0]

    @cached_property
    def bias(self) -> float:
        """The median of θ."""
        return level(self.theta, 0.0)

    @cached_property
    def _effect(self) -> Distribution:
        """The largest effect of the variable load in the whole period."""
        return self.largest if is_number(self.factor, 1) else as_one(self.factor * self.largest)

    def guess(self, beta: float) -> float:
        """Return a load of the right size, above zero."""
        sizes = (level(self.largest, score) for score in (beta, 8.0, -8.0))
        return next((abs(x) for x in sizes if x), 1.0) * level(self.factor, 0.0) / self.bias


class UnknownReserve(LoadTest):
    """With no model of the resistance, it is taken as equal to the loads that it carried."""

    @cached_property
    def _theta(self) -> Distribution:
        return as_one(self.theta)

    def _margin(self, measure: float | None, load: Distribution) -> Distribution:
        proved = (measure or 0.0) * self._theta
        if self.deteriorates:
            proved = self.reserve_in(self._year, self.permanent + proved)
        return proved - self.factor * load

    def _convolved(self, measure: float | None, rtol: float) -> Estimate:
        return probability((measure or 0.0) * self._theta - self._effect, rtol)

    def search(self, target: Target, rtol: float) -> tuple[float, Reliability | None]:
        # No load helps if θ is zero or less, or if the whole resistance is lost.
        limit = probability(self._theta, rtol)
        if self.deteriorates:
            lost = probability(1 - self.deterioration, rtol)
            pf = limit.pf + lost.pf - limit.pf * lost.pf
            limit = Estimate.of(pf, limit.error + lost.error, limit.method)
        return 1e30 * self.guess(target.beta), Reliability.of(limit)

    def span(self, measure: float | None) -> tuple[float, float]:
        scale = level(self.factor, 0.0) / self.bias
        low, high = (max(level(self.largest, score), 0.0) * scale for score in (0.0, 5.0))
        return min(low, 0.7 * (measure or low)), max(high, 1.3 * (measure or 0.0)) or 1.0


class KnownReserve(LoadTest):
    """Pf = P(failure in the period | R − G > θ·q, and no failure in the past years)."""

    @property
    def by_years(self) -> bool:
        return self.changes or self.survived_years > 0

    @cached_property
    def _reserve(self) -> Distribution:
        return as_one(self.reserve)

    @cached_property
    def _apart(self) -> bool:
        """Whether the reserve has a table, and shares nothing with the load."""
        return not self.on_lines and not self.reserve.basics & self.factor.basics

    @cached_property
    def _today(self) -> Distribution:
        """Today's reserve, as one variable if nothing else needs its parts."""
        whole = (
            self._apart and not self.deteriorates and not self.reserve.basics & self.trend.basics
        )
        return self._reserve if whole else self.reserve

    @cached_property
    def _end(self) -> float:
        """No structure survives this load."""
        lowest = self.theta.support[0]
        highest = limits(self.reserve)[1] if self.on_lines else self._reserve.support[1]
        return highest / lowest if lowest > 0 else math.inf

    @cached_property
    def _past(self) -> list[Observation]:
        if not self.survived_years:
            return []
        margin, years = (
            self._margin(None, self._one_year[0]),
            self._years(self.survived_years, True),
        )
        return [Observation(margin, ">=", "past service", years)]

    def _with(self, *observations: Observation) -> History:
        yearly = self._one_year[1] if self._past else ()
        return History(observations, None, self._year, frozenset(yearly))

    def _chance_of(self, observation: Observation) -> float:
        return chance_of(self._solver.over_life(self._today, ROUGH, self._with()), observation)

    @cached_property
    def past_survival(self) -> float:
        """The probability that the model gives to surviving the past years."""
        if not self._past:
            return 1.0
        chance = self._chance_of(self._past[0])
        if chance < LEAST_SURVIVAL:
            raise InputError(
                f"with this resistance and these loads, the structure cannot have survived "
                f"{self.survived_years:g} years; check that they are all in the same unit"
            )
        return chance

    def _test(self, load: float) -> Observation:
        return Observation(self._today - (load * self.theta if load else 0.0), text="the test")

    def _known(self, measure: float | None) -> list[Observation]:
        tests = [] if measure is None else [self._test(min(measure, _NEAR_END * self._end))]
        return [each for each in (*tests, *self._past) if each.margin.basics]

    def _margin(self, measure: float | None, load: Distribution) -> Distribution:
        reserve = self.reserve_in(self._year) if self.deteriorates else self._today
        return reserve - self.factor * load

    def _convolved(self, measure: float | None, rtol: float) -> Estimate | None:
        if not self._apart:
            return None
        reserve = self._reserve
        if measure is None or not reserve.basics:
            return probability(reserve - self._effect, rtol)
        if measure >= self._end:  # the limit, in which only the strongest structure is left
            return probability(reserve.support[1] - self._effect, rtol)
        if self.theta.basics:  # one integral over the reserve, of two distribution functions
            return self._solver.probability(
                reserve - self._effect, rtol, self._with(self._test(measure))
            )
        return probability(reserve.truncated(lower=self.bias * measure) - self._effect, rtol)

    def breaking(self, load: float, rtol: float) -> Measured:
        if self._past or self.on_lines:
            found = self._solver.probability(self._test(load).margin, rtol, self._with(*self._past))
        else:
            found = probability(self._reserve - load * self.theta, rtol)
        return found.pf, found.error

    def survivable(self, measure: float) -> bool:
        return self._survival(measure) >= LEAST_SURVIVAL

    def _survival(self, load: float) -> float:
        if self.on_lines:
            return self._chance_of(self._test(load))
        return probability(load * self.theta - self._reserve, ROUGH).pf

    @cached_property
    def _log_standing(self) -> float:
        return math.log(self._survival(0.0))

    @quiet
    def _strong(self, score: float) -> float:
        """Return the load that the reserve at this score carries, among those that stand."""
        z = -float(special.ndtri_exp(self._log_standing + special.log_ndtr(-score)))
        at_score, reserve = (rough_level, self.reserve) if self.on_lines else (level, self._reserve)
        return at_score(reserve, min(z, _LAST_SCORE)) / self.bias

    def _last_survivable(self, low: float, high: float) -> float:
        """Return the largest survivable load from `low`, which is one, to `high`, which is not."""
        if high >= self._end and self.survivable(self._end * (1 - 1e-9)):
            return self._end
        while high - low > 1e-12 * high:
            middle = 0.5 * (low + high)
            low, high = (middle, high) if self.survivable(middle) else (low, middle)
        return low

    def _trials(self, target: Target) -> list[float]:
        """Return rising loads, close enough together to show a peak of β between them."""
        if not self.theta.basics:  # β only rises, and the first of these is nearly always enough
            guess, last = 1.001 * self.guess(target.beta), 1.001 * self._strong(_LAST_SCORE)
            return sorted([guess, 1.5 * guess, 3 * guess, last])
        loads = [*(self._strong(1.0) * _MULTIPLES).tolist(), *map(self._strong, range(-4, 12))]
        return np.exp(np.unique(np.log(loads).round(9))).tolist()

    def search(self, target: Target, rtol: float) -> tuple[float, Reliability | None]:
        if not self.survivable(0.0) or not self._strong(-4.0) > 0:
            return 0.0, self.reliability(None, rtol)
        loads = [0.0]
        for load in self._trials(target):
            last = not self.survivable(load)
            loads.append(self._last_survivable(loads[-1], load) if last else load)
            gap = self.estimate(loads[-1]) - target.beta
            if gap > -CLEAR_GAP and (
                gap > CLEAR_GAP or meets(self.reliability(loads[-1], 10 * ROUGH), target)
            ):
                return loads[-1], None
            if last:
                break
        peak = loads[-1]
        if self.theta.basics:
            # A heavier test need not prove more: in the end a low θ is what explains the survival.
            best = int(np.argmax([self.estimate(load) for load in loads]))
            inside = 0 < best < len(loads) - 1
            peak = self._peak(loads[best - 1], loads[best + 1], rtol) if inside else loads[best]
        return peak, self.reliability(peak, rtol)

    def _peak(self, low: float, high: float, rtol: float) -> float:
        from scipy.optimize import minimize_scalar

        def fall(share: float) -> float:
            return -_lowest_beta(self.reliability(low + float(share) * (high - low), rtol))

        # At a peak, β changes with the square of the distance.
        share = minimize_scalar(fall, bounds=(0.0, 1.0), options={"xatol": math.sqrt(rtol)}).x
        return low + float(share) * (high - low)

    def span(self, measure: float | None) -> tuple[float, float]:
        if not self.survivable(0.0):
            return 0.0, self.guess(3.0)
        return 0.0, max(1.3 * measure, self._strong(0.0)) if measure else self._strong(3.5)


def _lowest_beta(reliability: Reliability) -> float:
    beta, error = finite_beta(reliability)
    return beta - error
