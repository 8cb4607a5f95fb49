"""Integrals along parallel lines, in normal scores.

A line is cut into cells. The probabilities at a cell's ends bound it, which shows the cells that
can be left out. The others are halved where a probability changes quickly, and are cut at each
jump and corner. Each piece gets a Gauss–Legendre rule.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from convsf.laws.base import log_phi
from convsf.numerics.arrays import Array, clip
from convsf.numerics.roots import refine
from convsf.solver.life.integrand import Integrand, Watched, log_sum

_CELL = 1.5  # in scores
_BEYOND = 9.0  # the lines reach this far beyond the origin and the peak: to 1e-19 of either
_STEEP = 3.0  # a cell is halved if a score changes by more than this in it
_SETTLED = 7.5  # beyond this score a probability is 0 or 1, unless the peak lies there
_MOST_HALVINGS = 14
_VALUES_AT_ONCE = 2**19  # at the ends of cells; this bounds the memory


@cache
def _gauss(size: int) -> tuple[Array, Array]:
    nodes, weights = legendre.leggauss(size)
    return 0.5 * (nodes + 1), 0.5 * weights


class _Cells(NamedTuple):
    """Stretches of lines. Each array but `line` has the two ends as its second axis."""

    line: Array
    t: Array
    logs: Array  # of each event, and of the readings' slopes
    scores: Array  # of the readings, and then of the events' tails
    cuts: Array

    def where(self, chosen: Array) -> "_Cells":
        return _Cells(*(each[chosen] for each in self))


def _joined(parts: Sequence[_Cells]) -> _Cells:
    return _Cells(*map(np.concatenate, zip(*parts, strict=True)))


class Lines:
    """The integrand on lines along a `direction`, whose weight lies around the `centres`."""

    def __init__(self, integrand: Integrand, direction: Array, centres: Array) -> None:
        self.integrand, self.direction = integrand, direction
        along = np.append(centres @ direction, 0.0)
        first, last = (along.min() - _BEYOND) // _CELL, (along.max() + _BEYOND) // _CELL + 1
        self.edges = _CELL * np.arange(first, last + 1)
        found = integrand.at(centres[:1], integrand.cuts, tails=True)
        scores = np.nan_to_num(np.append(found.readings, found.tails), posinf=0, neginf=0)
        self._limits = np.minimum(scores - 6, -_SETTLED), np.maximum(scores + 6, _SETTLED)
        widths = [each.shape[1] for each in found.watched]
        self._first_columns = np.cumsum([0, *widths])
        self._source = np.repeat(np.arange(len(widths)), widths)  # the cut of each column

    def _at(self, origins: Array, t: Array) -> list[Array]:
        """Return what `_Cells` holds, for single points."""
        found = self.integrand.at(origins + t[:, None] * self.direction, self.integrand.cuts, True)
        logs = np.column_stack([*map(log_sum, found.logs), found.log_slopes])
        scores = clip(np.hstack([found.readings, found.tails]), *self._limits)
        return [t, logs, np.nan_to_num(scores), np.hstack([logs[:, :0], *found.watched])]

    def _log_bounds(self, cells: _Cells) -> Array:
        """Return about the most that each cell can add to its line."""
        logs = cells.logs.max(axis=1)
        if len(self._first_columns) > 2:  # between two cuts an event may hold, and at neither end
            crossed = (cells.cuts[:, 0] > 0) != (cells.cuts[:, 1] > 0)
            several = np.logical_or.reduceat(crossed, self._first_columns[:-1], axis=1).sum(1) > 1
            logs[several, :-1] = 0.0
        ends = np.dstack([cells.t, cells.scores[..., : len(self.integrand.readings)]])
        nearest = np.abs(ends).min(axis=1) * (ends.prod(axis=1) > 0)
        return logs.sum(axis=1) + log_phi(nearest).sum(axis=1) + np.log(np.diff(cells.t)[:, 0])

    def _cells(self, origins: Array, log_floors: Array) -> _Cells:
        """Return the cells that count, none of them steep."""
        count, size = len(origins), len(self.edges)
        at_edges = self._at(origins.repeat(size, axis=0), np.tile(self.edges, count))
        left = (size * np.arange(count)[:, None] + np.arange(size - 1)).ravel()
        cells = _Cells(left // size, *(x[left[:, None] + [0, 1]] for x in at_edges))
        done = []
        for halvings_left in range(_MOST_HALVINGS, -1, -1):
            cells = cells.where(~(self._log_bounds(cells) < log_floors[cells.line]))
            steep = (_rise(cells) > _STEEP) & bool(halvings_left)
            done.append(cells.where(~steep))
            if not steep.any():
                break
            line, *ends = cells.where(steep)
            middle = self._at(origins[line], ends[0].mean(axis=1))
            pairs = list(zip(ends, middle, strict=True))
            lower = _Cells(line, *(np.stack([x[:, 0], m], axis=1) for x, m in pairs))
            upper = _Cells(line, *(np.stack([m, x[:, 1]], axis=1) for x, m in pairs))
            cells = _joined([lower, upper])
        return _joined(done)

    def _crossings(self, cut: Watched, origins: Array, columns: Array, ends: Array) -> Array:
        """Return the zeros of a cut. `ends` has the two positions, and then the two values."""

        def along(which: Array, t: Array) -> Array:
            points = origins[which] + t[:, None] * self.direction
            return self.integrand.cut_at(cut, points, columns[which])

        a, b, at_a, at_b = ends.T
        return refine(along, np.arange(len(origins)), a, b, at_a, at_b, 1e-13)

    def pieces(self, origins: Array, log_floors: Array) -> tuple[Array, Array, Array, Array]:
        """Return the start, the width, the line and the change of scores of each smooth piece."""
        cells = self._cells(origins, log_floors)
        cell, column = np.nonzero((cells.cuts[:, 0] < 0) != (cells.cuts[:, 1] < 0))
        places, owners = [cells.t.ravel()], [np.arange(len(cells.t)).repeat(2)]
        for source in np.unique(self._source[column]):
            own, years = (x[self._source[column] == source] for x in (cell, column))
            ends = np.hstack([cells.t[own], cells.cuts[own, :, years]])
            cut, years = self.integrand.cuts[source], years - self._first_columns[source]
            places.append(self._crossings(cut, origins[cells.line[own]], years, ends))
            owners.append(own)
        t, owner = np.concatenate(places), np.concatenate(owners)
        order = np.lexsort((t, owner))
        t, owner = t[order], owner[order]
        real = (owner[1:] == owner[:-1]) & (t[1:] > t[:-1])
        width, owner = np.diff(t)[real], owner[1:][real]
        slopes = np.minimum(_rise(cells), _STEEP) / np.diff(cells.t)[:, 0]
        return t[:-1][real], width, cells.line[owner], slopes[owner] * width

    def _block(self, origins: Array, logs: Array, log_floor: float, orders: Sequence[int]) -> Array:
        start, width, line, rise = self.pieces(origins, log_floor - logs)
        if not line.size:
            return np.zeros((len(orders), len(origins), self.integrand.width))
        # The density falls faster far out, and so a piece counts as longer there.
        length = width * (1 + np.abs(start) / 8) + rise
        parts = []
        for number, order in enumerate(orders):
            sizes = np.ceil(order * (0.7 + 1.3 * np.sqrt(length))).astype(int)
            for size in np.unique(sizes).tolist():
                (nodes, weights), own = _gauss(size), sizes == size
                t, weight = start[own, None] + width[own, None] * nodes, width[own, None] * weights
                owner = (number * len(origins) + line[own]).repeat(size)
                parts.append((t.ravel(), weight.ravel(), owner))
        t, weight, owner = map(np.concatenate, zip(*parts, strict=True))
        line = owner % len(origins)
        points = origins[line] + t[:, None] * self.direction
        values = self.integrand.columns(points, np.log(weight) + log_phi(t) + logs[line])
        sums = [np.bincount(owner, column, len(orders) * len(origins)) for column in values.T]
        return np.column_stack(sums).reshape(len(orders), len(origins), -1)

    def integrals(self, origins: Array, logs: Array, floor: float, *orders: int) -> Array:
        """Return the integrals, times exp(`logs`), by order, line and column of the integrand.

        Cells that add less than `floor` are left out. Each order gives about three more digits.
        """
        per_line = len(self.edges) * (len(self._source) + 8 + self.integrand.width)
        size = max(_VALUES_AT_ONCE // per_line, 1)
        blocks = (slice(i, i + size) for i in range(0, len(origins), size))
        found = [self._block(origins[x], logs[x], float(np.log(floor)), orders) for x in blocks]
        return np.concatenate(found, axis=1)


def _rise(cells: _Cells) -> Array:
    """Return the largest change of a score in each cell."""
    return np.abs(cells.scores[:, 1] - cells.scores[:, 0]).max(axis=1, initial=0.0)
