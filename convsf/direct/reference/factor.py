"""The root search for the material factor, and the proof of its digits."""

from typing import TYPE_CHECKING, Any

from mpmath import mp

from convsf.checks import count
from convsf.direct.reference.integral import Exceedance
from convsf.direct.reference.model import margin, target_probability
from convsf.direct.reference.variables import Real, inverse_normal, solve_rising
from convsf.errors import AccuracyError

if TYPE_CHECKING:
    from convsf.direct.situation import DesignSituation
    from convsf.probability import Target

_MOST_DIGITS = 50
_GUARD = 20  # digits for what narrow variables, long periods and far quantiles lose
_ROUGH = 1e-9
_LOG_LIMIT = 70  # factors from 1e-30 to 1e30


def checked_digits(digits: Any) -> int:
    """Check the number of digits that is asked for."""
    return count("digits", digits, 1, _MOST_DIGITS)


def _rough_root(exceedance: Exceedance, pf: Real, start: Real, rtol: float) -> tuple[Real, Real]:
    """Return ln γM to about `rtol`, and the derivative there of Pf by ln γM."""
    atol = rtol * min(pf, 1 - pf)
    score = inverse_normal(pf)

    def miss(log_factor: Real) -> Real:
        if abs(log_factor) > _LOG_LIMIT:
            raise AccuracyError("no material factor gives the target's failure probability")
        found = exceedance(mp.exp(log_factor), atol)
        return score - inverse_normal(max(atol, min(found, 1 - atol)))

    root = solve_rising(miss, start, mp.mpf(rtol) ** 0.3, mp.mpf(rtol))
    step = mp.mpf(rtol) ** 0.6
    below, above = (exceedance(mp.exp(root + side * step), atol) for side in (-1, 1))
    return root, (above - below) / (2 * step)


def _solve(situation: "DesignSituation", pf: Real, rtol: Real) -> tuple[Real, Real]:
    """Return ln γM within `rtol`, and the derivative there of Pf by ln γM."""
    expression = margin(situation)
    root, _ = _rough_root(Exceedance(expression, mp.one), pf, mp.zero, 1e-3)
    exceedance = Exceedance(expression, mp.exp(root))
    root, slope = _rough_root(exceedance, pf, root, _ROUGH)
    if not slope < 0:
        raise AccuracyError("the failure probability does not fall as the material factor rises")
    atol = rtol * min(-slope, pf)
    # Secant steps from here gain digits quickly, and only these few need the fine grids.
    before = None
    for _ in range(12):
        miss = exceedance(mp.exp(root), atol) - pf
        if before is not None and abs(miss - before[1]) > 100 * atol:
            slope = (miss - before[1]) / (root - before[0])
        before, root = (root, miss), root - miss / slope
        if abs(miss / slope) * _ROUGH**0.7 <= rtol:
            return root, slope
    raise AccuracyError("the reference did not converge on the material factor")


def reference_factor(situation: "DesignSituation", target: "Target", digits: int = 20) -> Real:
    """Return the material factor γM of one situation, right to `digits` significant digits.

    Every float of the situation and the target is read as its shortest decimal. The result is
    put into a second model, built at a higher precision and integrated on other nodes, and is
    returned only if that confirms one digit more than was asked for.

    Raises
    ------
    InputError
        If the model is beyond the named families in three variables.
    AccuracyError
        If there is no such factor, or its digits could not be confirmed.
    """
    digits = max(checked_digits(digits), 8)
    with mp.workdps(400):  # enough to tell any target from 1
        pf = target_probability(target)
        precision = digits + _GUARD + int(-mp.log10(min(pf, 1 - pf)))
    with mp.workdps(precision):
        rtol = mp.mpf(10) ** -(digits + 1)
        root, slope = _solve(situation, pf, rtol / 4)
    with mp.workdps(digits + 2):
        factor = mp.exp(root)
    with mp.workdps(precision + 8):
        second = Exceedance(margin(situation), factor, shift=mp.sqrt(2) / 4)
        doubt = abs((second(factor, -slope * rtol / 4) - pf) / slope)
        if not doubt <= rtol * 0.75:
            raise AccuracyError(
                f"the reference's two grids differ by {float(doubt):.0e} of the factor, which does "
                f"not confirm {digits} digits; ask for fewer"
            )
    return factor
