"""A message in its reader's terms: with a terminal's options, or with a form's labels."""

import re
from collections.abc import Callable, Collection

from convsf.errors import MARK, Message, Path


def _dotted(path: Path) -> str:
    return ".".join(map(str, path))


class Naming:
    """Finds the inputs that a message is about, and puts their names for the reader into it.

    Parameters
    ----------
    keys : collection of str
        The dotted paths of the inputs that the reader can see.
    name : callable
        Writes the input with a key, and the value that a message gives it, if any. For a name
        that is none of the keys it may return "".
    """

    def __init__(self, keys: Collection[str], name: Callable[[str, str | None], str]) -> None:
        self._keys, self._name = keys, name

    def _key(self, name: str, scope: Path = ()) -> str:
        """Return the key of a name: the nearest to `scope`, or else the only one that ends so."""
        for end in range(len(scope), -1, -1):
            if (key := _dotted((*scope[:end], name))) in self._keys:
                return key
        others = [key for key in self._keys if key.endswith(f".{name}")]
        return others[0] if len(others) == 1 else ""

    def place(self, message: str) -> tuple[str, Path]:
        """Return the key of the input that holds what a message is about, and the path within."""
        path = Message(message).path
        for end in range(len(path), 0, -1):
            if key := self._key(_dotted(path[:end])):
                # An alternative's fault may lie in the study that it changes.
                outside = len(path) - end > 1 and _dotted(path[end:]) in self._keys
                return (_dotted(path[end:]), ()) if outside else (key, path[end:])
        marked = (self._key(mark["name"]) for mark in MARK.finditer(message))
        return next(filter(None, marked), ""), path

    def reword(self, text: str) -> str:
        """Return any text of a result or a refusal, with the reader's names of the inputs."""
        scope: Path = ()
        if isinstance(text, Message):
            scope, (key, rest) = text.path, self.place(text)
            if key and text.subject and all(isinstance(index, int) for index in rest):
                entry = f"value {rest[0] + 1} of " if len(rest) == 1 else ""  # type: ignore[operator]
                text = entry + self._name(key, None) + text.removeprefix(text.subject)
        if "`" not in text:  # as in nearly every cell of a large table
            return text

        def named(mark: re.Match[str]) -> str:
            value = None if mark["value"] in (None, "True") else mark["value"].strip("\"'")
            return self._name(self._key(mark["name"], scope) or mark["name"], value) or mark[0]

        return MARK.sub(named, text)
