"""An expression with some of its parts replaced."""

from collections.abc import Mapping, Sequence

from convsf.model.distribution import Distribution, rebuilt
from convsf.model.graph import in_order


def all_substituted(
    roots: Sequence[Distribution], changes: Mapping[bytes, Distribution]
) -> list[Distribution]:
    """Return the roots with parts replaced, by their keys. What they shared, they still share."""
    made = dict(changes)
    for each in in_order(roots, lambda x: x.is_leaf or not x.basics or x.key in changes):
        operands = () if each.is_leaf or each.key in made else each.node.operands
        if any(part.key in made for part in operands):
            made[each.key] = rebuilt(each, [made.get(part.key, part) for part in operands])
    return [made.get(root.key, root) for root in roots]


def substituted(root: Distribution, changes: Mapping[bytes, Distribution]) -> Distribution:
    """Return one expression with some of its parts replaced."""
    return all_substituted([root], changes)[0]
