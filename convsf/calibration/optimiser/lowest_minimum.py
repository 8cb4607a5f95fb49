"""The search for the lowest of the penalty's minima.

A kink of a situation above its target is a valley in which the optimum can lie. A kink of one
below its target is a ridge, with a minimum possible on each side. So cells are solved one by one.
"""

from collections.abc import Iterator

import numpy as np

from convsf.calibration.optimiser.local_minimum import PenaltyProblem, TrialFactors
from convsf.numerics.arrays import Array

# These are empirical. The tests hold the search against brute force.
_ON_KINK = 1e-7
_NEIGHBOURS = 8  # this many cells to each side are all tried; further ones at growing strides
_STRIDE = 1.4
_MOST_MOVES = 200
_RAY = 3 * np.linspace(0, 1, 14) ** 2  # distances along a factor's coordinate, closer at the start


def _better(new: TrialFactors, old: TrialFactors) -> bool:
    return new.value < old.value * (1 - 1e-11) - 1e-15


def _best(points: list[TrialFactors]) -> TrialFactors:
    return min(points, key=lambda point: point.value)


def _nearby_minimum(problem: PenaltyProblem, point: TrialFactors) -> TrialFactors:
    """Return a nearby minimum: solve the point's cell, and cross its kinks while that helps."""
    solved = problem.solve(point.y, point.cell)
    point = solved if solved.value <= point.value * (1 + 1e-6) + 1e-9 else point
    for _ in range(_MOST_MOVES):
        kinks = np.flatnonzero(np.abs(problem.designs.leads(point.y, point.cell)[0]) < _ON_KINK)
        for crossed in [*([kinks] if kinks.size > 1 else []), *kinks[:_NEIGHBOURS]]:
            cell = point.cell.copy()
            cell[crossed] ^= True
            if _better(beyond := problem.solve(point.y, cell), point):
                point = beyond
                break
        else:
            break
    return point


def descend(problem: PenaltyProblem, start: Array) -> TrialFactors:
    """Return a minimum downhill of `start`."""
    return _nearby_minimum(problem, problem.solve(start, None))


def _sequences(problem: PenaltyProblem, y: Array) -> list[Array]:
    """Return the orders in which kinks are passed as one factor at a time rises, or falls."""
    designs, sequences = problem.designs, {}
    here, slopes = designs.leads(y)
    side = np.where(here > 0, 1.0, -1.0)
    for axis in np.eye(len(y))[np.abs(slopes).max(axis=0) > _ON_KINK]:
        for direction in (axis, -axis):
            leads = side * np.array(
                [here, *(designs.leads(y + t * direction)[0] for t in _RAY[1:])]
            )
            passed = np.flatnonzero((leads < 0).any(axis=0))
            after = (leads[:, passed] < 0).argmax(axis=0)
            last, first = leads[after - 1, passed], leads[after, passed]
            distance = _RAY[after - 1] + np.diff(_RAY)[after - 1] * last / (last - first)
            order = passed[np.argsort(distance, kind="stable")]
            sequences[order.tobytes()] = order
    return list(sequences.values())


def _strides(most: int) -> Iterator[int]:
    count = 1
    while count < most:
        yield count
        count = count + 1 if count < _NEIGHBOURS else int(count * _STRIDE)
    if most:
        yield most


def _local_minima(
    problem: PenaltyProblem, point: TrialFactors, sequence: Array
) -> Iterator[TrialFactors]:
    """Pass more and more of a sequence of kinks, and yield each cell that beats its neighbours."""
    points = [point]
    for count in _strides(len(sequence)):
        cell = point.cell.copy()
        cell[sequence[:count]] ^= True
        points.append(problem.solve(points[-1].y, cell))
        if points[-1].value > 2 * point.value + 1e-9 and count >= _NEIGHBOURS:
            break  # minima beyond such a rise are left to the scattered starts
    for index, here in enumerate(points[1:], 1):
        if here is _best(points[index - 1 : index + 2]) and here.value < np.inf:
            yield here


def lowest_minimum(problem: PenaltyProblem, start: Array) -> TrialFactors:
    """Return the best of the minima found from scattered starts, and among neighbouring cells."""
    designs = problem.designs
    count = 12 + 2 * len(start) if designs.kinks.size else 2
    scattered = np.random.default_rng(0).uniform(*problem.bounds, (count, len(start)))
    safest = designs.upper if problem.limits is None else problem.limits.safest
    found = [problem.solve(y, None) for y in (start, safest, *scattered)]
    found.append(problem.point(safest))  # meets the limits, if any point does
    by_cell = {each.cell.tobytes(): each for each in sorted(found, key=lambda x: -x.value)}
    best = _best(
        [_nearby_minimum(problem, each) for each in by_cell.values() if each.value < np.inf]
    )
    for _ in range(_MOST_MOVES if designs.kinks.size else 0):
        sequences = _sequences(problem, best.y)
        minima = [x for sequence in sequences for x in _local_minima(problem, best, sequence)]
        rival = _best([best, *(_nearby_minimum(problem, each) for each in minima)])
        if not _better(rival, best):
            break
        best = rival
    return best
