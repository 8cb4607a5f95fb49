"""The limit-state file, version 1, and the examples that ship with the package.

The format is promised for ever: keys may be added, but none may go or change its meaning or its
default. No key names a path, so a model that someone else wrote can open no file.
"""

import re
from collections.abc import Mapping
from functools import partial
from typing import Any

from convsf import checks
from convsf.document import Source, listed
from convsf.errors import InputError, Message
from convsf.files.source import File
from convsf.files.toml_file import parse_toml, read_toml
from convsf.files.toml_schema import check_keys, check_version, number_of, shipped_text, text_of
from convsf.library.tables import target_of, variable_of
from convsf.library.typed import as_variable
from convsf.limit_state.analysis import LimitStateFile
from convsf.model.distribution import Distribution
from convsf.model.formula import NAME, parse_formula
from convsf.model.life import Life
from convsf.model.limit_state import LimitStateModel
from convsf.records.units import same_unit

EXAMPLES = ("beam", "steel-column", "system", "corrosion", "fatigue")
VERSION = 1
_TEXTS = ("title", "description", "margin", "system", "solve")
_LISTS = ("given", "inspection", "yearly", "steps")  # each may also be a single entry
_NUMBERS = ("years", "survived_years")
_TABLES = ("target", "variables", "formulas", "correlation", "modes")
_SYSTEMS = {"series": "min", "parallel": "max"}
_ABOVE = "must stand at the top of the file, above the first [table]"


def _named(content: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    """Return a table whose keys are names that a formula can use."""
    table = content.get(key, {})
    if not isinstance(table, Mapping):
        raise InputError.must_be(key, table, f"a table, headed [{key}]")
    for name in table:
        if not (isinstance(name, str) and re.fullmatch(NAME, name)):
            raise InputError(
                f"{key} has {name!r:.60}, but a name must begin with a letter, and have only "
                "letters, digits and _",
                path=(key, str(name)),
            )
    return table


def _check_layout(content: Mapping[str, Any]) -> None:
    if "loads" in content or "calibration" in content:
        raise InputError("this is a study file, not a limit state; use `convsf calibrate`")
    check_version(content, VERSION, "beam")
    check_keys("", content, ("version", *_TEXTS, *_LISTS, *_NUMBERS, *_TABLES))
    # TOML gives a key to the last table above it. A `given` that went there would be lost.
    tables: dict[str, Any] = {key: content.get(key) for key in _TABLES}
    if isinstance(modes := content.get("modes"), Mapping):
        tables |= {f"modes.{name}": table for name, table in modes.items()}
    for key, table in tables.items():
        for name in (*_TEXTS, *_LISTS) if isinstance(table, Mapping) else ():
            own = name == "margin" and key.startswith("modes.")
            # A variable may have the name of a newer key, and a variable may be typed as text.
            kinds = str | list if name in (*_TEXTS, "given") else list
            if isinstance(table.get(name), kinds) and not own:
                raise InputError(f"{name} is in [{key}], but {_ABOVE}")


def _variable(key: str, value: Any, years: float | None) -> tuple[Distribution | float, str | None]:
    """Return a variable and its unit. A published load that names no period takes `years`."""
    unit = None
    if isinstance(value, Mapping):
        if "unit" in value:
            unit = text_of(f"{key}.unit", value["unit"])
        value = {name: each for name, each in value.items() if name != "unit"}
        if set(value) == {"value"}:
            return number_of(f"{key}.value", value["value"]), unit
    own_period = isinstance(value, Mapping | str) and ("years" in value or "maximum" in value)
    variable = variable_of(key, value, None if own_period else years)
    published = getattr(getattr(variable, "source", None), "unit", None)
    if unit and published and not same_unit(unit, published):
        raise InputError.of(
            f"{key}.unit", f"is {unit!r}, but this published model is in {published}"
        )
    return variable, unit or published


def _correlations(value: Any) -> list[tuple[str, str, float]]:
    """Read a table such as As.fy = -0.3, or a list such as [["As", "fy", -0.3]]."""
    if isinstance(value, Mapping) and all(isinstance(each, Mapping) for each in value.values()):
        rows = [(a, b, rho) for a, others in value.items() for b, rho in others.items()]
    elif isinstance(value, list) and all(
        isinstance(x, list | tuple) and len(x) == 3 for x in value
    ):
        rows = value
    else:
        raise InputError.must_be(
            "correlation",
            value,
            "a table, headed [correlation], with a line such as As.fy = -0.3 for each pair",
        )
    return [(a, b, number_of(f"correlation.{a}.{b}", rho)) for a, b, rho in rows]


def _formula(key: str, value: Any) -> str:
    """Check a formula here, where its key is known."""
    if type(value) in (int, float):
        return repr(number_of(key, value))
    return parse_formula(key, text_of(key, value)).text


def _modes(content: Mapping[str, Any]) -> dict[str, str]:
    modes: dict[str, str] = {}
    for name, mode in _named(content, "modes").items():
        key = f"modes.{name}"
        if not isinstance(mode, str):
            if "margin" not in check_keys(key, mode, ["margin"]):
                raise InputError.of(f"{key}.margin", "is missing")
            key, mode = f"{key}.margin", mode["margin"]
        modes[Message(name, key)] = _formula(key, mode)
    return modes


def _margin(content: Mapping[str, Any], modes: Mapping[str, str]) -> str:
    if "margin" in content:
        if modes or "system" in content:
            raise InputError("give either a margin, or a system with its [modes], but not both")
        return _formula("margin", content["margin"])
    if not modes:
        raise InputError.of(
            "margin", 'is missing: write one, such as margin = "R - E", above the first [table]'
        )
    if len(modes) == 1:
        return next(iter(modes))
    if "system" not in content:
        raise InputError.of(
            "system",
            'is missing: write system = "series" if any one mode is a failure, or '
            'system = "parallel" if all modes must fail, above the first [table]',
        )
    return f"{_SYSTEMS[checks.choice('system', content['system'], _SYSTEMS)]}({', '.join(modes)})"


def _observations(value: Any) -> list[str]:
    return [text_of("given", each) for each in (value if isinstance(value, list) else [value])]


def _built(content: Mapping[str, Any], source: Source | None = None) -> LimitStateFile:
    _check_layout(content)
    texts = {key: text_of(key, content[key]) for key in _TEXTS if key in content}
    target = target_of("target", content["target"]) if "target" in content else None
    years, past = (number_of(key, content[key]) if key in content else None for key in _NUMBERS)
    life = Life.of(years, past, content.get("yearly"), content.get("inspection"))
    period = life.years or (target.years if target else None)
    read = {
        name: _variable(f"variables.{name}", value, 1.0 if name in life.yearly else period)
        for name, value in _named(content, "variables").items()
    }
    for name in read.keys() & life.yearly:  # it must not be the largest load of a longer period
        as_variable(f"variables.{name}", read[name][0], years=1)
    if not read:
        raise InputError.of("variables", "is missing: give each one a line under [variables]")
    formulas = {k: _formula(f"formulas.{k}", x) for k, x in _named(content, "formulas").items()}
    modes = _modes(content)
    groups: dict[str, Mapping[str, Any]] = {"variables": read, "formulas": formulas, "modes": modes}
    for name in [*formulas, *modes]:
        if len(homes := [key for key, group in groups.items() if name in group]) > 1:
            both = listed(f"the {key}" for key in homes[:2])
            raise InputError(
                f"the name {name} is in both {both}; change one", path=(homes[1], name)
            )
    model = LimitStateModel(
        _margin(content, modes),
        {name: variable for name, (variable, _) in read.items()},
        _correlations(content.get("correlation", {})),
        _observations(content.get("given", [])),
        formulas | modes,
        life=life,
    )
    for name in modes:
        if model.names_in(model.formulas[name]).isdisjoint(model.random):
            raise InputError.of(
                f"modes.{name}", "has no random variable, but must have one or more"
            )
    units = {name: unit for name, (_, unit) in read.items() if unit}
    title, description = texts.get("title", ""), texts.get("description", "")
    steps = content.get("steps", [])
    loads = tuple(number_of("steps", x) for x in (steps if isinstance(steps, list) else [steps]))
    unknown = texts.get("solve")
    return LimitStateFile(model, title, description, target, unknown, units, source, loads)


def read_limit_state(path: File) -> LimitStateFile:
    """Read a limit state from a TOML file: its path, or the file open with mode "rb".

    Raises
    ------
    InputError
        Naming the file and the key or line at fault.
    """
    return read_toml(path, _built, EXAMPLES)


def parse_limit_state(content: str | Mapping[str, Any]) -> LimitStateFile:
    """Read a limit state from the text of a file, or from its tables as a dict.

    No file is opened, whatever the content is.
    """
    if not isinstance(content, str | Mapping):
        raise InputError.must_be("content", content, "TOML text or a dict")
    return _built(parse_toml(content) if isinstance(content, str) else content)


example_text = partial(shipped_text, __package__, EXAMPLES)


def example_limit_state(name: str) -> LimitStateFile:
    """Return a limit state that ships with the package, such as "beam" or "corrosion"."""
    return parse_limit_state(example_text(name))
