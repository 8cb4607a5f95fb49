"""Distributions, their algebra, targets and the failure probability."""

from convsf.probability.distribution import Constant, Distribution, dependent_sum
from convsf.probability.failure import failure_probability, required_factor
from convsf.probability.families import (
    GEV,
    Frechet,
    Gamma,
    Gumbel,
    Lognormal,
    Normal,
    Uniform,
    Weibull,
)
from convsf.probability.foreign import from_scipy
from convsf.probability.results import Factor, Reliability
from convsf.probability.target import Target

__all__ = [
    "GEV",
    "Constant",
    "Distribution",
    "Factor",
    "Frechet",
    "Gamma",
    "Gumbel",
    "Lognormal",
    "Normal",
    "Reliability",
    "Target",
    "Uniform",
    "Weibull",
    "dependent_sum",
    "failure_probability",
    "from_scipy",
    "required_factor",
]
