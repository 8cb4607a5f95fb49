"""EN 1990:2002, Annex C: design values Xd = F⁻¹(Φ(−α·β)) and one variable's factor.

Equation numbers are those of Jacinto et al. (RPEE III-14, 2020). The quantiles are exact, so every
distribution works and no constant is rounded.
"""

import math
import re

from convsf import checks
from convsf.codes.annex_c_tables import MODEL_UNCERTAINTIES, model_uncertainty
from convsf.codes.exact import USUAL_LIFE, Beta, read_beta
from convsf.errors import InputError
from convsf.library.typed import as_variable
from convsf.model.distribution import Distribution
from convsf.model.words import describe

Variable = Distribution | float | str

# A wrong sign would give a factor on the unsafe side, so each side accepts only its own.
check_action_alpha = checks.Domain("from -1 to below 0 for an action", lambda x: -1 <= x < 0)
check_resistance_alpha = checks.Domain(
    "above 0 and at most 1 for a resistance", lambda x: 0 < x <= 1
)
_either_alpha = checks.Domain("from -1 to 1", lambda x: abs(x) <= 1)


def design_value(variable: Variable, *, alpha: float, beta: Beta = 3.8) -> float:
    """Return Xd = F⁻¹(Φ(−α·β)) (equation 2), in the variable's unit.

    `alpha` is negative for a variable that lowers the reliability, as most actions do, and
    positive for one that raises it.
    """
    score = -_either_alpha("alpha", alpha) * read_beta(beta)[0]
    return float(as_variable("variable", variable).at_score(score))


def positive_design_value(name: str, variable: Distribution, alpha: float, beta: Beta) -> float:
    """Return Xd, which a partial factor needs to be above 0."""
    beta = read_beta(beta)[0]
    design = design_value(variable, alpha=alpha, beta=beta)
    # Where α·β·V is 1, rounding alone decides on which side of 0 the quantile falls.
    if design <= 1e-12 * abs(design_value(variable, alpha=0.0)):
        raise InputError.of(
            name,
            f"({describe(variable)}) has no positive design value at α = {alpha:g}, "
            f"β = {beta:g} (a normal resistance needs α·β·V below 1); choose a distribution that "
            "stays above 0, such as the lognormal",
        )
    return design


def characteristic_value(
    name: str,
    variable: Distribution,
    fractile: float | str | None,
    characteristic: float | None,
    default: float,
) -> tuple[float, str]:
    """Return Xk (equation 7), and what it is in words: as given, the mean, or a fractile."""
    if fractile is None and characteristic is None:
        characteristic = getattr(variable.source, "characteristic", None)
    if characteristic is not None:
        if fractile is not None:
            raise InputError(f"give the {name}'s fractile or its characteristic value, not both")
        return checks.positive("characteristic", characteristic), "as given"
    if isinstance(fractile, str):
        if fractile.lower() != "mean":
            raise InputError.must_be("fractile", fractile, "a probability or 'mean'")
        value, basis = float(variable.mean), "the mean"
    else:
        level = checks.probability("fractile", default if fractile is None else fractile)
        value, basis = float(variable.ppf(level)), f"the {level:g} fractile"
    if not 0 < value < math.inf:
        raise InputError.of(
            name,
            f"({describe(variable)}) has the characteristic value {value:.4g}, "
            "but a partial factor needs one above 0",
        )
    return value, basis


def read_action(
    action: Variable, years: float | None, beta: Beta
) -> tuple[Distribution, Distribution]:
    """Return the action as it is given, and its maximum over the working life."""
    if years is not None:
        yearly = as_variable("action", action, years=1)
        return yearly, yearly.maximum(checks.positive("years", years))
    target = read_beta(beta)[1]
    given = as_variable("action", action, years=target.years if target else USUAL_LIFE)
    return given, given


def action_fractile(years: float | None) -> float:
    """Return the default fractile: a yearly maximum is taken to be a climatic action's."""
    return 0.95 if years is None else 0.98


def action_factor(
    action: Variable,
    *,
    alpha: float = -0.7,
    beta: Beta = 3.8,
    fractile: float | str | None = None,
    characteristic: float | None = None,
    years: float | None = None,
) -> float:
    """Return γf = Xd / Xk of an unfavourable action (equation 5).

    Parameters
    ----------
    action : Distribution
        Its maximum over the working life, or over one year if `years` is given.
    alpha : float
        The sensitivity factor: −0.7 for the dominant action, −0.28 for others.
    beta : float, Target or str
        The target for the working life.
    fractile : float or "mean"
        What the characteristic value is. The default is 0.95, or 0.98 with `years`.
    characteristic : float
        The characteristic or nominal value itself, in place of `fractile`. A published model
        brings the one that it was given.
    years : float
        The working life n. The action becomes the maximum of n years and keeps its
        characteristic value, so a yearly fractile of 0.98 becomes 0.98ⁿ (section 4.1.3).
    """
    alpha = check_action_alpha("alpha", alpha)
    given, over_life = read_action(action, years, beta)
    default = action_fractile(years)
    value, _ = characteristic_value("action", given, fractile, characteristic, default)
    return positive_design_value("action", over_life, alpha, beta) / value


def resistance_factor(
    resistance: Variable,
    *,
    alpha: float = 0.8,
    beta: Beta = 3.8,
    fractile: float | str | None = None,
    characteristic: float | None = None,
) -> float:
    """Return γm = Xk / Xd of a resistance (equation 6).

    Parameters
    ----------
    resistance : Distribution
        One without a positive design value, such as a normal with α·β·V ≥ 1, is refused.
    alpha : float
        The sensitivity factor: 0.8 for the dominant resistance, 0.32 for others.
    beta : float, Target or str
        The target for the working life.
    fractile : float or "mean"
        What the characteristic value is. The default is 0.05.
    characteristic : float
        The characteristic or nominal value itself, in place of `fractile`. A published model
        brings the one that it was given.
    """
    alpha = check_resistance_alpha("alpha", alpha)
    resistance = as_variable("resistance", resistance)
    design = positive_design_value("resistance", resistance, alpha, beta)
    value, _ = characteristic_value("resistance", resistance, fractile, characteristic, 0.05)
    return value / design


def as_model(side: str, model: Variable) -> Distribution:
    """Return a model uncertainty of the "load" or "resistance" `side`, by name or as given."""
    names = [name for name, preset in MODEL_UNCERTAINTIES.items() if preset.side == side]
    # Other text is a distribution as it is typed. The published model uncertainties end in "model".
    if isinstance(model, str) and re.fullmatch(r"(?i)\s*[a-z][\w-]*(?<!model)\s*", model):
        return model_uncertainty(checks.choice(f"{side}_model", model, names))
    return as_variable(f"{side}_model", model)


def load_model_factor(model: Variable, *, alpha: float = -0.28, beta: Beta = 3.8) -> float:
    """Return γSd = θd, the factor for the uncertainty of a load effect (equation 12).

    Parameters
    ----------
    model : Distribution or str
        The model uncertainty θ, or its name in `MODEL_UNCERTAINTIES`.
    alpha : float
        The sensitivity factor: −0.28, or −0.7 if θ is the dominant variable.
    beta : float, Target or str
        The target for the working life.
    """
    alpha = check_action_alpha("alpha", alpha)
    return positive_design_value("load_model", as_model("load", model), alpha, beta)


def resistance_model_factor(model: Variable, *, alpha: float = 0.32, beta: Beta = 3.8) -> float:
    """Return γRd = 1/θd, the factor for the uncertainty of a resistance model (equation 16).

    Parameters
    ----------
    model : Distribution or str
        The model uncertainty θ, or its name in `MODEL_UNCERTAINTIES`.
    alpha : float
        The sensitivity factor: 0.32, or 0.8 if θ is the dominant variable.
    beta : float, Target or str
        The target for the working life.
    """
    alpha = check_resistance_alpha("alpha", alpha)
    theta = as_model("resistance", model)
    return 1 / positive_design_value("resistance_model", theta, alpha, beta)
