"""A product rule over normal scores that is cut at a formula's corners and steps.

An axis that is cut has Gauss–Legendre panels, with the cuts as further edges. The other axes are
turned to the directions in which the integrand changes, and have Gauss–Hermite rules. Each round
changes the rule of every axis, most where the integrand's last coefficients ask for it. The error
is taken from the difference of two rounds.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy import special

from convsf.laws.accuracy import REACH, USUAL_PF
from convsf.laws.base import LOG_ROOT_2PI, log_phi
from convsf.numerics.arrays import EPS, Array, clip
from convsf.numerics.hermite import hermite_rule
from convsf.numerics.roots import Measured
from convsf.solver.cuts.plan import CutFunction, Level, Scores, plan_cuts

Integrand = Callable[[Scores], tuple[Any, Any]]  # a probability given the scores, and its error

_BEYOND_SHARE = 1e-3  # of the tolerance, for what lies beyond the reach of one axis
_PANEL = 4.0  # in scores; wider panels need more nodes for the normal density alone
_STEPPED_PANEL = 1.0  # where the integrand is 0 or 1, a panel's one node only looks for a change
# Of a Gauss–Hermite rule. Its spacing falls only as the root of its count, so a rule of more than
# a few nodes grows in larger steps.
_FIRST_NODES, _FEW_NODES, _LONGEST_GAUSS = 5, 16, 40
_POINTS_AT_ONCE = 60_000  # their arrays stay in the processor's cache
_MOST_ROUNDS = 12
_NODE_GAIN = 30.0  # about what one more node in each panel does to the error
_LARGEST_ROW = 1_500_000  # points for one node of the turned axes; this bounds the memory
_LEAST_ORDER = 5  # of a panel; it gives about four digits
_PILOT_FROM = 10_000  # points; a smaller grid costs little more than the calls that make it
_ROOM_FOR_ROUNDS = 3.2  # times the first grid, for it and a second one that is larger
_CUT_SHARE = 0.01  # of the tolerance, for the places of the cuts
# Empirical, and checked by scripts/accuracy.py. The difference of two rounds has the first margin.
# The first moments are compared too, with the second weight, since one number can agree by chance.
_DIFFERENCE_MARGIN = 12.0
_MOMENT_WEIGHT = 0.4
_DECAY_SHARE = 0.7  # of the nodes: for so many more, a coefficient is trusted to go on falling
_SPARE = 0.003  # of the aim; an axis with a smaller predicted error changes to fewer nodes
_AIM = 0.01  # of the tolerance, for the predicted error of each axis


class Landmarks(NamedTuple):
    """Points near which the integrand is large, as rows of scores, and the probability there."""

    points: Array
    masses: Array


@dataclass(frozen=True)
class Grid:
    """The rule of one round. `centres`, `widths` and `counts` belong to the turned axes."""

    centres: Array
    widths: Array
    counts: tuple[int, ...]
    panels: tuple[int, ...]  # of each level
    order: int  # the nodes of a panel
    reach: float


class _Sums(NamedTuple):
    value: float
    noise: float  # what the integrand's own error, and switches that were not cut, may add
    moments: Array  # the means of the turned scores, and then of the levels' scores
    widths: Array
    last: Array  # the last coefficients along the same axes, as shares of the value
    tails: Array  # the errors that those predict, if the integrand is smooth


@cache
def _legendre(order: int) -> tuple[Array, Array, Array]:
    """Return nodes and weights on [0, 1], and what takes weighted values to two coefficients."""
    nodes, weights = legendre.leggauss(order)
    last = legendre.legvander(nodes, order - 1).T[-2:] * math.sqrt(2 * order)
    return 0.5 * (nodes + 1), 0.5 * weights, last


@lru_cache(maxsize=128)
def _normal_rule(count: int) -> tuple[Array, Array, Array]:
    """Return what `hermite_rule` does, with two more rows that sum with alternating signs.

    A long Gauss–Hermite rule is as good as equally spaced where it counts, so those are used.
    """
    if count <= _LONGEST_GAUSS:
        nodes, log_weights, matrix = hermite_rule(count)
    else:
        step = math.pi / math.sqrt(count)
        nodes = np.arange(-4 * REACH + step * (0.618 * count % 1), 4 * REACH, step)
        log_weights = np.full(nodes.size, math.log(step) - LOG_ROOT_2PI)
        matrix = nodes ** np.array([[0], [1], [2], [0], [0]])
    signs = (-1.0) ** np.arange(nodes.size)
    return nodes, log_weights, np.vstack([matrix, signs, 0.5 * signs * nodes])


def _padded(values: Any, dimensions: int) -> Array:
    return np.reshape(values, (1,) * (dimensions - np.ndim(values)) + np.shape(values))


def _allow_for_slow_decay(sums: _Sums, before: _Sums, grid: Grid, earlier: Grid) -> None:
    """Raise the predicted error of each turned axis to what its decay between two rounds gives.

    A small but steep part of the integrand has small coefficients that hardly fall.
    """
    counts, size = np.array(grid.counts), len(grid.counts)
    fall = (sums.last[:size] / before.last[:size]) ** (1 / (counts - earlier.counts + 1e-9))
    slow = sums.last[:size] * np.fmin(fall, 1.0) ** (_DECAY_SHARE * counts)
    sums.tails[:size] = np.fmax(sums.tails[:size], slow)


class CutRule:
    """The expectation of a probability that is smooth but for the zeros of some switches.

    Parameters
    ----------
    kinks : mapping
        By axis, fixed scores at which it is cut too.
    stepped : bool
        The integrand is 0 or 1, so that the innermost axis needs no nodes but its cuts.
    """

    def __init__(
        self,
        size: int,
        switches: Sequence[CutFunction],
        landmarks: Landmarks,
        rtol: float,
        kinks: Mapping[int, Array] | None = None,
        stepped: bool = False,
    ) -> None:
        self._switches, self._rtol, self._kinks = switches, min(rtol, 1e-4), kinks or {}
        self._wanted, self.evaluations = rtol, 0
        points, masses = landmarks if len(landmarks.masses) else (np.zeros((1, size)), [USUAL_PF])
        self._rough, shares = float(np.max(masses)), masses / np.sum(masses)
        self._centre = shares @ points
        # The normal density falls to a landmark's share of the tolerance within these radii.
        radii = np.sqrt(2 * np.log(shares / (_AIM * self._rtol)))
        self._points, radii = points[radii > 0], radii[radii > 0]

        def matters(line: Array) -> bool:
            return bool(np.any(np.abs(self._points @ line[:-1] + line[-1]) < radii + 1))

        levels, self._complete = plan_cuts(switches, self._centre, matters, stepped)
        self._stepped = stepped and bool(levels)
        self.applies, self._levels = levels is not None, levels or []
        cut = {level.axis for level in self._levels}
        self._levels += [Level(axis, [], []) for axis in self._kinks if axis not in cut]
        self._smooth = [axis for axis in range(size) if axis not in cut | {*self._kinks}]
        lines = [each.line[:-1] for level in self._levels for each in level.cuts]
        directions = np.vstack(
            [self._points * shares[shares > _AIM * self._rtol, None] ** 0.1, *lines]
        )
        self._turn = np.linalg.svd(directions[:, self._smooth])[2] if self._smooth else np.eye(0)
        self.grids: list[Grid] = []  # those that were used

    def _covering(self, grid: Grid) -> Grid:
        """Return the grid with nodes enough to reach every landmark."""
        offsets = np.abs(self._points[:, self._smooth] @ self._turn.T - grid.centres) / grid.widths
        least = np.ceil(
            (offsets.max(axis=0) + 1.6) ** 2 / 4
        )  # the last node of n is about 2√n − 1.6
        counts = np.maximum(grid.counts, least)
        return replace(grid, counts=tuple(map(int, counts)))

    def _reach(self, value: float) -> float:
        return min(-special.ndtri(min(_BEYOND_SHARE * self._rtol * value, 1e-7)), REACH)

    def _first_grid(self) -> Grid:
        reach, size = self._reach(0.3 * self._rough), len(self._smooth)
        panels = [math.ceil(2 * reach / _PANEL)] * len(self._levels)
        if self._stepped:
            panels[0] = math.ceil(2 * reach / _STEPPED_PANEL)
        order = math.ceil(1.5 - 0.9 * math.log10(self._rtol))  # a node gains a digit or more
        centres, counts = (
            self._turn @ self._centre[self._smooth],
            (_FIRST_NODES - (size > 3),) * size,
        )
        return self._covering(Grid(centres, np.ones(size), counts, tuple(panels), order, reach))

    def _axes(self, grid: Grid) -> list[tuple[Array, Array, Array]]:
        """Return the scores and the weights of each turned axis, and the matrix of its rule."""
        axes = []
        for centre, width, count in zip(grid.centres, grid.widths, grid.counts, strict=True):
            nodes, log_weights, matrix = _normal_rule(count)
            u = centre + width * nodes
            kept = np.abs(u) < grid.reach + 1
            axes.append((u[kept], width * np.exp(log_weights - 0.5 * u**2)[kept], matrix[:, kept]))
        return axes

    def _inner_size(self, grid: Grid) -> int:
        return math.prod(
            (panels + len(level.cuts) + len(self._kinks.get(level.axis, ())))
            * (1 if self._stepped and level is self._levels[0] else grid.order)
            for level, panels in zip(self._levels, grid.panels, strict=True)
        )

    def size(self, grid: Grid) -> float:
        """Return the number of points of a grid, which is infinite if it needs too much memory."""
        inner = self._inner_size(grid)
        rows = math.prod(len(u) for u, *_ in self._axes(grid))
        return inner * rows if inner <= _LARGEST_ROW else math.inf

    def _nodes(self, index: int, grid: Grid, scores: Scores) -> tuple[Array, Array, Any]:
        """Return a level's scores and weights, and the nodes beside a zero that was not cut."""
        level, reach = self._levels[index], grid.reach
        dimensions = len(self._levels) - index
        tolerance = 0.1 * math.sqrt(self._rtol)  # Newton's next step is about the square of this
        roots = [
            _padded(each.position(self._switches, scores, reach, tolerance), dimensions)
            for each in level.cuts
        ]
        fixed = np.linspace(-reach, reach, grid.panels[index] + 1)
        fixed = np.append(fixed, clip(self._kinks.get(level.axis, fixed[:0]), -reach, reach))
        edges = np.empty(
            (
                fixed.size + len(roots),
                *np.broadcast_shapes((1,) * dimensions, *(x.shape for x in roots)),
            )
        )
        edges.T[..., : fixed.size] = fixed
        for row, root in enumerate(roots, fixed.size):
            edges[row] = root
        edges.sort(axis=0)
        widths = np.diff(edges, axis=0)
        if self._stepped and not index:
            u = edges[:-1] + 0.5 * widths
            tails = np.copysign(special.ndtr(-np.abs(edges)), -edges)  # Φ, less 1 above the median
            weights = np.diff(tails, axis=0) + np.diff(np.signbit(tails) * 1.0, axis=0)
        else:
            nodes, weights, _ = (
                each.reshape(-1, *[1] * dimensions) for each in _legendre(grid.order)
            )
            u = (edges[:-1, None] + widths[:, None] * nodes).reshape(-1, *edges.shape[1:])
            weights = (widths[:, None] * weights).reshape(u.shape) * np.exp(log_phi(u))
        scores[level.axis], missed = u, False
        own = {
            x.switches[0]: y
            for x, y in zip(level.cuts, roots, strict=True)
            if len(x.axes) == 1 and not x.held
        }
        for switch in level.watched:
            offsets = u - own.get(switch, -np.inf)
            signs = np.sign(self._switches[switch].function(scores)) * np.sign(offsets)
            signs *= np.abs(offsets) > tolerance
            missed = missed | (signs[1:] * signs[:-1] < 0)
        return u, weights, missed

    def points(self, grid: Grid) -> Iterator[tuple[Scores, Array, list[tuple[Array, Any, Array]]]]:
        """Yield parts of a grid: the scores, the weights, and each level's own, outermost first.

        The last dimension of each array runs over the nodes of the turned axes.
        """
        axes = self._axes(grid)
        places = np.indices([len(u) for u, *_ in axes]).reshape(len(axes), -1 if axes else 1)
        turned = np.array([u[i] for (u, *_), i in zip(axes, places, strict=True)])
        smooth = self._turn.T @ turned.reshape(places.shape)
        outer = math.prod(
            (w[i] for (_, w, _), i in zip(axes, places, strict=True)), start=np.ones(1)
        )
        rows = max(_POINTS_AT_ONCE // self._inner_size(grid), 1)
        for start in range(0, outer.size, rows):
            scores: Scores = list(self._centre)
            for axis, u in zip(self._smooth, smooth[:, start : start + rows], strict=True):
                scores[axis] = u
            weights, levels = outer[start : start + rows], []
            for index in reversed(range(len(self._levels))):
                u, own, missed = self._nodes(index, grid, scores)
                weights = weights * own
                levels.append((u, missed, weights))
            yield scores, weights, levels

    def _sums(self, integrand: Integrand, grid: Grid) -> _Sums:
        noise, parts = 0.0, []
        moments, tails = np.zeros((2, len(self._levels)))
        for scores, weights, levels in self.points(grid):
            values, errors = integrand(scores)
            terms, noise = values * weights, noise + float(np.sum(errors * weights))
            self.evaluations += terms.size
            for index, (u, missed, own) in enumerate(reversed(levels)):
                if np.any(missed):  # at a step, the side with no failure may be the wrong one
                    doubtful = np.broadcast_to(own, terms.shape) if self._stepped else terms
                    noise += float(np.sum((doubtful[1:] + doubtful[:-1]) * missed))
                if index or not self._stepped:
                    moments[index] += np.vdot(terms, np.broadcast_to(u, terms.shape))
                    panels = terms.reshape(len(terms) // grid.order, grid.order, -1)
                    tails[index] += np.abs(_legendre(grid.order)[2] @ panels).sum()
                terms = terms.sum(axis=0)
            parts.append(terms)
        axes = self._axes(grid)
        terms = np.concatenate(parts).reshape([len(u) for u, *_ in axes])
        value = float(terms.sum())
        own = np.array([
            matrix @ np.moveaxis(terms, axis, 0).reshape(matrix.shape[1], -1).sum(axis=1)
            for axis, (*_, matrix) in enumerate(axes)
        ]).reshape(-1, 7).T / value  # fmt: skip
        # A tail heavier than the normal one swells the Hermite coefficients, but not the sum with
        # alternating signs, which in turn is not small for few nodes.
        turned = np.abs(own[3:]).reshape(2, 2, -1).sum(axis=1).min(axis=0)
        return _Sums(
            value,
            noise + 2 * len(self._centre) * float(special.ndtr(-grid.reach)),
            np.append(grid.centres + grid.widths * own[1], moments / value),
            grid.widths * np.sqrt(own[2] - own[1] ** 2),
            np.append(turned, tails / value),
            np.append(turned**2, 0.1 * (tails / value) ** 3),  # empirical; it only steers the work
        )

    def _next_grid(self, grid: Grid, sums: _Sums, aim: float, first: bool = False) -> Grid:
        """Return a grid that differs on every axis, and whose predicted errors are below `aim`."""
        size, predicted = len(self._smooth), clip(sums.tails, 1e-300, 0.3)
        counts = []
        for count, error in zip(grid.counts, predicted, strict=False):
            wanted = math.ceil(count * min(math.log(aim) / math.log(error), 3.0))
            step = math.ceil(count * (0.15 if count < _FEW_NODES else 0.3))
            if first:
                counts.append(max(wanted, count))
            elif error < _SPARE * aim and count > 3:
                counts.append(count - math.ceil(step / 2))
            else:
                counts.append(max(wanted, count + step))
        growth = clip((predicted[size:] / (_NODE_GAIN * aim)) ** (0.5 / grid.order), 1.0, 2.0)
        panels = [round(x * y) for x, y in zip(grid.panels, growth, strict=True)]
        if self._stepped:
            panels[0] += 1
        reach = max(grid.reach, self._reach(sums.value))
        widths = clip(np.nan_to_num(sums.widths), np.maximum(0.5 * grid.widths, 0.6), 1.5)
        return self._covering(
            Grid(sums.moments[:size], widths, tuple(counts), tuple(panels), grid.order + 1, reach)
        )

    def _fitted(self, grid: Grid, points: float) -> Grid:
        """Return the grid with as high an order as fits in so many points."""
        while grid.order > _LEAST_ORDER and self._levels and self.size(grid) > points:
            grid = replace(grid, order=grid.order - 1)
        return grid

    def expectation(self, integrand: Integrand, budget: int, complete: bool = True) -> Measured:
        """Return the expectation and its error, which is infinite if no two rounds fit `budget`.

        Without `complete`, the integrand has corners that the switches do not show.
        """
        grid, before, best = self._first_grid(), None, (0.0, math.inf)
        aim = _AIM * self._rtol
        if not self.applies or 3 * self.size(self._fitted(grid, 0)) > budget:
            return best
        if self._smooth and self.size(grid) > _PILOT_FROM:
            # Rough panels are enough to show what the turned axes need.
            sums = self._sums(integrand, self._fitted(grid, 0))
            if sums.value > 0:
                sums.tails[len(self._smooth) :] = 0.0
                grid = replace(self._next_grid(grid, sums, aim, first=True), order=grid.order)
        grid = self._fitted(grid, (budget - self.evaluations) / _ROOM_FOR_ROUNDS)
        for _ in range(_MOST_ROUNDS):
            if self.evaluations + self.size(grid) > budget:
                break
            sums = self._sums(integrand, grid)
            if not 0 < sums.value < math.inf:
                break
            self.grids.append(grid)
            if before is not None:
                moved = _MOMENT_WEIGHT * np.abs(sums.moments - before.moments).max(initial=0.0)
                difference = max(abs(before.value / sums.value - 1), moved)
                _allow_for_slow_decay(sums, before, grid, self.grids[-2])
                misfit = _DIFFERENCE_MARGIN * difference + 2 * float(sums.tails.sum())
                if not (complete and self._complete):
                    misfit += float(np.maximum(sums.last, before.last).sum())
                misfit += _CUT_SHARE * self._rtol * bool(self._switches) + 256 * EPS
                best = sums.value, misfit * sums.value + sums.noise
                wanted = max(self._wanted * sums.value - sums.noise, 0.3 * sums.noise)
                if misfit * sums.value <= wanted and grid.reach > self._reach(sums.value) - 0.5:
                    break
                # The prediction was too hopeful by at least this much.
                hoped = float(before.tails.sum()) / (difference or 1.0)
                aim = min(aim, _AIM * self._rtol * max(hoped, 1e-3))
            before, grid, last = sums, self._next_grid(grid, sums, aim), grid
            if self.evaluations + self.size(grid) > budget:  # then the least change must do
                grid = self._next_grid(last, sums, 0.5)
        return best
