"""A TOML file that a person wrote, with a remedy for the usual mistakes in its syntax."""

import os
import re
import tomllib
from collections.abc import Callable, Collection
from typing import Any, TypeVar

from convsf.document import Source
from convsf.errors import InputError
from convsf.files.decoding import decode
from convsf.files.source import File, base_name, read_content

_Built = TypeVar("_Built")
_MAX_BYTES = 20_000_000  # far above any model; it stops a data file that was given by mistake

# What people write that TOML forbids, and what to write instead.
_REMEDIES = (
    ("^```", "leave out the lines of backticks that a web page puts around a file"),
    ("[“”„‘’]", 'use straight quotes, "like these"'),
    ("[−–]", "use the plain minus sign"),
    (r"[\xa0\u202f\u3000]", "it has a no-break or wide space; use a plain one"),
    (r"\d ?%", "give a fraction, such as 0.05, not a percentage"),
    (r"= *-?\d+,\d", "use a decimal point"),
    (r"[=,\[] *-?\.\d", "write a zero before the decimal point"),
    (r"= *(True|False)\b", "write true and false in lower case"),
    (r"^[^\"'=]*[^\x00-\x7f][^\"'=]*(=|\]$)", 'put a name with such letters in quotes, as in "θ"'),
    (r"= *(?!true|false)[^\W\d]", "put text in quotes"),
    (r"^[^=#]*\w +\w[^=]*\] *$", 'put a name with spaces in quotes, as in [modes."my name"]'),
)


def _syntax_fault(error: tomllib.TOMLDecodeError, text: str) -> str:
    found = re.search(r" \(at line (\d+), column \d+\)", str(error))
    if not found:
        return f"not valid TOML: {error}"
    line = text.split("\n")[int(found[1]) - 1].strip()
    reason = str(error)[: found.start()]
    if reason.startswith(("Cannot", "Duplicate")):
        reason = "this key or table is given twice"
    else:
        code = line.partition("#")[0].strip()
        reason = next((remedy for form, remedy in _REMEDIES if re.search(form, code)), reason)
    return f"line {found[1]} is not valid TOML ({line!r:.80}): {reason}"


def parse_toml(text: str) -> dict[str, Any]:
    """Return the tables of a TOML text."""
    text = text.removeprefix("\ufeff") + "\n"  # so that a fault in the last line has a line number
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_fault(error, text)) from None
    except (RecursionError, ValueError):
        raise InputError("not valid TOML: a value is too long or too deeply nested") from None


def read_toml(
    file: File, build: Callable[[dict[str, Any], Source], _Built], examples: Collection[str] = ()
) -> _Built:
    """Return what `build` makes of a file's tables and its source. A refusal names the file.

    The file may be in UTF-8 or in any form that Windows Notepad saves. The source has the file's
    name and digest, and a warning if the encoding had to be assumed. `examples` are names that a
    user may give by mistake, in place of a file.
    """
    if isinstance(file, str | os.PathLike) and str(file) in examples and not os.path.exists(file):
        raise InputError(f"there is no file {file}; `convsf example {file}` prints that example")
    name, digest, data = read_content(file)
    if len(data) > _MAX_BYTES:
        raise InputError(f"{name} is too large: the limit is {_MAX_BYTES // 10**6} MB")
    try:
        text, assumed = decode(data, name, None)
    except InputError:
        raise InputError(f"{name} is not a text file, or is cut short; save it as UTF-8") from None
    try:
        content = parse_toml(text)
    except InputError as error:
        garbled = assumed and not str(error).isascii()
        advice = "; the file is not UTF-8, so save it as that" if garbled else ""
        raise InputError(f"{name}: {error}{advice}") from None
    warnings = []
    if assumed and not repr(content).isascii():
        code_page = assumed.replace("cp", "Windows-")
        warnings.append(
            f"{name} is not UTF-8, and was read as {code_page}. If its names look wrong, save it "
            "as UTF-8."
        )
    short = base_name(name)
    source = Source(f"The file {short}", file=short, sha256=digest, warnings=tuple(warnings))
    try:
        return build(content, source)
    except InputError as error:
        raise InputError(error.message.after(name)) from None
