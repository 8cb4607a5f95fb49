"""The sampling density: a mixture of normal densities that is fitted to the event.

It starts from the design points and from Markov chains in the event, and is improved by the
cross-entropy method (Kurtz and Song, 2013; Geyer, Papaioannou and Straub, 2019).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from convsf.laws.base import REACH
from convsf.numerics.arrays import Array, clip
from convsf.numerics.caching import cached_property
from convsf.solver.general.event import Event, basis_from, squared_distances, squares, unit
from convsf.solver.general.search import Descents, Survey, lie_behind

_AXES = 6  # of a component that have a width of their own; more could not be fitted
_MOST_CENTRES = 200
_CHAINS = 256
_CHAIN_STEPS = 48
_INWARD = np.geomspace(0.2, 1.0, 24)  # shares of a point's distance, in steps of 7 %
_PROBE_WIDTH = 0.55  # as a share of the reach
_CLUSTERS = 8
_ALIGNED = 0.85  # centres whose directions have a larger cosine share one component
_BEHIND = 0.3  # a point this near a design point's tangent plane belongs to that design point
# Samples of width 1 could miss a part that chains find narrower than this, even if it is long in
# some directions. Empirical: scripts/accuracy.py.
_SMALL = 0.9
_FITS = 4
_FIT_SAMPLES = 8192
# Samples times components times variables, about a second. Beyond it each component would have
# too few samples to learn its shape from.
_MOST_FIT_WORK = 1e8
_LEAST_EFFECTIVE = 12.0  # samples, below which a component stays as it is
_LEAST_SHARE = 0.01  # of the density at a sample, for a component to be fitted to it
_CUT_WEIGHTS = 8
_LEVEL_SAMPLES = 1024
_MOST_LEVELS = 30


@dataclass(frozen=True)
class Component:
    """A normal density. Its first axis is the direction of lines; `bulk` is the other widths."""

    centre: Array
    axes: Array
    widths: Array
    bulk: float

    @classmethod
    def round(cls, centre: Array, width: float, direction: Array | None = None) -> "Component":
        direction = centre if direction is None or not direction.any() else direction
        direction = direction if direction.any() else np.ones(centre.size)
        return cls(centre, unit(direction)[None], np.array([width]), width)

    @cached_property
    def basis(self) -> Array:
        return basis_from(self.axes)

    @cached_property
    def all_widths(self) -> Array:
        return np.append(self.widths, np.full(self.centre.size - self.widths.size, self.bulk))

    def place(self, standard: Array) -> Array:
        """Turn standard normal points into points of this density."""
        return self.centre + standard @ (self.all_widths[:, None] * self.basis)

    def across(self) -> "Component":
        """Return the density that is standard along the first axis, and this one across it."""
        centre = self.centre - (self.centre @ self.axes[0]) * self.axes[0]
        return replace(self, centre=centre, widths=np.append(1.0, self.widths[1:]))

    def at_least(self, width: float) -> "Component":
        return replace(self, widths=np.maximum(self.widths, width), bulk=max(self.bulk, width))


def log_ratios(components: Sequence[Component], shares: Array) -> Callable[[Array], Array]:
    """Return the function for ln(share · density / standard density), a row for each component."""
    centres = np.array([each.centre for each in components])
    bulks = np.array([each.bulk for each in components])[:, None]
    counts = np.array([each.widths.size for each in components])
    axes = np.concatenate([each.axes for each in components])
    middles = (axes * np.repeat(centres, counts, axis=0)).sum(axis=1)[:, None]
    extra = np.concatenate([each.widths**-2 - each.bulk**-2 for each in components])[:, None]
    heights = np.log(shares) - [np.log(each.all_widths).sum() for each in components]

    def at(points: Array) -> Array:
        distances = squared_distances(centres, points) / bulks**2
        along = extra * (axes @ points.T - middles) ** 2
        distances += np.add.reduceat(along, np.cumsum(counts) - counts)
        return 0.5 * (squares(points) - distances) + heights[:, None]

    return at


def log_sum(rows: Array) -> Array:
    """Return the logarithm of the sum of the exponentials down each column."""
    top = rows.max(axis=0)
    return top + np.log(np.exp(rows - top).sum(axis=0))


@dataclass(frozen=True)
class Mixture:
    """Components with their shares. The first `fitted` follow the event; the rest are defensive.

    The defensive ones bound the weights where the fit is too narrow (Hesterberg, 1995). The last
    is centred on the origin, and is wide enough to meet parts that the survey did not see.
    """

    components: list[Component]
    shares: Array
    fitted: int


def _walk(event: Event, points: Array, level: float, steps: int, rng: np.random.Generator) -> Array:
    """Move points within {event < level} by steps that keep the normal density (Cotter, 2013)."""
    points, sizes = points.copy(), np.full((len(points), 1), 0.4)
    for _ in range(steps):
        moved = np.sqrt(1 - sizes**2) * points + sizes * rng.standard_normal(points.shape)
        accepted = event(moved) < level
        points[accepted] = moved[accepted]
        sizes = np.minimum(sizes * np.where(accepted, 1.3, 0.85)[:, None], 0.9)
    return points


def points_by_levels(event: Event, rng: np.random.Generator) -> Array:
    """Return points in an event that no probe met, by subset simulation (Au and Beck, 2001)."""
    points, level = rng.standard_normal((_LEVEL_SAMPLES, event.dimension)), math.inf
    for _ in range(_MOST_LEVELS):
        values = event(points)
        lowest = np.argsort(values)[: _LEVEL_SAMPLES // 8]
        if values[lowest[0]] < 0 or not values[lowest[-1]] < level:
            break
        level = values[lowest[-1]]
        points = _walk(event, np.repeat(points[lowest], 8, axis=0), level, 6, rng)
    return points[event(points) < 0]


def _cluster_means(points: Array) -> Array:
    """Return the means of clusters, by Lloyd's iteration from points that lie far apart."""
    means = points[:1]
    for _ in range(_CLUSTERS - 1):
        means = np.vstack([means, points[squared_distances(points, means).min(axis=1).argmax()]])
    for _ in range(5):
        nearest = squared_distances(points, means).argmin(axis=1)
        means = np.array([points[nearest == each].mean(axis=0) for each in np.unique(nearest)])
    return means


def _distinct(components: list[Component]) -> list[int]:
    """Return the numbers of the components that are not aligned with an earlier one."""
    directions = np.array([each.axes[0] for each in components])
    aligned, chosen = directions @ directions.T > _ALIGNED, list[int]()
    for index, row in enumerate(aligned):
        if not row[chosen].any():
            chosen.append(index)
    return chosen[:_MOST_CENTRES]


def _refit(component: Component, points: Array, weights: Array) -> Component:
    """Return the component that fits the weighted points, as far as they are enough to tell."""
    size = points.shape[1]
    # A few large weights would pass for a shape, so they are cut off (Ionides, 2008).
    cut = -min(_CUT_WEIGHTS, len(weights))
    weights = np.minimum(weights, np.partition(weights, cut)[cut])
    weights = weights / weights.sum()
    effective = 1 / (weights @ weights)
    if not effective > _LEAST_EFFECTIVE:
        return component
    counted = weights > 1e-3 / len(weights)
    points, weights = points[counted], weights[counted]
    mean = weights @ points
    offsets = (points - mean) * np.sqrt(weights)[:, None]
    covariance = offsets.T @ offsets
    # James and Stein's shrinkage: in many variables, most of the move across the axis is noise.
    ahead = ((mean - component.centre) @ component.axes[0]) * component.axes[0]
    move = mean - component.centre - ahead
    kept = np.fmax(1 - 2 * covariance.trace() / effective / (move @ move), 0.0)
    centre = component.centre + ahead + kept * move
    direction = Component.round(centre, 1.0).axes[0]
    if direction @ component.axes[0] > 0.995:  # a design point's normal is the more exact
        direction = component.axes[0]
    if size == 1:
        return Component.round(centre, 1.0)
    across = basis_from(direction[None])[1:]
    variances, turn = np.linalg.eigh(across @ covariance @ across.T)
    # Only a variance beyond the scatter that Marchenko and Pastur give for noise is a real one.
    variances = np.maximum(variances, 1e-12)
    departures = np.abs(np.log(variances / np.median(variances)))
    order = np.argsort(-departures)
    variances, axes = variances[order], turn.T[order] @ across
    scatter = -3 * math.log(max(1 - math.sqrt(size / effective), 1e-9))
    own = min(int((departures > scatter).sum()), _AXES - 1, size - 2)
    bulk = variances[own:].mean()
    along = max(direction @ covariance @ direction, min(bulk, 0.6))
    # A density that is a little too wide costs less than one that is too narrow.
    widths = np.sqrt((1 + 2 / size) * np.array([along, *variances[:own], bulk]))
    return Component(centre, np.vstack([direction, axes[:own]]), widths[:-1], widths[-1])


def _just_inside(found: Descents) -> Array:
    return found.points + 0.005 * found.normals


def _drawn_in(event: Event, points: Array) -> Array:
    """Move each point of the event along its ray, as near to the origin as it stays inside.

    Far out the parts of an event often join, and a chain from there would leave its own part.
    """
    along = _INWARD[:, None] * points[:, None]
    return along[np.arange(len(points)), (event.on(along) < 0).argmax(axis=1)]


def _further_seeds(event: Event, survey: Survey, rng: np.random.Generator) -> Array:
    """Return points of the event that no design point accounts for, from many more probes.

    The survey's probes can miss a narrow wedge. Beside sampling, these cost little.
    """
    spread = _PROBE_WIDTH * rng.standard_normal((_FIT_SAMPLES, event.dimension))
    probes = survey.reach * clip(spread, -1.0, 1.0)
    probes = probes[~survey.found.take(survey.found.settled).account_for(probes, _BEHIND)]
    return probes[event(probes) < 0][:_CHAINS]


def _width_of(points: Array) -> float:
    """Return a width that covers the points, but no more than the normal density's."""
    return min(1.5 * math.sqrt(points.var(axis=0).mean()) + 1e-3, 1.0)


def _first_components(
    event: Event, survey: Survey, seeds: Array, rng: np.random.Generator
) -> list[Component]:
    """Return components at the design points, and where chains from the seeds end."""
    found = survey.within_reach
    design = found.design_points
    # Only seeds that no design point accounts for can show another part. Those far out along a
    # thin part would hide how thin it is.
    known = design.account_for(seeds, _BEHIND)
    seeds[~known] = _drawn_in(event, seeds[~known])
    order = np.lexsort((squares(seeds), known))
    order = order[: np.count_nonzero(~known & (squares(seeds) < survey.reach**2)) or None]
    own_starts = np.repeat(_just_inside(design), 8, axis=0)[:_CHAINS]
    starts = np.concatenate([own_starts, seeds[np.resize(order, _CHAINS)]])
    ends = _walk(event, starts, 0.0, _CHAIN_STEPS, rng)
    components = []
    for index, (point, normal) in enumerate(zip(design.points, design.normals, strict=True)):
        own = ends[8 * index : 8 * index + 8]
        small = len(own) and _width_of(own) < _SMALL
        centre, width = (own.mean(axis=0), _width_of(own)) if small else (point, 1.0)
        components.append(Component.round(centre, width, normal))
    # Chains beyond a design point would only add a noisy copy of it.
    ends = ends[~design.account_for(ends, _BEHIND)]
    corners = found.points[~found.settled]
    if len(ends):
        means = np.vstack([ends.mean(axis=0), _cluster_means(ends)])
        width = _width_of(ends) if len(ends) >= 8 else 1.0
        components += [Component.round(mean, width) for mean in means]
        # A descent that did not settle ends anywhere in its part; chains come nearer to the origin.
        corners = corners[~lie_behind(corners, means)]
    components += [Component.round(point, 1.0) for point in corners]
    return [components[index] for index in _distinct(components)]


def _on_own_side(components: list[Component], found: Descents, points: Array) -> Array:
    """Return a row for each component: False at points behind other design points only."""
    design = found.design_points
    behind = design.normals @ points.T > design.distances[:, None]
    aligned = np.array([each.axes[0] for each in components]) @ design.normals.T > _ALIGNED
    # A design point that no component follows leaves its points to all.
    behind, aligned = behind[aligned.any(axis=0)], aligned[:, aligned.any(axis=0)]
    return ~behind.any(axis=0) | (aligned.astype(float) @ behind > 0)


def _mixture(fitted: list[Component], needs: Array, wide: Component) -> Mixture:
    """Share the samples out. A part of small probability still gets enough to be measured."""
    shares = needs / needs.sum() + 0.15 / needs.size
    shares = np.concatenate([0.8 * shares, 0.12 * shares, [0.08]])
    components = [*fitted, *(each.at_least(1.0) for each in fitted), wide]
    return Mixture(components, shares / shares.sum(), len(fitted))


def fit_mixture(event: Event, survey: Survey, rng: np.random.Generator) -> Mixture | None:
    """Return a sampling density for the event, or None if no point of the event can be found."""
    found, size = survey.found, event.dimension
    seeds = np.concatenate([_just_inside(found), found.points, survey.inside])
    seeds = np.concatenate([seeds[event(seeds) < 0], _further_seeds(event, survey, rng)])
    if not len(seeds) and not len(seeds := points_by_levels(event, rng)):
        return None
    fitted = _first_components(event, survey, seeds, rng)
    nearest = min(each.centre @ each.centre for each in fitted)
    if nearest > REACH**2:  # the probability underflows
        return None
    wide = Component.round(np.zeros(size), math.sqrt(1 + (nearest + 1) / size))
    mixture = _mixture(fitted, np.ones(len(fitted)), wide)
    for _ in range(_FITS):
        total = max(_FIT_SAMPLES, 100 * size, 200 * len(fitted))
        if total * len(fitted) * size > _MOST_FIT_WORK:
            centres = np.array([each.centre for each in fitted])
            return _mixture(fitted, np.exp(0.5 * (nearest - squares(centres))), wide)
        counts = np.ceil(mixture.shares * total).astype(int)
        draws = zip(mixture.components, counts, strict=True)
        points = np.concatenate([c.place(rng.standard_normal((n, size))) for c, n in draws])
        points = points[event(points) < 0]
        if not len(points):
            continue
        ratios = log_ratios(mixture.components, counts)(points)
        log_weights, own = -log_sum(ratios), ratios[: len(fitted)]
        shares = np.exp(own - log_sum(own))
        # The component of a small part must not be drawn over to the samples of a large one.
        weights = shares * (shares > _LEAST_SHARE) * _on_own_side(fitted, found, points)
        weights *= np.exp(log_weights - log_weights.max())
        fitted = [_refit(each, points, row) for each, row in zip(fitted, weights, strict=True)]
        kept = _distinct(fitted)
        fitted = [fitted[index] for index in kept]
        mixture = _mixture(fitted, weights.sum(axis=1)[kept] + 1e-300, wide)
    return mixture
