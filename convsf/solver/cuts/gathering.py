"""Bringing the independent factors of both sides of a margin together, as one variable.

θR·r − θE·(G + Q) has the sign of r − θE·(G + Q)/θR. The last term has a law of its own, so only
the variables of r are left to integrate over.
"""

import operator
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from functools import reduce

from convsf.model.distribution import Distribution, as_distribution, rebuilt
from convsf.model.graph import self_contained
from convsf.model.rewriting import substituted
from convsf.solver.cuts.switches import is_positive, parts_of
from convsf.solver.structure import mergeable

_SIGNS = {"+": (1.0, 1.0), "-": (1.0, -1.0), "negative": (-1.0,)}
_EXPONENTS = {"*": (1.0, 1.0), "/": (1.0, -1.0), "sqrt": (0.5,), "cbrt": (1 / 3,)}


def gathered(roots: Sequence[Distribution], pinned: Collection[bytes]) -> list[Distribution]:
    """Return margins with the same signs as the roots."""
    contained = self_contained(roots, pinned)
    uses = Counter(each.key for each in roots)
    uses.update(each.key for part in parts_of(roots) for each in part.node.operands)
    one = as_distribution("", 1.0)

    def own(part: Distribution) -> bool:
        if part.key in uses or part.node.kind != "+":  # a sum of terms may be new
            return part.key in contained
        return all(not x.basics or (uses[x.key] < 2 and own(x)) for x in part.node.operands)

    def factors(part: Distribution, power: float) -> Iterator[tuple[Distribution, float]]:
        """Yield the factors that are used nowhere else, with their exponents."""
        kind, operands, numbers, *_ = part.node
        if not part.basics or uses[part.key] > 1:
            return
        exponents = [numbers["exponent"]] if kind == "power" else _EXPONENTS.get(kind)
        if exponents and not part.is_leaf:
            for operand, exponent in zip(operands, exponents, strict=True):
                yield from factors(operand, power * exponent)
        elif own(part) and mergeable(part) and (power == 1 or is_positive(part)):
            yield part, power

    def terms(part: Distribution, sign: float) -> Iterator[tuple[Distribution, float]]:
        signs = _SIGNS.get(part.node.kind) if part.basics and uses[part.key] < 2 else None
        if signs and not part.is_leaf:
            for operand, own in zip(part.node.operands, signs, strict=True):
                yield from terms(operand, sign * own)
        elif part.basics or part.support[0]:
            yield part, sign

    def of(margin: Distribution) -> Distribution:
        if margin.node.kind in ("min", "max") and not margin.is_leaf:
            return rebuilt(margin, [of(each) for each in margin.node.operands])
        sides = [[x for x, sign in terms(margin, 1.0) if sign == each] for each in (-1, 1)]
        if not all(sides):
            return margin
        load, resistance = (reduce(operator.add, each) for each in sides)
        acting, resisting = list(factors(load, 1.0)), list(factors(resistance, 1.0))
        # Only a positive factor may change sides.
        on_load = all(is_positive(x) for x, _ in resisting) or not all(
            is_positive(x) for x, _ in acting
        )
        staying, moving = (acting, resisting) if on_load else (resisting, acting)
        found = [*staying, *((x, -power) for x, power in moving if is_positive(x))]
        if len(found) < 2:
            return margin
        (first, power), *others = found
        product = first if power == 1 else first**power
        for factor, power in others:
            product = product * (factor if power == 1 else factor**power)
        ones = {factor.key: one for factor, _ in found}
        load, resistance = substituted(load, ones), substituted(resistance, ones)
        return resistance - load * product if on_load else resistance * product - load

    return [of(root) for root in roots]
