"""The theoretical resistance r_t of EN 1990:2002, D8: its mean, its CoV and its distribution."""

import contextlib
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from convsf import checks
from convsf.codes.annex_a_factor import named_variables
from convsf.codes.annex_c_values import Variable
from convsf.errors import AccuracyError, InputError
from convsf.model import Constant, Lognormal
from convsf.model.distribution import Distribution, applied
from convsf.model.formula import parse_formula
from convsf.model.words import describe

Function = Callable[..., Any]
_MOST_CALLS = 1_000_000  # of a function that takes only numbers: a few seconds
_STEP = 1e-4  # in standard deviations, so that units do not matter


@dataclass(frozen=True)
class TheoreticalResistance:
    """g(Xm), V_rt, the distribution of r_t, and the variables of a function."""

    mean: float
    cov: float
    distribution: Distribution
    variables: Mapping[str, Distribution] | None = None


def of_product(mean: float, covs: Sequence[float], combine: str) -> TheoreticalResistance:
    """Return the theory of a product of lognormal variables."""
    squares = np.ravel(checks.cov_or_zero.each("covs", covs)) ** 2
    whole = math.sqrt(math.expm1(np.log1p(squares).sum()))
    cov = whole if combine == "product" else math.sqrt(squares.sum())
    return TheoreticalResistance(
        mean, cov, Lognormal(mean, std=mean * whole) if whole else Constant(mean)
    )


def evaluate(function: Function, values: Mapping[str, float], where: str) -> float:
    """Return the function's value, which must be a resistance."""
    try:
        with np.errstate(all="ignore"):
            result = function(**values)
    except (TypeError, ValueError, ArithmeticError) as error:
        raise InputError(
            f"the function fails {where} of {', '.join(values)}: {error}", path="function"
        ) from error
    return checks.positive(f"the function's value {where}", result)


def as_function(function: Function | str) -> Function:
    """Return a resistance function, which may be given as a formula."""
    if not isinstance(function, str):
        return function
    formula = parse_formula("function", function)
    return lambda **values: formula.evaluate(values)


def _within_domain(
    function: Function, means: Mapping[str, float], name: str, variable: Distribution
) -> Distribution:
    """Truncate a variable at 0 if the function has no real value below that, as a root has not."""
    if variable.support[0] >= 0 or variable.mean <= 0:
        return variable
    with contextlib.suppress(TypeError, ValueError, ArithmeticError), np.errstate(all="ignore"):
        value = function(**{**means, name: -variable.std})
        if np.isrealobj(value) and math.isfinite(value):
            return variable
    return variable.truncated(lower=0.0)


def _distribution(
    function: Function, means: Mapping[str, float], random: Mapping[str, Distribution]
) -> Distribution:
    """Return the function of the variables: as an expression if it can be one, else by values."""
    if not random:
        return Constant(function(**means))
    # The function works on numbers, so any failure here only shows that it needs numbers.
    with contextlib.suppress(Exception):
        expression = function(**{**means, **random})
        if isinstance(expression, Distribution) and expression.basics:
            return expression

    calls = itertools.count()

    def at(*values: float) -> float:
        if next(calls) > _MOST_CALLS:
            raise AccuracyError(
                "the function must be called for each point, which takes too long. Write it as a "
                "formula, or with NumPy's functions, min_of and max_of"
            )
        try:
            return float(
                function(**{**means, **dict(zip(random, map(float, values), strict=True))})
            )
        except (TypeError, ValueError, ArithmeticError):
            return math.nan  # the solver judges whether that is likely enough to matter

    return applied(np.vectorize(at, otypes=[float]), "the resistance function", *random.values())


def of_function(function: Function, variables: Mapping[str, Variable]) -> TheoreticalResistance:
    """Return the theory of any function, by derivatives at the means (Feiri et al., eq. 13)."""
    if not callable(function) or not isinstance(variables, Mapping):
        raise InputError(
            "give `function`, a formula or a Python function, with `variables`, a dict"
        )
    named = named_variables(variables)
    for name, variable in named.items():
        if not (math.isfinite(variable.mean) and math.isfinite(variable.std)):
            raise InputError.of(
                name, f"is {describe(variable)}, but must have a finite mean and deviation"
            )
    random = {name: variable for name, variable in named.items() if variable.std > 0}
    means = {name: variable.mean for name, variable in named.items()}
    mean = evaluate(function, means, "at the means")
    slopes = []
    for name, variable in random.items():
        above, below = (
            evaluate(function, means | {name: means[name] + step * variable.std}, "near the means")
            for step in (_STEP, -_STEP)
        )
        slopes.append((above - below) / (2 * _STEP * mean))
        if abs(above - 2 * mean + below) / (_STEP * mean) > 1e-2 * abs(slopes[-1]) + 1e-3:
            raise AccuracyError(f"the function has no derivative by {name} at the means")
    random = {name: _within_domain(function, means, name, each) for name, each in random.items()}
    return TheoreticalResistance(
        mean, math.hypot(*slopes), _distribution(function, means, random), named | random
    )
