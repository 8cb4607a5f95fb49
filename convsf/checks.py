"""Checks of arguments, with messages that name the argument, its value and what is allowed."""

import difflib
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from convsf.errors import InputError, Message

_MOST_FACTOR = 5.0  # half of the least that a slip of the decimal point gives
DEFAULT_RTOL = 1e-9
NO_DIGIT = 0.5  # with a larger relative error, not even the first digit of an answer is known


@dataclass(frozen=True)
class Domain:
    """The values that an argument may take. Call it to check one number."""

    allowed: str
    test: Callable[[Any], Any]
    fraction: bool = False  # people type per cent for these

    def __call__(self, name: str, value: Any) -> float:
        checked = self.each(name, value)
        if not isinstance(checked, float):
            raise InputError.of(name, f"must be one number, not an array of shape {checked.shape}")
        return checked

    def each(self, name: str, value: Any) -> float | NDArray[np.float64]:
        """Check a number, or every entry of an array; an array comes back as a read-only copy."""
        if type(value) is not float:
            value = as_floats(name, value)
        if isinstance(value, float):
            if math.isfinite(value) and self.test(value):
                return value
            raise self._refusal(name, value)
        bad = ~(np.isfinite(value) & self.test(value))
        if bad.any():
            index = np.argwhere(bad)[0]
            raise self._refusal(f"{name}[{', '.join(map(str, index))}]", value[tuple(index)])
        value.flags.writeable = False
        return value

    def _refusal(self, name: str, value: float) -> InputError:
        message = f"is {value:.12g}, but must be {self.allowed}"
        if self.fraction and value >= 2 and self.test(value / 100):
            message += f" (for {value:g} % give {value / 100:g})"
        return InputError.of(name, message)


def as_floats(name: str, value: Any) -> float | NDArray[np.float64]:
    """Return a float, or a new array of floats. Text, booleans and the like are refused."""
    try:
        array = np.asarray(value)
        if array.dtype.kind in "iuf" or (array.dtype.kind == "O" and value is not None):
            array = array.astype(float)
            return float(array) if array.ndim == 0 else array
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError.of(name, f"is {value!r:.60}, but must be a number")


finite = Domain("a finite number", lambda x: True)
positive = Domain("above 0", lambda x: x > 0)
non_negative = Domain("0 or more", lambda x: x >= 0)
probability = Domain("between 0 and 1, ends excluded", lambda x: (x > 0) & (x < 1), True)
share = Domain("from 0 to 1", lambda x: (x >= 0) & (x <= 1), True)
cov = Domain("a fraction above 0 and below 2", lambda x: (x > 0) & (x < 2), True)
cov_or_zero = Domain("a fraction from 0 to below 2", lambda x: (x >= 0) & (x < 2), True)
tolerance = Domain("from 1e-13 to 0.1", lambda x: (x >= 1e-13) & (x <= 0.1))


class Tolerances(NamedTuple):
    """The relative error to aim at, and the largest that is not refused."""

    aim: float
    limit: float


def tolerances(rtol: Any, aim: float = DEFAULT_RTOL) -> Tolerances:
    """Check a user's `rtol`. Without one, any answer that has a useful digit is accepted."""
    return Tolerances(aim, NO_DIGIT) if rtol is None else Tolerances(*[tolerance("rtol", rtol)] * 2)


def count(name: str, value: Any, least: int = 1, most: float = math.inf) -> int:
    """Check a whole number from `least` to `most`."""
    span = f"from {least} to {most:,}" if most < math.inf else f"of {least} or more"
    whole = Domain(f"a whole number {span}", lambda x: (least <= x) & (x <= most) & (x % 1 == 0))
    return int(whole(name, value))


def factor_doubts(**factors: Any) -> Iterator[Message]:
    """Question partial factors that no code has: 135 is a percentage, or lacks its point."""
    for name, value in factors.items():
        if value is not None and (most := np.max(value)) > _MOST_FACTOR:
            advice = "but the partial factors of codes are below 3. Is its decimal point missing?"
            yield Message.of(name, f"is {most:g}, {advice}")


def near_miss(word: object, options: Iterable[str]) -> str:
    """Return " (did you mean 'x'?)" if one of `options` is close to `word`, else ""."""
    by_lower = {option.lower(): option for option in options}
    close = difflib.get_close_matches(str(word).lower(), by_lower, n=1, cutoff=0.7)
    return f" (did you mean {by_lower[close[0]]!r}?)" if close else ""


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    """Check that `value` is one of `options`, in any case; return it as `options` spells it."""
    options = list(options)
    for option in options:
        if str(value).strip().lower() == option.lower():
            return option
    hint = near_miss(value, options) if str(value)[:1].isalpha() else ""
    raise InputError.of(name, f"is {value!r}, but must be one of {', '.join(options)}{hint}")
