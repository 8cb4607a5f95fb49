"""Confidence intervals of a fractile.

The normal and the Gumbel have a location and a scale, as have the logarithms of the lognormal and
the Weibull. Their intervals are exact at any sample size: given the sample's standardised shape,
the fractile has a pivot whose distribution is one integral over the scale. For the normal that is
the noncentral t, and for the Gumbel it is Lawless's conditional method.
"""

import math
from functools import partial

import numpy as np
from scipy import special

from convsf.fitting.estimators import Sample, root
from convsf.fitting.posterior import GumbelPosterior
from convsf.numerics.arrays import Array

_SCALES = 401
_SHARES = 32


def _scales(n: int) -> Array:
    """Return a grid of the scale over its estimate, on which the weights fall to about e^−30."""
    return np.exp(np.linspace(-7 / math.sqrt(n), 8 / math.sqrt(n) + 30 / n, _SCALES))


def _normal_below(n: int, scales: Array, level: float, fractiles: Array) -> Array:
    return special.ndtr(math.sqrt(n) * (level / scales - special.ndtri(fractiles)[:, None]))


def _gumbel_below(n: int, scales: Array, log_sums: Array, level: float, fractiles: Array) -> Array:
    rates = np.exp(np.minimum(log_sums + level / scales, 600))
    return special.gammainc(n, -np.log(fractiles)[:, None] * rates)


class Pivotal:
    """The exact intervals of a sample of any family but the GEV."""

    def __init__(self, family: str, values: Sample) -> None:
        # The logarithm of a lognormal is normal, and minus that of a Weibull is Gumbel.
        self.logarithmic = family in ("lognormal", "weibull")
        self.sign = -1 if family == "weibull" else 1
        values = self.sign * np.log(values) if self.logarithmic else values
        n, scales = values.size, _scales(values.size)
        self.n, self.loc, self.scale = n, float(values.mean()), float(values.std())
        # For a level and fractiles, `below` gives the confidence that each is below, at each scale.
        self.below = partial(_normal_below, n, scales)  # unlike a closure, it can be pickled
        logs = -(n - 1) * np.log(scales) - n / (2 * scales**2)
        if family in ("gumbel", "weibull"):
            posterior = GumbelPosterior(values, 0)
            self.loc, self.scale = posterior.origin, posterior.unit
            self.below = partial(_gumbel_below, n, scales, posterior.log_sum(scales))
            logs = posterior.log_density(np.log(scales))
        self.weights = special.softmax(logs)

    def interval(self, fractile: float, confidence: float, zeros: int) -> tuple[float, float]:
        """Return the interval with equal tails; `zeros` counts the values that were held apart."""
        fractiles, weights = np.array([fractile]), np.ones(1)
        if zeros:  # their share is uncertain too: average over its Jeffreys distribution
            nodes, weights = special.roots_sh_legendre(_SHARES)
            shares = special.betaincinv(zeros + 0.5, self.n + 0.5, nodes)
            fractiles = (fractile - shares) / (1 - shares)
        positive, weights = fractiles[fractiles > 0], weights[fractiles > 0]

        def below(level: float) -> float:
            each = (
                self.below(level, positive)
                if self.sign > 0
                else 1 - self.below(-level, 1 - positive)
            )
            return float(weights @ each @ self.weights)

        def end(share: float) -> float:
            # A fractile among the zeros is below every level.
            wanted = share - (1 - weights.sum())
            if wanted <= 0:
                return 0.0
            level = math.sinh(root(lambda x: below(math.sinh(x)) - wanted, -20.0, 20.0))
            value = self.sign * self.loc + self.scale * level
            return math.exp(min(value, 700)) if self.logarithmic else value

        return end((1 - confidence) / 2), end((1 + confidence) / 2)
