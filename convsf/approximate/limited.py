"""FORM's design point and SORM's curvatures, within a limit on the evaluations."""

import numpy as np

from convsf.approximate.problem import ApproximatedModel
from convsf.errors import AccuracyError
from convsf.model.calls import Calls
from convsf.numerics.arrays import Array
from convsf.solver.costly.counting import counting
from convsf.solver.costly.descent import Descent, descend
from convsf.solver.design_point import DesignPoint
from convsf.solver.general.event import unit

_LEAST_STEPS = 2  # the second shows how far the first was off
_MOST_DOUBT = 0.5  # of β; with more, the descent has not come near a design point
_ONE_DESCENT = (
    "with `max_evaluations` only one descent from the medians is made. Another failure mode, which "
    "may be nearer, is not searched for; solve each mode on its own too"
)


class LimitedSearch:
    """One descent, over the variables that the margin takes. With `curved`, SORM's calls are kept.

    Attributes
    ----------
    margin : function
        Of the scores of those variables.
    end : Descent
    """

    def __init__(self, problem: ApproximatedModel, calls: Calls, curved: bool = False) -> None:
        space, self._problem = problem.space, problem
        taken = np.array([bool(x.basics & problem.margin.basics) for x in space.variables])
        if space.cholesky is not None:
            taken = space.cholesky[taken].any(axis=0)
        self._axes, size = np.eye(taken.size)[taken], int(taken.sum())
        self._whole = counting(space, problem.margin, calls)
        reserve = size * size + size - 1 if curved else 0
        wanted = "a design point and its curvatures" if curved else "a design point"
        calls.require(_LEAST_STEPS * (size + 1) + reserve, f"for {wanted}")
        end = descend(self.margin, np.zeros(size), lambda: calls.room - reserve)
        if end is None and calls.failures:
            raise calls.refusal("the margin has no slope at the medians of the variables")
        if end is None or not end.doubt < _MOST_DOUBT:
            raise AccuracyError(
                f"the search for the design point did not converge in {calls.count:,} evaluations. "
                "Raise `max_evaluations` if that is the limit; or else the margin is flat or not "
                "smooth, which `reliability` accepts"
            )
        self.end: Descent = end

    def margin(self, scores: Array) -> Array:
        return self._whole(scores @ self._axes)

    def design_point(self) -> DesignPoint:
        """Return it as `located` does, with notes on what the limit left open."""
        end, space, notes = self.end, self._problem.space, [_ONE_DESCENT]
        if not end.settled:
            known = f"FORM's β is known only to about ± {end.doubt:.1g}"
            notes.insert(0, f"the descent has not settled, so {known}")
        alpha = -end.normal @ self._axes
        if space.cholesky is not None:
            alpha = unit(np.linalg.solve(space.cholesky.T, alpha))
        values = space.values((end.point @ self._axes)[None])[0]
        return DesignPoint(end.beta, tuple(values.tolist()), tuple(alpha.tolist()), tuple(notes))
