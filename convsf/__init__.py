"""Safety factors of structural codes by convolution, to a stated and checked accuracy.

The public interface is the names in `__all__`, and those of `convsf.report`. Each folder lists its
own public names, and is loaded only when they are first looked for, which keeps the start quick.
"""

import importlib
import importlib.util
from typing import TYPE_CHECKING, Any

from convsf.errors import AccuracyError as AccuracyError, InputError as InputError
from convsf.version import __version__ as __version__

# From the bottom layer up, so that a name loads no folder above its own.
_FOLDERS = (
    "model", "library", "solver", "verification", "direct", "codes", "approximate", "fitting",
    "assessment", "limit_state", "calibration", "calculations.table",
)  # fmt: skip

if TYPE_CHECKING:
    from convsf import report as report
    from convsf.approximate import *  # noqa: F403
    from convsf.assessment import *  # noqa: F403
    from convsf.calculations.table import *  # noqa: F403
    from convsf.calibration import *  # noqa: F403
    from convsf.codes import *  # noqa: F403
    from convsf.direct import *  # noqa: F403
    from convsf.fitting import *  # noqa: F403
    from convsf.library import *  # noqa: F403
    from convsf.limit_state import *  # noqa: F403
    from convsf.model import *  # noqa: F403
    from convsf.solver import *  # noqa: F403
    from convsf.verification import *  # noqa: F403
else:  # so that a type checker still finds a misspelt name

    def __getattr__(name: str) -> Any:
        if name == "report":
            return importlib.import_module("convsf.report")
        folders = (importlib.import_module(f"convsf.{folder}") for folder in _FOLDERS)
        if name == "__all__":
            return ["AccuracyError", "InputError", *(n for each in folders for n in each.__all__)]
        # `from convsf import checks` asks here before it looks for a module.
        if not name.startswith("_") and importlib.util.find_spec(f"convsf.{name}") is None:
            for folder in folders:
                if name in folder.__all__:
                    globals()[name] = getattr(folder, name)
                    return globals()[name]
        raise AttributeError(f"module 'convsf' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__getattr__("__all__"), "report"]
