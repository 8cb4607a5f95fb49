"""Numbers in a record that are signs and not measurements, such as −1 for "no snow"."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from convsf.errors import InputError
from convsf.files.numbers import Missing, split_missing

_CODE = re.compile(r"-(1|([789])\2*(\.\2+)?)")


def stated_zeros(
    values: NDArray[np.float64], cells: Iterable[str], zero: Missing
) -> NDArray[np.bool_]:
    """Return which cells the user has said to mean "nothing": texts, numbers, or all "negative"."""
    texts, numbers = split_missing(zero)
    if "blank" in texts:
        texts.add("")
    found = np.isin(values, numbers) | np.array([cell.casefold() in texts for cell in cells])
    return found | (values < 0) if "negative" in texts else found


def implied_zeros(
    values: NDArray[np.float64], rows: NDArray[np.int64], where: str, snow: bool, daily: bool
) -> NDArray[np.bool_]:
    """Return which negative values mean "nothing", and refuse one that may be a code.

    Weather services write −1 for a day without snow or rain, and gauges drift a little below
    zero. Among annual values, though, −1 is as likely to be a gap.
    """
    negative = values < 0
    distinct = np.unique(values[negative])
    if daily and (distinct.tolist() == [-1] or (snow and np.all(distinct >= -1))):
        return negative
    lone = 0 < distinct.size <= 2 and np.count_nonzero(values > 0) > 2
    codes = [value for value in distinct.tolist() if _CODE.fullmatch(f"{value:.12g}")]
    if (snow and distinct.size) or (lone and len(codes) == distinct.size):
        code = f"{distinct[0]:.12g}"
        other = "`zero='negative'` for all such" if snow else "`missing='none'` if it was measured"
        raise InputError(
            f"{where}, row {rows[np.argmax(values == distinct[0])]}: {code} "
            f"{'cannot be an amount of snow' if snow else 'may be a code'}; give `missing={code}` "
            f"if it marks a gap, `zero={code}` if it means 0, or {other}"
        )
    return np.zeros_like(negative)
