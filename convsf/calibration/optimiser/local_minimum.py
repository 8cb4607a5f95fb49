"""The penalty to minimise over the free factors, its constraints, and a local solver."""

import contextlib
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from convsf.calibration.optimiser.design_space import DesignSpace
from convsf.calibration.optimiser.penalties import Penalty
from convsf.numerics.arrays import Array, clip

SLACK = 1e-10  # by how much a point may miss a constraint
_BATCH = 24  # constraints that are added at a time; its cost grows with their square
_EXACT = {"ftol": 1e-14, "maxiter": 200}  # a rough descent stops sooner: on a kink it only zigzags
_LIMIT_MARGIN = 1e-9  # in ln z, so that the slack cannot take a β under the lowest allowed
_STALLS, _LEAST_MOVE = 4, 1e-7  # so many steps that move less are no progress; empirical

Smooth = Callable[[Array], tuple[Array, Array]]  # values and their derivatives


class _StalledError(Exception):
    """The local solver no longer moves."""


def minimise(
    cost: Callable[[Array], tuple[float, Array]],
    constraints: Smooth,
    start: Array,
    bounds: tuple[Array, Array],
    scale: Array,
    *,
    rough: bool = False,
    held: Smooth | None = None,
) -> Array:
    """Minimise `cost` in `bounds`, with `constraints` ≥ 0 and `held` = 0; `scale` is a step.

    The method is SLSQP (Kraft, DFVLR-FB 88-28, 1988). Few of the many constraints can bind, so it
    is given the tightest, and any that it then breaks.
    """
    from scipy import optimize

    def constraint(kind: str, function: Smooth, rows: Array | slice) -> dict[str, object]:
        return {
            "type": kind,
            "fun": lambda t: function(start + scale * t)[0][rows],
            "jac": lambda t: function(start + scale * t)[1][rows] * scale,
        }

    def scaled(t: Array) -> tuple[float, Array]:
        value, slope = cost(start + scale * t)
        return value, slope * scale

    visited: list[Array] = []

    def stop_if_stalled(t: Array) -> None:
        # Where the constraints cannot all be met, SLSQP would use up its iterations on one spot.
        visited.append(t.copy())
        if len(visited) > _STALLS and np.ptp(visited[-_STALLS - 1 :], axis=0).max() < _LEAST_MOVE:
            raise _StalledError

    low, high = ((bound - start) / scale for bound in bounds)
    options = {"ftol": 1e-10, "maxiter": 10 + 3 * len(start)} if rough else _EXACT
    y, watched = start, np.argsort(constraints(start)[0])[:_BATCH]
    while True:
        given = [constraint("ineq", constraints, watched)] if watched.size else []
        given += [constraint("eq", held, slice(None))] if held else []
        visited.clear()
        with warnings.catch_warnings(), contextlib.suppress(_StalledError):
            # SciPy 1.15 says so whenever it clips a step that is a rounding error too long.
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            found = optimize.minimize(
                scaled, np.zeros(len(y)), jac=True, method="SLSQP", options=options,
                bounds=optimize.Bounds(low, high), constraints=given, callback=stop_if_stalled,
            )  # fmt: skip
            visited.append(found.x)
        y = clip(start + scale * np.nan_to_num(visited[-1]), *bounds)
        values = constraints(y)[0]
        broken = np.setdiff1d(np.flatnonzero(values < -SLACK), watched)
        if not broken.size or values[watched].min() < -1e-6:  # done, or there is no way
            return y
        watched = np.append(watched, broken[np.argsort(values[broken])[:_BATCH]])


@dataclass(frozen=True)
class TrialFactors:
    """The coordinates of the free factors, a cell that they belong to, and the penalty there."""

    y: Array
    cell: Array
    value: float


class LowerLimits(NamedTuple):
    """The u at which each situation has the lowest allowed β, and the safest factors for them."""

    u: Array
    error: float
    safest: Array

    @classmethod
    def of(cls, designs: DesignSpace, z: Array, error: Array) -> "LowerLimits":
        """Make them from the required z and its relative error."""
        u = np.log(z) + error + _LIMIT_MARGIN
        corner = np.where(designs.raises_z(designs.present), designs.upper, designs.lower)
        limits = cls(u, 2 * float(error.max()) + _LIMIT_MARGIN, corner)
        if limits.are_met(designs):
            return limits

        # A factor may raise some designs and lower others. Maximise the least room t above u.
        def room(x: Array) -> tuple[Array, Array]:
            reached, slopes = designs(x[:-1])
            return reached - u - x[-1], np.column_stack([slopes, np.full(len(u), -1.0)])

        least, unit = (designs(corner)[0] - u).min(), np.eye(len(corner) + 1)[-1]
        bounds = np.append(designs.lower, least), np.append(designs.upper, 1.0)
        x = minimise(
            lambda x: (-x[-1], -unit), room, np.append(corner, least), bounds, 1 + 0 * unit
        )
        return limits._replace(safest=x[:-1])

    def are_met(self, designs: DesignSpace) -> bool:
        """Say whether any factors within the bounds meet the limits."""
        return bool((designs(self.safest)[0] >= self.u).all())


class PenaltyProblem:
    """A study's weighted penalty, and the `limits` on its designs."""

    def __init__(self, designs: DesignSpace, penalty: Penalty, limits: LowerLimits | None) -> None:
        self.designs, self.penalty, self.limits = designs, penalty, limits
        self.weight = designs.situations.weight
        self.bounds = designs.lower, designs.upper

    def cost(self, y: Array, cell: Array | None = None) -> tuple[float, Array]:
        """Return the weighted penalty and its gradient."""
        u, slopes = self.designs(y, cell)
        penalty, rate = self.penalty(u)
        return float(self.weight @ penalty), (self.weight * rate) @ slopes

    def constraints(self, y: Array, cell: Array | None = None) -> tuple[Array, Array]:
        """Return the room above the limits and within a cell's boundaries, and its derivatives."""
        values, slopes = [np.empty(0)], [np.empty((0, len(y)))]
        if self.limits is not None:
            u, du = self.designs(y, cell)
            values.append(u - self.limits.u)
            slopes.append(du)
        if cell is not None and cell.size:
            lead, dlead = self.designs.leads(y, cell)
            side = np.where(cell, 1.0, -1.0)
            values.append(side * lead)
            slopes.append(side[:, None] * dlead)
        return np.concatenate(values), np.concatenate(slopes)

    def point(self, y: Array, cell: Array | None = None, slack: float = SLACK) -> TrialFactors:
        """Judge `y` by the rule itself. A point under the limits has an infinite penalty."""
        allowed = self.constraints(y)[0].min(initial=0.0) >= -slack
        value = self.cost(y)[0] if allowed else math.inf
        if cell is None or self.constraints(y, cell)[0].min(initial=0.0) < -slack:
            cell = self.designs.cell(y)
        return TrialFactors(y, cell, value if math.isfinite(value) else math.inf)

    def solve(self, start: Array, cell: Array | None) -> TrialFactors:
        """Return the best point of a cell; without one, descend roughly across the kinks."""
        start = clip(start, *self.bounds)
        stiffness = self.penalty.stiffness * (self.weight @ self.designs(start, cell)[1] ** 2)
        y = minimise(
            lambda y: self.cost(y, cell),
            lambda y: self.constraints(y, cell),
            start,
            self.bounds,
            1 / np.sqrt(np.maximum(stiffness, 1e-5 * self.penalty.stiffness)),
            rough=cell is None,
        )
        return self.point(y, cell, slack=1e-8)
