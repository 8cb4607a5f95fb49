"""The probability that a margin holds in one year, given the variables that keep their values.

The margin is solved for a variable that is drawn anew, which leaves that variable's distribution
function. All probabilities are logarithms, which keep their digits both near 0 and near 1.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from itertools import combinations
from typing import Any, Protocol

import numpy as np
from scipy import special

from convsf.errors import InputError
from convsf.laws.base import Law, log_complement, log_phi
from convsf.model.distribution import Distribution, apply
from convsf.model.evaluation import evaluate, steps
from convsf.model.graph import in_order
from convsf.model.history import Sometimes
from convsf.numerics.arrays import Array
from convsf.solver.general.event import Event, Tally
from convsf.solver.general.lines import scan
from convsf.solver.life.scores import ZERO, holds_any, inverse, law_in, span

_MOST_SUMMED = 2  # yearly variables beside the one that is solved for; each takes some 30 nodes
_SCANNED = np.arange(-12.0, 12.1, 1.5)
_SCAN_COST = 60  # measured, in values of a distribution function
_LEAST_UNDEFINED = 7.5  # a yearly score; a margin that is NaN only further out counts as defined


@dataclass
class State:
    """The values of expressions: a row for each point, and a column for each year.

    A yearly variable that is summed over has an axis of its own before those. `softness` is given
    in the search for the peak: it holds the width over which each step is smoothed.
    """

    values: dict[bytes, Any]
    weights: dict[bytes, Array] = field(default_factory=dict)
    softness: Mapping[bytes, Any] | None = None
    # The probabilities that change quickly if a variable scatters little, before any cap on them.
    tails: dict[int, Array] = field(default_factory=dict)


class Chance(Protocol):
    def log(self, state: State) -> Array:
        """Return the logarithm of the probability."""


@dataclass(frozen=True, eq=False)
class _Step:
    """An expression that is not drawn anew is above 0."""

    margin: Distribution
    strict: bool

    def log(self, state: State) -> Array:
        margin = state.values[self.margin.key]
        if state.softness and self.margin.key in state.softness:
            return special.log_ndtr(margin / state.softness[self.margin.key])
        holds = margin > 0 if self.strict else margin >= 0
        return np.where(holds, 0.0, np.where(np.isnan(margin), np.nan, -np.inf))


@dataclass(frozen=True, eq=False)
class _Tail:
    """A variable is above a `bound`, or below it where the `sign` is negative."""

    law: Law
    bound: Distribution
    sign: Distribution | float
    strict: bool

    def log(self, state: State) -> Array:
        if id(self) in state.tails:
            return state.tails[id(self)]
        bound = np.atleast_2d(state.values[self.bound.key])
        side: Any = self.sign
        if isinstance(self.sign, Distribution):
            bound, side = np.broadcast_arrays(bound, np.copysign(1.0, state.values[self.sign.key]))
            side = side.ravel()
        x = bound.ravel()
        if self.law.atoms.size:  # the law's own tails put an atom at the bound on the lower side
            x = np.where((side < 0) == self.strict, np.nextafter(x, -np.inf), x)
        log = self.law.log_tail(x, -side).reshape(bound.shape)
        if math.isnan(x.sum()):
            log[np.isnan(bound)] = np.nan
        state.tails[id(self)] = log
        return log


@dataclass(frozen=True, eq=False)
class _Independent:
    """`every` one of some independent events holds, or else any of them."""

    parts: Sequence[Chance]
    every: bool

    def log(self, state: State) -> Array:
        logs = [part.log(state) for part in self.parts]
        if self.every:
            return reduce(np.add, logs)
        if state.softness is None and len(logs) == 2 and isinstance(self.parts[1], _Step):
            return np.maximum(*logs)  # a cap: the same, and far quicker
        return log_complement(reduce(np.add, map(log_complement, logs)))


def _log_mean(mean: Callable[[Callable[[Array], Array]], Array]) -> Array:
    """Return the logarithm of a mean of probabilities. `mean` averages a function of their logs."""
    lost = mean(np.expm1)
    found = np.log1p(lost)
    # Near 0 the sum above keeps only absolute accuracy.
    return np.where(lost < -0.999, np.log(mean(np.exp)), found) if lost.min() < -0.999 else found


@dataclass(frozen=True, eq=False)
class _Mixed:
    """The event is `other` with some `chance`, and else the `usual` one."""

    usual: Chance
    other: Chance
    chance: Distribution

    def log(self, state: State) -> Array:
        usual, other = self.usual.log(state), self.other.log(state)
        p = state.values[self.chance.key]
        if np.ndim(p) or (differ := usual != other).shape != usual.shape:
            return _log_mean(lambda f: (1 - p) * f(usual) + p * f(other))
        # Where a cap does not act the two are the same, which spares most of the work.
        first, second = usual[differ], np.broadcast_to(other, usual.shape)[differ]
        log = usual.copy()
        if first.size:
            log[differ] = _log_mean(lambda f: (1 - p) * f(first) + p * f(second))
        return log


@dataclass(frozen=True, eq=False)
class _Summed:
    """The mean of a chance over one more yearly score."""

    inner: Chance
    key: bytes

    def log(self, state: State) -> Array:
        weights, before = state.weights[self.key], set(state.tails)
        logs = self.inner.log(state)
        if logs.ndim >= weights.ndim and logs.shape[-weights.ndim] > 1:
            terms = logs
            logs = _log_mean(lambda f: (weights * f(terms)).sum(-weights.ndim, keepdims=True))
        for key in state.tails.keys() - before:
            del state.tails[key]
        state.tails[id(self)] = logs
        return logs


class _Scanned:
    """A margin that cannot be solved for its yearly score is searched along it for each point."""

    def __init__(self, margin: Distribution, key: bytes) -> None:
        self.margin, self.key = margin, key
        order = in_order([margin], lambda x: x.is_leaf or key not in x.basics)
        self.inputs = [each for each in order if key not in each.basics]
        self._steps = steps([margin], dict.fromkeys([key, *(x.key for x in self.inputs)]))

    def log(self, state: State) -> Array:
        inputs = np.broadcast_arrays(np.zeros((1, 1)), *(state.values[x.key] for x in self.inputs))
        flat = {x.key: each.ravel() for x, each in zip(self.inputs, inputs[1:], strict=True)}
        count = inputs[0].size
        undefined = np.zeros(count, dtype=bool)

        def margin(rows: Array) -> Array:
            which, score = rows[:, 0].astype(np.intp), rows[:, 1]
            values = {key: each[which] for key, each in flat.items()} | {self.key: score}
            evaluate(self._steps, values)
            found = values[self.margin.key]
            undefined[which[np.isnan(found) & (np.abs(score) < _LEAST_UNDEFINED)]] = True
            return found

        origins = np.column_stack([np.arange(count), np.zeros(count)])
        failing = scan(Event(margin, 2, Tally()), origins, np.array([0.0, 1.0]), _SCANNED, 1e-12)
        chance = np.minimum(np.bincount(failing.line, failing.normal_masses(), count), 1.0)
        log = np.where(undefined, np.nan, np.log1p(-chance)).reshape(inputs[0].shape)
        state.tails[id(self)] = log
        return log


def summing_rule(kinks: Array, order: int) -> tuple[Array, Array]:
    """Return the nodes and weights for a yearly score that is summed over.

    The trapezoid rule converges geometrically, and is as fine in the far tail as in the middle.
    Its steps are equal in z + 2.7·exp(z/4.5), since a load grows ever faster with its score z.
    """
    reach = min(5.0 + order, 11.0)
    if not (kinks := kinks[np.abs(kinks) < reach]).size:
        low, high = (z + 2.7 * math.exp(z / 4.5) for z in (-reach, reach))
        even = np.linspace(low, high, 1 + math.ceil((high - low) * (1 + 0.8 * order) / 3))
        growth = special.lambertw(0.6 * np.exp(even / 4.5)).real
        nodes = even - 4.5 * growth
        weights = np.exp(log_phi(nodes)) / (1 + growth)
    else:
        edges = np.union1d(np.linspace(-reach, reach, 9), kinks)
        unit, shares = special.roots_sh_legendre(2 + 2 * order)
        nodes = (edges[:-1, None] + np.diff(edges)[:, None] * unit).ravel()
        weights = (np.diff(edges)[:, None] * shares).ravel() * np.exp(log_phi(nodes))
    return nodes, weights / weights.sum()


def _known_sign(sign: Distribution) -> Distribution | float:
    low, high = span(sign)
    return 1.0 if low >= 0 else -1.0 if high <= 0 else sign


class Solved:
    """The chance that a margin holds, over its `free` scores, of which the last matter least.

    Attributes
    ----------
    needs : list
        The expressions whose values it reads.
    steps, kinks : list
        Expressions at whose zeros it jumps, and is not smooth.
    summed : dict
        The scores that it sums over, with their kinks.
    laws : list
        Those whose distribution functions it takes.
    scanned : list
        The margins that it has to search along.
    """

    def __init__(self, margin: Distribution, free: Sequence[bytes], strict: bool) -> None:
        self.needs: list[Distribution] = []
        self.steps: list[Distribution] = []
        self.kinks: list[Distribution] = []
        self.laws: list[Law] = []
        self.summed: dict[bytes, Array] = {}
        self.scanned: list[Distribution] = []
        self._strict, self._mixed = strict, 0
        self._tails: dict[tuple[Any, ...], _Tail] = {}
        self.chance = self._above(margin, ZERO, 1.0, list(free), 0)
        self.needs += self.steps
        parts = in_order([*self.needs, *self.scanned])
        if any(isinstance(each.node.function, Sometimes) for each in parts):
            raise InputError.of(
                "yearly",
                "has a load that is 0 in an uncertain share of the years. It must stand in the "
                "margin once, as a term or a factor, and there can be only one such load",
            )

    @property
    def cost(self) -> float:
        """The values of a distribution function that one point takes for one year and node."""
        return max(len(self._tails), 0.5) + 2 * self._mixed + _SCAN_COST * len(self.scanned)

    def _tail(self, node: Distribution, bound: Distribution, sign: Any) -> _Tail:
        law = law_in(node) or node.law
        key = (node.key, bound.key, getattr(sign, "key", sign))
        if key not in self._tails:
            self._tails[key] = _Tail(law, bound, sign, self._strict)
            self.needs += [x for x in (bound, sign) if isinstance(x, Distribution)]
            self.laws.append(law)
            self.kinks += [] if law.smooth else [bound - kink for kink in law.kinks.tolist()]
        return self._tails[key]

    def _above(
        self, node: Distribution, bound: Distribution, sign: Any, free: list[bytes], depth: int
    ) -> Chance:
        """Return the chance that the node is above the bound, or below it for a negative sign."""
        free = [key for key in free if key in node.basics]
        kind, operands, _, _, function = node.node
        if isinstance(function, Sometimes):
            self.needs.append(operands[2])
            self._mixed += 1
            usual, other = (self._above(x, bound, sign, free, depth) for x in operands[:2])
            return _Mixed(usual, other, operands[2])
        if not free and kind in ("min", "max") and node.basics and isinstance(sign, float):
            # Each mode has a cut of its own, or a thin band between two of them would be missed.
            parts = [self._above(x, bound, sign, free, depth) for x in operands]
            return _Independent(parts, (kind == "min") == (sign > 0))
        if not free:
            self.steps.append(margin := _signed(node, bound, sign))
            return _Step(margin, self._strict)
        if node.is_leaf or (law_in(node) and operands[0].is_leaf):
            return self._tail(node, bound, sign)
        if undone := inverse(node, bound, free):
            turn = _known_sign(undone.sign)
            sign = (
                _known_sign(sign * turn) if isinstance(sign * turn, Distribution) else sign * turn
            )
            return self._above(undone.inner, undone.value, sign, free, depth)
        if kind in ("min", "max") and isinstance(sign, float):
            every = (kind == "min") == (sign > 0)
            owns = [x.basics.intersection(free) for x in operands]
            if len(free) == 1 or all(a.isdisjoint(b) for a, b in combinations(owns, 2)):
                ordered = sorted(operands, key=lambda x: not holds_any(x, free))
                parts = [self._above(x, bound, sign, free, depth) for x in ordered]
                drawn = parts[: sum(map(bool, owns))]
                if len(free) > 1 or len(drawn) == 1:
                    return _Independent(parts, every)
                if nested := self._nested(drawn, every):
                    return _Independent([nested, *parts[len(drawn) :]], every)
        if len(free) > 1:
            if depth >= _MOST_SUMMED:
                raise InputError.of(
                    "yearly",
                    f"has more than {_MOST_SUMMED + 1} variables that act together, which is the "
                    "limit. A sum or a product of yearly variables counts as one if it stands in "
                    "brackets of its own, as in theta * (S + W)",
                )
            own = (law_in(x) for x in in_order([node]) if x.basics == {free[-1]})
            self.summed[free[-1]] = np.concatenate([[], *(x.kink_scores for x in own if x)])
            return _Summed(self._above(node, bound, sign, free[:-1], depth + 1), free[-1])
        scanned = _Scanned(_signed(node, bound, sign), free[0])
        self.needs += scanned.inputs
        self.scanned.append(scanned.margin)
        return scanned

    def _nested(self, parts: Sequence[Any], every: bool) -> Chance | None:
        """Join bounds on one variable that all lie on one side, as those of a series system do."""
        first = parts[0]
        if not all(isinstance(x, _Tail) and isinstance(x.sign, float) for x in parts):
            return None
        if any((x.law, x.sign) != (first.law, first.sign) for x in parts):
            return None
        bound = apply("max" if every == (first.sign > 0) else "min", *(x.bound for x in parts))
        self.needs.append(bound)
        return _Tail(first.law, bound, first.sign, self._strict)


def _signed(node: Distribution, bound: Distribution, sign: Any) -> Distribution:
    if isinstance(sign, Distribution):
        return sign * (node - bound)
    return node - bound if sign > 0 else bound - node
