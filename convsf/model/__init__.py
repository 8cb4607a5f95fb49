"""Variables, the expression graph, formulas, correlation and targets."""

from convsf.model.combining import dependent_sum, max_of, min_of, where
from convsf.model.distribution import Constant, Distribution
from convsf.model.families import (
    GEV,
    Frechet,
    Gamma,
    Gumbel,
    Lognormal,
    Normal,
    Uniform,
    Weibull,
)
from convsf.model.foreign import from_scipy
from convsf.model.target import Target

__all__ = [
    "GEV",
    "Constant",
    "Distribution",
    "Frechet",
    "Gamma",
    "Gumbel",
    "Lognormal",
    "Normal",
    "Target",
    "Uniform",
    "Weibull",
    "dependent_sum",
    "from_scipy",
    "max_of",
    "min_of",
    "where",
]
