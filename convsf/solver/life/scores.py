"""A model rewritten as a graph whose leaves are independent normal scores, and its inverses.

An expression that is solved for one of its scores needs no integral over that score: an inequality
becomes a tail probability, and a reading becomes a density.
"""

import math
from collections.abc import Callable, Collection, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import numpy as np

from convsf.laws.base import Law, log_phi
from convsf.laws.elementary import NormalLaw
from convsf.laws.functions import FUNCTIONS
from convsf.model.correlation import Correlation
from convsf.model.distribution import Constant, Distribution, applied, apply
from convsf.model.evaluation import limits
from convsf.model.graph import Node
from convsf.model.history import Smooth
from convsf.model.operations import Interval
from convsf.numerics.arrays import Array
from convsf.solver.cuts.switches import parts_of, switches_of
from convsf.solver.life.quantiles import REACH, quantile_of

_STANDARD = NormalLaw(0.0, 1.0)


def new_score() -> Distribution:
    """Return a new standard normal leaf."""
    return Distribution(_STANDARD, Node("score", (), {}))


# A leaf that is always 0. What rests on it stays a graph, even where a number would be infinite.
ZERO = new_score()


class Quantile(Smooth):
    """A variable as a function of its score."""

    def __init__(self, law: Law) -> None:
        super().__init__(self._at, law.kink_scores.tolist())
        self.law, self.quick = law, False

    def _at(self, scores: Array) -> Array:
        return quantile_of(self.law, scores, self.quick)


def _flat(function: Callable[[Array], Array], values: Array) -> Array:
    return function(values.ravel()).reshape(values.shape)


def law_in(expression: Distribution) -> Law | None:
    """Return the law of an expression that is a variable of the model."""
    function = expression.node.function
    return function.law if isinstance(function, Quantile) else None


def in_scores(
    variables: Sequence[Distribution], correlation: Correlation
) -> tuple[list[Distribution], dict[bytes, Distribution]]:
    """Return a score for each variable, and the variables by key as functions of the scores."""
    scores, cholesky = [new_score() for _ in variables], correlation.cholesky(variables)
    known = {}
    for index, (variable, own) in enumerate(zip(variables, scores, strict=True)):
        if cholesky is not None and np.count_nonzero(row := cholesky[index]) > 1:
            terms = (float(share) * each for share, each in zip(row, scores, strict=True) if share)
            own = reduce(partial(apply, "+"), terms)
        known[variable.key] = applied(Quantile(variable.law), "variable", own)
    return scores, known


def _within_reach(part: Distribution, found: dict[bytes, Interval]) -> Interval | None:
    kind, operands, _, _, function = part.node
    if kind == "score":
        return (0.0, 0.0) if part.key == ZERO.key else (-REACH, REACH)
    if isinstance(function, Quantile):
        return tuple(function(np.array(found[operands[0].key])).tolist())
    return function.span if isinstance(function, Smooth) else None


span = partial(limits, own=_within_reach)  # bounds on an expression of scores


def holds_any(expression: Distribution, keys: Collection[bytes]) -> bool:
    """Whether an expression depends on any of these leaves."""
    return not expression.basics.isdisjoint(keys)


_ONE = Constant(1.0)


def _linear(node: Distribution, free: Collection[bytes]) -> tuple[Any, Any, Distribution]:
    """Return a, b and x for which the node is a + b·x, and only x holds the `free` leaves."""
    kind, operands = node.node.kind, node.node.operands
    inside = [holds_any(each, free) for each in operands]
    if kind in ("copy", "negative") and not node.is_leaf:
        a, b, x = _linear(operands[0], free)
        return (a, b, x) if kind == "copy" else (None if a is None else -a, -b, x)
    if kind in ("+", "-"):
        (a, b, x), (c, d, y) = _branches(operands, free)
        if x is None or y is None or x.key == y.key:
            return _joined(kind, a, c), _joined(kind, b, d), y if x is None else x
    if (kind == "*" and not all(inside)) or (kind == "/" and not inside[1]):
        (a, b, x), other = _linear(operands[inside[1]], free), operands[inside[0]]
        slope = other if b is _ONE and kind == "*" else apply(kind, b, other)
        return None if a is None else apply(kind, a, other), slope, x
    if kind == "where" and not inside[0]:
        (a, b, x), (c, d, y) = _branches(operands[1:], free)
        if x is None or y is None or x.key == y.key:
            a, c, b, d = (0.0 if each is None else each for each in (a, c, b, d))
            terms = apply(kind, operands[0], a, c), apply(kind, operands[0], b, d)
            return *terms, y if x is None else x
    return None, _ONE, node


def _branches(operands: Sequence[Distribution], free: Collection[bytes]) -> list[tuple[Any, ...]]:
    return [_linear(x, free) if holds_any(x, free) else (x, None, None) for x in operands]


def _joined(kind: str, first: Any, second: Any) -> Any:
    """Add or subtract terms, of which None is nothing."""
    if first is None and second is not None:
        return second if kind == "+" else -second
    return first if second is None else apply(kind, first, second)


class Inverse(NamedTuple):
    """An expression has some value where its part `inner` has this `value`."""

    inner: Distribution
    value: Distribution
    slope: Distribution  # of the expression, with respect to that part
    sign: Distribution  # of the slope, also where that is 0


def _positive(value: Distribution) -> Distribution:
    return value if span(value)[0] >= 0 else apply("max", value, 0.0)


def inverse(node: Distribution, value: Distribution, free: Collection[bytes]) -> Inverse | None:
    """Undo the outer operations that lead to the `free` leaves, if they are monotone."""
    a, b, x = _linear(node, free)
    if x is not node:
        rest, (low, high) = _joined("-", value, a), span(b)
        if 0 in (low, high):  # a slope of 0 must give the infinite value on its usual side
            b = abs(b) if low == 0 else -abs(b)
        return Inverse(x, rest if b is _ONE else rest / b, b, b)
    kind, operands, numbers, _, function = node.node
    inside = [each for each in operands if holds_any(each, free)]
    if len(inside) != 1:
        return None
    x = inside[0]
    if isinstance(function, Quantile):
        law = function.law
        kinks = () if law.smooth else law.kinks.tolist()
        score = applied(Smooth(partial(_flat, law.score), kinks), "score", value)

        def slope(value: Array, score: Array) -> Array:
            return np.exp(log_phi(score) - _flat(law.log_density, value))

        return Inverse(x, score, applied(Smooth(slope), "slope", value, score), _ONE)
    if kind in ("min", "max"):  # a limit that the value never comes to is no limit
        gaps = [span(value - each) for each in operands if each is not x]
        free_of_it = all(low > 0 if kind == "max" else high < 0 for low, high in gaps)
        return Inverse(x, value, _ONE, _ONE) if free_of_it else None
    if kind == "exp":
        return Inverse(x, apply("log", _positive(value)), value, _ONE)
    if span(x)[0] < 0:
        return None
    if kind == "/":  # the divisor holds them
        ratio = _positive(value / operands[0])
        return Inverse(x, 1.0 / ratio, operands[0] * ratio**2, -operands[0])
    if (power := numbers.get("exponent", 0.5 if kind == "sqrt" else 0.0)) != 0:
        root = _positive(value) ** (1 / power)
        return Inverse(x, root, power * root ** (power - 1), Constant(math.copysign(1, power)))
    if kind in ("log", "log10", "log2"):
        each = FUNCTIONS[kind]
        root = applied(Smooth(each.inverse), "inverse", value)
        return Inverse(x, root, apply("exp", applied(Smooth(each.log_slope), "slope", root)), _ONE)
    return None


def corners(roots: Sequence[Distribution]) -> tuple[list[Distribution], bool]:
    """Return expressions that are 0 at each corner of the roots, and whether there may be more."""
    parts = parts_of(roots)
    zeros = [each.function for each in switches_of(parts) if each.kind != "edge"]
    functions = [
        (part.node.function, part.node.operands[0]) for part in parts if part.node.function
    ]
    zeros += [x - kink for function, x in functions for kink in getattr(function, "kinks", ())]
    found = {x.key: x for x in zeros if (ends := span(x))[0] < 0 < ends[1]}
    return list(found.values()), not all(isinstance(each, Smooth) for each, _ in functions)
