"""The law of a histogram: a constant density within each bin, which may be empty."""

import numpy as np
from scipy import special

from convsf.laws.base import PHI, Law, Side, log_phi, spread_on_grid
from convsf.numerics.arrays import EPS, Array, clip
from convsf.numerics.caching import cached_property


class HistogramLaw(Law):
    """Has probabilities in proportion to `masses` between its `edges`.

    `offset` carries the rounding of edges that were shifted.
    """

    quantile_cost = 40.0  # its quantile jumps across an empty bin
    error_by_value = True

    def __init__(self, edges: Array, masses: Array, offset: float = 0.0) -> None:
        self.offset = offset
        first, last = np.flatnonzero(masses)[[0, -1]]
        self._edges, masses = edges[first : last + 2], masses[first : last + 1] / masses.sum()
        self._masses, self._widths = masses, np.diff(self._edges)
        self._densities = masses / self._widths
        # Each tail is summed from its own end, so that neither is a difference.
        self._below = np.append(0.0, masses.cumsum())
        self._above = np.append(masses[::-1].cumsum()[::-1], 0.0)
        self.support = (float(self._edges[0]), float(self._edges[-1]))
        self.inner_kinks = self._edges[1:-1][np.diff(self._densities) != 0]

    def moved(self, scale: float, shift: float) -> "HistogramLaw | None":
        """Return the law of shift + scale·X, unless rounding would close a bin."""
        order = slice(None, None, 1 if scale > 0 else -1)
        edges = (shift + scale * self._edges)[order]
        if not (np.diff(edges) > 0).all() or not np.isfinite(edges).all():
            return None
        rounding = self.gain * np.abs(edges - shift).max() * (shift != 0)
        moved = HistogramLaw(edges, self._masses[order], abs(scale) * self.offset + rounding)
        moved.gain = self.gain + (abs(scale) != 1)
        return moved

    def _bin(self, x: Array) -> Array:
        return self._edges[1:-1].searchsorted(x, side="right")

    def tail(self, x: Array, side: Side) -> Array:
        inside = clip(x, *self.support)
        index = self._bin(inside)
        density = self._densities[index]
        below = self._below[index] + density * (inside - self._edges[index])
        above = self._above[index + 1] + density * (self._edges[index + 1] - inside)
        own, other = np.where(side > 0, below, above), np.where(side > 0, above, below)
        return np.where(own < other, own, 1 - other)

    def tail_and_error(self, x: Array, side: Side) -> tuple[Array, Array]:
        # Within an empty bin rounding does no harm, which an error by score cannot show.
        p, inside = self.tail(x, side), clip(x, *self.support)
        shift = EPS * (self.gain * np.abs(inside) + self.offset)
        near = np.maximum(*(self._densities[self._bin(inside + s)] for s in (-shift, shift)))
        near *= np.abs(x - inside) <= shift
        return p, near * shift + EPS * (p + (8 + len(self._masses)) * np.minimum(p, 1 - p))

    def score(self, x: Array) -> Array:
        below, above = self.tail(x, 1.0), self.tail(x, -1.0)
        return np.where(below < above, 1.0, -1.0) * special.ndtri(np.minimum(below, above))

    def quantile(self, z: Array) -> Array:
        p = special.ndtr(-np.abs(z))
        from_below = self._below[1:-1].searchsorted(p)
        from_above = (-self._above[1:-1]).searchsorted(-p)
        index = np.where(z <= 0, from_below, from_above)
        lower, upper, density = self._edges[index], self._edges[index + 1], self._densities[index]
        rising = lower + (p - self._below[index]) / density
        falling = upper - (p - self._above[index + 1]) / density
        return np.fmin(np.fmax(np.where(z <= 0, rising, falling), lower), upper)

    def log_density(self, x: Array) -> Array:
        inside = (x >= self.support[0]) & (x <= self.support[1])
        return np.where(inside, np.log(self._densities[self._bin(x)]), -np.inf)

    @cached_property
    def outline_slope(self) -> Array:
        # A bin can lie wholly between two points of the grid.
        z = self.score(self._edges[:-1] + 0.5 * self._widths)
        within = spread_on_grid(z, self._densities / np.exp(log_phi(z)))
        return np.fmin(np.maximum(self._densities[self._bin(self.outline)] / PHI, within), 1e305)

    def score_error(self) -> Array:
        return super().score_error() + EPS * len(self._masses)  # for the sums of the bins

    def mean(self) -> float:
        return float(self._masses @ (self._edges[:-1] + 0.5 * self._widths))

    def variance(self) -> float:
        offsets = self._edges[:-1] + 0.5 * self._widths - self.mean()
        return float(self._masses @ (offsets**2 + self._widths**2 / 12))
