"""The sum of fully dependent variables: all at the same fractile, so their quantiles add."""

import numpy as np

from convsf.laws.accuracy import Accuracy
from convsf.laws.base import GRID, Law, log_phi
from convsf.numerics.arrays import EPS, Array
from convsf.numerics.caching import cached_property
from convsf.numerics.roots import invert


class ComonotoneLaw(Law):
    """The law whose quantile function is the sum of those of `terms`."""

    # Its scores take a root search, so it is the one to integrate over, even capped or truncated.
    quantile_cost = -100.0

    def __init__(self, terms: list[Law]) -> None:
        self.terms = terms
        self.support = (sum(t.support[0] for t in terms), sum(t.support[1] for t in terms))
        self.smooth = all(term.smooth for term in terms)
        self._made_of(*terms)
        self.inner_kinks = self.quantile(self.kink_scores)
        # The sum stands still where every term does.
        flats = [(0.0, -np.inf, np.inf)]
        for term in terms:
            flats = [
                (total + atom, max(low, start), min(high, end))
                for total, low, high in flats
                for atom, start, end in zip(term.atoms, *term.jumps, strict=True)
                if max(low, start) < min(high, end)
            ]
        self._flats = flats
        self.atoms = np.array([flat[0] for flat in flats])

    def _rebuilt(self, accuracy: Accuracy) -> Law:
        return ComonotoneLaw([term.with_each_table(accuracy) for term in self.terms])

    @cached_property
    def kink_scores(self) -> Array:
        return np.unique(np.concatenate([term.kink_scores for term in self.terms]))

    def quantile(self, z: Array) -> Array:
        return sum((term.quantile(z) for term in self.terms), np.zeros(z.shape))

    def score(self, x: Array) -> Array:
        z = invert(self.quantile, x.ravel(), GRID, np.maximum.accumulate(self.outline))
        z = z.reshape(x.shape)
        for atom, low, high in self._flats:
            z = np.where(x >= atom, np.maximum(z, high), np.minimum(z, low))
        return np.where(x < self.support[0], -np.inf, np.where(x >= self.support[1], np.inf, z))

    def _widths(self, z: Array) -> list[Array]:
        """Return dx/dz of each term."""
        widths = []
        for term in self.terms:
            width = np.exp(log_phi(z) - term.log_density(term.quantile(z)))
            for start, end in zip(*term.jumps, strict=True):
                width[(z > start) & (z < end)] = 0.0
            widths.append(np.where(np.isfinite(width), width, 0.0))
        return widths

    def log_density(self, x: Array) -> Array:
        z = self.score(x)
        width = np.sum(self._widths(z), axis=0)
        return np.where(np.isfinite(z) & (width > 0), log_phi(z) - np.log(width), -np.inf)

    def score_error(self) -> Array:
        widths = self._widths(GRID)
        shifts = [
            np.exp(term.log_score_error) * width + 2 * EPS * np.abs(term.outline)
            for term, width in zip(self.terms, widths, strict=True)
        ]
        total = np.sum(widths, axis=0)
        return np.where(total > 0, np.sum(shifts, axis=0) / total, 0.0) + 8 * EPS * (
            1 + np.abs(GRID)
        )

    def mean(self) -> float:
        return sum(term.mean() for term in self.terms)
