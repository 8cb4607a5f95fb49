"""Two variable loads that seldom peak together: the Ferry Borges–Castanheta model, and ψ0."""

import dataclasses
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from convsf import checks
from convsf.assessment.arguments import Variable, level, positive_factor
from convsf.assessment.plausibility import compared, typical
from convsf.assessment.structure import as_one
from convsf.assessment.target_search import Answer, decisive, falls_short, meets
from convsf.assessment.wording import beta_text, figures, reliability_field
from convsf.document import Document, Paragraph, Part, Result, Section, data
from convsf.errors import InputError
from convsf.fitting import Fit
from convsf.library.typed import as_target, as_variable
from convsf.model import Distribution, Target
from convsf.model.distribution import require_independent
from convsf.model.target import DEFAULT_TARGET
from convsf.model.words import input_fields, sources_of, warnings_of
from convsf.numerics.arrays import EPS
from convsf.numerics.digits import supported
from convsf.solver import Reliability
from convsf.solver.dispatch import probability
from convsf.solver.results import require_within
from convsf.solver.targets import factor_for

_LOADS = ("first", "second")
_MOST_RATIO = 8.0  # between a load and its characteristic value, unless their units differ
_ASSUMPTIONS = (
    "Each load is constant within an interval. It is independent from one interval to the next, "
    "and independent of the other load.",
    "The member is designed by expression 8.12 (6.10) of EN 1990, with the same ψ0 for both loads.",
    "The resistance does not deteriorate.",
)


def _variables(**arguments: Variable) -> dict[str, Distribution]:
    """Return the arguments as variables, no two of which may share a basic variable."""
    variables = {
        name: value.distribution if isinstance(value, Fit) else as_variable(name, value)
        for name, value in arguments.items()
    }
    require_independent(variables)
    return variables


def combined_maximum(
    first: Variable, second: Variable, *, intervals: float, renewals: int
) -> Distribution:
    """Return the largest sum of two loads in a period, after Ferry Borges and Castanheta.

    Each load holds its value through an interval, and then takes a new one. The result is the
    maximum over n of Q1 + (the maximum over k of Q2). For the reliability, add the permanent
    load to it and pass it to `failure_probability`.

    Parameters
    ----------
    first, second : Distribution or float
        Q1, the slower load, and Q2: each **in one of its own intervals**, in the same unit. For a
        load that is often absent, use `with_zeros`.
    intervals : float
        n, the number of Q1's intervals in the period.
    renewals : int
        k, the number of Q2's intervals within each of Q1's.
    """
    intervals = checks.Domain("1 or more", lambda n: n >= 1)("intervals", intervals)
    renewals = checks.count("renewals", renewals)
    slow, fast = _variables(first=first, second=second).values()
    return (slow + fast.maximum(renewals)).maximum(intervals)


@dataclass(frozen=True)
class CombinationFactor(Answer, Result):
    """The ψ0 with which a member that is checked with each load leading meets a target.

    Attributes
    ----------
    value, error : float or None
        ψ0 and its error. None unless "solved".
    outcome : {"solved", "not needed", "not enough"}
        "not needed" if ψ0 = 0 meets the target; "not enough" if ψ0 = 1 does not.
    after : Reliability
        With that ψ0, or with 0 or 1 for the other two outcomes. `beta` is its β.
    leading : {"first", "second"}
        The load that leads in the governing combination.
    each_leading : (float, float) or None
        The ψ0 that would be needed if only the combination led by the first load, or only that
        led by the second, were checked: 0 or more, and it can exceed 1. `value` is the lower, for
        a member must pass both checks. None if "not enough".
    """

    leading: str
    each_leading: tuple[float, float] | None
    inputs: Mapping[str, Any] = dataclasses.field(kw_only=True, repr=False, compare=False)
    _doubts: tuple[str, ...] = dataclasses.field(kw_only=True, repr=False, compare=False)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Inputs that look mistaken, and assumptions that decide the answer."""
        return (*self._doubts, *warnings_of(*self.inputs.values(), self.target, design=True))

    def _answer(self) -> list[str]:
        reached = f"{beta_text(self.after)}, and the target is {self.target}"
        if self.each_leading is None:
            return [f"No ψ0 is enough: even ψ0 = 1 gives only {reached}."]
        if self.value is None:
            answer = f"No accompanying load is needed: ψ0 = 0 gives {reached}."
        else:
            psi0 = supported(self.value, self.error or 0.0, 4, "up")
            answer = f"ψ0 = {psi0} reaches {self.target}."
        other = supported(max(self.each_leading), self.error or 0.0, 4, "up")
        return [
            answer,
            f"The member is sized for both combinations; that with the {self.leading} load leading "
            "governs.",
            f"Sized for the other one alone, it would need ψ0 = {other}.",
        ]

    def document(self) -> Document:
        keys = ("value", "error", "outcome", "beta", "leading", "each_leading", "target")
        label = {"solved": "with that ψ0", "not needed": "with ψ0 = 0", "not enough": "with ψ0 = 1"}
        parts: list[Part] = [
            data(**{key: getattr(self, key) for key in keys}, after=figures(self.after)),
            reliability_field(label[self.outcome], self.after),
            Section("Inputs", input_fields(self.inputs), "model"),
            Section("Assumptions", [Paragraph(text) for text in _ASSUMPTIONS]),
        ]
        return Document(
            "Combination factor ψ0",
            self._answer(),
            parts,
            self.warnings,
            sources_of(*self.inputs.values(), self.target, design=True),
            "Pf = P(θ·(G + Qmax) > γM·Ed·M), with Ed = γG·Gk + max(Q1d + ψ0·Q2d, ψ0·Q1d + Q2d)",
        )


def _doubts(inputs: Mapping[str, Any]) -> Iterator[str]:
    """Yield a question for each input that seems to be in another unit than its partner."""
    counts = (inputs["intervals"], inputs["intervals"] * inputs["renewals"])
    sizes = {
        f"The largest `{name}` load of the period": (level(inputs[name].maximum(count), 0.0), value)
        for name, count, value in zip(_LOADS, counts, inputs["characteristic"], strict=True)
    }
    sizes["The `permanent` load"] = (
        typical(inputs["permanent"]),
        inputs["permanent_characteristic"],
    )
    for name, (size, value) in sizes.items():
        if size > 0 and value > 0 and not 1 / _MOST_RATIO <= size / value <= _MOST_RATIO:
            yield compared(name, size, "its characteristic value", value, "")
    for name in ("material", "load_model"):
        if not 0.4 <= (size := typical(inputs[name])) <= 4:
            yield f"`{name}` is about {size:.3g}, but should be a ratio near 1, without a unit."


def _pair(name: str, value: Any, shared: bool) -> list[float]:
    numbers = checks.positive.each(name, value)
    if np.shape(numbers) != (2,) and not (shared and np.ndim(numbers) == 0):
        allowed = "one number or two" if shared else "two numbers"
        raise InputError.must_be(name, value, f"{allowed}: (first, second)")
    return np.broadcast_to(numbers, 2).tolist()


def combination_factor(
    first: Variable,
    second: Variable,
    *,
    intervals: float,
    renewals: int,
    characteristic: tuple[float, float],
    material: Variable,
    gamma_m: float,
    target: Target | str = DEFAULT_TARGET,
    permanent: Variable = 0.0,
    permanent_characteristic: float | None = None,
    gamma_g: float = 1.35,
    gamma_q: float | tuple[float, float] = 1.5,
    load_model: Variable = 1.0,
    rtol: float = checks.DEFAULT_RTOL,
) -> CombinationFactor:
    """Return the combination factor ψ0 of two loads with which a member meets a target.

    Pf = P(θ·(G + Qmax) > γM·Ed·M), where Qmax is the `combined_maximum`.

    The member is designed by EN 1990 expression 8.12 (6.10) for
    the governing combination, Ed = γG·Gk + max(Q1d + ψ0·Q2d, ψ0·Q1d + Q2d), where Qd = γQ·Qk.
    The result's `each_leading` gives ψ0 for each combination alone. All loads are in one unit.

    Parameters
    ----------
    first, second, intervals, renewals
        As for `combined_maximum`; `intervals` are those **in the target's period**.
    characteristic : (float, float)
        Q1k and Q2k.
    material : Distribution or float
        M, the resistance over its characteristic value, with any model uncertainty.
    gamma_m : float
    target : Target
        By default β = 4.7 a year, over 50 years.
    permanent : Distribution or float
        G. Its characteristic value is its mean, unless `permanent_characteristic` gives one.
    gamma_g : float
    gamma_q : float or (float, float)
    load_model : Distribution or float
        θ, the model uncertainty of the load effect.
    rtol : float
        The largest relative error of ψ0 that is accepted.
    """
    aim, rtol = as_target("target", target), checks.tolerance("rtol", rtol)
    inputs: dict[str, Any] = _variables(
        first=first, second=second, material=material, permanent=permanent, load_model=load_model
    )
    slow, fast, strength, weight, theta = inputs.values()
    positive_factor("material", strength)
    positive_factor("load_model", theta)
    gk = permanent_characteristic
    if gk is None:
        gk = getattr(weight.source, "characteristic", None) or weight.mean
    gd = checks.positive("gamma_g", gamma_g) * checks.non_negative("the permanent load", gk)
    factors = _pair("gamma_q", gamma_q, True)
    values = _pair("characteristic", characteristic, False)
    qd = [factor * value for factor, value in zip(factors, values, strict=True)]
    variable = combined_maximum(slow, fast, intervals=intervals, renewals=renewals)
    load = as_one(theta * (weight + variable))
    resistance = as_one(checks.positive("gamma_m", gamma_m) * strength)
    inputs |= {
        "intervals": intervals, "renewals": renewals, "characteristic": tuple(values),
        "permanent_characteristic": gk, "gamma_m": gamma_m, "gamma_g": gamma_g, "gamma_q": gamma_q,
    }  # fmt: skip
    # For any ψ0 below 1, the load with the larger design value leads in the governing combination.
    leading = _LOADS[qd[1] > qd[0]]
    answer = partial(CombinationFactor, inputs=inputs, _doubts=tuple(_doubts(inputs)))

    def designed_for(variable_load: float) -> Reliability:
        margin = (gd + variable_load) * resistance - load
        return decisive(lambda tolerance: Reliability.of(probability(margin, tolerance)), aim, rtol)

    if falls_short(together := designed_for(sum(qd)), aim):
        return answer(None, None, "not enough", together, aim, leading, None)
    each, error = (0.0, 0.0), 0.0
    if not meets(designed_for(min(qd)), aim):
        # ψ0 is a small difference of design loads, which therefore need more digits.
        needed, needed_error = factor_for(load, resistance, aim.beta, max(1e-3 * rtol, 1e-13))[:2]
        each = (max(needed - gd - qd[0], 0.0) / qd[1], max(needed - gd - qd[1], 0.0) / qd[0])
        error = (needed_error + 4 * EPS * needed) / min(qd)
    if meets(alone := designed_for(max(qd)), aim):
        return answer(None, None, "not needed", alone, aim, leading, each)
    value = min(*each, 1.0)
    require_within("ψ0", value, error, rtol)
    return answer(
        value, error, "solved", designed_for(max(qd) + value * min(qd)), aim, leading, each
    )
