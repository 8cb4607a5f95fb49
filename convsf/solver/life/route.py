"""Pf given a history: the integral of failure and all that is known, over that of the latter."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from convsf.document import listed
from convsf.errors import InputError
from convsf.laws.base import GRID, Law, log_phi
from convsf.laws.reweighted import MaximumLaw
from convsf.model.distribution import Distribution
from convsf.model.history import History, Observation
from convsf.model.text import shortened
from convsf.numerics.arrays import Array, quiet
from convsf.solver.estimate import Estimate
from convsf.solver.life.integrand import Outcome
from convsf.solver.life.product import Product
from convsf.solver.life.quantiles import ERROR, REACH
from convsf.solver.life.rules import GUIDE, ON_LINES, SAMPLED, Integral, integral_of
from convsf.solver.problem import Problem

LEAST_CHANCE = 1e-36  # what is less likely than this counts as impossible
_WORK = 50  # values of a distribution function that take as long as one evaluation of a margin
_LEAST_UNDEFINED = 6.0  # a score; what is undefined further out only adds to the error
_SHOWN_YEARS = 1e-3  # the share of the worst year's Pf down to which one integral serves a year
_POLE_RTOL = 0.1  # the chance of passing a pole is given to one digit
_MOST_PASSES = 6  # over ever earlier years, each of which gains that factor or more


class Chances(NamedTuple):
    """A probability for each case, and its absolute error."""

    values: Array
    errors: Array
    sampled: bool = False
    work: float = 0.0

    def given_survival(self) -> "Chances":
        """From the chances of a first failure, return each given that none came before."""
        alive = np.maximum(1 - (self.values.cumsum() - self.values), 1e-300)
        rates = self.values / alive
        errors = (self.errors + rates * (self.errors.cumsum() - self.errors)) / alive
        return Chances(rates, errors, self.sampled)


def _inherited_error(law: Law, chance: float, uses: float = 1.0) -> float:
    """Bound what the error of a law's F does to a probability that takes it `uses` times.

    Beyond a score z, an event of the probability p has at most the probability p / Φ(−|z|).
    """
    if isinstance(law, MaximumLaw):  # a power of F has only the error of F
        return _inherited_error(law.base, chance, uses * law.count)
    if law.support[0] == law.support[1]:
        return 0.0
    weights = np.minimum(chance / special.ndtr(-np.abs(GRID)), uses)
    # Beside the bound of a formula, the error of F is only the rounding of its argument.
    counts = law.tabulated | ~np.isfinite(np.where(GRID < 0, *law.support))
    return 2 * float((np.exp(law.log_error(GRID)) * counts * weights).max())


def _outside_errors(product: Product, found: Integral) -> Integral:
    """Add the errors of the laws, and what lies beyond the scores' reach or has no value."""
    integrand, distance = product.integrand, REACH
    if (point := integrand.undefined) is not None:
        distance = min(distance, float(np.linalg.norm(point)))
        if distance < _LEAST_UNDEFINED:
            where = f" at {text}" if (text := product.describe(point)) else ""
            raise InputError(
                f"the model is not defined (NaN){where}, which is too likely to leave out. Look "
                "for a root or a logarithm of a negative number, and use distributions that cannot "
                "go there, such as lognormal ones"
            )
    # Over the largest density that its readings could have, the integral is about a probability.
    log_most = len(integrand.readings) * log_phi(0.0)
    if integrand.readings and found.centre is not None:
        log_most += float(np.nan_to_num(integrand.at(found.centre[None]).log_slopes[0], neginf=0))
    unit = math.exp(min(max(found.log_unit - log_most, -690.0), 690.0))
    chance = min(float(found.values[: integrand.width - len(integrand.factors)].sum()) * unit, 1.0)
    uses = {id(x.law): (x.law, 1.0) for x in product.variables}
    for event in integrand.events:
        uses |= {id(law): (law, float(event.years.counts.sum())) for law in event.solved.laws}
    inherited = sum(_inherited_error(law, chance, count) for law, count in uses.values())
    relative = inherited / (chance or 1.0) + ERROR * product.interpolated
    beyond = 2 * integrand.dimension * special.ndtr(-distance)
    if not integrand.dimension and not chance:
        beyond = 0.0
    errors = found.errors + relative * np.abs(found.values) + beyond / unit
    return found._replace(errors=errors, chance=chance)


def _integral(
    problem: Problem,
    margin: Distribution | None,
    history: History,
    rtol: float,
    outcome: Outcome = "fails",
    factors: Sequence[Distribution] = (),
) -> tuple[Integral, float]:
    """Return the integral of a margin's failure, if one is given, times the observations."""
    roots = [*filter(None, [margin]), *(each.margin for each in history.observations)]
    problem.memory.share_laws(roots)
    product = Product(margin, history, problem.correlation, outcome, factors)
    found = integral_of(product.integrand, rtol, _WORK * problem.budget)
    return _outside_errors(product, found), product.integrand.work


@quiet
def chance_of(problem: Problem, observation: Observation) -> float:
    """Return about the chance of an observation alone; of a reading, that of one further out."""
    assert problem.history is not None
    alone = replace(problem.history, years=None)

    def chance(sign: float) -> float:
        own = observation._replace(margin=sign * observation.margin, sign=">=")
        return _integral(problem, None, replace(alone, observations=(own,)), GUIDE)[0].chance

    above = chance(1.0)
    return min(above, chance(-1.0)) if observation.sign == "=" and above > 0.1 else above


def _impossible(problem: Problem, history: History) -> InputError:
    advice = "Check the units and the signs"
    for each in history.observations:
        if chance_of(problem, each) < LEAST_CHANCE:
            if each.years is not None:
                return InputError.of(
                    "survived_years",
                    f"is {each.years.counts.sum():g}, but with these variables the structure "
                    f"cannot have survived so long. {advice}",
                )
            return InputError.of(
                "given", f"has {each.text!r}, which cannot happen with these variables. {advice}"
            )
    texts = shortened(listed(repr(each.text) for each in history.observations), 300)
    return InputError.of(
        "given", f"has observations that cannot all be true together: {texts}. {advice}"
    )


def _known(problem: Problem, history: History, rtol: float) -> tuple[Integral, float]:
    """Return the integral of the observations alone. A search asks for it again and again."""
    key: list[Any] = [
        (x.margin.key, x.sign, x.years and np.hstack(x.years).tobytes())
        for x in history.observations
    ]
    asked, found = problem.memory.known.get(tuple(key), (math.inf, None))
    if found is not None and asked <= rtol:
        return found, 0.0
    found, work = _integral(problem, None, history, rtol)
    # Each reading lowers that figure by a factor of about 2, even if it is just as expected.
    if not found.chance > LEAST_CHANCE * 0.3 ** sum(x.sign == "=" for x in history.observations):
        raise _impossible(problem, history)
    problem.memory.known[tuple(key)] = rtol, found
    return found, work


def _conditional(problem: Problem, history: History, outcome: Outcome) -> Chances:
    rtol = problem.rtol
    known, work = Integral(np.ones(1), np.zeros(1)), 0.0
    if history.observations:
        guide = rtol >= GUIDE
        known, work = _known(problem, history, rtol if guide else 0.3 * rtol)
        rtol *= 1.0 if guide else 0.65
    joint, more = _integral(problem, problem.margin, history, rtol, outcome)
    unit = math.exp(min(joint.log_unit - known.log_unit, 690.0)) / known.values[0]
    values = np.minimum(joint.values * unit, 1.0)
    errors = (joint.errors * unit + values * known.relative) / max(1 - known.relative, 1e-300)
    return Chances(values, np.minimum(errors, 1.0), joint.sampled or known.sampled, work + more)


def through_life(problem: Problem) -> Estimate:
    """Return the probability of a failure in the history's years, given its observations."""
    history = problem.history
    assert history is not None
    found = _conditional(problem, history, "fails")
    pf = float(found.values[0])
    passed: dict[bytes, float] = {}

    def passing(divisor: Distribution) -> float:
        # The survey's own figure is that of one year, and knows nothing of the observations.
        if divisor.key not in passed:
            own = replace(problem, margin=divisor, rtol=max(problem.rtol, _POLE_RTOL))
            passed[divisor.key] = float(_conditional(own, history, "fails").values[0])
        return passed[divisor.key]

    # The lines may pass over the thin band beside a pole, which each year has anew.
    unseen = problem.survey.beside_poles(pf, passing)
    return Estimate.of(
        pf,
        min(float(found.errors[0]) + unseen, 1.0),
        SAMPLED if found.sampled else ON_LINES,
        evaluations=int(found.work),
        sampled=found.sampled,
        warnings=problem.survey.warnings(pf, passing),
    )


@quiet
def first_failures(problem: Problem) -> Chances:
    """Return the probability that the first failure comes in each of the history's years.

    Early years that are far safer than the worst fail in another way, and get an integral of their
    own. Those that are still left at the end have an error as large as their value.
    """
    history = problem.history
    assert history is not None and history.years is not None
    count, sampled = len(history.years.times), False
    values, errors = np.zeros((2, count))
    for _ in range(_MOST_PASSES):
        years = history.years.part(0, count)
        found = _conditional(problem, replace(history, years=years), "first failure")
        served = found.values > _SHOWN_YEARS * found.values.max()
        values[:count], sampled = found.values, sampled or found.sampled
        errors[:count] = np.where(served, found.errors, found.errors + found.values)
        if not (count := int(served.argmax())):
            break
    return Chances(values, errors, sampled)


@quiet
def means_given(problem: Problem, expressions: Sequence[Distribution]) -> Chances:
    """Return the mean of each expression, given the history's observations."""
    assert problem.history is not None
    found, _ = _integral(problem, None, problem.history, problem.rtol, factors=expressions)
    means = found.values[1:] / found.values[0]
    errors = found.errors[1:] / found.values[0] + np.abs(means) * found.relative
    return Chances(means, errors, found.sampled)
