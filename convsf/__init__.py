"""Safety factors of structural codes by convolution, to a stated and checked accuracy."""

import importlib
from typing import Any

from convsf.errors import AccuracyError, InputError
from convsf.version import __version__

_FOLDERS = ("probability", "direct", "codes", "approximate", "records", "assessment", "calibration")


def __getattr__(name: str) -> Any:
    for folder in (
        ()
        if name.startswith("_")
        or name in (*_FOLDERS, "checks", "files", "numerics", "report", "cli")
        else _FOLDERS
    ):
        try:
            module = importlib.import_module(f"convsf.{folder}")
        except ImportError:
            continue
        if name in getattr(module, "__all__", ()):
            return getattr(module, name)
    raise AttributeError(name)
