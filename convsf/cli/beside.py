"""A code's value set beside the exact one, with the side on which it errs."""

from convsf.codes.exact import exact_text


def beside(value: float, exact: float | None, error: float | None, method: str) -> str:
    """Write the `exact` factor, and how far the `method`'s `value` is from it."""
    if exact is None:
        return "none"
    off = round(100 * (value / exact - 1), 1)
    side = f"{abs(off):.1f} % {'below it: unsafe' if off < 0 else 'above it: safe'} side"
    return f"{exact_text(exact, error)} ({method} is {side if off else 'the same'})"


def index_text(beta: float, error: float) -> str:
    """Write an exact reliability index."""
    return "infinite: failure is impossible" if beta == float("inf") else exact_text(beta, error)
