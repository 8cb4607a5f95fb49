"""A partial factor for each row of a table of design situations."""

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from convsf import checks
from convsf.direct.arrays import solve
from convsf.direct.assumptions import (
    EQUATION,
    situation_parts,
    situation_sources,
    situation_warnings,
)
from convsf.direct.model import SituationModel
from convsf.direct.periods import load_text, over_full_period, shorter_text
from convsf.direct.results import gamma_m_field, range_text
from convsf.direct.situation import common_situation, target_or_default
from convsf.direct.table_reading import TARGETS, SituationRows, read_cases
from convsf.direct.unknowns import (
    SYMBOLS,
    FactorSought,
    KnownValues,
    factor_sought,
    require_not_given,
)
from convsf.document import Column, Document, Part, Result, Table, counted, data, field
from convsf.errors import AccuracyError, InputError
from convsf.files.case_table import BLOCK, input_column, problem_table, problem_warnings
from convsf.files.source import File
from convsf.files.table import FORMAT
from convsf.model import Target
from convsf.numerics.arrays import Array
from convsf.numerics.chunks import Progress, Workers, check_workers
from convsf.numerics.digits import supported, value_and_error
from convsf.solver.results import rough_value
from convsf.solver.sweep import SweepOptions

Row = Mapping[str, Any]
_MOST_AT_ONCE = 250_000  # rows, which bounds the memory
_FULL = "full_period_value"


class _RowSolver:
    """Solves the rows of `cases` as arrays, and notes the problems of those with no result."""

    def __init__(
        self,
        cases: SituationRows,
        common: SituationModel,
        gamma_m: Any,
        target: Target,
        unknown: FactorSought,
    ) -> None:
        self.cases, self.common, self.target, self.unknown = cases, common, target, unknown
        count = len(cases.rows)
        self.value, self.error, self.full_value, self.full_error = np.full((4, count), np.nan)
        self.gamma_m = cases.numbers.get("gamma_m", np.full(count, gamma_m or 1.0))
        beta, pf = (cases.numbers.get(name, np.full(count, np.nan)) for name in TARGETS)
        beta = np.where(np.isnan(beta), -special.ndtri(pf) + 0.0, beta)
        self.good = np.array([problem is None for problem in cases.problems])
        self.beta = np.where(self.good, np.where(np.isnan(beta), target.beta, beta), np.nan)
        self.load_years = cases.numbers.get("load_years", np.full(count, common.load_years))
        self.unsolved, self.has_full_period = 0, False

    def _groups(self) -> Iterator[Array]:
        """Yield the places of the good rows, those together that share their words."""
        good = np.flatnonzero(self.good)
        keys = [codes[good] for _, codes in self.cases.words.values()]
        order = np.lexsort(keys) if keys else np.arange(good.size)
        changes = np.any([np.diff(key[order]) != 0 for key in keys], axis=0)
        for group in np.split(good[order], np.flatnonzero(changes) + 1):
            yield from (group[i : i + _MOST_AT_ONCE] for i in range(0, group.size, _MOST_AT_ONCE))

    def _situation(self, places: Array) -> SituationModel:
        numbers, words = self.cases.numbers, self.cases.words
        fields: dict[str, Any] = {
            k: v[places] for k, v in numbers.items() if k not in (*TARGETS, "gamma_m")
        }
        fields |= {name: values[codes[places[0]]] for name, (values, codes) in words.items()}
        return dataclasses.replace(self.common, **fields)

    def _solve(self, places: Array, options: SweepOptions) -> None:
        given = KnownValues(self.gamma_m[places], self.beta[places])
        found = solve(self.unknown, self._situation(places), given, options)
        self.value[places], self.error[places] = found.numbers
        for index, cause in found.problems.items():
            self.cases.refuse(places[index], str(cause))
            self.unsolved += isinstance(cause, AccuracyError)
        shorter = places[found.solved & (self.load_years[places] < self.target.years)]
        if shorter.size and (longer := over_full_period(self._situation(shorter), self.target)):
            given = KnownValues(self.gamma_m[shorter], self.beta[shorter])
            found = solve(self.unknown, longer, given, options._replace(progress=None))
            self.full_value[shorter], self.full_error[shorter] = found.numbers
            self.has_full_period = True

    def run(self, workers: Workers, progress: Progress) -> None:
        done, total = 0, self.cases.problems.count(None)

        def report(more: int, _: int) -> None:
            if progress is not None:
                progress(done + more, total)

        for places in self._groups():
            try:
                self._solve(places, SweepOptions("nan", workers, report))
            except InputError as error:  # of the words that these rows share
                self.cases.refuse(places, str(error))
            done += places.size


class _Rows(Sequence[Row]):
    """The rows of the output, made a block at a time: millions of them would fill the memory."""

    def __init__(self, solver: _RowSolver) -> None:
        self.solver = solver

    def __len__(self) -> int:
        return len(self.solver.value)

    def columns(self, start: int) -> dict[str, list[Any]]:
        """Return the block that begins at `start`, with None where there is no number."""
        solver, cases, block = self.solver, self.solver.cases, slice(start, start + BLOCK)

        def listed(array: Array) -> list[Any]:
            return [None if math.isnan(x) else x for x in array[block].tolist()]

        used = {name: listed(v) for name, v in cases.numbers.items() if name not in TARGETS}
        for name, (values, codes) in cases.words.items():
            used[name] = [values[code] for code in codes[block].tolist()]
        used |= {"load_years": listed(solver.load_years), "target_beta": listed(solver.beta)}
        used |= {"value": listed(solver.value), "error": listed(solver.error)}
        used["problem"] = cases.problems[block]
        if solver.has_full_period:
            used |= {
                _FULL: listed(solver.full_value),
                "full_period_error": listed(solver.full_error),
            }
        labels = {
            f"input {name}" if name in {"row", *used} else name: texts[start // BLOCK].split("\0")
            for name, texts in cases.labels.items()
        }
        return {"row": cases.rows[block].tolist()} | labels | used

    def __iter__(self) -> Iterator[Row]:
        for start in range(0, len(self), BLOCK):
            columns = self.columns(start)
            for cells in zip(*columns.values(), strict=True):
                yield dict(zip(columns, cells, strict=True))

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(self)[index]
        block, place = divmod(range(len(self))[index], BLOCK)
        return {name: cells[place] for name, cells in self.columns(block * BLOCK).items()}


def _result_cell(part: int, row: Row) -> str:
    if row["value"] is None:
        return ("none", "")[part]
    return value_and_error(row["value"], row["error"])[part]


def _full_period_cell(row: Row) -> str:
    return "" if row[_FULL] is None else supported(row[_FULL], row["full_period_error"], 5)


@dataclass(frozen=True, eq=False)
class FactorTable(Result):
    """A partial factor for each row of a table.

    Attributes
    ----------
    value, error : array
        The factors and their estimated absolute errors; NaN for a row with no result.
    full_period_value : array
        The factor with the load of the target's whole period, in the rows whose own is shorter.
    problems : dict
        Why a row has no result, by its number in the file.
    bad_rows : int
        How many of those have a bad input. The others have no solution within `rtol`.
    name : {"gamma_m", "gamma_q", "gamma_g"}
    target : Target
        That of the rows that state none.
    inputs : dict
        The arguments that it was computed from, by name.
    """

    value: Array
    error: Array
    full_period_value: Array = dataclasses.field(repr=False)
    problems: dict[int, str]
    bad_rows: int
    name: str
    target: Target
    inputs: Mapping[str, Any] = dataclasses.field(repr=False)
    _solver: _RowSolver = dataclasses.field(repr=False)

    @property
    def rows(self) -> Sequence[Row]:
        """A dictionary for each row: its inputs, `value`, `error` and `problem`."""
        return _Rows(self._solver)

    @property
    def columns(self) -> list[str]:
        """The inputs that the table gives for each row."""
        return [*self._solver.cases.numbers, *self._solver.cases.words]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Inputs that look mistaken, assumptions that decide the answer, and rows with none."""
        solver = self._solver
        periods = np.unique(solver.load_years[~np.isnan(self.value)])
        common = solver.common
        if "load_years" in self.columns and periods.size:
            common = dataclasses.replace(common, load_years=periods)
        found = [*solver.cases.warnings, *situation_warnings(common, self.target, self.columns)]
        found += rough_value(f"{SYMBOLS[self.name]} in its worst row", self.value, self.error)
        return (*found, *problem_warnings(self.problems, len(self.value), "file"))

    def _conclusion(self) -> list[str]:
        solver, symbol, solved = self._solver, SYMBOLS[self.name], ~np.isnan(self.value)
        if not solved.any():
            return ["No row has a result."]
        periods = solver.load_years[solved]
        rows = counted(len(periods), "row")
        lines = [f"In {rows} with {load_text(periods)}, {range_text(symbol, self.value)}."]
        if solver.has_full_period:
            full = range_text(symbol, self.full_period_value)
            where = "" if periods.max() < self.target.years else " in those rows"
            shorter = shorter_text(periods, self.target)
            lines.append(f"{shorter} With {load_text(self.target.years)}{where}, {full}.")
        return lines

    def _table(self) -> Table:
        solver, symbol, rows = self._solver, SYMBOLS[self.name], _Rows(self._solver)
        keys = list(rows.columns(0))
        stated = {*self.columns, *(["target_beta"] if {*TARGETS} & {*self.columns} else [])}
        words = keys[: 1 + len(solver.cases.labels)]
        columns = [input_column(key, numeric=False) for key in words]
        columns += (input_column(key) for key in keys if key in stated)
        columns += [
            Column(symbol, partial(_result_cell, 0)),
            Column("error", partial(_result_cell, 1)),
        ]
        if solver.has_full_period:
            columns.append(Column(f"{symbol}, {self.target.years:g}-year load", _full_period_cell))
        return Table(columns, rows, key="rows", csv=keys)

    def document(self) -> Document:
        solver, unknown = self._solver, self._solver.unknown
        gamma_m = None if "gamma_m" in self.columns else self.inputs.get("gamma_m")
        equation = field("equation", str(unknown.equation)) if unknown.equation else None
        more = [gamma_m_field(gamma_m), equation]
        parts: list[Part | None] = [
            data(factor=self.name, equation=unknown.equation, rtol=unknown.rtol.aim),
            self._table(),
            problem_table(self.problems),
            *situation_parts(solver.common, self.target, [self.name], self.columns, more),
        ]
        sources = (solver.cases.source, *situation_sources(solver.common, self.target))
        title = f"Partial factor {SYMBOLS[self.name]} for a table of cases"
        return Document(title, self._conclusion(), parts, self.warnings, sources, EQUATION)


def factor_table(
    file: File,
    *,
    solve: str = "material",
    gamma_m: float | None = None,
    target: Target | str | None = None,
    rtol: float | None = None,
    equation: int | None = None,
    workers: Workers = 1,
    progress: Progress = None,
    **common: Any,
) -> FactorTable:
    """Return a partial factor for each row of a CSV or .xlsx file.

    Columns are named as the fields of `DesignSituation` are. A column `beta` or `pf` gives a row
    its own target, over the period of `target`. A bad row is reported, and loses no other.

    Parameters
    ----------
    file : path or binary file
    solve : {"material", "variable", "permanent"}
        Solve for γM, γQ or γG.
    gamma_m : float, optional
        The material factor, if a load factor is sought and the file has no such column.
    target, rtol, equation, workers, progress
        As in `DesignSituation.material_factor`.
    **common
        Fields of `DesignSituation`, for columns that are absent and cells that are blank. Also
        `sheet`, `header_row`, `delimiter`, `decimal` and `encoding`, if the file needs them.
    """
    unknown, target = factor_sought(solve, rtol, equation), target_or_default(target)
    reading = {name: common.pop(name) for name in FORMAT if name in common}
    given = {name: value for name, value in common.items() if value is not None}
    # A bad argument is one mistake, and not a mistake in every row.
    situation, workers = common_situation(given), check_workers(workers)
    if gamma_m is not None:
        given["gamma_m"] = gamma_m = checks.positive("gamma_m", gamma_m)
    require_not_given(unknown, given)
    cases = read_cases(file, reading, given, unknown.name)
    solver = _RowSolver(cases, situation, gamma_m, target, unknown)
    solver.run(workers, progress)
    problems = cases.problems_by_row()
    bad_rows = len(problems) - solver.unsolved
    inputs = {"file": cases.source.file, "target": target, **given, **reading}
    numbers = solver.value, solver.error, solver.full_value
    return FactorTable(*numbers, problems, bad_rows, unknown.name, target, inputs, solver)
