"""Integration over one or two shared variables, on panels that are halved until they are resolved.

It is slower than the product rule, but follows a thin band beside a pole, and any steep integrand.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from convsf.laws.base import log_phi
from convsf.numerics.arrays import Array, clip
from convsf.numerics.quadrature import integrate
from convsf.solver.cuts.conditioning import Conditioning
from convsf.solver.cuts.plan import Scores

_REACH = 12.0  # of the scores; 4e-33 lies beyond, and is added to the error
_EDGES = np.linspace(-_REACH, _REACH, 13)
_SCAN = np.linspace(-_REACH, _REACH, 97)  # where each inequality is looked at for a change
_SECTIONS, _ROUNDS = 16, 11  # they narrow a step of the scan to 1e-14
_PANEL_SHARE = 0.02  # of the tolerance: about a dozen panels count, and _SAFETY multiplies them
_SAFETY = 3.0  # the quadrature's estimate holds at a kink, but is only about right at a step
COST = 1000  # about the evaluations along one axis, with those of the scan

_Signs = Callable[[Scores], Sequence[Array]]


def _changes(signs: _Signs, scores: Scores, axis: int, scan: Array) -> tuple[Array, Array, Array]:
    """Return very short intervals across each change of a sign, and the column that each is in."""

    def at(u: Array, columns: Array | slice) -> Array:
        taken = [u if i == axis else each[columns] for i, each in enumerate(scores)]
        return np.array([np.broadcast_to(each, u.shape) for each in signs(taken)])

    found = at(scan, slice(None))
    which, step, owner = np.nonzero(found[:, 1:] != found[:, :-1])
    low, each = scan[step, owner], np.arange(len(owner))
    width = scan[step + 1, owner] - low
    for _ in range(_ROUNDS if owner.size else 0):
        width = width / _SECTIONS
        found = at(low + width * np.arange(_SECTIONS + 1)[:, None], owner)[which, :, each]
        low = low + width * np.maximum((found != found[:, :1]).argmax(axis=1) - 1, 0)
    return low - width, low + 2 * width, owner


class Halving:
    """Integrates a conditional probability along `axes`, of which the last is the innermost."""

    def __init__(self, plan: Conditioning, axes: Sequence[int], rtol: float) -> None:
        self._plan, self._axes = plan, axes
        self._rtol = min(rtol, 1e-4) * _PANEL_SHARE  # a looser one saves nothing
        breaks = {x.function.key: x.function for x in plan.switches if x.kind in ("pole", "step")}
        self._breaks = [plan.functions.of(each).function for each in breaks.values()]
        self._kinks = plan.functions.kinks()

    def _panels(self, scores: Scores, axis: int) -> tuple[Array, Array, Array]:
        """Lay panels over an axis, with a very short one across each change of the signs."""
        count = len(scores[axis])
        fixed = np.append(_EDGES, self._kinks.get(axis, []))
        edges, owners = [np.tile(fixed, count)], [np.repeat(np.arange(count), len(fixed))]
        scan = np.repeat(_SCAN[:, None], count, axis=1)
        if self._breaks:
            # Between a pole and the point of the scan before it, a sign can change twice.
            *ends, owner = _changes(lambda u: [f(u) < 0 for f in self._breaks], scores, axis, scan)
            edges += ends
            owners += [owner, owner]
            order = np.argsort(owner)
            rank = np.arange(owner.size) - np.searchsorted(owner[order], owner[order])
            added = np.full((2, rank.max(initial=-1) + 1, count), _REACH)
            added[:, rank, owner[order]] = np.array(ends)[:, order]
            scan = np.sort(np.concatenate([scan, *added]), axis=0)
        *ends, owner = _changes(lambda u: self._plan.signs(u, axis), scores, axis, scan)
        every = clip(np.concatenate([*edges, *ends]), -_REACH, _REACH)
        owner = np.concatenate([*owners, owner, owner])
        order = np.lexsort([every, owner])
        every, owner = every[order], owner[order]
        kept = np.flatnonzero(every[1:] > every[:-1])
        return every[kept], every[kept + 1], owner[kept]

    def _integral(self, scores: Scores, depth: int, atol: Array) -> tuple[Array, Array]:
        """Integrate along the axes from `depth` on, for each entry of the flat `scores`."""
        axis = self._axes[depth]

        def integrand(u: Array, owner: Array) -> tuple[Array, Array]:
            taken = [u if i == axis else each[owner] for i, each in enumerate(scores)]
            density = np.exp(log_phi(u))
            if axis == self._axes[-1]:
                p, error = self._plan.probability(taken)
            else:
                flat = [each.ravel() for each in np.broadcast_arrays(*taken)]
                inner = self._integral(flat, depth + 1, (atol[owner] / density / _REACH).ravel())
                p, error = (each.reshape(u.shape) for each in inner)
            return density * p, density * error

        panels = self._panels(scores, axis)
        return integrate(integrand, *panels, len(atol), rtol=self._rtol, atol=atol, closed=True)

    def rough(self) -> float:
        """Return roughly the expectation over these axes, where the others have the score 0."""
        scores: Scores = [0.0] * len(self._plan.shared)
        grid = np.meshgrid(*[_SCAN[::2]] * len(self._axes), indexing="ij", sparse=True)
        for axis, u in zip(self._axes, grid, strict=True):
            scores[axis] = u
        weights = np.exp(sum(log_phi(u) for u in grid)) * (_SCAN[2] - _SCAN[0]) ** len(grid)
        return float((self._plan.probability(scores)[0] * weights).sum())

    def expectation(self, scores: Scores, rough: float) -> tuple[Array, Array]:
        """Return the expectation for each point of the other axes, and its error.

        `rough` is about the mean of those. It says what is too small to be worth halving for.
        """
        scores = [0.0 if axis in self._axes else u for axis, u in enumerate(scores)]
        shape = np.broadcast_shapes(*map(np.shape, scores))
        flat = [np.broadcast_to(u, shape).ravel() for u in scores]
        p, error = self._integral(flat, 0, np.full(flat[0].size, 0.1 * self._rtol * rough))
        beyond = 2 * len(self._axes) * float(special.ndtr(-_REACH))
        return p.reshape(shape), _SAFETY * error.reshape(shape) + beyond
