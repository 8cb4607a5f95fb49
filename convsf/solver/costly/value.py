"""The value of a constant that meets a target, within a limit on the evaluations.

The constant is one more coordinate of the stand-ins, so that all evaluations serve all its values.
"""

import math
from functools import cache

import numpy as np
from scipy import optimize, special

from convsf.errors import AccuracyError
from convsf.model.calls import Calls
from convsf.model.distribution import Distribution
from convsf.model.limit_state import LimitStateModel
from convsf.numerics.arrays import quiet
from convsf.solver import targets
from convsf.solver.costly.counting import counting, is_counted
from convsf.solver.costly.learner import METHOD, Learner, require_room

_STEP_RANGE = (0.2, 2.3)  # of the value's logarithm, in search of a change of sign
_MOST_STEPS = 20
_USUAL_STEP = 0.1
_START_CALLS = 12  # about what the start takes beside its slope
_LONGEST_MOVE = 3.0  # of t, between two batches
_SLOPE_MARGIN = 1.25  # on the error of the value, since β is not quite linear in t
_MOST_INDEX_ERROR = 0.5  # beyond this it is not even nearly linear


def _not_found(name: str, beta: float, value: float) -> AccuracyError:
    return AccuracyError(
        f"no value of {name} was found for β = {beta:.5g} within `max_evaluations`; the search "
        f"ended at {value:.4g}. Give a first guess of the right sign and size in `variables`"
    )


def _start(model: LimitStateModel, name: str, beta: float, calls: Calls) -> tuple[float, float]:
    """Return about the value, and the step of its logarithm that moves β by 1.

    The value makes the margin 0 at the distance β, in the direction in which it falls fastest.
    """
    size, value = len(model.space.variables), float(model.values[name]) or 1.0

    def margins(value: float, points: np.ndarray) -> np.ndarray:
        return counting(model.space, model.with_constant(name, value).margin, calls)(points)

    at_medians, *beside = margins(value, np.eye(size + 1, size, -1))
    fall = at_medians - np.array(beside)
    if not 0 < (slope := math.hypot(*fall)) < math.inf:
        raise _not_found(name, beta, value)

    @cache
    def miss(t: float) -> float:
        if math.isnan(margin := margins(value * math.exp(t), beta * fall[None] / slope)[0]):
            raise _not_found(name, beta, value * math.exp(t))
        return margin

    near, far = (0.0, 0.2) if miss(0.0) * (miss(0.2) - miss(0.0)) <= 0 else (0.2, 0.0)
    for _ in range(_MOST_STEPS):
        if miss(near) * miss(far) <= 0:
            t = optimize.brentq(miss, near, far, xtol=0.05)
            unit = slope * _USUAL_STEP / abs(miss(t + _USUAL_STEP) - miss(t))
            # After a long way the slope is that of another design, and says little.
            return value * math.exp(t), min(unit, 0.5) if abs(t) < 1 else _USUAL_STEP
        # Twice the secant's step passes the root, but seldom a second root beyond it.
        step = 2 * abs((far - near) * miss(far) / (miss(near) - miss(far)))
        near, far = far, far + math.copysign(np.clip(step, *_STEP_RANGE), far - near)
    raise _not_found(name, beta, value * math.exp(near))


@quiet
def value_within_limit(
    model: LimitStateModel, name: str, beta: float, rtol: float, guess: bool
) -> targets.Root:
    """Return the value near the model's own at which it has this β; raise if none is found."""
    calls = model.calls
    assert calls is not None

    def roots_of(value: float) -> list[Distribution]:
        changed = model.with_constant(name, value)
        return [changed.margin, *(each.margin for each in changed.observations)]

    roots, size = roots_of(model.values[name]), len(model.space.variables)
    definitions = (model.definition, *model.comparisons)
    moving = [name in model.names_in(each) for each in definitions]
    require_room(calls, roots, size, extra=moving[0] * (size + _START_CALLS))
    start, unit = float(model.values[name]) or 1.0, _USUAL_STEP
    if moving[0]:
        start, unit = _start(model, name, beta, calls)
    elif not is_counted(roots[1]):
        start = targets.starting_value(lambda x: roots_of(x)[1], 1.0, start if guess else None)
    learner = Learner(model.space, lambda t: roots_of(start * math.exp(unit * t)), calls, moving)
    slope = math.nan  # of β in t

    def move() -> None:
        """Take Newton's steps in t, each on a population around the design points there."""
        nonlocal slope
        for _ in range(3):
            ends = [learner.functions(learner.t + side) for side in (-0.5, 0.5)]
            chances = [learner.population.probability(each)[0] for each in ends]
            low, high = -special.ndtri(np.clip(chances, 1e-300, 1 - 1e-16))
            slope = float(high - low)
            # While the constant does nothing, as a test load that is too small, it is raised.
            step = (beta - 0.5 * (low + high)) / slope if slope else math.inf
            learner.t += min(max(step, -_LONGEST_MOVE), _LONGEST_MOVE)
            if abs(step * slope) < 0.2:
                return
            learner.look()

    def enough() -> bool:
        share = learner.error(learner.rough) / (learner.rough or math.inf)
        return unit * share < 0.5 * rtol * abs(slope) * max(abs(beta), 1)

    learner.run(enough, move)
    t = learner.t
    found = learner.with_doubt(here := learner.estimate(t))
    if not (abs(slope) > 1e-3 and abs(beta - here.beta) < _MOST_INDEX_ERROR):
        raise _not_found(name, beta, start * math.exp(unit * t))
    if not found.beta_error < _MOST_INDEX_ERROR:
        raise AccuracyError(
            f"{name} may be about {start * math.exp(unit * t):.3g}, but {calls.count:,} calls "
            "are too few to state its error. Raise `max_evaluations`"
        )
    step = math.copysign(0.1, beta - here.beta) / slope
    slope = (learner.estimate(t + step).beta - here.beta) / step
    step = (beta - here.beta) / slope
    error = _SLOPE_MARGIN * found.beta_error / abs(slope) + 0.1 * abs(step)
    value = start * math.exp(unit * (t + step))
    error = abs(value) * math.expm1(min(unit * error, 10.0))
    return targets.Root(value, error, METHOD, calls.count, False, found.warnings, slope * start > 0)
