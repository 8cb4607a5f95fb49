"""The survey of an event: its design points, from descents that start all around the origin."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from convsf.laws.base import REACH
from convsf.numerics.arrays import Array, clip
from convsf.solver.general.event import Event, reach_for, squared_distances, squares

_DIFFERENCE = 1e-5
_MOST_STEPS = 40
_LONGEST_STEP = 3.0
_SETTLED = 0.02  # the routes need a design point only as a centre, so this is close enough
_SAME = 0.25  # design points that are nearer to each other than this count as one
_ARC = np.array([[0.15], [0.3], [0.45], [0.6], [0.8]])  # shares of the way to a design point
_STARTS_AT_ONCE = 24
_MOST_POINTS = 200
_MOST_UNSETTLED = 72  # with more, the function has no useful gradient
UNSETTLED_SHARE = 0.8  # a part whose descent did not settle may be this much nearer; empirical
_MOST_WORK = 2e7  # evaluations times variables, after which no more descents start
# Probes are normal, with these deviations as shares of the reach. A half-space at the reach then
# holds about 11 of them in any dimension, and the chance that it holds none is 1e-5.
_PROBE_WIDTHS = (0.2, 0.35, 0.5, 0.65)
_PROBES = 512
_USUAL_DISTANCE = 4.0  # sets the reach until a design point is known
# A part of the event whose margin is the lowest at a fortieth of the ordinary points is missed
# by this many downhill walks with a chance of 2e-3. Their work grows as the square of the
# variables, so there are fewer beyond 30 variables.
_WALKS = 256
_WALK_WORK = _WALKS * 30**2
_WALKS_OF_A_BRANCH = 8
_WALK_STEPS = 32  # each meets about one condition of a parallel system
_OVERSHOOT = 1.2  # Newton's own steps would creep up to a convex surface and never cross it


class Descents(NamedTuple):
    """Where descents ended: a row for each."""

    points: Array
    normals: Array  # unit vectors into the event
    settled: Array  # False at a corner, a step or a plateau: the point is only near the event

    @property
    def distances(self) -> Array:
        """Each point's distance, which is negative if the origin is on its inner side."""
        signed = np.einsum("ij,ij->i", self.points, self.normals)
        return np.where(self.settled, signed, np.sqrt(squares(self.points)))

    @property
    def design_points(self) -> "Descents":
        """Those that settled on the surface, with the origin outside the event."""
        return self.take(self.settled & (self.distances > 0))

    def account_for(self, points: Array, slack: float) -> Array:
        """Whether each point is beyond the tangent plane of one of these, or within `slack`."""
        return np.any(points @ self.normals.T > self.distances - slack, axis=1)

    def take(self, rows: Array) -> "Descents":
        return Descents(self.points[rows], self.normals[rows], self.settled[rows])

    def joined(self, other: "Descents") -> "Descents":
        """Return both without repeats, nearest first."""
        if not len(other.points):
            return self
        both = Descents(*map(np.concatenate, zip(self, other, strict=True)))
        both = both.take(np.argsort(both.distances - _SAME * both.settled))
        near = squared_distances(both.points, both.points) < _SAME**2
        return both.take(np.flatnonzero(~np.tril(near, -1).any(axis=1)))


@dataclass(frozen=True)
class Survey:
    """What is known of an event before it is integrated."""

    found: Descents
    inside: Array  # probes that lie in the event
    reach: float  # nothing beyond this distance matters
    complete: bool  # every probe in the event belongs to one of the points found

    @property
    def within_reach(self) -> Descents:
        """The ends of descents that are near enough to matter."""
        return self.found.take(self.found.distances < self.reach)


@lru_cache(maxsize=32)
def standard_points(count: int, dimension: int) -> Array:
    """Return fixed standard normal points, in opposite pairs."""
    half = np.random.default_rng(dimension).standard_normal((count // 2, dimension))
    return np.stack([half, -half], axis=1).reshape(count, dimension)


@lru_cache(maxsize=32)
def probes(dimension: int) -> Array:
    """Return probes for a reach of 1. No score is beyond it, since far quantiles are costly."""
    spread = standard_points(_PROBES, dimension) * np.repeat(_PROBE_WIDTHS, _PROBES // 4)[:, None]
    axes = np.concatenate([share * np.eye(dimension) for share in (1, -1, 0.6, -0.6)])
    return np.asfortranarray(np.concatenate([clip(spread, -1.0, 1.0), axes]))


def lie_behind(points: Array, marks: Array) -> Array:
    """Whether each point is about as far out as one of the marks, in that mark's direction."""
    return np.any(points @ marks.T > UNSETTLED_SHARE * squares(marks), axis=1)


def _descend(event: Event, starts: Array, known: Descents) -> Descents:
    """Descend from every start at once, and return the ends that are new and near the event."""
    ends, arrived = descents_from(event, starts, known.points)
    # A step may leap from one part of the event to another. So a start belongs to the known point
    # only if the arc towards that point's direction, around the origin, stays in the event.
    rows = np.flatnonzero(arrived >= 0)
    radii = np.sqrt(squares(starts[rows]))[:, None, None]
    arcs = (1 - _ARC) * starts[rows, None] + _ARC * radii * known.normals[arrived[rows], None]
    arcs *= radii / np.sqrt(squares(arcs))[..., None]
    apart = rows[(event.on(arcs) > 0).any(axis=1)]
    ends.points[apart], ends.settled[apart] = starts[apart], False
    return ends.take(squares(ends.points) < (REACH + 1) ** 2)


def descents_from(event: Event, starts: Array, known: Array) -> tuple[Descents, Array]:
    """Return the end of the descent from each start, and the `known` point that it arrived at.

    That is a row of `known`, or −1. An end is NaN if the descent arrived at a known point, or
    never came near the event.

    This is the iteration of Hasofer, Lind, Rackwitz and Fiessler (1978). Its step along the
    surface is scaled by a secant, as Barzilai and Borwein (1988) do, so that it also settles
    where the surface is strongly curved.
    """
    count, size = starts.shape
    stencil = _DIFFERENCE * np.eye(size + 1, size, -1)
    ends = Descents(np.full((count, size), np.nan), np.zeros((count, size)), np.zeros(count, bool))
    nearest, arrivals = np.full(count, np.inf), np.full(count, -1)
    left, u, before = np.arange(count), starts, starts
    across_before, scale = np.zeros((count, size)), np.ones(count)
    for _ in range(_MOST_STEPS):
        values = event.on(u[:, None] + stencil)
        fall = values[:, :1] - values[:, 1:]
        length = np.sqrt(squares(fall))
        normal, gap = fall / length[:, None], _DIFFERENCE * values[:, 0] / length
        across = u - np.einsum("ij,ij->i", u, normal)[:, None] * normal
        radius, offset = squares(u), squares(across)
        settled = (np.abs(gap) < 0.1 * _SETTLED) & (offset < _SETTLED**2)
        better = settled | ((gap < 0.1 * _SETTLED) & (radius < nearest[left]))
        if better.any():
            rows = left[better]
            ends.points[rows], ends.normals[rows] = u[better], normal[better]
            ends.settled[rows], nearest[rows] = settled[better], radius[better]
        removed = np.einsum("ij,ij->i", across_before, across_before - across)
        secant = np.where(removed > 0, scale * squares(across_before) / removed, 2 * scale)
        scale = clip(secant, 0.02, np.where(np.abs(gap) < 0.3, 4.0, 1.0))
        longest = np.maximum(_LONGEST_STEP, 0.5 * np.sqrt(radius))
        after = u + clip(gap, -longest, longest)[:, None] * normal - scale[:, None] * across
        going = ~settled & (radius < 2 * REACH**2)
        if not (usable := np.isfinite(gap)).all():  # flat or undefined: go half the way back
            after[~usable], across[~usable] = 0.5 * (u + before)[~usable], 0.0
            going &= usable | (squares(u - before) > _SETTLED**2)
            u = np.where(usable[:, None], u, before)
        if len(known):
            close = squared_distances(after, known) < 4 * _SAME**2
            arrived = close.any(axis=1) & usable
            arrivals[left[arrived]] = close[arrived].argmax(axis=1)
            ends.points[left[arrived]], nearest[left[arrived]] = np.nan, -1.0
            going &= ~arrived
        if not going.any():
            break
        left, u, before = left[going], after[going], u[going]
        across_before, scale = across[going], scale[going]
    unmoved = np.flatnonzero(nearest == np.inf)  # on a plateau, the start is all that is known
    unmoved = unmoved[event(starts[unmoved]) < 0]
    ends.points[unmoved] = starts[unmoved]
    ends.normals[~np.isfinite(ends.normals)] = 0.0
    return ends, arrivals


def downhill(event: Event, points: Array) -> Array:
    """Return the points of the event that Newton's steps reach from these, with no regard to β.

    Unlike a descent, this also enters a small closed region, or a wedge in which many conditions
    hold at once: it is the relaxation method of Agmon, Motzkin and Schoenberg (1954).
    """
    size = event.dimension
    stencil, reached = _DIFFERENCE * np.eye(size + 1, size, -1), [points[:0]]
    for _ in range(_WALK_STEPS):
        if not len(points):
            break
        values = event.on(points[:, None] + stencil)
        reached.append(points[values[:, 0] < 0])
        falls = 1 - values[:, 1:] / values[:, :1]  # as shares, so that no unit overflows
        lengths = np.sqrt(squares(falls))
        steps = np.minimum(_OVERSHOOT * _DIFFERENCE / lengths + 0.5 * _SETTLED, _LONGEST_STEP)
        points = points + (steps / lengths)[:, None] * falls
        points = points[(values[:, 0] > 0) & (squares(points) < REACH**2 + 4 * size)]
    return np.concatenate(reached)


def _ordinary_points(count: int, size: int) -> Array:
    """Return starts for downhill walks: at 0.5, 1 and 1.5 times the normal density's width."""
    return standard_points(count, size) * np.resize([0.5, 0.5, 1, 1, 1.5, 1.5], (count, 1))


def survey(event: Event, rtol: float, start: Array | None = None) -> Survey:
    """Find the design points of every part of the event that probes, walks or modes reveal."""
    size = event.dimension
    origin, nowhere = np.zeros((1, size)), np.empty((0, size))
    none = Descents(nowhere, nowhere, np.empty(0, bool))
    found = _descend(event, origin if start is None else start[None], none)
    walked = [nowhere]
    if not event.smooth:  # behind a corner, the margin may fall towards a part that no probe hits
        walks = min(_WALKS, 2 * (_WALK_WORK // size**2 // 2 + 4))
        walked.append(downhill(event, _ordinary_points(walks, size)))
    for mode in event.modes:
        found = found.joined(_descend(replace(event, function=mode), origin, none))
    for branch in event.branches:
        ends = downhill(replace(event, function=branch), _ordinary_points(_WALKS_OF_A_BRANCH, size))
        walked.append(ends[event(ends) < 0])
    distance = found.distances.min() if len(found.points) else _USUAL_DISTANCE
    for reach in (reach_for(distance, rtol), REACH / 2, REACH):
        trial = reach * probes(size)
        inside = np.concatenate([trial[event(trial) < 0], *walked])
        if len(inside) or len(found.points):
            break
    waiting = inside[np.argsort(squares(inside))]
    count, spent = _STARTS_AT_ONCE, event.tally.evaluations
    while True:
        known = found.take(found.settled)
        waiting = waiting[~known.account_for(waiting, _SETTLED)]
        # One part with corners could use up all the descents, and leave the others unseen.
        waiting = waiting[~lie_behind(waiting, found.points[~found.settled])]
        costly = (event.tally.evaluations - spent) * size > _MOST_WORK
        crowded = len(known.points) > _MOST_POINTS or (~found.settled).sum() > _MOST_UNSETTLED
        if not len(waiting) or costly or crowded:
            break
        found = found.joined(_descend(event, waiting[:count], known))
        waiting, count = waiting[count:], 2 * count
    if len(found.points):
        nearest = found.distances.min()
        if nearest < distance - 2:  # the probes were spread for a part that is much farther away
            closer = survey(event, rtol, found.points[0]) if start is None else None
            if closer is not None:
                return replace(closer, found=closer.found.joined(found))
        reach = reach_for(nearest, rtol)
    return Survey(found, inside, reach, not len(waiting))
