"""Gauss–Hermite rules that also measure how well they fit their integrand."""

import math
from functools import cache

import numpy as np
from numpy.polynomial import hermite_e

from convsf.numerics.arrays import Array

ROWS = 5  # of a rule's matrix


@cache
def hermite_rule(size: int) -> tuple[Array, Array, Array]:
    """Return the nodes t, the logarithms of the weights for ∫ f(t) dt / √(2π), and a matrix.

    The matrix takes weighted values to their sum, their first two moments in t, and the last two
    coefficients of their expansion in orthonormal Hermite polynomials.
    """
    nodes, weights = hermite_e.hermegauss(size)
    last, before = np.ones(size), np.zeros(size)
    for degree in range(1, size):
        last, before = (nodes * last - math.sqrt(degree - 1) * before) / math.sqrt(degree), last
    rows = np.array([np.ones(size), nodes, nodes**2, last * (size > 2), before * (size > 2)])
    return nodes, np.log(weights / weights.sum()) + 0.5 * nodes**2, rows
