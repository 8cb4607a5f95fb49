"""What the graph of a margin shows without solving it: its sides, modes and corners."""

from collections.abc import Collection, Sequence
from functools import partial, reduce

from convsf.errors import InputError
from convsf.laws.elementary import LognormalLaw, NormalLaw
from convsf.model.compiling import follows_rules, undefined_probability
from convsf.model.correlation import INDEPENDENT, Correlation
from convsf.model.distribution import Distribution, apply, as_distribution
from convsf.model.graph import in_order
from convsf.model.operations import EVERYWHERE, OPERATIONS, domain_of

_MOST_CHAINED = 64  # tables that rest one on another; more would exhaust Python's stack


def sides(margin: Distribution) -> tuple[Distribution, Distribution]:
    """Return a load and a resistance whose difference is the margin; R − G − Q has G + Q."""
    loads: list[Distribution] = []
    resistances: list[Distribution] = []
    while _subtracts(margin):
        first, last = margin.node.operands
        (loads if margin.node.kind == "-" else resistances).append(last)
        margin = first
    add = partial(apply, "+")
    load = reduce(add, reversed(loads)) if loads else as_distribution("load", 0.0)
    return load, reduce(add, reversed(resistances), margin)


def _subtracts(expression: Distribution) -> bool:
    while expression.node.kind == "+":
        expression = expression.node.operands[0]
    return expression.node.kind == "-"


def mergeable(expression: Distribution) -> bool:
    """Whether convolution can follow an expression, as far as its graph tells."""
    chained = min(len(expression.leaves), expression.depth)
    return chained <= _MOST_CHAINED and follows_rules(expression)


def convolvable(expression: Distribution, correlation: Correlation = INDEPENDENT) -> bool:
    """Whether convolution gives the law of an expression as it is written. This compiles it."""
    if sum(key in expression.leaves for key in correlation.keys) > 1 or not mergeable(expression):
        return False
    try:
        return expression.law is not None
    except InputError:  # it is undefined too often, which the general route judges against Pf
        return False


def undefined_part(margin: Distribution, error: float) -> Distribution | None:
    """Return a part that is undefined often enough to explain much of this error of Pf."""
    # A value within `where` needs to be defined only where it is used.
    for part in in_order([margin], lambda each: each.is_leaf or each.node.kind == "where"):
        if part.is_leaf or part.node.kind not in OPERATIONS or not part.node.operands:
            continue
        limited = domain_of(part.node.kind, part.node.numbers) != EVERYWHERE
        if (
            limited
            and convolvable(part.node.operands[0])
            and undefined_probability(part) > 0.1 * error > 0
        ):
            return part
    return None


def has_closed_form(expression: Distribution) -> bool:
    """Whether a part is a normal or a lognormal variable, so that merging it costs nothing."""
    leaves = expression.leaves.values()
    kinds = {type(leaf.compiled[0]) if leaf.compiled else None for leaf in leaves}
    if len(leaves) < 2 or kinds not in ({NormalLaw}, {LognormalLaw}):
        return False
    joins = ("+", "-") if NormalLaw in kinds else ("*", "/")
    for part in in_order([expression]):
        scales = len(part.leaves) < 2 and part.node.kind in ("*", "/")
        if part.basics and not (part.is_leaf or scales or part.node.kind in joins):
            return False
    return convolvable(expression) and type(expression.law) in kinds


def modes_of(margin: Distribution, whole: Collection[bytes] = ()) -> list[Distribution]:
    """Return the margins that this is the smallest or the largest of; none within `whole` parts."""
    modes: list[Distribution] = []
    if margin.node.kind in ("min", "max") and margin.key not in whole:
        for part in margin.node.operands:
            nested = part.node.kind == margin.node.kind and not part.name
            modes += (nested and modes_of(part, whole)) or [part]
    return modes


def is_smooth(roots: Sequence[Distribution], variables: Sequence[Distribution]) -> bool | None:
    """Whether the roots have no corner as functions of the variables' scores; None if unknown."""
    keys = {each.key for each in variables}
    parts = in_order(roots, lambda each: each.key in keys or not each.basics)
    kinds = {each.node.kind for each in parts if each.basics and each.key not in keys}
    if any(kind in OPERATIONS and not OPERATIONS[kind].smooth for kind in kinds):
        return False
    if any(each.law.kink_scores.size for each in variables if not each.law.smooth):
        return False
    return None if "function" in kinds else True
