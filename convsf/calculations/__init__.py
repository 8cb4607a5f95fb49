"""Each calculation's inputs, declared once for the command, the page, a table and the sheet.

This file imports nothing heavy, so that the list of commands is printed at once.
"""

import importlib
from typing import Any

# The class in this folder, and what it gives.
CALCULATIONS = {
    "factor": ("direct.Factor", "The material or load factor that reaches a target."),
    "beta": ("direct.Beta", "The reliability index β and Pf of a design."),
    "check": ("direct.Check", "Check a material factor with six equations."),
    "curve": ("direct.Curve", "The material factor or β over the load ratio."),
    "limit-state": ("models.LimitState", "The reliability of any limit state, given as formulas."),
    "proof-load": ("proof_load.ProofLoad", "The test load that proves a structure safe enough."),
    "snow": ("snow.Snow", "The snow load at which a roof must be cleared."),
    "service-life": ("direct.ServiceLife", "The partial factor for any service life."),
    "fit": ("measurements.Fitting", "Fit a distribution to a record or to test results."),
    "calibrate": ("models.Calibrate", "Calibrate the partial factors of a code."),
    "design-value": ("codes.DesignValue", "Partial factors by the design-value method."),
    "annex-a": ("codes.AnnexA", "Adjusted factors by EN 1992-1-1:2023, Annex A."),
    "annex-d": ("measurements.AnnexD", "Design values from tests, by EN 1990 Annex D."),
    "buckling": ("codes.Buckling", "The partial factor of a steel member by its slenderness."),
    "models": ("models.Published", "List the published models and targets."),
}


def declared_class(place: str, package: str = __name__) -> Any:
    """Load the class "module.Class", or that of the calculation with this name."""
    module, _, name = CALCULATIONS.get(place, (place,))[0].rpartition(".")
    return getattr(importlib.import_module(f"{package}.{module}"), name)
