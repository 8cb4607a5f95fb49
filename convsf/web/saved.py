"""A form's inputs as JSON, version 1: what the page saves, opens, and sends with each request.

Names may be added to a form, but none may go or change its meaning or its default. A data file is
held in the JSON itself, and its name is only a label.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from convsf.errors import InputError
from convsf.web.controls import Control, Form, Values, named

FORMAT, VERSION = "convsf page inputs", 1
MOST_ROWS = 200  # of one table; a model of that size belongs in a file


class Inputs(NamedTuple):
    """The name of a form, a value for each of its controls, and the heading of its sheet.

    `from_example` has the paths of the values that still come from an example. `printed` is
    what a sheet that held these inputs has of its result; see `sheets`.
    """

    form: str
    values: Values
    project: str = ""
    author: str = ""
    from_example: Sequence[str] = ()
    printed: Mapping[str, Any] | None = None


def _value(control: Control, value: Any, path: str) -> Any:
    if control.kind == "group":
        return complete(control.parts, {} if value is None else value, path)
    if value is None:
        return {"rows": [], "tick": False, "file": None}.get(control.kind, control.default)
    if control.kind == "rows":
        if isinstance(value, list) and len(value) <= MOST_ROWS:
            return [complete(control.parts, row, f"{path}.{i}") for i, row in enumerate(value)]
        raise InputError(f"{path} must be a list of at most {MOST_ROWS} rows")
    if control.kind == "file":
        kinds = {k: type(x) for k, x in value.items()} if isinstance(value, dict) else None
        right = kinds == {"name": str, "base64": str}
    else:
        right = type(value) is (bool if control.kind == "tick" else str)
    if not right:
        raise InputError(f"{path} is {value!r:.60}, which the page does not write there")
    return value


def complete(controls: Sequence[Control], values: Any, path: str = "values") -> Values:
    """Return the values with the defaults. Refuse one that no control would show."""
    if not isinstance(values, dict):
        raise InputError(f"{path} is {values!r:.60}, which the page does not write there")
    known = {control.name: control for control in named(controls)}
    for name in sorted(values.keys() - known.keys()):
        raise InputError(f"{path}.{name:.60} is not on this form; a newer release may have it")
    return {name: _value(each, values.get(name), f"{path}.{name}") for name, each in known.items()}


def check_version(version: Any, known: int) -> None:
    """Refuse a format of a later release."""
    if type(version) is not int or version != known:
        raise InputError(f"its version is {version!r:.20}, but this release reads only {known}")


def _is_printed(printed: Any) -> bool:
    numbers = printed.get("numbers") if isinstance(printed, dict) else None
    return isinstance(numbers, dict) and all(type(x) in (int, float) for x in numbers.values())


def inputs_of(saved: Any, forms: Mapping[str, Form]) -> Inputs:
    """Read saved inputs. Only their layout is checked, so that unfinished work opens again."""
    if not isinstance(saved, dict) or saved.get("format") != FORMAT:
        raise InputError(
            "this is neither a sheet nor a file that “Save inputs” wrote. A data file, a study "
            "file or a limit-state file is chosen within its form"
        )
    check_version(saved.get("version"), VERSION)
    name, paths, printed = saved.get("form"), saved.get("from_example", []), saved.get("printed")
    if not isinstance(name, str) or name not in forms:
        raise InputError(f"its form is {name!r:.60}, but must be one of {', '.join(forms)}")
    for key in sorted(saved.keys() - {"format", "version", *Inputs._fields}):
        raise InputError(f"it has the unknown key {key!r:.60}")
    if not isinstance(paths, list) or not all(isinstance(each, str) for each in paths):
        raise InputError.of(
            "from_example", f"is {paths!r:.60}, which the page does not write there"
        )
    if printed is not None and not _is_printed(printed):
        raise InputError("the numbers that it holds of its result are damaged")
    project, author = (str(saved.get(key) or "") for key in ("project", "author"))
    values = complete(forms[name].controls, saved.get("values"))
    return Inputs(name, values, project, author, paths, printed)


def parse_inputs(content: bytes, forms: Mapping[str, Form]) -> Inputs:
    """Read the JSON of saved inputs."""
    try:
        saved = json.loads(content)
    except (ValueError, RecursionError) as error:
        if FORMAT.encode() in content and isinstance(error, json.JSONDecodeError):
            raise InputError(f"it is damaged in line {error.lineno}: {error.msg}") from None
        saved = None
    return inputs_of(saved, forms)


def content_of(inputs: Inputs) -> dict[str, Any]:
    """Return what `inputs_of` reads, without what a sheet printed."""
    own = {key: value for key, value in inputs._asdict().items() if key != "printed"}
    return {"format": FORMAT, "version": VERSION, **own}
