"""Student's t law, accurate far into both tails."""

import math

import numpy as np
from scipy import special

from convsf.laws.base import GRID, LARGEST, Law, cubic_on_grid, log_phi
from convsf.numerics.arrays import EPS, Array, clip
from convsf.numerics.caching import cached_property

_LAGUERRE = np.polynomial.laguerre.laggauss(20)
_FAR = 12.0  # where the density has fallen by e to this power, the tail is integrated


class StudentLaw(Law):
    """The standard t law with `freedom` degrees of freedom, which may be a fraction."""

    regular = True
    quantile_cost = 30.0
    tail_cost = 4.0

    def __init__(self, freedom: float) -> None:
        self.freedom = freedom
        # ln(Γ(a + ½) / (Γ(a)·√a)). Its series (DLMF 5.11.13) avoids the difference of large terms.
        a = 0.5 * freedom
        if a > 50:
            ratio = (-1 / 8 + (1 / 192 + (-1 / 640 + 17 / 14336 / a**2) / a**2) / a**2) / a
        else:
            ratio = math.log(math.gamma(a + 0.5) / (math.gamma(a) * math.sqrt(a)))
        self._log_peak = ratio + float(log_phi(np.zeros(1))[0])

    def _log_base(self, x: Array) -> Array:
        """Return ln(1 + x²/ν), without overflow."""
        size = np.abs(x) / math.sqrt(self.freedom)
        return np.where(size < 1e100, np.log1p(size * size), 2 * np.log(size))

    def log_density(self, x: Array) -> Array:
        return self._log_peak - 0.5 * (self.freedom + 1) * self._log_base(x)

    def _log_beyond(self, size: Array) -> Array:
        """Return ln P(T > size), for a size of 0 or more."""
        nu, square = self.freedom, size * size
        base = self._log_base(size)
        far = (0.5 * nu * base > _FAR) | (base > _FAR)
        # The incomplete beta function (DLMF 8.17), of an argument that is not close to 1. SciPy's
        # complement is slow, so it is used only where nothing else keeps the digits.
        body = ~far & (square < min(nu, 2.0))
        inner = ~far & ~body & (10 * square < nu)
        outer = ~(far | body | inner)
        log_p = np.empty(size.shape)
        log_p[body] = 1 - special.betainc(0.5, 0.5 * nu, 1 / (1 + nu / square[body]))
        log_p[inner] = special.betaincc(0.5, 0.5 * nu, 1 / (1 + nu / square[inner]))
        log_p[outer] = special.betainc(0.5 * nu, 0.5, nu / (nu + square[outer]))
        log_p[~far] = np.log(0.5 * log_p[~far])
        if far.any():
            # With s = ln(1 + x²/ν), the tail is a multiple of ∫ exp(−ν·s/2) / √(1 − exp(−s)) ds.
            nodes, weights = _LAGUERRE
            rest = (-np.expm1(-base[far, None] - nodes * (2 / nu))) ** -0.5 @ weights
            log_p[far] = self._log_peak - 0.5 * nu * base[far] + np.log(rest / math.sqrt(nu))
        return log_p

    def score(self, x: Array) -> Array:
        return -np.sign(x) * special.ndtri_exp(self._log_beyond(np.abs(x)))

    def _refined(self, size: Array, z: Array) -> Array:
        """Move sizes onto their scores, by Halley's method in the logarithms of size and tail."""
        nu, wanted = self.freedom, special.log_ndtr(-np.abs(z))
        size = np.where(z == 0, 0.0, np.minimum(size, LARGEST))
        going = np.flatnonzero(size > 0)
        for _ in range(50):
            if not going.size:
                break
            before = size[going]
            log_p = self._log_beyond(before)
            rate = np.exp(self.log_density(before) + np.log(before) - log_p)
            step = (log_p - wanted[going]) / rate
            bend = 1 + rate - (nu + 1) / (1 + nu / before**2)
            step /= clip(1 + 0.5 * step * bend, 0.5, 2.0)
            size[going] = np.minimum(before * np.exp(clip(step, -700.0, 700.0)), LARGEST)
            # What a step leaves is the cube of its size.
            going = going[
                (np.abs(step) * np.fmin(rate, 1) ** (1 / 3) > 3e-6) & (size[going] != before)
            ]
        return np.sign(z) * size

    @cached_property
    def outline(self) -> Array:
        # The start is exact for a normal law.
        return self._refined(np.sqrt(self.freedom * np.expm1(GRID**2 / self.freedom)), GRID)

    def quantile(self, z: Array) -> Array:
        flat = z.ravel()
        start = np.sinh(cubic_on_grid(np.arcsinh(self.outline), flat))
        return self._refined(np.maximum(np.abs(start), np.abs(flat)), flat).reshape(z.shape)

    def score_error(self) -> Array:
        # An empirical allowance for SciPy's incomplete beta function, held by tests against mpmath.
        return super().score_error() + 40 * EPS * (1 + np.abs(GRID))

    def mean(self) -> float:
        return 0.0 if self.freedom > 1 else super().mean()

    def variance(self) -> float:
        if self.freedom <= 1:
            return super().variance()
        return self.freedom / (self.freedom - 2) if self.freedom > 2 else math.inf
