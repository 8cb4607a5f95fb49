"""A form's values as they were typed, for the sheet: each with its label and its unit."""

import re
from collections import ChainMap
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from convsf.document import Field, field
from convsf.web.controls import Control, Values, is_shown

Scope = ChainMap[str, Any]
EXAMPLE_MARK = "◆"


class _Listing:
    def __init__(self, from_example: Collection[str]) -> None:
        self._from_example = from_example

    def lines(
        self, controls: Sequence[Control], scope: Scope, at: str = "", heading: str = ""
    ) -> Iterator[Field]:
        """Yield a line for each single input, each variable and each row."""
        for control in (each for each in controls if is_shown(each, scope)):
            path, label = f"{at}.{control.name}".strip("."), control.label or heading
            if not control.name:
                yield from self.lines(control.parts, scope, at, label)
            elif control.kind == "rows":
                for name, text in self._rows(control, scope, path):
                    yield field(f"{label}: {name}", text)
            elif control.kind == "group" and not _is_one_thing(control):
                yield from self.lines(control.parts, scope.new_child(scope[control.name]), path)
            elif text := self._text(control, scope, path):
                is_way = control.name.endswith("_from")  # "Taken from" alone would say nothing
                yield field(f"{heading}: {label.lower()}" if is_way else label, text)

    def _text(self, control: Control, scope: Scope, path: str) -> str:
        value = scope[control.name]
        if control.kind == "group":
            return "; ".join(self._parts(control.parts, scope.new_child(value), path))
        if control.kind == "rows":
            return "; ".join(f"{name} ({text})" for name, text in self._rows(control, scope, path))
        if not value:
            return ""
        if control.kind in ("tick", "file"):
            text = "yes" if control.kind == "tick" else value["name"]
        else:
            text = next((each.label for each in control.options if each.value == value), value)
        unit = re.sub(r"{(\w+)}", lambda found: scope.get(found[1], ""), control.unit)
        mark = EXAMPLE_MARK if path in self._from_example else ""
        return " ".join(filter(None, [text.strip(), unit, mark]))

    def _parts(self, controls: Sequence[Control], scope: Scope, at: str) -> Iterator[str]:
        for control in (each for each in controls if is_shown(each, scope)):
            if not control.name:
                yield from self._parts(control.parts, scope, at)
            elif control.name == "name" or _only_chooses_fields(control):
                continue
            elif "file" in scope.maps[0] and scope[control.name] == control.default:
                continue  # a file has some thirty options
            elif text := self._text(control, scope, f"{at}.{control.name}"):
                if control.name in ("distribution", "by", "file", "text", "formula"):
                    yield text  # it speaks for itself
                else:
                    yield (
                        f"{control.label} [{text}]" if control.parts else f"{control.label}: {text}"
                    )

    def _rows(self, control: Control, scope: Scope, at: str) -> Iterator[tuple[str, str]]:
        first = control.parts[0]
        for index, row in enumerate(scope[control.name]):
            own, path = scope.new_child(row), f"{at}.{index}"
            name = self._text(first, own, f"{path}.name") if first.name == "name" else index + 1
            yield str(name), "; ".join(self._parts(control.parts, own, path))


def _is_one_thing(group: Control) -> bool:
    """Whether a group is one line, as a variable, a target or a file with its options is."""
    return bool(group.input) or group.parts[0].name in ("distribution", "by", "file")


def _only_chooses_fields(control: Control) -> bool:
    return control.name == "by" and any(each.value == "cov" for each in control.options)


def listing(controls: Sequence[Control], values: Values, example: Collection[str]) -> list[Field]:
    """Return the lines of all that is shown and not blank. The `example`'s paths are marked."""
    return list(_Listing(example).lines(controls, ChainMap(values)))


def used(controls: Sequence[Control], values: Values, outer: Scope | None = None) -> Values:
    """Return the values without those of hidden controls, which may hold another job's file."""
    scope = (outer or ChainMap()).new_child(values)
    kept: Values = {}
    # A hidden list may still decide what is shown.
    for control in (each for each in controls if is_shown(each, scope) or each.kind == "list"):
        value = values.get(control.name)
        if not control.name:
            kept |= used(control.parts, values, outer)
        elif control.kind == "rows":
            kept[control.name] = [used(control.parts, row, scope) for row in value or ()]
        else:
            kept[control.name] = used(control.parts, value or {}, scope) if control.parts else value
    return kept
