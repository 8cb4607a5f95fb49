"""Partial factors of steel members, after Stachura and Giżejowski (CEER 16(1), 2015)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from convsf import checks
from convsf.document import Document, Result, Source, data
from convsf.errors import InputError

SOURCE = Source("The method and the proposed factors: Stachura and Giżejowski (2015)")
IMPERFECTIONS = {"a0": 0.13, "a": 0.21, "b": 0.34, "c": 0.49, "d": 0.76}
PLATEAU = 0.2  # up to this slenderness a member does not buckle

# Table 1. Largest live-to-dead ratio: γM0 of classes 1 and 2, γM0 of class 4 with stocky and
# with slender supporting walls, γM1.
_PROPOSED = {
    0.6: (1.10, 1.15, 1.20, 1.25),
    1.5: (1.05, 1.10, 1.15, 1.20),
    np.inf: (1.00, 1.05, 1.10, 1.15),
}
_slenderness = checks.Domain("from 0 to 1e6", lambda x: (x >= 0) & (x <= 1e6))
# Within these limits the squash load governs on the whole plateau, as equation 3.7a assumes.
_factor = checks.Domain("from 0.5 to 10", lambda x: (x >= 0.5) & (x <= 10))


def buckling_reduction(
    slenderness: ArrayLike,
    *,
    curve: str,
    gamma_m0: ArrayLike = 1.0,
    gamma_m1: ArrayLike = 1.0,
) -> Any:
    """Return the buckling factor χ: member resistance over characteristic section resistance.

    It is the smaller root of (1 − γM1·χ·λ²)(1 − γM0·χ) = η·γM0·χ, with η = αb·(λ − 0.2)
    (equation 3.10). With both factors 1 that is χk of EN 1993-1-1; otherwise it is the design
    value χd, which already holds the partial factors.

    Parameters
    ----------
    slenderness : float or array
        The relative slenderness λ = √(section resistance / elastic critical load); no unit.
    curve : {"a0", "a", "b", "c", "d"}
        The buckling curve.
    gamma_m0, gamma_m1 : float or array
        Partial factors of the section and of a very slender member.

    Returns
    -------
    float or array
    """
    imperfection = IMPERFECTIONS[checks.choice("curve", curve, IMPERFECTIONS)]
    given = (
        _slenderness.each("slenderness", slenderness),
        _factor.each("gamma_m0", gamma_m0),
        _factor.each("gamma_m1", gamma_m1),
    )
    try:
        relative, squash, member = np.broadcast_arrays(*given)
    except ValueError:
        shapes = ", ".join(str(np.shape(each)) for each in given)
        raise InputError(
            f"slenderness, gamma_m0 and gamma_m1 have shapes {shapes}, but must broadcast",
            path="slenderness",
        ) from None
    bow = squash * imperfection * np.maximum(relative - PLATEAU, 0)
    euler = member * relative**2
    # The quadratic's root, written so that nothing cancels.
    root = np.sqrt((squash + bow - euler) ** 2 + 4 * bow * euler)
    reduction = np.where(relative <= PLATEAU, 1 / squash, 2 / (squash + bow + euler + root))
    return reduction if reduction.ndim else float(reduction)


def buckling_factor(
    slenderness: ArrayLike,
    *,
    curve: str,
    gamma_m0: ArrayLike = 1.10,
    gamma_m1: ArrayLike = 1.25,
) -> Any:
    """Return the slenderness-dependent partial factor γM = χk / χd (equation 3.15).

    It runs from `gamma_m0`, up to a slenderness of 0.2, to `gamma_m1` for a very slender member.
    The parameters are those of `buckling_reduction`. The default factors are Table 1's for a
    section of class 1 or 2 under mostly dead load; see `proposed_steel_factors`.
    """
    design = buckling_reduction(slenderness, curve=curve, gamma_m0=gamma_m0, gamma_m1=gamma_m1)
    return buckling_reduction(slenderness, curve=curve) / design


@dataclass(frozen=True)
class SteelFactors(Result):
    """Partial factors of the section (`gamma_m0`) and of a very slender member (`gamma_m1`)."""

    gamma_m0: float
    gamma_m1: float

    warnings = ()

    def document(self) -> Document:
        text = f"γM0 = {self.gamma_m0:.4g}, γM1 = {self.gamma_m1:.4g}"
        parts = [data(gamma_m0=self.gamma_m0, gamma_m1=self.gamma_m1)]
        return Document("Partial factors of a steel member", [text], parts, sources=[SOURCE])


def proposed_steel_factors(
    live_to_dead: float,
    *,
    section_class: int = 1,
    slender_supports: bool = True,
    towards_class_4: float | None = None,
) -> SteelFactors:
    """Return the factors that Table 1 proposes. They are its authors', and no standard's.

    Parameters
    ----------
    live_to_dead : float
        Live load over dead load. The table steps above 0.6 and above 1.5.
    section_class : {1, 2, 3, 4}
    slender_supports : bool
        Classes 3 and 4: whether the walls that support the slender ones are slender too. The
        default gives the larger factor.
    towards_class_4 : float
        Class 3 only, which the table interpolates without saying how: the section's place
        between the limit of class 2 (0) and that of class 4 (1).
    """
    if live_to_dead != np.inf:  # live load alone
        live_to_dead = checks.non_negative("live_to_dead", live_to_dead)
    section_class = checks.count("section_class", section_class, 1, 4)
    if section_class == 3:
        if towards_class_4 is None:
            raise InputError(
                "`section_class=3` is interpolated: give `towards_class_4`, "
                "from 0 at the limit of class 2 to 1 at the limit of class 4"
            )
        share = checks.share("towards_class_4", towards_class_4)
    elif towards_class_4 is not None:
        raise InputError.of("towards_class_4", f"is for `section_class=3`, not {section_class}")
    else:
        share = float(section_class == 4)
    compact, on_stocky, on_slender, gamma_m1 = next(
        row for limit, row in _PROPOSED.items() if live_to_dead <= limit
    )
    class_4 = on_slender if slender_supports else on_stocky
    return SteelFactors((1 - share) * compact + share * class_4, gamma_m1)


def global_load_factor(
    permanent: float,
    leading: float,
    accompanying: Sequence[float] = (),
    *,
    psi0: float | Sequence[float] = 0.7,
    gamma_g: float = 1.35,
    gamma_q: float = 1.5,
) -> float:
    """Return the substitute global factor γF = Fd / Fk of one load combination (section 2).

    Fk = Gk + Qk,1 + Σ ψ0,i·Qk,i is the characteristic combination, and Fd is the same sum with
    γG on the permanent load and γQ on the variable ones.

    Parameters
    ----------
    permanent, leading, accompanying : float, float, sequence of float
        Characteristic effects of the unfavourable loads, in any one unit.
    psi0 : float or sequence of float
        The combination factor of all accompanying loads, or of each.
    gamma_g, gamma_q : float
        Partial factors of the permanent and of the variable loads.
    """
    permanent = checks.non_negative("permanent", permanent)
    others = np.ravel(checks.non_negative.each("accompanying", accompanying))
    shares = np.ravel(checks.share.each("psi0", psi0))
    if shares.size not in (1, others.size):
        raise InputError.of(
            "psi0",
            f"has {shares.size} entries, but must have one, "
            f"or one for each accompanying load ({others.size})",
        )
    variable = checks.non_negative("leading", leading) + float(np.sum(shares * others))
    if permanent + variable == 0:
        raise InputError("the loads are all 0, but one must be above 0", path="permanent")
    design = checks.positive("gamma_g", gamma_g) * permanent
    design += checks.positive("gamma_q", gamma_q) * variable
    return design / (permanent + variable)
