"""Proof loading: the test load that shows a target to hold, and the reliability after a test."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from convsf import checks
from convsf.assessment.arguments import (
    Arguments,
    Capacity,
    Variable,
    is_number,
    period_and_target,
    positive_factor,
)
from convsf.assessment.plausibility import load_test_cautions, load_test_doubts, structure_cautions
from convsf.assessment.proof_model import (
    CLEAR_GAP,
    LEAST_SURVIVAL,
    KnownReserve,
    LoadTest,
    UnknownReserve,
)
from convsf.assessment.proof_results import ProofLoad, SurvivedLoad
from convsf.assessment.structure_case import Case
from convsf.assessment.target_search import Outcome, as_numbers, decisive, falls_short, meets, solve
from convsf.errors import InputError
from convsf.model import Target
from convsf.model.target import DEFAULT_TARGET
from convsf.solver import Reliability
from convsf.solver.life.decisions import step_loads


def _set_up(arguments: Arguments, assess: Callable[[Arguments], Any]) -> tuple[LoadTest, Case]:
    given = arguments.given
    years, target = period_and_target(given)
    if (given["variable"] is None) == (given["annual_variable"] is None):
        raise InputError(
            "give one of `variable` (the largest load of the target's period) and "
            "`annual_variable` (that of one year), as in gumbel:mean=60,cov=0.25"
        )
    load = ("variable", years) if given["annual_variable"] is None else ("annual_variable", 1.0)
    if step_loads(given["steps"], checks.non_negative) and given["resistance"] is None:
        raise InputError.of("steps", "needs `resistance`, or no chance of breaking is known")
    test = (UnknownReserve if given["resistance"] is None else KnownReserve)(
        **arguments.structure(*load, "load_model"),
        years=years,
        theta=positive_factor("test_uncertainty", arguments.variable("test_uncertainty")),
        survived_years=checks.non_negative("survived_years", given["survived_years"]),
    )
    # A load model may turn the recorded load into an effect in another unit.
    unit = str(given["load_unit"] or (arguments.load_unit if is_number(test.factor, 1) else ""))
    doubts = list(load_test_doubts(test, arguments, unit))
    cautions = [*structure_cautions(test, arguments, target), *load_test_cautions(test, arguments)]
    return test, Case(test, arguments, target, unit, doubts, cautions, assess)


def _required(arguments: Arguments) -> ProofLoad:
    test, case = _set_up(arguments, _required)
    target, rtol = case.target, case.tolerances.side
    assert target is not None
    before = None
    if test.resistance is not None:
        before = decisive(partial(test.reliability, None), target, rtol)

    def no_load(outcome: Outcome, after: Reliability) -> ProofLoad:
        return ProofLoad(None, None, outcome, after, target, before, None, None, _case=case)

    if before and meets(before, target):
        return no_load("not needed", before)
    # A structure that stands has survived a test load of zero.
    if test.survivable(0.0) and test.estimate(0.0) > target.beta - CLEAR_GAP:
        standing = decisive(partial(test.reliability, 0.0), target, rtol)
        if meets(standing, target):
            return no_load("not needed", standing)
    safe, best = test.search(target, rtol)
    if best and falls_short(best, target):
        return no_load("not enough", best)
    value, error, after = solve(
        "the proof load",
        test.reliability,
        target,
        unsafe=0.0,
        safe=safe,
        start=test.guess(target.beta),
        tolerances=case.tolerances,
        estimate=None if test.plain else test.estimate,
    )
    chance = chance_error = None
    least, most = test.breaking(value - error, rtol), test.breaking(value + error, rtol)
    if least and most:
        chance = 0.5 * (least[0] + most[0])
        chance_error = 0.5 * abs(most[0] - least[0]) + max(least[1], most[1])
    return ProofLoad(
        value, error, "solved", after, target, before, chance, chance_error, _case=case
    )


def _survived(arguments: Arguments) -> SurvivedLoad:
    test, case = _set_up(arguments, _survived)
    load, rtol = arguments.given["load"], case.tolerances.side
    if not test.survivable(load):
        raise InputError(
            case.with_doubt(
                f"load is {load:.10g}, but the structure survives that with a chance below "
                f"{LEAST_SURVIVAL:g}; check that all inputs are in the same unit"
            )
        )
    after = case.reliability(load)
    chance, chance_error = test.breaking(load, rtol) or (None, None)
    return SurvivedLoad(
        **as_numbers(after),
        load=load,
        target=case.target,
        before=None if test.resistance is None else test.reliability(None, rtol),
        pf_during_test=chance,
        pf_during_test_error=chance_error,
        _case=case,
    )


def proof_load(
    *,
    variable: Variable | None = None,
    annual_variable: Variable | None = None,
    target: Target | str = DEFAULT_TARGET,
    resistance: Variable | None = None,
    capacity: Capacity | None = None,
    resistance_model: Variable = 1.0,
    permanent: Variable = 0.0,
    load_model: Variable = 1.0,
    test_uncertainty: Variable = 1.0,
    deterioration: Variable = 0.0,
    trend: Variable = 0.0,
    survived_years: float = 0,
    steps: Sequence[float] = (),
    record_uncertainty: bool = False,
    load_unit: str | None = None,
    rtol: float | None = None,
) -> ProofLoad:
    """Return the lowest test load that shows a structure to meet a target.

    That is the q for which P(Q > R − G | R − G > θ·q) is the target's Pf. The test does no damage.
    All loads and the resistance are in one unit, which the result has too. A variable is a
    distribution, a number, a `Fit`, or text such as "glulam:characteristic=120".

    Parameters
    ----------
    variable : variable
        Q, the largest variable load **in the target's period**. A `Fit` is of annual maxima.
    annual_variable : variable
        In place of `variable`: the largest load of one year.
    target : Target or str
        By default β = 4.7 a year, over 50 years. Its period is the remaining life T.
    resistance : variable, optional
        R, today. Without it the reserve R − G is taken as equal to the test load, so
        P(Q > θ·q) = Pf. With an exact test load, that is on the safe side for any resistance.
    capacity : variable, str or function, optional
        If `resistance` is a strength, such as a fit of cores: the factor that takes it to R, or a
        formula such as "25 * strength^(2/3)", or a function of the strength.
    resistance_model : variable
        The model uncertainty of the resistance, a factor on R.
    permanent : variable
        G, which acts during the test as well. It may share variables with R.
    load_model : variable
        A factor on Q that keeps its value for life: a model uncertainty, or the load effect of
        one unit of a recorded load.
    test_uncertainty : variable
        θ, the true effect of the test load over the nominal one.
    deterioration : variable
        D, the share of today's resistance that is lost by the end of the T years. The year t has
        the reserve R·(1 − D·t/T) − G.
    trend : variable
        The share by which the load grows in the T years. The given load is today's, and the year t
        has that load times 1 + trend·t/T.
    survived_years : float
        The years that the structure has already carried the same loads.
    steps : list of float
        The loads at which the test stops on its way. The result's `steps` then has the chance of
        breaking the structure at each, given that it carried the one before.
    record_uncertainty : bool
        Include the uncertainty of every fit in the answer. Either way, the result also has
        `with_record_uncertainty` and `without_record_uncertainty`.
    load_unit : str, optional
        The unit that is written beside every load, such as "kNm".
    rtol : float, optional
        The largest relative error of q that is accepted. Without it the aim is 1e-9, or 1e-5 with
        four or more random inputs that are followed year by year, and the result is what is
        reached in a few seconds.

    Notes
    -----
    A test that is survived with a chance below 1e-30 is not considered.
    """
    return _required(Arguments(locals()))


def proof_load_reliability(
    load: float,
    *,
    variable: Variable | None = None,
    annual_variable: Variable | None = None,
    years: float | None = None,
    target: Target | str | None = None,
    resistance: Variable | None = None,
    capacity: Capacity | None = None,
    resistance_model: Variable = 1.0,
    permanent: Variable = 0.0,
    load_model: Variable = 1.0,
    test_uncertainty: Variable = 1.0,
    deterioration: Variable = 0.0,
    trend: Variable = 0.0,
    survived_years: float = 0,
    steps: Sequence[float] = (),
    record_uncertainty: bool = False,
    load_unit: str | None = None,
    rtol: float | None = None,
) -> SurvivedLoad:
    """Return the reliability of a structure that has survived the test `load`.

    The result holds for the period of which `variable` is the maximum: `years`, or that of the
    `target` to compare with, or else 50 years. The other arguments are those of `proof_load`, and
    `rtol` applies to Pf.
    """
    load = checks.non_negative("load", load)
    return _survived(Arguments(locals()))
