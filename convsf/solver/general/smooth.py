"""The route for a smooth limit state with one design point: lines, and a sparse grid across them.

The axes are turned to the design point and to the principal curvatures κ, and scaled by
1/√(1 + βκ). Across the lines the integrand is then almost Gaussian (Breitung, 1984).
"""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy import special

from convsf.laws.base import log_phi
from convsf.numerics.arrays import Array, clip
from convsf.solver.general.corners import has_corner
from convsf.solver.general.event import NEGLIGIBLE, Event, Integral, basis_from, squares
from convsf.solver.general.lines import scan, single_crossings
from convsf.solver.general.search import UNSETTLED_SHARE, Survey, standard_points
from convsf.solver.general.sparse_grid import converge

METHOD = "lines and sparse grid"
MOST_VARIABLES = 40  # the first grid has 2·n² lines

_CURVATURE_STEP = 0.1
_SLOPE_STEP = 1e-3
_LEAST_STIFFNESS = 0.1  # of 1 + βκ; at 0 the design point is no longer a single point
_CHECKED_LINES = 48
_SCAN_STEP = 0.5
_CENTRE_STEP = 1 / 64  # the line through the design point counts most, and is scanned finely
# An empirical margin on Φ(−β) of a part of the event that the lines leave out, for its curvature.
# scripts/accuracy.py checks it.
_OTHER_PART_MARGIN = 100.0
_USEFUL = 1e-3  # with a larger relative error the grid has not begun to converge
_ROOT_SHARE = 1e-4  # of the tolerance, for one line: they are many, and the rules cancel


@dataclass(frozen=True)
class _Paraboloid:
    """The second-order model of the surface at the design point."""

    direction: Array
    distance: float
    slope: float
    axes: Array  # a column for each principal direction
    curvatures: Array
    widths: Array
    steepening: Array  # how the slope's logarithm grows along each principal direction


@cache
def _stencil(size: int) -> tuple[Array, Array, Array]:
    """Return points for central second differences, and the pairs of axes that they serve."""
    first, second = np.triu_indices(size)
    steps = 0.5 * _CURVATURE_STEP * (np.eye(size)[first] + np.eye(size)[second])
    return np.concatenate([steps, -steps]), first, second


def _paraboloid(event: Event, point: Array, normal: Array) -> _Paraboloid | None:
    """Return the model, or None if the point is a saddle or the surface cannot be measured."""
    size = point.size - 1
    tangents = basis_from(normal[None])[1:]
    steps, first, second = _stencil(size)
    beside = np.concatenate([np.zeros((1, size + 1)), _CURVATURE_STEP * tangents])
    pairs = [beside - _SLOPE_STEP * normal, beside + _SLOPE_STEP * normal]
    values = event(point + np.concatenate([*pairs, beside[:1], steps @ tangents]))
    before, after, values = np.split(values, [size + 1, 2 * size + 2])
    slopes = (before - after) / (2 * _SLOPE_STEP)
    slope, steepening = slopes[0], np.nan_to_num(slopes[1:] / slopes[0] - 1) / _CURVATURE_STEP
    bends = np.empty((size, size))
    bends[first, second] = bends[second, first] = values[1:].reshape(2, -1).sum(0) - 2 * values[0]
    own = bends.diagonal() / 4
    hessian = 2 * (bends - own - own[:, None]) / (_CURVATURE_STEP**2 * slope)
    if not (slope > 0 and np.isfinite(hessian).all()):
        return None
    curvatures, turn = np.linalg.eigh(hessian)
    distance = float(point @ normal + values[0] / slope)
    # Hohenbichler and Rackwitz's φ(β)/Φ(−β) in place of β also suits a small or negative β.
    stiffness = 1 + curvatures * np.exp(log_phi(np.array(distance)) - special.log_ndtr(-distance))
    if stiffness[0] < _LEAST_STIFFNESS:
        return None
    axes, widths = tangents.T @ turn, stiffness**-0.5
    return _Paraboloid(normal, distance, slope, axes, curvatures, widths, steepening @ turn)


def _beyond_first_crossing(event: Event, shape: _Paraboloid, reach: float) -> float:
    """Return about the probability that one crossing on each line accounts for wrongly."""
    size = shape.widths.size
    widths = np.resize([0.5, 0.5, 1, 1, 1.5, 1.5, 2.5, 2.5], _CHECKED_LINES)[:, None]
    across = standard_points(_CHECKED_LINES, size) * widths * shape.widths
    origins = clip(across @ shape.axes.T, -reach, reach)
    # Each line has its points at other positions, so that no wave fits between those of all.
    stagger = _SCAN_STEP * np.linspace(-1, 0, _CHECKED_LINES)[:, None]
    t = np.arange(-reach, reach + 2 * _SCAN_STEP, _SCAN_STEP) + stagger
    centre = np.arange(shape.distance - 1, reach, _CENTRE_STEP)
    points = (origins[:, None] + t[..., None] * shape.direction).reshape(-1, size + 1)
    values = event(np.concatenate([points, centre[:, None] * shape.direction]))
    # A line that is farther out than a usual one stands for less probability.
    weights = np.minimum(2 * special.chdtrc(size, squares(across)), 1.0)
    return max(
        _leaving(values[: t.size].reshape(t.shape), t, weights),
        _leaving(values[None, t.size :], centre[None], np.ones(1)),
    )


def _leaving(values: Array, t: Array, weights: Array) -> float:
    """Return the largest weighted Φ(−|t|) at which one of the lines leaves the event."""
    line, at = np.nonzero((values[:, :-1] < 0) & (values[:, 1:] > 0))
    nearest = np.minimum(np.abs(t[line, at]), np.abs(t[line, at + 1]))
    return float((weights[line] * special.ndtr(-nearest)).max(initial=0.0))


def _line_probabilities(
    event: Event, shape: _Paraboloid, reach: float, allowed: float, nodes: Array, weights: Array
) -> Array:
    """Return the event's probability on the line through each node, times the node's stretch."""
    squared = nodes * nodes
    stretch = shape.widths.prod() * np.exp(0.5 * (1 - shape.widths**2) @ squared)
    weights = weights * stretch
    origins = (shape.axes * shape.widths) @ nodes
    steeper = np.exp(clip((shape.steepening * shape.widths) @ nodes, -1.0, 1.0))
    start = shape.distance + (0.5 * shape.curvatures * shape.widths**2) @ squared
    start = clip(start, -reach, reach)
    # A line of little weight needs few digits.
    density = np.exp(log_phi(np.maximum(start - 0.5, 0.0)))
    tolerance = clip(allowed / (weights * density), 1e-14, 1e-3)
    slopes = shape.slope * steeper
    roots = single_crossings(event, origins, shape.direction, start, slopes, tolerance)
    masses = special.ndtr(-roots)
    if (failed := np.flatnonzero(np.isnan(roots))).size:
        masses[failed] = 0.0
        failed = failed[weights[failed] > allowed]
        grid = np.arange(-reach, reach + 2 * _SCAN_STEP, 2 * _SCAN_STEP)
        finest = tolerance[failed].min(initial=1e-3)
        parts = scan(event, origins.T[failed], shape.direction, grid, finest)
        masses[failed] = np.bincount(parts.line, parts.normal_masses(), failed.size)
    return (stretch * masses)[None]


def integrate_smooth(event: Event, survey: Survey, rtol: float, limit: int) -> Integral | None:
    """Return the event's probability, or None if the event does not suit this route.

    The work stops before the tally of evaluations reaches `limit`.
    """
    found = survey.found
    if not (survey.complete and len(found.points) and found.settled[0]):
        return None
    shape = _paraboloid(event, found.points[0], found.normals[0])
    if shape is None:
        return None
    scale = float(special.ndtr(-shape.distance) * shape.widths.prod())
    others = found.distances * np.where(found.settled, 1.0, UNSETTLED_SHARE)
    left_out = special.ndtr(-others[1:]).sum()
    left_out += _beyond_first_crossing(event, shape, survey.reach)
    left_out *= _OTHER_PART_MARGIN
    if not left_out < _USEFUL * scale:
        return None
    if not event.smooth and has_corner(event, found.points[0], survey.reach, shape.slope, rtol):
        return None
    left_out += NEGLIGIBLE * rtol * special.ndtr(-shape.distance)

    def wanted(value: float) -> float:
        # What is left out cannot be made up for, so the grid need not go far below it.
        return max(min(rtol, _USEFUL) * value - left_out, 0.3 * left_out)

    before = event.tally.evaluations

    def affordable(done: int, new: int, error: float) -> bool:
        # Until the grid begins to converge, most of the budget is kept for the other routes.
        allowed = (limit - before) * (1.0 if error <= _USEFUL else 0.2)
        return (event.tally.evaluations - before) * (done + new) / done <= allowed

    lines = partial(_line_probabilities, event, shape, survey.reach, _ROOT_SHARE * rtol * scale)
    (value,), (error,) = converge(lines, shape.widths.size, wanted, affordable)
    return Integral(value, error + left_out, METHOD) if error <= _USEFUL * value else None
