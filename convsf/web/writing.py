"""From a calculation's options, or from a model's file, to the values of a form."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from convsf.calculations.declaration import Options
from convsf.calculations.inputs import as_text
from convsf.files.source import base_name
from convsf.web.controls import Condition, Control, Values, named

When = Sequence[Sequence[Condition]]  # of a control and of all that hold it


def _typed(control: Control, value: Any) -> Any:
    """Return what a control holds if it is read as `value`."""
    spread = control.spread or (lambda same: same)
    if control.kind == "rows":
        if isinstance(value, Mapping):
            return [filled(control.parts, {"name": k, **spread(x)}) for k, x in value.items()]
        return [filled(control.parts, spread(row)) for row in value]
    value = spread(value)
    if control.kind == "group":
        return filled(control.parts, value)
    if control.kind == "file":
        return {"name": base_name(value.name), "base64": base64.b64encode(value.data).decode()}
    if control.kind == "numbers":
        return ", ".join(map(as_text, value))
    if control.kind == "list":  # the library takes a name in any case
        spelled = {each.value.lower(): each.value for each in control.options}
        return spelled.get(str(value).strip().lower().replace("-", "_"), as_text(value))
    return value if control.kind == "tick" else as_text(value)


def filled(controls: Sequence[Control], content: Mapping[str, Any]) -> Values:
    """Return the values that are read as `content`, the tables of one of the library's files."""
    known = {control.name: control for control in named(controls)}
    return {name: _typed(known[name], value) for name, value in content.items()}


def _inputs(controls: Sequence[Control], outer: When = ()) -> Iterator[tuple[Control, When]]:
    """Yield each control that has an input, and when it is shown."""
    for control in controls:
        when = [*outer, control.when] if control.when else outer
        yield from [(control, when)] if control.input else []
        yield from _inputs(control.parts, when)


def _allows(when: When, chosen: Mapping[str, str]) -> bool:
    """Whether a control can be shown with these entries of some of the lists."""

    def holds(condition: Condition) -> bool:
        return all(chosen[name] in condition[name] for name in condition if name in chosen)

    return all(any(map(holds, each)) for each in when)


def _key(control: Control) -> str:
    """Return a list's name in conditions. Two files may each have a list such as "family"."""
    return control.input if control.input.endswith(control.name) else control.name


def _choose(
    controls: Sequence[Control],
    options: Options,
    inputs: Sequence[tuple[Control, When]],
    chosen: dict[str, str],
) -> None:
    """Set each list to the entry that shows all the given inputs, and the fewest others."""

    def merit(name: str, entry: str) -> tuple[int, int, int]:
        shown = {x.input: x for x, when in inputs if _allows(when, chosen | {name: entry})}
        absent = [each for key, each in shown.items() if key not in options]
        return len(shown) - len(absent), -sum(each.needed for each in absent), -len(absent)

    for control in _shown(controls, chosen):
        if control.kind == "group" and not control.input:
            _choose(control.parts, options, inputs, chosen)
        elif control.kind == "list" and control.input in options:
            chosen[_key(control)] = _typed(control, options[control.input])
        elif control.kind == "list":
            entries = [each.value for each in control.options]
            if control.input and control.convert:  # only those that leave the input out
                entries = [each for each in entries if not each or control.convert(each) is None]
            chosen[_key(control)] = max(entries, key=partial(merit, control.name))


def _shown(controls: Sequence[Control], chosen: Mapping[str, str]) -> Iterator[Control]:
    return (each for each in controls if not each.when or _allows([each.when], chosen))


def _values(controls: Sequence[Control], options: Options, chosen: Mapping[str, str]) -> Values:
    values: Values = {}
    for control in _shown(controls, chosen):
        if control.input in options:
            values[control.name] = _typed(control, options[control.input])
        elif control.kind == "list":
            values[control.name] = chosen[_key(control)]
        elif control.kind == "group" and not control.input:
            inner = _values(control.parts, options, chosen)
            values |= {control.name: inner} if control.name else inner
        elif control.kind == "group":  # a variable that is not given
            values[control.name] = {part.name: "" for part in control.parts[:1]}
        elif control.default:
            values[control.name] = ""
    return values


def restated(controls: Sequence[Control], options: Options) -> Values:
    """Return values that are read as these options. A file among them must be a `Content`."""
    chosen: dict[str, str] = {}
    _choose(controls, options, list(_inputs(controls)), chosen)
    return _values(controls, options, chosen)
