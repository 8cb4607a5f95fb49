"""Distributions and targets as they are typed: "lognormal:mean=300,cov=0.2", "en1990_cc2"."""

import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from convsf import checks
from convsf.document import Source
from convsf.errors import InputError, Message, as_path
from convsf.library.catalogue import find, published_target
from convsf.library.conditions import ModelSource
from convsf.library.entry import WORDS
from convsf.library.spec import FAMILIES, check_period, from_spec
from convsf.model.distribution import Distribution, as_distribution
from convsf.model.target import Target

LOW_BETA = 0.1  # a target below this is more likely a Pf, or a β with the wrong sign

_EXAMPLE = "as in lognormal:mean=300,cov=0.2"
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_NAME = r"[^\W\d]\w*"
_MODEL = rf"{_NAME}(?:-{_NAME})*"
_OPERATIONS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_PRIOR = {"m": checks.finite, "n": checks.positive, "s": checks.positive, "nu": checks.positive}
_DEEPEST = 50  # brackets; more would overflow Python's stack


class _Reader:
    """Reads sums of products from left to right. Nothing is handed to `eval`."""

    def __init__(self, text: str, years: float | None = None) -> None:
        self.rest, self.years = text.replace("−", "-"), years

    def take(self, pattern: str) -> str | None:
        found = re.match(rf"\s*({pattern})", self.rest)
        if found is None:
            return None
        self.rest = self.rest[found.end() :]
        return found[1]

    def expected(self, what: str) -> InputError:
        rest = self.rest.strip()
        if re.match(r",\d", rest):
            return InputError("decimals are written with a point, as in cov=0.2")
        if rest.startswith("%"):
            return InputError("give a fraction in place of per cent: 0.2 for 20 %")
        return InputError(f"expected {what} at {repr(rest) if rest else 'its end'}, {_EXAMPLE}")

    def whole(self) -> Any:
        value = self.sum()
        if self.rest.strip():
            raise self.expected("',name=number' or one of + - * /")
        return value

    def sum(self) -> Any:
        return self.chain("[-+]", lambda: self.chain("[*/]", self.operand))

    def chain(self, signs: str, operand: Callable[[], Any]) -> Any:
        value = operand()
        while sign := self.take(signs):
            value = _OPERATIONS[sign](value, operand())
        return value

    def operand(self) -> Any:
        if self.take(r"\("):
            value = self.sum()
            if not self.take(r"\)"):
                raise self.expected("')'")
            return value
        if number := self.take(_NUMBER):
            return checks.finite("a number", float(number))
        if family := self.take(_MODEL):
            return self.variable(family)
        raise self.expected("a distribution or a number")

    def numbers(self) -> dict[str, Any]:
        numbers: dict[str, Any] = {}
        if not self.take(":"):
            return numbers
        while not numbers or self.take(","):
            key = (self.take(rf"{_NAME}(?=\s*=)") or "").lower()
            if key in WORDS and key not in numbers and (word := self.take(rf"=\s*{_MODEL}")):
                numbers[key] = word[1:].strip()
                continue
            number = key and self.take("=") and self.take(_NUMBER)
            if not number:
                raise self.expected(f"a number for {key}" if key else "name=number")
            if re.match(r",\d|\s*%", self.rest):
                raise self.expected("a comma")
            if key in numbers:
                raise InputError(f"{key} is given twice")
            if sign := re.match(r"[-+*/](?=\s*[\d.(])", self.rest):
                # "std=0.1*300" looks like a standard deviation of 30.
                raise InputError(
                    f"{key} must be one number; to apply {sign[0]} to the whole variable, "
                    "put spaces around it"
                )
            numbers[key] = float(number)
        return numbers

    def variable(self, family: str) -> Distribution:
        numbers = self.numbers()
        if not numbers and family.lower() in FAMILIES:
            raise self.expected("a colon and named numbers")
        if "maximum" not in numbers:
            return from_spec(family, numbers, years=self.years)
        repeats = checks.positive("maximum", numbers.pop("maximum"))
        return from_spec(family, numbers).maximum(repeats)

    def only_numbers(self) -> dict[str, float]:
        numbers = self.numbers()
        if self.rest.strip():
            raise self.expected("',name=number'")
        return numbers


def _refusal(name: str, typed: Any, reason: Message) -> InputError:
    return InputError(reason.after(f"`{name}` {typed!r:.120}", *as_path(name)))


def parse_distribution(name: str, text: str, *, years: float | None = None) -> Distribution:
    """Read a distribution from text.

    Parameters
    ----------
    name : str
        The argument that the text was given for, which an error names.
    text : str
        Numbers, families such as "gumbel:mean=1,cov=0.4" and published models such as
        "glulam:characteristic=120", joined by + - * / and brackets. Each variable that is written
        out is independent of the others. The key "maximum=50" takes the largest of 50 values.
    years : float, optional
        The period whose largest load the argument stands for. A published load that names no
        period is taken over this one, and one that names another is refused.
    """
    try:
        if text.count("(") > _DEEPEST:
            raise InputError(f"it has more than {_DEEPEST} brackets")
        return check_period(as_distribution("the value", _Reader(text, years).whole()), years)
    except (InputError, ZeroDivisionError) as error:
        reason = error.message if isinstance(error, InputError) else Message("it divides by 0")
        raise _refusal(name, text, reason) from None


def as_variable(name: str, value: Any, *, years: float | None = None) -> Distribution:
    """Return an argument as a variable: a distribution, a number, or one of them as typed.

    Give `years` if the argument is the largest load in a known period; see `parse_distribution`.
    """
    if isinstance(value, str):
        return parse_distribution(name, value, years=years)
    variable = as_distribution(name, value)
    try:
        return check_period(variable, years)
    except InputError as error:
        raise InputError(error.message.after(f"`{name}`", *as_path(name))) from None


def as_target(name: str, value: Any) -> Target:
    """Return an argument as a target: a `Target`, or the name of a published one.

    A bare number could be β or Pf, so it is refused. A β that makes failure likely comes back
    with a warning, which `warnings_of` finds.
    """
    if isinstance(value, str) and value.strip()[:1].isalpha():
        try:
            model, colon, rest = value.partition(":")
            return published_target(model, **_Reader(colon + rest).only_numbers())
        except InputError as error:
            raise _refusal(name, value, error.message) from None
    if not isinstance(value, Target):
        raise InputError(
            f"{name} is {value!r:.60}, but must be a Target, such as Target(beta=3.8, years=50), "
            "or the name of a published one, such as 'en1990_cc2'"
        )
    if value.beta >= LOW_BETA or value.given[0] == "pf":
        return value
    source = value.source or Source("The target was given by the user")
    warning = (
        f"The target, {value}, makes failure likely. If you meant a failure probability, give it "
        "as `pf`."
    )
    warnings = tuple(dict.fromkeys((*source.warnings, warning)))
    return value.with_source(replace(source, warnings=warnings))


def as_prior(name: str, value: Any) -> tuple[dict[str, float], ModelSource | None]:
    """Return a prior's m, n, s and nu, and its source if it is a published one.

    `value` is a mapping, text such as "m=3.65,n=3,s=0.12,nu=10", or a name such as
    "ready_mixed_c25". A published prior is for the logarithm of a strength in its source's `unit`.
    """
    try:
        if isinstance(value, str) and "=" not in value:
            model = find(value, "prior")
            return model.make(), model.cited({})
        numbers = _Reader(f":{value}").only_numbers() if isinstance(value, str) else value
        if not isinstance(numbers, Mapping) or set(numbers) != set(_PRIOR):
            raise InputError("a prior has m, n, s and nu, or is a name such as 'ready_mixed_c25'")
        return {key: domain(key, numbers[key]) for key, domain in _PRIOR.items()}, None
    except InputError as error:
        raise _refusal(name, value, error.message) from None
