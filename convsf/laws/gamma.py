"""The gamma law, accurate for any shape and far into both tails."""

import math

import numpy as np
from scipy import special

from convsf.laws.base import GRID, LOG_ROOT_2PI, Law, cubic_on_grid, log_phi
from convsf.numerics.arrays import EPS, Array, clip
from convsf.numerics.caching import cached_property

# Terms of Stirling's series, B(2k) / (2k·(2k − 1)).
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360)
_LAGUERRE = np.polynomial.laguerre.laggauss(20)


class GammaLaw(Law):
    """The gamma law with a `shape` and a mean."""

    support = (0.0, math.inf)
    regular = True
    quantile_cost = 8.0
    tail_cost = 4.0

    def __init__(self, shape: float, centre: float, gain: float = 4.0) -> None:
        self.shape, self.centre, self.gain = shape, centre, gain
        self.smooth = shape > 2
        # ln(a^a·e^(−a) / Γ(a)), without the cancellation of its large terms.
        if shape > 15:
            rest = sum(term / shape ** (2 * k + 1) for k, term in enumerate(_STIRLING))
            self._log_peak = 0.5 * math.log(shape) - LOG_ROOT_2PI - rest
        else:
            self._log_peak = shape * math.log(shape) - shape - math.lgamma(shape)

    def _log_weight(self, ratio: Array) -> Array:
        """Return ln(x·density), at x = ratio·mean."""
        return self._log_peak + self.shape * (np.log(ratio) - (ratio - 1))

    def log_density(self, x: Array) -> Array:
        at_zero = -math.log(self.centre) if self.shape == 1 else (1 - self.shape) * math.inf
        inside = self._log_weight(x / self.centre) - np.log(x)
        return np.where((x > 0) & (x < np.inf), inside, np.where(x == 0, at_zero, -np.inf))

    def _log_far_tail(self, ratio: Array) -> Array:
        """Integrate the density outward by Gauss–Laguerre, in the variable that it decays in."""
        nodes, weights = _LAGUERRE
        a, y = self.shape, self.shape * ratio[:, None]
        rate = np.where(y < a, a - y, y - a + 1)
        t = nodes / rate
        rest = np.where(y < a, -y * (np.expm1(-t) + t), (a - 1) * (np.log1p(t) - t))
        return self._log_weight(ratio) + np.log(np.exp(rest) @ weights / rate[:, 0])

    def score(self, x: Array) -> Array:
        ratio = np.maximum(x / self.centre, 0.0)
        upper = ratio > 1
        # SciPy's incomplete gamma functions lose digits from about four standard deviations
        # out when the shape is large, and underflow in the end.
        depth = self.shape * (ratio - 1 - np.log(ratio))
        far = (depth > (8 if self.shape > 20 else 100)) & (depth < np.inf)
        # Here SciPy's upper function is very slow, and the lower one loses nothing.
        upper &= (self.shape * ratio > 1.1) | (self.shape < 0.1)
        log_tail = np.empty(ratio.shape)
        log_tail[far] = self._log_far_tail(ratio[far])
        for part, function in (
            (upper & ~far, special.gammaincc),
            (~upper & ~far, special.gammainc),
        ):
            log_tail[part] = np.log(function(self.shape, self.shape * ratio[part]))
        return np.where(upper, -1.0, 1.0) * special.ndtri_exp(log_tail)

    def _refined(self, x: Array, z: Array) -> Array:
        """Move values onto their scores by Halley's method in ln x."""
        going = np.flatnonzero((x > 1e-300) & (x < np.inf))
        for _ in range(50):
            if not going.size:
                break
            ratio, score = x[going] / self.centre, self.score(x[going])
            miss, slope = z[going] - score, np.exp(self._log_weight(ratio) - log_phi(score))
            bend = self.shape * (1 - ratio) / slope + score
            step = miss / slope / clip(1 + 0.5 * miss * bend, 0.5, 2.0)
            x[going] *= np.exp(np.minimum(step, 2.0))
            going = going[np.abs(miss) > 3e-6]  # what a step leaves is the cube of this
        return x

    def _near_zero(self, z: Array) -> Array:
        """Return the quantiles of the power law that F follows near zero."""
        a = self.shape
        return self.centre / a * np.exp((special.log_ndtr(z) + math.lgamma(a + 1)) / a)

    @cached_property
    def outline(self) -> Array:
        a = self.shape
        # Start from the cube of Wilson and Hilferty (1931), or from the power law near zero.
        cube = np.maximum(1 - 1 / (9 * a) + GRID / (3 * math.sqrt(a)), 0.0) ** 3
        return self._refined(np.maximum(self.centre * cube, self._near_zero(GRID)), GRID)

    def quantile(self, z: Array) -> Array:
        flat = z.ravel()
        start = np.exp(cubic_on_grid(np.log(self.outline), flat))
        low = ~(start > 1e-290)  # the outline has underflowed, and the power law is exact
        start[low] = self._near_zero(flat[low])
        return self._refined(start, flat).reshape(z.shape)

    def score_error(self) -> Array:
        # An empirical allowance for SciPy's incomplete gamma functions: scripts/accuracy.py.
        return super().score_error() + 40 * EPS * (1 + 0.2 * np.abs(GRID))

    def mean(self) -> float:
        return self.centre

    def variance(self) -> float:
        return self.centre**2 / self.shape
