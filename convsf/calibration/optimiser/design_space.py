"""How u = ln z of every situation follows from y, the coordinates of the free factors.

A coordinate is the factor's logarithm, or the factor itself if it may be 0 or less. Where a design
equation takes the larger of two expressions, u has a *kink* at which they are equal. A *cell* says
for each kink whether the first expression governs; within a cell everything is smooth.
"""

import numpy as np

from convsf.calibration.inputs.factors import present_factors
from convsf.calibration.situations.design_equations import Design, DesignEquations
from convsf.calibration.situations.layout import Situations
from convsf.numerics.arrays import Array, clip, quiet

_SAME = 1e-12  # the rounding error of a coordinate, or of a lead beside the largest of its kind
_MOST_CORNERS = 32  # of the bounds, at which switches are tried
_NO_DESIGN = 5.0  # a z that does not exist counts as e⁵ times too small, so the search leaves it


class DesignSpace:
    """The designs of a study's situations, with their derivatives, and the kinks within bounds."""

    @quiet
    def __init__(self, situations: Situations) -> None:
        study, self.situations = situations.study, situations
        self._present, self.names = present_factors(study), list(study.free)
        self._bounds = np.array(list(study.free.values())).T
        present = np.array([self._present[name] for name in self.names])
        self._logarithmic = (self._bounds[0] > 0) & (present > 0)
        self.lower, self.upper, self.present = map(self.coordinates, (*self._bounds, present))
        self._equations = DesignEquations(situations, self._present, self.names)
        self._least_u = np.log(self._equations.z()) - _NO_DESIGN
        self._last: tuple[bytes, Design] | None = None
        self._find_kinks()

    @quiet
    def coordinates(self, values: Array) -> Array:
        """Return y for values of the free factors."""
        return np.where(self._logarithmic, np.log(values), values)

    def scales(self, y: Array) -> Array:
        """Return the derivative of each free factor by its coordinate."""
        return np.where(self._logarithmic, np.exp(y), 1.0)

    def _values(self, y: Array) -> Array:
        return np.where(self._logarithmic, np.exp(y), y)

    def factors(self, y: Array) -> dict[str, float]:
        """Return all of the study's factors. One that is on a bound is that bound exactly."""
        low, high = self._bounds
        inside = clip(self._values(y), low, high)
        values = np.where(
            y < self.lower + _SAME, low, np.where(y > self.upper - _SAME, high, inside)
        )
        return self._present | dict(zip(self.names, values.tolist(), strict=True))

    def _design(self, y: Array, cell: Array | None = None) -> Design:
        """Evaluate the design equations. The search asks for each point several times."""
        key = y.tobytes() + (b"" if cell is None else cell.tobytes())
        if self._last is None or self._last[0] != key:
            forced = None
            if cell is not None and cell.size:
                forced = np.zeros(self._shape, dtype=np.int8)
                forced.flat[self._switching] = np.where(cell, 1, -1)[self._kink_of]
            self._last = key, self._equations(self._values(y), forced)
        return self._last[1]

    def _find_kinks(self) -> None:
        """Find the switches that turn within the bounds. Those that turn together are one kink."""
        centre = self._design((self.lower + self.upper) / 2)
        self._shape = centre.leads.shape
        self._switching = self._kink_of = self.kinks = np.empty(0, dtype=int)
        self._sizes = np.empty(0)
        if not centre.leads.size:
            return
        # A lead that is monotone in each factor is highest and lowest at the corners it slopes to.
        signs = np.unique(centre.lead_slopes.reshape(-1, len(self.names)) > 0, axis=0)
        signs = signs[:_MOST_CORNERS]
        points = [np.where(high, self.upper, self.lower) for high in (*signs, *~signs)]
        points += list(
            np.random.default_rng(0).uniform(self.lower, self.upper, (4, len(self.names)))
        )
        leads = np.nan_to_num([self._design(y).leads for y in points])
        noise = _SAME * np.abs(leads).max(axis=(0, 2))[:, None]
        turns = (leads.max(axis=0) > noise) & (leads.min(axis=0) < -noise)
        self._switching = np.flatnonzero(turns)
        if self._switching.size:
            samples = leads.reshape(len(points), -1)[:, self._switching]
            sizes = np.abs(samples).max(axis=0)
            marks = np.round(samples / sizes, 10) + 0.0
            _, first, kink_of = np.unique(marks, axis=1, return_index=True, return_inverse=True)
            self.kinks, self._sizes = self._switching[first], sizes[first]
            self._kink_of = kink_of.ravel()

    def leads(self, y: Array, cell: Array | None = None) -> tuple[Array, Array]:
        """Return the lead of the first expression at each kink, about 1 at most, and its slopes."""
        if not self.kinks.size:
            return np.empty(0), np.empty((0, len(y)))
        design = self._design(y, cell)
        slopes = design.lead_slopes.reshape(-1, len(y))[self.kinks] * self.scales(y)
        leads = design.leads.ravel()[self.kinks]
        if not np.isfinite(leads.sum() + slopes.sum()):  # where a formula is not defined
            leads, slopes = np.nan_to_num(leads), np.nan_to_num(slopes)
        return leads / self._sizes, slopes / self._sizes[:, None]

    def cell(self, y: Array) -> Array:
        """Return the cell that holds `y`."""
        return self.leads(y)[0] > 0

    def __call__(self, y: Array, cell: Array | None = None) -> tuple[Array, Array]:
        """Return u and du/dy, by the equations themselves or by the expressions of a `cell`."""
        design = self._design(y, cell)
        u, slopes = np.log(design.z), design.slopes * self.scales(y) / design.z[:, None]
        missing = ~(u > self._least_u)
        if missing.any():
            u[missing], slopes[missing] = self._least_u[missing], 0.0
        return u, slopes

    def raises_z(self, y: Array) -> Array:
        """Tell which free factors give larger designs as they grow: γ does, and φ does not."""
        return self(y)[1].sum(axis=0) >= 0
