"""Whether a year was observed on the days that could hold its largest value."""

import numpy as np
from numpy.typing import NDArray

from convsf.numerics.arrays import Array
from convsf.records.dates import DAY, Days

# A day could hold the maximum if it usually reaches half of what the best days do. "Usually" is a
# cubic mean over the years, so that a few winters with an early or a late peak count for much.
_SHARE, _POWER = 0.5, 3
_LONG_GAP = 10  # days
_NEAR_THE_PEAK = 0.9
# A season has ended if the observed week on each side of the pause has under this share of what
# its best days have. Wind keeps more than half of that all the year.
_OUT_OF_SEASON = 0.3
# A gap is held against the same days of all years, and days up to this far before and after them.
_NEARBY_DAYS, _FEWEST_CASES, _RISK = 15, 30, 0.01
_PAST_THE_PEAK = 0.95  # a year that stands above this share of its peak may still be rising
_PERSISTENT = 0.8  # the correlation from day to day: lying snow has 0.99, and wind about 0.5
SLOTS = 12 * 31


def _peak_days(table: Array) -> NDArray[np.bool_]:
    """Return the columns that could hold a row's maximum, of a table with a value above zero."""
    seen = ~np.isnan(table)
    values = np.where(seen, np.maximum(table, 0), 0.0)
    peaks = values.max(axis=1)
    # Against a usual peak at least, or a year that was seen only in autumn would peak there.
    shares = values / np.maximum(peaks, np.median(peaks[peaks > 0]))[:, None]
    weights = (shares**_POWER).sum(axis=0) / np.maximum(seen.sum(axis=0), 1)
    best = np.quantile(weights[weights > 0], 0.95)  # not the largest, which is one storm's day
    return weights >= _SHARE**_POWER * best


def peak_coverage(table: Array) -> Array:
    """Return each row's observed share of the columns that could hold its maximum.

    A row is a year, a column is a day of the calendar or a month, and NaN is a gap.
    """
    if not np.any(table > 0):
        return np.zeros(len(table))
    return (~np.isnan(table))[:, _peak_days(table)].mean(axis=1)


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


def months_missed(table: Array, due: NDArray[np.bool_]) -> list[int]:
    """Return the months (from 0) that no year observed, unless the season ends before them."""
    seen = ~np.isnan(table) & due
    ever = np.flatnonzero(seen.any(axis=0))
    means = np.where(seen, np.maximum(table, 0), 0).sum(axis=0)[ever] / seen.sum(axis=0)[ever]
    unseen = np.bincount(ever // 31, minlength=12) < due.any(axis=0).reshape(12, 31).sum(axis=1) / 2
    missed = []
    for month in np.flatnonzero(unseen).tolist() if ever.size else ():
        beside = ever.searchsorted(31 * month + 15) + np.arange(-7, 7).reshape(2, 7)
        edge = means.take(beside, mode="wrap").mean(axis=1).max()
        if edge > _OUT_OF_SEASON * np.quantile(means, 0.95):
            missed.append(month)
    return missed


def _chance_of_rise(table: Array, before: int, after: int, margin: float) -> float:
    """Return how often the values between two columns are more than `margin` above both of them."""
    nearby = table[:, max(before - _NEARBY_DAYS, 0) : after + 1 + _NEARBY_DAYS]
    cases = np.lib.stride_tricks.sliding_window_view(nearby, after - before + 1, axis=1)
    rises = np.ravel(cases.max(axis=2) - np.maximum(cases[..., 0], cases[..., -1]))
    rises = rises[~np.isnan(rises)]
    return float(np.mean(rises > margin)) if rises.size >= _FEWEST_CASES else 1.0


def gaps_are_harmless(table: Array, due: NDArray[np.bool_], year: int) -> bool:
    """Tell whether the gaps of a year, all together, are very unlikely to hide its maximum.

    That can be known only of a quantity that changes slowly, such as snow while it melts.
    """
    days = due.all(axis=0)  # without 29 February, so that a column's neighbour is the next day
    table = table[:, days & ~np.isnan(table).all(axis=0)]
    pairs = np.column_stack([table[:, :-1].ravel(), table[:, 1:].ravel()])
    pairs = pairs[~np.isnan(pairs).any(axis=1)]
    if len(pairs) < _FEWEST_CASES or not np.ptp(pairs, axis=0).all():
        return False
    own, seen = table[year], np.flatnonzero(~np.isnan(table[year])).tolist()
    if not np.any(own > 0) or np.corrcoef(pairs.T)[0, 1] < _PERSISTENT:
        return False
    # Before the first reading, nothing is known. The last gap may run to the year's end.
    peak, high = np.nanmax(own), _peak_days(table)
    risk = high[: seen[0]].sum() / high.sum()
    for before, after in zip(seen, [*seen[1:], own.size], strict=True):
        if after > before + 1:
            margin = _PAST_THE_PEAK * peak - np.nanmax(own[before : after + 1])
            risk += _chance_of_rise(table, before, min(after, own.size - 1), margin)
    return bool(risk <= _RISK)
