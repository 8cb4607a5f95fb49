"""The conditioning routes: a conditional probability, integrated over the shared variables."""

import math
from collections.abc import Callable

import numpy as np

from convsf.laws.accuracy import USUAL_PF, Accuracy
from convsf.numerics.roots import Measured
from convsf.solver.cuts.conditioning import Conditioning
from convsf.solver.cuts.halving import COST, Halving
from convsf.solver.cuts.plan import CutFunction
from convsf.solver.cuts.rule import CutRule, Landmarks
from convsf.solver.cuts.survey import FormulaSurvey

HALVING = "conditioning on shared variables"
PRODUCT_RULE = "product rule, cut at the corners"
MOST_SHARED = 12  # three nodes on each of more axes would not fit the budget
_TABLE_SHARE = 0.3  # of the tolerance


def _with_tables(
    plan: Conditioning, rtol: float, pf: float, solve: Callable[[], Measured]
) -> Measured:
    """Solve with tables that are deep enough for about `pf`, and again if Pf is far smaller."""
    for _ in range(2):
        plan.use_tables(Accuracy.of(_TABLE_SHARE * rtol, pf))
        p, error = solve()
        error += plan.laws_error(p)
        if error <= rtol * p or p > pf or error == math.inf:
            break
        pf = max(0.01 * p, 1e-35) if error < p else 1e-35
    return min(p, 1.0), error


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


def by_product_rule(
    plan: Conditioning, survey: FormulaSurvey, rtol: float, budget: int
) -> Measured:
    """Return the probability and its error, which is infinite if the rule does not suit."""
    size, pole = len(plan.shared), survey.nearest_pole(rtol)
    poles = [each.function for each in plan.switches if each.kind == "pole"]
    if not poles:  # it is within a variable's law
        pole = None
    kinds = ("corner", "step", *["edge"] * survey.has_edge(rtol))
    rough = float(survey.masses[0]) if len(survey.masses) else USUAL_PF

    def solve() -> Measured:
        functions, (switches, complete) = plan.functions, plan.cut_functions(kinds, pole is None)
        if pole is not None:
            functions.turn_across([*poles, *switches], survey.scores_of(pole[None], functions)[0])
        elif len(survey.masses):
            likeliest = survey.scores_of(survey.failure_points[:1], functions)[0]
            functions.turn_across(switches, likeliest)
        cuts = [functions.of(each) for each in switches]
        points = survey.scores_of(survey.failure_points, functions)
        if pole is None:
            marks = Landmarks(points, survey.masses)
            rule = CutRule(size, cuts, marks, rtol, functions.kinks(), stepped=not plan.free)
            p, error = rule.expectation(plan.probability, budget, complete)
            return p, error + survey.beside_poles(p)
        # The axis that leads to the pole is halved, and the rule takes the others.
        axis = int(np.abs(survey.scores_of(pole[None], functions)).argmax())
        halving, others = Halving(plan, [axis], rtol), [i for i in range(size) if i != axis]

        def widened(scores: list) -> list:
            return [*scores[:axis], 0.0, *scores[axis:]]

        outer = [
            CutFunction(
                lambda u, f=each.function: f(widened(u)), frozenset(map(others.index, each.axes))
            )  # type: ignore[misc]
            for each in cuts
            if axis not in each.axes
        ]
        kinks = {others.index(i): x for i, x in functions.kinks().items() if i != axis}
        rule = CutRule(size - 1, outer, Landmarks(points[:, others], survey.masses), rtol, kinks)
        least = halving.rough()
        return rule.expectation(
            lambda u: halving.expectation(widened(u), least),
            2 * budget // COST,
            complete and len(outer) == len(cuts),
        )

    return _with_tables(plan, rtol, 0.03 * rough, solve)
