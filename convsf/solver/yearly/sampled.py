"""The mean of a function of normal scores that has corners, by randomised quasi-Monte Carlo."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from convsf.numerics.arrays import Array

_REPLICATES = 8
_CONFIDENCE = 0.999
# Empirical, and checked by scripts/accuracy.py: the replicates are not quite normal.
_SCATTER_MARGIN = 1.5
_WIDTH = 1.6  # of the points, so that they reach a failure mode that lies to one side


def sampled_expectation(
    function: Callable[[Array], Array], dimension: int, rtol: float, budget: int
) -> tuple[Array, Array]:
    """Return what `expectation` does, with 99.9 % confidence bounds as the errors.

    They come from replicates of scrambled Sobol points (Owen, 1997), with fixed seeds.
    """
    from scipy.stats import qmc  # slow to import, and seldom needed

    sequences = [qmc.Sobol(dimension, seed=seed) for seed in range(_REPLICATES)]
    factor = _SCATTER_MARGIN * special.stdtrit(_REPLICATES - 1, (1 + _CONFIDENCE) / 2)

    def weighted_sum(uniform: Array) -> Array:
        scores = special.ndtri(uniform + 2.0**-31)  # a Sobol point can be 0
        weights = _WIDTH**dimension * np.exp((1 - _WIDTH**2) / 2 * (scores * scores).sum(axis=1))
        return weights @ function(_WIDTH * scores)

    sums, count, more = np.zeros(1), 0, 32
    while True:
        sums = sums + np.array([weighted_sum(each.random(more)) for each in sequences])
        count = more = count + more
        means = sums.mean(axis=0) / count
        errors = factor * sums.std(axis=0, ddof=1) / (count * math.sqrt(_REPLICATES))
        if errors[0] <= rtol * means[0] or 2 * count * _REPLICATES > budget:
            return means, errors
