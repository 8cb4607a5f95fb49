"""From a margin and its history to an integrand: which scores are solved for, and how."""

from collections.abc import Collection, Sequence

import numpy as np

from convsf.errors import InputError
from convsf.laws.elementary import UniformLaw
from convsf.model.correlation import INDEPENDENT, Correlation
from convsf.model.distribution import Distribution
from convsf.model.evaluation import Variables, evaluate, steps
from convsf.model.graph import in_order, variables_of
from convsf.model.history import History, Observation, Sometimes
from convsf.model.operations import OPERATIONS
from convsf.model.rewriting import all_substituted, substituted
from convsf.model.text import brief
from convsf.numerics.arrays import Array, quiet
from convsf.solver.life.integrand import Event, Integrand, Outcome, Reading
from convsf.solver.life.quantiles import REACH, is_slow
from convsf.solver.life.scores import (
    ZERO,
    Quantile,
    corners,
    holds_any,
    in_scores,
    inverse,
    law_in,
    span,
)
from convsf.solver.structure import convolvable, has_closed_form

_HUGE = 1e100
# A reading whose own error has less than this share of its scatter is a narrow, bent ridge. It is
# then solved for the variable that it measures best, and its error is integrated over.
_NARROW = 0.3


@quiet
def has_table(expression: Distribution) -> bool:
    """Tell whether convolution gives the law of an expression at little cost.

    It does not if a part leaves the range of floats, as a lognormal strength from few tests does.
    """
    leaves = expression.leaves.values()
    ends = (leaf.law.quantile(np.array([-REACH, REACH])) for leaf in leaves if len(leaves) > 1)
    return all(np.abs(each).max() < _HUGE for each in ends) and convolvable(expression)


def has_corners(roots: Sequence[Distribution]) -> bool:
    """Tell whether a corner, such as that of `min_of`, is left after convolution."""
    known = {each.key: each for each in variables_of(roots, has_table)}
    kinds = {each.node.kind for each in steps(roots, known) if each.basics}
    return any(kind not in OPERATIONS or not OPERATIONS[kind].smooth for kind in kinds)


def _solved_for(
    margin: Distribution, key: bytes
) -> tuple[Reading, dict[bytes, Distribution]] | None:
    """Solve a reading for a score; also return the value of each part on the way to that score."""
    value, slopes, parts = ZERO, [], {}
    while not margin.is_leaf:
        law, undone = law_in(margin), inverse(margin, value, [key])
        # An atom has no density, and a slope that can be 0 would lose all such points.
        if undone is None or (law is not None and law.atoms.size):
            return None
        low, high = span(undone.sign)
        if low <= 0 <= high and corners([undone.sign]) != ([], False):
            return None
        margin, value = undone.inner, undone.value
        slopes.append(undone.slope)
        parts[margin.key] = value
    return Reading(value, slopes), parts


class Product:
    """The failure of a `margin`, if there is one, times all that its history says.

    Attributes
    ----------
    integrand : Integrand
        Each of the `factors` has a column in it.
    variables : list
        The model's variables, with those merged that convolution can merge.
    """

    def __init__(
        self,
        margin: Distribution | None,
        history: History,
        correlation: Correlation,
        outcome: Outcome = "fails",
        factors: Sequence[Distribution] = (),
    ) -> None:
        self._history = history
        self._year = history.year.key if history.year else b""
        own = [] if margin is None else [Observation(margin, ">=", "the margin", history.years)]
        observed = [*own, *history.observations]
        roots = [*(each.margin for each in observed), *factors]
        self._read = {key for x in observed if x.sign == "=" for key in x.margin.basics}
        found = variables_of(roots, self._merges, [*correlation.keys, self._year])
        self.variables = [each for each in found if each.key != self._year]
        tied = history.yearly.intersection(correlation.keys)
        if root := next((each for each in roots if tied & each.leaves.keys()), None):
            # Only the last of correlated loads can be solved for, so that must be the largest.
            self._scores, named = in_scores(self.variables, INDEPENDENT)
            shares = self._by_influence(substituted(root, named), [x.key for x in self._scores])
            ranks = [shares.get(each.key, 0.0) for each in self._scores]
            self.variables = [self.variables[i] for i in np.argsort(ranks)]
        self._scores, self._named = in_scores(self.variables, correlation)
        pairs = zip(self._scores, self.variables, strict=True)
        self._yearly = {score.key for score, x in pairs if x.leaves.keys() & history.yearly}
        self._roots, self._readings = all_substituted(roots, self._named), list[Reading]()
        for index, each in enumerate(observed):
            if each.sign == "=":
                self._solve_reading(index, each.text, len(observed))
        events = [
            self._event(index, each, outcome if own and not index else "holds")
            for index, each in enumerate(observed)
            if each.sign != "="
        ]
        taken = {key for event in events for key in event.free}
        lasting = [x for x in self._scores if x.key not in taken | self._yearly]
        self.integrand = Integrand(lasting, events, self._readings, self._roots[len(observed) :])
        self.interpolated = 0  # variables; one line needs too few values to pay for that
        for x in self.variables if self.integrand.dimension > 1 else ():
            if is_slow(x.law) and isinstance(
                function := self._named[x.key].node.function, Quantile
            ):
                function.quick, self.interpolated = True, self.interpolated + 1
        uniform = {
            score.key
            for score, x in zip(self._scores, self.variables, strict=True)
            if isinstance(x.law, UniformLaw) and x.key not in correlation.keys
        }
        self.integrand.uniform = [
            axis for axis, x in enumerate(self.integrand.scores) if x.key in uniform
        ]

    def _merges(self, part: Distribution) -> bool:
        leaves = part.leaves.keys()
        if 0 < len(leaves & self._history.yearly) < len(leaves):
            return False
        if len(leaves) == 1:  # a power of a variable that may be negative has no inverse, but a law
            return part.node.kind == "power" and not holds_any(part, self._read) and has_table(part)
        # The density of a table is less accurate than its probabilities.
        return has_closed_form(part) or (not holds_any(part, self._read) and has_table(part))

    def _by_influence(self, root: Distribution, keys: Collection[bytes]) -> dict[bytes, float]:
        """Return how far each of these scores moves an expression, the largest first."""
        own = [x.key for x in self._scores if x.key in root.basics]
        if len(own) < 2 or not keys:
            return {key: 1.0 for key in own if key in keys}
        # Wide differences, so that a flat stretch does not hide a variable.
        moves = 2 * np.hstack([np.eye(len(own)), -np.eye(len(own))])
        known = dict(zip(own, moves, strict=True)) | {ZERO.key: 0 * moves[0]}
        if self._history.year:
            known[self._year] = 0 * moves[0] + self._history.year.support[1]
        evaluate(steps([root], known), known)
        sizes = np.nan_to_num(np.abs(np.subtract(*known[root.key].reshape(2, -1))), posinf=_HUGE)
        sizes /= np.linalg.norm(sizes) or 1.0
        return {own[i]: float(sizes[i]) for i in np.argsort(-sizes) if own[i] in keys}

    def _private(self, index: int, count: int | None = None) -> set[bytes]:
        """Return the leaves that only this root has, of the first `count`."""
        others = [x for i, x in enumerate(self._roots[:count]) if i != index]
        others += [x for each in self._readings for x in (each.score, *each.slopes)]
        return set(self._roots[index].basics).difference(*(x.basics for x in others))

    def _solve_reading(self, index: int, text: str, count: int) -> None:
        root, private = self._roots[index], self._private(index, count)
        shares = self._by_influence(root, root.basics)
        pairs = zip(self._scores, self.variables, strict=True)
        unbounded = {score.key for score, x in pairs if np.isinf(x.support).all()}

        def merit(key: bytes) -> tuple[bool, float]:
            # The density of a bounded variable ends at an edge, on which a grid converges slowly.
            share = shares[key]
            return key in private and share > _NARROW, share * (2 if key in unbounded else 1)

        for key in sorted(shares, key=merit, reverse=True):
            if shares[key] and (solved := _solved_for(root, key)):
                break
        else:
            raise InputError.of(
                "given",
                f"has the reading {text!r}, which fixes no variable that is still free. Add the "
                "error of the measurement to its left side, as in '… + e = 9.6', with a variable "
                "such as e = Normal(0, std=0.2)",
            )
        reading, parts = solved
        self._roots[index] = ZERO
        self._roots = all_substituted(self._roots, parts)
        if key not in private:
            earlier = (all_substituted([x.score, *x.slopes], parts) for x in self._readings)
            self._readings = [Reading(score, slopes) for score, *slopes in earlier]
        self._readings.append(reading)

    def _event(self, index: int, observation: Observation, outcome: Outcome) -> Event:
        root, years, strict = self._roots[index], observation.years, observation.sign == ">"
        if years is not None:
            # A load that acts in some years only must be the one that is solved for.
            marks = [x for x in in_order([root]) if isinstance(x.node.function, Sometimes)]
            free = list(self._by_influence(root, self._yearly))
            free.sort(key=lambda key: not any(key in x.basics for x in marks))
            # Of two correlated loads, only the second has a score that stands in it alone.
            orders = ([key, *(x for x in free if x != key)] for key in free[1:] if not marks)
            event = Event(root, outcome, free, years, self._year, strict)
            while event.solved.scanned and (order := next(orders, None)):
                other = Event(root, outcome, order, years, self._year, strict)
                event = event if other.solved.scanned else other
            return event
        # A variable that nothing else uses needs no dimension of the integral.
        for key in self._by_influence(root, self._private(index)):
            event = Event(root, outcome, [key], None, self._year, strict)
            if not event.solved.scanned:
                return event
        return Event(root, outcome, [], None, self._year, strict)

    def describe(self, point: Array) -> str:
        """Write the variables' values at a point of the integrand."""
        keys = [x.key for x in self.integrand.scores]
        named = [x for x in self.variables if self._named[x.key].basics <= set(keys)]
        space = Variables(self.integrand.scores)
        values = (space.of_values(self._named[x.key])(point[None])[0] for x in named)
        return ", ".join(
            f"{brief(x)} = {value:.4g}" for x, value in zip(named, values, strict=True)
        )
