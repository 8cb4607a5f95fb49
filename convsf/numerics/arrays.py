"""The array type, and the floating-point conventions, of the numerical code."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
EPS = 2.0**-52

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def quiet(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Run without floating-point warnings: far tails overflow and underflow by design.

    Every entry point has this, and tests its own result, so that inner code need not.
    """

    @functools.wraps(function)
    def wrapper(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return wrapper


def clip(x: Array, lower: Any, upper: Any) -> Array:
    """Clip with a fraction of the overhead of `np.clip`."""
    return np.minimum(np.maximum(x, lower), upper)
