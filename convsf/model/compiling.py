"""The law of an expression, which is worked out when it is first asked for."""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, cast

from convsf.errors import InputError
from convsf.laws import algebra
from convsf.laws.base import Law
from convsf.laws.functions import FUNCTIONS
from convsf.model.graph import Expression, in_order
from convsf.model.operations import OPERATIONS, domain_of
from convsf.model.text import brief
from convsf.numerics.arrays import quiet

_RULES: dict[str, Callable[..., Law]] = {
    "+": algebra.add,
    "-": lambda a, b: algebra.add(a, algebra.affine(b, -1.0)),
    "*": algebra.multiply,
    "/": lambda a, b: algebra.multiply(a, algebra.power(b, -1.0)),
    "negative": lambda a: algebra.affine(a, -1.0),
    "power": algebra.power,
    "sqrt": lambda a: algebra.power(a, 0.5),
    "copy": lambda a: a,
    "maximum": algebra.maximum,
    "truncated": algebra.truncate,
    "capped": algebra.cap,
    "with_zeros": algebra.with_zeros,
    "dependent_sum": lambda *laws: algebra.add_dependent(list(laws)),
    "abs": algebra.absolute,
    "min": lambda *laws: reduce(algebra.min_of, laws),
    "max": lambda *laws: reduce(algebra.max_of, laws),
    **{name: partial(algebra.monotone, function=name) for name in FUNCTIONS},
}


class UndefinedError(InputError):
    """An operation is too often given a value outside its domain."""


def has_rule(expression: Expression) -> bool:
    """Whether the law of this node follows from its operands' laws."""
    node = expression.node
    if not node.operands or not node.pointwise:
        return True
    return not expression.shares and node.kind in _RULES


def follows_rules(expression: Expression) -> bool:
    """Whether its law follows from its leaves' laws by convolution and closed forms."""
    return expression.separable and all(map(has_rule, in_order([expression])))


def undefined_probability(expression: Expression) -> float:
    """Return the probability that an operation's first operand is outside its domain."""
    kind, operands, numbers, *_ = expression.node
    if kind not in OPERATIONS or not operands:
        return 0.0
    low, high = domain_of(kind, numbers)
    if (low, high) == (-math.inf, math.inf):
        return 0.0
    law = law_of(operands[0])
    below = law.score_at(math.nextafter(low, -math.inf)) if law.support[0] < low else -math.inf
    above = law.score_at(high) if law.support[1] > high else math.inf
    return 0.5 * (math.erfc(-below / math.sqrt(2)) + math.erfc(above / math.sqrt(2)))


def undefined_error(expression: Expression, probability: float) -> UndefinedError:
    """Say where an expression is not defined, and how to mend that."""
    kind, operands, numbers, *_ = expression.node
    low, high = domain_of(kind, numbers)
    outside = "negative" if high == math.inf else f"outside {low:g} to {high:g}"
    return UndefinedError(
        f"{brief(expression)} is not defined where {brief(operands[0])} is {outside}, which has "
        f"the probability {probability:.2g}; use a distribution that cannot go there, such as a "
        f"lognormal one or X.truncated(lower={low:g})"
    )


def _compile(expression: Expression) -> Law:
    if not has_rule(expression):
        # The one import that runs upward: each point of such a law is a failure probability.
        from convsf.solver.expression_law import general_law

        return general_law(cast(Any, expression))
    kind, operands, numbers, *_ = expression.node
    try:
        return _RULES[kind](*(part.compiled[0] for part in operands), *numbers.values())
    except InputError:
        if undefined := undefined_probability(expression):
            raise undefined_error(expression, undefined) from None
        raise


@quiet
def law_of(expression: Expression) -> Law:
    """Return the law of an expression. Its tables are not built until they are read."""
    if not expression.compiled:
        # Operands come first, so that no chain of calls grows as deep as the expression.
        order = in_order([expression], lambda each: bool(each.compiled) or not has_rule(each))
        laws: dict[bytes, Law] = {}
        for each in order:
            if not each.compiled:
                for part in each.node.operands if has_rule(each) else ():
                    part.compiled[:] = part.compiled or [laws[part.key]]
                each.compiled[:] = [_compile(each)]
            laws[each.key] = each.compiled[0]
    return expression.compiled[0]
