"""P(first + second > factor·resistance) by Gauss–Hermite rules centred on the design point.

The variable that matters most is left to its own distribution function, and the other two are
integrated over. Rules of rising order follow one another, each centred on the integrand as the
one before found it, until two agree. A case that does not settle keeps a large error.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from convsf.numerics.arrays import EPS, Array
from convsf.numerics.hermite import hermite_rule
from convsf.probability.batch.terms import NormalTerm, Term, Values, pick
from convsf.probability.laws.tabulated import UNRESOLVED

# Nodes on an axis, rule by rule. A normal variable bends the integrand least, and needs fewer.
_ORDERS = (6, 14, 20, 28, 40, 60, 90, 136)
_NORMAL_ORDERS = (3, 7, 9, 13, 20, 30, 46, 70)
_BLOCK = 40_000  # nodes evaluated at once, so that they stay in the processor's cache
_ROOT_2PI = math.sqrt(2 * math.pi)
_SIDES = (1.0, 1.0, -1.0)  # the direction in which each term's score leads to failure
_AXES = ((2, 1), (2, 0), (1, 0))  # by the inner term; a resistance is on the first axis
# A rule's error is estimated as _SAFETY times its difference from the rule before, plus the squares
# of the last Hermite coefficients with these weights, plus a share of the tolerance. The mixed
# coefficients show a ridge that runs askew through the grid. scripts/accuracy.py tests the sum.
_SAFETY = 2.0
_SHARE = 0.03
_SLOW_RUNG = 4  # a case that gets this far converges slowly: that share of its last doubt stays
_TAIL_WEIGHTS = np.zeros((5, 5))
_TAIL_WEIGHTS[3:, 0] = _TAIL_WEIGHTS[0, 3:] = 150.0
_TAIL_WEIGHTS[3:, 3:] = 2000.0


class _State(NamedTuple):
    """Where the integrand lies on the two axes, and what is known of the answer."""

    factor: Values
    centre_1: Values
    width_1: Values
    centre_2: Values
    width_2: Values
    pf: Values
    slope: Values  # −d ln Pf / d ln factor
    floor: Values  # the relative error of Pf that no rule can lower
    doubt: Values = math.nan  # what the last rule showed of its own relative error


def _design_point(
    terms: tuple[Term, ...], beta: Values, factor: Values
) -> tuple[Values, Values, list[Values], Values]:
    """Roughly, by FORM, find the one of `beta` and `factor` that is None.

    Returns both, the direction of the design point, and the size of the terms there in units of
    the margin's standard deviation.
    """
    given_beta = factor is None
    distance = beta if given_beta else 3.0
    alpha = [0.3, 0.7, -0.65]
    for _ in range(3 if given_beta else 4):
        a, a_slope = terms[0].tangent(distance * alpha[0])
        b, b_slope = terms[1].tangent(distance * alpha[1])
        r, r_slope = terms[2].tangent(distance * alpha[2])
        if given_beta:
            factor = abs((a + b) / r)
        r_slope = -factor * r_slope
        norm = np.sqrt(a_slope * a_slope + b_slope * b_slope + r_slope * r_slope)
        along = distance * (a_slope * alpha[0] + b_slope * alpha[1] + r_slope * alpha[2])
        alpha = [a_slope / norm, b_slope / norm, r_slope / norm]
        if not given_beta:
            distance = np.fmin(np.fmax((factor * r - a - b + along) / norm, -5.0), 25.0)
    if given_beta:
        factor = factor * np.exp((distance * norm - along) / (factor * abs(r)))
    return distance, factor, alpha, (abs(a) + abs(b) + factor * abs(r)) / norm


def _start(
    terms: tuple[Term, ...], inner: int, beta: Values, factor: Values, alpha: list, size: Values
) -> _State:
    """Place the rule as if the limit state were flat."""
    depth = np.exp(-0.5 * beta * beta) / (_ROOT_2PI * special.ndtr(-beta))  # mean of U beyond β
    squeeze = depth * (depth - beta)
    first, second = alpha[_AXES[inner][0]], alpha[_AXES[inner][1]]
    shift = 4 * EPS * (size + depth + 2)
    for term, share in zip(terms, alpha, strict=True):
        shift = shift + term.score_error(depth * share)
    return _State(
        factor,
        depth * first,
        np.sqrt(1 - squeeze * first * first),
        depth * second,
        np.sqrt(1 - squeeze * second * second),
        math.nan,
        math.nan,
        shift * (depth + 1),
    )


def _axis(term: Term, centre: Values, width: Values, order: int) -> tuple[Array, Array, Array]:
    """Return the scores, the values and the weights of an axis."""
    nodes, log_weights, _ = hermite_rule(order)
    if isinstance(centre, np.ndarray):
        nodes, log_weights = nodes[:, None], log_weights[:, None]
    z = centre + width * nodes
    return z, term.value(z), np.exp(log_weights - 0.5 * z * z)


def _sums(
    inner: Term, p: Array, q: Array, weights: tuple[Array, Array], side: float, density: bool
) -> tuple[Array, Values]:
    """Apply both axes' matrices to the inner term's tail, and sum its derivative by ln factor."""
    if p.ndim == 2 and p.shape[1] > (step := max(_BLOCK // (len(p) * len(q)), 16)):
        blocks = [np.s_[..., start : start + step] for start in range(0, p.shape[1], step)]
        parts = [
            _sums(inner.take(b), p[b], q[b], (weights[0][b], weights[1][b]), side, density)
            for b in blocks
        ]
        sums, slopes = zip(*parts, strict=True)
        return np.concatenate(sums, axis=2), np.concatenate(slopes) if density else None
    tail, slope = inner.tail(p, q, side, density)
    first, second = hermite_rule(len(p))[2], hermite_rule(len(q))[2]
    if p.ndim == 1:
        sums = (first * weights[0]) @ tail @ (second * weights[1]).T
    else:
        tail *= weights[1]
        partial = second @ tail
        partial *= weights[0][:, None]
        sums = (first @ partial.reshape(len(p), -1)).reshape(len(first), len(second), -1)
    if slope is None or not density:
        return sums, None
    # The derivative is the density times the resistance.
    slope *= p[:, None] + q if side > 0 else p[:, None]
    return sums, (np.einsum("ij...,j...->i...", slope, weights[1]) * weights[0]).sum(axis=0)


def _refine(terms: tuple[Term, ...], inner: int, state: _State, rung: int, density: bool) -> _State:
    """Apply one rule."""
    factor, centre_1, width_1, centre_2, width_2, _, slope, floor, _ = state
    first, second = _AXES[inner]
    z_1, x_1, weights_1 = _axis(terms[first], centre_1, width_1, _order(terms[first], rung))
    z_2, x_2, weights_2 = _axis(terms[second], centre_2, width_2, _order(terms[second], rung))
    p, q = (x_1 / factor, x_2 / factor) if inner == 2 else (x_1 * factor, -x_2)
    sums, derivative = _sums(terms[inner], p, q, (weights_1, weights_2), -_SIDES[inner], density)
    total = sums[0, 0]
    pf = total * width_1 * width_2
    sums = sums / total
    # The rule is exact to twice the degree of the last coefficients, so its error goes with their
    # square. That catches two rules that agree by chance.
    doubt = _TAIL_WEIGHTS.ravel() @ np.square(sums).reshape(25, *total.shape) + UNRESOLVED / pf
    placed = []
    for axis, z, mean, square, centre, width in (
        (first, z_1, sums[1, 0], sums[2, 0], centre_1, width_1),
        (second, z_2, sums[0, 1], sums[0, 2], centre_2, width_2),
    ):
        spread = np.sqrt(square - mean * mean) if len(z) > 1 else 1.0
        placed += [centre + width * mean, width * spread]
        if not terms[axis].fades(_SIDES[axis]):
            doubt = doubt + special.ndtr(-z[-1] if _SIDES[axis] > 0 else z[0]) / pf
    slope = derivative / total if density else slope
    return _State._make([factor, *placed, pf, slope, floor, doubt])


def _order(term: Term, rung: int) -> int:
    if not isinstance(term, NormalTerm):
        return _ORDERS[rung]
    return 1 if isinstance(term.std, float) and term.std == 0 else _NORMAL_ORDERS[rung]


def _climb(
    terms: tuple[Term, ...], inner: int, state: _State, beta: Values, rtol: float, rung: int = 0
) -> tuple[Values, Values]:
    """Go up the rules from `rung`. Returns the factor, or Pf if `beta` is None, and its error."""
    before = state
    state = _refine(terms, inner, state, rung, beta is not None and rung != 2)
    doubt = state.doubt
    if rung >= _SLOW_RUNG:
        doubt = doubt + _SHARE * before.doubt
    if beta is None:
        value = state.pf
        error = _SAFETY * abs(before.pf / value - 1) + doubt + state.floor
    else:
        # Newton's method on β over ln factor, which is almost straight.
        reached = -special.ndtri(state.pf)
        step = (beta - reached) * np.exp(-0.5 * reached * reached) / (_ROOT_2PI * state.pf)
        value = state.factor * np.exp(step / state.slope)
        error = (_SAFETY * abs(step) + doubt + state.floor) / abs(state.slope) + 4 * EPS
        state = state._replace(factor=value)
    error = error + _SHARE * rtol
    if rung < (1 if beta is None else 2):
        return _climb(terms, inner, state, beta, rtol, rung + 1)
    # A NaN stops here too, and so does a case that rounding alone keeps from the tolerance.
    going = (error > rtol) & (state.floor < rtol * (1 if beta is None else abs(state.slope)))
    if rung + 1 < len(_ORDERS):
        if not isinstance(going, np.ndarray):
            return _climb(terms, inner, state, beta, rtol, rung + 1) if going else (value, error)
        if (rest := np.flatnonzero(going)).size:
            state = _State(*(pick(field, rest) for field in state))
            terms = tuple(term.take(rest) for term in terms)
            value[rest], error[rest] = _climb(terms, inner, state, pick(beta, rest), rtol, rung + 1)
    return value, error


def solve(terms: tuple[Term, ...], beta: Values, factor: Values, rtol: float) -> tuple[Any, Any]:
    """Return the factor for `beta`, or Pf at `factor`, and its relative error, which may be NaN.

    The terms are two loads and a resistance. Give one of `beta` and `factor`, and None for the
    other: a number for one case, and otherwise an array with an entry for each.
    """
    distance, factor, alpha, size = _design_point(terms, beta, factor)
    if not isinstance(distance, np.ndarray):
        inner = max(range(3), key=lambda index: abs(alpha[index]))
        return _climb(terms, inner, _start(terms, inner, distance, factor, alpha, size), beta, rtol)
    value, error = np.empty((2, len(distance)))
    widest = np.abs(alpha).argmax(axis=0)
    for inner in range(3):
        if (cases := np.flatnonzero(widest == inner)).size:
            some = tuple(term.take(cases) for term in terms)
            shares = [share[cases] for share in alpha]
            state = _start(some, inner, distance[cases], factor[cases], shares, size[cases])
            value[cases], error[cases] = _climb(some, inner, state, pick(beta, cases), rtol)
    return value, error
