"""The points and weights of a product rule over normal scores that is cut at a formula's corners.

An axis that is cut has Gauss–Legendre panels, with the cuts as further edges. The other axes are
turned to the directions in which the integrand changes, and have Gauss–Hermite rules.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from convsf.laws.accuracy import REACH
from convsf.laws.base import LOG_ROOT_2PI, log_phi
from convsf.numerics.arrays import Array, clip
from convsf.numerics.hermite import hermite_rule
from convsf.solver.cuts.plan import CutFunction, Level, Scores

_LONGEST_GAUSS = 40  # a longer Gauss–Hermite rule is as good as equally spaced where it counts
_POINTS_AT_ONCE = 60_000  # their arrays stay in the processor's cache
_LARGEST_ROW = 1_500_000  # points for one node of the turned axes; this bounds the memory


@dataclass(frozen=True)
class Grid:
    """The rule of one round. `centres`, `widths` and `counts` belong to the turned axes."""

    centres: Array
    widths: Array
    counts: tuple[int, ...]
    panels: tuple[int, ...]  # of each level
    order: int  # the nodes of a panel
    reach: float

    def turned_axes(self) -> list[tuple[Array, Array, Array]]:
        """Return the scores and the weights of each turned axis, and the matrix of its rule."""
        axes = []
        for centre, width, count in zip(self.centres, self.widths, self.counts, strict=True):
            nodes, log_weights, matrix = _normal_rule(count)
            u = centre + width * nodes
            kept = np.abs(u) < self.reach + 1
            axes.append((u[kept], width * np.exp(log_weights - 0.5 * u**2)[kept], matrix[:, kept]))
        return axes


class LevelNodes(NamedTuple):
    """The nodes of an axis that is cut, with the weights of the outer axes multiplied in."""

    scores: Array
    weights: Array
    missed: Any  # True between two nodes that have a switch's zero between them, but no cut


class Points(NamedTuple):
    """Some rows of a grid. The last dimension of each array runs over the rows."""

    scores: Scores
    weights: Array
    levels: list[LevelNodes]  # from the innermost outward


@cache
def panel_rule(order: int) -> tuple[Array, Array, Array]:
    """Return nodes and weights on [0, 1], and what takes weighted values to two coefficients."""
    nodes, weights = legendre.leggauss(order)
    last = legendre.legvander(nodes, order - 1).T[-2:] * math.sqrt(2 * order)
    return 0.5 * (nodes + 1), 0.5 * weights, last


@lru_cache(maxsize=128)
def _normal_rule(count: int) -> tuple[Array, Array, Array]:
    """Return what `hermite_rule` does, with two more rows that sum with alternating signs."""
    if count <= _LONGEST_GAUSS:
        nodes, log_weights, matrix = hermite_rule(count)
    else:
        step = math.pi / math.sqrt(count)
        nodes = np.arange(-4 * REACH + step * (0.618 * count % 1), 4 * REACH, step)
        log_weights = np.full(nodes.size, math.log(step) - LOG_ROOT_2PI)
        matrix = nodes ** np.array([[0], [1], [2], [0], [0]])
    signs = (-1.0) ** np.arange(nodes.size)
    return nodes, log_weights, np.vstack([matrix, signs, 0.5 * signs * nodes])


@dataclass(frozen=True)
class CutAxes:
    """Which axes are cut, and how the `smooth` ones are turned.

    Attributes
    ----------
    kinks : mapping
        By axis, fixed scores at which it is cut too.
    stepped : bool
        The integrand is 0 or 1, so that the innermost axis needs one node in each panel.
    tolerance : float
        The step of Newton's method at which a cut is taken as found.
    """

    switches: Sequence[CutFunction]
    levels: Sequence[Level]
    kinks: Mapping[int, Array]
    stepped: bool
    centre: Array
    smooth: Sequence[int]
    turn: Array
    tolerance: float

    def row_size(self, grid: Grid) -> int:
        """Return the number of points for one node of the turned axes."""
        return math.prod(
            (panels + len(level.cuts) + len(self.kinks.get(level.axis, ())))
            * (1 if self.stepped and level is self.levels[0] else grid.order)
            for level, panels in zip(self.levels, grid.panels, strict=True)
        )

    def size(self, grid: Grid) -> float:
        """Return the number of points of a grid, which is infinite if it needs too much memory."""
        row = self.row_size(grid)
        rows = math.prod(len(u) for u, *_ in grid.turned_axes())
        return row * rows if row <= _LARGEST_ROW else math.inf

    def _edges(self, index: int, grid: Grid, roots: Sequence[Array]) -> Array:
        fixed = np.linspace(-grid.reach, grid.reach, grid.panels[index] + 1)
        kinks = self.kinks.get(self.levels[index].axis, fixed[:0])
        fixed = np.append(fixed, clip(kinks, -grid.reach, grid.reach))
        outer = (1,) * (len(self.levels) - index)
        edges = np.empty(
            (fixed.size + len(roots), *np.broadcast_shapes(outer, *map(np.shape, roots)))
        )
        edges.T[..., : fixed.size] = fixed
        for row, root in enumerate(roots, fixed.size):
            edges[row] = root
        edges.sort(axis=0)
        return edges

    def _nodes(self, index: int, grid: Grid, scores: Scores, outer: Array) -> LevelNodes:
        """Return a level's nodes, and put their scores into `scores`."""
        level = self.levels[index]
        roots = [x.position(self.switches, scores, grid.reach, self.tolerance) for x in level.cuts]
        edges = self._edges(index, grid, roots)
        widths = np.diff(edges, axis=0)
        if self.stepped and not index:
            u = edges[:-1] + 0.5 * widths
            tails = np.copysign(special.ndtr(-np.abs(edges)), -edges)  # Φ, less 1 above the median
            weights = np.diff(tails, axis=0) + np.diff(np.signbit(tails) * 1.0, axis=0)
        else:
            column = -1, *[1] * (edges.ndim - 1)
            nodes, weights, _ = (each.reshape(column) for each in panel_rule(grid.order))
            u = (edges[:-1, None] + widths[:, None] * nodes).reshape(-1, *edges.shape[1:])
            weights = (widths[:, None] * weights).reshape(u.shape) * np.exp(log_phi(u))
        scores[level.axis], missed = u, False
        pairs = zip(level.cuts, roots, strict=True)
        own = {cut.switches: root for cut, root in pairs if not cut.held}
        for switch in level.watched:
            offsets = u - own.get((switch,), -np.inf)
            signs = np.sign(self.switches[switch].function(scores)) * np.sign(offsets)
            signs *= np.abs(offsets) > self.tolerance
            missed = missed | (signs[1:] * signs[:-1] < 0)
        return LevelNodes(u, outer * weights, missed)

    def rows(self, grid: Grid, turned: Array, weights: Array) -> Points:
        """Return the points for some nodes of the turned axes, the columns of `turned`."""
        scores: Scores = list(self.centre)
        for axis, u in zip(self.smooth, self.turn.T @ turned, strict=True):
            scores[axis] = u
        levels: list[LevelNodes] = []
        for index in reversed(range(len(self.levels))):
            levels.insert(0, self._nodes(index, grid, scores, weights))
            weights = levels[0].weights
        return Points(scores, weights, levels)

    def batches(self, grid: Grid, count: int) -> Iterator[Array]:
        """Yield the numbers of so many rows, as many at once as suit the processor's cache."""
        step = max(_POINTS_AT_ONCE // self.row_size(grid), 1)
        return (np.arange(start, min(start + step, count)) for start in range(0, count, step))

    def points(self, grid: Grid) -> Iterator[tuple[Points, tuple[Array, ...]]]:
        """Yield the grid in parts, each with its rows' places along the turned axes."""
        axes = grid.turned_axes()
        shape = [len(u) for u, *_ in axes]
        for numbers in self.batches(grid, math.prod(shape)):
            places = np.unravel_index(numbers, shape) if axes else ()
            turned, weights = np.empty((len(axes), numbers.size)), np.ones(numbers.size)
            for row, (u, own, _), place in zip(turned, axes, places, strict=True):
                row[:] = u[place]
                weights *= own[place]
            yield self.rows(grid, turned, weights), places
