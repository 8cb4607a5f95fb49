"""The convolution route: the law of a load against the law of an independent resistance."""

import contextlib
import math
from functools import reduce

import numpy as np

from convsf.errors import AccuracyError
from convsf.laws import algebra
from convsf.laws.accuracy import FULL, UNRESOLVED, USUAL_PF, Accuracy
from convsf.laws.base import Law
from convsf.laws.combined import MANY_KINKS, CombinedLaw
from convsf.laws.convolution import Convolution
from convsf.laws.elementary import ConstantLaw, LognormalLaw
from convsf.numerics.arrays import EPS, quiet
from convsf.numerics.roots import Measured, NoRootError, find_root
from convsf.solver.estimate import Estimate
from convsf.solver.results import Reliability

METHOD = "convolution"
LOG_RANGE = 120.0  # how far the search for a factor goes from its first guess
_SECOND_TRY = 0.01  # of the tolerance, when the first tables were deep enough and yet missed it


def _lognormal_part(law: Law) -> tuple[Law | None, Law]:
    """Split a product into its lognormal factor, if it has one, and the rest."""
    parts = algebra.factors(law)
    rest = [part for part in parts if not isinstance(part, LognormalLaw)]
    if len(rest) != len(parts) - 1:
        return None, law
    lognormal = next(part for part in parts if isinstance(part, LognormalLaw))
    return lognormal, reduce(algebra.multiply, [ConstantLaw(1.0), *rest])


def gather_lognormals(load: Law, resistance: Law) -> tuple[Law, Law]:
    """Put the lognormal factors of both sides on one, where they collapse and save an integral."""
    load_part, load_rest = _lognormal_part(load)
    resistance_part, resistance_rest = _lognormal_part(resistance)
    if load_part is None or resistance_part is None:
        return load, resistance
    if isinstance(load_rest, ConstantLaw):
        return algebra.multiply(load, algebra.power(resistance_part, -1.0)), resistance_rest
    return load_rest, algebra.multiply(resistance, algebra.power(load_part, -1.0))


def _histograms(parts: list[Law], least: int = 1) -> bool:
    """Whether one of several parts is a histogram, and `least` have kinks, which fill a table."""
    counts = [len(part.kinks) for part in parts if not part.smooth]
    return len(parts) > 1 and len(counts) >= least and max(counts) > MANY_KINKS


def _last(load: Law, opposite: Law, accuracy: Accuracy) -> Convolution:
    """Return the convolution whose sign is that of load + opposite.

    Histograms are joined to the other side one at a time, since each of those tables is smooth.
    """
    for law, other in ((load, opposite), (opposite, load)):
        if law.regular or len(other.kinks) > MANY_KINKS:
            continue
        if _histograms(terms := algebra.summands(law)):
            terms.sort(key=lambda term: -len(term.kinks))
            rest = reduce(algebra.add, terms[1:], other)
            return Convolution.of(terms[0], rest.at_accuracy(accuracy))
        if other.regular and _histograms(factors := algebra.factors(law), 2):
            first, *positive = sorted(factors, key=lambda factor: factor.support[0])
            if positive[0].support[0] > 0:
                inverses = [algebra.power(factor, -1.0) for factor in positive]
                rest = reduce(algebra.multiply, inverses, other)
                return Convolution.of(first, rest.at_accuracy(accuracy))
    return Convolution.of(load, opposite)


def _size(law: Law, z: float) -> float:
    """Return a value that is typical of a law at this score, and is not zero."""
    scores = np.array([z, -5.0, 5.0])
    if _histograms(terms := algebra.summands(law)):
        x = np.sum([term.quantile(scores) for term in terms], axis=0)
    elif _histograms(factors := algebra.factors(law), 2):
        x = np.prod([factor.quantile(scores) for factor in factors], axis=0)
    else:
        x = law.quantile(scores)
    return float(abs(x[0]) or np.abs(x).max() or 1.0)


def _beyond_constant(law: Law, value: float, side: float, accuracy: Accuracy) -> Measured:
    """Return a tail of one law. A sum or a product is integrated there, and needs no table."""
    x = np.array([value])
    if isinstance(law, CombinedLaw):
        p, error = law.convolution.tail(x, np.array([side]), accuracy)
        deep = any(operand.tabulated for operand in law.operands)
    else:
        (p, error), deep = law.tail_and_error(x, side), law.tabulated
    return float(p[0]), float(error[0]) + (UNRESOLVED if deep else 1e-307)


class ConvolutionRoute:
    """A load against an independent resistance, which a factor scales.

    Tables are built once, however many factors are tried, and no finer than `rtol` needs; without
    one, they are as fine as floats allow. Nothing here raises for accuracy.
    """

    @quiet
    def __init__(self, load: Law, resistance: Law, rtol: float | None = None) -> None:
        self.load, self.resistance = gather_lognormals(load, resistance)
        self.rtol = rtol
        self._laws: dict[Accuracy, tuple[Law, Law]] = {FULL: (self.load, self.resistance)}

    def _at(self, accuracy: Accuracy) -> tuple[Law, Law]:
        if accuracy not in self._laws:
            laws = self.load.at_accuracy(accuracy), self.resistance.at_accuracy(accuracy.mirrored)
            self._laws[accuracy] = laws
        return self._laws[accuracy]

    @quiet
    def probability(
        self, factor: float = 1.0, side: float = -1.0, accuracy: Accuracy = FULL
    ) -> Measured:
        """Return P(load > factor·resistance), or on side +1 its complement, and the error."""
        load, unscaled = self._at(accuracy)
        resistance = algebra.affine(unscaled, factor)
        if load.support[1] <= resistance.support[0]:
            return float(side > 0), 0.0
        touch = load.support[0] in load.atoms and resistance.support[1] in resistance.atoms
        if load.support[0] > resistance.support[1] or (
            load.support[0] == resistance.support[1] and not touch
        ):
            return float(side < 0), 0.0
        if isinstance(resistance, ConstantLaw):
            return _beyond_constant(load, resistance.value, side, accuracy)
        if isinstance(load, ConstantLaw) and not resistance.atoms.size and factor > 0:
            return _beyond_constant(unscaled, load.value / factor, -side, accuracy.mirrored)
        opposite = algebra.affine(unscaled, -factor)
        if isinstance(load, ConstantLaw):
            return _beyond_constant(opposite, -load.value, side, accuracy)
        p, error = _last(load, opposite, accuracy).tail(np.zeros(1), np.array([side]), accuracy)
        return float(p[0]), float(error[0]) + UNRESOLVED * (load.tabulated or opposite.tabulated)

    def _estimate(self, factor: float, accuracy: Accuracy) -> Estimate:
        """Take Pf and β from the tail in which they keep their digits."""
        p, error = self.probability(factor, -1.0, accuracy)
        if p > 0.9:
            return Estimate.of(*self.probability(factor, 1.0), METHOD, safe=True)
        return Estimate.of(p, error, METHOD)

    def estimate(self, factor: float = 1.0) -> Estimate:
        """Return Pf and β, from the cheapest tables that meet the tolerance."""
        if self.rtol is None:
            return self._estimate(factor, FULL)
        first = self._estimate(factor, Accuracy.of(self.rtol))
        if first.within(self.rtol):
            return first
        least = max(first.pf - first.error, 0.01 * first.pf, 1e-30)
        rtol = self.rtol * (_SECOND_TRY if least > 0.1 * USUAL_PF else 0.25)
        second = self._estimate(factor, Accuracy.of(rtol, least))
        if second.within(self.rtol):
            return second
        return min(self._estimate(factor, FULL), second, first, key=lambda found: found.error)

    def reliability(self, factor: float = 1.0) -> Reliability:
        """Return `estimate` as a result."""
        found = self.estimate(factor)
        return Reliability(found.pf, found.beta, found.error, found.beta_error)

    def index(self, factor: float = 1.0) -> Measured:
        """Return β and its error for a root search."""
        return self.estimate(factor).finite_index()

    @quiet
    def factor_for(self, beta: float) -> Measured:
        """Return the factor that gives `beta`, and its error; raise if there is none."""
        if self.rtol is not None and beta > 0:
            accuracy = Accuracy.of(self.rtol, 0.5 * math.erfc(beta / math.sqrt(2)))
            with contextlib.suppress(AccuracyError):
                factor, error = self._factor(beta, accuracy)
                if error <= self.rtol * factor:
                    return factor, error
        return self._factor(beta, FULL)

    def _factor(self, beta: float, accuracy: Accuracy) -> Measured:
        load, resistance = self._at(accuracy)
        guess = _size(load, 0.7 * beta) / _size(resistance, -0.5 * beta)

        def miss(log_ratio: float) -> Measured:
            index, error = self._estimate(guess * math.exp(log_ratio), accuracy).finite_index()
            return index - beta, error + 4 * EPS * abs(beta)

        resolution = 4 * EPS if accuracy == FULL else 0.05 * accuracy.rtol
        try:
            root, error = find_root(miss, 0.0, 0.1, (-LOG_RANGE, LOG_RANGE), resolution)
        except NoRootError as failure:
            raise AccuracyError(self._no_factor(beta, failure.above)) from None
        factor = guess * math.exp(root)
        return factor, factor * (math.expm1(min(error, 50.0)) + 2 * EPS)

    def require_clear_atoms(self) -> None:
        """Raise if rounding alone decides whether one atom exceeds another."""
        loads, resistances = self.load.atoms, self.resistance.atoms
        if not (loads.size and resistances.size):
            return
        gaps = np.abs(loads[:, None] - resistances)
        for load, resistance in np.argwhere((gaps > 0) & (gaps <= 4 * EPS * np.abs(resistances))):
            raise AccuracyError(
                f"the load can be exactly {float(loads[load])!r} and the resistance "
                f"{float(resistances[resistance])!r}, so rounding alone decides whether that "
                "fails: make them equal, which does not fail, or clearly different"
            )

    def _no_factor(self, beta: float, above: bool) -> str:
        if self.resistance.quantile_at(0.0) <= 0:
            return (
                f"no factor is found for β = {beta:.5g}: the resistance is mostly zero or less, so "
                "a larger factor does not make it safer"
            )
        if above:
            return f"β = {beta:.5g} is exceeded with any factor: the load is so seldom above zero"
        best = -self.resistance.score_at(0.0)
        reason = f": the resistance is zero or less so often that β stays below {best:.5g}"
        return f"no factor reaches β = {beta:.5g}{reason if best < beta + 1e-6 else ''}"
