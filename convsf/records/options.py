"""The options with which a record is read."""

from collections.abc import Sequence
from dataclasses import dataclass

from convsf.files.numbers import Missing
from convsf.records.filters import Where
from convsf.records.selection import Numbers

Columns = str | int | Sequence[str | int]


@dataclass(frozen=True, kw_only=True)
class Reading:
    """How a record is read. `fit_file` describes the fields."""

    kind: str | None = None
    combine: str | None = None
    date: Columns | None = None
    date_order: str | None = None
    year_start: int | str | None = None
    min_coverage: float | None = None
    season: Numbers | None = None
    record_years: Numbers | None = None
    skip_years: Numbers | None = None
    skip_rows: Numbers | None = None
    keep_flagged: bool = False
    unit: str | None = None
    density: float | None = None
    multiplier: float | None = None
    as_load: bool = False
    missing: Missing = ()
    zero: Missing = ()
    where: Where = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | int | None = None
    header_row: int | None = None
