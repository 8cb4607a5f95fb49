"""The root of an increasing function whose values carry an error, and many roots at once."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from convsf.numerics.arrays import EPS, Array, clip

Measured = tuple[float, float]  # a value and its absolute error
Along = Callable[[Array, Array], Array]  # from the numbers of lines and places on them to values


class NoRootError(ArithmeticError):
    """The function keeps one sign as far as the limit: `above` zero, or below it."""

    def __init__(self, above: bool) -> None:
        super().__init__("no root within the limits")
        self.above = above


def find_root(
    function: Callable[[float], Measured],
    start: float,
    step: float,
    limits: tuple[float, float],
    resolution: float = 4 * EPS,
) -> Measured:
    """Return the root of an increasing function, and its error.

    The search starts at `start` with a move of `step`, stays within `limits`, and stops when it
    moves by less than `resolution`. The error is shown, not inferred: the function is found to
    be below zero by more than its own error on one side, and above on the other. It is infinite
    if the function is too flat or too uncertain for that.
    """
    seen: dict[float, Measured] = {}

    def at(x: float) -> Measured:
        if x not in seen:
            seen[x] = function(x)
        return seen[x]

    root, slope = _search(at, start, step, limits, resolution)
    value, error = at(root)
    distance = 1.5 * (abs(value) + error) / slope + resolution + 2 * EPS * abs(root)
    return root, max(_enclose(at, seen, root, distance, side, limits) for side in (-1, 1))


def _search(
    at: Callable[[float], Measured],
    x: float,
    step: float,
    limits: tuple[float, float],
    resolution: float,
) -> tuple[float, float]:
    """Secant steps, held within a bracket as in Dekker's method. Returns the root and the slope."""
    below, above = -math.inf, math.inf
    slope, before, widths = 0.0, None, [math.inf] * 3
    for _ in range(400):
        value, error = at(x)
        below, above = (x, above) if value < 0 else (below, x)
        if before is not None and abs(value - at(before)[0]) > 8 * (error + at(before)[1]):
            slope = (value - at(before)[0]) / (x - before)
        move = -value / slope if slope > 0 else math.copysign(math.inf, -value)
        close = resolution + 2 * EPS * abs(x)
        if slope > 0 and (abs(value) <= 0.1 * error or abs(move) <= close):
            return x, slope
        before = x
        widths.append(above - below)
        if widths[-1] <= 2 * close:
            return above, math.inf
        if math.isinf(widths[-1]):
            if x == limits[int(value < 0)]:
                raise NoRootError(above=value >= 0)
            x = min(max(x + min(max(move, -step), step), limits[0]), limits[1])
            step *= 4
        elif below < x + move < above and (
            widths[-1] < 0.5 * widths[-4] or _closing(at, x, widths)
        ):
            x += move
        else:
            x = 0.5 * (below + above)
    return x, math.inf


def _closing(at: Callable[[float], Measured], x: float, widths: list[float]) -> bool:
    # The secant often converges from one side, leaving the bracket wide; let it, for a while.
    return len(widths) < 14 and abs(at(x)[0]) < 1e-3


def _enclose(
    at: Callable[[float], Measured],
    seen: dict[float, Measured],
    root: float,
    distance: float,
    side: int,
    limits: tuple[float, float],
) -> float:
    """Return a distance to one side of the root at which the function's sign is certain."""
    certain = [side * (x - root) for x, (value, error) in seen.items() if side * value > error]
    known = max(min(certain, default=math.inf), 0.0)
    while distance < 0.5 * known and limits[0] <= root + side * distance <= limits[1]:
        value, error = at(root + side * distance)
        if side * value > error:
            return distance
        distance *= 4
    return known


def refine(
    along: Along,
    line: Array,
    a: Array,
    b: Array,
    at_a: Array,
    at_b: Array,
    tolerance: Any,
    close: Any = 0.0,
) -> Array:
    """Return the crossing within each bracket, by Chandrupatla's method (1997).

    This is the one search for many roots at once. It interpolates where the function is smooth and
    bisects where it is not. SciPy's version costs more for each step than most functions do.
    It ends when a bracket is within `tolerance`, or a value is below `close`. Each of those is a
    number, or has one for each bracket.
    """
    roots, left = np.empty(line.size), np.arange(line.size)
    tolerance, close = np.full(line.size, tolerance), np.full(line.size, close)
    share = clip(np.nan_to_num(at_a / (at_a - at_b), nan=0.5), 0.02, 0.98)
    while left.size:
        x = a + share * (b - a)
        at_x = along(line[left], x)
        same = (at_x < 0) == (at_a < 0)
        c, at_c = np.where(same, a, b), np.where(same, at_a, at_b)
        a, at_a, b, at_b = x, at_x, np.where(same, b, a), np.where(same, at_b, at_a)
        least = 0.5 * (tolerance[left] + 1e-15 * np.abs(a)) / np.abs(b - a)
        done = (least > 0.5) | (np.abs(at_a) < close[left])
        if done.any():
            roots[left[done]] = (a + np.nan_to_num(at_a / (at_a - at_b)) * (b - a))[done]
            state = (left, a, b, c, at_a, at_b, at_c, least)
            left, a, b, c, at_a, at_b, at_c, least = (each[~done] for each in state)
        place, rise = (a - b) / (c - b), (at_a - at_b) / (at_c - at_b)
        parabola = at_a / (at_c - at_b) * (
            (c - a) / (b - a) * at_b / (at_c - at_a) - at_c / (at_b - at_a)
        )  # fmt: skip
        smooth = (rise**2 < place) & ((1 - rise) ** 2 < 1 - place) & np.isfinite(parabola)
        share = clip(np.where(smooth, parabola, 0.5), least, 1 - least)
    return roots


def invert(function: Callable[[Array], Array], y: Array, grid: Array, values: Array) -> Array:
    """Solve function(x) = y for a flat array `y`, given the increasing `values` on a `grid`.

    A `y` beyond the values gives −inf or inf.
    """
    index = values.searchsorted(y, side="right")
    x = np.where(index == 0, -np.inf, np.inf)
    within = np.flatnonzero((index > 0) & (index < len(grid)))
    ends = index[within] - np.array([[1], [0]])
    (a, b), (at_a, at_b) = grid[ends], y[within] - values[ends]
    # The first bracket gives the scale of each axis, for a root or a `y` close to zero.
    rise = np.nan_to_num(np.fmin(np.abs(at_a), np.abs(at_b)), posinf=0.0)
    limits = 4 * EPS * (b - a), 2 * EPS * (np.abs(y[within]) + rise)
    x[within] = refine(lambda i, t: y[i] - function(t), within, a, b, at_a, at_b, *limits)
    return x
