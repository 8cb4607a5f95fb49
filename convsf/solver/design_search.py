"""Looking in all directions for the parts of the failure region that lie nearest the origin.

One descent from the origin finds a stationary point, which may be a saddle, or the farther of two
failure modes. So rays are cast first, and a descent starts at each crossing that is not behind a
known point.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from convsf.errors import AccuracyError
from convsf.model.distribution import Distribution
from convsf.numerics.arrays import Array, quiet
from convsf.numerics.roots import refine
from convsf.solver.design_descent import descend, descend_to_corner, gradient, polish
from convsf.solver.general.event import Event, Tally, unit
from convsf.solver.general.search import descents_from, downhill
from convsf.solver.scores import Function

SAME_DISTANCE = 1e-4  # distances that differ by less count as equal
_SAME_POINT = 1e-2
_RADII = np.array([0, 0.5, 1, 1.5, 2, 3, 4, 5, 6, 8, 11, 15, 20, 27, 37.0])  # then Φ underflows
_SPHERES = 9  # the first radii, out to 6, which are searched for closed regions
_PROBES = 300
_RANDOM_RAYS = 48
_MOST_DESCENTS = 16
_CROSSING_TOLERANCE = 5e-8


class ScoreMargin:
    """A margin over standard normal space, below 0 in failure and NaN where it is undefined.

    `full` maps rows of scores, one column for each variable, to margins. Calling the object does
    the same for the `active` columns alone, so that an ignored variable changes no search.
    """

    def __init__(self, variables: Sequence[Distribution], full: Function) -> None:
        self.variables = tuple(variables)
        self.full = quiet(full)

    @cached_property
    def active(self) -> Array:
        """The columns that move the margin, near the medians or far from them."""
        size = len(self.variables)
        # Most show at the medians. One that acts in a single failure mode takes a wider look.
        idle = self._idle_at(np.zeros((6, size)), np.arange(size))
        if idle.size:
            spread = np.random.default_rng(0).standard_normal((_PROBES, size))
            idle = self._idle_at(spread * np.resize([1, 2, 2, 3, 6], _PROBES)[:, None], idle)
        return np.delete(np.arange(size), idle)

    def _idle_at(self, points: Array, columns: Array) -> Array:
        """Return those of the columns whose moves change the margin at none of the points."""
        size = len(self.variables)
        steps = np.resize([3.0, -3.0, 8.0, -8.0, 30.0, -30.0], len(points))[:, None]
        axes = np.vstack([np.zeros(size), np.eye(size)[columns]])
        margins = self.full((points + steps * axes[:, None]).reshape(-1, size))
        before, *moved = margins.reshape(len(axes), -1)
        return columns[((moved == before) | (np.isnan(moved) & np.isnan(before))).all(axis=1)]

    def widen(self, scores: Array) -> Array:
        """Put zeros between the active columns, for the ignored variables."""
        if self.active.size == len(self.variables):
            return scores
        wide = np.zeros((*scores.shape[:-1], len(self.variables)))
        wide[..., self.active] = scores
        return wide

    def __call__(self, scores: Array) -> Array:
        return self.full(self.widen(scores))

    @cached_property
    def sign(self) -> float:
        """1 if the medians are safe, and −1 if they fail."""
        return -1.0 if self(np.zeros((1, self.active.size)))[0] < 0 else 1.0

    def inward(self, scores: Array) -> Array:
        """Return the margin with the sign that makes it positive at the origin."""
        return self.sign * self(scores)

    @cached_property
    def event(self) -> Event:
        """The side of the limit state that is away from the origin, for the solver's searches."""
        return Event(self.inward, self.active.size, Tally())


@dataclass(frozen=True)
class SurfacePoint:
    """A point where the margin changes sign.

    The nearest point of its part of the surface is "smooth", or a "corner" at a variable's cap or
    other kink. At a "pole" the margin passes through infinity. From a "rough" one no descent
    settled.
    """

    scores: Array
    kind: Literal["smooth", "corner", "pole", "rough"]

    @cached_property
    def distance(self) -> float:
        return float(np.linalg.norm(self.scores))


def _rays(state: ScoreMargin) -> Array:
    size = state.active.size
    axes = np.vstack([np.eye(size), -np.eye(size)])
    if size == 1:
        return axes
    steepest = unit(-gradient(state.inward, np.zeros(size), 0.1))
    # Bounded variables may fail only in the corner where all are at their worst.
    aimed = np.array([steepest, unit(np.sign(steepest))])
    random = np.random.default_rng(0).standard_normal((_RANDOM_RAYS, size))
    random /= np.linalg.norm(random, axis=1, keepdims=True)
    return np.vstack([aimed[np.isfinite(aimed).all(axis=1)], axes, random])


def _between_rays(state: ScoreMargin, rays: Array, margins: Array) -> Array:
    """Return points beyond the limit state, downhill of the lowest margin on each inner sphere.

    That is where a closed region shows, if the rays pass it by on their way to a farther one.
    """
    inner = np.flatnonzero(np.logical_and.accumulate((margins >= 0).all(axis=0)))[1:_SPHERES]
    return downhill(state.event, rays[margins[:, inner].argmin(axis=0)] * _RADII[inner, None])


@quiet
def crossings(state: ScoreMargin) -> list[SurfacePoint]:
    """Return the first change of sign on each ray, nearest first."""
    if not state.active.size:
        raise AccuracyError("found no limit state: the margin depends on no random variable")
    rays = _rays(state)
    margins = state.inward((rays[:, None] * _RADII[:, None]).reshape(-1, state.active.size))
    margins = margins.reshape(len(rays), -1)
    # The margin may cross 0 just before it becomes undefined, so NaN counts as beyond.
    beyond = ~(margins >= 0)
    hit, passed = beyond.any(axis=1), _between_rays(state, rays, margins)
    first, reach = beyond[hit].argmax(axis=1), np.linalg.norm(passed, axis=1)
    rays = np.vstack([rays[hit], passed / reach[:, None]])
    if not rays.size:
        return []
    inner, outer = np.append(_RADII[first - 1], 0 * reach), np.append(_RADII[first], reach)

    def along(ray: Array, radius: Array) -> Array:
        return np.nan_to_num(state.inward(rays[ray] * radius[:, None]), nan=-np.inf)

    every = np.arange(len(rays))
    ends = along(np.tile(every, 2), np.append(inner, outer)).reshape(2, -1)
    outer = refine(along, every, inner, outer, ends[0], ends[1], _CROSSING_TOLERANCE)
    # Just past a pole the margin is far larger than a little farther on.
    close, farther = (state.inward(rays * (outer + step)[:, None]) for step in (1e-7, 1e-2))
    points = [
        SurfacePoint(ray * radius, "pole" if near < -100 * abs(far) else "rough")
        for ray, radius, near, far in zip(rays, outer, close, farther, strict=True)
        if near < 0
    ]
    return sorted(points, key=lambda point: point.distance)


def _design_point_from(state: ScoreMargin, start: Array) -> SurfacePoint | None:
    if (scores := descend(state.inward, start)) is not None:
        return SurfacePoint(scores, "smooth")
    kinks = [state.variables[index].law.kink_scores for index in state.active]
    scores = descend_to_corner(state.inward, start, kinks)
    return None if scores is None else SurfacePoint(scores, "corner")


def _lies_behind(crossing: SurfacePoint, known: SurfacePoint) -> bool:
    """Whether the crossing is no nearer, and lies about on or beyond the known point's tangent."""
    reach = crossing.scores @ known.scores
    return bool(reach >= 0.9 * known.distance**2) and crossing.distance >= known.distance - 1e-6


def _first_design_point(
    state: ScoreMargin, seen: list[SurfacePoint]
) -> tuple[list[SurfacePoint], list[SurfacePoint]]:
    """Return the design point below the nearest crossing, and the crossings that lead elsewhere.

    This settles most limit states with a few calls of the margin. Where it does not, it returns
    no point and every crossing.
    """
    size, event = state.active.size, state.event
    if not seen or seen[0].kind == "pole":
        return [], seen
    end, _ = descents_from(event, seen[0].scores[None], np.empty((0, size)))
    scores = polish(state.inward, end.points[0]) if end.settled[0] else None
    if (
        scores is None
        or (point := SurfacePoint(scores, "smooth")).distance > seen[0].distance + 1e-6
    ):
        return [], seen
    others = [each for each in seen[1:] if not _lies_behind(each, point)]
    if not others:
        return [point], []
    _, arrived = descents_from(event, np.array([each.scores for each in others]), scores[None])
    pairs = zip(others, arrived, strict=True)
    return [point], [each for each, row in pairs if row < 0 or each.kind == "pole"]


@quiet
def nearest_points(state: ScoreMargin) -> list[SurfacePoint]:
    """Return the nearest point of each part of the limit state that was found, nearest first."""
    found, waiting = _first_design_point(state, crossings(state))
    tried: list[SurfacePoint] = []
    for crossing in waiting:
        if len(tried) == _MOST_DESCENTS or any(_lies_behind(crossing, p) for p in found + tried):
            continue
        tried.append(crossing)
        point = None if crossing.kind == "pole" else _design_point_from(state, crossing.scores)
        if point and all(np.linalg.norm(point.scores - p.scores) > _SAME_POINT for p in found):
            found.append(point)
        if not point or point.distance > crossing.distance + SAME_DISTANCE:
            found.append(crossing)
    # A small, closed region may slip between the rays, yet lie downhill of the origin.
    if not found and (point := _design_point_from(state, np.zeros(state.active.size))):
        found.append(point)
    if not found:
        region, side = ("failure", "0 or more") if state.sign > 0 else ("safe", "below 0")
        raise AccuracyError(
            f"found no {region} region: the margin is {side} wherever it was tried, "
            f"out to β = {_RADII[-1]:g}"
        )
    return sorted(found, key=lambda point: point.distance)
