"""The keys of a TOML file, held against its format. Each rule takes a key and a value."""

from collections.abc import Callable, Collection, Mapping
from importlib import resources
from typing import Any

from convsf import checks
from convsf.errors import InputError

Rule = Callable[[str, Any], Any]


def text_of(key: str, value: Any) -> str:
    """Check that the value of `key` is text."""
    if not isinstance(value, str):
        raise InputError.of(key, f"is {value!r:.60}, but must be text in quotes")
    return value.strip()


def number_of(key: str, value: Any) -> float:
    """Check that the value of `key` is a finite number."""
    if type(value) not in (int, float):
        raise InputError.of(key, f"is {value!r:.60}, but must be a number")
    return checks.finite(key, value)


def check_keys(
    key: str, table: Any, allowed: Collection[str], advice: Callable[[str], str] = lambda _: ""
) -> Mapping[str, Any]:
    """Check that the value of `key` is a table with no other keys than those allowed.

    `advice` may know where an unknown key belongs.
    """
    if not isinstance(table, Mapping):
        raise InputError.of(key, f"is {table!r:.60}, but must be a table")
    for name in (name for name in table if name not in allowed):
        hint, full = advice(name) or checks.near_miss(name, allowed), f"{key}.{name}".lstrip(".")
        hint = hint or f"; the keys here are {', '.join(allowed)}"
        raise InputError(f"unknown key {full}{hint}", path=full)
    return table


def read_table(
    key: str,
    table: Any,
    keys: Mapping[str, bool],
    rules: Mapping[str, Rule],
    advice: Callable[[str], str] = lambda _: "",
) -> dict[str, Any]:
    """Return a table's values, each read by its rule if it has one. `keys` say which are needed."""
    check_keys(key, table, keys, advice)
    full = {name: f"{key}.{name}".lstrip(".") for name in keys}
    for name in (name for name, needed in keys.items() if needed and name not in table):
        raise InputError.of(full[name], "is missing")
    return {x: rules[x](full[x], y) if x in rules else y for x, y in table.items()}


def check_version(content: Mapping[str, Any], version: int, example: str) -> None:
    """Refuse a file that is empty, or is not of this version. `example` is one to start from."""
    if not content:
        raise InputError(f"the file is empty; `convsf example {example}` prints one to start from")
    if "version" not in content:
        raise InputError.of("version", f"is missing: begin the file with version = {version}")
    if type(given := content["version"]) is not int or given != version:
        advice = "; a newer release may read it" if type(given) is int and given > version else ""
        raise InputError.must_be("version", given, f"{version}{advice}")


def shipped_text(package: str, examples: Collection[str], name: str) -> str:
    """Return the commented file of one of the `examples` that a package ships."""
    name = checks.choice("the example", name, examples)
    return (resources.files(package) / "examples" / f"{name}.toml").read_text("utf-8")
