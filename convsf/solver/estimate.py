"""What every route of the solver returns: a probability, its error, and the β that follows."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from convsf.laws.base import GRID, Law, log_phi
from convsf.model.distribution import Distribution
from convsf.numerics.arrays import EPS, quiet

WORST_RTOL = 0.01  # the error that work without an rtol goes on for, even if it takes long
_LINEAR = 1e-6  # below this relative error, β is as good as linear in Pf
_FAR_INDEX = 40.0  # stands for an infinite β in a root search
_CURVATURE = 1.001  # covers what that leaves out, which is a share of about _LINEAR


@quiet
def index_and_error(p: Any, error: Any) -> tuple[Any, Any]:
    """Return β = −Φ⁻¹(p) and its absolute error, for numbers or arrays."""
    z = special.ndtri(p)
    rounding = 2 * EPS * (1 + np.abs(z))
    spread = _CURVATURE * error / np.exp(log_phi(z)) + rounding
    if not np.all((error > 0) & (error < _LINEAR * p)):
        low = special.ndtri(np.maximum(p - error, 0.0))
        high = special.ndtri(np.minimum(p + error, 1.0))
        wide = np.where(error == 0, 0.0, np.fmax(high - z, z - low) + rounding)
        spread = np.where((error > 0) & (error < _LINEAR * p), spread, wide)
    return -z + 0.0, spread


def law_error(variable: Distribution, pf: float, law: Law | None = None) -> float:
    """Bound what the error of a variable's F does to Pf, if that variable is integrated over.

    Beyond a score z failure has at most the probability Pf / Φ(−|z|), and the error of F moves
    that much of Pf. `law` is the one that was used, if it has other tables than the variable's.
    """
    law = law or variable.law
    if not law.tabulated and not variable.node.text:
        return 0.0  # a formula, whose rounding the routes allow for
    weights = np.minimum(pf / special.ndtr(-np.abs(GRID)), 1.0)
    return 2 * float((np.exp(law.log_error(GRID)) * weights).max())


class Estimate(NamedTuple):
    """A failure probability as a route found it. Whoever asked must look at its error."""

    pf: float
    error: float
    beta: float
    beta_error: float
    method: str  # the route, in the words that users see
    evaluations: int = 0  # of the margin, or of an integrand
    sampled: bool = False  # the error is a 99.9 % confidence bound
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(
        cls, p: float, error: float, method: str, *, safe: bool = False, **rest: Any
    ) -> "Estimate":
        """Make one from Pf; or, with `safe`, from 1 − Pf, which keeps the digits of a low β."""
        beta, beta_error = map(float, index_and_error(p, error))
        if safe:
            p, error, beta = 1 - p, error + EPS * bool(p or error), -beta + 0.0
        return cls(float(p), float(error), beta, beta_error, method, **rest)

    def within(self, rtol: float) -> bool:
        """Whether the error of Pf is at most this share of it."""
        return self.error <= rtol * self.pf

    def finite_index(self) -> tuple[float, float]:
        """Return β and its error for a root search: both finite, however far out β is."""
        if abs(self.beta) + self.beta_error < _FAR_INDEX:
            return self.beta, self.beta_error
        ends = np.clip([self.pf + self.error, self.pf - self.error], 0.0, 1.0)
        low, high = np.clip(-special.ndtri(ends), -_FAR_INDEX, _FAR_INDEX).tolist()
        return 0.5 * (low + high), 0.5 * (high - low)


class Root(NamedTuple):
    """A value that meets a target, with what the solver said of the last margin that it tried."""

    value: float
    error: float
    method: str
    evaluations: int = 0
    sampled: bool = False
    warnings: tuple[str, ...] = ()
    increasing: bool = True  # whether β rises with the value
