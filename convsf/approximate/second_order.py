"""SORM: FORM, corrected for the curvatures of the limit state at the design point."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy import special

from convsf import checks
from convsf.approximate.first_order import FormResult, first_order
from convsf.approximate.limited import LimitedSearch
from convsf.approximate.problem import Named, Pairs, checked_problem
from convsf.approximate.result import Approximation, about
from convsf.document import Document, Part, Section, data
from convsf.errors import AccuracyError
from convsf.files.writing import FilePath
from convsf.model.calls import Calls
from convsf.model.limit_state import Margin
from convsf.numerics.arrays import Array
from convsf.numerics.chunks import Progress, Workers
from convsf.solver.design_point import nearest_of
from convsf.solver.design_search import ScoreMargin, SurfacePoint, gradient
from convsf.solver.general.event import unit
from convsf.solver.scores import Function

FORMULAS = ("breitung", "hohenbichler")
_LONG_STEP = 0.3  # in scores; an output of five digits then gives a curvature to about 0.005
_NOT_SMOOTH = "SORM has no answer: the margin is not smooth at the design point"


@dataclass(frozen=True)
class SormResult(Approximation):
    """The result of SORM.

    Attributes
    ----------
    beta, pf : float
        The corrected Pf, and β = −Φ⁻¹(Pf).
    curvatures : tuple of float
        The principal curvatures in normal scores. A positive one makes the failure region smaller.
    form : FormResult
        The first-order result, with the design point and the sensitivity factors.
    """

    beta: float
    pf: float
    formula: str
    curvatures: tuple[float, ...]
    form: FormResult

    def document(self) -> Document:
        form = self.form
        conclusion = [
            f"SORM ({self.formula.title()}): β = {self.beta:z.4f}, Pf = {self.pf:.4g}",
            *form.document().conclusion,
        ]
        parts: list[Part] = [
            data(beta=self.beta, pf=self.pf, formula=self.formula, curvatures=self.curvatures),
            Section(None, [data(beta=form.beta, pf=form.pf), *form.design_values()], key="form"),
        ]
        assumption = (
            "SORM replaces the limit state by a paraboloid at the design point. The error of "
            "that is not estimated."
        )
        return self._document("SORM", conclusion, parts, assumption)


def _differenced(
    margin: Function, scores: Array, slope: Array, step: float, mixed: bool = True
) -> Array:
    """Return the second derivatives along the limit state, over the margin's slope.

    Without `mixed`, only those along each of the tangents.
    """
    normal = unit(slope)
    tangents = step * np.linalg.svd(normal[None])[2][1:]
    first, second = np.triu_indices(len(tangents) if mixed else 0, 1)
    shifts = np.vstack([tangents, tangents[first] + tangents[second]])
    margins = margin(scores + np.vstack([0 * scores, shifts, -shifts]))
    if not np.isfinite(margins).all():
        raise AccuracyError("SORM has no answer: the function is undefined beside the design point")
    bends = (margins[1:].reshape(2, -1).sum(axis=0) - 2 * margins[0]) / (slope @ normal * step**2)
    own, both = np.split(bends, [len(tangents)])
    hessian = np.diag(own)
    hessian[first, second] = hessian[second, first] = (both - own[first] - own[second]) / 2
    return hessian


def _curvatures(state: ScoreMargin, design: SurfacePoint) -> Array:
    """Return the principal curvatures, from the first step at which they have settled."""
    slope = gradient(state, design.scores)
    for step in (4e-3, 2e-4) if design.kind == "smooth" else ():
        fine, coarse = (_differenced(state, design.scores, slope, x) for x in (step / 2, step))
        if np.allclose(fine, coarse, rtol=1e-2, atol=1e-3):
            return np.linalg.eigvalsh((4 * fine - coarse) / 3)
    raise AccuracyError(_NOT_SMOOTH)


def _limited_curvatures(search: LimitedSearch) -> Array:
    """Return the principal curvatures from one long step, which a longer one checks."""
    at = search.margin, search.end.point, -search.end.slope * search.end.normal
    hessian, check = _differenced(*at, _LONG_STEP), _differenced(*at, 2 * _LONG_STEP, mixed=False)
    # At a kink the second difference falls by half.
    if not np.allclose(check.diagonal(), hessian.diagonal(), rtol=0.25, atol=0.02):
        raise AccuracyError(_NOT_SMOOTH)
    return np.linalg.eigvalsh(hessian)


def second_order(
    state: ScoreMargin, points: list[SurfacePoint], formula: str
) -> tuple[float, Array]:
    """Return SORM's β and the curvatures, given the search's points."""
    design = nearest_of(points)
    curvatures = _curvatures(state, design)
    return _corrected(design.distance, state.sign, curvatures, formula), curvatures


def _corrected(distance: float, sign: float, curvatures: Array, formula: str) -> float:
    """Return SORM's β, where FORM's is `sign` times `distance`."""
    # The formulas hold for the side that is away from the origin: the safe one, if β < 0.
    log_far, lever = float(special.log_ndtr(-distance)), distance
    if formula == "hohenbichler":
        lever = math.exp(-(distance**2) / 2 - log_far) / math.sqrt(2 * math.pi)
    factors = 1 + sign * lever * curvatures
    # Close to 0 a factor is mostly the error of the differences, and Pf runs away.
    log_far = log_far - np.log(factors).sum() / 2 if np.all(factors > 1e-2) else math.inf
    if log_far >= 0:
        raise AccuracyError(
            "SORM has no answer: the limit state bends too sharply around the origin "
            f"(1 + β·κ is {factors.min():.2g}); try importance_sampling"
        )
    return -sign * float(special.ndtri_exp(log_far))


def sorm(
    function: Margin,
    variables: Named | None = None,
    correlation: Pairs | None = None,
    given: None = None,
    *,
    formula: str = "breitung",
    formulas: Mapping[str, str] | None = None,
    max_evaluations: int | None = None,
    workers: Workers = 1,
    evaluations_file: FilePath | None = None,
    progress: Progress = None,
) -> SormResult:
    """Return the second-order estimate Pf = Φ(−β)·Π (1 + c·κ)^−½.

    Parameters
    ----------
    function, variables, correlation, given, formulas
        As in `form`.
    formula : {"breitung", "hohenbichler"}
        Breitung's has c = β. Hohenbichler and Rackwitz's has c = φ(β)/Φ(−β), and is usually
        closer.
    max_evaluations, workers, evaluations_file, progress
        As in `form`. The curvatures of n variables then take n² + n − 1 more calls.

    Raises
    ------
    AccuracyError
        As `form` does, and if the surface has a kink or is too curved for the formula.
    """
    formula = checks.choice("formula", formula, FORMULAS)
    calls = Calls.asked_for(max_evaluations, workers, evaluations_file, progress)
    problem = checked_problem(function, variables, correlation, given, formulas, "SORM", calls)
    if search := LimitedSearch(problem, calls, curved=True) if calls and calls.limit else None:
        curvatures, first = _limited_curvatures(search), search.end.beta
        beta = _corrected(abs(first), math.copysign(1, first), curvatures, formula)
    else:
        beta, curvatures = second_order(problem.state, problem.points, formula)
    form, pf = first_order(problem, search), float(special.ndtr(-beta))
    fields = about(problem, notes=form.notes)
    return SormResult(beta, pf, formula, tuple(curvatures.tolist()), form, **fields)
