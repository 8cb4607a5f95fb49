"""The direction in which lines best cross an integrand's jumps, corners and steep slopes."""

import math

import numpy as np

from convsf.numerics.arrays import Array
from convsf.solver.general.event import squares, unit
from convsf.solver.general.search import standard_points
from convsf.solver.life.integrand import Integrand

# Distances are in deviations of the scores, as far as the readings leave them.
_NEAR = 7.5  # a corner that lies further from the peak has no weight
_STEEP = 1.5  # a probability whose score changes more quickly than this is almost a step
_JUMP, _CORNER = 4.0, 1.0  # how hard each pulls on the direction; no slope pulls more than a jump
_PROBES, _PROBE_WIDTH = 48, 2.2
_PARALLEL = 1 - 1e-9  # the cosine between surfaces that never meet
_STEP = 0.25  # of central differences


def _slopes(values: Array, size: int) -> Array:
    """Return the gradient of each column, as rows, from the values at a centre and beside it."""
    rises = values[1 : size + 1] - values[size + 1 : 2 * size + 1]
    return np.nan_to_num(rises.T / (2 * _STEP), posinf=0.0, neginf=0.0)


def line_direction(integrand: Integrand, centre: Array) -> tuple[Array, bool]:
    """Return a unit vector, and whether the integrand may have a corner across such lines.

    That is so where two corners meet, which takes two near the peak that are not parallel.
    """
    size, axes = centre.size, np.eye(centre.size)
    if size == 1:
        return axes[0], False
    moves = _STEP * np.vstack([np.zeros(size), axes, -axes])
    if integrand.readings:
        normals = _slopes(integrand.at(centre + 0.01 * moves).readings, size) / 0.01
        precisions, turn = np.linalg.eigh(axes + normals.T @ normals)
        axes = turn / np.sqrt(precisions)
    moves = np.vstack([moves, _PROBE_WIDTH * standard_points(_PROBES, size)])
    found = integrand.at(centre + moves @ axes.T, [*integrand.cuts, *integrand.hidden], tails=True)
    pulls, cornered = [], integrand.rough
    for index, values in enumerate(found.watched):
        slopes = _slopes(values, size)
        lengths = np.sqrt(squares(slopes))
        distances = np.nan_to_num(np.abs(values[0]) / lengths, nan=math.inf)
        nearest = distances.argmin()
        if distances[nearest] > _NEAR and not ((values > 0).any(0) & (values < 0).any(0)).any():
            continue
        if index >= len(integrand.cuts) or not lengths[nearest]:
            cornered = True
            continue
        pull = _JUMP if any(integrand.cuts[index] is x for x in integrand.jumps) else _CORNER
        pull /= 1 + (min(distances[nearest], _NEAR) / 3) ** 2
        pulls.append(pull * slopes[nearest] / lengths[nearest])
    cornered |= any(abs(unit(each) @ unit(pulls[0])) < _PARALLEL for each in pulls)
    tails = _slopes(found.tails, size)
    lengths = np.sqrt(squares(tails))
    # A probability that is 1 all around the peak has no say.
    distances = np.maximum(np.abs(found.tails[0]) - 3, 0) / lengths
    tails, lengths = (each[distances < _NEAR] for each in (tails, lengths))
    shares = np.minimum(_JUMP / lengths, 1.0) * np.minimum(lengths / _STEEP, 1.0) ** bool(pulls)
    total = np.zeros(size)
    for pull in sorted([*pulls, *(tails * shares[:, None])], key=squares, reverse=True):
        total += math.copysign(1.0, pull @ total) * pull
    if not total.any():
        total = _slopes(found.readings, size).sum(axis=0) + 1e-9
    total /= np.linalg.norm(total)
    cornered |= bool((squares(tails) - (tails @ total) ** 2 > _STEEP**2).any())
    return axes @ total / np.linalg.norm(axes @ total), cornered
