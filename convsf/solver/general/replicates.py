"""Means by randomised quasi-Monte Carlo, with a confidence bound.

Scrambled Sobol points are shifted at random several times, and the scatter of those replicates
gives the bound (L'Ecuyer, Nakayama, Owen and Tuffin, 2023).
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from convsf.numerics.arrays import Array
from convsf.solver.general.event import Event, Integral

CONFIDENCE = 0.999
_REPLICATES = 16
_BITS = 30
# Empirical margins, which scripts/accuracy.py checks. The first allows for skewed
# replicates and for stopping when the bound is small. The second counts the largest single term
# again, for rare terms like it that were not drawn.
_SCATTER_MARGIN = 1.3
_LARGEST_TERM_MARGIN = 2.0
_VALUES_AT_ONCE = 2**20
_MOST_LAG = 16


class Estimator(ABC):
    """A sum of parts, each the mean of terms over its own points.

    A term may be a row of `columns`, of which the first decides where more points are drawn.
    """

    method: str
    cost = 1  # about the evaluations for one term
    columns = 1

    def __init__(self, event: Event, counts: Array, rng: np.random.Generator) -> None:
        from scipy.stats import qmc  # slow to import, and no other route needs it

        self.event = event
        self._first = powers_of_two(counts)
        self._sequence = qmc.Sobol(event.dimension, bits=_BITS, rng=rng)
        shape = (counts.size, _REPLICATES, 1, event.dimension)
        self._shifts = rng.integers(2**_BITS, size=shape, dtype=np.int32)
        self._digits = np.empty((0, event.dimension), dtype=np.int32)
        self._sums = np.zeros((counts.size, _REPLICATES, self.columns))
        self._largest = np.zeros((counts.size, self.columns))
        self._drawn = np.zeros_like(self._first)
        self.evaluations = 0
        self._draw(self._first)

    @abstractmethod
    def _terms(self, index: int, uniform: Array) -> Array:
        """Return terms whose mean is this part of the probability."""

    def _draw(self, wanted: Array) -> None:
        before, size = self.event.tally.evaluations, self.event.dimension
        more = self._sequence.random(int(wanted.max()) - len(self._digits))
        self._digits = np.concatenate([self._digits, (more * 2**_BITS).astype(np.int32)])
        rows = max(_VALUES_AT_ONCE // (_REPLICATES * size * self.cost), 1)
        for index, shifts in enumerate(self._shifts):
            for start in range(self._drawn[index], wanted[index], rows):
                digits = self._digits[start : min(start + rows, wanted[index])] ^ shifts
                terms = self._terms(index, (digits.reshape(-1, size) + 0.5) / 2**_BITS)
                terms = terms.reshape(_REPLICATES, -1, self.columns)
                self._sums[index] += terms.sum(axis=1)
                self._largest[index] = np.maximum(self._largest[index], np.abs(terms).max((0, 1)))
        self._drawn = wanted
        self.evaluations += self.event.tally.evaluations - before

    def improve(self, room: float) -> bool:
        """Double the parts where that gains most, within `room` evaluations; say if any fitted."""
        sums, largest = self._sums[..., 0], self._largest[:, 0]
        unit = sums.max() or 1.0
        gains = ((sums / unit).var(axis=1) + (largest / unit) ** 2) / self._drawn**3.0
        # A part may look exact only because its large terms are rare, so none is left far behind.
        growth = self._drawn / self._first
        gains[growth * _MOST_LAG <= growth.max()] = gains.max()
        chosen = np.flatnonzero(gains >= 0.2 * gains.max())
        chosen = chosen[np.argsort(-gains[chosen])]
        chosen = chosen[
            np.cumsum(self._drawn[chosen]) <= room * self._drawn.sum() / self.evaluations
        ]
        if chosen.size:
            wanted = self._drawn.copy()
            wanted[chosen] *= 2
            self._draw(wanted)
        return bool(chosen.size)

    def means(self) -> tuple[Array, Array]:
        """Return each column's mean, and a bound on its error at the level `CONFIDENCE`."""
        replicates = (self._sums / self._drawn[:, None, None]).sum(axis=0)
        values = replicates.mean(axis=0)
        units = np.where(values == 0, 1.0, np.abs(values))  # squares of tiny sums would underflow
        scatter = units * (replicates / units).std(axis=0, ddof=1) / math.sqrt(_REPLICATES)
        bound = special.stdtrit(_REPLICATES - 1, (1 + CONFIDENCE) / 2) * scatter
        largest = (self._largest / self._drawn[:, None]).max(axis=0) / _REPLICATES
        return values, _SCATTER_MARGIN * bound + _LARGEST_TERM_MARGIN * largest

    @property
    def integral(self) -> Integral:
        value, error = (float(each[0]) for each in self.means())
        if value <= 0:
            return Integral(0.0, math.inf, self.method, sampled=True)
        return Integral(value, error, self.method, sampled=True)


def powers_of_two(counts: Array) -> Array:
    """Round the counts to those at which Sobol points are balanced."""
    return 2 ** np.round(np.log2(np.maximum(counts, 2))).astype(int)
