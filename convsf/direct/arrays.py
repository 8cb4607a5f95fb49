"""Solving every case of a situation whose fields are arrays, a part at a time."""

import math
from typing import Any, NamedTuple

import numpy as np

from convsf.direct.model import SituationModel
from convsf.direct.terms import terms_of
from convsf.direct.unknowns import KnownValues, Unknown
from convsf.errors import AccuracyError, InputError
from convsf.numerics.arrays import Array, quiet
from convsf.numerics.chunks import map_chunks
from convsf.solver import sweep
from convsf.solver.sweep import SweepOptions

MAX_CASES = 100_000_000


class Answers(NamedTuple):
    """An unknown's numbers, which are arrays if any input is one, and NaN for a miss."""

    numbers: tuple[Any, ...]
    solved: Any
    problems: dict[int, Exception]  # the cause of each miss, by its flat index


class _Part(NamedTuple):
    unknown: Unknown
    situation: SituationModel  # its arrays are flat, as are those of `given`
    given: KnownValues
    start: int
    shape: tuple[int, ...]
    strict: bool


@quiet
def _solve_part(part: _Part) -> tuple[Array, dict[int, Exception]]:
    unknown, situation, given = part[:3]
    terms, (aim, limit) = terms_of(situation), unknown.rtol
    numbers = np.full((unknown.size, len(given.beta)), np.nan)
    problems: dict[int, Exception] = {}
    if terms and unknown.sweeps(situation):
        numbers[:] = unknown.many(situation, terms, given, part.strict and aim == limit)
    # What is left has no form that the sweep takes, or no answer. Alone, a case says why.
    for index in np.flatnonzero(~(numbers[1] <= aim * numbers[0])).tolist():
        case = situation.case(index) if situation.shape else situation
        own = tuple(term.take(index) for term in terms) if terms else terms_of(case)
        try:
            found = unknown.one(case, own, KnownValues(*(float(each[index]) for each in given)))
            numbers[:, index] = found[: unknown.size]
        except (AccuracyError, InputError) as error:
            if part.strict:
                where = ", ".join(map(str, np.unravel_index(part.start + index, part.shape)))
                remedy = '(give `on_miss="nan"` to keep the other cases)'
                raise type(error)(f"case [{where}]: {error} {remedy}") from None
            numbers[:, index], problems[part.start + index] = np.nan, error.with_traceback(None)
    return numbers, problems


def _part_size(unknown: Unknown, situation: SituationModel) -> int:
    first = situation.with_arrays(lambda values: values.ravel()[:1])
    terms = terms_of(first)
    return sweep.chunk_size(terms) if terms and unknown.sweeps(first) else sweep.SLOW_CHUNK


def _solve_arrays(
    unknown: Unknown,
    situation: SituationModel,
    given: KnownValues,
    strict: bool,
    options: SweepOptions,
) -> Answers:
    try:
        shape = np.broadcast_shapes(situation.shape, *map(np.shape, given))
    except ValueError:
        raise InputError.of(
            "gamma_m",
            f"has shape {np.shape(given.gamma_m)}, which does not broadcast with the "
            f"situation's {situation.shape}",
        ) from None
    if (count := math.prod(shape)) > MAX_CASES:
        raise InputError(f"a sweep may have {MAX_CASES:,} cases at most, but there are {count:,}")
    step = _part_size(unknown, situation) if count > sweep.SLOW_CHUNK else sweep.SLOW_CHUNK
    starts = range(0, count, step)

    def part(start: int) -> _Part:
        def flat(values: Array) -> Array:
            return np.broadcast_to(values, shape).flat[start : start + step]

        return _Part(
            unknown,
            situation.with_arrays(flat),
            KnownValues(*map(flat, given)),
            start,
            shape,
            strict,
        )

    sizes = [min(step, count - start) for start in starts]
    found = map_chunks(
        _solve_part, map(part, starts), sizes, workers=options.workers, progress=options.progress
    )
    numbers = np.concatenate([np.empty((unknown.size, 0)), *(each[0] for each in found)], axis=1)
    numbers = numbers.reshape(unknown.size, *shape)
    problems = {index: cause for _, causes in found for index, cause in causes.items()}
    return Answers(tuple(numbers), ~np.isnan(numbers[0]), problems)


@quiet
def solve(
    unknown: Unknown, situation: SituationModel, given: KnownValues, options: SweepOptions
) -> Answers:
    """Solve one case, or all that the situation and `given` broadcast to."""
    strict = options.on_miss == "raise"
    if situation.shape or not all(isinstance(each, float) for each in given):
        return _solve_arrays(unknown, situation, given, strict, options)
    try:
        return Answers(unknown.one(situation, terms_of(situation), given), True, {})
    except AccuracyError as error:
        if strict:
            raise
        return Answers((math.nan,) * unknown.size, False, {0: error})
