"""Where straight lines run inside an event. All lines are worked on at once.

Along a line the normal density has a closed integral, so only the crossings are needed
(Hohenbichler and Rackwitz, 1988; Koutsourelakis, Pradlwarter and Schuëller, 2004).
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from convsf.numerics.arrays import Array, clip
from convsf.numerics.roots import refine
from convsf.solver.general.event import Event

_ZOOM = np.linspace(0.0, 1.0, 9)
# A convex dip can reach 0 only if its lowest value is less than the rise to a neighbour. The
# factor leaves room for dips that are not convex.
_DIP = 3.0
_SECANT_STEPS = 9
_LONGEST_STEP = 2.0


class Intervals(NamedTuple):
    """The parts of lines that lie inside an event, in order of line and position."""

    line: Array
    lower: Array
    upper: Array

    def normal_masses(self) -> Array:
        """Return each interval's standard normal probability, from its nearer tail."""
        side = np.where(self.lower > -self.upper, -1.0, 1.0)
        return np.abs(special.ndtr(side * self.upper) - special.ndtr(side * self.lower))

    def hold(self, positions: Array) -> Array:
        """Return 1 for each line whose position is within one of its intervals, and else 0."""
        t = positions[self.line]
        return np.bincount(self.line, (self.lower < t) & (t < self.upper), positions.size)


def scan(
    event: Event, origins: Array, directions: Array, grid: Array, tolerance: float
) -> Intervals:
    """Return the intervals of t in which origin + t·direction is inside the event.

    Every change of sign on the `grid` is refined to `tolerance`. So is every dip towards 0
    between its points, which may hold two crossings. Beyond the grid the sign is taken to stay.
    """
    origins, directions = np.broadcast_arrays(origins, directions)

    def along(line: Array, t: Array) -> Array:
        values = event.on(origins[line] + t[..., None] * directions[line])
        return np.where(np.isnan(values), np.inf, values)

    line = np.arange(len(origins))
    t = np.broadcast_to(grid, (line.size, grid.size))
    values = along(line[:, None], t)
    first, last = np.flatnonzero(values[:, 0] < 0), np.flatnonzero(values[:, -1] < 0)
    brackets = []
    while True:
        inside = values < 0
        change = inside[:, 1:] != inside[:, :-1]
        row, at = np.nonzero(change)
        brackets.append(
            (line[row], t[row, at], t[row, at + 1], values[row, at], values[row, at + 1])
        )
        row, at = _dips(np.abs(values), change)
        if not row.size or t[0, 1] - t[0, 0] < tolerance:
            break
        line, t = line[row], t[row, at, None] + (t[row, at + 2] - t[row, at])[:, None] * _ZOOM
        values = along(line[:, None], t)
    line, a, b, at_a, at_b = map(np.concatenate, zip(*brackets, strict=True))
    roots = refine(along, line, a, b, at_a, at_b, tolerance)
    line = np.concatenate([first, line, last])
    ends = np.concatenate([np.full(first.size, -np.inf), roots, np.full(last.size, np.inf)])
    order = np.lexsort((ends, line))
    return Intervals(line[order[::2]], ends[order[::2]], ends[order[1::2]])


def _dips(sizes: Array, change: Array) -> tuple[Array, ...]:
    """Return the row and first column of each three points between which 0 may be reached."""
    before, middle, after = sizes[:, :-2], sizes[:, 1:-1], sizes[:, 2:]
    lowest = (middle <= before) & (middle < after) & ~(change[:, 1:] | change[:, :-1])
    return np.nonzero(lowest & (middle < _DIP * (np.maximum(before, after) - middle)))


def single_crossings(
    event: Event, origins: Array, direction: Array, start: Array, slope: Array, tolerance: Array
) -> Array:
    """Return where each line enters the event, by secant steps from `start`; NaN if they fail.

    `origins` has a column for each line, and `slope` is about the fall of the function on each
    along the `direction`.
    """
    roots, left = np.full(start.size, np.nan), np.arange(start.size)
    column = direction[:, None]
    values = event((origins + column * start).T)
    # A first step of some length makes the first secant a true slope.
    step = np.copysign(np.fmin(np.abs(values) / slope + 1e-6, _LONGEST_STEP), values)
    t = start + step
    for _ in range(_SECANT_STEPS):
        before, values = values, event((origins + column * t).T)
        fall = (before - values) / step
        last, step = step, clip(values / fall, -_LONGEST_STEP, _LONGEST_STEP)
        t = t + step
        # The error after a secant step is about the product of the last two steps, provided that
        # the steps shrink fast. At a multiple root they do not.
        size, size_before = np.abs(step), np.abs(last)
        done = (size * size_before < tolerance) & (size < 0.1 * size_before + tolerance)
        done &= size_before < 0.1
        entering = fall > 0
        going = entering & ~done
        if not going.all():
            done &= entering
            roots[left[done]] = t[done]
            keep = np.flatnonzero(going)
            if not keep.size:
                break
            left, t, step, values = left[keep], t[keep], step[keep], values[keep]
            origins, tolerance = origins.take(keep, axis=1), tolerance[keep]
        step = np.where(step == 0, 1e-9, step)
    return roots
