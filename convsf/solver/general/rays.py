"""The route for one to three variables: adaptive quadrature over rays.

In a plane, the probability along a ray from the origin is a χ² tail (Deák, 1980; Ditlevsen,
Melchers and Gluver, 1990). Every crossing on a ray is found, so corners, several design points and
closed regions need no special care. Three variables are cut into parallel planes.
"""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy import special

from convsf.laws.base import REACH, log_phi
from convsf.numerics.arrays import Array
from convsf.numerics.quadrature import integrate, panels_between
from convsf.solver.general.event import NEGLIGIBLE, Event, Integral, squares
from convsf.solver.general.lines import scan
from convsf.solver.general.search import Survey, standard_points

METHOD = "quadrature over rays"
MOST_VARIABLES = 3

_PANELS = 8
_PANEL_SHARE = 0.02  # of the tolerance, for each panel
_RAYS_AT_ONCE = 4096
_MOST_POINTS = 6  # design points that get a ray of their own
# Each pass takes a shorter step along the rays, so that what one misses shows as a difference.
_STEPS = (0.7, 0.43, 0.26, 0.16, 0.1, 0.06)
_LINE_STEP = 1 / 128
_PLANE_SPACING = 0.9
_DIFFERENCE_MARGIN = 3.0  # empirical; scripts/accuracy.py checks it
_SMALLEST = 1e-307
_TRIAL = 1e-4  # in three variables this tolerance comes first, in case a finer one costs too much


class _BudgetSpentError(Exception):
    """The rays have used all the evaluations that they were allowed."""


def _on_line(event: Event, survey: Survey, rtol: float) -> Integral:
    """Return the probability of an event in one variable."""
    reach = survey.reach if len(survey.found.points) else REACH
    while True:
        grid = np.union1d(np.arange(-reach, reach, _LINE_STEP), survey.found.points)
        parts = scan(event, np.zeros((1, 1)), np.ones(1), grid, 1e-15)
        value, beyond = parts.normal_masses().sum(), 2 * special.ndtr(_LINE_STEP - reach)
        if beyond <= 0.1 * rtol * value or reach == REACH:
            ends = np.concatenate([parts.lower, parts.upper])
            rounding = 1e-14 * np.exp(log_phi(ends)).sum()
            return Integral(float(value), float(beyond + rounding), "roots on a line")
        reach = min(reach + 2, REACH)


class _Planes:
    """The probability of an event within planes that are spanned by two `axes`."""

    def __init__(self, event: Event, survey: Survey, axes: Array, limit: int) -> None:
        self.event, self.axes, self.limit = event, axes, limit
        x, y = axes @ survey.within_reach.points[:_MOST_POINTS].T
        self.through = np.arctan2(y, x) % (2 * math.pi)

    def _edges(self, numbers: Array) -> Array:
        """Return each plane's panel ends. A ray through a design point shows a small region."""
        turn = (0.37 + 0.618 * numbers[:, None]) % 1
        regular = (np.arange(_PANELS) + turn) * (2 * math.pi / _PANELS)
        edges = np.sort(np.hstack([regular, np.tile(self.through, (numbers.size, 1))]))
        return np.hstack([edges, edges[:, :1] + 2 * math.pi])

    def __call__(
        self, origins: Array, numbers: Array, step: float, rtol: float, atol: Array
    ) -> tuple[Array, Array]:
        """Return the probability and its error in the plane through each origin."""
        beyond = max(NEGLIGIBLE * atol.min(), _SMALLEST)
        reach = math.sqrt(-2 * math.log(min(beyond, 0.1)))
        # One point behind the origin lets a dip in the first step show.
        grid = np.arange(-0.7 * step, reach + step, step)
        tolerance = max(0.01 * rtol / reach, 1e-14)

        def masses(angles: Array, planes: Array) -> Array:
            directions = np.column_stack([np.cos(angles), np.sin(angles)]) @ self.axes
            parts = scan(self.event, origins[planes], directions, grid, tolerance)
            inner, outer = np.maximum(parts.lower, 0.0), np.maximum(parts.upper, 0.0)
            between = np.exp(-0.5 * inner**2) - np.exp(-0.5 * outer**2)
            return np.bincount(parts.line, between, angles.size) / (2 * math.pi)

        def integrand(angles: Array, owner: Array) -> tuple[Array, None]:
            if self.event.tally.evaluations + angles.size * (grid.size + 4) > self.limit:
                raise _BudgetSpentError
            flat, planes = angles.ravel(), np.broadcast_to(owner, angles.shape).ravel()
            parts = (slice(i, i + _RAYS_AT_ONCE) for i in range(0, flat.size, _RAYS_AT_ONCE))
            values = np.concatenate([masses(flat[part], planes[part]) for part in parts])
            return values.reshape(angles.shape), None

        values, errors = integrate(
            integrand,
            *panels_between(self._edges(numbers)),
            len(origins),
            rtol=_PANEL_SHARE * rtol,
            atol=_PANEL_SHARE * atol,
            closed=True,
        )
        return values, errors + beyond + values * tolerance * reach


def _in_plane(
    event: Event, survey: Survey, scale: float, rtol: float, limit: int
) -> Iterator[Integral]:
    """Yield results for two variables, each from two passes that share almost no ray."""
    planes, before = _Planes(event, survey, np.eye(2), limit), None
    for number in range(4):
        step = 0.7 * _STEPS[number]
        atol = np.array([rtol * scale])
        (scale,), (error,) = planes(np.zeros((1, 2)), np.array([number]), step, rtol, atol)
        if before is not None:
            yield Integral(scale, error + _DIFFERENCE_MARGIN * abs(scale - before), METHOD)
        before = scale


def _quietest_axes(event: Event, survey: Survey) -> Array:
    """Return three axes, of which the first is that along which the surface changes least.

    An edge between two modes runs along it, so that the planes' probabilities vary smoothly.
    """
    centres = survey.within_reach.points[:_MOST_POINTS]
    if not len(centres):
        return np.eye(3)
    points = (centres[:, None] + 0.7 * standard_points(64, 3)).reshape(-1, 3)
    values = event.on(points[:, None] + 1e-4 * np.eye(4, 3, -1))
    normals = values[:, 1:] - values[:, :1]
    normals = np.nan_to_num(normals / np.sqrt(squares(normals))[:, None])
    weights = np.repeat(special.softmax(-0.25 * squares(centres)), 64)
    # The centres stand in for the normals of a function that has only steps.
    return np.linalg.eigh((normals.T * weights) @ normals + 1e-6 * centres.T @ centres)[1].T


def _in_space(
    event: Event, survey: Survey, scale: float, rtol: float, limit: int
) -> Iterator[Integral]:
    """Yield ever better results for three variables, by the trapezoid rule across planes.

    That rule's error is the integrand's Fourier transform at 2π/spacing. The transform at half
    that frequency can be measured, and is larger whether the integrand is smooth or not.
    """
    axes = _quietest_axes(event, survey)
    planes = _Planes(event, survey, axes[1:], limit)
    centre = float(survey.found.points[0] @ axes[0]) if len(survey.found.points) else 0.0
    reach = -special.ndtri(max(NEGLIGIBLE * rtol * scale, _SMALLEST))
    heights = values = errors = np.empty(0)
    for level in range(6):
        spacing = _PLANE_SPACING / 2**level
        numbers = np.arange(-(reach + centre) // spacing, (reach - centre) // spacing + 2)
        numbers = numbers[numbers % 2 == 1] if level else numbers
        new = centre + spacing * numbers
        density = np.exp(log_phi(new))
        atol = 0.1 * rtol * scale / np.maximum(density, _SMALLEST)
        step = _STEPS[level]
        value, error = planes(np.outer(new, axes[0]), numbers + level / 7, step, 0.5 * rtol, atol)
        heights = np.append(heights, new)
        values, errors = np.append(values, density * value), np.append(errors, density * error)
        scale = spacing * values.sum()
        waves = np.exp(1j * np.outer(np.array([0.8, 0.9, 1.0]) * math.pi / spacing, heights))
        aliasing = _DIFFERENCE_MARGIN * spacing * np.abs(waves @ values).max()
        if level:
            yield Integral(
                scale, aliasing + spacing * errors.sum() + 2 * special.ndtr(-reach), METHOD
            )


def integrate_rays(event: Event, survey: Survey, rtol: float, limit: int) -> Integral | None:
    """Return the event's probability, or None if no checked result fits within `limit`."""
    if event.dimension == 1:
        return _on_line(event, survey, rtol)
    distances = survey.found.distances
    # Φ(−β) is too large for a wedge or a closed region, and the reach must allow for that.
    scale = 0.1 * float(special.ndtr(-distances.min())) if distances.size else 0.0
    best, before = None, event.tally.evaluations
    if event.dimension == 3 and rtol < 0.1 * _TRIAL:
        trial = _in_space(event, survey, scale, _TRIAL, before + (limit - before) // 3)
        best = _until(trial, _TRIAL)
        if best is None or best.within(rtol) or not best.within(_TRIAL):
            return best
        scale = best.value
    results = _in_plane if event.dimension == 2 else _in_space
    last = _until(results(event, survey, scale, rtol, limit), rtol)
    return last if best is None or (last is not None and last.error < best.error) else best


def _until(results: Iterator[Integral], rtol: float) -> Integral | None:
    """Return the first result within `rtol`, or the last that the budget allows."""
    last = None
    with suppress(_BudgetSpentError):
        for last in results:
            if last.within(rtol) or not last.value:
                break
    return last
