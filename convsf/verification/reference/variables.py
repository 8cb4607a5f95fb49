"""Random variables in mpmath's numbers: a CDF and its inverse each.

There are no complementary functions. The working precision is raised until 1 − F keeps enough.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from statistics import NormalDist
from typing import Any

from mpmath import mp

from convsf.errors import AccuracyError
from convsf.numerics.caching import cached_property

Real = Any  # an mpmath number

_ROOT_STEPS = 400


def solve_rising(function: Callable[[Real], Real], start: Real, step: Real, xtol: Real) -> Real:
    """Return the root of a rising function, by secant steps that are kept within a bracket."""
    below, above = -mp.inf, mp.inf
    x, before = start, None
    misses = [mp.inf, mp.inf]
    for _ in range(_ROOT_STEPS):
        xtol = max(xtol, 8 * mp.eps * abs(x))
        y = function(x)
        if y == 0:
            return x
        below, above = (x, above) if y < 0 else (below, x)
        move = -mp.sign(y) * mp.inf
        if before is not None and 0 < (slope := (y - before[1]) / (x - before[0])) < mp.inf:
            move = -y / slope
            if abs(move) <= xtol and abs(y) <= abs(before[1]) / 2 and abs(x - before[0]) < 0.01:
                return x + move
        if above - below <= xtol:
            return (below + above) / 2
        if mp.isinf(above - below):
            move, step = max(-step, min(move, step)), 2 * step
        elif not below < x + move < above or abs(y) > misses[-2] / 2:
            move = (below + above) / 2 - x
        misses.append(abs(y))
        before, x = (x, y), x + mp.sign(move) * max(abs(move), xtol / 2)
    raise AccuracyError("the reference did not converge on a root")


def inverse_normal(p: Real) -> Real:
    """Return Φ⁻¹(p), by Halley's method from a start in floats."""
    if p > 0.5:
        return -inverse_normal(1 - p)
    if p <= 0:
        return -mp.inf
    if p < 1e-300:
        log_p = mp.log(p)
        start = -mp.sqrt(-2 * log_p)
        return solve_rising(lambda z: mp.log(mp.ncdf(z)) - log_p, start, 1, -start * 256 * mp.eps)
    z = mp.mpf(NormalDist().inv_cdf(float(p)))
    while True:
        step = (mp.ncdf(z) - p) / mp.npdf(z)
        z -= step / (1 + z * step / 2)
        if abs(step) ** 3 < mp.eps:
            return z


class Variable(ABC):
    """A continuous random variable."""

    lower: Real = -mp.inf
    upper: Real = mp.inf
    cdf_cost = 1.0  # relative; the last variable of an integral has its CDF taken most often

    @abstractmethod
    def _cdf(self, x: Real) -> Real: ...

    @abstractmethod
    def quantile(self, p: Real) -> Real:
        """Return the value that is not exceeded with probability `p`."""

    def cdf(self, x: Real) -> Real:
        """Return P(X ≤ x)."""
        return mp.zero if x <= self.lower else mp.one if x >= self.upper else self._cdf(x)

    def mean(self) -> Real:
        """Return the mean."""
        return mp.quad(self.quantile, [mp.eps, 0.5, 1 - mp.eps])

    @cached_property
    def corners(self) -> list[Real]:
        """The ends of the support, but for those at which the CDF is too flat to be felt."""
        median = self.quantile(mp.mpf(0.5))
        ends = [end for end in (self.lower, self.upper) if mp.isfinite(end)]
        return [end for end in ends if 1e-12 < self.cdf(end + (median - end) / 10) < 1 - 1e-12]


class Normal(Variable):
    cdf_cost = 2.0

    def __init__(self, centre: Real, std: Real) -> None:
        self.centre, self.std = centre, std

    def _cdf(self, x: Real) -> Real:
        return mp.ncdf((x - self.centre) / self.std)

    def quantile(self, p: Real) -> Real:
        return self.centre + self.std * inverse_normal(p)

    def mean(self) -> Real:
        return self.centre


class Lognormal(Variable):
    lower = mp.zero
    cdf_cost = 2.0

    def __init__(self, log_mean: Real, log_std: Real) -> None:
        self.log_mean, self.log_std = log_mean, log_std

    def _cdf(self, x: Real) -> Real:
        return mp.ncdf((mp.log(x) - self.log_mean) / self.log_std)

    def quantile(self, p: Real) -> Real:
        return mp.exp(self.log_mean + self.log_std * inverse_normal(p))

    def mean(self) -> Real:
        return mp.exp(self.log_mean + self.log_std**2 / 2)


class Extreme(Variable):
    """F = exp(−(1 + shape·(x − loc)/scale)^(−1/shape)): Gumbel at shape 0, Fréchet above it."""

    def __init__(self, loc: Real, scale: Real, shape: Real) -> None:
        self.loc, self.scale, self.shape = loc, scale, shape
        if shape > 0:
            self.lower = loc - scale / shape
        elif shape < 0:
            self.upper = loc - scale / shape

    def _cdf(self, x: Real) -> Real:
        y = (x - self.loc) / self.scale
        if self.shape:
            y = mp.log(max(1 + self.shape * y, 0)) / self.shape
        # mpmath has no underflow, and would labour over the exponent of a number this small.
        return mp.exp(-mp.exp(-y)) if y > -20 else mp.zero

    def quantile(self, p: Real) -> Real:
        y = -mp.log(-mp.log(p))
        return self.loc + self.scale * (mp.expm1(self.shape * y) / self.shape if self.shape else y)

    def mean(self) -> Real:
        if not self.shape:
            return self.loc + self.scale * mp.euler
        return self.loc + self.scale * (mp.gamma(1 - self.shape) - 1) / self.shape


class Weibull(Variable):
    def __init__(self, shape: Real, scale: Real, lower: Real) -> None:
        self.shape, self.scale, self.lower = shape, scale, lower

    def _cdf(self, x: Real) -> Real:
        hazard = min(((x - self.lower) / self.scale) ** self.shape, mp.prec)
        return 1 - mp.exp(-hazard) if hazard > 1e-3 else -mp.expm1(-hazard)

    def quantile(self, p: Real) -> Real:
        return self.lower + self.scale * (-mp.log1p(-p)) ** (1 / self.shape)

    def mean(self) -> Real:
        return self.lower + self.scale * mp.gamma(1 + 1 / self.shape)


class Gamma(Variable):
    lower = mp.zero
    cdf_cost = 3.0

    def __init__(self, shape: Real, scale: Real) -> None:
        self.shape, self.scale = shape, scale
        self._log_norm = mp.loggamma(shape + 1)

    def _cdf(self, x: Real) -> Real:
        a, y = self.shape, x / self.scale
        log_front = a * mp.log(y) - y - self._log_norm
        if y > a and log_front < -mp.prec:
            return mp.one
        # Kummer's series has positive terms, so it holds for any shape; `gammainc` gives up.
        series = mp.hyp1f1(1, a + 1, y, maxterms=10**7, force_series=True)
        return min(mp.exp(log_front) * series, mp.one)

    def quantile(self, p: Real) -> Real:
        z, spread = inverse_normal(p), 1 / mp.sqrt(self.shape)
        cube = max(1 - spread**2 / 9 + z * spread / 3, 0) ** 3  # Wilson and Hilferty
        start = max(self.shape * cube, mp.exp((mp.log(p) + self._log_norm) / self.shape))

        def miss(log_y: Real) -> Real:
            return inverse_normal(self._cdf(self.scale * mp.exp(log_y))) - z

        xtol = 2**20 * mp.eps / (1 - p)
        return self.scale * mp.exp(solve_rising(miss, mp.log(start), spread / 100, xtol))

    def mean(self) -> Real:
        return self.shape * self.scale


class Uniform(Variable):
    def __init__(self, lower: Real, upper: Real) -> None:
        self.lower, self.upper = lower, upper

    def _cdf(self, x: Real) -> Real:
        return (x - self.lower) / (self.upper - self.lower)

    def quantile(self, p: Real) -> Real:
        return self.lower + p * (self.upper - self.lower)

    def mean(self) -> Real:
        return (self.lower + self.upper) / 2
