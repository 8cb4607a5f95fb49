"""Numbers as text, with no digit that their error does not support."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal
from typing import Literal

_ROUNDING = {"nearest": ROUND_HALF_EVEN, "up": ROUND_CEILING, "down": ROUND_FLOOR}


def supported(
    value: float,
    error: float = 0.0,
    most: int = 10,
    rounding: Literal["nearest", "up", "down"] = "nearest",
) -> str:
    """Write `value` to at most `most` significant digits, the last worth twice `error` or more.

    Rounding "up" or "down" starts from the far end of the error, so the text is on that side of
    the true value.
    """
    if not math.isfinite(value) or value == 0:
        return f"{value:g}"
    most = min(most, 2) if error == math.inf else most
    last = math.floor(math.log10(abs(value))) - most + 1
    if 0 < error < math.inf:
        last = max(last, math.ceil(math.log10(2 * error)))
    margin = {"nearest": 0.0, "up": error, "down": -error}[rounding]
    rounded = Decimal(repr(float(value + margin))).quantize(
        Decimal(1).scaleb(last), _ROUNDING[rounding]
    )
    plain = -4 <= rounded.adjusted() < 10 and (last <= 0 or rounded.adjusted() < 6)
    return f"{rounded:f}" if plain else f"{rounded:e}"


def supported_beta(beta: float, error: float, most: int = 10) -> str:
    """Write a reliability index with one decimal or more: "4" for 3.6 would look far safer."""
    return supported(beta, min(error, 0.05), most)


def error_text(error: float) -> str:
    """Write an error to one digit, rounded up."""
    if not math.isfinite(error) or error == 0:
        return f"{error:g}"
    return f"{float(supported(error, most=1, rounding='up')):.0e}"


def with_error(value: float, error: float, most: int = 13) -> str:
    """Write "value ± error" in one notation. `most` is the number of digits of an exact value.

    The error has one digit, or two if the first is 1, and the value ends at the same place. So the
    rounding of the value, which the ± also covers, adds little to it.
    """
    if not (0 < error < math.inf and math.isfinite(value)):
        return supported(value, 0.0, most) + (" ± inf" if error == math.inf else "")
    exact, error = Decimal(float(value)), max(error, 2 * math.ulp(value))
    last = Decimal(1).scaleb(math.floor(math.log10(error) - math.log10(2)))
    rounded = exact.quantize(last) + 0  # the sum has no sign if it is zero
    covered = (Decimal(repr(float(error))) + abs(rounded - exact)).quantize(last, ROUND_CEILING)
    if -2 <= max(abs(rounded), covered).adjusted() < 6:
        return f"{rounded:f} ± {covered:f}"
    return f"{rounded:e} ± {covered:e}" if rounded else f"0 ± {covered:e}"


def value_and_error(value: float, error: float) -> tuple[str, str]:
    """Write the two for a table's columns. The error has one digit, and covers the rounding."""
    text = supported(value, error, 15)
    return text, error_text(error + abs(float(text) - value))
