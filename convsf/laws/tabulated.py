"""Laws whose scores cost an integral each, and are therefore tabulated once."""

import math
from abc import abstractmethod

import numpy as np
from scipy import special

from convsf.errors import AccuracyError
from convsf.laws.accuracy import DEPTH, FULL, REACH, SAME_VALUE, Accuracy
from convsf.laws.base import GRID, PER_UNIT, PHI, Law, across_jump, log_phi, spread_on_grid
from convsf.numerics.arrays import Array, clip
from convsf.numerics.caching import cached_property
from convsf.numerics.tabulation import MAX_PIECES, Sampler, TableFit, tabulate

_LEAST_MISFIT = 5e-14  # of the scores; below this a table would follow the noise of its integrals
_BESIDE_BOUND = 2.0**-42  # relative; a table ends a thousand floats from a bound
_NARROWEST = 1e-11  # relative; in a narrower law the floats are too sparse for a table's nodes
_WIDEST = 1e280  # a table ends here at the latest, well before floats overflow


def distinct(points: Array) -> Array:
    """Sort points, and drop those that differ from the one before by rounding alone."""
    points = np.unique(points)
    apart = np.diff(points) > SAME_VALUE * np.abs(points[1:])
    return points[np.concatenate([[True], apart])] if points.size else points


class TabulatedLaw(Law):
    """A law given by a table of its scores, built on first use."""

    tabulated = True
    quantile_cost = 20.0
    depth = DEPTH  # the score at which the table ends
    most_pieces = MAX_PIECES

    @cached_property
    def accuracy(self) -> Accuracy:
        """How closely the table follows the law: by default, as closely as its depth allows."""
        return Accuracy(FULL.rtol, *[20 * float(special.ndtr(-self.depth))] * 2)

    @abstractmethod
    def _tail(self, x: Array, side: Array) -> tuple[Array, Array]:
        """Compute a tail probability and its absolute error."""

    @abstractmethod
    def _rough_quantiles(self) -> Array:
        """Guess the quantiles at an odd number of equally spaced scores from −depth to depth."""

    def _bound_size(self, end: int) -> float:
        """Return the size of the numbers that one end of the support was computed from."""
        return abs(self.support[end])

    def _atom_sizes(self) -> Array:
        """Return the size of the numbers that each atom was computed from."""
        return np.abs(self.atoms)

    def _pieces(self, rough: Array) -> tuple[Array, Array]:
        """Return the first pieces' edges, which include the kinks, and their rough middles."""
        # Floats cannot follow a tail all the way to a bound, unless an atom ends it there.
        lower, upper = (
            bound + inward * max(_BESIDE_BOUND * self._bound_size(end), 1 / _WIDEST)
            if math.isfinite(bound) and bound not in self.atoms
            else bound
            for end, (bound, inward) in enumerate(zip(self.support, (1, -1), strict=True))
        )
        rough = np.maximum.accumulate(clip(rough, max(lower, -_WIDEST), min(upper, _WIDEST)))
        width = rough[-5] - rough[4] or rough[-1] - rough[0] or abs(rough[0]) or 1.0
        inner = self.kinks[(self.kinks > lower) & (self.kinks < upper)]
        for end, outward in ((0, -1), (-1, 1)):
            # A kink that all but ends the law needs a piece beyond it, however little lies there.
            if (np.abs(inner - rough[end]) <= 10 * SAME_VALUE * (np.abs(inner) + width)).any():
                rough[end] = min(max(rough[end] + outward * width, lower), upper)
        if not rough[-1] - rough[0] > _NARROWEST * abs(rough[0]):
            raise AccuracyError(
                "a sum or a product in this expression varies too little for its size, or is too "
                "large, for the 16 digits of floating-point numbers"
            )
        edges = rough[::2]
        kinks = self.kinks[(self.kinks >= rough[0]) & (self.kinks <= rough[-1])]
        if kinks.size:
            gap = np.abs(edges[:, None] - kinks).min(axis=1)
            edges = np.concatenate([edges[gap > 10 * SAME_VALUE * np.abs(edges)], kinks])
        edges = np.unique(edges)
        levels = np.arange(len(rough))
        at_edges = np.interp(edges, rough, levels)
        middles = np.interp(0.5 * (at_edges[1:] + at_edges[:-1]), levels, rough)
        inside = (middles > edges[:-1]) & (middles < edges[1:])
        return edges, np.where(inside, middles, 0.5 * (edges[1:] + edges[:-1]))

    def _sampler(self, median: float) -> Sampler:
        """Return what gives scores, their errors, and the misfit that the accuracy allows."""
        rtol, below, above = self.accuracy

        def sample(x: Array) -> tuple[Array, Array, Array]:
            side = np.where(x < median, 1.0, -1.0)
            p, error = self._tail(x, side)
            z = clip(side * special.ndtri(p), -REACH, REACH)
            density = np.exp(log_phi(z))
            # A tail's relative error is about 1 + |z| times that of the score.
            relative = np.maximum(rtol / (1 + np.abs(z)), _LEAST_MISFIT)
            return z, error / density, relative + np.where(z < 0, below, above) / density

        return sample

    def _tabulate(self) -> TableFit:
        rough = self._rough_quantiles()
        sample = self._sampler(rough[len(rough) // 2])
        blur = 2 * SAME_VALUE * self._atom_sizes() + 1 / _WIDEST
        return tabulate(
            sample, *self._pieces(rough), self.kinks, self.atoms, blur, self.most_pieces
        )

    @cached_property
    def _fit(self) -> TableFit:
        return self._tabulate()

    @cached_property
    def _sketch(self) -> tuple[Array, Array]:
        return self._fit.table.sketch(GRID)

    @cached_property
    def outline(self) -> Array:
        # Past the table's ends it is a guess, which must not run away.
        x, (lower, upper) = self._sketch[0], self.support
        first, last, median = self._fit.x[0], self._fit.x[-1], x[len(x) // 2]
        lower, upper = max(lower, 10 * first - 9 * median), min(upper, 10 * last - 9 * median)
        return self._onto_atoms(GRID, clip(x, lower, upper))

    @cached_property
    def outline_slope(self) -> Array:
        # Beyond the table's ends rounding does not count, since everything there is uncertain.
        (x, slope), nodes = self._sketch, self._fit.x
        return np.where((x > nodes[0]) & (x < nodes[-1]), np.fmin(slope, 1e305), 0.0)

    def score(self, x: Array) -> Array:
        z = clip(self._fit.table(x), -REACH, REACH)
        lower, upper = self.support
        z[x < lower if self.atoms.size and lower in self.atoms else x <= lower] = -np.inf
        z[x >= upper] = np.inf
        return z

    def quantile(self, z: Array) -> Array:
        return self._onto_atoms(z, clip(self._fit.table.invert(z), *self.support))

    def log_density(self, x: Array) -> Array:
        z = self.score(x)
        return np.where(np.isfinite(z), log_phi(z) + np.log(self._fit.table.slope(x)), -np.inf)

    def score_error(self) -> Array:
        fit = self._fit
        scores = np.maximum.accumulate(fit.y)
        error = np.exp(np.interp(GRID, scores, np.log(fit.error)))
        for low, high in zip(*self.jumps, strict=True):
            above = scores.searchsorted(0.5 * (max(low, -REACH) + min(high, REACH)))
            beside = clip(above - np.array([1, 0]), 0, len(scores) - 1)
            inside = (low < GRID) & (high > GRID)
            error[inside] = across_jump(scores[beside], fit.error[beside])[inside]
        misfit = np.interp(GRID, scores, fit.misfit, 0.0, 0.0)
        error += np.maximum(misfit, spread_on_grid(fit.y, fit.misfit))
        # Beyond an end of the table, all of the probability that lies there is uncertain. The last
        # point of the grid before the end shares that, so that it holds between the points too.
        for end, side in ((0, 1), (-1, -1)):
            if not (self.atoms.size and fit.x[end] == self.support[end] in self.atoms):
                z = float(scores[end])
                lost = special.ndtr(side * z)
                lost += (fit.error[end] + fit.misfit[end]) * math.exp(log_phi(z))
                inward, count = error[::side], math.ceil((side * z + REACH) * PER_UNIT)
                inward[:count] = 0.0
                inward[: count + 1] = np.maximum(inward[: count + 1], lost / PHI[: count + 1])
        return error
