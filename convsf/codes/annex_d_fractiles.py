"""The fractile factors of EN 1990:2002, Annex D, and the checks of test results."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from convsf import checks
from convsf.codes.annex_c_values import check_resistance_alpha
from convsf.codes.exact import Beta, read_beta
from convsf.errors import InputError

# Tables D1 and D2 have no entry below these numbers of tests, where the CoV is unknown.
LEAST_FOR_CHARACTERISTIC = 3
LEAST_FOR_DESIGN = 4
# A standard deviation of the logarithms above this, a factor of 20, means that units are mixed.
WIDEST_SCATTER = 3.0
CHARACTERISTIC_SCORE = float(special.ndtri(0.95))
TABLE_BETA = 3.8
_TABLE_SCORE = float(special.ndtri(0.999))


def prediction_factor(n: float, score: float, cov_known: bool) -> float:
    """Return the k for which one more result falls below m − k·s with probability Φ(−score)."""
    if not cov_known and n < math.inf:
        score = -float(special.stdtrit(n - 1, special.ndtr(-score)))
    return score * math.sqrt(1 + 1 / n)


def design_score(beta: Beta | None, alpha: float) -> float:
    """Return αR·β. No `beta` stands for Table D2, which is drawn up for 0.8·3.8."""
    alpha = check_resistance_alpha("alpha", alpha)
    if beta is None and alpha != 0.8:
        raise InputError.of(
            "alpha", f"is {alpha:g}, but Table D2 holds for 0.8 only: give `beta` too"
        )
    return alpha * read_beta(TABLE_BETA if beta is None else beta)[0]


def fractile_factor(
    n: float,
    *,
    cov_known: bool = False,
    design: bool = False,
    beta: Beta | None = None,
    alpha: float = 0.8,
) -> float:
    """Return k_n of Table D1, or k_d,n of Table D2, of EN 1990:2002 for any number of tests.

    It is Φ⁻¹(p)·√(1 + 1/n) for a known CoV, and t(n − 1, p)·√(1 + 1/n) for an unknown one.

    Parameters
    ----------
    n : int or math.inf
        The number of tests. With an unknown CoV, k_n needs 3 and k_d,n needs 4.
    design : bool
        Return k_d,n. Otherwise p is 0.95.
    beta, alpha : float
        For k_d,n, p = Φ(αR·β). Without `beta` it follows Table D2, which takes p = 0.999 for
        every finite n, a little safer than the 0.8·3.8 = 3.04 of its last column.
    """
    if not design and (beta is not None or alpha != 0.8):
        raise InputError("beta and alpha apply to the design factor only: give `design=True`")
    score = design_score(beta, alpha) if design else CHARACTERISTIC_SCORE
    if n != math.inf:
        least = LEAST_FOR_DESIGN if design else LEAST_FOR_CHARACTERISTIC
        n = checks.count("n", n, 1 if cov_known else least)
        if design and beta is None:
            score = _TABLE_SCORE
    return prediction_factor(n, score, cov_known)


def checked_results(
    name: str, values: ArrayLike, rows: Sequence[int] | None, least: int, remedy: str = ""
) -> NDArray[np.float64]:
    """Return `least` or more test results, all above 0; a refusal names the row."""
    if np.ma.is_masked(values):
        values = np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    results = np.atleast_1d(checks.as_floats(name, values))
    if results.ndim != 1:
        raise InputError.of(name, f"has the shape {results.shape}, but must be one list of results")
    numbers = list(range(1, results.size + 1) if rows is None else rows)
    if len(numbers) != results.size:
        raise InputError.of("rows", f"has {len(numbers)} entries, but {name} has {results.size}")
    bad = np.flatnonzero(~(np.isfinite(results) & (results > 0)))
    if bad.size:
        more = f" (and {bad.size - 1} more like it)" if bad.size > 1 else ""
        raise InputError.of(
            name, f"in row {numbers[bad[0]]} is {results[bad[0]]:g}, but must be above 0{more}"
        )
    if results.size < least:
        noun = "rows" if len(numbers) > 1 else "row"
        where = f" ({noun} {', '.join(map(str, numbers))})" if numbers else ""
        raise InputError(
            f"too few tests: {name} has {results.size}{where}, but Annex D needs {least} or more"
            + (remedy if numbers else "")
        )
    results.flags.writeable = False
    return results
