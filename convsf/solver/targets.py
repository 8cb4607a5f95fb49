"""Solving for the value of a constant at which a margin meets a target."""

import contextlib
import logging
import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from convsf.errors import AccuracyError, InputError
from convsf.model.distribution import Distribution
from convsf.model.evaluation import Variables
from convsf.model.graph import variables_of
from convsf.numerics.arrays import EPS, quiet
from convsf.numerics.chunks import Progress
from convsf.numerics.digits import supported
from convsf.numerics.roots import Measured, NoRootError, find_root
from convsf.solver import convolution, sweep
from convsf.solver.dispatch import Solver
from convsf.solver.estimate import Estimate, Root
from convsf.solver.general.route import BUDGET
from convsf.solver.general.search import probes
from convsf.solver.hermite.terms import plain_terms
from convsf.solver.structure import convolvable

SEARCH_BUDGET = BUDGET // 4  # for each of the ten or so margins that a search solves
_ROUGH = 1e-2  # the tolerance of Pf while the root is far off
_RANGE = 30.0  # of the logarithm of the value, on each side of the start
_ENCLOSURE = 8.0  # showing the sign on both sides of a root widens its error by about this
_EASING = 3.0  # a tolerance this far above what the solver reached costs a fraction of its budget
_SLOPE_MARGIN = 2.0  # on an error that is inferred from the slope of β
_USUAL_COUNT = 16  # of the margins that a search solves
_SILENT_SECONDS = 5.0
_STILL_SEARCHING = "convsf is still searching; the value %.6g gives β = %.4f."
_SIZES = 10.0 ** (np.arange(-18, 25) / 2)  # tried for a start: any unit puts a value among these
_GOLDEN = 0.382
_CLIMBS, _PEAK_WIDTH = 30, 1e-4  # the most steps towards a peak of β, and the width that ends them
_SECOND_RTOL = 1e-6  # of a second value, which is given to five digits
_FARTHER = (1.05, 1.2, 1.6, 2.5, 5.0)  # times a value, where a second one is looked for
_PROBE_REACH, _FEW_PROBES = 9.0, 3  # in scores; and every third of the search's probes is used

EstimateAt = Callable[[float, float], Estimate]  # of a value and a tolerance


class _Search:
    """Searches along t, where the value is `value_at(t)` and t = 0 is the start.

    A `guide` gives β quickly but roughly. It leads near the root where each Pf is costly.
    """

    def __init__(
        self,
        estimate_at: EstimateAt,
        beta: float,
        value_at: Callable[[float], float],
        guide: Callable[[float], float] | None = None,
    ) -> None:
        self.estimate_at, self.beta, self.value_at, self.guide = estimate_at, beta, value_at, guide
        self.tried: dict[tuple[float, float], Estimate] = {}
        self.direction, self.span = 1.0, (-_RANGE, _RANGE)
        self.first_rtol, self.resolution = _ROUGH, 1e-3  # of the first search

    def miss(self, t: float, rtol: float) -> Measured:
        if (t, rtol) not in self.tried:
            self.tried[t, rtol] = self.estimate_at(self.value_at(t), rtol)
        index, error = self.tried[t, rtol].finite_index()
        return self.direction * (index - self.beta), error + 4 * EPS * abs(self.beta)

    def _rough_miss(self, t: float) -> Measured:
        if self.guide is None:
            return self.miss(t, self.first_rtol)
        return self.direction * (self.guide(self.value_at(t)) - self.beta), 1e-5

    def find_direction(self) -> None:
        here, error = self.miss(0.0, _ROUGH)
        for step in (0.1, -0.1, 0.5, -0.5, 2.0, -2.0, 8.0, -8.0):
            there, other_error = self.miss(step, _ROUGH)
            if abs(there - here) > error + other_error:
                self.direction = math.copysign(1.0, (there - here) * step)
                return
        raise NoRootError(above=here > 0)

    def _by_secant(self, t: float, slope: float, rtol: float, wanted: float) -> Measured | None:
        """Return the root near t and its error, by secant steps from a known slope.

        That takes half of the evaluations that `find_root` needs to enclose it. Each step must
        shrink the miss as the slope foretells; where one does not, as at a jump, there is none.
        """
        value, error = self.miss(t, rtol)
        for _ in range(7):
            if abs(value) <= max(error, 0.2 * wanted * slope):
                return t, _SLOPE_MARGIN * (abs(value) + error) / slope
            if not self.span[0] <= (t := t - value / slope) <= self.span[1]:
                break
            before, (value, error) = value, self.miss(t, rtol)
            if abs(value) > 0.4 * abs(before) + 2 * error:
                break
            if abs(before) > 30 * error:  # so the secant is better than the slope was
                slope *= 1 - value / before
        return None

    def root(self, rtol: float) -> Root:
        span, t, error = self.span, 0.0, math.inf
        try:
            t, error = find_root(self._rough_miss, 0.0, 0.1, span, self.resolution)
        except NoRootError:
            if self.guide is None:  # a guide may just miss a root that lies near an end
                raise
        guided = self.guide is not None and abs(self._rough_miss(t)[0]) < 1e-3
        error, slope = math.inf if self.guide else error, 0.0
        for caution in (1.0, 0.03):
            value = self.value_at(t)
            stretch = abs(self.value_at(t + 1e-6) - value) / 1e-6
            wanted = rtol * abs(value) / stretch
            if error <= wanted:
                break
            step = math.copysign(0.005 if self.guide else 0.05, sum(span) - 2 * t)
            slope = slope or abs((self._rough_miss(t + step)[0] - self._rough_miss(t)[0]) / step)
            # Pf moves by about (β + 1) times as much as β does, and β by its slope.
            inner = caution * wanted * slope * (abs(self.beta) + 1) / _ENCLOSURE
            inner = min(max(inner, 1e-13), _ROUGH)
            self.miss(t, inner)
            first = self.tried[t, inner]
            if limited := not first.within(inner):  # by what the solver can reach
                eased = min(_EASING * first.error / (first.pf or 1.0), _ROUGH)
                self.tried[t, eased], inner = first, eased
            step, miss = min(error, 0.01), partial(self.miss, rtol=inner)
            found = self._by_secant(t, slope, inner, wanted) if guided and slope else None
            resolution = 4 * EPS if self.guide else 0.1 * wanted
            if limited and slope:  # steps far within the error of β would only follow its noise
                resolution = max(resolution, 0.2 * first.finite_index()[1] / slope)
            t, error = found or find_root(miss, t, step, span, resolution)
            if limited:
                break
        value, last = self.value_at(t), list(self.tried.values())[-1]
        ends = (self.value_at(t + side * min(error, _RANGE)) for side in (-1, 1))
        return Root(
            value,
            max(abs(end - value) for end in ends) + 2 * EPS * abs(value),
            last.method,
            sum(each.evaluations for each in self.tried.values()),
            last.sampled,
            last.warnings,
            self.direction * (self.value_at(t + 1) - value) > 0,
        )


def _between(estimate_at: EstimateAt, beta: float, unsafe: float, safe: float, rtol: float) -> Root:
    """Return the value that meets the target, between one that misses it and one that passes it."""
    search = _Search(estimate_at, beta, lambda t: unsafe + (safe - unsafe) / (1 + math.exp(-t)))
    return search.root(rtol)


def _climb(estimate_at: EstimateAt, beta: float, indices: dict[float, float]) -> float | None:
    """Look for a β above the target, beside the highest of `indices`, which gains what is tried.

    The steps are golden sections, since β has a corner where two failure modes meet.
    """
    for _ in range(_CLIMBS):
        values = sorted(indices)
        top = max(range(len(values)), key=lambda i: indices[values[i]])
        if indices[values[top]] > beta:
            return values[top]
        if not 0 < top < len(values) - 1:
            break
        before, here, after = values[top - 1 : top + 2]
        if after - before < _PEAK_WIDTH * abs(here):
            break
        far = before if here - before > after - here else after
        value = here + _GOLDEN * (far - here)
        if far * here > 0:
            value = here * (far / here) ** _GOLDEN
        index, error = estimate_at(value, _ROUGH / 10).finite_index()
        indices[value] = index - error
    return None


def _beyond_the_peak(
    name: str, estimate_at: EstimateAt, beta: float, root: Root, unsafe: float, safe: float
) -> Root:
    """Return the root with a warning that names the second one, between `safe` and `unsafe`."""
    other = _between(estimate_at, beta, unsafe, safe, _SECOND_RTOL)
    ends = sorted([(root.value, root.error), (other.value, other.error)])
    low, high = (supported(*each, 5) for each in ends)
    warning = (
        f"A second value of {name} gives the target too: {supported(other.value, other.error, 5)}. "
        f"β is above the target only between {low} and {high}."
    )
    return root._replace(warnings=(*root.warnings, warning))


def _falls_again(
    estimate_at: EstimateAt, beta: float, root: Root, margin_at: Callable[[float], Distribution]
) -> tuple[float, float] | None:
    """Return a value on the safe side of the root that misses the target, and a safe one before."""
    outward = 1.0 if root.increasing == (root.value > 0) else -1.0
    values = [root.value * share**outward for share in _FARTHER]
    margins = [margin_at(value) for value in (root.value, *values)]
    space = Variables(variables_of(margins, lambda _: False))
    points = _PROBE_REACH * probes(len(space.variables))[::_FEW_PROBES]
    signs = np.array([space.of_scores(each)(points) for each in margins]) < 0
    if not (signs[1:] & ~signs[:-1]).any():  # no point that was safe comes to fail
        return None
    indices = {root.value: beta}
    for value in values:
        indices[value] = sum(estimate_at(value, _ROUGH).finite_index())
        if indices[value] < beta:
            safe = [each for each in indices if indices[each] > beta]
            return value, safe[-1] if safe else root.value + 0.02 * (value - root.value)
    return None


def _reporting(estimate_at: EstimateAt, progress: Progress) -> EstimateAt:
    """Give a sign of life after each margin: to `progress`, or else to the log if it takes long."""
    count, due = 0, time.monotonic() + _SILENT_SECONDS

    def reported(value: float, rtol: float) -> Estimate:
        nonlocal count, due
        found, count = estimate_at(value, rtol), count + 1
        if progress is not None:
            progress(count, max(_USUAL_COUNT, count + 2))
        elif time.monotonic() > due:
            due = time.monotonic() + _SILENT_SECONDS
            logging.getLogger("convsf").warning(_STILL_SEARCHING, value, found.beta)
        return found

    return reported


@quiet
def value_between(
    estimate_at: EstimateAt,
    beta: float,
    rtol: float,
    start: float,
    ends: tuple[float, float],
    guide: Callable[[float], float] | None,
) -> Root:
    """Return the value at which the estimate has this β, between an unsafe and a safe end.

    The ends are 0 or more. `start` is a first guess above 0, and `guide` is as in `_Search`. The
    error is infinite if no value is found.
    """
    low, high = sorted(ends)
    start = min(max(start, low), high)
    search = _Search(estimate_at, beta, lambda t: min(start * math.exp(t), high), guide)
    search.direction = math.copysign(1.0, ends[1] - ends[0])
    search.span = math.log(max(low / start, EPS)), math.log(high / start)
    # Without a guide every digit is cheap, but each new tolerance would need new tables.
    search.first_rtol, search.resolution = 0.25 * rtol, 1e-6 if guide else 4 * EPS
    try:
        return search.root(rtol)
    except NoRootError:
        return Root(start, math.inf, "")


@quiet
def value_for(
    name: str,
    estimate_at: EstimateAt,
    beta: float,
    rtol: float,
    start: float,
    margin_at: Callable[[float], Distribution] | None = None,
    progress: Progress = None,
) -> Root:
    """Return the value near `start` at which the estimate has this β; raise if none is found.

    Values of the sign of `start` are searched first, since many constants are divisors. With
    `margin_at`, the safe side of the value is searched for a second one.
    """
    estimate_at = _reporting(estimate_at, progress)
    size, indices = abs(start) or 1.0, dict[float, float]()
    scales: list[Callable[[float], float]] = [lambda t: start + size * math.sinh(t)]
    if start:
        scales.insert(0, lambda t: start * math.exp(t))
    for value_at in scales:
        search = _Search(estimate_at, beta, value_at)
        try:
            search.find_direction()
            root = search.root(rtol)
        except NoRootError:
            pass
        except InputError:  # the search has left the values for which the margin is defined
            if not indices and not search.tried:
                raise
        else:
            with contextlib.suppress(InputError, ArithmeticError):
                if margin_at and (ends := _falls_again(estimate_at, beta, root, margin_at)):
                    return _beyond_the_peak(name, estimate_at, beta, root, *ends)
            return root
        indices |= {value_at(t): found.finite_index()[0] for (t, _), found in search.tried.items()}
        # The steps grow, and may have passed over a peak, as that of a prestress has.
        safe = _climb(estimate_at, beta, indices) if max(indices.values()) < beta else None
        if safe is not None:
            below, above = max(x for x in indices if x < safe), min(x for x in indices if x > safe)
            near, far = (below, above) if start <= safe else (above, below)
            root = _between(estimate_at, beta, near, safe, rtol)
            return _beyond_the_peak(name, estimate_at, beta, root, far, safe)
    where = max(indices, key=indices.__getitem__)
    reason = f"the highest β found is {indices[where]:.4g}, at {where:.4g}"
    if min(indices.values()) > beta:
        reason = f"β was at least {min(indices.values()):.4g} for every value that was tried"
    raise AccuracyError(f"no value of {name} gives β = {beta:.5g}: {reason}", path="target")


def _linear_index(margin: Distribution) -> float:
    """Return β of the margin made linear at the medians: a rough guide, for a start."""
    space = Variables(variables_of([margin], lambda _: False))
    size = len(space.variables)
    values = space.of_scores(margin)(np.vstack([np.zeros(size), np.eye(size), -np.eye(size)]))
    return float(2 * values[0] / np.linalg.norm(values[1 : size + 1] - values[size + 1 :]))


@quiet
def starting_value(
    margin_at: Callable[[float], Distribution], beta: float, near: float | None
) -> float:
    """Return the nearest value, or the least, at which the margin is about as safe as wanted."""

    def miss(value: float) -> float:
        try:
            return _linear_index(margin_at(value)) - beta
        except (InputError, ArithmeticError):
            return math.nan

    if near is not None and abs(miss(near)) < 0.5 * abs(beta) + 1:
        return near
    best: list[tuple[float, float]] = []
    for sign in (-1.0, 1.0) if near is not None and near < 0 else (1.0, -1.0):
        values = sign * _SIZES
        misses = np.array([miss(value) for value in values.tolist()])
        # The linear index levels off, so where it never reaches β, take where it passes half way.
        for level in (0.0, -0.5 * beta, -beta):
            passes = np.flatnonzero((misses[1:] - level) * (misses[:-1] - level) < 0)
            if passes.size:
                i = passes[np.abs(np.log(_SIZES[passes] / abs(near))).argmin() if near else 0]
                low, high = values[i : i + 2].tolist()
                for _ in range(6):
                    middle = sign * math.sqrt(low * high)
                    same = (miss(middle) > level) == (misses[i] > level)
                    low, high = (middle, high) if same else (low, middle)
                return low
        best += [
            (abs(m), v) for m, v in zip(misses, values.tolist(), strict=True) if np.isfinite(m)
        ]
    return near if near is not None else min(best, default=(0.0, 1.0))[1]


@quiet
def factor_for(load: Distribution, resistance: Distribution, beta: float, rtol: float) -> Root:
    """Return the γ for which P(load > γ·resistance) has this β; raise if there is none."""
    if load.basics.isdisjoint(resistance.basics) and convolvable(load) and convolvable(resistance):
        if terms := plain_terms(load.law, resistance.law):
            return Root(*sweep.factors(terms, beta, rtol))
        value, error = convolution.ConvolutionRoute(load.law, resistance.law, rtol).factor_for(beta)
        return Root(float(value), float(error), convolution.METHOD)
    solver = Solver(budget=SEARCH_BUDGET)

    def margin_at(factor: float) -> Distribution:
        return factor * resistance - load

    def estimate_at(factor: float, tolerance: float) -> Estimate:
        if factor <= 0:
            raise InputError("a factor must be above 0")
        return solver.probability(margin_at(factor), tolerance)

    start = abs(starting_value(margin_at, beta, 1.0))
    return value_for("the factor", estimate_at, beta, rtol, start, margin_at)
