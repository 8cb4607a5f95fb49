"""The descent to a design point in few evaluations, of a margin whose output may be rounded."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from convsf.numerics.arrays import Array, quiet
from convsf.solver.scores import Function

# In scores. An output of five digits then gives a slope to about 1 %, and so does a usual
# curvature. Both move β only by their squares.
_DIFFERENCE = 0.03
_LONGEST_STEP = 5.0
_ON_SURFACE = 0.01  # the last step to the surface is taken unseen, and is good to about 1 %
_SETTLED = 2e-4  # in β
_SETTLED_IF_NOISY = 5e-3
_MOST_STEPS = 30


class Descent(NamedTuple):
    """The best point of a descent.

    `beta` is below 0 if the origin is on the failing side. `doubt` is about how far it may be
    from the design point's.
    """

    beta: float
    normal: Array  # the unit vector towards failure
    slope: float
    doubt: float
    settled: bool = False

    @property
    def point(self) -> Array:
        return self.beta * self.normal


@quiet
def descend(margin: Function, start: Array, room: Callable[[], float]) -> Descent | None:
    """Descend in steps of n + 1 evaluations while there is `room`; None if the start has no slope.

    This is the iteration of Hasofer, Lind, Rackwitz and Fiessler (1978), with forward
    differences. Its step along the surface is scaled by a secant (Barzilai and Borwein, 1988).
    """
    stencil = _DIFFERENCE * np.eye(start.size + 1, start.size, -1)
    u, before, best = start, None, None
    across_before, scale, stalled = np.zeros(start.size), 1.0, 0
    for _ in range(_MOST_STEPS):
        if room() < len(stencil):
            break
        values = margin(u + stencil)
        fall = (values[0] - values[1:]) / _DIFFERENCE
        if not 0 < (slope := math.hypot(*fall)) < math.inf:  # flat, or a call failed
            if before is None:
                return None
            u = 0.5 * (u + before)
            continue
        normal, gap = fall / slope, values[0] / slope
        across = u - (u @ normal) * normal
        # The design point lies about between the tangent plane's distance and the point's own.
        plane = float(u @ normal + gap)
        radius = math.copysign(math.hypot(plane, *across), plane)
        doubt = 2 * abs(radius - plane) + abs(gap) * min(_ON_SURFACE + abs(gap), 1.0)
        if best is None or doubt < best.doubt:
            stalled = 0 if best is None or doubt < 0.5 * best.doubt else stalled + 1
            best = Descent(0.5 * (plane + radius), normal, slope, doubt)
        else:
            stalled += 1
        if best.doubt < (_SETTLED_IF_NOISY if stalled else _SETTLED):
            return best._replace(settled=True)
        removed = across_before @ (across_before - across)
        secant = scale * (across_before @ across_before) / removed if removed > 0 else 1.0
        scale = min(max(secant, 0.1), 3.0 if abs(gap) < 0.3 else 1.0)
        step = min(max(gap, -_LONGEST_STEP), _LONGEST_STEP) * normal - scale * across
        u, before, across_before = u + step, u, across
    return best
