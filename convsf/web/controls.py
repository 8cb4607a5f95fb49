"""The controls that a form is made of. The browser draws them, and `reading` reads their values."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, NamedTuple

from convsf.calculations.declaration import Calculation, Options

Values = dict[str, Any]  # by a control's name, as typed: texts, ticks, files, groups and rows
Given = dict[str, Any]  # the same as they are read, without those left blank
Condition = Mapping[str, Collection[str]]  # the options that each named list must be set to


class Option(NamedTuple):
    """An entry of a list. Its `hint` is shown while it is chosen."""

    value: str
    label: str
    heading: str = ""
    hint: str = ""


class Members(NamedTuple):
    """Further entries of a list: one for each named row of `rows`, with the name in place of {}."""

    rows: str
    value: str = "{}"
    label: str = "{}"


@dataclass(frozen=True)
class Control:
    """One control, or a group of them.

    Attributes
    ----------
    kind : str
        "number", "numbers", "text", "formula", "tick", "list", "column", "file", "group" or "rows".
    name : str
        Its key in saved inputs. A group without a name only gives its parts a heading.
    input : str
        The option of the calculation that it gives, if any. The others choose what is shown, or
        are the keys of a model's file.
    unit : str
        "{load_unit}" stands for the value of the control of that name.
    blank : str
        What a blank value means. A number or a text without it must be filled in.
    when : sequence
        The control is shown, and read, only if one of these conditions holds.
    width : str
        "short", "half" or "full".
    item : str
        What one of the `rows` is called. Rows that have a part "name" are read as a mapping.
    needed : bool
        Whether it must be filled in, or have at least one row.
    of_file : bool
        Whether it describes the file of its group, and so goes when that file does.
    folded, bare : bool
        Whether a group is closed at first; and whether its label is left out, as a repetition.
    check, convert : callable
        The library's check of a number; and what makes the library's argument of the value.
    spread : callable
        The inverse of `convert`, with which a file of the library is put into the form.
    """

    kind: str
    name: str
    label: str
    hint: str = ""
    input: str = ""
    unit: str = ""
    default: str = ""
    blank: str = ""
    when: Sequence[Condition] = ()
    width: str = ""
    slider: tuple[float, float, float] | None = None
    options: Sequence[Option] = ()
    members: Sequence[Members] = ()
    parts: Sequence["Control"] = ()
    item: str = ""
    needed: bool = False
    of_file: bool = False
    folded: bool = False
    bare: bool = False
    check: Callable[[str, float], float] | None = None
    convert: Callable[[Any], Any] | None = None
    spread: Callable[[Any], Any] | None = None

    def description(self) -> dict[str, Any]:
        """Return what the browser needs to draw it."""
        own = {each.name: getattr(self, each.name) for each in fields(self)}
        own["parts"] = [part.description() for part in self.parts]
        return {name: value for name, value in own.items() if value and not callable(value)}


def at(input: str, **layout: Any) -> Control:
    """Return the place of a declared input in a form, with what the form changes in its control."""
    return Control("input", layout.pop("name", ""), layout.pop("label", ""), input=input, **layout)


def rest(file: str = "") -> Control:
    """Return the place of the inputs that have no other: a calculation's own, or a file's."""
    return Control("rest", "", "", input=file)


def number(name: str, label: str, hint: str = "", **more: Any) -> Control:
    return Control("number", name, label, hint, **more)


def text(name: str, label: str, hint: str = "", **more: Any) -> Control:
    return Control("text", name, label, hint, **more)


def texts(name: str, label: str, hint: str, separator: str = "", **more: Any) -> Control:
    """Return a control for several texts. A comma may be within one, as in the number -99,9."""
    between = "|".join(filter(None, [";", separator]))
    return text(
        name,
        label,
        f"{hint} Put a semicolon between several.",
        convert=lambda typed: [part.strip() for part in re.split(between, typed) if part.strip()],
        spread=lambda given: given if isinstance(given, str) else "; ".join(given),
        **more,
    )


def tick(name: str, label: str, hint: str = "", **more: Any) -> Control:
    return Control("tick", name, label, hint, **more)


def choice(
    name: str, label: str, options: Mapping[str, str] | Sequence[Option], **more: Any
) -> Control:
    """Return a list, whose first option is its default. The option "" leaves the argument out."""
    if isinstance(options, Mapping):
        options = [Option(*each) for each in options.items()]
    more.setdefault("default", options[0].value)
    return Control("list", name, label, options=options, **more)


def group(name: str, label: str, *parts: Control | str, **more: Any) -> Control:
    """Return controls under a heading. A text among them is the name of a declared input."""
    controls = [at(part) if isinstance(part, str) else part for part in parts]
    return Control("group", name, label, parts=controls, **more)


def section(label: str, *parts: Control | str, **more: Any) -> Control:
    return group("", label, *parts, **more)


def rows(name: str, label: str, item: str, *parts: Control, **more: Any) -> Control:
    """Return rows that the user adds and removes. `convert` and `spread` apply to each row."""
    return Control("rows", name, label, item=item, parts=parts, **more)


def only(**chosen: str | Collection[str]) -> list[Condition]:
    """Return the `when` of a control that is shown with these options of other lists."""
    return [{name: [x] if isinstance(x, str) else list(x) for name, x in chosen.items()}]


def is_shown(control: Control, scope: Mapping[str, Any]) -> bool:
    """Whether a control is shown, and so is used, with these values of the lists around it."""
    holds = (all(scope[name] in x for name, x in each.items()) for each in control.when)
    return not control.when or any(holds)


def named(controls: Sequence[Control]) -> Iterator[Control]:
    """Yield the controls whose values lie side by side: those within sections too."""
    for control in controls:
        yield from [control] if control.name else named(control.parts)


def every(controls: Sequence[Control]) -> Iterator[Control]:
    """Yield the controls at every depth."""
    for control in controls:
        yield control
        yield from every(control.parts)


class Form(NamedTuple):
    """One form of the page. It opens on the first of its `examples`.

    `adjust` makes the calculation's options of those that the controls give and of the other
    values, where they are not the same, and `restate` is its inverse.
    """

    name: str
    job: str
    title: str
    purpose: str
    calculation: type[Calculation]
    controls: Sequence[Control]
    examples: Mapping[str, Values]
    adjust: Callable[[Options, Given], Options] = lambda options, _: options
    restate: Callable[[Options], Options] = dict
    wide: bool = False
