"""A study laid out as arrays, with one entry for each design situation.

A mode in the built-in format is written out as formulas here, so all that follows knows one format.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from convsf.calibration.inputs.definition import (
    Mode,
    StudyDefinition,
    grids_of,
    load_period,
    loads_of,
    of_kind,
    single_load,
    title_of,
)
from convsf.calibration.inputs.equations import DESIGN_PARAMETER, Equations
from convsf.calibration.inputs.factors import equations_of, factors_in
from convsf.calibration.inputs.formula_mode import FormulaMode
from convsf.calibration.inputs.modes_and_loads import Fractile, LoadPair, VariableLoad, times
from convsf.errors import InputError
from convsf.model import Distribution
from convsf.numerics.arrays import Array

GRID_WORDS = {
    "second_share": "second load's share",
    "self_weight_share": "self-weight share",
    "load_ratio": "load ratio",
}
_NEGATIVE_MODEL = 1e-6  # a θE that is negative more often than this describes no real load effect
_NO_SECOND_LOAD = {"qk_2": 0.0, "gamma_q_2": 0.0, "psi0_2": 0.0}


@dataclass(frozen=True)
class SituationBlock:
    """The situations of one mode under one load, which differ only in the grids.

    Each name in the `equations` is one of `values` (a variable, a number, or an array with an entry
    for each situation), or stands for one of the study's `factors`.
    """

    mode: str
    load: str | None
    rows: slice
    equations: Equations
    values: dict[str, Any]
    factors: dict[str, str]

    def at(self, row: int) -> "SituationBlock":
        """Return one of the situations alone, with numbers in place of the grids."""
        index = row - self.rows.start
        own = {x: float(y[index]) for x, y in self.values.items() if isinstance(y, np.ndarray)}
        return replace(self, rows=slice(row, row + 1), values=self.values | own)

    def margin(self, z: Any, stand_ins: Mapping[str, Any] | None = None) -> Any:
        """Return the margin of the design z, with `stand_ins` for some of the values."""
        values = {**self.values, **(stand_ins or {}), DESIGN_PARAMETER: z}
        return self.equations.evaluate(self.equations.margin, values)

    @property
    def variables(self) -> dict[str, Distribution]:
        """Those of the values that are variables."""
        return {x: y for x, y in self.values.items() if isinstance(y, Distribution)}


class _LoadCase(NamedTuple):
    values: dict[str, Any]
    weight: float = 1.0
    second_share: float | None = None


def _normalised(weights: Sequence[float] | None, size: int = 0) -> Array:
    values = np.ones(size) if weights is None else np.array(weights) / max(weights)
    return values / values.sum()


def _positive(model: Distribution) -> Distribution:
    """Return θE given that it is positive, which is what the built-in format means by it."""
    if model.support[0] >= 0:
        return model
    if (chance := float(model.cdf(0.0))) > _NEGATIVE_MODEL:
        raise InputError.of(
            "load_model",
            f"is negative with probability {chance:.1e}, but that must be below "
            f"{_NEGATIVE_MODEL:.0e}; a lognormal one is never negative",
        )
    return model.truncated(lower=0.0)


class Situations:
    """The situations in the order mode, load, and then the mode's grids, the last one fastest.

    `mode` and `load` index the study's lists (−1 is no load). `grids` holds NaN where a situation's
    mode has no such grid. `characteristic` holds each characteristic value by its key.
    """

    def __init__(self, study: StudyDefinition) -> None:
        self.study, self.load_years = study, load_period(study)
        self.characteristic: dict[str, float] = {}
        self.blocks: list[SituationBlock] = []
        self.grids: dict[str, Array] = {}
        self._size = study.size
        self.mode, self.load = np.zeros((2, self._size), dtype=int)
        self.weight_in_mode = np.zeros(self._size)

        cases = {x: self._single(x, y) for x, y in of_kind(study.loads, VariableLoad).items()}
        cases |= {x: list(self._pair(y)) for x, y in of_kind(study.loads, LoadPair).items()}
        for index, (name, mode) in enumerate(study.modes.items()):
            values = self._mode_values(name, mode)
            if not (loads := loads_of(study, mode)):
                self._add(index, None, _LoadCase(values))
                continue
            for load, weight in zip(loads, _normalised(list(loads.values())), strict=True):
                for own, share_weight, share in cases[load]:
                    self._add(index, load, _LoadCase(values | own, weight * share_weight, share))
        sizes = [block.rows.stop - block.rows.start for block in self.blocks]
        self.block_of = np.repeat(np.arange(len(sizes)), sizes)
        mode_weights = _normalised([mode.weight for mode in study.modes.values()])
        self.weight = self.weight_in_mode * mode_weights[self.mode]

    def _add(self, index: int, load: str | None, case: _LoadCase) -> None:
        study = self.study
        name, mode = list(study.modes.items())[index]
        grids, values, weight = grids_of(study, mode), dict(case.values), np.array([case.weight])
        for grid, weights in grids.values():
            own = weights[load or ""] if isinstance(weights, Mapping) else weights
            weight = np.outer(weight, _normalised(own, len(grid))).ravel()
        points = np.meshgrid(*(np.array(grid) for grid, _ in grids.values()), indexing="ij")
        columns: dict[str, Any] = dict(zip(grids, map(np.ravel, points), strict=True))
        values |= columns
        columns |= {} if case.second_share is None else {"second_share": case.second_share}

        start = self.blocks[-1].rows.stop if self.blocks else 0
        rows = slice(start, start + len(weight))
        self.mode[rows], self.weight_in_mode[rows] = index, weight
        self.load[rows] = -1 if load is None else list(study.loads).index(load)
        for key, column in columns.items():
            if key not in self.grids:
                self.grids[key] = np.full(self._size, np.nan)
            self.grids[key][rows] = column
        equations, factors = equations_of(study, name, load), factors_in(study, name, load)
        self.blocks.append(SituationBlock(name, load, rows, equations, values, factors))

    def _characteristic(
        self,
        key: str,
        given: float | Fractile | None,
        variable: Distribution,
        model: Distribution | None = None,
    ) -> float:
        if given is None:  # a published model remembers the characteristic value it was scaled to
            value = getattr(variable.source, "characteristic", None) or variable.mean
        elif isinstance(given, Fractile):
            value = float(times(model if given.with_model else None, variable).ppf(given.p))
        else:
            value = given
        if not value > 0:
            raise InputError.of(key, f"comes to {value:.6g}, but must be above 0")
        self.characteristic[key] = value
        return value

    def _unit(self, key: str) -> float:
        """Return what a load is divided by before the shares weight it."""
        return 1.0 if self.study.ratio_basis == "variables" else self.characteristic[key]

    def _scaled(self, key: str, variable: Distribution) -> tuple[Distribution, float]:
        """Return a load and its characteristic value, as the shares weight them."""
        unit = self._unit(key)
        return variable if unit == 1 else variable / unit, self.characteristic[key] / unit

    def _single(self, name: str, load: VariableLoad) -> list[_LoadCase]:
        key = f"loads.{name}.qk"
        self._characteristic(key, load.qk, load._for_qk(), load.model)
        variable, qk = self._scaled(key, load._with_model(self.load_years))
        return [_LoadCase({"Q": variable, "qk": qk} | _NO_SECOND_LOAD)]

    def _pair(self, pair: LoadPair) -> Iterator[_LoadCase]:
        (first, first_k), (second, second_k) = (
            self._scaled(f"loads.{name}.qk", single_load(self.study, name).over(pair.interval))
            for name in (pair.first, pair.second)
        )
        weights = _normalised(pair.second_share_weights, len(pair.second_shares))
        for share, weight in zip(pair.second_shares, weights, strict=True):
            # Ferry Borges and Castanheta: the largest of the sums in the first load's intervals.
            largest = ((1 - share) * first + share * second).maximum(
                self.load_years / pair.interval
            )
            values = {"qk": (1 - share) * first_k, "qk_2": share * second_k}
            yield _LoadCase(values | {"Q": times(pair.model, largest)}, weight, share)

    def _mode_values(self, name: str, mode: Mode) -> dict[str, Any]:
        study, key = self.study, f"modes.{name}"
        values: dict[str, Any]
        if isinstance(mode, FormulaMode):
            values = {**mode.variables, **mode.constants}
            for constant, given in mode.constants.items():
                if isinstance(given, Fractile):
                    values[constant] = float(mode.variables[given.of or ""].ppf(given.p))
                    self.characteristic[f"{key}.constants.{constant}"] = values[constant]
            return values
        rk = self._characteristic(f"{key}.rk", mode.rk, mode.resistance, mode.resistance_model)
        self._characteristic(f"{key}.gk", mode.gk, mode.self_weight)
        values = {"R": mode.resistance, "rk": rk, "P": 0.0, "pk": 0.0}
        values["G"], values["gk"] = self._scaled(f"{key}.gk", mode.self_weight)
        if study.other_permanent is not None:
            self._characteristic("pk", study.pk, study.other_permanent)
            values["P"], values["pk"] = self._scaled("pk", study.other_permanent)
        model = study.load_model if mode.load_model is None else mode.load_model
        values["theta_E"] = 1.0 if model is None else _positive(model)
        values["theta_R"] = 1.0 if mode.resistance_model is None else mode.resistance_model
        return values

    def __len__(self) -> int:
        return self._size

    def columns(self) -> dict[str, Array]:
        """Return the columns that say which situation a row is."""
        columns = {"mode": np.array(list(self.study.modes), dtype=object)[self.mode]}
        if self.study.loads:
            columns["load"] = np.array([*self.study.loads, ""], dtype=object)[self.load]
        return columns | self.grids | {"weight": self.weight}

    def block(self, index: int) -> SituationBlock:
        """Return the block that holds a situation."""
        return self.blocks[self.block_of[index]]

    def path(self, index: int, *key: str) -> tuple[str, ...]:
        """Return the path of a situation's mode, or of one of its keys, for a message."""
        return "modes", self.block(index).mode, *key

    def describe(self, index: int) -> str:
        """Name one situation in words."""
        study, block = self.study, self.block(index)
        words = [title_of(study.modes, block.mode)]
        words += [] if block.load is None else [title_of(study.loads, block.load)]
        for name, values in self.grids.items():
            trivial = name == "self_weight_share" and tuple(study.self_weight_shares) == (1.0,)
            if not (np.isnan(values[index]) or (trivial and values[index] == 1)):
                words.append(f"{GRID_WORDS.get(name, f'{name} =')} {values[index]:.3g}")
        return ", ".join(words)
