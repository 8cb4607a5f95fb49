"""Importance sampling around every design point that the search found."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from convsf import checks
from convsf.approximate.function import Function, PlainFunction, Variables
from convsf.errors import AccuracyError, InputError
from convsf.numerics.arrays import Array
from convsf.numerics.digits import supported
from convsf.probability.design_search import LimitState, Point, nearest_points

SAMPLES = 100_000
_CHUNK = 20_000
_WIDE_SHARE = 0.1  # drawn all around the origin, in case the search missed a failure mode
_LEAST_EFFECTIVE = 20  # with fewer failures that count, the interval itself is unreliable


@dataclass(frozen=True)
class SamplingResult:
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

    def __str__(self) -> str:
        low, high = self.beta_interval
        return (
            f"Importance sampling: β = {supported(self.beta, (high - low) / 20, 5)}, "
            f"Pf = {self.pf:.3g}; {100 * self.confidence:g} % interval of β {low:.3f} to "
            f"{high:.3f} ({self.samples:,} samples, seed {self.seed})"
        )


def check_sampling(samples: int, seed: int, confidence: float) -> tuple[int, int, float]:
    """Check the options of a sampling run."""
    if isinstance(seed, bool) or not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"seed is {seed!r:.60}, but must be a whole number of 0 or more")
    samples = checks.count("samples", samples, 100, 10**9)
    return samples, int(seed), checks.probability("confidence", confidence)


class _Mixture:
    """Unit normals at the points, each in proportion to its Φ(−β), and one wide normal."""

    def __init__(self, points: list[Point]) -> None:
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


def sample(
    state: LimitState, points: list[Point], samples: int, seed: int, confidence: float
) -> SamplingResult:
    """Return the sampling estimate, given the search's points."""
    sign, mixture = state.sign, _Mixture(points)
    # Variables that seem to be ignored are still drawn, from a stream of their own.
    main, spare = np.random.default_rng(seed).spawn(2)
    log_unit = float(special.log_ndtr(-points[0].distance))  # keeps the weights near 1
    total = squares = undefined = 0.0
    for start in range(0, samples, _CHUNK):
        count = min(_CHUNK, samples - start)
        scores = spare.standard_normal((count, len(state.variables)))
        scores[:, state.active], log_weights = mixture.draw(main, count)
        margins = state.full(scores)
        # Count the side away from the origin: it is the rare one.
        weights = np.exp(log_weights[margins < 0 if sign > 0 else margins >= 0] - log_unit)
        total, squares = total + weights.sum(), squares + weights @ weights
        undefined += np.exp(log_weights[np.isnan(margins)] - log_unit).sum()
    if undefined > 0.1 * math.sqrt(squares):
        raise AccuracyError(
            "the function is undefined (NaN) with a probability of about "
            f"{undefined / samples * math.exp(log_unit):.1g}, too much to leave out; "
            "make it return a margin below 0 there, if that is failure"
        )
    if total**2 <= _LEAST_EFFECTIVE * squares:
        raise AccuracyError(
            f"sampling did not converge: of {samples:,} samples, fewer than {_LEAST_EFFECTIVE} "
            "carry the estimate; give more samples"
        )
    relative = math.sqrt(max(squares / total**2 - 1 / samples, 0) * samples / (samples - 1))
    log_far = math.log(total / samples) + log_unit
    if log_far >= 0:
        raise AccuracyError(
            "sampling did not converge: Pf came out beyond 0 to 1; give more samples"
        )
    # An interval in the logarithm stays above 0, and suits the estimate's skew.
    reach = relative * special.ndtri((1 + confidence) / 2)
    ends = np.minimum(log_far + np.array([-reach, 0, reach]), 0)
    low, beta, high = sorted((-sign * special.ndtri_exp(ends)).tolist())
    least, pf, most = special.ndtr([-high, -beta, -low]).tolist()
    error = relative * math.exp(log_far)
    return SamplingResult(beta, pf, error, (least, most), (low, high), confidence, samples, seed)


def importance_sampling(
    function: Function,
    variables: Variables,
    *,
    samples: int = SAMPLES,
    seed: int = 0,
    confidence: float = 0.95,
) -> SamplingResult:
    """Estimate Pf by sampling around the design points, with a confidence interval.

    Unlike FORM and SORM it accepts kinks and jumps, and adds up several failure modes.

    Parameters
    ----------
    function, variables
        As in `form`.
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
    state = PlainFunction(function, variables).limit_state()
    return sample(state, nearest_points(state), *options)
