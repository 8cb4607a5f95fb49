"""Pearson's correlation of variables, under a Gaussian copula: the Nataf model.

Source: Liu and Der Kiureghian, Probabilistic Engineering Mechanics 1(2), 1986. With a_k and b_k the
Hermite coefficients of two standardised variables, scores of correlation r give ρ = Σ a_k·b_k·r^k
(Mehler's formula). So the two-dimensional integral is two one-dimensional ones, which can be split
at the variables' kinks.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from convsf import checks
from convsf.document import listed
from convsf.errors import AccuracyError, InputError, Message
from convsf.laws.base import Law, log_phi
from convsf.laws.elementary import LognormalLaw, NormalLaw
from convsf.model.distribution import Distribution
from convsf.numerics.arrays import Array, quiet
from convsf.numerics.quadrature import gauss_rule
from convsf.numerics.roots import find_root

_TERMS = 400  # with a kink the coefficients fall slowly, and r^k must do the rest
_REACH = 30.0  # of the scores integrated over; beyond it no Hermite function counts
_PANEL = 0.5  # wide enough for a 21-point rule on the last Hermite function
_TOLERANCE = 1e-12  # of ρ; an error of it moves Pf by about β² times as much
_PEARSON = checks.Domain("between -1 and 1, ends excluded", lambda x: abs(x) < 1, True)

Pairs = dict[tuple[str, str], float]


def read_pairs(correlation: Any, variables: Mapping[str, Any]) -> Pairs:
    """Check correlations that are given as {(a, b): ρ}, or as rows of a, b and ρ."""
    try:
        items = correlation.items() if isinstance(correlation, Mapping) else None
        rows = [(*pair, value) for pair, value in items] if items is not None else correlation or ()
        if items is not None and any(isinstance(pair, str) for pair, _ in items):
            raise ValueError
        triples = [(str(first), str(second), value) for first, second, value in rows]
    except (TypeError, ValueError):
        raise InputError.of(
            "correlation",
            f"is {correlation!r:.60}, but must give a number for each pair of names, "
            'as in {("As", "fy"): -0.3}',
        ) from None
    pairs: Pairs = {}
    for row, (first, second, value) in enumerate(triples):
        label = Message(f"the correlation of {first} and {second}", ("correlation", row))
        for name in (first, second):
            if name not in variables:
                hint = checks.near_miss(name, variables)
                raise InputError(
                    f"correlation has {name!r}, which is not a variable{hint}", path=label.path
                )
            if not isinstance(variables[name], Distribution):
                raise InputError.of(label, f"has no meaning, since {name} is a constant")
        if first == second:
            raise InputError(f"correlation pairs {first} with itself", path=label.path)
        if (first, second) in pairs or (second, first) in pairs:
            raise InputError.of(label, "is given twice")
        if abs(checks.finite(label, value)) == 1:
            raise InputError.of(label, f"is {value:g}: write one as a formula of the other instead")
        pairs[first, second] = _PEARSON(label, value)
    return pairs


def _hermite_series(variable: Distribution) -> tuple[Array, float]:
    """Return the coefficients from k = 1, and the root of the variance that they leave out."""
    law: Law = variable.law
    if isinstance(law, NormalLaw):
        return np.ones(1), 0.0
    kinks = law.kink_scores[np.abs(law.kink_scores) < _REACH]
    edges = np.union1d(np.arange(-_REACH, _REACH + _PANEL, _PANEL), kinks)
    rule, half = gauss_rule(), 0.5 * np.diff(edges)
    z = (edges[:-1] + half * (1 + rule.nodes)).ravel()
    weights = (rule.rows[0][:, None] * half).ravel() * np.exp(log_phi(z))
    weights *= np.nan_to_num((law.quantile(z) - variable.mean) / variable.std, posinf=0, neginf=0)
    series, left, before, last = [], 1.0, np.ones(z.shape), z
    for k in range(1, _TERMS):
        series.append(float(weights @ last))
        left -= series[-1] ** 2
        if k > 2 and abs(series[-1]) + abs(series[-2]) < 0.1 * _TOLERANCE and left < _TOLERANCE:
            return np.array(series), 0.0
        before, last = last, (z * last - math.sqrt(k) * before) / math.sqrt(k + 1)
    return np.array(series), math.sqrt(abs(left))


def _closed_form(first: Law, second: Law, rho: float) -> tuple[float, float, float] | None:
    """Return the scores' correlation and the range of ρ, for normal and lognormal laws."""
    if not all(isinstance(law, NormalLaw | LognormalLaw) for law in (first, second)):
        return None
    sigmas = [law.log_std for law in (first, second) if isinstance(law, LognormalLaw)]
    sigma, cov = math.prod(sigmas), math.prod(math.sqrt(math.expm1(s * s)) for s in sigmas)
    if len(sigmas) < 2:
        return rho * cov / sigma, -sigma / cov, sigma / cov
    scores = math.log1p(rho * cov) / sigma if rho * cov > -1 else -math.inf
    return scores, math.expm1(-sigma) / cov, math.expm1(sigma) / cov


def _score_correlation(first: Distribution, second: Distribution, rho: float) -> float:
    label = Message(f"the correlation of {first.name} and {second.name}", "correlation")
    for each in (first, second):
        if not math.isfinite(each.std):
            raise InputError.of(label, f"has no meaning, since {each.name} has no finite variance")
    if closed := _closed_form(first.law, second.law, rho):
        scores, lowest, highest = closed
    else:
        (a, a_left), (b, b_left) = _hermite_series(first), _hermite_series(second)
        size = min(len(a), len(b))
        series = np.concatenate([[0.0], a[:size] * b[:size]])
        lowest, highest = polynomial.polyval([-1.0, 1.0], series)
        if lowest < rho < highest:
            scores, _ = find_root(
                lambda r: (float(polynomial.polyval(r, series)) - rho, 1e-16), rho, 0.05, (-1, 1)
            )
            if abs(scores) ** size * a_left * b_left > _TOLERANCE:
                raise AccuracyError(f"{label}, {rho:g}, is too close to its limit to be resolved")
    if not lowest < rho < highest:
        raise InputError(
            f"{label} is {rho:g}, but variables with these distributions can only have one from "
            f"{lowest:.4g} to {highest:.4g}",
            path=label.path,
        )
    return scores


@dataclass(frozen=True)
class Correlation:
    """The correlation `matrix` of the normal scores of the leaves that have these `keys`."""

    keys: tuple[bytes, ...]
    matrix: Array

    def cholesky(self, variables: Sequence[Distribution]) -> Array | None:
        """Return the lower factor for these variables, or None if they are independent."""
        columns = [i for i, each in enumerate(variables) if each.key in self.keys]
        if len(columns) < 2:
            return None
        own = [self.keys.index(variables[i].key) for i in columns]
        matrix = np.eye(len(variables))
        matrix[np.ix_(columns, columns)] = self.matrix[np.ix_(own, own)]
        return np.linalg.cholesky(matrix)


INDEPENDENT = Correlation((), np.eye(0))


def unrelated(first: Distribution, second: Distribution, correlation: Correlation) -> bool:
    """Whether two expressions are sure to be independent."""
    both_correlated = all(not x.leaves.keys().isdisjoint(correlation.keys) for x in (first, second))
    return first.basics.isdisjoint(second.basics) and not both_correlated


@quiet
def nataf(pairs: Pairs, variables: Mapping[str, Distribution]) -> Correlation:
    """Return the correlation of the scores. The variables are named leaves."""
    names = list(dict.fromkeys(name for pair in pairs for name in pair))
    if not names:
        return INDEPENDENT
    matrix = np.eye(len(names))
    for (first, second), rho in pairs.items():
        i, j = names.index(first), names.index(second)
        matrix[i, j] = matrix[j, i] = _score_correlation(variables[first], variables[second], rho)
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < _TOLERANCE:
        involved = [name for name, x in zip(names, vectors[:, 0], strict=True) if abs(x) > 0.05]
        raise InputError(
            f"the correlations of {listed(involved)} contradict each other (their matrix is not "
            "positive definite). A pair that is not given counts as 0",
            path="correlation",
        )
    return Correlation(tuple(variables[name].key for name in names), matrix)
