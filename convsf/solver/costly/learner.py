"""The route for a limit on the evaluations: stand-ins that learn in batches, and are integrated.

Each batch goes where the stand-ins leave the probability most in doubt, as in Echard, Gayton and
Lemaire (2011), and a part of it probes all around for other failure regions. Only the last batch
depends on the limit, so a run with a higher limit begins with the same points.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from convsf import checks
from convsf.errors import AccuracyError, InputError
from convsf.model.calls import Calls
from convsf.model.distribution import Distribution
from convsf.model.evaluation import Variables
from convsf.numerics.arrays import Array
from convsf.solver.costly.counting import counting, is_counted
from convsf.solver.costly.descent import Descent, descend
from convsf.solver.costly.doubt import Doubt, Population, doubt_of, most_doubtful
from convsf.solver.costly.surrogate import Surrogate
from convsf.solver.estimate import Estimate
from convsf.solver.general.event import Event, Integral, Tally, squares
from convsf.solver.general.mixture import fit_mixture
from convsf.solver.general.sampling import integrate_sampled
from convsf.solver.general.search import lie_behind, standard_points, survey
from convsf.solver.scores import Function

METHOD = "kriging"
MOST_POINTS = 1000  # the work of a fit grows as the cube of the points
MOST_VARIABLES = 50

_AXIS = 3.0  # the first points lie this far out along each axis, in scores
# The first batch goes no farther than about this. The axes of a margin such as 1 − E/R can suggest
# twice the true β, and the huge values out there would spoil every later fit.
_FIRST_DISTANCE = 5.0
_LEAST_BATCH = 12
_GROWTH = 0.2  # a later batch adds this share to the points so far
_PROBE_EVERY = 4
_DIRECTIONS = 64  # from which that of a probe is chosen
_SUSPECT_SHARE = 0.7  # a part of the event may be this much nearer than a point in it; empirical
_UNEXPLORED = 0.5  # by which β of a part that was only hit is taken to be the lower
_MOST_CENTRES = 12
_MOST_DESCENTS = 3
_DESCENT_STEPS = 3
_NEAR = 0.35  # in β; a descent that ends with more doubt has found no design point
# A feature of the limit state that holds this many times 1/N of Pf can escape N evaluations.
_UNSEEN = 1.5
_APART = 3.0  # the population's Pf is far nearer than this factor, if it lies where failure does
_JUMP = 1.0  # in β; a design point that moves out by more from one batch to the next is in doubt
# A second design point within this of the first, in β, is often nearer than the stand-in has it,
# since few calls go there. The margin on the error is empirical: scripts/accuracy.py.
_SECOND_REGION, _SEVERAL_MARGIN = 1.5, 2.0
_MOST_FAILED = 0.25  # of the calls
_SAMPLES = 300_000  # of the stand-in: a second or so
_NOT_SEARCHED = (
    "evaluations cannot search the whole space. The error does not cover a second failure region, "
    "or a jump, that none of them fell into. If there are several failure modes, solve each on its "
    "own too."
)
_NO_DIGIT = (
    "Not even the first digit of Pf is certain: the limit is too low, or the margin is far from "
    "smooth. β is probably above {:.1f}, but do not rely on this result."
)

RootsAt = Callable[[float], Sequence[Distribution]]


def _costly(roots: Sequence[Distribution]) -> list[int]:
    """Return which of the roots are costly. If all are formulas, the margin is taken to be."""
    return [index for index, root in enumerate(roots) if is_counted(root)] or [0]


def _least_points(size: int) -> int:
    """Return the evaluations that the axes and two batches take."""
    return 2 * size + 1 + 2 * max(_LEAST_BATCH, size + 1)


def require_room(calls: Calls, roots: Sequence[Distribution], size: int, extra: int = 0) -> None:
    """Refuse a limit that gives no error that holds, before any call is spent."""
    if size > MOST_VARIABLES:
        raise InputError.of(
            "max_evaluations",
            f"is for up to {MOST_VARIABLES} random variables, not {size}; only FORM takes more",
        )
    calls.require(len(_costly(roots)) * _least_points(size) + extra, "to state an error")


def _tally() -> Tally:
    return Tally(notice_due=math.inf)  # its advice is for cheap functions


def _rare_event(function: Function, size: int) -> Event:
    """Return the rarer of the two sides of a function."""
    common = (function(standard_points(64, size)) < 0).mean() > 0.5
    return Event(function, size, _tally(), bool(common), smooth=True)


def _below_zero(function: Function, size: int, error: float) -> tuple[Integral, bool]:
    """Return the probability of the rarer side, about to this relative error, and if it is safe."""
    event = _rare_event(function, size)
    return integrate_sampled(event, survey(event, 1e-3), error, _SAMPLES), event.complement


class Learner:
    """Stand-ins for a margin and for what is given, as far as those are costly.

    Both may depend on an unknown constant. `roots_at` gives them for a position t of that, and
    `moving` says which of them depend on it. A step of 1 in t should be a moderate one.
    """

    def __init__(
        self,
        space: Variables,
        roots_at: RootsAt,
        calls: Calls,
        moving: Sequence[bool] = (),
        most: int = MOST_POINTS,
    ) -> None:
        self.space, self.calls, self.t = space, calls, 0.0
        self._roots_at, self._rng = roots_at, np.random.default_rng(0)
        self.size, self._most = len(space.variables), min(calls.limit or most, calls.count + most)
        roots = roots_at(0.0)
        self._moving = list(moving) or [False] * len(roots)
        require_room(calls, roots, self.size)
        self.surrogates = {index: self._surrogate(index, roots[index]) for index in _costly(roots)}
        self._others: list[Descent] = []  # other parts of the failure region, from the probes
        self._distance = math.inf  # of failure, at the last look
        self._probed: list[Array] = []
        self._followed: set[bytes] = set()

    @property
    def room(self) -> int:
        """The evaluations that are left."""
        return self._most - self.calls.count

    def _surrogate(self, index: int, root: Distribution) -> Surrogate:
        """Return the stand-in of one root. Its points are scores, with t as the last column."""
        space, moving = self.space, self._moving[index]
        used = [i for i, x in enumerate(space.variables) if x.basics & root.basics]
        low, middle, high = np.transpose(
            [[x.at_score(z) for z in (-3, 0, 3)] for x in space.variables]
        )
        spread = np.where(high > low, (high - low) / 6, 1.0)

        def function(points: Array) -> Array:
            values = np.empty(len(points))
            for t in np.unique(points[:, -1]).tolist():
                rows = points[:, -1] == t
                values[rows] = counting(space, self._roots_at(t)[index], self.calls)(
                    points[rows, :-1]
                )
            return values

        def in_scores(points: Array) -> Array:
            return np.hstack(
                [space.own_scores(points[:, :-1])[:, used], points[:, -1:][:, :moving]]
            )

        def in_values(points: Array) -> Array:
            values = ((space.values(points[:, :-1]) - middle) / spread).clip(-1e6, 1e6)
            return np.hstack([values[:, used], points[:, -1:][:, :moving]])

        return Surrogate(function, [in_scores, in_values], self.size + 1)

    def _at(self, scores: Array, t: Array | float | None = None) -> Array:
        return np.column_stack([scores, np.broadcast_to(self.t if t is None else t, len(scores))])

    def functions(self, t: float) -> list[Function]:
        """Return the margin and what is given at t, with stand-ins for the costly ones."""

        def stand_in(surrogate: Surrogate) -> Function:
            return lambda scores: surrogate(self._at(scores, t))

        return [
            stand_in(self.surrogates[i]) if i in self.surrogates else self.space.of_scores(root)
            for i, root in enumerate(self._roots_at(t))
        ]

    def _joint(self, functions: Sequence[Function]) -> Function:
        """Return a function that is below 0 where the margin fails and the given holds."""
        if len(functions) == 1:
            return functions[0]
        margin, given = functions
        units = [np.nanstd(each(standard_points(64, self.size))) or 1.0 for each in functions]
        return lambda scores: np.maximum(margin(scores) / units[0], -given(scores) / units[1])

    def begin(self) -> None:
        """Evaluate the medians, and both ends of each axis."""
        axes = _AXIS * np.vstack([np.zeros(self.size), np.eye(self.size), -np.eye(self.size)])
        for index, surrogate in self.surrogates.items():
            if np.isnan(surrogate.evaluate(self._at(axes[:1]))).all():
                raise self.calls.refusal("there is no margin at the medians of the variables")
            moved = self._at(np.zeros((2, self.size)), np.array([-1.0, 1.0]))
            self._learn(surrogate, np.vstack([self._at(axes), moved[: 2 * self._moving[index]]]))

    def _learn(self, surrogate: Surrogate, points: Array, probing: Array | None = None) -> None:
        room = self.room
        surrogate.learn(points[:room], None if probing is None else probing[:room])
        if (failed := np.isnan(surrogate.values)).mean() > _MOST_FAILED:
            raise self.calls.refusal(f"{failed.sum()} of {failed.size} calls gave no margin")

    def look(self) -> None:
        """Find the stand-ins' design points, and spread a population around them."""
        functions = self.functions(self.t)
        events = [_rare_event(x, self.size) for x in (self._joint(functions), *functions[1:])]
        self._safe = events[0].complement
        seen = [survey(event, 0.01) for event in events]
        found = [each.within_reach.points[:_MOST_CENTRES] for each in seen]
        distances = np.sort(seen[0].found.design_points.distances)
        self._several = distances.size > 1 and distances[1] < distances[0] + _SECOND_REGION
        # A descent can end far off: at the corner of failure and what is given, or in a ripple of
        # the stand-in. Sampling then finds the event.
        lost = math.sqrt(squares(found[0]).min(initial=math.inf)) > self._distance + _JUMP
        if (lost or len(events) > 1) and (mixture := fit_mixture(events[0], seen[0], self._rng)):
            fitted = mixture.components[: min(mixture.fitted, _MOST_CENTRES)]
            found[0] = np.vstack([found[0], *(each.centre for each in fitted)])
        self._design_points = found[0]
        failing = np.vstack([found[0], *(other.point for other in self._others)])
        given = np.vstack([np.empty((0, self.size)), *found[1:]])
        self.population = Population.around(failing, given, self._rng)
        self._distance = self.population.distance

    def weigh(self) -> None:
        """Work out the probability roughly, and what each stand-in leaves in doubt."""
        self.rough, weights = self.population.probability(self.functions(self.t))
        self._doubts: dict[int, Doubt] = {
            index: doubt_of(surrogate, self.population, weights[index], self._at)
            for index, surrogate in self.surrogates.items()
        }

    def error(self, pf: float) -> float:
        """Return the error that the stand-ins add to this probability."""
        rare, misfit = min(pf, 1 - pf), sum(each.error for each in self._doubts.values())
        # Pf grows faster than in proportion as the limit state moves, which shows in a large error.
        misfit *= 1 + min(misfit / rare, 1.0) if rare > 0 else 1.0
        misfit *= _SEVERAL_MARGIN if self._several else 1.0
        fewest = min(np.isfinite(each.values).sum() for each in self.surrogates.values())
        # Parts of the event that evaluations have shown, but that the stand-in does not have.
        distances = [abs(x.beta) - x.doubt for x in self._others if not self._is_known(x)]
        # Until a descent has been made, such a part may matter more than the known one.
        farthest = math.inf if self._followed else self.population.distance - _UNEXPLORED
        distances += [min(_SUSPECT_SHARE * math.sqrt(x @ x), farthest) for x in self._suspects()]
        left_out = 2 * special.ndtr(-np.array(distances)).sum()
        return float(misfit + _UNSEEN / fewest * rare + left_out)

    def _is_known(self, end: Descent) -> bool:
        return bool(lie_behind(end.point[None], self._design_points)[0])

    def _suspects(self) -> Array:
        """Return the evaluations, nearest first, that lie in a part of the event not yet known."""
        if (margin := self.surrogates.get(0)) is None:
            return np.empty((0, self.size))
        sign, clearly = -1 if self._safe else 1, 0.1 * abs(margin.values[0])
        unexpected = (sign * margin.values < 0) & (sign * margin.expected > clearly)
        points = margin.points[unexpected & (np.abs(margin.points[:, -1] - self.t) < 2), :-1]
        known = np.vstack([self._design_points, *(other.point for other in self._others)])
        points = points[~lie_behind(points, known)]
        for given in self.functions(self.t)[1:] if len(points) else ():
            points = points[given(points) > 0]
        return points[np.argsort(squares(points))]

    def _follow_a_suspect(self) -> None:
        """Descend from an unexpected failure. Kriging alone would take it for a small island."""
        starts = [each for each in self._suspects() if each.tobytes() not in self._followed]
        if not starts or self.room <= self.size or len(self._followed) == _MOST_DESCENTS:
            return
        self._followed.add(starts[0].tobytes())
        margin, spare = self.surrogates[0], max(self.room - _DESCENT_STEPS * (self.size + 1), 0)
        end = descend(lambda u: margin.evaluate(self._at(u)), starts[0], lambda: self.room - spare)
        if end is not None and end.doubt < _NEAR and not self._is_known(end):
            self._others.append(end)

    def _probe(self) -> Array:
        """Return a point in the direction that is farthest from the earlier ones and the known."""
        trial = self._rng.standard_normal((_DIRECTIONS, self.size))
        taken = np.vstack([*self._probed, self.population.centres])
        taken, trial = (x / np.sqrt(squares(x) + 1e-300)[:, None] for x in (taken, trial))
        self._probed.append(direction := trial[(trial @ taken.T).max(axis=1).argmin()])
        distance = self.population.distance
        # Every fourth is near the medians, where a closed region may lie.
        reach = np.clip(0.8 * math.sqrt(self.size), 1.5, 2.4) if len(self._probed) % 4 else 0.8
        return (reach * distance * direction).clip(-distance - 2, distance + 2)

    def learn(self) -> bool:
        """Evaluate the next batch; say if there was room for any of it."""
        before, rng = self.calls.count, self._rng
        if before > _least_points(self.size):
            self._follow_a_suspect()
        for index, surrogate in self.surrogates.items():
            known = len(surrogate.points)
            count = max(_LEAST_BATCH, self.size + 1, int(_GROWTH * known))
            scores = most_doubtful(self.population, self._doubts[index], count, rng)
            if known <= 2 * self.size + 3:  # only the axes, and two positions of an unknown
                scores *= min(_FIRST_DISTANCE / self.population.distance, 1.0)
            # What the last batch hit could not be followed, so it probes only if few others did.
            last = self.room < count + 2 * (self.size + 1) and len(self._probed) > 2 * self.size
            probing = (np.arange(count) % _PROBE_EVERY == 1) & (known > 4 * self.size) & (not last)
            if probing.any():
                scores[probing] = [self._probe() for _ in range(probing.sum())]
            # Two positions of the unknown make two batches, and show what it does.
            sides = self._moving[index] * np.resize([1, 1, 1, -1, -1, -1], count)
            t = self.t + rng.uniform(0, 0.5) * sides
            self._learn(surrogate, self._at(scores, t), probing)
        return self.calls.count > before

    def run(self, enough: Callable[[], bool], move: Callable[[], None] = lambda: None) -> None:
        """Learn until the error is small `enough`, or the limit is reached."""
        self.begin()
        while True:
            self.look()
            move()
            self.weigh()
            probed = self.calls.count >= 2 * _least_points(self.size)
            if (probed and enough()) or not self.learn():
                return

    def estimate(self, t: float) -> Estimate:
        """Return the stand-ins' probability at t, with the error of its integration alone."""
        functions, least = self.functions(t), min(self.rough, 1 - self.rough)
        rtol = min(0.25 * self.error(self.rough) / least, 0.02) if least > 0 else 0.02
        result, safe = _below_zero(self._joint(functions), self.size, rtol)
        if not result.value:
            side = "survival" if safe else "failure"
            raise AccuracyError(
                f"no {side} was found in {self.calls.count:,} evaluations. Check the sign and the "
                "units of the margin: failure is a margin below 0"
            )
        p, error = result.value, result.error
        if len(functions) > 1:
            excluded, common = _below_zero(functions[1], self.size, rtol)
            held = excluded.value if common else 1 - excluded.value
            p, safe = min((1 - p if safe else p) / held, 1.0) if held else 1.0, False
            spare = held - excluded.error
            error = (error + p * excluded.error) / spare if spare > 0 else math.inf
        return Estimate.of(p, error, METHOD, safe=safe)

    def with_doubt(self, found: Estimate) -> Estimate:
        """Add to an `estimate` what the stand-ins leave in doubt, and say what was not seen."""
        safe = found.beta < 0
        rare = float(special.ndtr(-abs(found.beta)))
        error = min(found.error + self.error(rare), 1.0)
        rough = min(self.rough, 1 - self.rough)
        # Such a fit may have made up all of its failures, or its doubt was weighed far from them.
        if error > checks.NO_DIGIT * rare or not rare / _APART < rough < _APART * rare:
            error = max(error, rare, rough)
        count = self.calls.count
        warnings: tuple[str, ...] = (*self._other_modes(), f"{count:,} {_NOT_SEARCHED}")
        if error >= rare:  # β then has no upper bound, but its lower one is of use
            warnings += (_NO_DIGIT.format(-special.ndtri(min(found.pf + error, 1.0)) - 0.05),)
        return Estimate.of(rare, error, METHOD, safe=safe, evaluations=count, warnings=warnings)

    def _other_modes(self) -> tuple[str, ...]:
        if not (self._others or self._suspects().size):
            return ()
        return (
            "The margin seems to have more than one failure region, which widens the error. A "
            "margin for each failure mode would give more from the same evaluations.",
        )
