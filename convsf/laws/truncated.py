"""The law of a variable that is known to lie between two bounds."""

import math

import numpy as np
from scipy import special

from convsf.errors import InputError
from convsf.laws.accuracy import REMOTE, Accuracy
from convsf.laws.base import GRID, SEARCHED, Law, log_complement, score_of
from convsf.laws.reweighted import score_error_from
from convsf.numerics.arrays import Array, clip
from convsf.numerics.caching import cached_property
from convsf.numerics.quadrature import gauss_rule

_LEAST_KEPT = 1e-3  # a truncation that keeps less of a tabulated law gets the full tables


def _log_between(low: float, high: Array | float) -> Array:
    """Return ln(Φ(high) − Φ(low)), from the tail in which it does not cancel."""
    if low == -math.inf:
        return special.log_ndtr(high)
    side = -1.0 if low > 0 else 1.0
    outer, inner = (special.log_ndtr(side * z) for z in (low, high)[:: int(side)])
    return np.where(high > low, inner + log_complement(np.fmin(outer - inner, 0.0)), -np.inf)


class _BesideBound:
    """The strip just inside a bound, where F(x) − F(bound) cancels and the density is integrated.

    It matters at a bound of zero, which floats can approach as closely as they like.
    """

    def __init__(self, base: Law, bound: float, side: float) -> None:
        self.base, self.bound, self.side = base, bound, side
        self.width, self.log_mass, self.relative_error = 0.0, -math.inf, 0.0
        z = base.score_at(bound) if math.isfinite(bound) else bound
        # Away from zero a strip gains little, and is not worth a root search for each density.
        if not math.isfinite(z) or (base.quantile_cost < 0 and abs(bound) > 1e-300):
            return
        distances = side * (base.kinks - bound)
        room = distances[distances > 0].min(initial=math.inf)
        # Take the widest strip on which rules of 8 and 5 nodes agree.
        scores = z + side * 0.03 / (1 + abs(z)) / 4.0 ** np.arange(6)
        widths = np.minimum(side * (base.quantile(scores) - bound), room)
        fine = self._log_mass(widths)
        misfit = np.abs(fine - self._log_mass(widths, 5))
        for index in np.flatnonzero((misfit < 1e-11) & (widths > 0))[:1]:
            self.width, self.log_mass = widths[index], fine[index]
            self.relative_error = misfit[index]

    def _log_mass(self, distance: Array, size: int = 8) -> Array:
        rule = gauss_rule(size=size)
        logs = self.base.log_density(self.bound + self.side * 0.5 * distance * (1 + rule.nodes))
        return logs[0] + np.log(rule.rows[0] @ np.exp(logs - logs[0]) * 0.5 * distance)

    def mend_mass(self, x: Array, log_mass: Array) -> Array:
        """Replace the logarithm of the mass between the bound and `x`, within the strip."""
        if not self.width:
            return log_mass
        distance = self.side * (x - self.bound)
        near = (distance > 0) & (distance < self.width)
        if near.any():
            log_mass[near] = self._log_mass(distance[near])
        return log_mass

    def mend_quantile(self, x: Array, log_mass: Array) -> None:
        """Replace the values that have this mass between them and the bound, within the strip."""
        near = (log_mass < self.log_mass) & (log_mass > self.log_mass - 690)
        if near.any():
            wanted = log_mass[near]
            distance = self.width * np.exp(wanted - self.log_mass)
            for _ in range(3):
                have = self._log_mass(distance)
                log_density = self.base.log_density(self.bound + self.side * distance)
                step = np.expm1(wanted - have) * np.exp(have - log_density)
                # The strip can end at a cap, where there is no density to follow.
                distance = np.minimum(distance + np.where(np.isfinite(step), step, 0.0), self.width)
            x[near] = self.bound + self.side * distance


class TruncatedLaw(Law):
    """The law of X given lower < X ≤ upper.

    With `lost`, it stands for X itself, and that much probability counts as an error of each tail.
    """

    def __init__(self, base: Law, lower: float, upper: float, lost: float | None = None) -> None:
        self.base, self._lost = base, lost
        self._bounds = (lower, upper)
        self.support = (max(lower, base.support[0]), min(upper, base.support[1]))
        self.atoms = base.atoms[(base.atoms > lower) & (base.atoms <= upper)]
        self.inner_kinks = base.inner_kinks[(base.inner_kinks > lower) & (base.inner_kinks < upper)]
        self._made_of(base)
        self.tabulated |= lost is not None  # its depth is limited, as that of a table is
        self.quantile_cost = SEARCHED if base.tabulated else base.quantile_cost + 3
        # A table is not built before it is known how accurate it must be.
        if not base.tabulated or self.support[0] >= self.support[1]:
            low, high, _ = self._cut
            self.smooth = base.smooth and low < -REMOTE and high == math.inf

    @cached_property
    def _cut(self) -> tuple[float, float, float]:
        """The base's scores at the bounds, and the logarithm of the probability between them."""
        base, (lower, upper) = self.base, self._bounds
        low = base.score_at(lower) if lower >= base.support[0] else -math.inf
        high = base.score_at(upper) if upper < base.support[1] else math.inf
        log_total = float(_log_between(low, high))
        if log_total == -math.inf:
            raise InputError(f"the variable has no probability between {lower:g} and {upper:g}")
        return low, high, log_total

    def _rebuilt(self, accuracy: Accuracy) -> Law:
        if not self.base.tabulated:
            return self
        # The base's errors are divided by the probability that is kept, so that must not be small.
        base = self.base.with_each_table(accuracy.directed(0).scaled(_LEAST_KEPT**0.5, _LEAST_KEPT))
        below = base.tail(np.array(self._bounds), 1.0)
        kept = below[1] - below[0]
        return TruncatedLaw(base, *self._bounds, self._lost) if kept > _LEAST_KEPT else self

    @cached_property
    def _strips(self) -> tuple[_BesideBound, _BesideBound]:
        lower, upper = self._bounds
        return _BesideBound(self.base, lower, 1.0), _BesideBound(self.base, upper, -1.0)

    def score(self, x: Array) -> Array:
        low, high, log_total = self._cut
        z = clip(self.base.score(x), low, high)
        below = self._strips[0].mend_mass(x, _log_between(low, z))
        above = self._strips[1].mend_mass(x, _log_between(-high, -z))
        z = score_of(below - log_total, above - log_total)
        return np.where(x <= self._bounds[0], -np.inf, np.where(x >= self._bounds[1], np.inf, z))

    def _base_score(self, z: Array) -> tuple[Array, Array, Array]:
        """Return the base's score, and the logarithms of its masses from there to each bound."""
        low, high, log_total = self._cut
        below = special.log_ndtr(z) + log_total
        above = special.log_ndtr(-z) + log_total
        score = score_of(
            np.logaddexp(special.log_ndtr(low), below),
            np.logaddexp(special.log_ndtr(-high), above),
        )
        return score, below, above

    def quantile(self, z: Array) -> Array:
        score, below, above = self._base_score(z)
        x = self.base.quantile(score)
        self._strips[0].mend_quantile(x, np.where(z < 0, below, np.inf))
        self._strips[1].mend_quantile(x, np.where(z > 0, above, np.inf))
        return clip(x, *self.support)

    def log_density(self, x: Array) -> Array:
        inside = (x >= self.support[0]) & (x <= self.support[1])
        return np.where(inside, self.base.log_density(x) - self._cut[2], -np.inf)

    def score_error(self) -> Array:
        low, high, log_total = self._cut
        score, below, above = self._base_score(GRID)
        log_error = self.base.log_error(score)
        for end, other_mass in ((low, above), (high, below)):
            if math.isfinite(end):
                at_end = self.base.log_error(np.array([end])) + other_mass - log_total
                log_error = np.logaddexp(log_error, at_end)
        for strip, mass, half in zip(
            self._strips, (below, above), (GRID < 0, GRID > 0), strict=True
        ):
            # Within a strip the error shrinks with the mass, as that of the density does.
            mended = np.logaddexp(log_error - strip.log_mass, np.log(strip.relative_error)) + mass
            log_error = np.where(half & (mass < strip.log_mass), mended, log_error)
        log_error = np.logaddexp(log_error - log_total, np.log(self._lost or 0.0))
        return score_error_from(log_error) + super().score_error()
