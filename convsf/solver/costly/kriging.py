"""Kriging: a function and its uncertainty, from its values at scattered points.

The formulas are those of Rasmussen and Williams, Gaussian Processes for Machine Learning (2006):
the prediction in 2.2, the likelihood and its gradient in 5.4.1, and cross-validation in 5.4.2.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from convsf.numerics.arrays import Array
from convsf.solver.general.event import squared_distances

_ROWS_AT_ONCE = 256  # their covariances stay in the processor's cache
# A model that takes whole values for noise is 0 everywhere, and very likely if some values are 0.
_MOST_RELATIVE_NOISE = 0.5
_STEPS = 12  # of the optimiser; each fit goes on from the one before


class _Shares(NamedTuple):
    """The variances of the model's parts, each over that of its smooth part."""

    plane: float
    rough: float  # a Matérn 3/2 part, which takes up kinks
    noise: float  # such as rounding
    relative_noise: float  # grows with the value, so that huge values do not spoil those near 0


# Logarithms: the start and the bounds of the shares, and of a length, for coordinates of size 1.
# Less noise would make the covariance matrix singular in double precision.
_START = np.log([*_Shares(1e-2, 1e-4, 1e-8, 1e-8), 10.0])
_LEAST = np.log([*_Shares(1e-8, 1e-9, 1e-12, 1e-13), 1.0])
_MOST = np.log([*_Shares(1e2, 1e2, 1e-1, 1e-1), 300.0])
_SHARES = len(_Shares._fields)


class Kriging:
    """A Gaussian process through `values` at rows of `points`.

    Attributes
    ----------
    settings : array
        The logarithms of the shares, and of a correlation length for each coordinate.
    misfit : float
        The negative log-likelihood. Of two models of the same values, the lower is the better.
    expected, surprises : array
        Each value's prediction by all the others, and how many deviations it is off by.
    noise, relative_noise : float
        The deviation of the noise in a value near 0, and of that in a large one, as its share.
    """

    def __init__(self, points: Array, values: Array, settings: Array) -> None:
        self.points, self.settings = points, settings
        self._size = float(np.median(np.abs(values))) or float(np.abs(values).max()) or 1.0
        self._values = y = values / self._size
        self._shares = shares = _Shares(*np.exp(settings[:_SHARES]))
        self.lengths = np.exp(settings[_SHARES:])
        self._parts = self._covariances(points)
        matrix = self._total(self._parts)
        matrix[np.diag_indices(y.size)] *= 1 + 1e-13
        matrix[np.diag_indices(y.size)] += shares.noise + shares.relative_noise * y * y
        lower = linalg.cholesky(matrix, lower=True, check_finite=False)
        self._whitening = linalg.lapack.dtrtri(lower, lower=True)[0]
        white = self._whitening @ y
        self._weights, self._variance = white @ self._whitening, (white @ white) / y.size + 1e-300
        self.misfit = 0.5 * y.size * np.log(self._variance) + np.log(lower.diagonal()).sum()
        precisions = (self._whitening**2).sum(axis=0)
        self.expected = values - self._size * self._weights / precisions
        self.surprises = self._weights / np.sqrt(self._variance * precisions)
        self.noise = self._size * np.sqrt(self._variance * shares.noise)
        self.relative_noise = np.sqrt(self._variance * shares.relative_noise)

    def _covariances(self, rows: Array) -> tuple[Array, Array, Array, Array]:
        """Return the plane's, the rough and the smooth part's, and the rough one's decay."""
        squares = squared_distances(rows / self.lengths, self.points / self.lengths).clip(0.0)
        distances = np.sqrt(3 * squares)
        decay = np.exp(-distances)
        return 1 + rows @ self.points.T, (1 + distances) * decay, np.exp(-0.5 * squares), decay

    def _total(self, parts: tuple[Array, ...]) -> Array:
        return self._shares.plane * parts[0] + self._shares.rough * parts[1] + parts[2]

    def _blocks(self, rows: Array) -> list[Array]:
        return np.split(rows, range(_ROWS_AT_ONCE, len(rows), _ROWS_AT_ONCE))

    def __call__(self, rows: Array) -> Array:
        means = [
            self._total(self._covariances(each)) @ self._weights for each in self._blocks(rows)
        ]
        return self._size * np.concatenate(means)

    def deviations(self, rows: Array) -> Array:
        """Return the standard deviation of the prediction at each row."""
        shares = self._shares
        whole = shares.plane * (1 + (rows * rows).sum(axis=1)) + shares.rough + 1
        known = [
            ((self._total(self._covariances(each)) @ self._whitening.T) ** 2).sum(axis=1)
            for each in self._blocks(rows)
        ]
        left = np.maximum(whole - np.concatenate(known), 1e-13 * whole)
        return self._size * np.sqrt(self._variance * left)

    def _gradient(self) -> Array:
        """Return that of `misfit` in the settings."""
        plane, rough, smooth, decay = self._parts
        pull = self._whitening.T @ self._whitening
        pull -= np.outer(self._weights, self._weights / self._variance)
        own = pull.diagonal()
        of_shares = [np.vdot(pull, plane), np.vdot(pull, rough), own.sum(), own @ self._values**2]
        pull = pull * (smooth + 3 * self._shares.rough * decay)
        x = self.points / self.lengths
        of_lengths = pull.sum(axis=1) @ x**2 - (x * (pull @ x)).sum(axis=0)
        return np.concatenate([0.5 * np.multiply(of_shares, self._shares), of_lengths])


def fit(points: Array, values: Array, before: Kriging | None = None) -> Kriging:
    """Return the likeliest model that some steps reach from the settings of the one `before`."""
    counts = [1] * _SHARES + [points.shape[1]]
    start, least, most = (np.repeat(each, counts) for each in (_START, _LEAST, _MOST))
    # A weak normal prior keeps the settings ordinary while there are few points.
    precision = np.repeat([0.02] * _SHARES + [0.5], counts)
    best = [Kriging(points, values, start)]

    def cost(model: Kriging) -> float:
        return model.misfit + 0.5 * precision @ (model.settings - start) ** 2

    def objective(settings: Array) -> tuple[float, Array]:
        try:
            model = Kriging(points, values, settings.copy())
        except linalg.LinAlgError:
            return cost(best[0]) + values.size, np.zeros(settings.size)
        if model.relative_noise < _MOST_RELATIVE_NOISE:
            best[0] = min(best[0], model, key=cost)
        return cost(model), model._gradient() + precision * (settings - start)

    optimize.minimize(
        objective,
        start if before is None else before.settings,
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds(least, most),
        options={"maxfun": _STEPS, "maxiter": _STEPS, "ftol": 1e-4},
    )
    return best[0]
