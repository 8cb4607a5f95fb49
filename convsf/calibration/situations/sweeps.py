"""All of a study's situations handed to the solver at once."""

import operator
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from convsf import checks
from convsf.calibration.situations.dispatched import DispatchedSituation
from convsf.calibration.situations.first_order import BlockForm
from convsf.calibration.situations.layout import Situations
from convsf.calibration.situations.margins import Margins
from convsf.calibration.situations.ruled import RuledSituation
from convsf.document import counted
from convsf.errors import AccuracyError
from convsf.numerics.arrays import Array, clip, quiet
from convsf.numerics.chunks import Progress, Workers, map_chunks
from convsf.numerics.digits import error_text
from convsf.numerics.roots import refine
from convsf.solver import sweep
from convsf.solver.design_iteration import DISTANCE_ERROR
from convsf.solver.dispatch import Solver
from convsf.solver.estimate import index_and_error
from convsf.solver.general.route import BUDGET
from convsf.solver.sweep import SweepOptions
from convsf.solver.value_by_form import METHODS

_SAMPLED = (
    "Some situations were sampled, so the numerical errors are bounds with 99.9 % confidence."
)
_CORNERS = (
    "In some situations FORM's design point is a corner of the limit state, where it has no "
    "tangent plane. Compare FORM's β with the exact one."
)
_REQUIRED_RTOL = 1e-8  # factors are given to 1e-5, and rest on the required resistances
_USUAL_SLOPE = 3.0  # of β over ln z; it only sizes the first step towards a required z
_STRIDES = 12  # each of at most 2 in ln z
_RULE_SUFFICES = 1e-6  # with no rtol, a Gauss rule that reaches this spares the dispatcher
_LEAST_BUDGET = 400_000  # evaluations; sampling then still gives Pf to about 1 %
_FORM_CHUNK = 1024  # cases at a time; their arrays then stay under about 100 MB
_USEFUL_BETA = 0.2  # an error of β above this leaves no useful digit


class Solving(NamedTuple):
    """How a study is solved. `kept` holds the work that its alternatives can share."""

    method: str
    aim: float
    accepted: float
    options: SweepOptions
    kept: dict[Any, Any]

    @classmethod
    def checked(
        cls, method: str, rtol: float | None, workers: Workers, progress: Progress
    ) -> "Solving":
        """Return what a user asked for, or refuse it."""
        method = checks.choice("method", method, METHODS)
        return cls(method, *checks.tolerances(rtol), SweepOptions.checked(workers, progress), {})

    def part(self, index: int, count: int, size: int = 1) -> "Solving":
        """Return the same for `size` of `count` equal parts of the progress."""
        return self._replace(options=self.options.part(index, count, size))

    def silent(self) -> "Solving":
        """Return the same with no progress."""
        return self._replace(options=self.options.silent())

    def exactly(self) -> "Solving":
        """Return the same with the exact method."""
        return self._replace(method="exact")


class SituationIndices(NamedTuple):
    """β and Pf of each situation, with their errors."""

    beta: Array
    beta_error: Array
    pf: Array
    error: Array
    warnings: tuple[str, ...]


class _Answer(NamedTuple):
    numbers: Any  # rows of values and of their errors, with a column for each z
    warnings: Iterable[str] = ()
    solved: dict | None = None  # of a dispatched situation, since another process has a copy


def _swept(terms: tuple, count: int, beta: float | None, rtol: float) -> _Answer:
    """Return Pf, or with `beta` the factor on z that gives it."""
    if beta is None:
        return _Answer(sweep.probabilities(terms, np.ones(count), rtol)[:2])
    return _Answer(sweep.factors(terms, np.full(count, beta), rtol)[:2])


def _dispatched(
    situation: DispatchedSituation, z: Array, solver: Solver, rtol: float, accepted: float
) -> _Answer:
    found = {}
    # The ends come first, so that a z between them may be interpolated.
    for each in sorted(z.tolist(), key=lambda x: -abs(x - z.mean())):
        found[each] = situation.at(each, solver, rtol, accepted)
    warnings = [text for each in found.values() for text in each.warnings]
    warnings += [_SAMPLED] if any(each.sampled for each in found.values()) else []
    return _Answer(np.transpose([found[x][:2] for x in z.tolist()]), warnings, situation.solved)


Tasks = list[tuple[Callable[[], _Answer], Array]]  # each with the places in z that it answers


class StudySweep:
    """The reliability of a study's situations as a function of their designs.

    `rows` picks some of the situations, and `z` then has an entry or a row for each of those.
    """

    def __init__(self, situations: Situations, solving: Solving) -> None:
        self.situations, self.study, self.solving = situations, situations.study, solving
        self._done = self._total = 0
        self._margins = Margins(situations)
        self._form = [BlockForm(x) for x in situations.blocks] if solving.method == "form" else []
        self._dispatched: dict[int, DispatchedSituation] = {}
        self._ruled: dict[int, RuledSituation | None] = {}
        self._solver: Solver | None = None

    def expect(self, sweeps: int) -> None:
        """Say how many more sweeps are to come, for the total that `progress` is given."""
        self._total = self._done + sweeps * len(self.situations)

    def _rows(self, rows: Array | None) -> Array:
        return np.arange(len(self.situations)) if rows is None else rows

    def _situation(self, row: int) -> DispatchedSituation:
        if row not in self._dispatched:
            name, block = self.situations.describe(row), self.situations.block(row).at(row)
            self._dispatched[row] = DispatchedSituation.of(name, block, self.solving.kept)
        return self._dispatched[row]

    def _swept_tasks(self, rows: Array, z: Array, beta: float | None, rtol: float) -> Tasks:
        tasks: Tasks = []
        for places in self._margins.alike(rows):
            terms = self._margins.terms(rows[places], z[places])
            size = sweep.chunk_size(terms)
            for start in range(0, places.size, size):
                chunk = slice(start, start + size)
                some = tuple(term.take(chunk) for term in terms)
                tasks.append((partial(_swept, some, places[chunk].size, beta, rtol), places[chunk]))
        if self.solving.options.workers != 1:
            for law in self._margins.laws:
                law.quantile_at(0.0)  # builds any table here, not in every worker
        return tasks

    def _run(self, tasks: Tasks, workers: Workers) -> tuple[Array, list[_Answer]]:
        calls, parts = zip(*tasks, strict=True)
        sizes, progress = [len(part) for part in parts], self.solving.options.progress
        start, self._done = self._done, self._done + sum(sizes)
        self._total = max(self._total, self._done)
        report = progress and (lambda done, _: progress(start + done, self._total))
        found = map_chunks(operator.call, calls, sizes, workers=workers, progress=report)
        numbers = np.empty((2, sum(sizes)))
        numbers[:, np.concatenate(parts)] = np.concatenate([x.numbers for x in found], axis=1)
        return numbers, found

    def _by_rule(self, row: int, z: Array, rtol: float) -> tuple[Array, Array] | None:
        """Return Pf and its error from a Gauss rule for the resistance, if that is good enough."""
        if row not in self._ruled:
            sides, how = self._margins.sides.get(row), self.solving
            self._ruled[row] = sides and RuledSituation.of(sides, how.aim, how.kept)
        if (situation := self._ruled[row]) is None:
            return None
        pf, error = situation.probabilities(z)
        enough = max(rtol, min(_RULE_SUFFICES, self.solving.accepted))
        return (pf, error) if (error <= enough * pf).all() else None

    def _dispatcher(self) -> Solver:
        """Return the solver for a margin. With no rtol, all such margins share one budget."""
        if self._solver is None or self.solving.options.workers != 1:  # its tables stay here
            count = int(np.count_nonzero(~self._margins.for_sweep(self._rows(None))))
            insisted = self.solving.aim == self.solving.accepted
            self._solver = Solver(
                budget=BUDGET if insisted else max(BUDGET // count, _LEAST_BUDGET)
            )
        return self._solver

    def _exact(self, rows: Array, z: Array, rtol: float) -> tuple[list[Array], list[_Answer]]:
        tasks, dispatched = self._swept_tasks(rows, z, None, rtol), {}
        # These take longer with each digit, so they give no more than were asked for.
        limits = max(rtol, self.solving.aim), self.solving.accepted
        for row in np.unique(rows[~self._margins.for_sweep(rows)]).tolist():
            places = np.flatnonzero(rows == row)
            if found := self._by_rule(row, z[places], limits[0]):
                tasks.append((partial(_Answer, found), places))
                continue
            dispatched[len(tasks)] = situation = self._situation(row)
            task = partial(_dispatched, situation, z[places], self._dispatcher(), *limits)
            tasks.append((task, places))
        (pf, error), answers = self._run(tasks, self.solving.options.workers)
        for place, situation in dispatched.items():
            situation.solved.update(answers[place].solved or {})
        return [*index_and_error(pf, error), pf, error], answers

    def _first_order(self, rows: Array, z: Array) -> tuple[list, list[_Answer]]:
        blocks = self.situations.block_of[rows]
        groups = (np.flatnonzero(blocks == block) for block in np.unique(blocks))
        parts = [x[i : i + _FORM_CHUNK] for x in groups for i in range(0, x.size, _FORM_CHUNK)]

        def task(places: Array) -> _Answer:
            beta, corners = self._form[blocks[places[0]]].indices(rows[places], z[places])
            return _Answer([beta, DISTANCE_ERROR + 0 * beta], [_CORNERS] if corners.any() else [])

        # One process serves: it is quick, and keeps the design points for the next sweep.
        (beta, error), answers = self._run([(partial(task, x), x) for x in parts], 1)
        pf = special.ndtr(-beta)
        return [beta, error, pf, special.ndtr(error - beta) - pf], answers

    @quiet
    def indices(self, z: Array, rtol: float, rows: Array | None = None) -> SituationIndices:
        """Return β and Pf, whether or not they are within `rtol`."""
        rows = np.repeat(self._rows(rows), z.size // len(z))
        solve = self._first_order if self._form else partial(self._exact, rtol=rtol)
        numbers, answers = solve(rows, z.ravel())
        warnings = dict.fromkeys(text for each in answers for text in each.warnings)
        beta, beta_error, pf, error = (each.reshape(z.shape) for each in numbers)
        return SituationIndices(beta, beta_error, pf, error, tuple(warnings))

    def checked_indices(self, z: Array, rows: Array | None = None) -> SituationIndices:
        """Return the same as `indices`, or raise if the error of a situation is not accepted."""
        found = beta, beta_error, pf, error, _ = self.indices(z, self.solving.aim, rows)
        rtol = self.solving.accepted
        within = (error <= rtol * pf) & (beta_error <= min(1e3 * rtol, _USEFUL_BETA))
        missed = ~(np.isfinite(beta) & (within | bool(self._form)))
        if missed.any():
            first = int(missed.argmax())
            advice = "; check the characteristic values and units, and the CoVs"
            if self._form:
                fault = "FORM found no design point" + advice + ', or use `method="exact"`'
            elif pf[first] < 1e-30:
                fault = "Pf is 0 or below 1e-30, so β is too high to compute" + advice
            elif pf[first] > 0.5:
                fault = "failure is almost certain, so β is too low to compute" + advice
            else:
                fault = f"Pf has a relative error of {error_text(float(error[first] / pf[first]))}"
                if rtol == self.solving.aim:
                    fault += f", which misses `rtol={rtol:g}`; leave out `rtol` to accept it"
            raise self._refusal(self._rows(rows)[missed], fault)
        return found

    def _searched(self, beta: float, start: Array, rows: Array, rtol: float) -> tuple[Array, Array]:
        """Return what `required` does, by a search along ln z."""

        def miss(rows: Array, u: Array) -> Array:
            return clip(np.nan_to_num(self.indices(np.exp(u), rtol, rows).beta - beta), -40, 40)

        a, b = np.log(start), np.log(start)
        at_a, at_b = np.tile(miss(rows, a), (2, 1))
        for stride in range(_STRIDES):
            if not (open_ := np.flatnonzero((at_a < 0) == (at_b < 0))).size:
                break
            size = np.minimum(2.0**stride * (np.abs(at_b[open_]) / _USUAL_SLOPE + 0.02), 2.0)
            a[open_], at_a[open_] = b[open_], at_b[open_]
            b[open_] += np.where(at_b[open_] < 0, size, -size)
            at_b[open_] = miss(rows[open_], b[open_])
        if ((at_a < 0) == (at_b < 0)).any():
            return start, np.where((at_a < 0) == (at_b < 0), np.inf, 0.0)
        z = np.exp(refine(miss, rows, a, b, at_a, at_b, 0.1 * rtol))
        found = self.indices(z[:, None] * np.exp([0.0, -0.01]), rtol, rows)
        slope = np.abs(found.beta[:, 0] - found.beta[:, 1]) / 0.01
        return z, 2 * (np.abs(found.beta[:, 0] - beta) + found.beta_error[:, 0]) / slope

    @quiet
    def required(self, beta: float, start: Array, rows: Array | None = None) -> tuple[Array, Array]:
        """Return the z at which each situation has this β, and its relative error."""
        rows, rtol = self._rows(rows), min(self.solving.aim, _REQUIRED_RTOL)
        z, error = np.empty((2, len(rows)))
        direct = np.zeros(len(rows), bool) if self._form else self._margins.for_sweep(rows)
        if direct.any():
            tasks = self._swept_tasks(rows[direct], start[direct], beta, rtol)
            (factor, errors), _ = self._run(tasks, self.solving.options.workers)
            power = self._margins.power[rows[direct]]
            z[direct], error[direct] = (
                start[direct] * factor ** (1 / power),
                errors / factor / power,
            )
        if not direct.all():
            z[~direct], error[~direct] = self._searched(beta, start[~direct], rows[~direct], rtol)
        if (missed := ~((error <= self.solving.accepted) & (z > 0))).any():
            raise self._refusal(rows[missed], f"no resistance was found that gives β = {beta:.5g}")
        return z, error

    def _refusal(self, rows: Array, fault: str) -> AccuracyError:
        more = f" (and {counted(len(rows) - 1, 'more situation')})" if len(rows) > 1 else ""
        first = self.situations.describe(rows[0])
        return AccuracyError(f"{first}{more}: {fault}", path=self.situations.path(rows[0]))
