"""EN 1990:2002, D7: the characteristic and design value of one property, from tests."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from convsf import checks
from convsf.codes import fractiles
from convsf.codes.normality import Normality, check_normality
from convsf.errors import InputError

_conversion = checks.Domain("above 0 and below 2", lambda x: 0 < x < 2, True)


@dataclass(frozen=True, eq=False)
class PropertyValues:
    """The result of `annex_d_property`. Values are in the unit of the tests.

    Attributes
    ----------
    mean : float
        The mean of the results.
    cov : float
        The CoV that was used: the known one, or the results'. A lognormal's is √(exp(s²) − 1),
        where s is the deviation of the logarithms.
    k_n, k_dn : float
        The fractile factors. With too few tests for Table D2, `k_dn` is None.
    characteristic, design : float
        The 5 % value (D7.2) and the directly assessed design value (D7.3), which alone holds
        the conversion factor. `design` is None, with a warning, if the tests give none above 0.
    gamma_m : float or None
        The factor that turns one into the other: design = conversion·characteristic / γm.
    exact_design, exact_gamma_m : float or None
        The last two at exactly Φ(−αR·β), where Table D2 takes 0.001.
    normality : Normality or None
        The check of the assumed distribution; None below four tests.
    results : array
        The tests.
    """

    n: int
    distribution: str
    mean: float
    cov: float
    cov_known: bool
    k_n: float
    k_dn: float | None
    characteristic: float
    design: float | None
    gamma_m: float | None
    exact_design: float | None
    exact_gamma_m: float | None
    normality: Normality | None
    results: NDArray[np.float64] = field(repr=False)

    def __str__(self) -> str:
        lines = [
            f"{self.n} tests, {self.distribution}: mean {self.mean:.5g}, "
            f"CoV {self.cov:.4f} ({'known' if self.cov_known else 'unknown'})",
            f"characteristic value {self.characteristic:.5g} (k_n = {self.k_n:.3f})",
            "no design value"
            if self.design is None
            else f"design value {self.design:.5g} (k_d,n = {self.k_dn:.3f}; "
            f"exact: {self.exact_design:.5g}), γm = {self.gamma_m:.4f}",
        ]
        return "\n".join(lines + [str(self.normality)] * bool(self.normality))


def annex_d_property(
    results: ArrayLike,
    *,
    distribution: str = "lognormal",
    cov: float | None = None,
    least_cov: float = 0.0,
    conversion: float = 1.0,
    beta: float | None = None,
    alpha: float = 0.8,
    rows: Sequence[int] | None = None,
) -> PropertyValues:
    """Return the characteristic and design value of a strength (EN 1990:2002, D7.2 and D7.3).

    A value is m·(1 − k·V) for a normal property, and exp(m − k·s) over the logarithms of a
    lognormal one.

    Parameters
    ----------
    results : array
        The test results, all above 0.
    distribution : {"lognormal", "normal"}
    cov : float
        The CoV, if it is known beforehand; one test is then enough. Otherwise the characteristic
        value needs 3 tests, and the design value 4.
    least_cov : float
        A floor under a CoV that is estimated from the results.
    conversion : float
        ηd, from the test's conditions to the structure's.
    beta, alpha : float
        As in `fractile_factor`. Without `beta`, the design value follows Table D2.
    rows : sequence of int
        The results' rows in a file, for messages. The default counts from 1.
    """
    distribution = checks.choice("distribution", distribution, ("lognormal", "normal"))
    conversion = _conversion("conversion", conversion)
    least_cov = checks.cov_or_zero("least_cov", least_cov)
    score = fractiles.design_score(beta, alpha)
    known, logarithmic = cov is not None, distribution == "lognormal"
    if known and least_cov:
        raise InputError("give cov or least_cov, not both: the floor is for an estimated CoV")
    least = 1 if known else fractiles.LEAST_FOR_CHARACTERISTIC
    tests = fractiles.checked_results("result", results, rows, least, ", or a known cov")
    n, mean = tests.size, float(tests.mean())
    normal = np.log(tests / mean) if logarithmic else tests / mean
    if cov is None:
        if np.ptp(tests) == 0 and not least_cov:
            raise InputError(f"all {n} results are {mean:g}, which gives no CoV: give cov")
        spread = float(normal.std(ddof=1))
        if spread > 3:
            raise InputError(
                f"the results run from {tests.min():.3g} to {tests.max():.3g}: check their units"
            )
        cov = max(math.sqrt(math.expm1(spread**2)) if logarithmic else spread, least_cov)
    else:
        cov = checks.cov("cov", cov)
    spread = math.sqrt(math.log1p(cov**2)) if logarithmic else cov

    def value(k: float) -> float:
        return mean * (math.exp(normal.mean() - k * spread) if logarithmic else 1 - k * spread)

    k_n = fractiles.fractile_factor(n, cov_known=known)
    remedy = "; take the property as lognormal, or test more" * (not logarithmic)
    if value(k_n) <= 0:
        raise InputError(
            f"{n} tests with a CoV of {cov:.3g} give no characteristic value above 0{remedy}"
        )
    k_dn = design = gamma_m = exact = exact_gamma_m = None
    if not known and n < fractiles.LEAST_FOR_DESIGN:
        warnings.warn(
            f"no design value: with an unknown CoV it needs 4 tests, not {n}", stacklevel=2
        )
    else:
        k_dn = fractiles.fractile_factor(n, cov_known=known, design=True, beta=beta, alpha=alpha)
        if value(k_dn) > 0:
            design, gamma_m = conversion * value(k_dn), value(k_n) / value(k_dn)
            exact = conversion * value(fractiles.prediction_factor(n, score, known))
            exact_gamma_m = conversion * value(k_n) / exact
        else:
            warnings.warn(
                f"no design value above 0: k_d,n·V is {k_dn * cov:.3g}{remedy}", stacklevel=2
            )
    values = k_n, k_dn, value(k_n), design, gamma_m, exact, exact_gamma_m
    check = check_normality(normal, f"a {distribution} property")
    tests.flags.writeable = False
    return PropertyValues(n, distribution, mean, cov, known, *values, check, tests)
