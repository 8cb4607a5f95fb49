"""The values of expressions, as vectorised functions of independent standard normal scores."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import numpy as np

from convsf.model.compiling import law_of
from convsf.model.graph import Expression, in_order
from convsf.model.operations import EVERYWHERE, OPERATIONS, Interval, bounds
from convsf.model.text import brief
from convsf.numerics.arrays import Array, quiet

_MOST_NAMED = 12  # variables in a message

Values = dict[bytes, Any]  # of expressions, by their keys


def steps(roots: Sequence[Expression], known: Collection[bytes]) -> list[Expression]:
    """Return what must be evaluated to get from the `known` expressions to the roots."""
    order = in_order(roots, lambda each: each.key in known or not each.basics)
    return [each for each in order if each.key not in known]


def evaluate(order: Sequence[Expression], values: Values) -> None:
    """Add the value of each of these `steps` to `values`."""
    for each in order:
        if each.basics:
            values[each.key] = each.node.evaluate([values[p.key] for p in each.node.operands])
        else:
            values[each.key] = law_of(each).support[0]


def evaluator(
    roots: Sequence[Expression], known: Collection[bytes]
) -> tuple[Callable[[Values], Values], set[bytes]]:
    """Return a function from the `known` values to the roots', and the known keys that it needs.

    It is for many calls on large arrays: constants are worked out once, and each value is dropped
    after its last use.
    """
    order = steps(roots, known)
    constants: Values = {}
    evaluate([each for each in order if not each.basics], constants)
    needed, program = {root.key for root in roots}, []
    for each in reversed([each for each in order if each.basics]):
        kind, operands, numbers, _, own = each.node
        keys = [part.key for part in operands]
        function = own or OPERATIONS[kind].function
        program.append((each.key, function, keys, [*numbers.values()], {*keys} - needed))
        needed.update(keys)
    program.reverse()

    def run(values: Values) -> Values:
        values.update(constants)
        for key, function, keys, numbers, spent in program:
            values[key] = function(*[values[each] for each in keys], *numbers)
            for each in spent:
                del values[each]
        return values

    return run, needed.intersection(known)


@quiet
def limits(root: Expression, own: Callable[..., Interval | None] = lambda *_: None) -> Interval:
    """Return bounds on an expression. They may be too wide if a variable is used twice.

    `own` gets each part and the bounds found so far, by key, and may give that part's.
    """
    found: dict[bytes, Interval] = {}
    for each in in_order([root], lambda each: each.is_leaf or not each.basics):
        kind, operands, numbers, *_ = each.node
        if known := own(each, found):
            found[each.key] = known
        elif each.is_leaf or not each.basics:
            found[each.key] = law_of(each).support
        elif kind in OPERATIONS:
            found[each.key] = bounds(kind, [found[part.key] for part in operands], numbers)
        else:
            found[each.key] = EVERYWHERE
    return found[root.key]


class Variables:
    """Random variables as functions of independent standard normal scores, a column for each.

    Attributes
    ----------
    variables : list
    cholesky : array or None
        Takes the independent scores to the variables' own, if these are correlated.
    """

    def __init__(self, variables: Sequence[Any], cholesky: Array | None = None) -> None:
        self.variables, self.cholesky = list(variables), cholesky
        self._columns = {each.key: index for index, each in enumerate(self.variables)}

    def own_scores(self, scores: Array) -> Array:
        """Return each variable's own normal score, for rows of independent scores."""
        return scores if self.cholesky is None else scores @ self.cholesky.T

    @quiet
    def values(self, scores: Array) -> Array:
        """Return the variables' values, for rows of independent scores."""
        pairs = zip(self.variables, self.own_scores(scores).T, strict=True)
        return np.column_stack([law_of(each).quantile(column) for each, column in pairs])

    def describe(self, scores: Array) -> str:
        """Write the variables' values at one row of scores: of many, the most unusual."""
        values, sizes = self.values(scores[None])[0], np.abs(self.own_scores(scores))
        shown = sorted(np.argsort(-sizes, kind="stable")[:_MOST_NAMED])
        return ", ".join(f"{brief(self.variables[i])} = {values[i]:.4g}" for i in shown)

    def of_values(self, root: Expression) -> Callable[[Array], Array]:
        """Return an expression as a function of rows of the variables' values."""
        run = evaluator([root], self._columns)[0]

        @quiet
        def function(values: Array) -> Array:
            known = {key: values[:, index] for key, index in self._columns.items()}
            return run(known)[root.key] + np.zeros(len(values))

        return function

    def all_of_scores(self, roots: Sequence[Expression]) -> Callable[[Array], Values]:
        """Return a function from rows of independent scores to the values of the roots."""
        run, needed = evaluator(roots, self._columns)
        columns = [
            (key, index, law_of(self.variables[index]).quantile)
            for key, index in self._columns.items()
            if key in needed
        ]

        def function(scores: Array) -> Values:
            with np.errstate(all="ignore"):
                own = scores.T if self.cholesky is None else self.cholesky @ scores.T
                return run({key: quantile(own[index]) for key, index, quantile in columns})

        return function

    def of_scores(self, root: Expression) -> Callable[[Array], Array]:
        """Return an expression as a function of rows of independent scores."""
        values = self.all_of_scores([root])
        if not root.basics:
            return lambda scores: np.full(len(scores), values(scores)[root.key])
        return lambda scores: values(scores)[root.key]
