"""A study's numbers and periods as text."""

import math
from collections.abc import Iterable, Mapping, Sequence

from convsf.calibration.inputs.definition import StudyDefinition, load_period
from convsf.document import Column, Table, years_text
from convsf.numerics.digits import supported


def decimals(value: float, error: float, most: int, sign: str = "") -> str:
    """Write `most` decimals, or as few as the error supports. `sign` is "+" to show that too."""
    places = min(most, max(0, int(-math.log10(2 * error + 1e-300))))
    return f"{round(value, places) + 0.0:{sign}.{places}f}"


def factor_text(value: float) -> str:
    """Write a given or rounded factor: 1.50 and 1.125."""
    return f"{value:.2f}" if round(value, 2) == value else f"{value:.5g}"


def percent(change: float, places: int = 2) -> str:
    """Write a relative change: "+4.31 %"."""
    return f"{round(100 * change, places) + 0.0:+.{places}f} %"


def more_or_less(change: float) -> str:
    """Write a relative change in words: "4.3 % more"."""
    return f"{abs(100 * change):.1f} % {'less' if round(100 * change, 1) < 0 else 'more'}"


def penalty_text(penalty: float, error: float) -> str:
    """Write a penalty; one that cannot be told from zero is "0"."""
    return supported(penalty, error, 5) if penalty > max(2 * error, 1e-12) else "0"


def short_loads_text(study: StudyDefinition) -> str:
    """Say that the loads' period is shorter than the target's."""
    return (
        f"The variable loads are the largest in {years_text(load_period(study))}, but the target "
        f"holds for {years_text(study.target.years)}."
    )


def with_full_loads(study: StudyDefinition) -> str:
    """Begin a sentence about the loads of the target's whole period."""
    return f"With the {study.target.years:g}-year loads"


def text_table(title: str, rows: Sequence[Mapping[str, str]], numeric: bool = True) -> Table:
    """Return a table of cells by heading. All columns but the first may be `numeric`."""
    columns = [Column(x, x, numeric and bool(place)) for place, x in enumerate(rows[0])]
    return Table(columns, rows, title)


def side_by_side(title: str, heads: Iterable[str], rows: Iterable[tuple[str, list[str]]]) -> Table:
    """Return a table of labelled rows, with a column for each set of factors."""
    keys = ["", *heads]
    return text_table(title, [dict(zip(keys, [x, *y], strict=True)) for x, y in rows])
