"""A law's functions for users: any shape in, and no value out that a table does not resolve."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from convsf import checks
from convsf.errors import AccuracyError, InputError
from convsf.laws.base import Law, log_phi
from convsf.numerics.arrays import Array, clip, quiet

_LOG_RTOL = math.log(1e-7)  # a tail with a larger relative error is not given out
_LOG_SCORE_ERROR = math.log(1e-6)  # a quantile whose score is known so well is given out too
_LOG_ROUNDING = math.log(1e-12)  # of x, relative: an error that this much of x explains is accepted
_LOG_NEGLIGIBLE = math.log(1e-37)  # an unresolved tail with a smaller error is given as 0
_SAME_SCORE = 2e-13  # a few times the misfit of a table


def _flat(name: str, value: ArrayLike) -> tuple[Array, tuple[int, ...]]:
    array = np.asarray(checks.as_floats(name, value))
    if np.isnan(array).any():
        raise InputError.of(name, "is nan, but must be a number")
    return array.ravel(), array.shape


def _shaped(values: Array, shape: tuple[int, ...]) -> Any:
    return values.reshape(shape) if shape else float(values[0])


def _unresolved(law: Law, x: Array, z: Array, needed: Array | bool) -> Array:
    """Mark where the tail is lost in a table's error; raise if it matters there, or is `needed`."""
    log_error = law.log_error(z)
    allowed = np.logaddexp(
        _LOG_RTOL + special.log_ndtr(-np.abs(z)),
        _LOG_ROUNDING + np.log(np.abs(x)) + law.log_density(x),
    )
    lost = np.isfinite(z) & (log_error > allowed)
    refused = lost & (needed | (log_error > _LOG_NEGLIGIBLE))
    if refused.any():
        raise AccuracyError(
            f"the probabilities of this variable at {x[refused][0]:.6g} are known only within "
            f"{math.exp(log_error[refused][0]):.0e}: that value lies too far into the tail, or the "
            "variable has too many kinks"
        )
    return lost


@quiet
def score(law: Law, value: ArrayLike) -> Any:
    """Return normal scores."""
    x, shape = _flat("x", value)
    z = law.score(x)
    if law.tabulated:
        _unresolved(law, x, z, True)
    return _shaped(z, shape)


@quiet
def tail(law: Law, value: ArrayLike, side: float, log: bool) -> Any:
    """Return a tail probability. One that is negligible and not resolved is given as 0."""
    x, shape = _flat("x", value)
    if not law.tabulated:
        return _shaped(law.log_tail(x, side) if log else law.tail(x, side), shape)
    z = law.score(x)
    # A probability near 1 does not need the digits of its complement.
    check = (side * z < 0) | (law.log_error(z) > _LOG_ROUNDING)
    lost = np.zeros(z.shape, bool)
    lost[check] = _unresolved(law, x[check], z[check], log)
    z = side * np.where(lost, z * np.inf, z)
    return _shaped(special.log_ndtr(z) if log else special.ndtr(z), shape)


@quiet
def density(law: Law, value: ArrayLike, log: bool) -> Any:
    """Return the density."""
    x, shape = _flat("x", value)
    log_density = np.where(np.isinf(x), -np.inf, law.log_density(x))
    if law.tabulated:
        log_density[_unresolved(law, x, law.score(x), log)] = -np.inf
    return _shaped(log_density if log else np.exp(log_density), shape)


def _below_gaps(law: Law, z: Array, x: Array) -> Array:
    """Where F stays level, make the quantile the least value that has its score."""
    if len(law.kinks) < 2 or not law.inner_kinks.size:
        return x
    starts = law.kinks[:-1]
    scores, later = law.score(starts), law.score(np.nextafter(law.kinks[1:], -np.inf))
    # Kinks that rounding alone keeps apart make no gap.
    level = (later - scores <= _SAME_SCORE) & (np.diff(law.kinks) > 1e-12 * np.abs(starts))
    for start, score in zip(starts[level][::-1], scores[level][::-1], strict=True):
        x[np.abs(z - score) <= _SAME_SCORE] = start
    return x


@quiet
def quantile(law: Law, value: ArrayLike) -> Any:
    """Return the values at normal scores."""
    z, shape = _flat("z", value)
    finite = np.isfinite(z)
    x = np.where(z < 0, *law.support)
    x[finite] = _below_gaps(law, z[finite], clip(law.quantile(z[finite]), *law.support))
    if law.tabulated:
        # Close to a bound the probability is lost, but the value is not.
        off_bound = np.abs(x[:, None] - law.support).min(axis=1) > 1e-12 * np.abs(x)
        off_bound &= ~np.isin(x, law.atoms)
        off_bound &= law.log_error(z) > _LOG_SCORE_ERROR + log_phi(z)
        _unresolved(law, x[off_bound], z[off_bound], True)
    return _shaped(x, shape)
