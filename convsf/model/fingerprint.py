"""A digest of what decides a Python function's values, as far as Python shows it."""

import contextlib
import functools
import os
import sysconfig
import types
from hashlib import blake2b
from typing import Any

import numpy as np

_MOST_PARTS = 100_000
_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))


def _names_in(code: types.CodeType) -> list[str]:
    inner = [each for each in code.co_consts if isinstance(each, types.CodeType)]
    return [*code.co_names, *(name for each in inner for name in _names_in(each))]


def _parts(thing: Any) -> list[Any]:
    """Return what a thing is made of. The code of installed packages is not looked into."""
    match thing:
        case types.CodeType():
            return [thing.co_code, *thing.co_names, *thing.co_consts]
        case types.FunctionType():
            parts: list[Any] = [thing.__qualname__, thing.__defaults__, thing.__kwdefaults__]
            with contextlib.suppress(ValueError):  # a cell may be empty
                parts += [cell.cell_contents for cell in thing.__closure__ or ()]
            if thing.__code__.co_filename.startswith((*_INSTALLED, "<frozen")):
                return parts
            names = _names_in(thing.__code__)
            parts += [thing.__code__, *(thing.__globals__.get(name) for name in names)]
            modules = [vars(each) for each in parts if isinstance(each, types.ModuleType)]
            own = [
                x
                for x in modules
                if not (x.get("__file__") or _INSTALLED[0]).startswith(_INSTALLED)
            ]
            return parts + [each.get(name) for each in own for name in names]
        case types.ModuleType():
            return []
        case types.MethodType():
            return [thing.__self__, thing.__func__]
        case functools.partial():
            return [thing.func, thing.args, thing.keywords]
        case np.ndarray() | np.generic():
            return [thing.tobytes()]
        case dict():
            return [*thing, *thing.values()]
        case list() | tuple():
            return list(thing)
    return [type(thing), *getattr(thing, "__dict__", {}).values()]


def fingerprint(function: Any) -> str:
    """Return a digest of the function's code, of the code that it calls, and of their data."""
    digest, waiting, seen = blake2b(digest_size=16), [function], dict[int, Any]()
    while waiting and len(seen) < _MOST_PARTS:
        thing = waiting.pop()
        if isinstance(thing, int | float | str | bytes | os.PathLike | None):
            digest.update(ascii(thing).encode())
        elif id(thing) not in seen:
            seen[id(thing)] = thing  # kept, or a later thing could get the same id
            waiting += _parts(thing)
    return digest.hexdigest()
