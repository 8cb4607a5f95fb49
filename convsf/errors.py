"""The two ways in which a call refuses to give a number, and the messages that name an input."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

Path = tuple[str | int, ...]

# A message marks an argument that it speaks of as `density`, or with a value as `density=250`.
MARK = re.compile(r"`(?P<name>[\w.]+)(?:=(?P<value>[^`]*))?`")
_KEY = re.compile(r"`?\w+`?([.\[].*)?")


def as_path(name: str | Path) -> Path:
    """Return the path of a name: ("loads", "wind", "years", 2) for "loads.wind.years[2]"."""
    if not isinstance(name, str):
        return tuple(name)
    keys, _, indices = name.replace("`", "").partition("[")
    return (*filter(None, keys.split(".")), *map(int, re.findall(r"\d+", indices)))


class Message(str):
    """The text of a warning or of a refusal, with the input that it is about.

    Attributes
    ----------
    path : tuple
        The argument's name, then the keys and rows within it: ``("modes", "steel", "cov")``. By
        default it is the first argument that the text marks. It is empty if there is none.
    subject : str
        The name of that input with which the text begins, if it does. A front end puts its own
        label there.
    reason : Message or None
        The text without what `after` put before it, for a front end that shows it in its place.
    """

    path: Path
    subject: str = ""
    reason: "Message | None" = None

    def __new__(cls, text: str, path: str | Path | None = None) -> Self:
        self = super().__new__(cls, text)
        if path is not None:
            self.path = as_path(path)
        elif isinstance(text, Message):
            vars(self).update(vars(text))
        else:
            self.path = as_path(mark["name"]) if (mark := MARK.search(text)) else ()
        return self

    @classmethod
    def of(cls, name: str, rest: str) -> Self:
        """Return a message that begins with its input's name: ``of("cov", "is 15, but ...")``.

        A name in words, such as "the formula M", is itself a `Message` that has the path.
        """
        text = name + ("" if rest.startswith(":") else " ") + rest
        if not isinstance(name, Message) and not _KEY.fullmatch(name):
            return cls(text)  # words such as "the value of `capacity`"
        self = cls(text, getattr(name, "path", name))
        self.subject = str(name)
        return self

    def within(self, *outer: str | int) -> Self:
        """Return the same text, about an input that lies within `outer`."""
        moved = type(self)(self)
        moved.path = (*outer, *self.path)
        return moved

    def after(self, lead: str, *outer: str | int) -> Self:
        """Return "lead: text", about an input that lies within `outer`."""
        moved = type(self)(f"{lead}: {self}", (*outer, *self.path))
        moved.reason = (self.reason or self).within(*outer)
        return moved

    def under(self, key: str) -> Self:
        """Return the message as one about a part of `key`, which the text then names too."""
        if self.subject:
            return self.of(f"{key}.{self.subject}", self.removeprefix(self.subject).lstrip())
        return self.after(key, *as_path(key))


class _Refusal(Exception):
    def __init__(self, *args: Any, path: str | Path | None = None) -> None:
        if len(args) == 1 and isinstance(args[0], str):
            args = (Message(args[0], path),)
        super().__init__(*args)

    @classmethod
    def of(cls, name: str, rest: str) -> Self:
        """Return a refusal that begins with its input's name: ``of("cov", "is 15, but ...")``."""
        return cls(Message.of(name, rest))

    @classmethod
    def must_be(cls, name: str, value: Any, allowed: str) -> Self:
        """Return the refusal of a value that is not what is `allowed`, such as "a list"."""
        return cls.of(name, f"is {value!r:.60}, but must be {allowed}")

    @property
    def message(self) -> Message:
        """The text, with the input that it is about."""
        own = self.args[0] if len(self.args) == 1 else None
        return own if isinstance(own, Message) else Message(str(self))

    @property
    def path(self) -> Path:
        """The input at fault: an argument's name, then the keys and rows within it."""
        return self.message.path


class InputError(_Refusal, ValueError):
    """An argument or a file is not usable. The message names it, and says what is allowed.

    Attributes
    ----------
    path : tuple
        The input at fault: an argument's name, then the keys and rows within it, as in
        ``("load_ratio", 2)``. It is empty if no single input is. A warning has a `path` too.
    """


class AccuracyError(_Refusal, ArithmeticError):
    """There is no solution, or it could not be computed to the accuracy that was asked for."""


@contextmanager
def within(*outer: str | int) -> Iterator[None]:
    """Take what is refused in this block as a part of the input `outer`."""
    try:
        yield
    except InputError as error:
        error.args = (error.message.within(*outer),)
        raise
