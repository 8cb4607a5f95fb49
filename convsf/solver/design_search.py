"""FORM's view of the solver's survey: each part's nearest point to full accuracy, and its kind.

One descent from the origin finds a stationary point, which may be a saddle, or the farther of two
failure modes. The survey looks all around, but places its points only roughly.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Literal

import numpy as np

from convsf.errors import AccuracyError
from convsf.laws.base import REACH
from convsf.model.distribution import Distribution
from convsf.numerics.arrays import Array, quiet
from convsf.numerics.caching import cached_property
from convsf.numerics.roots import refine
from convsf.solver.design_iteration import CENTRAL_DIFFERENCE, settle
from convsf.solver.general.event import Event, Tally, squares, unit
from convsf.solver.general.search import downhill, standard_points, survey
from convsf.solver.scores import Function

SAME_DISTANCE = 1e-4  # distances that differ by less count as equal
SAME_POINT = 1e-2
_PROBES = 300  # for a variable that does nothing near the medians
_SURVEY_RTOL = 0.01  # it then reaches every part that holds 1e-4 of Pf
_MOST_STARTS = 32
_RADII, _DIRECTIONS = np.array([0.5, 1, 1.5, 2, 3, 4, 5, 6]), 48  # of spheres
_ALONG_A_RAY = np.linspace(0.0, 1.05, 22)  # shares of the way to a point
_CROSSING_TOLERANCE = 5e-8
_BESIDE = 1e-4  # how far from a point its neighbours are checked
_TRIED_KINKS = 6  # the nearest to the start


@quiet
def gradient(margin: Function, scores: Array, step: float = CENTRAL_DIFFERENCE) -> Array:
    """Return central differences. Scores have no unit, so one step suits every problem."""
    shifts = step * np.eye(scores.size)
    above, below = margin(scores + np.concatenate([shifts, -shifts])).reshape(2, -1)
    return (above - below) / (2 * step)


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


def _settled(state: ScoreMargin, starts: Array, held: Array | None = None) -> Array:
    """Return the design point below each start, or NaN. Scores that are `held` keep that value."""
    fixed = np.full(starts.shape, np.nan) if held is None else held
    free = np.isnan(fixed)

    def surfaces(cases: Array, scores: Array) -> Array:
        scores = np.where(free[cases, None], scores, fixed[cases, None])
        return state.inward(scores.reshape(-1, starts.shape[1])).reshape(len(cases), -1, 1)

    ends = settle(surfaces, starts * free, central=True)
    for case in np.flatnonzero(~np.isnan(ends[:, 0])).tolist():
        # The sign must really change here, and outwards: not touch 0, nor jump over it.
        def margin(scores: Array, case: int = case) -> Array:
            return surfaces(np.array([case]), scores[None]).ravel()

        normal = unit(gradient(margin, ends[case]))
        inner, outer = margin(ends[case] + _BESIDE * np.outer([1, -1], normal))
        if not (inner > 0 > outer and normal @ ends[case] < _BESIDE):
            ends[case] = np.nan
    return np.where(free, ends, fixed)


def _at_a_kink(state: ScoreMargin, start: Array) -> SurfacePoint | None:
    """Return a nearest point at which one or two variables sit on a kink, such as a cap."""
    laws = (state.variables[index].law for index in state.active)
    kinks = [(index, score) for index, law in enumerate(laws) for score in set(law.kink_scores)]
    kinks = sorted(kinks, key=lambda kink: abs(start[kink[0]] - kink[1]))[:_TRIED_KINKS]
    for chosen in map(dict, (*combinations(kinks, 1), *combinations(kinks, 2))):
        held = np.full(start.size, np.nan)
        held[list(chosen)] = list(chosen.values())
        # The corner must be nearer than the points with each of those scores held a little aside.
        aside = _BESIDE * np.eye(start.size)[list(chosen)]
        holds = held + np.vstack([0 * start, aside, -aside])
        corner, *beside = _settled(state, np.broadcast_to(start, holds.shape), holds)
        if np.all(squares(np.array(beside)) > corner @ corner):
            return SurfacePoint(corner, "corner")
    return None


def _crossings(state: ScoreMargin, marks: Array) -> list[SurfacePoint]:
    """Return the first change of sign on the way to each mark."""

    def along(ray: Array, share: Array) -> Array:
        # The margin may cross 0 just before it becomes undefined, so NaN counts as beyond.
        return np.nan_to_num(state.inward(marks[ray] * share[:, None]), nan=-np.inf)

    rays, shares = (
        np.repeat(np.arange(len(marks)), _ALONG_A_RAY.size),
        np.tile(_ALONG_A_RAY, len(marks)),
    )
    margins = along(rays, shares).reshape(len(marks), -1)
    rays = np.flatnonzero((margins < 0).any(axis=1))
    if not rays.size:
        return []
    first = (margins[rays] < 0).argmax(axis=1)
    bracket = (
        _ALONG_A_RAY[first - 1],
        _ALONG_A_RAY[first],
        margins[rays, first - 1],
        margins[rays, first],
    )
    shares = refine(along, rays, *bracket, _CROSSING_TOLERANCE)
    # Just past a pole the margin is far larger than a little farther on.
    close, farther = (state.inward(marks[rays] * (shares + x)[:, None]) for x in (1e-7, 2e-3))
    return [
        SurfacePoint(mark * share, "pole" if near < -100 * abs(far) else "rough")
        for mark, share, near, far in zip(marks[rays], shares, close, farther, strict=True)
        if near < 0
    ]


def _downhill_of_spheres(event: Event) -> Array:
    """Return points of the event, downhill of the lowest margin on each of some spheres.

    That is where a small closed region shows, which the survey's probes pass by.
    """
    directions = standard_points(_DIRECTIONS, event.dimension)
    spheres = _RADII[:, None, None] * directions / np.sqrt(squares(directions))[:, None]
    margins = event.on(spheres)
    lowest = spheres[np.arange(_RADII.size), margins.argmin(axis=1)]
    return downhill(event, lowest[(margins > 0).all(axis=1)])


def _lies_behind(crossing: SurfacePoint, known: SurfacePoint) -> bool:
    """Whether the crossing is no nearer, and lies about on or beyond the known point's tangent."""
    reach = crossing.scores @ known.scores
    nearer = crossing.distance < known.distance - SAME_DISTANCE
    return bool(reach >= 0.9 * known.distance**2) and not nearer


@quiet
def nearest_points(state: ScoreMargin) -> list[SurfacePoint]:
    """Return the nearest point of each part of the limit state that was found, nearest first."""
    if not (size := state.active.size):
        raise AccuracyError("found no limit state: the margin depends on no random variable")
    event = Event(state.inward, size, Tally(), smooth=True)
    seen = survey(event, _SURVEY_RTOL).found
    closed = _downhill_of_spheres(event)
    starts = np.vstack(
        [seen.points[:_MOST_STARTS], closed[~seen.design_points.account_for(closed, 0.1)]]
    )
    starts = starts if len(starts) else np.zeros((1, size))  # β may be beyond the survey's reach
    found: list[SurfacePoint] = []

    def add(point: SurfacePoint | None) -> None:
        if point and all(np.linalg.norm(point.scores - x.scores) > SAME_POINT for x in found):
            found.append(point)

    ends = _settled(state, starts)
    for end in ends[~np.isnan(ends[:, 0])]:
        add(SurfacePoint(end, "smooth"))
    strayed = starts[~(np.sqrt(squares(ends)) < np.sqrt(squares(starts)) + SAME_POINT)]
    for crossing in sorted(
        _crossings(state, strayed) if len(strayed) else [], key=lambda x: x.distance
    ):
        if crossing.kind == "rough" and not any(_lies_behind(crossing, x) for x in found):
            (end,) = _settled(state, crossing.scores[None])
            add(
                _at_a_kink(state, crossing.scores)
                if np.isnan(end[0])
                else SurfacePoint(end, "smooth")
            )
        if not any(_lies_behind(crossing, x) for x in found):
            found.append(crossing)
    if not found:
        region, side = ("failure", "0 or more") if state.sign > 0 else ("safe", "below 0")
        raise AccuracyError(
            f"found no {region} region: the margin is {side} wherever it was tried, "
            f"out to β = {REACH:.0f}"
        )
    # Of equally near points, the one towards which the margin falls from the origin is first.
    slope = np.nan_to_num(gradient(state.inward, np.zeros(size)))
    return sorted(found, key=lambda point: (round(point.distance, 7), point.scores @ slope))
