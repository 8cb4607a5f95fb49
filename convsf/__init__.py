"""Safety factors of structural codes by convolution, to a stated and checked accuracy.

The public interface is the names in `__all__`, and those of `convsf.report`. Each folder is loaded
when one of its names is first used, which keeps the start quick.
"""

import importlib
from typing import TYPE_CHECKING, Any

from convsf.errors import AccuracyError as AccuracyError, InputError as InputError
from convsf.version import __version__ as __version__

if TYPE_CHECKING:
    from convsf import report as report
    from convsf.approximate import (
        compare_methods as compare_methods,
        form as form,
        fosm as fosm,
        importance_sampling as importance_sampling,
        sensitivities as sensitivities,
        sorm as sorm,
    )
    from convsf.assessment import (
        combination_factor as combination_factor,
        combined_maximum as combined_maximum,
        proof_load as proof_load,
        proof_load_reliability as proof_load_reliability,
        service_life as service_life,
        snow_removal as snow_removal,
        snow_removal_reliability as snow_removal_reliability,
    )
    from convsf.calibration import (
        FailureMode as FailureMode,
        Fractile as Fractile,
        Study as Study,
        VariableLoad as VariableLoad,
        example_study as example_study,
        read_study as read_study,
    )
    from convsf.codes import (
        MODEL_UNCERTAINTIES as MODEL_UNCERTAINTIES,
        SensitivityFactors as SensitivityFactors,
        action_factor as action_factor,
        annex_a as annex_a,
        annex_a_product as annex_a_product,
        annex_d_model as annex_d_model,
        annex_d_property as annex_d_property,
        buckling_factor as buckling_factor,
        buckling_reduction as buckling_reduction,
        design_value as design_value,
        fractile_factor as fractile_factor,
        global_load_factor as global_load_factor,
        load_model_factor as load_model_factor,
        model_uncertainty as model_uncertainty,
        partial_factors as partial_factors,
        proposed_steel_factors as proposed_steel_factors,
        reliability_class as reliability_class,
        resistance_factor as resistance_factor,
        resistance_model_factor as resistance_model_factor,
        sensitivity_factors as sensitivity_factors,
    )
    from convsf.direct import (
        DesignSituation as DesignSituation,
    )
    from convsf.probability import (
        GEV as GEV,
        Constant as Constant,
        Distribution as Distribution,
        Factor as Factor,
        Frechet as Frechet,
        Gamma as Gamma,
        Gumbel as Gumbel,
        Lognormal as Lognormal,
        Normal as Normal,
        Reliability as Reliability,
        Target as Target,
        Uniform as Uniform,
        Weibull as Weibull,
        dependent_sum as dependent_sum,
        failure_probability as failure_probability,
        from_scipy as from_scipy,
        required_factor as required_factor,
    )
    from convsf.records import (
        annual_maxima as annual_maxima,
        fit as fit,
        fit_file as fit_file,
        read_table as read_table,
        snow_load as snow_load,
    )

_FOLDERS = {
    "probability": (
        "GEV", "Constant", "Distribution", "Factor", "Frechet", "Gamma", "Gumbel", "Lognormal",
        "Normal", "Reliability", "Target", "Uniform", "Weibull", "dependent_sum",
        "failure_probability", "from_scipy", "required_factor",
    ),
    "direct": (
        "DesignSituation",
    ),
    "codes": (
        "MODEL_UNCERTAINTIES", "SensitivityFactors", "action_factor", "annex_a", "annex_a_product",
        "annex_d_model", "annex_d_property", "buckling_factor", "buckling_reduction",
        "design_value", "fractile_factor", "global_load_factor", "load_model_factor",
        "model_uncertainty", "partial_factors", "proposed_steel_factors", "reliability_class",
        "resistance_factor", "resistance_model_factor", "sensitivity_factors",
    ),
    "approximate": (
        "compare_methods", "form", "fosm", "importance_sampling", "sensitivities", "sorm",
    ),
    "records": (
        "annual_maxima", "fit", "fit_file", "read_table", "snow_load",
    ),
    "assessment": (
        "combination_factor", "combined_maximum", "proof_load", "proof_load_reliability",
        "service_life", "snow_removal", "snow_removal_reliability",
    ),
    "calibration": (
        "FailureMode", "Fractile", "Study", "VariableLoad", "example_study", "read_study",
    ),
}  # fmt: skip
_HOMES = {name: folder for folder, names in _FOLDERS.items() for name in names}
__all__ = ["AccuracyError", "InputError"]
__all__ += _HOMES


def __dir__() -> list[str]:
    return [*__all__, "report"]


if not TYPE_CHECKING:  # so that a type checker still finds a misspelt name

    def __getattr__(name: str) -> Any:
        if name == "report":
            return importlib.import_module("convsf.report")
        if name not in _HOMES:
            raise AttributeError(f"module 'convsf' has no attribute {name!r}")
        globals()[name] = getattr(importlib.import_module(f"convsf.{_HOMES[name]}"), name)
        return globals()[name]
