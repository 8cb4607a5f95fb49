"""A user's Python function as a variable, whether or not the function accepts arrays."""

import inspect
from collections.abc import Mapping
from typing import Any

import numpy as np

from convsf.checks import near_miss
from convsf.errors import InputError
from convsf.model.calls import Counted, Function, as_margin
from convsf.model.distribution import Distribution, applied
from convsf.model.evaluation import Variables
from convsf.model.graph import variables_of
from convsf.numerics.arrays import Array, quiet

_TRIALS = 7  # points at which a function is tried with arrays and with numbers


def arguments(label: str, function: Function, names: list[str]) -> list[str]:
    """Return those of `names` that the function takes; refuse a likely misspelling."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return names
    if any(p.kind is p.VAR_POSITIONAL for p in parameters[:1]) and len(parameters) == 1:
        raise InputError.of(label, "takes *args, but must take the variables by name")
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    takes_any = any(p.kind is p.VAR_KEYWORD for p in parameters)
    spare = [name for name in names if name not in {p.name for p in named}]
    for parameter in named:
        if parameter.kind is parameter.POSITIONAL_ONLY:
            raise InputError.of(label, f"must take {parameter.name!r} by name, not by position")
        # A default must not stand in, unseen, for a variable whose name was mistyped.
        hint = near_miss(parameter.name, spare)
        if parameter.name not in names and (parameter.default is parameter.empty or hint):
            raise InputError.of(
                label, f"takes {parameter.name!r}, but variables has only {', '.join(names)}{hint}"
            )
    return names if takes_any else [name for name in names if name not in spare]


class _Vectorised:
    """Takes an array for each random argument, in the order of `names`."""

    def __init__(
        self,
        label: str,
        function: Function,
        random: dict[str, Distribution],
        constants: dict[str, Any],
    ) -> None:
        self.label, self.function, self.random, self.constants = label, function, random, constants
        self.names = list(random)
        self._takes_arrays: bool | None = None

    def __call__(self, *arrays: Array) -> Array:
        columns = np.array(np.broadcast_arrays(*arrays))
        shape, columns = columns.shape[1:], columns.reshape(len(arrays), -1)
        if isinstance(self.function, Counted):
            return self.function.at(self.names, columns, self.constants).reshape(shape)
        margins = self._at_once(columns) if self.takes_arrays else self._one_by_one(columns)
        return margins.reshape(shape)

    def _call(self, columns: Array) -> Any:
        return self.function(**dict(zip(self.names, columns, strict=True)), **self.constants)

    def _at_once(self, columns: Array) -> Array:
        try:
            margins = np.asarray(self._call(columns.copy()))
        except (ArithmeticError, ValueError):  # one point outside its domain spoils them all
            return self._one_by_one(columns)
        if margins.dtype.kind not in "iuf" or margins.shape != columns.shape[1:]:
            return self._one_by_one(columns)
        return margins.astype(float)

    def _one_by_one(self, columns: Array) -> Array:
        return np.array([self._one(row) for row in columns.T], dtype=float)

    def _one(self, row: Array) -> float:
        try:
            result = self._call(row)
        except (ArithmeticError, ValueError):
            return np.nan
        return as_margin(self.label, result)

    @property
    def takes_arrays(self) -> bool:
        """Whether it needs no sparing. A function with a limit of its own is spared by that."""
        if isinstance(self.function, Counted):
            return self.function.calls.limit is not None
        if self._takes_arrays is None:
            self._takes_arrays = self._try_arrays()
        return self._takes_arrays

    @quiet
    def _try_arrays(self) -> bool:
        """Try both ways: np.max([a, b]) accepts arrays, but then means something else."""
        space = Variables(variables_of(list(self.random.values()), lambda _: False))
        scores = np.random.default_rng(0).standard_normal((_TRIALS + 1, len(space.variables)))
        scores[0] = 0.0
        columns = np.array([space.of_scores(each)(scores) for each in self.random.values()])
        medians, trial = columns[:, 0], columns[:, 1:]
        try:
            together = np.asarray(self._call(trial.copy()))
        except Exception:  # whatever it is, the call with numbers will show it if it is real
            self._call(medians)
            return False
        if together.dtype.kind not in "iuf" or together.shape != trial.shape[1:]:
            return False
        try:
            apart = self._one_by_one(trial)
        except (TypeError, IndexError):
            return True
        if np.isnan(apart).all():  # it takes nothing but arrays
            return True
        return np.allclose(together, apart, rtol=1e-9, atol=0, equal_nan=True)


def function_of(label: str, function: Function, values: Mapping[str, Any]) -> Distribution:
    """Return a function of the variables and constants that it takes by name from `values`."""
    taken = arguments(label, function, list(values))
    random = {name: values[name] for name in taken if isinstance(values[name], Distribution)}
    if not random:
        raise InputError.of(label, "takes no random variable, but must take one or more")
    constants = {name: values[name] for name in taken if name not in random}
    vectorised = _Vectorised(label, function, random, constants)
    name = getattr(function, "__name__", "").strip("<>").replace("lambda", "") or "function"
    return applied(vectorised, f"{name}({', '.join(taken)})", *random.values())
