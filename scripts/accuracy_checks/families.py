"""Distributions in extended precision, by code that shares nothing with convsf.

Each family has a natural variable u with an elementary weight. Parameters come from mpmath; the
arithmetic is NumPy's long double, which on x86 has 19 digits.
"""

import copy
from functools import cache

import mpmath
import numpy as np

LONG = np.longdouble
AVAILABLE = np.finfo(LONG).eps < 1e-18
mp = mpmath.mp.clone()
mp.dps = 40


def long(x):
    return LONG(mp.nstr(mp.mpf(x), 25))


@cache
def gauss(size):
    nodes, weights = mp.gauss_quadrature(size, "legendre")
    return np.array([(long(x) + 1) / 2 for x in nodes]), np.array([long(w) / 2 for w in weights])


def panel_sums(function, lower, upper, size):
    nodes, weights = gauss(size)
    width = upper - lower
    return function(lower[..., None] + width[..., None] * nodes) @ weights * width


@cache
def _mills_series():
    """Taylor series of M = Φ(−z)/φ(z) about every sixteenth, from M′ = z·M − 1."""
    rows = []
    for z in mp.arange(0, 40.1, 0.0625):
        terms = [mp.ncdf(-z) / mp.npdf(z)]
        terms.append(z * terms[0] - 1)
        for k in range(1, 10):
            terms.append((z * terms[k] + terms[k - 1]) / (k + 1))
        rows.append([long(term / mp.sqrt(2 * mp.pi)) for term in terms[::-1]])
    return np.array(rows).T.copy()


def normal_cdf(z):
    size = np.minimum(np.abs(z), 40)
    index = (size.astype(float) * 16 + 0.5).astype(int)
    step, small = size - index / 16, 0
    for row in _mills_series():
        small = small * step + row[index]
    small = np.where(size < 40, small * np.exp(-size * size / 2), 0)
    return np.where(z < 0, small, 1 - small)


class Leaf:
    """X = scale·value(u), rising in u; `grid` spans all but 1e-45 or so of u's probability."""

    def __init__(self, weight, u_tail, grid, value, inverse, kinks=(), atoms=()):
        self.weight, self.u_tail, self.grid = weight, u_tail, np.array(grid, LONG)
        self.value, self.inverse = value, inverse
        self.kinks, self.atoms = np.array(kinks, LONG), atoms

    def tail(self, x, side, rules=None):
        """P(X ≤ x) on side +1, P(X > x) on side −1."""
        return self.u_tail(self.inverse(x), side)

    @property
    def marks(self):
        return self.value(np.append(self.grid[:-1:2], self.grid[-1]))

    def scaled(self, factor):
        new, factor = copy.copy(self), LONG(factor)
        new.value = lambda u: factor * self.value(u)
        new.inverse = lambda x: self.inverse(x / factor)
        new.kinks, new.atoms = factor * self.kinks, [(factor * x, p) for x, p in self.atoms]
        return new

    def power(self, exponent):
        new, exponent = copy.copy(self), LONG(exponent)
        new.value = lambda u: self.value(u) ** exponent
        new.inverse = lambda x: self.inverse(np.maximum(x, 0) ** (1 / exponent))
        new.kinks = self.kinks**exponent
        return new

    def log(self):
        new = copy.copy(self)
        new.value = lambda u: np.log(self.value(u))
        new.inverse = lambda x: self.inverse(np.exp(x))
        new.kinks = np.log(self.kinks[self.kinks > 0])
        return new

    def maximum(self, n):
        def u_tail(u, side):
            above = self.u_tail(u, -1)
            logs = n * np.where(above < 0.5, np.log1p(-above), np.log(self.u_tail(u, 1)))
            return np.exp(logs) if side > 0 else -np.expm1(logs)

        new = copy.copy(self)
        new.u_tail = u_tail
        new.weight = lambda u: n * self.weight(u) * self.u_tail(u, 1) ** (n - 1)
        return new

    def truncated(self, lower=-np.inf, upper=np.inf):
        bounds = np.array([lower, upper], LONG)
        a, b = np.clip(self.inverse(bounds), self.grid[0], self.grid[-1])

        def between(low, high):
            below = self.u_tail(high, 1) - self.u_tail(low, 1)
            above = self.u_tail(low, -1) - self.u_tail(high, -1)
            mass = np.where(self.u_tail(low, 1) < 0.5, below, above)
            close = high - low < 1e-3 * np.diff(self.grid).min()  # where those cancel
            low, high = np.broadcast_arrays(low, high)
            mass[close] = panel_sums(self.weight, low[close], high[close], 6)
            return mass

        a, b = np.array([a]), np.array([b])
        total, new = between(a, b)[0], copy.copy(self)
        new.weight = lambda u: self.weight(u) / total
        new.u_tail = lambda u, side: (
            (between(a, np.clip(u, a, b)) if side > 0 else between(np.clip(u, a, b), b)) / total
        )
        new.grid = np.unique(np.clip(self.grid, a, b))
        new.kinks = np.unique(np.clip(np.append(self.kinks, bounds[np.isfinite(bounds)]), *bounds))
        return new

    def capped(self, at, missed):
        at, missed, new = np.array([at], LONG), LONG(missed), copy.copy(self)
        u_at = self.inverse(at)[0]
        new.weight = lambda u: self.weight(u) * np.where(u < u_at, 1, missed)

        def u_tail(u, side):
            above = missed * self.u_tail(u, -1)
            return np.where(u < u_at, self.u_tail(u, side), 1 - above if side > 0 else above)

        new.u_tail, new.grid = u_tail, np.unique(np.append(self.grid, u_at))
        new.kinks = np.append(self.kinks, at)
        new.atoms = [(at[0], (1 - missed) * self.tail(at, -1)[0])]
        return new


def _log(x):
    return np.log(np.maximum(x, 0))


def on_normal(value, inverse, kinks=()):
    root = long(mp.sqrt(2 * mp.pi))
    grid = [-15, -11, -8, -5, -2.5, 0, 2.5, 5, 8, 11, 15]
    weight = lambda z: np.exp(-z * z / 2) / root  # noqa: E731
    return Leaf(weight, lambda z, side: normal_cdf(side * z), grid, value, inverse, kinks)


def on_gumbel(value, inverse, kinks=(), sign=1):
    """u is a standard Gumbel variable, or with `sign` −1 the negative of one."""

    def u_tail(u, side):
        logs = -np.exp(-sign * u)
        return np.exp(logs) if side == sign else -np.expm1(logs)

    def weight(u):
        return np.exp(-sign * u - np.exp(-sign * u))

    grid = np.sort(sign * np.array([-4.75, -4, -3, -1.5, 0.5, 3, 8, 18, 35, 65, 110]))
    return Leaf(weight, u_tail, grid, value, inverse, kinks)


def on_weight(log_weight, grid, value, inverse, kinks=()):
    """u has this weight, but for a constant; its tails are summed from small panels."""
    grid = np.array(grid, LONG)
    edges = np.append(np.linspace(grid[:-1], grid[1:], 100, endpoint=False).T.ravel(), grid[-1])
    masses = panel_sums(lambda u: np.exp(log_weight(u)), edges[:-1], edges[1:], 16)
    total = masses.sum()
    below = np.append(0, np.cumsum(masses)) / total
    above = np.append(np.cumsum(masses[::-1])[::-1], 0) / total

    def weight(u):
        return np.exp(log_weight(u)) / total

    def u_tail(u, side):
        u = np.clip(u, edges[0], edges[-1])
        index = np.clip(edges.searchsorted(u) - 1, 0, len(masses) - 1)
        if side > 0:
            return below[index] + panel_sums(weight, edges[index], u, 7)
        return above[index + 1] + panel_sums(weight, u, edges[index + 1], 7)

    return Leaf(weight, u_tail, grid, value, inverse, kinks)


def normal(mean, cov):
    mean, std = long(mean), long(mp.mpf(mean) * cov)
    return on_normal(lambda z: mean + std * z, lambda x: (x - mean) / std)


def lognormal(mean, cov):
    ratio = 1 + mp.mpf(cov) ** 2
    median, s = long(mean / mp.sqrt(ratio)), long(mp.sqrt(mp.log(ratio)))
    return on_normal(lambda z: median * np.exp(s * z), lambda x: _log(x / median) / s, [0])


def gumbel(mean, cov):
    scale = mp.mpf(mean) * cov * mp.sqrt(6) / mp.pi
    loc, scale = long(mean - mp.euler * scale), long(scale)
    return on_gumbel(lambda y: loc + scale * y, lambda x: (x - loc) / scale)


def _exponential_power(mean, cov, sign):
    def miss(t):
        ratio = mp.loggamma(1 - 2 * sign * t) - 2 * mp.loggamma(1 - sign * t)
        return mp.sqrt(mp.expm1(ratio)) - cov

    t = mp.findroot(miss, (1e-4, 0.49 if sign > 0 else 2), solver="anderson", tol=1e-50)
    scale, t = long(mean / mp.gamma(1 - sign * t)), long(t)
    return on_gumbel(lambda y: scale * np.exp(t * y), lambda x: _log(x / scale) / t, [0], sign)


def frechet(mean, cov):
    return _exponential_power(mean, cov, 1)


def weibull(mean, cov):
    return _exponential_power(mean, cov, -1)


def gev(loc, scale, shape):
    loc, scale, shape = map(long, (loc, scale, shape))
    return on_gumbel(
        lambda y: loc + scale * np.expm1(shape * y) / shape,
        lambda x: np.log1p(np.maximum(shape * (x - loc) / scale, -1)) / shape,
        [loc - scale / shape],
    )


def gamma(mean, cov):
    mean, shape = long(mean), long(1 / mp.mpf(cov) ** 2)
    u = np.geomspace(1e-5, 200, 400)
    drops = np.array([1, 5, 14, 35, 70, 120]) / float(shape)
    left, right = np.interp(drops, np.expm1(-u) + u, u), np.interp(drops, np.expm1(u) - u, u)
    return on_weight(
        lambda u: shape * (u - np.expm1(u)),
        [*-left[::-1], *right],
        lambda u: mean * np.exp(u),
        lambda x: _log(x / mean),
        [0],
    )


def uniform(lower, upper):
    """u is logistic, which resolves both ends."""
    a, b = long(lower), long(upper)
    return Leaf(
        lambda u: 1 / (2 * np.cosh(u / 2)) ** 2,
        lambda u, side: 1 / (1 + np.exp(-side * u)),
        [-110, -60, -25, -9, -3, 0, 3, 9, 25, 60, 110],
        lambda u: np.where(u < 0, a + (b - a) / (1 + np.exp(-u)), b - (b - a) / (1 + np.exp(u))),
        lambda x: _log(x - a) - _log(b - x),
        [a, b],
    )


def student(df, loc, scale):
    """u = asinh(t), in which the tails fall exponentially."""
    df, loc, scale = map(long, (df, loc, scale))
    far = np.array([0.7, 1.5, 3, 3 + 15 / df, 3 + 50 / df, 3 + 110 / df])
    return on_weight(
        lambda u: np.log(np.cosh(u)) - (df + 1) / 2 * np.log1p(np.sinh(u) ** 2 / df),
        [*-far[::-1], 0, *far],
        lambda u: loc + scale * np.sinh(u),
        lambda x: np.arcsinh((x - loc) / scale),
    )


def beta(a, b, loc, scale):
    a, b = long(a), long(b)
    flat, far = uniform(loc, mp.mpf(loc) + scale), np.array([0, 15, 50, 110])
    return on_weight(
        lambda u: -a * np.log1p(np.exp(-u)) - b * np.log1p(np.exp(u)),
        [*(-4 - far[::-1] / a), -1.5, 0, 1.5, *(4 + far / b)],
        flat.value,
        flat.inverse,
        flat.kinks,
    )


def laplace(loc, scale):
    loc, scale, far = long(loc), long(scale), np.array([2, 8, 25, 60, 110])
    grid = [*-far[::-1], 0, *far]
    value, inverse = (lambda u: loc + scale * u), (lambda x: (x - loc) / scale)
    return on_weight(lambda u: -np.abs(u), grid, value, inverse, [loc])


def triangular(mode, loc, scale):
    flat, mode = uniform(loc, mp.mpf(loc) + scale), long(mode)
    peak = np.log(mode / (1 - mode))

    def log_weight(u):
        rising, falling = 1 / (1 + np.exp(-u)) / mode, 1 / (1 + np.exp(u)) / (1 - mode)
        return np.log(flat.weight(u) * np.minimum(rising, falling))

    kinks = [*flat.kinks, long(loc) + long(scale) * mode]
    return on_weight(log_weight, peak + flat.grid / 2, flat.value, flat.inverse, kinks)


def log_logistic(shape, scale):
    flat, shape, scale = uniform(0, 1), long(shape), long(scale)
    value, inverse = (lambda u: scale * np.exp(u / shape)), (lambda x: shape * _log(x / scale))
    return Leaf(flat.weight, flat.u_tail, flat.grid, value, inverse, [0])


def pareto(shape, scale):
    shape, scale = long(shape), long(scale)
    value, inverse = (lambda y: scale * np.exp(np.exp(y) / shape)), lambda x: _log(x / scale)
    return on_gumbel(value, lambda x: _log(shape * inverse(x)), [scale], -1)
