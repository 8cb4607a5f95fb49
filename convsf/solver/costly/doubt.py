"""How far a probability may be off because stand-ins took the place of functions, and where.

A stand-in that is off by δ moves the limit state, and so moves Pf by δ times the probability
density of the margin at 0. Weighted points near the limit state measure that density. Each adds
its part to the cell of the evaluation that is nearest to it. Kriging's own deviation, scaled by
how far it missed each evaluation that was left out, says how large δ is there.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from convsf.numerics.arrays import Array
from convsf.solver.costly.surrogate import Surrogate
from convsf.solver.general.event import squared_distances, squares
from convsf.solver.scores import Function

_POINTS = 4096
_SHARES = (0.45, 0.3, 0.25)  # of them: close around the centres, widely around them, everywhere
_GROUP_WEIGHTS = (2.0, 1.0)  # of failure and of what is given; the first has the larger error
_BAND = 0.6  # β times the width of the band that stands for the limit state; it adds a fifth
_SLOPE_STEP = 0.1
# Empirical, and checked by scripts/accuracy.py: the margins on the cells' errors if they were
# independent, on their plain sum, and on noise, which is a bias if the output is cut short.
_INDEPENDENT_MARGIN = 3.0
_SUM_MARGIN = 0.5
_NOISE_MARGIN = 2.0
_WIDENING = 1.5  # of the band by the deviation, so that it takes in what may be failure unseen


class Population(NamedTuple):
    """Points around the `centres` and beyond, with weights that make them a normal sample."""

    centres: Array
    points: Array
    weights: Array
    distance: float  # of the nearest centre of failure, or a usual one if that is small

    @classmethod
    def around(cls, failing: Array, given: Array, rng: np.random.Generator) -> "Population":
        """Spread points around the design points of failure, and those of what is given."""
        groups = [x for x in (failing, given) if len(x)] or [np.zeros((1, failing.shape[1]))]
        distances, centres = [np.sqrt(squares(x)) for x in groups], np.vstack(groups)
        (count, size), distance = centres.shape, max(float(distances[0].min()), 2.0)
        # Far centres get more than their due: their probability is the least certain. Each group
        # has its own share, or a likely condition would take all points from a remote failure.
        parts = zip(_GROUP_WEIGHTS, distances, strict=False)
        own = np.concatenate([x * special.softmax(0.25 * special.log_ndtr(-y)) for x, y in parts])
        own /= sum(_GROUP_WEIGHTS[: len(groups)])
        shares = np.concatenate([_SHARES[0] * own, _SHARES[1] * own, _SHARES[2:]])
        means = np.vstack([centres, centres, np.zeros(size)])
        wide = [1 + 1.5 / math.sqrt(size), math.sqrt(1 + distance**2 / size)]
        widths = np.repeat([1.0, *wide], [count, count, 1])
        part = rng.choice(shares.size, _POINTS, p=shares)
        points = means[part] + widths[part, None] * rng.standard_normal((_POINTS, size))
        logs = np.log(shares / widths**size) - 0.5 * squared_distances(points, means) / widths**2
        weights = np.exp(-0.5 * squares(points) - special.logsumexp(logs, axis=1))
        return cls(centres, points, weights / _POINTS, distance)

    def probability(self, functions: Sequence[Function]) -> tuple[float, list[Array]]:
        """Return P(margin < 0 | given > 0), roughly, and each function's weights.

        A point's weight is what the probability moves by if the function changes its sign there.
        """
        failing, *held = [
            functions[0](self.points) < 0,
            *(f(self.points) > 0 for f in functions[1:]),
        ]
        allowed = self.weights * held[0] if held else self.weights
        total = allowed.sum() or 1.0
        pf = float(allowed @ failing / total)
        return pf, [allowed / total, *(self.weights * np.abs(failing - pf) / total for _ in held)]


class Doubt(NamedTuple):
    """The error of a probability, and how much of it each point of the population stands for."""

    error: float
    shares: Array


def doubt_of(surrogate: Surrogate, population: Population, weights: Array, at: Function) -> Doubt:
    """Return what one stand-in leaves in doubt. `at` turns scores into its own points."""
    centres, size = population.centres, population.points.shape[1]
    beside = (centres[:, None] + _SLOPE_STEP * np.eye(size + 1, size, -1)).reshape(-1, size)
    values = surrogate(at(beside)).reshape(len(centres), -1)
    slopes = np.sqrt(squares(values[:, 1:] - values[:, :1])) / _SLOPE_STEP
    slopes = slopes[squared_distances(population.points, centres).argmin(axis=1)]

    points = at(population.points)
    margins = surrogate(points)
    (deviations, cells), surprises = surrogate.doubts(points), surrogate.surprises
    widths = np.hypot(_BAND / population.distance * slopes, _WIDENING * deviations)
    densities = weights * np.exp(-0.5 * (margins / widths) ** 2) / (widths * math.sqrt(2 * math.pi))
    shares = densities * deviations
    by_cell = np.bincount(cells, shares, surprises.size)
    # Where a call failed, the limit state is known to a standard deviation of the scores at best.
    unknown = float((densities * slopes)[np.isnan(surprises[cells])].sum()) / population.distance
    by_cell *= np.sqrt(0.5 + 0.5 * np.nan_to_num(surprises, nan=1.0) ** 2)
    parts = math.hypot(*by_cell), by_cell.sum(), surrogate.model.noise * densities.sum()
    return Doubt(np.dot((_INDEPENDENT_MARGIN, _SUM_MARGIN, _NOISE_MARGIN), parts) + unknown, shares)


def most_doubtful(
    population: Population, doubt: Doubt, count: int, rng: np.random.Generator
) -> Array:
    """Draw points in proportion to their doubt; half of them from a density twice as wide."""
    logs = np.log(doubt.shares + 1e-300)
    chances = special.softmax(logs) + special.softmax(logs + 0.25 * squares(population.points))
    # The largest of these sums are a weighted draw without repeats (Gumbel, 1954).
    return population.points[np.argsort(-np.log(chances) - rng.gumbel(size=logs.size))[:count]]
