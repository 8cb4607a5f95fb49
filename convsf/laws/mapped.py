"""Laws of a monotone function of one variable."""

import math
from abc import abstractmethod

import numpy as np

from convsf.laws.accuracy import Accuracy
from convsf.laws.base import LARGEST, Law, Side
from convsf.laws.functions import Monotone
from convsf.laws.student import StudentLaw
from convsf.numerics.arrays import EPS, Array, clip
from convsf.numerics.caching import cached_property


class _Mapped(Law):
    """The law of forward(X); `direction` is +1 if that rises, −1 if it falls."""

    def __init__(self, base: Law, direction: float) -> None:
        self.base, self.direction = base, direction
        self._order = slice(None, None, int(direction))
        lower, upper = self._forward(np.array(base.support))[self._order].tolist()
        self.support = (lower + 0.0, upper + 0.0)
        self.atoms = self._forward(base.atoms)[self._order]
        self.inner_kinks = self._forward(base.inner_kinks)[self._order]
        self._made_of(base)
        self.smooth = base.smooth
        self.quantile_cost, self.tail_cost = base.quantile_cost, base.tail_cost

    @abstractmethod
    def _forward(self, x: Array) -> Array: ...

    @abstractmethod
    def _backward(self, y: Array) -> Array: ...

    @abstractmethod
    def _log_stretch(self, x: Array) -> Array | float:
        """Return ln |dy/dx|."""

    def _base_at(self, accuracy: Accuracy) -> Law:
        return self.base.with_each_table(accuracy.directed(self.direction))

    def _source(self, y: Array) -> Array:
        """Map back, keeping each value on its own side of every atom in spite of rounding."""
        x = self._backward(y)
        for image, atom in zip(self.atoms, self.base.atoms[self._order], strict=True):
            reached = (y >= image) == (self.direction > 0)
            x = np.where(reached, np.maximum(x, atom), np.minimum(x, np.nextafter(atom, -np.inf)))
        return x

    def score(self, x: Array) -> Array:
        return self.direction * self.base.score(self._source(x))

    def tail(self, x: Array, side: Side) -> Array:
        return self.base.tail(self._source(x), side * self.direction)

    def log_tail(self, x: Array, side: Side) -> Array:
        return self.base.log_tail(self._source(x), side * self.direction)

    def quantile(self, z: Array) -> Array:
        return self._forward(self.base.quantile(self.direction * z))

    def log_density(self, x: Array) -> Array:
        source = self._backward(x)
        value = self.base.log_density(source) - self._log_stretch(source)
        return np.where((x < self.support[0]) | np.isnan(value), -np.inf, value)

    @cached_property
    def outline(self) -> Array:
        return self._forward(self.base.outline[self._order])

    @cached_property
    def outline_slope(self) -> Array:
        stretch = np.exp(self._log_stretch(self.base.outline))
        return np.fmin(self.base.outline_slope / stretch, 1e305)[self._order]

    def score_error(self) -> Array:
        own = np.fmax(self._rounding() * self.outline_slope, 0.0)
        return np.exp(self.base.log_score_error[self._order]) + own


class AffineLaw(_Mapped):
    """The law of shift + scale·X."""

    def __init__(self, base: Law, scale: float, shift: float = 0.0) -> None:
        self.scale, self.shift = scale, shift
        self.gain = 0.0 if abs(scale) == 1 and shift == 0 else 1.0
        self.offset = abs(shift)
        super().__init__(base, math.copysign(1.0, scale))
        self.error_by_value = base.error_by_value

    def tail_and_error(self, x: Array, side: Side) -> tuple[Array, Array]:
        if not self.error_by_value:
            return super().tail_and_error(x, side)
        p, error = self.base.tail_and_error(self._source(x), side * self.direction)
        shift = EPS * (self.gain * np.abs(x) + self.offset)
        return p, error + np.fmax(shift * np.exp(self.log_density(x)), 0.0)

    def _rebuilt(self, accuracy: Accuracy) -> Law:
        return AffineLaw(self._base_at(accuracy), self.scale, self.shift)

    def _forward(self, x: Array) -> Array:
        return self.shift + self.scale * x

    def _backward(self, y: Array) -> Array:
        return (y - self.shift) / self.scale

    def _log_stretch(self, x: Array) -> float:
        return math.log(abs(self.scale))

    def mean(self) -> float:
        return self.shift + self.scale * self.base.mean()

    def variance(self) -> float:
        return self.scale**2 * self.base.variance()


class PowerLaw(_Mapped):
    """The law of X**power, for an X that is never negative."""

    def __init__(self, base: Law, power: float) -> None:
        self.power = power
        super().__init__(base, math.copysign(1.0, power))

    def _rebuilt(self, accuracy: Accuracy) -> Law:
        return type(self)(self._base_at(accuracy), self.power)

    def _rounding(self) -> Array:
        # The rounding of 1/power is magnified by the logarithm of the value.
        size = np.abs(self.outline)
        lever = np.abs(np.log(size)) if abs(self.power) != 1 else 0.0
        return EPS * (1 + abs(self.power) + lever) * size

    def _forward(self, x: Array) -> Array:
        return np.abs(x) ** self.power

    def _backward(self, y: Array) -> Array:
        below = -1.0 if self.power > 0 else np.inf
        return np.where(y < 0, below, np.abs(y) ** (1 / self.power))

    def _log_stretch(self, x: Array) -> Array:
        return math.log(abs(self.power)) + (self.power - 1) * np.log(clip(x, 0.0, np.inf))


class OddPowerLaw(PowerLaw):
    """The law of sign(X)·|X|**power, for a power above 0."""

    def __init__(self, base: Law, power: float) -> None:
        super().__init__(base, power)
        self.inner_kinks = np.append(self.inner_kinks, 0.0)
        self.smooth = self.regular = False

    def _forward(self, x: Array) -> Array:
        return np.copysign(np.abs(x) ** self.power, x)

    def _backward(self, y: Array) -> Array:
        return np.copysign(np.abs(y) ** (1 / self.power), y)

    def _log_stretch(self, x: Array) -> Array:
        return super()._log_stretch(np.abs(x))


class FunctionLaw(_Mapped):
    """The law of a monotone function of X, whose domain holds the support of X."""

    def __init__(self, base: Law, function: Monotone) -> None:
        self.function = function
        self._range = np.sort(function.forward(np.array(function.domain))).tolist()
        super().__init__(base, function.direction)
        # A function with a bounded range can pile the probability up against its ends.
        self.smooth = base.smooth and math.isinf(self._range[1])

    def _rebuilt(self, accuracy: Accuracy) -> Law:
        return FunctionLaw(self._base_at(accuracy), self.function)

    def _forward(self, x: Array) -> Array:
        y = self.function.forward(x)
        ends = (x <= self.base.support[0]) | (x >= self.base.support[1])
        return np.where(ends, y, clip(y, -LARGEST, LARGEST))

    def _backward(self, y: Array) -> Array:
        lower, upper = self._range
        x = self.function.inverse(clip(y, lower, upper))
        beyond = self.direction * np.where(y > lower, np.inf, -np.inf)
        return np.where((y < lower) | (y > upper), beyond, x)

    def _log_stretch(self, x: Array) -> Array:
        return self.function.log_slope(x)

    def _moment(self, centre: float, power: int, name: str) -> float:
        terms = [self.base]
        for law in terms:
            if isinstance(law, AffineLaw) or getattr(law, "product", None) is False:
                terms += law.parts
        if self.function.name.startswith("exp") and any(isinstance(t, StudentLaw) for t in terms):
            return math.inf  # an exponential outgrows every power
        return super()._moment(centre, power, name)

    def score_error(self) -> Array:
        # The rounding of y is taken back to x, where neither overflows.
        x, y = self.base.outline, self.outline[self._order]
        shift = 2 * EPS * (np.abs(x) + np.exp(np.log(np.abs(y)) - self._log_stretch(x)))
        own = np.fmax(shift * self.base.outline_slope, 0.0)
        return (np.exp(self.base.log_score_error) + own)[self._order]
