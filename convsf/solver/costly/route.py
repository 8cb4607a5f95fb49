"""The route for a limit on the evaluations: the best result that fits in it."""

import contextlib
from collections.abc import Callable

from convsf import checks
from convsf.errors import AccuracyError, InputError
from convsf.model.calls import Calls
from convsf.model.evaluation import Variables
from convsf.solver.costly.counting import is_counted
from convsf.solver.costly.learner import MOST_POINTS, Learner
from convsf.solver.estimate import Estimate
from convsf.solver.problem import Problem

_AMPLE = 20_000  # evaluations; the search and first estimate of the other routes take about so many
_KEPT_IN_RESERVE = 300  # for kriging, whose result stands if those routes pass the limit


def _by_kriging(problem: Problem, calls: Calls, most: int) -> Estimate:
    space = Variables(problem.variables, problem.correlation.cholesky(problem.variables))
    learner = Learner(space, lambda _: problem.roots, calls, most=most)
    # The rest of the tolerance is for the integration.
    learner.run(lambda: learner.error(learner.rough) < 0.6 * problem.rtol * learner.rough)
    return learner.with_doubt(learner.estimate(0.0))


def within_limit(problem: Problem, by_other_routes: Callable[[int], Estimate]) -> Estimate:
    """Return the probability by kriging, or by the other routes if the limit leaves room."""
    calls = problem.calls
    assert calls is not None and calls.limit is not None
    if not any(map(is_counted, problem.roots)):  # a formula costs nothing to try
        other = by_other_routes(calls.limit // 2)
        if other.evaluations <= calls.limit and other.within(checks.NO_DIGIT):
            return other
        found = _by_kriging(problem, calls, MOST_POINTS)
        if abs(other.pf - found.pf) <= other.error + found.error:
            return found
        needed = f"is {calls.limit:,}, but this formula needs {other.evaluations:,}"
        raise AccuracyError.of("max_evaluations", f"{needed}: fewer miss a part of its failures")
    if calls.limit < _AMPLE:
        return _by_kriging(problem, calls, MOST_POINTS)
    found = _by_kriging(problem, calls, _KEPT_IN_RESERVE)
    with contextlib.suppress(AccuracyError, InputError):  # the limit, or a failure far out
        if not found.within(problem.rtol):
            other = by_other_routes((calls.limit - calls.count) // 2)
            # Those routes search everywhere, so they stand if the two disagree.
            if other.error < found.error or abs(other.pf - found.pf) > other.error + found.error:
                found = other
    return found._replace(evaluations=calls.count)
