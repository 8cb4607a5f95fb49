"""A quick stand-in for a quantile function that needs a root search at every point."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from convsf.laws.base import Law
from convsf.numerics.arrays import Array, clip, quiet

REACH = 14.0  # in normal scores: as far as the tables of laws go
_PER_UNIT = 4  # pieces in each unit of the score
_NODES = chebyshev.chebpts1(10)
_CHECKS = chebyshev.chebpts2(5)
_TOLERANCE = 1e-13  # relative to the value, or to the spread of the law if that is larger
ERROR = 1e-11  # what that can do to a probability, whose logarithmic slope stays below 100
_SLOW = 8.0  # a law's `quantile_cost` above which it is interpolated
_HUGE = 1e100  # keeps differences and products of far quantiles finite


def is_slow(law: Law) -> bool:
    """Whether this law's quantiles are worth interpolating, if many are needed."""
    return law.quantile_cost > _SLOW


def quantile_of(law: Law, z: Array, quick: bool) -> Array:
    """Return quantiles, which are constant beyond ±`REACH`; with `quick`, interpolated ones."""
    function = _interpolated(law) if quick else law.quantile
    return clip(function(clip(z.ravel(), -REACH, REACH)), -_HUGE, _HUGE).reshape(z.shape)


@lru_cache(maxsize=32)  # a search asks for the same few laws again and again
@quiet
def _interpolated(law: Law) -> Callable[[Array], Array]:
    """Return the quantile function within ±`REACH`, by a polynomial on each short piece.

    A piece on which the polynomial fails a check, as it does at a kink, is left to the law.
    """
    count = round(2 * REACH * _PER_UNIT)
    scores = (
        np.arange(count) + 0.5 * (1 + np.append(_NODES, _CHECKS))[:, None]
    ) / _PER_UNIT - REACH
    values = law.quantile(scores.ravel()).reshape(scores.shape)
    positive, spread = law.support[0] >= 0, abs(law.quantile_at(1.0) - law.quantile_at(-1.0))
    smooth = np.log(values) if positive else np.arcsinh(values / spread)
    finite = np.isfinite(smooth).all(axis=0)
    smooth[:, ~finite] = 0.0
    coefficients = np.linalg.solve(
        polynomial.polyvander(_NODES, len(_NODES) - 1), smooth[: len(_NODES)]
    )
    checked = smooth[len(_NODES) :]
    misfit = np.abs(polynomial.polyval(_CHECKS, coefficients).T - checked)
    good = finite & (misfit <= _TOLERANCE * np.maximum(np.abs(checked) / 10, 1)).all(axis=0)

    def quantile(z: Array) -> Array:
        position = (z + REACH) * _PER_UNIT
        piece = clip(position.astype(np.intp), 0, count - 1)
        y = polynomial.polyval(2 * (position - piece) - 1, coefficients[:, piece], tensor=False)
        x = np.exp(y) if positive else spread * np.sinh(y)
        if (left := ~good[piece]).any():
            x[left] = law.quantile(z[left])
        return x

    return quantile
