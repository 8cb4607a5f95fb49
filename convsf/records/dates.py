"""Dates as people write them, in one cell or as a year, a month and a day."""

import calendar
import datetime
import re
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from convsf.document import listed
from convsf.files.cells import folded, shown, tidy

Days = NDArray[np.datetime64]
Parts = NDArray[np.int64]

ORDERS = ("ymd", "dmy", "mdy")
NO_DAY = np.datetime64("NaT", "D")
DAY = np.timedelta64(1, "D")
# The starts of the months' names in English and in the larger European languages.
_MONTHS = (
    "jan|jän|ene|gen|tammi", "feb|fév|fev|helmi", "mar|mär|mrz|mrt|maa", "apr|avr|abr|huhti",
    "may|mai|maj|mei|mag|touko", "jun|juin|giu|kesä", "jul|juil|lug|heinä", "aug|aoû|aou|ago|elo",
    "sep|set|syys", "oct|okt|ott|out|loka", "nov|marras", "dec|dez|déc|des|dic|joulu",
)  # fmt: skip
_CLOCK = re.compile(r"(?:[ T_,]+|(?<=\d{4}-\d\d-\d\d):)\d\d?(?::\d\d.*|\s?[AP]M|Z)$|T\d+Z?$")
_WEEKDAY = re.compile(r"(?i)^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_PACKED = re.compile(r"((?:1[6-9]|2[0-4])\d\d)(\d\d)(\d\d)?(?:\d\d){0,3}(?:[.:]00?)?")
_THREE = re.compile(
    r"(\w{1,12})[-/., 年]+(\w{1,12}?)(?:st|nd|rd|th)?[-/., 月]+(\d{1,4})[.日]?(?: \d\d?)?"
)
_JOINED = re.compile(r"(\d\d?)([A-Za-z]{3})(\d{2,4})")
_TWO = re.compile(r"(\w{1,12})[-/. ]+(\w{1,12})")
_UNREAD = (0, 0, 0, 0)
_NAME_FIRST, _NAME_SECOND, _SETTLED = 1, 2, 3


def month_number(text: str) -> int:
    """Return the number of a month that is given by number or name; 0 if it is neither."""
    text = folded(text)
    if re.fullmatch(r"\d\d?(\.0*)?", text):
        return int(float(text)) if float(text) <= 12 else 0
    # From December back, so that "marraskuu" is not taken for March.
    return next((n for n in range(12, 0, -1) if re.match(_MONTHS[n - 1], text)), 0)


def month_of(days: Days) -> Parts:
    """Return the number of each day's month."""
    return days.astype("datetime64[M]").astype(np.int64) % 12 + 1


def months_text(months: Collection[int]) -> str:
    """Write months, from 1, as "February and October to December"."""
    texts = []
    for first in sorted(m for m in months if (m - 2) % 12 + 1 not in months) or [1]:
        count = next((n for n in range(12) if (first + n - 1) % 12 + 1 not in months), 12)
        ends = dict.fromkeys([first, (first + count - 2) % 12 + 1])
        texts.append(" to ".join(calendar.month_name[month] for month in ends))
    return listed(texts)


def compose(year: Parts, month: Parts, day: Parts) -> Days:
    """Return the dates, with NaT for any that the calendar lacks."""
    valid = (year >= 1000) & (year <= 9999) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (np.clip(day, 1, 32) - 1) * DAY
    return np.where(valid & (days.astype("datetime64[M]") == months), days, NO_DAY)


def full_year(year: Parts) -> Parts:
    """Take a year of two digits as the last one that ended so."""
    now = datetime.date.today().year
    return np.where((year >= 0) & (year < 100), now - (now - year) % 100, year)


def _parts(text: str) -> tuple[int, int, int, int]:
    """Return a date's three numbers as they stand, and what its spelling says of their order."""
    if packed := _PACKED.fullmatch(text):
        return int(packed[1]), int(packed[2]), int(packed[3] or 1), _SETTLED
    if three := _THREE.fullmatch(text) or _JOINED.fullmatch(text):
        first, second, third = three.groups()
        if not first.isdecimal():
            known = second.isdecimal() and month_number(first)
            return (month_number(first), int(second), int(third), _NAME_FIRST) if known else _UNREAD
        if not second.isdecimal():
            return int(first), month_number(second), int(third), _NAME_SECOND
        # Nobody puts the month first in a date with points.
        return int(first), int(second), int(third), _NAME_SECOND * (text.count(".") >= 2)
    if two := _TWO.fullmatch(text):
        year, month = sorted(two.groups(), key=lambda part: not re.fullmatch(r"\d{4}", part))
        if year.isalpha() and re.fullmatch(r"\d\d", month):  # a spreadsheet's "Jan-95"
            return int(month), month_number(year), 1, _SETTLED
        if re.fullmatch(r"\d{4}", year) and ("." not in text or year == two[2]):
            return int(year), month_number(month), 1, _SETTLED
    return _UNREAD


def _in_order(parts: Parts, order: str, forced: bool) -> Days:
    first, second, third, spelling = parts.T
    chosen = np.full(len(parts), order)
    if order == "mdy" and not forced:
        chosen[spelling == _NAME_SECOND] = "dmy"
    chosen[spelling == _NAME_FIRST] = "mdy"
    chosen[(third > 31) & (chosen == "ymd") & (spelling == _NAME_SECOND)] = "dmy"
    chosen[(first > 31) | (spelling == _SETTLED)] = "ymd"
    year = full_year(np.where(chosen == "ymd", first, third))
    day = np.select([chosen == "ymd", chosen == "dmy"], [third, first], second)
    return compose(year, np.where(chosen == "mdy", first, second), day)


def _day_by_day(days: Days) -> bool:
    steps = np.abs(np.diff(days[~np.isnat(days)]).astype(int))
    return bool(np.count_nonzero(steps == 1) > 0.95 * np.count_nonzero(steps))


def parse_dates(cells: Sequence[str], order: str | None = None) -> tuple[Days, str | None]:
    """Return the cells' dates (NaT for none) and, if their order is open, a sentence on that."""
    known: dict[str, int] = {}
    places = np.array(
        [known.setdefault(_CLOCK.sub("", cell), len(known)) for cell in cells], dtype=int
    )
    parts = np.array([_parts(_WEEKDAY.sub("", tidy(text))) for text in known], dtype=np.int64)
    readings = [_in_order(parts, each, bool(order)) for each in ([order] if order else ORDERS)]
    unread = [np.count_nonzero(np.isnat(days)) for days in readings]
    best = [days for days, count in zip(readings, unread, strict=True) if count == min(unread)]
    best = [days for days in best if _day_by_day(days)] or best
    for other in best[1:]:
        if (differs := (other != best[0]) & ~np.isnat(other)).any():
            at = int(np.argmax(differs))
            return best[0][places], (
                f"{shown(list(known)[at])} may be {best[0][at]} or {other[at]}; give "
                "`date_order` as dmy, mdy or ymd"
            )
    return best[0][places], None


def serial_dates(numbers: NDArray[np.float64]) -> Days:
    """Return the dates of a spreadsheet's day numbers."""
    valid = (numbers >= 1) & (numbers < 80_000)
    days = np.datetime64("1899-12-30") + np.where(valid, numbers, 0).astype(int) * DAY
    return np.where(valid, days, NO_DAY)
