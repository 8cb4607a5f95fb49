"""All of a study's situations handed to the solver at once."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from convsf.calibration.inputs.equations import DESIGN_PARAMETER, Equations
from convsf.calibration.situations.layout import Situations
from convsf.calibration.situations.margins import Margins, values_at
from convsf.document import counted
from convsf.errors import AccuracyError, InputError
from convsf.numerics.arrays import Array, quiet
from convsf.numerics.chunks import map_chunks
from convsf.numerics.digits import error_text
from convsf.solver import sweep
from convsf.solver.dispatch import Solver
from convsf.solver.estimate import index_and_error
from convsf.solver.sweep import SweepOptions
from convsf.solver.targets import value_for

_SAMPLED = (
    "Some situations were sampled, so the numerical errors are bounds with 99.9 % confidence."
)
_REQUIRED_RTOL = 1e-8  # factors are given to 1e-5, and rest on the required resistances


class SituationIndices(NamedTuple):
    """β and Pf of each situation, with their errors."""

    beta: Array
    beta_error: Array
    pf: Array
    error: Array
    warnings: tuple[str, ...]


class _GeneralSituation(NamedTuple):
    """One situation that the sweep cannot take, with the values of z that are asked for."""

    name: str
    equations: Equations
    values: dict[str, Any]
    z: Array

    def margin(self, z: float) -> Any:
        return self.equations.evaluate(self.equations.margin, self.values | {DESIGN_PARAMETER: z})


def _required_scale(task: _GeneralSituation, beta: float, rtol: float) -> tuple[float, float]:
    """Return the factor on z that gives `beta`, and its error."""
    solver = Solver()
    start = float(task.z[0])
    try:
        root = value_for(
            "z",
            lambda z, tolerance: solver.probability(task.margin(z), tolerance),
            beta,
            rtol,
            start,
        )
    except AccuracyError:
        return math.nan, math.inf
    return root.value / start, root.error / start


def _solve(beta: float | None, rtol: float, task: Any) -> tuple[Any, list[str]]:
    """Return Pf, or with `beta` the factor on z that gives it, and the error; and any warnings."""
    if not isinstance(task, _GeneralSituation):
        terms, count = task
        if beta is None:
            return sweep.probabilities(terms, np.ones(count), rtol)[:2], []
        return sweep.factors(terms, np.full(count, beta), rtol)[:2], []
    try:
        if beta is not None:
            return np.transpose([_required_scale(task, beta, rtol)]), []
        solver = Solver()
        found = [solver.probability(task.margin(z), rtol) for z in task.z.tolist()]
    except InputError as error:
        raise InputError(f"{task.name}: {error}") from None
    warnings = [text for each in found for text in each.warnings]
    warnings += [_SAMPLED] if any(each.sampled for each in found) else []
    return np.transpose([each[:2] for each in found]), warnings


class StudySweep:
    """The reliability of a study's situations as a function of their designs.

    `rows` picks some of the situations, and `z` then has an entry or a row for each of those.
    """

    def __init__(self, situations: Situations, rtol: float, options: SweepOptions) -> None:
        self.situations, self.study, self.rtol = situations, situations.study, rtol
        self._options, self._done, self._total = options, 0, 0
        self._margins = Margins(situations)

    def expect(self, sweeps: int) -> None:
        """Say how many more sweeps are to come, for the total that `progress` is given."""
        self._total = self._done + sweeps * len(self.situations)

    def _tasks(self, rows: Array, z: Array) -> tuple[list[Any], list[Array]]:
        """Return the parts of the work, and the places in `z` that each one answers."""
        margins, places = self._margins, np.arange(z.size).reshape(len(rows), -1)
        swept, z = margins.for_sweep(rows), z.ravel()
        tasks: list[Any] = []
        parts: list[Array] = []
        for alike in margins.alike(rows, swept):
            own = places[alike].ravel()
            terms = margins.terms(rows[own // places.shape[1]], z[own])
            size = sweep.chunk_size(terms)
            for start in range(0, own.size, size):
                chunk = slice(start, start + size)
                parts.append(own[chunk])
                tasks.append((tuple(term.take(chunk) for term in terms), len(parts[-1])))
        if self._options.workers != 1:
            for law in margins.laws:
                law.quantile_at(0.0)  # builds any table here, not in every worker
        for row, part in zip(rows[~swept], places[~swept], strict=True):
            block, name = margins.blocks[margins.block_of[row]], self.situations.describe(row)
            tasks.append(_GeneralSituation(name, block.equations, values_at(block, row), z[part]))
            parts.append(part)
        return tasks, parts

    @quiet
    def _run(
        self, function: Callable[[Any], Any], z: Array, rows: Array
    ) -> tuple[Array, tuple[str, ...]]:
        tasks, parts = self._tasks(rows, z)
        start, self._done = self._done, self._done + z.size
        self._total = max(self._total, self._done)

        def report(done: int, _: int) -> None:
            if self._options.progress:
                self._options.progress(start + done, self._total)

        sizes, workers = [len(part) for part in parts], self._options.workers
        found = map_chunks(function, tasks, sizes, workers=workers, progress=report)
        answers = np.empty((2, z.size))
        answers[:, np.concatenate(parts)] = np.concatenate([x for x, _ in found], axis=1)
        warnings = dict.fromkeys(text for _, texts in found for text in texts)
        return answers.reshape(2, *z.shape), tuple(warnings)

    def _rows(self, rows: Array | None) -> Array:
        return np.arange(len(self.situations)) if rows is None else rows

    @quiet
    def indices(self, z: Array, rtol: float, rows: Array | None = None) -> SituationIndices:
        """Return β and Pf, whether or not they are within `rtol`."""
        (pf, error), warnings = self._run(partial(_solve, None, rtol), z, self._rows(rows))
        beta, beta_error = index_and_error(pf, error)
        return SituationIndices(beta, beta_error, pf, error, warnings)

    def checked_indices(self, z: Array, rows: Array | None = None) -> SituationIndices:
        """Return the same as `indices`, or raise if a situation misses the study's `rtol`."""
        found = beta, beta_error, pf, error, _ = self.indices(z, self.rtol, rows)
        missed = ~((error <= self.rtol * pf) & (beta_error <= 1e3 * self.rtol) & np.isfinite(beta))
        if missed.any():
            first = int(missed.argmax())
            advice = "; check the characteristic values and units, and the CoVs"
            if pf[first] < 1e-30:
                fault = "Pf is 0 or below 1e-30, so β is too high to compute" + advice
            elif pf[first] > 0.5:
                fault = "failure is almost certain, so β is too low to compute" + advice
            else:
                reached = error_text(float(error[first] / pf[first]))
                fault = (
                    f"Pf has a relative error of {reached}, which misses `rtol={self.rtol:g}`; "
                    "give a larger `rtol` to accept it"
                )
            raise self._refusal(self._rows(rows)[missed], fault)
        return found

    def required(self, beta: float, start: Array, rows: Array | None = None) -> tuple[Array, Array]:
        """Return the z at which each situation has this β, and its relative error."""
        rows = self._rows(rows)
        (factor, error), _ = self._run(
            partial(_solve, beta, min(self.rtol, _REQUIRED_RTOL)), start, rows
        )
        missed = ~((error <= self.rtol * factor) & np.isfinite(factor) & (factor > 0))
        if missed.any():
            fault = f"no resistance was found that gives β = {beta:.5g} to `rtol={self.rtol:g}`"
            raise self._refusal(rows[missed], fault)
        power = np.where(self._margins.power[rows] > 0, self._margins.power[rows], 1.0)
        return start * factor ** (1 / power), error / (factor * power)

    def _refusal(self, rows: Array, fault: str) -> AccuracyError:
        more = f" (and {counted(len(rows) - 1, 'more situation')})" if len(rows) > 1 else ""
        return AccuracyError(f"{self.situations.describe(int(rows[0]))}{more}: {fault}")
