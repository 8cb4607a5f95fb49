"""The period that a load is the largest value of, and the basic period that it lasts for."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from convsf.document import Source, years_text
from convsf.model.graph import Expression


@dataclass(frozen=True)
class PeriodSource(Source):
    """The source of a variable that may be the largest load in `years`.

    A load keeps its value for its `basic_period`, so no shorter period has a smaller maximum.
    """

    model: str = ""
    years: float | None = None
    basic_period: float = 0.0

    def repeated(self, n: float) -> "PeriodSource":
        """Return the source of the largest load in `n` times this period."""
        years = n * (self.years or 0.0)
        return PeriodSource(
            f"{self.model} is taken over {years_text(years)}",
            warnings=short_period_warnings(self.model, years, self.basic_period),
            model=self.model,
            years=years,
            basic_period=self.basic_period,
        )


def short_period_warnings(model: str, years: float, basic: float) -> tuple[str, ...]:
    """Say that a load is not made smaller for a period below its basic one."""
    if years >= basic * (1 - 1e-9):
        return ()
    return (
        f"{model} keeps its value for {years_text(basic)}, so its largest value in any shorter "
        f"period is that of {years_text(basic)}.",
    )


def governing_load(variable: Expression) -> PeriodSource | None:
    """Return the source of the load that sets how often a variable takes a new value.

    A factor on a load does not change that. In a sum, it is the part that changes most often, and
    a part of which nothing is known may change at any time.
    """
    source, node = variable.source, variable.node
    if isinstance(source, PeriodSource):
        return source if source.basic_period and source.years else None
    found = [governing_load(part) for part in node.operands if part.basics]
    known = [each for each in found if each]
    if not known or (len(known) < len(found) and node.kind not in ("*", "/")):
        return None
    return min(known, key=lambda each: each.basic_period)


def basic_period(variable: Expression) -> float:
    """Return the years for which a load keeps its value; 0 if its source does not say."""
    load = governing_load(variable)
    return load.basic_period if load else 0.0


def independent_values(variable: Expression, n: Any) -> Any:
    """Return how many independent values a load has in `n` times its own period.

    That is `n`, unless one of the two periods is shorter than the basic one.
    """
    load = governing_load(variable)
    if load is None or load.years is None:
        return n
    least = load.basic_period / load.years
    count = np.maximum(n, least) / max(least, 1.0)
    return count if np.ndim(count) else float(count)
