"""The rounds of the product rule, and its error.

Each round changes the rule of every axis, most where the integrand's last coefficients ask for it.
The error is taken from the difference of two rounds.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from convsf.laws.accuracy import REACH, USUAL_PF
from convsf.numerics.arrays import EPS, Array, clip
from convsf.numerics.roots import Measured
from convsf.solver.cuts.grid import CutAxes, Grid, Points, panel_rule
from convsf.solver.cuts.plan import CutFunction, Level, Scores, plan_cuts
from convsf.solver.general.sparse_grid import converge

Integrand = Callable[[Scores], tuple[Any, Any]]  # a probability given the scores, and its error

# These steer the work. They are chosen for speed, and no error rests on them.
_LOOSEST = 1e-4  # a looser tolerance saves nothing
_AIM = 0.01  # of the tolerance, for the predicted error of each axis
_SPARE = 0.003  # of the aim; an axis with a smaller predicted error changes to fewer nodes
_PANEL = 4.0  # in scores; wider panels need more nodes for the normal density alone
_STEPPED_PANEL = 1.0  # where the integrand is 0 or 1, a panel's one node only looks for a change
_LEAST_ORDER = 5  # of a panel; it gives about four digits
_NODE_GAIN = 30.0  # about what one more node in each panel does to the error
# Of a Gauss–Hermite rule. Its spacing falls only as the root of its count, so a rule of more than
# a few nodes grows in larger steps.
_FIRST_NODES, _FEW_NODES = 5, 16
_PILOT_FROM = 10_000  # points; a smaller grid costs little more than the calls that make it
_SPARSE_FROM = 4, 5000  # turned axes and their nodes, from which a sparse grid is the quicker
_ROOM_FOR_ROUNDS = 3.2  # times the first grid, for it and a second one that is larger
_MOST_ROUNDS = 12
# Shares of the tolerance, for what lies beyond the reach of one axis and for the cuts' places.
_BEYOND_SHARE, _CUT_SHARE = 1e-3, 0.01
# Empirical, and checked by scripts/accuracy.py. The difference of two rounds has the first margin.
# The first moments are compared too, with the second weight, since one number can agree by chance.
_DIFFERENCE_MARGIN = 12.0
_MOMENT_WEIGHT = 0.4
_DECAY_SHARE = 0.7  # of the nodes: for so many more, a coefficient is trusted to go on falling


class Landmarks(NamedTuple):
    """Points near which the integrand is large, as rows of scores, and the probability there."""

    points: Array
    masses: Array


class _Sums(NamedTuple):
    value: float
    noise: float  # what the integrand's own error, and switches that were not cut, may add
    moments: Array  # the means of the turned scores, and then of the levels' scores
    widths: Array
    last: Array  # the last coefficients along the same axes, as shares of the value
    tails: Array  # the errors that those predict, if the integrand is smooth


def _allow_for_slow_decay(sums: _Sums, before: _Sums, grid: Grid, earlier: Grid) -> None:
    """Raise the predicted error of each turned axis to what its decay between two rounds gives.

    A small but steep part of the integrand has small coefficients that hardly fall.
    """
    counts, size = np.array(grid.counts), len(grid.counts)
    fall = (sums.last[:size] / before.last[:size]) ** (1 / (counts - earlier.counts + 1e-9))
    slow = sums.last[:size] * np.fmin(fall, 1.0) ** (_DECAY_SHARE * counts)
    sums.tails[:size] = np.fmax(sums.tails[:size], slow)


def _order(rtol: float) -> int:
    return max(math.ceil(1.5 - 0.9 * math.log10(rtol)), _LEAST_ORDER)  # a node gains a digit


class CutRule:
    """The expectation of a probability that is smooth but for the zeros of some switches.

    `kinks` and `stepped` are as in `CutAxes`. Without `complete`, the integrand is known to have
    corners that the switches do not show.
    """

    def __init__(
        self,
        size: int,
        switches: Sequence[CutFunction],
        landmarks: Landmarks,
        rtol: float,
        kinks: Mapping[int, Array],
        *,
        stepped: bool = False,
        complete: bool = True,
    ) -> None:
        self._wanted, self._rtol, self.evaluations = rtol, min(rtol, _LOOSEST), 0
        self.grids: list[Grid] = []  # those that were used
        points, masses = landmarks if len(landmarks.masses) else (np.zeros((1, size)), [USUAL_PF])
        self._rough, shares = float(np.max(masses)), masses / np.sum(masses)
        centre, counting = shares @ points, shares > _AIM * self._rtol
        self._points, shares = points[counting], shares[counting]
        # The normal density falls to a landmark's share of the tolerance within these radii.
        radii = np.sqrt(2 * np.log(shares / (_AIM * self._rtol)))

        def matters(line: Array) -> bool:
            return bool(np.any(np.abs(self._points @ line[:-1] + line[-1]) < radii + 1))

        planned, all_cut = plan_cuts(switches, centre, matters, stepped)
        self._applies, self._complete, levels = (
            planned is not None,
            complete and all_cut,
            planned or [],
        )
        stepped, cut = stepped and bool(levels), {level.axis for level in levels}
        levels += [Level(axis, [], []) for axis in kinks if axis not in cut]
        smooth = [axis for axis in range(size) if axis not in cut and axis not in kinks]
        lines = [each.line[:-1] for level in levels for each in level.cuts]
        directions = np.vstack([self._points * shares[:, None] ** 0.1, *lines])[:, smooth]
        turn = np.linalg.svd(directions)[2] if smooth else np.eye(0)
        tolerance = 0.1 * math.sqrt(self._rtol)  # Newton's next step is about the square of this
        self.axes = CutAxes(switches, levels, kinks, stepped, centre, smooth, turn, tolerance)

    def _least_counts(self, grid: Grid) -> Array:
        """Return the nodes that reach every landmark. The last of n lies at about 2√n − 1.6."""
        turned = self._points[:, self.axes.smooth] @ self.axes.turn.T
        return np.ceil(((np.abs(turned - grid.centres) / grid.widths).max(axis=0) + 1.6) ** 2 / 4)

    def _covering(self, grid: Grid) -> Grid:
        counts = np.maximum(grid.counts, self._least_counts(grid))
        return replace(grid, counts=tuple(map(int, counts)))

    def _reach(self, value: float) -> float:
        return min(-special.ndtri(min(_BEYOND_SHARE * self._rtol * value, 1e-7)), REACH)

    def _first_grid(self) -> Grid:
        axes, reach = self.axes, self._reach(0.3 * self._rough)
        panels = [math.ceil(2 * reach / _PANEL)] * len(axes.levels)
        if axes.stepped:
            panels[0] = math.ceil(2 * reach / _STEPPED_PANEL)
        size, centres = len(axes.smooth), axes.turn @ axes.centre[axes.smooth]
        counts = (_FIRST_NODES - (size > 3),) * size
        grid = Grid(centres, np.ones(size), counts, tuple(panels), _order(self._rtol), reach)
        return self._covering(grid)

    def _row_sums(self, integrand: Integrand, grid: Grid, points: Points) -> tuple[Array, ...]:
        """Return each row's sum and its noise, and each level's moment and last coefficients."""
        values, errors = integrand(points.scores)
        terms, noise = values * points.weights, errors * points.weights
        self.evaluations += terms.size
        moments, last = np.zeros((2, len(points.levels)))
        for index, (u, weights, missed) in enumerate(points.levels):
            noise = noise.sum(axis=0)
            if np.any(missed):  # at a step, the side with no failure may be the wrong one
                doubtful = np.broadcast_to(weights, terms.shape) if self.axes.stepped else terms
                noise = noise + np.sum((doubtful[1:] + doubtful[:-1]) * missed, axis=0)
            if index or not self.axes.stepped:
                moments[index] = np.vdot(terms, np.broadcast_to(u, terms.shape))
                panels = terms.reshape(len(terms) // grid.order, grid.order, -1)
                last[index] = np.abs(panel_rule(grid.order)[2] @ panels).sum()
            terms = terms.sum(axis=0)
        return terms, noise, np.array([moments, last])

    def _beyond(self, grid: Grid) -> float:
        return 2 * len(self.axes.centre) * float(special.ndtr(-grid.reach))

    def _sums(self, integrand: Integrand, grid: Grid) -> _Sums:
        matrices = [matrix for *_, matrix in grid.turned_axes()]
        value, noise = 0.0, self._beyond(grid)
        of_levels, of_turned = np.zeros((2, len(self.axes.levels))), np.zeros((len(matrices), 7))
        for points, places in self.axes.points(grid):
            terms, own_noise, own = self._row_sums(integrand, grid, points)
            value, noise, of_levels = value + terms.sum(), noise + own_noise.sum(), of_levels + own
            for row, matrix, place in zip(of_turned, matrices, places, strict=True):
                row += matrix @ np.bincount(place, terms, matrix.shape[1])
        (moments, last), (_, mean, square, *ends) = of_levels / value, of_turned.T / value
        # A tail heavier than the normal one swells the Hermite coefficients, but not the sum with
        # alternating signs, which in turn is not small for few nodes.
        turned = np.abs(ends).reshape(2, 2, -1).sum(axis=1).min(axis=0)
        return _Sums(
            float(value),
            float(noise),
            np.append(grid.centres + grid.widths * mean, moments),
            grid.widths * np.sqrt(square - mean**2),
            np.append(turned, last),
            np.append(turned**2, 0.1 * last**3),
        )

    def _next_grid(self, grid: Grid, sums: _Sums, aim: float, change: bool = True) -> Grid:
        """Return a grid whose predicted errors are below `aim`. With `change`, all is new."""
        size, predicted = len(grid.counts), clip(sums.tails, 1e-300, 0.3)
        counts = []
        for count, error in zip(grid.counts, predicted, strict=False):
            wanted = math.ceil(count * min(math.log(aim) / math.log(error), 3.0))
            step = change * math.ceil(count * (0.15 if count < _FEW_NODES else 0.3))
            spare = error < _SPARE * aim and count > 3
            counts.append(count - math.ceil(step / 2) if spare else max(wanted, count + step))
        growth = clip((predicted[size:] / (_NODE_GAIN * aim)) ** (0.5 / grid.order), 1.0, 2.0)
        panels = [round(x * y) for x, y in zip(grid.panels, growth, strict=True)]
        if self.axes.stepped:
            panels[0] += 1
        reach = max(grid.reach, self._reach(sums.value))
        widths = clip(np.nan_to_num(sums.widths), np.maximum(0.5 * grid.widths, 0.6), 1.5)
        return self._covering(
            Grid(sums.moments[:size], widths, tuple(counts), tuple(panels), grid.order + 1, reach)
        )

    def _misfit(self, sums: _Sums, before: _Sums) -> tuple[float, float]:
        """Return the relative difference of two rounds, and the error that follows from it."""
        moved = _MOMENT_WEIGHT * np.abs(sums.moments - before.moments).max(initial=0.0)
        difference = max(abs(before.value / sums.value - 1), moved)
        misfit = _DIFFERENCE_MARGIN * difference + 2 * float(sums.tails.sum()) + 256 * EPS
        if not self._complete:  # the coefficients then fall as a power, and so does the error
            misfit += float(np.maximum(sums.last, before.last).sum())
        return difference, misfit + _CUT_SHARE * self._rtol * bool(self.axes.switches)

    def _rounds(self, integrand: Integrand, grid: Grid, rtol: float, budget: int) -> Measured:
        before, best, aim = None, (0.0, math.inf), _AIM * rtol
        for _ in range(_MOST_ROUNDS):
            if self.evaluations + self.axes.size(grid) > budget:
                break
            sums = self._sums(integrand, grid)
            if not 0 < sums.value < math.inf:
                break
            self.grids.append(grid)
            if before is not None:
                _allow_for_slow_decay(sums, before, grid, self.grids[-2])
                difference, misfit = self._misfit(sums, before)
                best = sums.value, misfit * sums.value + sums.noise
                wanted = max(self._wanted * sums.value - sums.noise, 0.3 * sums.noise)
                if misfit * sums.value <= wanted and grid.reach > self._reach(sums.value) - 0.5:
                    break
                # The prediction was too hopeful by at least this much.
                hoped = float(before.tails.sum()) / (difference or 1.0)
                aim = min(aim, _AIM * rtol * max(hoped, 1e-3))
            before, grid, last = sums, self._next_grid(grid, sums, aim), grid
            if self.evaluations + self.axes.size(grid) > budget:  # then the least change must do
                grid = self._next_grid(last, sums, 0.5)
        return best

    def _sparse(self, integrand: Integrand, grid: Grid, budget: int) -> Measured:
        """Take the turned axes by a sparse grid. The panels are first chosen on a few rows."""
        size = len(grid.counts)
        few = replace(grid, counts=(3,) * 2 + (2,) * (size - 2))
        sums, misfit = self._sums(integrand, few), 256 * EPS
        for _ in range(_MOST_ROUNDS if grid.panels else 0):
            finer = self._next_grid(few, sums, _AIM * self._rtol)
            finer = replace(few, panels=finer.panels, order=finer.order)
            before, sums = sums, self._sums(integrand, finer)
            sums.tails[:size] = 0.0
            misfit = self._misfit(sums, before)[1]
            if misfit < 0.5 * self._wanted or 30 * self.axes.size(finer) > budget:
                break
            few = finer

        def integrands(nodes: Array, _: Array) -> Array:
            turned = grid.centres[:, None] + grid.widths[:, None] * nodes
            weights = grid.widths.prod() * np.exp(0.5 * (nodes**2 - turned**2).sum(axis=0))
            parts = [
                self._row_sums(integrand, few, self.axes.rows(few, turned[:, x], weights[x]))[:2]
                for x in self.axes.batches(few, weights.size)
            ]
            return np.concatenate(parts, axis=1)

        row = self.axes.row_size(few)
        (value, noise), (error, noise_error) = converge(
            integrands,
            size,
            lambda value: max(self._wanted - 1.2 * misfit, 0.3 * misfit) * 0.8 * value,
            lambda done, new, _: self.evaluations + new * row <= budget,
        )
        return value, error + misfit * abs(value) + abs(noise) + noise_error + self._beyond(grid)

    def expectation(self, integrand: Integrand, budget: int, sparse: bool = True) -> Measured:
        """Return the expectation and its error, which is infinite if no two rounds fit `budget`."""
        first, size, rtol = self._first_grid(), self.axes.size, self._rtol
        rough = replace(first, order=_LEAST_ORDER)
        if not self._applies or _ROOM_FOR_ROUNDS * size(rough) > budget:
            return 0.0, math.inf
        # Rough panels are enough to show what the turned axes need.
        pilot = self._sums(integrand, rough) if first.counts and size(first) > _PILOT_FROM else None
        while True:
            grid = first
            if pilot and pilot.value > 0:
                pilot.tails[len(first.counts) :] = 0.0
                grid = self._next_grid(first, pilot, _AIM * rtol, change=False)
            grid = replace(grid, order=_order(rtol))
            large = len(grid.counts) >= _SPARSE_FROM[0] and math.prod(grid.counts) > _SPARSE_FROM[1]
            # A sparse grid grows from its centre, and could miss a landmark that is far from it.
            near = large and self._least_counts(grid).max() <= _FIRST_NODES
            if sparse and near and self._complete and 300 * self.axes.row_size(grid) < budget:
                return self._sparse(integrand, grid, budget)
            # One round has no error, so the least second one must fit in the memory too.
            panels = tuple(x + (self.axes.stepped and not i) for i, x in enumerate(grid.panels))
            fits = size(replace(grid, panels=panels, order=grid.order + 1)) < math.inf
            if (fits and self.evaluations + _ROOM_FOR_ROUNDS * size(grid) <= budget) or rtol > 1:
                return self._rounds(integrand, grid, min(rtol, 1.0), budget)
            rtol *= 10  # the tolerance is out of reach, so the best that fits is aimed at
