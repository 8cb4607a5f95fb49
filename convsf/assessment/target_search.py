"""The search for a measure that meets a target: it ends in a value, none needed, or none enough."""

import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, Literal, NamedTuple

from scipy import special

from convsf.errors import AccuracyError
from convsf.model import Target
from convsf.numerics.roots import Measured
from convsf.solver import Reliability
from convsf.solver.estimate import Estimate
from convsf.solver.results import require_within
from convsf.solver.targets import value_between

Outcome = Literal["solved", "not needed", "not enough"]

ROUGH = 1e-4  # the tolerance of Pf in plots, tables and first searches: β to four decimals
FAR_INDEX = 40.0  # stands for an infinite β
_TIE = 1e-9  # a β that is known this well, and ties with the target, meets it
_TIGHTEST = 1e-14  # no route does better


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
    asked: list[float] = []  # the tolerances; the last one's results are kept

    def estimate_at(value: float, rtol: float) -> Estimate:
        found = reliability(value, rtol)
        asked.append(rtol)
        return Estimate(found.pf, found.error, found.beta, found.beta_error, "")

    found = value_between(estimate_at, target.beta, tolerances.aim, start, (unsafe, safe), estimate)
    if not math.isfinite(found.error):
        raise AccuracyError(
            f"{name} could not be computed: β is not known well enough near the target"
        )
    root, error, after = found.value, found.error, reliability(found.value, asked[-1])
    if (
        sum(finite_beta(after)) < target.beta - 10 * tolerances.aim
        and error <= tolerances.aim * root
    ):
        # β jumps here, as it does for a resistance that is certain. Stay on the safe side.
        root = min(root + error, safe) if safe > unsafe else max(root - error, safe)
        error, after = 2 * error, reliability(root, asked[-1])
    require_within(name, root, error, tolerances.limit)
    return root, error, after
