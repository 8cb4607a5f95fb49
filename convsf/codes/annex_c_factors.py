"""EN 1990:2002, Annex C, for a whole check: γF and γM, each beside its exact value."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from convsf import checks
from convsf.codes import annex_c_values as method, exact
from convsf.codes.annex_c_tables import (
    MODEL_UNCERTAINTIES,
    SOURCE,
    STANDARD_ALPHAS,
    STANDARD_RANGE,
    SensitivityFactors,
    sensitivity_factors,
)
from convsf.codes.annex_c_values import Variable
from convsf.document import (
    Document,
    Field,
    Paragraph,
    Result,
    Section,
    Table,
    data,
    field,
    years_text,
)
from convsf.errors import InputError
from convsf.library.conditions import place_warnings
from convsf.library.typed import as_variable
from convsf.model.distribution import Distribution, require_independent
from convsf.model.target import Target
from convsf.model.words import describe, sources_of, warnings_of
from convsf.solver import failure_probability
from convsf.solver.results import rough_index

_SYMBOLS = {"action": ("γf", "γSd", "γF"), "resistance": ("γm", "γRd", "γM")}
_CSV = ("side", "alpha", "variable_factor", "model_factor", "total", "exact_total")


@dataclass(frozen=True)
class SideFactors:
    """The factors of the action (γf, γSd, γF) or of the resistance (γm, γRd, γM).

    Attributes
    ----------
    alpha, model_alpha : float
        The sensitivity factors of the variable and of its model uncertainty θ.
    characteristic, design : float
        Xk and Xd of the variable alone, in its unit.
    variable_factor, model_factor, total : float
        γf or γm; γSd or γRd (1 without a model uncertainty); and their product.
    exact_total, error : float or None
        The factor that puts the product θ·X itself at the fractile Φ(−α·β), and its error. They
        are None, with a warning, if there is no such factor.
    """

    alpha: float
    model_alpha: float
    characteristic: float
    design: float
    variable_factor: float
    model_factor: float
    total: float
    exact_total: float | None = None
    error: float | None = None

    def __str__(self) -> str:
        own, model, total = _SYMBOLS["action" if self.alpha < 0 else "resistance"]
        factors = f"{self.variable_factor:.4f} · {self.model_factor:.4f} = {self.total:.4f}"
        beside = exact.comparison(self.total, self.exact_total, self.error)
        return f"{total} = {own}·{model} = {factors}. {beside}"


@dataclass(frozen=True)
class DesignCheck:
    """What the two sides' factors achieve together, in a member designed to Rd = Ed.

    Attributes
    ----------
    product : float
        γF·γM by the design-value method.
    exact_product, product_error : float or None
        The γF·γM that meets the target exactly, and its error; None if none does.
    exact_beta, beta_error : float
        The reliability that `product` really gives, and its error.
    """

    product: float
    exact_product: float | None
    product_error: float | None
    exact_beta: float
    beta_error: float

    def __str__(self) -> str:
        reached = exact.index_text(self.exact_beta, self.beta_error)
        beside = exact.comparison(self.product, self.exact_product, self.product_error)
        return f"γF·γM = {self.product:.4f} gives β = {reached}. {beside}"


@dataclass(frozen=True)
class _Side:
    """The action or the resistance. `variable` is over the working life, and `given` as typed."""

    name: str
    given: Distribution
    variable: Distribution
    characteristic: float
    basis: str
    model: Distribution | None
    alpha: float | None

    def scaled(self) -> Distribution:
        """Return θ·X / Xk."""
        relative = self.variable / self.characteristic
        return relative if self.model is None else self.model * relative

    def factors(self, alphas: SensitivityFactors, beta: float) -> SideFactors:
        """Return the method's factors, with the exact one still missing."""
        acts = self.name == "action"
        alpha = self.alpha or (alphas.action if acts else alphas.resistance)
        model_alpha = alphas.other_actions if acts else alphas.other_resistances
        design = method.positive_design_value(self.name, self.variable, alpha, beta)
        own = design / self.characteristic if acts else self.characteristic / design
        of_model = method.load_model_factor if acts else method.resistance_model_factor
        model = 1.0 if self.model is None else of_model(self.model, alpha=model_alpha, beta=beta)
        return SideFactors(alpha, model_alpha, self.characteristic, design, own, model, own * model)

    def with_exact(self, alphas: SensitivityFactors, beta: float, notes: list[str]) -> SideFactors:
        factors = self.factors(alphas, beta)
        load, resistance = (self.scaled(), 1.0) if self.name == "action" else (1.0, self.scaled())
        value, error = exact.exact_factor(load, resistance, abs(factors.alpha) * beta, notes)
        return replace(factors, exact_total=value, error=error)

    def section(self, factors: SideFactors) -> Section:
        own, model, _ = _SYMBOLS[self.name]
        of_model = "no model uncertainty" if self.model is None else f"α = {factors.model_alpha:g}"
        fields = [
            field("characteristic value", f"{factors.characteristic:.6g} ({self.basis})"),
            field("design value", f"{factors.design:.6g}"),
            field(own, f"{factors.variable_factor:.4f} (α = {factors.alpha:g})"),
            field(model, f"{factors.model_factor:.4f} ({of_model})"),
        ]
        return Section(self.name.title(), fields)


@dataclass(frozen=True)
class PartialFactors(Result):
    """The result of `partial_factors`. A part that needs a side that was not given is None.

    `std_ratio` is the σE/σR by which the sensitivity factors were chosen, and `inputs` holds the
    arguments that were given.
    """

    beta: float
    std_ratio: float | None
    action: SideFactors | None
    resistance: SideFactors | None
    check: DesignCheck | None
    inputs: Mapping[str, Any] = dataclasses.field(default_factory=dict, compare=False)
    warnings: tuple[str, ...] = ()
    _sides: tuple[_Side, ...] = dataclasses.field(default=(), repr=False, compare=False)
    _target: Target | None = dataclasses.field(default=None, repr=False, compare=False)

    def _input_fields(self) -> Iterator[Field]:
        yield field("target", f"β = {self.beta:g} over the working life")
        years = self.inputs.get("years")
        for side in self._sides:
            yield field(side.name, describe(side.given))
            if side.name == "action":
                annual = years and f"the maximum of one year, taken over {years_text(years)}"
                yield field("  its period", annual or "the maximum of the working life")
            if side.model is not None:
                yield field("  its model uncertainty", describe(side.model))

    def _validity(self) -> str:
        least, most = STANDARD_RANGE
        rule = f"The standard values of α hold for σE/σR between {least:g} and {most:g}."
        if self.std_ratio is None:
            return f"{rule} This was not checked; to check it, give both sides or `std_ratio`."
        origin = "as given" if "std_ratio" in self.inputs else "in a member designed to Rd = Ed"
        rule += f" It is {self.std_ratio:.3g} {origin}"
        if not least < self.std_ratio < most:
            rule += ", so α is ±1 for the variable with the larger deviation and ±0.4 for the rest"
        given = any(side.alpha for side in self._sides)
        return f"{rule}. An α that was given is used as it is." if given else f"{rule}."

    def document(self) -> Document:
        sides = [(side, getattr(self, side.name)) for side in self._sides]
        rows = [{"side": side.name, **vars(factors)} for side, factors in sides]
        if check := self.check:
            rows.append(
                {"side": "both", "total": check.product, "exact_total": check.exact_product}
            )
        assumptions = [
            self._validity(),
            "The exact γF or γM comes from the Φ(−α·β) fractile of the product of the variable "
            "and its model uncertainty.",
            check and "The exact γF·γM is the one that meets the target in a member with Rd = Ed.",
        ]
        variables = [each for side in self._sides for each in (side.given, side.model)]
        return Document(
            "Partial factors by the design-value method",
            [str(part) for part in (self.action, self.resistance, check) if part],
            [
                data(**exact.entries(self, "warnings")),
                *(side.section(factors) for side, factors in sides),
                Table((), rows, csv=_CSV),
                Section("Inputs", list(self._input_fields())),
                Section("Assumptions", [Paragraph(text) for text in assumptions if text]),
            ],
            self.warnings,
            [SOURCE, *sources_of(*variables, self._target, design=True)],
            "Xd = F⁻¹(Φ(−α·β)); γf = Xd / Xk; γm = Xk / Xd",
        )


def _std_ratio(action: _Side, resistance: _Side, beta: float) -> float | None:
    """Return σE/σR in a member that the standard factors design, so that units drop out."""
    product = math.prod(side.factors(STANDARD_ALPHAS, beta).total for side in (action, resistance))
    load = action.variable.std / action.characteristic
    strength = product * resistance.variable.std / resistance.characteristic
    if load == strength == 0:
        return None
    return load / strength if strength else math.inf


def _check(
    action: _Side, resistance: _Side, product: float, beta: float, notes: list[str]
) -> DesignCheck:
    load, strength = action.scaled(), resistance.scaled()
    needed, error = exact.exact_factor(load, strength, beta, notes)
    reached = failure_probability(load, product * strength)
    notes += rough_index(reached.beta, reached.beta_error, None)
    return DesignCheck(product, needed, error, reached.beta, reached.beta_error)


def _side(name: str, inputs: Mapping[str, Any]) -> _Side | None:
    """Read the arguments of the "action" or of the "resistance"."""
    acts = name == "action"
    effect = "load" if acts else name
    keys = [f"{name}_fractile", f"{name}_characteristic", f"{name}_alpha", f"{effect}_model"]
    if name not in inputs:
        for key in [*keys, "years"] if acts else keys:
            if key in inputs:
                raise InputError.of(key, f"is given, but there is no {name} for it to apply to")
        return None
    fractile, characteristic, alpha, model = map(inputs.get, keys)
    years = inputs.get("years") if acts else None
    if acts:
        given, variable = method.read_action(inputs[name], years, inputs["beta"])
    else:
        given = variable = as_variable(name, inputs[name])
    default = method.action_fractile(years) if acts else 0.05
    value, basis = method.characteristic_value(name, given, fractile, characteristic, default)
    if years and basis != "as given":
        basis += " of one year"
    if alpha is not None:
        alpha = (method.check_action_alpha if acts else method.check_resistance_alpha)(
            keys[2], alpha
        )
    model = None if model is None else method.as_model(effect, model)
    return _Side(name, given, variable, value, basis, model, alpha)


def partial_factors(
    *,
    action: Variable | None = None,
    resistance: Variable | None = None,
    load_model: Variable | None = None,
    resistance_model: Variable | None = None,
    beta: exact.Beta = 3.8,
    years: float | None = None,
    action_fractile: float | str | None = None,
    resistance_fractile: float | str | None = None,
    action_characteristic: float | None = None,
    resistance_characteristic: float | None = None,
    action_alpha: float | None = None,
    resistance_alpha: float | None = None,
    std_ratio: float | None = None,
) -> PartialFactors:
    """Return γF = γSd·γf and γM = γRd·γm (Jacinto et al., equations 29, 38) and the exact values.

    Parameters
    ----------
    action, resistance : Distribution or str
        One or both. Each is taken relative to its own characteristic value, so they need not
        share a unit. With both, the result says what β the factors really give.
    load_model, resistance_model : Distribution or str
        Model uncertainties, or their names in `MODEL_UNCERTAINTIES`. They are not dominant.
    beta : float, Target or str
        The target for the working life.
    years, action_fractile, action_characteristic
        As `years`, `fractile` and `characteristic` of `action_factor`.
    resistance_fractile, resistance_characteristic
        As `fractile` and `characteristic` of `resistance_factor`.
    action_alpha, resistance_alpha : float
        Sensitivity factors, in place of those of `sensitivity_factors`.
    std_ratio : float
        σE/σR, for the rule of validity. With both sides the default is that of a member
        designed with the standard factors; with one, the standard factors are taken as valid.
    """
    inputs = {name: value for name, value in locals().items() if value is not None}
    beta, target = exact.read_beta(beta)
    load, strength = _side("action", inputs), _side("resistance", inputs)
    sides = tuple(side for side in (load, strength) if side)
    if not sides:
        raise InputError(
            "give an action, a resistance or both, as in `action=gumbel:mean=1,cov=0.2`"
        )
    variables: dict[str, Distribution | None] = {side.name: side.given for side in sides}
    variables["load_model"] = load.model if load else None
    variables["resistance_model"] = strength.model if strength else None
    require_independent(variables)
    # The name of a tabulated model uncertainty stays; other text becomes its variable.
    inputs |= {key: x for key, x in variables.items() if x and x.name not in MODEL_UNCERTAINTIES}

    if std_ratio is not None:
        std_ratio = checks.non_negative("std_ratio", std_ratio)
    elif load and strength:
        std_ratio = _std_ratio(load, strength, beta)
    # Any ratio beyond the rule's range gives the same factors, an infinite one too.
    alphas = STANDARD_ALPHAS if std_ratio is None else sensitivity_factors(min(std_ratio, 1e9), 1)
    notes: list[str] = []
    acting = load.with_exact(alphas, beta, notes) if load else None
    resisting = strength.with_exact(alphas, beta, notes) if strength else None
    check = None
    if load and strength and acting and resisting:
        check = _check(load, strength, acting.total * resisting.total, beta, notes)
    exact.raise_warnings(notes)
    notes += warnings_of(*variables.values(), design=True)
    notes += place_warnings(
        resistance=variables.get("resistance"),
        resistance_model=variables["resistance_model"],
        load=variables.get("action"),
        load_model=variables["load_model"],
        load_words="action",
    )
    life = years or (target.years if target and load else exact.USUAL_LIFE)
    warnings = tuple(dict.fromkeys((*notes, *exact.target_warnings(target, life))))
    inputs["beta"] = beta
    return PartialFactors(
        beta, std_ratio, acting, resisting, check, inputs, warnings, sides, target
    )
