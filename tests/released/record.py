"""Describe what users' programs can see of convsf, and write the record of a release.

    PYTHONPATH=path/to/the/release:tests python -P -m released.record COMMIT

The record is written from a release only, never from the code under test.
"""

import contextlib
import csv
import dataclasses
import functools
import inspect
import io
import json
import math
import re
import sys
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from released import cases, routes

import convsf
from convsf.cli import main
from convsf.cli.options import spellings

FOLDER = Path(__file__).parent  # holds COMMIT.jsonl for each release
# Of a Distribution; never promised.
INTERNAL = {"law", "node", "recipe", "sources", "key", "depth", "parameters", "lowest", "shares"}
INTERNAL_TYPES = {
    "Statement",
    "_Rows",
    "Driver",
    "YearlyReliability",
    "CaseRows",
    "GumbelPosterior",
    "Source",
}
LISTED = 3  # items of a list that are recorded, beside its length
OPERATORS = {
    f"__{side}{name}__" for side in ("", "r") for name in ("add", "sub", "mul", "truediv", "pow")
} | {"__neg__", "__float__", "__len__", "__iter__", "__getitem__"}


def parameters(function):
    """Return a signature as words: `name`, `name=default`, `*` before keywords, `*args`, `**`."""
    words = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.VAR_KEYWORD:
            words.append("**")
        elif each.kind is each.VAR_POSITIONAL:
            # `*unnamed` is there only to explain a mistake.
            words.append("*" if each.name == "unnamed" else "*args")
        elif each.name != "self":
            if each.kind is each.KEYWORD_ONLY and not {"*", "*args"} & set(words):
                words.append("*")
            words.append(each.name + _default(each.default))
    return words


def _default(value):
    if value is inspect.Parameter.empty:
        return ""
    if isinstance(value, convsf.Target):
        return f"=Target({value.beta:.12g}, {value.years:g})"
    return f"={value:g}" if type(value) in (int, float) else f"={value!r}"


@functools.cache
def _documented():
    """Return the words that the release's manual sets as code. Other attributes are internal."""
    pages = (Path(convsf.__file__).parents[1] / "docs").glob("*.md")
    text = "\n".join(page.read_text(encoding="utf-8") for page in pages)
    return set(re.findall(r"\w+", " ".join(re.findall(r"```python.*?```|`[^`\n]+`", text, re.S))))


def _public(thing):
    variable = issubclass(thing if inspect.isclass(thing) else type(thing), convsf.Distribution)
    names = (name for name in dir(thing) if name[0] != "_" or name in OPERATORS)
    names = (name for name in names if name in OPERATORS or name in _documented())
    return [name for name in names if not (variable and name in INTERNAL)]


def exported(module, name):
    """Describe an exported name: its signature, and for a class its bases and own methods."""
    thing = getattr(module, name)
    if not inspect.isclass(thing):
        return {"()": parameters(thing)} if callable(thing) else {}
    if issubclass(thing, Exception):
        return {"bases": [thing.__base__.__name__]}
    # A result is made by its calculation, so the arguments that make one are no promise.
    made_by_users = thing is not convsf.Distribution and not hasattr(thing, "to_dict")
    found = {"()": parameters(thing)} if made_by_users else {}
    if any(word[0] == "_" for word in found.get("()", ())):
        found = {}
    bases = [base for base in thing.__mro__[1:] if base.__name__ in module.__all__]
    for member in _public(thing):
        value = getattr(thing, member)
        inherited = any(getattr(base, member, None) is value for base in bases)
        if callable(value) and not inherited:
            found[f"{member}()"] = parameters(value)
    return found | ({"bases": [base.__name__ for base in bases]} if bases else {})


def options(command):
    """Describe a command's options: each spelling, with its default or `required`."""
    found, place = {}, 0
    for name, each in main.options_of(command).items():
        place += each.positional
        needed = each.positional and not each.if_absent
        for spelling in spellings(name, each) or [f"argument {place}"]:
            found[spelling] = "required" if needed else _default(each.default)
    return found


def run(line):
    """Return the exit code and the output of a command line."""
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        return main.run(line.split()), out.getvalue()


def answers(line):
    """Return a command's exit code, its JSON, and its CSV header if the line has --csv."""
    code, out = run(line.replace(" --csv", "") + " --json")
    found = {"exit": code} | ({"json": json.loads(out)} if out else {})
    if line.endswith(" --csv"):
        code, out = run(line)
        found |= {"csv exit": code, "csv header": next(csv.reader(io.StringIO(out)), [])}
    return found


def evaluate(expression):
    namespace = {}
    exec(cases.SETUP, namespace)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return eval(expression, namespace)


def snapshot(value, seen, top=False):
    """Return a value as JSON. Keys are `.attribute`, `.method()`, `#` (length) and `[index]`.

    A type's methods are recorded once, and a variable or a long list within a result only briefly.
    """
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist() if value.dtype.kind != "M" else value.astype(str).tolist()
    if isinstance(value, str) and value.count(" ") > 3:
        return {}  # a sentence, which may be reworded
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return float(f"{value:.15g}") if math.isfinite(value) else {"float": str(value)}
    if isinstance(value, Mapping):
        return {f"[{key!r}]": snapshot(item, seen) for key, item in value.items()}
    if isinstance(value, list | tuple) and not hasattr(value, "_fields"):
        items = {f"[{i}]": snapshot(item, seen) for i, item in enumerate(value[:LISTED])}
        return {"#": len(value), **items}
    name = type(value).__name__
    if isinstance(value, convsf.Distribution) and name not in convsf.__all__:
        name = "Distribution"
    if name in convsf.__all__ and not top and (name in seen or not dataclasses.is_dataclass(value)):
        return {"type": name}
    home = type(value).__module__
    if not home.startswith("convsf") or home.startswith("convsf.laws") or name in INTERNAL_TYPES:
        return {}
    found = {"type": name} if name in convsf.__all__ else {}
    first = name not in seen and name not in convsf.__all__
    seen.add(name)
    for member in _public(value):
        try:
            item = getattr(value, member)
        except (convsf.InputError, convsf.AccuracyError):
            continue
        if not callable(item):
            found[f".{member}"] = snapshot(item, seen)
        elif first and inspect.ismethod(item):
            found[f".{member}()"] = parameters(item)
    return found


def _entries():
    for module in (convsf, convsf.report):
        for name in module.__all__:
            yield "name", f"{module.__name__}.{name}", exported(module, name)
    for command in main.COMMANDS:
        yield "options", command, options(command)
    seen = set()
    for name, expression in cases.CALLS.items():
        yield "call", name, snapshot(evaluate(expression), seen, top=True)
    for name, line in cases.COMMANDS.items():
        found = answers(line)
        if "json" in found:
            found["json"] = snapshot(found["json"], seen)
        yield "command", name, found
    for name in routes.REQUESTS:
        yield "route", name, routes.answer(name)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        cases.write_files(Path(scratch))
        lines = [json.dumps(each, ensure_ascii=False, separators=(",", ":")) for each in _entries()]
    (FOLDER / f"{sys.argv[1]}.jsonl").write_text("\n".join(lines) + "\n", encoding="utf-8")
