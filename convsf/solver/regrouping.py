"""Rewriting expressions so that as few parts as possible are used twice.

Sums, products, minima and maxima are flattened, and like terms are merged. Terms that always
appear together, in the same proportion, then become one part. So G + Q is found in both M − G − Q
and V − Q − G, and x·x becomes x².
"""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from functools import reduce
from typing import Any, NamedTuple

from convsf.model.distribution import Distribution, apply, as_distribution, rebuilt
from convsf.model.graph import in_order, variables_of

# A longer sum or product is joined in pairs, so that tables rest on few other tables.
LONGEST_CHAIN = 16
_DIGITS = 14  # weights that agree to so many digits are the same but for rounding
_ASSOCIATIVE = ("+", "*", "min", "max")

Weights = dict[int, float]  # by a form's number: coefficients in a sum, exponents in a product
Scaled = tuple[float, int]  # a multiple of a form


class _Form(NamedTuple):
    kind: str  # one of _ASSOCIATIVE; "variable"; or "call", for any other operation
    parts: tuple[tuple[int, float], ...]
    original: Any = None  # of a variable or a call


class _Forms:
    """The flattened forms of expressions, each once. Number 0 is the empty product, 1."""

    def __init__(self) -> None:
        self.forms = [_Form("*", ())]
        self._numbers: dict[Hashable, int] = {}

    def number(self, form: _Form, identity: Hashable) -> int:
        if identity not in self._numbers:
            self._numbers[identity] = len(self.forms)
            self.forms.append(form)
        return self._numbers[identity]

    def joined(self, kind: str, weights: Weights) -> int:
        parts = tuple(sorted(weights.items()))
        return self.number(_Form(kind, parts), (kind, parts))

    def alone(self, scaled: Scaled) -> int:
        return scaled[1] if scaled[0] == 1 else self.joined("+", {scaled[1]: scaled[0]})

    def merged(self, kind: str, operands: Sequence[Scaled]) -> Weights:
        weights: Weights = defaultdict(float)
        for weight, number in operands:
            form = self.forms[number]
            for part, own in form.parts if form.kind == kind else [(number, 1.0)]:
                weights[part] += weight * own
        return {part: weight for part, weight in weights.items() if weight}

    def sum(self, terms: Sequence[Scaled]) -> Scaled:
        weights = self.merged("+", terms) or {0: 0.0}
        if len(weights) > 1:
            return 1.0, self.joined("+", weights)
        return next((weight, part) for part, weight in weights.items())

    def product(self, factors: Sequence[Scaled], exponents: Sequence[float]) -> Scaled:
        pairs = list(zip(factors, exponents, strict=True))
        scale = math.prod(factor[0] ** exponent for factor, exponent in pairs)
        weights = self.merged("*", [(exponent, factor[1]) for factor, exponent in pairs])
        if not weights or not scale:
            return scale, 0
        if list(weights.values()) == [1]:
            return scale, next(iter(weights))
        return scale, self.joined("*", weights)

    def of(self, expression: Distribution, operands: Sequence[Scaled]) -> Scaled:
        kind, numbers = expression.node.kind, expression.node.numbers
        if kind in ("+", "-", "negative"):
            scale, last = operands[-1]
            return self.sum([*operands[:-1], (scale if kind == "+" else -scale, last)])
        if kind in ("*", "/"):
            return self.product(operands, (1, 1 if kind == "*" else -1))
        if kind == "power" and numbers["exponent"] % 1 == 0:
            return self.product(operands, [numbers["exponent"]])
        parts = [self.alone(operand) for operand in operands]
        if kind in ("min", "max"):
            weights = self.merged(kind, [(1.0, part) for part in parts])
            return 1.0, self.joined(kind, dict.fromkeys(weights, 1.0))
        form = _Form("call", tuple((part, 1.0) for part in parts), expression)
        return 1.0, self.number(form, (kind, *numbers.values(), expression.node.function, *parts))


def _flattened(
    roots: Sequence[Distribution], pinned: Collection[bytes]
) -> tuple[list[_Form], list[int]]:
    """Return the forms of the roots and of all their parts, and the numbers of the roots."""
    kept = variables_of(roots, lambda each: len(each.leaves) <= LONGEST_CHAIN, pinned)
    variables = {each.key for each in kept}
    forms, found = _Forms(), dict[bytes, Scaled]()
    for each in in_order(roots, lambda each: each.key in variables or not each.basics):
        if not each.basics:
            found[each.key] = each.support[0], 0
        elif each.key in variables:
            found[each.key] = 1.0, forms.number(_Form("variable", (), each), each.key)
        else:
            found[each.key] = forms.of(each, [found[part.key] for part in each.node.operands])
    numbers = [forms.alone(found[root.key]) for root in roots]
    return forms.forms, numbers


def _chain(kind: str, parts: Sequence[Distribution]) -> Distribution:
    if len(parts) > LONGEST_CHAIN:
        middle = len(parts) // 2
        parts = [_chain(kind, parts[:middle]), _chain(kind, parts[middle:])]
    return reduce(lambda first, second: apply(kind, first, second), parts)


def _join(kind: str, parts: Sequence[tuple[float, Distribution]]) -> Distribution:
    """Join weighted parts. A sum ends as one difference, and a product as one quotient."""
    if kind in ("min", "max"):
        return apply(kind, *(part for _, part in parts)) if len(parts) > 1 else parts[0][1]
    scaling, inverse, neutral = ("*", "-", 0.0) if kind == "+" else ("**", "/", 1.0)
    sides: list[list[Distribution]] = [[], []]
    for weight, part in parts:
        sides[weight < 0].append(part if abs(weight) == 1 else apply(scaling, part, abs(weight)))
    above = _chain(kind, sides[0]) if sides[0] else as_distribution("", neutral)
    return apply(inverse, above, _chain(kind, sides[1])) if sides[1] else above


class Regrouping:
    """The flattened forms of some expressions. A `pinned` leaf is not grouped with free ones."""

    def __init__(self, roots: Sequence[Distribution], pinned: Collection[bytes] = ()) -> None:
        self.forms, self.roots = _flattened(roots, pinned)
        self.parents: dict[int, list[tuple[int, float]]] = defaultdict(list)
        for root in self.roots:
            self.parents[root].append((-1, 1.0))
        for number in range(len(self.forms) - 1, 0, -1):  # a form comes after its parts
            for part, weight in self.forms[number].parts if number in self.parents else ():
                self.parents[part].append((number, weight))
        self.used = sorted(self.parents.keys() - {0})
        self.private = {0: True}  # it rests on nothing that is shared or pinned
        self.random: set[int] = set()
        for number in self.used:
            kind, parts, original = self.forms[number]
            if kind == "variable" or any(part in self.random for part, _ in parts):
                self.random.add(number)
            free = kind != "variable" or original.key not in pinned
            self.private[number] = free and all(self._own(part) for part, _ in parts if part)
        self.written: dict[int, Distribution] = {}

    def _own(self, part: int) -> bool:
        """Whether a form is used once, and rests on nothing shared."""
        return self.private[part] and len(self.parents[part]) == 1

    @property
    def fewest_variables(self) -> int:
        """A lower bound on the variables that remain, however the parts are merged."""
        joined = [self.forms[number].parts for number in self.used if not self.private[number]]
        return 1 + sum(any(p in self.random and self._own(p) for p, _ in parts) for parts in joined)

    def expressions(self) -> list[Distribution]:
        """Return expressions with the same values as the roots."""
        self.written[0] = as_distribution("", 1.0)
        for number in self.used:
            self.written[number] = self._write(number)
        return [self.written[number] for number in self.roots]

    def _company(self, part: int, kind: str) -> tuple[Hashable, float]:
        """Return what terms that always appear together have in common, and this one's weight."""
        uses = self.parents[part]
        if len(uses) > 1 and (
            not part or any(n < 0 or self.forms[n].kind != kind for n, _ in uses)
        ):
            return part, 1.0
        unit = uses[0][1]
        if kind == "*":  # exponents must stay whole
            unit = math.copysign(math.gcd(*(int(weight) for _, weight in uses)), unit)
        return tuple((n, f"{weight / unit:.{_DIGITS}g}") for n, weight in uses), unit

    def _write(self, number: int) -> Distribution:
        kind, parts, original = self.forms[number]
        if kind == "variable":
            return original
        if kind == "call":
            return rebuilt(original, [self.written[part] for part, _ in parts])
        groups: dict[Hashable, tuple[float, list[tuple[float, Distribution]]]] = {}
        for part, weight in parts:
            company, unit = self._company(part, kind) if weight else (part, 1.0)
            # What is used here alone, and rests on nothing shared, becomes one variable.
            group = groups.setdefault((company, self.private[part]), (weight / unit, []))
            group[1].append((unit, self.written[part]))
        joined = [(weight, _join(kind, members)) for weight, members in groups.values()]
        return _join(kind, joined)
