"""The probability of events in the life of a structure whose reserve falls linearly.

What keeps its value for life is integrated: the resistance R, the permanent load G, the share D
of R that is lost, the factor on the load, and the load's parameters if they are uncertain. The
scores are turned so that one axis points to a lower reserve. Along it `lines.py` resolves the jumps
that a cap or a test makes, which leaves a smooth function of the other axes.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy import special

from convsf.errors import InputError
from convsf.laws.base import GRID, Law
from convsf.laws.elementary import UniformLaw
from convsf.model.distribution import Distribution, require_joint
from convsf.model.evaluation import Variables, steps
from convsf.model.graph import variables_of
from convsf.model.operations import OPERATIONS
from convsf.numerics.arrays import EPS, Array, quiet
from convsf.solver.estimate import Estimate
from convsf.solver.general.sparse_grid import expectation
from convsf.solver.structure import convolvable
from convsf.solver.yearly.events import LifeEvent, State
from convsf.solver.yearly.lines import Lines
from convsf.solver.yearly.quantiles import ERROR, REACH, interpolated
from convsf.solver.yearly.sampled import sampled_expectation

ESTIMATE = 0.1
_BUDGET = 1e8  # values of distribution functions for one probability: about a second
_VARIABLE_COST = 10.0  # measured, in the same unit; it only steers the budget
_SLOW_QUANTILE = 8.0  # a law's `quantile_cost` above which it is interpolated
_TYPICAL_INDEX = 3.0  # the lines follow the fall of the reserve at this distance from the medians
_TYPICAL_TIME = 0.75  # with deterioration, most failures come late
_SAMPLED_FLOOR = 1e-4  # sampling does no better within the budget, so its lines need not
_HIGHEST_ORDER = 12
_ORDER_MARGIN = 3.0  # empirical, and checked by scripts/accuracy.py
_ESTIMATE_NODES = 6
_CORNERS = ("function", *(name for name, each in OPERATIONS.items() if not each.smooth))
_REMOTE_CORNER = 10.0  # a score beyond which a corner has no weight
_LEAST_UNDEFINED = 6.0  # a score; what is undefined further out only adds to the error
_HUGE = 1e100  # keeps differences and products of far quantiles finite


class LoadParameters(Protocol):
    """The uncertain parameters of a yearly load, as a function of `size` standard normal scores."""

    size: int

    def at_scores(self, scores: Array) -> tuple[Array, Array, Array]:
        """Return the location, the scale and the share of years without a load."""


class Chances(NamedTuple):
    """A probability for each case of the events, and its absolute error."""

    values: Array
    errors: Array
    sampled: bool = False

    def single(self) -> Estimate:
        """Return the only case, with its β."""
        rule = "quasi-Monte Carlo line sampling" if self.sampled else "quadrature along lines"
        pf, error = float(self.values[0]), float(self.errors[0])
        return Estimate.of(pf, error, rule, sampled=self.sampled)


def _inherited_error(law: Law, chances: Array, uses: float = 1.0) -> Array:
    """Bound what the error of a law's F does to probabilities that take it `uses` times.

    Beyond a score z, an event of the probability p has at most the probability p / Φ(−|z|).
    """
    if law.support[0] == law.support[1]:
        return 0 * chances
    weights = np.minimum(chances[:, None] / special.ndtr(-np.abs(GRID)), uses)
    # Beside the bound of a formula, the error of F is only the rounding of its argument.
    counts = law.tabulated | ~np.isfinite(np.where(GRID < 0, *law.support))
    return 2 * (np.exp(law.log_error(GRID)) * counts * weights).max(axis=1)


@quiet
def has_table(expression: Distribution) -> bool:
    """Tell whether convolution gives the law of an expression at little cost.

    It does not if a part leaves the range of floats, as a lognormal strength from few tests does.
    """
    leaves = expression.leaves.values()
    ends = (leaf.law.quantile(np.array([-REACH, REACH])) for leaf in leaves if len(leaves) > 1)
    return all(np.abs(each).max() < _HUGE for each in ends) and convolvable(expression)


def has_corners(roots: Sequence[Distribution]) -> bool:
    """Tell whether a corner, such as that of `min_of`, is left after convolution."""
    known = {each.key: each for each in variables_of(roots, has_table)}
    return any(each.node.kind in _CORNERS for each in steps(roots, known) if each.basics)


def _has_kink(law: Law) -> bool:
    return bool((np.abs(law.kink_scores) < _REMOTE_CORNER).any())


class Lifetime:
    """The variables of a structure that keep their values. They may share basic variables.

    `effort` multiplies the work that one probability may take.
    """

    @quiet
    def __init__(
        self,
        resistance: Distribution,
        permanent: Distribution,
        deterioration: Distribution,
        factor: Distribution,
        parameters: LoadParameters | None = None,
        effort: float = 1.0,
    ) -> None:
        roots = [resistance, permanent, deterioration, factor]
        require_joint(*roots)
        variables = variables_of(roots, has_table)
        apart = sum(len(x.basics) for x in roots) == len(set().union(*(x.basics for x in roots)))
        if apart and has_corners(roots):
            variables = [each for each in roots if each.basics]  # their tables round the corners
        self._space = space = Variables(variables)
        self._functions = [space.of_values(each) for each in roots]
        self._laws = [each.law for each in variables]
        self._parameters, self._effort = parameters, effort
        self._undefined = math.inf  # the distance of the nearest point that has no value
        corners = not apart and has_corners(roots)
        # A corner of one variable is cut on every line; one among several is met across them too.
        self._sampled = len(variables) > 1 and (corners or any(map(_has_kink, self._laws)))
        # With nothing random, a line is still needed; all of its points are then the same.
        self._size = max(len(variables), 1)
        # Gauss–Hermite rules converge slowly for a uniform variable, and a deterioration often is
        # one. It then gets a Gauss–Legendre rule of its own, and no part in the axes.
        keys = [each.key for each in variables]
        own_rule = (
            len(keys) > 1
            and deterioration.key in keys
            and isinstance(deterioration.law, UniformLaw)
        )
        self._uniform = [keys.index(deterioration.key)] if own_rule else []
        self._found: dict[tuple[object, ...], Chances] = {}
        many_lines = self._size > 1 or parameters is not None
        slow = [many_lines and law.quantile_cost > _SLOW_QUANTILE for law in self._laws]
        self._quantiles = [
            interpolated(x) if s else x.quantile for x, s in zip(self._laws, slow, strict=True)
        ]
        self._least_error = ERROR * sum(slow) + 200 * EPS

    @property
    def dimension(self) -> int:
        """The number of variables that are integrated, with the parameters of the load."""
        return self._size + (self._parameters.size if self._parameters else 0)

    def _state(self, points: Array) -> State:
        """Return the state at rows of the variables' scores, followed by the load's parameters."""
        scores = np.clip(points[:, : self._size], -REACH, REACH)
        own = np.zeros(scores.shape, order="F")
        for column, quantile in enumerate(self._quantiles):
            own[:, column] = quantile(scores[:, column])
        values = np.clip([function(own) for function in self._functions], -_HUGE, _HUGE)
        if (undefined := np.isnan(values).any(axis=0)).any():
            self._note_undefined(scores[undefined])
            values[:, undefined] = [[0.0], [_HUGE], [0.0], [1.0]]  # it counts as a failure
        resistance, permanent, share, factor = values
        factor = np.maximum(factor, 1 / _HUGE)
        return State(resistance - permanent, resistance * share, factor, *points[:, self._size :].T)

    def _note_undefined(self, scores: Array) -> None:
        distances = np.linalg.norm(scores, axis=1)
        self._undefined = min(self._undefined, float(distances.min()))
        if self._undefined < _LEAST_UNDEFINED:
            where = self._space.describe(scores[distances.argmin()])
            raise InputError(
                f"the resistance or a load is not defined at {where}; use distributions that "
                "cannot go there, such as lognormal ones"
            )

    def _with_parameters(self, scores: Array, own: Array) -> Array:
        if self._parameters is None or not own.size:
            return np.column_stack([scores, np.tile([0.0, 1.0, 0.0], (len(scores), 1))])
        return np.column_stack([scores, *self._parameters.at_scores(own)])

    @quiet
    def _carried(self, scores: Array, time: float) -> Array:
        state = self._state(np.column_stack([scores, np.zeros((len(scores), 3))]))
        return (state.reserve - time * state.loss) / state.factor

    def carried_at(self, score: float) -> float:
        """Return roughly the load that is carried in the last year, at a score of that load."""
        return float(self._carried(-score * self._axes[:1], 1.0)[0])

    @cached_property
    def _axes(self) -> Array:
        """Orthonormal rows. The first points to where the reserve falls most quickly."""
        unit = np.delete(np.eye(self._size), self._uniform, axis=0)
        direction, point = unit[0], np.zeros(self._size)
        for _ in range(min(self._size, 3)):
            # Wide differences, so that an atom's flat stretch does not hide its variable.
            carried = self._carried(np.concatenate([point + unit, point - unit]), _TYPICAL_TIME)
            fall = (carried[len(unit) :] - carried[: len(unit)]) @ unit
            if not 0 < (length := np.linalg.norm(fall)) < math.inf:
                break
            direction = fall / length
            point = _TYPICAL_INDEX * direction
        if self._sampled:
            # With several failure modes the lines must cross each, so they aim between them.
            points = 2 * np.random.default_rng(0).standard_normal((10_000, len(unit))) @ unit
            middle = points[self._carried(points, _TYPICAL_TIME).argsort()[:500]].mean(axis=0)
            direction = middle / np.linalg.norm(middle)
        # Householder's reflection keeps each other axis close to that of one variable, so that a
        # variable that needs many nodes needs them along one axis only.
        largest = int(np.abs(unit @ direction).argmax())
        normal = direction + math.copysign(1.0, direction @ unit[largest]) * unit[largest]
        others = unit - 2 * np.outer(unit @ normal, normal) / (normal @ normal)
        return np.vstack([direction, np.delete(others, largest, axis=0)])

    def _on_lines(self, lines: Lines, points: Array, order: int) -> Array:
        """Return the lines' integrals, for rows of the scores across them and of the parameters."""
        across = len(self._axes) - 1
        origins = self._with_parameters(points[:, :across] @ self._axes[1:], points[:, across:])
        if not self._uniform:
            return lines.integrals(origins, order)
        nodes, weights = special.roots_sh_legendre(2 * order + 1)
        origins = origins.repeat(len(nodes), axis=0)
        origins[:, self._uniform[0]] = np.tile(special.ndtri(nodes), len(points))
        return weights @ lines.integrals(origins, order).reshape(len(points), len(nodes), -1)

    def _estimate(self, lines: Lines, across: int) -> Array:
        """Return the mean over the lines as if each score acted on it by a factor of its own."""
        nodes, weights = special.roots_hermitenorm(_ESTIMATE_NODES)
        points = np.vstack([np.zeros(across), np.kron(np.eye(across), nodes[:, None])])
        values = self._on_lines(lines, points, 1)
        means = weights @ values[1:].reshape(across, len(nodes), -1) / weights.sum()
        # Two scores that each raise it greatly do so in the same way, and not by their product.
        return np.fmin(values[0] * (means / values[0]).prod(axis=0), 3 * means.sum(axis=0))

    def _integrate(self, lines: Lines, across: int, rtol: float) -> tuple[Array, Array]:
        """Return the mean over the lines and its error."""
        floor = self._least_error
        # A few lines find the order of rule that all of them need.
        steps = 2 * np.eye(across)
        trial = np.vstack([np.zeros(across), steps, -steps])
        tolerance = max(0.1 * rtol, _SAMPLED_FLOOR if self._sampled else floor)
        order = max(math.ceil(-math.log10(tolerance) / 4), 1)
        finer = self._on_lines(lines, trial, order)
        while True:
            work = lines.work
            values, finer = finer, self._on_lines(lines, trial, order + 1)
            sizes = np.maximum(finer.sum(axis=0), 1e-300)
            along = _ORDER_MARGIN * float((np.abs(finer - values).sum(axis=0) / sizes).max())
            if not along > tolerance or order >= _HIGHEST_ORDER:
                break
            order += 1
        mean, errors = finer[0], np.zeros(finer.shape[1])

        def on_lines(points: Array) -> Array:
            cases = self._on_lines(lines, points, order)
            # The first column steers the grid. In it, small cases count as much as large ones.
            return np.column_stack([(cases / sizes).sum(axis=1), cases])

        if across:
            budget = int(self._effort * _BUDGET * 1.2 * len(trial) / (lines.work - work))
            rule = sampled_expectation if self._sampled else expectation
            found = rule(on_lines, across, max(0.7 * rtol, floor, along), budget)
            mean, errors = (each[1:] for each in found)
        return mean, errors + (along + floor) * mean + lines.tolerance * mean.sum()

    @quiet
    def chances(self, events: Sequence[LifeEvent], rtol: float) -> Chances:
        """Return the probability that all `events` happen, to `rtol` or as far as a budget goes.

        An `rtol` of `ESTIMATE` gives a quick guide for a search, for which no accuracy is claimed.
        """
        if (*events, rtol) in self._found:
            return self._found[*events, rtol]
        kinks, cost = [law.kink_scores for law in self._laws], _VARIABLE_COST * (1 + self._size)
        direction, tolerance = np.pad(self._axes[0], (0, 3)), min(0.01 * rtol, 1e-4)
        lines = Lines(self._state, direction, kinks, events, tolerance, cost)
        across = len(self._axes) - 1
        if self._parameters and any(event.parametric for event in events):
            across += self._parameters.size
        if rtol >= ESTIMATE / 2 and across > 0:
            mean, errors = self._estimate(lines, across), np.ones(1)
        else:
            mean, errors = self._integrate(lines, across, rtol)
            errors += sum(_inherited_error(law, mean) for law in self._laws)
            errors += sum(_inherited_error(each.law, mean, each.uses) for each in events)
        errors = errors + 2 * len(self._laws) * special.ndtr(-min(REACH, self._undefined))
        self._found[*events, rtol] = Chances(np.clip(mean, 0.0, 1.0), errors, self._sampled)
        return self._found[*events, rtol]

    def conditional(self, event: LifeEvent, given: Sequence[LifeEvent], rtol: float) -> Chances:
        """Return the probability of an event, given that others have happened."""
        if not given:
            return self.chances([event], rtol)
        joint, known = (self.chances(each, rtol / 2) for each in ([event, *given], given))
        least = np.maximum(known.values - known.errors, 1e-300)
        values = np.minimum(joint.values / np.maximum(known.values, 1e-300), 1.0)
        errors = np.minimum((joint.errors + values * known.errors) / least, 1.0)
        return Chances(values, errors, self._sampled)
