"""The entry to the general routes: it surveys the limit state, and picks a route for it."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from convsf.errors import InputError
from convsf.numerics.arrays import EPS, Array, quiet
from convsf.solver.estimate import Estimate
from convsf.solver.general import rays, smooth
from convsf.solver.general.corners import steps_back
from convsf.solver.general.event import Event, Integral, Tally, squares
from convsf.solver.general.sampling import integrate_sampled
from convsf.solver.general.search import Survey, standard_points, survey
from convsf.solver.scores import Function, ScoreModel

BUDGET = 4_000_000  # evaluations of the margin: about a second for a formula in ten variables

_FINEST = 1e-13  # a smaller tolerance would only chase rounding errors
_COARSEST = 0.05  # the error estimates are not checked beyond this
_PLAIN_POINTS = 64
SAMPLING_GIVES = 3e-5  # about the best relative error that sampling reaches within the budget
UNDEFINED_MATTERS = 0.01  # as a share of Pf
_NO_FAILURE = (
    "No failure was found, out to β = 37. Check the sign and the units of the margin. A very small "
    "failure region may have been missed."
)
_NO_FAILURE_GIVEN = (
    "No failure was found where `given` is above 0. What is given may rule failure out. If it "
    "should not, check the signs and the units of both margins."
)
_NO_SURVIVAL = (
    "The margin fails wherever it was tried, out to β = −37. Check its sign and its units: failure "
    "is a margin below 0."
)

Ways = Literal["all", "smooth", "rough"]  # the smooth route alone, or the others alone


@dataclass
class WarmStart:
    """Carries the design point from one solve to the next, for models that differ little."""

    point: Array | None = None


@quiet
def integrate(
    model: ScoreModel,
    rtol: float,
    budget: int = BUDGET,
    start: WarmStart | None = None,
    ways: Ways = "all",
) -> Estimate:
    """Return the failure probability, as near to `rtol` as `budget` evaluations allow.

    The error may be above `rtol`, so the caller must look at it. The survey and a first estimate
    are always made, which may take more than a very small budget.

    Raises
    ------
    InputError
        If the margin is undefined where that matters, or what is given is never true.
    """
    rtol, tally = min(max(rtol, _FINEST), _COARSEST), Tally()
    if model.given is None:
        result, safe = _probability(model, "the margin", rtol, budget, tally, start, ways)
    else:
        result, safe = _conditional(model, model.given, rtol, budget, tally, start), False
    nothing = _NO_SURVIVAL if safe else _NO_FAILURE if model.given is None else _NO_FAILURE_GIVEN
    warnings = (nothing,) if result.error and not result.value else ()
    return Estimate.of(
        result.value,
        result.error,
        result.method,
        safe=safe,
        evaluations=tally.evaluations,
        sampled=result.sampled,
        warnings=warnings,
    )


def _probability(
    model: ScoreModel,
    name: str,
    rtol: float,
    limit: int,
    tally: Tally,
    start: WarmStart | None,
    ways: Ways = "all",
) -> tuple[Integral, bool]:
    """Return the probability of the rarer of failure and survival, and whether that is survival."""
    size = model.dimension
    tally.undefined.clear()
    values = Event(model.margin, size, tally)(standard_points(_PLAIN_POINTS, size))
    if np.isnan(values).mean() > UNDEFINED_MATTERS:
        raise _undefined(model, name, tally, float(np.isnan(values).mean()))
    safe = bool((values < 0).mean() > 0.5)
    if not size:
        return Integral(0.0, 0.0, "no random variable"), safe
    # Failure of a series system is a union of events, and so is survival of a parallel one.
    modes = model.modes if (model.system == "parallel") == safe else ()
    known_smooth = bool(model.smooth and not model.modes)
    event = Event(
        model.margin, size, tally, safe, modes, model.modes, _spread(values), known_smooth
    )
    seen = survey(event, rtol, None if start is None else start.point)
    if start is not None and seen.found.settled[:1].any():
        start.point = seen.found.points[0]
    result = _by_best_route(event, seen, rtol, limit, ways, model.stepped)
    # An error of some roundings in the scores moves the probability by β times as much.
    error = result.error + 16 * EPS * (1 + seen.reach**2) * result.value
    # The probes fill the cube out to the reach, and what lies beyond it is already in the error.
    if any((np.abs(points).max(axis=1) <= seen.reach).any() for points in tally.undefined):
        undefined = _undefined_probability(model, tally)
        if undefined.value > UNDEFINED_MATTERS * (result.value + error):
            raise _undefined(model, name, tally, undefined.value)
        error += undefined.value + undefined.error
    return result._replace(value=min(result.value, 1.0), error=error), safe


def _by_best_route(
    event: Event, seen: Survey, rtol: float, limit: int, ways: Ways, stepped: bool
) -> Integral:
    """Try the routes from the cheapest on, until one reaches `rtol` or no other can do better."""
    size, tally = event.dimension, event.tally
    results: list[Integral] = []

    def reached(result: Integral | None, tolerance: float) -> bool:
        if result is not None and result.value > 0:
            results.append(result)
        return any(each.within(tolerance) for each in results)

    def share(part: float) -> int:
        return tally.evaluations + int(part * (limit - tally.evaluations))

    done = False
    if 3 <= size <= smooth.MOST_VARIABLES and ways != "rough":
        done = reached(smooth.integrate_smooth(event, seen, rtol, share(0.75)), rtol)
    if ways == "smooth":
        return results[0] if results else Integral(0.5, math.inf, smooth.METHOD)
    by_lines = done or size == 1 or not (stepped or steps_back(event, seen))
    if not done and by_lines and size <= rays.MOST_VARIABLES:
        reached(rays.integrate_rays(event, seen, rtol, share(0.75)), rtol)
    if not reached(None, max(rtol, SAMPLING_GIVES)):
        results.append(integrate_sampled(event, seen, rtol, limit, by_lines))
    best = min(results, key=lambda each: each.error)
    for other in results:  # if two routes contradict each other, either may be the right one
        if (difference := abs(other.value - best.value)) > other.error + best.error:
            best = best._replace(error=difference + other.error)
    return best


def _undefined_probability(model: ScoreModel, tally: Tally) -> Integral:
    """Return roughly the probability that the margin is NaN, from the points where it was."""
    points = np.concatenate(tally.undefined)
    event = Event(lambda u: np.where(np.isnan(model.margin(u)), -1.0, 1.0), model.dimension, tally)
    seen = survey(event, _COARSEST, points[squares(points).argmin()])
    seen = replace(seen, inside=np.concatenate([seen.inside, points]))
    result = integrate_sampled(event, seen, 0.3, tally.evaluations + 100_000)
    # Single points, such as 0/0 at the medians, have no probability.
    return result if result.value else Integral(0.0, 0.0, result.method)


def _undefined(model: ScoreModel, name: str, tally: Tally, probability: float) -> InputError:
    points = np.concatenate(tally.undefined)
    return InputError.of(
        name,
        f"is not defined (NaN) with a probability of about {probability:.1g}, which is too "
        f"much to leave out; for example at {model.describe(points[squares(points).argmin()])}. "
        "Look for a root or a logarithm of a negative number. Use a distribution that cannot take "
        "such values, or make the margin negative there if that is failure",
    )


def _conditional(
    model: ScoreModel,
    given: Function,
    rtol: float,
    limit: int,
    tally: Tally,
    start: WarmStart | None,
) -> Integral:
    """Return P(margin < 0 and given > 0) / P(given > 0)."""

    def direct(
        part: ScoreModel, name: str, share: float, most: int, warm: WarmStart | None
    ) -> Integral:
        result, safe = _probability(part, name, share * rtol, most, tally, warm)
        return result._replace(value=1 - result.value, error=result.error + EPS) if safe else result

    condition = ScoreModel(
        lambda u: -given(u), model.dimension, model.describe, stepped=model.stepped
    )
    evidence = direct(condition, "`given`", 0.3, limit // 3, None)
    if not evidence.value:
        raise InputError(
            "`given` is 0 or less at every point that was tried, but it must be a margin that is "
            "known to have been above 0"
        )
    # The two margins may have different units, and the search compares them.
    plain = standard_points(_PLAIN_POINTS, model.dimension)
    given_unit = _spread(given(plain))

    def with_condition(function: Function) -> Function:
        own_unit = _spread(function(plain))

        def both(scores: Array) -> Array:
            margin, excluded = function(scores) / own_unit, -given(scores) / given_unit
            return np.where(excluded >= 0, np.fmax(margin, excluded), np.maximum(margin, excluded))

        return both

    modes = [with_condition(mode) for mode in model.modes if model.system == "series"]
    together = replace(condition, margin=with_condition(model.margin), modes=modes)
    joint = direct(together, "the margin", 0.6, limit, start)
    value = min(joint.value / evidence.value, 1.0)
    least = evidence.value - evidence.error
    error = min((joint.error + value * evidence.error) / least, 1.0) if least > 0 else 1.0
    return Integral(value, error, joint.method, joint.sampled or evidence.sampled)


def _spread(values: Array) -> float:
    """Return a typical difference between the values, or 1 if there is none."""
    finite = np.sort(values[np.isfinite(values)])
    spread = finite[3 * finite.size // 4] - finite[finite.size // 4] if finite.size else 0.0
    return float(spread) if spread > 1e-290 else 1.0
