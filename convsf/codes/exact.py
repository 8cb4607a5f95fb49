"""What the codes' methods share: the target, the exact factor beside theirs, and warnings."""

import dataclasses
import warnings
from collections.abc import Iterable
from typing import Any

from convsf import checks
from convsf.errors import AccuracyError
from convsf.library.typed import as_target
from convsf.model import Distribution, Target
from convsf.model.distribution import as_distribution
from convsf.model.words import warnings_of
from convsf.numerics.digits import supported
from convsf.solver.results import require_within, rough_value
from convsf.solver.targets import factor_for

Beta = float | Target | str
USUAL_LIFE = 50  # the years that the default β of 3.8 is for
_INDEX = checks.Domain("above 0 and at most 12", lambda x: (x > 0) & (x <= 12))


def read_beta(beta: Any) -> tuple[float, Target | None]:
    """Return β from a number, a `Target` or a published name; and the target, if it is one."""
    target = as_target("beta", beta) if isinstance(beta, Target | str) else None
    return _INDEX("beta", beta if target is None else target.beta), target


def target_warnings(target: Target | None, life: float = USUAL_LIFE) -> tuple[str, ...]:
    """Return a target's own warnings, and one if its period is not the working life."""
    if target is None or target.years == life:
        return warnings_of(target)
    return (
        *warnings_of(target),
        f"The target is {target}, but the method takes it for a working life of {life:g} years. "
        "Its β is used unchanged.",
    )


def raise_warnings(texts: Iterable[str]) -> None:
    """Give warnings of a result to Python's `warnings` too, for scripts that print no result."""
    for text in texts:
        warnings.warn(text, stacklevel=3)


def solved_factor(
    load: Distribution | float,
    resistance: Distribution | float,
    beta: float,
    rtol: float = checks.DEFAULT_RTOL,
) -> tuple[float, float]:
    """Return the factor on the resistance that gives `beta`, and its error. It aims at `rtol`."""
    root = factor_for(
        as_distribution("load", load), as_distribution("resistance", resistance), beta, rtol
    )
    require_within("the factor", root.value, root.error, checks.NO_DIGIT)
    return root.value, root.error


def exact_factor(
    load: Distribution | float, resistance: Distribution | float, beta: float, notes: list[str]
) -> tuple[float, float] | tuple[None, None]:
    """Return `solved_factor`; or put in `notes` why there is none, so the code's own is given."""
    try:
        found = solved_factor(load, resistance, beta)
    except AccuracyError as error:
        notes.append(f"There is no exact factor: {error}.")
        return None, None
    notes += rough_value("the exact factor", *found)
    return found


def number_text(value: float | None, error: float | None = None) -> str:
    """Write a value to the five digits that the codes' methods are compared by."""
    return "none" if value is None else supported(value, error or 0.0, 5)


def index_text(beta: float, error: float) -> str:
    """Write an exact reliability index."""
    return "infinite (failure is impossible)" if beta == float("inf") else number_text(beta, error)


def comparison(value: float, exact: float | None, error: float | None) -> str:
    """Say in a sentence how a code's factor compares with the exact one."""
    if exact is None:
        return "There is no exact factor to compare it with."
    off = round(100 * (value / exact - 1), 1)
    side = "lower, which is unsafe" if off < 0 else "higher, which is safe"
    verdict = f"{abs(off):.1f} % {side}" if off else "the same"
    if off and abs(value - exact) <= (error or 0.0):
        verdict = "within the numerical error of it"
    return f"The exact factor is {number_text(exact, error)}; the method's is {verdict}."


def entries(part: Any, *left_out: str) -> dict[str, Any]:
    """Return the public attributes of a dataclass as JSON entries."""
    names = (each.name for each in dataclasses.fields(part) if each.name[0] != "_")
    return {name: getattr(part, name) for name in names if name not in left_out}
