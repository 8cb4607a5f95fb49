"""A model and a tolerance in; the failure probability and its error out."""

import importlib
from typing import TYPE_CHECKING, Any

from convsf.solver.results import Factor, Reliability

if TYPE_CHECKING:
    from convsf.solver.life.results import LifeReliability, LifeValue
    from convsf.solver.public import (
        failure_probability,
        reliability,
        required_factor,
        required_value,
    )
else:

    def __getattr__(name: str) -> Any:
        """Load the dispatcher and its routes on first use: a design situation needs few of them."""
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        module = "life.results" if name.startswith("Life") else "public"
        return getattr(importlib.import_module(f"{__name__}.{module}"), name)


__all__ = [
    "Factor",
    "LifeReliability",
    "LifeValue",
    "Reliability",
    "failure_probability",
    "reliability",
    "required_factor",
    "required_value",
]
