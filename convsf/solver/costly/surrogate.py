"""A cheap stand-in for a costly function of normal scores, fitted to the evaluations so far."""

from collections.abc import Callable, Sequence
from itertools import compress

import numpy as np

from convsf.numerics.arrays import Array
from convsf.solver.costly import kriging
from convsf.solver.general.event import squared_distances
from convsf.solver.scores import Function

# Points are rounded to this, in scores, so that a last digit seldom changes which are asked for.
_LATTICE = 2.0**-12
_NEWS = 0.5  # a probe is kept if its value is less than this share of the expected one


class Surrogate:
    """Kriging in the likeliest of several coordinates.

    The margin of a member is nearly a polynomial in the variables' values. One that is written in
    logarithms, or has a variable with a long tail, is simpler in their scores.

    Attributes
    ----------
    points, values : array
        The evaluations. A value is NaN if its call failed.
    expected, surprises : array
        For each of them, as in `Kriging`.
    """

    def __init__(
        self, function: Function, coordinates: Sequence[Callable[[Array], Array]], size: int
    ) -> None:
        self._function, self._coordinates = function, list(coordinates)
        self._fits: list[kriging.Kriging | None] = [None] * len(coordinates)
        self._rows: dict[bytes, int] = {}
        self.points, self.values = np.empty((0, size)), np.empty(0)
        self._placed = self._coordinates[0]

    def evaluate(self, points: Array) -> Array:
        """Return the function itself at these points, and keep the values."""
        keys = [row.tobytes() for row in self._coordinates[-1](points) + 0.0]
        new = {key: row for key, row in zip(keys, points, strict=True) if key not in self._rows}
        if new:
            rows = np.array(list(new.values()))
            self.values = np.append(self.values, self._function(rows))
            self._rows |= {key: index for index, key in enumerate(new, len(self.points))}
            self.points = np.vstack([self.points, rows])
        return self.values[[self._rows[key] for key in keys]]

    def learn(self, points: Array, probing: Array | None = None) -> None:
        """Evaluate the function about at these points, and fit the stand-in anew.

        Points that are only `probing` lie far out, and would spoil the fit where it matters. So
        they are forgotten, unless they are much nearer to the other side than was expected.
        """
        known, points = len(self.points), np.round(points / _LATTICE) * _LATTICE
        values = self.evaluate(points)
        if probing is not None and len(self.points) == known + len(points):
            news = values / self(points) < _NEWS
            kept = np.append(np.ones(known, bool), news | ~probing)
            self.points, self.values = self.points[kept], self.values[kept]
            self._rows = {key: row for row, key in enumerate(compress(self._rows, kept))}
        sound = np.isfinite(self.values)
        fits = [
            (kriging.fit(placed(self.points[sound]), self.values[sound], before), placed)
            for placed, before in zip(self._coordinates, self._fits, strict=True)
        ]
        self.model, self._placed = min(fits, key=lambda pair: pair[0].misfit)
        self._fits = [fit for fit, _ in fits]
        self.expected, self.surprises = np.full((2, sound.size), np.nan)
        self.expected[sound], self.surprises[sound] = self.model.expected, self.model.surprises

    def __call__(self, points: Array) -> Array:
        return self.model(self._placed(points))

    def doubts(self, points: Array) -> tuple[Array, Array]:
        """Return at each point the deviation, and the row of the nearest evaluation."""
        placed, lengths = self._placed(points), self.model.lengths
        distances = squared_distances(placed / lengths, self._placed(self.points) / lengths)
        return self.model.deviations(placed), distances.argmin(axis=1)
