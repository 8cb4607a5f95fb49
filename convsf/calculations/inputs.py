"""One input of a calculation: what it is called, what it may be, and how it is read from text."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from convsf.errors import InputError

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Input:
    """The declaration of an input. Make one with `number`, `choice` and so on, below.

    Attributes
    ----------
    kind : str
        "number", "whole", "text", "formula", "tick", "list", "variable", "column" or "file".
    label, help : str
        Its name for people, and what else they need to know. Other inputs are marked as `name`.
    default, blank : optional
        What the library takes if it is not given: a value, or else words such as "all". An input
        with neither is needed wherever it applies.
    check : callable, optional
        The range of a number: one of `convsf.checks`.
    several : bool
        Whether it takes a list. In a text, `separator` is the pattern between two entries.
    choices : mapping
        The label of each value in a list. The library may know other spellings as well.
    models : collection of str
        The kinds of published model that suit a variable or a list.
    parts : mapping
        The inputs that describe a data file. Their options begin with `prefix`.
    option, alias, opposite : str
        The option's name, if it is not the input's; a second name; and that of a tick's "no".
    argument : str
        The library's name for it in messages, if that differs.
    positional : bool
        Whether the command takes it without an option.
    path : tuple of str
        Its name, after that of its file if it is a part. The declaring class sets it.
    """

    kind: str
    label: str
    help: str = ""
    unit: str = ""
    default: Any = None
    blank: str = ""
    check: Callable[[str, Any], Any] | None = None
    several: bool = False
    separator: str = ""
    choices: Mapping[str, str] = field(default_factory=dict)
    models: Collection[str] = ()
    parts: Mapping[str, "Input"] = field(default_factory=dict)
    prefix: str = ""
    option: str = ""
    alias: str = ""
    opposite: str = ""
    argument: str = ""
    positional: bool = False
    path: tuple[str, ...] = ()

    @property
    def if_absent(self) -> str:
        """What holds if it is not given, in words; empty if it is needed."""
        return self.blank or ("" if self.default is None else as_text(self.default))

    def read(self, text: str) -> Any:
        """Return the value that a text gives: a list, if the input takes `several`."""
        name = ".".join(self.path)
        if self.kind in ("number", "whole"):
            if self.several:
                return read_numbers(name, text.split(","))
            return read_number(name, text, whole=self.kind == "whole")
        if self.several:
            return re.split(self.separator, text) if self.separator else [text]
        return text


def read_number(name: str, text: str, whole: bool = False) -> float:
    """Return a typed number. A comma is refused, since 1,500 has two meanings."""
    plain = text.strip().replace("−", "-")
    if whole and re.fullmatch(r"[-+]?\d{1,100}", plain):
        return int(plain)
    if _NUMBER.fullmatch(plain) and not whole:
        return float(plain)
    wanted = "a whole number" if whole else "a number"
    if plain.endswith("%"):
        wanted = "a plain number: 0.2 for 20 %"
    elif re.search(r"\d,\d", plain) and not whole:
        wanted = "one number, with a decimal point"
    raise InputError.of(name, f"is {text!r:.60}, but must be {wanted}")


def read_numbers(name: str, texts: list[str]) -> list[float]:
    """Return the numbers of a list, of which any may be a fraction such as 1/3."""
    try:
        pairs = [each.split("/", 1) if "/" in each else (each, "1") for each in texts]
        return [read_number(name, above) / read_number(name, below) for above, below in pairs]
    except (InputError, ZeroDivisionError):
        given = ",".join(texts)
        raise InputError.of(name, f"is {given!r:.60}, but must be numbers, as in 0.1,0.2") from None


def as_text(value: Any) -> str:
    """Write a value so that reading it gives the same value."""
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)


def choice(label: str, choices: Mapping[str, str], help: str = "", **more: Any) -> Any:
    """Declare an input that is one of `choices`."""
    return Input("list", label, help, choices=choices, **more)


def titled(names: Collection[str]) -> dict[str, str]:
    """Return choices whose labels are their names."""
    return {name: name.capitalize() for name in names}


# Each takes the label, the help, and other attributes by name. They stand where a field's value
# would, so a type checker must take them for any type.
Declare = Callable[..., Any]
number: Declare = partial(Input, "number")
numbers: Declare = partial(Input, "number", several=True)
whole: Declare = partial(Input, "whole")
text: Declare = partial(Input, "text")
texts: Declare = partial(Input, "text", several=True)
formula: Declare = partial(Input, "formula")
tick: Declare = partial(Input, "tick")
distribution: Declare = partial(Input, "variable")
column: Declare = partial(Input, "column")
data_file: Declare = partial(Input, "file")
