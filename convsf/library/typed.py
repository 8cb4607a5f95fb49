"""Distributions and targets as they are typed: "lognormal:mean=300,cov=0.2", "en1990_cc2"."""

import re
from collections.abc import Mapping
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
from convsf.model.formula import FUNCTIONS, NAME, NUMBER, parse_formula
from convsf.model.target import Target

LOW_BETA = 0.1  # a target below this is more likely a Pf, or a β with the wrong sign

_EXAMPLE = "as in lognormal:mean=300,cov=0.2"
_MODEL = rf"{NAME}(?:-{NAME})*"
# A number is passed over, so that its exponent is not taken for a name; and so is a function.
_VARIABLE = re.compile(rf"{NUMBER}|\b(?:{'|'.join(FUNCTIONS)})\s*\(|({_MODEL})(\s*:)?")
_PAIR = re.compile(rf"\s*({NAME})\s*=\s*(?:([-+]?{NUMBER})|({_MODEL}))?")
_PRIOR = {"m": checks.finite, "n": checks.positive, "s": checks.positive, "nu": checks.positive}


def _expected(what: str, rest: str) -> InputError:
    place = repr(rest.strip()) if rest.strip() else "its end"
    return InputError(f"expected {what} at {place}, {_EXAMPLE}")


def _numbers(text: str) -> tuple[dict[str, Any], str]:
    """Read "mean=300,cov=0.2" from the start of a text; return it, and the rest of the text."""
    numbers: dict[str, Any] = {}
    while True:
        if not (pair := _PAIR.match(text)):
            raise _expected("name=number", text)
        key, rest = pair[1].lower(), text[pair.end() :]
        if not (pair[2] or (pair[3] and key in WORDS)):
            raise _expected(f"a number for {key}", text.partition("=")[2])
        if re.match(r",\d", rest):
            raise InputError("decimals are written with a point, as in cov=0.2")
        if rest.lstrip().startswith("%"):
            raise InputError("give a fraction in place of per cent: 0.2 for 20 %")
        if key in numbers:
            raise InputError.of(key, "is given twice")
        if pair[2] and (sign := re.match(r"[-+*/^](?=\s*[\d.(])", rest)):
            # "std=0.1*300" looks like a standard deviation of 30.
            raise InputError.of(
                key,
                f"must be one number; to apply {sign[0]} to the whole variable, "
                "put spaces around it",
            )
        numbers[key] = float(pair[2]) if pair[2] else pair[3]
        if not (comma := re.match(rf"\s*,(?=\s*{NAME}\s*(=|,|$))", rest)):
            return numbers, rest
        text = rest[comma.end() :]


def _only_numbers(text: str) -> dict[str, Any]:
    numbers, rest = _numbers(text.replace("−", "-"))
    if rest.strip():
        raise _expected("',name=number'", rest)
    return numbers


def _value(text: str, years: float | None) -> Any:
    """Give each variable that is written out a name, and read what is left as a formula."""
    formula, variables, rest = "", dict[str, Distribution](), text.replace("−", "-")
    if not rest.strip():
        raise _expected("a distribution or a number", rest)
    while found := _VARIABLE.search(rest):
        formula += rest[: found.start() if found[1] else found.end()]
        family, rest = found[1], rest[found.end() :]
        if not family:
            continue
        numbers, rest = _numbers(rest) if found[2] else ({}, rest)
        if not numbers and family.lower() in FAMILIES:
            raise _expected("a colon and named numbers", rest)
        if "maximum" in numbers:
            repeats = checks.positive("maximum", numbers.pop("maximum"))
            variable = from_spec(family, numbers).maximum(repeats)
        else:
            variable = from_spec(family, numbers, years=years)
        name = f"{family.replace('-', '_')}_{len(variables) + 1}"
        formula, variables[name] = f"{formula} {name} ", variable
    return parse_formula("it", formula + rest).evaluate(variables)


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
        "glulam:characteristic=120", joined as in a formula. Each variable that is written
        out is independent of the others. The key "maximum=50" takes the largest of 50 values.
    years : float, optional
        The period whose largest load the argument stands for. A published load that names no
        period is taken over this one, and one that names another is refused.
    """
    try:
        return check_period(as_distribution("the value", _value(text, years)), years)
    except InputError as error:
        reason = Message(str(error), ()) if error.path == ("it",) else error.message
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
            return published_target(model, **(_only_numbers(rest) if colon else {}))
        except InputError as error:
            raise _refusal(name, value, error.message) from None
    if not isinstance(value, Target):
        raise InputError.must_be(
            name,
            value,
            "a Target, such as Target(beta=3.8, years=50), "
            "or the name of a published one, such as 'en1990_cc2'",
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
        numbers = _only_numbers(value) if isinstance(value, str) else value
        if not isinstance(numbers, Mapping) or set(numbers) != set(_PRIOR):
            raise InputError("a prior has m, n, s and nu, or is a name such as 'ready_mixed_c25'")
        return {key: domain(key, numbers[key]) for key, domain in _PRIOR.items()}, None
    except InputError as error:
        raise _refusal(name, value, error.message) from None
