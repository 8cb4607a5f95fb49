"""The penalty to minimise over the free factors, its constraints, and a local solver."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from convsf.calibration.designs import Designs
from convsf.calibration.objectives import Penalty
from convsf.numerics.arrays import Array, clip

SLACK = 1e-10  # by how much a point may miss a constraint
_BATCH = 24

Smooth = Callable[[Array], tuple[Array, Array]]  # values and their derivatives


def minimise(
    cost: Callable[[Array], tuple[float, Array]],
    margins: Smooth,
    start: Array,
    bounds: tuple[Array, Array],
    scale: Array,
    *,
    rough: bool = False,
    held: Smooth | None = None,
) -> Array:
    """Minimise `cost` within `bounds`, with `margins` ≥ 0 and `held` = 0; `scale` is a unit step.

    Few of the many margins can bind, so SLSQP is given the tightest, and any that it then breaks.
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

    low, high = ((bound - start) / scale for bound in bounds)
    options = {"ftol": 1e-11, "maxiter": 60} if rough else {"ftol": 1e-14, "maxiter": 300}
    y, watched = start, np.argsort(margins(start)[0])[:_BATCH]
    while True:
        constraints = [constraint("ineq", margins, watched)] if watched.size else []
        constraints += [constraint("eq", held, slice(None))] if held else []
        with warnings.catch_warnings():
            # SciPy 1.15 says so whenever it clips a step that is a rounding error too long.
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            t = optimize.minimize(
                scaled, np.zeros(len(y)), jac=True, method="SLSQP", options=options,
                bounds=optimize.Bounds(low, high), constraints=constraints,
            ).x  # fmt: skip
        y = clip(start + scale * np.nan_to_num(t), *bounds)
        values = margins(y)[0]
        broken = np.setdiff1d(np.flatnonzero(values < -SLACK), watched)
        if not broken.size or values[watched].min() < -1e-6:  # done, or there is no way
            return y
        watched = np.append(watched, broken[np.argsort(values[broken])[:_BATCH]])


@dataclass(frozen=True)
class Point:
    """The logarithms of the free factors, a cell that they belong to, and the penalty there."""

    y: Array
    cell: Array
    value: float


class Problem:
    """A study's weighted penalty. `floor` is each situation's lowest u, with its `floor_error`."""

    def __init__(
        self, designs: Designs, penalty: Penalty, floor: Array | None, floor_error: float
    ) -> None:
        self.designs, self.penalty = designs, penalty
        self.floor, self.floor_error = floor, floor_error
        self.weight = designs.situations.weight
        self.bounds = designs.lower, designs.upper
        self._last: tuple[bytes, tuple[Array, Array]] | None = None

    def design(self, y: Array, cell: Array | None) -> tuple[Array, Array]:
        """Return u and du/dy. The solver asks for each point several times."""
        key = y.tobytes() + (b"" if cell is None else cell.tobytes())
        if self._last is None or self._last[0] != key:
            self._last = key, self.designs(y, cell)
        return self._last[1]

    def cost(self, y: Array, cell: Array | None = None) -> tuple[float, Array]:
        """Return the weighted penalty and its gradient."""
        u, slopes = self.design(y, cell)
        penalty, rate = self.penalty(u)
        return float(self.weight @ penalty), (self.weight * rate) @ slopes

    def margins(self, y: Array, cell: Array | None = None) -> tuple[Array, Array]:
        """Return the room above the floor and within a cell's walls, and its derivatives."""
        values, slopes = [np.empty(0)], [np.empty((0, len(y)))]
        if self.floor is not None:
            u, du = self.design(y, cell)
            values.append(u - self.floor)
            slopes.append(du)
        if cell is not None and cell.size:
            lead, dlead = self.designs.leads(y)
            side = np.where(cell, 1.0, -1.0)
            values.append(side * lead)
            slopes.append(side[:, None] * dlead)
        return np.concatenate(values), np.concatenate(slopes)

    def point(self, y: Array, cell: Array | None = None, slack: float = SLACK) -> Point:
        """Judge `y` by the rule itself. A point under the floor has an infinite penalty."""
        allowed = self.margins(y)[0].min(initial=0.0) >= -slack
        value = self.cost(y)[0] if allowed else math.inf
        if cell is None or self.margins(y, cell)[0].min(initial=0.0) < -slack:
            cell = self.designs.cell(y)
        return Point(y, cell, value if math.isfinite(value) else math.inf)

    def solve(self, start: Array, cell: Array | None) -> Point:
        """Return the best point of a cell; without one, go roughly downhill across the kinks."""
        start = clip(start, *self.bounds)
        stiffness = self.penalty.stiffness * (self.weight @ self.design(start, cell)[1] ** 2)
        y = minimise(
            lambda y: self.cost(y, cell),
            lambda y: self.margins(y, cell),
            start,
            self.bounds,
            1 / np.sqrt(np.maximum(stiffness, 1e-5 * self.penalty.stiffness)),
            rough=cell is None,
        )
        return self.point(y, cell, slack=1e-8)
