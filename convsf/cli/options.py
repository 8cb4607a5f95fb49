"""A command's options and help, from the inputs that it declares."""

import argparse
import inspect
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NoReturn

from convsf import checks
from convsf.calculations.inputs import Input
from convsf.calculations.naming import Naming
from convsf.document import listed
from convsf.errors import InputError

Declared = Mapping[str, Input]

_METAVARS = {
    "number": "X", "whole": "N", "text": "TEXT", "formula": "TEXT", "list": "NAME",
    "column": "NAME", "variable": "DIST", "file": "FILE",
}  # fmt: skip
_DIST = (
    "A DIST is a number, a distribution such as lognormal:mean=300,cov=0.2, or a name from\n"
    "`convsf models`."
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see --help)", path=())


def flag(name: str) -> str:
    """Return the option that stands for a Python name."""
    return "--" + name.replace("_", "-")


def spellings(name: str, declared: Input) -> list[str]:
    """Return an input's options; none if it is positional."""
    names = () if declared.positional else (name, declared.alias, declared.opposite)
    return [flag(each) for each in names if each]


def naming(declared: Declared) -> Naming:
    """Return what writes the inputs in a message as the options that stand for them."""
    options = {name: name for name in declared}
    options |= {".".join(each.path): name for name, each in declared.items()}
    options = {each.argument: name for name, each in declared.items() if each.argument} | options

    def as_typed(key: str, value: str | None) -> str:
        if key not in options:
            return ""
        own = declared[options[key]]
        if own.positional:
            return _METAVARS[own.kind]
        if own.opposite and value == "False":
            return flag(own.opposite)
        shown = "" if value is None else f' "{value}"' if " " in value else f" {value}"
        return flag(options[key]) + shown

    return Naming(options, as_typed)


def _entry(value: str, label: str) -> str:
    """Write what is typed for an entry of a list, with its meaning."""
    if label.lower() == value:
        return value
    return label if label.startswith(f"{value} (") else f"{value} ({label})"


def meaning(declared: Input) -> str:
    """Say what an input is, for the help and the manual."""
    first = declared.label
    if declared.unit and not declared.unit.startswith("{"):  # which another input would give
        first += f" ({declared.unit})"
    if declared.kind == "list" and declared.choices:
        named = declared.choices.items()
        first += ": " + listed((_entry(*each) for each in named), "or")
    return f"{first}. {declared.help}".strip()


def _help(declared: Input) -> str:
    default = declared.if_absent if declared.kind != "tick" else ""
    return meaning(declared) + (default and f" Default: {default}.")


def _parser(command: str, description: str, declared: Declared) -> _Parser:
    has_variables = any(each.kind == "variable" for each in declared.values())
    parser = _Parser(
        prog=f"convsf {command}",
        usage=" ".join(
            ["%(prog)s [OPTIONS]", *(_METAVARS[x.kind] for x in declared.values() if x.positional)]
        ),
        description=inspect.cleandoc(description).replace("%", "%%"),
        epilog=_DIST if has_variables else None,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    reword, groups = naming(declared).reword, {}
    for name, each in declared.items():
        if each.parts:
            groups[name] = parser.add_argument_group(each.label)
        add = groups.get(each.path[0], parser).add_argument
        told: dict[str, Any] = {"help": reword(_help(each)).replace("%", "%%")}
        if each.opposite:
            no = f"The opposite of {flag(name)}, which is the default."
            add(flag(each.opposite), action="store_const", const=False, dest=name, help=no)
        if each.kind == "tick":
            add(flag(name), action="store_const", const=True, **told)
        elif each.positional:
            add(name, metavar=_METAVARS[each.kind], nargs="?" if each.if_absent else None, **told)
        else:
            metavar = "X[,X...]" if each.several and each.kind == "number" else _METAVARS[each.kind]
            add(*spellings(name, each), action="append", metavar=metavar, **told)
    return parser


def _joined(words: Sequence[str], declared: Declared) -> Iterator[str]:
    """Join each option to its value, since argparse takes a value such as -99,9 for an option."""
    valued = {x for name, y in declared.items() if y.kind != "tick" for x in spellings(name, y)}
    rest = iter(words)
    for word in rest:
        value = next(rest, None) if word in valued else None
        yield word if value is None else f"{word}={value}"


def parse(
    command: str, description: str, declared: Declared, words: Sequence[str]
) -> dict[str, Any]:
    """Return the values that the words give, by the names of the inputs."""
    parser = _parser(command, description, declared)
    typed, unknown = parser.parse_known_args(list(_joined(words, declared)))
    for word in sorted(unknown, key=lambda word: not word.startswith("--")):
        if not word.startswith("-"):
            parser.error(f"{word!r} belongs to no option; a value with spaces needs quotes")
        option, known = word.partition("=")[0], map(flag, declared)
        parser.error(f"there is no option {option}{checks.near_miss(option, known)}")
    values = {}
    for name, texts in vars(typed).items():
        if not isinstance(texts, list):  # a tick, a positional input, or nothing
            values[name] = texts
        elif declared[name].several:
            values[name] = [each for text in texts for each in declared[name].read(text)]
        else:
            values[name] = declared[name].read(texts[-1] if texts else "")
    given = {name: value for name, value in values.items() if value is not None}
    return {name: Path(x) if declared[name].kind == "file" else x for name, x in given.items()}
