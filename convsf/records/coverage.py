"""Whether a year was observed on the days that could hold its largest value."""

import numpy as np
from numpy.typing import NDArray

from convsf.records.dates import DAY, Days

Array = NDArray[np.float64]

# A day could hold the maximum if it usually reaches half of what the best days do. "Usually" is a
# cubic mean over the years, so that a few winters with an early or a late peak count for much.
_SHARE, _POWER = 0.5, 3
_LONG_GAP = 10  # days
_NEAR_THE_PEAK = 0.9
SLOTS = 12 * 31


def peak_coverage(table: Array) -> Array:
    """Return each row's observed share of the columns that could hold its maximum.

    A row is a year, a column is a day of the calendar or a month, and NaN is a gap.
    """
    seen = ~np.isnan(table)
    values = np.where(seen, np.maximum(table, 0), 0.0)
    peaks = values.max(axis=1)
    if not peaks.any():
        return np.zeros(len(table))
    # Against a usual peak at least, or a year that was seen only in autumn would peak there.
    shares = values / np.maximum(peaks, np.median(peaks[peaks > 0]))[:, None]
    weights = (shares**_POWER).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
    best = np.quantile(weights[weights > 0], 0.95)  # not the largest, which is one storm's day
    return seen[:, weights >= _SHARE**_POWER * best].mean(axis=1)


def calendar_table(
    days: Days, values: Array, span: range, month: int, step: int
) -> tuple[Array, NDArray[np.bool_]]:
    """Return the largest reading for each year and day of the calendar, and which days exist.

    The columns start with `month`. A reading stands for `step` days, or for its whole month.
    """
    ends = (np.array([span.start, span.stop]) - 1970) * 12 + month - 1
    first, last = ends.astype("datetime64[M]").astype("datetime64[D]")
    every = np.arange(first, last, DAY)
    months = every.astype("datetime64[M]")
    places = (months.astype(int) - ends[0]) * 31 + (every - months).astype(int)
    if 28 <= step <= 31:
        days, step = days.astype("datetime64[M]").astype("datetime64[D]"), 31
    read = np.full(every.size, np.nan)
    np.fmax.at(read, (days - first).astype(int), values)
    daily = read.copy()
    for shift in range(1, step):
        daily[shift:] = np.where(np.isnan(daily[shift:]), read[:-shift], daily[shift:])
    table, exists = np.full(len(span) * SLOTS, np.nan), np.zeros(len(span) * SLOTS, dtype=bool)
    table[places], exists[places] = daily, True
    return table.reshape(-1, SLOTS), exists.reshape(-1, SLOTS)


def season_of(table: Array) -> NDArray[np.bool_]:
    """Return the days of the calendar on which a value other than zero was ever read."""
    seen = ~np.isnan(table)
    season = np.any(seen & (table != 0), axis=0)
    return season if season.any() else np.any(seen, axis=0)


def peaks_at_a_gap(table: Array, due: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return which years stand near their largest value where a long gap in `due` days begins.

    The true peak may then lie in the gap, however seldom other years peak there.
    """
    found = np.zeros(len(table), dtype=bool)
    for year, (values, wanted) in enumerate(zip(table, due, strict=True)):
        seen = np.flatnonzero(~np.isnan(values))
        if seen.size and (peak := values[seen].max()) > 0:
            before = np.concatenate([[0], np.cumsum(wanted & np.isnan(values))])
            gaps = np.diff(before[[0, *seen, SLOTS]]) >= _LONG_GAP
            found[year] = np.any((gaps[:-1] | gaps[1:]) & (values[seen] >= _NEAR_THE_PEAK * peak))
    return found
