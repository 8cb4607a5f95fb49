"""Where an integrand has its weight: its peaks, each with the normal density that fits it.

Newton's method climbs the logarithm of the integrand from several starts at once, and its last
Hessian gives the fit (adaptive quadrature; Liu and Pierce, 1994). For this search alone, each
step of the integrand is smoothed over a small distance.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from scipy import special

from convsf.laws.base import log_phi
from convsf.numerics.arrays import Array
from convsf.solver.general.event import squares
from convsf.solver.general.search import standard_points
from convsf.solver.life.integrand import Integrand

_SOFTNESS = 0.2  # in scores; a narrower step needs more iterations, and a wider one fits less well
_DIFFERENCE = 0.3  # of the fitted deviations: wide enough to pass over the corners of single years
_LEAST_PRECISION = 0.25  # a fit is at most twice as wide as the scores themselves
_MULTIPLES = np.array([4.0, 2.0, 1.0, 0.5, 0.2, 0.05, 0.01])  # of Newton's step, all tried at once
_SETTLED = 2e-3  # a gain of the logarithm below which a start has arrived
_MOST_STEPS = 60
_PROBES, _PROBE_WIDTHS = 96, (2.0, 5.0, 10.0)  # wider ones are drawn only if these find nothing
_MOST_STARTS = 6
_ROUNDS, _DRAWN = 6, 250  # of points for the moments; for each variable and each of two densities
_MOST_WEIGHT, _NOISE = 0.01, 0.35  # of one point; and of the logarithm of a variance
_ON_ONE_LINE = np.linspace(-14, 14, 141)[:, None]
_APART = 0.6  # starts whose directions have a smaller cosine may lead to different peaks
_SAME_PEAK, _OVERLAP = 1.5, 3.0  # in fitted deviations


@dataclass(frozen=True)
class Peak:
    """The integrand is about a normal density with this `centre`, times exp(`log_mass`)."""

    centre: Array
    axes: Array  # a column for each principal direction, as long as its deviation
    log_mass: float

    def standard(self, points: Array) -> Array:
        """Return rows of scores in units of the axes."""
        return (points - self.centre) @ self.axes / squares(self.axes.T)

    def log_density(self, points: Array) -> Array:
        """Return the logarithm of the fitted density."""
        return log_phi(self.standard(points)).sum(axis=1) - 0.5 * np.log(squares(self.axes.T)).sum()


def seen_across(peaks: Sequence[Peak], basis: Array) -> list[Peak]:
    """Return the peaks as they look in the space of these rows; those that overlap there as one."""
    found: list[Peak] = []
    for peak in peaks:
        centre, axes, log_mass = basis @ peak.centre, basis @ peak.axes, peak.log_mass
        near = (i for i, x in enumerate(found) if squares(x.standard(centre)) < _OVERLAP**2)
        if (index := next(near, len(found))) < len(found):  # match the mean and the covariance
            other = found[index]
            log_mass = float(np.logaddexp(log_mass, other.log_mass))
            share, apart = math.exp(peak.log_mass - log_mass), (centre - other.centre)[:, None]
            centre = other.centre + share * apart[:, 0]
            parts = (other.axes, 1 - share), (axes, share), (apart, share * (1 - share))
            axes = np.hstack([part * math.sqrt(max(weight, 0.0)) for part, weight in parts])
        turn, lengths, _ = np.linalg.svd(axes, full_matrices=False)
        found[index : index + 1] = [Peak(centre, turn * lengths, log_mass)]
    return found


@cache
def _stencil(size: int) -> tuple[Array, Array, Array]:
    """Return points for a gradient and a Hessian, and the pairs of axes that they serve."""
    unit, (first, second) = np.eye(size), np.triu_indices(size, 1)
    pairs = unit[first] + unit[second]
    return _DIFFERENCE * np.vstack([np.zeros(size), unit, -unit, pairs, -pairs]), first, second


def softness_at(integrand: Integrand, point: Array) -> dict[int, dict[bytes, Any]]:
    """Return how much each step's expression changes over the distance `_SOFTNESS`."""
    found: dict[int, dict[bytes, Any]] = {}
    if integrand.jumps:
        unit = 0.5 * np.eye(point.size)
        values = integrand.at(point + np.vstack([unit, -unit]), integrand.jumps).watched
        for (expression, event), each in zip(integrand.jumps, values, strict=True):
            slopes = np.linalg.norm(each[: point.size] - each[point.size :], axis=0)
            width = np.where(np.isfinite(slopes), np.maximum(_SOFTNESS * slopes, 1e-300), 1.0)
            found.setdefault(id(event), {})[expression.key] = width
    return found


def _height(integrand: Integrand, points: Array, softness: Any) -> Array:
    rows = points.reshape(-1, points.shape[-1])
    logs = integrand.at(rows, softness=softness).log_total() + log_phi(rows).sum(axis=1)
    return np.where(np.isnan(logs), -np.inf, logs).reshape(points.shape[:-1])


def _starts(integrand: Integrand, softness: Any) -> Array:
    """Return the highest of some probes, one for each direction in which they lie."""
    size = integrand.dimension
    unit = np.vstack([np.eye(size), -np.eye(size)])
    for width in _PROBE_WIDTHS:
        cloud = standard_points(_PROBES, size) * width * min(2 / np.sqrt(size), 1.0)
        probes = np.vstack([np.zeros(size), 1.5 * width * unit, 3 * width * unit, cloud])
        heights = _height(integrand, probes, softness)
        if np.isfinite(heights).any():
            break
    order = np.argsort(-heights)[: np.isfinite(heights).sum()]
    directions = probes / np.maximum(np.sqrt(squares(probes)), 1e-300)[:, None]
    chosen: list[int] = []
    while order.size and len(chosen) < (_MOST_STARTS if size < 30 else 2):
        chosen.append(order[0])
        order = order[1:][directions[order[1:]] @ directions[order[0]] < _APART]
    return probes[chosen]


def _newton(integrand: Integrand, centres: Array, axes: Array, softness: Any) -> tuple[Array, ...]:
    """Return the heights at the centres, Newton's steps from them, and the axes of the new fits."""
    size = centres.shape[1]
    stencil, first, second = _stencil(size)
    heights = _height(integrand, centres[:, None] + stencil @ axes.swapaxes(1, 2), softness)
    # Beside the end of a bounded variable there is no height. It counts as a steep fall.
    rises = np.nan_to_num(heights - heights[:, :1], nan=0.0, posinf=0.0, neginf=-1.0)
    up, down = rises[:, 1 : size + 1], rises[:, size + 1 : 2 * size + 1]
    own, both = up + down, rises[:, 2 * size + 1 :].reshape(len(centres), 2, -1).sum(axis=1)
    bends = own[:, :, None] * np.eye(size)
    bends[:, first, second] = bends[:, second, first] = (both - own[:, first] - own[:, second]) / 2
    back = axes / squares(axes.swapaxes(1, 2))[:, None]  # takes derivatives to those by the scores
    precisions, turn = np.linalg.eigh(back @ bends @ back.swapaxes(1, 2) / -(_DIFFERENCE**2))
    axes = turn / np.sqrt(np.maximum(np.abs(precisions), _LEAST_PRECISION))[:, None]
    slopes = back @ (up - down)[..., None] / (2 * _DIFFERENCE)
    return heights[:, 0], (axes @ (axes.swapaxes(1, 2) @ slopes))[..., 0], axes


def find_peaks(integrand: Integrand) -> list[Peak]:
    """Return the peaks, the heaviest first; none if the integrand is 0 wherever it was tried."""
    size = integrand.dimension
    softness = softness_at(integrand, np.zeros(size))
    if size == 1 and not integrand.readings:  # one line finds all, and needs only its rough size
        heights = _height(integrand, _ON_ONE_LINE, softness)
        top = Peak(_ON_ONE_LINE[heights.argmax()], np.full((1, 1), 0.5), float(heights.max()))
        return [top] if top.log_mass > -np.inf else []
    centres = _starts(integrand, softness)
    count = len(centres)
    axes, heights = np.tile(np.eye(size), (count, 1, 1)), np.zeros(count)
    going, kept, best = np.arange(count), np.ones(count, dtype=bool), 0
    for _ in range(_MOST_STEPS):
        if not going.size:
            break
        softness = softness_at(integrand, centres[best])
        here, moves, fitted = _newton(integrand, centres[going], axes[going], softness)
        trials = centres[going, None] + _MULTIPLES[:, None] * moves[:, None]
        there = _height(integrand, trials, softness)
        gains = there.max(axis=1) - here
        better = gains > 0
        centres[going[better]] = trials[better, there[better].argmax(axis=1)]
        # Differences over the old axes say little if the new ones are far shorter.
        resized = np.abs(np.linalg.slogdet(fitted)[1] - np.linalg.slogdet(axes[going])[1]) > 0.3
        heights[going], axes[going] = np.fmax(here, there.max(axis=1)), fitted
        going = going[(gains > _SETTLED) | resized]
        order = np.flatnonzero(kept)[np.argsort(-heights[kept])]
        for rank, index in enumerate(order):
            lower = order[rank + 1 :]
            apart = squares(Peak(centres[index], axes[index], 0.0).standard(centres[lower]))
            kept[lower] &= ~kept[index] | (apart > _SAME_PEAK**2)
        going, best = going[kept[going]], order[0]
    masses = heights + np.linalg.slogdet(axes)[1] - size * log_phi(0.0)
    found = [i for i in np.argsort(-masses) if kept[i] and np.isfinite(masses[i])]
    return [Peak(centres[i], axes[i], float(masses[i])) for i in found]


def widened(peak: Peak) -> Peak:
    """Return a fit that covers the tails of a peak."""
    deviations = np.sqrt(squares(peak.axes.T))
    # Beside a step the fit is narrow, but the integrand falls only as an exponential does.
    factors = np.maximum(1 + 1.5 / math.sqrt(deviations.size), np.minimum(1.2 / deviations, 5.0))
    return replace(peak, axes=peak.axes * factors)


def by_moments(integrand: Integrand, peak: Peak) -> Peak:
    """Return the peak with the mean and the covariance of the integrand, where those differ.

    A structure that can fail in two ways has a long, bent ridge, of which the curvature at the
    top says little. Each round of weighted points reaches further along it.
    """
    size, fit = peak.centre.size, peak
    for number in range(_ROUNDS):
        normal = np.random.default_rng(number).standard_normal((2, _DRAWN * size, size))
        parts = fit, widened(fit)
        points = np.vstack([x.centre + z @ x.axes.T for x, z in zip(parts, normal, strict=True)])
        logs = _height(integrand, points, None)
        logs -= np.logaddexp(*(each.log_density(points) for each in parts)) - math.log(2)
        if not np.isfinite(logs.max()):
            break
        weights = special.softmax(logs)
        # A few heavy points show the way, but must not take over.
        capped = np.minimum(weights, _MOST_WEIGHT)
        capped /= capped.sum()
        mean = capped @ (standard := peak.standard(points))
        variances, turn = np.linalg.eigh((capped * (standard - mean).T) @ (standard - mean))
        # What may be mere noise is left as it was, so that a grid needs few nodes for it.
        variances = np.where(np.abs(np.log(variances)) > _NOISE, np.maximum(variances, 0.5), 1.0)
        turn, lengths, _ = np.linalg.svd(peak.axes @ turn * np.sqrt(variances))
        log_mass = float(special.logsumexp(logs)) - math.log(len(logs))
        fit = Peak(peak.centre + peak.axes @ mean, turn * lengths, log_mass)
        if weights.max() < 0.3 * _MOST_WEIGHT:
            break
    return fit
