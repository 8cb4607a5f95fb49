"""Importance sampling around every design point that the search found."""

import contextlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, fields

import numpy as np
from scipy import special

from convsf import checks
from convsf.approximate.problem import ApproximatedModel, Named, Pairs, checked_problem
from convsf.approximate.result import Approximation, about
from convsf.document import Document, data
from convsf.errors import AccuracyError, InputError
from convsf.model.distribution import Distribution
from convsf.model.limit_state import Margin
from convsf.numerics.arrays import Array
from convsf.numerics.digits import supported
from convsf.solver.design_search import ScoreMargin, SurfacePoint, gradient, nearest_points

SAMPLES = 100_000
_CHUNK = 20_000
_WIDE_SHARE = 0.1  # drawn all around the origin, in case the search missed a failure mode
_MOST_COUNTED = 0.6
_ROUNDING = 0.1  # of a corner, in normal scores; it only places the samples, and biases nothing
_LEAST_EFFECTIVE = 20  # with fewer failures that count, the interval itself is unreliable


@dataclass(frozen=True)
class SamplingResult(Approximation):
    """The result of importance sampling.

    Attributes
    ----------
    beta, pf : float
        The estimate of Pf, and β = −Φ⁻¹(Pf).
    std_error : float
        The standard error of `pf`.
    interval, beta_interval : tuple of float
        The confidence intervals of Pf and of β, lower end first.
    """

    beta: float
    pf: float
    std_error: float
    interval: tuple[float, float]
    beta_interval: tuple[float, float]
    confidence: float
    samples: int
    seed: int

    def document(self) -> Document:
        low, high = self.beta_interval
        conclusion = (
            f"Importance sampling: β = {supported(self.beta, (high - low) / 20, 5)}, "
            f"Pf = {self.pf:.3g}; {100 * self.confidence:g} % interval of β {low:.3f} to "
            f"{high:.3f} ({self.samples:,} samples, seed {self.seed})"
        )
        numbers = data(**{x.name: getattr(self, x.name) for x in fields(self) if not x.kw_only})
        assumption = (
            "The samples are drawn around the design points that were found. The interval does "
            "not cover a failure region that no sample reached."
        )
        return self._document("Importance sampling", [conclusion], [numbers], assumption)


def check_sampling(samples: int, seed: int, confidence: float) -> tuple[int, int, float]:
    """Check the options of a sampling run."""
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError.must_be("seed", seed, "a whole number of 0 or more")
    samples = checks.count("samples", samples, 100, 10**9)
    return samples, int(seed), checks.probability("confidence", confidence)


class _Mixture:
    """Unit normals at the points, each in proportion to its Φ(−β), and one wide normal."""

    def __init__(self, points: list[SurfacePoint]) -> None:
        size = points[0].scores.size
        shares = special.softmax([special.log_ndtr(-point.distance) for point in points])
        kept = np.flatnonzero(shares > 1e-6)
        self.shares = np.append(shares[kept] / shares[kept].sum() * (1 - _WIDE_SHARE), _WIDE_SHARE)
        self.centres = np.array([*(points[index].scores for index in kept), np.zeros(size)])
        self.widths = np.append(np.ones(kept.size), math.sqrt(1 + points[0].distance ** 2 / size))

    def draw(self, generator: np.random.Generator, count: int) -> tuple[Array, Array]:
        """Return scores, and the logarithms of their weights."""
        size = self.centres.shape[1]
        part = generator.choice(self.shares.size, count, p=self.shares)
        noise = generator.standard_normal((count, size))
        scores = self.centres[part] + self.widths[part, None] * noise
        densities = [
            math.log(share) - size * math.log(width) - (((scores - centre) / width) ** 2).sum(1) / 2
            for share, centre, width in zip(self.shares, self.centres, self.widths, strict=True)
        ]
        return scores, -(scores**2).sum(1) / 2 - np.logaddexp.reduce(densities)


def _estimate(
    state: ScoreMargin, points: list[SurfacePoint], samples: int, seed: int, sign: float
) -> tuple[float, float]:
    """Return ln P(failure) for `sign` 1, or ln P(survival) for −1, and its standard error."""
    mixture = _Mixture(points)
    # Variables that seem to be ignored are still drawn, from a stream of their own.
    main, spare = np.random.default_rng(seed).spawn(2)
    total = squares = undefined = -math.inf  # logarithms, as a far point's weights underflow
    for start in range(0, samples, _CHUNK):
        count = min(_CHUNK, samples - start)
        scores = spare.standard_normal((count, len(state.variables)))
        scores[:, state.active], weights = mixture.draw(main, count)
        margins = state.full(scores)
        counted = weights[margins < 0 if sign > 0 else margins >= 0]
        total = np.logaddexp.reduce(counted, initial=total)
        squares = np.logaddexp.reduce(2 * counted, initial=squares)
        undefined = np.logaddexp.reduce(weights[np.isnan(margins)], initial=undefined)
    if undefined > math.log(0.1) + squares / 2:
        raise AccuracyError(
            "the function is undefined (NaN) with a probability of about "
            f"{math.exp(undefined) / samples:.1g}, too much to leave out; "
            "make it return a margin below 0 there, if that is failure"
        )
    if 2 * total <= math.log(_LEAST_EFFECTIVE) + squares:
        raise AccuracyError(
            f"sampling did not converge: of {samples:,} samples, fewer than {_LEAST_EFFECTIVE} "
            "carry the estimate; give more samples"
        )
    variance = max(samples * math.exp(squares - 2 * total) - 1, 0) / (samples - 1)
    return float(total) - math.log(samples), math.sqrt(variance)


def _rare_side(
    state: ScoreMargin, points: list[SurfacePoint], samples: int, seed: int
) -> tuple[float, float, float]:
    """Return the sign of the side that was counted, its ln P, and the standard error of that."""
    # Count the rare side, since 1 minus a noisy estimate near 1 says nothing. That is the side
    # away from the origin, unless many variables make the origin itself an unlikely place.
    for sign in (state.sign, -state.sign):
        log_rare, relative = _estimate(state, points, samples, seed, sign)
        if log_rare < math.log(_MOST_COUNTED):
            return sign, log_rare, relative
    raise AccuracyError("sampling did not converge: its estimates conflict; give more samples")


def _below_zero(
    state: ScoreMargin, points: list[SurfacePoint], samples: int, seed: int
) -> tuple[float, float]:
    """Return ln P(margin < 0), and its standard error."""
    sign, log_rare, relative = _rare_side(state, points, samples, seed)
    if sign > 0:
        return log_rare, relative
    return math.log(-math.expm1(log_rare)), relative / math.expm1(-log_rare)


def _joint_points(
    problem: ApproximatedModel, opposite: ScoreMargin, both: ScoreMargin
) -> list[SurfacePoint]:
    """Return where two margins are most likely to be below 0 together.

    That is usually the corner in which their surfaces meet. The search needs it rounded off.
    """
    origin = np.zeros(len(problem.names))
    margins = problem.state.full, opposite.full
    slopes = [np.linalg.norm(gradient(margin, origin, 0.1)) for margin in margins]

    def rounded(scores: Array) -> Array:
        first, second = (each(scores) / slope for each, slope in zip(margins, slopes, strict=True))
        return (first + second + np.hypot(first - second, _ROUNDING)) / 2

    with contextlib.suppress(AccuracyError):
        state = problem.state_of(rounded)
        if np.array_equal(state.active, both.active):
            return nearest_points(state)
    return nearest_points(both)


def _conditional(
    problem: ApproximatedModel, given: Distribution, samples: int, seed: int
) -> tuple[float, float]:
    """Return ln P(margin < 0 and given > 0) − ln P(given > 0), each from samples of its own."""
    opposite = problem.state_of(problem.space.of_scores(-given))
    both = problem.state_of(lambda u: np.maximum(problem.state.full(u), opposite.full(u)))
    joint, joint_error = _below_zero(both, _joint_points(problem, opposite, both), samples, seed)
    try:
        points = nearest_points(opposite)
    except AccuracyError:
        if opposite.sign < 0:  # the condition always holds
            return joint, joint_error
        raise
    held, held_error = _below_zero(opposite, points, samples, seed + 1)
    return min(joint - held, 0.0), math.hypot(joint_error, held_error)


def sample(
    problem: ApproximatedModel, samples: int, seed: int, confidence: float
) -> SamplingResult:
    """Return the sampling estimate of a problem."""
    if problem.given is None:
        sign, log_rare, relative = _rare_side(problem.state, problem.points, samples, seed)
    else:
        sign, (log_rare, relative) = 1.0, _conditional(problem, problem.given, samples, seed)
    # An interval in the logarithm stays above 0, and suits the estimate's skew.
    reach = relative * special.ndtri((1 + confidence) / 2)
    ends = np.minimum(log_rare + np.array([-reach, 0, reach]), 0)
    low, beta, high = sorted((-sign * special.ndtri_exp(ends)).tolist())
    least, pf, most = special.ndtr([-high, -beta, -low]).tolist()
    error = relative * math.exp(log_rare)
    return SamplingResult(
        beta, pf, error, (least, most), (low, high), confidence, samples, seed, **about(problem)
    )


def importance_sampling(
    function: Margin,
    variables: Named | None = None,
    correlation: Pairs | None = None,
    given: Margin | None = None,
    *,
    samples: int = SAMPLES,
    seed: int = 0,
    confidence: float = 0.95,
    formulas: Mapping[str, str] | None = None,
) -> SamplingResult:
    """Estimate Pf by sampling around the design points, with a confidence interval.

    Unlike FORM and SORM it accepts kinks and jumps, and adds up several failure modes.

    Parameters
    ----------
    function, variables, correlation, given, formulas
        As the margin and its model in `reliability`.
    samples : int
        The number of draws. The interval's width falls as 1/√samples.
    seed : int
        The same seed gives the same result.
    confidence : float
        The level of the interval.

    Raises
    ------
    AccuracyError
        If no failure region is found, too few samples fail, or the function is NaN too often.
    """
    options = check_sampling(samples, seed, confidence)
    return sample(checked_problem(function, variables, correlation, given, formulas), *options)
