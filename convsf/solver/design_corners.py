"""The design points of one formula in many cases, with its corners read from the formula.

A *switch*, such as a min or a where, takes one of its *branches*. With every branch prescribed the
margin is smooth, and so is a corner at which two branches are held equal. So each such *piece*
gets a design point of its own, and the nearest of those that lie on the limit state is FORM's.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from convsf.model.distribution import Distribution
from convsf.model.evaluation import Variables, evaluate, steps
from convsf.numerics.arrays import Array, quiet
from convsf.solver.cuts.switches import CHOICES, choices_of
from convsf.solver.design_iteration import DISTANCE_ERROR, settle
from convsf.solver.general.event import squares

_PROBES, _PROBE_RADIUS = 64, 10.0  # a branch that governs at none of these points is left out
_MOST_PIECES = 729  # six switches of two branches; with more, only the plain iteration is run
_ON_SURFACE = 1e-9  # a margin below this share of its usual size is 0

Piece = Mapping[bytes, tuple[int, ...]]  # by switch: its branch, and those held equal to that


class CasePoints(NamedTuple):
    """Each case's design point in scores, and its β: NaN where none was found."""

    scores: Array
    beta: Array
    on_corner: Array


class CaseMargins:
    """A margin of the variables of `space`, and of `parameters` that differ from case to case.

    A parameter stands in the margin as a variable does. Its values are given by its key.
    """

    def __init__(
        self, margin: Distribution, space: Variables, parameters: Mapping[bytes, Array]
    ) -> None:
        self._margin, self._space, self._parameters = margin, space, parameters
        known = {x.key: x for x in space.variables} | {**parameters}
        random = frozenset().union(*(each.basics for each in space.variables))
        self.switches: list[Any] = [
            each
            for each in steps([margin], known)
            if each.node.kind in CHOICES and each.basics & random
        ]
        self._branches = {each.key: choices_of(each) for each in self.switches}
        self._steps = steps([*itertools.chain(*self._branches.values()), margin], known)
        self._wheres = {each.key for each in self.switches if each.node.kind == "where"}

    def _values(self, piece: Piece, cases: Array, scores: Array) -> dict[bytes, Any]:
        """Return the value of every part, at scores[case, point, variable]."""
        own = np.moveaxis(self._space.own_scores(scores), -1, 0)
        values = {key: column[cases, None] for key, column in self._parameters.items()}
        for variable, column in zip(self._space.variables, own, strict=True):
            values[variable.key] = variable.law.quantile(column.ravel()).reshape(column.shape)
        for each in self._steps:
            if each.key in piece:
                values[each.key] = values[self._branches[each.key][piece[each.key][0]].key]
            else:
                evaluate([each], values)
        return values

    def _at(self, cases: Array, points: Array, piece: Piece) -> Array:
        """Return the margin at one point for each case."""
        margins = self._values(piece, cases, points[:, None])[self._margin.key]
        return np.broadcast_to(margins, (len(cases), 1))[:, 0]

    def _signs(self, cases: Array) -> Array:
        """Return 1 where the medians are safe, and −1 where they fail."""
        return np.sign(self._at(cases, np.zeros((len(cases), len(self._space.variables))), {}))

    def _surfaces(
        self, piece: Piece, chosen: Array, cases: Array, scores: Array, face: bool = False
    ) -> Array:
        """Return the functions that are 0 on a piece. On the `face` of a step the margin is not."""
        values = self._values(piece, chosen[cases], scores)
        functions = [] if face else [values[self._margin.key]]
        for switch in self.switches if piece else ():
            first, *held = (values[self._branches[switch.key][i].key] for i in piece[switch.key])
            if held and switch.node.kind == "where":
                functions.append(values[switch.node.operands[0].key])
            else:
                functions += [first - other for other in held]
        return np.stack([each + np.zeros(scores.shape[:2]) for each in functions], axis=-1)

    def _pieces(self, values: Mapping[bytes, Any]) -> Iterator[tuple[Piece, int, Array]]:
        """Yield the pieces, the smooth ones first, with their corners and the cases that have them.

        `values` are those at the probes.
        """
        options, shape = [], np.shape(values[self._margin.key])
        for switch in self.switches:
            seen = [
                np.broadcast_to(values[branch.key] == values[switch.key], shape).any(axis=1)
                for branch in self._branches[switch.key]
            ]
            used = [index for index, cases in enumerate(seen) if cases.any()]
            sets = [x for count in (1, 2, 3, 4) for x in itertools.combinations(used, count)]
            sets += [(1, 0)] if switch.node.kind == "where" and len(used) == 2 else []
            options.append([(x, np.all([seen[index] for index in x], axis=0)) for x in sets])
        if math.prod(map(len, options)) > _MOST_PIECES:
            return
        for chosen in sorted(itertools.product(*options), key=lambda x: sum(len(y) for y, _ in x)):
            branches, cases = zip(*chosen, strict=True)
            piece = {x.key: y for x, y in zip(self.switches, branches, strict=True)}
            yield piece, sum(map(len, branches)) - len(branches), np.all(cases, axis=0)

    def local_points(self, starts: Array) -> Iterator[tuple[Array, Array, bool]]:
        """Yield cases, a locally nearest point of the limit state in each, and if it is a corner.

        Each case's search begins at its row of `starts`.
        """
        count, size = starts.shape
        every = np.arange(count)
        plain = settle(partial(self._surfaces, {}, every), starts)
        settled = ~np.isnan(plain[:, 0])
        if self.switches:
            starts = np.where(settled[:, None], plain, starts)
            rays = np.random.default_rng(0).standard_normal((_PROBES, size))
            rays = np.vstack([rays / np.sqrt(squares(rays))[:, None], np.eye(size), -np.eye(size)])
            probes = np.broadcast_to(_PROBE_RADIUS * rays, (count, *rays.shape))
            near = np.stack([starts, 0 * starts], axis=1)
            values = self._values({}, every, np.concatenate([probes, near], axis=1))
            usual = np.median(np.abs(np.nan_to_num(values[self._margin.key])), axis=1)
            for piece, corners, wanted in self._pieces(values):
                cases = np.flatnonzero(wanted)
                # On a step, the side is the piece's own; rounding cannot tell which it is.
                sides = {x: y for x, y in piece.items() if x in self._wheres and len(y) > 1}
                for face in (False, True)[: 1 + bool(sides)]:
                    if cases.size and corners - face < size:
                        surfaces = partial(self._surfaces, piece, cases, face=face)
                        points = settle(surfaces, starts[cases])
                        margins = self._signs(cases) * self._at(cases, np.nan_to_num(points), sides)
                        true = margins < 0 if face else abs(margins) <= _ON_SURFACE * usual[cases]
                        true &= ~np.isnan(points[:, 0])
                        yield cases[true], points[true], corners > 0
        yield every[settled], plain[settled], False

    @quiet
    def design_points(self, starts: Array) -> CasePoints:
        """Return the nearest of each case's `local_points`."""
        scores, distance = np.full(starts.shape, np.nan), np.full(len(starts), np.inf)
        on_corner = np.zeros(len(starts), bool)
        for cases, points, corner in self.local_points(starts):
            lengths = np.sqrt(squares(points))
            nearer = lengths < distance[cases] - DISTANCE_ERROR
            own = cases[nearer]
            scores[own], distance[own], on_corner[own] = points[nearer], lengths[nearer], corner
        sign = self._signs(np.arange(len(starts)))
        return CasePoints(scores, sign * np.sqrt(squares(scores)) + 0.0, on_corner)
