"""The closed-form methods of the codes, each beside the exact answer."""

from convsf.codes.buckling import (
    SteelFactors,
    buckling_factor,
    buckling_reduction,
    global_load_factor,
    proposed_steel_factors,
)
from convsf.codes.design_values import (
    action_factor,
    design_value,
    load_model_factor,
    resistance_factor,
    resistance_model_factor,
)
from convsf.codes.fractiles import fractile_factor
from convsf.codes.materials import annex_a
from convsf.codes.partial import PartialFactors, partial_factors
from convsf.codes.presets import (
    MODEL_UNCERTAINTIES,
    SensitivityFactors,
    model_uncertainty,
    reliability_class,
    sensitivity_factors,
)
from convsf.codes.product_method import AnnexA, annex_a_product
from convsf.codes.resistance_model import ResistanceModel, annex_d_model
from convsf.codes.single_property import PropertyValues, annex_d_property

__all__ = [
    "MODEL_UNCERTAINTIES",
    "AnnexA",
    "PartialFactors",
    "PropertyValues",
    "ResistanceModel",
    "SensitivityFactors",
    "SteelFactors",
    "action_factor",
    "annex_a",
    "annex_a_product",
    "annex_d_model",
    "annex_d_property",
    "buckling_factor",
    "buckling_reduction",
    "design_value",
    "fractile_factor",
    "global_load_factor",
    "load_model_factor",
    "model_uncertainty",
    "partial_factors",
    "proposed_steel_factors",
    "reliability_class",
    "resistance_factor",
    "resistance_model_factor",
    "sensitivity_factors",
]
