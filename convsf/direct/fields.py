"""Checking the fields of a design situation."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from convsf import checks
from convsf.direct import rules
from convsf.errors import InputError
from convsf.library.typed import as_variable
from convsf.model import Distribution
from convsf.model.evaluation import Variables
from convsf.solver.structure import convolvable

BASES = ("characteristic", "design", "mean")
USUAL_COVS = {"steel": 0.1, "timber": 0.2, "concrete": 0.3}  # of Poutanen et al. (2021)
NUMBERS = {
    "material_cov": checks.cov,
    "load_ratio": checks.share,
    "load_years": checks.positive,
    "permanent_cov": checks.cov_or_zero,
    "variable_cov": checks.cov_or_zero,
    "gamma_g": checks.positive,
    "gamma_q": checks.positive,
    "psi0": checks.share,
    "xi": checks.Domain("above 0 and at most 1", lambda x: (x > 0) & (x <= 1), True),
}
# For each distribution, a fractile that lies within a factor of ten of 1 if it has been scaled.
DISTRIBUTIONS = {
    "material": 0.5,
    "permanent": 0.5,
    "variable": 0.98,
    "resistance_model": 0.5,
    "load_model": 0.5,
}
_ROUGH_SAMPLES = 500  # enough to place those fractiles within that factor
_GIVE_COV = "give `material_cov` (0.1 steel, 0.2 timber, 0.3 concrete)"


def _rough_fractile(variable: Distribution, fractile: float) -> float:
    if convolvable(variable):
        return float(variable.ppf(fractile))
    # The distribution of an expression with shared parts takes seconds, and is not needed later.
    space = Variables(list(variable.leaves.values()))
    scores = np.random.default_rng(0).standard_normal((_ROUGH_SAMPLES, len(space.variables)))
    values = space.of_scores(variable)(scores)
    return float(np.quantile(np.nan_to_num(values), fractile))


def _distribution(name: str, given: Mapping[str, Any], defaults: type) -> Distribution:
    value, cov = given[name], f"{name}_cov"
    if name == "material" and isinstance(value, str) and value.lower() in USUAL_COVS:
        raise InputError(f"`material` takes a distribution, not the name {value!r}; {_GIVE_COV}")
    distribution = as_variable(name, value, years=1 if name == "variable" else None)
    if cov in NUMBERS and not np.array_equal(given[cov], getattr(defaults, cov)):
        raise InputError(f"give `{name}` or `{cov}`, not both")
    if cov in NUMBERS and not isinstance(value, Distribution | str):
        raise InputError.of(name, f"must be a distribution; for a CoV, give `{cov}`")
    fractile = DISTRIBUTIONS[name]
    if not 0.1 <= (value := _rough_fractile(distribution, fractile)) <= 10:
        raise InputError.of(
            name,
            f"has its {fractile:g} fractile at {value:.4g}, but must be scaled to a "
            "characteristic value of 1: divide it by its characteristic value",
        )
    return distribution


def _sharing(name: str, kept: Mapping[str, Any]) -> list[str]:
    """Return the other distributions that rest on a basic variable of this one."""
    others = (other for other in DISTRIBUTIONS if other != name and other in kept)
    return [other for other in others if name in kept and kept[name].basics & kept[other].basics]


def _require_defined(kept: Mapping[str, Any], dependent: bool) -> None:
    """Refuse a shared variable where the situation uses only a load's distribution."""
    for other in _sharing("variable", kept):
        if np.any(kept["load_years"] != 1):
            raise InputError(
                f"`variable` shares a random variable with `{other}`, but it is one year's load, "
                "and all of it is drawn again in each year. Write the load of the whole period, "
                "as in theta * Q.maximum(50), and give `load_years=1`; or put a factor of both "
                "loads in `load_model`"
            )
    for name in ("permanent", "variable") if dependent else ():
        for other in _sharing(name, kept):
            raise InputError(
                f"`{name}` shares a random variable with `{other}`, so `dependent` cannot also "
                "take both loads at the same fractile; leave out one of the two"
            )


def checked(given: Mapping[str, Any], defaults: type) -> dict[str, Any]:
    """Return the fields as they are kept, with their shape and the names of the arrays."""
    kept: dict[str, Any] = {
        name: _distribution(name, given, defaults)
        for name in DISTRIBUTIONS
        if given[name] is not None
    }
    has_distributions = bool(kept)
    if given["material_cov"] is None and "material" not in kept:
        raise InputError(f"{_GIVE_COV}, or `material`")
    shapes = {}
    for name, domain in NUMBERS.items():
        if name != "material_cov" or "material" not in kept:
            kept[name] = value = domain.each(name, given[name])
            if not isinstance(value, float):
                shapes[name] = value.shape
    try:
        kept["_shape"] = np.broadcast_shapes(*shapes.values()) if shapes else ()
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in shapes.items())
        raise InputError(f"the shapes do not broadcast together: {listed}") from None
    kept["_arrays"] = tuple(shapes)
    rule, basis, dependent = given["rule"], given["ratio_basis"], given["dependent"]
    if not isinstance(rule, str) or rule not in rules.RULES:
        kept["rule"] = rules.rule_name(rule)
    if not isinstance(basis, str) or basis not in BASES:
        kept["ratio_basis"] = checks.choice("ratio_basis", basis, BASES)
    if not isinstance(dependent, bool | np.bool_):
        raise InputError.must_be("dependent", dependent, "True or False")
    if has_distributions:
        _require_defined(kept, bool(dependent))
    return kept
