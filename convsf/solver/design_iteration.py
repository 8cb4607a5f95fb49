"""The iteration of Hasofer, Lind, Rackwitz and Fiessler (1978), for many limit states at once.

Each step goes to the nearest point of the limit state's tangent plane. The part of the step that
runs along the plane is scaled by a secant, as Barzilai and Borwein (1988) do. It then converges on
a strongly curved surface too, and leaves a saddle.
"""

from collections.abc import Callable

import numpy as np

from convsf.laws.base import REACH
from convsf.numerics.arrays import Array, clip, quiet
from convsf.solver.general.event import squares

DISTANCE_ERROR = 1e-10  # of a settled point: about the square of its last step
_LAST_STEP = 3e-6
_DIFFERENCE = 1e-7  # balances a forward difference's rounding against its truncation
CENTRAL_DIFFERENCE = 1e-5  # the same for a central one
_LONGEST_STEP = 3.0  # a tangent at the medians can point far beyond a lognormal variable's design
_MOST_STEPS = 60
_RIDGE = 1e-12  # keeps the equations of two parallel surfaces solvable

# The cases, and scores[case, point, variable], give values[case, point, function].
Surfaces = Callable[[Array, Array], Array]


@quiet
def settle(surfaces: Surfaces, starts: Array, central: bool = False) -> Array:
    """Return for each case the locally nearest point at which all functions are 0, or NaN.

    There is one function for a smooth limit state, and one more for each corner that is held.
    `central` is for a function of which little is known. Its differences cost twice as much, but
    bear the noise of inner iterations; and its first step is short, to stay with a small region.
    """
    count, size = starts.shape
    stencil, ends = np.eye(size + 1, size, -1), np.full((count, size), np.nan)
    step, reach = (CENTRAL_DIFFERENCE, np.inf) if central else (_DIFFERENCE, REACH)
    stencil = step * (np.vstack([stencil, -stencil[1:]]) if central else stencil)
    left, u, before = np.arange(count), starts, starts
    along_before, scale = np.zeros((count, size)), np.full(count, 0.1 if central else 1.0)
    for _ in range(_MOST_STEPS):
        values = surfaces(left, u[:, None] + stencil)
        ahead, behind = values[:, 1 : size + 1], values[:, size + 1 :]
        rises = (ahead - behind) / 2 if central else ahead - values[:, :1]
        lengths = np.linalg.norm(rises, axis=1)
        normals, gaps = rises / lengths[:, None], step * values[:, 0] / lengths
        cosines = normals.transpose(0, 2, 1) @ normals + _RIDGE * np.eye(gaps.shape[1])
        heights = np.stack([gaps, (u[:, None] @ normals)[:, 0]], axis=-1)
        beyond, across = (normals @ np.linalg.solve(cosines, heights)).transpose(2, 0, 1)
        along, gap = u - across, np.sqrt(squares(beyond))
        settled = gap**2 + squares(along) < _LAST_STEP**2
        ends[left[settled]] = (across - beyond)[settled]

        removed = (along_before * (along_before - along)).sum(axis=1)
        secant = np.where(removed > 0, scale * squares(along_before) / removed, 2 * scale)
        scale = clip(secant, 0.02, np.where(gap < 0.3, 4.0, 1.0))
        longest = np.maximum(_LONGEST_STEP, 0.5 * np.sqrt(squares(u)))
        after = u - np.minimum(1, longest / gap)[:, None] * beyond - scale[:, None] * along
        lost = ~np.isfinite(gap)  # flat or undefined: go half the way back
        after[lost], along[lost] = 0.5 * (u + before)[lost], 0.0
        going = ~settled & (squares(after) < reach**2) & (squares(after - u) > 0)
        if not going.any():
            break
        before = np.where(lost[:, None], before, u)[going]
        left, u, along_before, scale = left[going], after[going], along[going], scale[going]
    return ends
