"""The design parameter z of every situation from the factors, with its derivatives.

Derivatives come from a complex step (Squire and Trapp, SIAM Review 40(1), 1998), which is exact to
rounding. Each max, min, abs or where in a design equation is a *switch* between two expressions.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from convsf.calibration.inputs.equations import DESIGN_PARAMETER
from convsf.calibration.inputs.factors import given_value, governing
from convsf.calibration.situations.layout import SituationBlock, Situations
from convsf.errors import InputError
from convsf.numerics.arrays import Array, clip, quiet

_STEP = 1e-30  # its square is far below the rounding error of any factor
_SCAN = np.geomspace(1e-12, 1e15, 600)  # where a root is looked for, in steps of 11 %
_NEWTON_STEPS, _NEWTON_RTOL = 100, 1e-13
_SWITCHES = (np.absolute, np.maximum, np.minimum, np.where)


class _Recorded:
    """Stands for a value that depends on the free factors, while a formula is read once.

    Each operation on it is added to `steps`. What depends on no free factor is computed then, and
    never again.
    """

    def __init__(self, steps: list[tuple[Any, tuple]], operation: tuple[Any, tuple]) -> None:
        self.steps, self.place = steps, len(steps)
        steps.append(operation)

    def __array_ufunc__(self, function: Any, method: str, *operands: Any) -> "_Recorded":
        return _Recorded(self.steps, (function, operands))

    def by_switch(self, switch: Any, below: Any, otherwise: Any) -> "_Recorded":
        return _Recorded(self.steps, (np.where, (switch, below, otherwise)))

    def compute(self, inputs: list[Array], forced: Array | None) -> tuple[Array, list[Array]]:
        """Return its value for the first steps' `inputs`, and the lead of each switch.

        The lead is by how much a switch's first expression exceeds its second.
        `forced[switch, situation]` is 1 to take the first, −1 the second, and 0 whichever leads.
        """
        results, leads = list(inputs), list[Array]()
        for function, operands in self.steps[len(inputs) :]:
            values = [results[x.place] if isinstance(x, _Recorded) else x for x in operands]
            if function not in _SWITCHES:
                results.append(function(*values))
                continue
            first, second = (values[0], -values[0]) if function is np.absolute else values[-2:]
            lead = second - first if function is np.minimum else first - second
            if function is np.where:
                lead = np.zeros_like(inputs[0]) - values[0]
            choice = lead[0].real > 0
            if forced is not None:
                choice = np.where(forced[len(leads)], forced[len(leads)] > 0, choice)
            leads.append(lead)
            results.append(np.where(choice, first, second))
        return results[self.place], leads


class Design(NamedTuple):
    """z and each switch's lead, with their derivatives by the free factors in a last axis."""

    z: Array
    slopes: Array
    leads: Array
    lead_slopes: Array


class _EquationGroup:
    """The situations that have the same design equation."""

    def __init__(self, blocks: list[SituationBlock], names: list[str], free: Sequence[str]) -> None:
        self.equations = blocks[0].equations
        self.rows = np.concatenate([np.arange(x.rows.start, x.rows.stop) for x in blocks])
        sizes = [block.rows.stop - block.rows.start for block in blocks]
        self._numbers = {
            name: np.concatenate(
                [np.full(n, x.values[name]) for x, n in zip(blocks, sizes, strict=True)]
            )
            for name in self.equations.design_inputs
            if name != DESIGN_PARAMETER and name not in blocks[0].factors
        }
        self._places = {
            name: np.repeat([names.index(governing(x.factors[name], names)) for x in blocks], sizes)
            for name in blocks[0].factors
        }
        # For each name that is stepped: which free factor it stands for in each situation.
        free_places = np.array([names.index(name) for name in free], dtype=int)
        matches = {name: np.equal.outer(x, free_places) for name, x in self._places.items()}
        self._stepped = {name: match for name, match in matches.items() if match.any()}
        self._matches = np.array(list(self._stepped.values()), dtype=float)
        self._start: Array | None = None
        self._sign: Any = 1.0
        self._recorded: _Recorded | None = None

    def _values(self, factors: Array) -> dict[str, Any]:
        return self._numbers | {name: factors[places] for name, places in self._places.items()}

    def _residual(self, values: dict[str, Any]) -> Any:
        """Return z, or the left side minus the right of an equation that has z within it."""
        left, right = self.equations.left, self.equations.right
        value = self.equations.evaluate(right, values)
        return value if left is None else np.subtract(self.equations.evaluate(left, values), value)

    def _step(
        self, factors: Array, z: Array | None, forced: Array | None
    ) -> tuple[Array, list[Array]]:
        """Return the residual and the leads. The last row is that of z, if `z` is given."""
        inputs = {name: factors[self._places[name]] for name in self._stepped}
        inputs |= {} if z is None else {DESIGN_PARAMETER: z}
        if self._recorded is None:
            steps: list[tuple[Any, tuple]] = []
            unknown = {name: _Recorded(steps, (None, ())) for name in inputs}
            self._recorded = self._residual(self._values(factors) | unknown)
        # Each input has a row in which it alone is stepped, and a column for each situation.
        shifts = 1j * _STEP * np.eye(len(inputs))[:, :, None]
        stepped = [value + shift for value, shift in zip(inputs.values(), shifts, strict=True)]
        return self._recorded.compute(stepped, forced)

    def _bracket(self, factors: Array) -> None:
        """Find a start just under the smallest positive root, and the sign of the slope there."""
        values, size = self._values(factors), len(self.rows)
        start, sign, last = np.full(size, np.nan), np.zeros(size), np.full(size, np.nan)
        for z in _SCAN:
            here = self._residual(values | {DESIGN_PARAMETER: np.full(size, z)})
            found = np.isnan(start) & (here * last <= 0) & (last != 0)
            start[found], sign[found] = z * _SCAN[0] / _SCAN[1], -np.sign(last[found])
            if not np.isnan(start).any():
                break
            last = here
        self._start, self._sign = start, sign

    def _root(self, factors: Array, forced: Array | None) -> Array:
        """Solve by Newton's method; NaN where it finds no root on the rising branch."""
        if self._start is None:
            self._bracket(factors)
        z: Any = self._start
        for _ in range(_NEWTON_STEPS):
            residual = self._step(factors, z, forced)[0][-1]
            rising = self._sign * residual.imag > 0
            change = np.where(rising, -_STEP * residual.real / (residual.imag * z), -0.5)
            z = z * (1 + clip(change, -0.5, 0.5))
            if not (np.abs(change) > _NEWTON_RTOL).any():
                break
        return np.where(np.abs(change) <= _NEWTON_RTOL, z, np.nan)

    def z(self, factors: Array) -> Array:
        """Return z in real arithmetic, which is NaN where a formula is not defined."""
        values = self._values(factors)
        if self.equations.left is None:
            return self._residual(values)
        z = self._root(factors, None)
        return z + 0 * self._residual(values | {DESIGN_PARAMETER: z})

    def _by_factor(self, slopes: Array) -> Array:
        return np.einsum("ns,nsf->sf", slopes[: len(self._stepped)], self._matches)

    def design(self, factors: Array, forced: Array | None) -> tuple[Any, Any, list[tuple]]:
        """Return z and its slopes, and the same of each lead."""
        if not self._stepped:
            return self.z(factors), 0.0, []
        if self.equations.left is None:
            value, leads = self._step(factors, None, forced)
            z, slopes = value[0].real, value.imag / _STEP
            lead_slopes = [lead.imag / _STEP for lead in leads]
        else:
            z = self._root(factors, forced)
            residual, leads = self._step(factors, z, forced)
            slopes = -residual.imag / residual.imag[-1]
            lead_slopes = [(lead.imag + lead.imag[-1] * slopes) / _STEP for lead in leads]
        pairs = zip(leads, lead_slopes, strict=True)
        return z, self._by_factor(slopes), [(x[0].real, self._by_factor(y)) for x, y in pairs]


class DesignEquations:
    """The design equations of all situations, for sets of factors with the names of `factors`."""

    def __init__(
        self, situations: Situations, factors: Mapping[str, float], free: Collection[str] = ()
    ) -> None:
        self._situations, self._free_count = situations, len(free)
        alike: dict[Any, list[SituationBlock]] = {}
        for block in situations.blocks:
            alike.setdefault((block.equations, *block.factors), []).append(block)
        held = {governing(x, factors) for each in situations.blocks for x in each.factors.values()}
        unlisted = {name: given_value(situations.study, name) for name in held - factors.keys()}
        names = [*factors, *unlisted]
        self._values = np.array([*factors.values(), *unlisted.values()])
        self._free = np.array([names.index(name) for name in free], dtype=int)
        self._groups = [_EquationGroup(blocks, names, list(free)) for blocks in alike.values()]

    @quiet
    def z(self) -> Array:
        """Return z with the factors as they were given, or refuse a situation that has none."""
        z = np.empty(len(self._situations))
        for group in self._groups:
            z[group.rows] = group.z(self._values)
        for row in np.flatnonzero(~((z > 0) & np.isfinite(z)))[:1]:
            found = f"gives z = {z[row]:.4g}" if np.isfinite(z[row]) else "has no solution"
            raise InputError(
                f"{self._situations.describe(row)}: the design equation {found}, but z must be "
                "above 0; check the equation, or leave this point out of the grids",
                path=self._situations.path(row, "design"),
            )
        return z

    def __call__(self, free: Array, forced: Array | None = None) -> Design:
        """Return the designs for these values of the free factors."""
        values, size = self._values.copy(), len(self._situations)
        values[self._free] = free
        z, slopes = np.empty(size), np.empty((size, self._free_count))
        leads: list[Array] = []
        lead_slopes: list[Array] = []
        for group in self._groups:
            rows = group.rows if len(self._groups) > 1 else slice(None)
            own = None if forced is None else forced[:, rows]
            z[rows], slopes[rows], switches = group.design(values, own)
            for index, (lead, lead_slope) in enumerate(switches):
                if index == len(leads):
                    leads.append(np.zeros(size))
                    lead_slopes.append(np.zeros(slopes.shape))
                leads[index][rows], lead_slopes[index][rows] = lead, lead_slope
        return Design(
            z, slopes, np.reshape(leads, (-1, size)), np.reshape(lead_slopes, (-1, *slopes.shape))
        )
