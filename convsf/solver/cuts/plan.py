"""Along which variables a product rule is cut, and where.

The rule integrates over one variable after the other. The innermost is cut at the zeros of the
switches. Where two such cuts cross, the next variable has a weaker corner, and is cut there too
(Saye, SIAM Journal on Scientific Computing 37, 2015). The order is that of an elimination with
pivoting, on the switches made linear.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from convsf.numerics.arrays import Array, clip

Scores = list[Any]  # an array for each axis, or a number; inner axes add dimensions in front

_DIFFERENCE = 1e-6
_NEWTON_STEPS, _LONGEST_STEP = 14, 6.0
_MOST_LEVELS = 3  # each multiplies the work by about 50, and the corners that remain are weak
_MOST_CUTS = 24  # on one axis
# A cut along an axis that hardly moves its switch sweeps through that axis while the next one
# moves a little. So the next one is cut where the sweep begins and ends, at these scores.
_WEAK, _SWEEP = 0.3, (-3.0, 0.0, 3.0)
_NONE = 1e-4  # a smaller share of a gradient is the error of its differences


class CutFunction(NamedTuple):
    """A switch, and the axes that it depends on."""

    function: Callable[[Scores], Any]
    axes: frozenset[int]


class Cut(NamedTuple):
    """A place where some switches are all 0, found by solving for as many axes.

    The last of those axes is cut there. `line` is what is left of the switches made linear, once
    the axes before it are eliminated: a unit gradient, and then the value at the origin.
    """

    switches: tuple[int, ...]
    axes: tuple[int, ...]
    depends: frozenset[int]
    line: Array
    held: Mapping[int, float]  # inner axes that are not solved for

    def position(
        self, switches: Sequence[CutFunction], scores: Scores, reach: float, tolerance: float
    ) -> Array:
        """Return the cut for each point of the outer axes, or −reach where there is none."""
        scores, size = [self.held.get(i, u) for i, u in enumerate(scores)], len(self.axes)
        outer = self.depends.difference(self.axes)
        shape = np.broadcast_shapes((1,), *(np.shape(scores[i]) for i in outer))
        nudges = _DIFFERENCE * np.eye(size, size + 1, 1).reshape(size, -1, *[1] * len(shape))
        x = np.array([np.broadcast_to(scores[axis], shape) for axis in self.axes])
        for _ in range(_NEWTON_STEPS):
            for axis, here, nudge in zip(self.axes, x, nudges, strict=True):
                scores[axis] = here + nudge
            values = np.array([switches[i].function(scores) for i in self.switches])
            step = _solved(values[:, 1:] - values[:, :1], -_DIFFERENCE * values[:, 0])
            step *= np.minimum(_LONGEST_STEP / np.abs(step).max(axis=0), 1.0)
            before, x = x, clip(x + step, -reach, reach)
            if not (moving := np.abs(x[-1] - before[-1]) > tolerance).any():
                break
        return np.where(moving | np.isnan(x[-1]), -reach, x[-1])


def _solved(matrix: Array, right: Array) -> Array:
    """Solve matrix[row, column, ...]·x = right[row, ...]; NaN where the matrix is singular."""
    if len(right) == 1:
        return right / matrix[0]
    units = np.abs(matrix).max(axis=1)
    matrix = np.moveaxis(matrix / units[:, None], (0, 1), (-2, -1))
    usable = np.abs(np.linalg.det(matrix)) > 1e-12
    matrix[~usable] = np.eye(len(right))
    x = np.linalg.solve(matrix, np.moveaxis(right / units, 0, -1)[..., None])[..., 0]
    return np.where(usable, np.moveaxis(x, -1, 0), np.nan)


class Level(NamedTuple):
    """An axis with its cuts. `watched` are the switches for which it is the innermost axis."""

    axis: int
    cuts: list[Cut]
    watched: list[int]


def _unit_line(line: Array) -> Array:
    return line / math.sqrt(line[:-1] @ line[:-1])


def linearised(switch: CutFunction, centre: Array) -> Array:
    """Return a switch made linear: its unit gradient, and then its value at the origin."""
    size = centre.size
    points = centre[:, None] + 1e-4 * np.hstack([np.zeros((size, 1)), np.eye(size), -np.eye(size)])
    values = switch.function(list(points))
    gradient = (values[1 : size + 1] - values[size + 1 :]) / 2e-4
    line = np.append(gradient, values[0] - gradient @ centre)
    line = _unit_line(line / np.abs(gradient).max())
    if np.isfinite(line).all():
        return line
    # It is flat or undefined here, so any of its axes must do.
    return _unit_line(np.append([float(i in switch.axes) for i in range(size)], 0.0))


def _crossing(first: Cut, second: Cut, axis: int) -> Cut | None:
    """Return the place where two cuts of an axis meet, if they do."""
    switches = tuple(sorted({*first.switches, *second.switches}))
    axes = tuple(dict.fromkeys([*first.axes, *second.axes]))
    line = first.line * second.line[axis] - second.line * first.line[axis]
    parallel = math.sqrt(line[:-1] @ line[:-1]) < _NONE
    if parallel or len(switches) != len(axes) + 1 or first.held or second.held:
        return None
    return Cut(switches, axes, first.depends | second.depends, _unit_line(line), {})


def _held(cut: Cut, axis: int, score: float) -> Cut:
    line = cut.line.copy()
    line[axis], line[-1] = 0.0, line[-1] + line[axis] * score
    return cut._replace(line=_unit_line(line), held={**cut.held, axis: score})


def _same(first: Cut, second: Cut) -> bool:
    """Whether two crossings are one, as are the three of the three switches of min(a, b, c)."""
    apart = min(np.abs(first.line - sign * second.line).max() for sign in (1, -1))
    return first.switches == second.switches or apart < _NONE


def plan_cuts(
    switches: Sequence[CutFunction],
    centre: Array,
    matters: Callable[[Array], bool],
    extra_levels: int = 0,
) -> tuple[list[Level] | None, bool]:
    """Return the levels from the innermost outward, and whether every crossing is cut.

    There are no levels if the switches are too many.

    `matters` tells whether a crossing is near enough to count, from its `line`.
    """
    active = [
        Cut((i,), (), each.axes, linearised(each, centre), {}) for i, each in enumerate(switches)
    ]
    levels: list[Level] = []
    unwatched = set(range(len(switches)))
    while active and len(levels) < _MOST_LEVELS + extra_levels:

        def merit(axis: int, cuts: Sequence[Cut] = active) -> float:
            shares = [abs(each.line[axis]) for each in cuts if axis in each.depends]
            return min(shares) + 0.1 * sum(shares) if max(shares) > _NONE else 0.0

        taken = {level.axis for level in levels}
        if not (axes := frozenset().union(*(each.depends for each in active)) - taken):
            break
        axis = max(sorted(axes), key=merit)
        here = [each for each in active if axis in each.depends]
        active = [each for each in active if axis not in each.depends]
        cuts = [x._replace(axes=(*x.axes, axis)) for x in here if abs(x.line[axis]) > _NONE]
        for each in here:
            share = abs(each.line[axis])
            sweep = (0.0,) if share <= _NONE or each.held else _SWEEP
            active += [_held(each, axis, centre[axis] + x) for x in sweep if share < _WEAK]
        for pair in combinations(cuts, 2):
            new = _crossing(*pair, axis)
            if new and matters(new.line) and not any(not x.held and _same(x, new) for x in active):
                active.append(new)
        watched = sorted(i for i in unwatched if axis in switches[i].axes)
        unwatched.difference_update(watched)
        levels.append(Level(axis, cuts, watched))
        if len(cuts) > _MOST_CUTS:
            return None, False
    return None if unwatched else levels, all(each.held for each in active)
