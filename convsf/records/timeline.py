"""Which of a table's columns say when each row was measured."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import numpy as np

from convsf import checks
from convsf.errors import InputError
from convsf.files.cells import STORED, without_unit
from convsf.files.table import DataTable
from convsf.records import dates
from convsf.records.dates import Days, Parts

_YEAR = re.compile(r"y|yr|yy|yyyy|jjjj|.*years?|jahr|vuosi|år|aar|ann[ée]e|a[ñn]n?o|jaar|rok|év|年")
_WINTER = re.compile(r"winters?|season|saison|talvi|hiver|vinter")
_MONTH = re.compile(r"m|mm|mn|mo|mon|mth|months?|monat|kk|kuukausi|mois|mese?|maand|m[åa]na?e?d|月")
_DAY = re.compile(r"d|dd|dy|da|tt|days?|dayofmonth|tag|pv|päivä|jour|d[ií]a|giorno|dag|日")
_DAY_OF_YEAR = re.compile(r"doy|yday|jday|dayofyear|julian(day)?|day")
_DATE = re.compile(r".*(date|datum|time|zeit|fecha|pvm).*|dato|data|day|tag|month|yyyymm(dd)?")
_YEAR_CELL = re.compile(r"(\d{4})(?:\.0*|\s?[-/–]\s?\d{1,4})?")


@dataclass(frozen=True, eq=False)
class Timeline:
    """When each row was measured: the year (0 for none) and, if the file says, the day.

    `doubt` is what must be settled before the days can be used.
    """

    columns: tuple[int, ...]
    years: Parts
    days: Days | None = None
    doubt: str | None = None


def names_a_date(heading: str) -> bool:
    return bool(_DATE.fullmatch(without_unit(heading)))


def _whole(text: str) -> int:
    return int(float(text)) if re.fullmatch(r"\d{1,4}(\.0*)?", text) else -1


def _year(text: str) -> int:
    match = _YEAR_CELL.fullmatch(text)
    return int(match[1]) if match else _whole(text)


def _column(table: DataTable, index: int, read: Callable[[str], int]) -> Parts:
    cells = table.text(index + 1)
    known = {cell: read(cell) for cell in set(cells)}
    return np.array([known[cell] for cell in cells], dtype=np.int64)


def _dated(columns: Sequence[int], days: Days, doubt: str | None = None) -> Timeline:
    years = np.where(np.isnat(days), 0, days.astype("datetime64[Y]").astype(np.int64) + 1970)
    return Timeline(tuple(columns), years, days, doubt)


def _from_parts(table: DataTable, columns: Sequence[int]) -> Timeline:
    """Read a year with a month and a day, with a month alone, or with a day of the year."""
    year = dates.full_year(_column(table, columns[0], _year))
    one = np.ones_like(year)
    if len(columns) == 2 and (count := _column(table, columns[1], _whole)).max() > 31:
        days = dates.compose(year, one, one) + (count - 1) * dates.DAY
        return _dated(columns, np.where((count >= 1) & (count <= 366), days, dates.NO_DAY))
    day = _column(table, columns[2], _whole) if len(columns) == 3 else one
    return _dated(columns, dates.compose(year, _column(table, columns[1], dates.month_number), day))


def _from_cells(table: DataTable, index: int, order: str | None, named: bool) -> Timeline | None:
    """Read a column of whole dates; a number is taken for one only under a date's name."""
    sample = [cell.replace(STORED, "") for cell in table.sample(index)]
    if not sample:
        return None
    pairs = [re.fullmatch(r"(\d{4})\s?[-/–]\s?(\d{1,4})", cell) for cell in sample]
    if all(pair and str(int(pair[1]) + 1).endswith(pair[2]) for pair in pairs):
        return None  # "2001/02" is a winter here, and not February
    digits = all(cell.isdecimal() and len(cell) < 8 for cell in sample)
    if np.isnat(dates.parse_dates(sample, order)[0]).mean() < 0.3 and (named or not digits):
        return _dated([index], *dates.parse_dates(table.text(index + 1), order))
    serial = all(re.fullmatch(r"\d{3,5}([.,]\d*)?", cell) for cell in sample)
    if named and serial:
        cells = (re.match(r"\d{1,5}(?!\d)", c) for c in table.text(index + 1))
        numbers = np.array([float(cell[0]) if cell else 0.0 for cell in cells])
        if numbers.max() > 10_000:  # less is a year, or a count of days
            return _dated([index], dates.serial_dates(numbers))
    return None


def _holds(table: DataTable, index: int, read: Callable[[str], int], least: int, most: int) -> bool:
    cells = [cell.replace(STORED, "") for cell in table.sample(index, 400)]
    found = sum(least <= read(cell) <= most for cell in cells)
    return found > 0.9 * len(cells) or found >= max(3, len(cells) - 1)  # one may label a summary


def _counts_years(table: DataTable, index: int) -> bool:
    """Tell years from an altitude or a force that happens to be near 2000."""
    if not _holds(table, index, _year, 1700, 2200):
        return False
    years = _column(table, index, _year)
    steps = np.diff(years[years > 0])
    return bool(np.mean(np.abs(steps[steps != 0]) == 1) > 0.5) if steps.any() else False


def _given(table: DataTable, date: str | int | Sequence[str | int], order: str | None) -> Timeline:
    if isinstance(date, str):
        date = [date] if date in table.names else date.split(",")
    columns = [table.index(each) for each in (date if isinstance(date, Sequence) else [date])]
    found = None
    if len(columns) == 1:
        found = _from_cells(table, columns[0], order, named=True)
        if found is None and _holds(table, columns[0], _year, 1, 9999):
            found = Timeline((columns[0],), _column(table, columns[0], _year))
    elif len(columns) in (2, 3):
        found = _from_parts(table, columns)
    if found is None or np.mean(found.years > 0) < 0.5:
        raise InputError(
            f"{table.source}: no dates in {table.listing(columns)}; `date` takes a column of dates "
            "such as 2024-01-31, or the columns of the year, month and day, in that order"
        )
    return found


def _unnamed_parts(table: DataTable, free: list[int], years: list[int]) -> list[int] | None:
    """Find a month and a day beside a year by what they hold, whatever they are called."""
    for year in years:
        for pair in ((year + 1, year + 2), (year - 1, year - 2)):
            for month, day in (pair, pair[::-1]) if set(pair) <= set(free) else ():
                if (
                    _holds(table, month, dates.month_number, 1, 12)
                    and _holds(table, day, _whole, 1, 31)
                    and _column(table, day, _whole).max() > 12
                ):
                    return [year, month, day]
    return None


def find_timeline(
    table: DataTable,
    values: Collection[int],
    date: str | int | Sequence[str | int] | None = None,
    order: str | None = None,
) -> Timeline | None:
    """Return the rows' dates or years, from the columns `date` or from any but `values`."""
    order = order and checks.choice("date_order", order, dates.ORDERS)
    if date is not None:
        return _given(table, date, order)
    free = [index for index in range(len(table.names)) if index not in values]

    def called(pattern: re.Pattern[str]) -> list[int]:
        return [index for index in free if pattern.fullmatch(without_unit(table.names[index]))]

    named = [i for i in called(_YEAR) if _holds(table, i, _year, 0, 9999)]
    years = named or [i for i in free if _counts_years(table, i)]
    months = [i for i in called(_MONTH) if _holds(table, i, dates.month_number, 1, 12)]
    days = [i for i in called(_DAY) if _holds(table, i, _whole, 1, 31)]
    whole = None
    for index in dict.fromkeys([*called(_DATE), *free]):
        if whole := _from_cells(table, index, order, index in called(_DATE)):
            break
    # A "water year" beside the date is not the calendar's, so the date goes first.
    if whole and not (years and months and days and whole.doubt):
        return whole
    if years and months and days:
        return _from_parts(table, [years[0], months[0], days[0]])
    if parts := _unnamed_parts(table, free, years):
        return _from_parts(table, parts)
    counts = [i for i in called(_DAY_OF_YEAR) if _column(table, i, _whole).max() > 31]
    if years and (counts or months):
        return _from_parts(table, [years[0], (counts or months)[0]])
    years = years or [i for i in called(_WINTER) if _holds(table, i, _year, 0, 9999)]
    return Timeline((years[0],), _column(table, years[0], _year)) if years else None
