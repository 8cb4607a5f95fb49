"""The design point of a model, and of each mode of a series system taken alone."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from convsf.approximate.problem import ApproximatedModel
from convsf.document import Column, Part, Table, data, listed
from convsf.errors import AccuracyError
from convsf.model.text import brief
from convsf.solver.design_point import DesignPoint, design_point, nearest_of
from convsf.solver.design_search import SurfacePoint
from convsf.solver.general.event import reach_for, unit
from convsf.solver.structure import modes_of

_MOST_MODES = 12  # each takes a search, and a column of the table


class ModePoint(NamedTuple):
    """FORM's β of one failure mode, with its design values and α by variable."""

    name: str
    beta: float
    design_point: dict[str, float]
    alpha: dict[str, float]


def located(problem: ApproximatedModel, points: list[SurfacePoint]) -> DesignPoint:
    """Return the nearest of the points, with values and α that belong to the variables themselves.

    Under correlation the search's axes depend on the order of the variables. So α is then the
    unit gradient in the variables' own normal scores, which does not.
    """
    point, cholesky = design_point(problem.state, points), problem.space.cholesky
    if cholesky is None:
        return point
    values = problem.space.values(problem.state.widen(nearest_of(points).scores)[None])[0]
    alpha = unit(np.linalg.solve(cholesky.T, point.alpha)) + 0.0
    return DesignPoint(point.beta, tuple(values.tolist()), tuple(alpha.tolist()), point.notes)


def _mode(name: str, problem: ApproximatedModel, points: list[SurfacePoint]) -> ModePoint:
    point = located(problem, points)
    return ModePoint(name, point.beta, problem.by_name(point.values), problem.by_name(point.alpha))


def with_modes(problem: ApproximatedModel) -> tuple[DesignPoint, tuple[ModePoint, ...]]:
    """Return the design point and, for a series system, that of each mode, the nearest first.

    The modes are the margins of a min; or else the parts of the failure region that were found.
    """
    point, modes, lost = located(problem, problem.points), [], []
    whole = {each.key for each in problem.space.variables}
    parts = modes_of(problem.margin, whole) if problem.margin.node.kind == "min" else []
    if not 0 < len(parts) <= _MOST_MODES:
        near = [x for x in problem.points if x.distance < reach_for(abs(point.beta), 0.1)]
        found = [x for x in near if x.kind in ("smooth", "corner")][:_MOST_MODES]
        modes = [_mode(f"mode {index}", problem, [x]) for index, x in enumerate(found, 1)]
        if not parts and (len(modes) < 2 or point.beta < 0):
            return point, ()
        parts = []
    for part in filter(lambda each: each.basics, parts):
        alone = replace(problem, margin=part)
        try:
            modes.append(_mode(brief(part), alone, alone.points))
        except AccuracyError:
            lost.append(brief(part))
    note = (
        "this is a series system, but FORM's β, the design values and α are those of its nearest "
        "mode alone. A variable with α = 0 may drive another mode; see each mode's own"
    ) + (f". No design point was found for {listed(lost)}" if lost else "")
    modes.sort(key=lambda mode: mode.beta)
    return replace(point, notes=(*point.notes, note)), tuple(modes)


def mode_parts(modes: tuple[ModePoint, ...]) -> list[Part]:
    """Return each mode's β and α as data, and as a table with a column for each mode."""
    numbers = data(modes=[mode._asdict() for mode in modes])
    if not modes:
        return [numbers]
    rows = [["β", *(f"{mode.beta:z.4f}" for mode in modes)]]
    rows += [[f"α of {x}", *(f"{y.alpha[x]:+z.4f}" for y in modes)] for x in modes[0].alpha]
    headings = enumerate(["", *(mode.name for mode in modes)])
    columns = [Column(name, str(index), numeric=bool(index)) for index, name in headings]
    cells = [{str(index): cell for index, cell in enumerate(row)} for row in rows]
    return [numbers, Table(columns, cells, "Each mode's own design point")]
