"""What follows from a limit state's history: what was learnt, tests in steps, and inspections."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from convsf import checks
from convsf.errors import AccuracyError, InputError, Message
from convsf.model.distribution import Distribution
from convsf.model.history import MOST_OBSERVATIONS, History, Observation
from convsf.model.limit_state import LimitStateModel
from convsf.model.target import Target
from convsf.numerics.arrays import quiet
from convsf.numerics.roots import Measured
from convsf.solver.dispatch import Solver
from convsf.solver.life.route import Chances, chance_of, first_failures, means_given

SHOWN = 1e-4  # the tolerance of what is shown beside an answer: β to four decimals
BY_YEAR = 1e-3  # that of each year's Pf, whose β is shown to two decimals
_UNLIKELY = 1e-3  # an observation with a smaller chance than this is questioned
_MOST_PLANNED = 12  # inspections; more than these in one life make no plan
_CHECK = "Check its unit and its value; if they are right, the model is in doubt."


def history_of(model: LimitStateModel) -> History:
    """Return all that a model knows, as a history even if it is one inequality."""
    return model.given if isinstance(model.given, History) else History(tuple(model.observations))


def without(history: History, observations: Sequence[Observation]) -> History:
    """Return a history that lacks these observations."""
    kept = (x for x in history.observations if not any(x is each for each in observations))
    return replace(history, observations=tuple(kept))


class Update(NamedTuple):
    """A variable's mean and standard deviation, before and after all that is known."""

    name: str
    mean_before: float
    std_before: float
    mean: float
    std: float


def _moments(variable: Distribution) -> tuple[float, float] | None:
    try:
        return (variable.mean, variable.std) if 0 < variable.std < math.inf else None
    except AccuracyError:  # its tail is too heavy
        return None


@quiet
def updates_of(model: LimitStateModel) -> tuple[Update, ...]:
    """Return how each lasting variable of the margin or of a reading has moved."""
    history = history_of(model)
    seen = {key for each in history.observations for key in each.margin.leaves}
    if not seen.isdisjoint(model.correlation.keys):
        seen.update(model.correlation.keys)
    used = model.names_in(model.definition).union(
        *(model.names_in(each) for each in model.comparisons if each.sign == "=")
    )
    before = {
        name: moments
        for name, x in model.random.items()
        if name in used and name not in model.life.yearly and not seen.isdisjoint(x.leaves)
        if (moments := _moments(x))
    }
    if not before:
        return ()
    standard = [(model.values[name] - mean) / std for name, (mean, std) in before.items()]
    problem = Solver(model.correlation).over_life(model.margin, 0.1 * SHOWN, history)
    found = means_given(problem, [*standard, *(each * each for each in standard)])
    shifts, squares = found.values.reshape(2, -1)
    # What is left of a variable that a reading fixes is the error of the two means.
    variances = squares - shifts**2
    spreads = np.sqrt(np.where(variances > 1e-12 * squares, variances, 0.0))
    return tuple(
        Update(name, mean, std, mean + std * shift, std * spread)
        for (name, (mean, std)), shift, spread in zip(
            before.items(), shifts.tolist(), spreads.tolist(), strict=True
        )
    )


def surprises(model: LimitStateModel, updates: Callable[[], Sequence[Update]]) -> Iterator[str]:
    """Question each observation that the model makes very unlikely, alone or beside the others."""
    history, questioned = history_of(model), False
    problem = Solver(model.correlation).over_life(model.margin, SHOWN, history)
    for each in history.observations:
        if (chance := chance_of(problem, each)) >= _UNLIKELY:
            continue
        questioned, odds = True, f"a chance of about {chance:.0e}"
        if each.years is not None:
            text = f"The model gives the {each.text} {odds}. Check the units and the loads."
            yield Message(text, "survived_years")
        elif each.sign == "=":
            text = f"The reading {each.text!r} is very unlikely: one so far out has {odds}."
            yield Message(f"{text} {_CHECK}", "given")
        else:
            yield Message(
                f"The model gives the observation {each.text!r} {odds}. {_CHECK}", "given"
            )
    if questioned or not any(each.sign == "=" for each in history.observations):
        return
    in_margin = model.names_in(model.definition)
    for moved in updates() if len(history.observations) > 1 else ():
        distance = abs(model.values[moved.name].law.score_at(moved.mean))
        if moved.name not in in_margin and special.ndtr(-distance) < 0.5 * _UNLIKELY:
            yield Message(
                f"The observations do not fit each other: together they need {moved.name} = "
                f"{moved.mean:.3g}, which is very unlikely. Check their values and their years.",
                "given",
            )


class Step(NamedTuple):
    """The chance of breaking a structure at one `load`, given that it carried the one before."""

    load: float
    pf: float
    error: float


def step_loads(steps: Any, domain: checks.Domain = checks.finite) -> list[float]:
    """Check the loads at which a test stops on its way."""
    loads = np.ravel(domain.each("steps", [] if steps is None else steps)).tolist()
    if len(loads) > MOST_OBSERVATIONS:
        raise InputError.of(
            "steps", f"has {len(loads)} loads, but the limit is {MOST_OBSERVATIONS}"
        )
    return loads


def in_steps(
    loads: Sequence[float], last: float, breaking: Callable[[float], Measured]
) -> tuple[Step, ...]:
    """Return the steps of a test that ends at `last`. `breaking` gives the chance up to a load.

    Whatever breaks under one load breaks under a harder one, so each chance is a difference.
    Loads that are harder than the last are left out.
    """
    found = {load: breaking(load) for load in dict.fromkeys([*loads, last])}
    rising = found[max(found)][0] >= found[min(found)][0]
    steps, broken, doubt = [], 0.0, 0.0
    for load in sorted(found, reverse=not rising):
        chance, error = found[load]
        left = max(1 - broken, 1e-300)
        steps.append(Step(load, max(chance - broken, 0.0) / left, min((error + doubt) / left, 1.0)))
        broken, doubt = chance, error
        if load == last:
            break
    return tuple(steps)


def tested_by(model: LimitStateModel, name: str) -> int | None:
    """Return the number of the one observation that has this constant, if it is a test."""
    own = [i for i, each in enumerate(model.comparisons) if name in model.names_in(each)]
    in_margin = name in model.names_in(model.definition)
    return (
        own[0]
        if len(own) == 1 and not in_margin and model.comparisons[own[0]].sign != "="
        else None
    )


def breaking(model: LimitStateModel, test: int, solver: Solver) -> Measured:
    """Return the chance that an observation does not hold, given all the others."""
    own = model.observations[test]
    rest = replace(without(history_of(model), [own]), years=None)
    found = solver.probability(own.margin, 0.01 * SHOWN, rest if rest.observations else None)
    return found.pf, found.error


class Plan(NamedTuple):
    """Inspections that keep the yearly β at its target, as long as they find nothing."""

    years: tuple[float, ...]  # counted from today; each is at the end of that year
    rates: Chances  # of a failure in each year that the plan covers, given none before
    complete: bool  # whether it covers the whole period


@quiet
def plan_inspections(model: LimitStateModel, target: Target) -> Plan:
    """Put each inspection at the end of the last year that still meets the yearly target."""
    history, age = history_of(model), model.life.survived_years
    assert history.years is not None
    coming, solver, allowed = history.years, Solver(model.correlation), target.over(1).pf
    rates, errors = np.zeros((2, len(coming.times)))
    done, planned, found_nothing = 0, list[float](), list[Observation]()
    while True:
        survived = [Observation(model.margin, ">=", years=coming.part(0, done))] * bool(done)
        known = (*history.observations, *found_nothing, *survived)
        rest = replace(history, observations=known, years=coming.part(done, None))
        own = first_failures(solver.over_life(model.margin, BY_YEAR, rest)).given_survival()
        rates[done:], errors[done:] = own.values, own.errors
        missed = own.values > allowed * coming.counts[done:]
        if not missed.any():
            return Plan(tuple(planned), Chances(rates, errors), True)
        done += int(missed.argmax())
        if done in planned or len(planned) == _MOST_PLANNED:
            useful = tuple(year for year in planned if year != done)
            return Plan(useful, Chances(rates[:done], errors[:done]), False)
        planned.append(done)
        found_nothing += [model.observation_in(age + done, x) for x in model.life.inspections]
