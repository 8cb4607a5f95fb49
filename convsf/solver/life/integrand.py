"""A product of events, each as its probability given the variables that keep their values.

The years are independent given those variables, so a year needs no dimension of an integral: the
chance of surviving several is a product. A reading is a weight, the density of the value read.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal, NamedTuple

import numpy as np
from scipy import special

from convsf.laws.base import log_complement, log_phi, score_of
from convsf.model.distribution import Distribution, applied
from convsf.model.evaluation import evaluate, steps
from convsf.model.history import Smooth, Years
from convsf.numerics.arrays import Array
from convsf.solver.cuts.switches import parts_of
from convsf.solver.life.chances import Solved, State, summing_rule
from convsf.solver.life.quantiles import is_slow
from convsf.solver.life.scores import ZERO, corners, holds_any, law_in

Outcome = Literal["holds", "fails", "first failure"]

_BLOCK = 40_000  # values computed at once, which then stay in the processor's cache
# Measured, in values of a distribution function. They only steer the budget.
_POINT_COST, _OPERATION_COST, _FUNCTION_COST = 12.0, 0.3, 25.0
_FEW_YEARS = 7  # so few are always taken one by one
_ONCE = Years(np.zeros(1), np.ones(1))


@cache
def _sum_rule(count: int, size: int) -> Years:
    """Return Gauss's rule for a sum over 0 … count − 1 (Golub and Welsch, 1969)."""
    k = np.arange(1.0, size)
    beside = np.sqrt(k**2 * (count**2 - k**2) / (4 * (4 * k**2 - 1)))
    nodes, vectors = np.linalg.eigh(np.diag(beside, -1))
    return Years(nodes + (count - 1) / 2, count * vectors[0] ** 2)


def _cost(step: Distribution) -> float:
    if (law := law_in(step)) is not None and not is_slow(law):
        return 1.5 + law.quantile_cost
    return _OPERATION_COST if step.node.function is None else _FUNCTION_COST


def _least(margins: Array) -> Array:
    return margins.min(axis=-1, keepdims=True)


class Event:
    """A margin holds in each of some years, or fails in one, or fails first in each of them.

    Attributes
    ----------
    cuts : list
        Expressions at whose zeros its probability is not smooth; first those of its jumps.
    hidden : list
        Those at whose zeros only these surfaces have a corner, or which a line cannot follow.
    rough : bool
        Whether it may have corners that are not among these.
    has_sum, smooth_in_time : bool
        Whether a few nodes could stand for its years, and whether no corner lies between those.
    steps_in_time : bool
        Whether its probability may jump from one year to the next, as at a cap on the load.
    """

    def __init__(
        self,
        margin: Distribution,
        outcome: Outcome,
        free: Sequence[bytes],
        years: Years | None,
        year: bytes,
        strict: bool = False,
    ) -> None:
        self.outcome, self.free, self.year, self.years = outcome, free, year, years or _ONCE
        timed, self._worst, self.hidden = year in margin.basics, None, list[Distribution]()
        if not timed and outcome != "first failure":
            self.years = Years(np.zeros(1), self.years.counts.sum(keepdims=True))
        elif not free and outcome != "first failure" and margin.node.kind not in ("min", "max"):
            # The worst year alone decides.
            self._worst = worst = applied(Smooth(_least), "least", margin)
            ends = [applied(Smooth(lambda x, i=i: x[:, [i]]), "end", margin) for i in (0, -1)]
            # The worst year can change only if it is not always the same end.
            self.hidden = [ends[0] - ends[1], ends[0] - worst, ends[1] - worst]
            margin = worst
        self.solved = solved = Solved(margin, free, strict)
        self.needs = solved.needs
        smooth = [x for x in solved.needs if not any(x is step for step in solved.steps)]
        inner, self.rough = corners([*smooth, *solved.scanned])
        outer, unknown = corners(solved.steps)
        cuts = {x.key: x for x in (*solved.steps, *solved.kinks, *inner)}
        self.cuts = [x for x in cuts.values() if not holds_any(x, free)]
        self.hidden += [x for x in outer if x.key not in cuts and not holds_any(x, free)]
        self.rough |= unknown or len(self.cuts) < len(cuts)
        whole = (self.years.counts == 1).all() and len(self.years.times) > _FEW_YEARS
        self.has_sum = bool(whole and free and outcome != "first failure")
        self.smooth_in_time = not (self.rough or any(year in x.basics for x in self.cuts))
        conditions = [x.node.operands[0] for x in parts_of([margin]) if x.node.kind == "where"]
        jumps = (*solved.steps, *solved.kinks, *conditions)
        self.steps_in_time = self.rough or any(year in x.basics for x in jumps)
        self.set_orders(math.inf, 1)

    def set_orders(self, of_years: float, of_scores: int) -> None:
        """Choose the rules that sum over the years and over the other yearly scores."""
        self.rule = self.years
        count, size = len(self.years.times), 1 + 2 * of_years
        if self.has_sum and size < 0.7 * count:
            nodes, weights = _sum_rule(count, int(size))
            first, second = self.years.times[:2]
            self.rule = Years(first + (second - first) * nodes, weights)
        self.nodes, self.weights = {self.year: self.rule.times[None]}, dict[bytes, Array]()
        for axis, (key, kinks) in enumerate(self.solved.summed.items(), 2):
            rule = (x.reshape(-1, *[1] * axis) for x in summing_rule(kinks, of_scores))
            self.nodes[key], self.weights[key] = rule
        self.size = len(self.rule.times) * math.prod(x.size for x in self.weights.values())

    def by_year(self, cut: Distribution) -> bool:
        """Whether a cut has a zero of its own in each year."""
        return self._worst is None and self.year in cut.basics

    def _total(self, logs: Array) -> Array:
        logs = logs.reshape(-1, logs.shape[-1])
        if logs.shape[-1] == 1:
            return logs[:, 0] * self.rule.counts.sum()
        return logs @ self.rule.counts

    def log(self, state: State) -> Array:
        """Return the logarithm of its probability: a row for each point, a column for each case."""
        logs = np.atleast_2d(self.solved.chance.log(state))
        if self.outcome == "first failure":
            logs = logs.reshape(logs.shape[-2:]) * self.rule.counts
            earlier = np.pad(logs[:, :-1].cumsum(axis=1), [(0, 0), (1, 0)])
            return np.log(-np.expm1(logs)) + earlier
        total = self._total(logs)[:, None]
        return total if self.outcome == "holds" else np.log(-np.expm1(total))

    def scores(self, state: State) -> list[Array]:
        """Return the normal scores of the probabilities that `log` has just taken."""
        totals = map(self._total, state.tails.values())
        return [score_of(total, log_complement(total)) for total in totals]


@dataclass(frozen=True)
class Reading:
    """A reading that is solved for a `score`. Its density is that score's, over the `slopes`."""

    score: Distribution
    slopes: Sequence[Distribution]


class Values(NamedTuple):
    """The integrand at some points, less the normal density of the points themselves."""

    logs: list[Array]  # of each event; the first may have several columns
    readings: Array  # the score of each reading, as columns
    log_slopes: Array  # the rest of the logarithm of their density
    tails: Array  # the scores of `Event.scores`, as columns
    watched: list[Array]  # the values of the expressions that were asked for

    @property
    def log_weight(self) -> Array:
        """The logarithm of the density of all readings."""
        return self.log_slopes + log_phi(self.readings).sum(axis=1)

    def log_total(self) -> Array:
        """Return the logarithm of the integrand, summed over its columns."""
        return sum(map(log_sum, self.logs), self.log_weight)


def log_sum(logs: Array) -> Array:
    """Return the logarithm of the sum of each row."""
    return logs[:, 0] if logs.shape[1] == 1 else special.logsumexp(logs, axis=1)


class Watched(NamedTuple):
    """An expression to look at, and the event whose years it is taken in."""

    expression: Distribution
    event: Event | None = None


class Integrand:
    """The product of `events` and `readings`, as a function of the lasting `scores`.

    Each of the `factors` gives one more column, in which the product is multiplied by it.
    """

    def __init__(
        self,
        scores: Sequence[Distribution],
        events: Sequence[Event],
        readings: Sequence[Reading],
        factors: Sequence[Distribution] = (),
    ) -> None:
        self.events, self.readings, self.factors = events, readings, list(map(Watched, factors))
        self._of_readings = [x for each in readings for x in (each.score, *each.slopes)]
        roots = [*self._of_readings, *factors, *(x for each in events for x in each.needs)]
        self.scores = [x for x in scores if any(x.key in root.basics for root in roots)]
        self.dimension = len(self.scores)
        kinks, self.rough = corners(self._of_readings)
        self.rough |= any(event.rough for event in events)
        self.cuts = [
            *(Watched(x, each) for each in events for x in each.cuts),
            *map(Watched, kinks),
        ]
        self.hidden = [Watched(x, each) for each in events for x in each.hidden]
        jumps = {id(x) for event in events for x in event.solved.steps}
        self.jumps = [cut for cut in self.cuts if id(cut.expression) in jumps]
        by_years = bool(events) and events[0].outcome == "first failure"
        self.width = len(events[0].years.times) if by_years else 1 + len(factors)  # in columns
        self._lasting = {x.key: x for x in (ZERO, *self.scores)}
        self._plans: dict[Any, Any] = {}
        shared, own = self._plan(())
        self._lasting_cost = _POINT_COST + sum(map(_cost, shared))
        self._costs = [
            (x.solved.cost + 0.3 * sum(map(_cost, order))) * (0.5 if x.solved.summed else 1.0)
            for x, order in zip(events, own, strict=True)
        ]
        self.uniform: list[int] = []  # the axes of uniform variables
        self.work = 0.0  # values of distribution functions so far
        self.undefined: Array | None = None  # the nearest point at which it has no value

    @property
    def cost(self) -> float:
        """The work for one point."""
        events = sum(
            event.size * cost for event, cost in zip(self.events, self._costs, strict=True)
        )
        return events + self._lasting_cost

    def _plan(self, watched: Sequence[Watched]) -> tuple[list[Any], list[list[Any]]]:
        """Return the steps that all events share, and those of each."""
        key = tuple((x.key, id(event)) for x, event in watched)
        if key not in self._plans:
            roots = [*self._of_readings, *(x for x, event in watched if event is None)]
            shared, own = {x.key: x for x in steps(roots, self._lasting)}, []
            for event in self.events:
                roots = [*event.needs, *(x for x, each in watched if each is event)]
                order = steps(roots, self._lasting | event.nodes)
                shared |= {x.key: x for x in order if x.basics <= self._lasting.keys()}
                own.append([x for x in order if x.key not in shared])
            self._plans[key] = list(shared.values()), own
        return self._plans[key]

    def _known(self, points: Array) -> dict[bytes, Any]:
        columns = np.ascontiguousarray(points.T)[..., None]
        known = {x.key: column for x, column in zip(self.scores, columns, strict=True)}
        return known | {ZERO.key: np.zeros((len(points), 1))}

    def cut_at(self, cut: Watched, points: Array, columns: Array) -> Array:
        """Return a cut at each point, in the year that has the number of its column."""
        expression, event = cut
        known = self._known(points)
        if event is not None:
            times = event.rule.times
            known[event.year] = times[columns, None] if event.by_year(expression) else times[None]
        if expression.key not in self._plans:
            self._plans[expression.key] = steps([expression], known)
        evaluate(self._plans[expression.key], known)
        self.work += len(points) * self._lasting_cost
        return known[expression.key][:, 0]

    def _block(
        self, points: Array, watched: Sequence[Watched], tails: bool, softness: Any
    ) -> Values:
        count, known, (shared, own) = len(points), self._known(points), self._plan(watched)
        evaluate(shared, known)
        readings, log_slopes = np.empty((count, len(self.readings))), np.zeros(count)
        for column, reading in enumerate(self.readings):
            readings[:, column] = known[reading.score.key][:, 0]
            for slope in reading.slopes:
                log_slopes -= np.log(np.abs(known[slope.key])).ravel()
        # A point from which no value of its error leads to a reading has no weight.
        impossible = ~np.isfinite(log_slopes + readings.sum(axis=1))
        log_slopes[impossible] = -np.inf
        readings[np.isnan(readings)] = np.inf
        logs, scores, states = [], list[Array](), {}
        for event, order in zip(self.events, own, strict=True):
            state = State(known | event.nodes, event.weights, softness and softness.get(id(event)))
            evaluate(order, state.values)
            log = event.log(state)
            log = np.array(np.broadcast_to(log, (count, log.shape[1])))
            if (undefined := np.isnan(log)).any():
                self._note(points[undefined.any(axis=1) & ~impossible])
                log[undefined] = -np.inf
            logs.append(log)
            scores += event.scores(state) if tails else ()
            states[id(event)] = state.values
        seen = [np.atleast_2d(states.get(id(event), known)[x.key]) for x, event in watched]
        return Values(
            logs,
            readings,
            log_slopes,
            np.array([np.broadcast_to(x, count) for x in scores]).reshape(-1, count).T,
            [np.broadcast_to(x, (count, x.shape[1])) for x in seen],
        )

    def _note(self, points: Array) -> None:
        if len(points):
            known = points if self.undefined is None else np.vstack([points, self.undefined])
            self.undefined = known[np.linalg.norm(known, axis=1).argmin()]

    def at(
        self,
        points: Array,
        watched: Sequence[Watched] = (),
        tails: bool = False,
        softness: Mapping[int, Any] | None = None,
    ) -> Values:
        """Return the integrand at rows of scores. `softness` is by event, as `State` has it."""
        self.work += len(points) * self.cost
        size = max(_BLOCK // max((event.size for event in self.events), default=1), 1)
        starts = range(0, len(points), size)
        blocks = [self._block(points[i : i + size], watched, tails, softness) for i in starts]
        if len(blocks) == 1:
            return blocks[0]
        logs, readings, slopes, scores, seen = zip(*blocks, strict=True)
        join = np.concatenate
        lists = [[join(x) for x in zip(*each, strict=True)] for each in (logs, seen)]
        return Values(lists[0], join(readings), join(slopes), join(scores), lists[1])

    def columns(self, points: Array, log_weights: Array) -> Array:
        """Return the integrand's columns at rows of scores, times these weights."""
        found = self.at(points, self.factors)
        values = np.exp(sum(found.logs, (found.log_weight + log_weights)[:, None]))
        return np.hstack([values, *(np.where(values > 0, values * x, 0) for x in found.watched)])
