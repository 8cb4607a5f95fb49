"""A design situation as the sweep takes it, with an array in place of a graph for each case."""

from typing import Any

import numpy as np

from convsf.direct.model import MATERIAL_SCORE, VARIABLE_VARIATE, SituationModel, annual_mean
from convsf.laws import algebra
from convsf.laws.base import Law
from convsf.laws.elementary import ConstantLaw, LognormalLaw
from convsf.laws.extremes import GumbelLaw
from convsf.model import Distribution
from convsf.model.families import GUMBEL_SCALE
from convsf.solver.hermite.terms import (
    DependentTerm,
    GumbelTerm,
    LognormalTerm,
    MarginTerm,
    NormalTerm,
    over_model,
    term_of,
)


def _variable_term(s: SituationModel, qk: Any) -> MarginTerm | None:
    count = s.load_count
    if s.variable is None:
        scale = GUMBEL_SCALE * s.variable_cov * annual_mean(s.variable_cov)
        loc = 1 - scale * VARIABLE_VARIATE
    elif isinstance(s.variable.law, GumbelLaw):
        loc, scale = s.variable.law.loc, s.variable.law.scale
    elif isinstance(count, float):
        return term_of(algebra.maximum(s.variable.law, count), qk)
    else:
        return None
    return GumbelTerm(qk * (loc + scale * np.log(count)), qk * scale)


def _resistance_term(s: SituationModel, design_load: Any) -> MarginTerm | None:
    """Return Ed·θR·M/θE."""
    models: Law | None = s.resistance_model.law if s.resistance_model else ConstantLaw(1.0)
    if models and s.load_model:
        models = over_model(models, s.load_model.law)
    if models is None:
        return None
    if s.material is not None:
        material = s.material.law
    else:
        log_std = np.sqrt(np.log1p(s.material_cov * s.material_cov))
        median = np.exp(-MATERIAL_SCORE * log_std)
        if isinstance(models, ConstantLaw) and models.value > 0:
            return LognormalTerm(design_load * median * models.value, log_std)
        if isinstance(models, LognormalLaw):
            median, log_std = median * models.median, np.hypot(log_std, models.log_std)
            return LognormalTerm(design_load * median, log_std)
        if isinstance(median, np.ndarray):
            return None
        material = LognormalLaw(float(median), float(log_std))
    return term_of(algebra.multiply(material, models), design_load)


def _independent(variables: list[Distribution]) -> bool:
    basics = [key for each in variables for key in each.basics]
    return all(each.separable for each in variables) and len(set(basics)) == len(basics)


def terms_of(s: SituationModel) -> tuple[MarginTerm, ...] | None:
    """Return two loads and the resistance at γM = 1, or None if the cases have no common form."""
    if not _independent(s.distributions):
        return None
    gk, qk = s.characteristic_loads
    variable, resistance = _variable_term(s, qk), _resistance_term(s, s.design_load)
    if variable is None or resistance is None:
        return None
    permanent = (
        term_of(s.permanent.law, gk) if s.permanent else NormalTerm(gk, gk * s.permanent_cov)
    )
    if s.dependent:
        return NormalTerm(0.0, 0.0), DependentTerm(permanent, variable), resistance
    return permanent, variable, resistance
