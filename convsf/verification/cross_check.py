"""Every route to one material factor, and to the sum of the loads, held against the others."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from convsf.errors import AccuracyError
from convsf.laws.base import Law
from convsf.model import Target
from convsf.numerics.arrays import EPS, quiet
from convsf.numerics.digits import error_text, value_and_error
from convsf.verification.agreement import Route, judge
from convsf.verification.convolution_forms import FORMS, combined_cdf
from convsf.verification.equations import EQUATIONS, Member, right_side, solve_equation

# The absolute error that rounding and tables may leave in an integral whose value is near 1.
_NEAR_ONE = 1e-12
_ARGUMENT_ERROR = 1e-13  # relative, of a law's argument after the scalings of an equation
_SCORES = (-2.0, 0.0, 2.0, 4.0)  # of the combined load, at which the forms are compared


@dataclass(frozen=True)
class CheckRow:
    """One route to a number.

    Attributes
    ----------
    equation : int or None
        Its number in Poutanen et al. (2021); None for the solver's own value.
    value, error : float
        The number and its absolute error; NaN and infinity if the route found none.
    status : str
        "agrees"; "loses digits" (it agrees, but rounding keeps it from `rtol`); "inaccurate"
        (its error is larger than rounding explains); or "disagrees".
    """

    equation: int | None
    value: float
    error: float
    status: str

    @property
    def name(self) -> str:
        """The route's name in a sentence."""
        if self.equation is None:
            return "the engine"  # the released name of the solver's row
        return f"{'form' if self.equation in FORMS else 'equation'} {self.equation}"

    def cells(self) -> list[str]:
        """Return the value, the error and the status as text. The error covers the rounding."""
        if not self.error < abs(self.value):
            return ["none", error_text(self.error), self.status]
        return [*value_and_error(self.value, self.error), self.status]


@dataclass(frozen=True)
class ConvolutionCheck:
    """P(Gk·G + Qk·Q ≤ `load`) by forms 13 to 16, and from the solver's table of that sum."""

    load: float
    rows: tuple[CheckRow, ...]
    engine: CheckRow


def _rows(numbers: Sequence[int | None], routes: Sequence[Route]) -> list[CheckRow]:
    """Judge the routes. A trusted one may follow the last of `numbers`, and gets no row."""
    judged = zip(numbers, routes, judge(routes), strict=False)
    return [CheckRow(number, route.value, route.error, status) for number, route, status in judged]


def _spread(law: Law) -> float:
    return law.quantile_at(1.0) - law.quantile_at(-1.0)


def _rounding_loss(law: Law, size: float) -> float:
    """Return the probability that a density may lose if its argument comes from floats of `size`.

    That is much for a narrow law, and more for a density that is infinite at a bound.
    """
    step = _ARGUMENT_ERROR * abs(size)
    kinks = np.setdiff1d(law.kinks, law.atoms)
    near_kinks = (law.tail(kinks + step, 1.0) - law.tail(kinks - step, 1.0)).sum()
    return float(near_kinks) + (step / spread if (spread := _spread(law)) > 0 else 0.0)


def _by_equation(member: Member, equation: int, target: Target, rtol: float, size: float) -> Route:
    goal = right_side(equation, target)
    integrated = member.load if equation < 10 else member.material
    lost = _rounding_loss(integrated, integrated.quantile_at(0.0))
    if goal > 0.5:
        lost = (lost + _NEAR_ONE) / max(1 - goal, EPS)
    try:
        value, error = solve_equation(member, equation, target, rtol)
    except AccuracyError:
        value, error = math.nan, math.inf
    return Route(value, error, rtol * size, lost * size if lost < 1 else math.inf)


@quiet
def check_factor(
    member: Member,
    target: Target,
    rtol: float,
    engine: tuple[float, float],
    reference: tuple[float, float] | None,
) -> list[CheckRow]:
    """Return a row for each equation, and a last one for the `engine`'s factor and error.

    If there is a `reference`, it is the value that the others must meet.
    """
    size = engine[0]
    routes = [_by_equation(member, equation, target, rtol, size) for equation in EQUATIONS]
    routes.append(Route(*engine, rtol * size))
    if reference is not None:
        routes.append(Route(*reference, math.inf, trusted=True))
    return _rows([*EQUATIONS, None], routes)


@quiet
def check_sum(
    permanent: Law, variable: Law, total: Law, rtol: float
) -> tuple[ConvolutionCheck, ...]:
    """Hold forms 13 to 16 against `total`, the table of the sum that the equations rest on."""
    narrowest = min(_spread(permanent), _spread(variable))
    if not narrowest > 0:  # a constant has no density
        return ()
    points = []
    for score in _SCORES:
        x = total.quantile_at(score)
        if x in total.atoms:  # the CDF jumps here, so rounding would decide its value
            x -= 1e-6 * narrowest
        g, q = (_rounding_loss(load, abs(x) + narrowest) for load in (permanent, variable))
        routes = [
            Route(*combined_cdf(form, permanent, variable, x), rtol, lost)
            for form, lost in zip(FORMS, (q, q, g, g), strict=True)
        ]
        p = total.tail(np.array([x]), 1.0)
        error = np.exp(total.log_error(total.score(np.array([x])))) + EPS * p
        routes.append(Route(float(p[0]), float(error[0]), rtol, min(g, q)))
        *rows, engine = _rows([*FORMS, None], routes)
        points.append(ConvolutionCheck(x, tuple(rows), engine))
    return tuple(points)
