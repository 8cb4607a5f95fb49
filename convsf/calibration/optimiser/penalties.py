"""What a situation's miss of the target costs, as a function of u = ln z."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from convsf.calibration.inputs.definition import StudyDefinition
from convsf.calibration.optimiser.beta_curves import BetaCurves
from convsf.numerics.arrays import Array


def beta_penalty(study: StudyDefinition, beta: Array) -> tuple[Array, Array]:
    """Return the penalty on β and its derivative. Both kinds agree close to the target."""
    miss = beta - study.target.beta
    if study.objective == "beta":
        return miss * miss, 2 * miss
    k = study.asymmetry
    excess = np.expm1(np.minimum(-k * miss, 500.0))
    return 2 * (k * miss + excess) / k**2, -2 * excess / k


@dataclass(frozen=True)
class BetaPenalty:
    """A penalty on β, read from interpolated curves."""

    study: StudyDefinition
    curves: BetaCurves
    stiffness: ClassVar[float] = 50.0  # a typical second derivative, to scale the search

    def __call__(self, u: Array) -> tuple[Array, Array]:
        beta, slope = self.curves(u)
        penalty, rate = beta_penalty(self.study, beta)
        return penalty, rate * slope

    def slope_error(self, u: Array) -> Array:
        """Return the error of the penalty's derivative."""
        beta, slope = self.curves(u)
        rate = beta_penalty(self.study, beta)[1]
        rate_error = np.abs(beta_penalty(self.study, beta - self.curves.error)[1] - rate)
        return rate_error * np.abs(slope) + np.abs(rate) * self.curves.slope_error(u)


@dataclass(frozen=True)
class FactorPenalty:
    """The squared relative deviation of the required factor (Poutanen et al. 2021, Figure 7).

    `required` is the z that meets the target, and `error` its relative error.
    """

    required: Array
    error: Array
    stiffness: ClassVar[float] = 2.0

    def __call__(self, u: Array) -> tuple[Array, Array]:
        ratio = self.required * np.exp(-u)
        return (ratio - 1) ** 2, -2 * (ratio - 1) * ratio

    def slope_error(self, u: Array) -> Array:
        """Return the error of the penalty's derivative."""
        ratio = self.required * np.exp(-u)
        return 2 * ratio * (2 * ratio + 1) * self.error


Penalty = BetaPenalty | FactorPenalty
