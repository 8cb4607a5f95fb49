"""Failure probabilities that owe nothing to convsf: closed forms and quadrature in few variables.

The trapezoid rule is used against the normal density, where it converges faster than any power.
"""

import math
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.polynomial import hermite_e, legendre
from scipy import integrate, optimize, special


def normal_rule(step=0.05, reach=12.0):
    """Return nodes and weights for an expectation over one standard normal variable."""
    nodes = np.arange(-reach, reach + step / 2, step)
    return nodes, step * np.exp(-(nodes**2) / 2) / math.sqrt(2 * math.pi)


def hermite(count):
    nodes, weights = hermite_e.hermegauss(count)
    return nodes, weights / weights.sum()


def expectation(function, *rules):
    """Return the function's mean over the tensor product of the rules."""
    values = function(*np.ix_(*[nodes for nodes, _ in rules]))
    for _, weights in reversed(rules):
        values = values @ weights
    return float(values)


def between(function, *edges):
    """Return the integral of function·φ, which has its corners at the `edges`."""
    parts = (
        integrate.quad(
            lambda z: function(z) * math.exp(-z * z / 2), a, b, epsabs=0, epsrel=1e-13, limit=200
        )[0]
        for a, b in pairwise(edges)
    )
    return sum(parts) / math.sqrt(2 * math.pi)


def log_parameters(mean, cov):
    std = math.sqrt(math.log1p(cov**2))
    return math.log(mean) - std**2 / 2, std


def gumbel_parameters(mean, cov):
    scale = mean * cov * math.sqrt(6) / math.pi
    return mean - np.euler_gamma * scale, scale


def gumbel_at(mean, cov, score):
    loc, scale = gumbel_parameters(mean, cov)
    return loc - scale * np.log(-special.log_ndtr(score))


def quadratic(beta, curvatures, slopes):
    """Return P(β − t + Σ (κ·z²/2 + b·z) < 0), by inverting the Laplace transform."""

    def exponent(s):
        s = np.asarray(s)[..., None]
        terms = (s * slopes) ** 2 / (2 * (1 + s * curvatures)) - np.log(1 + s * curvatures) / 2
        s = s[..., 0]
        return terms.sum(axis=-1) - s * beta + s * s / 2 - np.log(s)

    pole = -1 / curvatures.min() if curvatures.min() < 0 else math.inf
    bounds = (0.05, min(0.97 * pole, 60.0))
    saddle = optimize.minimize_scalar(exponent, bounds=bounds, method="bounded").x
    step = min(saddle, pole - saddle, 1.0) / 8
    heights = np.arange(step / 2, 12.0, step)
    return float(np.exp(exponent(saddle + 1j * heights)).real.sum() * step / math.pi)


@cache
def rp8():
    """Convolve the six lognormal densities on a fine lattice, and integrate the last one."""
    x = np.arange(1.0, 3000.0)

    def density(mean, cov):
        centre, std = log_parameters(mean, cov)
        return np.exp(-(((np.log(x) - centre) / std) ** 2) / 2) / (x * std * math.sqrt(2 * math.pi))

    total = density(200, 0.2)[::-1]
    for mean in (120, 240, 240, 120):
        total = np.convolve(total, density(mean, 0.1))
    rest = np.arange(total.size) - x[-1] + 4
    centre, std = log_parameters(250, 0.2)
    return float(total @ special.ndtr((centre - np.log(np.maximum(rest, 1e-9))) / std))


@cache
def rp14():
    """The Gumbel variable is integrated in closed form, and the other four by a tensor rule."""
    loc, scale = gumbel_parameters(1500, 350 / 1500)

    def exceeded(x1, z2, z4, z5):
        moment = (75 + 5 * x1) * math.pi * (39 + 0.1 * z2) ** 3 / 32
        left = np.sqrt(np.maximum(moment**2 - (250000 + 35000 * z5) ** 2, 0))
        return -np.expm1(-np.exp(-(4 * left / (400 + 0.1 * z4) - loc) / scale))

    nodes, weights = legendre.leggauss(20)
    return expectation(exceeded, (nodes, weights / 2), hermite(12), hermite(6), normal_rule(0.02))


@cache
def rp24():
    def failing(z):
        return special.ndtr(-(2.5 + 0.00463 * (18 * z * z) ** 2) / (0.2357 * math.sqrt(18)))

    return expectation(failing, normal_rule(0.01))


@cache
def rp38():
    """The margin is solved for c, and the other six variables go to a tensor rule."""

    def failing(*scores):
        means = (350, 50.8, 173, 9.38, 33.1, 0.036)
        a, b, d, e, f, g = (mean * (1 + 0.1 * z) for mean, z in zip(means, scores, strict=True))
        above = d**2 - 4 * e * f * g**2 + d * (f + 4 * e + 2 * f * g)
        c = b * np.cbrt(a / 2 * above / (d * e * (d + f + 2 * f * g)) / 155900)
        return special.ndtr((c / 3.81 - 1) / 0.1)

    return expectation(failing, *map(hermite, (20, 28, 12, 24, 6, 4)))
