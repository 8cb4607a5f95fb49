"""The conditioning routes: a conditional probability, integrated over the shared variables."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from convsf.laws.accuracy import USUAL_PF, Accuracy
from convsf.numerics.roots import Measured
from convsf.solver.cuts.conditioning import Conditioning
from convsf.solver.cuts.halving import COST, Halving
from convsf.solver.cuts.plan import CutFunction, Scores, linearised
from convsf.solver.cuts.rule import CutRule, Landmarks
from convsf.solver.cuts.survey import FormulaSurvey

HALVING = "conditioning on shared variables"
PRODUCT_RULE = "product rule, cut at the corners"
MOST_SHARED = 12  # three nodes on each of more axes would not fit the budget
# Shares of the tolerance. The bound on what a table does to Pf is far wider if the table's variable
# is integrated over than if it is left free.
_RULE_SHARE, _TABLE_SHARE, _SHARED_TABLE_SHARE = 0.8, 0.3, 0.02
_WEDGE_SHARE = 0.03  # of Φ(−β): Pf is seldom less, even at a corner
_LAWS = 3  # so many free variables cost about as much as the rest of a point
_SAME_NORMAL = 1 - 1e-6  # as those of N − Ncr and 1 − N/Ncr are, at their common zero
_DEEPEST = 1e-35  # no table goes deeper


def _with_tables(
    plan: Conditioning, rtol: float, pf: float, solve: Callable[[], Measured]
) -> Measured:
    """Solve with tables that are deep enough for about `pf`, and again if Pf is far smaller."""
    share = _SHARED_TABLE_SHARE if any(x.law.tabulated for x in plan.shared) else _TABLE_SHARE
    for _ in range(2):
        plan.use_tables(Accuracy.of(share * rtol, pf))
        p, error = solve()
        error += plan.laws_error(p)
        if error <= rtol * p or p > pf or not error < math.inf:
            break
        pf = max(0.01 * p, _DEEPEST) if error < p else _DEEPEST
    # A sparse grid has negative weights, and can end below 0 where it does not converge.
    return min(max(p, 0.0), 1.0), error if error >= 0 else math.inf


def by_halving(plan: Conditioning, rtol: float) -> Measured:
    """Return the probability and its error, for a plan with at most two shared variables."""

    def solve() -> Measured:
        if not plan.shared:
            p, error = plan.probability([])
        else:
            halving = Halving(plan, range(len(plan.shared)), rtol)
            p, error = halving.expectation([0.0] * len(plan.shared), halving.rough())
        return float(p), float(error)

    return _with_tables(plan, rtol, USUAL_PF, solve)


def _cut(plan: Conditioning, survey: FormulaSurvey, rtol: float, budget: int) -> Measured:
    functions = plan.functions
    switches, complete = plan.cut_functions(survey.has_edge(rtol), steps=True)
    if len(survey.masses):
        functions.turn_across(switches, survey.scores_of(survey.failure_points[:1], functions)[0])
    marks = Landmarks(survey.scores_of(survey.failure_points, functions), survey.masses)
    cuts = [functions.of(each) for each in switches]
    size, kinks = len(plan.shared), functions.kinks()
    rule = CutRule(size, cuts, marks, rtol, kinks, stepped=not plan.free, complete=complete)
    p, error = rule.expectation(plan.probability, int(budget / max(len(plan.free) / _LAWS, 1)))
    return p, error + survey.beside_poles(p)


def _beside_pole(plan: Conditioning, survey: FormulaSurvey, rtol: float, budget: int) -> Measured:
    """Halve the axis that leads to the nearest pole, and leave the others to the product rule."""
    functions, pole = plan.functions, np.array([survey.nearest_pole(rtol)])
    switches, complete = plan.cut_functions(survey.has_edge(rtol), steps=False)
    poles = [each.function for each in plan.switches if each.kind == "pole"]
    functions.turn_across([*poles, *switches], survey.scores_of(pole, functions)[0])
    axis = int(np.abs(survey.scores_of(pole, functions)).argmax())
    others = [i for i in range(len(plan.shared)) if i != axis]

    def widened(scores: Scores) -> Scores:
        return [*scores[:axis], 0.0, *scores[axis:]]

    def narrowed(cut: CutFunction) -> CutFunction:
        axes = frozenset(map(others.index, cut.axes))
        return CutFunction(lambda scores: cut.function(widened(scores)), axes)

    cuts = [narrowed(each) for each in map(functions.of, switches) if axis not in each.axes]
    kinks = {others.index(i): x for i, x in functions.kinks().items() if i != axis}
    marks = Landmarks(survey.scores_of(survey.failure_points, functions)[:, others], survey.masses)
    halving = Halving(plan, [axis], rtol)
    rough = halving.rough()
    # Two breaks of the halved axis that cross leave a corner on the others, which is not cut.
    breaks = [each for each in map(functions.of, [*poles, *switches]) if axis in each.axes]
    at = survey.scores_of(pole, functions)[0]
    normals = np.array([linearised(each, at)[:-1] for each in breaks]).reshape(-1, at.size)
    complete &= bool(np.all(np.abs(normals @ normals.T) > _SAME_NORMAL))
    rule = CutRule(len(others), cuts, marks, rtol, kinks, complete=complete)
    return rule.expectation(lambda u: halving.expectation(widened(u), rough), budget // COST)


def by_product_rule(
    plan: Conditioning, survey: FormulaSurvey, rtol: float, budget: int
) -> Measured:
    """Return the probability and its error, which is infinite if the rule does not suit."""
    share = _RULE_SHARE * rtol
    # A pole may also lie within the law of one of the plan's variables, which then follows it.
    pole = survey.nearest_pole(share) is not None and any(x.kind == "pole" for x in plan.switches)
    pf = _WEDGE_SHARE * float(survey.masses[0]) if len(survey.masses) else USUAL_PF
    solve = partial(_beside_pole if pole else _cut, plan, survey, share, budget)
    return _with_tables(plan, rtol, pf, solve)
