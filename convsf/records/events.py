"""A dated list of events, such as storms or floods, of which each year's largest is taken."""

from collections.abc import Collection, Iterator

import numpy as np

from convsf.document import counted
from convsf.errors import Message
from convsf.numerics.arrays import Array
from convsf.records import seasons
from convsf.records.dates import Days, month_of

# A record that is read every week has more days a year, and most of its steps are the usual one.
_MOST_A_YEAR, _REGULAR, _USUAL_STEP = 40, 0.6, 0.35


def are_events(days: Days, values: Array) -> bool:
    """Tell a few irregular dates a year, with no zero among them, from readings at intervals."""
    known = ~np.isnat(days) & ~np.isnan(values)
    steps = np.diff(np.unique(days[known])).astype(int)
    if not steps.size or np.any(values[known] == 0) or steps.mean() < 365 / _MOST_A_YEAR:
        return False
    usual = np.abs(steps / np.median(steps) - 1) <= _USUAL_STEP
    return bool(usual.mean() < _REGULAR)


def _near_start(days: Days, month: int) -> float:
    """Return the share of the days that lie within a month of a year's start."""
    months = month_of(days[~np.isnat(days)])
    return float(np.mean((months - month + 1) % 12 < 2)) if months.size else 0.0


def one_a_year(days: Days) -> bool:
    """Tell whether calendar years, or years that start off the season, hold one date each."""
    starts = [month for month in range(1, 13) if month == 1 or _near_start(days, month) < 0.5]
    return any(np.unique(seasons.year_of(days, month)).size == days.size for month in starts)


def quiet_start(days: Days) -> int:
    """Return August, or January if fewer events lie near it."""
    return min((seasons.USUAL_START, 1), key=lambda month: _near_start(days, month))


def maxima_of(
    days: Days, values: Array, month: int, skipped: Collection[int]
) -> seasons.AnnualMaxima:
    """Return the largest event of each year that has one. No year counts as incomplete."""
    largest = seasons.largest_of_years(days, values, month)
    left_out = tuple(
        seasons.IncompleteYear(
            seasons.year_name(year, month), 0.0, None, 0.0,
            seasons.SKIPPED if year in skipped else seasons.NO_EVENT,
        )
        for year in range(min(largest), max(largest))
        if year not in largest
    )  # fmt: skip
    at = np.array(list(largest.values()), dtype=np.intp)
    names = tuple(seasons.year_name(year, month) for year in largest)
    used = ~np.isnan(values) & ~np.isnat(days)
    return seasons.AnnualMaxima(names, values[at], days[at], left_out, month, 0.0, 1, at, used)


def warnings(maxima: seasons.AnnualMaxima, least: float, stated: bool) -> Iterator[str]:
    """Say what a year with no event means for the fit. `least` is the smallest listed value."""
    empty = [each.year for each in maxima.left_out if each.reason == seasons.NO_EVENT]
    if not stated:
        yield Message(
            "The dates are few and irregular, so the rows were taken as a list of events, and each "
            "year's largest was fitted. If they are occasional readings, peaks may be missed.",
            "kind",
        )
    if empty:
        yield (
            f"The list has no event in {counted(len(empty), 'year')} of "
            f"{len(empty) + len(maxima.years)} ({seasons.runs(empty)}), and the fit leaves out "
            f"such a year. If it was calm, its maximum was below {least:.6g}. The fitted "
            "distribution is then too high and too narrow, and a rare level may err either way. "
            "Add each such year's own maximum to the list."
        )
