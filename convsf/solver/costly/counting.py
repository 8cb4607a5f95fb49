"""A margin over normal scores whose evaluations count towards a limit."""

import numpy as np

from convsf.model.calls import Calls, Counted
from convsf.model.distribution import Distribution
from convsf.model.evaluation import Variables
from convsf.model.graph import in_order
from convsf.numerics.arrays import Array
from convsf.solver.scores import Function


def is_counted(root: Distribution) -> bool:
    """Whether this holds a Python function whose calls are counted."""
    functions = (getattr(each.node.function, "function", None) for each in in_order([root]))
    return any(isinstance(each, Counted) for each in functions)


def counting(space: Variables, root: Distribution, calls: Calls) -> Function:
    """Return an expression as a function of scores, whose evaluations count as `calls`."""
    function = space.of_scores(root)

    def formula(scores: Array) -> Array:
        values = function(scores)
        calls.spend(len(scores), [space.describe(row) for row in scores[~np.isfinite(values)]])
        return np.where(np.isfinite(values), values, np.nan)

    return function if is_counted(root) else formula
