"""EN 1990:2002, D8: a resistance model calibrated on tests, by Table A1 of Feiri et al. (2026)."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from convsf import checks
from convsf.codes import annex_d8_function as resistance_function, annex_d_fractiles as fractiles
from convsf.codes.annex_c_values import Variable
from convsf.codes.annex_d8_exact import ExactResistance, exact_resistance
from convsf.codes.annex_d8_function import Function, TheoreticalResistance
from convsf.codes.annex_d8_trend import Trend, check_trend
from convsf.codes.annex_d_normality import Normality, check_normality
from convsf.codes.annex_d_result import COV_FLOOR, AnnexDResult, floor_warning, recorded
from convsf.codes.exact import Beta, number_text, raise_warnings
from convsf.document import Document, Field, field
from convsf.errors import InputError
from convsf.model.words import describe
from convsf.numerics.arrays import Array

_MANY_TESTS = 100  # from here on, Annex D leaves out the statistical uncertainty


@dataclass(frozen=True, eq=False)
class ResistanceModel(AnnexDResult):
    """The result of `annex_d_model`. Resistances are in the unit of `mean_resistance`.

    Attributes
    ----------
    b : float
        The least-squares slope of measured on predicted resistance, through the origin.
    mean_delta : float
        The mean of the errors δ. Annex D takes it as 1, which is unsafe if it is less.
    v_delta, v_rt, v_r : float
        The CoVs of the errors δ, of the theoretical resistance, and of the two together.
    mean_resistance : float
        g(Xm), the model's resistance at the variables' means.
    k_n, k_dn : float
        The fractile factors that were applied to the errors; from 100 tests up, those of n = ∞.
    characteristic, design, gamma_m : float
        r_k, r_d and γM = r_k / r_d. Three tests give only the first; the others are then None.
    nominal, k_c, corrected_gamma_m : float or None
        r_n, k_c = r_n / r_k, and the factor γM* = k_c·γM on the nominal resistance.
    exact : ExactResistance
        The fractiles of the resistance of one more member, drawn as the specimens were. They
        hold `mean_delta`, so they differ from Annex D's by about that factor.
    normality : Normality or None
        The check that the errors are lognormal; None below four tests.
    trend : Trend or None
        The check that the errors do not depend on the predicted resistance; None below four
        tests, or if that is the same in all.
    measured, predicted : array
        The tests.
    floor_characteristic, floor_design : float or None
        If V_r is below 0.10 with few tests: r_k and r_d with the V_δ that makes it 0.10.
    """

    n: int
    b: float
    mean_delta: float
    v_delta: float
    v_rt: float
    v_r: float
    mean_resistance: float
    k_n: float
    k_dn: float | None
    characteristic: float
    design: float | None
    gamma_m: float | None
    nominal: float | None
    k_c: float | None
    corrected_gamma_m: float | None
    exact: ExactResistance
    normality: Normality | None
    trend: Trend | None
    measured: Array = dataclasses.field(repr=False)
    predicted: Array = dataclasses.field(repr=False)

    def _explanations(self) -> list[str]:
        """Keep the effect of Annex D's estimate of the mean apart from its approximations."""
        if not (self.design and self.exact.design):
            return [f"There are no exact values: {self.exact.reason}."] if self.exact.reason else []
        ratio = self.exact.design / self.design
        return [
            f"The exact design value is {ratio:.3f} times that of Annex D. A factor of "
            f"{self.mean_delta:.3f} comes from the mean of δ, and {ratio / self.mean_delta:.3f} "
            "from Annex D's approximations. The mean of δ is not 1 because b gives the largest "
            "specimens the most weight, while the exact values give all tests the same weight."
        ]

    def _input_fields(self) -> list[Field]:
        lines = {name: describe(each) for name, each in self.inputs.get("variables", {}).items()}
        if isinstance(formula := self.inputs.get("function"), str):
            lines = {"resistance function": formula, **lines}
        if covs := self.inputs.get("covs"):
            lines["CoVs of the variables"] = ", ".join(f"{cov:g}" for cov in covs)
        lines["resistance at the means"] = f"{self.mean_resistance:g}"
        if self.nominal:
            lines["nominal resistance"] = f"{self.nominal:g}"
        return [field(label, text) for label, text in lines.items()]

    def document(self) -> Document:
        scope = []
        if not self.inputs.keys() & {"mean_resistance", "variables"}:
            scope.append("The values are multiples of the model's resistance at the means.")
        if not self.v_rt:
            scope.append(
                "They cover the model's error alone. Give `covs` to add the scatter of the "
                "materials and dimensions."
            )
        keys = ["characteristic", "design", "gamma_m"]
        keys += ["corrected_gamma_m"] if self.nominal else []
        size = "many tests" if self.n >= _MANY_TESTS else f"few tests (under {_MANY_TESTS})"
        variables = "as given" if "variables" in self.inputs else "as a lognormal product"
        mean_delta = f"{self.mean_delta:.4f} (Annex D takes it as 1)"
        return self._document(
            "A resistance model from tests, by EN 1990 Annex D",
            "r = b·g(Xm)·exp(−k∞·αrt·Q_rt − k_n·αδ·Q_δ − Q²/2)",
            {key: getattr(self.exact, key) for key in keys},
            relative_error=self.exact.relative_error,
            scope=scope,
            explanations=self._explanations(),
            statistics=[
                field("b", number_text(self.b), b=self.b),
                field("mean of δ", mean_delta, mean_delta=self.mean_delta),
                field("V_δ", f"{self.v_delta:.4f}", v_delta=self.v_delta),
                field("V_rt", f"{self.v_rt:.4f}", v_rt=self.v_rt),
                field("V_r", f"{self.v_r:.4f}", v_r=self.v_r),
                field("k_c = r_n / r_k", number_text(self.k_c)) if self.k_c else None,
                field("check for a trend", str(self.trend)) if self.trend else None,
            ],
            inputs=self._input_fields(),
            assumptions=[
                f"Annex D's equations for {size} are used.",
                f"The exact values take the variables {variables}, and the model's error as that "
                "of a new specimen like those that were tested.",
            ],
        )


def _theory(
    covs: Sequence[float],
    mean: float | None,
    function: Function | None,
    variables: Mapping[str, Variable] | None,
    combine: str,
) -> TheoreticalResistance:
    if function is None and variables is None:
        mean = 1.0 if mean is None else checks.positive("mean_resistance", mean)
        return resistance_function.of_product(mean, covs, combine)
    if function is None or variables is None:
        raise InputError("give `function` and `variables` together")
    if np.size(covs) or mean is not None:
        raise InputError(
            "give `covs` and `mean_resistance`, or `function` and `variables`, not both"
        )
    return resistance_function.of_function(function, variables)


def _nominal(
    nominal: float | Mapping[str, float] | None,
    function: Function | None,
    variables: Mapping[str, Variable] | None,
) -> float | None:
    if not isinstance(nominal, Mapping):
        return None if nominal is None else checks.positive("nominal", nominal)
    if function is None or variables is None:
        raise InputError.of(
            "nominal", "is a dict, which needs function and variables; give a number"
        )
    constants = {name: x for name, x in variables.items() if isinstance(x, int | float)}
    values = constants | {name: checks.finite(f"nominal {name}", x) for name, x in nominal.items()}
    if values.keys() != variables.keys():
        raise InputError.of(
            "nominal", f"has {', '.join(nominal)}, but must have {', '.join(variables)}"
        )
    return resistance_function.evaluate(function, values, "at the nominal values")


def annex_d_model(
    measured: ArrayLike,
    predicted: ArrayLike,
    *,
    covs: Sequence[float] = (),
    mean_resistance: float | None = None,
    function: Function | str | None = None,
    variables: Mapping[str, Variable] | None = None,
    nominal: float | Mapping[str, float] | None = None,
    combine: str = "sum",
    beta: Beta | None = None,
    alpha: float = 0.8,
    rows: Sequence[int] | None = None,
) -> ResistanceModel:
    """Calibrate a resistance model on tests (EN 1990:2002, D8.2 and D8.3).

    A resistance is b·g(Xm)·exp(−k∞·αrt·Q_rt − k_n·αδ·Q_δ − Q²/2) below 100 tests, and
    b·g(Xm)·exp(−k∞·Q − Q²/2) from there up. Each Q is √ln(1 + V²), αrt = Q_rt/Q and αδ = Q_δ/Q.

    Parameters
    ----------
    measured, predicted : array
        Each test's resistance, and the model's from that specimen's measured properties, in one
        unit. The characteristic value needs 3 tests, and the design value 4.
    covs : sequence of float
        For a model that is a product, the CoVs of its variables. Without them or `function`,
        V_rt is 0: the results then cover the model's error alone.
    mean_resistance : float
        For a product, g(Xm) of the member to be designed. The default, 1, makes the results
        multiples of it.
    function, variables : callable or str, dict of Distribution
        Any other model, as a formula or a function that takes the variables by name.
        V_rt comes from its derivatives.
    nominal : float or dict
        The resistance r_n at the variables' nominal values, or, with `function`, those values.
    combine : {"sum", "product"}
        How CoVs combine: as V² = Σ Vi² (Table A1), or as 1 + V² = Π (1 + Vi²) (equations 16, 17).
    beta, alpha : float
        As in `fractile_factor`. Without `beta`, the design value follows Table D2.
    rows : sequence of int
        The tests' rows in a file, for messages. The default counts from 1.
    """
    combine = checks.choice("combine", combine, ("sum", "product"))
    score = fractiles.design_score(beta, alpha)
    least = fractiles.LEAST_FOR_CHARACTERISTIC
    tests = fractiles.checked_results("measured", measured, rows, least)
    model = fractiles.checked_results("predicted", predicted, rows, least)
    if tests.size != model.size:
        raise InputError.of("measured", f"has {tests.size} results, but predicted has {model.size}")
    g = None if function is None else resistance_function.as_function(function)
    theory = _theory(covs, mean_resistance, g, variables, combine)
    nominal = _nominal(nominal, g, variables)
    if nominal and not 0.1 <= nominal / theory.mean <= 10:
        raise InputError.of(
            "nominal",
            f"is {nominal:g}, but the resistance at the means is {theory.mean:g}: give "
            f"{'`mean_resistance`' if function is None else 'the variables'} in the same unit",
        )

    n, weights = tests.size, model / model.max()
    b = float(tests @ weights / (model @ weights))
    log_errors = np.log(tests / (b * model))
    q_delta, q_rt = float(log_errors.std(ddof=1)), math.sqrt(math.log1p(theory.cov**2))
    if q_delta < 1e-12:
        raise InputError.of(
            "measured", "is a fixed multiple of predicted, so the tests show no scatter"
        )
    if q_delta > fractiles.WIDEST_SCATTER:
        raise InputError(
            f"measured over predicted runs from {min(tests / model):.3g} to "
            f"{max(tests / model):.3g}: check the columns and their units",
            path="predicted",
        )
    v_delta = math.sqrt(math.expm1(q_delta**2))
    v_r = math.hypot(v_delta, theory.cov, v_delta * theory.cov if combine == "product" else 0)

    counted = math.inf if n >= _MANY_TESTS else n
    k_n, k_dn, notes = fractiles.fractile_factor(counted), None, []
    if n < fractiles.LEAST_FOR_DESIGN:
        notes.append(f"There is no design value: it needs 4 tests, not {n}.")
    else:
        k_dn = fractiles.fractile_factor(counted, design=True, beta=beta, alpha=alpha)

    def resistances(v_r: float, q_delta: float) -> tuple[float, float | None]:
        q = math.sqrt(math.log1p(v_r**2))

        def at(k_many: float, k_few: float) -> float:
            reach = k_many * q if n >= _MANY_TESTS else (k_many * q_rt**2 + k_few * q_delta**2) / q
            return b * theory.mean * math.exp(-reach - q**2 / 2)

        return at(fractiles.CHARACTERISTIC_SCORE, k_n), at(score, k_dn) if k_dn else None

    characteristic, design = resistances(v_r, q_delta)
    normality, trend = check_normality(log_errors), check_trend(model, log_errors)
    notes += normality.warnings("lognormal errors") if normality else []
    notes += trend.warnings() if trend else []
    raise_warnings(notes)
    floor: tuple[float | None, float | None] = (None, None)
    if v_r < COV_FLOOR and n < _MANY_TESTS:
        square = (COV_FLOOR**2 - theory.cov**2) / (1 + theory.cov**2 if combine == "product" else 1)
        floor = raised = resistances(COV_FLOOR, math.sqrt(math.log1p(square)))
        notes.append(floor_warning("CoV V_r", v_r, n, *raised))
    inputs = {
        "covs": np.ravel(covs).tolist() or None, "mean_resistance": mean_resistance,
        "function": function if isinstance(function, str) else None,
        "variables": theory.variables or None, "nominal": nominal, "combine": combine,
        "beta": beta, "alpha": alpha,
    }  # fmt: skip
    return ResistanceModel(
        n=n,
        b=b,
        mean_delta=float(np.exp(log_errors).mean()),
        v_delta=v_delta,
        v_rt=theory.cov,
        v_r=v_r,
        mean_resistance=theory.mean,
        k_n=k_n,
        k_dn=k_dn,
        characteristic=characteristic,
        design=design,
        gamma_m=characteristic / design if design else None,
        nominal=nominal,
        k_c=nominal / characteristic if nominal else None,
        corrected_gamma_m=nominal / design if nominal and design else None,
        exact=exact_resistance(theory, np.log(tests / model), score if design else None, nominal),
        normality=normality,
        trend=trend,
        measured=tests,
        predicted=model,
        floor_characteristic=floor[0],
        floor_design=floor[1],
        **recorded(inputs, notes),
    )
