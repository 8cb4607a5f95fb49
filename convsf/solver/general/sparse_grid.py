"""Expectations over normal scores, by a dimension-adaptive sparse Gauss–Hermite grid.

An index gives each axis a level l, which stands for the rule with 2l + 1 nodes. The integral is
the sum of the indices' increments, and the largest are refined (Gerstner and Griebel, 2003).

The last increments alone can understate the error a hundredfold: one that is small by symmetry or
by chance hides larger ones behind it. So a second grid, shifted off centre, shares the indices.
The grid grows where either needs it, and their difference is part of the error.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import combinations_with_replacement

import numpy as np
from numpy.polynomial import hermite_e

from convsf.numerics.arrays import EPS, Array, quiet

# From points, as columns, and their weights to a row of values for each integrand.
Integrands = Callable[[Array, Array], Array]

_TOP_LEVEL = 24
_SHIFT = 0.03  # a larger one makes the second grid converge more slowly than the first
# Empirical, and checked by scripts/accuracy.py: the margins on the last increments
# and on the difference of the grids, and the share of an expected increment that always counts.
_INCREMENT_MARGIN = 2.5
_DIFFERENCE_MARGIN = 10.0
_EXPECTED_SHARE = 0.3
_LEAST_NODES = 1200  # so few cost less than a step of refinement, so the first grid may have them
_NODES_AT_ONCE = 5000  # their arrays stay in the processor's cache, which saves a quarter
_LARGEST_STEP = 2e6  # nodes times variables; this keeps the memory below about 400 MB
_PATIENCE = 8  # the grid gives up if this many times the nodes do not halve the error


@cache
def _rules() -> tuple[Array, Array, Array]:
    """Return by level the nodes other than 0, their weights, and the change in the weight of 0."""
    nodes, weights = np.zeros((2, _TOP_LEVEL + 1, 2 * _TOP_LEVEL))
    weights[0, 0] = 1.0
    centre = np.ones(_TOP_LEVEL + 1)
    for level in range(1, _TOP_LEVEL + 1):
        x, w = hermite_e.hermegauss(2 * level + 1)
        w /= w.sum()
        nodes[level, : 2 * level] = np.delete(x, level)
        weights[level, : 2 * level] = np.delete(w, level)
        centre[level] = w[level]
    return nodes, weights, np.diff(centre, prepend=1.0)


@cache
def _key_weights(dimension: int) -> Array:
    """Return numbers that turn an index into one key. Two keys agree with a chance of 2⁻⁵⁶."""
    return np.random.default_rng(0).integers(2**56, size=dimension)


def _nodes_of(levels: Array) -> tuple[Array, Array, Array]:
    """Return the nodes that the indices add, as columns; their weights; and each one's index."""
    nodes, weights, _ = _rules()
    sizes = np.maximum(2 * levels.T, 1).astype(np.int32)
    strides = np.cumprod(sizes, axis=0, dtype=np.int32)
    counts = strides[-1]
    owner = np.repeat(np.arange(len(levels)), counts)
    number = (np.arange(owner.size) - (np.cumsum(counts) - counts)[owner]).astype(np.int32)
    digits = (
        number // np.repeat(strides // sizes, counts, axis=1) % np.repeat(sizes, counts, axis=1)
    )
    places = np.repeat(levels.T * nodes.shape[1], counts, axis=1) + digits
    return nodes.take(places), weights.take(places).prod(axis=0), owner


def _node_count(levels: Array) -> int:
    """Return how many nodes the indices add."""
    return int(np.maximum(2.0 * levels, 1.0).prod(axis=1).sum())


@cache
def _first_indices(dimension: int, total: int) -> Array:
    """Return the indices whose levels add up to `total` or less."""
    single = np.eye(dimension + 1, dimension, -1, dtype=np.int64)
    choices = list(combinations_with_replacement(range(dimension + 1), total))
    return single[np.array(choices)].sum(axis=1)


class _Grid:
    """The indices so far, and their increments by grid, integrand and index."""

    def __init__(self, dimension: int, integrands: int) -> None:
        self._key_weights = _key_weights(dimension)
        self._levels = np.empty((0, dimension), dtype=np.int64)
        self._sums = np.empty((2, integrands, 0))
        self._refined = np.empty(0, dtype=bool)

    def add(self, levels: Array, sums: Array) -> tuple[Array, Array]:
        """Take in new indices with the sums over their nodes; return the integrals and errors."""
        self._levels = np.concatenate([self._levels, levels])
        self._sums = np.concatenate([self._sums, sums], axis=2)
        self._refined = np.concatenate([self._refined, np.zeros(len(levels), dtype=bool)])
        self._keys = self._levels @ self._key_weights
        self._order = np.argsort(self._keys)
        self._sorted = self._keys[self._order]
        by_axis, steps = np.ascontiguousarray(self._levels.T), self._key_weights[:, None]
        parents, bases = np.tile(np.arange(self._keys.size), (2, len(by_axis), 1))
        used, high = by_axis > 0, by_axis > 1
        bases[used] = parents[used] = self._find((self._keys - steps)[used])
        bases[high] = self._find((self._keys - steps * by_axis)[high])
        if len(levels) == self._keys.size:
            self._refined[parents[used]] = True
        # The difference of two successive rules, applied along one axis after the other.
        increments = self._sums
        for parent, has_nodes, base, centre in zip(
            parents, high, bases, _rules()[2][by_axis], strict=True
        ):
            below = has_nodes * increments.take(parent, axis=2)
            increments = increments - below + centre * increments.take(base, axis=2)
        sizes = _guarded(np.abs(increments).max(axis=0), by_axis, parents)
        self._sizes = sizes[0]
        first, second = increments.sum(axis=2)
        errors = _INCREMENT_MARGIN * (sizes @ ~self._refined)
        return first, errors + _DIFFERENCE_MARGIN * np.abs(first - second) + 8 * EPS * np.abs(first)

    def _find(self, keys: Array) -> Array:
        """Return the row of each key, or that of some other key if it is absent."""
        return self._order.take(self._sorted.searchsorted(keys), mode="clip")

    def refine(self, share: float) -> Array:
        """Refine the largest increments until `share` of their sum is left; return new indices."""
        while True:
            open_ = np.flatnonzero(~self._refined & (self._levels.max(axis=1) < _TOP_LEVEL))
            open_ = open_[np.argsort(self._sizes[open_])]
            running = np.cumsum(self._sizes[open_])
            chosen = open_[running > share * running[-1:]]
            self._refined[chosen] = True
            if len(levels := self._admissible()) or not chosen.size:
                return levels

    def _admissible(self) -> Array:
        """Return the new indices that are reached from a refined one along each of their axes."""
        refined = np.flatnonzero(self._refined)
        reached = (self._keys[refined, None] + self._key_weights).ravel()
        keys, first, count = np.unique(reached, return_index=True, return_counts=True)
        new = self._keys[self._find(keys)] != keys
        row, axis = np.divmod(first[new], self._levels.shape[1])
        levels = self._levels[refined[row]]
        levels[np.arange(axis.size), axis] += 1
        return levels[count[new] == (levels > 0).sum(axis=1)]


def _guarded(sizes: Array, by_axis: Array, parents: Array) -> Array:
    """Return what each increment says of the error beyond it.

    It is at least a share of what the two increments before it lead one to expect. An axis that
    has needed a high level converges slowly, so that the increments still to come add up to more.
    """
    # A small increment may stand in the way of large ones, as on the axes of a product x·y. So
    # each counts here for as much as the largest behind it.
    behind = sizes.copy()
    while (larger := np.nonzero(behind[:, None] > (parent := behind[:, parents])))[0].size:
        row, axis, index = larger
        np.maximum.at(behind, (row, parents[axis, index]), behind[row, index])
    grandparent = behind[:, np.take_along_axis(parents, parents, axis=1)]
    ratio = np.fmin(parent / grandparent, np.minimum(by_axis / 8, 1.0) ** 2)
    expected = _EXPECTED_SHARE * (parent * ratio * (by_axis > 1)).max(axis=1)
    return np.maximum(sizes, expected) * np.maximum(by_axis.max(axis=0) / 2, 1.0)


@cache
def _first_total(dimension: int) -> int:
    """Return the sum of levels up to which the first grid is complete."""
    totals = (4, 3) if dimension < 9 else ()
    small = (t for t in totals if _node_count(_first_indices(dimension, t)) < _LEAST_NODES)
    return next(small, 2)


def _sums(integrands: Integrands, levels: Array) -> Array:
    """Return the weighted sums over each index's nodes, by grid, integrand and index."""
    nodes, weights, owner = _nodes_of(levels)
    shifted = weights * np.exp(-_SHIFT * nodes.sum(axis=0) - 0.5 * len(nodes) * _SHIFT**2)
    weights = np.concatenate([weights, shifted])
    points = np.concatenate([nodes, nodes + _SHIFT], axis=1)
    size = math.ceil(weights.size / math.ceil(weights.size / _NODES_AT_ONCE))
    blocks = [slice(start, start + size) for start in range(0, weights.size, size)]
    terms = weights * np.hstack([integrands(points[:, each], weights[each]) for each in blocks])
    starts = owner.searchsorted(np.arange(len(levels)))
    return np.add.reduceat(terms.reshape(-1, 2, owner.size), starts, axis=2).swapaxes(0, 1)


def converge(
    integrands: Integrands,
    dimension: int,
    wanted: Callable[[float], float],
    affordable: Callable[[int, int, float], bool],
) -> tuple[Array, Array]:
    """Return the integrands' expectations and errors. The first integrand steers the grid.

    `wanted` gives the error that is allowed for a value. `affordable` takes the points so far,
    those of the next step and the relative error so far. The first grid is always evaluated.
    """
    levels = _first_indices(dimension, _first_total(dimension))
    sums, nodes = _sums(integrands, levels), _node_count(levels)
    grid = _Grid(dimension, sums.shape[1])
    best = values, errors = grid.add(levels, sums)
    halved, nodes_then = errors[0], nodes
    while errors[0] > (allowed := wanted(values[0])):
        levels = grid.refine(0.5 * max(allowed / errors[0], 0.01))
        new = _node_count(levels)
        if not new or not affordable(2 * nodes, 2 * new, best[1][0] / abs(best[0][0])):
            break
        nodes += new
        if nodes > _PATIENCE * max(nodes_then, 2000) or new * dimension > _LARGEST_STEP:
            break
        values, errors = grid.add(levels, _sums(integrands, levels))
        # An earlier result is kept only if the finer grid does not contradict it.
        if errors[0] < best[1][0] or abs(values[0] - best[0][0]) > 0.3 * best[1][0]:
            best = values, errors
        if errors[0] < 0.5 * halved:
            halved, nodes_then = errors[0], nodes
    return best


@quiet
def expectation(
    function: Callable[[Array], Array], dimension: int, rtol: float, budget: int = 1_000_000
) -> tuple[Array, Array]:
    """Return the mean of a smooth function of independent normal scores, and its error.

    The function takes rows of scores. It returns a value for each, or a row of values of which
    the first is brought within `rtol`, if `budget` points allow. Both results have one entry for
    each column.
    """
    return converge(
        lambda points, _: np.atleast_2d(function(points.T).T),
        dimension,
        lambda value: rtol * abs(value),
        lambda done, new, _: done + new <= budget,
    )
