"""Answering a question for every case of a situation, in chunks."""

import math
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from convsf import checks
from convsf.direct import model
from convsf.direct.questions import Question
from convsf.errors import AccuracyError, InputError
from convsf.numerics.arrays import Array, quiet
from convsf.numerics.chunks import Progress, Workers, check_workers, map_chunks

if TYPE_CHECKING:
    from convsf.direct.situation import DesignSituation

MAX_CASES = 100_000_000
# The sizes do not depend on the workers, so neither do the results.
_CHUNK = 4096
_SLOW_CHUNK = 32  # for cases that are solved one by one


class _Task(NamedTuple):
    question: Question
    situation: "DesignSituation"  # its arrays are flat
    gamma_m: Array
    start: int
    shape: tuple[int, ...]
    strict: bool


@quiet
def _run(task: _Task) -> Array:
    question, situation, gamma_m = task[:3]
    terms = model.terms(situation)
    answers = np.full((question.size, len(gamma_m)), np.nan)
    if terms and question.vectorised(situation):
        answers[:] = question.many(situation, terms, gamma_m)
    for index in np.flatnonzero(~(answers[1] <= question.rtol * answers[0])):
        case = situation.case(index) if situation.shape else situation
        own = tuple(term.take(index) for term in terms) if terms else model.terms(case)
        try:
            answers[:, index] = question.one(case, own, float(gamma_m[index]))
        except (AccuracyError, InputError) as error:
            if task.strict:
                where = ", ".join(map(str, np.unravel_index(task.start + index, task.shape)))
                remedy = "(on_miss='nan' keeps the other cases)"
                raise type(error)(f"case [{where}]: {error} {remedy}") from None
            answers[:, index] = np.nan
    return answers


def _flat(values: Array, shape: tuple[int, ...], start: int, stop: int) -> Array:
    return np.broadcast_to(values, shape).flat[start:stop]


def _is_fast(question: Question, situation: "DesignSituation") -> bool:
    first = situation._with_arrays(lambda values: values.ravel()[:1])
    terms = model.terms(first)
    return terms is not None and all(term.smooth for term in terms) and question.vectorised(first)


@quiet
def answer(
    question: Question,
    situation: "DesignSituation",
    gamma_m: Any,
    on_miss: str,
    workers: Workers,
    progress: Progress,
) -> tuple[Any, ...]:
    """Return the numbers of the answer, then whether it was found: arrays, if any input is one."""
    strict = on_miss == "raise" or checks.choice("on_miss", on_miss, ("raise", "nan")) == "raise"
    workers = check_workers(workers)
    if not situation.shape and isinstance(gamma_m, float):
        try:
            return *question.one(situation, model.terms(situation), gamma_m), True
        except AccuracyError:
            if strict:
                raise
            return *[math.nan] * question.size, False
    try:
        shape = np.broadcast_shapes(situation.shape, np.shape(gamma_m))
    except ValueError:
        raise InputError(
            f"gamma_m has shape {np.shape(gamma_m)}, which does not broadcast with the "
            f"situation's {situation.shape}"
        ) from None
    if (count := math.prod(shape)) > MAX_CASES:
        raise InputError(f"there are {count:,} cases, but a sweep may have {MAX_CASES:,} at most")
    step = _CHUNK if count <= _SLOW_CHUNK or _is_fast(question, situation) else _SLOW_CHUNK
    starts = range(0, count, step)

    def task(start: int) -> _Task:
        part = situation._with_arrays(lambda values: _flat(values, shape, start, start + step))
        factors = _flat(gamma_m, shape, start, start + step)
        return _Task(question, part, factors, start, shape, strict)

    sizes = [min(step, count - start) for start in starts]
    parts = map_chunks(_run, map(task, starts), sizes, workers=workers, progress=progress)
    answers = np.concatenate([np.empty((question.size, 0)), *parts], axis=1)
    return *answers.reshape(question.size, *shape), ~np.isnan(answers[0]).reshape(shape)
