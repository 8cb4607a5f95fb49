"""The study file, version 1, and the examples that ship with the package.

The format is promised for ever: keys may be added, but none may go or change its meaning or its
default. A table's keys, their defaults and their checks are those of the class that it fills.
"""

import dataclasses
import hashlib
import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

import numpy as np

from convsf import checks
from convsf.calibration.inputs import fields
from convsf.calibration.inputs.alternative import Alternative
from convsf.calibration.inputs.definition import has_built_in
from convsf.calibration.inputs.factors import used_factors
from convsf.calibration.inputs.fields import MAX_SITUATIONS, by_load, by_name
from convsf.calibration.inputs.formula_mode import CODE_FACTORS, FormulaMode
from convsf.calibration.inputs.modes_and_loads import FailureMode, Fractile, LoadPair, VariableLoad
from convsf.calibration.study import Study
from convsf.document import Source
from convsf.errors import InputError, as_path
from convsf.files.source import File
from convsf.files.toml_file import parse_toml, read_toml
from convsf.files.toml_schema import (
    Rule,
    check_version,
    number_of,
    read_table,
    shipped_text,
    text_of,
)
from convsf.library.tables import target_of, variable_of

VERSION = 1
EXAMPLES = (
    "small", "eurocode", "direct", "eurocode-rules", "column", "uplift", "lrfd", "two-loads",
    "shear",
)  # fmt: skip
_Built = TypeVar("_Built")
Keys = dict[str, bool]  # whether each key of a table is needed


def _read(key: str, table: Any, keys: Keys) -> dict[str, Any]:
    return read_table(key, table, keys, _RULES, partial(_home, keys))


def _home(keys: Keys, name: str) -> str:
    """Say where a key belongs that is not one of `keys`."""
    if keys is _ALTERNATIVE and name in (*CODE_FACTORS, "gamma_m", "psi0"):
        return f" (write factors.{name} for a value, or free.{name} for bounds)"
    if keys is _ALTERNATIVE and name.isdigit():
        return ' (put a name with a dot in quotes, as in [alternatives."8.13"])'
    homes = [place for place, others in TABLES.items() if name in others and others is not keys]
    if name in ("beta", "pf", "over"):
        homes = ["in [target]"]
    if homes:
        return f" (it belongs {' or '.join(homes[:2])})"
    if keys is _CODE and not checks.near_miss(name, keys):
        return " (a factor of your own belongs in [code.factors])"
    return ""


def _made(key: str, make: Callable[..., _Built], **arguments: Any) -> _Built:
    with fields.under(key):
        return make(**arguments)


def _numbers(key: str, values: Any) -> list[float]:
    if not isinstance(values, list):
        raise InputError.must_be(key, values, "a list, such as [0.2, 0.5]")
    return [number_of(f"{key}[{place}]", x) for place, x in enumerate(values)]


def _bounds(key: str, values: Any) -> list[float]:
    if not isinstance(values, list):
        raise InputError.must_be(key, values, "bounds, such as [1.0, 2.0]")
    return _numbers(key, values)


def _grid(key: str, value: Any, domain: checks.Domain = checks.share) -> Any:
    if not isinstance(value, dict):
        return _numbers(key, value)
    table = _read(key, value, _RANGE)
    start, end = (domain(f"{key}.{name}", table[name]) for name in ("from", "to"))
    count = checks.count(f"{key}.count", table["count"])
    if (count == 1) != (start == end):
        raise InputError.of(
            f"{key}.count",
            f"is {count}, but must be 1 if from and to are equal, and above 1 otherwise",
        )
    grid = np.linspace(start, end, count)
    return grid.round(15) if domain is checks.share else grid


def _characteristic(key: str, value: Any) -> Any:
    if isinstance(value, dict):
        table = _read(key, value, _FRACTILE)
        p = checks.probability(f"{key}.fractile", table.pop("fractile"))
        return _made(key, Fractile, p=p, **table)
    if type(value) not in (int, float):
        raise InputError.must_be(key, value, "a number or a table { fractile = ..., ... }")
    return number_of(key, value)


def _by_factor(rule: Rule, key: str, table: Any) -> dict[str, Any]:
    """Flatten the tables that TOML makes of dotted keys, such as gamma_q.wind."""
    if not isinstance(table, dict):
        raise InputError.must_be(key, table, "a table with a key for each factor")
    values = {}
    for family, entry in table.items():
        for member, value in entry.items() if isinstance(entry, dict) else [(None, entry)]:
            name = family if member is None else f"{family}.{member}"
            if name in values:
                raise InputError.of(f"{key}.{name}", "is given twice")
            values[name] = rule(f"{key}.{name}", value)
    return values


def _keys(kind: Any, *names: str) -> Keys:
    """Return some fields of a class as keys, or all of them."""
    absent = dataclasses.MISSING
    needed = {x.name: x.default is x.default_factory is absent for x in dataclasses.fields(kind)}
    return {name: needed[name] for name in names or needed}


# By key, for what a file spells otherwise than Python does.
_RULES: dict[str, Rule] = {
    **dict.fromkeys(("resistance", "self_weight", "other_permanent"), variable_of),
    **dict.fromkeys(("model", "resistance_model", "load_model"), variable_of),
    **dict.fromkeys(("rk", "gk", "pk", "qk"), _characteristic),
    **dict.fromkeys(("load_ratios", "self_weight_shares", "second_shares"), _grid),
    **dict.fromkeys(("self_weight_share_weights", "second_share_weights"), _numbers),
    "load_ratio_weights": by_load(_numbers),
    "grids": by_name(partial(_grid, domain=checks.finite)),
    "grid_weights": by_name(by_load(_numbers)),
    "constants": by_name(_characteristic),
    "factors": partial(_by_factor, number_of),
    "free": partial(_by_factor, _bounds),
    "target": target_of,
}
_RANGE = dict.fromkeys(("from", "to", "count"), True)
_FRACTILE = {"fractile": True} | _keys(Fractile, "years", "with_model", "of")
_CODE = _keys(Study, "rule", *CODE_FACTORS) | {"factors": False}
_SECTIONS = {
    "code": _CODE,
    "calibration": _keys(Study, "objective", "asymmetry", "min_beta", "round_to", "free"),
    "model": _keys(Study, "load_model", "load_years", "other_permanent", "pk", "ratio_basis")
    | _keys(Study, "self_weight_shares", "self_weight_share_weights"),
}
_TOP = {"version": True} | _keys(Study, "title", "description", "target")
_TOP |= dict.fromkeys(_SECTIONS, False) | _keys(Study, "loads", "alternatives", "modes")
_LOAD, _PAIR, _MODE, _FORMULA_MODE, _ALTERNATIVE = map(
    _keys, (VariableLoad, LoadPair, FailureMode, FormulaMode, Alternative)
)
TABLES: dict[str, Keys] = {
    "at the top of the file": _TOP,
    **{f"in [{name}]": keys for name, keys in _SECTIONS.items()},
    "in [loads.NAME]": _LOAD,
    "in a built-in [modes.NAME]": _MODE,
    "in a [loads.NAME] that is a pair": _PAIR,
    "in a [modes.NAME] with formulas": _FORMULA_MODE,
    "in [alternatives.NAME]": _ALTERNATIVE,
    "in a characteristic value": _FRACTILE,
    "in a grid": _RANGE,
}


def _load(key: str, table: dict[str, Any]) -> VariableLoad | LoadPair:
    if table.keys() & {"first", "second"}:
        return _made(key, LoadPair, **_read(key, table, _PAIR))
    values = _read(key, table, _LOAD)
    years = checks.positive(f"{key}.years", values["years"])
    values["maximum"] = variable_of(f"{key}.maximum", values["maximum"], years)
    return _made(key, VariableLoad, **values)


def _mode(years: float, key: str, table: dict[str, Any]) -> FailureMode | FormulaMode:
    if not table.keys() & {"margin", "design", "variables"}:
        return _made(key, FailureMode, **_read(key, table, _MODE))
    values = _read(key, table, _FORMULA_MODE)
    variables = by_name(partial(variable_of, years=years))(f"{key}.variables", values["variables"])
    return _made(key, FormulaMode, **values | {"variables": variables})


def _alternative(key: str, table: dict[str, Any]) -> Alternative:
    return _made(key, Alternative, **_read(key, table, _ALTERNATIVE))


def _members(group: str, tables: Any, make: Rule) -> dict[str, Any]:
    if not (isinstance(tables, dict) and all(isinstance(x, dict) for x in tables.values())):
        raise InputError(f"each of the {group} must be a table, headed [{group}.NAME]")
    return {name: make(f"{group}.{name}", table) for name, table in tables.items()}


def _counts(tables: Mapping[str, Any], depth: int = 5) -> int:
    """Add up the lengths of the grids that are given as ranges, before any of them is made."""
    count = tables.get("count")
    total = int(count) if isinstance(count, int | float) and 0 < count < 1e300 else 0
    return total + sum(_counts(x, depth - 1) for x in tables.values() if depth and type(x) is dict)


def _check_code(study: Study, written: Mapping[str, Any]) -> None:
    """Refuse a code factor that the formulas use and the file does not give, or the reverse."""
    used = {name.partition(".")[0] for name in used_factors(study)}
    used |= {"gamma_g"} if "gamma_g_other" in used and "gamma_g_other" not in written else set()
    built_in = has_built_in(study)
    for name in ("gamma_g", "gamma_q") if built_in else ("gamma_g", "gamma_q", "xi"):
        if name in used and name not in written:
            raise InputError.of(f"code.{name}", "is missing")
    for name in () if built_in else ("rule", "gamma_g", "gamma_q", "xi"):
        if name in written and name not in used:
            raise InputError.of(f"code.{name}", "has no effect: no design equation uses it")


def build_study(content: dict[str, Any], source: Source | None = None) -> Study:
    """Return the study that a parsed file describes."""
    check_version(content, VERSION, "small")
    if "margin" in content or ("variables" in content and "loads" not in content):
        raise InputError("this is a limit-state file, not a study; use `convsf limit-state`")
    top = read_table("", content, _TOP, {"target": target_of}, partial(_home, _TOP))
    if (count := _counts(content)) > 2 * MAX_SITUATIONS:
        fields.check_size(count)
    sections = {name: _read(name, top.get(name, {}), keys) for name, keys in _SECTIONS.items()}
    written = sections["code"]
    named = written.pop("factors", {})
    for name in named.keys() & CODE_FACTORS:  # one may stand beside the user's own factors
        if name in written:
            raise InputError.of(f"code.{name}", "is given twice")
        written[name] = named.pop(name)
    arguments = {x: y for section in sections.values() for x, y in section.items()}
    arguments |= {name: top[name] for name in ("title", "description", "target") if name in top}
    makers: dict[str, Rule] = {
        "loads": _load,
        "modes": partial(_mode, top["target"].years),
        "alternatives": _alternative,
    }
    arguments |= {
        group: _members(group, top.get(group, {}), make) for group, make in makers.items()
    }
    try:
        study = Study(named_factors=named, **arguments)
    except InputError as error:
        key = re.sub(r"^named_factors", "factors", subject := error.message.subject)
        for section in (x for x, keys in _SECTIONS.items() if key and as_path(key)[0] in keys):
            raise InputError.of(f"{section}.{key}", str(error)[len(subject) :].lstrip()) from None
        raise
    _check_code(study, written)
    object.__setattr__(study, "source", source)
    return study


def read_study(path: File) -> Study:
    """Read a study from a TOML file, in UTF-8 or in any form that Windows Notepad saves.

    `path` may also be a file that is open with mode "rb". Nothing in a study names another file.

    Raises
    ------
    InputError
        Naming the file and the key or line at fault.
    """
    return read_toml(path, build_study, EXAMPLES)


def parse_study(text: str, name: str | None = None) -> Study:
    """Read a study from the text of a study file. Its results call that file `name`."""
    text_of("text", text)
    digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()
    source = None if name is None else Source(f"The file {name}", file=name, sha256=digest)
    return build_study(parse_toml(text), source)


example_text = partial(shipped_text, __package__, EXAMPLES)


def example_study(name: str) -> Study:
    """Return a study that ships with the package.

    The names are "small", "eurocode", "direct", "eurocode-rules", "column", "uplift", "lrfd",
    "two-loads" and "shear".
    """
    return parse_study(example_text(name))
