"""The law of an expression that convolution cannot follow, tabulated from the solver's answers."""

import math

import numpy as np

from convsf.errors import InputError
from convsf.laws.accuracy import Accuracy
from convsf.laws.base import MOMENT_RTOL, Law
from convsf.laws.tabulated import TabulatedLaw
from convsf.model.distribution import Distribution
from convsf.model.evaluation import Variables, evaluate, limits, steps
from convsf.model.graph import variables_of
from convsf.numerics.arrays import Array
from convsf.numerics.level_sets import ParallelLines
from convsf.solver.dispatch import Solver
from convsf.solver.regrouping import Regrouping
from convsf.solver.structure import convolvable, has_closed_form, is_smooth

_RTOL = 3e-11  # of each point, which leaves room for a result within 1e-9
_BUDGET = 200_000  # evaluations for each point; a table has 100 to 300
_LINES = {1: 1, 2: 8, 3: 4}  # for so many variables, the lines to a unit of score
_MOMENT_POINTS, _MOST_NODES = 1e6, 80  # of a product rule: in all, and on one axis
_DIRECTIONS, _ASCENTS = 200, 8  # in the search for the largest value on a sphere of scores


class ExpressionLaw(TabulatedLaw):
    """Each point of its table is one failure probability, P(X − x < 0) or P(x − X < 0)."""

    depth = 8.5  # a probability of 1e-17; further out, each point would cost much more
    accuracy = Accuracy(10 * _RTOL, 2e-16, 2e-16)  # no closer than its points are
    most_pieces = 8  # the points are costly, and more pieces would follow their noise

    def __init__(self, expression: Distribution) -> None:
        self.expression, self.support = expression, limits(expression)

    def _smooth(self, variables: list[Distribution]) -> bool:
        """Whether it is a smooth function of the variables' scores, exact but for rounding."""
        plain = all(each.law.regular and not each.law.tabulated for each in variables)
        return plain and bool(is_smooth([self.expression], variables))

    def _on_lines(self, x: Array, side: Array) -> tuple[Array, Array]:
        """Return all the tails at once, if the expression is smooth and has few variables."""
        variables = variables_of([self.expression], has_closed_form)
        if len(variables) not in _LINES or not self._smooth(variables):
            return np.zeros(len(x)), np.full(len(x), np.inf)
        function = Variables(variables).of_scores(self.expression)
        return ParallelLines(function, len(variables), _LINES[len(variables)]).tail(x, side)

    def _tail(self, x: Array, side: Array) -> tuple[Array, Array]:
        (p, error), solver = self._on_lines(x, side), Solver(budget=_BUDGET)
        missed = np.flatnonzero(~(error <= self.accuracy.rtol * p + self.accuracy.below))
        for i in missed[x[missed].argsort()]:  # each design point is then near the one before
            value = float(x[i])
            margin = self.expression - value if side[i] > 0 else value - self.expression
            found = solver.probability(margin, _RTOL)
            if not error[i] < found.error:
                p[i], error[i] = found[:2]
        return p, error

    def _moment(self, centre: float, power: int, name: str) -> float:
        """Use no table if two Gauss–Hermite product rules agree."""
        variables = variables_of([self.expression], has_closed_form)
        most = min(int(_MOMENT_POINTS ** (1 / len(variables))), _MOST_NODES)
        if most < 8 or not self._smooth(variables):
            return super()._moment(centre, power, name)
        sums = []
        for count in (most, most - 1 - most // 8):
            nodes, weights = np.polynomial.hermite_e.hermegauss(count)
            axes = np.meshgrid(*[nodes] * len(variables), indexing="ij", sparse=True)
            values = {
                each.key: each.law.quantile(nodes).reshape(axis.shape)
                for each, axis in zip(variables, axes, strict=True)
            }
            evaluate(steps([self.expression], values), values)
            terms = (values[self.expression.key] - centre) ** power
            terms = np.array([terms, np.abs(terms)])
            for _ in variables:
                terms = terms @ (weights / weights.sum())
            sums.append(terms)
        (value, size), (other, _) = sums
        if abs(value - other) <= MOMENT_RTOL * size < math.inf:
            return float(value)
        return super()._moment(centre, power, name)

    def mean(self) -> float:
        centre = float(self._rough_quantiles()[4])  # the value at the medians needs no table
        return centre + self._moment(centre, 1, "mean")

    def _rough_quantiles(self) -> Array:
        # As FORM would: the extremes of the expression on spheres about the medians.
        space = Variables(variables_of([self.expression], lambda _: False))
        function, size = space.of_scores(self.expression), len(space.variables)
        directions = np.random.default_rng(0).standard_normal((_DIRECTIONS, size))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        nudges, quantiles = 1e-4 * np.eye(size), []
        for level in np.linspace(-self.depth, self.depth, 9):
            sign = -1.0 if level < 0 else 1.0
            values = np.nan_to_num(sign * function(abs(level) * directions), nan=-np.inf)
            point, best = abs(level) * directions[values.argmax()], values.max()
            for _ in range(_ASCENTS if level else 0):
                slope = sign * (function(point + nudges) - function(point - nudges))
                point = abs(level) * slope / np.linalg.norm(slope)
                best = np.fmax(best, sign * function(point[None])[0])
            quantiles.append(sign * best)
        return np.array(quantiles)


def general_law(expression: Distribution) -> Law:
    """Return the law of any expression."""
    try:
        (grouped,) = Regrouping([expression]).expressions()
    except (ArithmeticError, InputError):
        grouped = expression
    return grouped.law if convolvable(grouped) else ExpressionLaw(expression)
