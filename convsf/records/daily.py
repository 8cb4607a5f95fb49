"""The checks that a daily record must pass."""

import re
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from convsf.document import counted
from convsf.errors import InputError
from convsf.files.cells import is_absent, shown
from convsf.files.numbers import BLANK
from convsf.files.rows import row_list
from convsf.files.table import DataTable
from convsf.records.dates import Days, month_of, months_text
from convsf.records.kinds import autocorrelation
from convsf.records.seasons import AnnualMaxima, runs
from convsf.records.timeline import Timeline

# The day-to-day correlation is 0.99 for Helsinki's snow depth, and 0.17 for its precipitation.
_LYING_SNOW = 0.5
# A spike rises and falls by this many times the change that 1 % of the days exceed. Empirical:
# the largest in 60 years of Helsinki's snow depth is 0.7 times it.
_SPIKE = 4.0
_FEWEST_YEARS = 3


def checked_days(
    table: DataTable, timeline: Timeline | None, used: NDArray[np.bool_], notes: list[str]
) -> Days:
    """Return the rows' days, or say why they cannot be relied on."""
    if timeline is None or timeline.days is None:
        raise InputError(
            f"{table.source}: no dates were found; name their column with `date`, or the columns "
            f"of the year, month and day, as in `date='1,2,3'` (it has {table.listing()})"
        )
    where = table.place(*timeline.columns)
    if timeline.doubt:
        raise InputError(f"{where}: {timeline.doubt}", path="date_order")
    days = timeline.days
    unread = np.flatnonzero(np.isnat(days) & used)
    if unread.size:
        columns = [table.text(index + 1) for index in timeline.columns]
        for place in unread:
            if not all(is_absent(cells[place]) for cells in columns):
                text = shown(" ".join(cells[place] for cells in columns))
                raise InputError(
                    f"{where}, row {table.rows[place]}: {text} is not a date, or not in the order "
                    "of the others; correct it, or see `date` and `date_order`"
                )
    used = used & ~np.isnat(days)
    # The hours of a day stand together; a day that comes again later is another series.
    starts = days[used][np.flatnonzero(np.diff(days[used]).astype(int))]
    distinct, counts = np.unique(starts, return_counts=True)
    if np.count_nonzero(counts > 1) > 0.1 * distinct.size:
        notes.append(
            f"{distinct[counts.argmax()]} and other dates appear again further down, and the "
            "largest value was taken. If these are different places, choose one with `where`."
        )
    return days


def usual_gap(left_out: Mapping[str, NDArray[np.int64]], rows: NDArray[np.int64]) -> str | None:
    """Return advice on a mark that a fifth of the `rows` have, so that it may not mean a gap.

    NOAA's GSOD writes 999.9 for a day on which no gust was reported. A negative code is a gap.
    """
    for reason, found in left_out.items():
        mark = re.fullmatch(rf"code (\d.*)|marked '(-+)'|({BLANK})", reason)
        if mark and rows.size and (share := np.isin(rows, found).mean()) > 0.2:
            sign = "".join(mark.groups(""))
            return (
                f"In the incomplete years, {100 * share:.0f} % of the values are {sign}. If that "
                f"means none, such as no gust or no snow, and not a gap, give `zero={sign}`."
            )
    return None


def require_years(
    where: str, maxima: AnnualMaxima, values: NDArray[np.float64], advice: str | None
) -> None:
    """Refuse a record with too few complete years, and say what became of the others."""
    kept, above = len(maxima.years), np.count_nonzero(maxima.values)
    if above >= _FEWEST_YEARS:
        return
    has = f"{counted(kept, 'complete year')} ({maxima.period})"
    if above < kept:
        has += f", {above} of them above zero"
    message = f"{where} gives {has}, but a fit needs {_FEWEST_YEARS}."
    if advice:
        raise InputError(f"{message} {advice}", path="zero")
    if maxima.left_out:
        lost = int(np.count_nonzero(values[~maxima._used] > 0))
        message += (
            f" The years that were left out hold {counted(lost, 'value')} above zero: "
            f"{'; '.join(maxima.reasons(most=3))}. To use incomplete years, give a lower "
            "`min_coverage`."
        )
    raise InputError(
        f"{message} For a list of events, give `kind='peaks'`; for test results, "
        "`family='lognormal'`",
        path="column",
    )


def calm_times(days: Days, values: NDArray[np.float64], maxima: AnnualMaxima) -> Iterator[str]:
    """Warn of whole years or months in which the wind is 0: nothing was measured then."""
    months = month_of(days)
    calm = set(months[~np.isnat(days) & (values == 0)]) - set(
        months[~np.isnat(days) & (values > 0)]
    )
    years = [year for year, value in zip(maxima.years, maxima.values, strict=True) if value == 0]
    if calm or years:
        yield (
            f"The wind is never above 0 in {months_text(calm) if calm else runs(years)}, so it was "
            "probably not measured then. "
            + ("The maxima may be too low." if calm else "Leave out such years with `skip_years`.")
        )


def _by_day(days: Days, values: NDArray[np.float64]) -> tuple[Days, NDArray[np.float64]]:
    """Return the days that have a value, and the largest value of each."""
    known = ~np.isnat(days) & ~np.isnan(values)
    distinct, when = np.unique(days[known], return_inverse=True)
    largest = np.full(distinct.size, -np.inf)
    np.maximum.at(largest, when, values[known])
    return distinct, largest


def spikes(
    days: Days,
    values: NDArray[np.float64],
    maxima: AnnualMaxima,
    rows: NDArray[np.int64],
    is_snow: bool,
) -> Iterator[str]:
    """Warn of annual maxima that stand far above the day before and the day after."""
    distinct, series = _by_day(days, values)
    changes = np.abs(np.diff(series))
    if maxima.step > 1 or np.count_nonzero(changes) < 100:
        return
    at = np.clip(distinct.searchsorted(maxima.dates), 1, distinct.size - 2)
    close = (distinct[at + 1] - distinct[at - 1]).astype(int) <= 4
    beside = np.maximum(series[at - 1], series[at + 1])
    excess = maxima.values - beside
    odd = excess > np.maximum(_SPIKE * np.quantile(changes[changes > 0], 0.99), 0.2 * beside)
    # An unknown code on many days makes large changes common, but is far above all real values.
    odd |= excess > 10 * np.quantile(np.abs(series[series != 0]), 0.95)
    if is_snow:  # a usual winter's snow does not fall in a day and melt in the next
        odd |= excess > np.maximum(beside, np.median(maxima.values[maxima.values != 0]))
    if (found := np.flatnonzero(odd & close & (distinct[at] == maxima.dates))).size:
        worst, where = found[excess[found].argmax()], np.sort(rows[maxima._places[found]])
        yield (
            f"A year's maximum is an isolated spike in {row_list(where)}: {maxima.dates[worst]} "
            f"has {maxima.values[worst]:.6g}, and the days beside it have {beside[worst]:.6g} at "
            "most. It was fitted. If it is an error, give "
            f"`skip_rows='{','.join(map(str, where[:20]))}'`."
        )


def check_lying_snow(
    heading: str, days: Days, values: NDArray[np.float64], notes: list[str]
) -> None:
    """Warn of a column of snowfall or rain: it has the right unit, and far too low a load."""
    distinct, series = _by_day(days, values)
    day_by_day = np.mean(np.diff(distinct).astype(int) == 1) > 0.9
    if day_by_day and np.ptp(series) > 0 and autocorrelation(series) < _LYING_SNOW:
        notes.append(
            f"The column {heading!r} changes from day to day more than lying snow does. If it is "
            "each day's snowfall or rain, the load is far too low. Choose the column of snow on "
            "the ground."
        )


def check_snow_free_days(
    left_out: Iterable[str], maxima: AnnualMaxima | None, notes: list[str]
) -> None:
    """Warn that the gaps of a record of snow that is never zero may be its snow-free times."""
    # NOAA's GSOD writes 999.9 for most days without snow.
    marks = {BLANK: BLANK, "marked '-'": "-", "code 999.9": "999.9"}
    if signs := [marks[why] for why in left_out if why in marks]:
        notes.append(
            f"The snow is never 0, and {signs[0]!r} cells were taken as gaps. If they mean no "
            f"snow, give `zero={signs[0]!r}`; otherwise winters with little snow are left out."
        )
    elif maxima and any(each.maximum is None for each in maxima.left_out):
        notes.append(
            "The snow is never 0, and some winters have no values. If the file lists only days "
            "with snow, add the other days as 0; otherwise winters with little snow are left out."
        )
