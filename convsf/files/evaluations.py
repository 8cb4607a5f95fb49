"""The file in which the calls of a costly function are kept, so that none is made twice.

Each line is a JSON object, and lines are only ever appended. So a stop can damage only the last
one, which is then dropped. The first line is `HEADING`. The others are of two kinds:

    {"function": "margin", "arguments": ["Q", "R"], "code": "a digest"}
    {"function": "margin", "inputs": {"Q": 2.5, "R": 7.0}, "value": 4.5}

A value is null for NaN. The latest line of the first kind describes the function.
"""

import json
import math
import os
from pathlib import Path
from typing import Any

from convsf.errors import InputError
from convsf.files.writing import FilePath, check_writable, write_whole

VERSION = 1
HEADING = {"format": "convsf evaluations", "version": VERSION}

Inputs = dict[str, float]


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


class EvaluationFile:
    """The calls that a file holds. It is made if it does not exist.

    Attributes
    ----------
    functions : dict
        The names of the arguments and the digest of the code, by the function's label.
    calls : list
        The label, the inputs and the value of each call.
    """

    def __init__(self, path: FilePath) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError.must_be("evaluations_file", path, "a file's name")
        self.path = Path(path).absolute()  # a model may change the working folder
        self.functions: dict[str, tuple[list[str], str]] = {}
        self.calls: list[tuple[str, Inputs, float]] = []
        check_writable(path)
        try:
            content = self.path.read_bytes() if self.path.exists() else b""
        except OSError as error:
            raise self.refusal(f"cannot be read: {error.strerror}") from None
        if not content:
            write_whole(path, json.dumps(HEADING).encode() + b"\n")
            return
        *lines, last = content.split(b"\n")
        self._read_heading(lines[0] if lines else last)
        for number, line in enumerate(lines[1:], 2):
            if line.strip() and not self._read(line):
                raise self.refusal(f"is damaged in line {number}. Delete that line, and run again")
        if last.strip():  # an editor dropped the last line break, or a stop cut the line short
            kept = content + b"\n" if not lines or self._read(last) else content[: -len(last)]
            write_whole(path, kept)

    def refusal(self, fault: str) -> InputError:
        return InputError(f"{self.path.name} {fault}", path="evaluations_file")

    def _read_heading(self, line: bytes) -> None:
        try:
            heading = json.loads(line)
            version = heading["version"] if heading["format"] == HEADING["format"] else None
        except (ValueError, TypeError, KeyError, RecursionError):
            version = None
        if version is None:
            raise self.refusal("is not a file of evaluations, and is left as it is. Use a new name")
        if version != VERSION:
            raise self.refusal(f"has version {version!r:.20}, but this convsf reads {VERSION}")

    def _read(self, line: bytes) -> bool:
        """Take in one line, and say whether it was sound."""
        try:
            match json.loads(line):
                case {"function": str(label), "arguments": list(names), "code": str(code)}:
                    self.functions[label] = list(map(str, names)), code
                    return True
                case {"function": str(label), "inputs": dict(inputs), "value": value}:
                    value = math.nan if value is None else value
                    named = label in self.functions and self.functions[label][0] == sorted(inputs)
                    if named and all(map(_is_number, [value, *inputs.values()])):
                        self.calls.append((label, inputs, float(value)))
                        return True
        except (ValueError, OverflowError, RecursionError):
            pass
        return False

    def _append(self, entry: dict[str, Any]) -> None:
        try:
            with self.path.open("ab") as stream:
                stream.write(json.dumps(entry).encode() + b"\n")
                stream.flush()
                os.fsync(stream.fileno())
        except OSError as error:
            raise self.refusal(f"cannot be written: {error.strerror}") from None

    def add_function(self, label: str, arguments: list[str], code: str) -> None:
        self._append({"function": label, "arguments": arguments, "code": code})

    def add_call(self, label: str, inputs: Inputs, value: float) -> None:
        self._append(
            {"function": label, "inputs": inputs, "value": value if value == value else None}
        )
