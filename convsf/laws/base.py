"""What the solver knows about a distribution: normal scores, their inverse, and their error."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from scipy import special

from convsf.errors import AccuracyError
from convsf.laws.accuracy import FULL, REACH, Accuracy
from convsf.numerics.arrays import EPS, Array, clip
from convsf.numerics.caching import cached_property
from convsf.numerics.quadrature import integrate, panels_between

Side = Array | float  # +1 asks for P(X ≤ x), −1 for P(X > x)

# Scores at which every law is outlined.
PER_UNIT = 4
GRID = np.arange(-REACH * PER_UNIT, REACH * PER_UNIT + 1) / PER_UNIT
LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
NOWHERE = np.empty(0)
LARGEST = 1e300  # stands for a quantile beyond the range of floats
MOMENT_RTOL = 1e-9  # a mean or a variance with a larger error is not given out
SEARCHED = 60.0  # the `quantile_cost` of a slow search; such a law is not made the outer one
_TABLE_RTOL = 1e-6  # the same for the part of its error that comes from a table, a wide bound
_KEPT = 8  # accuracies whose tables a law keeps


def log_phi(z: Any) -> Any:
    """Return the logarithm of the standard normal density."""
    return -0.5 * z * z - LOG_ROOT_2PI


def log_complement(log_p: Array) -> Array:
    """Return ln(1 − p) from ln p, accurately at both ends."""
    return np.where(log_p > -0.693, np.log(-np.expm1(log_p)), np.log1p(-np.exp(log_p)))


def score_of(log_below: Array, log_above: Array) -> Array:
    """Return the score from whichever of the two tails is the smaller."""
    z = special.ndtri_exp(np.minimum(np.minimum(log_below, log_above), 0.0))
    return np.where(log_below <= log_above, z, -z)


def grid_index(z: Array) -> Array:
    """Return the index of the point of GRID nearest to each score."""
    return np.rint((z + REACH) * PER_UNIT).astype(np.intp)


def on_grid(values: Array, z: Array) -> Array:
    """Interpolate `values`, given on GRID, at scores within it."""
    position = (z + REACH) * PER_UNIT
    index = position.astype(np.intp)
    slopes = values[1:] - values[:-1]
    return values.take(index, mode="clip") + (position - index) * slopes.take(index, mode="clip")


def cubic_on_grid(values: Array, z: Array) -> Array:
    """Interpolate `values`, given on GRID, through the four points nearest to each score."""
    position = (clip(z, -REACH, REACH) + REACH) * PER_UNIT
    index = clip(position.astype(np.intp), 1, len(GRID) - 3)
    t = position - index
    a, b, c, d = (values.take(index + k) for k in range(-1, 3))
    bends = (2 - t) * (a - 2 * b + c) + (1 + t) * (b - 2 * c + d)
    return b + t * (c - b) + t * (t - 1) / 6 * bends


def _lines(values: Array) -> tuple[Array, Array]:
    """Return the intercept and the slope of the line from each point of GRID to the next."""
    slopes = np.zeros(GRID.shape)
    slopes[:-1] = (values[1:] - values[:-1]) * PER_UNIT
    return values - slopes * GRID, slopes


def _exp_on_lines(lines: tuple[Array, Array], z: Array) -> Array:
    """Return the exponential of `_lines` at scores within GRID, which are overwritten."""
    index = ((z + REACH) * PER_UNIT).astype(np.intp)
    z *= lines[1].take(index)
    z += lines[0].take(index)
    return np.exp(z, out=z)


def spread_on_grid(z: Array, values: Array) -> Array:
    """Return on GRID the largest of the `values` whose scores `z` are less than a step away."""
    inside = (np.abs(z) <= REACH) & (values > 0)
    position, largest = (z[inside] + REACH) * PER_UNIT, np.zeros(GRID.shape)
    for index in (np.floor(position), np.ceil(position)):
        np.maximum.at(largest, index.astype(np.intp), values[inside])
    return largest


_LOG_PHI = log_phi(GRID)
PHI = np.exp(_LOG_PHI)
# A tail probability p is looked up by the radius √(−2 ln p), which is far cheaper than its score.
_RADIUS_LOG_P = np.minimum(-0.5 * GRID**2, math.log(0.5))
_RADIUS_SCORE = np.sign(GRID) * special.ndtri_exp(_RADIUS_LOG_P)


def across_jump(ends: Array, errors: Array) -> Array:
    """Return score errors on GRID for the inside of a jump, from those at its `ends`.

    No value has such a score. The errors are carried on only so that they interpolate well, and
    that of an end far out in a tail fades as it would if it were absolute.
    """
    fading = np.minimum(log_phi(ends)[:, None] - log_phi(np.abs(GRID) + 0.5), 0.0)
    return np.fmax(errors[:, None] * np.exp(fading), EPS).max(axis=0)


class Law(ABC):
    """A distribution, described by its normal score z(x) = Φ⁻¹(F(x)).

    Scores are smooth and nearly straight, have no units, and keep relative accuracy in both
    tails. Methods take and return arrays, and are called with floating-point warnings off.
    """

    support: tuple[float, float] = (-math.inf, math.inf)
    atoms: Array = NOWHERE  # values that have a probability of their own
    inner_kinks: Array = NOWHERE  # other values within the support at which F is not smooth
    smooth = False  # known to be analytic within its support, with a density that fades at the ends
    # Known to have no atom and no row of narrow peaks, which equally spaced nodes could pass over.
    regular = False
    parts: tuple["Law", ...] = ()  # the laws that it is made of
    tabulated = False  # rests on a table, which has a limited depth
    # Its `tail_and_error` goes by the value. An error by score would give the rounding within one
    # part or bin to values that lie outside it.
    error_by_value = False
    # The rough time of `quantile` over that of `tail`, raised where the quantile can jump. The
    # cheaper of two laws is the one integrated over.
    quantile_cost = 1.0
    tail_cost = 1.0  # the rough time of `tail`, over that of a formula or a table
    # Rounding moves x by up to EPS·(gain·|x| + offset): a count of the roundings in its formula.
    gain = 2.0
    offset = 0.0

    @abstractmethod
    def score(self, x: Array) -> Array:
        """Return Φ⁻¹(P(X ≤ x))."""

    @abstractmethod
    def quantile(self, z: Array) -> Array:
        """Return the value whose score is `z`."""

    @abstractmethod
    def log_density(self, x: Array) -> Array:
        """Return the logarithm of the density, atoms left out."""

    def tail(self, x: Array, side: Side) -> Array:
        """Return P(X ≤ x) on side +1, and P(X > x) on side −1."""
        return special.ndtr(side * self.score(x))

    def log_tail(self, x: Array, side: Side) -> Array:
        """Return the logarithm of `tail`."""
        return special.log_ndtr(side * self.score(x))

    def tail_and_error(self, x: Array, side: Side) -> tuple[Array, Array]:
        """Return `tail` and its absolute error."""
        if not self.tabulated:
            p = self.tail(x, side)
            return p, self.tail_error(p, side)
        # A probability that has rounded to 1 no longer shows that it lies beyond a table's end.
        z = self.score(x)
        p = special.ndtr(side * z)
        possible = np.isfinite(z)
        if not possible.all():
            possible |= (x > self.support[0]) & (x < self.support[1])
        return p, self.error_at(z) * possible + EPS * p

    def at_accuracy(self, accuracy: Accuracy) -> "Law":
        """Return the same law, with tables that together need be no better than `accuracy`."""
        if not self.tabulated:
            return self
        # Another law and the last integral take their shares too.
        share = 1 / (2 * sum(len(law.parts) > 1 for law in self.tabulated_parts()) + 2)
        return self.with_each_table(accuracy.scaled(share, share))

    def with_each_table(self, accuracy: Accuracy) -> "Law":
        """Return the same law, with this accuracy for each of its tables."""
        if not self.tabulated or accuracy == FULL:
            return self
        kept = self.__dict__.setdefault("_by_accuracy", {})
        law = kept.get(accuracy)
        if law is None:
            if len(kept) >= _KEPT:
                kept.clear()
            law = kept[accuracy] = self._rebuilt(accuracy)
        return law

    def _rebuilt(self, accuracy: Accuracy) -> "Law":
        """Make the law anew from its parts at this accuracy. One that cannot keeps its tables."""
        return self

    def tabulated_parts(self) -> list["Law"]:
        """Return this law and all within it that rest on tables, each before its own parts."""
        found = [self]
        for law in found:
            found += [part for part in law.parts if part.tabulated]
        return found

    def _made_of(self, *parts: "Law") -> None:
        """Take over what holds for a law if it holds for its parts."""
        self.parts = parts
        self.tabulated = any(part.tabulated for part in parts)
        self.regular = all(part.regular for part in parts)

    def _onto_atoms(self, z: Array, x: Array) -> Array:
        """Make the quantiles `x` exact where their scores lie within an atom."""
        for atom, start, end in zip(self.atoms, *self.jumps, strict=True):
            x[(z >= start) & (z <= end)] = atom
        return x

    def score_at(self, x: float) -> float:
        """Return the score of one value."""
        return float(self.score(np.array([x]))[0])

    def quantile_at(self, z: float) -> float:
        """Return the value at one score."""
        return float(self.quantile(np.array([z]))[0])

    @cached_property
    def kinks(self) -> Array:
        """Every value at which F is not smooth, in order: ends, atoms and inner kinks."""
        lower, upper = self.support
        points = {*self.support, *self.atoms.tolist(), *self.inner_kinks.tolist()}
        return np.array(sorted(x for x in points if lower <= x <= upper and math.isfinite(x)))

    @cached_property
    def jumps(self) -> tuple[Array, Array]:
        """The scores just below each atom, and at it."""
        if not self.atoms.size:
            return NOWHERE, NOWHERE
        return self.score(np.nextafter(self.atoms, -np.inf)), self.score(self.atoms)

    @cached_property
    def masses(self) -> Array:
        """The probability of each atom."""
        below, at = self.jumps
        side = np.where(below > 0, -1.0, 1.0)
        return np.abs(special.ndtr(side * at) - special.ndtr(side * below))

    @cached_property
    def kink_scores(self) -> Array:
        """The finite scores at which the quantile function is not smooth."""
        if not (self.atoms.size or self.inner_kinks.size):
            return NOWHERE
        lower, upper = self.support
        inside = self.kinks[(self.kinks > lower) & (self.kinks < upper)]
        scores = np.concatenate([*self.jumps, self.score(inside) if inside.size else NOWHERE])
        return scores[np.isfinite(scores)]

    @cached_property
    def outline(self) -> Array:
        """The quantiles on GRID. Those of a table may be rough."""
        return self.quantile(GRID)

    @cached_property
    def outline_slope(self) -> Array:
        """dz/dx on GRID. A quantile that has rounded onto a bound is moved just inside."""
        lower, upper = self.support
        x = clip(self.outline, np.nextafter(lower, upper), np.nextafter(upper, lower))
        return np.fmin(np.exp(self.log_density(x) - _LOG_PHI), 1e305)

    def _rounding(self) -> Array:
        """Return how far rounding can move the quantiles on GRID."""
        return EPS * (self.gain * np.abs(self.outline) + self.offset)

    def score_error(self) -> Array:
        """Return the absolute error of the score on GRID. This default covers rounding alone."""
        return np.fmax(self._rounding() * self.outline_slope, 0.0) + 3 * EPS * (1 + np.abs(GRID))

    @cached_property
    def log_score_error(self) -> Array:
        """The logarithm of `score_error`, which interpolates well. F never errs by over 1."""
        error = np.fmin(self.score_error(), 1 / PHI)
        for low, high in zip(*self.jumps, strict=True):
            ends = np.array([end for end in (low, high) if abs(end) < REACH])
            inside = (low < GRID) & (high > GRID)
            if ends.size:
                beside = np.array([error[np.abs(GRID - end) <= 1 / PER_UNIT].max() for end in ends])
                error[inside] = np.minimum(error, across_jump(ends, beside))[inside]
        return np.log(error)

    def log_error(self, z: Array) -> Array:
        """Return the logarithm of the absolute error of F, where the score is `z`."""
        inside = clip(z, -REACH, REACH)
        log_shift = on_grid(self.log_score_error, inside)
        # Beyond the grid a small error stays relative to the tail, and a large one absolute.
        return log_shift + log_phi(np.where(log_shift > 0, inside, z))

    @cached_property
    def _error_lines(self) -> tuple[Array, Array]:
        # The chords of ln φ lie below it by up to an eighth of the squared step.
        return _lines(self.log_score_error + (_LOG_PHI + 0.125 / PER_UNIT**2))

    def error_at(self, z: Array) -> Array:
        """Return the absolute error of F where the score is `z`, more quickly than `log_error`."""
        return _exp_on_lines(self._error_lines, np.fmin(np.maximum(z, -REACH), REACH))

    @cached_property
    def _relative_error_lines(self) -> tuple[Array, Array]:
        return _lines(np.minimum(self.log_error(_RADIUS_SCORE) - _RADIUS_LOG_P, 700))

    def tail_error(self, p: Array, side: Side) -> Array:
        """Return the absolute error of a probability `p` that `tail` gave."""
        smaller = np.minimum(p, 1 - p)
        radius = np.fmin(np.sqrt(-2 * np.log(smaller)), REACH)
        error = _exp_on_lines(self._relative_error_lines, np.copysign(radius, side * (0.5 - p)))
        return smaller * error + EPS * p

    def mean(self) -> float:
        """Return the mean."""
        centre = self.quantile_at(0.0)
        return centre + self._moment(centre, 1, "mean")

    def variance(self) -> float:
        """Return the variance."""
        return self._moment(self.mean(), 2, "standard deviation")

    def _moment(self, centre: float, power: int, name: str) -> float:
        def integrand(z: Array, _: Array) -> tuple[Array, None]:
            return (self.quantile(z) - centre) ** power * np.exp(log_phi(z)), None

        # Go out until the integrand at the ends is a hundredth of the error that is accepted.
        weight = np.abs(self.outline - centre) ** power * PHI
        for reach in (12.0, 14.0) if self.tabulated else (12.0, 20.0, REACH):
            inside = weight[np.abs(GRID) <= reach]
            size = inside.sum() / PER_UNIT
            cut = np.abs(self.outline[np.abs(GRID) <= reach]).max() >= 1e-9 * LARGEST
            if cut or not inside[0] + inside[-1] <= 0.01 * MOMENT_RTOL * size < math.inf:
                continue
            edges = np.append(np.linspace(-reach, reach, 25), self.kink_scores)
            panels = panels_between(np.sort(clip(edges, -reach, reach))[None])
            value, error = integrate(integrand, *panels, 1, rtol=1e-13, atol=1e-13 * size)
            if not error[0] <= MOMENT_RTOL * size:
                continue
            # By parts, an error δF moves the moment by ∫ δF·|d(x − centre)^power|.
            within = np.abs(GRID) <= reach
            rises = np.abs(np.gradient((self.outline[within] - centre) ** power))
            if self.tabulated and rises @ self.error_at(GRID[within]) > _TABLE_RTOL * size:
                raise AccuracyError(f"the {name} of this variable cannot be computed to 6 digits")
            return float(value[0])
        raise AccuracyError(f"the {name} does not exist, or its tail is too heavy to integrate")
