"""A design situation and a target, built anew from their defining numbers."""

from typing import TYPE_CHECKING, Any

from mpmath import mp

from convsf.errors import InputError
from convsf.verification.reference.derived import DependentSum, Maximum, Power, Truncated
from convsf.verification.reference.expression import FACTOR, Expression
from convsf.verification.reference.families import FAMILIES, decimal, named
from convsf.verification.reference.inputs import Situation
from convsf.verification.reference.variables import Lognormal, Real, Variable

if TYPE_CHECKING:
    from convsf.model import Distribution, Target

_MOST_VARIABLES = 3
_NOT_COVERED = {
    "scipy": "a SciPy distribution",
    "function": "a Python function",
    "capped": "a cap",
    "with_zeros": "an atom at zero",
}


def _refusal(reason: str) -> InputError:
    return InputError(
        f"the reference covers the named families in up to three variables, but {reason}; "
        "the six equations can check this situation without it",
        path="digits",
    )


def _single(expression: Expression, name: str, operation: str) -> Variable:
    if (count := len(expression.variables)) != 1:
        raise _refusal(f"{name} needs {operation} of an expression in {count} variables")
    return expression.as_variable()


def _maximum(expression: Expression, count: Real, name: str) -> Expression:
    if count == 1 or not expression.variables:
        return expression
    return Expression.of(Maximum(_single(expression, name, "the maximum"), count))


def _power(expression: Expression, exponent: Real, name: str) -> Expression:
    if exponent == 1:
        return expression
    if not (exponent and expression.variables):
        return Expression.constant(expression.shift**exponent)
    base = _single(expression, name, "a power or the reciprocal")
    if isinstance(base, Lognormal):
        return Expression.of(Lognormal(exponent * base.log_mean, abs(exponent) * base.log_std))
    if base.lower < 0:
        raise _refusal(f"{name} has a power or the reciprocal of a variable that can be negative")
    return Expression.of(Power(base, exponent))


def _truncated(expression: Expression, bounds: dict[str, Any], name: str) -> Expression:
    if not expression.variables:
        return expression
    lower, upper = (
        default if bounds.get(key) is None else decimal(bounds[key])
        for key, default in (("lower", -mp.inf), ("upper", mp.inf))
    )
    truncated = Truncated(_single(expression, name, "the truncation"), lower, upper)
    if truncated.mass < 1e-6:
        raise _refusal(f"{name} is truncated to a far tail")
    return Expression.of(truncated)


def _dependent_sum(parts: list[Expression], name: str) -> Expression:
    random = [part for part in parts if part.variables]
    if len(random) > 1:
        terms = [_single(part, name, "the dependent sum") for part in random]
        random = [Expression.of(DependentSum(terms))]
    return sum([*random, *(part for part in parts if not part.variables)], Expression({}))


def _translate(distribution: "Distribution", name: str) -> Expression:
    """Follow the node that a distribution was made by."""
    kind, numbers = distribution.node.kind, distribution.node.numbers
    if kind in FAMILIES:
        return Expression.of(named(kind, numbers, lambda: distribution.mean))
    parts = [_translate(operand, name) for operand in distribution.node.operands]
    match kind:
        case "constant":
            result = Expression.constant(decimal(numbers["value"]))
        case "copy":
            result = parts[0]
        case "negative":
            result = parts[0].scaled(-1)
        case "+" | "-":
            result = parts[0] + parts[1].scaled(1 if kind == "+" else -1)
        case "*" | "/":
            result = parts[0] * _power(parts[1], mp.mpf(1 if kind == "*" else -1), name)
        case "power":
            result = _power(parts[0], decimal(numbers["exponent"]), name)
        case "maximum":
            result = _maximum(parts[0], decimal(numbers["n"]), name)
        case "truncated":
            result = _truncated(parts[0], numbers, name)
        case "dependent_sum":
            result = _dependent_sum(parts, name)
        case _:
            raise _refusal(f"{name} has {_NOT_COVERED.get(kind, f'the function {kind}')}")
    result = result.collapsed()
    if len(result.variables) > 2 * _MOST_VARIABLES:  # before multiplying out gets slow
        raise _refusal(f"{name} alone has {len(result.variables)} or more")
    return result


def _scaled_variable(situation: Situation, name: str) -> Expression:
    """Return one of the five variables, whose characteristic value is 1."""
    if (distribution := getattr(situation, name)) is not None:
        return _translate(distribution, name)
    if name.endswith("_model") or not (cov := getattr(situation, f"{name}_cov")):
        return Expression.constant(1)
    family, numbers = {
        "permanent": ("normal", {"mean": 1.0}),
        "variable": ("gumbel", {"value": 1.0, "fractile": 0.98}),
        "material": ("lognormal", {"value": 1.0, "fractile": 0.05}),
    }[name]
    return Expression.of(named(family, {**numbers, "cov": cov}, lambda: 1.0))


def _require_unshared(situation: Situation) -> None:
    """Refuse a variable that is used twice: `_translate` would take each use for a new variable."""
    names = ("material", "permanent", "variable", "resistance_model", "load_model")
    given = [each for name in names if (each := getattr(situation, name)) is not None]
    groups = [given]
    while groups:
        group = groups.pop()
        basics = [key for each in group for key in each.basics]
        if len(set(basics)) < len(basics):
            raise _refusal("a variable is used more than once here")
        groups += (list(each.node.operands) for each in group)


def _design_load(situation: Situation, gk: Real, qk: Real) -> Real:
    permanent, variable = decimal(situation.gamma_g) * gk, decimal(situation.gamma_q) * qk
    if situation.rule == "8.12":
        return permanent + variable
    accompanying = {"8.13": decimal(situation.psi0), "8.14": 0}[situation.rule]
    return max(permanent + accompanying * variable, decimal(situation.xi) * permanent + variable)


def margin(situation: Situation) -> Expression:
    """Return an expression in FACTOR and up to three variables that is above zero at failure."""
    _require_unshared(situation)
    qk = decimal(situation.load_ratio)
    gk = 1 - qk
    # A load that has no share need not be one that the reference covers.
    permanent = _scaled_variable(situation, "permanent") if gk else Expression({})
    annual = _scaled_variable(situation, "variable") if qk else Expression({})
    if situation.ratio_basis == "design":
        gk, qk = gk / decimal(situation.gamma_g), qk / decimal(situation.gamma_q)
    elif situation.ratio_basis == "mean" and gk and qk:
        gk, qk = gk / permanent.mean(), qk / annual.mean()
    variable = _maximum(annual, decimal(situation.load_count), "the variable load over load_years")
    loads = [permanent.scaled(gk), variable.scaled(qk)]
    load = _dependent_sum(loads, "the load") if situation.dependent else loads[0] + loads[1]
    resistance = Expression.of(FACTOR).scaled(_design_load(situation, gk, qk))
    for name in ("material", "resistance_model"):
        resistance *= _scaled_variable(situation, name)
    load *= _scaled_variable(situation, "load_model")
    result = (load + resistance.scaled(-1)).collapsed(sign_only=True)
    if not 1 <= (count := len(result.variables)) <= _MOST_VARIABLES:
        raise _refusal(
            f"this situation has {count}, after joining normal sums and lognormal products"
        )
    return result


def target_probability(target: "Target") -> Real:
    """Return the target's failure probability over the period that it is asked for."""
    kind, value, years = target.given
    pf = mp.ncdf(-decimal(value)) if kind == "beta" else decimal(value)
    return -mp.expm1(mp.log1p(-pf) * decimal(target.years) / decimal(years))
