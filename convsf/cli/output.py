"""Writing to a terminal, in whatever encoding it has."""

import codecs
import io
import re
import shlex
import sys
import unicodedata
from collections.abc import Iterable
from typing import Any

_ASCII = {
    "−": "-", "–": "-", "—": "-", "±": "+/-", "·": "*", "×": "x", "²": "2", "³": "3", "≤": "<=",
    "≥": ">=", "≈": "~", "→": "->", "∞": "inf", "√": "sqrt", "λ": "lambda", "µ": "mu", "…": "...",
}  # fmt: skip


def _spelled(character: str) -> str:
    if character in _ASCII:
        return _ASCII[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK"):
        letter = name.split()[-1]
        return letter.lower() if "SMALL" in name else letter.title()
    return character.encode("ascii", "backslashreplace").decode()


def _spell_out(error: Any) -> tuple[str, int]:
    return "".join(map(_spelled, error.object[error.start : error.end])), error.end


codecs.register_error("convsf", _spell_out)


def spell_out_missing_characters() -> None:
    """Make the process's streams write "gamma" for γ where their code page lacks it."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="convsf")


def write_utf8() -> None:
    """Write UTF-8 from now on, unless to a terminal: data must keep every letter of a name."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="convsf")


def _quoted(word: str) -> str:
    if re.fullmatch(r"(?!-\d)[\w./:+-]+|-\d+", word):
        return word
    # No way of quoting these characters suits every shell.
    return shlex.quote(word) if re.search(r'["$`]|\\$', word) else f'"{word}"'


def command_line(words: Iterable[str]) -> str:
    """Join words into a line that a Unix shell, cmd.exe and PowerShell all read alike."""
    return " ".join(map(_quoted, words))


def as_shown(text: str) -> str:
    """Return the text as it will be written, so that columns can be aligned on it."""
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "convsf").decode(encoding)


def warn(text: str, kind: str = "warning") -> None:
    """Print one line on standard error, where it stays out of JSON and CSV."""
    print(f"{kind}: {text}", file=sys.stderr)
