"""The one integral over two laws: a tail probability of their sum or their product.

With u the score of one law, the outer, P = ∫ φ(u)·H(u) du, where H is a tail of the other. H is
monotone between known points, so its values at two nodes bound it between them, and no peak can
be missed. Regular laws get the trapezoid rule first: its nodes are the same for every value, so
each quantile is computed once. What that does not settle goes to adaptive panels.

The errors of both laws are carried: that of the inner as ∫ φ·δH du, and that of the outer, by
parts, as ∫ δF·|dH|.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from convsf.laws.accuracy import FULL, REACH, Accuracy
from convsf.laws.base import PER_UNIT, SEARCHED, Law, grid_index, log_phi, on_grid
from convsf.numerics.arrays import EPS, Array, clip
from convsf.numerics.caching import cached_property
from convsf.numerics.quadrature import SHARE_OF_NOISE, gauss_rule, integrate
from convsf.numerics.trapezoid import normal_rule, sum_and_error

# Empirical, and chosen for speed, which scripts/benchmark.py shows. No error rests on them.
_STEP = 1.75  # a panel spans about two of these in the two laws' scores together
_NEGLIGIBLE = 3e-3  # a panel that is bounded within this share of the tolerance is not integrated
_LAST_SHARE = 0.25  # of the tolerance, for the integral that gives a result
_FINEST = 64  # nodes of the trapezoid rule per unit of score
_MOST_NODES = 300  # for one integral; to double more than these costs more than panels do
_FEW = 8000  # so few evaluations of H cost less than the calls around them
_PROGRESS = 0.03  # at a kink, halving the step leaves more than this share of the error
_KINKED = 6.0  # how much steeper H may be, for a law with kinks to be the outer one
_ROWS = 256  # values of w taken at once, which bounds the memory
# The least error that panels report to a table, as a share of the tolerance. Their estimate leaps
# from one value to the next, and the table interpolates it. Empirical: scripts/accuracy.py.
_LEAST_ERROR = 0.5
_UNDERFLOW = 1e-307  # the probability beyond REACH
_PROBES = grid_index(np.array([-4.0, -3.0, -0.5, 0.5, 3.0, 4.0]))


@dataclass(frozen=True)
class Convolution:
    """The sum or the product of two independent laws."""

    outer: Law
    inner: Law
    product: bool

    @classmethod
    def of(cls, first: Law, second: Law, product: bool = False) -> "Convolution":
        """Integrate over the law whose quantiles cost less."""
        if second.quantile_cost < first.quantile_cost:
            first, second = second, first
        return cls(first, second, product)

    def combine(self, a: Array, b: Array) -> Array:
        """Return the sum or the product of values."""
        return a * b if self.product else a + b

    def direction(self, other: Law) -> float:
        """Return +1 if the result rises with one operand, −1 if it falls, 0 if that is unknown."""
        if not self.product or other.support[0] >= 0:
            return 1.0
        if other.support[1] <= 0:
            return -1.0
        z = 0.0 if other.tabulated else other.score_at(0.0)
        return math.copysign(1.0, -z) if abs(z) > 2 else 0.0

    def tail(self, w: Array, side: Array, accuracy: Accuracy = FULL) -> tuple[Array, Array]:
        """Return P(W ≤ w) on side +1 or P(W > w) on side −1, and its absolute error.

        It aims at the relative accuracy however small the probability is.
        """
        rtol = max(_LAST_SHARE * accuracy.rtol, FULL.rtol)
        return self.tail_within(w, side, Accuracy(rtol, 0.0, 0.0), 0.0)

    def tail_within(
        self, w: Array, side: Array, accuracy: Accuracy, margin: float
    ) -> tuple[Array, Array]:
        """Return the same for a table, following the outer law for `margin` beyond its depth."""
        p, error = np.empty((2, len(w)))
        for start in range(0, len(w), _ROWS):
            rows = np.arange(start, min(start + _ROWS, len(w)))
            if self.outer.regular and self.inner.regular:
                order, slope = self._gentler
                found = order._by_trapezoids(w[rows], side[rows], accuracy, margin, slope)
                p[rows], error[rows] = found
                rows = rows[np.isnan(error[rows])]
            if rows.size:
                p[rows], error[rows] = self._by_panels(w[rows], side[rows], accuracy, margin)
        return np.minimum(p, 1.0), error + _UNDERFLOW

    def _other(self, w: Array, known: Array) -> Array:
        """Return the value that combines with `known` to give `w`."""
        if not self.product:
            return w - known
        other = w / (known + 0.0)  # adding zero turns −0 into 0
        return np.fmin(other, np.inf)  # 0/0 becomes ∞, since 0·b ≤ 0 for every b

    def _given(self, a: Array, w: Array, side: Array) -> tuple[Array, Array]:
        """Return H and its error, where the outer law has the value `a`."""
        if self.product and self.outer.support[0] < 0 and a.min() < 0:
            side = np.where(a < 0, -side, side)
        return self.inner.tail_and_error(self._other(w, a), side)

    def _range(self, accuracy: Accuracy, margin: float) -> tuple[float, float]:
        """Return the scores of the outer law between which it is integrated."""
        below, above = accuracy.directed(self._outer_direction).depths(margin)
        return -below, above

    @cached_property
    def _outer_direction(self) -> float:
        return self.direction(self.inner)

    def _limits(self, first: float, last: float) -> Array:
        """Return four values of the outer law at which H takes its extremes beyond a range."""
        lower, upper = self.outer.support
        if not self.product:
            return np.array([lower, lower, upper, upper])
        return np.array([lower, min(max(0.0, lower), first), max(min(0.0, upper), last), upper])

    @cached_property
    def _zero(self) -> float:
        """The outer law's score at zero, where H turns if this is a product; else infinite."""
        lower, upper = self.outer.support
        return self.outer.score_at(0.0) if self.product and lower < 0 < upper else math.inf

    def _cut_error(self, limits: Array, ends: Array, scores: Array, errors: Array) -> Array:
        """Return the error from beyond the range, given H at `_limits` and at the range's ends.

        `scores` are those of the ends, and `errors` those of the outer law's F there.
        """
        beyond = special.ndtr(-np.abs(scores))
        weights = (beyond + errors).repeat(2)
        if math.isfinite(self._zero) and not scores[0] <= self._zero <= scores[1]:
            # H approaches its outermost limit only beyond zero.
            error = errors[int(self._zero > 0)] if self.outer.tabulated else 0.0
            weights[3 * (self._zero > 0)] = special.ndtr(-abs(self._zero)) + error
        return weights @ np.abs(limits - ends.repeat(2, axis=0)) + beyond @ ends

    def _steps(self, law: Law) -> list[float]:
        """Return how far a law moves for a unit of score, in each tail and in its middle."""
        x = law.outline[_PROBES].tolist()
        pairs = zip(x[::2], x[1::2], strict=True)
        return [(b - a) / (abs(a + b) + 1e-300 if self.product else 1) + 1e-300 for a, b in pairs]

    @cached_property
    def _gentler(self) -> tuple["Convolution", float]:
        """The order of the laws in which H changes more slowly, and the slope of its score."""
        outer, inner = self.outer, self.inner
        a, b = self._steps(outer), self._steps(inner)
        # One law is out in a tail where the other is in its middle.
        slope, swapped = max(max(a) / b[1], a[1] / min(b)), max(max(b) / a[1], b[1] / min(a))
        weight = _KINKED ** (outer.smooth - inner.smooth) * inner.tail_cost / outer.tail_cost
        if swapped < slope * weight and outer.quantile_cost >= 0 and inner.quantile_cost < SEARCHED:
            return Convolution(inner, outer, self.product), swapped
        return Convolution(outer, inner, self.product), slope

    def _by_trapezoids(
        self, w: Array, side: Array, accuracy: Accuracy, margin: float, slope: float
    ) -> tuple[Array, Array]:
        """Halve the step until each integral is resolved. The error is NaN where that fails."""
        p, error = np.full((2, len(w)), np.nan)
        # If both factors change sign, H can dip unseen between the two nodes around zero.
        signed = self.inner.support[0] < 0 < self.inner.support[1]
        dip = float(special.ndtr(1 / PER_UNIT - abs(self._zero))) if signed else 0.0
        if dip > accuracy.rtol:
            return p, error
        ends = self._range(accuracy, margin)
        # For two normal laws the estimate falls as exp(−(7π/8·per_unit)² / (2 + 2·slope²)).
        needed = math.sqrt(-2 * math.log(accuracy.rtol) * (1 + slope * slope)) / 2.75
        per_unit = PER_UNIT
        while per_unit < needed and (ends[1] - ends[0]) * per_unit * len(w) < _FEW:
            per_unit *= 2
        atol = np.where(side > 0, accuracy.below, accuracy.above)
        u, matrix = normal_rule(*ends, per_unit)
        a = self.outer.quantile(u)
        given, inner_error = self._given(np.append(self._limits(a[0], a[-1]), a)[:, None], w, side)
        outer_error = self.outer.error_at(u)
        edge = slice(None, None, len(u) - 1)
        cut = self._cut_error(given[:4], given[4:][edge], u[edge], outer_error[edge])
        given, carried = given[4:], matrix[0] @ inner_error[4:]
        rows, before = np.arange(len(w)), np.inf
        while True:
            total, misfit = sum_and_error(matrix, given)
            misfit += dip
            moved = (0.5 * (outer_error[1:] + outer_error[:-1])) @ np.abs(given[1:] - given[:-1])
            noise = carried + moved + cut + 8 * EPS * total
            done = misfit <= np.maximum(accuracy.rtol * total, atol) + SHARE_OF_NOISE * noise
            p[rows], error[rows] = total, np.where(done, misfit + noise, np.nan)
            going = ~done & (self.inner.smooth | (misfit < _PROGRESS * before))
            count = np.count_nonzero(going)
            if not count or (len(u) > _MOST_NODES and len(u) * count > _FEW) or per_unit >= _FINEST:
                return p, error
            per_unit *= 2
            rows, before, atol, cut = rows[going], misfit[going], atol[going], cut[going]
            u, matrix = normal_rule(*ends, per_unit)
            coarse, given = given[:, going], np.empty((len(u), len(rows)))
            a = self.outer.quantile(u[1::2])[:, None]
            given[::2], (given[1::2], inner_error) = coarse, self._given(a, w[rows], side[rows])
            carried = 0.5 * carried[going] + matrix[0, 1::2] @ inner_error
            outer_error = self.outer.error_at(u)

    def _edges(self, w: Array, lower: float, upper: float) -> Array:
        """Lay panel edges so that neither law's score moves far across a panel."""
        reach = max(-lower, upper)
        scores = np.linspace(-reach, reach, 2 * round(reach / _STEP) + 1)
        kinks = self.inner.kinks
        if self.inner.atoms.size:
            kinks = np.setdiff1d(kinks, self.inner.atoms)
        marks = np.concatenate([self.inner.outline[grid_index(scores)], kinks])
        crossings = self.outer.score(self._other(w[:, None], marks))
        size = len(scores)
        merged = np.empty((len(w), 2 * size))
        merged[:, :size], merged[:, size:] = scores, crossings[:, :size]
        merged.sort(axis=1)
        fixed = [lower, upper, self._zero, *self.outer.kink_scores]
        if self.outer.atoms.size:
            # Past an atom the outer law may leap a gap.
            low, high = (ends[np.isfinite(ends)] for ends in self.outer.jumps)
            fixed += [*(low - 8 * EPS * (1 + abs(low))), *(high + 8 * EPS * (1 + abs(high)))]
        repeated = np.broadcast_to(fixed, (len(w), len(fixed)))
        parts = [merged[:, ::2], crossings[:, size:], repeated, *self._around_jumps(w)]
        return np.sort(clip(np.concatenate(parts, axis=1), lower, upper), axis=1)

    def _around_jumps(self, w: Array) -> list[Array]:
        """Return scores just to either side of the jumps of H, so that panels end clear of them."""
        if not self.inner.atoms.size:
            return []
        u = clip(self.outer.score(self._other(w[:, None], self.inner.atoms)), -REACH, REACH)
        blur = np.minimum(np.exp(on_grid(self.outer.log_score_error, u)), 1e-9)
        return [u - blur, u + blur]

    def _by_panels(
        self, w: Array, side: Array, accuracy: Accuracy, margin: float
    ) -> tuple[Array, Array]:
        """Bound each panel by H at its edges, and integrate those that the bounds leave open."""
        edges = self._edges(w, *self._range(accuracy, margin))
        a = self.outer.quantile(edges)
        given, inner_error = self._given(a, w[:, None], side[:, None])
        beyond = special.ndtr(-np.abs(edges))
        lower, upper = edges[:, :-1], edges[:, 1:]
        straddles = (lower < 0) & (upper > 0)
        mass = np.where(straddles, 1 - beyond[:, 1:] - beyond[:, :-1], np.abs(np.diff(beyond)))
        least = mass * np.minimum(given[:, 1:], given[:, :-1])
        most = mass * _larger_end(given)
        atol = np.where(side > 0, accuracy.below, accuracy.above)
        atol = np.maximum(accuracy.rtol * least.sum(axis=1), atol)
        # Where the bounds meet, the panel is settled. The comparison keeps a NaN in play.
        # Rounding at a kink of H spoils one point, and must not be counted for a whole panel.
        doubt = mass * _larger_end(inner_error) if self.inner.error_by_value else 0.0
        settled = (most + doubt <= _NEGLIGIBLE * atol[:, None]) | (least == mass)
        owner, index = np.nonzero(~settled)
        panels = lower[owner, index], upper[owner, index], owner
        value, error = self._integrate(panels, w, side, accuracy.rtol, atol)

        outer_error = self.outer.error_at(edges)
        bounded = most - least + mass * _larger_end(inner_error)
        bounded += np.abs(np.diff(given)) * _larger_end(outer_error)
        bounded += least * (3 + np.minimum(lower * lower, upper * upper)) * EPS
        limits = self._given(self._limits(a[0, 0], a[0, -1])[:, None], w, side)[0]
        ends = given.T[[0, -1]]
        error += self._cut_error(limits, ends, edges[0, [0, -1]], outer_error[0, [0, -1]])
        error += (bounded * settled).sum(axis=1)
        for atom, share in zip(self.inner.atoms, self.inner.masses, strict=True):
            # H jumps here, and takes the outer law's error with it.
            u = self.outer.score(self._other(w, np.array([atom])))
            error += np.where(np.isfinite(u), share * np.exp(self.outer.log_error(u)), 0.0)
        value += (0.5 * (least + most) * settled).sum(axis=1) + beyond[0, [0, -1]] @ ends
        if margin:
            error += _LEAST_ERROR * np.maximum(accuracy.rtol * value, atol)
        return value, error

    def _integrate(
        self, panels: tuple[Array, Array, Array], w: Array, side: Array, rtol: float, atol: Array
    ) -> tuple[Array, Array]:
        rule = gauss_rule(closed=True)

        def integrand(u: Array, owner: Array) -> tuple[Array, Array]:
            given, error = self._given(self.outer.quantile(u), w[owner], side[owner])
            # An error in the outer score moves H along its slope.
            moved = rule.steepness(given, u) * np.exp(on_grid(self.outer.log_score_error, u))
            density = np.exp(log_phi(u))
            return density * given, density * (moved + error)

        return integrate(integrand, *panels, len(w), rtol=rtol, atol=atol, closed=True)


def _larger_end(values: Array) -> Array:
    """Return, for each panel, the larger of the values at its two edges."""
    return np.maximum(values[:, 1:], values[:, :-1])
