"""The route for corners, several design points and many variables: randomised quasi-Monte Carlo.

Importance sampling of points comes first. Lines or rays take over if they converge faster, and the
points then check them.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import special

from convsf.numerics.arrays import Array
from convsf.solver.general.event import Event, Integral, reach_for, squares
from convsf.solver.general.lines import Intervals, scan
from convsf.solver.general.mixture import (
    Mixture,
    fit_mixture,
    log_ratios,
    log_sum,
)
from convsf.solver.general.replicates import CONFIDENCE, Estimator, powers_of_two
from convsf.solver.general.search import Survey

_FIRST_POINTS = 2048  # for each replicate
_FIRST_LINES = 128
_PAIR_SHARES = np.array([1.0, 0.25]) / 1.25  # of the fitted and the wide density across lines
# Where a line is scanned, from the centre of its component: densest where it is likely to cross.
_LINE_GRID = np.array([-24, -16, -10, -6.5, -4.2, -2.6, -1.4, -0.4, 0.6, 1.7, 3.0, 4.5, 6.0])
_SAMPLED_TOLERANCE = 1e-4  # of a crossing's bracket, within which it is then interpolated
_CHECK_WIDTH = 1.2  # of the density of the point that checks a line
_ALL_AROUND = 4  # components, from which rays are worth a trial
_CLEAR_LEAD = 0.2  # in error; the points would need 25 times the work to make that up
_CONTINUOUS_FAVOUR = 2.0
# If the tolerance is out of reach, the work stops at this many scores (evaluations times
# variables), provided that the result is of use by then.
_MODEST_WORK = 8e6
_OF_USE = 0.008
_BEST_RATE = 0.8  # the error falls at most as this power of the work; empirical
_PLAIN_SAMPLES = 2**15


class _Points(Estimator):
    """Importance sampling, weighted by the whole mixture (Owen and Zhou, 2000)."""

    method = "quasi-Monte Carlo importance sampling"

    def __init__(self, event: Event, mixture: Mixture, rng: np.random.Generator) -> None:
        counts = powers_of_two(_FIRST_POINTS * mixture.shares)
        self._components, self._counts = mixture.components, counts
        self._log_ratios = log_ratios(mixture.components, counts)
        super().__init__(event, counts, rng)

    def _terms(self, index: int, uniform: Array) -> Array:
        points = self._components[index].place(special.ndtri(uniform))
        inside, terms = self.event(points) < 0, np.zeros(len(points))
        terms[inside] = self._counts[index] * np.exp(-log_sum(self._log_ratios(points[inside])))
        return terms


class _Lines(Estimator):
    """Line sampling along the direction of each fitted component.

    A point belongs to the component beyond whose centre it lies farthest, so each line counts
    from some position onwards. Across the lines, a wide density backs up the fitted one.

    The scan of a line can miss a short interval beside a step. So one random point of each line is
    compared with the scan, and a difference is counted with its weight. That removes the bias.
    """

    method = "quasi-Monte Carlo line sampling"
    cost = 14

    def __init__(
        self, event: Event, mixture: Mixture, reach: float, rng: np.random.Generator
    ) -> None:
        fitted = mixture.components[: mixture.fitted]
        self._directions = np.array([each.axes[0] for each in fitted])
        self._distances = np.array([each.centre @ each.axes[0] for each in fitted])
        wide = 1 + 1 / math.sqrt(event.dimension)  # so that it costs alike in any dimension
        self._pairs = [(each.across(), each.at_least(wide).across()) for each in fitted]
        self._reach = reach
        shares = mixture.shares[: mixture.fitted] / mixture.shares[: mixture.fitted].sum()
        counts = powers_of_two(np.maximum(_FIRST_LINES * shares, 16))
        super().__init__(event, np.outer(counts, _PAIR_SHARES).ravel(), rng)

    def _terms(self, index: int, uniform: Array) -> Array:
        own, which = divmod(index, 2)
        direction, distance, pair = self._directions[own], self._distances[own], self._pairs[own]
        standard = special.ndtri(np.roll(uniform, 1, axis=1))
        offsets, standard[:, 0] = standard[:, 0].copy(), 0.0
        origins = pair[which].place(standard)
        ratios = log_ratios(pair, _PAIR_SHARES)(origins)
        weights = _PAIR_SHARES[which] * np.exp(-log_sum(ratios))
        ahead = origins @ self._directions.T - self._distances + distance
        ahead[:, own] = -np.inf
        first = (ahead / np.maximum(1 - self._directions @ direction, 1e-9)).max(axis=1)
        grid = distance + _LINE_GRID
        grid = grid[(grid > -self._reach) & (grid < reach_for(distance, _SAMPLED_TOLERANCE))]
        grid = np.union1d(grid, [-self._reach, reach_for(distance, _SAMPLED_TOLERANCE) + 0.3])
        line, *ends = scan(self.event, origins, direction, grid, _SAMPLED_TOLERANCE)
        parts = Intervals(line, *np.maximum(ends, first[line]))
        masses = np.bincount(line, parts.normal_masses(), len(origins))
        t = distance - 0.3 + _CHECK_WIDTH * offsets
        inside = (self.event(origins + t[:, None] * direction) < 0) & (t > first)
        missed = (inside - parts.hold(t)) * _CHECK_WIDTH * np.exp(0.5 * (offsets**2 - t**2))
        return weights * (masses + missed)


class _Rays(Estimator):
    """Directional sampling (Ditlevsen, Melchers and Gluver, 1990), for events all around.

    As on a line, one random point of each ray checks the scan.
    """

    method = "quasi-Monte Carlo directional sampling"
    cost = 14

    def __init__(self, event: Event, scale: float, rng: np.random.Generator) -> None:
        reach = math.sqrt(special.chdtri(event.dimension, 1e-3 * _SAMPLED_TOLERANCE * scale))
        self._grid = np.linspace(-0.5, reach, 12)
        super().__init__(event, np.array([_FIRST_LINES]), rng)

    def _terms(self, index: int, uniform: Array) -> Array:
        size, normal = self.event.dimension, special.ndtri(uniform)
        directions = normal / np.sqrt(squares(normal))[:, None]
        parts = scan(self.event, np.zeros(size), directions, self._grid, _SAMPLED_TOLERANCE)
        inner, outer = special.chdtrc(size, np.maximum(parts[1:], 0.0) ** 2)
        # The length of a normal point is independent of its direction, and gives a uniform number.
        radii = self._grid[-1] * special.chdtr(size, squares(normal))
        log_density = special.xlogy(size - 1, radii / math.sqrt(2)) - radii**2 / 2
        weights = self._grid[-1] * math.sqrt(2) * np.exp(log_density - math.lgamma(size / 2))
        missed: Array = (self.event(radii[:, None] * directions) < 0) - parts.hold(radii)
        return np.bincount(parts.line, inner - outer, len(normal)) + weights * missed


def _never_met(event: Event, rng: np.random.Generator) -> tuple[Array, Integral]:
    """Return the plain samples that lie in the event, and the bound that holds if none does."""
    points = rng.standard_normal((_PLAIN_SAMPLES, event.dimension))
    bound = -math.log(1 - CONFIDENCE) / _PLAIN_SAMPLES
    return points[event(points) < 0], Integral(0.0, bound, "sampling", sampled=True)


def integrate_sampled(
    event: Event, survey: Survey, rtol: float, limit: int, by_lines: bool = True
) -> Integral:
    """Return the event's probability, with a bound on its error at the level `CONFIDENCE`.

    Without `by_lines`, only points are used.
    """
    rng = np.random.default_rng(0)
    if (mixture := fit_mixture(event, survey, rng)) is None:
        inside, nothing = _never_met(event, rng)
        if (mixture := fit_mixture(event, replace(survey, inside=inside), rng)) is None:
            return nothing
    points = _Points(event, mixture, rng)
    tried: list[Estimator] = [points]
    if (
        by_lines
        and not points.integral.within(rtol)
        and event.tally.evaluations + 4 * points.evaluations < limit
    ):
        if mixture.fitted >= _ALL_AROUND and points.integral.value > 1e-290:
            tried.append(_Rays(event, points.integral.value, rng))
        # A trial of lines takes a scan for each component, so it is spared if rays do very well.
        if not tried[-1].integral.error < _CLEAR_LEAD * points.integral.error:
            tried.append(_Lines(event, mixture, survey.reach, rng))

    def error_at_equal_work(each: Estimator) -> float:
        # Lines and rays have continuous terms, and so gain more from further Sobol points.
        favour = 1.0 if each is points else _CONTINUOUS_FAVOUR
        credible = _agree(each.integral, points.integral) and each.integral.within(0.5)
        return each.integral.error * math.sqrt(each.evaluations) / favour if credible else math.inf

    chosen = min(tried, key=error_at_equal_work)
    while not (result := chosen.integral).within(rtol):
        room = max(limit - event.tally.evaluations, 0)
        gain = (1 + room / chosen.evaluations) ** _BEST_RATE
        if result.within(_OF_USE) and not result.within(rtol * gain):
            room = min(room, int(_MODEST_WORK / event.dimension) - chosen.evaluations)
        if not chosen.improve(room):
            break
    if not _agree(result, points.integral):
        difference = abs(result.value - points.integral.value)
        result = result._replace(error=difference + points.integral.error)
    return result._replace(error=min(result.error, 1.0))


def _agree(first: Integral, second: Integral) -> bool:
    return abs(first.value - second.value) <= first.error + second.error
