"""A margin over normal scores whose evaluations count towards a limit."""

import numpy as np

from convsf.model.calls import Calls, Counted
from convsf.model.distribution import Distribution
from convsf.model.evaluation import Variables
from convsf.numerics.arrays import Array
from convsf.solver.scores import Function


def is_counted(root: Distribution) -> bool:
    """Whether this is a Python function whose calls are counted."""
    return isinstance(getattr(root.node.function, "function", None), Counted)


def counting(space: Variables, root: Distribution, calls: Calls) -> Function:
    """Return an expression as a function of scores, whose evaluations count as `calls`."""
    function = space.of_scores(root)

    def formula(scores: Array) -> Array:
        values = function(scores)
        calls.spend(len(scores), [space.describe(row) for row in scores[~np.isfinite(values)]])
        return np.where(np.isfinite(values), values, np.nan)

    return function if is_counted(root) else formula
