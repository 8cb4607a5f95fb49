"""The calls of a costly Python function: counted, made once each, sent out in batches, and kept."""

import functools
import logging
import math
import pickle
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from convsf import checks
from convsf.errors import AccuracyError, InputError, Message
from convsf.files.evaluations import EvaluationFile, Inputs
from convsf.files.writing import FilePath
from convsf.model.fingerprint import fingerprint
from convsf.numerics.arrays import Array
from convsf.numerics.chunks import Progress, Workers, check_workers, results_of

Function = Callable[..., Any]

_NOTICE_SECONDS = 10.0
_MOST_IN_A_ROW = 5  # calls that raise; so many show a broken model, not a few awkward points
_MOST_SHOWN = 5  # failed calls in a warning
_SAME_VALUE = 1e-9  # relative: a parallel solver may add its numbers in another order


def as_margin(label: str, result: Any) -> float:
    """Return what a function gave for one point as a number, which is NaN if it is complex."""
    margin = np.asarray(result)
    if margin.dtype.kind == "c":
        return math.nan
    if margin.dtype.kind not in "iuf" or margin.size != 1:
        raise InputError.of(
            label,
            f"returns {result!r:.60}, but must return one number: the margin, below 0 in failure",
        )
    return float(margin.item())


def _attempt(function: Function, inputs: Inputs) -> tuple[Any, str | None, bool]:
    """Return the result; what was raised; and whether that is more than a point out of range."""
    try:
        return function(**inputs), None, False
    except Exception as error:
        fault = f"raised {type(error).__name__}: {error}"
        return math.nan, fault[:300], not isinstance(error, ArithmeticError | ValueError)


def _key(label: str, inputs: Inputs) -> tuple[Any, ...]:
    # The last digits of a quantile may differ between machines.
    return label, *(f"{inputs[name] + 0.0:.13g}" for name in sorted(inputs))


def _written(inputs: Inputs) -> str:
    return ", ".join(f"{name} = {value:.10g}" for name, value in inputs.items())


class Calls:
    """The account of one calculation's calls, for its margin and its `given` together.

    Attributes
    ----------
    limit : int or None
    count : int
        The different points that were asked for. Those found in the file count too, so that a run
        that was stopped ends where it would have ended.
    failures : list of str
        Each call that raised or gave no finite number, with its inputs.
    """

    def __init__(
        self,
        limit: int | None = None,
        workers: Workers = 1,
        file: FilePath | None = None,
        progress: Progress = None,
    ) -> None:
        self.limit = None if limit is None else checks.count("max_evaluations", limit)
        self._workers = check_workers(getattr(workers, "map", workers))
        if progress is not None and not callable(progress):
            raise InputError.of("progress", "must be a function of the calls done and their limit")
        self._progress, self._notice_due = progress, time.monotonic() + _NOTICE_SECONDS
        self._file = None if file is None else EvaluationFile(file)
        stored = self._file.calls if self._file else ()
        self._stored = {_key(label, inputs): value for label, inputs, value in stored}
        self._known: dict[tuple[Any, ...], float] = {}
        self.count = self._reused = self._raised_in_a_row = 0
        self.failures: list[str] = []

    @classmethod
    def asked_for(
        cls, limit: int | None, workers: Workers, file: FilePath | None, progress: Progress
    ) -> "Calls | None":
        """Return an account if any of these arguments of a public function was given."""
        ordinary = limit is None and workers == 1 and file is None and progress is None
        return None if ordinary else cls(limit, workers, file, progress)

    @property
    def warnings(self) -> tuple[str, ...]:
        found = []
        if failed := len(self.failures):
            more = f"; and {failed - _MOST_SHOWN} more" if failed > _MOST_SHOWN else ""
            found.append(
                f"{failed} of {self.count:,} calls gave no margin: "
                f"{'; '.join(self.failures[:_MOST_SHOWN])}{more}. They are left out. If such a "
                "call means that the structure fails, return a margin below 0 there."
            )
        if self._file and self._reused:
            text = (
                f"{self._reused:,} of the {self.count:,} evaluations come from "
                f"{self._file.path.name}. If the model has changed outside Python since then, as "
                "in an input file of another program, use a new file."
            )
            found.append(Message(text, "evaluations_file"))
        return tuple(found)

    def refusal(self, fault: str) -> InputError:
        """Return the error for calls that failed so that the calculation cannot go on."""
        return InputError(f"{fault}: {'; '.join(self.failures[-_MOST_SHOWN:])}")

    @property
    def room(self) -> float:
        """The calls that are still allowed."""
        return math.inf if self.limit is None else self.limit - self.count

    @property
    def all_raised(self) -> bool:
        """Whether no call so far has worked, for a reason other than its point."""
        return 0 < self.count == self._raised_in_a_row

    def require(self, more: int, purpose: str = "to go on") -> None:
        """Refuse to go on unless so many more calls are allowed."""
        if self.limit is not None and (needed := self.count + more) > self.limit:
            fault = f"is {self.limit:,}, but this model needs {needed:,} or more {purpose}"
            raise AccuracyError.of("max_evaluations", fault)

    def spend(self, count: int, undefined: Sequence[str] = ()) -> None:
        """Count evaluations of a formula, of which some may have been NaN at these inputs."""
        self.require(count)
        self.count += count
        self.failures += [f"at {inputs}, it is NaN or infinite" for inputs in undefined]

    def values(self, counted: "Counted", points: Sequence[Inputs]) -> Array:
        """Return the function's value at each point; NaN where its call failed."""
        label, keys = counted.label, [_key(counted.label, inputs) for inputs in points]
        if self._file and points and not counted.checked:
            self._require_same_model(self._file, counted, sorted(points[0]))
        new = {key: x for key, x in zip(keys, points, strict=True) if key not in self._known}
        self.require(len(new))
        for key in [key for key in new if key in self._stored]:
            self._reused += 1
            self._enter(label, new.pop(key), self._stored[key])
        self._compute(counted, list(new.values()))
        return np.array([self._known[key] for key in keys])

    def _compute(self, counted: "Counted", points: list[Inputs]) -> None:
        attempt = functools.partial(_attempt, counted.__wrapped__)
        if isinstance(self._workers, int) and self._workers > 1:
            try:
                pickle.dumps(attempt)
            except (pickle.PicklingError, AttributeError, TypeError):
                raise InputError.of(
                    counted.label,
                    "cannot be sent to other processes. Define it with def at the "
                    "top level of a file, or give a ThreadPoolExecutor as `workers`",
                ) from None
        results = results_of(attempt, points, len(points), self._workers)
        for inputs, (result, fault, broken) in zip(points, results, strict=True):
            value = as_margin(counted.label, result)
            value = value if math.isfinite(value) else math.nan
            if self._file and not fault:  # what was raised may have been a passing fault
                self._file.add_call(counted.label, inputs, value)
            self._enter(counted.label, inputs, value, fault, broken)
            if self._raised_in_a_row >= _MOST_IN_A_ROW:
                raise self.refusal(f"{_MOST_IN_A_ROW} calls in a row failed")

    def _enter(
        self,
        label: str,
        inputs: Inputs,
        value: float,
        fault: str | None = None,
        broken: bool = False,
    ) -> None:
        self._known[_key(label, inputs)] = value
        self.count += 1
        self._raised_in_a_row = self._raised_in_a_row + 1 if fault and broken else 0
        if math.isnan(value):
            self.failures.append(f"at {_written(inputs)}, {label} {fault or 'is NaN or infinite'}")
        if self._progress is not None:
            self._progress(self.count, self.limit or self.count)
        elif time.monotonic() > self._notice_due:
            self._notice_due = time.monotonic() + _NOTICE_SECONDS
            most = f" of at most {self.limit:,}" if self.limit else ""
            logging.getLogger("convsf").warning("convsf has made %d%s calls.", self.count, most)

    def _require_same_model(
        self, file: EvaluationFile, counted: "Counted", arguments: list[str]
    ) -> None:
        """Refuse another model's file. If only the code differs, one call is made again to see."""
        label, code = counted.label, fingerprint(counted.__wrapped__)
        counted.checked, described = True, file.functions.get(label)
        if described == (arguments, code):
            return
        other = "is for another model: {}. Use a new file"
        if described and described[0] != arguments:
            raise file.refusal(other.format(f"its {label} takes {', '.join(described[0])}"))
        if stored := [call[1:] for call in file.calls if call[0] == label and call[2] == call[2]]:
            inputs, value = stored[-1]  # the latest lies near the limit state, which matters most
            self.spend(1)
            result, fault, _ = _attempt(counted.__wrapped__, inputs)
            size = max(abs(each) for _, each in stored)
            if not abs((now := as_margin(label, result)) - value) <= _SAME_VALUE * size:
                change = f"{label} was {value:.10g}, and now {fault or f'is {now:.10g}'}"
                raise file.refusal(other.format(f"at {_written(inputs)}, {change}"))
        file.add_function(label, arguments, code)


class Counted:
    """A Python function with the account of its calls. It is called with numbers, never arrays."""

    def __init__(self, calls: Calls, label: str, function: Function) -> None:
        self.calls, self.label, self.checked = calls, label.removeprefix("the "), False
        self.__wrapped__ = function  # so that `inspect` finds its arguments
        self.__name__ = getattr(function, "__name__", "")

    def __call__(self, **inputs: float) -> float:
        return float(self.calls.values(self, [inputs])[0])

    def at(self, names: list[str], columns: Array, constants: Mapping[str, Any]) -> Array:
        """Return the values for columns of the named arguments, in one batch."""
        rows = columns.T.tolist()
        return self.calls.values(
            self, [dict(zip(names, x, strict=True), **constants) for x in rows]
        )
