"""FORM's β of a study's situations, from the basic variables of their margins."""

import numpy as np

from convsf.calibration.inputs.equations import DESIGN_PARAMETER
from convsf.calibration.situations.layout import SituationBlock
from convsf.model import Distribution, Normal
from convsf.model.evaluation import Variables
from convsf.model.graph import variables_of
from convsf.numerics.arrays import Array
from convsf.solver.design_corners import CaseMargins


class BlockForm:
    """One margin for all situations of a block. Each search starts at the last design point."""

    def __init__(self, block: SituationBlock) -> None:
        self.first, equations = block.rows.start, block.equations
        self._grids = {x: y for x, y in block.values.items() if isinstance(y, np.ndarray)}
        # These only hold the places of the grids and of z in the margin's graph.
        self._places = {name: Normal(0, std=1) for name in (*self._grids, DESIGN_PARAMETER)}
        self._margin: Distribution = equations.evaluate(
            equations.margin, block.values | self._places
        )
        keys = {each.key for each in self._places.values()}
        leaves = variables_of([self._margin], lambda _: False)
        self._space = Variables([each for each in leaves if each.key not in keys])
        self._starts = np.zeros((block.rows.stop - self.first, len(self._space.variables)))

    def indices(self, rows: Array, z: Array) -> tuple[Array, Array]:
        """Return β, which is NaN without a design point, and whether that point is a corner."""
        own = rows - self.first
        columns = {name: x[own] for name, x in self._grids.items()} | {DESIGN_PARAMETER: z}
        parameters = {self._places[name].key: x for name, x in columns.items()}
        found = CaseMargins(self._margin, self._space, parameters).design_points(self._starts[own])
        self._starts[own] = np.nan_to_num(found.scores)
        return found.beta, found.on_corner
