"""Each situation's β as a smooth curve over u = ln z, interpolated with an error estimate.

The bounds on the errors are from Trefethen, Approximation Theory and Approximation Practice, 2013.
"""

import numpy as np
from numpy.polynomial import chebyshev

from convsf.numerics.arrays import Array, clip

_LEBESGUE = 2.6  # how much interpolation at up to 13 Chebyshev points can magnify their errors


def nodes(count: int) -> Array:
    """Return the Chebyshev points from −1 to 1, ends included."""
    return chebyshev.chebpts2(count)


class BetaCurves:
    """Polynomials through `beta[situation, node]`, taken at centre + reach·nodes.

    Beyond its window a curve continues straight, which is good enough to say where to move it.
    Only the situations that are `counted` get one.
    """

    def __init__(
        self, centre: Array, reach: float, beta: Array, error: Array, counted: Array
    ) -> None:
        # A β beyond the solver's range gets an error that forces a new window.
        beta = clip(np.nan_to_num(beta), -8.0, 38.0) * counted[:, None]
        error = np.fmin(error, 1.0) * counted[:, None]
        self.centre, self.reach = centre, reach
        self._degree = degree = beta.shape[1] - 1
        series = np.linalg.solve(chebyshev.chebvander(nodes(degree + 1), degree), beta.T)
        to_powers = np.zeros((degree + 1, degree + 1))
        for order, unit in enumerate(np.eye(degree + 1)):
            to_powers[: order + 1, order] = chebyshev.cheb2poly(unit)
        self._powers = (to_powers @ series)[::-1]
        # The last two terms stand for all that were left out; one of them may vanish by chance.
        self.error = np.abs(series[-2:]).sum(axis=0) + _LEBESGUE * error.max(axis=1)

    def __call__(self, u: Array) -> tuple[Array, Array]:
        """Return β and dβ/du."""
        position = (u - self.centre) / self.reach
        t = clip(position, -1.0, 1.0)
        beta, slope = self._powers[0] * t + self._powers[1], self._powers[0]
        for row in self._powers[2:]:
            slope = slope * t + beta
            beta = beta * t + row
        return beta + slope * (position - t), slope / self.reach

    def covers(self, u: Array) -> Array:
        """Tell which of the curves hold at `u`."""
        return np.abs(u - self.centre) <= self.reach

    def admit(self, u: Array, beta: Array, error: Array) -> None:
        """Raise the error of any curve that misses a directly computed `beta` by more."""
        self.error = np.maximum(self.error, 3 * (np.abs(self(u)[0] - beta) - error))

    def slope_error(self, u: Array) -> Array:
        """Return the error of dβ/du, by the inequalities of Bernstein and Markov."""
        order = self._degree + 1
        room = np.maximum(1 - ((u - self.centre) / self.reach) ** 2, order**-2.0)
        return self.error * order / (self.reach * np.sqrt(room))
