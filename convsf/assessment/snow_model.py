"""A roof that is cleared whenever the snow on the ground passes a threshold."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar, Self

from convsf.assessment.arguments import chance_above, level
from convsf.assessment.structure import Structure, as_one, rough_level
from convsf.errors import InputError
from convsf.fitting.predictive import PredictiveMaximum
from convsf.model import Distribution, min_of
from convsf.model.history import Years, sometimes
from convsf.model.words import describe
from convsf.numerics.arrays import EPS
from convsf.numerics.caching import cached_property
from convsf.solver.dispatch import probability
from convsf.solver.estimate import Estimate


@dataclass(frozen=True, kw_only=True, eq=False)
class Roof(Structure):
    """The measure is the threshold. `load` is a winter's ground snow, and `factor` is μ."""

    missed: float
    overshoot: float
    density: float | None  # of the snow, in kg/m³
    load_per_cm: float | None  # of snow with that density, in the unit of the loads

    names: ClassVar = Structure.names | {
        "load": ("snow", "snow load"),
        "factor": ("roof_factor", "roof factor"),
    }

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.years < 1:  # a share of a year would get that share of a winter's risk
            raise InputError(
                f"the plan is for {self.years:g} years, but must be for 1 or more: count a winter "
                "as a whole year"
            )
        if self.load.support[1] < 0:
            raise InputError.of(
                "snow", f"is {describe(self.load):.80}, but must be a load of 0 or more"
            )

    @property
    def by_years(self) -> bool:
        shared = isinstance(self.load, PredictiveMaximum) or self.on_lines
        return self.changes or (self.missed > 0 and shared)

    @cached_property
    def _positive_factor(self) -> Distribution:
        # Below zero, μ would change the sign of the reserve.
        return self.factor.truncated(lower=0.0) if self.factor.support[0] < 0 else self.factor

    @cached_property
    def _carried(self) -> Distribution:
        """The ground load that the roof can carry today."""
        return as_one(self.reserve / self._positive_factor)

    def _carried_at(self, score: float) -> float:
        """Return about the ground load that is carried in the last year, at a score of it."""
        if self.deteriorates or self.on_lines:
            return rough_level(self.reserve_in(self.years) / self._positive_factor, score)
        return level(self._carried, score)

    def _cap(self, threshold: float | None) -> float:
        return math.inf if threshold is None else threshold + self.overshoot

    def _margin(self, measure: float | None, load: Distribution) -> Distribution:
        if measure is not None:
            cleared = min_of(load, self._cap(measure))
            load = sometimes(cleared, load, self.missed) if self.missed else cleared
        if self.deteriorates or self.on_lines or self.reserve.basics & self.trend.basics:
            return self.reserve_in(self._year) / self._positive_factor - load
        return self._carried - load

    def _convolved(self, measure: float | None, rtol: float) -> Estimate | None:
        if self.on_lines:
            return None
        cap = self._cap(measure)
        for atom in self._carried.law.atoms:
            if abs(cap - atom) <= 8 * EPS * abs(atom):  # they differ by rounding alone
                cap = float(atom)
        if measure is None:
            load = self.largest
        elif self.missed:
            load = self.load.capped(cap, self.missed).maximum(self.years)
        else:
            load = self.largest.capped(cap)
        return probability(self._carried - load, rtol)

    def chance(self, measure: float) -> float:
        """Return the chance a year that the snow passes the threshold; with a trend, its mean."""
        if not (trend := level(self.trend, 0.0)):
            return chance_above(self.load, measure)
        times, counts = Years.of(self.years)
        chances = [chance_above(self.load, measure / (1 + trend * t / self.years)) for t in times]
        return float(counts @ chances) / self.years

    def ceiling(self) -> float:
        """Return a threshold that the snow never reaches, as far as floats can tell."""
        return min(2 * max(level(self.load, 37.0), 0.0) * (1 + abs(level(self.trend, 8.0))), 1e300)

    def guess(self, beta: float) -> float:
        """Return a threshold of the right size, above zero."""
        sizes = (self._carried_at(-beta), self.usual_load)
        return next((size for size in sizes if size > 0), 1.0)

    def span(self, measure: float | None) -> tuple[float, float]:
        # Beyond either of these the plan hardly acts.
        idle = min(self._carried_at(1.0), level(self.load, 4.5))
        end = max(idle, level(self.load, 2.0), 1.3 * (measure or 0.0))
        return 0.0, end if end > 0 else self.guess(0.0)

    def variations(self) -> Iterator[tuple[str, str, Self]]:
        yield from super().variations()
        if self.missed:
            fewer = dataclasses.replace(self, missed=self.missed / 2)
            yield "missed", "half the chance of a missed removal", fewer
        if self.overshoot:
            sooner = dataclasses.replace(self, overshoot=self.overshoot / 2)
            yield "overshoot", "half the overshoot", sooner
