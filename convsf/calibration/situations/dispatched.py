"""A situation whose margin goes to the solver's dispatcher, which takes one margin at a time.

The factors act on it through z alone, and β is a smooth function of ln z. So what has been solved
is kept, and a further z is solved only if interpolation is not shown to be accurate enough there.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from convsf.calibration.situations.layout import SituationBlock
from convsf.errors import InputError
from convsf.model import Normal
from convsf.solver.dispatch import Solver
from convsf.solver.estimate import Estimate

_ANY_Z = Normal(1, std=1)  # holds the place of z in the graph of a margin
_MOST_POINTS = 8  # of one interpolation
_LEAST_GAP = 0.2  # between two of those, as a share of their distance; closer ones magnify errors
_MAGNIFIED = 4.0  # interpolation may multiply by this an error that the solver could not lower


def _interpolated(known: dict[float, Estimate], u: float) -> tuple[float, float]:
    """Return β at `u` from the nearest solved points, and its error: infinite outside them.

    The points are added one by one. The changes that the last two made stand for all the rest.
    """
    points: list[float] = []
    values: list[float] = []
    best = math.nan, math.inf
    for point in sorted(known, key=lambda x: abs(x - u)):
        if len(points) == _MOST_POINTS:
            break
        if any(abs(point - x) < _LEAST_GAP * abs(point - u) for x in points):
            continue
        points.append(point)
        weights = np.array([math.prod((u - y) / (x - y) for y in points if y != x) for x in points])
        values.append(float(weights @ [known[x].beta for x in points]))
        if len(points) > 2 and min(points) <= u <= max(points):
            error = np.abs(np.diff(values[-3:])).sum()
            error += np.abs(weights) @ [known[x].beta_error for x in points]
            best = min(best, (values[-1], float(error)), key=lambda pair: pair[1])
    return best


class DispatchedSituation(NamedTuple):
    """One situation, and by ln z each solution with the tolerance that was asked of it."""

    name: str
    block: SituationBlock
    solved: dict[float, tuple[Estimate, float]]

    @classmethod
    def of(cls, name: str, block: SituationBlock, kept: dict[Any, Any]) -> "DispatchedSituation":
        """Return the situation. Through `kept`, those with one margin share their solutions."""
        return cls(name, block, kept.setdefault(block.margin(_ANY_Z).key, {}))

    def _known(self, u: float, rtol: float, accepted: float) -> Estimate | None:
        """Return what the solutions so far say of `u`, if solving it would hardly be better."""
        if u in self.solved and (self.solved[u][0].within(rtol) or self.solved[u][1] <= rtol):
            return self.solved[u][0]
        missed = [x.error / x.pf for x, asked in self.solved.values() if x.error > asked * x.pf > 0]
        rtol = max(rtol, min(_MAGNIFIED * min(missed, default=0.0), accepted))
        usable = {x: y for x, (y, _) in self.solved.items() if y.within(rtol) and 0 < y.pf < 1}
        beta, error = _interpolated(usable, u)
        pf, most = special.ndtr([-beta, error - beta]).tolist()
        if not most - pf <= rtol * pf:
            return None
        nearest = usable[min(usable, key=lambda x: abs(x - u))]
        return nearest._replace(pf=pf, error=most - pf, beta=beta, beta_error=error)

    def at(self, z: float, solver: Solver, rtol: float, accepted: float) -> Estimate:
        """Return Pf at one z. The error aimed at is `rtol`, and at worst it is `accepted`."""
        if (found := self._known(u := math.log(z), rtol, accepted)) is None:
            try:
                found = solver.probability(self.block.margin(z), rtol)
            except InputError as error:
                raise InputError(f"{self.name}: {error}") from None
            self.solved[u] = found, rtol
        return found
