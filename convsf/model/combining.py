"""Variables made of several others: the smallest, the largest, a choice and a dependent sum."""

from itertools import combinations
from typing import Any

import numpy as np

from convsf.errors import InputError
from convsf.model.distribution import Comparison, Distribution, apply, as_distribution
from convsf.model.evaluation import Variables
from convsf.model.graph import Node
from convsf.model.text import brief


def _extreme(kind: str, variables: tuple[Any, ...]) -> Distribution:
    if len(variables) == 1 and isinstance(variables[0], list | tuple):
        variables = tuple(variables[0])
    if not variables:
        raise InputError(f"{kind}_of needs at least one variable")
    return apply(kind, *variables)


def min_of(*variables: Distribution | float) -> Distribution:
    """Return the smallest of several variables, as a new variable.

    The smallest of several margins is the margin of a series system.

    Parameters
    ----------
    *variables : Distribution or float
        In the same unit. They may share variables.
    """
    return _extreme("min", variables)


def max_of(*variables: Distribution | float) -> Distribution:
    """Return the largest of several variables, as a new variable.

    The largest of several margins is the margin of a parallel system.

    Parameters
    ----------
    *variables : Distribution or float
        In the same unit. They may share variables.
    """
    return _extreme("max", variables)


def where(
    condition: Comparison | bool, a: Distribution | float, b: Distribution | float
) -> Distribution:
    """Return the variable that is `a` where the condition holds, and `b` elsewhere.

    Parameters
    ----------
    condition
        A comparison with ``<``, ``<=``, ``>`` or ``>=``, such as ``slenderness <= 0.75``.
    a, b : Distribution or float
        In the same unit. Each needs to be defined only where it is used.
    """
    if isinstance(condition, bool | np.bool_):
        return as_distribution("a", a) if condition else as_distribution("b", b)
    if not isinstance(condition, Comparison):
        raise InputError.must_be("condition", condition, "such as x <= 0.75")
    return condition.choose(a, b)


def _require_rising_together(first: Distribution, second: Distribution) -> None:
    """Refuse two loads of which one falls while the other rises with a variable that they share."""
    leaves = first.leaves | second.leaves
    space = Variables(list(leaves.values()))
    for column, key in enumerate(leaves):
        if key in first.leaves and key in second.leaves:
            scores = np.zeros((49, len(leaves)))
            scores[:, column] = np.linspace(-6, 6, len(scores))
            changes = [np.sign(np.diff(space.of_scores(each)(scores))) for each in (first, second)]
            if (changes[0] * changes[1] < 0).any():
                raise InputError(
                    f"{brief(first)} and {brief(second)} cannot be at the same fractile: one falls "
                    f"while the other rises with {brief(leaves[key])}. Add them with + instead"
                )


def dependent_sum(*loads: Distribution | float) -> Distribution:
    """Return the sum of fully dependent loads, which are always at the same fractile.

    Each fractile of the sum is the sum of the loads' fractiles. Use ``+`` for independent loads.

    Parameters
    ----------
    *loads : Distribution or float
        In the same unit.
    """
    if not loads:
        raise InputError("dependent_sum needs at least one load")
    parts = tuple(as_distribution("a load", load) for load in loads)
    for first, second in combinations(parts, 2):
        if not first.basics.isdisjoint(second.basics):
            _require_rising_together(first, second)
    return Distribution(None, Node("dependent_sum", parts, {}))
