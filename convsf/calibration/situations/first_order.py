"""FORM's β of a study's situations, from the basic variables of their margins."""

import contextlib

import numpy as np

from convsf.calibration.inputs.equations import DESIGN_PARAMETER
from convsf.calibration.situations.layout import SituationBlock
from convsf.errors import AccuracyError
from convsf.model import Normal
from convsf.model.evaluation import Variables
from convsf.model.graph import variables_of
from convsf.numerics.arrays import Array
from convsf.solver.design_corners import CaseMargins
from convsf.solver.design_point import find_design_point


class BlockForm:
    """One margin for all situations of a block. Each search starts at the last design point."""

    def __init__(self, block: SituationBlock) -> None:
        self._block = block
        self._grids = {x: y for x, y in block.values.items() if isinstance(y, np.ndarray)}
        # These only hold the places of the grids and of z in the margin's graph.
        self._places = {name: Normal(0, std=1) for name in (*self._grids, DESIGN_PARAMETER)}
        self._margin = block.margin(self._places[DESIGN_PARAMETER], self._places)
        keys = {each.key for each in self._places.values()}
        leaves = variables_of([self._margin], lambda _: False)
        self._space = Variables([each for each in leaves if each.key not in keys])
        self._starts = np.zeros((block.rows.stop - block.rows.start, len(self._space.variables)))
        # No step leads away from an atom at the median, such as a load that is mostly 0.
        self._flat = any(x.at_score(0.0) == x.at_score(0.01) for x in self._space.variables)

    def indices(self, rows: Array, z: Array) -> tuple[Array, Array]:
        """Return β, which is NaN without a design point, and whether that point is a corner."""
        own = rows - self._block.rows.start
        columns = {name: x[own] for name, x in self._grids.items()} | {DESIGN_PARAMETER: z}
        parameters = {self._places[name].key: x for name, x in columns.items()}
        found = CaseMargins(self._margin, self._space, parameters).design_points(self._starts[own])
        self._starts[own] = np.nan_to_num(found.scores)
        beta = np.where(self._flat, np.nan, found.beta)
        with contextlib.suppress(AccuracyError):  # one without a design point is enough to refuse
            for case in np.flatnonzero(np.isnan(beta)):  # this search looks in all directions
                margin = self._block.at(rows[case]).margin(float(z[case]))
                beta[case] = find_design_point(0.0, margin).beta
        return beta, found.on_corner
