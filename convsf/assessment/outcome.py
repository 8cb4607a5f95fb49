"""The search for a measure that meets a target: it ends in a value, none needed, or none enough."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, Literal, NamedTuple

from scipy import special

from convsf.errors import AccuracyError
from convsf.model import Target
from convsf.numerics.arrays import EPS
from convsf.numerics.roots import Measured, NoRootError, find_root
from convsf.solver import Reliability
from convsf.solver.estimate import Estimate
from convsf.solver.results import require_within

Outcome = Literal["solved", "not needed", "not enough"]

ROUGH = 1e-4  # the tolerance of Pf in plots, tables and first searches: β to four decimals
FAR_INDEX = 40.0  # stands for an infinite β
_TIE = 1e-9  # a β that is known this well, and ties with the target, meets it
_TIGHTEST = 1e-14  # no route does better
# The error of a root is about twice that of Pf over the slope of ln Pf, which is seldom below 1.
_SHARE_OF_PF = 0.25
_SLOPE_STEP = 0.005  # of a value, for a central difference of β
_SLOPE_MARGIN = 2.0  # on an error that is inferred from that slope


class Tolerances(NamedTuple):
    """Relative errors: the aim, the largest that is accepted, and that of the other figures."""

    aim: float
    limit: float
    side: float


@dataclass(frozen=True)
class Answer:
    """What a measure must be to meet a target.

    Attributes
    ----------
    value, error : float or None
        The measure and its estimated absolute error. Both are None unless the outcome is
        "solved": NaN would pass through a comparison such as ``snow > value`` in silence.
    outcome : {"solved", "not needed", "not enough"}
    after : Reliability
        With the measure if "solved", without one if "not needed", and the highest that can be
        reached if "not enough".
    target : Target
    """

    value: float | None
    error: float | None
    outcome: Outcome
    after: Reliability
    target: Target

    @property
    def beta(self) -> float:
        """The β of `after`: for "not enough", the highest β that can be reached.

        Where it is too far out to be resolved, this is the bound that is known to be passed.
        """
        if resolved(self.after):
            return self.after.beta
        low, high = beta_range(self.after.pf, self.after.error)
        return low if self.after.pf < 0.5 else high


def as_reliability(found: Estimate) -> Reliability:
    """Return what the solver found as a result."""
    return Reliability(
        found.pf,
        found.beta,
        found.error,
        found.beta_error,
        method=found.method,
        sampled=found.sampled,
        cautions=found.warnings,
    )


def as_numbers(reliability: Reliability) -> dict[str, Any]:
    """Return the fields of a reliability, for a result that extends it."""
    names = (each.name for each in fields(Reliability) if each.name != "target")
    return {name: getattr(reliability, name) for name in names}


def beta_range(pf: float, error: float) -> tuple[float, float]:
    """Return the lowest and the highest β of a failure probability that has an error."""
    return -float(special.ndtri(min(pf + error, 1.0))), -float(special.ndtri(max(pf - error, 0.0)))


def resolved(reliability: Reliability) -> bool:
    """Tell whether β is known to two decimals."""
    return bool(reliability.beta_error < 0.01)


def finite_beta(reliability: Reliability) -> Measured:
    """Return β and its error, both finite however far out β is."""
    if math.isfinite(reliability.beta) and reliability.beta_error < 1:  # or Pf tells it better
        return reliability.beta, reliability.beta_error
    ends = beta_range(reliability.pf, reliability.error)
    low, high = (min(max(end, -FAR_INDEX), FAR_INDEX) for end in ends)
    return 0.5 * (low + high), 0.5 * (high - low)


def meets(reliability: Reliability, target: Target) -> bool:
    """Tell whether the target is shown to hold."""
    beta, error = finite_beta(reliability)
    return beta + (error if error < _TIE else -error) >= target.beta


def falls_short(reliability: Reliability, target: Target) -> bool:
    """Tell whether the target is shown to be missed."""
    beta, error = finite_beta(reliability)
    return beta + error < target.beta


def decisive(
    reliability: Callable[[float], Reliability], target: Target, rtol: float
) -> Reliability:
    """Return a reliability to `rtol`; or more closely, if that leaves the verdict open."""
    found = reliability(rtol)
    if meets(found, target) or falls_short(found, target):
        return found
    return reliability(_TIGHTEST)


def _refine(
    miss: Callable[[float], Measured], x: float, slope: float, rtol: float, low: float, high: float
) -> Measured | None:
    """Return a root that is near `x` and its error, by secant steps from a known slope.

    That takes half of the evaluations that `find_root` needs to enclose it. Each step must shrink
    the miss as the slope foretells; where one does not, as at a jump, the answer is None.
    """
    value, error = miss(x)
    for _ in range(7):
        if abs(value) <= max(error, 0.2 * rtol * x * slope):
            return x, _SLOPE_MARGIN * (abs(value) + error) / slope + 2 * EPS * x
        x -= value / slope
        if not low <= x <= high:
            break
        before, (value, error) = value, miss(x)
        if abs(value) > 0.4 * abs(before) + 2 * error:
            break
        if abs(before) > 30 * error:  # so the secant is better than the slope was
            slope *= 1 - value / before
    return None


def _first_guess(
    miss: Callable[[float], float], start: float, low: float, high: float
) -> tuple[float, float]:
    """Return about where a rising function is zero, and its slope there; 0 if that is unknown."""
    try:
        x = find_root(lambda x: (miss(x), 1e-5), start, 0.05 * start, (low, high), 1e-7 * start)[0]
    except NoRootError:
        return start, 0.0
    near = _SLOPE_STEP * x
    if abs(miss(x)) > 1e-3 or not low <= x - near < x + near <= high:
        return x or start, 0.0
    return x, (miss(x + near) - miss(x - near)) / (2 * near)


def solve(
    name: str,
    reliability: Callable[[float, float], Reliability],
    target: Target,
    *,
    unsafe: float,
    safe: float,
    start: float,
    tolerances: Tolerances,
    estimate: Callable[[float], float] | None,
) -> tuple[float, float, Reliability]:
    """Return where β meets the target, the error of that, and the reliability there.

    `reliability` takes a value between `unsafe` and `safe`, and a tolerance. `start` is a first
    guess above zero. It also sets the scale, so the unit does not matter. Where the reliability
    is costly, a quick `estimate` of β leads near the root first.
    """
    direction = math.copysign(1.0, safe - unsafe)
    low, high = sorted((unsafe, safe))
    root = min(max(start, low), high)
    step, resolution, slope = 0.05 * root, 1e-3 * EPS * root, 0.0

    def miss(rtol: float, x: float) -> Measured:
        beta, error = finite_beta(reliability(x, rtol))
        return direction * (beta - target.beta), error + 4 * EPS * abs(target.beta)

    def search(rtol: float) -> Measured:
        if slope > 0 and (
            found := _refine(partial(miss, rtol), root, slope, tolerances.aim, low, high)
        ):
            return found
        try:
            return find_root(partial(miss, rtol), root, step, (low, high), resolution)
        except NoRootError:
            return root, math.inf

    rtol = _SHARE_OF_PF * tolerances.aim
    if estimate is not None:
        root, slope = _first_guess(
            lambda x: direction * (estimate(x) - target.beta), root, low, high
        )
    while True:
        root, error = search(rtol)
        after = reliability(root, rtol)
        # β can be nearly flat, and then Pf needs more digits than the root.
        if error <= tolerances.aim * root or rtol <= _TIGHTEST or after.error > rtol * after.pf:
            break
        step = min(step, 2 * error)
        rtol = max(rtol * max(0.1 * tolerances.aim * root / error, 1e-4), _TIGHTEST)
    if not math.isfinite(error):
        raise AccuracyError(
            f"{name} could not be computed: β is not known well enough near the target"
        )
    if sum(finite_beta(after)) < target.beta - 10 * tolerances.aim:
        # β jumps here, as it does for a resistance that is certain. Stay on the safe side.
        root, error = min(max(root + direction * error, low), high), 2 * error
        after = reliability(root, rtol)
    require_within(name, root, error, tolerances.limit)
    return root, error, after
