"""The user's choice of rows, years and months, from numbers or from text such as "1991-2020"."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from convsf.errors import InputError
from convsf.files.rows import Mask
from convsf.records.dates import month_number

Numbers = str | int | Iterable[str | int]
_TO = r"\s*(?:-|–|:|\.\.|\bto\b)\s*"
_ENDLESS = 10**9


class Span(NamedTuple):
    """The whole numbers from `first` to `last`, and the text that they were given as."""

    first: int
    last: int
    text: str

    def holds(self, numbers: NDArray[np.int64]) -> Mask:
        return (numbers >= self.first) & (numbers <= self.last)


def _items(given: Numbers) -> list[str]:
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return [part.strip() for item in items for part in str(item).split(",")]


def spans(name: str, given: Numbers | None, example: str) -> list[Span]:
    """Read numbers and ranges, as in "7, 12-15" or "1991-". "2001/02" is the winter of 2001."""
    found = []
    for text in [] if given is None else _items(given):
        plain = re.sub(r"(?<=\d{4})/\d+", "", text)
        parts = re.fullmatch(rf"(\d{{1,9}})?(?:({_TO})(\d{{1,9}})?)?", plain)
        first, last = 1, 0
        if parts and (parts[1] or parts[3]):
            first = int(parts[1] or 0)
            last = int(parts[3] or _ENDLESS) if parts[2] else first
        if last < first:
            raise InputError.must_be(name, text, f"as in {example}")
        found.append(Span(first, last, text))
    return found


def year_range(given: Numbers | None) -> list[Span]:
    """Read `record_years`. A pair of numbers is the first and the last year."""
    if (
        isinstance(given, tuple | list)
        and len(given) == 2
        and all(str(x).isdecimal() for x in given)
    ):
        given = f"{given[0]}-{given[1]}"
    return spans("record_years", given, "1991-2020")


def within(chosen: list[Span], numbers: NDArray[np.int64]) -> Mask:
    """Return which `numbers` lie in any of the spans."""
    return np.any([np.zeros(numbers.shape, bool), *(s.holds(numbers) for s in chosen)], axis=0)


def require_found(name: str, chosen: list[Span], numbers: NDArray[np.int64], what: str) -> None:
    """Refuse a span that holds none of `numbers`: a mistyped one would do nothing in silence."""
    for span in chosen:
        if not span.holds(numbers).any():
            raise InputError.of(
                name,
                f"is {span.text!r}, but the file has no such {what}; "
                f"its {what}s run from {numbers.min()} to {numbers.max()}",
            )


def season_months(given: Numbers | None) -> list[int]:
    """Return the months of "Nov-Apr", "11-4" or "12,1,2", in their order."""
    months: list[int] = []
    for text in [] if given is None else _items(given):
        ends = [month_number(part) for part in re.split(_TO, text)]
        if len(ends) > 2 or not all(ends):
            raise InputError.must_be("season", text, "months, as in Nov-Apr or 12,1,2")
        months += [(ends[0] + step - 1) % 12 + 1 for step in range((ends[-1] - ends[0]) % 12 + 1)]
    return list(dict.fromkeys(months))
