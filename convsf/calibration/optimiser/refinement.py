"""The last digits of a minimum, its error, and whether it is the only one.

Newton's method in the null space of the active constraints: Nocedal and Wright, Numerical
Optimization, 2nd edition, section 16.2.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from convsf.calibration.optimiser.local_minimum import SLACK, PenaltyProblem, TrialFactors, minimise
from convsf.numerics.arrays import Array, clip

_ACTIVE = 1e-8  # a constraint this close to zero binds; SLSQP leaves about as much
_RANK = 1e-9  # singular values under this share of the largest are rounding errors
_DIFFERENCE = 1e-5  # the step of central differences: about the cube root of the rounding error


@dataclass(frozen=True)
class _Newton:
    """Newton's step along the constraints that bind, and how it answers to errors."""

    step: Array
    per_gradient: Array
    per_limit: Array


def _distances(problem: PenaltyProblem, y: Array, cell: Array) -> tuple[Array, Array]:
    """Return the constraints and the distances to the bounds, with their derivatives."""
    values, slopes = problem.constraints(y, cell)
    low, high = problem.bounds
    unit = np.eye(len(y))
    return np.concatenate([values, y - low, high - y]), np.concatenate([slopes, unit, -unit])


def _influential(problem: PenaltyProblem, point: TrialFactors) -> Array:
    """Return the situations that count: those with weight, and those at the lowest allowed β."""
    counted = problem.weight > 0
    if problem.limits is not None:
        counted |= problem.designs(point.y, point.cell)[0] < problem.limits.u + _ACTIVE
    return np.flatnonzero(counted)


def neutral_directions(problem: PenaltyProblem, point: TrialFactors) -> Array:
    """Return, as columns, the changes of the free factors that change no design."""
    slopes = problem.designs(point.y, point.cell)[1][_influential(problem, point)]
    return linalg.null_space(np.linalg.qr(slopes, mode="r"), _RANK)


def _newton(problem: PenaltyProblem, point: TrialFactors) -> _Newton:
    from scipy.optimize import nnls

    y, cell = point.y, point.cell
    gradient = problem.cost(y, cell)[1]
    values, slopes = _distances(problem, y, cell)
    binding = np.flatnonzero(values < _ACTIVE)
    multipliers = (
        nnls(slopes[binding].T, gradient, maxiter=1000)[0] if binding.size else np.empty(0)
    )
    binding, multipliers = binding[multipliers > 1e-12], multipliers[multipliers > 1e-12]

    def lagrangian_slope(y: Array) -> Array:
        return problem.cost(y, cell)[1] - multipliers @ _distances(problem, y, cell)[1][binding]

    moves = _DIFFERENCE * np.eye(len(y))
    hessian = np.array([lagrangian_slope(y + d) - lagrangian_slope(y - d) for d in moves])
    hessian = (hessian + hessian.T) / (4 * _DIFFERENCE)

    # Neutral directions are held still, except as far as a binding constraint needs them.
    normals, neutral = slopes[binding], neutral_directions(problem, point)
    if binding.size and neutral.size:
        _, sizes, turns = np.linalg.svd(normals @ neutral)
        neutral = neutral @ turns[np.count_nonzero(sizes > 1e-7) :].T
    held = np.vstack([normals, neutral.T])
    along = linalg.null_space(held, _RANK) if held.size else np.eye(len(y))
    per_gradient = along @ np.linalg.pinv(along.T @ hessian @ along, 1e-14) @ along.T
    per_constraint = (np.eye(len(y)) - per_gradient @ hessian) @ np.linalg.pinv(held, _RANK)
    per_constraint = per_constraint[:, : binding.size]
    limited = 0 if problem.limits is None else len(problem.limits.u)
    step = -per_gradient @ gradient - per_constraint @ values[binding]
    return _Newton(step, per_gradient, per_constraint[:, binding < limited])


def _refine(problem: PenaltyProblem, point: TrialFactors) -> TrialFactors:
    """Take Newton's steps, which find digits that comparing values of the penalty cannot."""
    for _ in range(8):
        step = _newton(problem, point).step
        values, slopes = _distances(problem, point.y, point.cell)
        fall = -slopes @ step
        blocked = (values >= _ACTIVE) & (fall > values)
        step *= (values[blocked] / fall[blocked]).min(initial=1.0)
        moved = problem.point(clip(point.y + step, *problem.bounds), point.cell, slack=_ACTIVE)
        if not moved.value <= point.value * (1 + 1e-6) + 1e-9:
            break
        point = moved
        if np.abs(step).max() < 1e-9:
            break
    return point


def _nearest_to_present(problem: PenaltyProblem, point: TrialFactors) -> TrialFactors:
    """Return, of the factors that give the same designs as `point`, those that change least."""
    neutral = neutral_directions(problem, point)
    if not neutral.size:
        return point
    u, slopes = problem.designs(point.y, point.cell)
    rows = _influential(problem, point)
    pivots = linalg.qr(slopes[rows].T, mode="r", pivoting=True)[1]
    rows = rows[pivots[: len(point.y) - neutral.shape[1]]]

    def change(y: Array) -> tuple[Array, Array]:
        new, slopes = problem.designs(y, point.cell)
        return (new - u)[rows], slopes[rows]

    def constraints(y: Array) -> tuple[Array, Array]:
        values, slopes = problem.constraints(y, point.cell)
        return values + 0.5 * SLACK, slopes  # one that binds must not contradict `change`

    present = problem.designs.present
    y = minimise(
        lambda y: (0.5 * float(np.sum((y - present) ** 2)), y - present),
        constraints,
        point.y,
        problem.bounds,
        np.ones(len(present)),
        held=change if rows.size else None,
    )
    moved = problem.point(y, point.cell, slack=_ACTIVE)
    return moved if moved.value <= point.value * (1 + 1e-6) + 1e-9 else point


def finish(problem: PenaltyProblem, point: TrialFactors) -> TrialFactors:
    """Return a minimum to its last digits; of equally good ones, that closest to the present."""
    return _refine(problem, _nearest_to_present(problem, _refine(problem, point)))


def factor_errors(problem: PenaltyProblem, point: TrialFactors) -> tuple[Array, Array]:
    """Return the errors of the free factors, and tell which of them are not determined.

    An error is the step still to go, and what the errors of β can move the factor by.
    """
    newton = _newton(problem, point)
    u, slopes = problem.designs(point.y, point.cell)
    pull = problem.weight * (problem.penalty.slope_error(u) + 1e-13)
    errors = 2 * np.abs(newton.step) + pull @ np.abs(slopes @ newton.per_gradient) + 1e-12
    if problem.limits is not None:
        errors += np.abs(newton.per_limit).sum(axis=1) * problem.limits.error
    errors *= problem.designs.scales(point.y)
    undetermined = np.abs(neutral_directions(problem, point)).max(axis=1, initial=0.0) > 1e-7
    if undetermined.any():  # the choice among equals shares out their errors, and has its own
        errors[undetermined] = 2 * errors[undetermined].max() + 1e-6
    return errors, undetermined
