"""EN 1990:2002, D7: the characteristic and design value of one property, from tests."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from convsf import checks
from convsf.codes import annex_d_fractiles as fractiles, exact
from convsf.codes.annex_d_normality import Normality, check_normality
from convsf.codes.annex_d_result import COV_FLOOR, AnnexDResult, floor_warning, recorded
from convsf.document import Document, field
from convsf.errors import InputError
from convsf.numerics.arrays import Array

_SCATTER_LEVEL = 0.01  # the significance at which the tests contradict a known CoV
_conversion = checks.Domain("above 0 and below 2", lambda x: 0 < x < 2, True)


@dataclass(frozen=True, eq=False)
class PropertyValues(AnnexDResult):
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
    floor_characteristic, floor_design : float or None
        If the estimated CoV is below 0.10: the two values with a CoV of 0.10.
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
    results: Array = dataclasses.field(repr=False)

    def document(self) -> Document:
        basis = "known beforehand" if self.cov_known else "estimated from the tests"
        if least := self.inputs.get("least_cov"):
            basis += f", and at least {least:g}"
        return self._document(
            "A property from tests, by EN 1990 Annex D",
            "X = m·(1 − k·V) if normal; X = exp(m − k·s) over the logarithms if lognormal",
            # k_n is the exact fractile already.
            {
                "characteristic": self.characteristic,
                "design": self.exact_design,
                "gamma_m": self.exact_gamma_m,
            },
            statistics=[
                field("mean", exact.number_text(self.mean), mean=self.mean),
                field("CoV", f"{self.cov:.4f} ({basis})", cov=self.cov),
            ],
            inputs=[
                field("distribution", self.distribution),
                field("conversion factor ηd", f"{self.inputs.get('conversion', 1):g}"),
            ],
            assumptions=[
                "The values are in the unit of the tests. Only the design value includes ηd.",
                "The exact values are the predicted fractiles of the next test result.",
            ],
        )


def _scatter_warnings(sample: Array, spread: float, cov: float) -> list[str]:
    """Hold the scatter of a normal sample against a known deviation, by the χ² test."""
    freedom = sample.size - 1
    if (
        not freedom
        or special.chdtrc(freedom, sample.size * sample.var() / spread**2) > _SCATTER_LEVEL
    ):
        return []
    return [
        f"The tests have a CoV of about {sample.std(ddof=1):.2g}, which is too large for the given "
        f"CoV of {cov:g} to be likely. The values may be unsafe; leave out `cov` to estimate it."
    ]


def annex_d_property(
    results: ArrayLike,
    *,
    distribution: str = "lognormal",
    cov: float | None = None,
    least_cov: float = 0.0,
    conversion: float = 1.0,
    beta: exact.Beta | None = None,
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
        A lower limit of a CoV that is estimated from the results. Without one, an estimate below
        0.10 gives a warning, and the values for 0.10 are shown beside the result.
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
    inputs = {
        "distribution": distribution, "cov": cov, "least_cov": least_cov or None,
        "conversion": conversion, "beta": beta, "alpha": alpha,
    }  # fmt: skip
    score = fractiles.design_score(beta, alpha)
    known, logarithmic = cov is not None, distribution == "lognormal"
    if known and least_cov:
        raise InputError("give `cov` or `least_cov`, not both: the limit is for an estimated CoV")
    least = 1 if known else fractiles.LEAST_FOR_CHARACTERISTIC
    tests = fractiles.checked_results("result", results, rows, least, ", or a known `cov`")
    n, mean = tests.size, float(tests.mean())
    normal = np.log(tests / mean) if logarithmic else tests / mean
    if cov is None:
        if np.ptp(tests) == 0 and not least_cov:
            raise InputError(f"all {n} results are {mean:g}, which gives no CoV: give `cov`")
        deviation = float(normal.std(ddof=1))
        if deviation > fractiles.WIDEST_SCATTER:
            raise InputError(
                f"the results run from {tests.min():.3g} to {tests.max():.3g}: check their units",
                path="results",
            )
        cov = max(math.sqrt(math.expm1(deviation**2)) if logarithmic else deviation, least_cov)
    else:
        cov = checks.cov("cov", cov)

    def spread(cov: float) -> float:
        return math.sqrt(math.log1p(cov**2)) if logarithmic else cov

    def value(k: float, cov: float = cov) -> float:
        reach = k * spread(cov)
        return mean * (math.exp(normal.mean() - reach) if logarithmic else 1 - reach)

    k_n = fractiles.fractile_factor(n, cov_known=known)
    remedy = "" if logarithmic else "; take the property as lognormal, or make more tests"
    if value(k_n) <= 0:
        raise InputError(
            f"{n} tests with a CoV of {cov:.3g} give no characteristic value above 0{remedy}",
            path="results",
        )
    notes = []
    k_dn = design = gamma_m = exact_design = exact_gamma_m = None
    if not known and n < fractiles.LEAST_FOR_DESIGN:
        notes.append(f"There is no design value: with an unknown CoV it needs 4 tests, not {n}.")
    else:
        k_dn = fractiles.fractile_factor(n, cov_known=known, design=True, beta=beta, alpha=alpha)
        if value(k_dn) > 0:
            design, gamma_m = conversion * value(k_dn), value(k_n) / value(k_dn)
            exact_design = conversion * value(fractiles.prediction_factor(n, score, known))
            exact_gamma_m = conversion * value(k_n) / exact_design
        else:
            notes.append(f"There is no design value above 0: k_d,n·V is {k_dn * cov:.3g}{remedy}.")
    check = check_normality(normal)
    notes += check.warnings(f"a {distribution} property") if check else []
    exact.raise_warnings(notes)

    floor_characteristic = floor_design = None
    if known:
        notes += _scatter_warnings(normal, spread(cov), cov)
    elif cov < COV_FLOOR:
        floor_characteristic = value(k_n, COV_FLOOR)
        if k_dn and value(k_dn, COV_FLOOR) > 0:
            floor_design = conversion * value(k_dn, COV_FLOOR)
        if not least_cov:
            text = floor_warning("CoV", cov, n, floor_characteristic, floor_design)
            notes.append(f"{text} To use that limit, give `least_cov=0.1`.")
    return PropertyValues(
        n=n, distribution=distribution, mean=mean, cov=cov, cov_known=known, k_n=k_n, k_dn=k_dn,
        characteristic=value(k_n), design=design, gamma_m=gamma_m, exact_design=exact_design,
        exact_gamma_m=exact_gamma_m, normality=check, results=tests,
        floor_characteristic=floor_characteristic, floor_design=floor_design,
        **recorded(inputs, notes),
    )  # fmt: skip
