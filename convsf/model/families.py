"""The named families. The spread is always named, so that a CoV is never read as a std."""

import math
from abc import abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
from scipy import special

from convsf import checks
from convsf.errors import InputError
from convsf.laws.algebra import affine
from convsf.laws.base import Law
from convsf.laws.elementary import LognormalLaw, NormalLaw, UniformLaw
from convsf.laws.extremes import (
    GEVLaw,
    GumbelLaw,
    PowerExtremeLaw,
    log_gamma_1p,
    log_moment_ratio,
)
from convsf.laws.gamma import GammaLaw
from convsf.model.distribution import Distribution
from convsf.model.graph import Node
from convsf.numerics.arrays import EPS, quiet
from convsf.numerics.roots import NoRootError, find_root

GUMBEL_SCALE = math.sqrt(6) / math.pi  # per unit of standard deviation


def _spread(family: str, cov: float | None, std: float | None) -> dict[str, float]:
    if (cov is None) == (std is None):
        raise InputError(f"{family} needs its spread as either cov= or std=")
    return {"std": checks.positive("std", std)} if cov is None else {"cov": checks.cov("cov", cov)}


class _Family(Distribution):
    """A family with two free parameters, given by a mean or a fractile, and a spread."""

    lowest: ClassVar[float] = 0.0  # the lower end of the support
    parameters: ClassVar[dict[str, checks.Domain]]

    @staticmethod
    @abstractmethod
    def _by_moments(mean: float, std: float) -> Law: ...

    @staticmethod
    @abstractmethod
    def _by_parameters(first: float, second: float) -> Law: ...

    def __init__(
        self,
        mean: float,
        *unnamed: Any,
        cov: float | None = None,
        std: float | None = None,
        name: str | None = None,
    ) -> None:
        family = type(self).__name__
        if unnamed:
            raise InputError(f"name the spread: {family}(mean, cov=...) or {family}(mean, std=...)")
        self._build({"mean": checks.finite("mean", mean), **_spread(family, cov, std)}, name)

    @classmethod
    def from_fractile(
        cls,
        value: float,
        fractile: float,
        *,
        cov: float | None = None,
        std: float | None = None,
        name: str | None = None,
    ) -> Self:
        """Return the variable with P(X ≤ value) = fractile, such as 0.05, and this spread."""
        return cls.__new__(cls)._build(cls._fractile_numbers(value, fractile, cov, std), name)

    @classmethod
    def _fractile_numbers(
        cls, value: float, fractile: float, cov: float | None, std: float | None
    ) -> dict[str, float]:
        return {
            "value": checks.finite("value", value),
            "fractile": checks.probability("fractile", fractile),
            **_spread(cls.__name__, cov, std),
        }

    @classmethod
    def from_parameters(cls, *, name: str | None = None, **numbers: float) -> Self:
        """Return the variable from the family's own parameters, which the class describes."""
        if set(numbers) != set(cls.parameters):
            wanted = " and ".join(f"{key}=" for key in cls.parameters)
            raise InputError(f"{cls.__name__}.from_parameters takes {wanted}")
        checked = {key: domain(key, numbers[key]) for key, domain in cls.parameters.items()}
        return cls.__new__(cls)._build(checked, name)

    @quiet
    def _build(self, numbers: dict[str, float], name: str | None) -> Self:
        if "cov" in numbers or "std" in numbers:
            lower = numbers.get("lower", 0.0)
            mean = self._mean(numbers, lower)
            std = numbers["std"] if "std" in numbers else numbers["cov"] * mean
            law = affine(self._by_moments(mean - lower, std), 1.0, lower)
        else:
            law = self._by_parameters(*numbers.values())
        Distribution.__init__(self, law, Node(type(self).__name__.lower(), (), numbers), name=name)
        return self

    def _mean(self, numbers: dict[str, float], lower: float) -> float:
        key = "mean" if "mean" in numbers else "value"
        value, family = numbers[key], type(self).__name__
        if value <= self.lowest + lower:
            raise InputError.of(
                key, f"is {value:g}, but a {family} variable's must be above {lower:g}"
            )
        if "cov" in numbers and value <= 0:
            raise InputError(f"a cov needs a {key} above 0, but it is {value:g}: give std= instead")
        if key == "mean":
            return value
        z = float(special.ndtri(numbers["fractile"]))
        if "cov" in numbers and not lower:
            ratio = self._by_moments(1.0, numbers["cov"]).quantile_at(z)
            if ratio <= 0:
                raise InputError(
                    f"a {family} variable with cov {numbers['cov']:g} has no positive "
                    f"{numbers['fractile']:g} fractile"
                )
            return value / ratio
        if self.lowest < 0:
            return value - self._by_moments(0.0, numbers["std"]).quantile_at(z)

        def miss(log_ratio: float) -> tuple[float, float]:
            excess = (value - lower) * math.exp(log_ratio)
            std = numbers["std"] if "std" in numbers else numbers["cov"] * (excess + lower)
            return z - self._by_moments(excess, std).score_at(value - lower), 0.0

        try:
            log_ratio, error = find_root(miss, 0.0, 0.1, (-4.0, 4.0))
        except NoRootError:
            error = math.inf
        if not error < 1e-13:
            raise InputError(f"no {family} variable has this fractile and spread: give its mean")
        return lower + (value - lower) * math.exp(log_ratio)


class Normal(_Family):
    """The normal distribution: ``Normal(mean, cov=...)`` or ``Normal(mean, std=...)``.

    Parameters
    ----------
    mean : float
    cov, std : float
        Give one: the coefficient of variation as a fraction, or the standard deviation in the
        unit of the mean. The other families take their spread in the same way.
    name : str, optional
        A label for messages, tables and plots.
    """

    lowest = -math.inf
    parameters: ClassVar = {"loc": checks.finite, "scale": checks.positive}

    @staticmethod
    def _by_moments(mean: float, std: float) -> Law:
        return NormalLaw(mean, std)

    @staticmethod
    def _by_parameters(first: float, second: float) -> Law:
        return NormalLaw(first, second)


class Lognormal(_Family):
    """The lognormal distribution, by the `mean` and spread of the variable itself.

    Its own parameters, `log_mean` and `log_std`, are those of the variable's logarithm.
    """

    parameters: ClassVar = {
        "log_mean": checks.Domain("from -600 to 600", lambda x: abs(x) <= 600),
        "log_std": checks.positive,
    }

    @staticmethod
    def _by_moments(mean: float, std: float) -> Law:
        cov = std / mean
        return LognormalLaw(mean / math.hypot(1, cov), math.sqrt(math.log1p(cov * cov)), 3.0)

    @staticmethod
    def _by_parameters(first: float, second: float) -> Law:
        return LognormalLaw(math.exp(first), second)


class Gumbel(_Family):
    """The Gumbel distribution of maxima, by its `mean` and spread.

    Its own parameters are those of F = exp(−exp(−(x − loc)/scale)): `scale` has the unit of x.
    """

    lowest = -math.inf
    parameters: ClassVar = {"loc": checks.finite, "scale": checks.positive}

    @staticmethod
    def _by_moments(mean: float, std: float) -> Law:
        scale = GUMBEL_SCALE * std
        return GumbelLaw(mean - np.euler_gamma * scale, scale)

    @staticmethod
    def _by_parameters(first: float, second: float) -> Law:
        return GumbelLaw(first, second)


def _power_extreme(mean: float, std: float, sign: float) -> Law:
    """Find the power of an exponential variable that has this CoV."""
    cov = std / mean
    wanted = math.log1p(cov * cov)
    guess = min(GUMBEL_SCALE * cov, 0.4)

    def miss(ratio: float) -> tuple[float, float]:
        return min(log_moment_ratio(sign * guess * ratio) / wanted, 1e6) - 1, 4 * EPS

    try:
        power = sign * guess * find_root(miss, 1.0, 0.05, (0.1, 100.0))[0]
    except (NoRootError, ZeroDivisionError):
        raise InputError.of(
            "std", f"is {std:g}, which is out of range for a mean of {mean:g}"
        ) from None
    return PowerExtremeLaw(mean * math.exp(-log_gamma_1p(power)), power)


class Frechet(_Family):
    """The Fréchet distribution of maxima, by its `mean` and spread.

    Its own parameters are those of F = exp(−(x/scale)^−shape).
    """

    parameters: ClassVar = {"shape": checks.positive, "scale": checks.positive}

    @staticmethod
    def _by_moments(mean: float, std: float) -> Law:
        return _power_extreme(mean, std, -1.0)

    @staticmethod
    def _by_parameters(first: float, second: float) -> Law:
        return PowerExtremeLaw(second, -1 / first)


class Weibull(_Family):
    """The Weibull distribution of minima, by its `mean` and spread, above a `lower` bound.

    The mean and the CoV are those of the variable itself, not of its excess over the bound. Its
    own parameters are those of F = 1 − exp(−(x/scale)^shape); add a number for a bound.
    """

    parameters: ClassVar = {"shape": checks.positive, "scale": checks.positive}

    def __init__(
        self,
        mean: float,
        *unnamed: Any,
        cov: float | None = None,
        std: float | None = None,
        lower: float = 0.0,
        name: str | None = None,
    ) -> None:
        self._lower = checks.finite("lower", lower)
        super().__init__(mean, *unnamed, cov=cov, std=std, name=name)

    @classmethod
    def from_fractile(
        cls,
        value: float,
        fractile: float,
        *,
        cov: float | None = None,
        std: float | None = None,
        lower: float = 0.0,
        name: str | None = None,
    ) -> Self:
        """Return the variable with P(X ≤ value) = fractile, this spread and this lower bound."""
        variable = cls.__new__(cls)
        variable._lower = checks.finite("lower", lower)
        return variable._build(cls._fractile_numbers(value, fractile, cov, std), name)

    _lower = 0.0

    def _build(self, numbers: dict[str, float], name: str | None) -> Self:
        return super()._build({**numbers, "lower": self._lower} if self._lower else numbers, name)

    @staticmethod
    def _by_moments(mean: float, std: float) -> Law:
        return _power_extreme(mean, std, 1.0)

    @staticmethod
    def _by_parameters(first: float, second: float) -> Law:
        return PowerExtremeLaw(second, 1 / first)


class Gamma(_Family):
    """The gamma distribution, by its `mean` and spread. Its own parameters: `shape`, `scale`."""

    parameters: ClassVar = {"shape": checks.positive, "scale": checks.positive}

    @staticmethod
    def _by_moments(mean: float, std: float) -> Law:
        return GammaLaw((mean / std) ** 2, mean)

    @staticmethod
    def _by_parameters(first: float, second: float) -> Law:
        return GammaLaw(first, first * second)


class Uniform(Distribution):
    """The uniform distribution from `lower` to `upper`."""

    def __init__(self, lower: float, upper: float, *, name: str | None = None) -> None:
        lower, upper = checks.finite("lower", lower), checks.finite("upper", upper)
        if lower >= upper:
            raise InputError.of(
                "lower", f"is {lower:g}, but must be below upper, which is {upper:g}"
            )
        node: Node[Any] = Node("uniform", (), {"lower": lower, "upper": upper})
        super().__init__(UniformLaw(lower, upper), node, name=name)


class GEV(Distribution):
    """The generalised extreme-value distribution, F = exp(−(1 + shape·(x − loc)/scale)^(−1/shape)).

    A `shape` above 0 gives a heavy tail, 0 the Gumbel distribution, and one below 0 an upper
    bound. SciPy's `c` is minus this shape.
    """

    def __init__(self, *, loc: float, scale: float, shape: float, name: str | None = None) -> None:
        loc, scale = checks.finite("loc", loc), checks.positive("scale", scale)
        shape = checks.finite("shape", shape)
        law = GEVLaw(loc, scale, shape) if abs(shape) > 1e-30 else GumbelLaw(loc, scale)
        node: Node[Any] = Node("gev", (), {"loc": loc, "scale": scale, "shape": shape})
        super().__init__(law, node, name=name)
