"""The products of EN 1992-1-1:2023, Annex A, for γS, γC and γV (Feiri et al., 2026)."""

import math
from dataclasses import replace

from convsf import checks
from convsf.codes.annex_a_factor import AnnexA, annex_a_product
from convsf.codes.exact import Beta
from convsf.errors import InputError
from convsf.library.spec import from_spec
from convsf.model import Constant

_FAMILIES = ("lognormal", "normal", "weibull", "gamma")
# Equations 2 to 7: the variables of each resistance, and their exponents.
_PRODUCTS: dict[str, dict[str, float]] = {
    "steel": {"strength": 1, "depth": 1, "model": 1},
    "concrete": {"strength": 1, "in_situ": 1, "area": 1, "model": 1},
    "shear": {"strength": 1 / 3, "in_situ": 1 / 3, "depth": 1, "model": 1, "residual": 1},
}
# Table 3. The paper prints no statistics for the other two products.
_SHEAR = {
    "strength_cov": 0.100,
    "in_situ_cov": 0.120,
    "in_situ_bias": 0.95,
    "model_cov": 0.107,
    "model_bias": 1.10,
    "residual_cov": 0.046,
    "residual_bias": 1.0,
}
_SHEAR_DEPTH = 200.0  # mm, as in Table 3
_depth = checks.Domain("in mm, from 20 to 20,000", lambda x: 20 <= x <= 20_000)
_bias = checks.Domain("mean over nominal value, from 0.1 to 10", lambda x: 0.1 <= x <= 10, True)


def _statistics(material: str, depth: float | None, given: dict[str, float]) -> dict[str, float]:
    """Return every CoV and bias of the product: as given, or else as Table 3 has them."""
    product = _PRODUCTS[material]
    needed = [f"{name}_{kind}" for name in product for kind in ("cov", "bias")]
    for name in [*given, *(["depth"] if depth is not None else [])]:
        if name not in needed and name not in product:
            raise InputError.of(
                name, f"has no part in {material}, whose variables are {', '.join(product)}"
            )
    known = dict(_SHEAR) if material == "shear" else {}
    if depth is not None:
        deviation = 0.05 * (200 / _depth("depth", depth)) ** (2 / 3)
        known |= {"depth_cov": deviation, "depth_bias": 1 - deviation}
    for name, value in given.items():
        known[name] = (checks.cov_or_zero if name.endswith("cov") else _bias)(name, value)
    missing = [name for name in needed if name not in known and name != "strength_bias"]
    if marked := ", ".join(f"`{name}`" for name in missing):
        by_depth = (
            "; the effective depth, in mm, sets its CoV and bias" if "depth_cov" in missing else ""
        )
        raise InputError(f"{material} needs {marked}: only shear has statistics built in{by_depth}")
    known.setdefault("strength_bias", math.exp(1.645 * known["strength_cov"]))
    return known


def annex_a(
    material: str,
    *,
    depth: float | None = None,
    strength_cov: float | None = None,
    strength_bias: float | None = None,
    in_situ_cov: float | None = None,
    in_situ_bias: float | None = None,
    depth_cov: float | None = None,
    depth_bias: float | None = None,
    area_cov: float | None = None,
    area_bias: float | None = None,
    model_cov: float | None = None,
    model_bias: float | None = None,
    residual_cov: float | None = None,
    distribution: str = "lognormal",
    beta: Beta = 3.8,
    alpha: float = 0.8,
    gamma_m: float | None = None,
) -> AnnexA:
    """Return the adjusted γS, γC or γV of EN 1992-1-1:2023, Annex A, and the exact factor.

    Parameters
    ----------
    material : {"steel", "concrete", "shear"}
        The resistance is strength·depth·model for reinforcing steel, strength·in_situ·area·model
        for concrete, and (strength·in_situ)^⅓·depth·model·residual for shear and punching without
        shear reinforcement. Shear takes what is not given from Table 3 of Feiri et al.; the
        other two need all of their statistics.
    depth : float
        The effective depth d in mm; 200 for shear by default. It sets the depth's CoV to
        0.05·(200/d)^⅔ and its bias to 1 minus that, unless those are given.
    strength_cov, in_situ_cov, depth_cov, area_cov, model_cov, residual_cov : float
        Coefficients of variation, as fractions.
    strength_bias, in_situ_bias, depth_bias, area_bias, model_bias : float
        Means over characteristic or nominal values. The strength's is exp(1.645·V) by default.
    distribution : {"lognormal", "normal", "weibull", "gamma"}
        Of every variable, for the exact values only; Annex A names none. To mix them, use
        `annex_a_product`.
    beta, alpha, gamma_m
        As in `annex_a_product`.
    """
    given = {k: x for k, x in locals().items() if k.endswith(("_cov", "_bias")) and x is not None}
    material = checks.choice("material", material, _PRODUCTS)
    family = checks.choice("distribution", distribution, _FAMILIES)
    assumed = []
    if material == "shear":
        depth = _SHEAR_DEPTH if depth is None else depth
        assumed.append("The statistics that were not given are from Feiri et al. (2026), Table 3.")
    if depth is not None and None in (depth_cov, depth_bias):
        assumed.append("The depth's CoV is 0.05·(200/d)^⅔ and its bias 1 minus that, unless given.")
    if strength_bias is None:
        assumed.append("The strength's bias is exp(1.645·CoV).")
    known = _statistics(material, depth, given)
    variables = {}
    for name in _PRODUCTS[material]:
        bias, cov = known[f"{name}_bias"], known[f"{name}_cov"]
        variables[name] = from_spec(family, {"mean": bias, "cov": cov}) if cov else Constant(bias)
    powers = list(_PRODUCTS[material].values())
    result = annex_a_product(variables, exponents=powers, beta=beta, alpha=alpha, gamma_m=gamma_m)
    return replace(result, material=material, depth=depth, _assumptions=tuple(assumed))
