"""Where a formula is not smooth, as its graph shows.

Each min, max, abs, where, divisor and root gives a *switch*: a part of the formula whose zero is a
corner, a step, a pole or the edge of a domain.
"""

import contextlib
import math
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations
from typing import Literal, NamedTuple

from convsf.errors import InputError
from convsf.laws.accuracy import DEPTH
from convsf.model.distribution import Distribution, apply, as_distribution
from convsf.model.graph import in_order
from convsf.model.operations import OPERATIONS, domain_of
from convsf.model.rewriting import substituted

CHOICES = ("min", "max", "abs", "capped", "where")  # each takes one of several values
_KEEP_SIGN = ("+", "*", "/", "min", "max", "sqrt", "cbrt", "power", "abs", "copy", "capped")
_MOST_PIECES = 8
Kind = Literal["corner", "step", "pole", "edge"]


class Switch(NamedTuple):
    """The formula's part `owner` is not smooth where `function` is 0.

    `beaten` are the places, among the owner's choices, of the one that is not taken where the
    function is below 0, and of the one that is not taken where it is above.
    """

    function: Distribution
    kind: Kind
    owner: Distribution
    beaten: tuple[int, ...] = ()


def parts_of(roots: Sequence[Distribution], whole: Collection[bytes] = ()) -> list[Distribution]:
    """Return the random operations of the roots, inner ones first; none within `whole` parts."""

    def closed(each: Distribution) -> bool:
        return each.is_leaf or not each.basics or each.key in whole

    return [each for each in in_order(roots, closed) if not closed(each)]


def choices_of(part: Distribution) -> Sequence[Distribution]:
    """Return the values among which a part of `CHOICES` chooses."""
    kind, operands, numbers, *_ = part.node
    if kind == "abs":
        return operands[0], -operands[0]
    if kind == "capped":
        return operands[0], as_distribution("at", numbers["at"])
    return operands[1:] if kind == "where" else operands


def is_positive(part: Distribution, known: dict[bytes, bool] | None = None) -> bool:
    """Whether the graph shows that a part is above 0, but for less than any result can show."""
    known = {} if known is None else known
    if part.key not in known:
        known[part.key] = _is_positive(part, known)
    return known[part.key]


def _is_positive(part: Distribution, known: dict[bytes, bool]) -> bool:
    kind, operands, numbers, *_ = part.node
    if part.is_leaf or not part.basics:
        law = part.law
        if law.support[0] >= 0:
            return law.support[0] > 0 or 0 not in law.atoms
        return not law.tabulated and law.score_at(0.0) < -DEPTH
    if kind not in _KEEP_SIGN or numbers.get("at", 1) <= 0:
        return kind in ("exp", "cosh")
    signs = [is_positive(each, known) for each in operands]
    if kind == "+" and any(signs):
        return all(x or _never_negative(y) for x, y in zip(signs, operands, strict=True))
    return any(signs) if kind == "max" else all(signs)


def _never_negative(part: Distribution) -> bool:
    return part.node.kind in ("sqrt", "abs") or part.node.numbers.get("exponent", 1) % 2 == 0


def _zeros(part: Distribution, whole: Collection[bytes], found: dict[bytes, Distribution]) -> None:
    """Gather the simplest parts at whose zeros this one is 0."""
    kind, operands, numbers, *_ = part.node
    if not part.basics or is_positive(part) or numbers.get("exponent", 1) < 0:
        return
    factors = {"*": operands, "/": operands[:1]}.get(kind, ())
    if kind in ("negative", "power", "sqrt", "cbrt", "abs"):
        factors = operands
    if factors and not part.is_leaf and part.key not in whole:
        for factor in factors:
            _zeros(factor, whole, found)
    else:
        found[part.key] = part


def _switches(part: Distribution, whole: Collection[bytes]) -> Iterator[Switch]:
    kind, operands, numbers, *_ = part.node
    if kind == "abs":
        yield Switch(operands[0], "corner", part, (0, 1))
    elif kind == "where":
        yield Switch(operands[0], "step", part, (1, 0))
    elif kind in CHOICES:
        for (i, a), (j, b) in combinations(enumerate(choices_of(part)), 2):
            yield Switch(a - b, "corner", part, (i, j) if kind == "max" else (j, i))
    elif kind == "tan":
        yield Switch(apply("cos", operands[0]), "pole", part)
    elif kind in OPERATIONS:
        pole, zeros = kind == "/" or numbers.get("exponent", 1) < 0, dict[bytes, Distribution]()
        if pole:
            _zeros(operands[-1], whole, zeros)
        for end in () if pole else filter(math.isfinite, domain_of(kind, numbers)):
            _zeros(operands[0] - end if end else operands[0], whole, zeros)
        yield from (Switch(each, "pole" if pole else "edge", part) for each in zeros.values())


def switches_of(parts: Sequence[Distribution], whole: Collection[bytes] = ()) -> list[Switch]:
    """Return the switches of these parts. The `whole` ones are not looked into."""
    return [each for part in parts for each in _switches(part, whole) if each.function.basics]


def branches_of(
    root: Distribution, most: int, whole: Collection[bytes] = (), kinds: Collection[str] = CHOICES
) -> list[Distribution]:
    """Return the smooth formulas that an expression equals, each in some place.

    The outer choices are opened first. No more are opened than give `most` formulas.
    """
    done: dict[bytes, Distribution] = {}
    waiting = [root]
    while waiting:
        branch = waiting.pop(0)
        choosing = [each for each in parts_of([branch], whole) if each.node.kind in kinds]
        choices = choices_of(choosing[-1]) if choosing else ()
        if not choices or len(done) + len(waiting) + len(choices) > most:
            done[branch.key] = branch
            continue
        for choice in choices:
            with contextlib.suppress(InputError):  # such as 1/0, in a branch that is never taken
                waiting.append(substituted(branch, {choosing[-1].key: choice}))
    return list(done.values())


def pieces_of(switch: Distribution, whole: Collection[bytes] = ()) -> list[Distribution]:
    """Return a switch's branches with abs and where, which give it a jump or several zeros."""
    return branches_of(switch, _MOST_PIECES, whole, ("abs", "where"))
