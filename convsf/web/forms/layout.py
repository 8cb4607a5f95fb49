"""A form from a declaration: each input's control, in the place that the layout gives it."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from importlib import resources
from typing import Any

from convsf.calculations import CALCULATIONS, declared_class
from convsf.calculations.inputs import Input, as_text
from convsf.calculations.table import Tabled
from convsf.errors import MARK
from convsf.web.controls import (
    Control,
    Form,
    Option,
    Values,
    at,
    every,
    group,
    rest,
    section,
    texts,
)
from convsf.web.forms import variables

# The jobs by which the page groups its forms.
DESIGN, EXISTING, DATA = "Safety factors", "Existing structures", "Tests and measurements"
MODELS, CODES = "Your own model", "Formulas of the codes"

NOT_ON_THE_PAGE = ("workers",)  # the page has processes of its own
_SHORT = 15  # letters of a label or a default that fit into a narrow control
_STAYS = ("family", "method", "prior", "separate_zeros")  # choices that are not about one file


def _variable(declared: Input, control: Control) -> Control:
    others = [Option(*each, "Named") for each in declared.choices.items()]
    first = {"default": control.default} if control.default else {}
    blank = control.blank[:1].upper() + control.blank[1:]
    parts = variables.variable_parts(declared.models, control.unit, blank, *others, **first)
    ways: Any = {"convert": variables.variable_text, "spread": variables.variable_values}
    kind, item = ("rows", declared.label.lower()) if declared.several else ("group", "")
    return replace(control, kind=kind, item=item, parts=parts, unit="", default="", **ways)


def _list(declared: Input, control: Control) -> Control:
    """Return a list, in which the default gives nothing, as an option that is left out does."""
    choices = {"True": "Yes", "False": "No"} if declared.kind == "tick" else declared.choices
    usual = "" if declared.default is None else str(declared.default)
    options = [Option(*each) for each in choices.items()] + variables.model_options(declared.models)
    if not usual:
        options.insert(0, Option("", control.blank[:1].upper() + control.blank[1:] or "Choose"))

    def convert(value: str) -> Any:
        return None if value == usual else value == "True" if declared.kind == "tick" else value

    return replace(control, kind="list", options=options, default=usual, convert=convert)


def _control(declared: Input, place: Control) -> Control:
    """Return an input's control, with the changes that its `place` makes."""
    name = "file" if declared.kind == "file" else declared.path[-1]
    kind = declared.kind if declared.kind != "whole" else "number"
    control = Control(kind, name, declared.label, declared.help, place.input, declared.unit)
    of_file = len(declared.path) > 1 and name not in _STAYS
    control = replace(control, blank=declared.if_absent, check=declared.check, of_file=of_file)
    if kind == "column":  # its help tells how to type what is a list here
        control = replace(control, hint="")
    if kind == "number" and max(len(control.label), len(control.blank)) > _SHORT:
        control = replace(control, width="half")
    if kind == "list" or declared.opposite:
        control = _list(declared, control)
    elif declared.kind == "whole":  # the library refuses any other number, with its own words
        control = replace(control, convert=lambda x: int(x) if x.is_integer() else x)
    elif declared.several and kind == "number":
        control = replace(control, kind="numbers")
    elif declared.several and kind == "text":
        several = texts(name, declared.label, declared.help, declared.separator)
        control = replace(
            control, hint=several.hint, convert=several.convert, spread=several.spread
        )
    changes = {x.name: getattr(place, x.name) for x in fields(place)[1:] if getattr(place, x.name)}
    control = replace(control, **changes)
    control = replace(
        control, hint=control.hint.strip(), blank="" if place.needed else control.blank
    )
    return _variable(declared, control) if kind == "variable" else control


def data_file(name: str, *parts: Control | str, label: str = "", **more: Any) -> Control:
    """Return the group of a file and of all its parts. Those not listed here are folded away."""
    return group(name, label, name, *parts, file_options(name), bare=True, **more)


def file_options(name: str) -> Control:
    return section("How the file is read", rest(name), folded=True)


def _resolved(
    controls: Sequence[Control], declared: Mapping[str, Input], placed: set[str]
) -> Iterator[Control]:
    def label(mark: Any) -> str:
        return f"“{declared[mark['name']].label}”"

    for control in controls:
        if control.kind == "input":
            made = _control(declared[control.input], control)
            yield replace(made, hint=MARK.sub(label, made.hint))
        elif control.kind == "rest":
            for name, each in declared.items():
                if name not in placed and ".".join(each.path[:-1]) == control.input:
                    place = data_file(name, label=each.label) if each.parts else at(name)
                    yield from _resolved([place], declared, placed)
        else:
            parts = list(_resolved(control.parts, declared, placed))
            if parts or not control.parts:
                yield replace(control, parts=parts)


def form(
    calculation: str,
    job: str,
    title: str,
    layout: Sequence[Control | str],
    examples: Mapping[str, Values],
    **more: Any,
) -> Form:
    """Return a calculation's form. An input that the layout omits goes to its `rest()`, or last."""
    own, controls = declared_class(calculation), section("", *layout).parts
    if issubclass(own, Tabled):
        controls = [section("Many cases at once", data_file("table"), folded=True), *controls]
    if not any(each.kind == "rest" and not each.input for each in every(controls)):
        controls = [*controls, section("More", rest(), folded=True)]
    placed = {each.input for each in every(controls) if each.kind != "rest"} | {*NOT_ON_THE_PAGE}
    controls = list(_resolved(controls, own.options(), placed))
    name, purpose = more.pop("name", calculation), CALCULATIONS[calculation][1]
    return Form(name, job, title, more.pop("purpose", purpose), own, controls, examples, **more)


def example_file(name: str) -> dict[str, str]:
    """Return the value of a file control that holds one of the page's own examples."""
    content = (resources.files("convsf.web") / "examples" / name).read_bytes()
    return {"name": name, "base64": base64.b64encode(content).decode()}


def by_moments(family: str, mean: float, cov: float) -> Values:
    """Return the values of a variable in an example."""
    return {"distribution": family, "mean": as_text(mean), "cov": as_text(cov)}
