"""Checks of the fields of a study's parts. Each rule takes a name and a value."""

import dataclasses
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from convsf import checks
from convsf.errors import InputError
from convsf.files.toml_schema import Rule, text_of
from convsf.library.typed import as_variable
from convsf.model import Distribution
from convsf.model.evaluation import Variables, limits
from convsf.model.graph import variables_of

EACH = "each"  # in a factor's name, it stands for every load or every mode
MAX_SITUATIONS = 250_000  # a calibration of this size takes minutes, and some 100 MB

partial_factor = checks.Domain("from 0.01 to 100", lambda x: (x >= 0.01) & (x <= 100))
named_factor = checks.Domain("from -100 to 100", lambda x: abs(x) <= 100)
reduction = checks.Domain("from 0.01 to 1", lambda x: (x >= 0.01) & (x <= 1), True)
index = checks.Domain("from 0 to 8", lambda x: (x >= 0) & (x <= 8))
asymmetry = checks.Domain("from 0.01 to 20", lambda x: (x >= 0.01) & (x <= 20))
rounding_step = checks.Domain("from 0.001 to 0.5", lambda x: (x >= 0.001) & (x <= 0.5))


def check_size(situations: int) -> None:
    """Refuse a study with too many situations."""
    if situations > MAX_SITUATIONS:
        raise InputError(
            f"the study has {situations:,} situations or more (one for each mode, load and point "
            f"of the grids), but the limit is {MAX_SITUATIONS:,}"
        )


@contextmanager
def under(key: str) -> Iterator[None]:
    """Name the fields that are refused in this block as parts of `key`."""
    try:
        yield
    except InputError as error:
        raise InputError(error.message.under(key)) from None


def depending(rule_for: Callable[[Any], Rule], default: Any = dataclasses.MISSING) -> Any:
    """Declare a field whose rule depends on its part. The fields before it have been checked."""
    given = {"default_factory": dict} if default == {} else {"default": default}
    return dataclasses.field(**given, metadata={"rule_for": rule_for})


def checked(rule: Rule, default: Any = dataclasses.MISSING) -> Any:
    """Declare a field with its rule. It may be None only if that is its default."""
    return depending(lambda _: rule, default)


def check_fields(part: Any) -> None:
    """Replace the declared fields of a frozen dataclass by their checked values."""
    for each in dataclasses.fields(part):
        value, rule_for = getattr(part, each.name), each.metadata.get("rule_for")
        if rule_for and not (value is None and each.default is None):
            object.__setattr__(part, each.name, rule_for(part)(each.name, value))


def line(key: str, value: Any) -> str:
    """Check a title, and put it on one line."""
    return " ".join(text_of(key, value).split())


def name(key: str, value: Any) -> str:
    """Check the name of a mode, a load or an alternative."""
    if not (isinstance(value, str) and value.strip() and value.isprintable()):
        raise InputError.of(key, f"has the name {value!r:.60}, but a name must be one line of text")
    if value == EACH:
        raise InputError.of(
            key,
            f"has the name {EACH!r}, which is reserved for factors such as gamma_q.{EACH}; "
            "choose another name",
        )
    return value


def texts(key: str, values: Any) -> tuple[str, ...]:
    """Check a list of texts."""
    if not isinstance(values, list | tuple):
        raise InputError.must_be(key, values, 'a list, such as ["a", "b"]')
    return tuple(text_of(f"{key}[{place}]", each) for place, each in enumerate(values))


def by_name(rule: Rule) -> Rule:
    """Return the rule for a dictionary whose values follow `rule`."""

    def check(key: str, values: Any) -> dict[str, Any]:
        if not isinstance(values, Mapping):
            raise InputError.must_be(key, values, "a dictionary by name")
        return {name(key, each): rule(f"{key}.{each}", x) for each, x in values.items()}

    return check


def instance_of(*kinds: type) -> Rule:
    """Return the rule for an object of one of these classes."""

    def check(key: str, value: Any) -> Any:
        if not isinstance(value, kinds):
            wanted = " or ".join(kind.__name__ for kind in kinds)
            raise InputError.must_be(key, value, f"a {wanted}")
        return value

    return check


def by_load(rule: Rule) -> Rule:
    """Return the rule for one value, or for a dictionary with a value for each load."""
    return lambda key, value: (by_name(rule) if isinstance(value, Mapping) else rule)(key, value)


def load_choice(key: str, value: Any) -> tuple[str, ...] | dict[str, float]:
    """Check a list of loads' names, or their weights by name."""
    if isinstance(value, Mapping):
        return by_name(checks.non_negative)(key, value)
    texts(key, value)
    if len(set(value)) < len(value):
        raise InputError.of(key, "lists a load more than once")
    return tuple(value)


def grid(key: str, values: Any, domain: checks.Domain = checks.finite) -> tuple[float, ...]:
    """Check one number, or a flat list of different ones."""
    numbers = np.atleast_1d(domain.each(key, values))
    if numbers.ndim > 1 or not 1 <= numbers.size <= MAX_SITUATIONS:
        raise InputError.of(key, f"must be a list of 1 to {MAX_SITUATIONS:,} numbers")
    distinct, counts = np.unique(numbers, return_counts=True)
    if counts.max() > 1:
        raise InputError.of(key, f"lists {distinct[counts.argmax()]:g} more than once")
    return tuple(numbers.tolist())


def shares(key: str, values: Any) -> tuple[float, ...]:
    """Check a grid of numbers from 0 to 1."""
    return grid(key, values, checks.share)


def weights_of(grid_name: str, values: Any) -> Rule:
    """Return the rule for the weights of the entries of a grid."""

    def rule(key: str, weights: Any) -> tuple[float, ...]:
        numbers = np.atleast_1d(checks.non_negative.each(key, weights))
        if numbers.shape != (len(values),):
            raise InputError.of(
                key, f"has {numbers.size} entries, but {grid_name} has {len(values)}"
            )
        if not numbers.any():
            raise InputError.of(key, "are all 0, but at least one must be above 0")
        return tuple(numbers.tolist())

    return rule


def central_value(variable: Distribution) -> float:
    """Return a variable's value at the medians of its parts, which needs no integration."""
    if not variable.basics:
        return variable.mean
    parts = Variables(variables_of([variable], lambda _: False))
    return float(parts.of_scores(variable)(np.zeros((1, len(parts.variables))))[0])


def variable(key: str, value: Any, years: float | None = None) -> Distribution:
    """Check a load, a resistance or a model uncertainty; a number is a constant."""
    distribution = as_variable(key, value, years=years)
    low, high = limits(distribution)
    if high <= 0 or (low < 0 and not central_value(distribution) >= 0):
        raise InputError.of(
            key, f"is typically {central_value(distribution):.6g}, but must be a positive quantity"
        )
    return distribution
