"""The design point: the likeliest way to fail, with each basic variable's value and share."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from convsf.errors import AccuracyError
from convsf.model.distribution import Distribution, as_distribution
from convsf.model.evaluation import Variables
from convsf.model.graph import in_order, variables_of
from convsf.numerics.arrays import Array, quiet
from convsf.solver.design_corners import CaseMargins
from convsf.solver.design_iteration import CENTRAL_DIFFERENCE
from convsf.solver.design_search import (
    SAME_DISTANCE,
    SAME_POINT,
    ScoreMargin,
    SurfacePoint,
    gradient,
    nearest_points,
)
from convsf.solver.general.event import unit
from convsf.solver.general.search import lie_behind

_WORTH_A_NOTE = 0.01  # the share of Pf from which another part of the failure region is named
_CORNER = (
    "the design point is a corner of the limit state. It has no tangent plane there, so FORM's Pf "
    "can be several times too high"
)


@dataclass(frozen=True)
class DesignPoint:
    """FORM's index, and for each variable its design value and sensitivity factor.

    `notes` says if it is a corner, and names the other parts of the failure region that were seen.
    """

    beta: float
    values: tuple[float, ...]
    alpha: tuple[float, ...]
    notes: tuple[str, ...]


@quiet
def surface_points(
    state: ScoreMargin, space: Variables, margin: Distribution
) -> list[SurfacePoint]:
    """Return what `nearest_points` does, with the corners and modes that the formula shows."""
    searched, formula = nearest_points(state), CaseMargins(margin, space, {})
    if not formula.switches or any(each.node.function for each in in_order([margin])):
        return searched
    read = [
        SurfacePoint(point[state.active], "corner" if corner else "smooth")
        for _, points, corner in formula.local_points(np.zeros((1, len(space.variables))))
        for point in points
    ]
    found: list[SurfacePoint] = []
    # A search takes a symmetric corner for a smooth point, so the formula's corners come first.
    corners = [x for x in read if x.kind == "corner"]
    for point in [*corners, *(x for x in searched if x.kind != "rough"), *read]:
        if all(np.linalg.norm(point.scores - x.scores) > SAME_POINT for x in found):
            found.append(point)
    # A corner that is not the nearest point may only be where two modes meet.
    least = min((x.distance for x in found if x.kind != "pole"), default=np.inf)
    found = [x for x in found if x.kind != "corner" or x.distance == least]
    marks = np.reshape([x.scores for x in found], (-1, state.active.size))
    for point in (x for x in searched if x.kind == "rough"):
        if point.distance < least - SAME_DISTANCE or not lie_behind(point.scores[None], marks)[0]:
            found.append(point)
    return sorted(found, key=lambda point: round(point.distance, 7))  # equals keep their order


def _is_kinked(state: ScoreMargin, scores: Array, slope: Array) -> bool:
    """Whether the slopes on the two sides differ, which central differences do not show."""
    shifts = CENTRAL_DIFFERENCE * np.eye(scores.size)
    jumps = state(scores + shifts) - 2 * state(scores[None]) + state(scores - shifts)
    return bool(np.abs(jumps).max() > 1e-2 * CENTRAL_DIFFERENCE * np.abs(slope).max())


def nearest_of(points: list[SurfacePoint]) -> SurfacePoint:
    """Return the nearest design point, unless the limit state is known to come nearer still."""
    zeros = [point for point in points if point.kind != "pole"]
    design = next((point for point in zeros if point.kind != "rough"), None)
    if design is None or design.distance > zeros[0].distance + SAME_DISTANCE:
        raise AccuracyError(
            "the search for the design point did not converge: the margin changes sign at a "
            f"distance of {(zeros or points)[0].distance:.3g}, but is not smooth there "
            "(a corner, a jump or rounded output); importance sampling accepts that"
        )
    return design


@quiet
def design_point(state: ScoreMargin, points: list[SurfacePoint]) -> DesignPoint:
    """Return the design point among the `points` that `nearest_points` found."""
    design = nearest_of(points)
    beta = state.sign * design.distance + 0.0
    alpha = -design.scores / beta if design.kind == "corner" else gradient(state, design.scores)
    least = special.log_ndtr(-design.distance) + np.log(_WORTH_A_NOTE)
    notes = [_CORNER] if design.kind == "corner" or _is_kinked(state, design.scores, alpha) else []
    notes += [
        f"{'a pole' if other.kind == 'pole' else 'another failure mode'} lies at a distance of "
        f"{other.distance:.3g}; the design point leaves it out"
        for other in points
        if other is not design and special.log_ndtr(-other.distance) > least
    ]
    scores = zip(state.variables, state.widen(design.scores), strict=True)
    return DesignPoint(
        beta,
        tuple(variable.at_score(score) for variable, score in scores),
        tuple((state.widen(unit(alpha)) + 0.0).tolist()),
        tuple(dict.fromkeys(notes))[:3],
    )


def find_design_point(load: Distribution | float, resistance: Distribution | float) -> DesignPoint:
    """Return the design point of a load against a resistance; the load's variables come first.

    Arithmetic is expanded. A maximum, a truncation, a cap, a dependent sum or a named copy is one
    basic variable. The two sides may share variables.
    """
    load, resistance = as_distribution("load", load), as_distribution("resistance", resistance)
    space = Variables(variables_of([load, resistance], lambda each: each.node.kind == "capped"))
    state = ScoreMargin(space.variables, space.of_scores(resistance - load))
    return design_point(state, surface_points(state, space, resistance - load))
