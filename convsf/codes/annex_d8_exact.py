"""The exact counterpart of Annex D: fractiles of a new member's resistance, given the tests."""

from dataclasses import dataclass

from convsf import checks
from convsf.codes.annex_d8_function import TheoreticalResistance
from convsf.codes.annex_d_fractiles import CHARACTERISTIC_SCORE
from convsf.codes.exact import solved_factor
from convsf.errors import AccuracyError, InputError
from convsf.library.student import log_student
from convsf.model.distribution import Distribution
from convsf.model.graph import Node
from convsf.numerics.arrays import Array
from convsf.solver.structure import convolvable

# Where a convolution does not do, many more digits than are shown would cost much time.
_TABLE_RTOL = 1e-6
_POINTWISE_RTOL = 1e-4  # for a Python function that must be called for each point


@dataclass(frozen=True)
class ExactResistance:
    """The fractiles 0.05 and Φ(−αR·β) of θ·r_t, where ln θ is as the tests predict for one more.

    Attributes
    ----------
    characteristic, design, gamma_m, corrected_gamma_m : float or None
        r_k, r_d, r_k / r_d and r_n / r_d.
    relative_error : float
        Of each of them, as computed. It does not cover the choice of distributions.
    reason : str or None
        Why there are no values, if there are none.
    """

    characteristic: float | None = None
    design: float | None = None
    gamma_m: float | None = None
    corrected_gamma_m: float | None = None
    relative_error: float = 0.0
    reason: str | None = None


def exact_resistance(
    theory: TheoreticalResistance,
    log_ratios: Array,
    design_score: float | None,
    nominal: float | None,
) -> ExactResistance:
    """Return the exact values, from the logarithms of measured over predicted resistance."""
    n, resistance = log_ratios.size, theory.distribution
    # θ·r_t < r is the failure of the resistance r_t / r under the load 1/θ.
    load = log_student(-float(log_ratios.mean()), n, float(log_ratios.std(ddof=1)), n - 1)
    rtol = checks.DEFAULT_RTOL
    if resistance.node.kind == "function":
        rtol = _POINTWISE_RTOL
    elif not convolvable(resistance):
        # As one variable, r_t is tabulated once for every step towards both fractiles.
        resistance = Distribution(resistance.law, Node("resistance", (), {}, "r_t"))
        rtol = _TABLE_RTOL

    def fractile(score: float) -> tuple[float, float]:
        factor, error = solved_factor(load, resistance, score, rtol)
        return 1 / factor, error / factor

    try:
        characteristic, error = fractile(CHARACTERISTIC_SCORE)
        if design_score is None:
            return ExactResistance(characteristic, relative_error=error)
        design, design_error = fractile(design_score)
    except (AccuracyError, InputError) as failure:
        return ExactResistance(reason=str(failure))
    corrected = nominal / design if nominal else None
    return ExactResistance(
        characteristic, design, characteristic / design, corrected, error + design_error
    )
