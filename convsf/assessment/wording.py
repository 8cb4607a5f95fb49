"""Results in plain words, each number to the digits that it has."""

import math
from typing import Literal

from convsf.assessment.target_search import beta_range, resolved
from convsf.document import Field, field
from convsf.numerics.digits import error_text, supported, supported_beta
from convsf.solver import Reliability

_ORDINALS = ("second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")


def beta_text(reliability: Reliability) -> str:
    """Write "β = 3.412", or a bound where β is too far out to be resolved."""
    if resolved(reliability):
        if math.isinf(reliability.beta):
            return "β = ∞" if reliability.beta > 0 else "β = −∞"
        return f"β = {supported_beta(reliability.beta, reliability.beta_error, 4)}"
    low, high = beta_range(reliability.pf, reliability.error)
    if reliability.pf < 0.5:
        return f"β > {supported(low, most=3, rounding='down')}"
    return f"β < {supported(max(high, -8.0), most=2, rounding='up')}"


def chance_text(chance: float, error: float = 0.0) -> str:
    """Write a probability as "13 %" or "1 in 2,400", and never round it to 0 or to 100 %."""
    if error == 0 and chance in (0, 1):
        return f"{100 * chance:g} %"
    if chance + error < 1e-9:
        return "under 1 in a billion"
    if chance < 0.01:
        return f"1 in {size_text(1 / chance, 2)}"
    if chance > 0.99:
        return "over 99 %"
    return f"{100 * chance:.2g} %"


def winters_text(chance: float) -> str:
    """Write how often something with this chance a year happens: "about every third winter"."""
    if chance < 1e-6:
        return "in fewer than one winter in a million"
    if chance > 0.95:
        return "nearly every winter"
    if chance > 0.55:
        return f"in about {round(10 * chance)} winters in 10"
    period = round(1 / chance)
    if period <= 10:
        return f"about every {_ORDINALS[period - 2]} winter"
    return f"about once in {size_text(period, 2)} winters"


def size_text(value: float, digits: int = 3) -> str:
    """Write a number to a few digits, as "3,160" and not as "3.16e+03"."""
    return f"{float(f'{value:.{digits}g}'):,.12g}"


def depth_text(centimetres: float) -> str:
    """Write a depth rounded down: to whole centimetres, or to millimetres if it is small."""
    depth = centimetres * (1 + 1e-12)  # so that a depth that was typed comes back as it was
    return f"{math.floor(depth)} cm" if depth >= 5 else f"{math.floor(10 * depth) / 10:g} cm"


def with_unit(text: str, unit: str) -> str:
    """Write a number with its unit, if that is known."""
    return f"{text} {unit}".rstrip()


def measure_text(value: float, error: float, unit: str, rounding: Literal["up", "down"]) -> str:
    """Write a solved measure to six digits, rounded to its safe side."""
    text = with_unit(supported(value, error, 6, rounding), unit)
    return f"{text} (rounded {rounding}; numerical error {error_text(error)})"


def figures(reliability: Reliability) -> dict[str, float]:
    """Return a reliability as it is given in JSON."""
    return {key: getattr(reliability, key) for key in ("pf", "error", "beta", "beta_error")}


def reliability_field(label: str, reliability: Reliability) -> Field:
    """Return a line with β, and with Pf too where it is resolved."""
    text = beta_text(reliability)
    if reliability.error <= 0.01 * reliability.pf:
        text += f" (Pf = {supported(reliability.pf, reliability.error, 4)})"
    return field(label, text)
