"""Plots and the HTML report, drawn from results. Matplotlib is loaded when one is first used."""

import importlib
from typing import Any

_MODULES = {
    "assessment": ("plot_proof_load", "plot_service_life", "plot_snow_removal"),
    "calibration": ("plot_beta_distribution", "plot_calibration"),
    "calibration_page": ("write_report",),
    "canvas": ("save_figure",),
    "codes": ("plot_annex_a", "plot_annex_d_model", "plot_annex_d_property", "plot_buckling"),
    "direct": ("plot_curves",),
    "overlap": ("plot_overlap",),
    "records": ("plot_fit",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
