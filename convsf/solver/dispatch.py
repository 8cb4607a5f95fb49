"""The one dispatcher: it looks at the graph of a margin, and picks the route.

Nothing here raises for accuracy. Whoever asks must look at the error that comes back.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from convsf.model.calls import Calls
from convsf.model.correlation import INDEPENDENT, Correlation, unrelated
from convsf.model.distribution import Distribution
from convsf.model.evaluation import Variables, limits
from convsf.model.graph import in_order
from convsf.model.history import History
from convsf.numerics.arrays import quiet
from convsf.numerics.roots import Measured
from convsf.solver import sweep
from convsf.solver.convolution import ConvolutionRoute
from convsf.solver.cuts import route as cuts
from convsf.solver.cuts.conditioning import Conditioning
from convsf.solver.estimate import WORST_RTOL, Estimate, law_error
from convsf.solver.general.route import BUDGET, SAMPLING_GIVES, Ways, integrate
from convsf.solver.hermite.terms import plain_terms
from convsf.solver.life.route import through_life
from convsf.solver.problem import Memory, Problem
from convsf.solver.regrouping import LONGEST_CHAIN
from convsf.solver.scores import ScoreModel
from convsf.solver.structure import convolvable, is_smooth, modes_of, sides, undefined_part

_SLOW_SHARE = 0.075  # of the budget, for a Python function that takes no arrays: a few seconds
_MERGED_SHARE = 0.4  # of the budget, for merged variables, while the plain ones are still to try
_PRODUCT_SHARE = 3.0  # a product rule's points are cheap, and only formulas get it
_FEW_SHARED = 5  # with more variables, the lines are quicker than a product rule
_FREE_SHARE = 0.3  # of the importance; with less, the integrand is too steep for few nodes
_COSTLY = 500_000  # evaluations; a route that took so many in vain is not tried on a like margin
_LOOSE = 1e-6  # from this tolerance up, planning would take a sixth of the smooth route's time
_REGROUPING_ERROR = 1e-13  # relative; regrouping changes the last bits of constants


class Route(NamedTuple):
    """A way to a failure probability. With `last`, no later route could do better."""

    applies: Callable[[Problem], bool]
    solve: Callable[[Problem], Estimate]
    last: bool = False


def _has_history(problem: Problem) -> bool:
    return problem.history is not None


def _separable(problem: Problem) -> bool:
    margin = problem.roots[0]
    short = min(len(margin.leaves), margin.depth) <= 2 * LONGEST_CHAIN
    return problem.given is None and short and convolvable(margin, problem.correlation)


def _separable_once_regrouped(problem: Problem) -> bool:
    return problem.given is None and convolvable(problem.grouped[0], problem.correlation)


def _has_remote_corners(problem: Problem) -> bool:
    if problem.given is not None or problem.smooth is not False or not problem.simplify:
        return False
    margin = problem.simplified[0]
    return bool(margin.basics) and margin.key != problem.margin.key


def _smooth(problem: Problem) -> bool:
    return problem.given is None and bool(problem.smooth) and len(problem.variables) > 2


def _smooth_and_loose(problem: Problem) -> bool:
    if problem.rtol < _LOOSE or not _smooth(problem):
        return False
    return problem.regrouping is not None and problem.regrouping.fewest_variables > 2


def _shares(least: int, most: int) -> Callable[[Problem], bool]:
    """Return the test that some variable is left to its law, and so many are not."""

    def applies(problem: Problem) -> bool:
        if not problem.survey.readable or not problem.conditioning.free:
            return False
        return least <= len(problem.conditioning.shared) <= most

    return applies


def _smooth_with_most_left_to_a_law(problem: Problem) -> bool:
    """The integrand then changes little, and needs far fewer points than the lines do."""
    if not _smooth(problem) or not _shares(2, _FEW_SHARED)(problem):
        return False
    return problem.conditioning.free_share >= _FREE_SHARE


def _has_few_variables_and_corners(problem: Problem) -> bool:
    if not problem.survey.readable:
        return False
    pole = problem.survey.nearest_pole(problem.rtol) is not None
    rough = pole or not problem.smooth or problem.given is not None
    return rough and 1 + pole <= len(problem.unconditioned.shared) <= cuts.MOST_SHARED


def _merging_helps(problem: Problem) -> bool:
    """Tables cost time, but they hold the kinks and the competing tails of what they merge."""
    return all(x.basics for x in problem.grouped) and len(problem.merged) < len(problem.variables)


def _search_could_help(problem: Problem) -> bool:
    return len(problem.variables) <= 3 or problem.best_rtol > SAMPLING_GIVES


def _convolve(margin: Distribution, rtol: float) -> Estimate:
    load, resistance = sides(margin)
    if terms := plain_terms(load.law, resistance.law):
        return sweep.probabilities(terms, 1.0, rtol)
    laws = ConvolutionRoute(load.law, resistance.law, rtol)
    laws.require_clear_atoms()
    return laws.estimate()


def _by_convolution(problem: Problem) -> Estimate:
    return _convolve(problem.margin, problem.rtol)


def _by_regrouped_convolution(problem: Problem) -> Estimate:
    return _widened(_convolve(problem.grouped[0], problem.rtol))


def _without_remote_corners(problem: Problem) -> Estimate:
    margin, left_out = problem.simplified
    found = solve(replace(problem, margin=margin, simplify=False, tried={}))
    if left_out > max(0.3 * problem.rtol * found.pf, found.error):  # Pf is far below the guess
        return solve(replace(problem, simplify=False, tried={}))
    return _widened(found, left_out)


def _given(problem: Problem, plan: Conditioning, joint: Measured, method: str) -> Estimate:
    """Return Pf from the probability that the margin fails and that what is given holds."""
    (p, error), plan.evaluations, evaluations = joint, 0, plan.evaluations
    if problem.given is not None and error < math.inf:
        known = Solver(problem.correlation).probability(-problem.given, 0.3 * problem.rtol)
        if not known.pf > known.error:
            return Estimate.of(0.5, math.inf, method)
        p = min(p / known.pf, 1.0)
        error = (error + p * known.error) / (known.pf - known.error)
    return _widened(Estimate.of(p, error, method, evaluations=evaluations))


def _by_halving(problem: Problem) -> Estimate:
    plan = problem.conditioning
    return _given(problem, plan, cuts.by_halving(plan, _joint_rtol(problem)), cuts.HALVING)


def _joint_rtol(problem: Problem) -> float:
    return problem.rtol * (1.0 if problem.given is None else 0.7)


def _product_rule(problem: Problem, plan: Conditioning) -> Estimate:
    budget = problem.share_of_budget(_PRODUCT_SHARE)
    joint = cuts.by_product_rule(plan, problem.survey, _joint_rtol(problem), budget)
    return _given(problem, plan, joint, cuts.PRODUCT_RULE)


def _by_product_rule(problem: Problem) -> Estimate:
    return _product_rule(problem, problem.conditioning)


def _by_cuts_alone(problem: Problem) -> Estimate:
    return _product_rule(problem, problem.unconditioned)


def _by_lines(problem: Problem) -> Estimate:
    return _in_scores(problem, problem.roots, problem.variables, 1.0, "smooth")


def _by_merged_search(problem: Problem) -> Estimate:
    return _in_scores(problem, problem.grouped, problem.merged, _MERGED_SHARE, "all")


def _by_search(problem: Problem) -> Estimate:
    ways: Ways = "rough" if _by_lines in problem.tried else "all"
    return _in_scores(problem, problem.roots, problem.variables, 1.0, ways)


def _limited(problem: Problem) -> bool:
    return problem.calls is not None and problem.calls.limit is not None


def _within_limit(problem: Problem) -> Estimate:
    from convsf.solver.costly.route import within_limit  # it loads SciPy's optimisers

    def by_other_routes(budget: int) -> Estimate:
        return solve(replace(problem, budget=budget, calls=None, tried={}))

    return within_limit(problem, by_other_routes)


# From the cheapest on. Each function is tried once, until one meets the tolerance.
ROUTES = (
    Route(_limited, _within_limit, last=True),
    Route(_has_history, through_life, last=True),
    Route(_separable, _by_convolution, last=True),
    Route(_has_remote_corners, _without_remote_corners, last=True),
    Route(_smooth_and_loose, _by_lines),
    Route(_separable_once_regrouped, _by_regrouped_convolution, last=True),
    Route(_shares(0, 1), _by_halving),
    Route(_smooth_with_most_left_to_a_law, _by_product_rule),
    Route(_smooth, _by_lines),
    Route(_shares(2, cuts.MOST_SHARED), _by_product_rule),
    Route(_has_few_variables_and_corners, _by_cuts_alone),
    Route(_shares(2, 2), _by_halving),
    Route(_merging_helps, _by_merged_search),
    Route(_search_could_help, _by_search),
)


class Solver:
    """Solves margins, and carries tables and a design point from one to the next."""

    def __init__(
        self,
        correlation: Correlation = INDEPENDENT,
        budget: int = BUDGET,
        calls: Calls | None = None,
    ) -> None:
        self.correlation, self.budget, self._memory = correlation, budget, Memory()
        self.calls = calls

    @quiet
    def probability(
        self, margin: Distribution, rtol: float, given: Distribution | History | None = None
    ) -> Estimate:
        """Return P(margin < 0 | given > 0), by the first route that meets `rtol`, or the best."""
        if isinstance(given, History):
            return solve(self.over_life(margin, rtol, given))
        if given is not None and self.calls is None and unrelated(margin, given, self.correlation):
            known = Solver(self.correlation).probability(-given, 0.01)
            given = None if known.pf > known.error else given  # or a route says that it never holds
        problem = Problem(
            margin, given, self.correlation, rtol, self.budget, self._memory, self.calls
        )
        found = solve(problem)
        return found._replace(warnings=(*found.warnings, *problem.survey.warnings(found.pf)))

    def over_life(self, margin: Distribution, rtol: float, history: History) -> Problem:
        """Return the problem of a margin that has years or observations."""
        known = self.correlation, rtol, self.budget, self._memory
        return Problem(margin, None, *known, history=history)


def solve(problem: Problem) -> Estimate:
    """Try the routes that apply, until one meets the tolerance; return the best result."""
    margin, tried = problem.margin, problem.tried
    futile = problem.memory.futile.setdefault((margin.basics, margin.depth), set())
    for route in ROUTES:
        if route.solve in tried or route.solve in futile or not route.applies(problem):
            continue
        found = route.solve(problem)
        if found.error and found.pf in (0, 1):
            low, high = limits(margin)
            if low >= 0 or high < 0:
                exact = Estimate.of(float(high < 0), 0.0, "the bounds of the variables")
                found = exact._replace(evaluations=found.evaluations)
        tried[route.solve] = found
        # No other route helps with what an undefined part of the margin leaves in doubt.
        if route.last or found.within(problem.rtol) or _in_doubt(margin, found):
            break
    best = min(tried.values(), key=lambda found: found.error if found.error >= 0 else math.inf)
    for each in (_by_product_rule, _by_cuts_alone, _by_halving):
        if each in tried and tried[each].error > best.error and tried[each].evaluations > _COSTLY:
            futile.add(each)
    for other in tried.values():  # if two routes contradict each other, either may be right
        if (difference := abs(other.pf - best.pf)) > other.error + best.error:
            best = _widened(best, difference + other.error)
    return best._replace(evaluations=sum(found.evaluations for found in tried.values()))


def _in_doubt(margin: Distribution, found: Estimate) -> bool:
    return found.error < math.inf and undefined_part(margin, found.error) is not None


def _in_scores(
    problem: Problem,
    roots: Sequence[Distribution],
    variables: Sequence[Distribution],
    share: float,
    ways: Ways,
) -> Estimate:
    """Give the roots to the general routes, as functions of these variables' scores."""
    space = Variables(variables, problem.correlation.cholesky(variables))
    margin, *given = roots
    modes = modes_of(margin, {each.key for each in variables})
    model = ScoreModel(
        space.of_scores(margin),
        len(variables),
        space.describe,
        given=space.of_scores(given[0]) if given else None,
        modes=[space.of_scores(mode) for mode in modes],
        system="series" if margin.node.kind == "min" else "parallel",
        stepped=problem.survey.has_step(),
        smooth=is_smooth([*(modes or [margin]), *given], variables),
    )
    functions = [each.node.function for each in in_order(roots) if each.node.function]
    slow = not all(getattr(function, "takes_arrays", True) for function in functions)
    budget = _SLOW_SHARE * min(problem.budget, BUDGET) if slow else problem.share_of_budget(1.0)
    rtol, start = problem.rtol, problem.memory.start
    if start.point is not None and len(start.point) != len(variables):
        start.point = None
    found = integrate(model, rtol, int(share * budget), start, ways)
    if slow and found.sampled and found.pf and not found.within(max(rtol, WORST_RTOL)):
        more = integrate(model, WORST_RTOL, int(share * problem.budget), start, ways)
        found = more._replace(evaluations=found.evaluations + more.evaluations)
    unseen = problem.survey.beside_poles(found.pf) + problem.survey.within_narrow_ranges()
    return _widened(found, unseen + sum(law_error(each, found.pf) for each in variables))


def _widened(found: Estimate, error: float = 0.0) -> Estimate:
    """Add an error that the route does not know of."""
    error += found.error + _REGROUPING_ERROR * min(found.pf, 1 - found.pf)
    growth = error / found.error if 0 < found.error < math.inf else 1.0
    return found._replace(error=error, beta_error=found.beta_error * growth)


def probability(
    margin: Distribution,
    rtol: float,
    given: Distribution | None = None,
    correlation: Correlation = INDEPENDENT,
) -> Estimate:
    """Return P(margin < 0 | given > 0) and its error."""
    return Solver(correlation).probability(margin, rtol, given)
