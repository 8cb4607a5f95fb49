"""Arithmetic on independent laws. Whatever has a closed form is collapsed; the rest is lazy."""

import math
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from convsf.errors import InputError
from convsf.laws.accuracy import DEPTH
from convsf.laws.base import Law
from convsf.laws.combined import CombinedLaw
from convsf.laws.comonotone import ComonotoneLaw
from convsf.laws.composite import LargestLaw, MixtureLaw
from convsf.laws.elementary import ConstantLaw, LognormalLaw, NormalLaw
from convsf.laws.extremes import GumbelLaw
from convsf.laws.functions import FUNCTIONS, Monotone
from convsf.laws.gamma import GammaLaw
from convsf.laws.histogram import HistogramLaw
from convsf.laws.mapped import AffineLaw, FunctionLaw, OddPowerLaw, PowerLaw
from convsf.laws.reweighted import LumpedLaw, MaximumLaw, SplicedLaw
from convsf.laws.truncated import TruncatedLaw
from convsf.numerics.arrays import EPS, Array

_UNSEEN = float(special.ndtr(-DEPTH))  # less probability than any result can show
# A root or a logarithm may be undefined with this probability, which then counts as an error. A
# normal variable with a CoV of up to 0.17 passes.
_UNDEFINED = 1e-8


def _exponent(law: Law) -> Law | None:
    """Return X, for a law that is written as exp(X).

    Its powers and products are taken in X, since its values can exceed the range of floats.
    """
    return law.base if isinstance(law, FunctionLaw) and law.function.name == "exp" else None


def affine(law: Law, scale: float, shift: float = 0.0) -> Law:
    """Return the law of shift + scale·X."""
    if not math.isfinite(scale + shift):
        raise InputError("a constant in the expression exceeds the range of floats")
    if scale == 1 and shift == 0:
        return law
    if isinstance(law, ConstantLaw):
        return ConstantLaw(shift + scale * law.value)
    if scale == 0:
        return ConstantLaw(shift)
    if isinstance(law, NormalLaw):
        return NormalLaw(shift + scale * law.centre, abs(scale) * law.std, abs(scale) * law.offset)
    if isinstance(law, GumbelLaw) and scale > 0:
        return GumbelLaw(shift + scale * law.loc, scale * law.scale, scale * law.offset)
    if isinstance(law, LognormalLaw) and scale > 0 and shift == 0:
        return LognormalLaw(scale * law.median, law.log_std, law.gain + 0.5)
    if isinstance(law, GammaLaw) and scale > 0 and shift == 0:
        return GammaLaw(law.shape, scale * law.centre, law.gain + 0.5)
    if isinstance(law, HistogramLaw) and (moved := law.moved(scale, shift)):
        return moved
    if scale > 0 and shift == 0 and (exponent := _exponent(law)):
        return monotone(affine(exponent, 1.0, math.log(scale)), "exp")
    if isinstance(law, AffineLaw) and (law.scale, law.shift, scale, shift) == (-1, 0, -1, 0):
        return law.base
    return AffineLaw(law, scale, shift)


def summands(law: Law) -> list[Law]:
    """Return independent laws whose sum is `law`."""
    if isinstance(law, CombinedLaw) and not law.product:
        return [term for operand in law.operands for term in summands(operand)]
    if isinstance(law, AffineLaw) and len(terms := summands(law.base)) > 1:
        return [affine(term, law.scale, law.shift * (i == 0)) for i, term in enumerate(terms)]
    return [law]


def factors(law: Law) -> list[Law]:
    """Return independent laws whose product is `law`."""
    if isinstance(law, CombinedLaw) and law.product:
        return [factor for operand in law.operands for factor in factors(operand)]
    if isinstance(law, AffineLaw) and law.shift == 0 and len(parts := factors(law.base)) > 1:
        return [affine(parts[0], law.scale), *parts[1:]]
    return [law]


def _collapse(
    a: Law, b: Law, kind: type, split: Callable[[Law], list[Law]], join: Callable[[Law, Law], Law]
) -> Law | None:
    """Bring together the parts of one `kind` that lie within `a` and `b`, if each has one."""
    parts = split(a) + split(b)
    alike = [part for part in parts if isinstance(part, kind)]
    if len(alike) < 2:
        return None
    # They go first: being smooth, they then remove the kinks of every table.
    return reduce(join, [part for part in parts if part not in alike], reduce(join, alike))


def _same_scale(a: GammaLaw, b: GammaLaw) -> bool:
    """Whether two gamma laws have one scale but for rounding, so that their shapes add."""
    return math.isclose(a.centre / a.shape, b.centre / b.shape, rel_tol=2 * EPS)


def add(a: Law, b: Law) -> Law:
    """Return the law of a sum."""
    for constant, other in ((a, b), (b, a)):
        if isinstance(constant, ConstantLaw):
            return affine(other, 1.0, constant.value)
    if isinstance(a, NormalLaw) and isinstance(b, NormalLaw):
        return NormalLaw(a.centre + b.centre, math.hypot(a.std, b.std), a.offset + b.offset)
    if isinstance(a, GammaLaw) and isinstance(b, GammaLaw) and _same_scale(a, b):
        return GammaLaw(a.shape + b.shape, a.centre + b.centre, max(a.gain, b.gain) + 3)
    return _collapse(a, b, NormalLaw, summands, add) or CombinedLaw(a, b, product=False)


def multiply(a: Law, b: Law) -> Law:
    """Return the law of a product."""
    for constant, other in ((a, b), (b, a)):
        if isinstance(constant, ConstantLaw):
            return affine(other, constant.value)
    if isinstance(a, LognormalLaw) and isinstance(b, LognormalLaw):
        return LognormalLaw(a.median * b.median, math.hypot(a.log_std, b.log_std), a.gain + b.gain)
    if all(isinstance(law, LognormalLaw) or _exponent(law) for law in (a, b)):
        return monotone(add(monotone(a, "log"), monotone(b, "log")), "exp")
    return _collapse(a, b, LognormalLaw, factors, multiply) or CombinedLaw(a, b, product=True)


def _negative_score(law: Law) -> float:
    """Return Φ⁻¹(P(X < 0))."""
    return -math.inf if law.support[0] >= 0 else law.score_at(-5e-324)


def _within(law: Law, lower: float, upper: float, most: float) -> tuple[Law | None, float]:
    """Return the law within a closed range, if `most` at most lies outside; and what does."""
    if lower <= law.support[0] and law.support[1] <= upper:
        return law, 0.0
    parts = factors(law) if (lower, upper) == (0, math.inf) and not law.atoms.size else [law]
    if not any(part.tabulated for part in parts) and len(parts) > 1:
        # A product is negative only if a factor is, and that needs no table.
        bound = float(special.ndtr([_negative_score(part) for part in parts]).sum())
        if bound <= _UNSEEN:
            return TruncatedLaw(law, lower, upper, bound), bound
    below = math.nextafter(lower, -math.inf)
    outside = float(law.tail(np.array([below, upper]), np.array([1.0, -1.0])).sum())
    if outside > most:
        return None, outside
    return TruncatedLaw(law, below if lower in law.atoms else lower, upper, outside), outside


def _signed_parts(law: Law) -> tuple[list[Law], Array]:
    """Return the laws of |X| given X ≤ 0 and given X > 0, and their probabilities."""
    weights = law.tail(np.zeros(2), np.array([1.0, -1.0]))
    parts = [affine(truncate(law, -math.inf, 0.0), -1.0)] if weights[0] else []
    return parts + ([truncate(law, 0.0, math.inf)] if weights[1] else []), weights[weights > 0]


def absolute(law: Law) -> Law:
    """Return the law of |X|."""
    if law.support[0] >= 0 or law.support[1] <= 0:
        return affine(law, 1.0 if law.support[0] >= 0 else -1.0)
    if isinstance(law, NormalLaw) and law.centre == 0:
        return TruncatedLaw(law, 0.0, math.inf)
    return _within(law, 0.0, math.inf, _UNSEEN)[0] or mixture(*_signed_parts(law))


def power(law: Law, exponent: float) -> Law:
    """Return the law of a whole power of any variable, or of any power of a positive one."""
    if exponent == 0:
        return ConstantLaw(1.0)
    if exponent == 1:
        return law
    if exponent < 0 and 0 in law.atoms:
        raise InputError("the divisor is zero with a probability above zero")
    if isinstance(law, LognormalLaw):
        median = float(np.power(law.median, exponent))
        return LognormalLaw(median, abs(exponent) * law.log_std, abs(exponent) * law.gain + 1)
    if isinstance(law, ConstantLaw) and (law.value >= 0 or exponent % 1 == 0):
        return affine(ConstantLaw(1.0), float(np.power(law.value, exponent)))
    if logarithm := _exponent(law):
        return monotone(affine(logarithm, exponent), "exp")
    if isinstance(law, NormalLaw) and law.centre == 0 and exponent == 2:
        return GammaLaw(0.5, law.std**2)
    positive, outside = _within(law, 0.0, math.inf, _UNDEFINED if exponent % 1 else _UNSEEN)
    if positive is not None:
        return PowerLaw(positive, exponent)
    if exponent % 1:
        raise InputError(
            f"a power needs a positive variable, but this one is negative with probability "
            f"{outside:.2g}; use X.truncated(lower=0) ** {exponent:g}"
        )
    if exponent % 2 == 0:
        return PowerLaw(absolute(law), exponent)
    if exponent > 0:
        return OddPowerLaw(law, exponent)
    split = _negative_score(law)
    negative = affine(PowerLaw(truncate(affine(law, -1.0), 0.0, math.inf), exponent), -1.0)
    if split > DEPTH:
        negative.tabulated |= split < math.inf
        return negative
    return SplicedLaw(negative, PowerLaw(TruncatedLaw(law, 0.0, math.inf), exponent), split)


def monotone(law: Law, function: Monotone | str) -> Law:
    """Return the law of a strictly monotone function, or of one of `FUNCTIONS` by its name."""
    if isinstance(function, str):
        function = FUNCTIONS[function]
    if function.name == "exp" and isinstance(law, NormalLaw) and abs(law.centre) < 600:
        return LognormalLaw(math.exp(law.centre), law.std, 2.5 + law.offset)
    if function.name == "log" and isinstance(law, LognormalLaw):
        return NormalLaw(math.log(law.median), law.log_std, law.gain)
    if function.name == "log" and (logarithm := _exponent(law)):
        return logarithm
    inside, outside = _within(law, *function.domain, _UNDEFINED)
    if inside is None:
        lower, upper = function.domain
        raise InputError(
            f"{function.name} needs a variable between {lower:g} and {upper:g}, but this one is "
            f"outside that range with probability {outside:.2g}; use X.truncated(...)"
        )
    if not np.isfinite(function.forward(inside.atoms)).all():
        raise InputError(f"{function.name} of this variable is infinite with a probability above 0")
    if isinstance(law, ConstantLaw):
        return ConstantLaw(float(function.forward(law.atoms)[0]))
    return FunctionLaw(inside, function)


def max_of(a: Law, b: Law) -> Law:
    """Return the law of the larger of two variables."""
    for first, other in ((a, b), (b, a)):
        if first.support[1] <= other.support[0]:
            return other
    for constant, other in ((a, b), (b, a)):
        if isinstance(constant, ConstantLaw):
            return affine(cap(affine(other, -1.0), -constant.value), -1.0)
    groups = [law.parts if isinstance(law, LargestLaw) else (law,) for law in (a, b)]
    return LargestLaw(groups[0] + groups[1])


def min_of(a: Law, b: Law) -> Law:
    """Return the law of the smaller of two variables."""
    for constant, other in ((a, b), (b, a)):
        if isinstance(constant, ConstantLaw):
            return cap(other, constant.value)
    return affine(max_of(affine(a, -1.0), affine(b, -1.0)), -1.0)


def mixture(laws: Sequence[Law], weights: ArrayLike) -> Law:
    """Return the law that is one of `laws`, with probabilities in proportion to `weights`."""
    shares = np.asarray(weights, dtype=float)
    parts = [law for law, share in zip(laws, shares, strict=True) if share > 0]
    return MixtureLaw(parts, shares[shares > 0] / shares.sum()) if len(parts) > 1 else parts[0]


def maximum(law: Law, count: float) -> Law:
    """Return the law of the largest of `count` values."""
    if count == 1 or isinstance(law, ConstantLaw):
        return law
    if isinstance(law, GumbelLaw):
        return GumbelLaw(law.loc + law.scale * math.log(count), law.scale, law.offset)
    if isinstance(law, MaximumLaw):
        return maximum(law.base, law.count * count)
    return MaximumLaw(law, count)


def truncate(law: Law, lower: float, upper: float) -> Law:
    """Return the law given lower < X ≤ upper."""
    if lower <= law.support[0] and lower not in law.atoms and upper >= law.support[1]:
        return law
    truncated = TruncatedLaw(law, lower, upper)
    if truncated.support[0] == truncated.support[1]:
        return ConstantLaw(truncated.support[0])
    return truncated


def cap(law: Law, at: float, missed: float = 0.0) -> Law:
    """Return the law of min(X, at), which with probability `missed` is X after all."""
    if at >= law.support[1] or missed == 1:
        return law
    if at <= law.support[0] and missed == 0:
        return ConstantLaw(at)
    return LumpedLaw(law, at, 1.0, missed)


def with_zeros(law: Law, probability: float) -> Law:
    """Return the law that is 0 with this probability, and X otherwise."""
    if probability == 1 or law.support == (0, 0):
        return ConstantLaw(0.0)
    return LumpedLaw(law, 0.0, 1 - probability, 1 - probability) if probability else law


def add_dependent(laws: list[Law]) -> Law:
    """Return the law of the sum of variables that are all at the same fractile."""
    terms = [law for law in laws if not isinstance(law, ConstantLaw)]
    shift = sum(law.value for law in laws if isinstance(law, ConstantLaw))
    if not terms:
        return ConstantLaw(shift)
    return affine(terms[0] if len(terms) == 1 else ComonotoneLaw(terms), 1.0, shift)
