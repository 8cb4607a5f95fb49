"""The law of a variable of which only the density is trusted."""

import math

import numpy as np
from scipy import special

from convsf.errors import AccuracyError
from convsf.laws.base import Law
from convsf.laws.density_search import Tail, not_found, searched_side
from convsf.laws.density_side import DensitySide, LogDensity
from convsf.laws.tabulated import TabulatedLaw, distinct
from convsf.numerics.arrays import Array, clip
from convsf.numerics.digits import with_error

_DEPTH = 36.0
_LEVELS = np.linspace(-_DEPTH, _DEPTH, 37)
_SCALING_ERROR = 1e-10  # the most that is put down to the rounding of a normalising constant


class DensityLaw(TabulatedLaw):
    """Integrates a density inward from both ends, so that each tail keeps its relative accuracy.

    `marks` holds values that have probability around them, the two quartiles first. Unless the
    density is `known` to have no far or narrow peak, it is searched, with the help of `tails` (the
    distribution's own F and 1 − F) if there are any. No function is kept, so the law can be
    pickled whatever it came from.
    """

    depth = _DEPTH
    quantile_cost = 40.0  # its quantile jumps wherever the density has a gap

    def __init__(
        self,
        log_density: LogDensity,
        support: tuple[float, float],
        centre: float,
        marks: Array,
        *,
        known: bool,
        tails: tuple[Tail, Tail] | None = None,
    ) -> None:
        self.centre = centre
        below, above = (
            DensitySide(log_density, centre, bound, marks[own])
            if known
            else searched_side(log_density, centre, bound, marks[own], tail)
            for bound, own, tail in zip(
                support, (marks < centre, marks > centre), tails or (None, None), strict=True
            )
        )
        self.halves = (below, above)
        self.support = (below.end, above.end)
        self._at_ends = [
            float(log_density(np.array([end]))[0]) if math.isfinite(end) else -math.inf
            for end in self.support
        ]
        total = below.beyond[0] + above.beyond[0]
        uncertainty = below.beyond_error[0] + above.beyond_error[0]
        if not abs(total - 1) + uncertainty < 1e-4:
            raise AccuracyError(
                f"its density integrates to {with_error(total, uncertainty, 6)}, not to 1"
            )
        # What the two sides' errors do not explain is a wrong scale, or else probability
        # that was not found and could be anywhere.
        unexplained = max(abs(total - 1) - uncertainty, 0.0)
        self._scaling_error = 2 * unexplained
        self.missing = unexplained if unexplained > _SCALING_ERROR else 0.0
        if not known:
            # The stated tails may be less accurate, so they count only as far as the total does.
            shown = not_found(self.halves, tails) if tails else math.inf if unexplained else 0.0
            self.missing = max(self.missing, min(shown, max(1 - total + uncertainty, 0.0)))
        if self.missing and self.support != support:
            raise AccuracyError(
                f"its density ends before its support does, and a probability of "
                f"{self.missing:.1g} was not found"
            )
        kinks = distinct(np.append(below.kinks, above.kinks))
        self.inner_kinks = kinks[(kinks > below.end) & (kinks < above.end)]
        self.known_moments = (math.nan, math.nan)  # for tails too heavy to integrate

    def _tail(self, x: Array, side: Array) -> tuple[Array, Array]:
        p, error = np.empty(x.shape), np.empty(x.shape)
        for index, (part, own) in enumerate(((x < self.centre, 1), (~(x < self.centre), -1))):
            half, other = self.halves[index], self.halves[1 - index]
            outward, outward_error = half.outward(x[part])
            # Where a singular end cannot be resolved, the rest of the probability tells its share.
            rest = 1 - other.beyond[0] - half.beyond[0]
            inward_error = np.abs(half.beyond_error[0] - outward_error)
            rest_error = other.beyond_error[0] + inward_error + 1e-15
            better = 4 * rest_error < outward_error
            outward = np.where(better, np.maximum(outward + rest, 0.0), outward)
            error[part] = (
                np.where(better, rest_error, outward_error) + self._scaling_error * outward
            )
            p[part] = np.where(side[part] == own, outward, 1 - outward)
        return p, error + self.missing + 1e-320

    def _rough_quantiles(self) -> Array:
        values = []
        for half in self.halves:
            scores = np.maximum.accumulate(-special.ndtri(np.maximum(half.beyond, 1e-320)))
            places = np.interp(_LEVELS[19:], scores, half.edges)
            # Where the density stops short the score leaps within one panel: take that whole.
            places[-1] = half.edges[min(int(scores.searchsorted(_DEPTH)), len(scores) - 1)]
            values.append(half.value(places))
        return np.concatenate([values[0][::-1], [self.centre], values[1]])

    def log_density(self, x: Array) -> Array:
        value = np.full(x.shape, -np.inf)
        lower, upper = self.support
        parts = ((x > lower) & (x < self.centre), (x >= self.centre) & (x < upper))
        for half, part, end, at_end in zip(
            self.halves, parts, self.support, self._at_ends, strict=True
        ):
            value[part] = half.log_density(x[part])
            value[x == end] = -np.inf if math.isnan(at_end) else at_end
        return value

    def quantile(self, z: Array) -> Array:
        return clip(super().quantile(z), -1e300, 1e300)

    def score_error(self) -> Array:
        # The density's own arithmetic rounds x too.
        return super().score_error() + Law.score_error(self)

    def mean(self) -> float:
        return super().mean() if math.isnan(self.known_moments[0]) else self.known_moments[0]

    def variance(self) -> float:
        return super().variance() if math.isnan(self.known_moments[1]) else self.known_moments[1]
