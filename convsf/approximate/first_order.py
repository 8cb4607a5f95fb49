"""The first-order methods: mean-value FOSM, and FORM."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from convsf.approximate.modes import ModePoint, mode_parts, with_modes
from convsf.approximate.problem import ApproximatedModel, Named, Pairs, checked_problem
from convsf.approximate.result import (
    ALPHA_COLUMNS,
    NAME_COLUMN,
    VALUE_COLUMN,
    Approximation,
    about,
)
from convsf.document import Document, Part, Table, data
from convsf.errors import AccuracyError, InputError
from convsf.model.limit_state import Margin
from convsf.numerics.arrays import Array
from convsf.solver.design_descent import gradient
from convsf.solver.design_search import crossings, nearest_points

_STEP = 1e-4  # of FOSM's differences, in standard deviations


@dataclass(frozen=True)
class FosmResult(Approximation):
    """β = mean / std of the margin, linearised at the means; `alpha` is each variable's share."""

    beta: float
    pf: float
    mean: float
    std: float
    alpha: dict[str, float]

    def document(self) -> Document:
        conclusion = (
            f"FOSM: β = {self.beta:z.4f}, Pf = {self.pf:.4g} "
            f"(margin: mean {self.mean:.5g}, standard deviation {self.std:.5g})"
        )
        rows = [{"name": name, "alpha": alpha} for name, alpha in self.alpha.items()]
        parts: list[Part] = [
            data(beta=self.beta, pf=self.pf, mean=self.mean, std=self.std, alpha=self.alpha),
            Table([NAME_COLUMN, *ALPHA_COLUMNS], rows),
        ]
        assumption = (
            "FOSM takes the margin as linear at the means, and as normally distributed. The "
            "error of that is not estimated."
        )
        return self._document("FOSM", [conclusion], parts, assumption)


def _moments(problem: ApproximatedModel) -> tuple[Array, Array]:
    """Return the means and deviations. A variable that the margin ignores needs neither."""
    correlated = {name for pair in problem.pairs for name in pair}
    means, stds = np.zeros((2, len(problem.names)))
    for index, (name, x) in enumerate(zip(problem.names, problem.space.variables, strict=True)):
        if index not in problem.state.active and name not in correlated:
            means[index] = x.at_score(0.0)
        elif math.isfinite(x.mean) and math.isfinite(x.std):
            means[index], stds[index] = x.mean, x.std
        else:
            raise InputError(f"{name} is {x!r}, but FOSM needs a finite mean and deviation")
    return means, stds


def fosm(
    function: Margin,
    variables: Named | None = None,
    correlation: Pairs | None = None,
    given: None = None,
    *,
    formulas: Mapping[str, str] | None = None,
) -> FosmResult:
    """Return the mean-value first-order second-moment index (Feiri et al., equations 26 to 30).

    It uses only means, deviations and correlations, and it changes when the same limit state is
    written in another way. The parameters and refusals are those of `form`.
    """
    problem = checked_problem(function, variables, correlation, given, formulas, "FOSM")
    means, stds = _moments(problem)
    if not crossings(problem.state):
        nearest_points(problem.state)  # looks harder, and raises if the sign never changes
    margin = problem.space.of_values(problem.margin)

    def standardised(steps: Array) -> Array:
        return margin(means + stds * steps)

    origin = np.zeros(means.size)
    mean = float(standardised(origin[None])[0])
    slope = gradient(standardised, origin, _STEP)
    size = math.hypot(*slope)
    # A slope that changes with the step is rounding, or the trace of a higher derivative.
    drift = math.hypot(*(gradient(standardised, origin, 2 * _STEP) - slope))
    # At a kink, central differences steadily give the average of two different slopes.
    steps = _STEP * np.eye(origin.size)
    kink = math.hypot(*(standardised(steps) - 2 * mean + standardised(-steps))) / _STEP
    if not (math.isfinite(mean) and drift < 1e-3 * size and kink < 1e-2 * size):
        raise AccuracyError("FOSM has no answer: at the means the function is flat or not smooth")
    alpha = problem.by_name(slope / size)
    covariances = (rho * alpha[a] * alpha[b] for (a, b), rho in problem.pairs.items() if rho)
    std = size * math.sqrt(1 + 2 * sum(covariances))
    beta = mean / std
    return FosmResult(beta, float(special.ndtr(-beta)), mean, std, alpha, **about(problem))


@dataclass(frozen=True)
class FormResult(Approximation):
    """The result of FORM.

    Attributes
    ----------
    beta, pf : float
        The design point's distance in normal scores, negative if the medians fail, and Φ(−β).
    design_point : dict
        Each random variable's value there, in its own unit.
    alpha : dict
        The sensitivity factors, with EN 1990's signs: a resistance's is positive, a load's
        negative. For independent variables the design point's scores are −α·β.
    notes : tuple of str
        Whether the point is a corner, and other parts of the failure region, which `pf` leaves out.
    modes : tuple
        For a series system: each mode's own `name`, `beta`, `design_point` and `alpha`.
    """

    beta: float
    pf: float
    design_point: dict[str, float]
    alpha: dict[str, float]
    notes: tuple[str, ...]
    modes: tuple[ModePoint, ...] = ()

    def design_values(self) -> list[Part]:
        """Return the design point and the sensitivity factors, as parts of a document."""
        rows = [
            {"name": name, "design_value": self.design_point[name], "alpha": alpha}
            for name, alpha in self.alpha.items()
        ]
        return [
            data(design_point=self.design_point, alpha=self.alpha, notes=self.notes),
            Table([NAME_COLUMN, VALUE_COLUMN, *ALPHA_COLUMNS], rows),
            *mode_parts(self.modes),
        ]

    def document(self) -> Document:
        conclusion = f"FORM: β = {self.beta:z.4f}, Pf = {self.pf:.4g}"
        parts = [data(beta=self.beta, pf=self.pf), *self.design_values()]
        assumption = (
            "FORM replaces the limit state by its tangent plane at the design point. The error "
            "of that is not estimated."
        )
        return self._document("FORM", [conclusion], parts, assumption)


def first_order(problem: ApproximatedModel) -> FormResult:
    """Return FORM's result, with the design point's entries by name."""
    point, modes = with_modes(problem)
    return FormResult(
        point.beta,
        float(special.ndtr(-point.beta)),
        problem.by_name(point.values),
        problem.by_name(point.alpha),
        point.notes,
        modes,
        **about(problem, notes=point.notes),
    )


def form(
    function: Margin,
    variables: Named | None = None,
    correlation: Pairs | None = None,
    given: None = None,
    *,
    formulas: Mapping[str, str] | None = None,
) -> FormResult:
    """Return the first-order reliability index of Hasofer and Lind, with its design point.

    Parameters
    ----------
    function : str, function or Distribution
        The margin, below 0 in failure, as in `reliability`.
    variables, correlation, formulas
        As in `reliability`. A plain number is a constant.
    given : None
        A condition is refused: `reliability` and `importance_sampling` take one.

    Raises
    ------
    AccuracyError
        If no failure region is found, or the search does not converge.

    Examples
    --------
    >>> from convsf import Normal
    >>> round(form("r - e", {"r": Normal(30, std=4), "e": Normal(10, std=3)}).beta, 6)
    4.0
    """
    return first_order(checked_problem(function, variables, correlation, given, formulas, "FORM"))
