"""A declaration: a frozen dataclass whose fields are inputs."""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, dataclass_transform

from convsf import checks
from convsf.calculations.inputs import Input, number
from convsf.document import Result, listed
from convsf.errors import InputError, within
from convsf.files.source import File, read_content
from convsf.numerics.chunks import Progress

if TYPE_CHECKING:
    from convsf.fitting import Fit

Options = dict[str, Any]  # the values that are given, by the names of their options


class DataFile(NamedTuple):
    """A file, with the values of the parts that its input declares."""

    file: File
    options: Mapping[str, Any] = {}

    def read(self, name: str, reader: Callable[..., Any], /, **more: Any) -> Any:
        """Call `reader` on the file `name`. A refusal is about the file, unless it is of `more`."""
        try:
            return reader(self.file, **self.options, **more)
        except InputError as error:
            if error.path and error.path[0] in more:
                raise
            with within(name):
                raise


@dataclass_transform(kw_only_default=True, frozen_default=True)
class Declaration:
    """Each subclass becomes a frozen dataclass. A field is None if its input is not given.

    A subclass's docstring is its command's help.
    """

    _own: ClassVar[dict[str, Input]] = {}

    def __init_subclass__(cls) -> None:
        cls._own = {name: x for name, x in vars(cls).items() if isinstance(x, Input)}
        for name in cls._own:
            setattr(cls, name, None)
        # Generating these methods for every class would take a twentieth of a short command's time.
        dataclasses.dataclass(frozen=True, init=False, repr=False, eq=False)(cls)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.as_options()!r:.500})"

    def __init__(self, **fields: Any) -> None:
        declared, names = self.options(), _fields([type(self)])
        vars(self).update({checks.choice("an input", k, names): x for k, x in fields.items()})
        for name, value in self.as_options().items():
            if check := declared[name].check:
                for each in value if isinstance(value, list | tuple) else [value]:
                    check(".".join(declared[name].path), each)

    @classmethod
    @functools.cache
    def options(cls) -> dict[str, Input]:
        """Return the inputs by the names of their options, which are also a table's columns."""
        found: dict[str, Input] = {}
        for base in cls.__mro__:
            for name, each in getattr(base, "_own", {}).items():
                if name in found:  # a subclass has declared it anew
                    continue
                found[name] = dataclasses.replace(each, path=(name,))
                for key, part in each.parts.items():
                    own = dataclasses.replace(part, path=(name, key))
                    found[part.option or each.prefix + key] = own
        return found

    @classmethod
    def from_options(cls, given: Mapping[str, Any]) -> Self:
        """Return the inputs that have these values, by the names of `options`."""
        declared, fields = cls.options(), dict[str, Any]()
        given = {name: value for name, value in given.items() if value is not None}
        for name, value in given.items():
            known = declared.get(name) or declared[checks.choice("an option", name, declared)]
            own, *part = known.path
            if part and own not in given:
                # With no prefix, it may as well describe the one file that is given.
                takers = [x for x in given if x in declared and name in declared[x].parts]
                if len(takers) != 1:
                    raise InputError(f"`{name}` describes a file, and needs `{own}`")
                own = takers[0]
            if declared[own].parts:
                parts = fields.setdefault(own, DataFile(given[own], {})).options
                parts.update(dict.fromkeys(part, value))
            else:
                fields[own] = value
        return cls(**fields)

    def as_options(self) -> Options:
        """Return the inverse of `from_options`."""
        found = {}
        for name, each in self.options().items():
            value = getattr(self, each.path[0])
            if isinstance(value, DataFile):
                value = value.file if each.parts else value.options.get(each.path[1])
            if value is not None:
                found[name] = value
        return found

    def files(self) -> dict[str, Any]:
        """Return the files that are given, by the names of their inputs."""
        declared, given = self.options(), self.as_options().items()
        return {k: x for k, x in given if declared[k].kind == "file" and not isinstance(x, Mapping)}

    def with_contents(self) -> Self:
        """Return the same inputs with their files read, so that none is opened again."""
        contents = {name: read_content(file) for name, file in self.files().items()}
        return self.from_options(self.as_options() | contents)

    def given(self, *names: "str | type[Declaration]") -> dict[str, Any]:
        """Return those of the named fields that are given. A class stands for all its fields."""
        return {name: x for name in _fields(names) if (x := getattr(self, name)) is not None}

    def given_but(self, *names: "str | type[Declaration]") -> dict[str, Any]:
        """Return the other fields that are given, so that a new one reaches the library too."""
        left_out = _fields(names)
        return self.given(*(name for name in _fields([type(self)]) if name not in left_out))

    def require_one(self, *names: str, needed: bool = False) -> None:
        """Refuse several of these inputs together; and none of them, if one is `needed`."""
        given = list(self.given(*names))
        if len(given) > 1:
            raise InputError(f"give only one of `{given[0]}` and `{given[1]}`, not both")
        if needed and not given:
            raise InputError(f"give one of {listed(f'`{name}`' for name in names)}")

    def require_with(self, name: str, *others: str) -> None:
        """Refuse the input `name` if none of the `others` is given."""
        if self.given(name) and not self.given(*others):
            raise InputError(f"`{name}` goes with {' or '.join(f'`{x}`' for x in others)}")


def _fields(names: Any) -> list[str]:
    lists = ([x] if isinstance(x, str) else [f.name for f in dataclasses.fields(x)] for x in names)
    return [name for each in lists for name in each]


class Calculation(Declaration):
    """Inputs that give a result."""

    outputs: ClassVar[tuple[str, ...]] = ()  # "csv", "plot" and "xlsx"; all have JSON and a sheet
    if_slow: ClassVar[str] = ""  # advice, for a calculation that reports no progress

    def run(self, progress: Progress = None) -> Result:
        """Return the result. A long calculation calls `progress` with (done, total)."""
        raise NotImplementedError

    def fits(self) -> "dict[str, Fit]":
        """Return the fits that the calculation rests on, by the names of their files."""
        return {}

    def status(self, result: Any) -> int:
        """Return 0; or 1 if a part of the result failed, or 2 if its input was bad."""
        return 0

    def beside_csv(self, result: Any) -> list[tuple[str, str]]:
        """Return the labelled lines that a reader of the result's CSV must not miss."""
        return []

    def as_json(self, result: Any) -> Any:
        """Return what the command prints as JSON, if that is not the result's own."""
        return None


class Solved(Calculation):
    """A calculation whose accuracy can be chosen."""

    rtol: float | None = number(
        "Largest relative error accepted", blank="aim at 1e-9", check=checks.tolerance
    )
