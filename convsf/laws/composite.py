"""Laws whose distribution function is a formula in those of others: mixtures and maxima."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np
from scipy import special

from convsf.laws.accuracy import Accuracy
from convsf.laws.base import GRID, PHI, SEARCHED, Law, Side, log_phi, score_of, spread_on_grid
from convsf.numerics.arrays import EPS, Array, clip
from convsf.numerics.caching import cached_property
from convsf.numerics.roots import invert

_MANY_PARTS = 64


class _Composite(Law):
    """Its tails are exact and cheap. Its quantiles take a root search."""

    quantile_cost = SEARCHED
    error_by_value = True

    def __init__(self, parts: Sequence[Law], lower: float) -> None:
        self._made_of(*parts)
        self.support = (lower, max(part.support[1] for part in parts))
        self.inner_kinks = np.concatenate([part.kinks for part in parts])

    @abstractmethod
    def _log_carried(self, log_errors: Array, x: Array) -> Array:
        """Return the logarithm of the error in F, from those of the parts' errors, a row each."""

    def tail_and_error(self, x: Array, side: Side) -> tuple[Array, Array]:
        p = self.tail(x, side)
        errors = np.array([part.tail_and_error(x, side)[1] for part in self.parts])
        rounding = 4 * EPS * (len(self.parts) * p - special.xlogy(p, p))
        return p, np.exp(self._log_carried(np.log(errors), x)) + rounding

    def _log_error_at(self, x: Array) -> Array:
        """Return the logarithm of the error that the parts' scores put in F."""
        scores = [part.score(x) for part in self.parts]
        errors = [part.log_error(z) for part, z in zip(self.parts, scores, strict=True)]
        return self._log_carried(np.where(np.isfinite(scores), errors, -np.inf), x)

    @cached_property
    def _knots(self) -> tuple[Array, Array]:
        """Values between which no part changes much, and their scores."""
        # The work grows with the square of the parts. Every 30th point still includes the median.
        step = 1 if len(self.parts) <= _MANY_PARTS else 30
        outlines = [part.outline[::step] for part in self.parts]
        x = np.concatenate([*outlines, self.kinks, np.nextafter(self.atoms, -np.inf)])
        x = np.unique(clip(x[np.isfinite(x)], *self.support))
        return x, np.maximum.accumulate(self.score(x))

    def quantile(self, z: Array) -> Array:
        knots, scores = self._knots
        x = clip(invert(self.score, z.ravel(), knots, scores), knots[0], knots[-1])
        return self._onto_atoms(z, x.reshape(z.shape))

    def score_error(self) -> Array:
        rounding = super().score_error() + 4 * EPS * (len(self.parts) + np.abs(GRID))
        error = np.exp(self._log_error_at(self.outline)) / PHI + rounding
        # A narrow part can lie wholly between two points of the grid.
        x, z = self._knots
        between = np.exp(self._log_error_at(x) - log_phi(z))
        missed = between > 1.1 * np.exp(np.interp(z, GRID, np.log(error)))
        return 1.1 * error + spread_on_grid(z[missed], between[missed])


class MixtureLaw(_Composite):
    """One of several laws, each with its probability. The `weights` add up to 1."""

    def __init__(self, parts: Sequence[Law], weights: Array) -> None:
        super().__init__(parts, min(part.support[0] for part in parts))
        self.weights, self.regular = weights, False
        self.atoms = np.unique(np.concatenate([part.atoms for part in parts]))

    def _rebuilt(self, accuracy: Accuracy) -> Law:
        return MixtureLaw([part.with_each_table(accuracy) for part in self.parts], self.weights)

    def _log_mean(self, logs: Array) -> Array:
        return np.logaddexp.reduce((logs.T + np.log(self.weights)).T)

    def tail(self, x: Array, side: Side) -> Array:
        tails = (w * part.tail(x, side) for w, part in zip(self.weights, self.parts, strict=True))
        return np.minimum(sum(tails), 1.0)

    def score(self, x: Array) -> Array:
        z = np.array([part.score(x) for part in self.parts])
        return score_of(self._log_mean(special.log_ndtr(z)), self._log_mean(special.log_ndtr(-z)))

    def log_density(self, x: Array) -> Array:
        return self._log_mean(np.array([part.log_density(x) for part in self.parts]))

    def _log_carried(self, log_errors: Array, x: Array) -> Array:
        return self._log_mean(log_errors)

    def mean(self) -> float:
        return float(self.weights @ [part.mean() for part in self.parts])

    def variance(self) -> float:
        mean = self.mean()
        return float(self.weights @ [p.variance() + (p.mean() - mean) ** 2 for p in self.parts])


class LargestLaw(_Composite):
    """The largest of several independent variables: F is the product of theirs."""

    def __init__(self, parts: Sequence[Law]) -> None:
        lower = max(part.support[0] for part in parts)
        super().__init__(parts, lower)
        atoms = np.unique(np.concatenate([part.atoms for part in parts]))
        # A value is an atom only if every part can be at it or below it.
        reached = all(lower > part.support[0] or lower in part.atoms for part in parts)
        self.atoms = atoms[atoms >= lower if reached else atoms > lower]

    def _rebuilt(self, accuracy: Accuracy) -> Law:
        return LargestLaw([part.with_each_table(accuracy) for part in self.parts])

    def _log_below(self, x: Array) -> Array:
        return np.array([part.log_tail(x, 1.0) for part in self.parts])

    @staticmethod
    def _log_weighted(logs: Array, log_below: Array) -> Array:
        """Return ln Σ exp(logs[i])·Π F[j], with j running over the other parts."""
        others = [np.delete(log_below, i, axis=0).sum(axis=0) for i in range(len(logs))]
        return np.logaddexp.reduce(np.fmax(logs + others, -np.inf))

    def tail(self, x: Array, side: Side) -> Array:
        log_below = self._log_below(x).sum(axis=0)
        return np.where(side > 0, np.exp(log_below), -np.expm1(log_below))

    def score(self, x: Array) -> Array:
        log_below = self._log_below(x).sum(axis=0)
        z = special.ndtri_exp(log_below)
        far = log_below > -1e-200  # there ln F has underflowed, or soon will
        if far.any():
            log_above = np.logaddexp.reduce([part.log_tail(x[far], -1.0) for part in self.parts])
            z[far] = -special.ndtri_exp(log_above)
        return z

    def log_density(self, x: Array) -> Array:
        logs = np.array([part.log_density(x) for part in self.parts])
        return self._log_weighted(logs, self._log_below(x))

    def _log_carried(self, log_errors: Array, x: Array) -> Array:
        log_below = np.minimum(np.logaddexp(self._log_below(x), log_errors), 0)
        return self._log_weighted(log_errors, log_below)
