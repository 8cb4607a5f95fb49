"""A sheet that holds its inputs, so that it can be calculated again and be checked.

Version 1 is JSON within ``<pre id="convsf-inputs" hidden>``, with these keys:

format, version
inputs
    Saved inputs, as in `saved`. A large file has "zlib" in place of "base64": it is compressed.
printed
    "release"; "numbers", those of the result's JSON by their dotted paths; and "text", the SHA-256
    of what the sheet shows, from its conclusion to its sources, without tags and white space.
"""

import base64
import hashlib
import html
import json
import re
import zlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from convsf.calculations.declaration import Calculation
from convsf.document import Document, Paragraph, Part, Result, counted
from convsf.document.exchange import as_dict
from convsf.document.text import Reword
from convsf.errors import InputError
from convsf.version import __version__
from convsf.web import saved
from convsf.web.forms import FORMS
from convsf.web.listing import EXAMPLE_MARK, listing, used

FORMAT, VERSION = "convsf sheet", 1
_OPENING = '<pre id="convsf-inputs" hidden>'
_STORED = re.compile(r'<pre id="convsf-inputs"[^<>]*>([^<]*)</pre>')  # a browser may save it anew
_LARGE = 100_000  # characters of base64; a smaller file is not worth compressing
# Two computers differ in the last digits. A number with no stated error shows at most six.
_RTOL = 1e-6
_ERROR_OF = {"value": "error", "pf": "error", "beta": "beta_error"}
_NOT_RESULTS = re.compile(r"error|evaluations|iterations")
_MOST_NAMED = 3


def _each_file(value: Any, change: Callable[[dict[str, Any]], Any]) -> Any:
    if isinstance(value, list):
        return [_each_file(each, change) for each in value]
    if not isinstance(value, dict):
        return value
    if value.keys() in ({"name", "base64"}, {"name", "zlib"}):
        return change(value)
    return {key: _each_file(each, change) for key, each in value.items()}


def _packed(file: dict[str, str]) -> dict[str, str]:
    if len(file["base64"]) < _LARGE:
        return file
    packed = zlib.compress(base64.b64decode(file["base64"]))
    return {"name": file["name"], "zlib": base64.b64encode(packed).decode()}


def _unpacked(file: dict[str, str], most_mb: int) -> dict[str, str]:
    if "zlib" not in file:
        return file
    stream = zlib.decompressobj()
    data = stream.decompress(base64.b64decode(file["zlib"]), most_mb * 10**6)
    if not stream.eof:
        raise InputError(f"its copy of {file['name']!s:.60} is cut short, or is over {most_mb} MB")
    return {"name": file["name"], "base64": base64.b64encode(data).decode()}


def _text_digest(page: str) -> str:
    shown = page.partition("<main>")[2].partition('<section class="record">')[0]
    text = html.unescape(re.sub(r"<[^<>]*>", "", shown))
    return hashlib.sha256("".join(text.split()).encode()).hexdigest()


def _numbers(value: Any, path: str = "") -> Iterator[tuple[str, float]]:
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _numbers(each, f"{path}.{key}".removeprefix("."))
    elif type(value) in (int, float):
        yield path, value


def sheet_of(
    inputs: saved.Inputs,
    calculation: Calculation,
    result: Result,
    document: Document,
    reword: Reword,
    command: str | None = None,
) -> str:
    """Return the sheet of a `result` and its `document`, with its inputs as text and as data."""
    from convsf.report.sheet import Typed, sheet_html

    controls = FORMS[inputs.form].controls
    lines: list[Part] = [*listing(controls, inputs.values, inputs.from_example)]
    if any(EXAMPLE_MARK in text for line in lines for text in line[:2]):  # type: ignore[operator]
        lines.append(Paragraph(f"{EXAMPLE_MARK} This value still comes from an example of convsf."))
    typed = Typed(lines, calculation.files(), calculation.fits())
    page = sheet_html(
        result,
        project=inputs.project,
        author=inputs.author,
        command=command,
        reword=reword,
        document=document,
        typed=typed,
    )
    values = _each_file(used(controls, inputs.values), _packed)
    numbers = dict(_numbers(as_dict(document)))
    stored = {
        "format": FORMAT,
        "version": VERSION,
        "inputs": saved.content_of(inputs._replace(values=values)),
        "printed": {"release": __version__, "text": _text_digest(page), "numbers": numbers},
    }
    data = html.escape(json.dumps(stored), quote=False)
    return page.replace("</body>", f"{_OPENING}{data}</pre>\n</body>")


def read_inputs(content: bytes, most_mb: int) -> saved.Inputs:
    """Return the inputs that a sheet or a file of saved inputs holds. No other file is opened."""
    page = content.decode("utf-8-sig", "replace")
    if not page.lstrip().startswith("<"):
        return saved.parse_inputs(content, FORMS)
    if not (found := _STORED.search(page)):
        raise InputError(
            "it holds no inputs. Only a sheet of the page or of a command does, from convsf 0.3 on"
        )
    try:
        stored = json.loads(html.unescape(found[1]))
        saved.check_version(stored["version"], VERSION)
        inputs = _each_file(stored["inputs"], lambda file: _unpacked(file, most_mb))
        printed = stored["printed"] | {"changed": stored["printed"]["text"] != _text_digest(page)}
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, RecursionError, zlib.error):
        raise InputError("the inputs that this sheet holds are damaged") from None
    return saved.inputs_of(inputs | {"printed": printed} if isinstance(inputs, dict) else {}, FORMS)


class Verdict(NamedTuple):
    """Whether a calculation gives what its sheet printed, and that in words."""

    same: bool
    text: str


def _differences(old: Mapping[str, float], new: Mapping[str, float]) -> Iterator[str]:
    for path, number in old.items():
        if _NOT_RESULTS.search(path):
            continue
        outer, dot, name = path.rpartition(".")
        error = outer + dot + _ERROR_OF.get(name, "?")
        # A comparison's `error` is that of its method, which does not excuse a change.
        stated = 0 if f"{outer}.pf_ratio" in old else old.get(error, 0) + new.get(error, 0)
        if path not in new:
            yield f"{path} was {number:.10g} and is absent"
        elif abs(new[path] - number) > max(stated, _RTOL * abs(number), 1e-12 * (name != "pf")):
            yield f"{path} was {number:.10g} and is {new[path]:.10g}"


def compare(printed: Mapping[str, Any], document: Document) -> Verdict:
    """Compare a result with what its sheet `printed`, within the errors that both state."""
    new = dict(_numbers(as_dict(document)))
    found, release = list(_differences(printed["numbers"], new)), printed.get("release")
    texts = []
    if found:
        more = f"; and {len(found) - _MOST_NAMED} more" if len(found) > _MOST_NAMED else ""
        named = "; ".join(found[:_MOST_NAMED]) + more
        texts.append(f"The numbers differ from those of the sheet: {named}.")
    if printed.get("changed"):
        texts.append(
            "The sheet's text was changed after it was written, so what it shows may differ from "
            "this result."
        )
    same = not texts
    if same:
        count = counted(len(printed["numbers"]), "number")
        texts.append(f"The result is the same as on the sheet ({count} compared).")
    if release != __version__:
        texts.append(f"The sheet is of convsf {release!s:.20}, and this is {__version__}.")
    return Verdict(same, " ".join(texts))
