"""From a form's values to the inputs of its calculation."""

import base64
import hashlib
import re
from collections import ChainMap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from convsf.calculations.declaration import Calculation, Options
from convsf.calculations.inputs import read_number, read_numbers
from convsf.calculations.naming import Naming
from convsf.calculations.shared import FILE_FORMAT
from convsf.calculations.table import Tabled
from convsf.errors import InputError, Message
from convsf.files.source import Content, base_name
from convsf.web.controls import Control, Form, Given, Values, every, is_shown, named


class Place(NamedTuple):
    """Where a value is: its `path` in the form, and its dotted `key` in the library's messages."""

    path: str = ""
    key: str = ""

    def within(self, name: str, key: str | None = None) -> "Place":
        return Place(f"{self.path}.{name}".lstrip("."), f"{self.key}.{key or name}".lstrip("."))


def _numbers(control: Control, typed: str) -> list[float]:
    """Read a list. A lone comma between digits may be a decimal comma, but hardly in years."""
    parts = re.split(r",\s+|[;\s]+", typed.rstrip(",;"))
    if len(parts) == 1 and (control.unit == "years" or "." in typed or typed.count(",") > 1):
        parts = parts[0].split(",")
    for part in filter(lambda part: "," in part, parts):
        one, two = part.replace(",", "."), part.replace(",", ", ")
        raise InputError(f"Write {one:.30} for one number, or {two:.30} for two.")
    return read_numbers(control.name, parts)


def _upload(file: Mapping[str, str]) -> Content:
    """Return a file that the user chose. Its name is only a label."""
    try:
        data = base64.b64decode(file["base64"], validate=True)
    except ValueError:
        raise InputError("The saved copy of this file is damaged. Choose it again.") from None
    return Content(base_name(file["name"]) or "the file", hashlib.sha256(data).hexdigest(), data)


def _single(control: Control, value: Any, optional: bool) -> Any:
    """Return the value of a control that has no parts, or None if it is blank.

    `optional` lets any control be blank.
    """
    if control.kind == "tick":
        return value or None
    if control.kind == "list" and not control.members:
        # The library checks its own inputs, and knows more spellings than the list has.
        if not control.input and value not in (option.value for option in control.options):
            raise InputError(f"{value!r:.60} is not in this list.")
        if value or optional or not control.needed:
            return value or None
    if control.kind not in ("file", "column"):
        value = value.replace("\n", " ").strip()
    if not value:
        if control.blank or optional:
            return None
        asked = {"list": "Choose one.", "file": "Choose a file.", "column": "Choose a column."}
        raise InputError(asked.get(control.kind, "Fill this in."))
    if control.kind == "number":
        found = read_number(control.name, value)
        return control.check(control.name, found) if control.check else found
    if control.kind == "numbers":
        return _numbers(control, value)
    return _upload(value) if control.kind == "file" else value


class Reading:
    """One reading of the controls that are shown.

    Attributes
    ----------
    faults : dict
        A message by the path of each control that could not be read.
    tables : dict
        For each group that holds a data file with columns, by path: the file and its format.
    """

    def __init__(self, form: Form, values: Values) -> None:
        self.faults: dict[str, str] = {}
        self.tables: dict[str, Given] = {}
        self._form, self._declared = form, form.calculation.options()
        self._options: Options = {}
        self._shown: dict[str, tuple[str, Control]] = {}  # the path and the control, by key
        # What a table's columns give may be left blank.
        table = values.get("table") if issubclass(form.calculation, Tabled) else None
        self._has_table = bool(table and table.get("file"))
        self._given = self._parts(form.controls, ChainMap(values), Place())
        self._naming = Naming(self._shown, self._label)

    def inputs(self) -> Calculation:
        """Return the calculation's inputs. Call it only if there are no `faults`."""
        options = self._form.adjust(dict(self._options), dict(self._given))
        return self._form.calculation.from_options(options)

    def reword(self, text: str) -> str:
        """Put the controls' labels in place of the arguments that a text names."""
        return self._naming.reword(text)

    def placed(self, text: str) -> tuple[str, str]:
        """Return the path of the control that a message is about, or "", and the text for it."""
        message = Message(text)
        path, control = self._shown.get(self._naming.place(message)[0], ("", None))
        if control and control.kind != "file":  # where it stands, it needs no introduction
            message = message.reason or message
        return path, self.reword(message)

    def _label(self, key: str, value: str | None) -> str:
        hidden = (x for x in every(self._form.controls) if key in (x.input or x.name, x.name))
        control = self._shown[key][1] if key in self._shown else next(hidden, None)
        if control is None:
            return ""
        shown = next((each.label for each in control.options if each.value == value), value)
        return f"“{control.label}”" + ("" if value is None else f" as “{shown}”")

    def _parts(self, controls: Sequence[Control], scope: ChainMap[str, Any], at: Place) -> Given:
        given: Given = {}
        for control in controls:
            if not is_shown(control, scope):
                continue
            if not control.name:
                given |= self._parts(control.parts, scope, at)
                continue
            place = at.within(control.name)
            if declared := self._declared.get(control.input):
                place = place._replace(key=".".join(declared.path))
                # The library may know an input, and so a file's parts, by another name.
                own, *part = declared.path
                key = ".".join([self._declared[own].argument or own, *part])
                self._shown[declared.argument or key] = place.path, control
            self._shown[place.key] = place.path, control
            try:
                value = self._value(control, scope, place)
            except InputError as error:
                message, label = error.message, f"“{control.label}”"
                self.faults[place.path] = message.replace(
                    message.subject, label, bool(message.subject)
                )
                continue
            if value is not None and declared:
                self._options[control.input] = value
            if value is not None and (at.path or not declared):
                given[control.name] = value
        return given

    def _value(self, control: Control, scope: ChainMap[str, Any], at: Place) -> Any:
        value = scope[control.name]
        if control.kind == "group":
            return self._group(control, scope.new_child(value), at)
        if control.kind == "rows":
            return self._rows(control, scope, at) or None
        value = _single(control, value, self._has_table and control.kind != "file")
        return control.convert(value) if control.convert and value is not None else value

    def _group(self, control: Control, scope: ChainMap[str, Any], at: Place) -> Any:
        before = len(self.faults)
        given = self._parts(control.parts, scope, at)
        if "file" in given and any(part.kind == "column" for part in named(control.parts)):
            self.tables[at.path] = {x: given[x] for x in ("file", *FILE_FORMAT) if x in given}
        if control.kind == "rows":
            given.pop("name", None)
        return control.convert(given) if control.convert and len(self.faults) == before else given

    def _rows(self, control: Control, scope: ChainMap[str, Any], at: Place) -> Any:
        found = {}
        if control.needed and not scope[control.name]:
            raise InputError(f"Add a {control.item}.")
        first = control.parts[0]
        for index, row in enumerate(scope[control.name]):
            name = row["name"].strip() if first.name == "name" else str(index)
            place = at.within(str(index), name)
            title = next((each.label for each in first.options if each.value == name), name)
            if first.name != "name":
                title = f"{control.item} {index + 1}"
            self._shown[place.key] = place.path, Control("group", name, title)
            if name in found:
                self.faults[f"{place.path}.name"] = "An earlier row has the same name."
            found[name] = self._group(control, scope.new_child(row), place)
        return found if first.name == "name" else list(found.values())
