"""The calculations by the codes' closed forms."""

import contextlib
from collections.abc import Sequence
from typing import Any

from convsf import checks, codes
from convsf.calculations.declaration import Calculation
from convsf.calculations.inputs import (
    choice,
    distribution,
    number,
    numbers,
    text,
    texts,
    tick,
    titled,
    whole,
)
from convsf.calculations.shared import PERMANENT_LOADS, STRENGTHS, UNCERTAINTIES, VARIABLE_LOADS
from convsf.calculations.table import Tabled
from convsf.calculations.table_result import Figure
from convsf.calculations.targets import Indexed
from convsf.codes.annex_c_tables import PresetList
from convsf.document import Result
from convsf.errors import InputError
from convsf.model import Distribution
from convsf.numerics.chunks import Progress

Variable = Distribution | float | str | None


def _uncertainty(label: str, of_resistance: bool) -> Any:
    named = codes.MODEL_UNCERTAINTIES.items()
    presets = {k: x.description for k, x in named if (x.side == "resistance") == of_resistance}
    return distribution(label, choices=presets, models=UNCERTAINTIES, blank="none")


class DesignValue(Indexed, Tabled):
    """Gives γf, γSd and γF of an action, and γm, γRd and γM of a resistance.

    With both, it gives the β that they reach (Jacinto et al. 2020; EN 1990:2002, Annex C). The
    exact factors stand beside them.

    Examples:
      convsf design-value --action gumbel:mean=1,cov=0.13 --years 50 --load-model frame-moment
      convsf design-value --resistance lognormal:mean=38,cov=0.15 --reliability-class RC3
      convsf design-value --action gumbel:mean=1,cov=0.2 --resistance lognormal:mean=1,cov=0.1
    """

    figures = (
        Figure("action.total", "γF", plotted=True),
        Figure("action.exact_total", "exact γF", "action.error"),
        Figure("resistance.total", "γM", plotted=True),
        Figure("resistance.exact_total", "exact γM", "resistance.error"),
    )

    action: Variable = distribution(
        "Action",
        "Its maximum over the working life, or over one year if `years` is given.",
        models=PERMANENT_LOADS + VARIABLE_LOADS,
        blank="none",
    )
    years: float | None = number("Working life", unit="years", blank="that of the action")
    load_model: Variable = _uncertainty("Model uncertainty of the load effect", False)
    action_fractile: float | str | None = text(
        "Fractile of the action", "Or the word mean.", blank="0.95; of one year 0.98"
    )
    action_characteristic: float | None = number("Characteristic action", blank="its fractile")
    action_alpha: float | None = number("αE", "-0.28 if it is not dominant.", blank="-0.7")
    resistance: Variable = distribution("Resistance", models=STRENGTHS, blank="none")
    resistance_model: Variable = _uncertainty("Model uncertainty of the resistance", True)
    resistance_fractile: float | str | None = text(
        "Fractile of the resistance", "Or the word mean.", default=0.05
    )
    resistance_characteristic: float | None = number(
        "Characteristic resistance", blank="its fractile"
    )
    resistance_alpha: float | None = number("αR", "0.32 if it is not dominant.", default=0.8)
    reliability_class: str | None = choice(
        "Reliability class", {x: x for x in ("RC1", "RC2", "RC3")}, "In place of `beta`."
    )
    std_ratio: float | None = number("σE/σR", "To check that the standard α hold.", blank="none")
    presets: bool | None = tick("Only list the model uncertainties that can be given by name")

    def run_one(self, progress: Progress = None) -> Result:
        if self.presets:
            return PresetList()
        self.require_one("beta", "target", "reliability_class")
        asked = self.given_but(Indexed, "reliability_class", "presets") | self.goal()
        if self.reliability_class is not None:
            asked["beta"] = codes.reliability_class(self.reliability_class)
        for name, typed in self.given("action_fractile", "resistance_fractile").items():
            with contextlib.suppress(ValueError):  # "mean", or a mistake that the method names
                asked[name] = float(typed)
        return codes.partial_factors(**asked)

    def as_json(self, result: Any) -> Any:
        return PresetList.rows if self.presets else None  # a list, as it was released


def _cov(of: str) -> Any:
    return number(f"CoV of the {of}", blank="built in for shear", check=checks.cov_or_zero)


def _bias(of: str, blank: str = "built in for shear") -> Any:
    return number(f"Bias of the {of}", "Mean over nominal value.", blank=blank)


class AnnexA(Indexed, Tabled):
    """Gives γS, γC or γV, and the exact factor.

    Shear has statistics built in (Feiri et al. 2026, Table 3). Steel needs those of strength,
    depth and model. Concrete needs those of strength, in-situ factor, area and model.

    Examples:
      convsf annex-a --material shear --depth 300
      convsf annex-a --material steel --strength-cov 0.05 --depth 250 --model-cov 0.1 --model-bias 1
      convsf annex-a --variable normal:mean=1.05,cov=0.15 --variable normal:mean=1.07,cov=0.11
    """

    figures = (
        Figure("gamma_m", "γ by Annex A", plotted=True),
        Figure("exact_gamma_m", "exact γ", "error"),
    )

    material: str | None = choice(
        "Factor",
        {"shear": "γV, for shear", "steel": "γS, for steel", "concrete": "γC, for concrete"},
        default="shear",
    )
    depth: float | None = number(
        "Effective depth", "It sets the depth's CoV and bias.", unit="mm", blank="200 for shear"
    )
    strength_cov: float | None = _cov("strength")
    strength_bias: float | None = _bias("strength", "exp(1.645·CoV)")
    in_situ_cov: float | None = _cov("in-situ factor")
    in_situ_bias: float | None = _bias("in-situ factor")
    depth_cov: float | None = number("CoV of the depth", blank="from the depth")
    depth_bias: float | None = _bias("depth", "from the depth")
    area_cov: float | None = number("CoV of the area", "For concrete only.", blank="none")
    area_bias: float | None = _bias("area", "none")
    model_cov: float | None = _cov("model")
    model_bias: float | None = _bias("model")
    residual_cov: float | None = _cov("rest")
    variable: Sequence[Any] | None = distribution(
        "Variable",
        "One factor of a product of your own. Its mean is its bias.",
        several=True,
        argument="variables",
    )
    exponents: Sequence[float] | None = numbers("Exponents", "For example: 1/3, 1, 1.", blank="1")
    distribution: str | None = choice(
        "Distribution for the exact values",
        titled(("lognormal", "normal", "weibull", "gamma")),
        default="lognormal",
    )
    gamma_m: float | None = number("Factor whose β is shown", blank="the adjusted one")
    alpha: float | None = number("αR", default=0.8)

    def run_one(self, progress: Progress = None) -> Result:
        self.require_with("exponents", "variable")
        common = self.given("alpha", "gamma_m") | self.goal()
        statistics = self.given_but(Indexed, "alpha", "gamma_m", "variable", "exponents")
        if self.variable is None:
            return codes.annex_a(statistics.pop("material", "shear"), **statistics, **common)
        for name in statistics:
            raise InputError(f"give `variable` or `{name}`, not both")
        return codes.annex_a_product(self.variable, exponents=self.exponents, **common)


class Buckling(Calculation):
    """After Stachura and Giżejowski (2015).

    The table sets their design buckling factor χd beside χk/γM1, which EN 1993-1-1 would give with
    the same γM1.

    Examples:
      convsf buckling --slenderness 1.0 --curve b --gamma-m0 1.10 --gamma-m1 1.25
      convsf buckling --curve c --live-to-dead 1.0 --section-class 4 --plot buckling.png
      convsf buckling --slenderness 1.0 --curve b --permanent 100 --variable 80,30
    """

    outputs = ("csv", "plot")

    slenderness: Sequence[float] | None = numbers(
        "Relative slenderness λ", "It is not L/i.", blank="0.2 to 3"
    )
    curve: Sequence[str] | None = texts(
        "Buckling curves", "a0, a, b, c or d.", blank="all", separator=r"\s*,\s*"
    )
    gamma_m0: float | None = number("γM0", "The factor of the section.", blank="as proposed")
    gamma_m1: float | None = number("γM1", "That of a very slender member.", blank="as proposed")
    live_to_dead: float | None = number(
        "Live load over dead load", "It chooses the proposed factors.", blank="up to 0.6"
    )
    section_class: int | None = whole("Section class", "From 1 to 4.", default=1)
    slender_supports: bool | None = tick(
        "The walls that support the slender ones are slender too",
        "For classes 3 and 4.",
        default=True,
        opposite="stocky_supports",
    )
    towards_class_4: float | None = number(
        "Place within class 3", "From 0 (limit of class 2) to 1 (of class 4).", blank="none"
    )
    permanent: float | None = number(
        "Permanent load effect", "For the global load factor.", blank="none"
    )
    variable: Sequence[float] | None = numbers(
        "Variable load effects", "The leading one first.", blank="none"
    )
    psi0: Sequence[float] | None = numbers("ψ0 of the accompanying loads", default=0.7)
    gamma_g: float | None = number("γG", default=1.35, check=checks.positive)
    gamma_q: float | None = number("γQ", default=1.5, check=checks.positive)

    def run(self, progress: Progress = None) -> Result:
        return codes.buckling_table(**self.given_but())
