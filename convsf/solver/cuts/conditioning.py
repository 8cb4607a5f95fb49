"""The probability of failure given the shared variables; the others are left to their laws.

Given the shared variables, each failure mode is an inequality in one variable of its own, so its
probability is a tail of that variable's law, and the modes are independent.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from convsf.laws.accuracy import Accuracy
from convsf.laws.base import GRID, Law
from convsf.model.correlation import Correlation
from convsf.model.distribution import Distribution, as_distribution
from convsf.model.evaluation import Values, evaluator
from convsf.model.graph import in_order, variables_of
from convsf.model.rewriting import substituted
from convsf.numerics.arrays import Array
from convsf.numerics.caching import cached_property
from convsf.solver.cuts.plan import CutFunction, Scores, linearised
from convsf.solver.cuts.switches import (
    CHOICES,
    Switch,
    branches_of,
    is_positive,
    parts_of,
    pieces_of,
    switches_of,
)
from convsf.solver.estimate import law_error

_NUDGE = 1e-7  # of a score, to tell whether a function rises
_MOST_KINKS = 8  # of one law, at which panels are split; halving finds any others
_PARALLEL = 0.97  # the cosine of an angle of 14°
_MOST_BRANCHES = 200  # one for each variable that a model may have
_MOST_STEP_BRANCHES = 12  # of an inequality with no free variable
_FARTHEST_KINK = 8.0  # in scores; a law's kink beyond it has no weight

_Inequality = tuple[Law | None, Any]  # the law of a free variable, if any, and its threshold


class ScoreFunctions:
    """Expressions as functions of the variables' independent scores, an array for each.

    The arrays may have any shapes that broadcast, so that what depends on few is computed on few.
    """

    def __init__(self, variables: Sequence[Distribution], correlation: Correlation) -> None:
        self.variables = variables
        self.laws = [each.law for each in variables]
        self._columns = {each.key: index for index, each in enumerate(variables)}
        cholesky = correlation.cholesky(variables)
        self._mix(np.eye(len(variables)) if cholesky is None else cholesky)

    def _mix(self, matrix: Array) -> None:
        self.matrix = matrix  # from the axes' scores to the variables' own
        self._weights = [[(i, x) for i, x in enumerate(row.tolist()) if x] for row in matrix]
        self._last: dict[int, tuple[Any, Array]] = {}

    def turn_across(self, switches: Sequence[Distribution], centre: Array) -> None:
        """If the switches are about parallel, reflect the axes so that one lies across them.

        Their cuts then hardly move with the other axes, which need few nodes.
        """
        normals = np.array([linearised(self.of(each), centre)[:-1] for each in switches])
        if not len(normals) or np.abs(normals @ (normal := normals[0])).min() < _PARALLEL:
            return
        moved = [x for x, row in zip(self.laws, self.matrix, strict=True) if row[normal != 0].any()]
        if np.abs(normal).max() > _PARALLEL or any(
            x.tabulated or x.kink_scores.size for x in moved
        ):
            return
        axis = np.abs(normal).argmax()
        mirror = normal + np.copysign(np.arange(normal.size) == axis, normal[axis])
        self._mix(self.matrix - np.outer(self.matrix @ mirror, 2 * mirror / (mirror @ mirror)))

    def _value(self, column: int, scores: Scores) -> Array:
        (axis, weight), *others = self._weights[column]
        u = scores[axis]
        if others or weight != 1:  # the small arrays of the outer axes are added first
            u = sum(sorted((x * scores[i] for i, x in self._weights[column]), key=np.size))
        if self._last.get(column, (None,))[0] is not u:  # outer axes come again and again
            self._last[column] = u, self.laws[column].quantile(np.ravel(u)).reshape(np.shape(u))
        return self._last[column][1]

    def values_of(
        self, roots: Sequence[Distribution]
    ) -> tuple[Callable[[Scores], Values], frozenset[int]]:
        """Return a function that gives the values of the roots, and the axes that it reads."""
        run, needed = evaluator(roots, self._columns)
        columns = {key: self._columns[key] for key in needed}

        def function(scores: Scores) -> Values:
            return run({key: self._value(column, scores) for key, column in columns.items()})

        return function, frozenset(i for each in columns.values() for i, _ in self._weights[each])

    def of(self, root: Distribution) -> CutFunction:
        """Return one expression as a function."""
        values, axes = self.values_of([root])
        return CutFunction(lambda scores: values(scores)[root.key], axes)

    def _kinks(self, mixed: bool) -> dict[int, Array]:
        own = {
            i: x.kink_scores
            for i, x in enumerate(self.laws)
            if mixed == (len(self._weights[i]) > 1)
        }
        own = {axis: scores[np.abs(scores) < _FARTHEST_KINK] for axis, scores in own.items()}
        return {axis: scores for axis, scores in own.items() if scores.size}

    def kinks(self) -> dict[int, Array]:
        """Return by axis the scores at which a variable's own law is not smooth."""
        return self._kinks(mixed=False)

    def has_oblique_kinks(self) -> bool:
        """Whether a correlated variable has a kink that does not lie along an axis."""
        return bool(self._kinks(mixed=True))


def _argument_of(part: Distribution) -> Distribution:
    """Return the positive part of which this one is only a power or a multiple, or else itself."""
    while part.node.kind in ("*", "/", "power", "sqrt", "cbrt"):
        inner, *others = (each for each in part.node.operands if each.basics)
        if others or not is_positive(inner):
            break
        part = inner
    return part


class Conditioning:
    """P(every one of `events` is below 0), given some of the `variables`, which stay whole.

    Where several variables could be left free, the one of most `importance` is. Without that
    argument none is, and the probability is 0 or 1.

    Attributes
    ----------
    shared : list
        The variables that must be integrated over.
    free : set
        The keys of the variables that are left to their laws.
    functions : ScoreFunctions
        Of the shared variables' scores. `use_tables` makes them.
    """

    def __init__(
        self,
        events: Sequence[Distribution],
        variables: Sequence[Distribution],
        correlation: Correlation,
        importance: Mapping[bytes, float] | None,
    ) -> None:
        self.events, self.evaluations, self._correlation = events, 0, correlation
        self._variables = keys = {each.key: each for each in variables}
        self._importance = importance or {}
        order = in_order(events, lambda each: each.key in keys or not each.basics)
        uses = Counter(event.key for event in events)
        uses.update(p.key for x in order if x.key not in keys and x.basics for p in x.node.operands)
        self._free: dict[bytes, list[bytes]] = {}  # the most that each part could leave free
        for each in order:
            once = each.basics and uses[each.key] == 1 and each.key not in correlation.keys
            own = [each.key] if each.key in keys else self._free_in(each)
            self._free[each.key] = own if once and importance is not None else []
        self.free = {key for event in events for key in self._free[event.key]}
        # A function of one variable is quicker to evaluate than to read from its law.
        merged = [x for x in variables if x.key not in self.free and len(x.leaves) > 1]
        kept = self.free | {_argument_of(each).key for each in merged}
        variables = variables_of(events, lambda each: each.key in kept, correlation.keys)
        self._variables = {each.key: each for each in variables}
        self.shared = [each for each in variables if each.key not in self.free]
        self._open = {x.key for x in order if not self.free.isdisjoint(self._free[x.key])}
        known = [p for x in order if x.key in self._open - {*keys} for p in x.node.operands]
        self._known = [part for part in [*known, *events] if part.key not in self._open]
        self._laws: dict[bytes, Law] = {}

    def _free_in(self, expression: Distribution) -> list[bytes]:
        kind, operands = expression.node.kind, expression.node.operands
        choices = [self._free.get(part.key, []) for part in operands]
        if kind in ("min", "max", "where"):  # the condition of a where must be known
            return [key for choice in choices[kind == "where" :] for key in choice]
        if kind in ("+", "-", "*", "negative"):
            return max(choices, key=self._merit)
        return choices[0] if kind == "/" else []

    def _merit(self, keys: list[bytes]) -> tuple[int, float]:
        """The more that is left to the laws, the smoother is what remains."""
        leaves = [leaf for key in keys for leaf in self._variables[key].leaves]
        return len(keys), sum(self._importance.get(leaf, 0.0) for leaf in leaves)

    @property
    def free_share(self) -> float:
        """The free variables' share of the importance of all."""
        return self._merit([*self.free])[1] / (sum(self._importance.values()) or 1.0)

    @cached_property
    def _values(self) -> Callable[[Scores], Values]:
        return self.functions.values_of(self._known)[0]

    def use_tables(self, accuracy: Accuracy) -> None:
        """Take each law with tables of this accuracy, in both of its tails."""
        self._laws = {
            k: x.law.at_accuracy(accuracy.directed(0)) for k, x in self._variables.items()
        }
        self.functions = ScoreFunctions(self.shared, self._correlation)
        self.functions.laws = [self._laws[each.key] for each in self.shared]
        self.__dict__.pop("_values", None)  # it is made when the axes have been turned

    def laws_error(self, pf: float) -> float:
        """Bound what the errors of the shared variables' laws do to Pf."""
        return sum(law_error(each, pf, self._laws[each.key]) for each in self.shared)

    @cached_property
    def switches(self) -> list[Switch]:
        """The formula's switches, without the corners of inequalities that have no free part."""
        whole = self._variables
        moving = {
            each.key
            for x in self._inequalities
            if self._free_of(x)
            for each in parts_of([x], whole)
        }
        parts = parts_of(self.events, whole)
        return [
            each
            for part in parts
            if part.key in moving or part.node.kind not in ("min", "max", "abs", "capped")
            for each in switches_of([part], whole)
        ]

    @cached_property
    def _inequalities(self) -> list[Distribution]:
        whole = {*self._variables, *(each.key for each in self._known)}
        return [x for event in self.events for x in branches_of(event, _MOST_BRANCHES, whole)]

    def _free_of(self, inequality: Distribution) -> list[bytes]:
        parts = in_order([inequality], lambda each: each.key in self._variables or not each.basics)
        return [each.key for each in parts if each.key in self.free]

    def cut_functions(self, edges: bool, steps: bool) -> tuple[list[Distribution], bool]:
        """Return expressions at whose zeros the probability is not smooth, and whether that is all.

        With `edges`, the ends of the formula's domain count too. Without `steps`, the inequalities
        that have no free variable are left out.
        """
        kinds = ("corner", "step", "edge") if edges else ("corner", "step")
        whole, complete = self._variables, not self.functions.has_oblique_kinks()
        found = [y for x in self.switches if x.kind in kinds for y in pieces_of(x.function, whole)]
        for inequality in self._inequalities:
            if not (free := self._free_of(inequality)) and steps:
                found += (branches := branches_of(inequality, _MOST_STEP_BRANCHES, whole))
                complete &= not any(x.node.kind in CHOICES for x in parts_of(branches, whole))
            for key in free:
                kinks = _usual_kinks(self._laws[key])
                complete &= len(kinks) <= _MOST_KINKS
                for kink in kinks if len(kinks) <= _MOST_KINKS else ():
                    found.append(substituted(inequality, {key: as_distribution("", kink)}))
                found += self._sign_factors(inequality)
        return list({each.key: each for each in found if each.basics}.values()), complete

    def _sign_factors(self, part: Distribution) -> list[Distribution]:
        """Return the factors of a whole margin that have no free variable: each turns its sign."""
        if not self._free_of(part):
            return [] if is_positive(part) else [part]
        if part.key in self.free or part.node.kind not in ("*", "/", "negative"):
            return []
        return [x for operand in part.node.operands for x in self._sign_factors(operand)]

    def _tail(
        self, x: Distribution, w: Any, side: Any, values: Values, seen: list[_Inequality] | None
    ) -> tuple[Any, Any]:
        """Return P(x < w) on side +1 and P(x > w) on side −1, and its error.

        With a list `seen`, only gather the inequalities that this comes down to.
        """
        if x.key not in self._open or x.key in self.free:
            free = self._laws[x.key] if x.key in self.free else None
            w = w if free else w - values[x.key]
            if seen is not None:
                seen.append((free, w))
                return 0.0, 0.0
            return _leaf_tail(free, w, side)
        kind, operands = x.node.kind, x.node.operands
        if kind in ("min", "max"):
            tails = [self._tail(part, w, side, values, seen) for part in operands]
            return _extreme(tails, (side > 0) == (kind == "min"))
        if kind == "where":
            tails = [self._tail(part, w, side, values, seen) for part in operands[1:]]
            condition = values[operands[0].key]
            p, error = (np.where(condition < 0, *pair) for pair in zip(*tails, strict=True))
            return np.where(np.isnan(condition), 0.0, p), np.where(np.isnan(condition), 1.0, error)
        if kind == "negative":
            return self._tail(operands[0], -w, -side, values, seen)
        first = operands[0].key in self._open
        inner, known = operands[not first], values[operands[first].key]
        if kind == "+" or (kind == "-" and first):
            w = w - known if kind == "+" else w + known
        elif kind == "-":
            w, side = known - w, -side
        else:
            scaled = w * known if kind == "/" else w / (known + 0.0)
            if np.all(known > 0):
                return self._tail(inner, scaled, side, values, seen)
            # Zero times the variable is neither below zero nor above it.
            w = np.where((known == 0) & (w == 0), -side * np.inf, scaled)
            side = np.where(known < 0, -side, side)
        return self._tail(inner, w, side, values, seen)

    def probability(self, scores: Scores) -> tuple[Array, Array]:
        """Return the probability given the scores of the shared variables, and its error."""
        values, shape = self._values(scores), np.broadcast_shapes(*map(np.shape, scores))
        self.evaluations += math.prod(shape)
        tails = [self._tail(event, 0.0, 1.0, values, None) for event in self.events]
        p, error = _extreme(tails, False)
        return np.broadcast_to(p, shape), np.broadcast_to(error, shape)

    def signs(self, scores: Scores, axis: int) -> list[Array]:
        """Return what changes along an axis where the probability is steep, or may peak."""
        scores = list(scores)
        shape = np.broadcast_shapes(*map(np.shape, scores))
        scores[axis] = np.broadcast_to(scores[axis], shape) + _NUDGE * np.arange(2).reshape(
            2, *[1] * len(shape)
        )
        values, seen, signs = self._values(scores), list[_Inequality](), list[Array]()
        for event in self.events:
            self._tail(event, 0.0, 1.0, values, seen)
        for law, threshold in seen:
            here, ahead = np.broadcast_to(threshold, (2, *shape))
            marks = [law.outline[len(GRID) // 2], *law.kinks[:_MOST_KINKS]] if law else [0.0]
            signs += [here > mark for mark in marks]
            signs += [ahead - here > 1e-13 * np.abs(here), np.isnan(here)]
        return signs


def _usual_kinks(law: Law) -> list[float]:
    """Return the values at which a law is not smooth, and has probability close by."""
    if law.smooth or not law.kinks.size:
        return []
    low, *_, high = law.outline[np.abs(GRID) <= _FARTHEST_KINK]
    slack = 1e-3 * (law.outline[len(GRID) // 2] - low)
    return [kink for kink in law.kinks.tolist() if low - slack <= kink <= high + slack]


def _leaf_tail(free: Law | None, w: Any, side: Any) -> tuple[Array, Array]:
    """Where the margin is not defined, all of the probability goes into the error."""
    undefined = np.isnan(w)
    if free is None:
        return (side * w > 0) * 1.0, undefined * 1.0
    if np.ndim(side) == 0 and not free.atoms.size and not undefined.any():
        p, error = free.tail_and_error(np.ravel(w), float(side))
        return p.reshape(np.shape(w)), error.reshape(np.shape(w))
    w, side = np.broadcast_arrays(np.where(undefined, 0.0, w), side)
    if free.atoms.size:  # the law gives P(X ≤ w), and equality does not fail
        w = np.where(side > 0, np.nextafter(w, -np.inf), w)
    p, error = (each.reshape(w.shape) for each in free.tail_and_error(w.ravel(), side.ravel()))
    return np.where(undefined, 0.0, p), np.where(undefined, 1.0, error)


def _extreme(tails: Sequence[tuple[Any, Any]], union: Any) -> tuple[Any, Any]:
    """Return the probability that any of independent events occurs, or that all do."""
    p, error = tails[0]
    for other, other_error in tails[1:]:
        both = p * other
        if np.ndim(union) == 0 and union:
            p, error = p + other - both, error + other_error
            continue
        together = error * (other + other_error) + other_error * p
        p, error = (
            np.where(union, p + other - both, both),
            np.where(union, error + other_error, together),
        )
    return p, error
