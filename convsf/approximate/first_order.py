"""The first-order methods: mean-value FOSM, and FORM."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from convsf.approximate.limited import LimitedSearch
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
from convsf.files.writing import FilePath
from convsf.model.calls import Calls
from convsf.model.limit_state import Margin
from convsf.numerics.chunks import Progress, Workers
from convsf.solver.design_search import nearest_points

# Of FOSM's differences, in standard deviations. A Python function's output may be rounded: the
# longer step gives β to about 1 % from five digits, and costs an exact function 1e-5 of it.
_STEP, _FUNCTION_STEP = 1e-4, 1e-2
_MOST_INDEX = 1e3  # a larger β shows that the slope is only the trace of a higher derivative
_MOST_KINK = 0.2  # the change of slope within a step, over the slope; a smooth margin has far less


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


def _linearised(problem: ApproximatedModel, step: float) -> FosmResult:
    """Return FOSM's result from the margin at the means, and a step to each side of them."""
    variables, calls = problem.space.variables, problem.calls
    # A variable that the margin ignores needs no moments, so others stand in until that is known.
    lacking = [not (math.isfinite(x.mean) and math.isfinite(x.std)) for x in variables]
    means, stds = np.transpose(
        [
            (x.at_score(0), x.at_score(2) - x.at_score(0)) if stand_in else (x.mean, x.std)
            for x, stand_in in zip(variables, lacking, strict=True)
        ]
    )
    shifts = step * np.diag(stds)
    margins = problem.space.of_values(problem.margin)(
        means + np.vstack([0 * means, shifts, -shifts])
    )
    if calls and calls.failures:
        raise calls.refusal("FOSM needs the margin at the means and beside them")
    mean, (above, below) = float(margins[0]), margins[1:].reshape(2, -1)
    correlated = {name for pair in problem.pairs for name in pair}
    for index in np.flatnonzero(lacking):
        name, x = problem.names[index], variables[index]
        if name in correlated or not above[index] == mean == below[index]:
            raise InputError.of(name, f"is {x!r}, but FOSM needs a finite mean and deviation")
    slope = (above - below) / (2 * step)
    size = math.hypot(*slope)
    # At a kink, central differences steadily give the average of two different slopes.
    kink = math.hypot(*(above - 2 * mean + below)) / step
    if not (abs(mean) < _MOST_INDEX * size and kink < _MOST_KINK * size):
        raise AccuracyError("FOSM has no answer: at the means the function is flat or not smooth")
    alpha = problem.by_name(slope / size)
    covariances = (rho * alpha[a] * alpha[b] for (a, b), rho in problem.pairs.items() if rho)
    std = size * math.sqrt(1 + 2 * sum(covariances))
    beta = mean / std
    return FosmResult(beta, float(special.ndtr(-beta)), mean, std, alpha, **about(problem))


def fosm(
    function: Margin,
    variables: Named | None = None,
    correlation: Pairs | None = None,
    given: None = None,
    *,
    formulas: Mapping[str, str] | None = None,
    workers: Workers = 1,
    evaluations_file: FilePath | None = None,
    progress: Progress = None,
) -> FosmResult:
    """Return the mean-value first-order second-moment index (Feiri et al., equations 26 to 30).

    It uses only means, deviations and correlations, and it changes when the same limit state is
    written in another way. A Python function of n variables is called 2n + 1 times. The parameters
    are those of `form`.
    """
    model = function, variables, correlation, given, formulas, "FOSM"
    if callable(function):
        calls = Calls(None, workers, evaluations_file, progress)
        try:
            return _linearised(checked_problem(*model, calls), _FUNCTION_STEP)
        except InputError:
            if not calls.all_raised:  # or else it may be a function that takes only arrays
                raise
    problem = checked_problem(*model)
    nearest_points(problem.state)  # raises if the sign never changes
    return _linearised(problem, _STEP)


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


def first_order(problem: ApproximatedModel, search: LimitedSearch | None = None) -> FormResult:
    """Return FORM's result, with the design point's entries by name."""
    point, modes = (search.design_point(), ()) if search else with_modes(problem)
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
    max_evaluations: int | None = None,
    workers: Workers = 1,
    evaluations_file: FilePath | None = None,
    progress: Progress = None,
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
    max_evaluations, workers, evaluations_file, progress
        As in `reliability`. With a limit, one descent takes the place of the search all around.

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
    calls = Calls.asked_for(max_evaluations, workers, evaluations_file, progress)
    problem = checked_problem(function, variables, correlation, given, formulas, "FORM", calls)
    return first_order(problem, LimitedSearch(problem, calls) if calls and calls.limit else None)
