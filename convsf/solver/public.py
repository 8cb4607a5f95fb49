"""The solver's public functions: the reliability of a model, and a value that meets a target."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from convsf import checks
from convsf.errors import AccuracyError, InputError, Message
from convsf.files.writing import FilePath
from convsf.library.typed import as_target, as_variable
from convsf.model.calls import Calls
from convsf.model.distribution import Distribution
from convsf.model.history import History
from convsf.model.life import Life
from convsf.model.limit_state import Given, LimitStateModel, Margin, Reader
from convsf.model.target import Target
from convsf.model.text import brief
from convsf.numerics.chunks import Progress, Workers
from convsf.numerics.digits import error_text
from convsf.solver import targets
from convsf.solver.dispatch import Solver, probability
from convsf.solver.estimate import Estimate
from convsf.solver.general.route import BUDGET, UNDEFINED_MATTERS
from convsf.solver.life import results as life
from convsf.solver.refusals import require_accepted, require_defined
from convsf.solver.results import (
    Factor,
    Mode,
    Reliability,
    require_within,
)
from convsf.solver.statement import SEPARATE, JudgedStatement, statement_of
from convsf.solver.structure import modes_of
from convsf.solver.value_by_form import METHODS, require_plain, value_by_form

Variable = Distribution | float | str
_INSISTED = 8  # times the budget for a stated rtol: 1e-4 on a system with corners can take that
_SUSPECT_INDEX = -2.9  # a fragility curve is seldom followed below this β, to a Pf above 99.8 %


def _modes(
    margin: Distribution, given: Distribution | History | None, solver: Solver, rtol: float
) -> tuple[Mode, ...]:
    parts = modes_of(margin)
    found = [Solver(solver.correlation).probability(part, rtol, given) for part in parts]
    total = sum(each.pf for each in found) or math.inf
    return tuple(
        Mode(brief(part), each.pf, each.error, each.beta, each.beta_error, each.pf / total)
        for part, each in zip(parts, found, strict=True)
    )


def _factor(
    root: targets.Root, target: Target, cautions: tuple[str, ...] = (), **rest: Any
) -> Factor:
    return Factor(
        root.value,
        root.error,
        target,
        increasing=root.increasing,
        method=root.method,
        evaluations=root.evaluations,
        sampled=root.sampled,
        cautions=(*root.warnings, *cautions),
        **rest,
    )


def failure_probability(
    load: Variable,
    resistance: Variable,
    *,
    rtol: float | None = None,
    target: Target | str | None = None,
) -> Reliability:
    """Return Pf = P(load > resistance), and β.

    Parameters
    ----------
    load, resistance : Distribution, float or str
        In the same unit. They may share variables.
    rtol : float, optional
        The largest relative error of Pf that is accepted. Without it the solver aims at 1e-9, and
        returns what it reached.
    target : Target, optional
        The result then says whether it is reached.

    Raises
    ------
    AccuracyError
        If Pf cannot be had within `rtol`.
    """
    aim, accepted = checks.tolerances(rtol)
    goal = None if target is None else as_target("target", target)
    load = as_variable("load", load, years=goal.years if goal else None)
    resistance = as_variable("resistance", resistance)
    margin = resistance - load
    found = probability(margin, aim)
    require_accepted(margin, found, accepted)
    statement = JudgedStatement(
        inputs={"load": load, "resistance": resistance},
        assumptions=(SEPARATE, "Pf holds for the period of which the load is the maximum."),
        equation="Pf = P(load > resistance)",
        rtol=aim,
        compared=(load, resistance),
    )
    return Reliability.of(found, statement=statement, target=goal)


def required_factor(
    load: Variable, resistance: Variable, target: Target | str, *, rtol: float | None = None
) -> Factor:
    """Return the factor γ on the resistance for which P(load > γ·resistance) is the target's Pf.

    Parameters
    ----------
    load, resistance : Distribution, float or str
        They may share variables. The load is taken as given: make it the maximum over the
        target's period yourself.
    target : Target
    rtol : float, optional
        The largest relative error of γ that is accepted. Without it the solver aims at 1e-9, and
        returns what it reached.

    Raises
    ------
    AccuracyError
        If no factor meets the target, or it cannot be had within `rtol`.
    """
    target, (aim, accepted) = as_target("target", target), checks.tolerances(rtol)
    load = as_variable("load", load, years=target.years)
    resistance = as_variable("resistance", resistance)
    root = targets.factor_for(load, resistance, target.beta, aim)
    if not root.error <= (strict := min(accepted, UNDEFINED_MATTERS)) * root.value:
        require_defined(resistance - load, strict * target.pf, root.error / root.value)
    require_within("the factor", root.value, root.error, accepted)
    statement = JudgedStatement(
        inputs={"load": load, "resistance": resistance},
        assumptions=(SEPARATE, "The load is the maximum of the target's period."),
        equation="P(load > factor · resistance) = the target's Pf",
        rtol=aim,
        compared=(load, resistance),
    )
    return _factor(root, target, statement=statement)


def _sign_warning(found: Estimate) -> tuple[str, ...]:
    """A margin with the wrong sign has the β of a safe structure, with a minus before it."""
    if found.beta > _SUSPECT_INDEX:
        return ()
    return ("Failure is almost certain. Failure is a margin below 0: check its sign.",)


def _missed(error: float, value: float, rtol: float | None) -> tuple[str, ...]:
    if rtol is None or error <= rtol * abs(value):
        return ()
    return (Message("`max_evaluations` did not leave room to reach `rtol`.", "max_evaluations"),)


def solve_model(
    model: LimitStateModel, rtol: float | None = None, target: Target | None = None
) -> Reliability:
    """Return what `reliability` does, for a model that has been checked."""
    (aim, accepted), (target, notes) = checks.tolerances(rtol), life.target_for(model, target)
    # A narrow `given` would always take all of the larger budget.
    insisted = rtol is not None and not isinstance(model.given, Distribution)
    solver = Solver(model.correlation, _INSISTED * BUDGET if insisted else BUDGET, model.calls)
    found = solver.probability(model.margin, aim, model.given)
    cautions, modes = model.warnings + notes + _sign_warning(found), tuple[Mode, ...]()
    if model.limited:
        cautions += _missed(found.error, found.pf, rtol)
    else:
        require_accepted(model.margin, found, accepted)
        modes = _modes(model.margin, model.given, solver, max(aim, found.error / (found.pf or 1.0)))
    statement = statement_of(model, rtol)
    result = Reliability.of(found, cautions, modes=modes, target=target, statement=statement)
    return life.with_history(result, model)


def _reader(span: Life) -> Reader:
    """A published load that is drawn anew each year is that of one year."""
    return lambda name, value: as_variable(name, value, years=1 if name in span.yearly else None)


def reliability(
    margin: Margin,
    variables: Mapping[str, Variable] | None = None,
    correlation: Mapping[tuple[str, str], float] | None = None,
    given: Given | None = None,
    rtol: float | None = None,
    *,
    formulas: Mapping[str, str] | None = None,
    target: Target | str | None = None,
    years: float | None = None,
    survived_years: float = 0,
    yearly: Sequence[str] = (),
    inspection: str | None = None,
    max_evaluations: int | None = None,
    workers: Workers = 1,
    evaluations_file: FilePath | None = None,
    progress: Progress = None,
) -> Reliability:
    """Return Pf = P(margin < 0) and β, for any limit state.

    With `years` or `given` the result is a `LifeReliability`, which has more to say.

    Parameters
    ----------
    margin : str, function or Distribution
        A formula such as "As * fy * (d - a / 2) - M", a Python function that takes the variables
        by name, or algebra on variables. The ``min`` of margins is a series system, and their
        ``max`` a parallel one.
    variables : dict
        Distributions and constants by name, in units that suit the margin.
    correlation : dict, optional
        Pearson's correlation of pairs of variables, such as ``{("As", "fy"): -0.3}``, under a
        Gaussian copula (the Nataf model).
    given : str, function, Distribution or list, optional
        What is known, up to 50 entries. Each is an inequality such as "R - G > 150", a margin that
        was above 0, or a reading such as "t0 - 30 * rate + e = 9.6", whose left side is what was
        measured, with its error.
    rtol : float, optional
        The largest relative error of Pf that is accepted. Without it the solver aims at 1e-9,
        and returns what it reached.
    formulas : dict, optional
        Named intermediate formulas, which the margin and the other formulas may use.
    target : Target, optional
        The result then says whether it is reached.
    years : float, optional
        Pf is then that of a failure in any of these years, and a formula may use ``year``.
    survived_years : float
        The years that came before those, with no failure. ``year`` counts from the first of them.
    yearly : list of str
        The variables that are drawn anew each year, such as one year's largest load.
    inspection : str, optional
        The inequality that holds if an inspection in some ``year`` finds nothing. With a `target`,
        the result then has `next_inspection`.
    max_evaluations : int, optional
        A hard limit on the calls of a costly function. The result is the best that fits in it,
        with its error, even if that misses `rtol`.
    workers : int, executor or function like map
        Makes the calls of each batch: so many processes (−1 for every core), or an executor.
    evaluations_file : str or path, optional
        Keeps each call as it is made, so that a run that was stopped goes on from there.
    progress : function, optional
        Gets the calls so far and their limit. Without it, a line is logged every ten seconds.

    Raises
    ------
    AccuracyError
        If Pf cannot be had within the tolerance.
    InputError
        If the margin is undefined where that matters, or a correlation cannot be reached.
    """
    goal = None if target is None else as_target("target", target)
    span = Life.of(years, survived_years, yearly, inspection)
    calls = Calls.asked_for(max_evaluations, workers, evaluations_file, progress)
    model = LimitStateModel(
        margin, variables, correlation, given, formulas, life=span, read=_reader(span), calls=calls
    )
    return solve_model(model, rtol, goal)


def solve_model_for(
    model: LimitStateModel,
    name: str,
    target: Target,
    rtol: float | None = None,
    guess: bool = True,
    *,
    method: str = "exact",
    steps: Sequence[float] = (),
    progress: Progress = None,
) -> Factor:
    """Return what `required_value` does. With `guess`, the model's own value is a first guess."""
    if checks.choice("method", method, METHODS) == "form":
        require_plain(model)
        if model.limited:
            raise InputError("`method=form` cannot take `max_evaluations`; use the exact method")
        exact = solve_model_for(model, name, target, rtol, guess)
        return value_by_form(model, exact, solve_model)
    (aim, accepted), (goal, notes) = checks.tolerances(rtol), life.target_for(model, target)
    target = goal or target
    if isinstance(model.values.get(name), Distribution) or name not in model.values:
        constants = [each for each in model.values if each not in model.random]
        if name not in model.values:
            raise InputError(f"{name!r} is not a constant{checks.near_miss(name, constants)}")
        raise InputError(
            f"{name} is a random variable, but only a constant can be solved for. To find its "
            f"mean, write it in the margin as a constant times a variable of mean 1",
            path=("variables", name),
        )
    in_margin = name in model.names_in(model.definition)
    observed = [i for i, each in enumerate(model.comparisons) if name in model.names_in(each)]
    if not in_margin and not observed:
        hint = checks.near_miss(name, model.names_in(model.definition))
        raise InputError(f"the margin does not depend on {name!r}{hint}")
    loads = life.checked_steps(model, name, steps)
    if model.limited:
        from convsf.solver.costly.value import value_within_limit  # it loads SciPy's optimisers

        if steps:
            raise InputError.of("max_evaluations", "cannot be used with `steps`")
        root = value_within_limit(model, name, target.beta, aim, guess)
        cautions = model.warnings + _missed(root.error, root.value, rtol)
        statement = statement_of(model.with_constant(name, root.value), rtol)
        return _factor(root, target, cautions, name=name, statement=statement)
    solver = Solver(model.correlation, targets.SEARCH_BUDGET)

    def guide_at(value: float) -> Any:
        changed = model.with_constant(name, value)
        return changed.margin if in_margin else changed.observations[observed[0]].margin

    def estimate_at(value: float, tolerance: float) -> Estimate:
        changed = model.with_constant(name, value)
        return solver.probability(changed.margin, tolerance, changed.given)

    near = float(model.values[name]) if guess else None
    start = targets.starting_value(guide_at, target.beta if in_margin else 1.0, near)
    margin_at = guide_at if in_margin else None
    root = targets.value_for(name, estimate_at, target.beta, aim, start, margin_at, progress)
    if not root.error <= (strict := min(accepted, UNDEFINED_MATTERS)) * abs(root.value):
        margin = model.with_constant(name, root.value).margin
        require_defined(margin, strict * target.pf, root.error / (abs(root.value) or root.error))
        if abs(root.value) <= root.error < math.inf:
            raise AccuracyError(
                f"{name} is 0 ± {error_text(2 * root.error)}; a relative error cannot be given for "
                "a value that may be 0"
            )
    require_within(name, root.value, root.error, accepted)
    model = model.with_constant(name, root.value)
    statement = statement_of(model, rtol)
    found = _factor(root, target, (*model.warnings, *notes), name=name, statement=statement)
    return life.value_with_history(found, model, loads, solve_model)


def required_value(
    margin: Margin,
    variables: Mapping[str, Variable],
    name: str,
    target: Target | str,
    correlation: Mapping[tuple[str, str], float] | None = None,
    given: Given | None = None,
    rtol: float | None = None,
    *,
    formulas: Mapping[str, str] | None = None,
    method: str = "exact",
    years: float | None = None,
    survived_years: float = 0,
    yearly: Sequence[str] = (),
    inspection: str | None = None,
    steps: Sequence[float] = (),
    max_evaluations: int | None = None,
    workers: Workers = 1,
    evaluations_file: FilePath | None = None,
    progress: Progress = None,
) -> Factor:
    """Return the value of the constant `name` at which a limit state meets a target.

    The constant may stand in `given`, as a test load does. With `years` or `given` the result is a
    `LifeValue`, which also has the chance of breaking the structure in such a test.

    Parameters
    ----------
    margin, variables, correlation, given, formulas, years, survived_years, yearly, inspection
        As in `reliability`. If `variables` has a number for `name`, the search starts there; if
        several values meet the target, it finds one near that number, and a warning names another.
    name : str
        The constant, such as a steel area or a partial factor.
    target : Target
        The loads are taken as given: make them the maxima over its period yourself.
    rtol : float, optional
        The largest relative error of the value that is accepted. Without it the solver aims at
        1e-9, and returns what it reached.
    method : {"exact", "form"}
        With "form", the value is the one at which FORM's β meets the target. The result then also
        has `reliability`, the exact β of that value, and `exact`, the exact value.
    steps : list of float
        The loads at which a test stops on its way to the value.
    max_evaluations, workers, evaluations_file, progress
        As in `reliability`.

    Raises
    ------
    AccuracyError
        If no value meets the target, or it cannot be had within the tolerance.
    """
    target = as_target("target", target)
    if not isinstance(name, str):
        raise InputError.must_be("name", name, "the name of a constant")
    guess = isinstance(variables, Mapping) and name in variables
    if isinstance(variables, Mapping) and not guess:
        variables = {**variables, name: 1.0}
    span = Life.of(years, survived_years, yearly, inspection)
    calls = Calls.asked_for(max_evaluations, workers, evaluations_file, progress)
    model = LimitStateModel(
        margin, variables, correlation, given, formulas, life=span, read=_reader(span), calls=calls
    )
    return solve_model_for(model, name, target, rtol, guess, method=method, steps=steps)
