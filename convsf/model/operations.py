"""The operations that an expression may hold: each acts on its operands' values, point by point."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np

from convsf.laws.functions import FUNCTIONS

Interval = tuple[float, float]
EVERYWHERE: Interval = (-math.inf, math.inf)
_POSITIVE: Interval = (0.0, math.inf)


class Operation(NamedTuple):
    """`function` takes the operands' values, then the node's numbers.

    `arity` is the number of operands, or None for any. The first must lie within `domain`.
    """

    function: Callable[..., Any]
    arity: int | None = 1
    domain: Interval = EVERYWHERE
    smooth: bool = True


def _smallest(*values: Any) -> Any:
    return reduce(np.minimum, values)


def _largest(*values: Any) -> Any:
    return reduce(np.maximum, values)


def _power(base: Any, exponent: float) -> Any:
    return base**exponent if isinstance(base, np.ndarray) else np.power(base, exponent)


def _same(value: Any) -> Any:
    return value


def _capped(value: Any, at: float, missed: float) -> Any:
    return np.minimum(value, at)


def _where(switch: Any, below: Any, otherwise: Any) -> Any:
    """Return `below` where the switch is below 0. The other value may be undefined there."""
    for each in (switch, below, otherwise):
        if hasattr(each, "by_switch"):  # a stand-in that reads a formula, as ufuncs let it
            return each.by_switch(switch, below, otherwise)
    return np.where(switch < 0, below, np.where(switch >= 0, otherwise, np.nan))[()]


OPERATIONS: dict[str, Operation] = {
    "+": Operation(np.add, 2),
    "-": Operation(np.subtract, 2),
    "*": Operation(np.multiply, 2),
    "/": Operation(np.divide, 2),
    "**": Operation(np.power, 2),  # with a random exponent
    "negative": Operation(np.negative),
    "power": Operation(_power),  # with a constant exponent
    "copy": Operation(_same),
    "capped": Operation(_capped, smooth=False),
    "min": Operation(_smallest, None, smooth=False),
    "max": Operation(_largest, None, smooth=False),
    "abs": Operation(np.abs, smooth=False),
    "where": Operation(_where, 3, smooth=False),
    "sqrt": Operation(np.sqrt, domain=_POSITIVE),
    "sin": Operation(np.sin),
    "cos": Operation(np.cos),
    "tan": Operation(np.tan),
    "cosh": Operation(np.cosh),
    "cbrt": Operation(np.cbrt),
    **{name: Operation(each.forward, domain=each.domain) for name, each in FUNCTIONS.items()},
}

# Functions that are written with the operations above. `f` applies one by its name.
DERIVED: dict[str, tuple[int, Callable[..., Any]]] = {
    "ln": (1, lambda f, x: f("log", x)),
    "asin": (1, lambda f, x: f("arcsin", x)),
    "acos": (1, lambda f, x: f("arccos", x)),
    "atan": (1, lambda f, x: f("arctan", x)),
    "radians": (1, lambda f, x: f("*", x, math.pi / 180)),
    "degrees": (1, lambda f, x: f("*", x, 180 / math.pi)),
    "hypot": (2, lambda f, x, y: f("sqrt", f("+", f("**", x, 2.0), f("**", y, 2.0)))),
}


def by_ranges(
    f: Callable[..., Any], signs: Sequence[str], compared: Sequence[Any], yes: Any, no: Any
) -> Any:
    """Return `yes` where a chain such as a < b <= c holds, and else `no`.

    `f` applies an operation by its name. Equality needs no operation of its own, since a <= b is
    the opposite of b < a.
    """
    for sign, pair in zip(signs, pairwise(compared), strict=True):
        left, right = pair if sign in ("<", ">=") else pair[::-1]
        yes = f("where", f("-", left, right), *((no, yes) if "=" in sign else (yes, no)))
    return yes


def domain_of(kind: str, numbers: dict[str, float]) -> Interval:
    """Return the values of its first operand for which an operation is defined."""
    if kind == "**" or (kind == "power" and numbers["exponent"] % 1):
        return _POSITIVE
    return OPERATIONS[kind].domain


def bounds(kind: str, operands: Sequence[Interval], numbers: dict[str, float]) -> Interval:
    """Return limits of an operation's value where it is defined, by interval arithmetic."""
    if kind in ("sin", "cos"):
        return -1.0, 1.0
    if kind == "where":
        (low, high), below, otherwise = operands
        possible = [below] * (low < 0) + [otherwise] * (high >= 0)
        return min(each[0] for each in possible), max(each[1] for each in possible)
    function = OPERATIONS[kind].function
    if kind in ("min", "max"):
        lows, highs = zip(*operands, strict=True)
        return float(function(*lows)), float(function(*highs))
    low, high = np.clip(operands[0], *domain_of(kind, numbers))
    divisor = operands[-1] if kind == "/" or numbers.get("exponent", 0) < 0 else (1.0, 1.0)
    if kind == "tan" or divisor[0] < 0 <= divisor[1]:
        return EVERYWHERE
    # Between its ends and zero, each of the rest is monotone in each operand.
    first = (low, high, 0.0) if low < 0 < high else (low, high)
    values = np.array(
        [function(*ends, *numbers.values()) for ends in product(first, *operands[1:])]
    )
    if kind == "*":
        values[np.isnan(values)] = 0.0  # zero times an infinite end
    elif kind in ("/", "+", "-"):
        values = values[~np.isnan(values)]  # the other corners hold the limits of ∞/∞ and ∞ − ∞
    if not values.size or np.isnan(values).any():
        return EVERYWHERE
    return float(values.min()), float(values.max())
