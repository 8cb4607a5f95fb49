"""Plain quadrature and SciPy's distributions, which share nothing with the engine."""

import math

import numpy as np
from scipy import stats

_Z = np.arange(-36, 37) / 3
NORMAL_GRID = _Z, stats.norm.pdf(_Z) / 3  # the trapezoid rule over a standard normal variable


def lognormal(mean, cov):
    return stats.lognorm(math.sqrt(math.log1p(cov**2)), scale=mean / math.sqrt(1 + cov**2))


def gumbel(mean, cov):
    scale = mean * cov * math.sqrt(6) / math.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def integral(function, edges):
    """Integrate a vectorised function by 24 Gauss points between each two edges."""
    edges = np.unique(edges)
    nodes, weights = np.polynomial.legendre.leggauss(24)
    half = np.diff(edges)[:, None] / 2
    with np.errstate(over="ignore", divide="ignore"):
        values = function(edges[:-1, None] + half * (1 + nodes))
    return math.fsum((values * weights * half).ravel())
