"""Two loads against a resistance, in one case or many: the fast rule, and convolution for the rest.

One case is given as numbers, and many as arrays. Nothing here raises for accuracy: whoever asks
must look at the errors.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from convsf import checks
from convsf.errors import AccuracyError, InputError
from convsf.laws import algebra
from convsf.numerics.arrays import quiet
from convsf.numerics.chunks import Progress, Workers, check_workers
from convsf.solver.convolution import METHOD, ConvolutionRoute
from convsf.solver.estimate import Estimate, index_and_error
from convsf.solver.hermite.rule import applies, attempt
from convsf.solver.hermite.terms import MarginTerm, Values

FAST_RULE = "Gauss–Hermite rule"
# Cases in one part of a long job, under a second's work: of smooth laws, of laws with a kink, and
# without the fast rule. The sizes do not depend on the number of workers, so no result does.
_CHUNK, _KINKED_CHUNK, SLOW_CHUNK = 4096, 512, 32
_PART_STEPS = 1000  # of progress, in each part of a job that has several


class SweepOptions(NamedTuple):
    """How many cases are run. `DesignSituation.material_factor` describes each option."""

    on_miss: str = "raise"
    workers: Workers = 1
    progress: Progress = None

    @classmethod
    def checked(
        cls, workers: Workers, progress: Progress, on_miss: str = "raise"
    ) -> "SweepOptions":
        """Return the options that a user gave, or refuse them."""
        if progress is not None and not callable(progress):
            raise InputError.must_be("progress", progress, "a function or None")
        if on_miss != "raise":
            on_miss = checks.choice("on_miss", on_miss, ("raise", "nan"))
        return cls(on_miss, check_workers(workers), progress)

    def part(self, index: int, count: int, size: int = 1) -> "SweepOptions":
        """Return the options for `size` of `count` equal parts, whose progress never goes back."""
        progress, reached = self.progress, 0
        if progress is None or count == 1:
            return self

        def report(done: int, total: int) -> None:
            nonlocal reached
            reached = max(reached, size * _PART_STEPS * done // total)
            progress(index * _PART_STEPS + reached, count * _PART_STEPS)

        return self._replace(progress=report)

    def silent(self) -> "SweepOptions":
        """Return the options of a small extra calculation, which reports no progress."""
        return self._replace(progress=None)


def chunk_size(terms: Sequence[MarginTerm]) -> int:
    """Return how many cases of such terms make one part of a long job."""
    if all(term.smooth for term in terms):
        return _CHUNK
    return _KINKED_CHUNK if applies(tuple(terms)) else SLOW_CHUNK


@quiet
def margin_of(terms: tuple[MarginTerm, ...], rtol: float | None = None) -> ConvolutionRoute:
    """Return one case as the convolution takes it."""
    first, second, resistance, *model = (term.law() for term in terms)
    second = algebra.multiply(second, model[0]) if model else second
    return ConvolutionRoute(algebra.add(first, second), resistance, rtol)


def _completed(
    found: Sequence[Values],
    terms: tuple[MarginTerm, ...],
    given: Values,
    convolve: Callable[[ConvolutionRoute, float], Sequence[float]],
    rtol: float,
    stop_at_miss: bool,
) -> tuple[Any, ...]:
    """Return what the fast rule `found`, a value and its error first, with its misses convolved.

    The name of the method follows the numbers.
    """
    within = found[1] <= rtol * found[0]
    if not isinstance(given, np.ndarray):
        if within:
            return *map(float, found), FAST_RULE
        return *convolve(margin_of(terms, rtol), given), METHOD
    numbers = np.where(within, found, math.nan)
    for case in np.flatnonzero(~within):
        try:
            margin = margin_of(tuple(term.take(case) for term in terms), rtol)
            numbers[:, case] = convolve(margin, float(given[case]))
        except AccuracyError:
            numbers[1, case] = math.inf
        if stop_at_miss and not numbers[1, case] <= rtol * numbers[0, case]:
            break
    return *numbers, FAST_RULE if within.all() else f"{FAST_RULE} and {METHOD}"


@quiet
def probabilities(
    terms: tuple[MarginTerm, ...], factor: Values, rtol: float, stop_at_miss: bool = False
) -> Estimate:
    """Return the probability that the loads exceed `factor` times the resistance.

    With `stop_at_miss`, no case is convolved after the first that misses `rtol`; they stay NaN.
    """

    def convolve(margin: ConvolutionRoute, factor: float) -> Sequence[float]:
        margin.require_clear_atoms()
        return margin.estimate(factor)[:4]

    pf, error = attempt(terms, None, factor, rtol)
    found = pf, error, *index_and_error(pf, error)
    return Estimate(*_completed(found, terms, factor, convolve, rtol, stop_at_miss))


@quiet
def factors(
    terms: tuple[MarginTerm, ...], beta: Values, rtol: float, stop_at_miss: bool = False
) -> tuple[Values, Values, str]:
    """Return the factor on the resistance that gives `beta`, its error, and the method.

    Where there is none, an array holds NaN, and one case raises `AccuracyError` with the cause.
    """
    found = attempt(terms, beta, None, rtol)
    return _completed(found, terms, beta, ConvolutionRoute.factor_for, rtol, stop_at_miss)
