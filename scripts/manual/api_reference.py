"""Write docs/api.md from the docstrings of the public names.

    python scripts/manual/api_reference.py

The page is kept in the repository, so that it can be read without building the site.
`tests/test_docs.py` fails when it is out of date.
"""

import functools
import importlib
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import convsf
from convsf.document import Result
from convsf.numerics.caching import cached_property

PAGE = Path(__file__).resolve().parents[2] / "docs" / "api.md"

# The heading of each module that lists public names, and the guide that introduces them.
CHAPTERS = {
    "model": ("Variables and targets", "distributions.md"),
    "library": ("Published models", "models.md"),
    "solver": ("Failure probabilities and required values", "limit-states.md"),
    "limit_state": ("Limit-state files", "limit-states.md"),
    "approximate": ("FORM, SORM, sampling and sensitivities", "approximate.md"),
    "direct": ("Design situations", "method.md"),
    "calibration": ("Calibration studies", "calibration.md"),
    "assessment": ("Existing structures, service life and two loads", "existing-structures.md"),
    "fitting": ("Files and fits", "data.md"),
    "codes": ("The methods of the codes", "codes.md"),
    "calculations.table": ("Tables of cases", "sweeps.md"),
    "report": ("Plots and sheets", "commands.md"),
}

OPENING = """\
# Python reference

<!-- Written by scripts/manual/api_reference.py. Edit the docstrings, and run that script. -->

This page describes every public name of convsf, with the text that `help()` shows. It assumes
`import convsf as cs`. An argument that comes after `*` must be given by its name.
"""

_SECTION = re.compile(r"^([A-Z][A-Za-z ]+)\n-{3,}\n", re.MULTILINE)
_ENTRY = re.compile(r"^(\S.*)((?:\n(?: +.*)?)*)", re.MULTILINE)
_LISTS = ("Parameters", "Other Parameters", "Attributes", "Returns", "Yields", "Raises", "Warns")


def _entry(head: str, body: str) -> str:
    """Return one `name : type` entry of a NumPy docstring as an item of a list."""
    names, _, kind = head.partition(" : ")
    names = ", ".join(f"`{name}`" for name in names.split(", "))
    label = f"{names} ({kind})" if kind else names
    return f"- {label}: {' '.join(body.split())}".removesuffix(": ")


def as_markdown(docstring: str) -> str:
    """Return a NumPy docstring as Markdown."""
    summary, *sections = _SECTION.split(docstring.replace("``", "`"))
    parts = [summary.strip()]
    for title, text in zip(sections[::2], sections[1::2], strict=True):
        if title in _LISTS:
            text = "\n".join(_entry(*entry) for entry in _ENTRY.findall(text))
        elif ">>>" in text:
            text = f"```pycon\n{text.strip()}\n```"
        parts += [f"*{title}*", text.strip()]
    return "\n\n".join(parts)


def _call(name: str, function: Any) -> str:
    """Return how a function is called. Annotations are left out: they name private types."""
    parameters = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(function).parameters.values()
        # A family's `*unnamed` is there only to refuse a spread that is given without its name.
        if each.name not in ("self", "unnamed") and not each.name.startswith("_")
    ]
    return f"{name}{inspect.Signature(parameters)}".replace("<factory>", "{}")


def _code(call: str) -> str:
    return "```py\n" + textwrap.fill(call, 88, subsequent_indent="    ") + "\n```"


def _members(name: str, kind: type, shown: list[type]) -> Iterator[str]:
    """Yield the methods and properties of a class, except those of a base that is `shown` too."""
    described = {each for base in kind.__mro__[1:] if base in shown for each in dir(base)}
    for key in dir(kind):
        member = inspect.getattr_static(kind, key, None)
        if key.startswith("_") or key in described:
            continue
        if isinstance(member, property | functools.cached_property | cached_property):
            label = key
        elif inspect.isfunction(member) or isinstance(member, classmethod):
            label = _call(key, getattr(kind, key))
        else:
            continue
        docstring = inspect.getdoc(getattr(kind, key))
        if docstring and "(internal)" not in docstring:
            yield f"**`{name}.{label}`**\n\n{as_markdown(docstring)}"


def _describe(prefix: str, name: str, value: Any, shown: list[type]) -> Iterator[str]:
    is_class = inspect.isclass(value)
    yield f"### class `{name}`" if is_class else f"### `{name}`"
    if not callable(value):  # a constant has no docstring of its own
        yield "A table with the keys " + ", ".join(f"`{key}`" for key in value) + "."
        return
    # Users get results, errors and plain variables from other calls, and do not build them.
    if not (is_class and (issubclass(value, Result | Exception) or value is convsf.Distribution)):
        yield _code(_call(prefix + name, value))
    yield as_markdown(inspect.getdoc(value))
    if is_class:
        if base := next((each for each in value.__mro__[1:] if each in shown), None):
            yield f"It is a kind of [`{base.__name__}`](#class-{base.__name__.lower()})."
        yield from _members(name, value, shown)


def reference() -> str:
    """Return the text of the page."""
    common = {"Result": Result, **{n: getattr(convsf, n) for n in ("InputError", "AccuracyError")}}
    shown = [Result, *filter(inspect.isclass, (getattr(convsf, n) for n in convsf.__all__))]
    contents, parts = ["- [Results and errors](#results-and-errors)"], ["## Results and errors"]
    for name, value in common.items():
        parts += _describe("cs.", name, value, shown)
    for folder, (title, guide) in CHAPTERS.items():
        module = importlib.import_module(f"convsf.{folder}")
        prefix = "cs.report." if folder == "report" else "cs."
        anchor = title.lower().replace(",", "").replace(" ", "-")
        contents.append(f"- [{title}](#{anchor})")
        parts += [f"## {title}", f"Read [the guide]({guide}) first."]
        # Functions come before classes, since most classes are what the functions return.
        values = {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}
        for name in sorted(values, key=lambda name: not inspect.isfunction(values[name])):
            parts += _describe(prefix, name, values[name], shown)
    return "\n\n".join([OPENING.strip(), "\n".join(contents), *parts]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
