"""A short Gauss rule for the law of a resistance that has corners, or uses a variable twice.

The points of the product rule are reduced to a few values, by Stieltjes's recurrence and the method
of Golub and Welsch (Mathematics of Computation 23, 1969). Where those points are too many, the
law is interpolated between some of its probabilities. The rule does not depend on the loads or on a
factor, so a study needs it once for each geometry.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev, legendre
from scipy import special

from convsf.laws.base import log_phi
from convsf.model.correlation import INDEPENDENT
from convsf.model.distribution import Distribution
from convsf.model.graph import variables_of
from convsf.numerics.arrays import Array, quiet
from convsf.solver.cuts.conditioning import Conditioning, ScoreFunctions
from convsf.solver.cuts.plan import Scores, linearised
from convsf.solver.cuts.route import MOST_SHARED, by_product_rule
from convsf.solver.cuts.rule import CutRule, Landmarks
from convsf.solver.cuts.survey import FormulaSurvey, nearest_zeros
from convsf.solver.cuts.switches import parts_of, pieces_of, switches_of
from convsf.solver.estimate import index_and_error
from convsf.solver.general.search import standard_points
from convsf.solver.structure import convolvable, has_closed_form

_NODES = 16, 20  # of the rougher and of the finer rule; sixteen keep about nine digits
_POINTS = 12_000_000  # of the product rule, in all: about two seconds
_USEFUL = 1e-4  # with a larger error, the difference of the two rules is not to be trusted
_REMOTE = 8.5  # in scores; 1e-17 lies beyond such a switch
# The grid is made to suit two loads at once: one that scatters far more than the resistance, and
# one that scatters as much and lies this many deviations below it. Both then count alike.
_LOAD_SCORE = 4.2
_WIDE_LOAD = float(special.ndtr(-_LOAD_SCORE / 2**0.5))
_PROBABILITIES = 56  # that are interpolated; about eight digits of a law with two branches
_SCORE_ERROR = 1e-8  # that is aimed at in each of them; a hundred times more is accepted
_SPAN = 5.3, 2.0  # in scores, beyond −2.5 and 2.5: a load seldom exceeds a strong resistance


class LawRule(NamedTuple):
    """The mean of a smooth function f of the variable is about `weights` @ f(`values`).

    Its difference from a finer rule does not show the relative `error` of the law, nor the
    probability `unseen` of values so low that neither reaches them.
    """

    values: Array
    weights: Array
    error: float
    unseen: float


def _gauss_rule(x: Array, weights: Array, count: int) -> tuple[Array, Array]:
    total, jacobi = weights.sum(), np.zeros((count, count))
    before, last, step = np.zeros(x.size), np.sqrt(weights / total), 0.0
    for k in range(count):
        jacobi[k, k] = last @ (x * last)
        before, last = last, (x - jacobi[k, k]) * last - step * before
        if k + 1 < count:
            jacobi[k + 1, k] = step = np.sqrt(last @ last)
            last /= step or 1.0
    nodes, vectors = np.linalg.eigh(jacobi)
    return nodes, total * vectors[0] ** 2


def _interpolated(resistance: Distribution, sample: Array) -> tuple[LawRule, LawRule] | None:
    """Return the rules from the normal score of ln R, of which a `sample` is given.

    A probability leaves a variable of each branch to its law, so it has fewer axes than the rule.
    """
    low, lower, upper, high = np.quantile(sample, special.ndtr([-2.5, -1.5, 1.5, 2.5]))
    ends = low - _SPAN[0] * (lower - low), high + _SPAN[1] * (high - upper)
    nodes, found = np.interp(chebyshev.chebpts1(_PROBABILITIES), (-1, 1), ends), []
    for x in nodes:
        side = 1.0 if x < sample.mean() else -1.0
        events = [side * (resistance - np.exp(x))]
        survey, variables = FormulaSurvey(events, INDEPENDENT), variables_of(events, convolvable)
        plan = Conditioning(events, variables, INDEPENDENT, survey.importance)
        if not plan.free:
            return None
        beta, error = index_and_error(*by_product_rule(plan, survey, _SCORE_ERROR, _POINTS // 4))
        if not error < 100 * _SCORE_ERROR:
            return None
        found.append((-side * beta, error))
    scores, errors = np.transpose(found)
    score = Chebyshev.fit(nodes, scores, _PROBABILITIES - 1, ends)
    # The last terms stand for all the rest. Pf moves by up to β + 1 times the error of a score.
    error = (1 - scores[0]) * (np.abs(score.coef[-4:]).sum() + 4 * errors.max())
    x, weights = legendre.leggauss(4 * _PROBABILITIES)
    at = np.interp(x, (-1, 1), ends)
    weights *= np.exp(log_phi(score(at))) * score.deriv()(at) * (ends[1] - ends[0]) / 2
    if not (error < _USEFUL and weights.min() > 0):
        return None
    below, above = special.ndtr([score(ends[0]), -score(ends[1])])
    rules = []
    for count, last in zip(_NODES, (0.0, above), strict=True):
        # Only the finer rule has what lies above, so their difference shows whether that matters.
        nodes, own = _gauss_rule(np.append(x, 1.0), np.append(weights, last), count)
        rules.append(LawRule(np.exp(np.interp(nodes, (-1, 1), ends)), own, error, below))
    return rules[0], rules[1]


@quiet
def law_rules(resistance: Distribution, rtol: float) -> tuple[LawRule, LawRule] | None:
    """Return a rough and a fine rule, whose difference shows the error of the rough one.

    They suit a failure probability given the resistance. There are none if the resistance can be
    0 or less, has a pole, or has too many corners or variables.
    """
    variables = variables_of([resistance], has_closed_form)
    functions, size = ScoreFunctions(variables, INDEPENDENT), len(variables)
    whole = {each.key for each in variables}
    parts = parts_of([resistance], whole)
    if size > MOST_SHARED or any(each.node.function for each in parts):
        return None
    switches = switches_of(parts, whole)
    if switches:
        own = [functions.of(each.function).function for each in switches]
        zeros = nearest_zeros(lambda u: np.array([f([*np.moveaxis(u, -1, 0)]) for f in own]), size)
        switches = [x for x, zero in zip(switches, zeros, strict=True) if zero.distance < _REMOTE]
    if any(each.kind in ("pole", "edge") for each in switches):
        return None
    cut = {y.key: y for x in switches for y in pieces_of(x.function, whole) if y.basics}
    direction = -linearised(functions.of(resistance), np.zeros(size))[:-1]
    functions.turn_across([*cut.values()], direction)
    value = functions.of(resistance)
    direction = -linearised(value, np.zeros(size))[:-1]
    logarithms = np.log(value.function(list(standard_points(256, size).T)))
    middle, spread = logarithms.mean(), logarithms.std()
    if not spread > 0:
        return None

    def standardised(scores: Scores) -> Array:
        return (np.log(value.function(scores)) - middle) / spread

    def integrand(scores: Scores) -> tuple[Array, float]:
        return _WIDE_LOAD + special.ndtr(-_LOAD_SCORE - standardised(scores)), 0.0

    marks = Landmarks(np.outer([0, _LOAD_SCORE / 2], direction), np.full(2, _WIDE_LOAD / 100))
    rule = CutRule(size, [*map(functions.of, cut.values())], marks, rtol, functions.kinks())
    mean, error = rule.expectation(integrand, _POINTS, sparse=False)
    if not error <= max(rtol, _USEFUL) * mean:
        sample = value.function(list(standard_points(4096, size).T))
        return _interpolated(resistance, np.log(sample))
    rules, unseen = [], 2 * size * special.ndtr(-min(rule.grids[-1].reach, _REMOTE))
    for grid, count in zip(rule.grids[-2:], _NODES, strict=True):
        points = [
            np.broadcast_arrays(standardised(u), w) for (u, w, _), _ in rule.axes.points(grid)
        ]
        x, weights = (np.concatenate([each[i].ravel() for each in points]) for i in (0, 1))
        nodes, weights = _gauss_rule(x, weights, count)
        rules.append(LawRule(np.exp(middle + spread * nodes), weights, rtol, unseen))
    return rules[0], rules[1]
