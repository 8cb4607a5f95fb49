"""Variables and targets as study files and limit-state files spell them."""

from collections.abc import Mapping
from typing import Any

from convsf import checks
from convsf.errors import InputError, as_path
from convsf.files.toml_schema import check_keys, number_of
from convsf.library.entry import WORDS
from convsf.library.spec import check_period, from_spec
from convsf.library.typed import as_target, parse_distribution
from convsf.model.distribution import Distribution
from convsf.model.target import Target


def variable_of(key: str, value: Any, years: float | None = None) -> Distribution | float:
    """Return the variable of a number, a typed distribution, or a table with a `distribution`.

    Give `years` if it is the largest load in a known period.
    """
    if isinstance(value, str):
        return parse_distribution(key, value, years=years)
    if not isinstance(value, Mapping):
        if type(value) not in (int, float):
            raise InputError.must_be(key, value, "a number or a table { distribution = ..., ... }")
        return number_of(key, value)
    if "distribution" not in value:
        for name in filter(lambda name: checks.near_miss(name, ["distribution"]), value):
            raise InputError(f"unknown key {key}.{name} (did you mean 'distribution'?)")
        raise InputError.of(f"{key}.distribution", "is missing")
    given = {name: x for name, x in value.items() if name != "distribution"}
    numbers = {k: x if k in WORDS else number_of(f"{key}.{k}", x) for k, x in given.items()}
    repeats = numbers.pop("maximum", None)
    try:
        if repeats is None:
            return from_spec(value["distribution"], numbers, years=years)
        single = from_spec(value["distribution"], numbers)
        return check_period(single.maximum(checks.positive("maximum", repeats)), years)
    except InputError as error:
        if error.message.subject in value:
            raise InputError(error.message.under(key)) from None
        raise InputError(error.message.after(key, *as_path(key))) from None


def target_of(key: str, value: Any) -> Target:
    """Return the target of a published name, or of a table of `beta`, `pf` or `name`.

    `years` is the period that it holds for, and `over` another period to convert it to.
    """
    if isinstance(value, str):
        return as_target(key, value)
    table = check_keys(key, value, ("beta", "pf", "name", "years", "over"))
    if sum(name in table for name in ("beta", "pf", "name")) != 1:
        raise InputError.of(key, "needs either beta or pf, or the name of a published target")
    numbers = {k: number_of(f"{key}.{k}", x) for k, x in table.items() if k != "name"}
    over = checks.positive(f"{key}.over", numbers.pop("over")) if "over" in numbers else None
    if "name" in table:
        if (years := over or numbers.get("years")) is None:
            return as_target(f"{key}.name", table["name"])
        return as_target(f"{key}.name", f"{table['name']}:years={years!r}")
    if "years" not in table:
        raise InputError.of(f"{key}.years", "is missing")
    try:
        target = Target(**numbers)
    except InputError as error:
        raise InputError(error.message.under(key)) from None
    try:
        return as_target(key, target if over is None else target.over(over))
    except InputError as error:
        raise InputError(error.message.after(key, *as_path(key))) from None
