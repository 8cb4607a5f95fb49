"""A program written against a release keeps working: additions pass, and nothing else does.

Each `.jsonl` file is written by `record.py` from a release. A released result that was wrong may
be corrected: `corrected.txt` lists each such place, with its reason.
"""

import ast
import contextlib
import fnmatch
import importlib
import json
import math
import numbers
import tomllib
from pathlib import Path

import numpy as np
import pytest
from released import cases, record, routes

import convsf

ENTRIES = [
    json.loads(line)
    for path in sorted(record.FOLDER.glob("*.jsonl"))
    for line in path.read_text(encoding="utf-8").splitlines()
]
CORRECTED = [
    line.split(" | ")[0]
    for line in Path(__file__).with_name("corrected.txt").read_text(encoding="utf-8").splitlines()
    if line and not line.startswith("#")
]
# Sentences for people may be reworded, and the work that a method takes may change.
FREE = {
    "warnings", "notes", "verdict", "problem", "failure", "description", "meaning", "title",
    "evaluations", "iterations", "spread", "convsf_version", "conclusion", "assumptions",
    "cautions", "statement", "change",
}  # fmt: skip
ERROR_OF = {"value": "error", "pf": "error", "beta": "beta_error"}
# For a number with no error beside it. An optimum is known to about 1e-6, and so is a design point.
RTOL, LOOSE_RTOL = 1e-7, 1e-4
LOOSE = ("calibrat", "form", "sorm", "sampling", "compar", "sensitivities", "gev")


def recorded(kind):
    """Give a test each name, and what the releases hold of it, so that a case runs only once."""
    found = {}
    for each, name, held in ENTRIES:
        if each == kind:
            found.setdefault(name, []).append(held)
    return pytest.mark.parametrize(("name", "records"), found.items(), ids=list(found))


def items(records):
    return [item for held in records for item in held.items()]


def assert_none(faults):
    def excused(fault):
        if "gone" in fault:  # no correction excuses that
            return False
        place = fault.split(": ")[0]
        return any(fnmatch.fnmatchcase(place, each.replace("[", "[[]")) for each in CORRECTED)

    left = [fault for fault in faults if not excused(fault)]
    assert not left, "\n".join(left)


def signature_faults(place, old, new):
    def split(words):
        end = next((i for i, word in enumerate(words) if word[0] == "*"), len(words))
        named = dict(word.partition("=")[::2] for word in words if word[0] != "*")
        return list(named)[:end], named

    (old_order, old_named), (new_order, new_named) = split(old), split(new)
    if new_order[: len(old_order)] != old_order:
        yield f"{place}: the positional arguments were {old_order}, and are {new_order}"
    for word in {"*args", "**"} & set(old) - set(new):
        yield f"{place}: {word} is gone"
    for name, default in old_named.items():
        if name not in new_named:
            yield f"{place}{name}: is gone"
        elif default and new_named[name] != default:
            yield f"{place}{name}: the default was {default}, and is {new_named[name] or 'gone'}"
    for name in new_named.keys() - old_named.keys():
        if not new_named[name]:
            yield f"{place}{name}: is new and has no default"


def _word(key):
    return key.strip(".[]'")


def _allowed_error(key, held, live):
    """Return the sum of the old and the new stated error of a number, or None if there is none."""
    error_key = key.replace(_word(key), ERROR_OF.get(_word(key), "?"))
    if "pf_ratio" in map(_word, held) or not isinstance(held.get(error_key), float):
        return None  # in a comparison of methods, `error` is the method's own
    with contextlib.suppress(AttributeError, LookupError, TypeError):
        return held[error_key] + float(_part(live, error_key))


def _part(live, key):
    return getattr(live, key[1:]) if key[0] == "." else live[ast.literal_eval(key[1:-1])]


def value_faults(place, held, live, error=None):
    if isinstance(live, np.generic | np.ndarray) and not np.ndim(live):
        live = str(live) if live.dtype.kind == "M" else live.item()
    if isinstance(held, dict):
        yield from _container_faults(place, held, live)
    elif isinstance(held, int | float) and not isinstance(held, bool):
        if not isinstance(live, numbers.Real) or isinstance(live, bool):
            yield f"{place}: was the number {held}, and is {live!r}"
        elif "error" in place:
            if not math.isfinite(live):
                yield f"{place}: was {held}, and is {live}"
        else:
            rtol = LOOSE_RTOL if any(word in place.lower() for word in LOOSE) else RTOL
            within = rtol * abs(held) if error is None else error + 1e-14 * abs(held)
            # A number that should be zero comes out as rounding noise.
            if not abs(live - held) <= (max(within, rtol) if abs(held) < 1e-300 else within):
                yield f"{place}: was {held!r}, and is {live!r}"
    elif live != held:
        yield f"{place}: was {held!r}, and is {live!r}"


def _container_faults(place, held, live):
    if live is None:
        yield f"{place}: is None"
        return
    for key, item in held.items():
        try:
            if key == "type":
                if not isinstance(live, getattr(convsf, item)):
                    yield f"{place}: is no longer a {item}"
            elif key == "float":
                yield from value_faults(place, item, str(float(live)))
            elif key == "#":
                yield from value_faults(f"{place} length", item, len(live))
            elif key.endswith("()"):
                method = _part(live, key[:-2])
                yield from signature_faults(place + key, item, record.parameters(method))
            elif _word(key) in FREE:
                _part(live, key)
            else:
                error = _allowed_error(key, held, live)
                yield from value_faults(place + key, item, _part(live, key), error)
        except (AttributeError, LookupError, TypeError) as cause:
            yield f"{place}{key}: is gone ({cause!r})"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("released")
    cases.write_files(path)
    return path


@recorded("name")
def test_exported_name(name, records):
    module_name, _, own = name.rpartition(".")
    module = importlib.import_module(module_name)
    assert own in module.__all__
    thing, faults = getattr(module, own), []
    for key, old in items(records):
        if key == "bases":
            assert set(old) <= {base.__name__ for base in thing.__mro__}
        elif (function := getattr(thing, key[:-2], None) if key != "()" else thing) is None:
            faults.append(f"{name}.{key}: is gone")
        else:
            place = name + ("()" if key == "()" else f".{key}")
            faults += signature_faults(place, old, record.parameters(function))
    assert_none(faults)


@recorded("options")
def test_options(name, records):
    now = record.options(name)
    faults = [
        f"{name} {option}: was {old}, and is {now.get(option, 'gone')}"
        for option, old in items(records)
        # None and False left the default to the library, whose signatures are recorded too.
        if option not in now
        or old.replace("'0'", "0") not in ("required", "=None", "=False", now[option])
    ]
    required = (option for option, new in now.items() if new == "required")
    added = [each for each in required if not all(each in held for held in records)]
    assert_none(faults + [f"{name} {each}: is required" for each in added])


@recorded("call")
def test_python_result(name, records, folder, monkeypatch):
    monkeypatch.chdir(folder)
    now = record.evaluate(cases.CALLS[name])
    assert_none(fault for held in records for fault in value_faults(name, held, now))


@recorded("command")
def test_command(name, records, folder, monkeypatch):
    monkeypatch.chdir(folder)
    now, faults = record.answers(cases.COMMANDS[name]), []
    for key, old in items(records):
        if key == "json":
            faults += value_faults(f"{name} json", old, now.get(key))
        elif (now[key][: len(old)] if key == "csv header" else now[key]) != old:
            faults.append(f"{name} {key}: was {old}, and is {now[key]}")
    assert_none(faults)


@recorded("route")
def test_route_of_the_page(name, records):
    now = set(routes.answer(name))
    assert_none(f"{name} {each}: is gone" for held in records for each in held if each not in now)


@pytest.mark.parametrize("name", cases.EXAMPLES)
def test_example_is_printed(name):
    code, out = record.run(f"example {name}")
    assert code == 0
    assert {"modes", "margin"} & tomllib.loads(out).keys()


@pytest.mark.parametrize(
    ("new", "broken"),
    [
        ("a b=1 * c=2 d=3", False),
        ("a=0 b=1 c=2", False),
        ("b=1 a * c=2", True),
        ("a b=2 * c=2", True),
        ("a b=1", True),
        ("a * b=1 c=2", True),
        ("a b=1 * c=2 d", True),
    ],
)
def test_a_changed_signature_is_noticed(new, broken):
    assert bool(list(signature_faults("f()", ["a", "b=1", "*", "c=2"], new.split()))) == broken


@pytest.mark.parametrize(
    ("change", "broken"),
    [
        ({"new": 1, "value": 1 + 1e-10, "error": 1e-12, "warnings": ["reworded"]}, False),
        ({"value": 1 + 1e-9}, True),
        ({"error": None}, True),
        ({"rule": "8.13"}, True),
        ({"rows": [2.0]}, True),
        ({"rows": [2.0, 3.001]}, True),
        ({"rows": None}, True),
    ],
)
def test_a_changed_answer_is_noticed(change, broken):
    old = {"value": 1.0, "error": 2e-10, "rule": "8.12", "rows": [2.0, 3.0], "warnings": []}
    assert bool(list(value_faults("x", record.snapshot(old, set()), old | change))) == broken
