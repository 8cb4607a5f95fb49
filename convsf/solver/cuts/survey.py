"""Which corners, steps and poles of a formula are near enough to matter, and where it can fail.

A scan in fixed steps cannot find the thin band beside a pole; the divisor's own zero can. So the
nearest zero of each switch is found, and the design point of each smooth branch of the margin.
"""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np
from scipy import special

from convsf.errors import InputError
from convsf.laws.accuracy import REACH
from convsf.model.correlation import Correlation
from convsf.model.distribution import Distribution, applied, rebuilt
from convsf.model.evaluation import Variables
from convsf.model.graph import variables_of
from convsf.model.rewriting import substituted
from convsf.model.text import brief
from convsf.numerics.arrays import EPS, Array, quiet
from convsf.numerics.caching import cached_property
from convsf.solver.cuts.conditioning import ScoreFunctions
from convsf.solver.cuts.switches import (
    CHOICES,
    Switch,
    branches_of,
    choices_of,
    parts_of,
    pieces_of,
    switches_of,
)
from convsf.solver.general.event import HUGE, NEGLIGIBLE, squared_distances, squares
from convsf.solver.general.search import UNSETTLED_SHARE, lie_behind, probes
from convsf.solver.structure import modes_of

_MOST_BRANCHES = 32
_MOST_CHOICES = 6  # a min of more has too many pairs to look at, and is left as it is
_STEPS, _LONGEST_STEP, _DIFFERENCE = 12, 6.0, 1e-5
_RAY = np.linspace(0.0, 1.0, 65)[1:]
_SETTLED = 0.05  # in scores; the distance is then good to about the square of this
_ON_SURFACE = 0.1  # in scores; so near, the function is as good as linear
_SAME, _ARRIVED = 0.1, 0.5  # in scores: two points that are one, and a step that leads to one
_BEHIND = 0.8  # of a failure point's distance: a curved region reaches so near, beside that point
_NARROW = 0.003  # in scores; the first 32,000 samples meet a wider range some dozens of times
_MOST_STARTS = 16
_NEAR = 2.0  # a switch with a zero within this distance matters, wherever its others lie
_PROBE_REACH = 9.0  # Φ(−9) is 1e-19, and counts in no result at any tolerance that is usual
# Empirical margins on Φ(−distance), which scripts/accuracy.py checks: for the curvature of a
# switch that is left out, and for the band that lies before a pole.
_CURVATURE_MARGIN = 30.0
_POLE_MARGIN = 3.0
_BEYOND = np.array([0.03, 0.3, 1.0, 2.0])  # scores past a zero, at which the margin is looked at
_LEAST_PASSED = 1e-20  # no believable observation makes a pole matter that is less likely before it
_WORTH_A_WARNING = 1e-3  # the share of Pf from which a pole can change a digit that people use

Functions = Callable[[Array], Array]  # from scores[..., variable] to values[function, ...]
ChanceBelowZero = Callable[[Distribution], float]


class Zero(NamedTuple):
    """The nearest zero of a function. Its distance is infinite if none was found."""

    point: Array
    distance: float
    at_medians: float  # the function's value


def _past(points: Array, by: Array | float) -> Array:
    """Return the points moved outward along their rays."""
    return points * (1 + by / np.maximum(np.sqrt(squares(points)), _SETTLED))[..., None]


def _descents(
    functions: Functions, rows: Array, starts: Array, known: Array | None = None
) -> tuple[Array, Array]:
    """Return the nearest zero that the steps of Hasofer and Lind pass, and its distance.

    Row i of `starts` belongs to function `rows[i]`. A step close to a `known` point ends there.
    """
    points, size = starts.copy(), starts.shape[1]
    stencil = _DIFFERENCE * np.eye(size + 1, size, -1)
    left, nearest, distances = np.arange(len(rows)), starts.copy(), np.full(len(rows), np.inf)
    for count in range(_STEPS):
        here = points[left]
        values = functions(here[:, None] + stencil)[rows[left], np.arange(left.size)]
        slopes = (values[:, 1:] - values[:, :1]) / _DIFFERENCE
        unit = np.abs(slopes).max(axis=1, keepdims=True)  # so that no square overflows
        unit *= np.sqrt(squares(slopes / unit))[:, None]
        normals, away = slopes / unit, values[:, :1] / unit
        zeros = here - away * normals
        move = (normals * zeros).sum(axis=1, keepdims=True) * normals - here
        length = np.sqrt(squares(move))
        settled = length < _SETTLED
        found = np.sqrt(squares(zeros)) * np.where(settled, 1.0, UNSETTLED_SHARE)
        better = settled | ((np.abs(away[:, 0]) < _ON_SURFACE) & (found < distances[left]))
        nearest[left[better]], distances[left[better]] = zeros[better], found[better]
        if known is not None and len(known):
            apart = squared_distances(here + move, known)
            arrived = apart.min(axis=1) < _ARRIVED**2
            nearest[left[arrived]], distances[left[arrived]] = (
                known[apart[arrived].argmin(axis=1)],
                0.0,
            )
            settled |= arrived
        # Half steps end the zigzag on a strongly curved surface.
        share = np.minimum(_LONGEST_STEP / length, 1.0 if count < _STEPS // 2 else 0.5)
        points[left] += share[:, None] * move
        left = left[~settled & (length < np.inf) & (squares(here) < REACH**2)]
        if not left.size:
            break
    return nearest, distances


def nearest_zeros(functions: Functions, size: int) -> list[Zero]:
    """Return each function's nearest zero, or the nearest place where it is not defined."""
    trial = np.concatenate([np.zeros((1, size)), _PROBE_REACH * probes(size)])
    values = functions(trial)
    rows, signs = np.arange(len(values)), np.sign(values[:, :1])
    radii = np.where(values * signs > 0, np.inf, np.sqrt(squares(trial)))
    points, distances = _descents(functions, rows, np.zeros((rows.size, size)))
    # A probe of the other sign that is not behind that zero shows a second one.
    radii[points @ trial.T > UNSETTLED_SHARE * distances[:, None] ** 2] = np.inf
    if (rows := np.flatnonzero((radii.min(axis=1) < np.inf) & (distances > _NEAR))).size:
        rays, each = _RAY[:, None] * trial[radii[rows].argmin(axis=1), None], np.arange(rows.size)
        starts = rays[each, (functions(rays)[rows, each] * signs[rows] > 0).argmin(axis=1)]
        ends, lengths = _descents(functions, rows, starts)
        lost = ~(lengths**2 <= squares(starts))
        ends[lost], lengths[lost] = starts[lost], UNSETTLED_SHARE * squares(starts[lost]) ** 0.5
        nearer = lengths < distances[rows]
        points[rows[nearer]], distances[rows[nearer]] = ends[nearer], lengths[nearer]
    return list(map(Zero, points, distances.tolist(), values[:, 0].tolist()))


class FormulaSurvey:
    """The switches and the branches of a margin, and of what is given, in the leaves' scores."""

    def __init__(self, roots: Sequence[Distribution], correlation: Correlation) -> None:
        self._roots, self._correlation = roots, correlation
        self._parts = parts_of(roots)
        # Each call of a Python function may be costly, and it hides its own corners.
        self.readable = not any(part.node.function for part in self._parts)
        self._series = modes_of(roots[0]) if roots[0].node.kind == "min" and self.readable else []
        looked_at = [
            part
            for part in self._parts
            if len(part.node.operands) <= _MOST_CHOICES and not (self._series and part is roots[0])
        ]
        self._switches = switches_of(looked_at) if self.readable else []
        self._choices = [x for x in looked_at if x.node.kind in CHOICES and self.readable]

    @cached_property
    def _space(self) -> Variables:
        leaves = variables_of(self._roots, lambda _: False)
        return Variables(leaves, self._correlation.cholesky(leaves))

    def _functions(self, roots: Sequence[Distribution]) -> Functions:
        of_scores = self._space.all_of_scores(roots)

        def functions(scores: Array) -> Array:
            values = of_scores(scores.reshape(-1, scores.shape[-1]))
            return np.array([values[x.key] for x in roots]).reshape(len(roots), *scores.shape[:-1])

        return functions

    @cached_property
    def _branches(self) -> list[Distribution]:
        found = branches_of(self._roots[0], max(_MOST_BRANCHES, len(self._series)))
        return [each for each in found if each.basics]

    @cached_property
    def _pieces(self) -> dict[bytes, list[Distribution]]:
        """The `pieces_of` each switch that chooses, by its key."""
        return {x.function.key: pieces_of(x.function) for x in self._switches if x.beaten}

    @cached_property
    def _zeros(self) -> dict[bytes, Zero]:
        """The nearest zeros of the switches and of the branches, by their keys."""
        return self._found(
            [
                *(each.function for each in self._switches),
                *self._branches,
                *chain(*self._pieces.values()),
            ]
        )

    @cached_property
    def _pole_zeros(self) -> dict[bytes, Zero]:
        """The same for the poles alone, which is all that a smooth formula needs."""
        poles = [each.function for each in self._switches if each.kind == "pole"]
        return self._zeros if self._choices and poles else self._found(poles)

    def _found(self, functions: Sequence[Distribution]) -> dict[bytes, Zero]:
        if not (distinct := {each.key: each for each in functions if each.basics}):
            return {}
        found = nearest_zeros(self._functions([*distinct.values()]), len(self._space.variables))
        return dict(zip(distinct, found, strict=True))

    @cached_property
    def failure_points(self) -> Array:
        """The branches' design points and the steps at which the margin fails, nearest first."""
        marks = [*self._branches, *(x.function for x in self._switches if x.kind != "corner")]
        found = [self._zeros[each.key] for each in marks]
        size, margin = len(self._space.variables), self._functions(self._roots[:1])
        points = np.array([x.point for x in found if x.distance < REACH]).reshape(-1, size)
        trial = np.concatenate([_past(points, _BEYOND[0]), _PROBE_REACH * probes(size)])
        fails = margin(trial)[0] < 0
        points, trial = trial[: len(points)][fails[: len(points)]], trial[fails]
        # A probe that fails, and is behind none of those points, may show another failure region.
        trial = trial[~lie_behind(trial, _BEHIND * points)]
        if len(trial):
            starts = trial[squares(trial).argsort()[:_MOST_STARTS]]
            ends, distances = _descents(margin, np.zeros(len(starts), int), starts, points)
            ends = np.where(distances[:, None] < np.inf, _past(ends, _BEYOND[0]), starts)
            points = np.concatenate([points, ends])
        points = points[squares(points).argsort()]
        return points[~np.tril(squared_distances(points, points) < _SAME**2, -1).any(axis=1)]

    def scores_of(self, points: Array, functions: ScoreFunctions) -> Array:
        """Return points as the scores on the axes of other variables of the same model."""
        values = self._functions(functions.variables)(points)
        own = np.array([law.score(x) for law, x in zip(functions.laws, values, strict=True)])
        return np.linalg.solve(functions.matrix, np.clip(np.nan_to_num(own), -REACH, REACH)).T

    @cached_property
    def masses(self) -> Array:
        """The rough probability of the part of the failure region at each of `failure_points`."""
        return special.ndtr(-np.sqrt(squares(self.failure_points)))

    @cached_property
    def importance(self) -> dict[bytes, float]:
        """Each leaf's squared score at the likeliest failures, by its key."""
        shares = self.masses @ self._space.own_scores(self.failure_points) ** 2
        return {x.key: float(y) for x, y in zip(self._space.variables, shares, strict=True)}

    def _chance(self, function: Distribution) -> float:
        """Return about the probability that a function has not the sign of the medians."""
        return float(special.ndtr(-self._zeros[function.key].distance))

    def without_remote_parts(self, rtol: float) -> tuple[Distribution, float]:
        """Return the margin without the choices that it hardly ever makes, and a bound on that."""
        margin, left_out = self._roots[0], 0.0
        # Beside a pole, a choice can be made in a band so thin that no search finds it.
        if not (self._choices or self._series) or self.nearest_pole(rtol) is not None:
            return margin, left_out
        allowed = self._negligible(rtol)
        kept: dict[bytes, Sequence[Distribution]] = {}
        for part in [*self._choices, *[margin] * bool(self._series)]:
            choices = self._series if part is margin and self._series else choices_of(part)
            chances = self._chances(part, choices)
            if any(chance < allowed for chance in chances):
                left_out += sum(chance for chance in chances if chance < allowed)
                kept[part.key] = [x for x, y in zip(choices, chances, strict=True) if y >= allowed]
        changes: dict[bytes, Distribution] = {}
        with contextlib.suppress(InputError):
            for part in (each for each in self._parts if each.key in kept):
                first, *others = (substituted(each, changes) for each in kept[part.key])
                changes[part.key] = rebuilt(part, [first, *others]) if others else first
            return substituted(margin, changes), _CURVATURE_MARGIN * left_out
        return margin, 0.0

    def _chances(self, part: Distribution, choices: Sequence[Distribution]) -> list[float]:
        """Return about the probability that each choice counts."""
        if choices is self._series:  # a mode counts where it fails
            safe = [x.key in self._zeros and self._zeros[x.key].at_medians > 0 for x in choices]
            chances = [self._chance(x) if y else 1.0 for x, y in zip(choices, safe, strict=True)]
            return [1.0 if each == max(chances) else each for each in chances]
        chances = [1.0] * len(choices)
        for switch in (each for each in self._switches if each.owner is part):
            pieces = [switch.function, *self._pieces[switch.function.key]]
            signs = {
                np.sign(self._zeros[each.key].at_medians) if each.basics else np.sign(each.mean)
                for each in pieces
            }
            if signs in ({1}, {-1}):
                beaten = switch.beaten[int(signs == {1})]
                chance = max(self._chance(each) for each in pieces if each.basics)
                chances[beaten] = min(chances[beaten], chance)
        return chances

    def _beyond(self, pole: Switch) -> Array:
        """Return the margin beyond a pole: as it is, and with a vast quotient of each sign."""
        margin, scores = self._roots[0], _past(self._pole_zeros[pole.function.key].point, _BEYOND)
        vast = (applied(partial(np.full_like, fill_value=x), "", pole.owner) for x in (-HUGE, HUGE))
        changed = [substituted(margin, {pole.owner.key: each}) for each in vast]
        return self._functions([margin, *changed])(scores)

    def _has_band(self, pole: Switch) -> bool:
        """Whether the margin follows the quotient at its pole, in a band that fails or is safe."""
        fails = self._beyond(pole) < 0
        return bool(np.any(fails != fails[0]))

    def _is_open(self, pole: Switch) -> bool:
        """Whether the margin uses the quotient beyond its pole, and is safe there."""
        own, low, high = self._beyond(pole)
        return bool(np.any((own > 0) & ((low != own) | (high != own))))

    def _poles(self, least: float) -> list[tuple[Switch, Zero, float]]:
        """Return the poles that are passed with more than this probability, and with which."""
        poles = [(x, self._pole_zeros[x.function.key]) for x in self._switches if x.kind == "pole"]
        chances = [(*pole, float(special.ndtr(-pole[1].distance))) for pole in poles]
        return sorted((each for each in chances if each[2] > least), key=lambda each: -each[2])

    def _negligible(self, rtol: float) -> float:
        likeliest = float(self.masses[0]) if len(self.masses) else 0.0
        return NEGLIGIBLE * rtol * likeliest / _CURVATURE_MARGIN

    def nearest_pole(self, rtol: float) -> Array | None:
        """Return the nearest point of a pole, if that could change Pf by the tolerance."""
        poles = self._poles(0.0)
        return poles[0][1].point if poles and poles[0][2] > self._negligible(rtol) else None

    def has_step(self) -> bool:
        """Whether the formula chooses by a condition, so that the margin may jump."""
        return any(each.kind == "step" for each in self._switches)

    def has_edge(self, rtol: float) -> bool:
        """Whether the margin could be undefined often enough to change Pf by the tolerance."""
        edges = [each.function for each in self._switches if each.kind == "edge"]
        return any(self._chance(each) > self._negligible(rtol) for each in edges)

    def _passed(
        self, kind: Callable[[Switch], bool], least: float, chance_of: ChanceBelowZero | None
    ) -> Iterator[tuple[Switch, Zero, float]]:
        """Yield the `_poles` of a kind. `chance_of` replaces the survey's own probability."""
        for pole, zero, chance in self._poles(min(least, _LEAST_PASSED) if chance_of else least):
            if kind(pole):
                if chance_of:
                    chance = chance_of(pole.function if zero.at_medians > 0 else -pole.function)
                if chance > least:
                    yield pole, zero, chance

    def beside_poles(self, pf: float, chance_of: ChanceBelowZero | None = None) -> float:
        """Bound the probability of the bands beside poles, for a route that may pass over them."""
        return _POLE_MARGIN * sum(
            chance for *_, chance in self._passed(self._has_band, EPS * pf, chance_of)
        )

    def within_narrow_ranges(self) -> float:
        """Bound the probability between two steps that are so close that samples may miss it."""
        zeros = [self._zeros[each.function.key] for each in self._switches if each.kind == "step"]
        return sum(
            _POLE_MARGIN * abs(float(special.ndtr(-a.distance) - special.ndtr(-b.distance)))
            for a, b in combinations(zeros, 2)
            if squares(a.point - b.point) < _NARROW**2
        )

    @quiet
    def warnings(self, pf: float, chance_of: ChanceBelowZero | None = None) -> tuple[str, ...]:
        """Name each divisor that can change its sign, where that could change Pf."""
        texts = []
        for pole, zero, chance in self._passed(self._is_open, _WORTH_A_WARNING * pf, chance_of):
            name = brief(pole.function)
            guard = name if zero.at_medians > 0 else f"-({name})"
            texts.append(
                f"The divisor {name} changes its sign with a probability of about "
                f"{chance:.1g}. Beyond that pole the formula is safe again, and Pf counts it "
                f"as safe. If that is a failure, write the margin as min({guard}, ...)."
            )
        return tuple(dict.fromkeys(texts))
