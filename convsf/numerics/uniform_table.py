"""A table of a smooth increasing function, on equally spaced nodes of a stretched axis.

Each cell has the polynomial through the nodes around it (Everett's formula: Abramowitz and Stegun,
section 25.2). Unlike a Chebyshev series, it keeps an error where it arises, so the ends of a table
can be rough while its middle is accurate. That makes it the cheap table for a loose tolerance.
"""

import math
from functools import cache, lru_cache

import numpy as np
from numpy.polynomial import polynomial

from convsf.numerics.arrays import EPS, Array, clip
from convsf.numerics.tabulation import SHARE_OF_ERROR, Sampler, TableFit

_HALF = 8  # nodes on either side of a cell; near the ends there are fewer
_WINDOW = np.arange(1 - _HALF, _HALF + 1)
# The misfit is the formula's last term times this. That term alone is the error of the next lower
# degree. The error is up to 45 times it at a jump, 120 at a kink and 250 at a square-root cusp;
# with fewer nodes, the largest ratio falls with the square of their number.
_KINK_MARGIN = 300.0
_MAX_CELLS = 400  # a function that needs more is better served by pieces
_GAIN = 4.0 ** (1 - _HALF)  # what halving the cells does to the misfit of a smooth function
# The misfit may exceed what is wanted by this factor at its worst node, since results average it.
_SLACK = 24.0
_LEAST_RISE = 0.01  # of the mean rise, for a cell whose samples do not rise
_FEW, _AT_ONCE = 300, 4096  # values; the arrays of the second stay in the processor's cache
_FAR = 1e6  # cells; the continuation stops here, where any score has long been clipped


@cache
def _formulas() -> Array:
    """Return, for 2, 4, ... nodes, the map from a window to a cell's powers and its last terms."""
    maps = np.zeros((_HALF + 1, 2 * _HALF, 2 * _HALF + 2))
    for half in range(1, _HALF + 1):
        nodes, start = np.arange(1 - half, half + 1) - 0.5, _HALF - half
        for i, node in enumerate(nodes):
            others = np.delete(nodes, i)
            maps[half, start + i, : 2 * half] = polynomial.polyfromroots(others)
            maps[half, start + i] /= np.prod(node - others)
        order = 2 * half - 2
        size = (
            _KINK_MARGIN * (half / _HALF) ** 2 * math.comb(order, half - 1) / 2 ** (2 * order + 1)
        )
        difference = [size * (-1) ** k * math.comb(order, k) for k in range(order + 1)]
        for shift in (0, 1):
            maps[half, start + shift : start + shift + order + 1, -1 - shift] = difference
    return maps


@lru_cache(maxsize=64)
def _layout(cells: int) -> tuple[Array, Array]:
    """Return each cell's window of nodes, and its formula. The two outermost cells are left out."""
    index = np.arange(1, cells - 1)
    half = np.minimum(np.minimum(index + 1, cells - index), _HALF)
    return clip(index[:, None] + _WINDOW, 0, cells), _formulas()[half]


class TableAxis:
    """A coordinate that is 0 at `lower` and 1 at `upper`, and has `share` at `middle`.

    It is the logarithm of the distance to a point outside the range, which straightens a skewed
    law. Where the support has a bound, the logarithm of the distance to it is taken first.
    """

    def __init__(self, points: Array, share: float, support: tuple[float, float]) -> None:
        self._lower, self._upper = support
        self._bounded = math.isfinite(self._lower), math.isfinite(self._upper)
        self._start, middle, end = self._opened(points).tolist()
        self.usable = -1e290 < self._start < middle < end < 1e290
        if not self.usable:
            return
        # Solve expm1(rate·share) / expm1(rate) = part, by a fixed point that is exact for share ½.
        part, rate = (middle - self._start) / (end - self._start), 1e-3
        for _ in range(4):
            have = math.expm1(rate * share) / math.expm1(rate)
            rate += 2 * math.log(have / (1 - have) * (1 - part + EPS) / part)
            rate = math.copysign(min(max(abs(rate), 1e-3), 12.0), rate)
        self._rate, self._bend = rate, math.expm1(rate) / (end - self._start)

    def _opened(self, x: Array) -> Array:
        if not any(self._bounded):
            return x
        if not self._bounded[0]:
            return -np.log(np.maximum(self._upper - x, 1e-320))
        y = np.log(np.maximum(x - self._lower, 1e-320))
        return y - np.log(np.maximum(self._upper - x, 1e-320)) if self._bounded[1] else y

    def position(self, x: Array) -> Array:
        """Return the coordinate of values."""
        t = self._opened(x) - self._start
        t *= self._bend
        np.log1p(np.maximum(t, EPS - 1, out=t), out=t)
        t *= 1 / self._rate
        return t

    def value(self, t: Array) -> Array:
        """Return the values at coordinates."""
        y = self._start + np.expm1(self._rate * t) / self._bend
        if all(self._bounded):
            distance = (self._upper - self._lower) / (1 + np.exp(np.abs(y)))
            return np.where(y < 0, self._lower + distance, self._upper - distance)
        if self._bounded[0]:
            return self._lower + np.exp(y)
        return self._upper - np.exp(-y) if self._bounded[1] else y

    def slope(self, x: Array, t: Array) -> Array:
        """Return the derivative of the coordinate."""
        slope = np.exp(-self._rate * t) * (self._bend / self._rate)
        if any(self._bounded):
            slope *= 1 / (x - self._lower) + 1 / (self._upper - x)
        return slope

    def rounding(self, x: Array, t: Array) -> Array:
        """Return how far rounding can move the coordinate."""
        own = (np.abs(self._opened(x)) + abs(self._start)) * np.exp(-self._rate * t)
        return 2 * EPS * (1 + np.abs(x) * self.slope(x, t) + own * (self._bend / self._rate))


class UniformTable:
    """The interpolant of values `y` at equal steps along `axis`. It continues straight."""

    def __init__(self, axis: TableAxis, y: Array, powers: Array) -> None:
        self._axis, self._cells, self._y = axis, len(y) - 1, y[1:-1]
        # The two outermost cells hold the continuation, with the slope of their neighbours.
        self._powers = np.zeros((2 * _HALF, self._cells))
        self._powers[:, 1:-1] = powers.T
        rises = np.array([y[2] - y[1], y[-2] - y[-3]])
        self._powers[:2, [0, -1]] = y[[1, -2]] + [-0.5, 0.5] * rises, rises

    def _locate(self, x: Array) -> tuple[Array, Array]:
        t = self._axis.position(x)
        t *= self._cells
        np.minimum(np.maximum(t, -_FAR, out=t), _FAR, out=t)
        cell = t.astype(np.intp)
        np.minimum(np.maximum(cell, 0, out=cell), self._cells - 1, out=cell)
        t -= cell
        t -= 0.5
        return cell, t

    def __call__(self, x: Array) -> Array:
        cell, t = self._locate(x)
        y = self._powers[-1].take(cell)
        for row in self._powers[-2::-1]:
            y *= t
            y += row.take(cell)
        return y

    @staticmethod
    def _value_and_slope(powers: Array, t: Array) -> tuple[Array, Array]:
        """Evaluate polynomials, a column of `powers` for each."""
        if t.size < _FEW:  # few calls on a matrix are then quicker than many on its rows
            terms = np.empty(powers.shape)
            terms[0], terms[1:] = 1.0, t
            np.multiply.accumulate(terms, out=terms)
            slope = np.arange(1.0, len(terms)) @ (powers[1:] * terms[:-1]).reshape(
                len(terms) - 1, -1
            )
            return (powers * terms).sum(axis=0), slope.reshape(t.shape)
        value, slope = powers[-1].copy(), np.zeros(t.shape)
        for row in powers[-2::-1]:
            slope *= t
            slope += value
            value *= t
            value += row
        return value, slope

    def slope(self, x: Array) -> Array:
        """Return dy/dx."""
        cell, t = self._locate(x)
        along = (
            np.maximum(self._value_and_slope(self._powers.take(cell, axis=1), t)[1], 0)
            * self._cells
        )
        return along * self._axis.slope(x, (cell + 0.5 + t) / self._cells)

    def _guess(self, y: Array) -> tuple[Array, Array]:
        """Return the cell in which the table passes `y`, and roughly where."""
        cell = self._y.searchsorted(y)
        middle, rise = self._powers[:2].take(cell, axis=1)
        return cell, clip((y - middle) / rise, -_FAR, _FAR)

    def sketch(self, y: Array) -> tuple[Array, Array]:
        """Return roughly the x at which the table passes `y`, and dy/dx there."""
        cell, t = self._guess(y)
        t = (cell + 0.5 + t) / self._cells
        x = self._axis.value(t)
        return x, self._powers[1].take(cell) * self._cells * self._axis.slope(x, t)

    def invert(self, y: Array) -> Array:
        """Return the x at which the table passes `y`, by Newton's method within a cell."""
        if y.size > _AT_ONCE:
            parts = np.array_split(y.ravel(), y.size // _AT_ONCE + 1)
            return np.concatenate([self.invert(each) for each in parts]).reshape(y.shape)
        cell, t = self._guess(y)
        bound = np.where((cell == 0) | (cell == self._cells - 1), _FAR, 0.5)
        powers = self._powers.take(cell, axis=1)
        t = clip(t - powers[2] / powers[1] * t * t, -bound, bound)
        for _ in range(20):
            value, slope = self._value_and_slope(powers, t)
            t, before = clip(t - (value - y) / np.maximum(slope, 1e-300), -bound, bound), t
            if not np.abs(t - before).max(initial=0.0) > 1e-7:  # the next step is its square
                break
        return self._axis.value((cell + 0.5 + t) / self._cells)


def tabulate_uniformly(sample: Sampler, axis: TableAxis, cells: int) -> TableFit | None:
    """Tabulate a function, halving all cells until it is resolved; or return None."""
    t = np.arange(cells + 1) / cells
    x = axis.value(t)
    columns = np.array([t, x, *sample(x)])
    while True:
        t, x, y, error, wanted = columns
        rises = y[1:] - y[:-1]
        if not rises.min() > 0:
            # At a far end the samples may be so rough that they fall. That counts as their error.
            ramp = _LEAST_RISE * (y[-1] - y[0]) * t
            raised = np.maximum.accumulate(y - ramp) + ramp
            if not (raised - y <= wanted).all():
                return None
            y, error, rises = raised, error + np.abs(raised - y), np.diff(raised)
        if not (rises.min() > 0 and np.isfinite(error).all()):
            return None
        window, formulas = _layout(cells)
        terms = ((y[window] - y[1:-2, None])[:, None] @ formulas)[:, 0]
        terms[:, 0] += y[1:-2]
        of_cells = np.zeros(cells)
        of_cells[1:-1] = np.abs(terms[:, -1]) + np.abs(terms[:, -2])
        misfit = np.maximum(of_cells[1:], of_cells[:-1])  # at the nodes
        rounding = axis.rounding(x[1:-1], t[1:-1]) * rises[1:] * cells + 4 * EPS * np.abs(y[1:-1])
        allowed = _SLACK * wanted[1:-1] + _KINK_MARGIN * rounding + SHARE_OF_ERROR * error[1:-1]
        excess = float((misfit / allowed).max())
        if excess <= 1:
            table = UniformTable(axis, y, terms[:, :-2])
            return TableFit(table, x[1:-1], y[1:-1], error[1:-1], misfit + 2 * rounding)
        if not excess * _GAIN ** math.floor(math.log2(_MAX_CELLS / cells)) < 1:
            return None
        t = (np.arange(cells) + 0.5) / cells
        x, cells = axis.value(t), 2 * cells
        coarse, columns = columns, np.empty((5, cells + 1))
        columns[:, ::2], columns[:, 1::2] = coarse, [t, x, *sample(x)]
