"""From a daily record to the largest value of each winter."""

import calendar
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from convsf import checks
from convsf.document import Column, Document, Field, Result, Table, parts
from convsf.errors import InputError, Message
from convsf.records import coverage
from convsf.records.dates import Days, month_number, month_of, months_text

NO_DATA, NO_EVENT, SKIPPED = "no data", "no event is listed", "skipped as asked"
_INCOMPLETE, _AT_A_GAP = "incomplete", "the largest value is next to a long gap"
USUAL_START = 8
_POOR_PEAK = 0.75  # a year with less of its peak observed is named, even if its season is complete


@dataclass(frozen=True)
class IncompleteYear:
    """A year that was left out.

    Attributes
    ----------
    year, reason
        Its name, and why it was left out.
    coverage, peak_coverage
        The share of its season that has values; and that of the days that could hold its maximum.
    maximum
        The largest value that it has, if any.
    """

    year: str
    coverage: float
    maximum: float | None
    peak_coverage: float = 0.0
    reason: str = _INCOMPLETE


@dataclass(frozen=True, eq=False)
class AnnualMaxima(Result):
    """The largest value of each complete year.

    Attributes
    ----------
    years, values, dates
        Of each complete year: its name, as "1960/61"; its largest value; and the day of that.
    left_out
        The other years, each with `year`, `reason`, `coverage`, `peak_coverage` and `maximum`.
    year_start, min_coverage
        As they were given; the month as a number.
    step
        The usual number of days from one reading to the next.
    warnings
        What may make these maxima misleading.
    unobserved
        The months, from 1, that have values in no year although they could hold a maximum.
    """

    years: tuple[str, ...]
    values: NDArray[np.float64]
    dates: Days = field(repr=False)
    left_out: tuple[IncompleteYear, ...]
    year_start: int
    min_coverage: float
    step: int
    _places: NDArray[np.intp] = field(repr=False)  # of the maxima among the readings
    _used: NDArray[np.bool_] = field(repr=False)  # the readings of complete years
    warnings: tuple[str, ...] = ()
    unobserved: tuple[int, ...] = ()

    @property
    def period(self) -> str:
        """The months of a year, as "August to July"."""
        last = (self.year_start - 2) % 12 + 1
        return f"{calendar.month_name[self.year_start]} to {calendar.month_name[last]}"

    @property
    def doubts(self) -> tuple[str, ...]:
        """Those of the `warnings` which say that these may not be the maxima of whole years."""
        if not self.unobserved:
            return ()
        text = (
            f"No year has values in {months_text(self.unobserved)}, and the values do not fall off "
            "towards that time. The largest value of a whole year may be much higher. If it cannot "
            "fall in those months, give the others as `season`."
        )
        return (Message(text, "column"),)

    @property
    def first_years(self) -> NDArray[np.int64]:
        """The calendar year in which each complete year begins."""
        return year_of(self.dates, self.year_start)

    def reasons(self, most: int | None = None) -> list[str]:
        """Return a sentence for each reason why years were left out, which names those years.

        It gives the coverage of no more than `most` incomplete ones.
        """
        groups = defaultdict(list)
        for each in self.left_out:
            groups[each.reason].append(each)
        sentences = []
        for reason, years in groups.items():
            names = runs([each.year for each in years])
            if reason == _INCOMPLETE:
                names = ", ".join(
                    f"{e.year} ({int(100 * e.peak_coverage)} %)" for e in years[:most]
                )
                names += f" and {len(years[most:])} more" if most and years[most:] else ""
                reason = (
                    f"values on less than {100 * self.min_coverage:g} % of the days that could "
                    "hold the maximum"
                )
            sentences.append(f"{names}: {reason}")
        return sentences

    def fields(self) -> list[Field]:
        """Return the account of the years, as parts of a document."""
        span = f", {self.years[0]} to {self.years[-1]}" if self.years else ""
        unseen = months_text(self.unobserved) if self.unobserved else ""
        return [
            parts.field("Maxima of", f"{len(self.years)} years{span}, each from {self.period}"),
            *(parts.field("Years left out", text) for text in self.reasons() or ["none"]),
            *([parts.field("Never observed", unseen)] if unseen else []),
            parts.data(
                year_start=self.year_start, min_coverage=self.min_coverage, years=self.years,
                years_left_out=self.left_out, months_unobserved=self.unobserved,
            ),
        ]  # fmt: skip

    def document(self) -> Document:
        keys = ("year", "date", "value")
        cells = zip(self.years, self.dates.astype(str).tolist(), self.values.tolist(), strict=True)
        rows = [dict(zip(keys, row, strict=True)) for row in cells]
        columns = [Column(key.title(), key, numeric=key == "value") for key in keys]
        return Document(
            "Annual maxima",
            [f"The record has {len(self.years)} complete years."],
            [*self.fields(), Table(columns, rows, key="maxima", csv=keys)],
            self.warnings,
        )


def first_month(year_start: int | str) -> int:
    month = month_number(str(year_start))
    if not month:
        raise InputError.must_be("year_start", year_start, "a month: 1 to 12, or its name")
    return month


def _as_days(dates: Any) -> Days:
    try:
        given = np.asarray(dates)
        if given.dtype.kind == "O":  # a time zone must not move a reading to another day
            given = np.array([str(each)[:10] for each in given])
        if given.dtype.kind in "MU" and given.ndim == 1:
            days = given.astype("datetime64[D]")
            if not np.any((days < np.datetime64("1000")) | (days > np.datetime64("9999"))):
                return days
    except (TypeError, ValueError):
        pass
    raise InputError.must_be("dates", dates, "a list of dates such as '2024-01-31'")


def year_of(days: Days, month: int) -> NDArray[np.int64]:
    """Return the calendar year in which each day's year begins, if years begin with `month`."""
    return (days.astype("datetime64[M]").astype(np.int64) - month + 1) // 12 + 1970


def runs(names: list[str]) -> str:
    """Write years as "1975/76 to 1989/90, 1995/96"."""
    firsts = np.array([int(name[:4]) for name in names])
    parts = np.split(np.array(names), np.flatnonzero(np.diff(firsts) != 1) + 1)
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(run) for run in parts)


def year_name(first: int, month: int) -> str:
    """Write the year that begins in `month` of `first` as "1960/61", or as "1960"."""
    return str(first) if month == 1 else f"{first}/{(first + 1) % 100:02d}"


def largest_of_years(days: Days, values: NDArray[np.float64], month: int) -> dict[int, int]:
    """Return the place of the largest value of each year that has a value."""
    places = np.flatnonzero(~np.isnan(values) & ~np.isnat(days))
    year = year_of(days[places], month)
    order = np.lexsort((-values[places], year))
    seen, firsts = np.unique(year[order], return_index=True)
    return dict(zip(seen.tolist(), places[order[firsts]].tolist(), strict=True))


def start_of_year(year_start: int | str | None, season: list[int]) -> int:
    """Return the first month of a year, which must not cut the `season` in two."""
    month = first_month(USUAL_START if year_start is None else year_start)
    if len(season) == 12 and year_start is None:
        return season[0]
    if month in season and (month - 2) % 12 + 1 in season and len(season) < 12:
        if year_start is not None:
            raise InputError.of("year_start", f"is {year_start!r}, which would cut `season` in two")
        if not {12, 1} <= set(season):
            return 1
        return next(each for each in season if (each - 2) % 12 + 1 not in season)
    return month


def quiet_start(days: Days, values: NDArray[np.float64], month: int) -> int:
    """Return `month`, or a better first month of the year if `month` lies within the season.

    August lies within a southern winter, and January within a northern one.
    """
    known = ~np.isnat(days) & (values >= 0)
    months = days[known].astype("datetime64[M]").astype(int) % 12
    means = np.bincount(months, values[known], 12) / np.maximum(np.bincount(months, None, 12), 1)
    across = np.minimum(means, np.roll(means, 1))  # what lasts from one month into the next
    other = 1 if 4 <= month <= 10 else USUAL_START
    # Mean wind speeds differ between the seasons by much less than this factor of 4.
    within = across[month - 1] > max(0.1 * means.max(), 4 * across[other - 1])
    return other if within else month


def own_start(days: Days, values: NDArray[np.float64]) -> int:
    """Return the first month of a year: the usual one, or the record's own if that gains a year.

    A record of whole calendar years, or water years, would otherwise lose its first and last
    months. A season that lies across the record's own start is not cut.
    """
    usual = quiet_start(days, values, USUAL_START)
    months = days[~np.isnat(days) & ~np.isnan(values)].astype("datetime64[M]").astype(int)
    if not months.size:
        return usual
    own, length = int(months.min() % 12 + 1), int(np.ptp(months) + 1)
    gains = length // 12 > (length - (usual - own) % 12) // 12
    whole = own == 1 or length % 12 == 0
    return own if gains and whole and quiet_start(days, values, own) == own else usual


def _warnings(maxima: AnnualMaxima, uncertain: list[str], better_start: int) -> Iterator[str]:
    kept = len(maxima.years)
    yield from maxima.doubts
    lost = [each for each in maxima.left_out if each.reason in (_INCOMPLETE, _AT_A_GAP)]
    if len(lost) > 2 + kept / 4:
        yield (
            f"{len(lost)} of the {kept + len(lost)} years with data are incomplete, and were left "
            "out. To use them, give a lower `min_coverage`."
        )
    for each in lost:
        if kept and each.maximum is not None and each.maximum > maxima.values.max():
            yield (
                f"The incomplete year {each.year} reached {each.maximum:.6g}, more than any year "
                "that was fitted. To use it, give a lower `min_coverage`."
            )
    if uncertain:
        yield (
            f"A gap may hide the true maximum of {runs(uncertain)}, and the value that was "
            "fitted may be too low. To leave out a year, give `skip_years`."
        )
    months = month_of(maxima.dates[maxima.values != 0])
    offsets = (months - maxima.year_start + 1) % 12
    at_the_cut = np.count_nonzero(offsets < 2)
    if better_start != maxima.year_start:
        yield (
            f"A year runs from {maxima.period}, which cuts the season in two, so one winter may "
            f"count twice. Give `year_start={better_start}`."
        )
    elif at_the_cut > 2 + 0.35 * months.size and {0, 1} <= set(offsets.tolist()):
        yield (
            f"{at_the_cut} of {months.size} maxima fall within a month of the year's start, so "
            "one season may count twice. Give a month with low values as `year_start`."
        )
    if maxima.step > 1:
        yield (
            f"The readings are about {maxima.step} days apart. Unless each is the largest of its "
            "interval, the peaks between them are missed."
        )


def maxima_of(
    days: Days,
    values: NDArray[np.float64],
    month: int,
    least: float,
    skipped: Collection[int] = (),
    season: Collection[int] = (),
) -> AnnualMaxima:
    """Do what `annual_maxima` does, for checked arguments.

    There are no values in the years `skipped`, nor outside the months `season` if there are any.
    """
    places = np.flatnonzero(~np.isnan(values) & ~np.isnat(days))
    dated = year_of(days[~np.isnat(days)], month)
    span = range(dated.min(), dated.max() + 1)
    steps = np.diff(np.unique(days[places])).astype(int)
    step = min(int(np.median(steps)), 31) if steps.size else 1
    table, exists = coverage.calendar_table(days[places], values[places], span, month, step)
    if season:
        exists &= np.isin((np.arange(coverage.SLOTS) // 31 + month - 1) % 12 + 1, list(season))
    due = exists & coverage.season_of(table)
    plain = (due & ~np.isnan(table)).sum(axis=1) / np.maximum(due.sum(axis=1), 1)
    peak = coverage.peak_coverage(np.where(exists, table, 0.0)) if np.any(table > 0) else plain
    at_a_gap = coverage.peaks_at_a_gap(table, exists)
    largest = largest_of_years(days, values, month)
    kept, left_out, uncertain = {}, [], []
    for i, first in enumerate(span):
        name = year_name(first, month)
        if first not in largest:
            reason = SKIPPED if first in skipped else NO_DATA
            left_out.append(IncompleteYear(name, 0.0, None, 0.0, reason))
        elif plain[i] >= least or (peak[i] >= least and not at_a_gap[i]):
            kept[name] = largest[first]
            if (at_a_gap[i] or peak[i] < _POOR_PEAK) and plain[i] >= 0.9:
                uncertain.append(name)
        elif coverage.gaps_are_harmless(table, exists, i):
            kept[name] = largest[first]
        else:
            reason, maximum = _AT_A_GAP if peak[i] >= least else _INCOMPLETE, values[largest[first]]
            left_out.append(
                IncompleteYear(name, float(plain[i]), float(maximum), float(peak[i]), reason)
            )
    at = np.array(list(kept.values()), dtype=np.intp)
    used = np.zeros(days.size, dtype=bool)
    used[places[np.isin(year_of(days[places], month), year_of(days[at], month))]] = True
    maxima = AnnualMaxima(
        tuple(kept), values[at], days[at], tuple(left_out), month, least, step, at, used
    )
    unseen = tuple((m + month - 1) % 12 + 1 for m in coverage.months_missed(table, exists))
    maxima = replace(maxima, unobserved=unseen)
    better_start = quiet_start(days, values, month)
    return replace(maxima, warnings=tuple(_warnings(maxima, uncertain, better_start)))


def annual_maxima(
    dates: ArrayLike, values: ArrayLike, *, year_start: int | str = 8, min_coverage: float = 0.9
) -> AnnualMaxima:
    """Return the largest value of each complete year of an hourly, daily or monthly record.

    Parameters
    ----------
    dates
        Dates, NumPy or pandas times, or texts such as "2024-01-31", in any order.
    values
        One for each date; NaN where there is none.
    year_start
        The month in which a year starts. August keeps a northern winter in one piece.
    min_coverage
        A year is complete if this share of its season has values: the days of the calendar on which
        the record ever has a value other than zero. It is also complete if it has this share of
        the days that could hold its maximum, unless its largest value is next to a long gap.
    """
    month, least = first_month(year_start), checks.share("min_coverage", min_coverage)
    days, numbers = _as_days(dates), np.atleast_1d(checks.as_floats("values", values))
    if numbers.shape != days.shape:
        raise InputError(f"there are {days.size} dates, but {numbers.size} values", path="values")
    if np.all(np.isnan(numbers) | np.isnat(days)) or np.isinf(numbers).any():
        raise InputError.of("values", "must be finite or NaN, and at least one must have a date")
    return maxima_of(days, numbers, month, least)
