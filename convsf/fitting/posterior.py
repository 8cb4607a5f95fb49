"""The Gumbel parameters given a record, and the law of the largest of T years that follows.

With the prior 1/scale and S = Σ exp(−x/scale), the rate S·exp(loc/scale) is Gamma(n) whatever the
scale (as in Lawless's conditional method, see `intervals.py`). So the mean of F(x)^T over `loc` is
(1 + T·exp(−x/scale)/S)^(−n), and one integral over the scale is left. The share of snow-free years
has Jeffreys's prior, and is taken as 0 if the record has none.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from convsf.fitting.estimators import gumbel_likelihood, root
from convsf.laws import algebra
from convsf.laws.base import Law
from convsf.laws.tabulated import TabulatedLaw
from convsf.numerics.arrays import EPS, Array
from convsf.numerics.caching import cached_property
from convsf.numerics.roots import refine

# Scales are left out once their density is below e^−150, far beyond the depth of a table (e^−108).
_LOG_RANGE = 150.0
_PANELS = 700  # about 0.05 in the normal score each, which gives the scale's quantiles to 1e-12
_BLOCK = 1_000_000  # numbers in memory at a time


def _in_blocks(function: Callable[[Array], Array], points: Array, width: int) -> Array:
    blocks = np.array_split(points, min(1 + len(points) * width // _BLOCK, max(len(points), 1)))
    return np.concatenate([function(block) for block in blocks])


class GumbelPosterior:
    """The parameters of one year's largest value, given `values` above zero and `zeros` others."""

    def __init__(self, values: Array, zeros: int) -> None:
        self.n, self.zeros = values.size, zeros
        self.size = 3 if zeros else 2  # uncertain parameters
        # Within, values count from the smallest, in units of the fitted scale.
        self.origin, self.unit = float(values.min()), gumbel_likelihood(values)[1]
        self._y, self._counts = np.unique((values - self.origin) / self.unit, return_counts=True)

    def log_sum(self, scales: Array) -> Array:
        """Return ln S."""

        def sums(block: Array) -> Array:
            return np.exp(-self._y / block[:, None]) @ self._counts

        return np.log(_in_blocks(sums, scales.ravel(), self._y.size)).reshape(scales.shape)

    def log_density(self, log_scales: Array) -> Array:
        """Return the log-density of ln(scale), less a constant."""
        scales, total = np.exp(log_scales), self._y @ self._counts
        return -(self.n - 1) * log_scales - total / scales - self.n * self.log_sum(scales)

    @cached_property
    def span(self) -> tuple[float, float]:
        """The range of ln(scale) that has any weight."""
        floor = self.log_density(np.zeros(1))[0] - _LOG_RANGE

        def excess(log_scale: float) -> float:
            return float(self.log_density(np.array([log_scale]))[0] - floor)

        return root(excess, -20.0, 0.0), root(excess, 0.0, 200.0)

    @cached_property
    def _log_scale_at(self) -> Callable[[Array], Array]:
        from scipy.interpolate import make_interp_spline

        # The signed root of the density's fall is nearly the score, so it spaces the panels.
        dense = np.linspace(*self.span, 3000)
        logs = self.log_density(dense)
        rough = np.sign(dense - dense[logs.argmax()]) * np.sqrt(2 * (logs.max() - logs))
        edges = np.interp(np.linspace(rough[0], rough[-1], _PANELS + 1), rough, dense)
        nodes, weights = special.roots_sh_legendre(8)
        points = edges[:-1, None] + np.diff(edges)[:, None] * nodes
        density = np.exp(self.log_density(points.ravel()) - logs.max()).reshape(points.shape)
        masses = density @ weights * np.diff(edges)
        masses /= masses.sum()
        below, above = np.cumsum(masses)[:-1], np.cumsum(masses[::-1])[::-1][1:]
        scores = np.where(below < above, 1, -1) * special.ndtri(np.minimum(below, above))
        return make_interp_spline(scores, edges[1:-1], k=7)

    def scale_at(self, scores: Array) -> Array:
        """Return the scale at its normal scores, in units of the fitted one."""
        return np.exp(self._log_scale_at(np.clip(scores, -15, 15)))

    def exceedance(self, level: float) -> float:
        """Return the probability that the next value, if it is not a zero, is above `level`."""
        law = _LargestLaw(self, np.ones(1), np.ones(1))
        return float(law._tail(np.array([level]), np.array([-1.0]))[0][0])

    def largest_of(self, years: float) -> Law:
        """Return the law E[F^years]. With zeros, `years` is a whole number."""
        if not self.zeros:
            return _LargestLaw(self, np.array([years]), np.ones(1))
        from scipy.stats import betabinom

        counts = np.arange(years + 1.0)  # of the years with snow
        weights = betabinom.pmf(counts, int(years), self.n + 0.5, self.zeros + 0.5)
        snowy = _LargestLaw(self, counts[1:], weights[1:] / weights[1:].sum())
        return algebra.with_zeros(snowy, float(weights[0]))


class _LargestLaw(TabulatedLaw):
    """The largest of k values, where k is one of `counts` with the probabilities `shares`."""

    smooth = True

    def __init__(self, posterior: GumbelPosterior, counts: Array, shares: Array) -> None:
        self.posterior, self.n = posterior, posterior.n
        self.log_counts, self.shares = np.log(counts), shares
        # The trapezoid rule converges geometrically. Its step follows the narrower of the density
        # (1/√n) and the rise of F^T (1/ln T); every other node gives the estimate of the error.
        step = 0.2 / math.sqrt(self.n + np.abs(self.log_counts).max() ** 2 + 4)
        log_scales = np.arange(*posterior.span, step)
        self.scales = np.exp(log_scales)
        self.log_sums = posterior.log_sum(self.scales)
        self.weights = special.softmax(posterior.log_density(log_scales))

    def _given_scale(self, y: Array, side: Array, log_count: float) -> Array:
        rate = np.exp(np.minimum(log_count - y[:, None] / self.scales - self.log_sums, 700))
        log_below = -self.n * np.log1p(rate)
        low = side > 0
        log_below[low], log_below[~low] = np.exp(log_below[low]), -np.expm1(log_below[~low])
        return log_below

    def _tail(self, x: Array, side: Array) -> tuple[Array, Array]:
        y = (x.ravel() - self.posterior.origin) / self.posterior.unit
        fine, coarse = np.zeros((2, y.size))
        for log_count, share in zip(self.log_counts, self.shares, strict=True):
            tails = self._given_scale(y, side.ravel(), log_count)
            fine += share * (tails @ self.weights)
            coarse += share * (tails[:, ::2] @ self.weights[::2]) / self.weights[::2].sum()
        # Rounding grows with the exponents: those of the weights, and that of the tail itself.
        rounding = EPS * (8 + 2 * self.n - 2 * np.log(np.maximum(fine, 1e-300)))
        return fine.reshape(x.shape), (np.abs(fine - coarse) + rounding * fine).reshape(x.shape)

    def _rough_quantiles(self) -> Array:
        scores = np.linspace(-self.depth, self.depth, 13)
        side, wanted = np.where(scores < 0, 1.0, -1.0), special.ndtr(-np.abs(scores))
        log_count = float(self.shares @ self.log_counts)

        def miss(i: Array, t: Array) -> Array:  # in asinh, for the tails fall only as a power
            tail = self._given_scale(np.sinh(t), side[i], log_count) @ self.weights
            return side[i] * (tail - wanted[i])

        every, (low, high) = np.arange(13), np.full((13, 2), [-100.0, 100.0]).T
        found = refine(miss, every, low, high, miss(every, low), miss(every, high), 1e-3)
        return self.posterior.origin + self.posterior.unit * np.sinh(found)

    def _means(self) -> Array:
        """Return the mean at each scale."""
        shift = special.digamma(self.n) + np.euler_gamma + self.shares @ self.log_counts
        return self.scales * (shift - self.log_sums)

    def mean(self) -> float:
        return self.posterior.origin + self.posterior.unit * float(self.weights @ self._means())

    def variance(self) -> float:
        if self.n <= 3:  # the tails fall as x^(1 − n)
            return math.inf
        means, counts = self._means(), self.log_counts - self.shares @ self.log_counts
        within = math.pi**2 / 6 + special.polygamma(1, self.n) + self.shares @ counts**2
        each = within * self.scales**2 + (means - self.weights @ means) ** 2
        return self.posterior.unit**2 * float(self.weights @ each)
