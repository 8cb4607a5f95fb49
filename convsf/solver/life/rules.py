"""The integral of an integrand over normal scores: along lines, and by a rule across them.

The lines cross the integrand's jumps, corners and steep slopes, which leaves a smooth function of
the other directions for a sparse grid. Where it is not smooth, or has several peaks, or the grid
costs too much, points or lines are sampled.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from convsf.laws.base import log_phi
from convsf.numerics.arrays import EPS, Array
from convsf.numerics.quadrature import integrate, panels_between
from convsf.solver.general.event import Event, Tally, basis_from, squares, unit
from convsf.solver.general.replicates import Estimator, powers_of_two
from convsf.solver.general.search import standard_points
from convsf.solver.general.sparse_grid import expectation
from convsf.solver.life.direction import line_direction
from convsf.solver.life.integrand import Integrand
from convsf.solver.life.lines import Lines
from convsf.solver.life.peaks import Peak, by_moments, find_peaks, seen_across, widened

GUIDE = 0.3  # from this tolerance up, a few lines give a guide, for which no accuracy is claimed
ON_LINES, SAMPLED = "quadrature along lines", "quasi-Monte Carlo importance sampling"

# Empirical margins, which scripts/accuracy.py checks: on the change from one order of a rule to the
# next, on a grid whose integrand may have corners, and on the mass of a peak that is left out.
_ORDER_MARGIN = 5.0
_CORNER_MARGIN = 3.0
_OTHER_PEAK_MARGIN = 10.0
# A grid that is wider than the integrand cannot settle before its nodes have reached the tails.
_WIDER = 1.15
_OWN_SHARE = 0.03  # of the tolerance, for each rule within a line
_HIGHEST_ORDER = 12
_MISPLACED = 2.0  # in the logarithm of the mass
_RIDGE = 1.25  # an integrand that is so much wider than its top is fitted by its moments
_UNIFORM_SHARE = 0.7  # of the square of the lines' direction
_SAMPLING_GIVES = 2e-5  # about the best relative error that sampling reaches within the budget
_EASED = 0.1 * _SAMPLING_GIVES  # the tolerance within a line, where no more can be afforded
_TRUSTED = 1e-3  # with a larger relative error the grid has not begun to converge
_MODEST_WORK = 3e7  # sampling stops here if the tolerance is out of reach, and the result of use
_ROUNDING = 200 * EPS
_MINOR_COLUMN = 1e-3  # a smaller share of the largest column does not steer the rule

# From points and the logarithms of their weights to the integrand's columns, times the density.
Function = Callable[[Array, Array], Array]


class Integral(NamedTuple):
    """A value for each column and its absolute error, both in units of exp(`log_unit`)."""

    values: Array
    errors: Array
    log_unit: float = 0.0
    sampled: bool = False
    centre: Array | None = None  # of the heaviest peak
    chance: float = 1.0  # the integral as a probability, where the route has worked that out

    @property
    def relative(self) -> float:
        """The relative error of the first column."""
        return float(self.errors[0] / self.values[0]) if self.values[0] > 0 else math.inf


def _change(coarse: Array, fine: Array, columns: slice) -> float:
    """Return the relative error that two sets of values show; no difference cancels another."""
    total = np.abs(fine[:, columns]).sum(axis=0)
    sizes = np.maximum(total, max(_MINOR_COLUMN * total.max(), 1e-300))
    return _ORDER_MARGIN * float((np.abs(fine - coarse)[:, columns].sum(axis=0) / sizes).max())


def _first_order(tolerance: float) -> int:
    return max(math.ceil(-math.log10(tolerance) / 4), 1)


class _Sampled(Estimator):
    """Importance sampling from a fit and a wider one at each peak (Owen and Zhou, 2000)."""

    method = SAMPLED

    def __init__(self, function: Function, peaks: Sequence[Peak], first: int, columns: int) -> None:
        size, self._function, self.columns = peaks[0].centre.size, function, columns
        self.cost = 1 + columns // size  # bounds the memory
        shares = np.maximum(special.softmax([each.log_mass for each in peaks]), 0.1)
        self._parts = [x for p in peaks for x in (replace(p, axes=1.1 * p.axes), widened(p))]
        self._counts = powers_of_two(first * np.outer(shares, [1.0, 0.5]).ravel())
        super().__init__(Event(np.negative, size, Tally()), self._counts, np.random.default_rng(0))

    def _terms(self, index: int, uniform: Array) -> Array:
        own = self._parts[index]
        points = own.centre + special.ndtri(uniform) @ own.axes.T
        densities = [each.log_density(points) for each in self._parts]
        logs = special.logsumexp(densities, axis=0, b=self._counts[:, None] / self._counts[index])
        self.event.tally.evaluations += len(points)
        return self._function(points, -logs)


class _Integration:
    """One integral, with its peaks and the errors of the rules that all methods share."""

    def __init__(self, integrand: Integrand, peaks: list[Peak], rtol: float, budget: float) -> None:
        self.integrand, self.peaks, self.rtol = integrand, peaks, rtol
        self.limit, self.peak = integrand.work + budget, peaks[0]
        self.size, self.log_unit = integrand.dimension, self.peak.log_mass
        # The columns that must be accurate: all years, but none of the factors.
        self._own = slice(integrand.width - len(integrand.factors))
        self._sizes = np.ones(integrand.width)
        self.tolerance = max(_OWN_SHARE * rtol, _ROUNDING)
        self._shared_error = self._choose_sums() + _ROUNDING * (1 + abs(self.log_unit) / 10)

    def at_points(self, points: Array, logs: Array) -> Array:
        return self.integrand.columns(points, logs + log_phi(points).sum(axis=1) - self.log_unit)

    def _choose_sums(self) -> float:
        """Choose the rules over the years and over yearly scores; return their relative error."""
        error, first = 0.0, _first_order(self.tolerance)
        for event in self.integrand.events:
            if not event.has_sum and not event.solved.summed:
                continue
            of_years, of_scores = math.inf, first + 1
            # A rule that passes over the corners of single years is tried on many more points.
            rough = not event.smooth_in_time
            count = 1 if not self.size else 256 if rough and not event.solved.scanned else 32
            cloud = 1.4 * standard_points(256, self.size)[:count]
            points = np.vstack([peak.centre + cloud @ peak.axes.T for peak in self.peaks])
            logs = np.tile(-log_phi(cloud / 1.4).sum(axis=1), len(self.peaks))

            def values(*orders: Any, event: Any = event, trial: Any = (points, logs)) -> Array:
                event.set_orders(*orders)
                return self.at_points(*trial)

            # It never passes over a step: one band that no trial point meets can hold 1 % of Pf.
            passes = self.tolerance >= _EASED and (self.rtol >= GUIDE or not event.steps_in_time)
            if event.has_sum and (not rough or passes):
                exact = values(math.inf, 1)
                for order in range(first + 1, _HIGHEST_ORDER) if exact.any() else ():
                    if (change := _change(values(order, 1), exact, self._own)) <= self.tolerance:
                        of_years, error = order, error + change + rough * self.tolerance
                        break
            if event.solved.summed:
                finer = values(of_years, first)
                for of_scores in range(first, _HIGHEST_ORDER):
                    coarse, finer = finer, values(of_years, of_scores + 1)
                    if (change := _change(coarse, finer, self._own)) <= self.tolerance:
                        break
                error += change
            event.set_orders(of_years, of_scores)
        return error

    def _steered(self, columns: Array) -> Array:
        """Put a column in front in which small cases count as much as large ones."""
        return np.column_stack([(columns / self._sizes)[:, self._own].sum(axis=1), columns])

    def _note_sizes(self, columns: Array) -> None:
        sizes = columns.sum(axis=0)
        self._sizes = np.maximum(sizes, max(_MINOR_COLUMN * sizes[self._own].max(), 1e-300))

    def result(self, values: Array, errors: Array, relative: float, sampled: bool) -> Integral:
        errors = errors + (relative + self._shared_error) * np.abs(values)
        # Coarse rules can agree by chance, so no error is far below what was asked for.
        errors = np.maximum(errors, _OWN_SHARE * self.rtol * np.abs(values))
        return Integral(values, errors, self.log_unit, sampled, self.peak.centre)

    def lay_lines(self, direction: Array) -> None:
        """Set `across`, the peaks as they look along the lines, and choose the rule of a line."""
        # Gauss–Hermite rules converge slowly for a uniform variable, so one or two of those get a
        # Gauss–Legendre rule of their own, unless the lines need them.
        own = sorted(self.integrand.uniform, key=lambda axis: abs(direction[axis]))[:2]
        while own and squares(direction[own]) > _UNIFORM_SHARE:
            own.pop()
        self._uniform, units = own, np.eye(self.size)[own]
        direction = unit(direction - direction[own] @ units)
        self._basis = basis_from(np.vstack([direction, units]))[1 + len(own) :]
        self.free = len(self._basis)
        self._lines = Lines(self.integrand, direction, np.array([x.centre for x in self.peaks]))
        self.across = seen_across(self.peaks, self._basis)
        self.others = sum(math.exp(x.log_mass - self.across[0].log_mass) for x in self.across[1:])
        # A few lines find the order that all of them need.
        main, steps = self.across[0], 2 * np.eye(self.free)[:6]
        moves = np.vstack([np.zeros(self.free), steps, -steps])
        trial = np.vstack([main.centre + moves @ main.axes.T, *(x.centre for x in self.across[1:])])
        self._trial, self._floor = (trial, -main.log_density(trial)), 1e-7 * self.tolerance
        self._trial[1][len(moves) :] = self._trial[1][0]
        tolerance = self.tolerance
        self.order, self.along = _first_order(tolerance), math.inf
        while True:
            work, before = self.integrand.work, self.along
            coarse, self.lines = self._on_lines(*self._trial, self.order, self.order + 1)
            self.along = _change(coarse, self.lines, self._own)
            # Where the error falls slowly, it is that of the sums, and more nodes gain little.
            stalled = 0.1 * before < self.along < 0.1 * _EASED
            if not self.along > tolerance or stalled or self.order >= _HIGHEST_ORDER:
                break
            self.order += 1
        self.line_work = 0.6 * (self.integrand.work - work) / len(self.lines)
        self._note_sizes(self.lines)
        largest = float(np.median(self.lines[:, self._own].sum(axis=1)))
        self._floor = max(self._floor, 0.05 * min(tolerance, _MINOR_COLUMN**2) * largest)

    def _on_lines(self, points: Array, logs: Array, *orders: int) -> Array:
        logs = logs + log_phi(points).sum(axis=1) - self.log_unit
        if not self._uniform:
            return self._lines.integrals(points @ self._basis, logs, self._floor, *orders)
        found = []
        for order in orders:
            nodes, weights = special.roots_sh_legendre(2 * order + 1)
            which = np.indices([len(nodes)] * len(self._uniform)).reshape(len(self._uniform), -1).T
            origins = (points @ self._basis).repeat(len(which), axis=0)
            origins[:, self._uniform] = np.tile(special.ndtri(nodes[which]), (len(points), 1))
            shares = (logs[:, None] + np.log(weights[which]).sum(axis=1)).ravel()
            lines = self._lines.integrals(origins, shares, self._floor / len(which), order)
            found.append(lines.reshape(len(points), len(which), -1).sum(axis=1))
        return np.array(found)

    def on_lines(self, points: Array, logs: Array) -> Array:
        return self._on_lines(points, logs, self.order)[0]

    def _from_lines(self, values: Array, errors: Array, sampled: bool = False) -> Integral:
        left_out = len(self._lines.edges) * self._floor
        return self.result(values, errors + left_out, self.along, sampled)

    def by_one_line(self) -> Integral:
        return self._from_lines(self.lines[0], np.zeros(self.integrand.width))

    def as_guide(self) -> Integral:
        """Return the mean over the trial lines, as if each direction acted by a factor."""
        count = min(self.free, 6)
        middle, sides = self.lines[0], self.lines[1 : 2 * count + 1].reshape(2, count, -1)
        factors = np.nan_to_num(0.75 + sides.sum(axis=0) / (8 * middle), nan=1.0, posinf=1.0)
        values = np.maximum(middle * np.minimum(factors, 3.0).prod(axis=0), sides.mean((0, 1)) / 4)
        return self.result(values * (1 + self.others), 0 * values, GUIDE, False)

    def by_panels(self) -> Integral:
        """Integrate across the lines of a plane, by halving panels at each corner."""
        edges = np.concatenate([x.centre + x.axes[0] * np.arange(-12, 13, 4) for x in self.across])
        edges = np.union1d(edges, np.clip([-9.0, 9.0], edges.min() - 3, edges.max() + 3))
        log_width = math.log(abs(self.across[0].axes[0, 0]))

        def function(y: Array, _: Array) -> tuple[Array, None]:
            lines = self.on_lines(y.reshape(-1, 1), np.full(y.size, log_width))
            return lines.reshape(y.shape) / math.exp(log_width), None

        panels, most = panels_between(edges[None]), self._affordable_lines() // 200
        found = integrate(function, *panels, 1, rtol=0.1 * self.rtol, closed=True, max_panels=most)
        return self._from_lines(*found)

    def relax(self) -> bool:
        """Spare the work for digits that the rule across will not reach; say if that helps much."""
        work = self.line_work
        if self.tolerance < _EASED:
            self.tolerance = _EASED
            self._shared_error += self._choose_sums()
            self.lay_lines(self._lines.direction)
        return self.line_work < 0.5 * work

    def _affordable_lines(self) -> int:
        return int(max(self.limit - self.integrand.work, 0) / self.line_work)

    def by_grid(self, cornered: bool) -> Integral | None:
        """Return the integral by a sparse grid across the lines; None if that costs too much."""
        size, main = self.free, self.across[0]
        first = min(20 * 7 ** (size - 1), 2400) + 4 * size**2  # about the lines of the first grid
        if self._affordable_lines() < 5 * first:
            self.relax()
        if self._affordable_lines() < first / 2:
            return None
        fit = replace(main, axes=main.axes * (_WIDER if cornered else 1.0))

        def function(nodes: Array) -> Array:
            points = fit.centre + nodes @ fit.axes.T
            return self._steered(self.on_lines(points, -fit.log_density(points)))

        margin = _CORNER_MARGIN if cornered else 1.0
        rtol = max(0.8 * min(self.rtol, _TRUSTED) / margin, self.along, self._shared_error)
        most = 0.7 * self._affordable_lines()
        if self.rtol >= _TRUSTED:  # sampling would soon be there
            most = min(most, _MODEST_WORK / self.line_work)
        values, errors = expectation(function, size, rtol, int(most))
        return self._from_lines(
            values[1:],
            margin * errors[1:] + _OTHER_PEAK_MARGIN * self.others * np.abs(values[1:]).max(),
        )

    def by_sampling(self, to_beat: float) -> Integral:
        """Sample points, or lines if they do better; stop if a relative error is out of reach."""
        integrand, width = self.integrand, self.integrand.width + 1
        self.relax()
        ways = [(self.at_points, self.peaks, integrand.cost, 256)]
        if self._affordable_lines() > 1000:
            ways.append((self.on_lines, self.across, self.line_work, 16))
        tried: list[tuple[float, int, _Sampled, float]] = []
        for function, peaks, cost, most in ways:
            first = min(most, max(int((self.limit - integrand.work) / cost / 50), 4))
            steered = lambda *x, function=function: self._steered(function(*x))  # noqa: E731
            estimator = _Sampled(steered, peaks, first, width)
            # Lines have continuous terms, and so gain more from further points.
            work = estimator.evaluations * cost / (1 if function == self.at_points else 4)
            tried.append((estimator.integral.error * math.sqrt(work), len(tried), estimator, cost))
        _, lines, estimator, cost = min(tried)
        while not estimator.integral.within(0.9 * self.rtol):
            room = max(self.limit - integrand.work, 0) / cost
            gain = 1 + room / estimator.evaluations
            hopeless = to_beat < _TRUSTED and not estimator.integral.within(to_beat * gain)
            if estimator.integral.within(_TRUSTED) and not estimator.integral.within(
                self.rtol * gain
            ):
                room = min(room, _MODEST_WORK / cost - estimator.evaluations)
            if hopeless or not estimator.improve(room):
                break
        values, errors = (each[1:] for each in estimator.means())
        if lines:
            return self._from_lines(values, errors, True)
        return self.result(values, errors, 0.0, True)


def integral_of(integrand: Integrand, rtol: float, budget: float) -> Integral:
    """Return the integrand's mean, within `rtol` or as far as about `budget` of work allows."""
    size, nothing = integrand.dimension, np.zeros(integrand.width)
    if not size:
        log = float(integrand.at(np.zeros((1, 0))).log_total()[0])
        point = Peak(np.zeros(0), np.eye(0), log if math.isfinite(log) else 0.0)
        job = _Integration(integrand, [point], rtol, budget)
        return job.result(job.at_points(np.zeros((1, 0)), np.zeros(1))[0], nothing, 0.0, False)
    if not (peaks := find_peaks(integrand)):
        return Integral(nothing, nothing)
    peaks = [x for x in peaks if x.log_mass > peaks[0].log_mass + math.log(1e-3 * min(rtol, 0.01))]
    direction, cornered = line_direction(integrand, peaks[0].centre)
    if size > 2 and rtol < GUIDE and len(peaks) == 1:
        fit, basis = by_moments(integrand, peaks[0]), basis_from(direction[None])[1:]
        [top], [whole] = (seen_across([each], basis) for each in (peaks[0], fit))
        # A step that was smoothed for the search can also leave the top beside the real weight.
        misplaced = fit.log_mass < peaks[0].log_mass - _MISPLACED
        if misplaced or np.linalg.norm(top.standard(top.centre + whole.axes.T), 2) > _RIDGE:
            peaks, (direction, cornered) = [fit], line_direction(integrand, fit.centre)
    job = _Integration(integrand, peaks, rtol, budget)
    job.lay_lines(direction)
    if not job.free:
        return job.by_one_line()
    if rtol >= GUIDE:
        return job.as_guide()
    if job.free == 1 and integrand.width == 1 and (cornered or job.others):
        found: Integral | None = job.by_panels()
    elif job.others > _SAMPLING_GIVES:
        found = None
    else:
        cornered |= job.others > 0
        found = job.by_grid(cornered)
        if found and _worst(found, integrand) > max(rtol, _SAMPLING_GIVES) and job.relax():
            job.limit += budget / 2
            found = min(found, job.by_grid(cornered) or found, key=lambda x: _worst(x, integrand))
    # The grid is steered by the sum of several columns, so each alone may be somewhat worse.
    enough = min(max(rtol, _SAMPLING_GIVES), _TRUSTED) * (20 if integrand.width > 1 else 1)
    if found and _worst(found, integrand) <= enough:
        return found
    sampled = job.by_sampling(_worst(found, integrand) if found else math.inf)
    if found is None or _worst(found, integrand) > _worst(sampled, integrand):
        return sampled
    # If the two contradict each other, either may be the right one.
    gaps = np.abs(found.values - sampled.values)
    apart = gaps > found.errors + sampled.errors
    return found._replace(errors=np.where(apart, gaps + sampled.errors, found.errors))


def _worst(found: Integral, integrand: Integrand) -> float:
    """Return the largest relative error of the columns that steer."""
    own = slice(integrand.width - len(integrand.factors))
    values, errors = found.values[own], found.errors[own]
    if not values.max() > 0:
        return math.inf
    return float((errors / np.maximum(values, _MINOR_COLUMN * values.max())).max())
